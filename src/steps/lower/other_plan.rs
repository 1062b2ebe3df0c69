//! Running another plan as far as its final weights.

use std::sync::Arc;

use super::{Program, lower};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::{Cache, Context, Results, out_of_order};
use crate::ir::OtherPlan;
use crate::steps::needs;
use crate::steps::weighting::survey::Survey;

/// Of its warnings, those about the soundness of its weights are passed on.
pub fn survey(other: &Arc<OtherPlan>, (): (), context: &Context) -> Result<Survey> {
    let OtherPlan { title, text, plan, seed, .. } = &**other;
    let told = |fault: Diagnostic| OtherPlan::fault(title, text, fault);
    // The columns that are read may be named in either plan.
    needs::load(&plan.inputs, &context.monitor).map_err(|fault| OtherPlan::fault(title, "", fault))?;
    let Program { graph, nodes, .. } = lower(plan, *seed).map_err(told)?;
    let mut warnings: Vec<Diagnostic> = Vec::new();
    let results: Results = graph.execute(&mut Cache::default(), &context.monitor, &mut warnings).map_err(told)?;
    warnings.retain(|own| {
        matches!(own.code, Code::Biased | Code::DoubtfulVariance | Code::NegativeWeights | Code::TiedNumbers)
    });
    for Diagnostic { code, message, help, .. } in warnings.into_iter().map(told) {
        context.warn(code, message, help);
    }
    results.get(&nodes.survey(plan.subject.survey().ok_or_else(out_of_order)?)?)
}
