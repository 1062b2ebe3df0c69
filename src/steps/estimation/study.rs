//! The variables of a query, as values for every row of the table.

use std::collections::BTreeSet;
use std::slice::Chunks;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::missing_codes::{self, SuspectCode};
use super::standard::Classes;
use crate::catalogue::Word;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::formula::{Choices, Scope, Variable};
use crate::frame::{Column, Labels, NONE, Reading, Table, Use};
use crate::ir::{Measure, Query};
use crate::limits;
use crate::sampling::{Groups, gather};
use crate::syntax::quote_name;

/// Stringer's bound allows neither dropping an item nor weighting for it.
pub const UNTESTED: &str =
    "enter a result for every item; if an item could not be tested, count its whole book value as an error";

/// The codes that name a domain, one for each `by` variable.
pub type Key = Vec<u32>;

/// A variable with its values.
pub(super) struct Evaluated<'a> {
    pub variable: &'a Variable,
    pub column: Arc<Column>,
}

/// Values that are needed where a condition holds: the study variable, one summary of a function, or a variable of a model.
pub(super) struct Part<'a> {
    pub values: Evaluated<'a>,
    filter: Option<Evaluated<'a>>,
}

pub struct Study<'a> {
    pub query: &'a Query,
    pub measure: &'a Measure,
    pub table: &'a Table,
    /// The study variable has labels for a proportion that is taken level by level, and numbers otherwise.
    pub(super) parts: Vec<Part<'a>>,
    /// For a select-all question, the choices in each of those labels. They take the place of the levels.
    pub(super) choices: Option<Choices>,
    /// The variable after `to`, or the auxiliary values of the estimator.
    pub(super) denominators: Option<Evaluated<'a>>,
    filter: Option<Evaluated<'a>>,
    pub by: Vec<Labels>,
    /// The variable of `standardize=`, and the classes that it makes.
    strata: Option<Evaluated<'a>>,
    pub(super) classes: Option<Classes>,
}

impl<'a> Evaluated<'a> {
    fn new(variable: &'a Variable, table: &Table) -> Result<Self> {
        Ok(Self { variable, column: table.evaluate(variable)? })
    }

    fn optional(variable: &'a Option<Variable>, table: &Table) -> Result<Option<Self>> {
        variable.as_ref().map(|variable| Self::new(variable, table)).transpose()
    }

    fn require(&self, row: usize) -> std::result::Result<(), &'a Variable> {
        if self.column.is_missing(row) { Err(self.variable) } else { Ok(()) }
    }
}

/// Whether a row meets an optional condition. The error is the condition, if it has no value in that row.
fn meets<'a>(filter: &Option<Evaluated<'a>>, row: usize) -> std::result::Result<bool, &'a Variable> {
    filter.as_ref().map_or(Ok(true), |flags| flags.require(row).map(|()| flags.column.numbers()[row] == 1.0))
}

impl Part<'_> {
    pub fn has(&self, row: u32) -> bool {
        meets(&self.filter, row as usize).unwrap_or(false)
    }
}

impl<'a> Study<'a> {
    /// `known` is the table that has the estimator's auxiliary variable.
    pub fn new(query: &'a Query, measure: &'a Measure, table: &'a Table, known: &Table) -> Result<Self> {
        let mut parts: Vec<Part<'a>> = Vec::new();
        let mut choices: Option<Choices> = None;
        match measure {
            Measure::Variable(variable) => {
                let mut column: Arc<Column> = table.evaluate(variable)?;
                if let Column::Labels(answers) = &*column {
                    choices = Choices::of(&variable.formula, answers).map_err(|error| error.at(variable.span))?;
                }
                if query.name.entry().statistic.is_share && choices.is_none() {
                    let flags = column.plain().read_as(Reading::Flag);
                    column = flags.unwrap_or_else(|_| Arc::new(Column::Labels(column.labels().into_owned())));
                }
                if query.auxiliary.is_some() && matches!(*column, Column::Labels(_)) {
                    let message = format!(
                        "`using {}` is for one share at a time, but `{}` has several categories",
                        query.using, variable.name
                    );
                    return Err(Diagnostic::new(
                        Code::Misfit,
                        message,
                        "write a condition that compares the variable with one of its categories",
                    )
                    .at(variable.span));
                }
                parts.push(Part { values: Evaluated { variable, column }, filter: None });
            }
            Measure::Function(function) => {
                for summary in &function.summaries {
                    let values = Evaluated::new(&summary.variable, table)?;
                    parts.push(Part { values, filter: Evaluated::optional(&summary.filter, table)? });
                }
            }
            Measure::Model(model) => {
                for variable in model.variables() {
                    parts.push(Part { values: Evaluated::new(variable, table)?, filter: None });
                }
            }
        }
        let by: Vec<Labels> =
            query.by.iter().map(|by| Ok(table.evaluate(by)?.labels().into_owned())).collect::<Result<_>>()?;
        let denominators = match &query.auxiliary {
            Some(auxiliary) => Some(Evaluated::new(&auxiliary.variable, known)?),
            None => Evaluated::optional(&query.second, table)?,
        };
        let filter = Evaluated::optional(&query.filter, table)?;
        let strata = query.standard.as_ref().map(|standard| Evaluated::new(&standard.variable, table)).transpose()?;
        let mut study = Self { query, measure, table, parts, choices, denominators, filter, by, strata, classes: None };
        if let Some((standard, strata)) = query.standard.as_ref().zip(study.strata.as_ref()) {
            let rows = table.kept().filter(|&row| matches!(study.admits(row as usize, true), Ok(true)));
            study.classes = Some(Classes::new(standard, &strata.column.labels(), rows)?);
        }
        Ok(study)
    }

    /// What the output calls the variable.
    pub fn name(&self) -> String {
        let name: &str = self.measure.name();
        let link: &str = if self.query.denominator().is_some() { "/" } else { "to" };
        self.query.second.as_ref().map_or(name.to_owned(), |second| format!("{name} {link} {}", second.name))
    }

    /// Whether a row counts. The error is a variable whose missing value leaves that open.
    fn admits(&self, row: usize, needs_values: bool) -> std::result::Result<bool, &Variable> {
        if !meets(&self.filter, row)? {
            return Ok(false);
        }
        let mut is_in_a_part = false;
        for Part { values, filter } in &self.parts {
            if meets(filter, row)? {
                is_in_a_part = true;
                if needs_values {
                    values.require(row)?;
                }
            }
        }
        if !is_in_a_part {
            return Ok(false);
        }
        self.denominators.iter().chain(&self.strata).try_for_each(|values| values.require(row))?;
        let gap = self.by.iter().position(|labels| labels.codes[row] == NONE);
        gap.map_or(Ok(true), |place| Err(&self.query.by[place]))
    }

    /// Whether every row is sure to count. This reads the whole table, so it is not tried for a small sample.
    fn admits_all(&self, rows: usize) -> bool {
        let is_whole = |Part { values, filter }: &Part<'_>| filter.is_none() && values.column.is_complete();
        4 * rows >= self.table.rows
            && self.filter.is_none()
            && !self.parts.is_empty()
            && self.parts.iter().all(is_whole)
            && self.denominators.iter().chain(&self.strata).all(|values| values.column.is_complete())
            && self.by.iter().all(|labels| !labels.codes.contains(&NONE))
    }

    /// Whether a row lies in one of the domains, whatever its value. It is `None` if a missing value leaves that open.
    pub fn is_in_a_domain(&self, row: u32) -> Option<bool> {
        let row = row as usize;
        match self.filter.as_ref().map(|flags| flags.column.numbers()[row]) {
            Some(0.0) => Some(false),
            Some(flag) if flag.is_nan() => None,
            _ => self.by.iter().all(|labels| labels.codes[row] != NONE).then_some(true),
        }
    }

    /// Whether a missing value keeps a row out.
    pub fn is_dropped(&self, row: u32) -> bool {
        self.admits(row as usize, true).is_err()
    }

    /// The places in `rows` that belong to each domain, with the domains in sorted order. `noun` says what the rows are.
    pub fn domains(&self, rows: &[u32], counts: impl Fn(usize) -> bool, noun: &str) -> Result<Groups> {
        self.group(rows, &counts, true, noun)
    }

    /// The rows of each domain among these `rows` of the frame, which need not know the study variable.
    pub fn domains_in_frame(&self, rows: &[u32]) -> Result<HashMap<Key, Vec<u32>>> {
        let domains: Groups = self.group(rows, &|_| true, self.query.drop_missing, "unit")?;
        let members = domains.iter().map(|places| gather(rows, places));
        Ok(members.filter_map(|rows| Some((self.domain_of(*rows.first()?), rows))).collect())
    }

    fn group(&self, rows: &[u32], counts: &impl Fn(usize) -> bool, needs_values: bool, noun: &str) -> Result<Groups> {
        let counted = rows.iter().copied().zip(0..).filter(|&(_, place)| counts(place as usize));
        let mut members: Vec<u32> = Vec::with_capacity(rows.len());
        let admits_all: bool = self.admits_all(rows.len());
        for (row, place) in counted.clone() {
            let admitted = if admits_all { Ok(true) } else { self.admits(row as usize, needs_values) };
            match admitted {
                Ok(true) => members.push(place),
                Err(variable) if !self.query.drop_missing => {
                    let rows: Vec<u32> = counted.map(|(row, _)| row).collect();
                    return Err(self.missing(variable, &rows, needs_values, noun));
                }
                _ => {}
            }
        }
        let split = |domains: Groups, labels: &Labels| {
            domains.refine(labels.levels.len(), |place| labels.codes[rows[place as usize] as usize]).0
        };
        Ok(self.by.iter().fold(Groups::single(members), split))
    }

    fn missing(&self, variable: &Variable, rows: &[u32], needs_values: bool, noun: &str) -> Diagnostic {
        let gaps = rows.iter().copied().filter(|&row| {
            self.admits(row as usize, needs_values).is_err_and(|culprit| std::ptr::eq(culprit, variable))
        });
        let row: u32 = gaps.clone().min().unwrap_or(0);
        let columns: Vec<&Use> = variable.formula.columns();
        let is_gap = |used: &&&Use| self.table.column_at(used, &[row]).is_ok_and(|column| column.is_missing(0));
        let column: Option<&&Use> = columns.iter().find(is_gap).or(columns.first());
        let first: String = self.table.place_of(column.map(|used| used.name.as_str()), row);
        let message = format!("`{}` is missing for {}, first in {first}", variable.name, count(gaps.count(), noun));
        let help: String = match (&self.query.book, &self.query.auxiliary, column) {
            (Some(_), ..) => UNTESTED.to_owned(),
            (None, Some(_), Some(used)) => format!(
                "fill in the missing values, or weight for them with `adjust nonresponse respondents=not \
                 missing({})`",
                quote_name(&used.name)
            ),
            _ => "fill in the missing values, or add `missing=drop` to estimate for the units that have a value"
                .to_owned(),
        };
        Diagnostic::new(Code::MissingValue, message, help).at(variable.span)
    }

    /// The values in these `rows` that the statistic takes for amounts, and that look like codes for missing answers.
    pub fn suspect_codes(&self, rows: &[u32]) -> Vec<Arc<SuspectCode>> {
        let mut found: Vec<SuspectCode> = Vec::new();
        let mut look_at = |Evaluated { variable, column }: &Evaluated<'_>, rows: &[u32]| {
            if let Column::Numbers(values) = &**column {
                found.extend(missing_codes::find(variable, values, rows, self.table));
            }
        };
        for part in &self.parts {
            look_at(&part.values, &rows.iter().copied().filter(|&row| part.has(row)).collect::<Vec<u32>>());
        }
        if let Some(denominators) = self.denominators.as_ref().filter(|_| self.query.auxiliary.is_none()) {
            look_at(denominators, rows);
        }
        found.into_iter().map(Arc::new).collect()
    }

    pub fn domain_of(&self, row: u32) -> Key {
        self.by.iter().map(|labels| labels.codes[row as usize]).collect()
    }

    /// The study variable, unless a function is estimated.
    pub(super) fn values(&self) -> Option<&Evaluated<'a>> {
        self.parts.first().filter(|_| matches!(self.measure, Measure::Variable(_))).map(|part| &part.values)
    }

    /// The levels that a proportion is taken for: those among `rows`. Several quantiles count as categories too. Any other
    /// variable has the one entry `None`.
    pub fn categories(&self, rows: impl Iterator<Item = u32>) -> Result<Vec<Option<u32>>> {
        if self.query.is_quantile() && self.query.arguments.len() > 1 {
            return Ok((0..self.query.arguments.len() as u32).map(Some).collect());
        }
        let Some(Evaluated { variable, column }) = self.values() else { return Ok(vec![None]) };
        let Column::Labels(labels) = &**column else { return Ok(vec![None]) };
        let mut occurs: Vec<bool> = vec![false; labels.levels.len() + 1];
        rows.for_each(|row| occurs[labels.levels.len().min(labels.codes[row as usize] as usize)] = true);
        let mut codes: BTreeSet<u32> = (0..labels.levels.len() as u32).filter(|&code| occurs[code as usize]).collect();
        if let Some(choices) = &self.choices {
            codes = codes.into_iter().flat_map(|answer| choices.in_answer(answer)).copied().collect();
        }
        codes.remove(&NONE);
        if codes.len() > limits::CATEGORIES {
            let help = format!("write a condition, such as `{} > 0`", variable.name);
            return Err(limits::exceeded("the number of categories", limits::CATEGORIES, &help).at(variable.span));
        }
        Ok(codes.into_iter().map(Some).collect())
    }

    pub fn category_name(&self, category: Option<u32>) -> Option<String> {
        let code = category.filter(|_| !self.query.is_quantile())? as usize;
        if let Some(choices) = &self.choices {
            return choices.names.get(code).cloned();
        }
        Some(self.values()?.column.labels().levels[code].clone())
    }

    /// The level of the quantile that a category stands for.
    pub fn level(&self, category: Option<u32>) -> Option<f64> {
        self.query.arguments.get(category.unwrap_or(0) as usize).copied().filter(|_| self.query.is_quantile())
    }

    /// The numbers in the brackets of any other statistic.
    pub fn arguments(&self) -> Vec<f64> {
        if self.query.is_quantile() { Vec::new() } else { self.query.arguments.clone() }
    }

    /// Whether it is a proportion of categories, of which each unit has one.
    pub fn has_categories(&self) -> bool {
        self.choices.is_none() && self.values().is_some_and(|values| matches!(*values.column, Column::Labels(_)))
    }

    /// The value of each `by` variable.
    pub fn domain_name(&self, key: &Key) -> IndexMap<String, String> {
        let values = self.by.iter().zip(key).map(|(labels, &code)| labels.levels[code as usize].clone());
        self.query.by.iter().map(|by| by.name.clone()).zip(values).collect()
    }

    /// The study variable at these rows, or the indicator of a `category`. A function has zeros.
    pub fn values_at(&self, rows: &[u32], category: Option<u32>) -> Vec<f64> {
        match self.values().map(|values| &*values.column) {
            Some(Column::Labels(labels)) => {
                let has_it = |level: u32| match &self.choices {
                    Some(choices) => category.is_some_and(|choice| choices.in_answer(level).contains(&choice)),
                    None => Some(level) == category,
                };
                rows.iter().map(|&row| f64::from(has_it(labels.codes[row as usize]))).collect()
            }
            Some(column) => gather(column.numbers(), rows),
            None => vec![0.0; rows.len()],
        }
    }

    pub fn denominators_at(&self, rows: &[u32]) -> Vec<f64> {
        self.denominators.as_ref().map(|values| gather(values.column.numbers(), rows)).unwrap_or_default()
    }

    /// Splits the categories into batches of at most `most`, which are estimated together.
    pub fn batches<'c>(&self, categories: &'c [Option<u32>], most: usize) -> Chunks<'c, Option<u32>> {
        // A unit may have several choices, so one code cannot stand for its category.
        categories.chunks(if self.has_categories() { most.max(1) } else { 1 })
    }
}
