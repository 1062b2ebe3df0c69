//! `init`: a starter plan, and a frame for it.

use std::path::{Path, PathBuf};

use samplan::workbench::Draft;
use samplan::{Options, Session};

use super::terminal::{Failure, print, write};

const PLAN: &str = r#"# A starter plan. `samplan help WORD` explains any word in it.
frame "frame.csv" id=unit
seed 2027

take all where employees >= 150
stratify region, employees by cumrootf(L=4)
select srs n=100

estimate total of turnover
estimate ratio of turnover to employees by region
save sample "out/sample.csv"
save report "out/report.html"
"#;

/// The plan that makes up the frame.
const FRAME: &str = r#"frame units(N=800); seed 1
derive region = if(unit % 5 < 2, "North", if(unit % 5 < 4, "South", "West"))
derive employees = ceil(lognormal(2.5, 1.1))
derive turnover = round(employees*lognormal(5, 0.3))
save frame "frame.csv"
"#;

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
