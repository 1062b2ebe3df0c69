//! `adjust nonresponse`.

use std::sync::Arc;

use super::survey::Survey;
use super::weights::{Link, Response, Weights};
use crate::diagnostic::{Code, Result, figure, join, list};
use crate::formula::Variable;
use crate::frame::{Column, Table};
use crate::graph::Context;
use crate::ir::Classes;
use crate::sampling::Groups;
use crate::sampling::weighting::{Adjustment, Nonresponse};
use crate::steps::tables::values::culprit;

/// From this ratio of the largest weight to the smallest, one class for the whole sample is a strong assumption.
const UNLIKE_WEIGHTS: f64 = 4.0;

/// `asked` is the table without the returns, which knows the nonrespondents too.
pub fn adjust(plan: &Classes, (survey, asked): (Survey, Arc<Table>), context: &Context) -> Result<Weights> {
    let mut weights = Weights::clone(&survey.weights);
    let members: Vec<u32> = survey.members();
    let responded: Vec<bool> = respondents(plan.respondents.as_ref(), &survey, &members)?;
    let (classes, names) = classes(&plan.by, &Survey { table: asked, ..survey }, members)?;
    // The elements that were not asked are one more class, which keeps its weights.
    let size = responded.len();
    let mut model = Nonresponse {
        classes: vec![classes.len() as u32; size],
        responded: vec![true; size],
        count: classes.len() + 1,
    };
    let mut thin: Vec<&String> = Vec::new();
    for ((members, name), class) in classes.iter().zip(&names).zip(0..) {
        for element in members.iter().map(|&element| element as usize) {
            model.classes[element] = class;
            model.responded[element] = responded[element];
        }
        if members.len() > 1 && members.iter().filter(|&&element| responded[element as usize]).count() == 1 {
            thin.push(name);
        }
    }
    if !thin.is_empty() {
        let message = format!("one respondent stands for all of {}, so variances are too small", list(thin));
        context.warn(Code::DoubtfulVariance, message, "merge small classes");
    }
    if plan.by.is_empty() && weights.spread() >= UNLIKE_WEIGHTS && model.responded.contains(&false) {
        let message = format!(
            "one factor adjusts weights that differ up to {} times, which assumes that all those units respond alike",
            figure((weights.spread() * 10.0).round() / 10.0)
        );
        context.warn(Code::Biased, message, "name classes such as the strata, with `adjust nonresponse by COLS`");
    }
    let link = Arc::new(Link { adjustment: Adjustment::Nonresponse(Arc::new(model)), names, margins: Vec::new() });
    weights.apply(&link).map_err(|fault| link.error(fault))?;
    weights.responses =
        Some(responded.iter().map(|&own| if own { Response::Given } else { Response::Adjusted }).collect());
    Ok(weights)
}

/// By element: whether it has a return that meets the condition.
fn respondents(condition: Option<&Variable>, survey: &Survey, asked: &[u32]) -> Result<Vec<bool>> {
    let mut responded: Vec<bool> =
        (0..survey.weights.values.len()).map(|own| survey.weights.has_responded(own)).collect();
    if let Some(condition) = condition {
        let returned: Vec<u32> = asked.iter().copied().filter(|&element| responded[element as usize]).collect();
        let help =
            format!("count them as nonrespondents with `respondents=not missing({0}) and ({0})`", culprit(condition));
        let flags: Arc<Column> = survey.values(condition, &returned, help)?;
        for element in returned.iter().map(|&element| element as usize) {
            responded[element] = flags.numbers()[element] == 1.0;
        }
    }
    Ok(responded)
}

/// The `elements` of each class, and what a message calls it.
fn classes(by: &[Variable], survey: &Survey, elements: Vec<u32>) -> Result<(Groups, Vec<String>)> {
    let mut classes = Groups::single(elements);
    let mut columns: Vec<Arc<Column>> = Vec::new();
    for variable in by {
        let help = format!(
            "give them a class of their own, with `if(missing({0}), \"unknown\", factor({0}))`",
            culprit(variable)
        );
        let column: Arc<Column> = survey.values(variable, &classes.items, help)?;
        let labels = column.labels();
        classes = classes.refine(labels.levels.len(), |element| labels.codes[element as usize]).0;
        columns.push(column);
    }
    let name = |members: &[u32]| match members.first().filter(|_| !by.is_empty()) {
        Some(&first) => {
            let values =
                by.iter().zip(&columns).map(|(by, column)| format!("{} = {}", by.name, column.text(first as usize)));
            format!("the class {}", join(values))
        }
        None => "the sample".to_owned(),
    };
    let names: Vec<String> = classes.iter().map(name).collect();
    Ok((classes, names))
}
