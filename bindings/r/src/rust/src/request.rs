//! The list in which R says what to do with a plan.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use samplan::Options;
use samplan_host::{Locked, Request, Task, Text};
use savvy::{ListSexp, Sexp, savvy_err};

use crate::Table;

/// The field with this name, unless the list lacks it or has NULL there.
pub fn field<T: TryFrom<Sexp, Error = savvy::Error>>(list: &ListSexp, name: &str) -> savvy::Result<Option<T>> {
    list.get(name).filter(|value| !value.is_null()).map(T::try_from).transpose()
}

fn text(list: &ListSexp, name: &str) -> savvy::Result<Option<String>> {
    Ok(field::<&str>(list, name)?.map(str::to_owned))
}

fn path(list: &ListSexp, name: &str) -> savvy::Result<Option<PathBuf>> {
    Ok(text(list, name)?.map(PathBuf::from))
}

pub fn flag(list: &ListSexp, name: &str) -> savvy::Result<bool> {
    Ok(field(list, name)?.unwrap_or(false))
}

pub fn read(list: &ListSexp) -> savvy::Result<Request> {
    let plan: Text = match path(list, "file")? {
        Some(path) => Text::File(path),
        None => Text::Given(text(list, "plan")?.unwrap_or_default()),
    };
    let threads = field::<i32>(list, "threads")?.and_then(|count| NonZeroUsize::new(count.max(0) as usize));
    Ok(Request { plan, options: options(list)?, threads, task: task(list)? })
}

fn options(list: &ListSexp) -> savvy::Result<Options> {
    let mut options = Options::new();
    if let Some(table) = field::<&Table>(list, "frame")? {
        options = options.frame(table.0.clone());
    }
    if let Some(path) = path(list, "frame_file")? {
        options = options.frame_file(path);
    }
    for (name, table) in field::<ListSexp>(list, "tables")?.iter().flat_map(ListSexp::iter) {
        options = options.table(name, <&Table>::try_from(table)?.0.clone());
    }
    for (name, value) in field::<ListSexp>(list, "set")?.iter().flat_map(ListSexp::iter) {
        options = options.set(name, <&str>::try_from(value)?);
    }
    if let Some(seed) = text(list, "seed")? {
        options = options.seed_text(&seed);
    }
    Ok(if flag(list, "partial")? { options.partial() } else { options })
}

fn task(list: &ListSexp) -> savvy::Result<Task> {
    let lock: Option<Locked> = text(list, "lock")?.map(Locked::Named);
    Ok(match field::<&str>(list, "task")? {
        Some("run") => Task::Run(lock.or(flag(list, "locked")?.then_some(Locked::Beside))),
        Some("check") => Task::Check,
        Some("lock") => Task::Lock { path: path(list, "path")?, force: flag(list, "force")? },
        Some("verify") => Task::Verify { lock: lock.unwrap_or(Locked::Beside), sample: path(list, "sample")? },
        other => return Err(savvy_err!("there is no task {other:?}")),
    })
}
