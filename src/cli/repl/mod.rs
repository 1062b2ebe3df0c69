//! The interactive prompt. After every entry the whole plan runs again, and the session recomputes what changed.

mod commands;
mod editor;

use std::ops::Range;
use std::path::PathBuf;

use super::arguments::Settings;
use super::terminal::{self, Failure, print, style};
use super::watch::Watched;
use crate::check::typed::Output;
use crate::diagnostic::wording::{count, join, printable};
use crate::run::Run;
use crate::session::fresh_seed;
use crate::syntax::quote_text;
use crate::workbench::completion::Names;
use crate::workbench::preview;
use crate::workbench::script::{Line, Script};
use crate::{Code, Diagnostic, Error, Plan};
use editor::Input;

struct Repl {
    watched: Watched,
    script: Script,
    run: Run,
    /// The plan at the start, which is its seed, and before each change.
    first: Script,
    history: Vec<Script>,
    /// Where the plan was loaded from or saved to.
    file: Option<PathBuf>,
}

/// From a pipe, it fails at the end if any entry did.
pub fn run(mut settings: Settings) -> Result<(), Failure> {
    // The settings become statements, so that a saved plan needs none of them.
    let seed: u64 = settings.seed.take().map_or_else(fresh_seed, Ok)?;
    let literal = |value: &str| {
        if value.parse::<f64>().is_ok() || value.starts_with(['"', '\'', '[']) {
            value.to_owned()
        } else {
            quote_text(value)
        }
    };
    let constants = std::mem::take(&mut settings.set)
        .into_iter()
        .map(|(name, value)| format!("let {name} = {}\n", literal(&value)));
    let opening: String = constants
        .chain(settings.frame.take().map(|path| format!("frame {}", quote_text(&path.to_string_lossy()))))
        .collect();
    let (mut watched, first, mut input): (Watched, Script, Input) =
        (Watched::new(&settings), Script::parse(&format!("seed {seed}\n")), Input::new()?);
    watched.session.files.interactive = true;
    let run: Run = watched.session.compute(&Plan::parse(&first.text())?, None)?;
    let mut repl: Repl = Repl { watched, script: first.clone(), run, first, history: Vec::new(), file: None };
    if matches!(input, Input::Terminal(..)) {
        repl.watched.keep_prompt();
        print(&format!(
            "samplan {}. Start with frame \"PATH\", or :help. The seed is {seed}.",
            env!("CARGO_PKG_VERSION")
        ))?;
    }
    repl.enter(&opening)?;
    let mut failures: usize = 0;
    loop {
        let prompt: String =
            if repl.script.stage == 0 { "samplan> ".to_owned() } else { format!("stage {}> ", repl.script.stage + 1) };
        let names: Names = Names::of(&mut repl.watched.session, &Plan::tolerant(repl.script.text(), None).0);
        let result: Result<(), Failure> = match input.next(&prompt, names)?.as_deref().map(str::trim) {
            None | Some(":quit" | ":q" | ":exit" | "quit" | "exit") => break,
            Some("help") => repl.command(":help"),
            Some(command) if command.starts_with(':') => repl.command(command),
            Some(statements) => repl.enter(statements),
        };
        failures += usize::from(result.map_err(|failure| terminal::report(&failure)).is_err());
    }
    match input {
        Input::Pipe if failures > 0 => Err(Failure::Other(format!("{} failed", count(failures, "input line")))),
        _ => Ok(()),
    }
}

impl Repl {
    fn enter(&mut self, text: &str) -> Result<(), Failure> {
        let (entry, errors): (Plan, Vec<Diagnostic>) = Plan::tolerant(text.to_owned(), None);
        if !errors.is_empty() {
            return Err(entry.error(errors).into());
        }
        let (lines, mut script): (Vec<Line>, Script) = (Script::parse(&entry.formatted()).lines, self.script.clone());
        let (mut replaced, mut has_drawn): (Vec<String>, bool) = (Vec::new(), false);
        for line in &lines {
            // Within one entry, what follows a `select` is the next stage, as in a file.
            if has_drawn && line.is_of_stage() {
                script.stage += 1;
            }
            has_drawn = line.role == "select" || (has_drawn && !line.is_of_stage());
            replaced.extend(script.enter(line.clone()));
        }
        if !lines.is_empty() {
            self.change(script, &lines)?;
        }
        let is_clustered: bool = self.script.lines.iter().any(|line| line.role == "cluster");
        for old in replaced.iter().filter(|old| !old.starts_with("seed")) {
            let hint: &str = if old.starts_with("select") && is_clustered {
                "; for a further stage, :undo and then :stage"
            } else {
                ""
            };
            terminal::tell(&format!("(replaces {}{hint})", printable(old.trim_end())));
        }
        Ok(())
    }

    fn change(&mut self, script: Script, entered: &[Line]) -> Result<(), Failure> {
        let before: Script = self.script.clone();
        self.show(script, entered)?;
        self.history.extend((before.lines != self.script.lines).then_some(before));
        Ok(())
    }

    /// Runs a script and, if it succeeds, makes it the plan and prints what is new. Only a `save` that was just
    /// entered writes its file.
    fn show(&mut self, script: Script, entered: &[Line]) -> Result<(), Failure> {
        let plan: Plan = Plan::parse(&script.text())?;
        let fresh: Vec<Range<usize>> = (0..script.lines.len())
            .filter(|&line| entered.iter().any(|new| new.text == script.lines[line].text))
            .map(|line| script.range(line))
            .collect();
        let is_fresh = |start: usize| fresh.iter().any(|range| range.contains(&start));
        let (own_plan, own_fresh) = (plan.clone(), fresh.clone());
        let computed: Result<Run, Error> = self.watched.watch_apart(move |session| {
            let is_wanted = |output: &Output| own_fresh.iter().any(|range| range.contains(&output.span.start));
            session.compute(&own_plan, None)?.save(&own_plan, is_wanted)
        })?;
        let run: Run = computed.map_err(|error| {
            // The warnings have been shown, or will be when the statement succeeds.
            let advise = |fault: &Diagnostic| match fault.line.filter(|_| {
                fault.code != Code::Interrupted && fault.range().is_some_and(|range| !is_fresh(range.start))
            }) {
                Some(line) if !entered.is_empty() => Diagnostic {
                    help: format!("{}; or remove this statement first with `:drop {line}`", fault.help),
                    ..fault.clone()
                },
                _ => fault.clone(),
            };
            plan.error(error.diagnostics().iter().filter(|fault| fault.is_error()).map(advise).collect())
        })?;
        let is_news = |warning: &&Diagnostic| {
            !warning.message.starts_with("no `select` follows")
                && self.run.outcome.warnings.iter().all(|known| known.message != warning.message)
        };
        terminal::warn(&plan, &run.outcome.warnings.iter().filter(is_news).cloned().collect::<Vec<Diagnostic>>());
        let answer: Result<Vec<String>, Diagnostic> = self.answer(&run, entered);
        let [old, new] = [&self.run, &run].map(|run| (&run.outcome.sample.rows, &run.outcome.sample.weights));
        let stale = run
            .checked
            .outputs()
            .filter(|output| old != new && !old.0.is_empty() && !is_fresh(output.span.start) && output.path.exists());
        if let Some(files) = Some(join(stale.map(|output| printable(&output.title)))).filter(|files| !files.is_empty())
        {
            terminal::tell(&format!(
                "(now out of date, until the `save` is entered again or the plan is run: {files})"
            ));
        }
        (self.script, self.run) = (script, run);
        Some(answer?.join("\n")).filter(|text| !text.is_empty()).map_or(Ok(()), |text| print(&text))
    }

    /// The parts of the outcome that changed, and the last part that answers each entered statement.
    fn answer(&self, run: &Run, entered: &[Line]) -> Result<Vec<String>, Diagnostic> {
        let [old, new]: [Vec<(&str, String)>; 2] = [&self.run, run].map(|run| run.outcome.sections(style()));
        let has = |roles: &[&str]| entered.iter().any(|line| roles.contains(&line.role));
        let is_asked = |place: usize| {
            let kind: &str = new[place].0;
            let by: &[&str] = match kind {
                "frame" => &["select", "use", "keep"],
                "stratify" => &["stratify", "select", "use"],
                "evaluate" => &["evaluate", "compare"],
                _ => &[kind],
            };
            has(by) && new[place + 1..].iter().all(|later| later.0 != kind)
        };
        let summary: Option<String> =
            has(&["frame", "sample", "listing"]).then(|| preview::columns(run, style())).transpose()?;
        let is_bare =
            |place: &usize| new[*place].0 == "frame" && run.outcome.sample.size.is_none() && !has(&["keep", "seed"]);
        let parts = (0..new.len())
            .filter(|&place| !is_bare(&place) && (is_asked(place) || !old.contains(&new[place])))
            .map(|place| new[place].1.clone());
        Ok(summary.into_iter().chain(parts).collect())
    }
}
