//! The plan behind a prompt. After every entry all of it runs again, and the session recomputes what changed.

mod commands;
mod paths;
mod placing;
mod preview;
mod script;
mod written;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::completion::Completer;
use super::draft::Draft;
use super::tokens;
use crate::catalogue::Keyword;
use crate::check::{GivenFrame, named_inputs};
use crate::diagnostic::{Code, Diagnostic, Error, join, printable};
use crate::ir::{Form, Output};
use crate::outcome::Outcome;
use crate::report::Style;
use crate::seed::Seed;
use crate::session::{Options, Plan, Run, Session, fresh_seed};
use crate::syntax::{FileRole, quote_text};
use placing::Placed;
use script::{Line, Script};
use written::Written;

/// A plan that is built one entry at a time: statements, and commands such as `:undo`.
///
/// ```
/// use samplan::workbench::{Prompt, Said};
///
/// let mut session = samplan::Session::new(samplan::Options::new());
/// let mut prompt = Prompt::new(&samplan::Options::new().seed(1))?;
/// assert!(!prompt.enter(&mut session, "frame units(N=50); select srs n=5").failed);
/// prompt.enter(&mut session, "select srs n=8");
/// let Said::Answer(plan) = &prompt.enter(&mut session, ":plan").said[0] else { panic!() };
/// assert!(plan.ends_with("3  select srs n=8\n"));
/// # Ok::<(), samplan::Error>(())
/// ```
#[derive(Clone)]
pub struct Prompt {
    seed: Seed,
    opening: String,
    script: Script,
    run: Arc<Run>,
    /// The plan before each change.
    history: Vec<Script>,
    /// Where the plan was loaded from or saved to.
    file: Option<PathBuf>,
    written: Written,
    style: Style,
    colours_asides: bool,
}

/// The prompt's reply to an entry.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reply {
    /// The parts of the reply, in the order in which to show them.
    pub said: Vec<Said>,
    /// Whether the entry was refused.
    pub failed: bool,
    /// Whether the entry asks to leave.
    pub quits: bool,
}

/// One part of a reply.
#[derive(Clone, Debug)]
pub enum Said {
    /// Text for standard output.
    Answer(String),
    /// An error, a warning or a note, for standard error.
    Aside(String),
}

enum Refusal {
    Plan(Error),
    Other(String),
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Plan(error.into())
    }
}

/// The state while one entry is handled.
struct Turn<'a> {
    prompt: &'a mut Prompt,
    session: &'a mut Session,
    said: Vec<Said>,
}

impl Prompt {
    /// The seed, constants and frame file of the `options` become statements, so that a saved plan needs none of them.
    /// The session that it is used with should not have them too. All else, such as a frame or tables in memory, goes
    /// in the options of that session.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let seed: Seed = options.seed.clone().map_or_else(|| fresh_seed().map(Seed::from), Ok)?;
        let mut opening = String::new();
        for (name, value) in &options.settings {
            let is_literal = value.parse::<f64>().is_ok() || value.starts_with(['"', '\'', '[']);
            opening += &format!("let {name} = {}\n", if is_literal { value.clone() } else { quote_text(value) });
        }
        if let Some(GivenFrame::File(path)) = &options.frame {
            opening += &format!("frame {}", quote_text(&path.to_string_lossy()));
        }
        let script = Script::seeded(&seed);
        let run = Arc::new(Session::new(Options::new()).compute(&Plan::parse(&script.text())?)?);
        Ok(Self {
            seed,
            opening,
            script,
            run,
            history: Vec::new(),
            file: None,
            written: Written::default(),
            style: Style::default(),
            colours_asides: false,
        })
    }

    /// Says whether answers, and asides, have ANSI colours.
    pub fn coloured(self, answers: bool, asides: bool) -> Self {
        Self { style: Style { colour: answers, whole: false }, colours_asides: asides, ..self }
    }

    /// The seed that the prompt started with.
    pub fn seed(&self) -> u64 {
        self.seed.number
    }

    /// The statements to enter first.
    pub fn opening(&self) -> &str {
        &self.opening
    }

    /// The stage that design statements go to, from 1.
    pub fn stage(&self) -> usize {
        self.script.stage + 1
    }

    /// A completer to pass to [`Prompt::complete`].
    pub fn completer(&self, session: &mut Session) -> Completer {
        Draft::new(self.script.text(), None).completer(session)
    }

    /// Whether an entry goes on in a further line. An empty line gives up on a bracket that was opened by mistake.
    pub fn is_unfinished(entry: &str) -> bool {
        !entry.trim_start().starts_with(':') && !entry.ends_with('\n') && tokens::is_unfinished(entry)
    }

    /// An entry that is refused leaves the plan as it was.
    pub fn enter(&mut self, session: &mut Session, entry: &str) -> Reply {
        let colour: bool = self.colours_asides;
        let mut turn = Turn { prompt: self, session, said: Vec::new() };
        let result: Result<(), Refusal> = match entry.trim() {
            ":quit" | ":q" | ":exit" | "quit" | "exit" => return Reply { quits: true, ..Reply::default() },
            "help" => turn.command(":help"),
            command if command.starts_with(':') => turn.command(command),
            statements => turn.statements(statements),
        };
        match &result {
            Ok(()) => {}
            Err(Refusal::Plan(error)) => turn.aside(error.render(colour)),
            Err(Refusal::Other(message)) => turn.aside(format!("error: {message}")),
        }
        Reply { said: turn.said, failed: result.is_err(), quits: false }
    }
}

impl Turn<'_> {
    fn aside(&mut self, text: String) {
        self.said.push(Said::Aside(text));
    }

    fn statements(&mut self, text: &str) -> Result<(), Refusal> {
        let lines: Vec<Line> = Script::parse(&Draft::new(text, None).plan()?.formatted()).lines;
        if lines.is_empty() {
            return Ok(());
        }
        let Placed { script, notes } = placing::place(&self.prompt.script, &lines, self.session);
        if let Err(refusal) = self.change(script, &lines) {
            let is_unwritable = |fault: &Diagnostic| fault.code == Code::Unwritable;
            if matches!(&refusal, Refusal::Plan(error) if error.diagnostics().iter().any(is_unwritable)) {
                self.restore_inputs(&lines)?;
            }
            return Err(refusal);
        }
        self.said.extend(notes.iter().map(|note| Said::Aside(format!("({note})"))));
        Ok(())
    }

    /// Puts back the files that these statements read, if an earlier `save` has replaced them.
    fn restore_inputs(&mut self, entered: &[Line]) -> Result<(), Refusal> {
        let constants =
            self.prompt.script.lines.iter().filter(|line| matches!(line.keyword, Keyword::Let | Keyword::Include));
        let plan = Plan::parse(&constants.chain(entered).map(|line| line.text.as_str()).collect::<String>())?;
        let expansion = self.session.expanded(&plan).expansion;
        let Options { storage, settings, .. } = &self.session.options;
        let mut inputs = named_inputs(storage, &expansion, settings);
        // A new frame starts other work, for which the file has most likely been saved.
        inputs.retain(|input| input.role != FileRole::Frame);
        for title in self.prompt.written.restore(storage, &inputs)? {
            self.prompt.script.is_as_entered = false;
            let title: String = printable(&title);
            self.aside(format!("({title} is an input, so it has been put back as it was before the `save`)"));
        }
        Ok(())
    }

    /// Writes the files of a run that `is_wanted` chooses.
    fn save_files(&mut self, run: &mut Run, is_wanted: impl Fn(&Output) -> bool) -> Result<(), Error> {
        for output in run.computed.plan.outputs().filter(|output| is_wanted(output)) {
            self.prompt.written.keep_old(&self.session.options.storage, &output.path, &output.title);
        }
        run.save_some(&is_wanted)?;
        for output in run.computed.plan.outputs().filter(|output| is_wanted(output)) {
            self.prompt.written.note_saved(&self.session.options.storage, &output.path);
        }
        Ok(())
    }

    fn change(&mut self, script: Script, entered: &[Line]) -> Result<(), Refusal> {
        let before = self.prompt.script.clone();
        self.show(script, entered)?;
        if before.lines != self.prompt.script.lines {
            self.prompt.history.push(before);
        }
        Ok(())
    }

    /// Runs a script and, if it succeeds, makes it the plan and says what is new. A `save` writes its file when it is
    /// entered. The file is written again only if a later statement changes it: a `seed` changes every file, and any
    /// statement changes a report.
    fn show(&mut self, script: Script, entered: &[Line]) -> Result<(), Refusal> {
        let plan = Plan::parse(&script.text())?;
        let is_entered = |&line: &usize| entered.iter().any(|new| new.text == script.lines[line].text);
        let fresh: Vec<Range<usize>> =
            (0..script.lines.len()).filter(is_entered).map(|line| script.range(line)).collect();
        let is_fresh = |start: usize| fresh.iter().any(|range| range.contains(&start));
        let is_continued = script.is_as_entered && !entered.is_empty();
        let has_seed = entered.iter().any(|line| line.keyword == Keyword::Seed);
        let storage = self.session.options.storage.clone();
        let computed = self.session.compute(&plan).and_then(|mut run| {
            let is_affected = |output: &&Output| is_continued && (has_seed || matches!(output.form, Form::Report));
            let paths = run.computed.plan.outputs().filter(is_affected).map(|output| output.path.clone());
            let again: Vec<PathBuf> = paths.filter(|path| self.prompt.written.is_as_saved(&storage, path)).collect();
            let origins = run.plan.expansion.origins.clone();
            let is_entered =
                |output: &Output| origins.trail(output.span).last().is_some_and(|span| is_fresh(span.start));
            self.save_files(&mut run, |output| is_entered(output) || again.contains(&output.path))?;
            Ok(run)
        });
        let run: Run = computed.map_err(|error| {
            // The warnings have been shown, or will be when the statement succeeds.
            let mut faults: Vec<Diagnostic> =
                error.diagnostics().iter().filter(|fault| fault.is_error()).cloned().collect();
            for fault in faults.iter_mut().filter(|fault| !entered.is_empty() && fault.code != Code::Interrupted) {
                if let Some(range) = fault.range().filter(|range| !is_fresh(range.start)) {
                    let line: usize = 1 + plan.text()[..range.start].matches('\n').count();
                    fault.help += &format!("; or remove this statement first with `:drop {line}`");
                }
            }
            plan.error(faults)
        })?;
        let before = self.prompt.run.clone();
        let [old, new]: [&Outcome; 2] = [before.outcome(), run.outcome()];
        let parts: Result<Vec<String>, Diagnostic> = news(old, &run, entered, self.prompt.style);
        self.said.extend(parts.iter().map(|parts| parts.join("\n")).filter(|text| !text.is_empty()).map(Said::Answer));
        let known = due_warnings(&self.prompt.script, old);
        for warning in due_warnings(&script, new) {
            if known.iter().all(|known| known.message != warning.message) {
                self.aside(plan.render(warning, self.prompt.colours_asides));
            }
        }
        let is_other_sample = (&old.sample.rows, &old.sample.weights) != (&new.sample.rows, &new.sample.weights);
        let is_stale = |output: &&Output| !new.saved.contains(&output.title) && storage.exists(&output.path);
        let files = join(run.computed.plan.outputs().filter(is_stale).map(|output| printable(&output.title)));
        if is_other_sample && !old.sample.rows.is_empty() && !files.is_empty() {
            self.aside(format!("(these files are now out of date: {files}; enter the `save` again or run the plan)"));
        }
        self.prompt.script = script;
        self.prompt.run = Arc::new(run);
        parts?;
        Ok(())
    }
}

/// A statement whose `select` is still to come has no effect yet, which is no news at a prompt.
fn due_warnings<'a>(script: &Script, outcome: &'a Outcome) -> Vec<&'a Diagnostic> {
    let is_early = |warning: &Diagnostic| {
        warning.code == Code::NoEffect && warning.range().is_some_and(|range| script.awaits_select(range.start))
    };
    outcome.warnings.iter().filter(|warning| !is_early(warning)).collect()
}

/// The parts of the outcome that changed, and the last part that answers each entered statement.
fn news(old: &Outcome, run: &Run, entered: &[Line], style: Style) -> Result<Vec<String>, Diagnostic> {
    use Keyword::{Compare, Evaluate, Frame, Keep, Listing, Sample, Seed, Select, Stratify, Target, Use};
    let has = |keywords: &[Keyword]| entered.iter().any(|line| keywords.contains(&line.keyword));
    let [old, new] = [old, run.outcome()].map(|outcome| outcome.sections(style));
    let mut parts: Vec<String> = Vec::new();
    if has(&[Frame, Sample, Listing]) {
        parts.push(preview::columns(run, style)?);
    }
    for (place, section @ (kind, text)) in new.iter().enumerate() {
        let is_asked = match kind {
            Frame if run.outcome().sample.size.is_none() && !has(&[Keep, Seed]) => continue,
            Frame => has(&[Select, Use, Keep]),
            Stratify => has(&[Stratify, Select, Use]),
            Target => has(&[Target, Select, Use]),
            Evaluate => has(&[Evaluate, Compare]),
            _ => has(&[*kind]),
        };
        if (is_asked && new[place + 1..].iter().all(|(later, _)| later != kind)) || !old.contains(section) {
            parts.push(text.clone());
        }
    }
    Ok(parts)
}
