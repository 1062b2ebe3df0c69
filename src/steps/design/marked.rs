//! A second phase that was drawn elsewhere, and whose units a condition marks.

use super::strata::Strata;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::Variable;
use crate::frame::Column;
use crate::sampling::design::StageDesign;

/// The places of the marked units among these.
fn places(marks: &Column, units: &[u32]) -> Vec<u32> {
    (0..units.len() as u32).filter(|&place| marks.numbers()[units[place as usize] as usize] == 1.0).collect()
}

/// The number of marked units in each stratum.
pub fn sizes(marks: &Column, condition: &Variable, strata: &Strata) -> Result<Vec<usize>> {
    let sizes: Vec<usize> = strata.list.iter().map(|units| places(marks, units).len()).collect();
    let empty: Vec<usize> = (0..sizes.len()).filter(|&stratum| sizes[stratum] == 0).collect();
    if empty.is_empty() {
        return Ok(sizes);
    }
    let message = format!("no unit meets `{}` in {}, so nothing represents it", condition.name, strata.names(empty));
    let help = "check the condition, or merge such a stratum with a similar one";
    Err(Diagnostic::new(Code::NoChance, message, help).at(condition.span))
}

/// Makes the marked units the real sample.
pub fn fix(design: &mut StageDesign, marks: &Column) {
    for stratum in &mut design.strata {
        stratum.permanent = Some(places(marks, &design.list.items[stratum.range.clone()]));
    }
}
