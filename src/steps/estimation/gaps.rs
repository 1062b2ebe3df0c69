//! The rows of a table that have no estimate, and why.

use indexmap::IndexMap;

use super::row::Row;
use crate::catalogue::StatisticName;
use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::graph::Context;
use crate::ir::Query;
use crate::outcome::Caution;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Explanation {
    reason: &'static str,
    help: &'static str,
}

fn why_undefined(row: &Row, query: &Query) -> Explanation {
    let (reason, help) = match query.name {
        _ if row.causes.is_weightless => (
            "all the weights in the domain are zero",
            "raise the calibration's lower bound, or merge this domain with another",
        ),
        StatisticName::Ratio => {
            ("the denominator sums to zero", "merge this domain with another, or divide by another variable")
        }
        StatisticName::Value => (
            "the function or its derivative is undefined at the estimated totals",
            "check that each mean has units, and that nothing is divided by zero",
        ),
        _ if query.standard.is_some() => (
            "a class of the standard population has no sampled unit in the domain",
            "merge classes, or merge this domain with another",
        ),
        StatisticName::Auc => (
            "all the sampled units meet the condition, or none does",
            "check the condition, or merge this domain with another",
        ),
        StatisticName::Poverty => {
            ("the median is not above zero", "check the variable, and its codes for missing values")
        }
        _ if query.auxiliary.is_some() => {
            ("the auxiliary variable sums to zero", "merge this domain with another, or leave out `using`")
        }
        _ if row.shown.n == 1 => ("the domain has only one sampled unit", "merge this domain with another"),
        StatisticName::Gini => {
            ("the total is not positive", "use a variable that is never negative, or merge this domain with another")
        }
        StatisticName::Correlation => ("one of the two variables is constant", "merge this domain with another"),
        StatisticName::ShareRatio => (
            "the total below the lower quantile, or that above the upper, is not positive",
            "use a variable that is never negative and has few ties, or merge this domain with another",
        ),
        _ => ("the values are too large", "rescale the variable"),
    };
    Explanation { reason, help }
}

/// Warns of the rows without an estimate; an error if no row has one. A suppressed row is passed over, because the
/// reason why it is undefined would give its figures away. `merge` is the help for a domain without units.
pub fn report(rows: &[Row], query: &Query, merge: &str, context: &Context) -> Result<()> {
    let with = |caution: Caution| rows.iter().filter(move |row| row.shown.caution == Some(caution));
    let has_nothing: bool =
        rows.iter().all(|row| row.shown.estimate.is_nan() && !(row.shown.suppressed && row.shown.n > 0));
    let mut undefined: IndexMap<Explanation, Vec<String>> = IndexMap::new();
    for row in with(Caution::Undefined).filter(|row| !row.shown.suppressed) {
        let explanation: Explanation = why_undefined(row, query);
        if has_nothing {
            let message = format!("{} is undefined, as {}", row.title(), explanation.reason);
            return Err(Diagnostic::new(Code::Undefined, message, explanation.help));
        }
        undefined.entry(explanation).or_default().push(row.title());
    }
    for (Explanation { reason, help }, titles) in undefined {
        context.warn(Code::EmptyDomain, format!("there is no estimate, as {reason}: {}", list(titles)), help);
    }
    let titles: String = list(with(Caution::Empty).map(Row::title));
    if !titles.is_empty() {
        let message = format!("there is no estimate, as the domain has no sampled unit with a value: {titles}");
        context.warn(Code::EmptyDomain, message, merge);
    }
    Ok(())
}
