//! The interactive prompt: a plan that grows by one line at a time.

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use samplan::{Diagnostic, Options, Outcome, Plan};

use super::terminal::{self, Failure};
use super::watch::Watched;

pub fn run(options: Options) -> Result<(), Failure> {
    let broken = |error: ReadlineError| Failure::Other(format!("cannot read from the terminal: {error}"));
    let mut editor: DefaultEditor = DefaultEditor::new().map_err(broken)?;
    let (mut session, mut text, mut last): (Watched, String, Outcome) =
        (Watched::new(options), String::new(), Outcome::default());
    loop {
        let line: String = match editor.readline("samplan> ") {
            Ok(line) if line.trim() != ":quit" => line,
            Err(ReadlineError::Interrupted) => continue,
            Ok(_) | Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(broken(error)),
        };
        editor.add_history_entry(&line).map_err(broken)?;
        let longer: String = format!("{text}{line}\n");
        match Plan::parse(&longer).and_then(|plan| Ok((session.run(&plan)?, plan))) {
            Ok((outcome, plan)) => {
                let fresh: Vec<Diagnostic> =
                    outcome.warnings.iter().filter(|warning| !last.warnings.contains(warning)).cloned().collect();
                terminal::warn(&plan, &fresh);
                let before: String = last.to_string();
                outcome
                    .to_string()
                    .split("\n\n")
                    .filter(|part| !before.contains(part.trim_end()))
                    .try_for_each(terminal::print)?;
                (text, last) = (longer, outcome);
            }
            Err(error) => terminal::report(&error.into()),
        }
    }
}
