//! The report as one self-contained HTML page.

use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::estimates::Marks;
use super::grid::Grid;
use super::histogram::Histogram;
use super::markup::{self, LONGEST, STYLE, element, escaped, note, page, preformatted, table};
use super::numbers::{fixed, optional, percent, whole};
use super::{
    audit, boxes, chart, estimates, evaluations, flow, map, models, planning, printed, ruler, tables, weighting,
};
use crate::diagnostic::{PlanText, Result, join};
use crate::lock::Commitment;
use crate::outcome::{Inspection, Outcome, ResponseRate, Stratum, WeightingStep};
use crate::steps::{BoxValues, Sites, SystematicStart};

const GENERATOR: &str = "ChaCha20, with a stream for each stratum that is keyed by the seed";
/// The further rules for a report within another page, which may style tables differently.
const INSET: &str = include_str!("inset.css");

/// All that a report shows.
pub struct HtmlReport<'a> {
    pub name: Option<String>,
    pub plan: String,
    pub included: Vec<&'a PlanText>,
    pub outcome: &'a Outcome,
    pub design: Vec<String>,
    pub histogram: Option<Histogram>,
    pub boxes: Option<BoxValues>,
    pub map: Option<Sites>,
    pub balance: Option<Inspection>,
    pub weighting: Vec<WeightingStep>,
    pub frame_fingerprint: Option<String>,
    pub is_random: bool,
    /// The commitment beside the plan, or the error if the draw does not honour it.
    pub commitment: Option<Result<Commitment>>,
    pub starts: Vec<SystematicStart>,
}

fn systematic_starts(starts: &[SystematicStart]) -> Option<Grid> {
    let length: String = starts.first()?.size.clone().unwrap_or_else(|| "1".to_owned());
    let mut grid = Grid::new("the systematic draw", 1, ["stratum", "start", "interval"]);
    // The error of a point grows with the number of intervals before it, so these have more digits than other figures.
    let exact = |value: f64| fixed(value, (11.0 - value.log10().floor()).clamp(0.0, 12.0) as usize);
    let short = |text: String| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
    };
    for SystematicStart { stratum, start, interval, .. } in starts {
        grid.rows.push(vec![stratum.clone(), short(exact(*start)), short(exact(*interval))]);
    }
    grid.note = format!(
        "The units of a stratum lie end to end from 0 in the order of the list, each with a length of {length}. The \
         sample has the unit at the start, and the unit at each further interval. A point on a boundary belongs to the \
         later unit. Units that are certain to be drawn are left out of the list."
    );
    Some(grid)
}

fn figure(histogram: &Histogram, height: u32, caption: &str) -> String {
    chart::histogram(histogram, height).map(|svg| markup::figure(&svg, caption)).unwrap_or_default()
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

impl HtmlReport<'_> {
    fn key_figures(&self) -> String {
        let Outcome { frame, sample, weights, strata, .. } = self.outcome;
        let response: Option<&ResponseRate> = weights.as_ref().and_then(|weights| weights.response_rate.as_ref());
        let response_name: String = response.map(|rate| format!("Response ({})", rate.definition)).unwrap_or_default();
        let cost: Option<f64> = sample.cost.filter(|&cost| Some(cost) != sample.size.map(|size| size as f64));
        let figures = [
            (if sample.methods.len() > 1 { "First frame" } else { "Population" }, frame.rows.map(whole)),
            ("Sample", sample.size.map(whole)),
            ("Strata", (strata.len() > 1).then(|| whole(strata.len()))),
            ("Cost", cost.map(planning::amount)),
            (&response_name, response.map(|rate| percent(rate.rate))),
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
        html.extend(self.boxes.iter().map(|values| boxes::figure(values, strata)));
        if strata.len() > LONGEST {
            html += &markup::tables(&[overview(strata)]);
        }
        if strata.len() > 1 {
            html += &markup::tables(&[tables::strata(strata, self.outcome.optimality_gap)]);
        }
        html
    }

    fn targets(&self) -> String {
        let Some(grid) = planning::targets(self.outcome) else { return String::new() };
        let has_held_out = self.outcome.targets.iter().any(|row| row.held_out.is_some());
        let dot = if has_held_out { ", and a dot shows the held-out precision" } else { "" };
        let key = format!("A bar shows the achieved precision as a percentage of the goal{dot}.");
        table(&grid, &ruler::targets(&self.outcome.targets), "")
            + &grid.note.lines().chain([key.as_str()]).map(note).collect::<String>()
    }

    fn weights(&self) -> String {
        let Some(weights) = &self.outcome.weights else { return String::new() };
        let grid: Grid = weighting::steps(&self.weighting);
        let key = "Each picture shows the range of the weights, their middle half and their median.";
        let mut html = table(&grid, &ruler::weights(&self.weighting), "") + &note(&format!("{} {key}", grid.note));
        let carried: Vec<f64> = self.outcome.sample.weights.iter().copied().filter(|&weight| weight != 0.0).collect();
        let are_unequal = weights.max > weights.min.map(|min| min * 1.001);
        if are_unequal && let Some(histogram) = Histogram::new("weight", &carried, &[], 40) {
            html += &figure(&histogram, 160, &format!("The number of sampled units by final {}.", histogram.title()));
        }
        html
    }

    /// Each note stands once, below all the tables.
    fn estimates(&self) -> String {
        let marks = Marks::new(&self.outcome.estimates);
        let mut notes: IndexSet<String> = IndexSet::new();
        let mut html = String::new();
        for run in estimates::runs(&self.outcome.estimates) {
            let references = join(estimates::notes(run, None).into_iter().map(|text| notes.insert_full(text).0 + 1));
            html += &table(&estimates::grid(run, &marks, true), &ruler::intervals(run), &references);
        }
        let numbered = notes.iter().zip(1..).map(|(text, number)| format!("{number}: {text}"));
        html + &numbered.chain(marks.legend()).map(|text| note(&text)).collect::<String>()
    }

    fn models(&self) -> String {
        let mut html = String::new();
        for model in &self.outcome.models {
            let grid: Grid = models::coefficients(model);
            html += &table(&grid, &ruler::coefficients(model), "");
            html.extend(grid.note.lines().map(note));
            html += &markup::tables(&Vec::from_iter(models::terms(model)));
        }
        html
    }

    /// Lists the warnings. Warnings that have the same advice form one item.
    fn warnings(&self) -> String {
        let mut by_help: IndexMap<&str, IndexSet<String>> = IndexMap::new();
        for warning in &self.outcome.warnings {
            by_help.entry(&warning.help).or_default().insert(format!("{}: {}. ", warning.code, warning.message));
        }
        let item = |(help, messages): (&str, IndexSet<String>)| {
            element("li", &format!("{}Advice: {help}.", String::from_iter(messages)).replace('`', ""))
        };
        let items: String = by_help.into_iter().map(item).collect();
        if items.is_empty() { items } else { format!("<ul>{items}</ul>\n") }
    }

    /// What an auditor needs in order to repeat the draw.
    fn record(&self) -> String {
        let Outcome { seed, seed_text, .. } = self.outcome;
        let commitment: Option<&Commitment> = self.commitment.as_ref().and_then(|found| found.as_ref().ok());
        let facts = [
            ("Seed", seed_text.clone().or(seed.map(|seed| seed.to_string()))),
            ("The seed as a number", seed_text.as_ref().and(seed.map(|seed| seed.to_string()))),
            ("Committed source of the seed", commitment.map(|commitment| commitment.source().to_owned())),
            ("Commitment", commitment.map(|commitment| commitment.fingerprint().to_owned())),
            ("Frame fingerprint", self.frame_fingerprint.clone()),
            ("Generator", self.is_random.then(|| GENERATOR.to_owned())),
            ("samplan", Some(env!("CARGO_PKG_VERSION").to_owned())),
        ];
        let facts =
            facts.into_iter().filter_map(|(name, value)| Some(format!("{name} <code>{}</code>", escaped(&value?))));
        let mut html: String = preformatted(&self.plan);
        for file in &self.included {
            let name = file.path.as_deref().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
            html += &(element("p", &format!("The plan includes {name}:")) + &preformatted(&file.text));
        }
        html += &format!("<p>{}</p>\n", facts.collect::<Vec<String>>().join("<br>"));
        if let Some(Err(_)) = &self.commitment {
            html += &element("p", "This draw does not honour the commitment beside the plan. samplan verify says why.");
        }
        html + &markup::tables(&Vec::from_iter(systematic_starts(&self.starts)))
    }

    fn title(&self) -> String {
        self.name.as_ref().map_or("Sample report".to_owned(), |name| format!("Sample report: {name}"))
    }

    fn body(&self) -> String {
        let outcome = self.outcome;
        let is_balance = |inspection: &&Inspection| matches!(inspection, Inspection::Balance { .. });
        let balance = outcome.inspections.iter().find(is_balance).or(self.balance.as_ref());
        let is_other =
            |inspection: &&Inspection| !is_balance(inspection) && !matches!(inspection, Inspection::Weighting { .. });
        let others: Vec<Grid> = outcome.inspections.iter().filter(is_other).flat_map(tables::inspection).collect();
        let classes: Vec<Grid> = weighting::responses(&self.weighting).into_iter().skip(1).collect();
        let designs = planning::recommendations(&outcome.recommendations)
            .map(|(grid, listing)| markup::tables(&[grid]) + &preformatted(&listing));
        let sections: [(&str, String); 17] = [
            ("Design", self.design.iter().map(|paragraph| element("p", paragraph)).collect()),
            ("Audit", audit::paragraphs(outcome).iter().map(|paragraph| element("p", paragraph)).collect()),
            ("Estimates", self.estimates()),
            (
                "Tables",
                outcome.printed_tables().iter().zip(1..).map(|(it, number)| printed::to_html(it, number)).collect(),
            ),
            ("Tests", markup::tables(&Vec::from_iter(outcome.tests.iter().map(models::test)))),
            ("Models", self.models()),
            ("Warnings", self.warnings()),
            ("Targets", self.targets()),
            ("Strata", self.strata()),
            ("Map", self.map.as_ref().map(map::figure).unwrap_or_default()),
            ("Response", flow::flow(outcome, &self.weighting) + &markup::tables(&classes)),
            ("Weights", self.weights()),
            ("Balance", markup::tables(&balance.map(tables::inspection).unwrap_or_default())),
            ("Precision of the designs", markup::tables(&evaluations::tables(&outcome.evaluations))),
            ("Recommended designs", designs.collect()),
            ("Inspections", markup::tables(&others)),
            ("The plan", self.record()),
        ];
        let filled = sections.into_iter().filter(|(_, content)| !content.is_empty());
        let body: String = filled.map(|(title, content)| element("h2", title) + &content).collect();
        element("h1", &self.title()) + &self.key_figures() + &body
    }

    /// Renders the report as an element of another page. Its style rules are nested in a rule for that element.
    pub fn to_element(&self) -> String {
        let rules: Vec<&str> = STYLE.lines().filter(|rule| !rule.starts_with('@')).collect();
        let rules: String = rules.join("\n").replacen("body {", "& {", 1);
        let style = format!("<style>\n.samplan-report.samplan-report {{\n{rules}\n{INSET}}}\n</style>");
        format!("<div class=\"samplan-report\">\n{style}\n{}</div>\n", self.body())
    }

    pub fn to_html(&self) -> String {
        page(&self.title(), &self.body())
    }
}
