//! The sampler of each method.

use std::sync::Arc;

use super::parts::Part;
use super::{Samplers, Stage};
use crate::diagnostic::{Code, Diagnostic, Result, count, figure};
use crate::formula::Variable;
use crate::frame::Column;
use crate::ir::Method;
use crate::limits;
use crate::sampling::design::StageDesign;
use crate::sampling::gather;
use crate::sampling::selection::Sampler;
use crate::sampling::selection::brewer::Brewer;
use crate::sampling::selection::chromy::Chromy;
use crate::sampling::selection::conditional::Conditional;
use crate::sampling::selection::local_pivotal::LocalPivotal;
use crate::sampling::selection::pareto::Pareto;
use crate::sampling::selection::poisson::Poisson;
use crate::sampling::selection::srs::Srs;
use crate::sampling::selection::systematic::Systematic;
use crate::sampling::selection::ticks::Ticks;
use crate::sampling::selection::with_replacement::WithReplacement;

/// Below this share of the sample, tied numbers are what storing them to a few digits gives, and do no harm.
const STRAY_TIES: f64 = 0.02;

fn ticks(part: &Part) -> Ticks {
    match &part.probabilities {
        Some(probabilities) => Ticks::unequal(probabilities, part.size()),
        None => Ticks::equal(part.range.len(), part.size()),
    }
}

fn within_tree_limits(part: &Part) -> Result<()> {
    let help = "stratify, or select by `pareto` or `systematic`, which have no such limit";
    limits::require(part.range.len(), limits::CONDITIONAL_UNITS, "the size of a stratum for this method", help)?;
    limits::require(part.size(), limits::CONDITIONAL_SAMPLE, "a stratum's n for this method", help)
}

impl Stage<'_> {
    pub(super) fn samplers(&self, method: &Method) -> Result<Samplers> {
        match method {
            Method::Srs | Method::Cube { .. } => self.each(|h| Ok(self.simple(h))),
            Method::Moving(length) => self.moving(self.parameter(length)?).map_err(|error| error.at(length.span)),
            Method::MovingLike(count) => self.moving_like(self.parameter(count)?).map_err(|error| error.at(count.span)),
            Method::Sequential(horizon) => {
                self.sequential(|h| self.horizon(horizon, h)).map_err(|error| error.at(horizon.span))
            }
            Method::SequentialList(horizon) => self.sequential(|_| Ok(horizon.clone())),
            Method::Systematic => self.by_part(|part| Ok(Systematic(ticks(part)))),
            Method::Chromy => self.by_part(|part| Ok(Chromy(ticks(part)))),
            Method::Bernoulli | Method::Poisson => self.by_part(|part| Ok(Poisson(part.probabilities()))),
            Method::Pareto => {
                self.by_part(|part| Ok(Pareto { probabilities: part.probabilities(), size: part.size() }))
            }
            Method::WithReplacement => self.by_part(|part| Ok(WithReplacement::new(part.probabilities(), part.size()))),
            Method::Sampford => self.by_part(|part| {
                within_tree_limits(part).map(|()| Conditional::sampford(part.probabilities(), part.size()))
            }),
            Method::Maxent => self.by_part(|part| {
                within_tree_limits(part)?;
                let message =
                    || format!("no design of maximum entropy was found for {}", self.strata.name(part.origin));
                Conditional::maximum_entropy(part.probabilities(), part.size()).ok_or_else(|| {
                    Diagnostic::new(Code::Limit, message(), "select by `sampford`, which is nearly the same")
                })
            }),
            Method::Brewer => self.by_part(|part| {
                let steps = part.range.len().saturating_mul(part.size());
                let help = "stratify, or select by `sampford`";
                limits::require(steps, limits::BREWER_STEPS, "a stratum's N times n for `brewer`", help)?;
                Ok(Brewer { probabilities: part.probabilities(), size: part.size() })
            }),
            Method::LocalPivotal(axes) => {
                let axes: Vec<Arc<Column>> = axes.iter().map(|axis| self.strata.values(axis)).collect::<Result<_>>()?;
                self.by_part(|part| {
                    let at: Vec<Vec<f64>> = axes.iter().map(|axis| gather(axis.numbers(), self.units(part))).collect();
                    Ok(LocalPivotal::new(part.probabilities(), &at))
                })
            }
        }
    }

    fn simple(&self, part: usize) -> Box<dyn Sampler> {
        Box::new(Srs { population: self.parts[part].range.len(), size: self.parts[part].size() })
    }

    /// A sampler for each part. One that is taken whole needs no method.
    pub(super) fn each(&self, mut make: impl FnMut(usize) -> Result<Box<dyn Sampler>>) -> Result<Samplers> {
        (0..self.parts.len()).map(|h| if self.parts[h].is_census { Ok(self.simple(h)) } else { make(h) }).collect()
    }

    fn by_part<S: Sampler + 'static>(&self, make: impl Fn(&Part) -> Result<S>) -> Result<Samplers> {
        self.each(|h| Ok(Box::new(make(&self.parts[h])?)))
    }

    /// Fixes the real sample by permanent random numbers, which are read round the circle from `start`.
    pub(super) fn fix(&self, design: &mut StageDesign, variable: &Variable, start: f64) -> Result<()> {
        let column: Arc<Column> = self.strata.values(variable)?;
        let mut drawn: Vec<u32> = Vec::new();
        for (stratum, part) in design.strata.iter_mut().zip(&self.parts).filter(|pair| !pair.1.is_census) {
            let units = self.units(part);
            let mut numbers: Vec<f64> = gather(column.numbers(), units);
            if let Some(position) = numbers.iter().position(|number| !(0.0..=1.0).contains(number)) {
                let place = self.strata.units.place(units[position]);
                let message = format!("the permanent random number in {place} is {}", figure(numbers[position]));
                let help = "give numbers between 0 and 1; `prn(id)` makes them from an id";
                return Err(Diagnostic::new(Code::Type, message, help).at(variable.span));
            }
            for number in &mut numbers {
                *number = *number - start + f64::from(*number < start);
            }
            stratum.permanent = stratum.sampler().and_then(|sampler| sampler.select(&numbers));
            drawn.extend(stratum.permanent.iter().flatten().map(|&position| units[position as usize]));
        }
        self.doubt_ties(variable, column.numbers(), &drawn);
        Ok(())
    }

    /// Warns if more than a stray few of the `drawn` units share their number with another unit.
    fn doubt_ties(&self, variable: &Variable, numbers: &[f64], drawn: &[u32]) {
        let key = |unit: u32| (numbers[unit as usize] + 0.0).to_bits();
        let mut holders: foldhash::HashMap<u64, usize> = drawn.iter().map(|&unit| (key(unit), 0)).collect();
        for &unit in &self.list.items {
            if let Some(count) = holders.get_mut(&key(unit)) {
                *count += 1;
            }
        }
        let tied = drawn.iter().filter(|&&unit| holders[&key(unit)] > 1).count();
        if tied > 0 && tied as f64 >= STRAY_TIES * drawn.len() as f64 {
            let message = format!(
                "other units have the same `{}` as {tied} of the {}, so the sample is not as random as its variance assumes",
                variable.name,
                count(drawn.len(), "drawn unit")
            );
            let help =
                "give each unit its own number, as `prn=prn(ID)` does; draw units that belong together with `cluster`";
            self.context.warn(Code::TiedNumbers, message, help);
        }
    }
}
