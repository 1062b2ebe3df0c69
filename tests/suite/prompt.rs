//! The interactive prompt, through a pipe and through a pseudo-terminal.

use crate::support::*;

fn piped(folder: &Folder, input: &str) -> (String, String) {
    let output = folder.command(&["repl", "--seed", "7"]).write_stdin(input).output().unwrap();
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_walk_from_a_frame_to_a_saved_plan() {
    let folder = Folder::gallery();
    let input = "frame \"frames/firms.csv\"\n:head 2\nstratify turnover by quantile(L=2)\nselect srs n=40\nestimate mean of investment
        stratify turnover by cuts([1000,\n5000])\n:hist turnover\nselect srs n=9999\nkeep where employees > 1\n:undo\n:plan\n:save new/a.plan\n";
    let (out, err) = piped(&folder, input);
    insta::assert_snapshot!(format!("{out}\n{err}"));
    let again = folder.samplan(&["run", "new/a.plan"]).1;
    assert!(out.contains(again.rsplit("\n\n").next().unwrap()) && out.lines().all(|line| line.chars().count() <= 80));
    let resaved = piped(&folder, ":load new/a.plan\n:save b.plan\n:reset\n:save b.plan\n:undo\n:save b.plan").1;
    let headings: Vec<&str> = resaved.lines().filter(|line| line.starts_with(char::is_alphabetic)).collect();
    assert_eq!(headings, ["W404", "W404"], "{resaved}");
    assert_eq!(folder.samplan(&["run", "b.plan"]).1, again);
    assert!(piped(&folder, ":save b.plan").1.contains("already exists"));
}

#[test]
fn a_labelled_column_is_summarised_with_its_codes() {
    let out = piped(&Folder::meaning(), "frame \"villages.dta\"").0;
    assert!(
        out.contains("labels  6 distinct: Ash (1), Ash (3)") && out.contains("3 distinct: 0 (1), 1 (2), 2 (3)"),
        "{out}"
    );
}

#[test]
fn statements_find_their_place_and_their_stage() {
    let folder = Folder::gallery();
    let input = "frame \"frames/dwellings.csv\"\ncluster area\nselect srs n=10\n:stage\nselect srs n=2\nsave sample \"s.csv\"\nselect srs n=3
        :stage 1\nderive rich = income > 50000\nlet m = 12\nselect srs n=m\nseed 8\n:save a.plan";
    piped(&folder, input);
    let expected = "seed 8\nlet m = 12\nframe \"frames/dwellings.csv\"\nderive rich = income > 50000\ncluster area\nselect srs n=m\nselect srs n=3\nsave sample \"s.csv\"\n";
    assert_eq!(folder.read("a.plan"), expected);
    // A later change does not write the file again.
    assert_eq!(folder.read("s.csv").lines().count(), 21);
}

#[test]
fn the_prompt_and_a_file_follow_one_rule_for_repeats() {
    let folder = Folder::gallery();
    let (frame, select) = ("frame \"frames/firms.csv\"", "select srs n=400");
    let mut repeated = Vec::new();
    for (before, first, second, after) in [
        ("", "keep where assets > 1", "keep where employees > 1", select),
        ("", "take all where assets > 9e4", "take all where employees > 900", select),
        ("", "stratify region", "stratify sector", select),
        ("stratify region", "allocate equal", "allocate proportional", select),
        ("", "order by assets", "order by turnover", "select chromy n=400"),
        ("", "cluster region", "cluster sector", "select srs n=2"),
        ("", "derive z = 1", "derive z = 2", select),
        ("", "let k = 1", "let k = 2", select),
        ("", select, "select srs n=300", ""),
        (select, "adjust nonresponse respondents=assets > 99", "adjust nonresponse respondents=assets > 9", ""),
        (select, "calibrate raking(region)", "calibrate linear(assets)", ""),
        (select, "estimate mean of assets", "estimate total of assets", ""),
    ] {
        let text = format!("{frame}\n{before}\n{first}\n{second}\n{after}\n");
        let (out, err) = piped(&folder, &format!("{text}:plan\n"));
        let shown: Vec<&str> = out
            .lines()
            .filter_map(|line| Some(line.split_once("  ").filter(|_| line.starts_with("  "))?.1.split_once("  ")?.1))
            .collect();
        let place = |statement: &str| shown.iter().position(|line| *line == statement);
        assert!(place(second).is_some() && place(first) < place(second), "{out}{err}");
        // A released script that enters `take all` or `adjust` again must give what it gave.
        let adds_up = folder.attempt(&text).is_ok() && !first.starts_with("take all") && !first.starts_with("adjust");
        assert_eq!(place(first).is_some(), adds_up, "{second}");
        repeated.extend(err.lines().filter(|line| line.starts_with("(adds")).map(str::to_owned));
    }
    assert_eq!(repeated, ["(adds to calibrate raking(region); `:drop 4` removes that)"]);
}

#[cfg(unix)]
#[test]
fn a_terminal_has_completion_history_colour_and_ctrl_c() {
    let folder = Folder::gallery();
    let start = || {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_samplan"));
        command
            .current_dir(folder.path(""))
            .env("SAMPLAN_HISTORY", folder.path("history"))
            .env("TERM", "xterm")
            .env_remove("NO_COLOR");
        rexpect::session::spawn_command(command, Some(60_000)).unwrap()
    };
    // The editor turns bracketed paste on when it is ready for keys.
    let enter = |session: &mut rexpect::session::PtySession, keys: &str, answer: &str| {
        session.exp_string("\u{1B}[?2004h").unwrap();
        session.send(keys).and_then(|_| session.flush()).unwrap();
        session.exp_string(answer).unwrap()
    };
    let mut session = start();
    assert!(enter(&mut session, "fra\t \"frames/firms.c\t\"\r", "2,000 rows").contains("\u{1B}[1;34mframe"));
    enter(&mut session, "select srs n=10%\r", "the statement goes on");
    assert!(enter(&mut session, "\r", "`rate=0.1`").contains("...> "));
    enter(&mut session, "strat\t turno\t by cumr\t(\rL=3)\r", "3 strata");
    // What has been read is not read again.
    std::fs::remove_file(folder.path("frames/firms.csv")).unwrap();
    enter(&mut session, "select sampf\t n=60\r", "n = 60, by sampford");
    enter(&mut session, "evaluate mean of turnover reps=10000000\r", "working");
    session.send_control('c').unwrap();
    session.exp_string("stopped").unwrap();
    enter(&mut session, "half a line\u{3}", "\u{1B}[?2004l");
    assert!(
        enter(&mut session, ":pl\t\r", "4  select sampford n=60\r\n").contains("stratify turnover by cumrootf(L=3)")
    );
    assert!(!enter(&mut session, "estimate total\r", "degrees of freedom").contains("by formula"));
    enter(&mut session, "\u{4}", "\u{1B}[?2004l");
    session.exp_eof().unwrap();
    enter(&mut start(), "\u{1B}[A\r", "`estimate` needs a sample");
}

#[test]
fn a_survey_in_three_stages_can_be_entered_line_by_line() {
    let folder = Folder::copy_of(&root().join("plans/jobs"));
    let plan = folder.read("household.plan");
    let (out, err) = piped(&folder, &format!("{plan}:save entered.plan\n"));
    assert!(!err.contains("replaces") && !err.contains('×'), "{out}{err}");
    assert_eq!(folder.samplan(&["run", "entered.plan"]).1, folder.samplan(&["run", "household.plan"]).1);
}

#[test]
fn every_path_follows_a_plan_that_is_saved_elsewhere() {
    let folder = Folder::new();
    folder
        .write("more.csv", "unit,g\n1,a\n2,a\n3,b\n4,b\n5,b\n")
        .write("out.csv", "unit\n5\n")
        .write("g.csv", "g,total\na,2\nb,2\n");
    let script = "frame units(N=5)\njoin \"more.csv\" on unit\nexclude \"out.csv\" on unit\nselect srs n=4\n\
        let known = \"g.csv\"\ncalibrate raking(g) totals=[known]\n:save new/a.plan";
    piped(&folder, script);
    assert_eq!(folder.read("new/a.plan").matches("\"../").count(), 3);
    assert_eq!(folder.samplan(&["run", "new/a.plan"]).0, 0);
}
