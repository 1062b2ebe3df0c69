//! The table of a `table` statement.

use serde::Serialize;

use super::{Estimate, Test};
use crate::ir::Layout;

/// A table's cells and tests.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Table {
    /// Its title.
    pub title: String,
    /// The text of `note=`.
    pub note: Option<String>,
    /// The domain of a cell lacks the variables that it is a total over.
    pub cells: Vec<Estimate>,
    /// With `test=true`, the test of each block.
    pub tests: Vec<Test>,
    #[serde(skip)]
    pub(crate) layout: Layout,
    /// The number of its statement's step in the plan.
    #[serde(skip)]
    pub(crate) statement: usize,
}

/// Where an estimate stands among those of its statement.
#[derive(Clone, Debug, Default)]
pub struct Position {
    /// The place of its variable after `of`.
    pub variable: usize,
    /// In a table, its blocks. A total has none.
    pub rows: Option<usize>,
    pub columns: Option<usize>,
    /// The rank of its level of each variable of the domain, and of its category or quantile.
    pub levels: Vec<u32>,
    pub category: u32,
}
