//! A workbook of tables to publish: a sheet of contents, and a sheet for each table. No cell is a formula.

use rust_xlsxwriter::{Color, Format, FormatAlign, FormatBorder, Url, Worksheet, XlsxError};

use super::pages::{number_format, too_large};
use super::printed::{Entry, Line, LineKind, Printed, Shown, Spanning};
use super::workbook;
use crate::diagnostic::Result;

type Written = std::result::Result<(), XlsxError>;

const HEADER_FILL: Color = Color::RGB(0xEEF2F7);
const RULE: Color = Color::RGB(0xC8CDD5);
const FAINT: Color = Color::RGB(0x595959);
/// The title is followed by an empty row.
const HEADER_ROW: u32 = 2;
/// Widths in characters, and the height of a line of text in points.
const LABEL_WIDTHS: [usize; 2] = [18, 52];
const FIGURE_WIDTHS: [usize; 2] = [10, 18];
const LEAST_PAGE_WIDTH: usize = 70;
const LINE_HEIGHT: f64 = 15.0;

/// Where a table's columns stand on its sheet. The letters after the figures have a narrow column of their own, so that
/// every figure is a plain number and the digits line up.
struct Sheet<'a> {
    table: &'a Printed,
    page: &'a mut Worksheet,
    /// The sheet's first column for each column of the table, and then the column after the last.
    starts: Vec<u16>,
    widths: Vec<usize>,
}

fn length(text: &str) -> usize {
    text.chars().count()
}

/// The height of a row in which the text wraps at this width.
fn height(text: &str, width: usize) -> f64 {
    LINE_HEIGHT * textwrap::wrap(text, (width * 9 / 10).max(1)).len() as f64
}

fn figure_width(shown: Shown) -> usize {
    match shown {
        Shown::Number { value, decimals, .. } => format!("{value:.0}").len() * 4 / 3 + decimals + 4,
        _ => 0,
    }
}

impl<'a> Sheet<'a> {
    fn new(table: &'a Printed, page: &'a mut Worksheet) -> Self {
        let labels =
            table.lines.iter().map(|line| length(&line.label) + 2 * line.indent).chain([length(&table.corner)]);
        let mut widths: Vec<usize> = vec![(labels.max().unwrap_or(0) + 3).clamp(LABEL_WIDTHS[0], LABEL_WIDTHS[1])];
        let mut starts: Vec<u16> = Vec::new();
        for (place, column) in table.columns.iter().enumerate() {
            starts.push(widths.len() as u16);
            let words = column.path.last().into_iter().flat_map(|text| text.split(' ')).map(|word| length(word) + 3);
            let figures: usize =
                table.lines.iter().map(|line| figure_width(line.entries[place].value)).max().unwrap_or(0);
            widths.push(words.max().unwrap_or(0).clamp(FIGURE_WIDTHS[0], FIGURE_WIDTHS[1]).max(figures));
            widths.extend(Some(table.marks_width(place)).filter(|&letters| letters > 0).map(|letters| letters + 2));
        }
        starts.push(widths.len() as u16);
        Self { table, page, starts, widths }
    }

    /// Writes a text over the columns from `first` to before `end`, and gives the height that it needs.
    fn spread(
        &mut self,
        row: u32,
        [first, end]: [u16; 2],
        text: &str,
        format: &Format,
    ) -> std::result::Result<f64, XlsxError> {
        let format: &Format = &format.clone().set_text_wrap();
        match end - first {
            1 => self.page.write_string_with_format(row, first, text, format)?,
            _ => self.page.merge_range(row, first, row, end - 1, text, format)?,
        };
        Ok(height(text, self.widths[first as usize..end as usize].iter().sum()))
    }

    fn header(&mut self, row: u32, headings: &[Spanning<'_>], is_last: bool) -> Written {
        let mut plain: Format =
            Format::new().set_bold().set_background_color(HEADER_FILL).set_align(FormatAlign::Bottom);
        plain = if row == HEADER_ROW { plain.set_border_top(FormatBorder::Medium) } else { plain };
        let ruled: Format = plain.clone().set_border_bottom(FormatBorder::Thin);
        let (corner, format) = if is_last { (self.table.corner.as_str(), &ruled) } else { ("", &plain) };
        let mut tallest: f64 = self.spread(row, [0, 1], corner, format)?;
        for Spanning { text, columns } in headings {
            let [first, end]: [u16; 2] = [self.starts[columns.start], self.starts[columns.end]];
            let mut format: Format = if is_last || !text.is_empty() { ruled.clone() } else { plain.clone() };
            if is_last && end - first > 1 {
                self.page.write_blank(row, first + 1, &format)?;
            }
            format = if self.table.starts_block(columns.start) {
                format.set_border_left(FormatBorder::Thin).set_border_left_color(RULE)
            } else {
                format
            };
            let (end, alignment) = if is_last { (first + 1, FormatAlign::Right) } else { (end, FormatAlign::Center) };
            tallest = tallest.max(self.spread(row, [first, end], text, &format.set_align(alignment))?);
        }
        self.page.set_row_height(row, tallest + 2.0).map(drop)
    }

    fn line(&mut self, row: u32, Line { label, indent, kind, entries }: &Line, is_last: bool) -> Written {
        let mut plain: Format = match kind {
            LineKind::Heading => Format::new().set_bold(),
            LineKind::Figures => Format::new(),
            LineKind::Detail => Format::new().set_italic().set_font_color(FAINT),
        };
        plain = if is_last { plain.set_border_bottom(FormatBorder::Medium) } else { plain };
        self.spread(row, [0, 1], label, &plain.clone().set_indent(*indent as u8))?;
        self.page.set_row_height(row, height(label, self.widths[0].saturating_sub(2 * indent) * 10 / 9))?;
        for (place, Entry { value, marks }) in entries.iter().enumerate() {
            let column: u16 = self.starts[place];
            let mut format: Format = plain.clone().set_align(FormatAlign::Right);
            format = if self.table.starts_block(place) {
                format.set_border_left(FormatBorder::Thin).set_border_left_color(RULE)
            } else {
                format
            };
            match *value {
                Shown::Blank => self.page.write_blank(row, column, &format),
                Shown::Sign(sign) => self.page.write_string_with_format(row, column, sign, &format),
                Shown::PValue(p) => self.page.write_number_with_format(
                    row,
                    column,
                    p,
                    &format.set_num_format("[<0.001]\"<0.001\";0.000"),
                ),
                Shown::Number { value, decimals, is_percent } => self.page.write_number_with_format(
                    row,
                    column,
                    value,
                    &format.set_num_format(number_format(decimals, is_percent)),
                ),
            }?;
            if self.starts[place + 1] > column + 1 {
                self.page.write_string_with_format(row, column + 1, marks, &plain.clone().set_font_size(9))?;
            }
        }
        Ok(())
    }

    fn write(mut self) -> Written {
        let table: &Printed = self.table;
        // A narrow table gets an empty column beside it, for its title and its notes to run over.
        self.widths.extend(LEAST_PAGE_WIDTH.checked_sub(self.widths.iter().sum()).map(|rest| rest + 1));
        let whole: [u16; 2] = [0, self.widths.len() as u16];
        let title: f64 = self.spread(0, whole, &table.title, &Format::new().set_bold().set_font_size(13))?;
        self.page.set_row_height(0, 1.3 * title)?;
        let header: Vec<Vec<Spanning<'_>>> = table.header();
        let first_line: u32 = HEADER_ROW + header.len() as u32;
        for (headings, row) in header.iter().zip(HEADER_ROW..) {
            self.header(row, headings, row + 1 == first_line)?;
        }
        let end: u32 = first_line + table.lines.len() as u32;
        for (line, row) in table.lines.iter().zip(first_line..) {
            self.line(row, line, row + 1 == end)?;
        }
        for (note, row) in table.notes.iter().zip(end + 1..) {
            let needed: f64 = self.spread(
                row,
                whole,
                note,
                &Format::new().set_font_size(9).set_font_color(FAINT).set_align(FormatAlign::Top),
            )?;
            self.page.set_row_height(row, 0.85 * needed)?;
        }
        for (&width, column) in self.widths.iter().zip(0..) {
            self.page.set_column_width(column, width as f64)?;
        }
        if self.widths.iter().sum::<usize>() > 95 {
            self.page.set_landscape();
        }
        self.page.set_screen_gridlines(false).set_print_fit_to_pages(1, 0).set_freeze_panes(first_line, 1)?;
        self.page.set_repeat_rows(HEADER_ROW, first_line - 1).map(drop)
    }
}

fn book(tables: &[Printed]) -> std::result::Result<Vec<u8>, XlsxError> {
    let mut book = workbook::undated()?;
    let contents: &mut Worksheet = book.add_worksheet().set_name("Contents")?.set_screen_gridlines(false);
    contents.set_column_width(0, 110)?.set_print_fit_to_pages(1, 0);
    contents.write_string_with_format(0, 0, "Contents", &Format::new().set_bold().set_font_size(13))?;
    for (table, number) in tables.iter().zip(1..) {
        contents.write_url(number + 1, 0, Url::new(format!("internal:'Table {number}'!A1")))?;
        contents.write_string_with_format(
            number + 1,
            0,
            &table.title,
            &Format::new().set_hyperlink().set_text_wrap(),
        )?;
    }
    for (table, number) in tables.iter().zip(1..) {
        Sheet::new(table, book.add_worksheet().set_name(format!("Table {number}"))?).write()?;
    }
    book.save_to_buffer()
}

pub fn encode_book(tables: &[Printed], title: &str) -> Result<Vec<u8>> {
    if tables.iter().any(|table| table.columns.len() > workbook::COLUMNS / 2 - 1) {
        return Err(too_large(title, XlsxError::RowColumnLimitError));
    }
    book(tables).map_err(|error| too_large(title, error))
}
