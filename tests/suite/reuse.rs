//! Includes, loops, functions and names for columns.

use proptest::prelude::*;
use samplan::workbench::Draft;
use samplan::{Code, Frame, Options, Plan, Session};
use serde_json::{Value, json};

use crate::support::*;

const DRAWN: &str = "frame \"frames/firms.csv\" id=unit; seed 1; select srs n=200\n";

/// The results, without what says where a statement stands.
fn results(folder: &Folder, text: &str) -> Value {
    let mut all: Value = serde_json::from_str(&folder.run(text).to_json()).unwrap();
    for row in all["estimates"].as_array_mut().unwrap() {
        row.as_object_mut().unwrap().remove("loop").unwrap();
    }
    for warning in all["warnings"].as_array_mut().unwrap() {
        *warning = warning["message"].take();
    }
    all
}

fn assert_same(folder: &Folder, reused: &str, written_out: &str) {
    assert_eq!(results(folder, reused), results(folder, written_out), "{reused}");
}

#[test]
fn every_form_of_reuse_gives_what_the_written_out_statements_give() {
    let folder = Folder::gallery();
    let pairs = [
        ("let g = region; estimate mean of assets by g", "estimate mean of assets by region"),
        ("let g = [region, sector]; estimate mean of assets by g", "estimate mean of assets by region, sector"),
        ("let a = [assets]; let b = [a, turnover]; estimate total of b", "estimate total of assets, turnover"),
        ("let big = employees > 9; estimate proportion of big", "estimate proportion of employees > 9"),
        (
            "let f(a, b) = 100*a/b; estimate mean of f(b=assets + 1, turnover - 1)",
            "estimate mean of 100*(turnover - 1)/(assets + 1)",
        ),
        (
            "let f(a, b) = a - b; estimate mean of f(assets, f(turnover, 1))^2",
            "estimate mean of (assets - (turnover - 1))^2",
        ),
        (
            "let r(a, b) = total(a)/total(b); estimate value of r(assets, turnover)",
            "estimate value of total(assets)/total(turnover)",
        ),
        ("let assets2(assets) = 2assets; estimate mean of assets2(turnover)", "estimate mean of 2turnover"),
        ("let round(x) = round(x, -2); estimate mean of round(assets)", "estimate mean of round(assets, -2)"),
        (
            "let no(c) = not c; estimate proportion of no(assets > 9 or unit > 5)",
            "estimate proportion of not (assets > 9 or unit > 5)",
        ),
        ("estimate total of columns(\"*S\")", "estimate total of employees, assets"),
        (
            "estimate total of column([\"assets\", \"unit\"]) by column(\"region\")",
            "estimate total of assets, unit by region",
        ),
        ("for k in [-2] { estimate mean of k^2*assets + 3k }", "estimate mean of (-2)^2*assets + 3(-2)"),
        (
            "for t in range(1, 2) { let u = 5t; estimate proportion of employees > u interval=t }",
            "estimate proportion of employees > 5 interval=t; estimate proportion of employees > 10 interval=t",
        ),
        ("for k in range(2, 1) { estimate nothing }", ""),
        (
            "for g in [[], [region, sector]] { estimate mean of assets by g }",
            "estimate mean of assets; estimate mean of assets by region, sector",
        ),
        (
            "let rs = [\"East\", \"West\"]; for r in rs { estimate mean of assets where region == r }",
            "estimate mean of assets where region == \"East\"; estimate mean of assets where region == \"West\"",
        ),
        (
            "for s in [total, quantile(p=0.2)] { estimate s of assets }",
            "estimate total of assets; estimate quantile(p=0.2) of assets",
        ),
        (
            "let v = [region, sector]; calibrate raking(v); estimate mean of assets",
            "calibrate raking(region, sector); estimate mean of assets",
        ),
        (
            "for k in [9] { let c = column(concat(\"over_\", k)); derive c = employees > k }; estimate mean of over_9",
            "derive over_9 = employees > 9; estimate mean of over_9",
        ),
        (
            "let items() = columns(\"z*\"); derive z1 = assets; derive z2 = unit; estimate mean of items()",
            "derive z1 = assets; derive z2 = unit; estimate mean of z1, z2",
        ),
    ];
    for (reused, written_out) in pairs {
        assert_same(&folder, &format!("{DRAWN}{reused}"), &format!("{DRAWN}{written_out}"));
    }
    assert_same(
        &folder,
        "let v = [region, sector]; frame \"frames/firms.csv\"; seed 1; design d { for k in [2] { stratify v; order by v desc; \
         select systematic n=100k } }; for x in [d] { use x }; estimate mean of assets",
        "frame \"frames/firms.csv\"; seed 1; stratify region, sector; order by region desc, sector desc; \
         select systematic n=200; estimate mean of assets",
    );
}

#[test]
fn the_new_words_are_still_columns() {
    let names = ["include", "for", "range", "columns", "column", "survey", "plan", "name"];
    let frame = names.iter().fold(Frame::new(), |frame, name| frame.numbers(*name, [1.0, 3.0]));
    let outcome = run_on(&frame, &format!("select srs n=2; estimate total of {}", names.join(", ")));
    assert_eq!(estimates(&outcome), [4.0; 8]);
}

/// Each statement as it is written out, and with its expression as the body of a function.
const STATEMENTS: [(&str, &str); 12] = [
    ("frame \"frames/firms.csv\" id=unit", "let key(c) = c; frame \"frames/firms.csv\" id=key(unit)"),
    ("seed 18446744073709551615", "let same(s) = s; seed same(18446744073709551615)"),
    ("derive size = (turnover + assets)/2", "let half(a) = a/2; derive size = half(turnover + assets)"),
    ("derive unused = factor(assets)", "let v = assets; derive unused = factor(v)"),
    ("keep where employees >= 2", "let least(c, k) = c >= k; keep where least(employees, 2)"),
    ("take all where size > 20000", "let large = size > 20000; take all where large"),
    ("stratify region, size by quantile(L=2)", "let two() = 2; stratify column(\"region\"), size by quantile(L=two())"),
    ("order by sector, assets", "let keys = [sector, assets]; order by keys"),
    ("select systematic n=150", "let plus(a, b) = a + b; for total in [plus(100, 50)] { select systematic n=total }"),
    ("calibrate linear(employees)", "calibrate linear(columns(\"emp*\"))"),
    ("estimate mean of -investment by region", "let minus(x) = -x; estimate mean of minus(investment) by region"),
    ("estimate total of assets where size > 100", "let over(k) = size > k; estimate total of assets where over(100)"),
];

proptest! {
    #![proptest_config(seeded(40))]
    /// Each run of statements is moved into a loop or an include, and later runs may hold earlier ones.
    #[test]
    fn moving_statements_changes_no_result_and_leaves_the_lock_valid(
        as_functions in prop::array::uniform12(any::<bool>()),
        moves in prop::collection::vec((0..12_usize, 1..6_usize, any::<bool>()), 0..5),
    ) {
        let folder = Folder::gallery();
        let written_out = STATEMENTS.map(|pair| pair.0).join("\n");
        let chosen = STATEMENTS.iter().zip(as_functions).map(|(pair, is_function)| if is_function { pair.1 } else { pair.0 });
        let mut parts: Vec<String> = chosen.map(str::to_owned).collect();
        for (number, (start, length, is_loop)) in moves.into_iter().enumerate() {
            let start = start % parts.len();
            let range = start..parts.len().min(start + length);
            let body = parts[range.clone()].join("\n");
            folder.write(format!("part{number}.plan"), &body);
            let moved = if is_loop { format!("for i{number} in [1] {{\n{body}\n}}") } else { format!("include \"part{number}.plan\"") };
            parts.splice(range, [moved]);
        }
        let moved = parts.join("\n");
        assert_same(&folder, &moved, &written_out);
        let read = |text: &str| Plan::read(folder.write("a.plan", text).path("a.plan")).unwrap();
        let mut session = Session::new(Options::new());
        let lock = session.lock(&read(&written_out)).unwrap();
        prop_assert_eq!(session.lock(&read(&moved)).unwrap().to_string(), lock.to_string());
        session.verify(&read(&moved), &lock).unwrap();
    }
}

#[test]
fn a_lock_follows_batches_that_stand_in_includes_and_loops() {
    let folder = Folder::gallery();
    folder.write("draw.plan", format!("# A long comment puts these after the loop, by their bytes.\n{DRAWN}"));
    folder.write("a.plan", "include \"draw.plan\"");
    assert_eq!(folder.samplan(&["lock", "a.plan"]).0, 0);
    folder.write("a.plan", "include \"draw.plan\"\nfor i in [1, 2] { extend n=5 }");
    assert!(folder.samplan(&["verify", "a.plan"]).1.contains("batch 2 of stage 1, batch 3 of stage 1"));
    assert!(folder.samplan(&["lock", "a.plan"]).1.contains("210"));
}

#[test]
fn paths_are_relative_to_the_file_of_their_statement() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("a/b")).unwrap();
    folder.write("a/f.csv", "x\n1\n2\n").write("f.csv", "x\n9\n").write("a/b/names.plan", "let file = \"f.csv\"");
    folder.write("a/read.plan", "include \"b/names.plan\"; frame file; save frame \"copy.csv\"");
    // The constants are reached twice.
    assert_eq!(folder.run("include \"a/b/names.plan\"; include \"a/read.plan\"").frame.rows, Some(2));
    assert!(folder.path("a/copy.csv").exists());
    folder.write("more.csv", "let k = 1");
    assert_fault(
        folder.attempt("include \"more.csv\"; frame \"f.csv\"; save frame \"more.csv\""),
        Code::Unwritable,
        "input",
    );
}

#[test]
fn an_error_points_into_its_file_shows_its_way_and_comes_once() {
    let folder = Folder::gallery();
    folder.write("defs.plan", "let rate(a) = a/asets\nlet groups = [region, sectr]\n");
    let loops =
        "include \"defs.plan\"\nfor k in range(1, 500) {\n  for g in groups { estimate mean of rate(k) by g }\n}\n";
    folder.write("a.plan", format!("{DRAWN}{loops}estimate mean of asset"));
    insta::assert_snapshot!(folder.samplan(&["run", "a.plan"]).2);
    let errors: Value = serde_json::from_str(&folder.samplan(&["check", "a.plan", "--format", "json"]).1).unwrap();
    let first = &errors["errors"][0];
    assert_eq!((&first["file"], &first["line"], &first["column"]), (&json!("defs.plan"), &json!(1), &json!(17)));
    assert_eq!(first["reached_from"][0], json!({"through": "the use of `rate`", "file": "a.plan", "line": 4}));

    // An error in the data, and a syntax error.
    folder.write("defs.plan", "\nestimate mean of region");
    let error = folder.attempt(&format!("{DRAWN}include \"defs.plan\"")).unwrap_err();
    assert!(error.diagnostics().iter().any(|fault| fault.line == Some(2) && fault.file().is_some()), "{error}");
    let error = Plan::parse("for a in [1] {\n for b in [2] {\n  seed 1\n  selct srs\n }\n}\nseed 2").unwrap_err();
    assert_eq!(
        Vec::from_iter(error.diagnostics().iter().map(|it| (it.line, &*it.help))),
        [(Some(4), "did you mean `select`?")]
    );
}

#[test]
fn mistakes_in_reuse_are_refused() {
    let folder = Folder::gallery();
    folder.write("one.plan", "include \"two.plan\"").write("two.plan", "include \"one.plan\"");
    let cases = [
        ("include \"one.plan\"", Code::Order, "includes itself"),
        ("include \"none.plan\"", Code::Unreadable, "none.plan"),
        ("include \"frames\"", Code::Unreadable, "folder"),
        ("let f(x) = g(x); let g(x) = f(x); estimate mean of g(assets)", Code::Order, "do not recurse"),
        ("let f(x) = x; estimate mean of f(assets, 1)", Code::Argument, "takes 1 argument"),
        ("let f(x) = x; estimate mean of f(y=assets)", Code::UnknownWord, "no argument `y`"),
        ("let f(x, x) = x", Code::Repeated, "two parameters"),
        ("let v = assets; let v = unit", Code::Repeated, "already"),
        ("for k in [1] { for k in [2] { } }", Code::Repeated, "already"),
        ("for k in 3 { }", Code::Type, "not a list"),
        ("for k in range(1, 2.5) { }", Code::Argument, "whole number"),
        ("for k in [1] { let j = k }; estimate mean of assets*j", Code::UnknownColumn, "`j`"),
        ("for k in [1, 2] { derive z = k }", Code::Repeated, "already a column"),
        ("for k in [1] { derive k = 2 }", Code::Type, "a name is needed"),
        ("for k in [1, 2] { save sample \"s.csv\" }", Code::Unwritable, "saved twice"),
        ("estimate mean of columns(\"q*\")", Code::UnknownColumn, "no column matches"),
        ("for v in [[]] { estimate mean of v }", Code::Argument, "empty"),
        // Each of these would silently compare a value with itself, or change the meaning of a word.
        ("for region in [\"East\"] { estimate mean of assets where region == region }", Code::Repeated, "both"),
        ("let assets = 2turnover; estimate mean of assets", Code::Repeated, "both"),
        ("for n in [30] { suppress where n < n; estimate mean of assets }", Code::Repeated, "meaning of its own"),
    ];
    for (text, code, words) in cases {
        assert_fault(folder.attempt(&format!("{DRAWN}{text}")), code, words);
    }
    assert_fault(folder.attempt(&format!("let v = columns(\"a*\"); {DRAWN}")), Code::Order, "before any file");
}

#[test]
fn a_plan_that_would_grow_without_end_is_refused() {
    let chain = |first: &str, next: &str, last: &str| {
        let line = |k: usize| next.replace('K', &k.to_string()).replace('J', &(k - 1).to_string());
        format!("{first}\n{}\n{last}", Vec::from_iter((1..400).map(line)).join("\n"))
    };
    let plans = [
        chain("let a0 = \"xx\"", "let aK = concat(aJ, aJ)", ""),
        chain("let a0 = x", "let aK = aJ + aJ", ""),
        chain("let a0 = x", "let aK = aJ + 1", ""),
        chain("let a0 = [x]", "let aK = [aJ, aJ]", ""),
        chain("let f0(x) = x", "let fK(x) = fJ(x) + fJ(x)", "seed f60(1)"),
        chain("let f0(x) = 1", "let fK(x) = fJ(fJ(x))", "seed f60(1)"),
        chain("let f0(x) = x", "let fK(x) = fJ(x)", "seed f399(1)"),
        format!("let a = \"{}\"; let b = [{}]", "x".repeat(1 << 20), "a, ".repeat(100_000)),
        "for a in range(1, 1e12) { }".to_owned(),
        "for a in range(1, 999) { for b in range(1, 999) { for c in range(1, 999) { } } }".to_owned(),
        "for a in range(1, 999) { for b in range(1, 999) { estimate mean } }".to_owned(),
    ];
    for plan in plans {
        refuses(&format!("frame units(N=9)\n{plan}"), Code::Limit, "exceeds the limit");
    }
    let folder = Folder::new();
    for k in 0..40 {
        folder.write(format!("{k}.plan"), format!("include \"{0}.plan\"; include \"{0}.plan\"", k + 1));
    }
    assert_fault(folder.write("40.plan", "").attempt("include \"0.plan\""), Code::Limit, "exceeds the limit");
}

#[test]
fn settings_reach_columns_lists_and_the_constants_of_a_loop() {
    let frame = Frame::new().numbers("a", [1.0, 2.0]).numbers("b c", [10.0, 20.0]);
    let total = |text: &str, value: &str| {
        let options = Options::new().seed(1).frame(frame.clone()).set("v", value);
        estimates(&succeed(attempt(options, &format!("select srs n=2; {text}"))))
    };
    assert_eq!(total("let v = \"a\"; estimate total of column(v)", "b c"), [30.0]);
    for value in ["b c", "`b c`", "\"b c\""] {
        assert_eq!(total("let v = a; estimate total of v", value), [30.0]);
    }
    assert_eq!(total("let v = [a]; estimate total of v", "[\"b c\", a]"), [30.0, 3.0]);
    assert_eq!(total("for k in [1, 2] { let v = 1; estimate total of a*v*k }", "5"), [15.0, 30.0]);
}

#[test]
fn forbidden_files_are_not_included_unless_the_host_gives_their_text() {
    let folder = Folder::new();
    let path = folder.write("k.plan", "let k = 3").path("k.plan").display().to_string();
    let text = format!("include '{path}'; frame units(N=9); seed 1; select srs n=k");
    assert_fault(attempt(Options::new().forbid_files(), &text), Code::Unreadable, "forbidden");
    assert_eq!(succeed(attempt(Options::new().forbid_files().include(&path, "let k = 4"), &text)).sample.size, Some(4));
}

#[test]
fn estimates_carry_their_turns() {
    let folder = Folder::gallery();
    let loops = "for q in [1] { for g in [region] { estimate mean of assets by g } }";
    let outcome = folder.run(&format!("{DRAWN}estimate mean of assets; {loops}; save estimates \"e.csv\""));
    let all: Value = serde_json::from_str(&outcome.to_json()).unwrap();
    assert_eq!(
        (&all["estimates"][0]["loop"], &all["estimates"][1]["loop"]),
        (&json!({}), &json!({"q": "1", "g": "region"}))
    );
    assert_eq!(folder.column("e.csv", "loop_g")[..2], ["", "region"]);
}

#[test]
fn a_loop_gives_the_graph_of_its_statements_and_reads_its_file_once() {
    let folder = Folder::gallery();
    let written_out: String = (1..=1000).map(|k| format!("estimate mean of assets > {k}\n")).collect();
    let graph = |text: &str| folder.write("a.plan", format!("{DRAWN}{text}")).samplan(&["explain", "a.plan"]).1;
    let looped = graph("for k in range(1, 1000) { estimate mean of assets > k }");
    assert!(looped == graph(&written_out));
    assert_eq!((looped.matches(" read(").count(), looped.matches(" estimate(").count()), (1, 1000));
}

#[test]
fn the_formatter_lays_out_the_new_statements() {
    let text = "include  'a.plan'\nlet f( a,b )=a+b\nfor q in range(1,2){for g in [a,b]{estimate mean by g} # inner\n}";
    let formatted = "include \"a.plan\"\nlet f(a, b) = a + b\nfor q in range(1, 2) {\n    \
                     for g in [a, b] { estimate mean by g }  # inner\n}\n";
    assert_eq!(Plan::parse(text).unwrap().formatted(), formatted);
}

#[test]
fn the_editor_completes_and_finds_the_names_of_includes() {
    let folder = Folder::gallery();
    folder.write("defs.plan", "let rate(a) = a\nlet races = [region]\nderive rank = 1");
    let text = format!(
        "{DRAWN}include \"defs.plan\"\nfor g in races {{ estimate mean of rate(rank) by g }}\nestimate mean of ra"
    );
    let (draft, mut session) = (Draft::new(&text, Some(folder.path("a.plan"))), Session::new(Options::new()));
    let candidates = draft.completer(&mut session).complete(&text).candidates;
    assert_eq!(Vec::from_iter(candidates.iter().map(|it| &*it.text)), ["races", "rank", "rate", "range"]);
    for (word, file, start) in [
        ("rate(", "defs.plan", 4),
        ("rank", "defs.plan", 44),
        ("defs", "defs.plan", 0),
        ("g }", "a.plan", text.find("g in").unwrap()),
    ] {
        let found = draft.definition(&mut session, text.find(word).unwrap() + 1).unwrap();
        assert_eq!((found.path.unwrap(), found.range.start), (folder.path(file), start), "{word}");
    }
}

#[test]
fn the_prompt_takes_includes_functions_and_loops() {
    let folder = Folder::gallery();
    folder.write("defs.plan", "let groups = [region, sector]");
    let entries = "include \"defs.plan\"\nlet f(x) = 2x\nlet f(x) = 3x\nfor g in groups {\nestimate mean of f(assets) by g\n}\n\
                   for k in [1] { save sample concat(\"s\", k, \".csv\") }\n";
    let output = folder.command(&["repl"]).write_stdin(format!("{DRAWN}{entries}")).output().unwrap();
    let shown = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && shown.contains("mean of 3assets by sector"), "{shown}");
    assert_eq!(folder.column("s1.csv", "unit").len(), 200);
}

#[test]
fn a_folder_is_tested_without_its_files_of_definitions_and_the_report_shows_them() {
    let folder = Folder::new();
    folder
        .write("defs.plan", "derive z = unit < 5")
        .write("a.plan", "frame units(N=9); include \"defs.plan\"; save report \"r.html\"");
    assert!(folder.samplan(&["test", "--update"]).1.ends_with("1 plan passed\n"));
    assert_eq!(folder.samplan(&["run", "a.plan"]).0, 0);
    assert!(folder.read("r.html").contains("derive z = unit &lt; 5"));
}

#[test]
fn a_range_that_is_written_backwards_has_a_warning() {
    let warnings = |list: &str| {
        run(&format!("frame units(N=9); select srs n=2; for k in {list} {{ estimate mean of unit }}")).warnings
    };
    assert!(warnings("range(2026, 2021)").iter().any(|warning| warning.code == Code::NoEffect));
    assert!(warnings("range(1, 0)").is_empty());
}

#[test]
fn a_definition_above_the_sample_is_told_where_to_go() {
    refuses("derive a = 1; sample \"frames/firms.csv\" weight=equal", Code::Order, "before there is a frame");
}
