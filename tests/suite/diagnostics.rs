//! What the user sees for each fault.

use samplan::Code;

use crate::support::*;

const FRAME: &str = "id,region,x,y,note\n1,N,1,2,5\n2,N,2,4,6\n3,N,3,,many\n4,S,7,8,7\n5,S,7,9,8\n5,S,7,11,9\n";

const CASES: &[(&str, &str)] = &[
    ("E101", "select moving(M=3N/n n=4\nkeep where x = 1"),
    ("E102", "stratfy x by emas(L=2)\nselect movng(M=3) n=4\nestimate maen with var_ap"),
    ("E103", "stratify x by emas; select moving n=4; estimate ratio of y level=95"),
    ("E104", "keep where x + 1; derive z = x*\"two\"; take all where 1 < x < 3"),
    ("E105", "estimate mean of x; select srs n=2; keep where x > 1"),
    ("E106", "derive x = 1; stratify region; stratify x"),
    ("E107", "select srs n=4; estimate mean of x with var_app"),
    ("E108", "stratify regoin; select srs n=4; estimate mean of income"),
    ("E109", "stratify x by quantile(L=1e9)"),
    ("E110", "seed 1; select srs n=4"),
    ("E201", "frame \"nowhere.csv\""),
    ("E202", "frame \"ragged.csv\""),
    ("E203", "stratify note by quantile(L=2)"),
    ("E204", "stratify y by quantile(L=2)"),
    ("E205", "select srs n=6; estimate mean of y"),
    ("E206", "frame \"frame.csv\" id=id"),
    ("E207", "select srs n=2; save sample \"./frame.csv\""),
    ("E208", "frame \"german.csv\"; keep where x > 1"),
    ("W203", "frame \"titled.csv\""),
    ("W204", "frame \"german.csv\"; stratify region"),
    ("W205", "frame \"total.csv\""),
    ("W206", "derive z = \"=1\"; save frame \"guarded.csv\""),
    ("E301", "keep where region == \"W\""),
    ("E302", "select srs n=7"),
    ("E303", "stratify x by emas(L=5)"),
    ("E304", "stratify region; select srs n=3"),
    ("E305", "select moving(M=2) n=2"),
    ("E306", "stratify region; allocate sizes([2, 0]); select srs"),
    ("E307", "cluster region; stratify id > 1; select srs n=1"),
    ("E308", "cluster region; select srs n=2; frame \"north.csv\" on region; select srs n=1"),
    ("W311", "select srs n=5 prn=prn(concat(id, note)) rotate=0.5"),
    ("W312", "target misstatement tolerable=0.9; select systematic size=x - 2"),
    ("W406", "select srs n=3; estimate mean of x; extend n=2"),
    ("W407", "select srs n=4; evaluate total of x using difference(-id)"),
    ("W108", "let cut = 3; select srs n=6; estimate proportion of x > cut with none since=\"old.plan\""),
    ("W306", "cluster region; select srs n=2; select srs n=4"),
    ("W307", "stratify x by optimal(L=2)"),
    ("E309", "sample \"frame.csv\" weight=x strata=region fpc=id"),
    ("E310", "stratify region; allocate max=2; target total of x by region cv=0.05; select srs"),
    ("W309", "target total of x cv=0.05; select srs n=3"),
    (
        "W310",
        "frame units(N=200); seed 1; derive y = lognormal(0, 1); stratify unit by optimal(L=8); target total of y cv=0.1; select srs",
    ),
    ("E405", "keep where id < 5; select srs n=4; observe \"returns.csv\" on id; estimate mean of y"),
    ("E406", "keep where id < 5; select srs n=4; observe \"returns.csv\" on id; adjust nonresponse by region"),
    ("E407", "frame \"frame.csv\"; sample \"frame.csv\" weight=x; calibrate logit(x) bounds=[0.9, 1.1]"),
    ("E409", "select srs n=6; fit linear of id on x, 2*x"),
    ("W408", "select srs n=5; test mean of id by region"),
    ("E408", "select srs n=4; calibrate linear(x) totals=\"north.csv\""),
    ("W104", "keep where id not in [9007199254740991, 9007199254740993, 1e17]"),
    ("W103", "select srs n=4; observe \"later.csv\" on id; estimate mean of income"),
    ("W202", "keep where id < 3; select srs n=2; observe \"returns.csv\" on id; estimate mean of y"),
    ("W403", "sample \"frame.csv\" weight=1; calibrate linear(id) totals=\"totals.csv\""),
    ("E401", "stratify region; allocate each(1); select srs; estimate mean of x"),
    ("E402", "select sequential(b=3 - i % 3) n=2; estimate mean of x"),
    ("E403", "select srs n=4; estimate mean of x where x > 100"),
    ("E404", "select srs n=4; estimate mean of x; assert cv < 0.01 and n == 4"),
    ("W101", "frame units(N=5); select srs n=5"),
    ("W102", "order by x; select srs n=4"),
    ("W201", "derive design_weight = 1; select srs n=2; save sample \"sample.csv\""),
    ("W301", "select moving(M=N/n) n=3"),
    ("W302", "select sequential(b=20) n=3"),
    ("W303", "select srs n=N/4"),
    ("W304", "stratify region; allocate neyman(x); select srs n=5"),
    ("W305", "select cube(id) n=5 size=x"),
    ("W313", "frame units(N=900); seed 1; derive x = 9000 / unit; order by x; select systematic n=50"),
    ("W401", "stratify region; allocate sizes([3, 2]); select srs; estimate mean of x using unweighted"),
    ("W209", "select srs n=4; estimate proportion of region == \"n\" with none"),
    ("W210", "frame units(N=90); seed 1; derive c = unit % 3; select srs n=60; calibrate linear(c)"),
    ("W211", "frame \"labelled.csv\"; stratify size"),
    ("W212", "save frame \"linked.csv\""),
    ("W308", "select srs n=4 prn=x / 10"),
    ("W404", "frame units(N=900); seed 1; select srs n=50; estimate mean of 1 / unit"),
    ("W405", "select srs n=6; estimate mean of y by x > 2, x > 3 with none missing=drop"),
    ("W402", "select srs n=4; estimate mean of x > 0"),
];

#[test]
fn every_code_has_a_snapshot() {
    let folder = Folder::new();
    folder.write("returns.csv", "id,y\n1,5\n2,6\n").write("totals.csv", "variable,total\nN,6\nid,6\n");
    folder.write("frame.csv", FRAME).write("north.csv", "region,z\nN,1\n").write("ragged.csv", "a,b\n1,2\n3,4,5\n");
    folder
        .write("german.csv", "region;x\nNord;1.234\nnord;56\n")
        .write("titled.csv", "Firms\n\nid,x\n1,2\n")
        .write("total.csv", "id,x\n1,2\nTotal,2\n");
    folder.write("old.plan", "frame \"frame.csv\"; seed 1; let cut = 2; select srs n=6");
    folder.write("labelled.csv", "size,code(size)\nSmall,1\nLarge,2\n");
    std::fs::hard_link(folder.write("linked.csv", "").path("linked.csv"), folder.path("twin.csv")).unwrap();
    // An interruption has its snapshot with the simulations, and the codes of locks have theirs below.
    for code in Code::ALL
        .iter()
        .filter(|&&code| code != Code::Interrupted)
        .map(|code| code.as_str())
        .filter(|code| !code.starts_with("E5") && !["W207", "W208"].contains(code))
        .filter(|&code| cfg!(unix) || code != "W212")
    {
        let text = CASES.iter().find(|case| case.0 == code).unwrap_or_else(|| panic!("{code} has no case")).1;
        let settings: &[&str] = if text.starts_with("frame") || code == "E110" {
            &[]
        } else if text.starts_with("sample") {
            &["--seed", "1", "--partial"]
        } else {
            &["--frame", "frame.csv", "--seed", "1", "--partial"]
        };
        let (status, _, mut shown) = folder.samplan(&[&["run", "-e", text], settings].concat());
        assert!(shown.contains(code) && status == i32::from(code.starts_with('E')), "{code}: {shown}");
        if let Some(seed) =
            shown.split_whitespace().find(|word| code == "W101" && word.len() > 8 && word.parse::<u64>().is_ok())
        {
            shown = shown.replace(seed, "SEED").split_whitespace().collect::<Vec<_>>().join(" ");
        }
        insta::with_settings!({omit_expression => true}, { insta::assert_snapshot!(code, shown) });
        assert!(folder.samplan(&["explain", code]).1.starts_with(code));
    }
}

#[test]
fn every_code_of_a_lock_has_a_snapshot() {
    let (folder, plan) =
        (Folder::new(), "frame \"f.csv\"; seed 1; stratify region; select srs n=4; save sample \"s.csv\"");
    let shown = |code: &str, arguments: &[&str]| {
        let shown = folder.samplan(arguments).2;
        assert!(shown.contains(code), "{code}: {shown}");
        insta::with_settings!({omit_expression => true}, { insta::assert_snapshot!(code, shown) });
    };
    folder.write("f.csv", FRAME).write("a.plan", plan);
    shown("W207", &["lock", "a.plan"]);
    shown("W208", &["run", "a.plan", "--seed", "2"]);
    shown("E503", &["verify", "a.plan", "--seed", "2"]);
    assert_eq!(folder.samplan(&["run", "a.plan"]).0, 0);
    folder.write("d.csv", folder.read("s.csv").replacen(",N,0.6", ",S,0.6", 1));
    shown("E505", &["verify", "a.plan", "--sample", "d.csv"]);
    folder.write("a.plan", plan.replace("n=4", "n=5"));
    shown("E501", &["verify", "a.plan"]);
    shown("E506", &["lock", "a.plan"]);
    folder.write("a.plan", plan).write("f.csv", FRAME.replace("3,N", "3,S"));
    shown("E502", &["verify", "a.plan"]);
}
