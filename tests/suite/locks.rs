//! `lock`, `verify`, `run --locked`, `test` and `init`.

use crate::support::*;

const PLAN: &str = "frame \"f.csv\" id=id\nseed 3\nlet size = 12\nderive z = sqrt(x)\nstratify g, z by quantile(L=2)\nselect srs n=size\nsave sample \"s.csv\"\n";

fn frame() -> String {
    format!(
        "id,g,x,note\n{}",
        (1..=40).map(|i| format!("firm{i},{},{}.5,n{i}\n", ["A", "B"][i % 2], 7000 + i * i)).collect::<String>()
    )
}

fn locked() -> Folder {
    let folder = Folder::new();
    assert_eq!(folder.write("f.csv", frame()).write("a.plan", PLAN).samplan(&["lock", "a.plan"]).0, 0);
    assert_eq!(folder.samplan(&["run", "--locked", "a.plan"]).0, 0);
    folder
}

/// The codes of the errors.
fn verify(folder: &Folder, more: &[&str]) -> String {
    let (status, out, _) = folder.samplan(&[&["verify", "a.plan", "--format", "json"], more].concat());
    let found: serde_json::Value = serde_json::from_str(&out).unwrap();
    let codes: Vec<&str> =
        found["errors"].as_array().unwrap().iter().map(|error| error["code"].as_str().unwrap()).collect();
    assert_eq!(status, i32::from(!codes.is_empty()));
    codes.join(" ")
}

#[test]
fn a_lock_holds_no_data_and_outlives_harmless_changes() {
    let folder = locked();
    let lock = folder.read("a.plan.lock");
    insta::assert_snapshot!(lock);
    assert!(!lock.contains("firm") && !lock.contains("f.csv") && !lock.contains("83.6"));
    folder.run("frame \"f.csv\"; save frame \"f.xlsx\"; save frame \"f.parquet\"");
    folder.write(
        "de.csv",
        frame()
            .replace("id,g,x", "ID,G,X")
            .replace(',', ";")
            .replace('.', ",")
            .replace(";n", ";other")
            .replace('\n', "\r\n"),
    );
    let plans = [
        format!("# A comment\r\n{}", PLAN.replace('\n', " ;\r\n\r\n").replace("n=size", "n = 12")),
        format!("{PLAN}derive w = 2x\nobserve \"later.csv\" on id\nestimate mean of w\n"),
        PLAN.replace("derive", "derive unused = normal(0, 1); derive").replace("seed 3\n", ""),
        PLAN.replace("f.csv", "f.xlsx"),
        PLAN.replace("f.csv", "f.parquet"),
        PLAN.replace("f.csv", "de.csv"),
    ];
    for plan in plans {
        assert_eq!(
            verify(
                folder.write("a.plan", &plan).write("a.plan.lock", lock.replace('\n', "\r\n")),
                &["--sample", "s.csv"]
            ),
            "",
            "{plan}"
        );
    }
}

#[test]
fn each_change_fails_with_its_cause() {
    let folder = locked();
    let lock = folder.read("a.plan.lock");
    for (plan, cause) in [
        (PLAN.replace("12", "13"), "E501"),
        (PLAN.replace("sqrt", "log"), "E501"),
        (PLAN.replace("seed 3", "seed 4"), "E503"),
    ] {
        assert_eq!(verify(folder.write("a.plan", plan), &[]), cause);
    }
    folder.write("s.csv", "old");
    assert_eq!([folder.samplan(&["run", "--locked", "a.plan"]).0, folder.samplan(&["lock", "a.plan"]).0], [1, 1]);
    assert_eq!([folder.read("s.csv"), folder.read("a.plan.lock")], ["old".to_owned(), lock.clone()]);
    assert_eq!((folder.samplan(&["lock", "--force", "a.plan"]).0, verify(&folder, &[])), (0, String::new()));
    folder.write("a.plan", PLAN).write("a.plan.lock", &lock);
    for changed in
        [frame().replace("7001.5", "7001.6"), frame().replace("firm7,", "firm77,"), frame() + "firm41,A,1,n\n"]
    {
        assert_eq!(verify(folder.write("f.csv", changed), &[]), "E502");
    }
    folder.write("f.csv", frame());
    for (text, words) in [
        (lock.replace("\"seed\": 3", "\"seed\": 4"), "checksum"),
        (lock[..90].to_owned(), "damaged"),
        (lock.replace("\"format\": 1", "\"format\": 4"), "newer format"),
    ] {
        assert!(folder.write("a.plan.lock", text).samplan(&["verify", "a.plan"]).2.contains(words));
    }
}

#[test]
fn a_delivered_sample_must_hold_just_the_drawn_units() {
    let folder = locked();
    let sample = folder.read("s.csv");
    let mut lines: Vec<&str> = sample.lines().collect();
    let (first, stranger) = (
        lines[1].split(',').next().unwrap(),
        (1..).map(|i| format!("firm{i},")).find(|id| !sample.contains(id)).unwrap(),
    );
    let changed = [
        sample.replace(&format!("{first},"), &stranger),
        sample.replacen("id,", "firm,", 1),
        sample.replace(&format!("{}\n", lines[1]), ""),
        format!("{sample}{}\n", lines[1]),
        sample.replacen(",10\n", ",11\n", 1),
        sample.replacen(".5,n", ".6,n", 1),
    ];
    for text in changed {
        assert_eq!(verify(folder.write("d.csv", &text), &["--sample", "d.csv"]), "E505", "{text}");
    }
    lines[1..].reverse();
    folder.write("d.csv", lines.join(",more\n") + ",more").run("frame \"d.csv\"; save frame \"d.xlsx\"");
    assert_eq!(verify(&folder, &["--sample", "d.xlsx"]), "");
}

#[test]
fn a_default_may_be_written_out_or_left_unsaid() {
    let spellings = [
        ["stratify g; select srs n=12", "stratify g; allocate proportional min=2; select srs n=12"],
        ["stratify round(x / 500); select srs n=12", "stratify round(x / 500, 0); select srs n=12"],
        ["select srs n=12 prn=prn(id)", "select srs n=12 prn=prn(id, \"\") start=0"],
        [
            "stratify x by quantile(L=2); select systematic n=12",
            "stratify x by quantile(L=2); order by x; select systematic n=12",
        ],
    ];
    for [locked, other] in spellings.into_iter().flat_map(|[short, long]| [[short, long], [long, short]]) {
        let (folder, plan) = (Folder::new(), |design: &str| format!("frame \"f.csv\" id=id; seed 3; {design}"));
        assert_eq!(folder.write("f.csv", frame()).write("a.plan", plan(locked)).samplan(&["lock", "a.plan"]).0, 0);
        assert_eq!(verify(folder.write("a.plan", plan(other)), &[]), "", "{other}");
    }
    assert_eq!(
        verify(locked().write("a.plan", PLAN.replace("select", "allocate neyman(z) min=3; select")), &[]),
        "E501"
    );
}

#[test]
fn a_code_may_lose_its_leading_zero() {
    let folder = Folder::new();
    let padded = frame().replace(",A,", ",01,").replace(",B,", ",02,");
    assert_eq!(folder.write("f.csv", &padded).write("a.plan", PLAN).samplan(&["lock", "a.plan"]).0, 0);
    assert_eq!(verify(folder.write("f.csv", padded.replace(",0", ",")), &[]), "");
}

#[test]
fn verifying_says_what_it_did_not_check() {
    let folder = locked();
    folder.write("a.plan", format!("{}calibrate linear(x)\nsave sample \"s.csv\"", PLAN.split("save").next().unwrap()));
    assert_eq!(folder.samplan(&["run", "a.plan"]).0, 0);
    let (status, out, _) = folder.samplan(&["verify", "a.plan", "--sample", "s.csv"]);
    let unchecked = out.split_once("not checked").unwrap().1;
    assert!(status == 0 && ["calibrate", "note", "final_weight"].iter().all(|name| unchecked.contains(name)), "{out}");
}

#[test]
fn a_damaged_lock_is_never_ignored() {
    let folder = locked();
    let damaged = folder.read("a.plan.lock")[..90].to_owned();
    let (status, _, errors) = folder.write("a.plan.lock", &damaged).samplan(&["run", "a.plan"]);
    assert!(status == 0 && errors.contains("damaged"), "{errors}");
    assert_eq!([folder.samplan(&["run", "--locked", "a.plan"]).0, folder.samplan(&["lock", "a.plan"]).0], [1, 1]);
    assert_eq!(folder.read("a.plan.lock"), damaged);
}

#[test]
fn plans_are_tested_against_snapshots_and_write_nothing() {
    let folder = Folder::new();
    assert_eq!([folder.samplan(&["init", "specs"]).0, folder.samplan(&["init", "specs"]).0], [0, 1]);
    assert!(folder.samplan(&["test"]).2.contains("no snapshot"));
    assert_eq!([folder.samplan(&["test", "--update"]).0, folder.samplan(&["test", "specs"]).0], [0, 0]);
    assert!(!folder.path("specs/out").exists());
    let (plan, snapshot) = (folder.read("specs/survey.plan"), folder.read("specs/survey.plan.snap"));
    let (status, out, _) = folder.write("specs/survey.plan", plan.replace("n=100", "n=101")).samplan(&["test"]);
    assert!(status == 1 && out.contains("-sample  n = 100") && out.contains("+sample  n = 101"), "{out}");
    for broken in [plan.clone() + "assert n == 5", plan.replace("seed 2027", "")] {
        assert_eq!(folder.write("specs/survey.plan", broken).samplan(&["test", "--update"]).0, 1);
    }
    assert_eq!(folder.read("specs/survey.plan.snap"), snapshot);
    assert_eq!(folder.write("specs/survey.plan", plan).samplan(&["run", "specs/survey.plan"]).2, "");
}

/// A new parameter of a method needs a pair here, and so cannot be left out of locks.
#[test]
fn every_argument_of_a_selection_method_is_in_its_lock() {
    let pairs = [
        ("M=", "moving(M=30)", "moving(M=30.001)"),
        ("H=", "moving(H=2)", "moving(H=2.001)"),
        ("b=", "sequential(b=N - i)", "sequential(b=min(N, N - i))"),
        ("landing=", "cube(x, landing=pooled)", "cube(x, landing=separate)"),
        ("lonlat=", "grts(x, x)", "grts(x, x, lonlat=true)"),
        ("lonlat=", "local_pivotal(x, x)", "local_pivotal(x, x, lonlat=true)"),
        ("", "cube(x)", "cube(2x)"),
        ("", "local_pivotal(x)", "local_pivotal(2x)"),
    ];
    let plan = |method: &str| {
        samplan::Plan::parse(&format!("frame units(N=90); derive x = unit; seed 1; select {method} n=9")).unwrap()
    };
    let mut session = samplan::Session::new(samplan::Options::new());
    for (_, first, second) in pairs {
        let lock = session.lock(&plan(first)).unwrap();
        assert_eq!(
            session.verify(&plan(second), &lock).unwrap_err().diagnostics()[0].code,
            samplan::Code::PlanChanged,
            "{second}"
        );
    }
    let completer = samplan::workbench::Draft::new("", None).completer(&mut session);
    for method in completer.complete("select ").candidates {
        let own = || pairs.iter().filter(|pair| pair.1.starts_with(&format!("{}(", method.text)));
        let options = completer.complete(&format!("select {}(", method.text)).candidates;
        for option in options.iter().filter(|option| option.kind == "option") {
            assert!(own().any(|pair| pair.0 == option.text), "`{}` of {} has no pair", option.text, method.text);
        }
        assert_eq!(method.usage.unwrap().contains("COLS"), own().any(|pair| pair.0.is_empty()), "{}", method.text);
    }
}

#[test]
fn an_id_of_several_columns_covers_a_listing() {
    let folder = Folder::new();
    let listing = |number: fn(usize) -> usize| {
        (0..40).fold("area,dwelling\n".to_owned(), |text, row| text + &format!("{},{}\n", row / 8, number(row % 8)))
    };
    let plan = "frame \"a.csv\" id=area; seed 1; select srs n=3; frame \"l.csv\" on area; select srs n=2";
    folder.write("a.csv", "area\n0\n1\n2\n3\n4\n").write("l.csv", listing(|place| place)).write("a.plan", plan);
    assert!(folder.samplan(&["lock", "a.plan"]).2.contains("id=concat(area,"));
    folder.write("a.plan", plan.replace("on area", "on area id=concat(area, \"-\", dwelling)"));
    assert_eq!(folder.samplan(&["lock", "a.plan", "--force"]).2, "");
    assert_eq!(folder.samplan(&["verify", "a.plan"]).0, 0);
    assert_eq!(folder.write("l.csv", listing(|place| 7 - place)).samplan(&["verify", "a.plan"]).0, 1);
}

#[test]
fn a_lock_of_the_first_stage_says_whether_that_still_holds_once_the_listing_has_come() {
    let folder = Folder::gallery();
    let plan =
        "frame \"frames/areas.csv\" id=area; seed 1; select srs n=6; frame \"later.csv\" on area; select srs n=2";
    assert_eq!(folder.write("a.plan", plan).samplan(&["lock", "a.plan", "--partial"]).0, 0);
    let first = folder.read("a.plan.lock");
    folder.write("later.csv", folder.read("frames/dwellings.csv"));
    let says_it_holds = |command: &str| {
        let (status, _, said) = folder.samplan(&[command, "a.plan"]);
        assert_eq!((status, folder.read("a.plan.lock")), (1, first.clone()));
        said.contains("the plan has more stages than the lock records")
    };
    assert!(says_it_holds("verify") && says_it_holds("lock"));
    folder.write("a.plan", plan.replace("n=6", "n=7"));
    assert!(!says_it_holds("verify"));
}
