//! Judging designs on the frame's own values.

use super::design::Stage;
use super::query::Query;
use super::{SampleId, WeightsId};
use crate::formula::Variable;

/// One query on the plan's own design, or on each of several named ones.
#[derive(Debug)]
pub struct Evaluation {
    pub candidates: Vec<Candidate>,
    pub replicates: Option<usize>,
}

#[derive(Debug)]
pub struct Candidate {
    pub name: Option<String>,
    pub design: Contender,
    pub query: Query,
}

#[derive(Debug)]
pub enum Contender {
    /// The design of a sample, and the end of its chain of weighting steps.
    Drawn(SampleId, WeightsId),
    Named(Vec<Stage>),
}

/// A `recommend` statement.
#[derive(Clone, Debug)]
pub struct Search {
    pub query: Query,
    /// What the designs may be built from.
    pub columns: Vec<Variable>,
    /// Whether they tell the domain, so that no unit outside it need be drawn.
    pub knows_domain: bool,
    pub wish: Wish,
    pub replicates: Option<usize>,
}

#[derive(Clone, Debug)]
pub enum Wish {
    /// A formula in N.
    Size(Variable),
    Cv(f64),
}

impl Evaluation {
    pub(super) fn variables(&self) -> Vec<&Variable> {
        let mut variables: Vec<&Variable> = Vec::new();
        for Candidate { design, query, .. } in &self.candidates {
            if let Contender::Named(stages) = design {
                variables.extend(stages.iter().flat_map(Stage::variables));
            }
            variables.extend(query.all_variables());
        }
        variables
    }
}
