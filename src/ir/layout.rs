//! How the cells of a `table` statement are laid out.

use crate::catalogue::spelled;

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub title: String,
    pub note: Option<String>,
    /// The heading of each variable after `of`.
    pub variables: Vec<String>,
    /// The `by` variables, within which all the blocks of rows are nested.
    pub by: Block,
    pub rows: Vec<Block>,
    pub columns: Vec<Block>,
    /// Without it, only shares are shown as percentages.
    pub is_percent: Option<bool>,
    pub digits: Option<usize>,
    pub details: Vec<Detail>,
    pub has_tests: bool,
}

/// One variable of the rows or the columns, or several that are nested.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// Their names in a cell's domain.
    pub names: Vec<String>,
    pub headings: Vec<String>,
}

// What `show=` adds to each figure.
spelled! { Detail by name:
    Error => "se",
    Interval => "ci",
    Size => "n",
}
