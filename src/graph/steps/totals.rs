//! The known totals of a calibration, from the frame or from a file.

use std::sync::Arc;

use indexmap::IndexMap;

use super::population::complete;
use super::regressors::numbers_or_labels;
use crate::diagnostic::wording::figure;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::formula::{Formula, Variable};
use crate::frame::{Column, Reading, Table, Use};
use crate::sampling::moments::sum;

const FORM: &str = "give it the columns `variable`, `level` and `total`, with no level for a numeric variable or for the population size `N`";

pub enum Known {
    Total(f64),
    /// By level.
    Counts(IndexMap<String, f64>),
}

pub struct Totals {
    pub population: f64,
    pub variables: Vec<Known>,
}

impl Totals {
    /// What a file leaves out is not looked for in the frame, except the population size.
    pub fn new(variables: &[Variable], frame: Option<&Table>, file: Option<&Table>) -> Result<Self> {
        match (frame.filter(|frame| !frame.is_partial), file) {
            (frame, Some(file)) => from_file(variables, file, frame.map(|frame| frame.population() as f64)),
            (Some(frame), None) => Ok(Self {
                population: frame.population() as f64,
                variables: variables.iter().map(|variable| from_frame(variable, frame)).collect::<Result<_>>()?,
            }),
            (None, None) => Err(Diagnostic::new(
                Code::Totals,
                "no frame lists the whole population, so its totals are unknown",
                "give them with `totals=\"PATH\"`",
            )),
        }
    }
}

fn from_frame(variable: &Variable, frame: &Table) -> Result<Known> {
    Ok(match &*numbers_or_labels(variable, complete(frame, variable)?)? {
        Column::Labels(labels) => {
            let mut counts: Vec<f64> = vec![0.0; labels.levels.len()];
            frame.kept().for_each(|row| counts[labels.codes[row as usize] as usize] += 1.0);
            Known::Counts(labels.levels.iter().cloned().zip(counts).collect())
        }
        column => Known::Total(sum(frame.kept().map(|row| column.numbers()[row as usize]))),
    })
}

/// The totals by variable and level.
fn read(file: &Table) -> Result<IndexMap<String, IndexMap<String, f64>>> {
    let column = |names: &[&str], reading: Reading| -> Result<Option<Arc<Column>>> {
        let name: Option<&String> =
            names.iter().find_map(|wanted| file.names().iter().find(|name| name.eq_ignore_ascii_case(wanted)));
        name.map(|name| file.column(&Use::new(name, reading, Span::default()))).transpose()
    };
    let (Some(variables), Some(totals)) =
        (column(&["variable", "name"], Reading::Label)?, column(&["total"], Reading::Number)?)
    else {
        return Err(Diagnostic::new(Code::Totals, format!("{} is not a table of totals", file.title()), FORM));
    };
    let levels: Option<Arc<Column>> = column(&["level", "category", "value"], Reading::Label)?;
    let mut all: IndexMap<String, IndexMap<String, f64>> = IndexMap::new();
    for row in 0..file.rows {
        let (level, total): (String, f64) =
            (levels.as_ref().map(|levels| levels.text(row)).unwrap_or_default(), totals.numbers()[row]);
        if total.is_nan()
            || (total < 0.0 && !level.is_empty())
            || all.entry(variables.text(row)).or_default().insert(level, total).is_some()
        {
            let message: String =
                format!("the total in {} is missing, a negative count, or a repeat", file.place(row as u32));
            return Err(Diagnostic::new(Code::Totals, message, "give each variable and level one total"));
        }
    }
    Ok(all)
}

fn from_file(variables: &[Variable], file: &Table, frame_size: Option<f64>) -> Result<Totals> {
    let all: IndexMap<String, IndexMap<String, f64>> = read(file)?;
    let single = |levels: &IndexMap<String, f64>| {
        levels
            .iter()
            .next()
            .filter(|(level, _)| levels.len() == 1 && ["", "NA"].contains(&level.as_str()))
            .map(|entry| *entry.1)
    };
    let mut size: Option<(&str, f64)> = all.get("N").and_then(single).map(|size| ("N", size));
    let mut known: Vec<Known> = Vec::new();
    for variable in variables {
        let bare: Option<&str> = matches!(variable.formula, Formula::Call("factor", _))
            .then(|| variable.formula.columns().first().map(|used| used.name.as_str()))
            .flatten();
        let absent = || {
            Diagnostic::new(Code::Totals, format!("{} has no total for `{}`", file.title(), variable.name), FORM)
                .at(variable.span)
        };
        let levels: &IndexMap<String, f64> = all.get(&variable.name).or_else(|| all.get(bare?)).ok_or_else(absent)?;
        if let Some(total) = single(levels) {
            known.push(Known::Total(total));
            continue;
        }
        let (own, (other, expected)): (f64, (&str, f64)) =
            (sum(levels.values().copied()), *size.get_or_insert((&variable.name, sum(levels.values().copied()))));
        if (own - expected).abs() > 1e-9 * expected {
            let message: String = format!(
                "the counts of `{}` sum to {}, but `{other}` gives a population of {}",
                variable.name,
                figure(own),
                figure(expected)
            );
            return Err(Diagnostic::new(Code::Totals, message, "make them agree").at(variable.span));
        }
        known.push(Known::Counts(levels.clone()));
    }
    let no_size = || {
        Diagnostic::new(
            Code::Totals,
            format!("{} does not give the population size", file.title()),
            "add a row for the variable `N`",
        )
    };
    Ok(Totals {
        population: size.map(|size| size.1).or(frame_size).filter(|&size| size > 0.0).ok_or_else(no_size)?,
        variables: known,
    })
}
