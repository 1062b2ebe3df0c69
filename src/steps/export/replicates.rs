//! Replicate weights as tables. A variance is the sum over the replicates of the scale times the squared
//! deviation of the replicate's estimate from that of the whole sample.

use super::sheets;
use crate::diagnostic::{Code, Result};
use crate::frame::Sheet;
use crate::graph::{Context, out_of_order};
use crate::ir::Query;
use crate::limits;
use crate::sampling::estimation::Analysis;
use crate::sampling::pipeline::{Level, Pipeline};
use crate::sampling::variance::Replicates;
use crate::steps::design::drawn::Drawn;
use crate::steps::estimation::analyse::{QueryInputs, analyse};
use crate::steps::estimation::faults::{analysis_error, variance_error};
use crate::steps::weighting::survey::Survey;

/// There is no warning if the replicates leave out less than this share of a variance.
const NOTABLE_SHARE: f64 = 0.01;

/// Saved replicates must serve every domain, so no stratum may be lonely.
fn replicates_of<'a>(analysis: &'a Analysis<'_>, drawn: &Drawn) -> Result<&'a Replicates<'a>> {
    let variance = analysis.variance.as_ref().ok_or_else(out_of_order)?;
    let elements: Vec<u32> = (0..drawn.sample.rows.len() as u32).collect();
    variance.survey.refuse_lonely(&elements, None).map_err(|fault| variance_error(fault, drawn))?;
    variance.survey.replicates.as_deref().ok_or_else(out_of_order)
}

/// The finite-population correction takes its share off the variance of the response too, which an estimate adds again.
/// For units that are drawn with probability π and respond with chance p, that is π(1 − p)/(1 − πp) of their variance.
fn warn_of_response(pipeline: &Pipeline, context: &Context) {
    let mut largest_share: f64 = 0.0;
    for Level { selection, places } in pipeline.levels() {
        for response in pipeline.steps()[places].iter().filter_map(|step| step.response()) {
            for (element, chance) in response.chances.into_iter().enumerate().filter(|unit| unit.1 < 1.0) {
                let sample = &selection.sample;
                let probability =
                    if selection.phase > 0 { sample.weights[element].recip() } else { sample.probability(element) };
                let capped: f64 = probability.min(1.0);
                largest_share = largest_share.max(capped * (1.0 - chance) / (1.0 - capped * chance));
            }
        }
    }
    if largest_share > NOTABLE_SHARE {
        let message = format!(
            "the replicates leave out part of the nonresponse variance, so standard errors from them are too \
             small; in the stratum with the largest sampling fraction, about {:.0}% of the variance is \
             missing",
            100.0 * largest_share
        );
        context.warn(
            Code::DoubtfulVariance,
            message,
            "use the standard errors from this plan, which include all the nonresponse variance",
        );
    }
}

/// One set of replicate weights.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replicate {
    /// The factor for the replicate's squared deviation.
    pub scale: f64,
    /// The final weights.
    pub weights: Vec<f64>,
}

pub struct ReplicateWeights {
    /// Their weights are in the order of the sample's table.
    pub replicates: Vec<Replicate>,
    pub degrees: usize,
}

pub fn with_weights(query: &Query, inputs: &QueryInputs, context: &Context) -> Result<ReplicateWeights> {
    let Survey { drawn, weights, .. } = &inputs.survey;
    let elements: Vec<usize> = drawn.in_frame_order();
    analyse(inputs, query, |analysis| {
        let replicates = replicates_of(analysis, drawn)?;
        warn_of_response(&weights.pipeline, context);
        let cells = replicates.len().saturating_mul(elements.len());
        let help = "use a bootstrap with fewer replicates";
        limits::require(cells, limits::SAVED_WEIGHTS, "the number of weights to save", help)?;
        let columns = analysis.in_groups(1, &|group| {
            Vec::from_iter(group.iter().map(|column| elements.iter().map(|&element| column[element]).collect()))
        });
        let columns: Vec<Vec<f64>> = columns.map_err(|fault| analysis_error(fault, drawn, weights))?;
        let mut degrees: usize = replicates.most_degrees();
        if let Some(variance) = analysis.variance.as_ref().filter(|_| !replicates.are_given()) {
            let has_weight = |&element: &u32| weights.values()[element as usize] != 0.0;
            let members: Vec<u32> = (0..elements.len() as u32).filter(has_weight).collect();
            degrees = degrees.min(variance.survey.support(0, &members).degrees.max(1));
        }
        let replicate = |(number, weights): (usize, Vec<f64>)| Replicate { scale: replicates.scale(number), weights };
        Ok(ReplicateWeights { replicates: columns.into_iter().enumerate().map(replicate).collect(), degrees })
    })
}

pub fn weights(query: &Query, inputs: QueryInputs, context: &Context) -> Result<Sheet> {
    let mut sheet = sheets::sample(&(), inputs.survey.clone(), context)?;
    for (replicate, number) in with_weights(query, &inputs, context)?.replicates.into_iter().zip(1..) {
        sheet.numbers(&format!("replicate_{number}"), replicate.weights);
    }
    Ok(sheet)
}

pub fn scales(query: &Query, inputs: QueryInputs, _: &Context) -> Result<Sheet> {
    analyse(&inputs, query, |analysis| {
        let replicates = replicates_of(analysis, &inputs.survey.drawn)?;
        let mut sheet = Sheet::default();
        sheet.texts("replicate", (1..=replicates.len()).map(|number| format!("replicate_{number}")));
        sheet.numbers("scale", (0..replicates.len()).map(|replicate| replicates.scale(replicate)));
        Ok(sheet)
    })
}
