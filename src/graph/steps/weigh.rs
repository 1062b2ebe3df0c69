//! The weights of the sample, and their adjustment for nonresponse.

use std::sync::Arc;

use super::draw::Drawn;
use super::observe::Returns;
use super::population::require_values;
use crate::check::typed::Classes;
use crate::diagnostic::wording::{count, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::Scope;
use crate::frame::{Column, NONE, Table};
use crate::graph::Context;
use crate::outcome::WeightSummary;
use crate::sampling::groups::Groups;
use crate::sampling::moments::{square, sum};
use crate::sampling::weighting::{Adjustment, Nonresponse, Weighted, WeightingError};

#[derive(Clone)]
pub struct Weights {
    pub adjustments: Vec<Adjustment>,
    /// By element.
    pub values: Vec<f64>,
    /// By element, once it is known.
    pub responded: Option<Vec<bool>>,
    /// What a message calls each weighting class.
    classes: Vec<String>,
}

/// The design weights, and who has responded.
pub fn weights((): &(), (drawn, returns): (Arc<Drawn>, Option<Arc<Returns>>), _: &Context) -> Result<Weights> {
    let responded: Option<Vec<bool>> =
        returns.map(|returns| drawn.sample.rows.iter().map(|&row| returns.rows[row as usize] != NONE).collect());
    Ok(Weights { adjustments: Vec::new(), values: drawn.sample.weights.clone(), responded, classes: Vec::new() })
}

impl Weights {
    pub fn is_adjusted_for_nonresponse(&self) -> bool {
        matches!(self.adjustments.first(), Some(Adjustment::Nonresponse(_)))
    }

    /// The nonrespondents that no adjustment stands for, in words.
    pub fn unadjusted(&self) -> Option<String> {
        let silent: usize = self.responded.iter().flatten().filter(|&&responded| !responded).count();
        (silent > 0 && !self.is_adjusted_for_nonresponse())
            .then(|| format!("{silent} of the {} did not respond", count(self.values.len(), "sampled unit")))
    }

    pub fn require_adjusted(&self) -> Result<()> {
        let help: &str = "add `adjust nonresponse by COLS` after `observe`, with columns that separate good responders from poor ones";
        self.unadjusted().map_or(Ok(()), |message| Err(Diagnostic::new(Code::Nonresponse, message, help)))
    }

    /// Whether an element carries weight.
    pub fn counts(&self, element: usize) -> bool {
        !self.is_adjusted_for_nonresponse() || self.responded.as_ref().is_none_or(|responded| responded[element])
    }

    /// These weights with one more adjustment, and the columns of it that are redundant.
    pub fn then(
        &self,
        adjustment: Adjustment,
        rows: &[u32],
    ) -> std::result::Result<(Self, Vec<usize>), WeightingError> {
        let weighted: Weighted<'_> = Weighted::new(std::slice::from_ref(&adjustment), rows, self.values.clone())?;
        let (redundant, values): (Vec<usize>, Vec<f64>) = (weighted.redundant_columns().to_vec(), weighted.weights);
        Ok((
            Self {
                adjustments: self.adjustments.iter().cloned().chain([adjustment]).collect(),
                values,
                ..self.clone()
            },
            redundant,
        ))
    }

    pub fn class_error(&self, class: u32) -> Diagnostic {
        Diagnostic::new(
            Code::EmptyClass,
            format!("{} has no respondent", self.classes[class as usize]),
            "merge it with a similar class, for example with `derive`",
        )
    }

    pub fn summary(&self) -> WeightSummary {
        let responded: &[bool] =
            self.responded.as_deref().filter(|_| self.is_adjusted_for_nonresponse()).unwrap_or_default();
        let counted = self
            .values
            .iter()
            .enumerate()
            .filter(|weight| responded.get(weight.0) != Some(&false))
            .map(|weight| *weight.1);
        let total: f64 = sum(counted.clone());
        WeightSummary {
            min: counted.clone().reduce(f64::min),
            max: counted.clone().reduce(f64::max),
            sum: total,
            effective_size: square(total) / sum(counted.map(square)),
            respondents: self
                .responded
                .as_ref()
                .map(|responded| responded.iter().filter(|&&responded| responded).count()),
            adjusted: !self.adjustments.is_empty(),
        }
    }
}

type Setting = (Arc<Weights>, Arc<Drawn>, (Arc<Table>, Arc<Table>));

/// `frame` is the table before any returns were joined, which knows the nonrespondents too.
pub fn adjust(plan: &Classes, (weights, drawn, (frame, table)): Setting, context: &Context) -> Result<Weights> {
    let rows: &[u32] = &drawn.sample.rows;
    let mut responded: Vec<bool> = weights.responded.clone().unwrap_or_else(|| vec![true; rows.len()]);
    if let Some(condition) = &plan.respondents {
        let flags: Arc<Column> = table.evaluate(condition)?;
        require_values(
            condition,
            &flags,
            rows.iter().zip(&responded).filter(|pair| *pair.1).map(|pair| *pair.0),
            |row| table.place(row),
        )?;
        responded.iter_mut().zip(rows).for_each(|(responded, &row)| *responded &= flags.numbers()[row as usize] == 1.0);
    }
    let (mut classes, mut columns): (Groups, Vec<Arc<Column>>) =
        (Groups::single((0..rows.len() as u32).collect()), Vec::new());
    for variable in &plan.by {
        let column: Arc<Column> = frame.evaluate(variable)?;
        require_values(variable, &column, rows.iter().copied(), |row| frame.place(row))?;
        let labels = column.labels();
        classes = classes.refine(labels.levels.len(), |element| labels.codes[rows[element as usize] as usize]).0;
        columns.push(column);
    }
    let name = |members: &[u32]| {
        let values = plan
            .by
            .iter()
            .zip(&columns)
            .map(|(by, column)| format!("{} = {}", by.name, column.text(rows[members[0] as usize] as usize)));
        if plan.by.is_empty() {
            "the sample".to_owned()
        } else {
            format!("the class {}", crate::diagnostic::wording::join(values))
        }
    };
    let mut model: Nonresponse =
        Nonresponse { classes: vec![0; table.rows], responded: vec![false; table.rows], count: classes.len() };
    for (class, &element) in
        classes.iter().zip(0..).flat_map(|(members, class)| members.iter().map(move |element| (class, element)))
    {
        (model.classes[rows[element as usize] as usize], model.responded[rows[element as usize] as usize]) =
            (class, responded[element as usize]);
    }
    let thin: Vec<&[u32]> = classes
        .iter()
        .filter(|members| {
            members.len() > 1 && members.iter().filter(|&&element| responded[element as usize]).count() == 1
        })
        .collect();
    if !thin.is_empty() {
        let message: String = format!(
            "one respondent stands for all of {}, so variances are too small",
            list(thin.into_iter().map(name))
        );
        context.warn(Code::DoubtfulVariance, message, "merge small classes");
    }
    let before: Weights =
        Weights { responded: Some(responded), classes: classes.iter().map(name).collect(), ..Weights::clone(&weights) };
    match before.then(Adjustment::Nonresponse(Arc::new(model)), rows) {
        Ok((after, _)) => Ok(after),
        Err(fault) => Err(before.class_error(if let WeightingError::EmptyClass(class) = fault { class } else { 0 })),
    }
}
