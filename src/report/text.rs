//! An outcome as plain text, 80 columns wide.

use std::fmt;

use super::grid::{Style, paragraph};
use super::numbers::{fixed, optional, percent, significant, whole};
use super::{Grid, audit, estimates, evaluations, models, planning, printed, tables};
use crate::catalogue::Keyword;
use crate::diagnostic::printable;
use crate::outcome::{Outcome, ResponseRate, SampleSummary, WeightSummary};

impl Outcome {
    fn headline(&self) -> String {
        let mut lines: Vec<String> = Vec::new();
        if let Some(rows) = self.frame.rows {
            let kept =
                self.frame.rows_read.filter(|&read| read != rows).map(|read| format!(", kept from {}", whole(read)));
            lines.push(format!("frame   N = {}{}", whole(rows), kept.unwrap_or_default()));
        }
        if let SampleSummary { size: Some(size), methods, per_cluster, first_phase, .. } = &self.sample {
            let mut line = format!("sample  n = {}", whole(*size));
            line.extend(per_cluster.map(|each| format!(", {} in each cluster", whole(each))));
            line += if methods.is_empty() { ", drawn elsewhere" } else { ", by " };
            line += &methods.join(", then ");
            line.extend((self.sample.exact_probabilities == Some(false)).then_some(" (approximate probabilities)"));
            line.extend(first_phase.map(|size| format!(", from a first phase of {}", whole(size))));
            line.extend(
                (self.earlier_surveys > 0).then(|| format!(" (the last of {} surveys)", self.earlier_surveys + 1)),
            );
            lines.push(line + if self.is_planned { " (planned, not drawn)" } else { "" });
        }
        if let Some(weights) = &self.weights {
            let WeightSummary { min, max, effective_size, respondents, adjusted, response_rate, .. } = weights;
            if let Some(ResponseRate { rate, definition, rounds }) = response_rate {
                let responded = respondents.map(|count| format!("{} responded; ", whole(count))).unwrap_or_default();
                let (overall, rate) = (if *rounds > 1 { "overall " } else { "" }, percent(*rate));
                lines.push(format!("returns {responded}the {overall}response rate is {rate} (AAPOR {definition})"));
            }
            if *adjusted {
                let [low, high]: [String; 2] = [min, max].map(|end| optional(*end, significant));
                lines.push(format!("weights {low} to {high}, effective sample size {}", fixed(*effective_size, 0)));
            }
        }
        lines.extend(self.whole_seed().map(|seed| format!("seed    {seed}")));
        paragraph(&lines.join("\n"), "")
    }

    /// The parts of the text, each with the keyword of the statement that it answers.
    pub(crate) fn sections(&self, style: Style) -> Vec<(Keyword, String)> {
        let mut grids: Vec<(Keyword, Grid)> = Vec::new();
        // A single stratum is shown if targets have chosen its number of clusters, which appears nowhere else.
        let counts_clusters = self.strata.iter().any(|stratum| stratum.sample_size != self.sample.size);
        if self.strata.len() > 1 || (!self.targets.is_empty() && counts_clusters) {
            let mut grid: Grid = tables::strata(&self.strata, self.optimality_gap);
            let drawn: Option<usize> = self.strata.iter().map(|stratum| stratum.sample_size).sum();
            if drawn.zip(self.sample.size).is_some_and(|(units, rows)| units != rows) {
                grid.note = format!("The counts are of primary sampling units. {}", grid.note).trim_end().to_owned();
            }
            grids.push((Keyword::Stratify, grid));
        }
        grids.extend(planning::targets(self).map(|grid| (Keyword::Target, grid)));
        grids.extend(self.inspections.iter().flat_map(tables::inspection).map(|grid| (Keyword::Inspect, grid)));
        grids.extend(evaluations::tables(&self.evaluations).into_iter().map(|grid| (Keyword::Evaluate, grid)));
        grids.extend(estimates::runs(&self.estimates).map(|run| (Keyword::Estimate, estimates::table(run))));
        grids.extend(self.tests.iter().map(|test| (Keyword::Test, models::test(test))));
        let mut parts: Vec<(Keyword, String)> = vec![(Keyword::Frame, self.headline())];
        parts.extend(grids.into_iter().map(|(keyword, grid)| (keyword, grid.to_text(style))));
        for model in &self.models {
            let grids = [models::coefficients(model)].into_iter().chain(models::terms(model));
            parts.push((Keyword::Fit, grids.map(|grid| grid.to_text(style)).collect::<Vec<String>>().join("\n")));
        }
        parts.extend(self.printed_tables().iter().map(|table| (Keyword::Table, printed::to_text(table, style))));
        for (grid, listing) in planning::recommendations(&self.recommendations) {
            let lines: String = listing.lines().map(|line| format!("  {}\n", printable(line))).collect();
            parts.push((Keyword::Recommend, grid.to_text(style) + &lines));
        }
        let is_concluded: bool = self.audit.as_ref().is_some_and(|audit| !audit.findings.is_empty());
        let audit: Vec<String> = audit::paragraphs(self).iter().map(|text| paragraph(text, "")).collect();
        parts.push((if is_concluded { Keyword::Estimate } else { Keyword::Target }, audit.join("\n")));
        parts.push((Keyword::Save, self.saved.iter().map(|path| paragraph(&format!("saved {path}"), "")).collect()));
        parts.retain(|(_, text)| !text.is_empty());
        parts
    }

    pub(crate) fn to_text(&self, style: Style) -> String {
        self.sections(style).into_iter().map(|(_, text)| text).collect::<Vec<String>>().join("\n")
    }

    /// The text of `Display`, with bold titles and faint notes if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        self.to_text(Style { colour, whole: false })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}
