//! The sources of chance in one survey, found by going through its steps.
//!
//! A unit that did not respond has nothing drawn within it, and still counts in the variance of its own stage. So each
//! stage is measured on the residuals of the elements as they were when it was drawn.

use std::ops::Range;
use std::sync::Arc;

use super::covariance::{Covariance, Errors, Influence, Term, Terms, covariance};
use super::design::DesignVariance;
use super::method::{Recipe, Replication, VarianceError};
use super::phases::Squares;
use super::products::{Bilinear, Operand, Products};
use super::replicates::{Given, Replicates};
use super::response::ResponseVariance;
use super::support::{Sources, Support};
use super::terms::{Noise, Origin, Responding, Stages};
use crate::sampling::groups::gather;
use crate::sampling::pipeline::{Backwards, Layer, Level, Pipeline, Selection, SharedColumns};
use crate::sampling::random::Draw;
use crate::sampling::sparse::{Entry, merged};

/// The fast forms are made for at least this many domains, if the domains times the elements reach the second number.
const MANY_DOMAINS: usize = 16;
const MUCH_WORK: usize = 50_000;
/// A domain costs the square of the shared columns. That may be this many times the elements, up to a bound.
const SQUARE_PER_ELEMENT: usize = 20;
const MOST_COLUMNS: usize = 2_500;

/// A selection, with the adjustments for nonresponse that follow it.
pub(super) struct LevelVariance<'a> {
    pub selection: &'a Selection,
    pub places: Range<usize>,
    pub design: Arc<DesignVariance<'a>>,
    /// Each has its place in the pipeline.
    pub responses: Vec<(usize, Arc<ResponseVariance<'a>>)>,
    /// Its place in [`Covariance::phases`].
    pub part: usize,
}

struct FastTerms<'a> {
    shared: Vec<SharedColumns>,
    terms: Terms<'a>,
}

pub struct SurveyVariance<'a> {
    pub(super) pipeline: &'a Pipeline,
    pub(super) levels: Vec<LevelVariance<'a>>,
    /// For each phase, the last of its levels.
    pub(super) phase_ends: Vec<usize>,
    pub(super) ways_back: Vec<Backwards<'a>>,
    pub replicates: Option<Arc<Replicates<'a>>>,
    terms: Terms<'a>,
    fast: Option<FastTerms<'a>>,
}

/// An estimate's errors, and their variance.
pub struct Measured<'e> {
    pub errors: Errors<'e>,
    pub variance: Covariance,
}

impl Measured<'_> {
    /// The residuals of the last selection's elements, without any fitted values that have not been added.
    pub fn last_residuals(&self, survey: &SurveyVariance<'_>) -> &[Entry] {
        let level: &LevelVariance<'_> = &survey.levels[survey.levels.len() - 1];
        self.errors.phases[level.selection.phase].at(Layer::influence(level.places.start))
    }
}

impl<'a> SurveyVariance<'a> {
    /// There is a recipe for each phase. `draw` is the sample's own, and `given` has the replicates that it came with.
    pub fn new(
        pipeline: &'a Pipeline,
        recipes: &[Recipe],
        given: Option<&'a Given>,
        draw: Draw,
    ) -> Result<Self, VarianceError> {
        let replication = recipes.last().and_then(|recipe| recipe.replication);
        let mut levels: Vec<LevelVariance<'a>> = Vec::new();
        let mut inherited: Vec<f64> = Vec::new();
        for Level { selection, places } in pipeline.levels() {
            let mut part: usize = levels.last().map_or(0, |before| before.part);
            if let Some(before) = levels.last().filter(|_| selection.starts_later_phase()) {
                // Replicates of a phase take in most of the next phase's variance, as they do that of a further stage.
                let is_stage: bool = selection.is_nested || replication.is_some();
                let nesting = selection.nesting(before.design.sample).into_iter().filter(|_| is_stage);
                inherited = nesting.map(|unit| before.design.fraction(unit.element, unit.stages)).collect();
                part += usize::from(!is_stage);
            }
            let recipe: &Recipe = &recipes[selection.phase];
            let design = DesignVariance::new(&selection.sample, selection.design.as_ref(), recipe, &inherited);
            let design = Arc::new(design.map_err(|error| error.phases_back(recipes.len() - 1 - selection.phase))?);
            let mut responses: Vec<(usize, Arc<ResponseVariance<'a>>)> = Vec::new();
            for place in places.clone() {
                let response = pipeline.steps()[place].response();
                responses.extend(response.map(|found| (place, Arc::new(ResponseVariance::new(design.clone(), found)))));
            }
            levels.push(LevelVariance { selection, places, design, responses, part });
        }
        let (mut phase_ends, mut ways_back, mut cohorts) = (Vec::new(), Vec::new(), Vec::new());
        let mut samples = Vec::new();
        for (phase, run) in levels.chunk_by(|a, b| a.selection.phase == b.selection.phase).enumerate() {
            let last: &LevelVariance<'a> = &run[run.len() - 1];
            phase_ends.push(phase_ends.last().map_or(0, |&end: &usize| end + 1) + run.len() - 1);
            ways_back.push(Backwards::new(pipeline, run[0].places.start..last.places.end));
            samples.push(last.design.sample);
            if replication.is_some_and(|method| method != Replication::Given) {
                for (stage, blocks) in last.design.stages.iter().enumerate() {
                    cohorts.extend(blocks.cohorts(phase, stage));
                }
            }
        }
        let replicates =
            replication.map(|method| Replicates::new(samples, cohorts, method, given, draw)).transpose()?;
        let (replicates, terms) = (replicates.flatten().map(Arc::new), Terms { phases: 0, terms: Vec::new() });
        let mut survey = Self { pipeline, levels, phase_ends, ways_back, replicates, terms, fast: None };
        if let Some(terms) = survey.terms(&[]) {
            survey.terms = terms;
        }
        Ok(survey)
    }

    pub(super) fn end_of(&self, phase: usize) -> &LevelVariance<'a> {
        &self.levels[self.phase_ends[phase]]
    }

    /// The stages of each phase.
    pub fn designs(&self) -> impl DoubleEndedIterator<Item = &DesignVariance<'a>> {
        self.phase_ends.iter().map(|&level| &*self.levels[level].design)
    }

    pub fn has_given_replicates(&self) -> bool {
        self.replicates.as_ref().is_some_and(|replicates| replicates.are_given())
    }

    /// With `shared` columns the terms are fast, and there may be none.
    fn terms(&self, shared: &[SharedColumns]) -> Option<Terms<'a>> {
        let mut terms: Vec<Box<dyn Term + 'a>> = self.noise_terms(shared);
        for LevelVariance { selection, places, design, responses, part } in self.levels.iter().rev() {
            let origin = |layer: Layer| Origin { phase: selection.phase, layer, part: *part };
            let operand = |layer: Layer| Operand { phase: selection.phase, layers: vec![layer], shared };
            for (place, response) in responses.iter().rev() {
                let layer = Layer::deviations(*place);
                terms.push(Box::new(Responding::new(origin(layer), &operand(layer), response.clone())?));
            }
            let is_replicated = self.replicates.is_some() && (selection.phase == 0 || !self.has_given_replicates());
            let (layer, first) = (Layer::influence(places.start), selection.first_stage);
            terms.push(Box::new(Stages::new(origin(layer), &operand(layer), design.clone(), first, is_replicated)?));
        }
        terms.extend(self.replicates.clone().map(|replicates| Box::new(replicates) as Box<dyn Term + 'a>));
        Some(Terms { phases: self.levels[self.levels.len() - 1].part + 1, terms })
    }

    fn noise_terms(&self, shared: &[SharedColumns]) -> Vec<Box<dyn Term + 'a>> {
        let mut terms: Vec<Box<dyn Term + 'a>> = Vec::new();
        // The formulas of the phases so far, by element of the last of them.
        let mut earlier: Vec<Squares> = Vec::new();
        for phase in (1..self.phase_ends.len()).take_while(|_| self.end_of(self.phase_ends.len() - 1).part > 0) {
            let before: &LevelVariance<'a> = self.end_of(phase - 1);
            earlier = self.squares_of(phase - 1, &earlier);
            for level in self.levels.iter().filter(|level| level.selection.phase == phase && level.part > before.part) {
                let parents: Vec<u32> = self.all_ancestors(level, before.places.end);
                let earlier: Vec<Squares> = earlier.iter().map(|squares| squares.handed_down(&parents)).collect();
                let mut add = |layer: Layer, later: Vec<Squares>| {
                    let noise = later.iter().flat_map(|squares| squares.noise_in(&earlier, 1.0));
                    let forms = noise.map(|squares| Box::new(squares) as Box<dyn Bilinear>).collect();
                    let operand = Operand { phase: phase - 1, layers: vec![layer], shared };
                    terms.push(Box::new(Noise { part: before.part, products: Products::new(forms, [&operand; 2]) }));
                };
                let layer: Layer = level.selection.subsampled_layer(level.places.start);
                for stage in level.selection.first_stage..level.design.stages.len() {
                    add(layer, Squares::of_stage(&level.design, stage, layer.is_deviations));
                }
                for (place, response) in &level.responses {
                    let factor = |(k, chance): (usize, &f64)| level.design.fraction(k, usize::MAX) * (1.0 - chance);
                    let factors: Vec<f64> = response.chances.iter().enumerate().map(factor).collect();
                    add(Layer::deviations(*place), vec![Squares::of_elements(factors)]);
                }
            }
        }
        terms
    }

    /// The formulas of the phases up to this one, by its last elements, from those of the `earlier` phases.
    fn squares_of(&self, phase: usize, earlier: &[Squares]) -> Vec<Squares> {
        let last: &LevelVariance<'a> = self.end_of(phase);
        let mut chances = vec![1.0; last.design.sample.rows.len()];
        for (place, response) in
            self.levels.iter().filter(|at| at.selection.phase == phase).flat_map(|at| &at.responses)
        {
            let of_ancestors: Vec<f64> = gather(&response.chances, &self.all_ancestors(last, *place));
            chances.iter_mut().zip(of_ancestors).for_each(|(chance, factor)| *chance *= factor);
        }
        let silent = |(k, chance): (usize, &f64)| last.design.fraction(k, usize::MAX) * (1.0 - chance);
        let mut all = vec![Squares::of_elements(chances.iter().enumerate().map(silent).collect())];
        all.extend((0..last.design.stages.len()).flat_map(|stage| Squares::of_stage(&last.design, stage, false)));
        if let Some(before) = phase.checked_sub(1).map(|before| self.end_of(before)) {
            let parents: Vec<u32> = self.all_ancestors(last, before.places.end);
            let earlier: Vec<Squares> = earlier.iter().map(|squares| squares.handed_down(&parents)).collect();
            let noise = all.iter().filter(|_| last.part > before.part).flat_map(|later| later.noise_in(&earlier, -1.0));
            all = [noise.collect(), all.clone(), earlier].concat();
        }
        all
    }

    /// For every element of a level, the element that it comes from just before this place.
    pub(super) fn all_ancestors(&self, level: &LevelVariance<'a>, place: usize) -> Vec<u32> {
        let elements: Vec<u32> = (0..level.design.sample.rows.len() as u32).collect();
        self.pipeline.ancestors(&elements, level.places.end, place)
    }

    /// Makes the fast terms, if a pass over the sample for each of so many domains would take a while.
    pub fn expect_domains(&mut self, domains: usize) {
        let elements: usize = self.levels.iter().map(|level| level.design.sample.rows.len()).max().unwrap_or(0);
        let most: usize = SQUARE_PER_ELEMENT.saturating_mul(elements).isqrt().min(MOST_COLUMNS);
        let is_worthwhile = domains >= MANY_DOMAINS && domains.saturating_mul(elements) >= MUCH_WORK;
        if is_worthwhile
            && (1..=most).contains(&self.ways_back[0].width())
            && !self.designs().any(|at| at.has_refused_strata() || at.averages_lonely)
        {
            let shared: Vec<SharedColumns> = self.ways_back.iter().map(Backwards::shared_columns).collect();
            self.fast = self.terms(&shared).map(|terms| FastTerms { terms, shared });
        }
    }

    pub(super) fn shared_columns(&self) -> &[SharedColumns] {
        self.fast.as_ref().map_or(&[], |fast| &fast.shared)
    }

    pub fn measure<'e>(&self, influence: &'e Influence) -> Measured<'e> {
        let attempt = |terms: &Terms<'a>, shared: &[SharedColumns]| {
            let mut errors = Errors { phases: Vec::new(), replicates: &influence.replicates, responses: Vec::new() };
            for (phase, way_back) in self.ways_back.iter().enumerate() {
                let is_last: bool = phase + 1 == self.ways_back.len();
                let entries: &[Entry] = if is_last { &influence.entries } else { influence.seen_earlier() };
                errors.phases.push(way_back.residuals(entries, &influence.slopes, shared.get(phase)));
            }
            let variance: Option<Covariance> = covariance(terms, [&errors; 2]);
            errors.responses.extend(variance.iter().flat_map(|sum| &sum.responses).map(|shape| shape.variance));
            (errors, variance)
        };
        if let Some(fast) = &self.fast
            && let (errors, Some(variance)) = attempt(&fast.terms, &fast.shared)
        {
            return Measured { errors, variance };
        }
        let (errors, variance) = attempt(&self.terms, &[]);
        Measured { errors, variance: variance.unwrap_or_default() }
    }

    /// The elements of a level that hold these of the last, in ascending order.
    fn holders(&self, level: &LevelVariance<'a>, members: &[u32]) -> Vec<u32> {
        let mut holders: Vec<u32> = self.pipeline.ancestors(members, self.pipeline.steps().len(), level.places.end);
        if !holders.is_sorted_by(|a, b| a < b) {
            holders.sort_unstable();
            holders.dedup();
        }
        holders
    }

    /// It is an error if the domain's `members`, or any residuals, lie in a lonely stratum for which nothing is assumed.
    pub fn refuse_lonely(&self, members: &[u32], errors: Option<&Errors<'_>>) -> Result<(), VarianceError> {
        for (phase, &end) in self.phase_ends.iter().enumerate().skip(self.has_given_replicates().into()).rev() {
            let levels = self.levels.iter().enumerate().filter(|(_, level)| level.selection.phase == phase);
            for (number, level) in levels.filter(|(_, level)| level.design.has_refused_strata()) {
                let mut elements: Vec<u32> = if number == end { self.holders(level, members) } else { Vec::new() };
                let residuals =
                    errors.iter().flat_map(|all| all.phases[phase].at(Layer::influence(level.places.start)));
                elements.extend(residuals.filter(|entry| entry.1 != 0.0).map(|entry| entry.0));
                let later_phases: usize = self.phase_ends.len() - 1 - phase;
                level.design.refuse_lonely(&elements).map_err(|error| error.phases_back(later_phases))?;
            }
        }
        Ok(())
    }

    /// What `lonely=average` adds to the variance that has these errors.
    pub fn of_lonely_strata(&self, errors: &Errors<'_>) -> f64 {
        let firsts = self.levels.iter().filter(|level| level.selection.first_stage == 0);
        let of_level = |level: &LevelVariance<'a>| {
            level.design.of_lonely_strata(errors.phases[level.selection.phase].at(Layer::influence(level.places.start)))
        };
        firsts.skip(self.has_given_replicates().into()).map(of_level).sum()
    }

    /// The last level of each phase that belongs to this place in [`Covariance::phases`].
    fn ends_in(&self, part: usize) -> impl Iterator<Item = &LevelVariance<'a>> {
        self.phase_ends.iter().map(|&end| &self.levels[end]).filter(move |level| level.part == part)
    }

    pub fn last_part(&self) -> usize {
        self.terms.phases - 1
    }

    /// The units that this part of a domain's variance comes from.
    pub fn support(&self, part: usize, members: &[u32]) -> Support {
        let mut all = Support { certain: usize::MAX, ..Support::default() };
        for level in self.ends_in(part) {
            let Support { units, degrees, certain } = level.design.support(&self.holders(level, members));
            all =
                Support { units: all.units + units, degrees: all.degrees + degrees, certain: all.certain.min(certain) };
        }
        all
    }

    /// For each adjustment for nonresponse in this part, in the order of the plan: its place in
    /// [`Covariance::responses`], and a way to find the units that its variance comes from.
    pub fn response_supports(&self, part: usize) -> Vec<(usize, impl Fn(&[u32]) -> Support)> {
        let all = self.levels.iter().rev().flat_map(|level| level.responses.iter().rev().map(move |at| (level, &at.1)));
        let mut found = Vec::new();
        for (place, (level, response)) in all.enumerate().filter(|(_, (level, _))| level.part == part) {
            found.insert(0, (place, move |members: &[u32]| response.support(&self.holders(level, members))));
        }
        found
    }

    /// The totals of the entries over the units at which chance first enters the last part.
    pub fn sources(&self, entries: &[Entry]) -> Vec<Sources> {
        let (elements, values): (Vec<u32>, Vec<f64>) = entries.iter().copied().unzip();
        let mut all: Vec<Sources> = Vec::new();
        for level in self.ends_in(self.last_part()) {
            let holders: Vec<u32> = self.pipeline.ancestors(&elements, self.pipeline.steps().len(), level.places.end);
            all.extend(level.design.sources(&merged(holders.into_iter().zip(values.iter().copied()).collect())));
        }
        all
    }

    /// Whether no stage of the last part leaves an element to chance.
    pub fn is_certain(&self, element: u32) -> bool {
        let mut element: u32 = element;
        for level in self.levels.iter().rev().take_while(|level| level.part == self.last_part()) {
            if !level.design.is_certain(element as usize) {
                return false;
            }
            element = level.selection.parents.get(element as usize).copied().unwrap_or(0);
        }
        true
    }
}
