//! The covariances among many estimates at once. Each estimate's errors are summed over the sampling units only once,
//! where the general formula would measure every pair.

use super::covariance::Influence;
use super::products::Bilinear;
use super::stage::StageSquares;
use super::survey::SurveyVariance;
use crate::parallel;
use crate::sampling::pipeline::{Layer, Residuals};
use crate::sampling::sparse::Entry;

/// The sum of the products of the entries that have the same place. Both lists ascend.
fn product(first: &[Entry], second: &[Entry]) -> f64 {
    let (mut i, mut j, mut sum): (usize, usize, f64) = (0, 0, 0.0);
    while let Some((left, right)) = first.get(i).zip(second.get(j)) {
        sum += if left.0 == right.0 { left.1 * right.1 } else { 0.0 };
        i += usize::from(left.0 <= right.0);
        j += usize::from(right.0 <= left.0);
    }
    sum
}

impl SurveyVariance<'_> {
    /// The lower triangle. There is none if the survey has several selections or an adjustment for nonresponse, or if a
    /// stage's formula is not a sum of squares.
    pub fn covariances(&self, influences: &[&Influence]) -> Option<Vec<Vec<f64>>> {
        let [level] = &self.levels[..] else { return None };
        let triangle = |pair: &(dyn Fn(usize, usize) -> f64 + Sync)| {
            parallel::map(influences.len(), &|i| (0..=i).map(|j| pair(i, j)).collect())
        };
        if !level.responses.is_empty() {
            return None;
        } else if let Some(replicates) = &self.replicates {
            return Some(triangle(&|i, j| replicates.covariance([i, j].map(|at| &influences[at].replicates[..]))));
        }
        let stages = level.design.stages.iter().zip(&level.design.sample.stages);
        let forms: Vec<StageSquares> = stages.map(|(blocks, drawn)| blocks.squares(drawn)).collect::<Option<_>>()?;
        let features: Vec<Vec<[Vec<Entry>; 2]>> = parallel::map(influences.len(), &|at| {
            let residuals: Residuals =
                self.ways_back[0].residuals(&influences[at].entries, &influences[at].slopes, None);
            let entries: &[Entry] = residuals.at(Layer::influence(level.places.start));
            forms.iter().map(|form| [0, 1].map(|side| form.features(side, entries))).collect()
        });
        Some(triangle(&|i, j| features[i].iter().zip(&features[j]).map(|(one, two)| product(&one[0], &two[1])).sum()))
    }
}
