//! A design's variance by formula: the variance between the units of each stage, plus that within them.

use super::Population;
use crate::sampling::design::{Coordination, Design, StageDesign};
use crate::sampling::estimation::{Estimator, Procedure, Statistic};
use crate::sampling::groups::gather;
use crate::sampling::moments::{Moments, sum};
use crate::sampling::weighting::Weighted;

#[derive(Clone, Copy, Debug, Default)]
pub struct Formula {
    pub variance: f64,
    pub exact: bool,
    /// The rough size of the variance that a cube's landing adds.
    pub omitted: f64,
    /// Known only for an estimator that is linear in the sample.
    pub bias: Option<f64>,
}

/// None where no formula is known.
pub fn by_formula(design: &Design, procedure: &Procedure<'_>, population: &Population<'_>) -> Option<Formula> {
    if population.statistic.level().is_some() {
        return None;
    }
    let is_whole: bool = population.domain.len() == population.size && population.statistic != Statistic::Ratio;
    if population.estimator == Estimator::Unweighted {
        // The plain sum over the sample is the Horvitz-Thompson total of π y.
        let chances: Vec<f64> = design.probabilities(population.values.len());
        let found: Formula = of_total(design, population.linearised(true, |row| chances[row]))?;
        let bias: f64 = population.quotient(|row| chances[row]).0 * population.multiplier() - population.truth();
        let is_linear: bool = is_whole && design.has_fixed_size();
        return Some(Formula { exact: found.exact && is_linear, bias: Some(bias), ..found });
    }
    let is_shiftable: bool = is_whole && design.weights_have_fixed_sum();
    let is_quotient: bool = population.estimator != Estimator::Ht || population.statistic == Statistic::Ratio;
    let values: Vec<f64> = population.linearised(is_quotient || is_shiftable, |_| 1.0);
    if !procedure.adjustments.is_empty() {
        // A calibrated estimate varies about as the total of the population's residuals does.
        let rows: Vec<u32> = design
            .probabilities(values.len())
            .iter()
            .zip(0..)
            .filter(|pair| *pair.0 > 0.0)
            .map(|pair| pair.1)
            .collect();
        let census: Weighted<'_> = Weighted::new(procedure.adjustments, &rows, vec![1.0; rows.len()]).ok()?;
        let mut residuals: Vec<f64> = vec![0.0; values.len()];
        census
            .residuals((0..).zip(gather(&values, &rows)).collect(), |_| 0.0)
            .0
            .into_iter()
            .for_each(|(place, value)| residuals[rows[place as usize] as usize] = value);
        return Some(Formula { exact: false, ..of_total(design, residuals)? });
    }
    let found: Formula = match (procedure.regrouping, design.stages.first()) {
        (Some(wywial), Some(stage)) => {
            let (variance, exact): (f64, bool) = wywial
                .variance(&values, (0..stage.strata.len()).map(|h| sum(stage.probabilities(h)).round() as usize))?;
            Formula { variance, exact, ..Formula::default() }
        }
        _ => of_total(design, values)?,
    };
    let is_linear: bool = is_shiftable || !is_quotient;
    Some(Formula {
        exact: found.exact && is_linear,
        bias: (is_linear && design.has_exact_probabilities()).then_some(0.0),
        ..found
    })
}

/// The variance of the Horvitz-Thompson total of values by row.
fn of_total(design: &Design, by_row: Vec<f64>) -> Option<Formula> {
    let mut totals: Vec<f64> = match design.stages.last()?.members.as_deref() {
        Some(members) => members.iter().map(|rows| sum(gather(&by_row, rows))).collect(),
        None => by_row,
    };
    // The variance within each unit of the stage at hand; the last stage has none.
    let mut within: Vec<f64> = Vec::new();
    let mut formula: Formula = Formula { exact: true, ..Formula::default() };
    for stage in design.stages.iter().rev() {
        let (mut parent_totals, mut parent_variances): (Vec<f64>, Vec<f64>) = (Vec::new(), Vec::new());
        for family in &stage.families {
            let (mut total, mut variance): (f64, f64) = (0.0, 0.0);
            for h in family.clone() {
                let (between, exact, omitted): (f64, bool, f64) = between_units(stage, h, &totals)?;
                (formula.exact, formula.omitted) =
                    (formula.exact && exact, if stage.families.len() == 1 { formula.omitted + omitted } else { 0.0 });
                total += sum(stage.units(h).iter().map(|&unit| totals[unit as usize]));
                let inner =
                    stage.units(h).iter().enumerate().map_while(|(position, &unit)| {
                        Some(within.get(unit as usize)? / stage.probability(h, position))
                    });
                variance += between + sum(inner);
            }
            parent_totals.push(total);
            parent_variances.push(variance);
        }
        (totals, within) = (parent_totals, parent_variances);
    }
    Some(Formula { variance: within.first()?.max(0.0), ..formula })
}

/// A stratum's variance, whether it is exact, and what it omits. A joint's is all counted at its first stratum.
fn between_units(stage: &StageDesign, stratum: usize, totals: &[f64]) -> Option<(f64, bool, f64)> {
    let values = |h: usize| gather(totals, stage.units(h));
    let Some(joint) = stage.joint(stratum) else {
        return stage.strata[stratum]
            .sampler()?
            .variance(&values(stratum))
            .map(|(variance, exact)| (variance, exact, 0.0));
    };
    Some(match &joint.method {
        _ if stratum > joint.strata.start => (0.0, true, 0.0),
        Coordination::Balanced(cube) => {
            let (variance, explained): (f64, f64) =
                cube.variance(&joint.strata.clone().flat_map(values).collect::<Vec<f64>>());
            let sampled: f64 = sum(joint.strata.clone().flat_map(|h| stage.probabilities(h)).filter(|&pi| pi < 1.0));
            (variance, sampled == 0.0, explained * cube.landing_share(sampled.max(1.0)))
        }
        Coordination::TwoWay(table) => {
            let (variance, exact): (f64, bool) =
                table.variance(&joint.strata.clone().map(|h| Moments::of(&values(h))).collect::<Vec<Moments>>());
            (variance, exact, 0.0)
        }
    })
}
