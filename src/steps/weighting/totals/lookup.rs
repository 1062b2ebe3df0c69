//! Finding a term's totals among those that the files state.

use foldhash::HashSet;
use indexmap::IndexSet;

use super::Margin;
use super::files::{Cells, FORM, Stated};
use super::recoding::{recoded, stem};
use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::formula::{CROSS, Formula, Variable};
use crate::frame::folded;
use crate::graph::Context;
use crate::ir::Crossing;
use crate::steps::weighting::ranges::require_apart;
use crate::steps::weighting::survey::Survey;

/// A level with one of these names would count its table twice.
const SUMS: [&str; 3] = ["total", "all", "both"];

fn is_named(variable: &Variable, name: &str) -> bool {
    folded(&variable.name) == folded(name) || stem(variable).is_some_and(|used| folded(&used.name) == folded(name))
}

/// A stated table whose variables are all apart.
struct Source {
    names: Vec<String>,
    cells: Cells,
    /// The place of each of the term's parts among the names.
    places: Vec<usize>,
    is_of_shares: bool,
}

impl Source {
    fn new(term: &Crossing, names: &[String], cells: &Cells, is_of_shares: bool) -> Option<Self> {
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
        (!has_amount || term.parts.iter().zip(&places).any(is_amount)).then_some(Self {
            names,
            cells,
            places,
            is_of_shares,
        })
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
pub fn margin(
    term: &Crossing,
    terms: &[Crossing],
    stated: &Stated,
    survey: &Survey,
    context: &Context,
) -> Result<Margin> {
    let sources = stated
        .tables
        .iter()
        .filter_map(|(names, cells)| Source::new(term, names, cells, stated.shares.contains(names)));
    let inexact = |source: &Source| {
        term.parts.iter().zip(&source.places).filter(|(part, place)| part.name != source.names[**place]).count()
    };
    let Some(source) = sources.min_by_key(|source| (source.names.len(), inexact(source))) else {
        let message = format!("{} has no total for `{}`", stated.title, term.whole.name);
        let named: IndexSet<&str> = stated.tables.keys().flatten().flat_map(|name| name.split(CROSS)).collect();
        let help = format!(
            "it has {}, and a recoding of one of them must stand here and not in `derive`; otherwise {FORM}",
            list(named.iter().map(|name| format!("`{name}`")))
        );
        return Err(Diagnostic::new(Code::Totals, message, help).at(term.whole.span));
    };
    let has_amount = source.cells.keys().all(|levels| levels.len() < source.names.len());
    let width = source.names.len() - usize::from(has_amount);
    source.require_summable(terms, width).map_err(|error| error.at(term.whole.span))?;
    let mut margin = Margin {
        whole: term.whole.clone(),
        categories: Vec::new(),
        amount: None,
        totals: Cells::new(),
        is_of_shares: source.is_of_shares,
    };
    let mut keys: Vec<Vec<String>> = vec![Vec::new(); source.cells.len()];
    for (part, &place) in term.parts.iter().zip(&source.places) {
        if place == width {
            margin.amount = Some(part.clone());
            continue;
        }
        let texts: IndexSet<&str> = source.cells.keys().map(|levels| levels[place].as_str()).collect();
        let recoded =
            recoded(part, &source.names[place], &texts, survey, context).map_err(|error| error.at(part.span))?;
        if recoded.is_some() && matches!(part.formula, Formula::Classes(..)) {
            require_apart(source.cells.keys(), place).map_err(|error| error.at(part.span))?;
        }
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
