//! The estimates as a reader wants them: a page for each statement, with the domains down and the categories across.

use super::estimates::{self, Marks, SUPPRESSED_MARK};
use super::numbers::ABSENT;
use crate::frame::write::{Cell, Page};
use crate::outcome::Estimate;

/// One variable's table.
struct Table<'a> {
    run: &'a [Estimate],
    marks: &'a Marks,
    decimals: usize,
    is_share: bool,
}

fn plain(value: f64, decimals: usize) -> Cell {
    Cell::Figure { value, decimals, is_share: false, mark: String::new() }
}

impl Table<'_> {
    /// `place` chooses among the estimate, its standard error, its two limits and its p-value.
    fn cell(&self, row: &Estimate, place: usize) -> Cell {
        let mark = if place == 0 { self.marks.of(row) } else { String::new() };
        let figure = |value: f64| Cell::Figure { value, decimals: self.decimals, is_share: self.is_share, mark };
        let cell =
            if place < 4 { estimates::figures(row)[place].map(figure) } else { row.p_value.map(|p| plain(p, 3)) };
        cell.unwrap_or(Cell::Sign(if row.suppressed { SUPPRESSED_MARK } else { ABSENT }))
    }

    /// A heading and a line for each domain, whose rows `cells` makes into figures.
    fn block(&self, title: String, headings: Vec<String>, cells: impl Fn(&[Estimate]) -> Vec<Cell>) -> Vec<Vec<Cell>> {
        let names = self.run[0].domain.keys().map(|name| Cell::Heading(name.clone(), false));
        let header = names.chain(headings.into_iter().chain(["n".to_owned()]).map(|name| Cell::Heading(name, true)));
        let mut rows: Vec<Vec<Cell>> = vec![vec![Cell::Title(title)], header.collect()];
        for domain in self.run.chunk_by(|a, b| a.domain == b.domain) {
            let labels = domain[0].domain.values().cloned().map(Cell::Label);
            rows.push(labels.chain(cells(domain)).chain([plain(domain[0].n as f64, 0)]).collect());
        }
        rows.push(Vec::new());
        rows
    }

    fn rows(&self) -> Vec<Vec<Cell>> {
        let first: &Estimate = &self.run[0];
        let level = crate::diagnostic::figure(100.0 * first.level);
        let mut names = vec!["estimate".to_owned(), "standard error".to_owned()];
        names.extend([format!("{level}% lower"), format!("{level}% upper")]);
        names.extend(first.versus.as_ref().map(|_| "p-value".to_owned()));
        let title: String = estimates::title(self.run);
        if estimates::category(first, self.run).is_none() {
            let count = names.len();
            return self.block(title, names, |domain| (0..count).map(|place| self.cell(&domain[0], place)).collect());
        }
        let of_first = self.run.iter().take_while(|row| row.domain == first.domain);
        let categories: Vec<String> = of_first.filter_map(|row| estimates::category(row, self.run)).collect();
        let mut rows: Vec<Vec<Cell>> = Vec::new();
        for (place, name) in names.into_iter().enumerate() {
            let title = if place == 0 { title.clone() } else { name };
            let cells = |domain: &[Estimate]| domain.iter().map(|row| self.cell(row, place)).collect();
            rows.extend(self.block(title, categories.clone(), cells));
        }
        rows
    }
}

/// Makes a page for each `estimate` statement before this `step` of the plan.
pub fn pages(all: &[Estimate], step: usize) -> Vec<Page> {
    let mut pages: Vec<Page> = Vec::new();
    for rows in all.chunk_by(|a, b| a.statement == b.statement).take_while(|rows| rows[0].statement < step) {
        let marks = Marks::new(rows);
        let mut page = Page { name: format!("{} {}", pages.len() + 1, estimates::subject(rows, "")), rows: Vec::new() };
        let mut notes: indexmap::IndexSet<String> = indexmap::IndexSet::new();
        for run in estimates::runs(rows) {
            let is_share = run[0].statistic == "proportion" && run[0].contrast.is_none();
            let places: usize = estimates::places(run);
            let decimals = if is_share { places.saturating_sub(3).max(1) } else { places.min(15) };
            page.rows.extend(Table { run, marks: &marks, decimals, is_share }.rows());
            notes.extend(estimates::notes(run, None));
        }
        notes.extend(marks.legend());
        page.rows.extend(notes.into_iter().map(|note| vec![Cell::Note(note)]));
        pages.push(page);
    }
    pages
}
