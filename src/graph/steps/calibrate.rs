//! Calibrating the weights to totals from the frame or a file.

use std::sync::Arc;

use indexmap::IndexMap;

use super::draw::Drawn;
use super::labelled_keys::spelled_as;
use super::population::{culprit, require_values};
use super::regressors::numbers_or_labels;
use super::subpopulation::Subpopulation;
use super::totals::{Estimated, Known, Totals};
use super::weigh::Weights;
use crate::check::typed::Calibrate;
use crate::correction::Correction;
use crate::diagnostic::wording::{count, figure, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{Scope, Variable};
use crate::frame::{Coding, Column, Labels, NONE, Table, value_key};
use crate::graph::Context;
use crate::limits;
use crate::sampling::groups::gather;
use crate::sampling::weighting::{Adjustment, Calibration, Term, WeightingError};
use crate::syntax::quote_name;

/// The weights and the sample; the table that gives the sample's values; and the frame and the file of totals.
type Setting = ((Arc<Weights>, Arc<Drawn>), Arc<Table>, (Option<Arc<Table>>, Option<Arc<Table>>));

pub fn calibrate(
    plan: &Calibrate,
    ((weights, drawn), table, (frame, file)): Setting,
    context: &Context,
) -> Result<Weights> {
    weights.require_adjusted()?;
    // A file's totals describe the subpopulation, and the frame's the whole.
    let weights: Weights =
        weights.within(&if file.is_some() { Subpopulation::of(&table, &drawn) } else { Subpopulation(None) });
    let carriers: Vec<u32> =
        (0..drawn.sample.rows.len() as u32).filter(|&element| weights.counts(element as usize)).collect();
    let rows: Vec<u32> = gather(&drawn.sample.rows, &carriers);
    let estimated = Estimated { table: &table, rows: &rows, weights: gather(&weights.values, &carriers) };
    let totals = Totals::new(&plan.variables, frame.as_deref(), file.as_deref(), &estimated, context)?;
    let mut calibration: Calibration = Calibration {
        terms: Vec::new(),
        totals: vec![totals.population],
        is_relative: totals.is_relative,
        distance: plan.distance,
        bounds: plan.bounds.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]),
    };
    let mut names: Vec<String> = vec!["the population size".to_owned()];
    for (variable, known) in plan.variables.iter().zip(&totals.variables) {
        let column: Arc<Column> = table.evaluate(variable)?;
        require_values(variable, &column, rows.iter().copied(), |row| table.place(row)).map_err(|error| {
            let condition: String = format!("not missing({})", culprit(variable));
            error.advising(if weights.is_adjusted_for_nonresponse() {
                format!(
                    "fill the gaps, or count those units as nonrespondents, with `respondents={condition}` on `adjust`"
                )
            } else {
                format!(
                    "fill the gaps, or first weight for those units with `adjust nonresponse respondents={condition}`"
                )
            })
        })?;
        let (term, columns): (Term, Vec<(String, f64)>) = match known {
            Known::Total(total) => {
                (numeric(variable, column, context)?, vec![(format!("`{}`", variable.name), *total)])
            }
            Known::Counts(counts) => categorical(variable, &column.labels(), counts, &rows, context)
                .map_err(|error| error.at(variable.span))?,
        };
        calibration.terms.push(term);
        for (name, total) in columns {
            names.push(name);
            calibration.totals.push(total);
        }
    }
    if names.len() > limits::BALANCING_VARIABLES {
        return Err(limits::exceeded(
            "the number of variables and categories",
            limits::BALANCING_VARIABLES,
            "merge categories",
        ));
    }
    let (mut after, redundant): (Weights, Vec<usize>) = weights
        .then(Adjustment::Calibration(Arc::new(calibration)), &drawn.sample.rows)
        .map_err(|fault| error(fault, plan, &names))?;
    after.corrections.note(Correction::Shares, totals.are_shares);
    if !redundant.is_empty() {
        let message: String = format!(
            "the variables before it already determine {}, so it is collinear and adds nothing",
            list(redundant.iter().map(|&column| &names[column]))
        );
        context.warn(Code::NoEffect, message, "the totals agree, so nothing is wrong; leave it out to silence this");
    }
    let negative: usize = after.values.iter().filter(|&&weight| weight < 0.0).count();
    if negative > 0 {
        context.warn(
            Code::NegativeWeights,
            format!("{} a negative weight", count(negative, "unit") + if negative == 1 { " has" } else { " have" }),
            "calibrate by `raking`, or set `bounds=`",
        );
    }
    Ok(after)
}

fn numeric(variable: &Variable, column: Arc<Column>, context: &Context) -> Result<Term> {
    let differs = |coding: &Coding| {
        coding.labels.iter().zip(coding.codes.iter()).any(|pair| value_key(pair.0) != value_key(pair.1))
    };
    if column.coding().is_some_and(|coding| coding.book.is_complete() && differs(coding)) && column.amounts().is_ok() {
        let name: String = quote_name(&variable.name);
        let message =
            format!("the labels of `{}` are taken as its amounts, and an estimate uses its codes", variable.name);
        context.warn(Code::Codes, message, format!("write `label({name})` for those amounts, `code({name})` for the codes, or `factor({name})` for categories"));
    }
    match &*numbers_or_labels(variable, column)? {
        Column::Labels(_) => Err(Diagnostic::new(
            Code::Totals,
            format!("`{}` has one total, but categories in the sample", variable.name),
            "give a total for each level",
        )
        .at(variable.span)),
        numbers => Ok(Term::Numbers(numbers.numbers().to_vec())),
    }
}

/// One column for each level but the first, which the population size covers.
fn categorical(
    variable: &Variable,
    labels: &Labels,
    given: &IndexMap<String, f64>,
    rows: &[u32],
    context: &Context,
) -> Result<(Term, Vec<(String, f64)>)> {
    let counts: IndexMap<&str, f64> =
        given.iter().filter(|count| *count.1 > 0.0).map(|(level, count)| (level.as_str(), *count)).collect();
    let by_value: IndexMap<String, usize> =
        counts.keys().enumerate().map(|(place, level)| (value_key(level).into_owned(), place)).collect();
    let spelled: Arc<Vec<String>> = spelled_as(&variable.name, labels, given.keys().map(String::as_str), context);
    let places: Vec<Option<usize>> = spelled
        .iter()
        .map(|level| counts.get_index_of(level.as_str()).or_else(|| by_value.get(&*value_key(level)).copied()))
        .collect();
    let name = |level: &str| format!("{} = {level}", variable.name);
    let mut sampled: Vec<usize> = vec![0; counts.len()];
    for code in rows.iter().map(|&row| labels.codes[row as usize] as usize) {
        let level: &str = &labels.levels[code];
        let Some(place) = places[code] else {
            let (fault, help): (&str, &str) = if given.keys().any(|own| value_key(own) == value_key(&spelled[code])) {
                ("but its total is 0", "correct the total, or merge this class with a similar one")
            } else {
                ("and has no total", "add its total, or correct its spelling")
            };
            return Err(Diagnostic::new(Code::Totals, format!("{} is in the sample, {fault}", name(level)), help));
        };
        sampled[place] += 1;
    }
    let lone: Vec<String> = counts
        .iter()
        .zip(&sampled)
        .filter(|(count, own)| **own == 1 && *count.1 > 1.0)
        .map(|(count, _)| name(count.0))
        .collect();
    if !lone.is_empty() {
        let message: String =
            format!("one sampled unit stands for all with {}, so variances are too small", list(lone));
        context.warn(Code::DoubtfulVariance, message, "merge small classes");
    }
    if sampled.contains(&0) {
        let empty = counts.keys().zip(&sampled).filter(|pair| *pair.1 == 0).map(|pair| name(pair.0));
        return Err(Diagnostic::new(
            Code::EmptyClass,
            format!("no responding unit has {}", list(empty)),
            "merge it with a similar class, for example with `derive`",
        ));
    }
    let column = |&code: &u32| {
        places
            .get(code as usize)
            .copied()
            .flatten()
            .and_then(|place| place.checked_sub(1))
            .map_or(NONE, |column| column as u32)
    };
    let columns: Vec<(String, f64)> = counts.iter().skip(1).map(|(level, count)| (name(level), *count)).collect();
    Ok((Term::Categories(labels.codes.iter().map(column).collect(), columns.len()), columns))
}

fn error(fault: WeightingError, plan: &Calibrate, names: &[String]) -> Diagnostic {
    let (message, help): (String, &str) = match (fault, plan.bounds) {
        (WeightingError::Unreached(column), Some([low, high])) => (
            format!(
                "no weights within the bounds [{}, {}] reach the totals; {} is furthest off",
                figure(low),
                figure(high),
                names[column]
            ),
            "widen the bounds, or calibrate on fewer variables",
        ),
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
