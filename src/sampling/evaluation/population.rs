//! What is estimated, with its values for the whole population.

use crate::sampling::estimation::{Domain, Question};
use crate::sampling::moments::{square, sum};
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{Linearised, Median, Sensitivity, Statistic, Units};

#[derive(Clone, Copy)]
pub struct Population<'a> {
    /// Its variables have a value for every row of the table.
    pub question: Question<'a>,
    /// The same statistic by its default estimator.
    pub plain: &'a dyn Statistic,
    /// Their elements are rows of the table.
    pub domains: &'a [Domain<'a>],
    /// The number of units, in the domains or not.
    pub size: usize,
}

/// Simple random sampling from a population, as a yardstick for other designs.
pub struct Baseline {
    /// N² S² of the linearised values. A sample of n units has this times 1/n − 1/N as its variance. It is absent for a
    /// statistic without a derivative.
    pub spread: Option<f64>,
    units: f64,
    /// Whether the statistic counts units.
    pub counts_cases: bool,
}

impl<'a> Population<'a> {
    /// The units of a domain, each of which has the weight that `weights` gives to its row, or else 1.
    pub fn units(&self, domain: usize, weights: Option<&'a [f64]>) -> Units<'a> {
        let question = Question { ignores_weights: weights.is_none(), ..self.question };
        let weights: &'a [f64] = weights.or(self.question.variables.first().map(Vec::as_slice)).unwrap_or(&[]);
        question.units(self.domains[domain], weights, &[], &question.medians(weights), false)
    }

    /// The influence by row of a figure that was `found` in a domain with those same `weights`.
    pub fn entries(&self, found: &Linearised<'_>, domain: usize, weights: Option<&[f64]>) -> Vec<Entry> {
        let medians: Vec<Median> =
            self.question.populations.iter().map(|values| Median::new(values, weights)).collect();
        found.entries(self.domains[domain].elements, &medians)
    }

    /// The true value of each figure.
    pub fn truth(&self, domain: usize) -> Vec<f64> {
        self.plain.value(&self.units(domain, None))
    }

    /// The true values by figure, and within that by domain.
    pub fn truths(&self) -> Vec<f64> {
        let by_domain: Vec<Vec<f64>> = (0..self.domains.len()).map(|domain| self.truth(domain)).collect();
        (0..self.plain.figures()).flat_map(|figure| by_domain.iter().map(move |truths| truths[figure])).collect()
    }

    /// A row that is in no domain has the number of domains.
    pub fn domain_of_each_row(&self) -> Vec<u32> {
        let mut places = vec![self.domains.len() as u32; self.question.variables.first().map_or(0, Vec::len)];
        for (place, domain) in self.domains.iter().enumerate() {
            for &row in domain.elements {
                places[row as usize] = place as u32;
            }
        }
        places
    }

    pub fn baseline(&self, domain: usize, figure: usize) -> Baseline {
        let (units, size) = (self.units(domain, None), self.size as f64);
        let Sensitivity::Smooth(found) = self.plain.influence(&units, figure) else {
            return Baseline { spread: None, units: size, counts_cases: true };
        };
        let entries: Vec<Entry> = self.entries(&found, domain, None);
        let mean: f64 = sum(entries.iter().map(|entry| entry.1)) / size;
        let outside: f64 = size - entries.len() as f64;
        let squares: f64 = sum(entries.iter().map(|entry| square(entry.1 - mean))) + outside * square(mean);
        let spread: f64 = if size > 1.0 { squares / (size - 1.0) * size * size } else { 0.0 };
        Baseline { spread: Some(spread), units: size, counts_cases: found.counts_cases() }
    }
}

impl Baseline {
    /// Kish's (1965) design effect of a sample of this size.
    pub fn design_effect(&self, variance: f64, size: f64) -> Option<f64> {
        Some(variance / (self.spread? * (1.0 / size - 1.0 / self.units)))
            .filter(|effect| effect.is_finite() && *effect >= 0.0)
    }

    /// The size of a simple random sample that has this mean square error.
    pub fn size_for(&self, mse: f64) -> Option<f64> {
        Some(1.0 / (mse / self.spread? + 1.0 / self.units)).filter(|size| size.is_finite())
    }
}
