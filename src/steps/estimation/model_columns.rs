//! The columns of a model in one domain.

use std::ops::Range;

use indexmap::IndexMap;

use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::formula::CROSS;
use crate::frame::Labels;
use crate::ir::{Model, ModelTerm};
use crate::limits;
use crate::parallel;
use crate::sampling::Groups;
use crate::steps::weighting::terms::Parts;
use crate::syntax::quote_text;

pub const INTERCEPT: &str = "(intercept)";

#[derive(PartialEq)]
pub struct ColumnName {
    pub term: String,
    pub level: Option<String>,
}

pub struct ModelColumns {
    /// The response and then the columns, each with a value for every element.
    pub variables: Vec<Vec<f64>>,
    /// One for each coefficient, the intercept first.
    pub names: Vec<ColumnName>,
    /// The coefficients of each term.
    pub terms: Vec<Range<usize>>,
    pub references: IndexMap<String, String>,
    /// The groups that the categories and the conditions make.
    pub groups: Vec<Group>,
}

/// The elements at one level of a term.
pub struct Group {
    pub name: String,
    pub elements: Vec<u32>,
    /// The coefficients that compare this level with others.
    pub coefficients: Vec<usize>,
}

/// One categorical part of a term.
struct Category<'a> {
    labels: &'a Labels,
    base: u32,
    /// Whether the model has the term without this part, so that the part's reference level needs no column.
    is_contrasted: bool,
}

/// The elements of a domain, and the row of every element.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub elements: &'a [u32],
    pub rows: &'a [u32],
}

impl Members<'_> {
    fn code(self, labels: &Labels, element: u32) -> u32 {
        labels.codes[self.rows[element as usize] as usize]
    }
}

/// What one column is made from.
struct Source<'a> {
    /// The elements at which the column is not 0, unless they are the whole domain.
    cell: Option<Vec<u32>>,
    /// The value in each row. Without it, the column is an indicator.
    amounts: Option<&'a [f64]>,
}

impl Source<'_> {
    fn column(&self, rows: &[u32]) -> Vec<f64> {
        let value = |row: u32| self.amounts.map_or(1.0, |all| all[row as usize]);
        let Some(cell) = &self.cell else { return rows.iter().map(|&row| value(row)).collect() };
        let mut column: Vec<f64> = vec![0.0; rows.len()];
        cell.iter().for_each(|&element| column[element as usize] = value(rows[element as usize]));
        column
    }
}

/// Whether the model has a term with just these parts. With none, that is the intercept.
fn has_term(model: &Model, names: &[&String]) -> bool {
    let is_it =
        |term: &ModelTerm| term.names.len() == names.len() && names.iter().all(|name| term.names.contains(name));
    names.is_empty() || model.terms.iter().any(is_it)
}

fn categories<'a>(
    model: &Model,
    term: &ModelTerm,
    parts: &'a Parts,
    members: Members<'_>,
) -> Result<Vec<Category<'a>>> {
    let mut categories: Vec<Category<'a>> = Vec::new();
    for (variable, labels) in parts.categories.iter().zip(&parts.labels) {
        let place: usize = term.crossing.parts.iter().position(|part| part.name == variable.name).unwrap_or(0);
        let mut occurs: Vec<bool> = vec![false; labels.levels.len()];
        members.elements.iter().for_each(|&element| occurs[members.code(labels, element) as usize] = true);
        let mut levels = (0..occurs.len()).filter(|&level| occurs[level]);
        let base: usize = match &term.bases[place] {
            None => levels.next().unwrap_or(0),
            Some(base) => {
                let is_named: Vec<bool> = labels.named_by(base);
                levels.clone().find(|&level| is_named[level]).ok_or_else(|| {
                    let message = format!(
                        "no sampled unit has the reference level {} of `{}`",
                        quote_text(base),
                        term.names[place]
                    );
                    let help = format!("choose from {}", list(levels.map(|level| quote_text(&labels.levels[level]))));
                    Diagnostic::new(Code::NoFit, message, help).at(variable.span)
                })?
            }
        };
        let others: Vec<&String> = term.names.iter().filter(|name| **name != term.names[place]).collect();
        categories.push(Category { labels, base: base as u32, is_contrasted: has_term(model, &others) });
    }
    Ok(categories)
}

impl ModelColumns {
    /// `parts` has those of each term, and `response` a value for every element.
    pub fn new(model: &Model, parts: &[Parts], response: Vec<f64>, members: Members<'_>) -> Result<Self> {
        let names = vec![ColumnName { term: INTERCEPT.to_owned(), level: None }];
        let mut columns = Self {
            variables: vec![response],
            names,
            terms: Vec::new(),
            references: IndexMap::new(),
            groups: Vec::new(),
        };
        let mut sources: Vec<Source<'_>> = Vec::new();
        for (term, parts) in model.terms.iter().zip(parts) {
            sources.extend(columns.add(term, parts, &categories(model, term, parts, members)?, members)?);
        }
        columns.variables.extend(parallel::map_items(sources, &|source| source.column(members.rows)));
        Ok(columns)
    }

    /// Adds the names of a term's columns, and says what the columns are made from.
    fn add<'a>(
        &mut self,
        term: &ModelTerm,
        parts: &'a Parts,
        categories: &[Category<'_>],
        members: Members<'_>,
    ) -> Result<Vec<Source<'a>>> {
        let mut cells = Groups::single(members.elements.to_vec());
        for Category { labels, .. } in categories {
            cells = cells.refine(labels.levels.len(), |element| members.code(labels, element)).0;
        }
        let is_base = |cell: &[u32], category: &Category<'_>| members.code(category.labels, cell[0]) == category.base;
        let name = |cell: &[u32]| {
            let levels =
                categories.iter().map(|it| it.labels.levels[members.code(it.labels, cell[0]) as usize].as_str());
            levels.collect::<Vec<&str>>().join(CROSS)
        };
        let mut kept: Vec<&[u32]> = cells.iter().collect();
        kept.retain(|cell| !categories.iter().any(|category| category.is_contrasted && is_base(cell, category)));
        // Cells that cover every unit add up to the intercept, so one of them is the reference for the others.
        if parts.amount.is_none() && kept.len() == cells.len() {
            kept.remove(kept.iter().position(|cell| categories.iter().all(|it| is_base(cell, it))).unwrap_or(0));
        }
        if kept.is_empty() {
            let message = format!("`{}` has only one level in the sampled units, and so no coefficient", term.name());
            return Err(Diagnostic::new(Code::NoFit, message, "leave the term out").at(term.crossing.whole.span));
        } else if parts.amount.is_none() && kept.len() + 1 == cells.len() {
            let reference = cells.iter().find(|cell| kept.iter().all(|other| other[0] != cell[0]));
            self.references.extend(reference.map(|cell| (term.name(), name(cell))));
        }
        let (count, help) = (self.names.len() + kept.len(), "merge categories, or leave out such a term");
        limits::require(count, limits::COEFFICIENTS, "the number of coefficients", help)
            .map_err(|fault| fault.at(term.crossing.whole.span))?;
        self.terms.push(self.names.len()..count);
        let amounts: Option<&[f64]> = parts.amount.as_ref().map(|(_, column)| column.numbers());
        for cell in &kept {
            self.names.push(ColumnName { term: term.name(), level: (!categories.is_empty()).then(|| name(cell)) });
        }
        let own: Range<usize> = count - kept.len()..count;
        for cell in cells.iter().filter(|_| !categories.is_empty()) {
            // A reference level has no coefficient of its own, and is in all the others.
            let coefficients: Vec<usize> = match kept.iter().position(|other| other[0] == cell[0]) {
                Some(place) => vec![own.start + place],
                None => own.clone().collect(),
            };
            self.groups.push(Group {
                name: format!("{} = {}", term.name(), name(cell)),
                elements: cell.to_vec(),
                coefficients,
            });
        }
        if let Some(amounts) = amounts.filter(|_| categories.is_empty()) {
            self.add_condition(term, amounts, members);
        }
        let cell_of = |cell: &[u32]| (cell.len() < members.elements.len()).then(|| cell.to_vec());
        Ok(kept.into_iter().map(|cell| Source { cell: cell_of(cell), amounts }).collect())
    }

    /// The latest term makes two groups if all its values are 0 or 1.
    fn add_condition(&mut self, term: &ModelTerm, amounts: &[f64], members: Members<'_>) {
        let value = |element: u32| amounts[members.rows[element as usize] as usize];
        if members.elements.iter().any(|&element| value(element) != 0.0 && value(element) != 1.0) {
            return;
        }
        let (holding, others): (Vec<u32>, Vec<u32>) =
            members.elements.iter().partition(|&&element| value(element) == 1.0);
        for (name, elements) in [(term.name(), holding), (format!("not ({})", term.name()), others)] {
            self.groups.push(Group { name, elements, coefficients: vec![self.names.len() - 1] });
        }
    }
}
