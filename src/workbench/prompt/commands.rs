//! The commands of the prompt, which start with a colon.

use std::path::{Path, PathBuf};

use super::paths::rebased;
use super::script::Script;
use super::{Prompt, Refusal, Said, Turn, preview};
use crate::catalogue::{Family, Keyword};
use crate::diagnostic::{printable, suggest};
use crate::frame::locate;
use crate::session::Plan;
use crate::workbench::completion::{Candidate, Completer, Completions};
use crate::workbench::help;

const COMMANDS: [(&str, &str); 13] = [
    (":help [WORD]", "explain a word of the language, or a code"),
    (":plan", "show the plan so far"),
    (":undo", "undo the last change"),
    (":drop LINE", "remove the statement on that line of :plan"),
    (":stage [N]", "start the next stage, or go back to change stage N"),
    (":columns", "summarise the columns"),
    (":head [N]", "show the first rows"),
    (":hist COL", "show a histogram, with the stratum boundaries"),
    (":explain", "show the execution graph"),
    (":load PATH", "continue from a saved plan"),
    (":save PATH", "save the plan; :save! overwrites an existing file"),
    (":reset", "start again"),
    (":quit", "leave, as Ctrl-D does"),
];

const INTRODUCTION: &str =
    "Enter statements one at a time. They mean what they do in a file. One that is not valid at the end of the
plan is moved up, or replaces the statement that it repeats. Tab completes.

  frame \"firms.csv\"
  stratify region, turnover by optimal(L=3)
  select srs n=200
  estimate total of turnover by region
";

fn refusal(text: impl Into<String>) -> Refusal {
    Refusal::Other(text.into())
}

fn names() -> Vec<&'static str> {
    COMMANDS.iter().filter_map(|(form, _)| form.split(' ').next()).collect()
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

impl Prompt {
    /// As [`Completer::complete`], and for commands too.
    pub fn complete(completer: &Completer, before: &str) -> Completions {
        let Some(command) = before.strip_prefix(':') else { return completer.complete(before) };
        let plain =
            |words: Vec<&str>, kind: &'static str| words.iter().map(|word| Candidate::plain(word, kind)).collect();
        let (typed, mut candidates) = match command.split_once(' ') {
            None => (before, plain(names(), "command")),
            Some(("load" | "save" | "save!", typed)) => (typed, completer.paths(typed)),
            Some(("help", typed)) => {
                (typed, plain(Family::ALL.into_iter().flat_map(Family::names).collect(), "keyword"))
            }
            Some((_, typed)) => (typed, plain(completer.columns.iter().map(String::as_str).collect(), "column")),
        };
        candidates.retain(|candidate| candidate.text.starts_with(typed) && !candidate.text.contains(char::is_control));
        Completions { start: before.len() - typed.len(), candidates }
    }
}

impl Turn<'_> {
    pub(super) fn command(&mut self, entry: &str) -> Result<(), Refusal> {
        let (name, argument) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let argument = argument.trim().trim_matches(['"', '`']);
        let whole: Option<usize> = argument.parse().ok().filter(|&number| number > 0);
        let number = || whole.ok_or_else(|| refusal(format!("{name} takes a whole number")));
        let path: Option<PathBuf> = (!argument.is_empty()).then(|| locate(Path::new(""), argument));
        let Prompt { script, run, style, seed, .. } = &*self.prompt;
        let answer: String = match (name, argument) {
            (":help", "") => {
                let commands = COMMANDS.map(|(form, job)| format!("  {form:14}{job}\n")).concat();
                format!("{INTRODUCTION}\n{commands}\n{}", help::overview())
            }
            (":help", word) => help::topic(word).map_err(refusal)?,
            (":plan", _) => {
                script.text().lines().zip(1..).map(|(line, at)| format!("{at:>3}  {}\n", printable(line))).collect()
            }
            (":undo", _) => self.undo()?,
            (":drop", _) => self.drop_line(number()?)?,
            (":stage", "") => self.go_to_stage(script.stages() + 1)?,
            (":stage", _) => self.go_to_stage(number()?)?,
            (":columns", _) => preview::columns(run, *style)?,
            (":head", _) => preview::head(run, if argument.is_empty() { 6 } else { number()? }, *style)?,
            (":hist", "") => return Err(refusal(":hist needs a column")),
            (":hist", column) => preview::histogram(run, column)?,
            (":explain", _) => self.session.explain(&Plan::parse(&script.text())?)?.to_string(),
            (":load" | ":save" | ":save!", _) if self.session.options.storage.is_forbidden() => {
                return Err(refusal(format!("{name} needs a file, and files are forbidden here")));
            }
            (":load", _) => return self.load(&path.ok_or_else(|| refusal(":load needs a path"))?),
            (":save" | ":save!", _) => self.save(path, name == ":save!")?,
            (":reset", _) => {
                self.change(Script::seeded(&seed.clone()), &[]).map(|()| "the plan is empty again".to_owned())?
            }
            _ => return Err(refusal(format!("unknown command {}; {}", printable(name), suggest(name, &names())))),
        };
        self.said.push(Said::Answer(answer));
        Ok(())
    }

    fn undo(&mut self) -> Result<String, Refusal> {
        let earlier: Script = self.prompt.history.last().cloned().ok_or_else(|| refusal("there is nothing to undo"))?;
        self.show(earlier, &[])?;
        self.prompt.history.pop();
        Ok("undone".to_owned())
    }

    fn drop_line(&mut self, number: usize) -> Result<String, Refusal> {
        let mut script = self.prompt.script.clone();
        let start: usize = script.text().split_inclusive('\n').take(number - 1).map(str::len).sum();
        let line: Option<usize> = (0..script.lines.len()).find(|&line| script.range(line).contains(&start));
        let line: usize = line.ok_or_else(|| refusal(format!("there is no statement on line {number}")))?;
        let dropped: String = script.lines.remove(line).text;
        script.stage = script.stage.min(script.stages());
        script.is_as_entered = false;
        self.change(script, &[])?;
        Ok(format!("dropped {}", printable(dropped.trim_end())))
    }

    fn go_to_stage(&mut self, number: usize) -> Result<String, Refusal> {
        let script = &mut self.prompt.script;
        if number > script.stages() + 1 || script.stages() == 0 {
            return Err(refusal("a stage must have its `select` before the next can start"));
        }
        script.stage = number - 1;
        script.revised = (number <= script.stages()).then_some(script.stage);
        Ok(format!("design statements now go to stage {number}"))
    }

    fn load(&mut self, path: &Path) -> Result<(), Refusal> {
        let storage = &self.session.options.storage;
        let text: String = Plan::read_from(storage, path)?.formatted();
        let mut script = Script::parse(&rebased(storage, &text, folder(path), Path::new("")));
        if script.lines.iter().all(|line| line.keyword != Keyword::Seed) {
            for seed in Script::seeded(&self.prompt.seed).lines {
                script.enter(seed);
            }
            script.has_provisional_seed = true;
        }
        self.change(script, &[])?;
        self.prompt.file = Some(path.to_owned());
        Ok(())
    }

    fn save(&mut self, path: Option<PathBuf>, replaces: bool) -> Result<String, Refusal> {
        let Prompt { script, file, .. } = &*self.prompt;
        let path: PathBuf = path.or(file.clone()).ok_or_else(|| refusal(":save needs a path, such as survey.plan"))?;
        let name = printable(&path.display().to_string());
        if self.session.is_input(&Plan::parse(&script.text())?, &path) {
            return Err(refusal(format!("{name} is an input of the plan; save under another name")));
        }
        let storage = &self.session.options.storage;
        if storage.exists(&path) && !replaces && file.as_ref() != Some(&path) {
            return Err(refusal(format!("{name} already exists; `:save! {name}` replaces it")));
        }
        let text: String = rebased(storage, &script.text(), Path::new(""), folder(&path));
        for notice in storage.write(&path, text.as_bytes(), &path.display().to_string())? {
            self.aside(format!("warning {}: {}", notice.code, printable(&notice.message)));
        }
        self.prompt.file = Some(path);
        Ok(format!("saved {name}"))
    }
}
