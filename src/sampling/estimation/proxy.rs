//! A proxy is a variable of the frame that tells how large each unit is, whether or not it was drawn.

use super::widening::NOTABLE;
use crate::parallel;
use crate::sampling::giants::{Sizes, Spread};
use crate::sampling::groups::{Groups, SHARED_WORK};
use crate::sampling::pipeline::State;
use crate::sampling::sparse::Entry;

/// Along a list in order of size the last few draws decide the error, so a larger sample than this is no less skewed.
const DECISIVE_DRAWS: f64 = 36.0;

/// The totals over some units of 1, of their size x, and of x ln x.
#[derive(Clone, Copy, Default)]
pub struct SizeTotals {
    pub(super) units: f64,
    pub(super) size: f64,
    pub(super) bent: f64,
}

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
    estimated: Vec<SizeTotals>,
}

/// Whether a design with this skewness needs the second estimate.
pub fn needs_proxy(skewness: f64) -> bool {
    skewness > NOTABLE
}

/// The design's skewness, for a sample that is drawn along a list in order of size or not.
pub fn design_skewness(spread: Spread, follows_size: bool) -> f64 {
    spread.skewness() * if follows_size { (spread.expected / DECISIVE_DRAWS).max(1.0).sqrt() } else { 1.0 }
}

impl SizeTotals {
    pub(super) fn add(&mut self, size: f64, weight: f64) {
        self.units += weight;
        self.size += weight * size;
        self.bent += if size > 0.0 { weight * size * libm::log(size) } else { 0.0 };
    }

    fn join(&mut self, other: SizeTotals, factor: f64) {
        self.units += factor * other.units;
        self.size += factor * other.size;
        self.bent += factor * other.bent;
    }

    /// The totals of each part over these rows of a frame.
    pub fn of_rows(sizes: Sizes<'_>, rows: &[u32]) -> Vec<Self> {
        let of_chunk = |rows: &[u32]| Self::of_weighted(sizes, rows.iter().map(|&row| (row, 1.0)));
        let mut all = vec![Self::default(); sizes.part_count];
        for chunk in parallel::map_items(rows.chunks(SHARED_WORK.max(16 * sizes.part_count)), &of_chunk) {
            all.iter_mut().zip(chunk).for_each(|(totals, more)| totals.join(more, 1.0));
        }
        all
    }

    fn of_weighted(sizes: Sizes<'_>, rows: impl Iterator<Item = Entry>) -> Vec<Self> {
        let mut all = vec![Self::default(); sizes.part_count];
        for (row, weight) in rows {
            sizes.part_of(row).into_iter().for_each(|part| all[part].add(sizes.of(row), weight));
        }
        all
    }
}

impl<'a> SampledProxy<'a> {
    pub fn new(proxy: Proxy<'a>, state: &State) -> Self {
        let (sizes, rows) = (proxy.sizes, &state.sample.rows);
        let weighty = (0..rows.len() as u32).filter(|&element| state.weights[element as usize] != 0.0);
        let part = |element: u32| sizes.part_of(rows[element as usize]).unwrap_or(sizes.part_count) as u32;
        let first = state.first_phase.iter().filter(|_| matches!(proxy.totals, PartTotals::OfFirstPhase));
        let weighted = first.flat_map(|first| first.sample.rows.iter().copied().zip(first.weights.iter().copied()));
        Self {
            proxy,
            elements: Groups::by_code(weighty, sizes.part_count + 1, part),
            estimated: SizeTotals::of_weighted(sizes, weighted),
        }
    }

    /// Whether the sizes are those of a column, and not the clusters' numbers of rows.
    pub fn is_column(&self) -> bool {
        !self.proxy.sizes.values.is_empty()
    }

    /// `weight` is the sum of the weights in the part.
    pub fn totals(&self, part: usize, weight: f64) -> SizeTotals {
        let mut totals = SizeTotals::default();
        match self.proxy.totals {
            PartTotals::Known(all) => totals = all[part],
            PartTotals::Relative(all) => totals.join(all[part], weight / all[part].units),
            PartTotals::OfFirstPhase => totals = self.estimated[part],
        }
        totals
    }
}
