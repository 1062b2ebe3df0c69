//! `init`: a starter plan, and a frame for it.

use std::path::{Path, PathBuf};

use samplan::workbench::Draft;
use samplan::{Options, Session};

use super::terminal::{Failure, print, write};

const PLAN: &str = include_str!("init/survey.plan");

/// The plan that makes up the frame.
const FRAME: &str = include_str!("init/frame.plan");

pub fn init(folder: &Path) -> Result<(), Failure> {
    let [plan, frame]: [PathBuf; 2] =
        ["survey.plan", "frame.csv"].map(|name| if folder == Path::new(".") { name.into() } else { folder.join(name) });
    if let Some(taken) = [&plan, &frame].into_iter().find(|path| path.symlink_metadata().is_ok()) {
        let message = format!("{} already exists; name a new folder, as in `samplan init trial`", taken.display());
        return Err(Failure::Other(message));
    }
    Session::new(Options::new()).run(&Draft::new(FRAME, Some(plan.clone())).plan()?)?;
    write(&plan, PLAN)?;
    let [plan, frame] = [plan.display(), frame.display()];
    print(&format!("wrote {plan} and {frame}, a made-up frame. Now try:\n\n    samplan run {plan}"))
}
