//! `diff`.

use std::path::Path;
use std::sync::Arc;

use samplan::outcome::Difference;
use samplan::workbench::Draft;
use samplan::{Options, Plan, Session};

use super::arguments::{DiffFormat, Settings};
use super::revision::Revision;
use super::terminal::{self, Failure, print};
use super::watch::Watched;

/// The exit status under `--exit-code`, if the plans differ.
pub const DIFFERS: u8 = 3;

/// Returns whether the plans differ.
pub fn diff(
    first: &Path,
    second: Option<&Path>,
    rev: Option<&str>,
    settings: &Settings,
    format: DiffFormat,
) -> Result<bool, Failure> {
    let new = Plan::read(second.unwrap_or(first))?;
    let mut watched = Watched::new(settings);
    let revision: Option<Arc<Revision>> = rev.map(|rev| Revision::open(first, rev).map(Arc::new)).transpose()?;
    let (old, options): (Plan, Options) = match &revision {
        None => (Plan::read(first)?, settings.options()),
        Some(revision) => match revision.plan_text(first)? {
            // A plan that is new is compared with an empty one.
            None => (Plan::parse("")?, Options::new()),
            Some(text) => {
                let (changed, revision) = (revision.changed_files()?, revision.clone());
                let options = settings.options().stand_ins(changed, move |path| revision.earlier_file(path));
                (Draft::new(text, Some(first.to_owned())).plan()?, options)
            }
        },
    };
    let compared = watched.watch(|session| session.diff(&new, &mut Session::new(options), &old));
    revision.iter().try_for_each(|revision| revision.require_no_failure())?;
    let mut difference: Difference = compared?;
    if let Some(rev) = rev {
        difference.old = format!("{} at {rev}", first.display());
    }
    print(&match format {
        DiffFormat::Text => difference.render(terminal::has_colour()),
        DiffFormat::Markdown => difference.to_markdown(),
        DiffFormat::Json => difference.to_json(),
    })?;
    Ok(difference.differs)
}
