//! A design's variance by formula: the variance between the units of each stage, plus that within them.

use super::{Population, Strategy};
use crate::sampling::by_unit::ByUnit;
use crate::sampling::design::{Coordination, StageDesign};
use crate::sampling::estimation::{Estimator, Statistic};
use crate::sampling::groups::gather;
use crate::sampling::moments::{Moments, square, sum};
use crate::sampling::sample::Entry;
use crate::sampling::weighting::{Adjustment, Weighted};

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
pub fn by_formula(strategy: &Strategy<'_>, population: &Population<'_>) -> Option<Formula> {
    let Strategy { design, adjustments, procedure, .. } = strategy;
    let is_calibration = |step: &Adjustment| matches!(step, Adjustment::Calibration(_) | Adjustment::Sharing(_));
    if !population.statistic.is_made_of_totals() || !adjustments.iter().all(is_calibration) {
        return None;
    }
    let is_whole = population.domain.len() == population.size && population.statistic != Statistic::Ratio;
    if population.estimator == Estimator::Unweighted {
        // The plain sum over the sample is the Horvitz-Thompson total of π y.
        let chances: Vec<f64> = design.probabilities(population.values.len());
        let found: Formula = of_total(strategy, population.linearised(true, |row| chances[row]))?;
        let bias = population.quotient(|row| chances[row]).0 * population.multiplier() - population.truth();
        let is_linear = is_whole && design.has_fixed_size();
        return Some(Formula { exact: found.exact && is_linear, bias: Some(bias), ..found });
    }
    let is_plain = population.smooth.is_none() && !population.estimator.has_auxiliary();
    let is_shiftable = is_whole && is_plain && design.weights_have_fixed_sum();
    let is_quotient = match population.smooth {
        Some(smooth) => !smooth.expression.is_linear(),
        None => {
            !matches!(population.estimator, Estimator::Ht | Estimator::Difference)
                || population.statistic == Statistic::Ratio
        }
    };
    let values: Vec<f64> = if population.estimator.has_auxiliary() {
        population.unexplained()
    } else {
        population.linearised(is_quotient || is_shiftable, |_| 1.0)
    };
    if !adjustments.is_empty() {
        // A calibrated estimate varies about as the total of the population's residuals does.
        let chances: Vec<f64> = design.probabilities(values.len());
        let rows: Vec<u32> = (0..values.len() as u32).filter(|&row| chances[row as usize] > 0.0).collect();
        let adjustments: Vec<Adjustment> = strategy.adjustments_at(&rows).collect();
        let census = Weighted::new(&adjustments, vec![1.0; rows.len()]).ok()?;
        let entries: Vec<Entry> = (0..).zip(gather(&values, &rows)).collect();
        let mut residuals: Vec<f64> = vec![0.0; values.len()];
        for &(place, value) in census.residuals(&entries).entries.iter() {
            residuals[rows[place as usize] as usize] = value;
        }
        return Some(Formula { exact: false, ..of_total(strategy, residuals)? });
    }
    let found: Formula = match (procedure.regrouping, design.stages.first()) {
        (Some(wywial), Some(stage)) => {
            let sizes = (0..stage.strata.len()).map(|h| sum(stage.probabilities(h)).round() as usize);
            let (variance, exact) = wywial.variance(&values, sizes)?;
            Formula { variance, exact, ..Formula::default() }
        }
        _ => of_total(strategy, values)?,
    };
    let is_linear = is_shiftable || !is_quotient;
    let is_unbiased = is_linear && design.has_exact_probabilities() && strategy.response.iter().all(ByUnit::is_one);
    Some(Formula { exact: found.exact && is_linear, bias: is_unbiased.then_some(0.0), ..found })
}

/// The units of one stage, by number.
#[derive(Default)]
struct Units {
    totals: Vec<f64>,
    /// Their rows, the variance within them, and what that omits. All are empty if a unit is one row.
    sizes: Vec<f64>,
    within: Vec<f64>,
    omitted: Vec<f64>,
}

impl Units {
    fn size(&self, unit: u32) -> f64 {
        self.sizes.get(unit as usize).copied().unwrap_or(1.0)
    }

    /// The sum over a stratum's units of a figure over the unit's probability.
    fn expanded(stage: &StageDesign, stratum: usize, figure: impl Fn(u32) -> Option<f64>) -> f64 {
        let units = stage.units(stratum).iter().enumerate();
        sum(units.map_while(|(position, &unit)| Some(figure(unit)? / stage.probability(stratum, position))))
    }

    /// The units of the stage before. A unit of this one answers with the chance `response`, and its stratum's
    /// respondents stand for it if it does not.
    fn parents(&self, stage: &StageDesign, response: &ByUnit, exact: &mut bool) -> Option<Units> {
        let mut parents = Units::default();
        for family in &stage.families {
            let (mut total, mut size, mut variance, mut omitted) = (0.0, 0.0, 0.0, 0.0);
            for h in family.clone() {
                let between: Formula = between_units(stage, h, &self.totals)?;
                let own_total = sum(stage.units(h).iter().map(|&unit| self.totals[unit as usize]));
                let own_size: f64 = stage.units(h).iter().map(|&unit| self.size(unit)).sum();
                let inflated = |figures: &[f64]| {
                    Self::expanded(stage, h, |unit| Some(figures.get(unit as usize)? / response.at(unit)))
                };
                variance += between.variance + inflated(&self.within);
                omitted += between.omitted + inflated(&self.omitted);
                if !response.is_one() {
                    let deviation = |unit: u32| self.totals[unit as usize] - self.size(unit) * own_total / own_size;
                    variance += Self::expanded(stage, h, |unit| {
                        Some((1.0 / response.at(unit) - 1.0) * square(deviation(unit)))
                    });
                }
                *exact &= between.exact && response.is_one();
                total += own_total;
                size += own_size;
            }
            parents.totals.push(total);
            parents.sizes.push(size);
            parents.within.push(variance);
            parents.omitted.push(omitted);
        }
        Some(parents)
    }
}

/// The variance of the Horvitz-Thompson total of values by row.
fn of_total(strategy: &Strategy<'_>, by_row: Vec<f64>) -> Option<Formula> {
    let design = strategy.design;
    let mut units = match design.stages.last()?.members.as_deref() {
        Some(members) => Units {
            totals: members.iter().map(|rows| sum(gather(&by_row, rows))).collect(),
            sizes: members.iter().map(|rows| rows.len() as f64).collect(),
            ..Units::default()
        },
        None => Units { totals: by_row, ..Units::default() },
    };
    let mut exact = true;
    for (stage, response) in design.stages.iter().zip(&strategy.response).rev() {
        units = units.parents(stage, response, &mut exact)?;
    }
    Some(Formula { variance: units.within.first()?.max(0.0), exact, omitted: *units.omitted.first()?, bias: None })
}

/// A stratum's variance between its units. A joint's is all counted at its first stratum.
fn between_units(stage: &StageDesign, stratum: usize, totals: &[f64]) -> Option<Formula> {
    let values = |h: usize| gather(totals, stage.units(h));
    let plain = |(variance, exact): (f64, bool)| Formula { variance, exact, ..Formula::default() };
    let Some(joint) = stage.joint(stratum) else {
        return stage.strata[stratum].sampler()?.variance(&values(stratum)).map(plain);
    };
    Some(match &joint.method {
        _ if stratum > joint.strata.start => plain((0.0, true)),
        Coordination::Balanced(cube) => {
            let (variance, explained) = cube.variance(&joint.strata.clone().flat_map(values).collect::<Vec<f64>>());
            let sampled = sum(joint.strata.clone().flat_map(|h| stage.probabilities(h)).filter(|&pi| pi < 1.0));
            Formula { omitted: explained * cube.landing_share(sampled.max(1.0)), ..plain((variance, sampled == 0.0)) }
        }
        Coordination::TwoWay(table) => {
            plain(table.variance(&joint.strata.clone().map(|h| Moments::of(&values(h))).collect::<Vec<Moments>>()))
        }
    })
}
