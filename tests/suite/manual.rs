//! The manual: its plans run, the output that it shows is what they print, and its links lead somewhere.
//!
//! A page is run from top to bottom in a copy of `plans/`. With `SAMPLAN_UPDATE=1`, its output is written anew.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::*;

/// The blocks that are in another language. `.ci/bindings` runs those in Python and R on the pages about them.
const OTHER_LANGUAGES: [&str; 11] =
    ["yaml", "python", "r", "stata", "sas", "spss", "rust", "json", "toml", "lua", "text"];

fn pages() -> Vec<PathBuf> {
    let in_docs = files(&root().join("docs")).into_iter().filter(|path| path.extension().unwrap() == "md");
    in_docs.chain([root().join("README.md")]).collect()
}

/// The prose of a page at the even places, and its fenced blocks at the odd ones. A block starts with its label.
fn pieces(text: &str) -> Vec<&str> {
    text.split("\n```").collect()
}

struct Reader {
    folder: Folder,
    current: PathBuf,
    output: String,
    messages: String,
}

impl Reader {
    fn samplan(&mut self, arguments: &[&str], input: &str, should_fail: bool) -> Result<(), String> {
        let finished = self.folder.command(arguments).current_dir(&self.current).write_stdin(input).output().unwrap();
        [self.output, self.messages] =
            [finished.stdout, finished.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let is_as_said = finished.status.code() == Some(should_fail.into());
        is_as_said
            .then_some(())
            .ok_or_else(|| format!("{arguments:?} ends with {}: {}", finished.status, self.messages))
    }

    fn shell(&mut self, line: &str) -> Result<(), String> {
        let line = line.split(" #").next().unwrap().split(" > ").next().unwrap();
        let words = shlex::split(line).unwrap();
        match Vec::from_iter(words.iter().map(String::as_str))[..] {
            ["cd", folder] => self.current.push(folder),
            ["samplan", ref arguments @ ..] => self.samplan(arguments, "", false)?,
            _ => {}
        }
        Ok(())
    }

    /// Does what a block says, and returns what its body should be.
    fn follow(&mut self, label: &str, body: &str) -> Result<String, String> {
        let (kind, argument) = label.split_once(' ').unwrap_or((label, ""));
        match kind {
            "csv" if argument.is_empty() => {}
            "csv" => fs::write(self.current.join(argument), format!("{body}\n")).unwrap(),
            "plan" => {
                let name = if argument.ends_with(".plan") { argument } else { "example.plan" };
                fs::write(self.current.join(name), format!("{body}\n")).unwrap();
                self.samplan(&["run", name], "", argument == "fails").map_err(|error| format!("{body}\n{error}"))?;
            }
            "prompt" => self.samplan(&["repl", "--seed", "2027"], &format!("{body}\n"), false)?,
            "sh" => body.lines().try_for_each(|line| self.shell(line))?,
            "output" | "messages" => {
                let printed = if kind == "output" { &self.output } else { &self.messages };
                let is_wanted = |table: &&str| {
                    argument.split('|').any(|words| table.lines().next().unwrap_or("").contains(words.trim()))
                };
                let tables: Vec<&str> = printed.trim_matches('\n').split("\n\n").filter(is_wanted).collect();
                return Some(tables.join("\n\n")).filter(|text| !text.is_empty()).ok_or(format!("`{label}` is empty"));
            }
            _ if OTHER_LANGUAGES.contains(&kind) => {}
            _ => return Err(format!("a block has the unknown label `{label}`")),
        }
        Ok(body.to_owned())
    }
}

fn check(page: &Path) -> Result<(), String> {
    let (folder, text) = (Folder::gallery(), fs::read_to_string(page).unwrap());
    let mut reader = Reader { current: folder.path(""), folder, output: String::new(), messages: String::new() };
    let mut current: Vec<String> = Vec::new();
    for (place, piece) in pieces(&text).into_iter().enumerate() {
        if place % 2 == 0 {
            if piece.contains("\n\n    ") {
                return Err("an indented block is not run, so give it a fence and a label".to_owned());
            }
            current.push(piece.to_owned());
        } else {
            let (label, body) = piece.split_once('\n').unwrap_or((piece, ""));
            current.push(format!("{label}\n{}", reader.follow(label, body)?));
        }
    }
    if std::env::var_os("SAMPLAN_UPDATE").is_some() {
        fs::write(page, current.join("\n```")).unwrap();
        return Ok(());
    }
    match current.iter().zip(pieces(&text)).find(|(now, shown)| now != shown) {
        Some((now, _)) => Err(format!("the program now prints this; SAMPLAN_UPDATE=1 writes it into the page:\n{now}")),
        None => Ok(()),
    }
}

#[test]
fn every_plan_runs_and_prints_what_the_manual_shows() {
    let failure = |page: &PathBuf| check(page).err().map(|error| format!("{}: {error}", page.display()));
    let failures: Vec<String> = pages().iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

fn prose(page: &Path) -> String {
    pieces(&fs::read_to_string(page).unwrap()).into_iter().step_by(2).collect()
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches('#').trim().chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        String::from_iter(kept).to_lowercase().replace(' ', "-")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere_and_every_page_is_in_the_readme() {
    let (mut dead, mut in_readme) = (Vec::new(), Vec::new());
    for page in pages() {
        let text = prose(&page);
        let targets = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.starts_with("https://")) {
            let (path, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if path.is_empty() { page.clone() } else { page.with_file_name(path) };
            if !file.exists() || !(anchor.is_empty() || anchors(&file).iter().any(|found| found == anchor)) {
                dead.push(format!("{}: {target}", page.display()));
            }
            in_readme.extend(page.ends_with("README.md").then_some(file));
        }
    }
    assert!(dead.is_empty(), "{}", dead.join("\n"));
    for page in pages().iter().filter(|page| !page.ends_with("README.md")) {
        assert!(in_readme.contains(page), "the README does not list {}", page.display());
    }
}

#[test]
fn every_guide_begins_with_a_plan_and_its_output() {
    for page in files(&root().join("docs/guides")) {
        let text = fs::read_to_string(&page).unwrap();
        let first_blocks: Vec<&str> = pieces(&text).into_iter().skip(1).step_by(2).take(6).collect();
        assert!(first_blocks.iter().any(|block| block.starts_with("output")), "{}", page.display());
    }
}

#[test]
fn the_help_on_a_statement_has_its_options_an_example_and_the_calls_of_other_programs() {
    let (folder, catalogue) = (Folder::new(), fs::read_to_string(root().join("src/catalogue/statements.rs")).unwrap());
    let entries: Vec<&str> = catalogue.split(" => entry(").skip(1).collect();
    assert_eq!(entries.len(), files(&root().join("help")).len());
    for entry in entries {
        let (head, rest) = entry.split_once("help!(\"").unwrap();
        let word = rest.split('"').next().unwrap();
        let text = fs::read_to_string(root().join(format!("help/{word}.md"))).unwrap();
        for option in
            head.rsplit('"').nth(1).unwrap().replace('\\', "").split_whitespace().map(|name| name.trim_end_matches('?'))
        {
            let wanted =
                if option == "READING" { "files.md#reading-options".to_owned() } else { format!("`{option}=") };
            assert!(text.contains(&wanted), "help/{word}.md lacks {wanted}");
        }
        let example = text.split_once("```plan").unwrap().1.lines().nth(1).unwrap();
        let shown = folder.samplan(&["help", if word == "listing" { "frame" } else { word }]).1;
        assert!(shown.contains(example) && shown.contains("In R") && shown.contains("Stata"), "{shown}");
        assert!(!shown.contains("```") && !shown.contains("]("), "{shown}");
    }
}

#[test]
fn the_readme_shows_the_plan_that_its_first_command_runs() {
    let [readme, plan] = ["README.md", "plans/first.plan"].map(|name| fs::read_to_string(root().join(name)).unwrap());
    assert!(readme.contains(&format!("```plan\n{plan}```")) && readme.contains("cargo run -- run plans/first.plan"));
}

#[test]
fn help_leads_from_the_words_of_other_programs_to_ours() {
    for (word, statement) in [("sort", "order by"), ("poststratify", "calibrate "), ("rake", "calibrate ")] {
        assert!(samplan::workbench::help::topic(word).unwrap().starts_with(statement), "{word}");
    }
}
