//! What changes with size: the quick ways give the plain results, and long or large work says so.

use std::fmt::Write;

use crate::support::*;

const RAKED: &str = "frame units(N=40000); derive y = gamma(2, 5) + unit % 4; stratify unit % 3; select srs n=4000
    calibrate raking(factor(unit % 4), factor(unit % 5))";

#[test]
fn many_domains_have_the_errors_that_each_has_alone() {
    let design = "frame units(N=200000); derive x = gamma(3, 2); derive y = x + normal(0, 2); select srs n=30000
        adjust nonresponse by unit % 2 respondents=unit % 7 > 1; calibrate linear(x, factor(unit % 5))";
    let alone: String = (0..3).map(|own| format!("; estimate total of y where unit % 41 == {own}")).collect();
    let rows = run(&format!("{design}; estimate total of y by unit % 41{alone}")).estimates;
    for (together, alone) in rows.iter().zip(&rows[41..]) {
        assert_close(together.se.unwrap(), alone.se.unwrap(), 1e-10);
        assert_eq!((together.df, together.caution), (alone.df, alone.caution));
    }
}

#[test]
fn categories_and_statements_share_their_replicates() {
    for method in ["bootstrap(40)", "jackknife"] {
        let by = format!("by unit % 2 with {method}");
        let all = format!("{RAKED}; estimate proportion of classes(y, [8, 15]) {by}; estimate mean of y {by}");
        let together = run(&format!("{all}; estimate mean of y with bootstrap(30)")).estimates;
        for (statement, places) in [
            (format!("proportion of y <= 8 {by}"), &[0, 3][..]),
            (format!("proportion of y > 15 {by}"), &[2, 5]),
            (format!("mean of y {by}"), &[6, 7]),
            ("mean of y with bootstrap(30)".to_owned(), &[8]),
        ] {
            for (alone, &place) in run(&format!("{RAKED}; estimate {statement}")).estimates.iter().zip(places) {
                assert_close(together[place].se.unwrap(), alone.se.unwrap(), 1e-9);
            }
        }
    }
}

#[test]
fn ids_in_a_large_file_are_the_clusters_that_their_texts_are() {
    let folder = Folder::new();
    let mut rows = String::from("household,filler\n");
    for person in 0..40_000_u64 {
        writeln!(rows, "{},some text to make it long", (person * 2 / 3 * 7_919) % 1_000_003).unwrap();
    }
    let design = "cluster household; select srs n=50; select srs n=1";
    // With `missing=` every cell is read as text.
    let same = |file: &str| {
        let [quick, plain] =
            ["", "missing=\"none\""].map(|own| folder.run(&format!("frame \"{file}\" {own}; {design}")));
        assert_eq!((&quick.sample.rows, sizes(&quick)), (&plain.sample.rows, sizes(&plain)));
        sizes(&quick)[0].0
    };
    folder.write("plain.csv", &rows).write("padded.csv", format!("{rows}07919,a late one that is written otherwise\n"));
    assert_eq!([same("plain.csv"), same("padded.csv")], [26_667, 26_668]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_plan_that_cannot_fit_says_what_needs_how_much() {
    let folder = Folder::new();
    folder.write("old.csv", "as it was");
    let within_limit = |plan: &str| {
        let script = "ulimit -v 600000; exec \"$0\" run --seed=1 --threads=2 -e \"$1\"";
        let mut command = std::process::Command::new("sh");
        let output =
            command.current_dir(folder.path("")).args(["-c", script, env!("CARGO_BIN_EXE_samplan"), plan]).output();
        let output = output.unwrap();
        let words = String::from_utf8(output.stderr).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
        (output.status.code(), words.replace("│ ", ""))
    };
    let (status, error) = within_limit("frame units(N=100000000); select srs n=5; estimate mean of unit");
    assert!(
        status == Some(1) && error.contains("needs at least 800 MB for `unit`, and `ulimit -v` allows 614 MB"),
        "{error}"
    );
    let (status, error) = within_limit("frame units(N=100000000); derive y = normal(0, 1); save frame \"old.csv\"");
    assert!(
        status == Some(1) && error.contains("800 MB more was needed") && error.contains("for `derive y ="),
        "{error}"
    );
    assert_eq!(folder.read("old.csv"), "as it was");
    assert_eq!(within_limit("frame units(N=100000); select srs n=5; estimate mean of unit").0, Some(0));
}

/// The frame arrives through a pipe that stays open, so the work lasts for as long as the test wants.
#[cfg(unix)]
#[test]
fn work_that_tells_no_steps_shows_on_a_terminal_too() {
    let folder = Folder::new();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("slow.csv")).status().unwrap().success());
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_samplan"));
    command.current_dir(folder.path("")).env("TERM", "xterm");
    command.args(["run", "--seed=1", "-e", "frame \"slow.csv\"; select srs n=2"]);
    let mut session = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
    session.exp_string("working: check the plan").unwrap();
    folder.write("slow.csv", "x\n1\n2\n3\n");
    session.exp_string("n = 2").unwrap();
}

#[test]
fn a_program_is_told_of_each_piece_of_work() {
    let told = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let list = told.clone();
    let options = samplan::Options::new().seed(1).announce(move |work| list.lock().unwrap().push(work.to_owned()));
    succeed(attempt(options, "frame units(N=100); select srs n=5; estimate mean of unit"));
    let told = told.lock().unwrap();
    let place = |start: &str| told.iter().position(|work| work.starts_with(start)).unwrap();
    assert!(place("read the frame") < place("draw srs") && place("draw srs") < place("estimate mean of unit"));
}
