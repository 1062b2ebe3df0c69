//! The known totals of a calibration, from the frame or from a file.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::diagnostic::{Code, Diagnostic, Result, Span, figure};
use crate::formula::{Formula, Rows, Scope, Variable};
use crate::frame::{Column, Reading, Table, Use};
use crate::graph::Context;
use crate::sampling::sum;
use crate::steps::tables::regressors::numbers_or_labels;
use crate::steps::tables::values::complete;
use crate::syntax::quote_name;

const FORM: &str = "give it the columns `variable`, `level` and `total`, with no level for a numeric variable or for the population size `N`";

/// How far rounding may take the sum of a margin's shares from 1, and that of its counts from the population size.
const SHARE_ROUNDING: f64 = 0.03;
const COUNT_ROUNDING: f64 = 0.01;
/// So few whole values look like codes; and so do this many, if they run from 0 or 1 without a gap.
const FEW_CODES: usize = 12;
const NUMBERED_CODES: usize = 30;

pub enum Known {
    Total(f64),
    /// By level.
    Counts(IndexMap<String, f64>),
}

pub struct Margin {
    pub variable: Variable,
    pub known: Known,
}

pub struct Totals {
    pub population: f64,
    pub margins: Vec<Margin>,
    /// Whether some were given as shares or percentages.
    pub are_shares: bool,
    /// Whether no more than shares is known, so that the weights keep their sum.
    pub is_relative: bool,
}

/// The sample before the calibration, which tells shares from counts.
pub struct Estimated<'a> {
    pub table: &'a Table,
    pub rows: &'a [u32],
    pub weights: Vec<f64>,
}

impl Estimated<'_> {
    fn size(&self) -> f64 {
        sum(self.weights.iter().copied())
    }

    fn mean(&self, variable: &Variable) -> Option<f64> {
        let column: Arc<Column> =
            Rows { table: self.table, rows: self.rows }.evaluate(variable).ok()?.amounts().ok()?;
        let products = self.weights.iter().zip(column.numbers()).map(|(weight, value)| weight * value);
        Some(sum(products) / self.size())
    }
}

impl Totals {
    /// What a file leaves out is not looked for in the frame, except the population size.
    pub fn new(
        variables: &[Variable],
        frame: Option<&Table>,
        file: Option<&Table>,
        estimated: &Estimated<'_>,
        context: &Context,
    ) -> Result<Self> {
        match (frame.filter(|frame| !frame.is_partial), file) {
            (frame, Some(file)) => {
                // A subpopulation of a sample is smaller than the frame.
                let Estimated { table, .. } = estimated;
                let is_part =
                    |frame: &&Table| table.population() < table.rows && table.population() != frame.population();
                let size: Option<f64> = frame.filter(|frame| !is_part(frame)).map(|frame| frame.population() as f64);
                from_file(variables, file, size, estimated, context)
            }
            (Some(frame), None) => {
                let mut margins: Vec<Margin> = Vec::new();
                for variable in variables {
                    margins.push(Margin { variable: variable.clone(), known: from_frame(variable, frame, context)? });
                }
                Ok(Self { population: frame.population() as f64, margins, are_shares: false, is_relative: false })
            }
            (None, None) => {
                let message = "no frame lists the whole population, so its totals are unknown";
                Err(Diagnostic::new(Code::Totals, message, "give them with `totals=\"PATH\"`"))
            }
        }
    }
}

fn look_like_codes(values: impl Iterator<Item = f64>) -> bool {
    let mut distinct: Vec<f64> = Vec::new();
    let mut count: usize = 0;
    for value in values {
        count += 1;
        if let Err(place) = distinct.binary_search_by(|other| other.total_cmp(&value)) {
            distinct.insert(place, value);
            if value.fract() != 0.0 || value < 0.0 || distinct.len() > NUMBERED_CODES {
                return false;
            }
        }
    }
    // Two values have the same totals as numbers and as categories.
    let [first, _, .., last] = distinct[..] else { return false };
    let is_numbered = first <= 1.0 && last - first + 1.0 == distinct.len() as f64;
    count >= 3 * distinct.len() && (distinct.len() <= FEW_CODES || is_numbered)
}

fn from_frame(variable: &Variable, frame: &Table, context: &Context) -> Result<Known> {
    Ok(match &*numbers_or_labels(variable, complete(frame, variable)?)? {
        Column::Labels(labels) => {
            let mut counts: Vec<f64> = vec![0.0; labels.levels.len()];
            for row in frame.kept() {
                counts[labels.codes[row as usize] as usize] += 1.0;
            }
            Known::Counts(labels.levels.iter().cloned().zip(counts).collect())
        }
        column => {
            let values = frame.kept().map(|row| column.numbers()[row as usize]);
            if matches!(variable.formula, Formula::Column(_)) && look_like_codes(values.clone()) {
                let name = quote_name(&variable.name);
                let message =
                    format!("`{}` has a few whole values, as codes do, and is taken as an amount", variable.name);
                let help = format!("write `factor({name})` for categories, or `1*{name}` for an amount");
                context.warn(Code::Codes, message, help);
            }
            Known::Total(sum(values))
        }
    })
}

/// Percentages among plain numbers are a fault in any other column, and here stand beside `N` or another's counts.
fn with_percentages(totals: Option<Arc<Column>>) -> Option<Arc<Column>> {
    let has_percentages = totals.as_ref()?.labels().levels.iter().any(|level| level.ends_with('%'));
    totals.filter(|_| has_percentages)?.read_as(Reading::Number).ok()
}

/// The totals by variable and level.
fn read(file: &Table) -> Result<IndexMap<String, IndexMap<String, f64>>> {
    let column = |names: &[&str], reading: Reading| -> Result<Option<Arc<Column>>> {
        let name: Option<&String> =
            names.iter().find_map(|wanted| file.names().iter().find(|name| name.eq_ignore_ascii_case(wanted)));
        name.map(|name| file.column(&Use::new(name, reading, Span::default()))).transpose()
    };
    let totals = column(&["total"], Reading::Number)
        .or_else(|error| with_percentages(column(&["total"], Reading::Label)?).map(Some).ok_or(error))?;
    let (Some(variables), Some(totals)) = (column(&["variable", "name"], Reading::Label)?, totals) else {
        return Err(Diagnostic::new(Code::Totals, format!("{} is not a table of totals", file.title()), FORM));
    };
    let levels = column(&["level", "category", "value"], Reading::Label)?;
    let mut all: IndexMap<String, IndexMap<String, f64>> = IndexMap::new();
    for row in 0..file.rows {
        let level: String = levels.as_ref().map(|levels| levels.text(row)).unwrap_or_default();
        let total: f64 = totals.numbers()[row];
        if total.is_nan()
            || (total < 0.0 && !level.is_empty())
            || all.entry(variables.text(row)).or_default().insert(level, total).is_some()
        {
            let message = format!("the total in {} is missing, a negative count, or a repeat", file.place(row as u32));
            return Err(Diagnostic::new(Code::Totals, message, "give each variable and level one total"));
        }
    }
    Ok(all)
}

/// The totals as the file gives them, and its population size.
fn as_given(variables: &[Variable], file: &Table) -> Result<(Vec<Margin>, Option<f64>)> {
    let all: IndexMap<String, IndexMap<String, f64>> = read(file)?;
    let single = |levels: &IndexMap<String, f64>| {
        let total = levels.get("").or(levels.get("NA"));
        total.copied().filter(|_| levels.len() == 1)
    };
    let mut given: Vec<Margin> = Vec::new();
    for variable in variables {
        let bare = variable.formula.columns().first().copied().filter(|_| variable.formula.is_factor());
        let Some(levels) = all.get(&variable.name).or_else(|| all.get(&bare?.name)) else {
            let message = format!("{} has no total for `{}`", file.title(), variable.name);
            return Err(Diagnostic::new(Code::Totals, message, FORM).at(variable.span));
        };
        let known: Known = single(levels).map_or_else(|| Known::Counts(levels.clone()), Known::Total);
        given.push(Margin { variable: variable.clone(), known });
    }
    Ok((given, all.get("N").and_then(single)))
}

/// Whether a sum could be the count of a population of about this size.
fn could_count(total: f64, size: f64) -> bool {
    (0.8..1.25).contains(&(size / total))
}

/// 1 or 100, if a margin with this sum is of shares or percentages in a population of about this size.
fn whole_of_shares(own: f64, size: f64) -> Option<f64> {
    let is_near = |whole: f64| (own / whole - 1.0).abs() <= SHARE_ROUNDING;
    [1.0, 100.0].into_iter().find(|&whole| is_near(whole) && !could_count(whole, size))
}

fn from_file(
    variables: &[Variable],
    file: &Table,
    frame_size: Option<f64>,
    estimated: &Estimated<'_>,
    context: &Context,
) -> Result<Totals> {
    let (mut given, stated) = as_given(variables, file)?;
    let mut margins: Vec<(&Variable, f64)> = Vec::new();
    for (variable, Margin { known, .. }) in variables.iter().zip(&given) {
        if let Known::Counts(counts) = known {
            margins.push((variable, sum(counts.values().copied())));
        }
    }
    let rough_size: f64 = stated.or(frame_size).unwrap_or(estimated.size());
    let shares: Option<f64> = margins.iter().find_map(|margin| whole_of_shares(margin.1, rough_size));
    let counted = margins.iter().find(|margin| whole_of_shares(margin.1, rough_size).is_none());
    if let Some(&(variable, own)) = counted.filter(|_| stated.is_none()) {
        doubt_counts(variable, own, shares, rough_size, context)?;
    }
    let source: &str = counted.filter(|_| stated.is_none()).map_or("N", |margin| &margin.0.name);
    let size: Option<f64> = stated.or(counted.map(|margin| margin.1)).or(frame_size);
    let Some(population) = size.or(shares.map(|_| estimated.size())).filter(|&size| size > 0.0) else {
        let message = format!("{} does not give the population size", file.title());
        return Err(Diagnostic::new(Code::Totals, message, "add a row for the variable `N`"));
    };

    let mut is_relative = size.is_none();
    for Margin { variable, known } in &mut given {
        match known {
            Known::Counts(counts) => {
                let own = sum(counts.values().copied());
                check_margin(variable, own, whole_of_shares(own, rough_size), source, population, context)?;
                for count in counts.values_mut().filter(|_| own != population) {
                    *count *= population / own;
                }
            }
            Known::Total(total) => {
                // Beside nothing but shares, it may be a mean, or a total for a hundred units.
                let distance =
                    |size: f64| estimated.mean(variable).map(|mean| (*total / (mean * size)).abs().ln().abs());
                let is_scaled =
                    |&whole: &f64| stated.is_none() && counted.is_none() && distance(whole) < distance(population);
                match shares.filter(is_scaled) {
                    Some(whole) => *total *= population / whole,
                    None => is_relative = false,
                }
            }
        }
    }
    Ok(Totals { population, margins: given, are_shares: shares.is_some(), is_relative })
}

/// A margin that alone gives the population size may be of shares, one of which is wrong or left out. `shares` is the
/// whole of the other margins, and `size` that of the frame or the weights.
fn doubt_counts(variable: &Variable, own: f64, shares: Option<f64>, size: f64, context: &Context) -> Result<()> {
    let is_near = |&whole: &f64| (0.5..1.5).contains(&(own / whole)) && !could_count(own, size);
    let Some(whole) = [1.0, 100.0].into_iter().find(is_near) else { return Ok(()) };
    let message = format!("the totals of `{}` sum to {}, and shares would sum to {whole}", variable.name, figure(own));
    let help = "correct them; or, if they are counts, give the population size in a row for the variable `N`";
    if shares.is_some() {
        return Err(Diagnostic::new(Code::Totals, message, help).at(variable.span));
    }
    context.warn(Code::Assumed, format!("{message}; they are taken to be counts"), help);
    Ok(())
}

/// An error unless rounding explains how far a margin's sum is from its `whole`, or else from the population size.
fn check_margin(
    variable: &Variable,
    own: f64,
    whole: Option<f64>,
    source: &str,
    population: f64,
    context: &Context,
) -> Result<()> {
    let gap = (own / whole.unwrap_or(population) - 1.0).abs();
    let sums = format!("of `{}` sum to {}", variable.name, figure(own));
    let message = match whole {
        Some(whole) => format!("the shares {sums}, and not to {whole}"),
        None => format!("the counts {sums}, but `{source}` gives a population of {}", figure(population)),
    };
    if whole.is_none() && gap > COUNT_ROUNDING {
        return Err(Diagnostic::new(Code::Totals, message, "make them agree").at(variable.span));
    }
    if gap > if whole.is_some() { COUNT_ROUNDING + 1e-9 } else { 1e-9 } {
        let message = format!("{message}; they are taken to be rounded, and are scaled to fit");
        context.warn(Code::Assumed, message, "check that no category is left out");
    }
    Ok(())
}
