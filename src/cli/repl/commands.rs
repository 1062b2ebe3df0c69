//! The commands of the prompt, which start with a colon.

use std::path::{Path, PathBuf};

use super::Repl;
use crate::Plan;
use crate::cli::terminal::{Failure, print, style, write};
use crate::diagnostic::wording::{printable, suggest};
use crate::frame::locate;
use crate::workbench::script::{Script, rebased};
use crate::workbench::{help, preview};

pub const COMMANDS: [(&str, &str); 13] = [
    (":help [WORD]", "explain a word of the language, or a code"),
    (":plan", "show the plan so far"),
    (":undo", "take back the last change"),
    (":drop LINE", "remove the statement on that line of :plan"),
    (":stage [N]", "start a further stage, or go back to stage N"),
    (":columns", "summarise the columns"),
    (":head [N]", "show the first rows"),
    (":hist COL", "show a histogram, with the stratum boundaries"),
    (":explain", "show the execution graph"),
    (":load PATH", "go on from a saved plan"),
    (":save PATH", "save the plan; :save! replaces another file"),
    (":reset", "start again"),
    (":quit", "leave, as Ctrl-D does"),
];

const INTRODUCTION: &str = "Enter statements one at a time. Entering one again replaces it. Tab completes.

  frame \"firms.csv\"
  stratify region, turnover by optimal(L=3)
  select srs n=200
  estimate total of turnover by region
";

fn refusal(text: impl Into<String>) -> Failure {
    Failure::Other(text.into())
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

impl Repl {
    pub(super) fn command(&mut self, entry: &str) -> Result<(), Failure> {
        let (name, argument): (&str, &str) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let argument: &str = argument.trim().trim_matches(['"', '`']);
        let number = || {
            argument
                .parse::<usize>()
                .ok()
                .filter(|&number| number > 0)
                .ok_or_else(|| refusal(format!("{name} takes a whole number")))
        };
        match (name, argument) {
            (":help", "") => print(&format!(
                "{INTRODUCTION}\n{}\n{}",
                COMMANDS.map(|(form, job)| format!("  {form:14}{job}\n")).concat(),
                help::overview()
            )),
            (":help", word) => print(&help::topic(word).map_err(refusal)?),
            (":plan", _) => print(
                &self
                    .script
                    .text()
                    .lines()
                    .zip(1..)
                    .map(|(line, number)| format!("{number:>3}  {}\n", printable(line)))
                    .collect::<String>(),
            ),
            (":undo", _) => self.undo(),
            (":drop", _) => self.drop_line(number()?),
            (":stage", "") => self.go_to_stage(self.script.stages() + 1),
            (":stage", _) => self.go_to_stage(number()?),
            (":columns", _) => print(&preview::columns(&self.run, style())?),
            (":head", _) => print(&preview::head(&self.run, if argument.is_empty() { 6 } else { number()? }, style())?),
            (":hist" | ":load", "") => {
                Err(refusal(format!("{name} needs {}", if name == ":hist" { "a column" } else { "a path" })))
            }
            (":hist", column) => print(&preview::histogram(&self.run, column)?),
            (":explain", _) => print(&self.watched.session.explain(&Plan::parse(&self.script.text())?)?.to_string()),
            (":load", path) => self.load(&locate(Path::new(""), path)),
            (":save" | ":save!", path) => self.save(
                Some(path).filter(|path| !path.is_empty()).map(|path| locate(Path::new(""), path)),
                name == ":save!",
            ),
            (":reset", _) => self.change(self.first.clone(), &[]).and_then(|()| print("the plan is empty again")),
            _ => Err(refusal(format!(
                "unknown command {}; {}",
                printable(name),
                suggest(name, &COMMANDS.map(|command| command.0.split(' ').next().unwrap_or("")))
            ))),
        }
    }

    fn undo(&mut self) -> Result<(), Failure> {
        let earlier: Script = self.history.last().cloned().ok_or_else(|| refusal("there is nothing to undo"))?;
        self.show(earlier, &[])?;
        self.history.pop();
        print("undone")
    }

    fn drop_line(&mut self, number: usize) -> Result<(), Failure> {
        let (mut script, text): (Script, String) = (self.script.clone(), self.script.text());
        let start: usize = text.split_inclusive('\n').take(number - 1).map(str::len).sum();
        let line: usize = (0..script.lines.len())
            .find(|&line| script.range(line).contains(&start))
            .ok_or_else(|| refusal(format!("there is no statement on line {number}")))?;
        let dropped: String = script.lines.remove(line).text;
        script.stage = script.stage.min(script.stages());
        self.change(script, &[]).and_then(|()| print(&format!("dropped {}", printable(dropped.trim_end()))))
    }

    fn go_to_stage(&mut self, number: usize) -> Result<(), Failure> {
        if number > self.script.stages() + 1 || self.script.stages() == 0 {
            return Err(refusal("a stage must have its `select` before the next can start"));
        }
        self.script.stage = number - 1;
        print(&format!("design statements now go to stage {number}"))
    }

    fn load(&mut self, path: &Path) -> Result<(), Failure> {
        let mut script: Script = Script::parse(&rebased(&Plan::read(path)?.formatted(), folder(path), Path::new("")));
        if script.lines.iter().all(|line| line.role != "seed") {
            self.first.lines.iter().for_each(|seed| drop(script.enter(seed.clone())));
        }
        self.change(script, &[])?;
        self.file = Some(path.to_owned());
        Ok(())
    }

    fn save(&mut self, path: Option<PathBuf>, replaces: bool) -> Result<(), Failure> {
        let path: PathBuf =
            path.or(self.file.clone()).ok_or_else(|| refusal(":save needs a path, such as survey.plan"))?;
        let name: String = printable(&path.display().to_string());
        if self
            .run
            .checked
            .inputs
            .iter()
            .flat_map(|input| &input.path)
            .any(|input| same_file::is_same_file(input, &path).unwrap_or(false))
        {
            return Err(refusal(format!("{name} is an input of the plan; save under another name")));
        }
        if path.exists() && !replaces && self.file.as_ref() != Some(&path) {
            return Err(refusal(format!("{name} already exists; `:save! {name}` replaces it")));
        }
        write(&path, &rebased(&self.script.text(), Path::new(""), folder(&path)))?;
        self.file = Some(path);
        print(&format!("saved {name}"))
    }
}
