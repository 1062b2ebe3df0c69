//! A variance that is a sum of squares, for values that are a few entries plus fixed rows times coefficients.
//!
//! With z the entries and g the fitted values, V(z + g) = V(z) + 2 C(z, g) + V(g). The first two have terms only in the
//! strata that z lies in, and the last is a quadratic form in the coefficients, whose matrix is made once.

use std::ops::Range;

use crate::sampling::moments::square;
use crate::sampling::sample::Entry;
use crate::sampling::weighting::{Fitted, Layer, dot, merged, times};

/// Units whose variance is `factor` × Σ c (t − mean)², or with a mean of zero.
pub struct Cohort {
    pub factor: f64,
    pub is_centred: bool,
    /// The elements of each, and its c.
    pub units: Vec<(Range<usize>, f64)>,
}

/// What is kept of a cohort.
struct Sums {
    factor: f64,
    /// One over its units; zero if it is not centred.
    share: f64,
    corrections: f64,
    /// The mean of its units' rows, and their sum with each times its c.
    mean: Vec<Entry>,
    corrected: Vec<Entry>,
}

struct Unit {
    cohort: u32,
    correction: f64,
    /// Within the rows of all.
    row: Range<usize>,
}

/// The cohorts of one stage, or of the response.
pub struct Quadratic {
    /// Past the last unit for an element that is in none.
    unit_of_element: Vec<u32>,
    units: Vec<Unit>,
    rows: Vec<Entry>,
    cohorts: Vec<Sums>,
}

/// The matrix of V(g), to which several quadratics may add.
pub struct Gram(Vec<Vec<f64>>);

impl Gram {
    pub fn new(width: usize) -> Self {
        Self(vec![vec![0.0; width]; width])
    }

    fn add(&mut self, left: &[Entry], right: &[Entry], factor: f64) {
        for &(i, a) in left {
            let row: &mut [f64] = &mut self.0[i as usize];
            right.iter().for_each(|&(j, b)| row[j as usize] += factor * a * b);
        }
    }

    pub fn form(&self, coefficients: &[f64]) -> f64 {
        let rows = self.0.iter().zip(coefficients).filter(|(_, own)| **own != 0.0);
        rows.map(|(row, own)| own * dot(row, coefficients)).sum()
    }
}

/// Sums by column, of which few are touched between one taking and the next.
struct Running {
    sums: Vec<[f64; 2]>,
    touched: Vec<u32>,
    is_touched: Vec<bool>,
}

impl Running {
    fn add(&mut self, row: &[Entry], correction: f64) {
        for &(column, value) in row {
            if !std::mem::replace(&mut self.is_touched[column as usize], true) {
                self.touched.push(column);
            }
            let [plain, corrected] = &mut self.sums[column as usize];
            *plain += value;
            *corrected += correction * value;
        }
    }

    /// The plain sums times `share`, and the corrected ones.
    fn take(&mut self, share: f64) -> [Vec<Entry>; 2] {
        let mut found: [Vec<Entry>; 2] = Default::default();
        for column in self.touched.drain(..) {
            let [plain, corrected] = std::mem::take(&mut self.sums[column as usize]);
            self.is_touched[column as usize] = false;
            found[0].push((column, share * plain));
            found[1].push((column, corrected));
        }
        found
    }
}

impl Quadratic {
    pub fn new(cohorts: Vec<Cohort>, fitted: &Fitted, layer: Layer, elements: usize, gram: &mut Gram) -> Self {
        let mut own = Self {
            unit_of_element: vec![u32::MAX; elements],
            units: Vec::new(),
            rows: Vec::new(),
            cohorts: Vec::new(),
        };
        let width: usize = fitted.width;
        let mut running = Running { sums: vec![[0.0; 2]; width], touched: Vec::new(), is_touched: vec![false; width] };
        for Cohort { factor, is_centred, units } in cohorts {
            let share: f64 = if is_centred { (units.len() as f64).recip() } else { 0.0 };
            let corrections: f64 = units.iter().map(|unit| unit.1).sum();
            for (members, correction) in units {
                let start: usize = own.rows.len();
                own.unit_of_element[members.clone()].fill(own.units.len() as u32);
                members.clone().for_each(|element| fitted.row(layer, element, &mut own.rows));
                if members.len() > 1 {
                    let total: Vec<Entry> = merged(own.rows.split_off(start));
                    own.rows.extend(total);
                }
                let row: &[Entry] = &own.rows[start..];
                gram.add(row, row, factor * correction);
                running.add(if is_centred { row } else { &[] }, correction);
                own.units.push(Unit { cohort: own.cohorts.len() as u32, correction, row: start..own.rows.len() });
            }
            let [mean, corrected] = running.take(share);
            gram.add(&mean, &corrected, -2.0 * factor);
            gram.add(&mean, &mean, factor * corrections);
            own.cohorts.push(Sums { factor, share, corrections, mean, corrected });
        }
        own
    }

    /// The fitted total of the unit that holds an element.
    pub fn fitted_total(&self, element: u32, coefficients: &[f64]) -> f64 {
        let unit: Option<&Unit> = self.units.get(self.unit_of_element[element as usize] as usize);
        unit.map_or(0.0, |unit| times(&self.rows[unit.row.clone()], coefficients))
    }

    /// V(z) + 2 C(z, g), and the size of the terms that it is made of. The entries are in ascending order of element.
    pub fn beyond_fit(&self, entries: &[Entry], coefficients: &[f64]) -> [f64; 2] {
        let unit_of = |entry: &Entry| self.unit_of_element[entry.0 as usize] as usize;
        let mut totals: Vec<(&Unit, f64)> = Vec::new();
        for run in entries.chunk_by(|a, b| unit_of(a) == unit_of(b)) {
            totals
                .extend(self.units.get(unit_of(&run[0])).map(|unit| (unit, run.iter().map(|own| own.1).sum::<f64>())));
        }
        let (mut variance, mut size) = (0.0, 0.0);
        for run in totals.chunk_by(|a, b| a.0.cohort == b.0.cohort) {
            let cohort: &Sums = &self.cohorts[run[0].0.cohort as usize];
            let (mut plain, mut corrected, mut squares, mut products) = (0.0, 0.0, 0.0, 0.0);
            for &(unit, z) in run {
                plain += z;
                corrected += unit.correction * z;
                squares += unit.correction * square(z);
                products += unit.correction * z * times(&self.rows[unit.row.clone()], coefficients);
            }
            let (mean, fitted_mean) = (cohort.share * plain, times(&cohort.mean, coefficients));
            let own = squares - 2.0 * mean * corrected + cohort.corrections * square(mean);
            let shared = products - mean * times(&cohort.corrected, coefficients) - fitted_mean * corrected
                + cohort.corrections * mean * fitted_mean;
            variance += cohort.factor * (own + 2.0 * shared);
            size += cohort.factor * squares;
        }
        [variance, size]
    }
}
