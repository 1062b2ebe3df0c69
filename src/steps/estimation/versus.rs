//! The difference between each domain and a base domain.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::row::Row;
use super::study::{Key, Study};
use crate::diagnostic::{Code, Diagnostic, Result, list, nearest};
use crate::frame::value_key;
use crate::ir::Versus;
use crate::outcome::Caution;
use crate::parallel;
use crate::sampling::estimation::{Analysis, Contrast};
use crate::syntax::quote_text;

/// The place of the `by` variable that has the level, and the level's code.
fn base(versus: &Versus, study: &Study<'_>, rows: &[Row]) -> Result<(usize, u32)> {
    let sampled = rows.iter().filter(|row| row.shown.n > 0);
    let mut found: Vec<(usize, u32)> = Vec::new();
    for (place, labels) in study.by.iter().enumerate() {
        let exact = labels.levels.iter().position(|level| *level == versus.level);
        let named: Vec<bool> = labels.named_by(&value_key(&versus.level));
        let is_meant = |&code: &u32| exact.map_or(named[code as usize], |exact| exact == code as usize);
        found.extend(sampled.clone().map(|row| row.key[place]).filter(is_meant).map(|code| (place, code)));
    }
    found.dedup();
    let levels: IndexSet<&str> = sampled.flat_map(|row| row.shown.domain.values()).map(String::as_str).collect();
    let help: String = match (&found[..], nearest(&versus.level, levels.iter().copied())) {
        ([only], _) => return Ok(*only),
        ([], Some(near)) => format!("did you mean {}?", quote_text(near)),
        ([], None) => format!("choose from {}", list(levels.into_iter().map(quote_text))),
        _ => "give the levels of the variables distinct names".to_owned(),
    };
    let level: String = quote_text(&versus.level);
    let message = if found.is_empty() {
        format!("no sampled domain is named {level}")
    } else {
        format!("{level} names more than one domain")
    };
    Err(Diagnostic::new(Code::Undefined, message, help).at(versus.span))
}

/// With several `by` variables, each domain is compared with the one that differs from it only in having that level.
/// If either estimate is suppressed or flagged, so is their difference, which would give the estimate away.
pub fn differences(
    versus: &Versus,
    contrast: Contrast,
    study: &Study<'_>,
    rows: &[Row],
    analysis: &Analysis<'_>,
) -> Result<Vec<Row>> {
    let (place, code) = base(versus, study, rows)?;
    let bases: HashMap<(&Key, Option<u32>), &Row> =
        rows.iter().filter(|row| row.key[place] == code).map(|row| ((&row.key, row.category), row)).collect();
    let difference = |compared: &Row| {
        let mut key: Key = compared.key.clone();
        key[place] = code;
        let base: Option<&Row> = bases.get(&(&key, compared.category)).copied();
        let mut row: Row = compared.emptied();
        row.shown.versus = Some(study.by[place].levels[code as usize].clone());
        row.shown.suppressed |= base.is_some_and(|base| base.shown.suppressed);
        row.shown.flagged |= base.is_some_and(|base| base.shown.flagged);
        row.shown.contrast = (contrast != Contrast::Difference).then(|| contrast.name().to_owned());
        let pair = compared.found.as_ref().zip(base.and_then(|base| base.found.as_ref()));
        match pair.and_then(|pair| contrast.of(pair.into(), |[estimate, base]| analysis.difference(estimate, base))) {
            Some(found) => row.fill(found, true),
            None => row.shown.caution = Some(if compared.shown.n == 0 { Caution::Empty } else { Caution::Undefined }),
        }
        row
    };
    let others: Vec<Row> = parallel::map_items(rows.iter().filter(|row| row.key[place] != code), &difference);
    if others.is_empty() {
        let message = format!("there is no other domain to compare with {}", quote_text(&versus.level));
        let help = "widen the condition, or leave out `versus=`";
        return Err(Diagnostic::new(Code::Undefined, message, help).at(versus.span));
    }
    Ok(others)
}
