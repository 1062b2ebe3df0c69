//! Estimating once for each plausible value, and combining the rows.

use std::sync::Arc;

use super::row::Row;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::Scope;
use crate::frame::Table;
use crate::ir::Query;
use crate::outcome::Caution;
use crate::sampling::estimation::{Analysis, Estimate};

/// The table with one version of each column that has plausible values.
pub fn version(query: &Query, table: &Arc<Table>, number: usize) -> Result<Arc<Table>> {
    let mut table: Arc<Table> = table.clone();
    for column in &query.plausible {
        table =
            Arc::new(table.with_column(&column.name, table.evaluate(&column.values[number % column.values.len()])?));
    }
    Ok(table)
}

/// A table for each plausible value. A query that uses none has the one table as it is.
pub fn versions(query: &Query, table: &Arc<Table>) -> Result<Vec<Arc<Table>>> {
    let count: usize = query.plausible.iter().map(|column| column.values.len()).max().unwrap_or(1);
    (0..count).map(|number| version(query, table, number)).collect()
}

/// Turns a list for each version into the versions of each item. The items must be `alike` in all the lists.
pub fn side_by_side<T>(versions: Vec<Vec<T>>, alike: impl Fn(&T, &T) -> bool) -> Result<Vec<Vec<T>>> {
    let mut versions = versions.into_iter();
    let mut items: Vec<Vec<T>> = versions.next().into_iter().flatten().map(|item| vec![item]).collect();
    for version in versions {
        if version.len() != items.len() || !items.iter().zip(&version).all(|(all, item)| alike(&all[0], item)) {
            let message =
                "the plausible values do not all give the same categories and domains, so they cannot be combined";
            return Err(Diagnostic::new(Code::Undefined, message, "merge the rare categories or the small domains"));
        }
        items.iter_mut().zip(version).for_each(|(all, item)| all.push(item));
    }
    Ok(items)
}

/// The one estimate, or the combination of several.
pub fn combined(mut versions: Vec<Estimate>, analysis: &Analysis<'_>) -> Estimate {
    if versions.len() == 1 { versions.swap_remove(0) } else { analysis.pooled(versions) }
}

/// A row has an estimate only if every version gives one. Its counts are the smallest among them.
pub fn pooled(mut versions: Vec<Vec<Row>>, analysis: &Analysis<'_>) -> Result<Vec<Row>> {
    if versions.len() == 1 {
        return Ok(versions.swap_remove(0));
    }
    let alike = |a: &Row, b: &Row| a.shown.domain == b.shown.domain && a.shown.category == b.shown.category;
    let mut rows: Vec<Row> = Vec::new();
    for all in side_by_side(versions, alike)? {
        let mut row: Row = all[0].emptied();
        row.shown.plausible_values = Some(all.len());
        for other in &all {
            row.shown.n = row.shown.n.min(other.shown.n);
            (row.fewest, row.cases) = (row.fewest.min(other.fewest), row.cases.min(other.cases));
        }
        match all.into_iter().map(|version| version.found).collect::<Option<Vec<Estimate>>>() {
            Some(found) => row.fill(analysis.pooled(found), false),
            None => row.shown.caution = Some(if row.shown.n == 0 { Caution::Empty } else { Caution::Undefined }),
        }
        rows.push(row);
    }
    Ok(rows)
}
