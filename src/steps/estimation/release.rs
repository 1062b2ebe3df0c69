//! `suppress` and `flag`.

use super::row::Row;
use crate::diagnostic::Result;
use crate::formula::{Locals, Scope, Variable};
use crate::ir::Request;

/// Whether each row meets one of the conditions. A condition without a value is met if the row has an estimate.
fn meeting(conditions: &[Variable], rows: &[Row]) -> Result<Vec<bool>> {
    let each =
        |figure: fn(&Row) -> Option<f64>| rows.iter().map(|row| figure(row).unwrap_or(f64::NAN)).collect::<Vec<f64>>();
    let locals: [(&str, &[f64]); 9] = [
        ("n", &each(|row| Some(row.fewest as f64))),
        ("estimate", &each(|row| Some(row.shown.estimate))),
        ("se", &each(|row| row.shown.se)),
        ("cv", &each(|row| row.shown.cv.or(row.shown.se.filter(|&se| se == 0.0)))),
        ("df", &each(|row| Some(row.shown.df? as f64))),
        ("deff", &each(|row| row.shown.deff)),
        ("cases", &each(|row| Some(row.cases as f64))),
        // An open end is the largest number, since an infinite one would count as missing.
        ("lower", &each(|row| Some(row.shown.ci?[0].max(f64::MIN)))),
        ("upper", &each(|row| Some(row.shown.ci?[1].min(f64::MAX)))),
    ];
    let mut meets = vec![false; rows.len()];
    for condition in conditions {
        let flags = Locals(&locals).evaluate(condition)?;
        for ((meets, &flag), row) in meets.iter_mut().zip(flags.numbers()).zip(rows) {
            *meets |= flag == 1.0 || (flag.is_nan() && !row.shown.estimate.is_nan());
        }
    }
    Ok(meets)
}

/// Marks the rows, and leaves their figures for now.
pub fn mark(request: &Request, rows: &mut [Row]) -> Result<()> {
    if request.suppress.is_empty() && request.flag.is_empty() {
        return Ok(());
    }
    let (suppressed, flagged) = (meeting(&request.suppress, rows)?, meeting(&request.flag, rows)?);
    for ((row, suppressed), flagged) in rows.iter_mut().zip(suppressed).zip(flagged) {
        row.shown.suppressed = suppressed;
        row.shown.flagged = flagged;
    }
    Ok(())
}

/// Gives each row its label, and says which survey and which turns of the loops it is from.
pub fn label(request: &Request, rows: &mut [Row]) {
    for row in rows {
        row.shown.label.clone_from(&request.label);
        row.shown.survey.clone_from(&request.survey);
        row.shown.turns.clone_from(&request.turns);
    }
}

/// No later step sees the figures of a suppressed row, so no output can.
pub fn withhold(rows: &mut [Row]) {
    for row in rows.iter_mut().filter(|row| row.shown.suppressed) {
        *row = row.emptied();
        row.shown.flagged = false;
    }
}
