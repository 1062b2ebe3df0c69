//! Reading the figures out of a snapshot of any format.

use indexmap::IndexMap;

use super::{HEADING, SAMPLED_ROWS};

/// How the titles of models, tests and tables begin.
const ANALYSES: [&str; 6] = [
    "Table ",
    "test of the ",
    "tests of the terms ",
    "linear regression of ",
    "logistic regression of ",
    "Poisson regression of ",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Headline,
    /// The headline's line on who responded.
    Returns,
    Strata,
    Targets,
    Recommendations,
    Probabilities,
    Allocation,
    Balance,
    Overlap,
    Weighting,
    Response,
    Classes,
    Formula,
    Simulation,
    /// Its figures are read as those of the table by formula, where they stand if no simulation gives them.
    Efficiency,
    Estimates,
    /// A model, a test or a table to publish. The numbers on each of its lines are known by their places.
    Analysis,
}

impl Part {
    fn of(title: &str) -> Self {
        match title {
            "inclusion probabilities" => Part::Probabilities,
            "the first stage" => Part::Strata,
            "allocation" => Part::Allocation,
            "balance" => Part::Balance,
            "weighting" => Part::Weighting,
            "response" => Part::Response,
            _ if ANALYSES.iter().any(|start| title.starts_with(start)) => Part::Analysis,
            _ if title.starts_with("overlap with ") => Part::Overlap,
            _ if title.starts_with("response in the classes of ") => Part::Classes,
            _ if title.ends_with(", by formula") => Part::Formula,
            _ if title.ends_with(", efficiency by simulation") => Part::Efficiency,
            _ if title.ends_with(" simulated samples") => Part::Simulation,
            _ if title.strip_suffix(" strata").and_then(Figure::parse).is_some() => Part::Strata,
            _ if title.trim_end_matches('s').strip_suffix(" target").and_then(Figure::parse).is_some() => Part::Targets,
            _ if title.starts_with("designs for the ") => Part::Recommendations,
            _ => Part::Estimates,
        }
    }

    /// The columns of figures that its table may have, from left to right.
    fn columns(self) -> &'static [&'static str] {
        match self {
            Part::Headline | Part::Returns | Part::Analysis => &[],
            Part::Strata => &["N", "n", "n/N"],
            Part::Targets => &["goal", "achieved", "held out", "saves"],
            Part::Recommendations => &["n", "variance", "cv", "coverage"],
            Part::Probabilities => &["smallest", "largest", "sum", "C_alpha", "mean horizon"],
            Part::Allocation => &["proportional", "expected", "drawn"],
            Part::Balance => &["total", "estimate", "off by"],
            Part::Overlap => &["shared", "new", "dropped", "new/n", "births", "deaths", "moved"],
            Part::Weighting => &["in", "out", "trimmed", "smallest", "largest", "sum", "effective"],
            Part::Response => &["responded", "did not", "unknown", "ineligible", "rate", "weighted"],
            Part::Classes => &["eligible", "responded", "factor"],
            Part::Formula => &["truth", "n", "variance", "cv", "bias", "deff", "efficiency", "srs n"],
            Part::Simulation => &["bias", "variance", "mse", "mean estimate", "coverage", "width"],
            Part::Efficiency => &["deff", "efficiency", "srs n"],
            Part::Estimates => &["estimate", "se", "from", "to", "lower", "upper", "p", "cv", "deff", "df", "n"],
        }
    }
}

/// A number as it was printed.
#[derive(Clone, Debug)]
pub struct Figure {
    pub text: String,
    pub value: f64,
    /// The power of ten of its last digit.
    place: i32,
}

impl Figure {
    fn parse(word: &str) -> Option<Self> {
        let text = word.trim_start_matches(['[', '(']).trim_end_matches([']', ')', ',', ';', ':', '.']);
        let plain: String = text.trim_start_matches(['~', '±', '<', '>']).trim_end_matches('%').replace(',', "");
        let value: f64 = plain.parse().ok().filter(|value: &f64| value.is_finite())?;
        let (digits, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
        let decimals = digits.split_once('.').map_or(0, |parts| parts.1.len());
        let place = exponent.parse::<i32>().ok()?.saturating_sub_unsigned(decimals as u32);
        Some(Self { text: text.to_owned(), value, place })
    }

    /// Whether the two can be one number, printed to more or fewer digits.
    pub fn agrees(&self, other: &Figure) -> bool {
        // Only an exact figure is printed as a small whole number.
        let is_exact = |figure: &Figure| figure.place == 0 && figure.value.abs() < 100.0;
        if self.place == other.place || is_exact(self) || is_exact(other) {
            return self.value == other.value;
        }
        let rounding: f64 = 0.5 * 10.0_f64.powi(self.place.max(other.place));
        (self.value - other.value).abs() <= rounding * (1.0 + 1e-9)
    }
}

/// The name of the row of all the numbers in the strata's labels.
pub const BOUNDARIES: &str = "the strata's boundaries";

#[derive(Debug, Default)]
pub struct Row {
    /// What a message calls the row.
    pub name: String,
    pub figures: IndexMap<String, Figure>,
}

impl Row {
    fn set(&mut self, name: &str, figure: Option<Figure>) {
        self.figures.extend(figure.map(|figure| (name.to_owned(), figure)));
    }

    /// Every number in a text, known by its place.
    fn of_text(name: &str, text: &str) -> Self {
        let figures = numbers(text).zip(1..).map(|(figure, place)| (format!("figure {place}"), figure));
        Self { name: name.to_owned(), figures: figures.collect() }
    }
}

#[derive(Debug, Default)]
pub struct Figures {
    /// The rows of all tables of a kind, in order, however they are shared among the tables.
    pub parts: IndexMap<Part, Vec<Row>>,
    pub sampled_rows: Option<String>,
    /// Every number outside the warnings, as printed.
    pub printed: Vec<String>,
}

fn numbers(text: &str) -> impl Iterator<Item = Figure> {
    text.split_whitespace().filter_map(Figure::parse)
}

fn spaced(lines: &[&str]) -> String {
    lines.iter().flat_map(|line| line.split_whitespace()).collect::<Vec<&str>>().join(" ")
}

fn is_warning(line: &str) -> bool {
    line.strip_prefix('W').and_then(|rest| rest.split_once(':')).is_some_and(|(code, _)| code.parse::<u32>().is_ok())
}

fn number_before(text: &str, words: &str) -> Option<Figure> {
    Figure::parse(text.rsplit_once(words)?.0.split_whitespace().next_back()?)
}

fn number_after(text: &str, words: &str) -> Option<Figure> {
    Figure::parse(text.rsplit_once(words)?.1.split_whitespace().next()?)
}

impl Figures {
    pub fn read(snapshot: &str) -> Self {
        let mut figures = Self::default();
        let mut lines: Vec<&str> = Vec::new();
        for line in snapshot.lines().take_while(|line| !is_warning(line)) {
            match line.strip_prefix(SAMPLED_ROWS) {
                Some(fingerprint) => figures.sampled_rows = Some(fingerprint.trim().to_owned()),
                None if line.starts_with(HEADING) => {}
                None => lines.push(line),
            }
        }
        figures.printed = numbers(&spaced(&lines)).map(|figure| figure.text).collect();
        for block in lines.split(|line| line.trim().is_empty()).filter(|block| !block.is_empty()) {
            match block.iter().position(|line| line.starts_with(' ')) {
                Some(header) => figures.read_table(&spaced(&block[..header]), block[header], &block[header + 1..]),
                None => figures.read_headline(block),
            }
        }
        figures
    }

    /// A paragraph of sentences is one row, however it is wrapped.
    fn read_headline(&mut self, lines: &[&str]) {
        let paragraph: String = spaced(lines);
        let is_prose: bool = paragraph.starts_with(char::is_uppercase);
        for line in if is_prose { vec![paragraph.as_str()] } else { lines.to_vec() } {
            let keyword: &str = line.split_whitespace().next().unwrap_or_default();
            let row = Row::of_text(&format!("the line `{keyword}`"), line);
            if keyword == "returns" {
                let mut row = Row { name: row.name, ..Row::default() };
                row.set("respondents", number_before(line, " responded"));
                row.set("the response rate", numbers(line).find(|figure| figure.text.ends_with('%')));
                self.parts.entry(Part::Returns).or_default().push(row);
            } else if !row.figures.is_empty() {
                self.parts.entry(Part::Headline).or_default().push(row);
            }
        }
    }

    fn read_table(&mut self, title: &str, header: &str, body: &[&str]) {
        let part = Part::of(title);
        if part == Part::Analysis {
            let rows =
                body.iter().map(|line| Row::of_text(&format!("{title}, the line \"{}\"", spaced(&[line])), line));
            return self.parts.entry(part).or_default().extend(rows.filter(|row| !row.figures.is_empty()));
        }
        let columns: Vec<&str> = figure_columns(part, header);
        let mut rows: Vec<Row> = Vec::new();
        // The labels, and the note below the rows.
        let mut words: Vec<&str> = Vec::new();
        for line in body {
            let mut cells: Vec<&str> = line.split_whitespace().collect();
            let is_marked = cells.last().is_some_and(|last| last.len() <= 4 && last.chars().all(char::is_alphabetic));
            let end = cells.len() - usize::from(is_marked);
            let start = end.saturating_sub(columns.len());
            let is_cell = |cell: &&str| *cell == "-" || (!cell.ends_with([']', ',']) && Figure::parse(cell).is_some());
            if !columns.is_empty() && end >= columns.len() && cells[start..end].iter().all(is_cell) {
                let label: String = cells[..start].join(" ");
                let name = if label.is_empty() { title.to_owned() } else { format!("{title}, {label}") };
                let mut row = Row { name, ..Row::default() };
                for (column, cell) in columns.iter().zip(&cells[start..end]) {
                    // Earlier versions printed every coefficient of variation in full.
                    let is_capped = part == Part::Estimates && *column == "cv";
                    let is_beyond = is_capped && Figure::parse(cell).is_some_and(|cv| cv.value >= 100.0);
                    row.set(column, Figure::parse(if is_beyond { ">100%" } else { cell }));
                }
                rows.push(row);
                cells.truncate(start);
            }
            words.extend(cells);
        }
        add_shared_figures(part, title, &words.join(" "), &mut rows);
        if part == Part::Efficiency {
            let earlier: &mut Vec<Row> = self.parts.entry(Part::Formula).or_default();
            for (by_formula, row) in earlier.iter_mut().rev().zip(rows.into_iter().rev()) {
                by_formula.figures.extend(row.figures);
            }
        } else {
            self.parts.entry(part).or_default().extend(rows);
        }
    }
}

/// Headings of columns as they are printed now, and as earlier versions printed them.
const RENAMED: [(&str, &str); 6] = [
    ("n saved", "saves"),
    ("cost saved", "saves"),
    ("estimated variance", "mean estimate"),
    ("units in", "in"),
    ("units out", "out"),
    ("effective n", "effective"),
];

/// The figure columns that a header ends with.
fn figure_columns(part: Part, header: &str) -> Vec<&'static str> {
    let header: String = RENAMED.iter().fold(header.to_owned(), |header, (new, old)| header.replace(new, old));
    let words: Vec<&str> = header.split_whitespace().filter(|word| !word.ends_with('%')).collect();
    let mut rest: &[&str] = &words;
    let mut columns: Vec<&'static str> = Vec::new();
    for name in part.columns().iter().rev() {
        if let Some(before) = rest.strip_suffix(&name.split(' ').collect::<Vec<&str>>()[..]) {
            rest = before;
            columns.insert(0, name);
        }
    }
    columns
}

/// Gives the rows the figures that stand in their title, labels and note.
fn add_shared_figures(part: Part, title: &str, words: &str, rows: &mut Vec<Row>) {
    match part {
        Part::Strata => rows.push(Row::of_text(BOUNDARIES, words)),
        Part::Targets => rows.push(Row::of_text("the cost", words.rsplit_once("The cost is").unwrap_or_default().1)),
        Part::Recommendations => {
            rows.push(Row::of_text("the designs' statements", &words.replace(['=', '^', '('], " ")))
        }
        _ => {}
    }
    for (place, row) in rows.iter_mut().enumerate() {
        match part {
            Part::Formula if !row.figures.contains_key("truth") => {
                row.set("truth", number_before(title, ", by formula"))
            }
            Part::Simulation => row.set("reps", number_before(title, " simulated samples")),
            Part::Allocation if place == 0 => row.set("D", number_after(words, "D = ")),
            Part::Balance if place == 0 => row.set("spread", number_after(words, "index of spread ")),
            Part::Estimates => {
                row.set("df", number_before(words, " degree"));
                row.set("dropped", number_after(words, "leaves out ").filter(|_| place == 0));
            }
            _ => {}
        }
    }
}
