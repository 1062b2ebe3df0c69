//! `standardize=`: the standard population, from a list of numbers or from a file.

use std::sync::Arc;

use super::Checker;
use super::arguments::Bound;
use super::constants::Allowed;
use crate::catalogue::{Feature, StatisticName};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::Variable;
use crate::frame::{Column, ReadOptions, Reading, Source, Use};
use crate::ir::{Input, Query, Standard};
use crate::sampling::estimation::{IntervalForm, Known};
use crate::syntax::ast::Expr;

const SIZE: Allowed = Allowed("a number of 0 or more", |number| number >= 0.0);

/// The file has a column for the variable, and one for the sizes. Of several others, that is the one called `total`.
fn from_file(source: &Source, title: &str, variable: Variable) -> Result<Standard> {
    let help = format!("give the file two columns: `{}`, and the size or share of each of its classes", variable.name);
    let fault = |problem: String| Diagnostic::new(Code::Totals, format!("{title} {problem}"), &help);
    let classes: usize =
        source.position(&variable.name).ok_or_else(|| fault(format!("has no column `{}`", variable.name)))?;
    let other: Option<usize> = if source.names().len() == 2 { Some(1 - classes) } else { source.position("total") };
    let sizes: usize = other.ok_or_else(|| fault("has no single column of sizes".to_owned()))?;
    let read =
        |column: usize, reading: Reading| source.column(&Use::new(&source.names()[column], reading, variable.span));
    let (classes, sizes): (Arc<Column>, Arc<Column>) = (read(classes, Reading::Label)?, read(sizes, Reading::Number)?);
    if let Some(row) = (0..sizes.len()).find(|&row| classes.is_missing(row) || !SIZE.1(sizes.numbers()[row])) {
        return Err(fault(format!("lacks a class, or a size of 0 or more, in {}", source.place(row))));
    }
    let levels: Vec<String> = (0..classes.len()).map(|row| classes.text(row)).collect();
    Ok(Standard { variable, sizes: sizes.numbers().to_vec(), levels: Some(levels) })
}

impl Checker<'_> {
    pub(super) fn standard(&mut self, options: &Bound<'_>) -> Option<Standard> {
        let given: &Expr = options.get("standardize")?;
        let Some(classes) = options.variable_of("standardize") else {
            let help = "name it after the option's value, as in `standardize=[3, 2, 1] on age`";
            return self.fail(
                Code::Argument,
                "`standardize=` needs the variable whose classes it gives",
                help,
                given.span,
            );
        };
        let variable: Variable = self.grouping(classes);
        let standard: Standard = if self.is_list(given) {
            Standard { variable, sizes: self.numbers(&self.value(given), given, SIZE)?, levels: None }
        } else {
            let file: Input = self.file(given, &ReadOptions::default());
            let (source, title) = (file.source.clone(), file.title.clone());
            self.add_input(file);
            from_file(&*source?, &title, variable).map_err(|fault| self.report(fault.at(given.span))).ok()?
        };
        if standard.sizes.iter().all(|&size| size == 0.0) {
            return self.fail(
                Code::Argument,
                "the standard population is empty",
                "give some class a size above 0",
                given.span,
            );
        }
        Some(standard)
    }

    pub(super) fn standardised(&self, mut query: Query, standard: Option<Standard>, options: &Bound<'_>) -> Query {
        let Some((standard, given)) = standard.zip(options.get("standardize")) else { return query };
        if !matches!(query.name, StatisticName::Mean | StatisticName::Proportion) || query.is_summary {
            self.refuse(Feature::STANDARD, &[Feature::OTHER_STATISTIC], given.span);
        } else if query.interval.form == Some(IntervalForm::Exact) {
            self.refuse(Feature::EXACT, &[Feature::STANDARD], given.span);
        } else {
            self.refuse(Feature::Estimator(query.using), &[Feature::STANDARD], given.span);
        }
        query.known.fill(Known::No);
        Query { standard: Some(standard), ..query }
    }
}
