//! Calibrating the weights to totals from the frame or a file.

use std::sync::Arc;

use super::categories::Categories;
use super::survey::Survey;
use super::totals::{Estimated, Known, Margin, Totals};
use super::weights::{Link, Weights};
use crate::catalogue::CalibrationName;
use crate::correction::Correction;
use crate::diagnostic::{Code, Diagnostic, Result, Span, count, figure, list};
use crate::formula::{Scope, Variable};
use crate::frame::{Coding, Column, Table, value_key};
use crate::graph::{Context, out_of_order};
use crate::ir::Calibrate;
use crate::limits;
use crate::sampling::gather;
use crate::sampling::weighting::{Adjustment, Calibration, Distance, Term, WeightingError};
use crate::steps::tables::regressors::numbers_or_labels;
use crate::steps::tables::values::culprit;
use crate::syntax::quote_name;

/// The survey's table is the one that gives the sample's values, and `file` has the totals unless the frame does.
pub fn calibrate(plan: &Calibrate, (survey, file): (Survey, Option<Arc<Table>>), context: &Context) -> Result<Weights> {
    survey.weights.require_adjusted()?;
    let mut weights = Weights::clone(&survey.weights);
    // A file's totals describe the subpopulation, and the frame's the whole.
    if let Some(inside) = survey.subpopulation().filter(|_| file.is_some()) {
        let adjustment = Adjustment::Restriction(Arc::new(inside));
        let link = Arc::new(Link { adjustment, names: Vec::new(), margins: Vec::new() });
        weights.apply(&link).map_err(|fault| link.error(fault))?;
    }
    let carriers: Vec<u32> = weights.carriers().collect();
    let rows: Vec<u32> = gather(&survey.drawn.sample.rows, &carriers);
    let estimated = Estimated { table: &survey.table, rows: &rows, weights: gather(&weights.values, &carriers) };
    let totals = Totals::new(&plan.variables, survey.frame.as_deref(), file.as_deref(), &estimated, context)?;
    let mut calibration = Calibration {
        terms: Vec::new(),
        totals: vec![totals.population],
        is_relative: totals.is_relative,
        distance: distance(plan.method),
        bounds: plan.bounds.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]),
    };
    let mut names: Vec<String> = vec!["the population size".to_owned()];
    for Margin { variable, known } in &totals.margins {
        let column: Arc<Column> = survey.values(variable, &carriers, advice(variable, &weights))?;
        match known {
            Known::Total(total) => {
                // The whole table tells the row of a cell that is no number.
                let again =
                    |fault: Diagnostic| numeric(variable, survey.table.evaluate(variable)?, context).and(Err(fault));
                calibration.terms.push(numeric(variable, column, context).or_else(again)?);
                calibration.totals.push(*total);
                names.push(format!("`{}`", variable.name));
            }
            Known::Counts(counts) => {
                let labels = column.labels();
                let categories = Categories::new(variable, &labels, counts, context);
                categories.require_sampled(&carriers, context).map_err(|error| error.at(variable.span))?;
                calibration.terms.push(categories.term());
                calibration.totals.extend(categories.counts.values().skip(1));
                names.extend(categories.counts.keys().skip(1).map(|level| categories.name(level)));
            }
        }
    }
    let what = "the number of variables and categories";
    limits::require(names.len(), limits::BALANCING_VARIABLES, what, "merge categories")?;
    let link =
        Arc::new(Link { adjustment: Adjustment::Calibration(Arc::new(calibration)), names, margins: totals.margins });
    let redundant: Vec<usize> = weights.apply(&link).map_err(|fault| error(fault, plan, &link.names))?;
    weights.corrections.note(Correction::Shares, totals.are_shares);
    if !redundant.is_empty() {
        let names = list(redundant.iter().map(|&column| &link.names[column]));
        let message = format!("the variables before it already determine {names}, so it is collinear and adds nothing");
        context.warn(Code::NoEffect, message, "the totals agree, so nothing is wrong; leave it out to silence this");
    }
    let negative = weights.values.iter().filter(|&&weight| weight < 0.0).count();
    if negative > 0 {
        let verb = if negative == 1 { "has" } else { "have" };
        let message = format!("{} {verb} a negative weight", count(negative, "unit"));
        context.warn(Code::NegativeWeights, message, "calibrate by `raking`, or set `bounds=`");
    }
    Ok(weights)
}

/// The calibrations of a chain with their terms by row, so that they serve any sample from the table.
pub fn by_row(weights: &Weights, table: &Table) -> Result<Vec<Calibration>> {
    let quiet = Context::default();
    let mut all: Vec<Calibration> = Vec::new();
    for link in &weights.chain {
        let Adjustment::Calibration(calibration) = &link.adjustment else { return Err(out_of_order()) };
        let mut terms: Vec<Term> = Vec::new();
        for Margin { variable, known } in &link.margins {
            // Its statement may have moved since the weights were made.
            let variable = Variable { span: Span::default(), ..variable.clone() };
            let column: Arc<Column> = table.evaluate(&variable)?;
            terms.push(match known {
                Known::Total(_) => numeric(&variable, column, &quiet)?,
                Known::Counts(counts) => Categories::new(&variable, &column.labels(), counts, &quiet).term(),
            });
        }
        all.push(calibration.with_terms(terms));
    }
    Ok(all)
}

fn distance(method: CalibrationName) -> Distance {
    match method {
        CalibrationName::Linear => Distance::Linear,
        CalibrationName::Raking => Distance::Raking,
        CalibrationName::Logit => Distance::Logit,
    }
}

/// What to do about units that have no value.
fn advice(variable: &Variable, weights: &Weights) -> String {
    let condition = format!("not missing({})", culprit(variable));
    if weights.chain.iter().any(|link| matches!(link.adjustment, Adjustment::Nonresponse(_))) {
        format!("fill the gaps, or count those units as nonrespondents, with `respondents={condition}` on `adjust`")
    } else {
        format!("fill the gaps, or first weight for those units with `adjust nonresponse respondents={condition}`")
    }
}

fn numeric(variable: &Variable, column: Arc<Column>, context: &Context) -> Result<Term> {
    let differs = |coding: &Coding| {
        coding.labels.iter().zip(coding.codes.iter()).any(|pair| value_key(pair.0) != value_key(pair.1))
    };
    if column.coding().is_some_and(|coding| coding.book.is_complete() && differs(coding)) && column.amounts().is_ok() {
        let name = quote_name(&variable.name);
        let message =
            format!("the labels of `{}` are taken as its amounts, and an estimate uses its codes", variable.name);
        context.warn(Code::Codes, message, format!("write `label({name})` for those amounts, `code({name})` for the codes, or `factor({name})` for categories"));
    }
    match &*numbers_or_labels(variable, column)? {
        Column::Labels(_) => {
            let message = format!("`{}` has one total, but categories in the sample", variable.name);
            Err(Diagnostic::new(Code::Totals, message, "give a total for each level").at(variable.span))
        }
        numbers => Ok(Term::Numbers(numbers.numbers().to_vec())),
    }
}

fn error(fault: WeightingError, plan: &Calibrate, names: &[String]) -> Diagnostic {
    let (message, help) = match (fault, plan.bounds) {
        (WeightingError::Unreached(column), Some([low, high])) => {
            let bounds = format!("the bounds [{}, {}]", figure(low), figure(high));
            let message = format!("no weights within {bounds} reach the totals; {} is furthest off", names[column]);
            (message, "widen the bounds, or calibrate on fewer variables")
        }
        (WeightingError::Unreached(column), None) => (
            format!("the calibration does not converge; {} is furthest from its total", names[column]),
            "check that total and its unit, or calibrate by `linear`",
        ),
        (WeightingError::EmptyColumn(column), _) => {
            (format!("{} is constant in the sample, and not in the population", names[column]), "leave it out")
        }
        (WeightingError::Collinear(column), _) => (
            format!(
                "{} is collinear with the variables before it in the sample, and its total does not agree with theirs",
                names[column]
            ),
            "leave it out, or merge small classes",
        ),
        (WeightingError::EmptyClass(_), _) => ("a class has no respondent".to_owned(), "merge small classes"),
    };
    Diagnostic::new(Code::Calibration, message, help)
}
