//! An outcome as plain text, 80 columns wide.

use std::fmt;

use super::grid::paragraph;
use super::numbers::whole;
use super::tables;
use crate::Outcome;

impl Outcome {
    fn headline(&self) -> String {
        let mut lines: Vec<String> = Vec::new();
        if let Some(rows) = self.frame.rows {
            let kept =
                self.frame.rows_read.filter(|&read| read != rows).map(|read| format!(", kept from {}", whole(read)));
            lines.push(format!("frame   N = {}{}", whole(rows), kept.unwrap_or_default()));
        }
        let mark: &str =
            if self.sample.exact_probabilities == Some(false) { " (approximate probabilities)" } else { "" };
        lines.extend(
            self.sample
                .size
                .map(|size| format!("sample  n = {}, by {}{mark}", whole(size), self.sample.methods.join(", then "))),
        );
        lines.extend(self.seed.map(|seed| format!("seed    {seed}")));
        paragraph(&lines.join("\n"), "")
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<String> = vec![self.headline()];
        if self.strata.len() > 1 {
            parts.push(tables::strata(&self.strata, self.optimality_gap).to_text());
        }
        parts.extend(self.inspections.iter().map(|inspection| tables::inspection(inspection).to_text()));
        parts.extend(super::evaluations::tables(&self.evaluations).iter().map(|grid| grid.to_text()));
        parts.extend(tables::runs(&self.estimates).map(|run| tables::estimates(run).to_text()));
        parts.push(self.saved.iter().map(|path| paragraph(&format!("saved {path}"), "")).collect());
        parts.retain(|part| !part.is_empty());
        f.write_str(&parts.join("\n"))
    }
}
