//! Estimates from the sample.

use super::analyse::{Seeded, analyse};
use super::study::Study;
use super::tabulation::{Row, Tabulation};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::Context;
use crate::ir::Query;
use crate::outcome;
use crate::sampling::estimation::{Analysis, Estimator, ProportionForm};
use crate::sampling::variance::Method;
use crate::steps::weighting::survey::Survey;

/// What is wrong with the query on this sample, whatever its variables.
fn check(query: &Query, Survey { drawn, weights, .. }: &Survey, context: &Context) -> Result<()> {
    match weights.unadjusted() {
        Some(silent) if query.drop_missing => {
            context.warn(Code::Biased, format!("{silent}, and nothing stands for them"), "add `adjust nonresponse`")
        }
        _ => weights.require_adjusted()?,
    }
    let two_way = drawn.stages().first().and_then(|stage| stage.sizes.two_way.as_ref());
    if query.variance.recipe.methods.first() == Some(&Method::Joint)
        && two_way.is_some_and(|table| table.has_excluded_pairs())
    {
        let message = "some pairs of units can never be drawn together, so `syg` is biased and tends to be too small";
        let help = "measure the bias with `evaluate .. reps=2000`, or write `with deville_tille`";
        context.warn(Code::DoubtfulVariance, message, help);
    }
    if query.estimator == Estimator::Unweighted && weights.spread() > 1.0 + 1e-9 {
        let message = "the weights differ, so the unweighted estimate is biased";
        context.warn(Code::Biased, message, "leave out `using unweighted`");
    }
    let is_simple = || weights.spread() < 1.0 + 1e-9 && drawn.sample.stages[0].strata.len() == 1;
    if query.interval.form == Some(ProportionForm::Exact) && !is_simple() {
        let message = "`exact` needs a simple random sample, and this one has strata or unequal weights";
        return Err(Diagnostic::new(Code::Misfit, message, "write `interval=korn_graubard`, which allows for them"));
    }
    Ok(())
}

/// Gives `finish` the rows of every variable's table.
pub fn tabulate<T>(
    query: &Query,
    seeded: &Seeded,
    keeps_influences: bool,
    context: &Context,
    finish: impl FnOnce(Vec<Row>, &Analysis<'_>) -> T,
) -> Result<T> {
    let survey: &Survey = &seeded.0;
    check(query, survey, context)?;
    let counts = survey.membership();
    analyse(seeded, query, |sample, analysis| {
        let tabulation = Tabulation { survey, sample, analysis, counts: &counts, keeps_influences, context };
        let mut rows: Vec<Row> = Vec::new();
        for (variable, &known) in query.variables.iter().zip(&query.known) {
            rows.extend(tabulation.rows(&Study::new(query, variable, &survey.table)?, known)?);
        }
        Ok(finish(rows, analysis))
    })
}

pub fn estimate(query: &Query, seeded: Seeded, context: &Context) -> Result<Vec<outcome::Estimate>> {
    tabulate(query, &seeded, false, context, |rows, _| rows.into_iter().map(|row| row.shown).collect())
}
