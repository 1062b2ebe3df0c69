//! What a plan shows and saves.

use std::path::PathBuf;

use super::design::{Batch, Stage};
use super::query::Query;
use super::subject::Survey;
use super::{EstimatesId, SampleId, StrataId, TableId};
use crate::catalogue::spelled;
use crate::diagnostic::Span;
use crate::formula::Variable;
use crate::frame::write::Format;

#[derive(Clone, Debug)]
pub enum Inspection {
    Probabilities,
    Allocation,
    /// The variables of this stage.
    Balance(usize, Vec<Variable>),
}

impl Inspection {
    /// Inspects the first stage that has balancing variables, or failing those a cut or a size variable.
    pub fn balance<'a>(stages: impl Iterator<Item = &'a Stage>) -> Option<Self> {
        for (number, Stage { strata, selection, .. }) in stages.enumerate() {
            let mut variables: Vec<&Variable> = selection.method.variables();
            if variables.is_empty() {
                variables.extend(strata.cut_variable().into_iter().chain(&selection.size));
            }
            if !variables.is_empty() {
                return Some(Self::Balance(number, variables.into_iter().cloned().collect()));
            }
        }
        None
    }
}

#[derive(Debug)]
pub struct Output {
    pub form: Form,
    pub title: String,
    pub path: PathBuf,
    pub span: Span,
    /// The coordinates, if the file puts each row on a map.
    pub places: Option<Places>,
}

#[derive(Clone, Debug)]
pub struct Places {
    /// East and north.
    pub axes: [Variable; 2],
    /// Whether they are said to be longitude and latitude.
    pub is_lonlat: bool,
}

#[derive(Debug)]
pub enum Form {
    Table(Content, Format),
    Tables(Book),
    Report,
}

/// What `save tables` lays out for a reader: the results of the statements before it.
#[derive(Clone, Copy, Debug)]
pub struct Book {
    pub format: BookFormat,
    /// The number of steps before it.
    pub steps: usize,
}

spelled! { BookFormat by extension:
    Xlsx => "xlsx",
    Html => "html",
    Markdown => "md",
    Csv => "csv",
}

/// The cells of a table in one block of rows and one of columns. A total has no block.
#[derive(Clone, Copy, Debug)]
pub struct TablePart {
    pub cells: EstimatesId,
    pub rows: Option<usize>,
    pub columns: Option<usize>,
}

#[derive(Debug)]
pub enum Content {
    Frame(TableId),
    Sample(Survey),
    Reserve(Survey, Box<Batch>),
    /// The strata of a first stage, before and after its draw.
    Strata(StrataId),
    DrawnStrata(SampleId),
    Estimates(Vec<EstimatesId>),
    Replicates(Survey, Box<Query>),
    Scales(Survey, Box<Query>),
}
