//! The line and the column that each cell of a table belongs to.

use crate::diagnostic::figure;
use crate::ir::{Block, Layout};
use crate::outcome::{Estimate, Position, Table};
use crate::report::phrases::{capitalised, listed};

pub const TOTAL: &str = "Total";

/// One step on the way to a line or a column: a variable, a block or a level. Two variables or blocks may have the same
/// text, so their rank is `fixed` as part of the step. A level is known by its text, and has 0 there.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Step {
    pub text: String,
    pub fixed: usize,
}

#[derive(Clone, Default)]
pub struct Path {
    pub steps: Vec<Step>,
    pub ranks: Vec<usize>,
}

impl Path {
    pub fn fixed(&mut self, text: &str, rank: usize) {
        self.steps.push(Step { text: text.to_owned(), fixed: rank });
        self.ranks.push(rank);
    }

    fn level(&mut self, text: &str, rank: u32) {
        self.steps.push(Step { text: text.to_owned(), fixed: 0 });
        self.ranks.push(rank as usize);
    }

    /// Adds the heading of a block and the cell's levels in it. A total has no block.
    fn block(&mut self, block: Option<&Block>, rank: usize, cell: &Estimate) {
        let Some(block) = block else { return self.fixed(TOTAL, rank) };
        self.fixed(&listed(&block.headings), rank);
        for (place, _, level) in block.names.iter().filter_map(|name| cell.domain.get_full(name)) {
            self.level(level, cell.position.levels.get(place).copied().unwrap_or(0));
        }
    }
}

pub struct Axes<'a> {
    pub layout: &'a Layout,
    /// Whether the table has several statistics of a number.
    is_summary: bool,
    /// Whether it has several quantiles.
    has_levels: bool,
    /// Whether the categories are the columns, since nothing else is.
    pub has_categories_across: bool,
}

impl<'a> Axes<'a> {
    pub fn new(Table { layout, cells, .. }: &'a Table) -> Self {
        let has_levels: bool = cells.iter().any(|cell| cell.p != cells[0].p);
        let is_summary: bool = cells.iter().any(|cell| cell.statistic != cells[0].statistic);
        let mut axes = Self { layout, is_summary, has_levels, has_categories_across: false };
        let has_rows: bool = !layout.rows.is_empty() || !layout.by.names.is_empty();
        let is_split: bool = cells.iter().all(|cell| axes.category(cell).is_some());
        axes.has_categories_across = has_rows && is_split && layout.columns.is_empty() && layout.variables.len() <= 1;
        axes
    }

    /// What tells the cell from the others of its variable and domain, with its rank.
    fn category(&self, cell: &Estimate) -> Option<(String, u32)> {
        match (&cell.category, cell.p, cell.statistic.as_str()) {
            (Some(category), ..) => Some((category.clone(), cell.position.category)),
            (_, Some(p), _) if self.has_levels => {
                Some((format!("Percentile {}", figure(100.0 * p)), cell.position.category))
            }
            (_, _, "mean") if self.is_summary => Some(("Mean".to_owned(), 0)),
            (_, _, "sd") if self.is_summary => Some(("Standard deviation".to_owned(), 1)),
            _ => None,
        }
    }

    /// The same, if the categories are lines.
    pub fn category_down(&self, cell: &Estimate) -> Option<(String, u32)> {
        self.category(cell).filter(|_| !self.has_categories_across)
    }

    pub fn variable(&self, cell: &Estimate) -> String {
        self.layout.variables.get(cell.position.variable).unwrap_or(&cell.variable).clone()
    }

    /// The heading above the labels of the lines.
    pub fn corner(&self, cell: &Estimate) -> String {
        let is_named: bool =
            self.layout.variables.len() <= 1 && self.category(cell).is_some() && !self.has_categories_across;
        if is_named { self.variable(cell) } else { String::new() }
    }

    pub fn line(&self, cell: &Estimate) -> Path {
        let (layout, Position { variable, rows, .. }) = (self.layout, &cell.position);
        let mut path = Path::default();
        if layout.variables.len() > 1 {
            path.fixed(&self.variable(cell), *variable);
        }
        if !layout.by.names.is_empty() {
            path.block(Some(&layout.by), 0, cell);
        }
        if !layout.rows.is_empty() {
            path.block(rows.map(|block| &layout.rows[block]), rows.map_or(0, |block| block + 1), cell);
        }
        if let Some((text, rank)) = self.category_down(cell) {
            path.level(&text, rank);
        }
        if path.steps.is_empty() {
            path.fixed(&self.variable(cell), 0);
        }
        path
    }

    pub fn column(&self, cell: &Estimate) -> Path {
        let (layout, columns) = (self.layout, cell.position.columns);
        let mut path = Path::default();
        match self.category(cell).filter(|_| self.has_categories_across) {
            Some((text, rank)) => {
                path.fixed(&self.variable(cell), 0);
                path.level(&text, rank);
            }
            None if layout.columns.is_empty() => {
                path.fixed(&capitalised(if self.is_summary { "estimate" } else { heading(cell) }), 0)
            }
            None => path.block(columns.map(|block| &layout.columns[block]), columns.map_or(0, |block| block + 1), cell),
        }
        path
    }
}

/// The heading of a table's only column.
fn heading(cell: &Estimate) -> &str {
    match (&cell.since, &cell.versus, cell.statistic.as_str()) {
        _ if let Some(contrast) = &cell.contrast => {
            if contrast == "ratio" {
                "ratio"
            } else {
                "odds ratio"
            }
        }
        (Some(_), ..) => "change",
        (_, Some(_), _) => "difference",
        (.., name @ ("mean" | "median")) => name,
        _ => "estimate",
    }
}
