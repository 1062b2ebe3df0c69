//! Making each stratum's sampler: all that can be done before the draw.

mod listwise;
mod parts;
mod samplers;

use std::ops::Range;
use std::sync::Arc;

use super::allocate::Sizes;
use super::permanent;
use super::strata::Strata;
use crate::catalogue::Word;
use crate::diagnostic::Result;
use crate::formula::Variable;
use crate::graph::{Context, Id, named_inputs};
use crate::ir::{Method, Selection};
use crate::parallel;
use crate::sampling::design::{Chance, Coordination, Joint, StageDesign, StratumDesign};
use crate::sampling::groups::SHARED_WORK;
use crate::sampling::selection::Sampler;
use crate::sampling::selection::cube::Cube;
use crate::sampling::{Design, Groups, StageSample, StreamKey, starts_of};
use crate::steps::tables::regressors::{self, Regressor};
use parts::Part;

pub struct Prepared {
    pub strata: Arc<Strata>,
    pub sizes: Arc<Sizes>,
    pub selection: Selection,
    pub design: Arc<StageDesign>,
    /// The stage as it was before its last batch.
    pub earlier: Option<Arc<Prepared>>,
}

impl Prepared {
    /// The stage after each of its batches, the latest first.
    pub fn history(&self) -> impl Iterator<Item = &Prepared> {
        std::iter::successors(Some(self), |stage| stage.earlier.as_deref())
    }

    /// Whether the stage's strata and counts alone give its variance, apart from any gain from order or balance.
    pub fn is_plain(&self) -> bool {
        let properties = self.selection.method.name().properties();
        properties.draws_fixed_set() && self.selection.size.is_none() && self.sizes.two_way.is_none()
    }

    /// How a message names these strata of the design.
    pub fn names(&self, strata: impl IntoIterator<Item = usize>) -> String {
        self.strata.names(strata.into_iter().map(|h| self.design.strata[h].origin))
    }

    /// The number of units that were drawn from each stratum, including its certain units.
    pub fn drawn_sizes(&self, sampled: &StageSample) -> Vec<usize> {
        let mut sizes: Vec<usize> = vec![0; self.strata.strata.len()];
        for part in &sampled.strata {
            sizes[self.design.strata[part.index].origin] += part.units.len();
        }
        sizes
    }

    pub fn saved_label(&self, stratum: usize) -> String {
        let origin: usize = self.design.strata[stratum].origin;
        let is_certain_part = stratum > 0 && self.design.strata[stratum - 1].origin == origin;
        self.strata.strata[origin].saved_label() + if is_certain_part { " (certain)" } else { "" }
    }
}

pub fn design_of(stages: &[Arc<Prepared>]) -> Design {
    Design { stages: stages.iter().map(|stage| stage.design.clone()).collect() }
}

type Samplers = Vec<Box<dyn Sampler>>;

struct Stage<'a> {
    strata: &'a Strata,
    sizes: &'a [usize],
    list: Arc<Groups>,
    parts: Vec<Part>,
    context: &'a Context,
}

named_inputs! {
    Allocated from AllocatedNodes {
        strata: Id<Strata>,
        sizes: Id<Sizes>,
        /// The units in the order of `order by`.
        list: Option<Id<Groups>>,
    }
}

pub fn prepare(selection: &Selection, allocated: Allocated, context: &Context) -> Result<Prepared> {
    let Allocated { strata, sizes, list } = allocated;
    let list: Arc<Groups> = list.unwrap_or_else(|| strata.list.clone());
    let with_replacement: bool = selection.replaces();
    let mut parts: Vec<Part> = Vec::new();
    for (h, &size) in sizes.sizes.iter().enumerate() {
        let units = strata.size(h) as f64;
        let certain: bool = strata.strata[h].certain;
        let expected = sizes.rate.filter(|_| !certain).map_or(size as f64, |rate| rate * units);
        let is_census = expected == units && (certain || units == 1.0 || !with_replacement || sizes.is_of_audit);
        // A row of the list may stand for several units.
        let first: usize = parts.last().map_or(0, |before| before.range.end);
        parts.push(Part { origin: h, range: first..first + units as usize, expected, is_census, probabilities: None });
    }
    let mut stage = Stage { strata: &strata, sizes: &sizes.sizes, list, parts, context };
    if let Some(size) = &selection.size {
        stage.weigh(size, with_replacement)?;
    }
    let joints: Vec<Joint> = match (&selection.method, &sizes.two_way) {
        (Method::Cube { variables, pooled }, _) => stage.cubes(variables, *pooled)?,
        (_, Some(table)) => {
            let method = Coordination::TwoWay(table.clone());
            vec![Joint { strata: 0..table.cells.len(), key: stage.shared_key(0), method }]
        }
        _ => Vec::new(),
    };
    let mut design: StageDesign = stage.assemble(stage.samplers(&selection.method)?, joints);
    permanent::fix(&mut design, selection, &strata, context)?;
    if let Some(marks) = &sizes.marks {
        super::marked::fix(&mut design, marks);
    }
    Ok(Prepared { strata, sizes, selection: selection.clone(), design: Arc::new(design), earlier: None })
}

impl Stage<'_> {
    fn parent(&self, part: usize) -> usize {
        self.strata.strata[self.parts[part].origin].parent as usize
    }

    /// The parts within each parent.
    fn families(&self) -> Vec<Range<usize>> {
        let mut counts: Vec<usize> = vec![0; self.strata.units.parent_count()];
        for part in 0..self.parts.len() {
            counts[self.parent(part)] += 1;
        }
        starts_of(counts).windows(2).map(|ends| ends[0] as usize..ends[1] as usize).collect()
    }

    /// The stream for what the strata of one parent share. No stratum's value is empty, so none has this key.
    fn shared_key(&self, part: usize) -> StreamKey {
        self.strata.units.parent_key(self.parent(part) as u32).child("")
    }

    fn cubes(&self, variables: &[Variable], pooled: bool) -> Result<Vec<Joint>> {
        let mut regressors: Vec<Regressor> = Vec::new();
        for variable in variables {
            regressors.extend(regressors::expand(variable, self.strata.values(variable)?, &self.list.items)?);
        }
        regressors::check_count(&regressors)?;
        let cube = |strata: Range<usize>| {
            let parts: &[Part] = &self.parts[strata.clone()];
            let units: &[u32] = &self.list.items[parts[0].range.start..parts[parts.len() - 1].range.end];
            let probabilities: Vec<f64> = parts.iter().flat_map(Part::probabilities).collect();
            let starts = starts_of(parts.iter().map(|part| part.range.len()));
            let values = |regressor: &Regressor| regressor.at(units);
            let columns = parallel::map_if(units.len() >= SHARED_WORK, regressors.iter().collect(), &values);
            let cube = Cube::new(probabilities, starts, columns);
            let key: StreamKey =
                if pooled { self.shared_key(strata.start) } else { self.strata.strata[parts[0].origin].key.child("") };
            Joint { strata, key, method: Coordination::Balanced(cube) }
        };
        // A `take all` stratum comes last, and its units need no values.
        let open = |family: Range<usize>| {
            family.start..family.rev().find(|&part| !self.parts[part].is_census).map_or(0, |last| last + 1)
        };
        let groups = if pooled { self.families() } else { (0..self.parts.len()).map(|part| part..part + 1).collect() };
        Ok(groups.into_iter().map(open).filter(|strata| !strata.is_empty()).map(cube).collect())
    }

    fn assemble(&self, samplers: Samplers, joints: Vec<Joint>) -> StageDesign {
        let design = |(part, sampler): (&Part, Box<dyn Sampler>)| StratumDesign {
            origin: part.origin,
            range: part.range.clone(),
            key: self.strata.strata[part.origin].key,
            chance: Chance::Separate(sampler),
            permanent: None,
        };
        let mut strata: Vec<StratumDesign> = self.parts.iter().zip(samplers).map(design).collect();
        for (number, joint) in joints.iter().enumerate() {
            for stratum in &mut strata[joint.strata.clone()] {
                stratum.chance = Chance::Shared(number);
            }
        }
        StageDesign {
            list: self.list.clone(),
            is_counted: self.strata.units.table.counts.is_some(),
            strata,
            joints,
            families: self.families(),
            unit_count: self.strata.units.count(),
            members: self.strata.units.clusters.clone(),
        }
    }
}
