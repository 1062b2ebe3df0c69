//! The variables of a query, as values for every row of the table.

use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Labels, NONE, Reading, Table};
use crate::ir::Query;
use crate::limits;
use crate::sampling::estimation::Statistic;
use crate::sampling::{Groups, gather};

/// The codes that name a domain, one for each `by` variable.
pub type Key = Vec<u32>;

pub struct Study<'a> {
    pub query: &'a Query,
    pub variable: &'a Variable,
    pub table: &'a Table,
    /// Labels for a proportion that is taken level by level, and numbers otherwise.
    pub values: Arc<Column>,
    denominators: Option<Arc<Column>>,
    filter: Option<Arc<Column>>,
    pub by: Vec<Labels>,
}

impl<'a> Study<'a> {
    pub fn new(query: &'a Query, variable: &'a Variable, table: &'a Table) -> Result<Self> {
        let mut values: Arc<Column> = table.evaluate(variable)?;
        if query.statistic == Statistic::Proportion {
            let flags = values.plain().read_as(Reading::Flag);
            values = flags.unwrap_or_else(|_| Arc::new(Column::Labels(values.labels().into_owned())));
        }
        let by: Vec<Labels> =
            query.by.iter().map(|by| Ok(table.evaluate(by)?.labels().into_owned())).collect::<Result<_>>()?;
        let denominators = query.denominator.as_ref().map(|below| table.evaluate(below)).transpose()?;
        let filter = query.filter.as_ref().map(|condition| table.evaluate(condition)).transpose()?;
        Ok(Self { query, variable, table, values, denominators, filter, by })
    }

    /// What the output calls the variable.
    pub fn name(&self) -> String {
        let name = &self.variable.name;
        self.query.denominator.as_ref().map_or(name.clone(), |below| format!("{name} / {}", below.name))
    }

    /// Whether a row counts; or the variable whose missing value leaves that open.
    fn admits(&self, row: usize, needs_values: bool) -> std::result::Result<bool, &Variable> {
        match self.filter.as_ref().zip(self.query.filter.as_ref()) {
            Some((flags, condition)) if flags.is_missing(row) => return Err(condition),
            Some((flags, _)) if flags.numbers()[row] == 0.0 => return Ok(false),
            _ => {}
        }
        match self.denominators.as_ref().zip(self.query.denominator.as_ref()) {
            _ if needs_values && self.values.is_missing(row) => return Err(self.variable),
            Some((values, denominator)) if values.is_missing(row) => return Err(denominator),
            _ => {}
        }
        let gap = self.by.iter().position(|labels| labels.codes[row] == NONE);
        gap.map_or(Ok(true), |place| Err(&self.query.by[place]))
    }

    /// Whether a row lies in one of the domains, whatever its value; none if a missing value leaves that open.
    pub fn is_in_a_domain(&self, row: u32) -> Option<bool> {
        let row = row as usize;
        match self.filter.as_ref().map(|flags| flags.numbers()[row]) {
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

    /// The domains of the frame, which need not know the study variable.
    pub fn domains_in_frame(&self, rows: &[u32]) -> Result<Groups> {
        self.group(rows, &|_| true, self.query.drop_missing, "unit")
    }

    fn group(&self, rows: &[u32], counts: &impl Fn(usize) -> bool, needs_values: bool, noun: &str) -> Result<Groups> {
        let counted = rows.iter().copied().zip(0..).filter(|pair| counts(pair.1 as usize));
        let mut members: Vec<u32> = Vec::with_capacity(rows.len());
        for (row, place) in counted.clone() {
            match self.admits(row as usize, needs_values) {
                Ok(true) => members.push(place),
                Err(variable) if !self.query.drop_missing => {
                    let rows: Vec<u32> = counted.map(|pair| pair.0).collect();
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
        let column = variable.formula.columns().first().map(|used| used.name.as_str());
        let first: String = self.table.place_of(column, gaps.clone().min().unwrap_or(0));
        let message = format!("`{}` is missing for {}, first in {first}", variable.name, count(gaps.count(), noun));
        let help = "fill the gaps, or add `missing=drop` to estimate for the units that have a value";
        Diagnostic::new(Code::MissingValue, message, help).at(variable.span)
    }

    pub fn domain_of(&self, row: u32) -> Key {
        self.by.iter().map(|labels| labels.codes[row as usize]).collect()
    }

    /// The levels that a proportion is taken for: those among `rows`. Any other variable has the one entry `None`.
    pub fn categories(&self, rows: impl Iterator<Item = u32>) -> Result<Vec<Option<u32>>> {
        let Column::Labels(labels) = &*self.values else { return Ok(vec![None]) };
        let codes: std::collections::BTreeSet<u32> = rows.map(|row| labels.codes[row as usize]).collect();
        if codes.len() > limits::CATEGORIES {
            let help = format!("write a condition, such as `{} > 0`", self.variable.name);
            return Err(limits::exceeded("the number of categories", limits::CATEGORIES, &help).at(self.variable.span));
        }
        Ok(codes.into_iter().map(Some).collect())
    }

    pub fn category_name(&self, category: Option<u32>) -> Option<String> {
        category.map(|code| self.values.labels().levels[code as usize].clone())
    }

    pub fn values_at(&self, rows: &[u32], category: Option<u32>) -> Vec<f64> {
        match &*self.values {
            Column::Labels(labels) => {
                rows.iter().map(|&row| f64::from(Some(labels.codes[row as usize]) == category)).collect()
            }
            column => gather(column.numbers(), rows),
        }
    }

    pub fn denominators_at(&self, rows: &[u32]) -> Vec<f64> {
        self.denominators.as_ref().map(|column| gather(column.numbers(), rows)).unwrap_or_default()
    }
}
