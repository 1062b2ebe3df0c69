//! A titled table of text, which the terminal and the web page both show.

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, Width, presets};

use super::numbers::whole;
use crate::diagnostic::printable;

pub const WIDTH: usize = 80;
/// A longer table is cut down to its first and last rows.
const LONGEST: usize = 60;

#[derive(Clone, Copy, Default)]
pub struct Style {
    /// Whether titles are bold and notes faint.
    pub colour: bool,
    /// Whether long tables keep all their rows.
    pub whole: bool,
}

impl Style {
    pub fn paint(self, text: String, code: u8) -> String {
        if self.colour { text.lines().map(|line| format!("\u{1B}[{code}m{line}\u{1B}[0m\n")).collect() } else { text }
    }
}

#[derive(Default)]
pub struct Grid {
    pub title: String,
    /// A line about the method.
    pub note: String,
    pub header: Vec<String>,
    /// How many of the first columns hold words; the others hold numbers.
    pub labels: usize,
    pub rows: Vec<Vec<String>>,
}

impl Grid {
    pub fn new<T: ToString>(title: impl Into<String>, labels: usize, header: impl IntoIterator<Item = T>) -> Self {
        let header = header.into_iter().map(|name| name.to_string()).collect();
        Self { title: title.into(), labels, header, ..Self::default() }
    }

    /// Drops the number columns that have no value in any row.
    pub fn pruned(mut self) -> Self {
        for column in (self.labels..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column] == super::numbers::ABSENT) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    pub fn to_text(&self, style: Style) -> String {
        let mut table = comfy_table::Table::new();
        let safe = |row: &Vec<String>| row.iter().map(|cell| printable(cell)).collect::<Vec<String>>();
        table.load_style(presets::NOTHING).set_content_arrangement(ContentArrangement::Dynamic).set_width(WIDTH as u16);
        table.set_header(safe(&self.header));
        let omitted = if self.rows.len() > LONGEST && !style.whole { self.rows.len() - 30 } else { 0 };
        if omitted > 0 {
            table.add_rows(self.rows[..20].iter().map(safe)).add_row(vec!["…"; self.header.len()]);
            table.add_rows(self.rows[20 + omitted..].iter().map(safe));
        } else {
            table.add_rows(self.rows.iter().map(safe));
        }
        let widths: Vec<u16> = table.column_max_content_widths();
        for (place, column) in table.column_iter_mut().enumerate() {
            column.set_padding((2, 0));
            if place >= self.labels {
                column.set_constraint(ColumnConstraint::ContentWidth).set_cell_alignment(CellAlignment::Right);
            } else {
                let least = Width::Fixed(2 + widths[place].min(10));
                column.set_constraint(ColumnConstraint::LowerBoundary(least));
            }
        }
        let mut text: String = style.paint(paragraph(&self.title, ""), 1);
        if !self.header.is_empty() {
            text += &(table.trim_fmt() + "\n");
        }
        if omitted > 0 {
            let notice = format!("{} rows are not shown; `--format json` and `save` give them all.", whole(omitted));
            text += &paragraph(&notice, "  ");
        }
        text + &style.paint(paragraph(&self.note, "  "), 2)
    }
}

/// Wraps text to the width, and ends each line. Empty text stays empty.
pub fn paragraph(text: &str, indent: &str) -> String {
    let options = textwrap::Options::new(WIDTH)
        .initial_indent(indent)
        .subsequent_indent(indent)
        .word_splitter(textwrap::WordSplitter::NoHyphenation)
        .word_separator(textwrap::WordSeparator::AsciiSpace);
    text.lines().map(|line| textwrap::fill(&printable(line), &options) + "\n").collect()
}
