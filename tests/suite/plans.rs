//! The shipped plans and frames, the frozen draws, and the help on every word.

use samplan::{Options, Plan, Session};

use crate::support::*;

fn in_repository(arguments: &[&str]) {
    let output = Folder::new().command(arguments).current_dir(root()).output().unwrap();
    assert!(
        output.status.success(),
        "{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
}

fn plans_in(folder: &std::path::Path) -> Vec<std::path::PathBuf> {
    files(folder).into_iter().filter(|path| path.extension().unwrap() == "plan").collect()
}

#[test]
fn every_plan_is_formatted_and_matches_its_snapshot() {
    in_repository(&["fmt", "--check", "plans"]);
    in_repository(&["test", "plans"]);
}

#[test]
fn the_frames_are_what_their_plans_generate() {
    let gallery = Folder::gallery();
    for path in plans_in(&gallery.path("frames")) {
        let (outcome, name) = (
            succeed(Session::new(Options::new()).run(&Plan::read(&path).unwrap())),
            path.file_stem().unwrap().display(),
        );
        let mut made = gallery.read(&format!("frames/{}", outcome.saved[0]));
        if outcome.saved[0].ends_with("answers.csv") {
            let respondents =
                made.lines().filter(|line| !line.ends_with(",0,0")).map(|line| line.split(',').collect::<Vec<_>>());
            made = respondents.map(|cells| format!("{},{}\n", cells[0], cells[7])).collect();
        }
        assert!(made == gallery.read(&format!("frames/{name}.csv")), "{name}.csv is not what its plan generates");
    }
}

/// A job's files hold some columns of what the plans beside them save, without the rows of the absent.
#[test]
fn the_data_of_the_jobs_are_what_their_plans_generate() {
    let folder = Folder::copy_of(&root().join("plans/jobs/data"));
    let mut compared = 0;
    for path in plans_in(&folder.path("")) {
        for saved in succeed(Session::new(Options::new()).run(&Plan::read(&path).unwrap())).saved {
            let name = saved.strip_prefix("out/").unwrap();
            let name = if folder.path(name).exists() { name.to_owned() } else { name.replace(".csv", ".jsonl") };
            let table = |text: String| {
                let mut reader = csv::Reader::from_reader(text.as_bytes());
                reader.deserialize().map(Result::unwrap).collect::<Vec<std::collections::BTreeMap<String, String>>>()
            };
            let (kept, mut made) = (table(folder.saved(&format!("frame \"{name}\""))), table(folder.read(&saved)));
            made.retain(|row| row.get("absent").is_none_or(|absent| absent == "false"));
            for row in &mut made {
                row.retain(|column, _| kept[0].contains_key(column));
            }
            assert!(made == kept, "{name} is not what its plan generates");
            compared += 1;
        }
    }
    assert_eq!(compared, 28);
}

/// A failure here means that a seed draws another sample than it did. Mend the code, and never the lock.
#[test]
fn the_frozen_draws_verify_on_one_and_two_threads() {
    let plans = plans_in(&root().join("tests/frozen"));
    for (plan, threads) in plans.iter().flat_map(|plan| [(plan, "1"), (plan, "2")]) {
        in_repository(&["verify", plan.to_str().unwrap(), "--threads", threads]);
    }
    let locks: String =
        plans.iter().map(|plan| std::fs::read_to_string(plan.with_added_extension("lock")).unwrap()).collect();
    for (topic, noun) in [("selection", "selection method"), ("allocation", "allocation rule"), ("cuts", "cut")] {
        let help = Folder::new().samplan(&["help", topic]).1;
        let entries: Vec<&str> = help.lines().filter(|line| line.ends_with(&format!("({noun})"))).collect();
        assert!(entries.len() > 8);
        for name in entries.iter().map(|line| line.split(['(', ' ']).next().unwrap()) {
            assert!(locks.contains(&format!("\"{noun} {name}\"")), "{name} has no frozen draw");
        }
    }
}

#[test]
fn every_word_has_help_and_is_in_the_manual_and_the_editor_grammar() {
    let (folder, read) = (Folder::new(), |path: &str| std::fs::read_to_string(root().join(path)).unwrap());
    let (overview, grammar) = (folder.samplan(&["help"]).1, read("grammar/samplan.tmLanguage.json"));
    assert!(serde_json::from_str::<serde_json::Value>(&grammar).unwrap()["patterns"].is_array());
    let words = overview
        .split("\nstatements\n")
        .nth(1)
        .unwrap()
        .lines()
        .filter(|line| line.starts_with(' '))
        .flat_map(|line| line.split(','));
    for word in words.map(str::trim).filter(|word| !word.is_empty()) {
        assert!(folder.samplan(&["help", word]).1.starts_with(word), "{word} has no help");
        assert!(grammar.split(['(', '|', ')']).any(|known| known == word), "{word} is not in the editor grammar");
    }
    let reference = folder.samplan(&["help", "--markdown"]).1;
    assert!(read("docs/reference.md") == reference, "run `samplan help --markdown > docs/reference.md`");
}

/// A new word must be run by a plan of the property test, and a method must have its formula in the manual.
#[test]
fn every_method_statistic_and_statement_is_exercised_and_described() {
    let read = |path: &str| std::fs::read_to_string(root().join(path)).unwrap();
    let (exercised, methods) = (read("tests/suite/exercise.rs"), read("docs/methods.md"));
    let completer = samplan::workbench::Draft::new("", None).completer(&mut Session::new(Options::new()));
    for lead in ["", "select ", "estimate ", "calibrate "] {
        for word in completer.complete(lead).candidates.iter().map(|candidate| &candidate.text) {
            let needs_no_run = ["seed", "let", "save"].contains(&word.as_str());
            let is_run = [' ', '('].iter().any(|end| exercised.contains(&format!("{lead}{word}{end}")));
            assert!(is_run || needs_no_run, "`{lead}{word}` is not in exercise.rs");
            assert!(lead.is_empty() || methods.to_lowercase().contains(word), "`{word}` is not in docs/methods.md");
        }
    }
}
