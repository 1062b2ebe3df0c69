//! Reading entries: from a terminal with history, completion and colour, or from a pipe.

use std::borrow::Cow;
use std::io::{BufRead, IsTerminal};
use std::path::{Path, PathBuf};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor};

use super::commands::COMMANDS;
use crate::catalogue::{self, Entry, Family};
use crate::cli::terminal::{self, Failure};
use crate::workbench::completion::{self, Candidate, Names};
use crate::workbench::tokens::{self, Token};

const CLAUSE_WORDS: &str = "all where by of to on using with desc serpentine and or not in nonresponse";

#[derive(Default)]
pub struct Helper(Names);

impl rustyline::Helper for Helper {}

impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}

fn is_unfinished(entry: &str) -> bool {
    // An empty line gives up on a bracket that was opened by mistake.
    !entry.trim_start().starts_with(':') && !entry.ends_with('\n') && tokens::is_unfinished(entry)
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        Ok(if is_unfinished(context.input()) { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let (before, here): (&str, &Path) = (&line[..cursor], Path::new(""));
        let texts = |candidates: Vec<Candidate>| {
            candidates.into_iter().map(|candidate| candidate.text).collect::<Vec<String>>()
        };
        let (typed, words): (&str, Vec<String>) = match before.strip_prefix(':').map(|command| command.split_once(' '))
        {
            None => {
                return Ok(Some(completion::complete(before, &self.0, here))
                    .map(|(start, found)| (start, texts(found)))
                    .unwrap_or_default());
            }
            Some(None) => {
                (before, COMMANDS.iter().filter_map(|command| command.0.split(' ').next()).map(str::to_owned).collect())
            }
            Some(Some(("load" | "save" | "save!", typed))) => (typed, texts(completion::paths(typed, here))),
            Some(Some(("help", typed))) => (
                typed,
                Family::ALL.iter().flat_map(|family| family.entries()).map(Entry::name).map(str::to_owned).collect(),
            ),
            Some(Some((_, typed))) => {
                (typed, self.0.columns.iter().filter(|name| !name.contains(char::is_control)).cloned().collect())
            }
        };
        Ok((cursor - typed.len(), words.into_iter().filter(|word| word.starts_with(typed)).collect()))
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut painted, mut done): (String, usize) = (String::new(), 0);
        for (token, range) in tokens::tokens(line).into_iter().filter(|_| !line.starts_with(':')) {
            let word: &str = &line[range.clone()];
            let family = || {
                completion::family_after(&tokens::statement(&line[..range.start]))
                    .filter(|&family| catalogue::find(family, word).is_some())
            };
            let colour: &str = match token {
                Token::Word if family() == Some(Family::Statement) => "1;34",
                Token::Word if family().is_some() => "36",
                Token::Word if CLAUSE_WORDS.split(' ').any(|clause| clause == word) => "34",
                Token::Text => "32",
                Token::Number => "35",
                Token::Comment => "2",
                _ => continue,
            };
            painted += &format!("{}\u{1B}[{colour}m{word}\u{1B}[0m", &line[done..range.start]);
            done = range.end;
        }
        (painted + &line[done..]).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

pub enum Input {
    Terminal(Box<Editor<Helper, FileHistory>>, Option<PathBuf>),
    Pipe,
}

fn broken(error: impl std::fmt::Display) -> Failure {
    Failure::Other(format!("cannot read the input: {error}"))
}

impl Input {
    pub fn new() -> Result<Self, Failure> {
        if !std::io::stdin().is_terminal() {
            return Ok(Input::Pipe);
        }
        let colour: ColorMode = if terminal::style().colour { ColorMode::Enabled } else { ColorMode::Disabled };
        let config: Config = Config::builder()
            .completion_type(CompletionType::List)
            .color_mode(colour)
            .max_history_size(2_000)
            .map_err(broken)?
            .build();
        let mut editor: Editor<Helper, FileHistory> = Editor::with_config(config).map_err(broken)?;
        let history: Option<PathBuf> = std::env::var_os("SAMPLAN_HISTORY")
            .map(PathBuf::from)
            .or_else(|| Some(std::env::home_dir()?.join(".samplan_history")));
        // The prompt works as well without a history.
        history.iter().for_each(|path| drop(editor.load_history(path)));
        Ok(Input::Terminal(Box::new(editor), history))
    }

    /// The next entry, which may have several lines; none at the end of the input.
    pub fn next(&mut self, prompt: &str, names: Names) -> Result<Option<String>, Failure> {
        let Input::Terminal(editor, history) = self else { return piped() };
        editor.set_helper(Some(Helper(names)));
        match editor.readline(prompt) {
            Ok(entry) => {
                editor.add_history_entry(&entry).map_err(broken)?;
                history.iter().for_each(|path| drop(editor.append_history(path)));
                Ok(Some(entry))
            }
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(error) => Err(broken(error)),
        }
    }
}

fn piped() -> Result<Option<String>, Failure> {
    let mut entry: String = String::new();
    while std::io::stdin().lock().read_line(&mut entry).map_err(broken)? > 0 && is_unfinished(entry.trim_end()) {}
    Ok(Some(entry).filter(|entry| !entry.is_empty()))
}
