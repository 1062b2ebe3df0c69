//! From the cells of a table to its lines and columns.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::axes::{Axes, Path, Step};
use super::formats::{Formats, Number, P_VALUE, SAMPLE_SIZE, count};
use super::notes::{self, DOUBTFUL_TEST};
use crate::frame::write::printed::{Entry, Line, LineKind, Printed, PrintedColumn, Shown};
use crate::ir::{Detail, Layout};
use crate::outcome::{Estimate, Position, Table, Test};
use crate::report::estimates::Marks;

/// The columns that follow the levels of a block have the ranks from this one on.
const BESIDE: usize = usize::MAX / 2;

struct Laying<'a> {
    axes: Axes<'a>,
    formats: Formats<'a>,
    marks: Marks,
    /// The columns in their order, each with its letter if the table compares it with others.
    columns: IndexMap<Vec<Step>, String>,
    /// The numbers that have columns of their own, and those that have lines below the figures.
    beside: Vec<(String, Number)>,
    below: Vec<(String, Number)>,
    lines: Vec<Line>,
}

/// The cells on one line by their columns, and the tests whose first cells they are.
#[derive(Default)]
struct Content<'a> {
    ranks: Vec<usize>,
    cells: Vec<(usize, &'a Estimate)>,
    tests: Vec<Placed<'a>>,
}

/// A test with the first of the cells that it compares.
#[derive(Clone, Copy)]
struct Placed<'a> {
    test: &'a Test,
    cell: &'a Estimate,
    /// The number of the last steps of that cell's line over which the test extends. With none, it is about one line.
    extent: usize,
}

type LineOf<'a> = (Vec<Step>, Content<'a>);

/// A line of p-values, which waits until the lines that it compares have been laid out.
#[derive(PartialEq, Eq, Hash)]
struct TestLine<'a> {
    /// What the paths of those lines begin with.
    start: &'a [Step],
    label: String,
}

fn letter(number: usize) -> String {
    let round: String = if number < 26 { String::new() } else { (number / 26).to_string() };
    format!("{}{round}", char::from(b'A' + (number % 26) as u8))
}

fn plain(value: Shown) -> Entry {
    Entry { value, marks: String::new() }
}

fn placed<'a>(table: &'a Table, axes: &Axes<'_>) -> Vec<Placed<'a>> {
    let key = |at: &Position| (at.variable, at.rows, at.columns, at.levels.clone(), at.category);
    let mut by_position: HashMap<_, &Estimate> = HashMap::default();
    by_position
        .extend(table.cells.iter().rev().filter(|_| !table.tests.is_empty()).map(|cell| (key(&cell.position), cell)));
    let place = |test: &'a Test| {
        let cell: &Estimate = by_position.get(&key(&test.position))?;
        let category = usize::from(axes.category_down(cell).is_some());
        let extent: usize = match test.position.columns {
            None => test.by.len() + category,
            Some(_) => usize::from(cell.category != test.category),
        };
        Some(Placed { test, cell, extent })
    };
    table.tests.iter().filter_map(place).collect()
}

/// The sample size of each column, over all the rows.
fn base(lines: &[LineOf<'_>]) -> IndexMap<usize, usize> {
    let cells = lines.iter().flat_map(|(_, content)| &content.cells).filter(|(_, cell)| cell.position.rows.is_none());
    cells.map(|&(column, cell)| (column, cell.n)).collect()
}

impl<'a> Laying<'a> {
    /// A table with one column of figures has their details beside them.
    fn new(table: &'a Table, marks: Marks) -> Self {
        let (axes, formats) = (Axes::new(table), Formats::new(table));
        let (mut beside, mut below) = (Vec::new(), formats.details.clone());
        if table.layout.columns.is_empty() && !axes.has_categories_across {
            std::mem::swap(&mut beside, &mut below);
        }
        if axes.has_categories_across {
            below.retain(|detail| detail.1 != Number::Size);
            beside.push((SAMPLE_SIZE.to_owned(), Number::Size));
        }
        Self { axes, formats, marks, columns: IndexMap::new(), beside, below, lines: Vec::new() }
    }

    /// The column with this heading that follows a cell's block of columns.
    fn after(&self, cell: &Estimate, heading: &str) -> Path {
        let rank: usize =
            BESIDE + self.beside.iter().position(|detail| detail.0 == heading).unwrap_or(self.beside.len());
        let mut path: Path = self.axes.column(cell);
        path.steps.truncate(cell.position.columns.is_some().into());
        path.ranks.truncate(1);
        path.fixed(heading, rank);
        path
    }

    fn set_columns(&mut self, table: &Table, tests: &[Placed<'_>]) {
        let mut paths: Vec<Path> = table.cells.iter().map(|cell| self.axes.column(cell)).collect();
        paths.extend(tests.iter().filter(|test| test.extent == 0).map(|test| self.after(test.cell, P_VALUE)));
        paths.extend(table.cells.first().iter().flat_map(|cell| self.beside.iter().map(|it| self.after(cell, &it.0))));
        paths.sort_by(|a, b| a.ranks.cmp(&b.ranks));
        let mut lettered: usize = 0;
        for Path { steps, ranks } in paths {
            let is_compared: bool = table.layout.has_tests && ranks[0] > 0 && ranks[1] < BESIDE;
            self.columns.entry(steps).or_insert_with(|| {
                lettered += usize::from(is_compared);
                if is_compared { letter(lettered - 1) } else { String::new() }
            });
        }
    }

    fn place(&self, path: &Path) -> Option<usize> {
        self.columns.get_index_of(&path.steps)
    }

    fn entry(&self, cell: &Estimate) -> Entry {
        let mut letters: Vec<&str> = Vec::new();
        for lower in &cell.exceeds {
            let mut steps: Vec<Step> = self.axes.column(cell).steps[..1].to_vec();
            steps.extend(lower.iter().map(|text| Step { text: text.clone(), fixed: 0 }));
            letters.extend(self.columns.get(&steps).map(String::as_str));
        }
        letters.sort_unstable();
        let remarks: String = if cell.estimate.is_nan() { String::new() } else { self.marks.of(cell) };
        Entry { value: self.formats.shown(cell, Number::Figure(0)), marks: letters.concat() + &remarks }
    }

    /// A p-value stands in its block's column of p-values, or else below the first of the cells that it compares.
    fn of_test(&self, Placed { test, cell, .. }: Placed<'_>) -> (usize, Entry) {
        let column: Option<usize> =
            self.place(&self.after(cell, P_VALUE)).or_else(|| self.place(&self.axes.column(cell)));
        let marks: &str = if test.caution.is_some() { DOUBTFUL_TEST } else { "" };
        (column.unwrap_or(0), Entry { value: Shown::PValue(test.p_value), marks: marks.to_owned() })
    }

    fn push(&mut self, label: &str, indent: usize, kind: LineKind, entries: Vec<(usize, Entry)>) {
        let mut line =
            Line { label: label.to_owned(), indent, kind, entries: vec![Entry::default(); self.columns.len()] };
        for (column, entry) in entries {
            line.entries[column] = entry;
        }
        self.lines.push(line);
    }

    fn add_figures(&mut self, label: &str, indent: usize, Content { cells, tests, .. }: &Content<'_>) {
        let mut entries: Vec<(usize, Entry)> = cells.iter().map(|&(column, cell)| (column, self.entry(cell))).collect();
        entries.extend(tests.iter().filter(|test| test.extent == 0).map(|&test| self.of_test(test)));
        for (heading, number) in &self.beside {
            let entry = |&(_, cell): &(usize, &Estimate)| {
                Some((self.place(&self.after(cell, heading))?, plain(self.formats.shown(cell, *number))))
            };
            entries.extend(cells.first().and_then(entry));
        }
        self.push(label, indent, LineKind::Figures, entries);
        for (heading, number) in self.below.clone() {
            let entries =
                cells.iter().map(|&(column, cell)| (column, plain(self.formats.shown(cell, number)))).collect();
            self.push(&heading, indent + 1, LineKind::Detail, entries);
        }
    }

    /// The lines of one variable. A test of several lines follows the last of them.
    fn add_variable(&mut self, lines: &[LineOf<'_>]) {
        let mut waiting: IndexMap<TestLine<'_>, Vec<(usize, Entry)>> = IndexMap::new();
        for (number, (path, content)) in lines.iter().enumerate() {
            let previous: &[Step] = number.checked_sub(1).map_or(&[], |before| &lines[before].0);
            let shared: usize = path.iter().zip(previous).take_while(|(step, other)| step == other).count();
            for (indent, step) in path[..path.len() - 1].iter().enumerate().skip(shared) {
                self.push(&step.text, indent, LineKind::Heading, Vec::new());
            }
            self.add_figures(&path[path.len() - 1].text, path.len() - 1, content);
            for &placed in content.tests.iter().filter(|test| test.extent > 0) {
                let own: Option<(String, u32)> =
                    self.axes.category_down(placed.cell).filter(|_| placed.cell.category == placed.test.category);
                let label: String = own.map_or(P_VALUE.to_owned(), |(category, _)| format!("{P_VALUE}, {category}"));
                let line = TestLine { start: &path[..path.len() - placed.extent], label };
                waiting.entry(line).or_default().push(self.of_test(placed));
            }
            let has_ended = |start: &[Step]| lines.get(number + 1).is_none_or(|next| !next.0.starts_with(start));
            let mut ended: Vec<_> = waiting.extract_if(.., |line, _| has_ended(line.start)).collect();
            ended.sort_by_key(|(line, _)| std::cmp::Reverse(line.start.len()));
            for (TestLine { start, label }, entries) in ended {
                self.push(&label, start.len(), LineKind::Detail, entries);
            }
        }
    }

    /// The sample sizes of the columns stand at the foot. A variable that has smaller ones has them below its own lines.
    fn add_lines(&mut self, lines: &[LineOf<'_>]) {
        let variable = |line: &LineOf<'_>| line.1.cells.first().map(|(_, cell)| cell.position.variable);
        let variables: Vec<&[LineOf<'_>]> = lines.chunk_by(|a, b| variable(a) == variable(b)).collect();
        let layout: &Layout = self.axes.layout;
        let has_base: bool =
            !layout.details.contains(&Detail::Size) && layout.by.names.is_empty() && !self.axes.has_categories_across;
        let bases: Vec<IndexMap<usize, usize>> =
            variables.iter().map(|lines| base(if has_base { lines } else { &[] })).collect();
        let largest: Option<&IndexMap<usize, usize>> = bases.iter().max_by_key(|sizes| sizes.values().sum::<usize>());
        let entries =
            |sizes: &IndexMap<usize, usize>| sizes.iter().map(|(&column, &n)| (column, plain(count(n)))).collect();
        for (lines, sizes) in variables.iter().zip(&bases) {
            self.add_variable(lines);
            if Some(sizes) != largest {
                self.push("Units with a value", 1, LineKind::Detail, entries(sizes));
            }
        }
        if let Some(sizes) = largest.filter(|sizes| !sizes.is_empty()) {
            self.push(SAMPLE_SIZE, 0, LineKind::Detail, entries(sizes));
        }
    }
}

pub fn printed(table: &Table) -> Printed {
    let shows_errors: bool = table.layout.details.iter().any(|&detail| detail != Detail::Size);
    let figures = table.cells.iter().filter(|cell| !cell.estimate.is_nan());
    let mut laying = Laying::new(table, if shows_errors { Marks::new(figures) } else { Marks::of_flags(figures) });
    let tests: Vec<Placed<'_>> = placed(table, &laying.axes);
    laying.set_columns(table, &tests);
    let mut lines: IndexMap<Vec<Step>, Content<'_>> = IndexMap::new();
    for cell in &table.cells {
        let Path { steps, ranks } = laying.axes.line(cell);
        let content: &mut Content<'_> = lines.entry(steps).or_insert_with(|| Content { ranks, ..Content::default() });
        content.cells.extend(laying.place(&laying.axes.column(cell)).map(|column| (column, cell)));
    }
    for test in tests {
        lines.entry(laying.axes.line(test.cell).steps).or_default().tests.push(test);
    }
    lines.sort_by(|_, a, _, b| a.ranks.cmp(&b.ranks));
    laying.add_lines(&Vec::from_iter(lines));
    let column = |(steps, letter): (&Vec<Step>, &String)| {
        let mut path: Vec<String> = steps.iter().map(|step| step.text.clone()).collect();
        if let Some(last) = path.last_mut().filter(|_| !letter.is_empty()) {
            *last += &format!(" ({letter})");
        }
        PrintedColumn { path, block: if steps[0].fixed >= BESIDE { 0 } else { steps[0].fixed } }
    };
    Printed {
        title: table.title.clone(),
        corner: table.cells.first().map(|cell| laying.axes.corner(cell)).unwrap_or_default(),
        columns: laying.columns.iter().map(column).collect(),
        notes: notes::of(table, &laying.marks, shows_errors),
        lines: laying.lines,
    }
}
