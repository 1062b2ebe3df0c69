//! The model of a `fit` statement.

use super::weighting::Crossing;
use crate::catalogue::ModelName;
use crate::formula::Variable;

#[derive(Clone, Debug)]
pub struct Model {
    pub family: ModelName,
    pub response: Variable,
    pub terms: Vec<ModelTerm>,
}

#[derive(Clone, Debug)]
pub struct ModelTerm {
    pub crossing: Crossing,
    /// For each part of the crossing, its name without any `factor`, and the reference level if the plan names one.
    pub names: Vec<String>,
    pub bases: Vec<Option<String>>,
}

impl Model {
    pub fn variables(&self) -> Vec<&Variable> {
        [&self.response].into_iter().chain(self.terms.iter().flat_map(|term| &term.crossing.parts)).collect()
    }
}

impl ModelTerm {
    pub fn name(&self) -> String {
        if let [only] = &self.names[..] { only.clone() } else { format!("cross({})", self.names.join(", ")) }
    }
}
