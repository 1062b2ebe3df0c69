//! A run destroys nothing: no input is written over, and a failed save leaves the old files.

use samplan::{Code, Frame, Options, Plan, Session};

use crate::support::*;

const DATA: &str = "unit,y\n1,5\n2,7\n3,9\n";
const DRAW: &str = "frame units(N=3); seed 1; select srs n=2; save sample \"data.csv\"";

#[test]
fn a_partial_run_spares_the_inputs_that_it_does_not_reach() {
    let folder = Folder::new();
    folder.write("data.csv", DATA).write("old/b.plan", "let path = \"../data.csv\"; sample path");
    folder.write("old/a.plan", "frame units(N=3); seed 1; select srs n=2; estimate total of unit since=\"b.plan\"");
    for later in [
        "observe \"data.csv\" on unit",
        "join \"./old/../data.csv\" on unit",
        "let files = [\"more.csv\", concat(\"data\", \".csv\")]; calibrate raking(y) totals=files",
        "frame \"data.csv\" on unit; select srs n=1",
        "frame \"list.csv\" on unit; exclude \"data.csv\" on unit; select srs n=1",
        "subsample; stratify y; allocate sizes(\"data.csv\"); select srs",
        "estimate total of y since=\"old/a.plan\"",
        "inspect overlap with=\"old/b.plan\"",
        "observe \"*.csv\" on unit",
    ] {
        folder.write("a.plan", format!("{DRAW}; observe \"awaited.csv\" on unit; {later}"));
        let (status, _, error) = folder.samplan(&["run", "--partial", "a.plan"]);
        assert!(status == 1 && error.contains("E207"), "{later}: {error}");
        assert_eq!(folder.read("data.csv"), DATA, "{later}");
    }
    folder.write(
        "a.plan",
        format!("{DRAW}; observe \"awaited.csv\" on unit; let path = \"data.csv\"; join path on unit"),
    );
    assert_eq!(folder.samplan(&["run", "--partial", "--set", "path=other.csv", "a.plan"]).0, 0);
}

#[test]
fn a_file_is_spared_when_something_stands_in_for_it() {
    let folder = Folder::new();
    folder.write("data.csv", DATA).write("other.csv", DATA);
    folder.write("a.plan", "frame \"data.csv\"; seed 1; select srs n=2; save sample \"data.csv\"");
    let plan = Plan::read(folder.path("a.plan")).unwrap();
    let table = Frame::new().numbers("unit", [1.0, 2.0, 3.0]);
    let all = [
        Options::new().frame_file(folder.path("other.csv")),
        Options::new().frame(table.clone()),
        Options::new().table("data.csv", table.clone()),
    ];
    for options in all {
        assert_fault(Session::new(options).run(&plan), Code::Unwritable, "data.csv is an input of the plan");
    }
    let drawing =
        Plan::read(folder.write("b.plan", "frame \"data.csv\"; seed 1; select srs n=2").path("b.plan")).unwrap();
    let refusal = Session::new(Options::new()).record(&drawing, &folder.path("data.csv"), true).err().unwrap();
    assert_eq!(refusal.diagnostics()[0].code, Code::Unwritable);
    assert_eq!(folder.read("data.csv"), DATA);
    // The name of a table is no file, so nothing is lost by saving under it.
    std::fs::remove_file(folder.path("data.csv")).unwrap();
    succeed(Session::new(Options::new().table("data.csv", table)).run(&plan));
}

#[test]
fn the_prompt_puts_back_a_file_that_turns_out_to_be_an_input() {
    let folder = Folder::new();
    folder.write("data.csv", DATA);
    let input = format!("{}\nobserve \"data.csv\" on unit\nseed 2\n", DRAW.replace("; ", "\n"));
    let output = folder.command(&["repl"]).write_stdin(input).output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(error.contains("E207") && error.contains("has been put back"), "{error}");
    assert_eq!(folder.read("data.csv"), DATA);
}

#[test]
fn a_failed_save_leaves_every_old_file_and_claims_no_replacement() {
    let folder = Folder::new();
    folder.write("data.csv", DATA);
    std::fs::hard_link(folder.path("data.csv"), folder.path("link.csv")).unwrap();
    // The name is too long only for the last step, which moves the file into place.
    let plan = format!("{DRAW}; save strata \"new/strata.csv\"; save frame \"{}.csv\"", "x".repeat(260));
    let error = folder.attempt(&plan).unwrap_err();
    assert_eq!(Vec::from_iter(error.diagnostics().iter().map(|fault| fault.code)), [Code::Unwritable]);
    assert_eq!(folder.read("data.csv"), DATA);
    assert!(same_file::is_same_file(folder.path("data.csv"), folder.path("link.csv")).unwrap());
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
    // Only Unix tells how many names a file has.
    assert_eq!(warns(&folder.run(&format!("{DRAW}; save strata \"new/strata.csv\"")), Code::Replaced), cfg!(unix));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[cfg(unix)]
#[test]
fn a_limit_on_the_size_of_files_is_an_error_like_a_full_disk() {
    let folder = Folder::new();
    folder.write("out/data.csv", DATA).write("a.plan", "frame units(N=5000); save frame \"out/data.csv\"");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -f 2; exec \"$0\" run a.plan", env!("CARGO_BIN_EXE_samplan")]);
    let output = shell.current_dir(folder.path("")).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("E207"), "{output:?}");
    assert_eq!(folder.read("out/data.csv"), DATA);
    assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 1);
}

#[test]
fn the_long_texts_of_a_stata_file_run_row_by_row() {
    let folder = Folder::new();
    let long = "x".repeat(3000);
    let table = format!("a,b\n{long}1,{long}2\nthird,fourth\nthird,fifth\n");
    folder.write("long.csv", &table).run("frame \"long.csv\"; save frame \"long.dta\"");
    let bytes = folder.bytes("long.dta");
    // Each record starts with GSO, four bytes for the variable, and eight for the observation.
    let records = bytes.windows(8).filter(|record| record.starts_with(b"GSO"));
    assert_eq!(Vec::from_iter(records.map(|record| [record[3], record[7]])), [[1, 1], [2, 1], [1, 2], [2, 2], [2, 3]]);
    assert_eq!(folder.saved("frame \"long.dta\""), table);
}

#[test]
fn a_frame_that_is_given_and_not_used_gets_a_warning() {
    let folder = Folder::new();
    folder.write("s.csv", "y,w\n1,2\n3,2\n").write("f.csv", "y\n1\n2\n3\n4\n");
    let is_warned = |statements: &str, options: Options| {
        folder.write("a.plan", format!("sample \"s.csv\" weight=w; {statements}"));
        says(&succeed(Session::new(options).run(&Plan::read(folder.path("a.plan")).unwrap())), "does not replace")
    };
    let from_file = Options::new().frame_file(folder.path("f.csv"));
    assert!(is_warned("estimate mean of y", from_file.clone()));
    assert!(is_warned("save frame \"copy.csv\"", Options::new().frame(Frame::new().numbers("y", [1.0]))));
    assert!(!is_warned("estimate mean of y", Options::new()));
    for used in ["calibrate linear(y)", "estimate total of y using ratio(y)", "estimate mean of y using ht"] {
        assert!(!is_warned(used, from_file.clone()), "{used}");
    }
}

#[test]
fn formatting_keeps_the_line_ends_of_windows() {
    let folder = Folder::new();
    folder.write("a.plan", "frame units(N=9)  # all\r\n\r\nselect srs n=5\r\n");
    assert_eq!(folder.samplan(&["fmt", "--check", "a.plan"]).0, 0);
    assert_eq!(folder.write("a.plan", "seed  1\r\nselect srs n = 5\r\n").samplan(&["fmt", "a.plan"]).0, 0);
    assert_eq!(folder.read("a.plan"), "seed 1\r\nselect srs n=5\r\n");
    let (status, _, error) =
        folder.write("a.plan", "seed 1\nselect srs n=5\r\n").samplan(&["fmt", "--check", "a.plan"]);
    assert!(status == 1 && error.contains("only its line ends differ"), "{error}");
}

/// Windows is particular about replacing a file that is open.
#[test]
fn a_file_that_an_earlier_plan_has_read_can_be_replaced() {
    let folder = Folder::new();
    folder
        .write("a.csv", "x\n1\n")
        .write("reads.plan", "frame \"a.csv\"; select srs n=1; estimate total of x with none");
    folder.write("writes.plan", "frame units(N=2); derive x = 5; save frame \"a.csv\"; save frame \"b.csv\"");
    let mut session = samplan::Session::new(samplan::Options::new().seed(1));
    let mut compute = |name| session.compute(&samplan::Plan::read(folder.path(name)).unwrap()).unwrap();
    let earlier = compute("reads.plan");
    compute("writes.plan").save().unwrap();
    assert_eq!([&earlier, &compute("reads.plan")].map(|run| run.outcome().estimates[0].estimate), [1.0, 10.0]);
}
