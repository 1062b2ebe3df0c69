//! The node that gives each value of a checked plan.

use std::hash::Hash;

use foldhash::HashMap;

use super::design::allocate::Sizes;
use super::design::audit;
use super::design::drawn::Drawn;
use super::design::prepare::Prepared;
use super::design::reserve::Reserves;
use super::design::strata::Strata;
use super::design::units::{Listing, Units};
use super::estimation::cells::Cells;
use super::weighting::survey::SurveyNodes;
use super::weighting::weights::Weights;
use crate::diagnostic::Result;
use crate::frame::{Sheet, Table};
use crate::graph::{Id, named_inputs, out_of_order};
use crate::ir::{EstimatesId, SampleId, StrataId, Survey, TableId, WeightsId};
use crate::outcome::{Estimate, Evaluation, Inspection, Model, Recommendation, Stratum, Test};

#[derive(Clone)]
pub struct NodeMap<K, V>(HashMap<K, V>);

impl<K, V> Default for NodeMap<K, V> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<K: Eq + Hash, V: Clone> NodeMap<K, V> {
    pub fn get(&self, id: K) -> Result<V> {
        self.0.get(&id).cloned().ok_or_else(out_of_order)
    }

    pub fn optional(&self, id: Option<K>) -> Result<Option<V>> {
        id.map(|id| self.get(id)).transpose()
    }

    pub fn set(&mut self, id: K, node: V) {
        self.0.insert(id, node);
    }
}

/// The stages of a design so far, the units of the last stage, and the listing of the next stage if it has one.
#[derive(Clone, Default)]
pub struct Stages {
    pub prepared: Vec<Id<Prepared>>,
    pub units: Option<Id<Units>>,
    pub listing: Option<Id<Listing>>,
    /// The sample sizes of the first stage, if that stage has targets.
    pub aimed: Option<Id<Sizes>>,
}

named_inputs! {
    /// Strata that nothing is drawn from.
    Formed from FormedNodes {
        strata: Id<Strata>,
        sizes: Option<Id<Sizes>>,
    }
}

impl Formed {
    pub fn summary(&self) -> Vec<Stratum> {
        self.strata.summary(self.sizes.as_ref().map_or(&[], |allocated| &allocated.sizes))
    }
}

#[derive(Clone, Default)]
pub struct Nodes {
    pub tables: NodeMap<TableId, Id<Table>>,
    pub listings: NodeMap<TableId, Id<Listing>>,
    pub strata: NodeMap<StrataId, FormedNodes>,
    pub designs: NodeMap<SampleId, Stages>,
    pub samples: NodeMap<SampleId, Id<Drawn>>,
    pub weights: NodeMap<WeightsId, Id<Weights>>,
    pub estimates: NodeMap<EstimatesId, Id<Vec<Estimate>>>,
    /// The survey that each of those is made from, with the weights that its estimator uses.
    pub estimated: NodeMap<EstimatesId, SurveyNodes>,
    pub cells: NodeMap<EstimatesId, Id<Cells>>,
    pub models: NodeMap<EstimatesId, Id<Vec<Model>>>,
    pub tests: NodeMap<EstimatesId, Id<Vec<Test>>>,
    /// This list and the next three are in the order of the plan.
    pub evaluations: Vec<Id<Vec<Evaluation>>>,
    pub recommendations: Vec<Id<Vec<Recommendation>>>,
    pub inspections: Vec<Id<Inspection>>,
    pub sheets: Vec<Id<Sheet>>,
    /// The items of an audit of amounts.
    pub audited: Option<Id<audit::Population>>,
    /// The table of the sampled rows, if the frame is only counted.
    pub sampled: Option<Id<Table>>,
    /// The reserves that were saved last.
    pub reserves: Option<Id<Reserves>>,
}

impl Nodes {
    pub fn survey(&self, survey: Survey) -> Result<SurveyNodes> {
        Ok(SurveyNodes {
            table: self.sampled.map_or_else(|| self.tables.get(survey.table), Ok)?,
            frame: self.tables.optional(survey.frame)?,
            drawn: self.samples.get(survey.sample)?,
            weights: self.weights.get(survey.weights)?,
        })
    }
}
