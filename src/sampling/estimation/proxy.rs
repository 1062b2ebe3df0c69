//! A proxy is a variable of the frame that tells how large each unit is, whether or not it was drawn.

use std::sync::OnceLock;

use super::size_line::SizeLine;
use super::widening::NOTABLE;
use crate::sampling::giants::Spread;
use crate::sampling::groups::{Groups, gather};
use crate::sampling::moments::sum;
use crate::sampling::pipeline::State;
use crate::sampling::sizes::{SizeTotals, Sizes};

/// Along a list in order of size the last few draws decide the error, so a larger sample than this is no less skewed.
const DECISIVE_DRAWS: f64 = 36.0;
/// A unit that the line fits almost exactly has no residual left to inflate.
const MOST_LEVERAGE: f64 = 0.8;

/// What is known of the sizes of the whole population. It is divided into parts, and each domain lies within one.
#[derive(Clone, Copy)]
pub struct Proxy<'a> {
    /// They are by row of the sample's table.
    pub sizes: Sizes<'a>,
    /// The design's skewness for the total of the sizes in each part.
    pub skewness: &'a [f64],
    pub totals: PartTotals<'a>,
}

#[derive(Clone, Copy)]
pub enum PartTotals<'a> {
    Known(&'a [SizeTotals]),
    /// The weights may stand for more or fewer units than the frame has, so only its means count.
    Relative(&'a [SizeTotals]),
    /// The sample is a second phase, and the first estimates them.
    OfFirstPhase,
}

/// A proxy with the elements and the totals of each part, for one sample.
pub(super) struct SampledProxy<'a> {
    pub proxy: Proxy<'a>,
    pub elements: Groups,
    state: &'a State,
    estimated: Vec<SizeTotals>,
    /// Each part is reweighted when a domain first needs it.
    reweighted: Vec<OnceLock<Reweighted>>,
}

/// The elements of one part, with weights that reproduce its number of units and its total size.
pub(super) struct Reweighted {
    pub line: SizeLine,
    pub weights: Vec<f64>,
    /// What each residual is multiplied by, for the share of it that its cluster's leverage hides (Valliant 2002).
    pub inflations: Vec<f64>,
    /// How far the weights fall short of the total of x ln x. It is large if the sample lacks the largest units.
    pub shortfall: f64,
}

/// Whether a design with this skewness needs the second estimate.
pub fn needs_proxy(skewness: f64) -> bool {
    skewness > NOTABLE
}

/// The design's skewness, for a sample that is drawn along a list in order of size or not.
pub fn design_skewness(spread: Spread, follows_size: bool) -> f64 {
    spread.skewness() * if follows_size { (spread.expected / DECISIVE_DRAWS).max(1.0).sqrt() } else { 1.0 }
}

impl<'a> SampledProxy<'a> {
    pub fn new(proxy: Proxy<'a>, state: &'a State) -> Self {
        let (sizes, rows) = (proxy.sizes, &state.sample.rows);
        let weighty = (0..rows.len() as u32).filter(|&element| state.weights[element as usize] != 0.0);
        let part = |element: u32| sizes.part_of(rows[element as usize]).unwrap_or(sizes.part_count) as u32;
        let first = state.first_phase.iter().filter(|_| matches!(proxy.totals, PartTotals::OfFirstPhase));
        let weighted = first.flat_map(|first| first.sample.rows.iter().copied().zip(first.weights.iter().copied()));
        Self {
            proxy,
            elements: Groups::by_code(weighty, sizes.part_count + 1, part),
            state,
            estimated: sizes.totals(weighted),
            reweighted: (0..sizes.part_count).map(|_| OnceLock::new()).collect(),
        }
    }

    /// Whether the sizes are those of a column, and not the clusters' numbers of rows.
    pub fn is_column(&self) -> bool {
        !self.proxy.sizes.values.is_empty()
    }

    pub fn reweighted(&self, part: usize) -> &Reweighted {
        self.reweighted[part].get_or_init(|| self.reweight(part))
    }

    fn reweight(&self, part: usize) -> Reweighted {
        let (State { sample, weights, .. }, elements) = (self.state, self.elements.get(part));
        let old: Vec<f64> = gather(weights, elements);
        let sizes: Vec<f64> =
            elements.iter().map(|&element| self.proxy.sizes.of(sample.rows[element as usize])).collect();
        let totals: SizeTotals = self.totals(part, sum(old.iter().copied()));
        // A unit that is taken for certain stands for no other, and larger units stray further from the line.
        let open = |at: usize| old[at].max(0.0) * (1.0 - sample.probability(elements[at] as usize)).max(0.0);
        let spread = |at: usize| sizes[at] + totals.size / totals.units;
        let line = SizeLine::new((0..elements.len()).map(|at| open(at) / spread(at)).collect(), &sizes);
        let weights: Vec<f64> = line.calibrated(&old, totals.units, totals.size);
        let mut reached = SizeTotals::default();
        sizes.iter().zip(&weights).for_each(|(&size, &weight)| reached.add(size, weight));
        let first = &sample.stages[0];
        let cluster = |element: &u32| first.unit_of_element[*element as usize] as usize;
        let mut inflations: Vec<f64> = Vec::with_capacity(elements.len());
        for run in elements.chunk_by(|a, b| cluster(a) == cluster(b) && first.probabilities[cluster(a)] < 1.0) {
            let end: usize = inflations.len() + run.len();
            let leverage: f64 = line.leverage(inflations.len()..end).min(MOST_LEVERAGE);
            inflations.resize(end, (1.0 - leverage).sqrt().recip());
        }
        Reweighted { line, weights, inflations, shortfall: (totals.bent - reached.bent).max(0.0) }
    }

    /// `weight` is the sum of the weights in the part.
    fn totals(&self, part: usize, weight: f64) -> SizeTotals {
        let mut totals = SizeTotals::default();
        match self.proxy.totals {
            PartTotals::Known(all) => totals = all[part],
            PartTotals::Relative(all) => totals.join(all[part], weight / all[part].units),
            PartTotals::OfFirstPhase => totals = self.estimated[part],
        }
        totals
    }
}
