//! The area under the ROC curve: the chance that a case has a higher score than another unit, with ties counting half.

use super::statistic::{Linearised, Sensitivity, Statistic, Units};
use crate::sampling::moments::sum;

/// Its variables are the score, and 1 for the cases.
pub struct Auc;

impl Statistic for Auc {
    /// A unit's placement is the share of the other kind that it is ranked correctly against. Its derivative is the
    /// distance of that from the AUC, over the size of its own kind.
    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        let (scores, cases): (&[f64], &[f64]) = (&units.variables[0], &units.variables[1]);
        let kind = |unit: usize| usize::from(cases[unit] == 1.0);
        let sizes: [f64; 2] = [0, 1].map(|wanted| sum(units.weighted(|unit| f64::from(kind(unit) == wanted))));
        let mut order: Vec<usize> = (0..scores.len()).collect();
        order.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        let mut placements: Vec<f64> = vec![0.0; scores.len()];
        let mut below: [f64; 2] = [0.0; 2];
        for tied in order.chunk_by(|&a, &b| scores[a] == scores[b]) {
            let before: [f64; 2] = below;
            for &unit in tied {
                below[kind(unit)] += units.weights[unit];
            }
            let [others, of_cases] = [0, 1].map(|kind| before[kind].midpoint(below[kind]) / sizes[kind]);
            for &unit in tied {
                placements[unit] = if kind(unit) == 1 { others } else { 1.0 - of_cases };
            }
        }
        let area: f64 = sum(units.weighted(|unit| cases[unit] * placements[unit])) / sizes[1];
        let derivatives: Vec<f64> =
            (0..scores.len()).map(|unit| (placements[unit] - area) / sizes[kind(unit)]).collect();
        let has_lone_part: bool =
            [0, 1].iter().any(|&it| (0..scores.len()).filter(|&unit| kind(unit) == it).count() == 1);
        let found = Linearised::of_derivatives(area, derivatives, units);
        Sensitivity::Smooth(Linearised { range: Some([0.0, 1.0]), has_lone_part, ..found })
    }
}
