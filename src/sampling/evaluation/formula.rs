//! A design's variance by formula: the variance between the units of each stage, plus that within them.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::many_domains::ManyDomains;
use super::population::Population;
use super::strategy::{PhaseDesign, PlannedStep, Strategy};
use crate::sampling::by_unit::ByUnit;
use crate::sampling::design::{Coordination, StageDesign};
use crate::sampling::groups::gather;
use crate::sampling::moments::{Moments, square, sum};
use crate::sampling::pipeline::{Backwards, Layer, Pipeline, Step};
use crate::sampling::sample::Sample;
use crate::sampling::sparse::{Entry, densely};
use crate::sampling::statistics::{Linearised, Sensitivity, Statistic};
use crate::sampling::weighting::{Calibration, Sharing};

const MANY_DOMAINS: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
pub struct Formula {
    pub variance: f64,
    pub exact: bool,
    /// The rough size of the variance that a cube's landing adds.
    pub omitted: f64,
    /// Known only for an estimator that is linear in the sample.
    pub bias: Option<f64>,
}

/// What the formulas of all the domains share.
pub struct Formulas<'a> {
    strategy: &'a Strategy,
    /// The probability of each row.
    chances: &'a [f64],
    /// The sample's calibrations, if it has any, applied to a census with an element for each row.
    census: Pipeline,
    /// The faster form, and whether the formula is exact. It is made when a statistic first has many domains.
    many_domains: OnceLock<Option<(ManyDomains, bool)>>,
}

impl<'a> Formulas<'a> {
    /// No formula is known for a second phase, or for any weighting but a calibration of the last stage.
    pub fn new(strategy: &'a Strategy, chances: &'a [f64]) -> Option<Self> {
        let mut calibrations: Vec<&Arc<dyn Step>> = Vec::new();
        for step in &strategy.steps[1..] {
            let PlannedStep::Adjust(step) = step else { return None };
            let kind: &dyn Any = &**step;
            calibrations.push((kind.is::<Calibration>() || kind.is::<Sharing>()).then_some(step)?);
        }
        let weighted = chances.iter().filter(|_| !calibrations.is_empty());
        let weights: Vec<f64> = weighted.map(|&chance| f64::from(chance > 0.0)).collect();
        let mut census = Pipeline::of_sample(Sample { weights, ..Sample::default() }, None);
        for step in calibrations {
            census.adjust(step.clone()).ok()?;
        }
        Some(Self { strategy, chances, census, many_domains: OnceLock::new() })
    }

    /// The variance of the estimated total of values by row, for one of so many `domains`. A calibrated estimate varies
    /// about as the total of the population's residuals does.
    fn of_entries(&self, entries: Vec<Entry>, domains: usize) -> Option<Formula> {
        let Self { strategy, chances, census, .. } = self;
        let phase @ PhaseDesign { design, response } = &strategy.first_phase;
        let prepare =
            || Some((ManyDomains::new(design, chances, census)?, of_total(phase, vec![0.0; chances.len()])?.exact));
        let is_plain: bool = strategy.regrouping.is_none() && response.iter().all(ByUnit::is_one);
        if domains >= MANY_DOMAINS
            && is_plain
            && let Some((many_domains, exact)) = self.many_domains.get_or_init(prepare)
            && let Some(variance) = many_domains.variance(census, &entries)
        {
            return Some(Formula { variance, exact: *exact, ..Formula::default() });
        }
        let residuals = census
            .is_adjusted()
            .then(|| Backwards::new(census, 0..census.steps().len()).residuals(&entries, &[], None));
        let values: Vec<f64> =
            densely(residuals.as_ref().map_or(&entries, |all| all.at(Layer::influence(0))), chances.len());
        drop((entries, residuals));
        let Some((wywial, stage)) = strategy.regrouping.as_ref().zip(design.stages.first()) else {
            return of_total(phase, values);
        };
        let sizes = (0..stage.strata.len()).map(|h| sum(stage.probabilities(h)).round() as usize);
        let (variance, exact) = wywial.variance(&values, sizes)?;
        Some(Formula { variance, exact, ..Formula::default() })
    }

    /// The variance of one figure of a statistic in one domain, if a formula is known.
    pub fn of(
        &self,
        population: &Population<'_>,
        statistic: &dyn Statistic,
        domain: usize,
        figure: usize,
    ) -> Option<Formula> {
        let PhaseDesign { design, response } = &self.strategy.first_phase;
        // The plain sum over the sample is the Horvitz-Thompson total of π y.
        let ignores_weights: bool = population.question.ignores_weights;
        let units = population.units(domain, ignores_weights.then_some(self.chances));
        let Sensitivity::Smooth(found) = statistic.influence(&units, figure) else { return None };
        let mut by_row: Vec<Entry> = population.entries(&found, domain, ignores_weights.then_some(self.chances));
        let Linearised { value, influence, is_quotient, unexplained, .. } = found;
        let is_plain_mean: bool = unexplained.is_none() && statistic.is_weighted_sum();
        let is_whole_mean: bool = influence.len() == population.size && is_plain_mean;
        let may_shift: bool = is_whole_mean && design.weights_have_fixed_sum();
        if may_shift {
            let mean: f64 = Moments::of(&influence).mean;
            by_row.iter_mut().for_each(|entry| entry.1 -= mean);
        }
        let found: Formula = self.of_entries(by_row, population.domains.len())?;
        if self.census.is_adjusted() {
            return Some(Formula { exact: false, ..found });
        }
        if ignores_weights {
            let bias: Option<f64> = Some(value - population.truth(domain)[figure]);
            return Some(Formula { exact: found.exact && is_whole_mean && design.has_fixed_size(), bias, ..found });
        }
        let is_linear: bool = may_shift || !is_quotient;
        let is_unbiased: bool = is_linear && design.has_exact_probabilities() && response.iter().all(ByUnit::is_one);
        Some(Formula { exact: found.exact && is_linear, bias: is_unbiased.then_some(0.0), ..found })
    }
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
                let stratum_total = sum(stage.units(h).iter().map(|&unit| self.totals[unit as usize]));
                let stratum_size: f64 = stage.units(h).iter().map(|&unit| self.size(unit)).sum();
                let inflated = |figures: &[f64]| {
                    Self::expanded(stage, h, |unit| Some(figures.get(unit as usize)? / response.at(unit)))
                };
                variance += between.variance + inflated(&self.within);
                omitted += between.omitted + inflated(&self.omitted);
                if !response.is_one() {
                    let deviation =
                        |unit: u32| self.totals[unit as usize] - self.size(unit) * stratum_total / stratum_size;
                    variance += Self::expanded(stage, h, |unit| {
                        Some((1.0 / response.at(unit) - 1.0) * square(deviation(unit)))
                    });
                }
                *exact &= between.exact && response.is_one();
                total += stratum_total;
                size += stratum_size;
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
fn of_total(PhaseDesign { design, response }: &PhaseDesign, by_row: Vec<f64>) -> Option<Formula> {
    let mut units = match design.stages.last()?.members.as_deref() {
        Some(members) => Units {
            totals: members.iter().map(|rows| sum(gather(&by_row, rows))).collect(),
            sizes: members.iter().map(|rows| rows.len() as f64).collect(),
            ..Units::default()
        },
        None => Units { totals: by_row, ..Units::default() },
    };
    let mut exact = true;
    for (stage, response) in design.stages.iter().zip(response).rev() {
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
