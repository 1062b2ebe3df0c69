//! The sizes of a frame's rows, and what one pass over them finds.
//!
//! A large frame is not looked at again as a whole. Its largest rows and a small share of the others make a shortlist,
//! which tells the shape of the sizes nearly as well.

use super::sparse::Entry;
use crate::parallel;

/// A shortlist has about this many of the largest rows, and as many others. It has more if there are many parts.
const SHORTLISTED: usize = 1 << 16;
const SHORTLISTED_IN_A_PART: usize = 256;
/// One thread takes this many rows at a time.
const CHUNK: usize = 1 << 20;
/// Multiples of 2³² over the golden ratio spread evenly, whatever period the rows have.
const GOLDEN: u32 = 0x9E37_79B1;

/// The size and the part of the population of each row of a table.
#[derive(Clone, Copy)]
pub struct Sizes<'a> {
    /// If it is empty, every row has a size of 1, so that the size of a cluster is its number of rows.
    pub values: &'a [f64],
    /// If it is empty, all the rows are in the first part. A row in no part has a number past the last.
    pub parts: &'a [u32],
    pub part_count: usize,
}

/// The totals over some units of 1, of their size x, and of x ln x.
#[derive(Clone, Copy, Default)]
pub struct SizeTotals {
    pub units: f64,
    pub size: f64,
    pub bent: f64,
}

#[derive(Default)]
pub struct Shortlist {
    /// A bit for each row.
    bits: Vec<u64>,
    /// A row above this size stands for itself, and any other for `step` rows.
    threshold: f64,
    step: usize,
}

#[derive(Default)]
pub struct Scan {
    /// In each part. The number of units and their total size are exact.
    pub totals: Vec<SizeTotals>,
    pub shortlist: Shortlist,
    /// Whether a row in some part has a size that is missing, negative or infinite.
    pub has_faults: bool,
}

/// What a chunk of rows adds to one part.
#[derive(Clone, Copy, Default)]
struct Found {
    units: f64,
    size: f64,
    listed: SizeTotals,
    has_negative: bool,
}

impl SizeTotals {
    pub fn add(&mut self, size: f64, weight: f64) {
        self.units += weight;
        self.size += weight * size;
        self.bent += if size > 0.0 { weight * size * libm::log(size) } else { 0.0 };
    }

    pub fn join(&mut self, other: SizeTotals, factor: f64) {
        self.units += factor * other.units;
        self.size += factor * other.size;
        self.bent += factor * other.bent;
    }
}

impl Shortlist {
    pub fn has(&self, row: u32) -> bool {
        self.bits[row as usize / 64] >> (row % 64) & 1 == 1
    }

    /// The number of rows that a listed row of this size stands for.
    pub fn weight(&self, size: f64) -> f64 {
        if size > self.threshold { 1.0 } else { self.step as f64 }
    }

    pub fn rows(&self) -> Vec<u32> {
        self.bits.iter().zip(0..).flat_map(|(&word, block)| ones(word).map(move |bit| 64 * block + bit)).collect()
    }
}

/// The places of the bits that are set.
fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest: Option<u32> = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        lowest
    })
}

impl<'a> Sizes<'a> {
    pub fn of(&self, row: u32) -> f64 {
        self.values.get(row as usize).copied().unwrap_or(1.0)
    }

    pub fn part_of(&self, row: u32) -> Option<usize> {
        Some(self.parts.get(row as usize).map_or(0, |&part| part as usize)).filter(|&part| part < self.part_count)
    }

    /// The same sizes, with all the rows in one part.
    pub fn undivided(self) -> Sizes<'a> {
        Self { parts: &[], part_count: 1, ..self }
    }

    /// The totals of each part over some rows with their weights.
    pub fn totals(&self, rows: impl Iterator<Item = Entry>) -> Vec<SizeTotals> {
        let mut all = vec![SizeTotals::default(); self.part_count];
        for (row, weight) in rows {
            self.part_of(row).into_iter().for_each(|part| all[part].add(self.of(row), weight));
        }
        all
    }

    /// The size that about one of every `step` rows exceeds.
    fn threshold(&self, rows: usize, step: usize) -> f64 {
        let probed = (0..rows as u32).step_by(8 * step).filter(|&row| self.part_of(row).is_some());
        let mut sizes: Vec<f64> = probed.map(|row| self.of(row)).collect();
        let larger: usize = sizes.len() / step;
        if larger < sizes.len() { *sizes.select_nth_unstable_by(larger, |a, b| b.total_cmp(a)).1 } else { 0.0 }
    }

    /// Goes through a chunk of rows, 64 at a time, and gives its bits of the shortlist.
    fn scan_chunk(&self, rows: std::ops::Range<usize>, shortlist: &Shortlist) -> (Vec<u64>, Vec<Found>) {
        let mut found = vec![Found::default(); self.part_count];
        let mut bits: Vec<u64> = Vec::with_capacity(rows.len().div_ceil(64));
        let most: u32 = u32::MAX / shortlist.step as u32;
        for first in rows.clone().step_by(64) {
            let block = first..rows.end.min(first + 64);
            let values: &[f64] = self.values.get(block.clone()).unwrap_or(&[1.0; 64][..block.len()]);
            let parts: &[u32] = self.parts.get(block.clone()).unwrap_or(&[0; 64][..block.len()]);
            let mut word: u64 = 0;
            for ((&size, &part), row) in values.iter().zip(parts).zip(first as u32..) {
                if let Some(found) = found.get_mut(part as usize) {
                    found.units += 1.0;
                    found.size += size;
                    if size > shortlist.threshold || size < 0.0 || row.wrapping_mul(GOLDEN) <= most {
                        found.listed.add(size, shortlist.weight(size));
                        found.has_negative |= size < 0.0;
                        word |= 1 << (row % 64);
                    }
                }
            }
            bits.push(word);
        }
        (bits, found)
    }

    /// For a table of so many `rows`.
    pub fn scan(&self, rows: usize) -> Scan {
        let step: usize = (rows / SHORTLISTED.max(SHORTLISTED_IN_A_PART * self.part_count)).max(1);
        let mut shortlist = Shortlist { bits: Vec::new(), threshold: self.threshold(rows, step), step };
        let of_chunk = |chunk: usize| self.scan_chunk(chunk * CHUNK..rows.min((chunk + 1) * CHUNK), &shortlist);
        let mut all = vec![Found::default(); self.part_count];
        for (bits, found) in parallel::map(rows.div_ceil(CHUNK), &of_chunk) {
            shortlist.bits.extend(bits);
            for (sum, more) in all.iter_mut().zip(found) {
                sum.units += more.units;
                sum.size += more.size;
                sum.listed.join(more.listed, 1.0);
                sum.has_negative |= more.has_negative;
            }
        }
        let totals = |&Found { units, size, listed, .. }: &Found| SizeTotals {
            units,
            size,
            bent: if listed.size > 0.0 { listed.bent * (size / listed.size) } else { 0.0 },
        };
        let has_faults: bool = all.iter().any(|found| found.has_negative || !found.size.is_finite());
        Scan { totals: all.iter().map(totals).collect(), shortlist, has_faults }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::giants::Chances;
    use crate::sampling::testing::assert_close;

    #[test]
    fn a_shortlist_gives_nearly_the_figures_of_the_whole_frame() {
        let count = 1_500_000;
        let values = Vec::from_iter((0..count).map(|row| (count as f64 / (1 + row * 7919 % count) as f64).powf(0.7)));
        let parts = Vec::from_iter((0..count as u32).map(|row| row % 11));
        let sizes = Sizes { values: &values, parts: &parts, part_count: 10 };
        let scan = sizes.scan(count);
        assert!(scan.shortlist.rows().len() < count / 10 && !scan.has_faults);
        let rows = Vec::from_iter(0..count as u32);
        let exact = sizes.totals(rows.iter().map(|&row| (row, 1.0)));
        let spreads = Chances::of_rows(&rows, |_| 0.001).spreads(sizes, &scan.shortlist);
        for part in 0..10 {
            assert_eq!(scan.totals[part].units, exact[part].units);
            assert_close(scan.totals[part].size, exact[part].size, 1e-12);
            assert_close(scan.totals[part].bent, exact[part].bent, 0.01);
            let mean = exact[part].size / exact[part].units;
            let moment = |power| values[part..].iter().step_by(11).map(|x| (x - mean).powi(power)).sum::<f64>();
            assert_close(spreads[part].skewness(), moment(3) / moment(2).powf(1.5) * 999_f64.sqrt(), 0.01);
        }
    }
}
