//! From the variables of a query to the statistic and the values that the sampling core takes.

use super::study::{Evaluated, Part, Study};
use crate::catalogue::{EstimatorName, StatisticName, Word};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::{Column, NONE};
use crate::graph::out_of_order;
use crate::ir::{Measure, Smooth, Summary};
use crate::sampling::estimation::{Known, Question};
use crate::sampling::gather;
use crate::sampling::statistics::{
    self, Function, Kind, KnownTotals, Linear, Role, Shares, Standardised, Statistic, Units,
};

/// A statistic with the values of its variables.
pub struct Inquiry {
    pub statistic: Box<dyn Statistic>,
    /// The same statistic by its default estimator.
    pub plain: Box<dyn Statistic>,
    pub variables: Vec<Vec<f64>>,
    ignores_weights: bool,
}

/// Its poverty rates refer to the medians in the order of its summaries.
fn function(Smooth { expression, summaries, .. }: &Smooth) -> Option<Function> {
    let mut roles: Vec<Role> = Vec::new();
    let mut medians: usize = 0;
    for Summary { statistic: name, arguments, .. } in summaries {
        roles.push(match name {
            StatisticName::Total => Role::Total,
            StatisticName::Mean => Role::Mean,
            _ => Role::Statistic {
                statistic: statistics::named(*name, EstimatorName::Hajek, arguments, medians)?,
                takes_next: name.entry().statistic.second.is_some(),
            },
        });
        medians += usize::from(*name == StatisticName::Poverty);
    }
    Some(Function { expression: expression.clone(), roles })
}

impl Study<'_> {
    /// The statistic for one batch of `categories`, with its variables at these rows.
    pub fn inquiry(&self, rows: &[u32], categories: &[Option<u32>]) -> Result<Inquiry> {
        let query = self.query;
        let category: Option<u32> = categories.first().copied().flatten();
        let mut variables: Vec<Vec<f64>> = Vec::new();
        if let Some(Column::Labels(labels)) = self.values().filter(|_| self.has_categories()).map(|it| &*it.column) {
            let place = |code: u32| categories.binary_search(&Some(code)).map_or(NONE, |place| place as u32);
            let places: Vec<f64> = (0..labels.levels.len() as u32).map(|code| f64::from(place(code))).collect();
            let of_row = |&row: &u32| places.get(labels.codes[row as usize] as usize).copied().unwrap_or(NONE.into());
            variables.push(rows.iter().map(of_row).collect());
        } else if let Measure::Function(_) = self.measure {
            for part in &self.parts {
                let value = |&row: &u32| if part.has(row) { part.values.column.numbers()[row as usize] } else { 0.0 };
                variables.push(rows.iter().map(value).collect());
                variables.push(rows.iter().map(|&row| f64::from(part.has(row))).collect());
            }
        } else {
            variables.push(self.values_at(rows, category));
            variables.extend(self.denominators.as_ref().map(|_| self.denominators_at(rows)));
        }
        variables.extend(self.classes.as_ref().map(|classes| gather(&classes.of_row, rows)));
        let arguments: Vec<f64> = self.level(category).map_or_else(|| self.arguments(), |level| vec![level]);
        let by = |estimator: EstimatorName| -> Option<Box<dyn Statistic>> {
            let inner: Box<dyn Statistic> = match self.measure {
                Measure::Function(smooth) => Box::new(function(smooth)?),
                _ if self.has_categories() => {
                    let categories = (0..categories.len() as u32).map(|place| place..place + 1).collect();
                    Box::new(Shares { share: Linear { kind: Kind::Proportion, estimator }, categories })
                }
                _ => statistics::named(query.name, estimator, &arguments, 0)?,
            };
            let Some(classes) = &self.classes else { return Some(inner) };
            Some(Box::new(Standardised { inner, shares: classes.shares.clone() }))
        };
        Ok(Inquiry {
            statistic: by(query.estimator()).ok_or_else(out_of_order)?,
            plain: by(query.plain_estimator()).ok_or_else(out_of_order)?,
            variables,
            ignores_weights: query.using == EstimatorName::Unweighted,
        })
    }

    /// The statistic of each part.
    fn statistics(&self) -> impl Iterator<Item = (StatisticName, &Part<'_>)> {
        let name = |place: usize| self.measure.function().map_or(self.query.name, |it| it.summaries[place].statistic);
        self.parts.iter().enumerate().map(move |(place, part)| (name(place), part))
    }

    /// The variable of each poverty rate at these rows. It is NaN at the places that do not count as the population.
    pub fn populations(&self, rows: &[u32], counts: impl Fn(usize) -> bool) -> Result<Vec<Vec<f64>>> {
        let mut all: Vec<Vec<f64>> = Vec::new();
        for (_, part) in self.statistics().filter(|(name, _)| *name == StatisticName::Poverty) {
            let Evaluated { variable, column } = &part.values;
            let mut values: Vec<f64> = gather(column.numbers(), rows);
            for (place, value) in values.iter_mut().enumerate() {
                if !counts(place) {
                    *value = f64::NAN;
                } else if value.is_nan() && !self.query.drop_missing {
                    let (name, place) = (&variable.name, self.table.place(rows[place]));
                    let message =
                        format!("the poverty line rests on the whole population, but `{name}` is missing in {place}");
                    let help =
                        "fill in the missing values, or add `missing=drop` to estimate for the units that have a value";
                    return Err(Diagnostic::new(Code::MissingValue, message, help).at(variable.span));
                }
            }
            all.push(values);
        }
        Ok(all)
    }

    /// The number of these elements in the smallest part of a function that is not a total. Any other statistic uses them
    /// all. `rows` has the row of each element.
    pub fn fewest(&self, rows: &[u32], elements: &[u32]) -> usize {
        let count = |part: &Part<'_>| elements.iter().filter(|&&element| part.has(rows[element as usize])).count();
        let parts =
            self.statistics().filter(|(name, _)| self.measure.function().is_some() && *name != StatisticName::Total);
        parts.map(|(_, part)| count(part)).min().unwrap_or(elements.len())
    }

    /// The number of these elements that have a value other than 0, or that meet the condition of an AUC.
    pub fn cases(&self, rows: &[u32], elements: &[u32]) -> usize {
        let condition = self.denominators.as_ref().filter(|_| self.query.name == StatisticName::Auc);
        let is_case = |row: u32| {
            let has_value =
                |values: &Evaluated<'_>| values.column.numbers().get(row as usize).is_some_and(|&it| it != 0.0);
            condition.map_or_else(|| self.parts.iter().any(|part| part.has(row) && has_value(&part.values)), has_value)
        };
        elements.iter().filter(|&&element| is_case(rows[element as usize])).count()
    }
}

impl Inquiry {
    pub fn question(&self, known: Known) -> Question<'_> {
        Question { ignores_weights: self.ignores_weights, known, ..Question::new(&*self.statistic, &self.variables) }
    }

    /// The units of all its rows, with these weights.
    pub fn units(&self, weights: Vec<f64>) -> Units<'_> {
        let variables = self.variables.iter().map(|values| values.as_slice().into()).collect();
        Units { weights: weights.into(), variables, known: KnownTotals::NONE, medians: Vec::new(), may_shift: false }
    }
}
