//! The report: one page that needs nothing but itself. All text goes through `escaped`.

use super::grid::Grid;
use super::histogram::Histogram;
use super::numbers::{fixed, general, optional, percent, significant, whole};
use super::{chart, estimates, evaluations, tables};
use crate::diagnostic::printable;
use crate::outcome::{Estimate, Inspection, Outcome, Stratum};

/// A longer table shows its first rows, and folds the others away.
const LONGEST: usize = 40;
const SHOWN: usize = 20;
const FOLDED: usize = 5_000;

/// All that a report shows.
pub struct Dossier<'a> {
    pub name: Option<String>,
    pub plan: String,
    pub outcome: &'a Outcome,
    pub design: Vec<String>,
    pub histogram: Option<Histogram>,
    pub balance: Option<Inspection>,
    pub frame_fingerprint: Option<String>,
}

fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{}>\n", escaped(text), tag.split(' ').next().unwrap_or(tag))
}

/// `pictures` has one for each row, or none.
fn table(grid: &Grid, pictures: &[String]) -> String {
    let row = |tag: &str, cells: &[String], picture: Option<&str>| {
        let mut html = "<tr>".to_owned();
        for (column, text) in cells.iter().enumerate() {
            html += &format!("<{tag}{}>{}", if column < grid.labels { " class=\"label\"" } else { "" }, escaped(text));
        }
        html + &picture.map(|picture| format!("<{tag}>{picture}")).unwrap_or_default() + "\n"
    };
    let part = |caption: &str, rows: std::ops::Range<usize>| {
        let body: String =
            rows.map(|place| row("td", &grid.rows[place], pictures.get(place).map(String::as_str))).collect();
        let head = row("th", &grid.header, pictures.first().map(|_| ""));
        format!("<div class=\"table\"><table>{caption}<thead>{head}<tbody>{body}</table></div>\n")
    };
    let count = grid.rows.len();
    let mut html: String = part(&element("caption", &grid.title), 0..if count > LONGEST { SHOWN } else { count });
    if count > LONGEST {
        let mut summary = format!("{} more rows", whole(count - SHOWN));
        if count > FOLDED {
            summary += &format!("; the page has the first {}, and `save` writes them all", whole(FOLDED));
        }
        html += &format!("<details>{}{}</details>\n", element("summary", &summary), part("", SHOWN..count.min(FOLDED)));
    }
    html + &grid.note.lines().map(|line| element("p class=\"note\"", line)).collect::<String>()
}

fn figure(histogram: &Histogram, height: u32, caption: &str) -> String {
    chart::histogram(histogram, height)
        .map(|svg| format!("<figure>{svg}{}</figure>\n", element("figcaption", caption)))
        .unwrap_or_default()
}

/// The spread of the strata's sizes, for when they are too many to read.
fn overview(strata: &[Stratum]) -> Grid {
    let mut grid = Grid::new("across the strata", 1, ["", "smallest", "median", "largest"]);
    let populations: Vec<usize> = strata.iter().filter_map(|stratum| stratum.population_size).collect();
    let samples: Vec<usize> = strata.iter().filter_map(|stratum| stratum.sample_size).collect();
    for (name, mut sizes) in [("N", populations), ("n", samples)] {
        sizes.sort_unstable();
        let shown = |size: Option<&usize>| optional(size.copied(), whole);
        let median = shown(sizes.get(sizes.len() / 2));
        grid.rows.push(vec![name.to_owned(), shown(sizes.first()), median, shown(sizes.last())]);
    }
    grid
}

impl Dossier<'_> {
    fn key_figures(&self) -> String {
        let Outcome { frame, sample, weights, strata, .. } = self.outcome;
        let response =
            weights.as_ref().and_then(|weights| Some(percent(weights.respondents? as f64 / sample.size? as f64)));
        let figures = [
            ("Population", frame.rows.map(whole)),
            ("Sample", sample.size.map(whole)),
            ("Strata", (strata.len() > 1).then(|| whole(strata.len()))),
            ("Response", response),
        ];
        let boxes = figures
            .into_iter()
            .filter_map(|(name, value)| Some(format!("<div>{}{}</div>", element("dt", name), element("dd", &value?))));
        format!("<dl class=\"figures\">{}</dl>\n", boxes.collect::<String>())
    }

    fn strata(&self) -> String {
        let strata: &[Stratum] = &self.outcome.strata;
        let mut html = String::new();
        if let Some(histogram) = &self.histogram {
            let lines = if histogram.boundaries.is_empty() { "" } else { " The lines are the stratum boundaries." };
            html += &figure(histogram, 240, &format!("The number of units by {}.{lines}", histogram.title()));
        }
        if strata.len() > LONGEST {
            html += &table(&overview(strata), &[]);
        }
        if strata.len() > 1 {
            html += &table(&tables::strata(strata, self.outcome.optimality_gap), &[]);
        }
        html
    }

    fn weights(&self) -> String {
        let Some(weights) = &self.outcome.weights else { return String::new() };
        let title = if weights.adjusted { "final weights" } else { "design weights" };
        let mut grid = Grid::new(title, 0, ["smallest", "largest", "sum", "effective sample size"]);
        let [smallest, largest] = [weights.min, weights.max].map(|end| optional(end, significant));
        grid.rows.push(vec![smallest, largest, general(weights.sum), fixed(weights.effective_size, 0)]);
        let mut html = table(&grid, &[]);
        let carried: Vec<f64> = self.outcome.sample.weights.iter().copied().filter(|&weight| weight != 0.0).collect();
        let are_unequal = weights.max > weights.min.map(|min| min * 1.001);
        if are_unequal && let Some(histogram) = Histogram::new("weight", &carried, &[], 40) {
            html += &figure(&histogram, 160, &format!("The number of sampled units by {}.", histogram.title()));
        }
        html
    }

    fn record(&self) -> String {
        let facts = [
            ("Seed", self.outcome.seed.map(|seed| seed.to_string())),
            ("Frame fingerprint", self.frame_fingerprint.clone()),
            ("samplan", Some(env!("CARGO_PKG_VERSION").to_owned())),
        ];
        let facts =
            facts.into_iter().filter_map(|(name, value)| Some(format!("{name} <code>{}</code>", escaped(&value?))));
        let plan: Vec<String> = self.plan.lines().map(escaped).collect();
        format!("<pre>{}</pre>\n<p>{}</p>\n", plan.join("\n"), facts.collect::<Vec<String>>().join("<br>"))
    }

    pub fn to_html(&self) -> String {
        let outcome = self.outcome;
        let is_balance = |inspection: &&Inspection| matches!(inspection, Inspection::Balance { .. });
        let inspected = |inspection: &Inspection| table(&tables::inspection(inspection), &[]);
        let estimated = |run: &[Estimate]| table(&estimates::table(run), &chart::intervals(run));
        let mut warnings = String::new();
        for warning in &outcome.warnings {
            let text = format!("{}: {}. Advice: {}.", warning.code, warning.message, warning.help);
            warnings += &element("li", &text.replace('`', ""));
        }
        let balance = outcome.inspections.iter().find(is_balance).or(self.balance.as_ref());
        let others = outcome.inspections.iter().filter(|inspection| !is_balance(inspection));
        let evaluations = evaluations::tables(&outcome.evaluations);
        let sections: [(&str, String); 9] = [
            ("Design", self.design.iter().map(|paragraph| element("p", paragraph)).collect()),
            ("Warnings", if warnings.is_empty() { warnings } else { format!("<ul>{warnings}</ul>\n") }),
            ("Estimates", estimates::runs(&outcome.estimates).map(estimated).collect()),
            ("Strata", self.strata()),
            ("Weights", self.weights()),
            ("Balance", balance.map(inspected).unwrap_or_default()),
            ("Precision of the designs", evaluations.iter().map(|grid| table(grid, &[])).collect()),
            ("Inspections", others.map(inspected).collect()),
            ("The plan", self.record()),
        ];
        let filled = sections.into_iter().filter(|(_, content)| !content.is_empty());
        let body: String = filled.map(|(title, content)| element("h2", title) + &content).collect();
        let title = self.name.as_ref().map_or("Sample report".to_owned(), |name| format!("Sample report: {name}"));
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             {}<style>\n{}</style>\n{}{}{body}</html>\n",
            element("title", &title),
            include_str!("page.css"),
            element("h1", &title),
            self.key_figures(),
        )
    }
}
