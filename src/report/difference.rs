//! The difference between two versions of a plan, as text and as Markdown.

use std::fmt;

use super::grid::{Grid, Style, paragraph};
use super::markdown;
use super::numbers::{decimals, fixed, general, optional, percent, whole};
use crate::diagnostic::{count, printable};
use crate::outcome::{Change, Difference, EstimateChange, PartChange, SampleChange, StratumSizes};
use crate::short_sort;

/// A list or a table shows at most so many of its lines. JSON has them all.
const SHOWN: usize = 10;

enum Section {
    /// A title, and lines that start with `-` or `+`, or name a part.
    Statements(&'static str, Vec<String>),
    /// Our own words, and text of the user's that stands within them.
    Sentence {
        before: String,
        name: String,
        after: String,
    },
    Table(Grid),
}

fn sentence(text: String) -> Section {
    Section::Sentence { before: text, name: String::new(), after: String::new() }
}

fn statements(parts: &[PartChange]) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for PartChange { part, old, new } in parts {
        lines.push(format!("  {part}"));
        for (sign, text) in [('-', old), ('+', new)] {
            let all: Vec<&str> = text.iter().flat_map(|text| text.lines()).collect();
            lines.extend(all.iter().take(SHOWN).map(|line| format!("{sign}   {line}")));
            lines.extend((all.len() > SHOWN).then(|| format!("{sign}   and {} more", all.len() - SHOWN)));
        }
    }
    lines
}

/// Cuts a table down to its first rows. `which` says which those are.
fn shortened(mut grid: Grid, which: &str) -> Section {
    if grid.rows.len() > SHOWN {
        grid.note =
            format!("These are the {which} {SHOWN} of {}, and the JSON format has them all.", whole(grid.rows.len()));
        grid.rows.truncate(SHOWN);
    }
    Section::Table(grid.pruned())
}

fn sample(&SampleChange { old, new, kept, added, dropped }: &SampleChange) -> String {
    let size: String = match old == new {
        true => format!("The sample still has {}", count(new, "unit")),
        false => format!("The sample goes from {} to {} units", whole(old), whole(new)),
    };
    match (kept, added, dropped) {
        (Some(_), Some(0), Some(0)) => format!("The sample has the same {}.", count(new, "unit")),
        (Some(kept), Some(added), Some(dropped)) => {
            format!("{size}: {} kept, {} added and {} dropped.", whole(kept), whole(added), whole(dropped))
        }
        _ => size + ".",
    }
}

impl Difference {
    fn strata_table(&self) -> Section {
        let mut grid = Grid::new("strata", 1, ["stratum", "old N", "new N", "old n", "new n"]);
        for stratum in &self.strata {
            let both = |size: fn(StratumSizes) -> Option<usize>| {
                [stratum.old, stratum.new].map(|it| optional(it.and_then(size), whole))
            };
            let (populations, samples) = (both(|sizes| sizes.population_size), both(|sizes| sizes.sample_size));
            grid.rows.push([&[stratum.label.clone()][..], &populations, &samples].concat());
        }
        shortened(grid, "first")
    }

    fn precision_table(&self) -> Section {
        let mut grid = Grid::new("expected precision", 2, ["quantity", "measure", "old", "new", "change"]);
        for row in &self.precision {
            let shown = |value: Option<f64>| optional(value, if row.measure == "cv" { percent } else { general });
            let change: String = optional(row.change.in_percent(), String::from);
            grid.rows.push(vec![
                row.quantity.clone(),
                row.measure.clone(),
                shown(row.change.old),
                shown(row.change.new),
                change,
            ]);
        }
        shortened(grid, "first")
    }

    fn estimates_table(&self) -> Section {
        let total: usize = self.estimates.len() + self.same_estimates;
        let title = format!("estimates that differ: {} of {}", whole(self.estimates.len()), whole(total));
        let mut grid = Grid::new(title, 1, ["estimate", "old", "new", "change", "in se", "se change"]);
        let mut rows: Vec<&EstimateChange> = self.estimates.iter().collect();
        if rows.len() > SHOWN {
            let size = |row: &EstimateChange| row.change.in_se.or(row.change.relative).map_or(0.0, f64::abs);
            short_sort::by(&mut rows, |one, other| size(other).total_cmp(&size(one)));
        }
        for EstimateChange { title, change, old_se, new_se, .. } in rows {
            let places: usize =
                decimals(old_se.iter().chain(new_se).copied(), change.old.into_iter().chain(change.new));
            let mut cells: Vec<String> = vec![title.clone()];
            cells.extend([change.old, change.new].map(|value| optional(value, |value| fixed(value, places))));
            let sizes = [change.in_percent(), change.in_errors(), Change::new(*old_se, *new_se, None).in_percent()];
            cells.extend(sizes.map(|size| optional(size, String::from)));
            grid.rows.push(cells);
        }
        shortened(grid, "largest")
    }

    fn sections(&self) -> Vec<Section> {
        if !self.differs {
            let verdict = "Nothing differs but comments and layout.".to_owned();
            return [verdict].into_iter().chain(self.notes.iter().cloned()).map(sentence).collect();
        }
        let mut sections: Vec<Section> = Vec::new();
        for (title, parts) in [("design and weighting", &self.design), ("other statements", &self.statements)] {
            sections.extend((!parts.is_empty()).then(|| Section::Statements(title, statements(parts))));
        }
        for file in &self.data {
            let name = format!("{} {}", file.file, file.change.replace('`', ""));
            sections.push(Section::Sentence { before: "The data differ: ".to_owned(), name, after: ".".to_owned() });
        }
        sections.extend(self.sample.iter().map(|change| sentence(sample(change))));
        if let Some(cost) = &self.cost {
            let [old, new] = [cost.old, cost.new].map(|cost| cost.map_or("none".to_owned(), general));
            let size: String = cost.in_percent().map(|size| format!(" ({size})")).unwrap_or_default();
            sections.push(sentence(format!("The expected cost goes from {old} to {new}{size}.")));
        }
        sections.extend((!self.strata.is_empty()).then(|| self.strata_table()));
        sections.extend((!self.precision.is_empty()).then(|| self.precision_table()));
        sections.extend((!self.estimates.is_empty()).then(|| self.estimates_table()));
        if self.estimates.is_empty() && self.same_estimates > 0 {
            sections.push(sentence("No estimate differs.".to_owned()));
        }
        for warning in self.warnings.iter().take(3) {
            let (before, name) =
                (format!("There is a new warning, {}: ", warning.code), warning.message.replace('`', ""));
            sections.push(Section::Sentence { before, name, after: ".".to_owned() });
        }
        sections.extend(self.notes.iter().cloned().map(sentence));
        sections
    }

    /// The text of `Display`, with colours if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        let style = Style { colour, whole: true };
        let mut parts: Vec<String> = vec![paragraph(&format!("from {} to {}", self.old, self.new), "")];
        for section in self.sections() {
            parts.push(match section {
                Section::Sentence { before, name, after } => paragraph(&(before + &name + &after), ""),
                Section::Table(grid) => grid.to_text(style),
                Section::Statements(title, lines) => {
                    let mut text: String = style.paint(format!("{title}\n"), 1);
                    for line in lines {
                        let code: u8 = if line.starts_with('-') {
                            31
                        } else if line.starts_with('+') {
                            32
                        } else {
                            0
                        };
                        text += &style.paint(printable(&line) + "\n", code);
                    }
                    text
                }
            });
        }
        parts.join("\n")
    }

    /// The same as a comment on a pull request. Names and values are quoted as code, so they cannot act as markup.
    pub fn to_markdown(&self) -> String {
        let mut parts = vec![format!("### From {} to {}\n", markdown::code(&self.old), markdown::code(&self.new))];
        for section in self.sections() {
            parts.push(match section {
                Section::Sentence { before, name, after } => format!("{before}{}{after}\n", markdown::code(&name)),
                Section::Table(grid) => markdown::table(&grid),
                Section::Statements(title, lines) => markdown::title(title) + &markdown::block("diff", &lines),
            });
        }
        parts.join("\n")
    }

    /// One JSON object.
    pub fn to_json(&self) -> String {
        super::json::document(self)
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}
