//! The commands.

mod arguments;
mod diff;
mod editor;
mod files;
mod format;
mod init;
mod locks;
mod lsp;
mod progress;
mod repl;
mod revision;
mod snapshots;
mod terminal;
mod threads;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use clap::{CommandFactory, Parser};
use samplan::workbench::help;
use samplan::{Code, Diagnostic, Explanation, Lock, Outcome, Plan};

use arguments::{Arguments, Command, DiffFormat, Format, GraphFormat, PlanSource, Settings};
use terminal::{Failure, print};
use watch::Watched;

/// Runs the `samplan` command with the arguments of this process.
pub fn command_line() -> ExitCode {
    ExitCode::from(command_line_with(std::env::args_os().collect()))
}

/// Runs the command with these arguments, of which the first is the program's name, and gives its exit status. It is
/// for a process that does nothing else: it takes over Ctrl-C, and may end the process.
pub fn command_line_with(arguments: Vec<OsString>) -> u8 {
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    let last = || LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    // A library that panics on a damaged file is caught, and reported as an error about that file.
    std::panic::set_hook(Box::new(move |fault| *last() = fault.to_string()));
    // A file that passes `ulimit -f` then fails as on a full disk, where the signal would end the process without a word.
    // The threads that are started later inherit this.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::Signal::SIGXFSZ).thread_block();
    std::panic::catch_unwind(|| dispatch(arguments)).unwrap_or_else(|_| {
        terminal::tell(&format!("internal error; please report it with the plan: {}", last()));
        101
    })
}

fn dispatch(arguments: Vec<OsString>) -> u8 {
    let command: Command =
        Arguments::parse_from(arguments).command.unwrap_or(Command::Repl { settings: Settings::default() });
    let in_json = match command {
        Command::Run { format, .. } | Command::Check { format, .. } | Command::Verify { format, .. } => {
            format == Format::Json
        }
        Command::Explain { format, .. } => format == GraphFormat::Json,
        Command::Diff { format, .. } => format == DiffFormat::Json,
        _ => false,
    };
    let result: Result<(), Failure> = match command {
        Command::Run { plan, settings, locked, format } => run(&plan, &settings, locked, format),
        Command::Check { plan, settings, format } => check(&plan, &settings, format),
        Command::Explain { plan, settings, format } => explain(&plan, &settings, format),
        Command::Repl { settings } => repl::run(settings),
        Command::Fmt { paths, check } => format::format(&paths, check),
        Command::Commit { path, source, force, settings } => locks::commit(&path, &source, &settings, force),
        Command::Diff { first, second, rev, exit_code, settings, format } => {
            match diff::diff(&first, second.as_deref(), rev.as_deref(), &settings, format) {
                Ok(differs) if differs && exit_code => return diff::DIFFERS,
                other => other.map(drop),
            }
        }
        Command::Lock { path, force, settings } => locks::lock(&path, &settings, force),
        Command::Verify { path, sample, settings, format } => {
            locks::verify(&path, sample.as_deref(), &settings, format)
        }
        Command::Test { paths, update, settings } => snapshots::test(&paths, &settings, update),
        Command::Init { folder } => init::init(&folder),
        Command::Lsp { .. } => lsp::serve(),
        Command::Completions { shell } => completions(shell),
        Command::Help { markdown: true, .. } => print(&help::reference()),
        Command::Help { topic, .. } => show_help(topic.as_deref()),
    };
    let Err(failure) = result else { return 0 };
    terminal::report(&failure);
    if let (Failure::Plan(error), true) = (&failure, in_json) {
        print(&error.to_json()).unwrap_or_else(|failure| terminal::report(&failure));
    }
    if failure.has(Code::Interrupted) { watch::INTERRUPTED } else { 1 }
}

fn run(source: &PlanSource, settings: &Settings, locked: bool, format: Format) -> Result<(), Failure> {
    let plan: Plan = source.load()?;
    let lock: Option<Lock> = source.path.as_deref().filter(|_| locked).map(locks::read).transpose()?;
    let mut watched = Watched::new(settings);
    let mut is_recorded: bool = false;
    let mut outcome: Outcome = watched.watch(|session| {
        if let Some(lock) = &lock {
            is_recorded = session.verified(&plan, lock, None)?.is_whole();
        }
        session.run(&plan.or_seed_of(lock.as_ref()))
    })?;
    if !is_recorded {
        let plan: Plan = plan.or_seed(outcome.seed);
        outcome.warnings.extend(watched.watch(|session| session.departure(&plan)));
    }
    let printed =
        print(&if format == Format::Json { outcome.to_json() } else { outcome.render(terminal::has_colour()) });
    if !outcome.warnings.is_empty() {
        terminal::tell("");
    }
    terminal::warn(&plan, &outcome.warnings);
    printed
}

fn check(source: &PlanSource, settings: &Settings, format: Format) -> Result<(), Failure> {
    let plan: Plan = source.load()?;
    let warnings: Vec<Diagnostic> = Watched::new(settings).watch(|session| session.check(&plan))?;
    terminal::warn(&plan, &warnings);
    print(&if format == Format::Json { Diagnostic::to_json(&warnings) } else { "no errors".to_owned() })
}

fn explain(source: &PlanSource, settings: &Settings, format: GraphFormat) -> Result<(), Failure> {
    let word: Option<&str> = source.path.as_deref().filter(|path| !path.exists()).and_then(|path| path.to_str());
    if let Some(code) = word.filter(|word| help::is_code(word)) {
        return show_help(Some(code));
    }
    let plan: Plan = source.load()?;
    let graph: Explanation = Watched::new(settings).watch(|session| session.explain(&plan))?;
    print(&match format {
        GraphFormat::Text => graph.to_string(),
        GraphFormat::Dot => graph.to_dot(),
        GraphFormat::Json => graph.to_json(),
    })
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script: Vec<u8> = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "samplan", &mut script);
    print(&String::from_utf8_lossy(&script))
}

fn show_help(topic: Option<&str>) -> Result<(), Failure> {
    let mut command: clap::Command = Arguments::command();
    command.build();
    let Some(topic) = topic else {
        let (commands, words) = (command.render_help(), help::overview());
        return print(&format!("{commands}\n`samplan help WORD` explains any of these:\n\n{words}"));
    };
    let of_command: Option<String> = command.find_subcommand_mut(topic).map(|found| found.render_help().to_string());
    match (help::topic(topic), of_command) {
        (Ok(entry), Some(usage)) => print(&format!("{entry}\nThere is also the command `samplan {topic}`:\n\n{usage}")),
        (Ok(text), None) | (Err(_), Some(text)) => print(&text),
        (Err(unknown), None) => Err(Failure::Other(unknown)),
    }
}
