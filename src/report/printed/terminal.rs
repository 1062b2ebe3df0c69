//! A table as plain text. One that is too wide for the terminal is shown in several panels.

use std::borrow::Cow;
use std::ops::Range;

use textwrap::core::display_width;

use super::text;
use crate::diagnostic::printable;
use crate::frame::write::printed::{LineKind, Printed, Spanning};
use crate::report::grid::{Style, WIDTH, paragraph};

const GAP: usize = 2;
const INDENT: &str = "  ";
/// Labels and headings wrap at these widths.
const LABEL_WIDTH: usize = 28;
const HEADING_WIDTH: usize = 12;

/// The widths of a column's figures and of the letters after them.
#[derive(Clone, Copy)]
struct Width {
    figures: usize,
    marks: usize,
}

impl Width {
    fn whole(self) -> usize {
        GAP + self.figures + self.marks
    }
}

fn padded(text: &str, width: usize, is_right: bool) -> String {
    let room: String = " ".repeat(width.saturating_sub(display_width(text)));
    if is_right { room + text } else { text.to_owned() + &room }
}

fn wrapped(text: &str, width: usize) -> Vec<String> {
    let options = textwrap::Options::new(width.max(1)).word_separator(textwrap::WordSeparator::AsciiSpace);
    textwrap::wrap(&printable(text), options).into_iter().map(Cow::into_owned).collect()
}

struct Panels<'a> {
    table: &'a Printed,
    label_width: usize,
    widths: Vec<Width>,
}

impl<'a> Panels<'a> {
    fn new(table: &'a Printed) -> Self {
        let labelled = table.lines.iter().filter(|line| line.kind != LineKind::Heading);
        let labels = labelled.map(|line| INDENT.len() * line.indent + display_width(&line.label));
        let label_width: usize = labels.chain([display_width(&table.corner)]).max().unwrap_or(0).min(LABEL_WIDTH);
        let width = |place: usize| {
            let words = table.columns[place].path.last().into_iter().flat_map(|heading| heading.split(' '));
            let word: usize = words.map(display_width).max().unwrap_or(0).min(HEADING_WIDTH);
            let figures = table.lines.iter().map(|line| text(line.entries[place].value).len());
            let letters: usize = table.marks_width(place);
            Width { figures: figures.chain([word]).max().unwrap_or(0), marks: letters + usize::from(letters > 0) }
        };
        Self { table, label_width, widths: (0..table.columns.len()).map(width).collect() }
    }

    fn width(&self, columns: Range<usize>) -> usize {
        self.widths[columns].iter().map(|width| width.whole()).sum()
    }

    /// A block is split only if it is too wide for a panel of its own.
    fn ranges(&self) -> Vec<Range<usize>> {
        let (room, count) = (WIDTH - INDENT.len() - self.label_width, self.widths.len());
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for place in 0..count {
            let block_end: usize = (place + 1..count).find(|&next| self.table.starts_block(next)).unwrap_or(count);
            let stays_whole: bool = self.table.starts_block(place) && self.width(place..block_end) <= room;
            let end: usize = if stays_whole { block_end } else { place + 1 };
            match ranges.last_mut().filter(|last| self.width(last.start..end) <= room) {
                Some(last) => last.end = place + 1,
                None => ranges.push(place..place + 1),
            }
        }
        ranges
    }

    /// The lines of one row of headings. A heading above other headings has a rule below it.
    fn headings(&self, row: &[Spanning<'_>], panel: &Range<usize>, is_last: bool) -> Vec<String> {
        let corner: &str = if is_last { &self.table.corner } else { "" };
        let mut cells: Vec<Vec<String>> =
            vec![wrapped(corner, self.label_width).iter().map(|it| padded(it, self.label_width, false)).collect()];
        for Spanning { text, columns } in
            row.iter().filter(|it| it.columns.start < panel.end && it.columns.end > panel.start)
        {
            let whole: usize = self.width(columns.start.max(panel.start)..columns.end.min(panel.end));
            let room: usize = if is_last { self.widths[columns.start].figures } else { whole - GAP };
            let mut lines: Vec<String> = wrapped(text, room);
            lines.extend((!is_last && !text.is_empty()).then(|| "-".repeat(room)));
            cells.push(
                lines
                    .iter()
                    .map(|line| padded(&(" ".repeat(GAP) + &padded(line, room, is_last)), whole, false))
                    .collect(),
            );
        }
        let height: usize = cells.iter().map(Vec::len).max().unwrap_or(0);
        let part = |cell: &Vec<String>, line: usize| match (line + cell.len()).checked_sub(height) {
            Some(own) => cell[own].clone(),
            None => " ".repeat(display_width(&cell[0])),
        };
        let lines = (0..height).map(|line| cells.iter().map(|cell| part(cell, line)).collect::<String>());
        lines.filter(|line| !line.trim().is_empty()).collect()
    }

    fn panel(&self, columns: &Range<usize>) -> Vec<String> {
        let header: Vec<Vec<Spanning<'_>>> = self.table.header();
        let rule: String = "-".repeat(self.label_width + self.width(columns.clone()));
        let mut lines: Vec<String> = Vec::new();
        for (row, headings) in header.iter().enumerate() {
            lines.extend(self.headings(headings, columns, row + 1 == header.len()));
        }
        lines.push(rule.clone());
        for line in &self.table.lines {
            let indent: String = INDENT.repeat(line.indent);
            let room: usize = if line.kind == LineKind::Heading { WIDTH - INDENT.len() } else { self.label_width };
            lines.extend(
                wrapped(&line.label, room.saturating_sub(indent.len()).max(8))
                    .iter()
                    .map(|part| format!("{indent}{part}")),
            );
            let mut last: String = padded(&lines.pop().unwrap_or_default(), self.label_width, false);
            for (entry, width) in line.entries[columns.clone()].iter().zip(&self.widths[columns.clone()]) {
                last += &padded(&text(entry.value), GAP + width.figures, true);
                last += &padded(
                    &if width.marks > 0 { format!(" {}", entry.marks) } else { String::new() },
                    width.marks,
                    false,
                );
            }
            lines.push(last);
        }
        lines.push(rule);
        lines
    }
}

pub fn to_text(table: &Printed, style: Style) -> String {
    let panels = Panels::new(table);
    let mut parts: Vec<String> = Vec::new();
    for columns in panels.ranges() {
        let title: String = table.title.clone() + if parts.is_empty() { "" } else { " (continued)" };
        let lines: String =
            panels.panel(&columns).iter().map(|line| format!("{INDENT}{}\n", line.trim_end())).collect();
        parts.push(style.paint(paragraph(&title, ""), 1) + &lines);
    }
    parts.join("\n") + &style.paint(paragraph(&table.notes.join("\n"), INDENT), 2)
}
