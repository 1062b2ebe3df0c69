//! The interactive prompt, through a pipe and through a pseudo-terminal.

use samplan::workbench::{Prompt, Said};
use samplan::{Options, Plan, Session};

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
    assert!(headings.is_empty(), "{resaved}");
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
        let adds_up = folder.attempt(&text).is_ok();
        assert_eq!(place(first).is_some(), adds_up, "{second}");
        repeated.extend(err.lines().filter(|line| line.starts_with("(adds")).map(str::to_owned));
    }
    let expected = [
        "(adds to take all where assets > 9e4; `:drop 3` removes the earlier statement)",
        "(adds to adjust nonresponse respondents=assets > 99; `:drop 4` removes the earlier statement)",
        "(adds to calibrate raking(region); `:drop 4` removes the earlier statement)",
    ];
    assert_eq!(repeated, expected);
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
    enter(&mut session, "select srs n=10%\r", "the statement continues");
    assert!(enter(&mut session, "\r", "`rate=0.1`").contains("...> "));
    enter(&mut session, "strat\t turno\t by cumr\t(\rL=3)\r", "3 strata");
    // What has been read is not read again.
    std::fs::rename(folder.path("frames/firms.csv"), folder.path("away.csv")).unwrap();
    enter(&mut session, "select sampf\t n=60\r", "n = 60, by sampford");
    // On a busy machine the work may be slow to stop. It is then given up, and the file is read again.
    std::fs::rename(folder.path("away.csv"), folder.path("frames/firms.csv")).unwrap();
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

/// The statements of a plan other than its seed, without comments.
fn statements(text: &str) -> Vec<String> {
    let formatted = Plan::parse(text).unwrap().formatted();
    let bare = formatted.lines().map(|line| line.split('#').next().unwrap().trim().to_owned());
    bare.filter(|line| !line.is_empty() && !line.starts_with("seed")).collect()
}

#[test]
fn every_shipped_plan_gives_the_results_of_run_when_it_is_entered_line_by_line() {
    let folder = Folder::gallery();
    let is_plan = |path: &std::path::PathBuf| {
        path.extension().unwrap() == "plan" && !path.parent().unwrap().ends_with("standards")
    };
    for path in files(&folder.path("")).into_iter().filter(is_plan) {
        let text = std::fs::read_to_string(&path).unwrap();
        let home = path.parent().unwrap();
        let outcome = succeed(Session::new(Options::new()).run(&Plan::read(&path).unwrap()));
        let take =
            |name: &String| std::fs::read(home.join(name)).inspect(|_| std::fs::remove_file(home.join(name)).unwrap());
        let saved = Vec::from_iter(outcome.saved.iter().map(|name| take(name).unwrap()));

        let mut prompt = folder.command(&["repl"]);
        let output = prompt.current_dir(home).write_stdin(format!("{text}:save! entered.txt\n")).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.success() && !err.contains("(moved") && !err.contains("(replaces"), "{path:?}: {err}");
        assert_eq!(statements(&std::fs::read_to_string(home.join("entered.txt")).unwrap()), statements(&text));
        // The line of the frame has the prompt's seed, and the saved files are named one at a time.
        for line in outcome.to_string().lines().filter(|line| !line.starts_with("saved") && !line.starts_with("frame"))
        {
            assert!(out.contains(line), "{path:?} lacks {line}:\n{out}");
        }
        for (name, content) in outcome.saved.iter().zip(saved) {
            let entered = take(name).unwrap();
            // A report also has the name and the comments of its plan, so its tables are compared.
            let cells = |page: &[u8]| {
                Vec::from_iter(
                    String::from_utf8_lossy(page)
                        .split("<td")
                        .skip(1)
                        .map(|cell| cell.lines().next().unwrap_or("").to_owned()),
                )
            };
            if name.ends_with(".html") {
                assert_eq!(cells(&entered), cells(&content), "{name}");
            } else {
                assert!(entered == content, "{name}");
            }
        }
    }
}

/// The statements of the plan after these entries, and the notes about where they went.
fn entered(entries: &[&str]) -> (String, Vec<String>) {
    let mut session = Session::new(Options::new());
    let mut prompt = Prompt::new(&Options::new().seed(1)).unwrap();
    let mut notes = Vec::new();
    for entry in entries {
        let reply = prompt.enter(&mut session, entry);
        assert!(!reply.failed, "{entry}: {reply:?}");
        let asides =
            reply.said.into_iter().filter_map(|said| if let Said::Aside(text) = said { Some(text) } else { None });
        notes.extend(asides.filter(|text| text.starts_with('(')));
    }
    let Said::Answer(plan) = &prompt.enter(&mut session, ":plan").said[0] else { panic!() };
    (Vec::from_iter(plan.lines().skip(1).map(|line| &line[5..])).join("; "), notes)
}

#[test]
fn statements_that_are_valid_in_the_order_entered_stay_in_it() {
    let start = "frame units(N=60); derive g = unit % 6";
    for rest in [
        "cluster g; select srs n=3; select srs n=2",
        "select srs n=9; estimate mean of unit; calibrate linear(unit); estimate mean of unit",
        "select srs n=9; derive share = unit/mean(unit); let k = 2; trim max=k*mean; adjust nonresponse respondents=g > 0",
        "take all where unit > 58; take all where unit < 2; order by g; stratify g; select systematic n=20",
        "select srs n=9; estimate total of unit; evaluate total of unit; extend n=3; estimate total of unit",
    ] {
        let plan = format!("{start}; {rest}");
        assert_eq!(entered(&Vec::from_iter(plan.split("; "))).0, plan);
        assert_eq!(entered(&[&plan]), (plan.clone(), vec![]));
        assert_eq!(entered(&["frame units(N=5); select srs n=2", &plan]).0, plan);
    }
}

#[test]
fn a_statement_that_is_moved_takes_its_definitions_along_and_says_so() {
    let entries = [
        "frame units(N=60)",
        "select srs n=9",
        "let k = 3",
        "derive z = 1",
        "derive g = unit % k",
        "stratify g",
        "select srs n=8",
    ];
    let (plan, notes) = entered(&entries);
    assert_eq!(plan, "frame units(N=60); let k = 3; derive g = unit % k; stratify g; select srs n=8; derive z = 1");
    let expected = [
        "(moved above select srs n=9, since it is not valid at the end of the plan)",
        "(moved let k = 3 up too, since it is needed there)",
        "(moved derive g = unit % k up too, since it is needed there)",
        "(replaces select srs n=9)",
    ];
    assert_eq!(notes, expected);
    let (plan, notes) = entered(&[
        "frame units(N=60); cluster unit % 6; select srs n=3",
        "select srs n=2",
        ":undo",
        ":stage 1",
        "select srs n=2",
    ]);
    assert_eq!(plan, "frame units(N=60); cluster unit % 6; select srs n=2");
    assert!(notes[0].starts_with("(starts stage 2") && notes[1] == "(replaces select srs n=3)", "{notes:?}");
}

#[test]
fn a_later_seed_and_later_estimates_reach_the_files_as_they_do_in_a_run() {
    let folder = Folder::new();
    let plan = "frame units(N=90)\nselect srs n=9\nsave sample \"s.csv\"\nsave report \"r.html\"\nseed 3\nestimate median of unit\n";
    piped(&folder, plan);
    let sample = folder.read("s.csv");
    assert!(folder.read("r.html").contains("median"));
    assert_eq!(folder.write("a.plan", plan).samplan(&["run", "a.plan"]).0, 0);
    assert_eq!(folder.read("s.csv"), sample);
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
