//! A table as a reader sees it, whether in a terminal, a page or a workbook.

pub struct Printed {
    /// The title with the table's number.
    pub title: String,
    /// The heading above the labels of the lines.
    pub corner: String,
    pub columns: Vec<PrintedColumn>,
    pub lines: Vec<Line>,
    pub notes: Vec<String>,
}

pub struct PrintedColumn {
    /// Its headings from the top. Neighbours in a block share a heading for as long as their paths agree.
    pub path: Vec<String>,
    pub block: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LineKind {
    /// It names the lines below it.
    Heading,
    Figures,
    /// It has standard errors, limits or sample sizes.
    Detail,
}

pub struct Line {
    pub label: String,
    pub indent: usize,
    pub kind: LineKind,
    /// One for each column.
    pub entries: Vec<Entry>,
}

#[derive(Clone, Default)]
pub struct Entry {
    pub value: Shown,
    /// The letters after it.
    pub marks: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shown {
    #[default]
    Blank,
    /// The symbol that replaces a missing or suppressed figure.
    Sign(&'static str),
    Number {
        value: f64,
        decimals: usize,
        is_percent: bool,
    },
    PValue(f64),
}

/// A heading over some neighbouring columns.
pub struct Spanning<'a> {
    pub text: &'a str,
    pub columns: std::ops::Range<usize>,
}

impl Printed {
    /// The rows of headings, from the top. A column with a short path has its headings at the bottom.
    pub fn header(&self) -> Vec<Vec<Spanning<'_>>> {
        let depth: usize = self.columns.iter().map(|column| column.path.len()).max().unwrap_or(0);
        let mut rows: Vec<Vec<Spanning<'_>>> = Vec::new();
        for below in (0..depth).rev() {
            let above =
                |place: usize| &self.columns[place].path[..self.columns[place].path.len().saturating_sub(below)];
            let mut row: Vec<Spanning<'_>> = Vec::new();
            for place in 0..self.columns.len() {
                let continues: bool = below > 0 && !self.starts_block(place) && above(place) == above(place - 1);
                match row.last_mut().filter(|_| continues) {
                    Some(last) => last.columns.end += 1,
                    None => row.push(Spanning {
                        text: above(place).last().map_or("", String::as_str),
                        columns: place..place + 1,
                    }),
                }
            }
            rows.push(row);
        }
        rows
    }

    pub fn starts_block(&self, column: usize) -> bool {
        column == 0 || self.columns[column].block != self.columns[column - 1].block
    }

    /// The most letters that follow a figure in this column.
    pub fn marks_width(&self, column: usize) -> usize {
        self.lines.iter().map(|line| line.entries[column].marks.len()).max().unwrap_or(0)
    }
}
