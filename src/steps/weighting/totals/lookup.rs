//! Finding a term's totals among those that the files state.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use super::Margin;
use super::files::{Cells, FORM, Stated};
use crate::catalogue::Function;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{CROSS, Formula, Scope, Variable};
use crate::frame::{Column, Labels, Reading, Use, folded, value_key};
use crate::ir::Crossing;
use crate::steps::weighting::survey::Survey;

/// A level with one of these names would count its table twice.
const SUMS: [&str; 3] = ["total", "all", "both"];

/// The one column that a variable is made from.
fn stem(variable: &Variable) -> Option<&Use> {
    let columns: Vec<&Use> = variable.formula.columns();
    columns.first().copied().filter(|first| columns.iter().all(|used| used.name == first.name))
}

fn is_named(variable: &Variable, name: &str) -> bool {
    folded(&variable.name) == folded(name) || stem(variable).is_some_and(|used| folded(&used.name) == folded(name))
}

/// The levels of a file as the one column of a formula.
struct Levels(Arc<Column>);

impl Scope for Levels {
    fn rows(&self) -> usize {
        self.0.len()
    }

    fn column(&self, used: &Use) -> Result<Arc<Column>> {
        self.0.read_as(used.reading).map_err(|cell| {
            let message =
                format!("the totals have the level \"{}\" of `{}`, which is no number", cell.text, used.written);
            Diagnostic::new(Code::Totals, message, "make this variable with `derive`, and give the totals of that")
        })
    }
}

/// What a variable makes of each of the `texts`, which are levels of the file's column `name`. None if they stand as
/// they are, as do the ranges of `classes`.
fn recoded(
    variable: &Variable,
    name: &str,
    texts: &IndexSet<&str>,
    survey: &Survey,
) -> Result<Option<HashMap<String, String>>> {
    let is_plain = match &variable.formula {
        Formula::Call(Function::Factor | Function::Label | Function::Code, _) => variable.formula.size() == 2,
        Formula::Classes(operand, _, names) => {
            let are_values =
                texts.iter().all(|&text| text.parse::<f64>().is_ok() && names.iter().all(|own| own != text));
            matches!(**operand, Formula::Column(_)) && !are_values
        }
        _ => false,
    };
    let is_itself = folded(&variable.name) == folded(name) || matches!(variable.formula, Formula::Column(_));
    let Some(used) = stem(variable).filter(|_| !is_plain && !is_itself) else { return Ok(None) };
    let values: Arc<Column> = Levels(Arc::new(Column::Labels(Labels::from_texts(texts)))).evaluate(variable)?;
    if !matches!(variable.formula, Formula::Classes(..)) {
        if matches!(*values, Column::Numbers(_)) {
            let message = format!("the totals of `{name}` are counts, and `{}` is an amount", variable.name);
            return Err(Diagnostic::new(Code::Totals, message, FORM));
        }
        // A level that is misspelt would pass unseen into the formula's last resort.
        let known: HashSet<String> = texts.iter().map(|text| value_key(text).into_owned()).collect();
        let rows: Vec<u32> =
            survey.members().into_iter().map(|element| survey.drawn.sample.rows[element as usize]).collect();
        let own = survey.table.column_at(&Use { reading: Reading::Label, ..used.clone() }, &rows)?;
        if let Some(text) = (0..rows.len()).map(|place| own.text(place)).find(|text| !known.contains(&*value_key(text)))
        {
            let message = format!("{} = {text} is in the sample, and has no total", used.written);
            return Err(Diagnostic::new(Code::Totals, message, "add its total, or correct its spelling"));
        }
    }
    Ok(Some(texts.iter().enumerate().map(|(place, &text)| (text.to_owned(), values.text(place))).collect()))
}

/// A stated table whose variables are all apart.
struct Source {
    names: Vec<String>,
    cells: Cells,
    /// The place of each of the term's parts among the names.
    places: Vec<usize>,
}

impl Source {
    fn new(term: &Crossing, names: &[String], cells: &Cells) -> Option<Self> {
        let is_whole = matches!(&term.parts[..], [only] if is_named(only, &names[0]));
        let is_joined = names.len() == 1 && !is_whole;
        let split = |texts: &[String]| -> Vec<String> {
            if !is_joined {
                return texts.to_vec();
            }
            texts.iter().flat_map(|text| text.split(CROSS)).map(|part| part.trim().to_owned()).collect()
        };
        let names: Vec<String> = split(names);
        let places: Vec<usize> =
            term.parts.iter().map(|part| names.iter().position(|name| is_named(part, name))).collect::<Option<_>>()?;
        let cells: Cells = cells.iter().map(|(levels, &total)| (split(levels), total)).collect();
        // An amount answers only to its own name, and not to a function of it.
        let has_amount = cells.keys().all(|levels| levels.len() + 1 == names.len());
        let is_amount = |(part, &place): (&Variable, &usize)| {
            place + 1 == names.len()
                && (folded(&part.name) == folded(&names[place])
                    || part.formula.is_factor()
                    || matches!(part.formula, Formula::Column(_)))
        };
        (!has_amount || term.parts.iter().zip(&places).any(is_amount)).then_some(Self { names, cells, places })
    }

    /// Cells may be added up only over the calibration's other variables. Years or sources would count a unit twice.
    fn require_summable(&self, terms: &[Crossing], width: usize) -> Result<()> {
        let is_control = |name: &String| terms.iter().flat_map(|term| &term.parts).any(|part| is_named(part, name));
        let mut seen: HashSet<Vec<&String>> = HashSet::default();
        for (levels, &total) in &self.cells {
            let (names, cell) = (self.names.join(CROSS), levels.join(CROSS));
            let is_sum = |(place, level): (usize, &String)| {
                !self.places.contains(&place) && SUMS.contains(&folded(level).as_str())
            };
            let (message, help) = if levels.len() != width {
                (
                    format!("the level \"{cell}\" does not fit `{names}`"),
                    "give a level for each of its variables, or give each a column of its own",
                )
            } else if total < 0.0 && width == self.names.len() {
                (format!("the count of \"{cell}\" is negative"), "correct it")
            } else if levels.iter().enumerate().any(is_sum) {
                (format!("the level \"{cell}\" of `{names}` seems to be a sum of others"), "remove the rows of sums")
            } else if !seen
                .insert(levels.iter().zip(&self.names).filter(|pair| is_control(pair.1)).map(|pair| pair.0).collect())
            {
                (
                    format!("the totals of `{names}` are finer than the calibration"),
                    "remove the rows that do not apply, or add them up",
                )
            } else {
                continue;
            };
            return Err(Diagnostic::new(Code::Totals, message, help));
        }
        Ok(())
    }
}

/// From the table with the fewest variables that has all the term's. `terms` are all those of the calibration.
pub fn margin(term: &Crossing, terms: &[Crossing], stated: &Stated, survey: &Survey) -> Result<Margin> {
    let sources = stated.tables.iter().filter_map(|(names, cells)| Source::new(term, names, cells));
    let inexact = |source: &Source| {
        term.parts.iter().zip(&source.places).filter(|(part, place)| part.name != source.names[**place]).count()
    };
    let Some(source) = sources.min_by_key(|source| (source.names.len(), inexact(source))) else {
        let message = format!("{} has no total for `{}`", stated.title, term.whole.name);
        return Err(Diagnostic::new(Code::Totals, message, FORM).at(term.whole.span));
    };
    let has_amount = source.cells.keys().all(|levels| levels.len() < source.names.len());
    let width = source.names.len() - usize::from(has_amount);
    source.require_summable(terms, width).map_err(|error| error.at(term.whole.span))?;
    let mut margin = Margin { whole: term.whole.clone(), categories: Vec::new(), amount: None, totals: Cells::new() };
    let mut keys: Vec<Vec<String>> = vec![Vec::new(); source.cells.len()];
    for (part, &place) in term.parts.iter().zip(&source.places) {
        if place == width {
            margin.amount = Some(part.clone());
            continue;
        }
        let texts: IndexSet<&str> = source.cells.keys().map(|levels| levels[place].as_str()).collect();
        let recoded = recoded(part, &source.names[place], &texts, survey).map_err(|error| error.at(part.span))?;
        for (key, levels) in keys.iter_mut().zip(source.cells.keys()) {
            key.push(recoded.as_ref().and_then(|own| own.get(&levels[place])).unwrap_or(&levels[place]).clone());
        }
        margin.categories.push(part.clone());
    }
    for (key, total) in keys.into_iter().zip(source.cells.values()) {
        *margin.totals.entry(key).or_default() += total;
    }
    Ok(margin)
}
