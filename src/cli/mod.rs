//! The commands.

mod arguments;
mod repl;
mod terminal;
mod watch;

use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use clap::Parser;
use samplan::{Code, Diagnostic, Explanation, Outcome, Plan, Session};

use arguments::{Arguments, Command, Format, GraphFormat, PlanSource, Settings};
use terminal::{Failure, print};

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

pub fn main() -> ExitCode {
    // A library that panics on a damaged file is caught, and reported as an error about that file.
    std::panic::set_hook(Box::new(|fault| {
        *LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner) = fault.to_string()
    }));
    std::panic::catch_unwind(dispatch).unwrap_or_else(|_| {
        terminal::tell(&format!(
            "internal error; please report it with the plan: {}",
            LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner)
        ));
        ExitCode::from(101)
    })
}

fn dispatch() -> ExitCode {
    let command: Command = Arguments::parse().command.unwrap_or(Command::Repl { settings: Settings::default() });
    let (result, in_json): (Result<(), Failure>, bool) = match command {
        Command::Run { plan, settings, format } => (run(&plan, &settings, format), format == Format::Json),
        Command::Check { plan, settings, format } => (check(&plan, &settings, format), format == Format::Json),
        Command::Explain { plan, settings, format } => (explain(&plan, &settings, format), format == GraphFormat::Json),
        Command::Repl { settings } => (repl::run(settings.options()), false),
    };
    let Err(failure) = result else { return ExitCode::SUCCESS };
    terminal::report(&failure);
    if let (Failure::Plan(error), true) = (&failure, in_json) {
        print(&error.to_json()).unwrap_or_else(|failure| terminal::report(&failure));
    }
    let was_stopped: bool = matches!(&failure, Failure::Plan(error) if error.diagnostics().iter().any(|fault| fault.code == Code::Interrupted));
    if was_stopped { ExitCode::from(watch::INTERRUPTED) } else { ExitCode::FAILURE }
}

fn run(source: &PlanSource, settings: &Settings, format: Format) -> Result<(), Failure> {
    let plan: Plan = source.load()?;
    let outcome: Outcome = watch::Watched::new(settings.options()).run(&plan)?;
    terminal::warn(&plan, &outcome.warnings);
    print(&if format == Format::Json { outcome.to_json() } else { outcome.to_string() })
}

fn check(source: &PlanSource, settings: &Settings, format: Format) -> Result<(), Failure> {
    let plan: Plan = source.load()?;
    let warnings: Vec<Diagnostic> = Session::new(settings.options()).check(&plan)?;
    terminal::warn(&plan, &warnings);
    print(&if format == Format::Json { Diagnostic::to_json(&warnings) } else { "no errors".to_owned() })
}

fn explain(source: &PlanSource, settings: &Settings, format: GraphFormat) -> Result<(), Failure> {
    let is_code = |word: &&str| {
        word.len() > 1
            && word.starts_with(['E', 'W', 'e', 'w'])
            && word[1..].bytes().all(|digit| digit.is_ascii_digit())
    };
    if let Some(word) =
        source.path.as_deref().filter(|path| !path.exists()).and_then(|path| path.to_str()).filter(is_code)
    {
        return print(&explain_code(word)?);
    }
    let graph: Explanation = Session::new(settings.options()).explain(&source.load()?)?;
    print(&match format {
        GraphFormat::Text => graph.to_string(),
        GraphFormat::Dot => graph.to_dot(),
        GraphFormat::Json => graph.to_json(),
    })
}

fn explain_code(word: &str) -> Result<String, Failure> {
    let unknown = || {
        let known: Vec<String> = Code::ALL.iter().map(|code| format!("  {code}  {}", code.title())).collect();
        Failure::Other(format!("there is no code {word}; these are the codes:\n{}", known.join("\n")))
    };
    let code: &Code = Code::ALL.iter().find(|code| code.as_str().eq_ignore_ascii_case(word)).ok_or_else(unknown)?;
    Ok(format!("{code}: {}\n\n{}", code.title(), textwrap::fill(code.explanation(), 80)))
}
