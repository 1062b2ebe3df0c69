//! The sampling fractions of a sample that was drawn elsewhere.

use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Result, figure, list};
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Table};
use crate::graph::Context;
use crate::ir::ExternalStage;
use crate::sampling::{Groups, Sample, SampledStratum, StageSample, gather};

/// Weights this many times what the fractions imply are not explained by nonresponse.
const CONTRADICTION: f64 = 1.5;
/// A smaller sampling fraction hardly changes a variance, right or wrong.
const NOTABLE_FRACTION: f64 = 0.1;

/// Reads the finite-population correction: population counts if any value is above 1, and else sampling fractions.
/// A stratum with no values has no correction. Returns whether the values are counts.
pub fn read(drawn: &mut StageSample, units: &Groups, table: &Table, fpc: &Variable) -> Result<bool> {
    let column: Arc<Column> = table.evaluate(fpc)?;
    let values = column.numbers();
    let name = &fpc.name;
    let are_counts = units.items.iter().any(|&row| values[row as usize] > 1.0);
    for stratum in &mut drawn.strata {
        let first: u32 = units.get(stratum.units.start)[0];
        let sampled = stratum.units.len() as f64;
        for unit in stratum.units.clone() {
            // Fractions may differ between the units of a stratum, as their probabilities do.
            let model: u32 = if are_counts || values[first as usize].is_nan() { first } else { units.get(unit)[0] };
            let value: f64 = values[model as usize];
            let differs =
                |other: f64| other.total_cmp(&value).is_ne() || value.is_nan() != values[first as usize].is_nan();
            if let Some(&row) = units.get(unit).iter().find(|&&row| differs(values[row as usize])) {
                let [found, other] = [row, first].map(|row| column.text(row as usize));
                let place = table.place(row);
                let message = format!("`{name}` is \"{found}\" in {place}, and \"{other}\" elsewhere in its stratum");
                let help = "give every row the population size of its stratum, and check `strata=` and `cluster=`";
                return Err(Diagnostic::new(Code::Correction, message, help));
            }
            if value < 0.0 || (are_counts && value < sampled) {
                let place = table.place(model);
                let message = format!("`{name}` is {} in {place}, where {sampled} units are sampled", figure(value));
                let help = "give population counts in every row, or sampling fractions in every row";
                return Err(Diagnostic::new(Code::Correction, message, help));
            }
            let fraction = if are_counts { sampled / value } else { value };
            drawn.probabilities[unit] = if value.is_nan() { 0.0 } else { fraction };
        }
        let given = values[first as usize];
        let implied = sampled / drawn.probabilities[stratum.units.start];
        stratum.population = if are_counts && given > 0.0 { given } else { implied };
    }
    Ok(are_counts)
}

/// The probability of each unit of the last stage, as its weight implies it given the stages `above`. Returns `None` if
/// the weights cannot be the inverses of probabilities, or if a stage above has no probabilities.
pub fn implied_probabilities(
    above: &[StageSample],
    drawn: &StageSample,
    units: &Groups,
    weights: &[f64],
) -> Option<Vec<f64>> {
    let mut reach: Vec<f64> = vec![1.0];
    for stage in above {
        let overall = stage.strata.iter().flat_map(|stratum| {
            stage.probabilities[stratum.units.clone()].iter().map(|probability| probability * reach[stratum.parent])
        });
        reach = overall.collect();
    }
    let mut probabilities: Vec<f64> = Vec::with_capacity(drawn.len());
    for stratum in &drawn.strata {
        for unit in stratum.units.clone() {
            // A row without a weight adds nothing to any variance, whatever its probability.
            let mut given = units.get(unit).iter().map(|&row| weights[row as usize]).filter(|&weight| weight > 0.0);
            let Some(weight) = given.next() else {
                probabilities.push(1.0);
                continue;
            };
            let inverse: f64 = weight * reach[stratum.parent];
            if given.any(|other| !is_one(other / weight)) || (inverse < 1.0 && !is_one(inverse)) {
                return None;
            }
            probabilities.push(if is_one(inverse) { 1.0 } else { 1.0 / inverse });
        }
    }
    // Weights that are all 1 are more likely those of an unweighted sample than those of a census.
    probabilities.iter().any(|&probability| probability < 1.0).then_some(probabilities)
}

/// The inverse of each element's sampling fraction over all the stages.
pub fn implied_weights(sample: &Sample, table: &Table) -> Result<Vec<f64>> {
    let weights: Vec<f64> = (0..sample.rows.len()).map(|element| sample.probability(element).recip()).collect();
    let Some(element) = weights.iter().position(|weight| !weight.is_finite()) else { return Ok(weights) };
    let message =
        format!("`fpc` is missing or 0 in {}, so no weight follows from it", table.place(sample.rows[element]));
    Err(Diagnostic::new(Code::Correction, message, "give every row the population size of its stratum"))
}

/// Each unit's probability as `save sample` wrote it, if the file has it. With replacement it is an expected count.
pub fn saved_probabilities(
    stage: &ExternalStage,
    units: &Groups,
    table: &Table,
    may_pass_one: bool,
) -> Result<Option<Vec<f64>>> {
    let Some(variable) = &stage.probability else { return Ok(None) };
    let column: Arc<Column> = table.evaluate(variable)?;
    let saved: Vec<f64> = units.iter().map(|rows| column.numbers()[rows[0] as usize]).collect();
    Ok(saved.iter().all(|&pi| pi > 0.0 && (pi <= 1.0 || may_pass_one)).then_some(saved))
}

/// Whether saved probabilities are other than the fractions n/N, beyond a spreadsheet's rounding.
pub fn disagree(saved: &[f64], fractions: &[f64]) -> bool {
    saved.iter().zip(fractions).any(|(saved, &fraction)| fraction > 0.0 && (saved / fraction - 1.0).abs() > 1e-4)
}

/// Moves the certain units of a stratum into a separate part after it.
pub fn set_certain_units_aside(drawn: &mut StageSample, units: &mut Groups) {
    let mut order: Vec<u32> = Vec::with_capacity(drawn.len());
    let mut parts: Vec<SampledStratum> = Vec::with_capacity(drawn.strata.len());
    for stratum in &drawn.strata {
        let all = stratum.units.start as u32..stratum.units.end as u32;
        let (certain, others): (Vec<u32>, Vec<u32>) = all.partition(|&unit| drawn.probabilities[unit as usize] == 1.0);
        if certain.is_empty() || others.is_empty() {
            order.extend(others.iter().chain(&certain));
            parts.push(stratum.clone());
            continue;
        }
        for part in [others, certain] {
            let population: f64 = part.iter().map(|&unit| 1.0 / drawn.probabilities[unit as usize]).sum();
            parts.push(SampledStratum { units: order.len()..order.len() + part.len(), population, ..*stratum });
            order.extend(part);
        }
    }
    if parts.len() > drawn.strata.len() {
        drawn.strata = parts;
        drawn.probabilities = gather(&drawn.probabilities, &order);
        *units = units.reordered(&order);
    }
}

/// The sums over some elements of their weights, and of the weights that their fractions imply.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    given: f64,
    implied: f64,
    /// Whether some weight is not 1.
    is_weighted: bool,
}

impl Sums {
    fn add(&mut self, weight: f64, probability: f64) {
        self.count += 1.0;
        self.given += weight;
        self.implied += 1.0 / probability;
        self.is_weighted |= !is_one(weight);
    }
}

/// Whether a unit with this weight stands for itself alone.
pub fn is_one(weight: f64) -> bool {
    (weight - 1.0).abs() < 1e-6
}

/// Warns where the fractions contradict the weights. A census that contradicts them loses its correction.
pub fn reconcile(sample: &mut Sample, labels: &[Vec<String>], context: &Context) {
    let last = sample.stages.len() - 1;
    let places: Vec<u32> = sample.stages[last].stratum_of_unit();
    let mut certain: Vec<Sums> = vec![Sums::default(); sample.stages[last].strata.len()];
    let mut uncertain = Sums::default();
    let mut has_unknown = false;
    for (element, &weight) in sample.weights.iter().enumerate().filter(|weight| *weight.1 > 0.0) {
        match sample.probability(element) {
            0.0 => has_unknown = true,
            1.0 => certain[places[sample.stages[last].unit_of_element[element] as usize] as usize].add(weight, 1.0),
            probability => uncertain.add(weight, probability),
        }
    }
    // Weights may have any scale, which the uncertain units show.
    let scale = if uncertain.count > 0.0 { uncertain.given / uncertain.implied } else { 1.0 };
    if scale >= 2.0 * CONTRADICTION && uncertain.count >= NOTABLE_FRACTION * uncertain.implied {
        let message = format!(
            "the weights are {} times as large as `fpc` implies, so the finite-population correction may make \
             the variance too small",
            figure(scale)
        );
        let help = "check that `fpc` gives the population size at every stage; if units were subsampled within the \
                    clusters, describe that stage too, or leave out `fpc`";
        context.warn(Code::DoubtfulVariance, message, help);
    }
    // Where nothing is left to chance the variance would be zero, and only weights of 1 bear that out.
    let is_census = uncertain.count == 0.0 && !has_unknown;
    let is_contradicted = |&h: &usize| {
        let Sums { count, given, is_weighted, .. } = certain[h];
        if is_census { is_weighted } else { count > 0.0 && given >= CONTRADICTION * scale * count }
    };
    let contradicted: Vec<usize> = (0..certain.len()).filter(is_contradicted).collect();
    if contradicted.is_empty() {
        return;
    }
    let name = |&h: &usize| {
        let label: &str = &labels[last][sample.stages[last].strata[h].index];
        format!("stratum \"{label}\" (mean weight {})", figure(certain[h].given / certain[h].count))
    };
    let message = format!(
        "`fpc` says that every unit was sampled, but the weights disagree, so no finite-population correction \
         is made: {}",
        list(contradicted.iter().map(name))
    );
    context.warn(
        Code::DoubtfulVariance,
        message,
        "leave out `fpc=` if you want no correction; a sampling fraction of 1 means a census",
    );
    // If nothing at all is left to chance, the 1 was meant for no stage.
    let is_everywhere = is_census && contradicted.len() == certain.len();
    for (number, stage) in sample.stages.iter_mut().enumerate().filter(|stage| is_everywhere || stage.0 == last) {
        for (h, stratum) in stage.strata.iter_mut().enumerate() {
            if number < last || contradicted.binary_search(&h).is_ok() {
                stratum.population = f64::INFINITY;
                stage.probabilities[stratum.units.clone()].fill(0.0);
            }
        }
    }
}
