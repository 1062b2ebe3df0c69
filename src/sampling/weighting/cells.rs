//! A chain that treats many elements alike, as raking on categories does. It multiplies the weights of a cell by one
//! factor, which follows from the cells' sums alone. So a replicate is adjusted in time that goes with the cells.

use foldhash::HashMap;

use super::chain::{Adjustment, Failure, Weighted};
use super::matrix::Term;
use crate::sampling::sample::Sample;

/// A smaller sample is as soon adjusted element by element.
const FEWEST_ELEMENTS: usize = 1_000;

pub struct Cells {
    pub of_element: Vec<u32>,
    pub count: usize,
    /// With a cell for an element.
    chain: Weighted,
}

/// Elements that are alike so far.
struct Partition {
    of_element: Vec<u32>,
    firsts: Vec<u32>,
}

impl Partition {
    /// None if that leaves fewer than two elements to a cell.
    fn split(&mut self, value: impl Fn(usize) -> u64) -> Option<()> {
        let most: usize = self.of_element.len() / 2;
        let mut known: HashMap<(u32, u64), u32> = HashMap::default();
        self.firsts.clear();
        for (element, cell) in self.of_element.iter_mut().enumerate() {
            let fresh = self.firsts.len() as u32;
            *cell = *known.entry((*cell, value(element))).or_insert(fresh);
            if *cell == fresh {
                self.firsts.push(element as u32);
            }
            if self.firsts.len() > most {
                return None;
            }
        }
        Some(())
    }

    fn split_by_term(&mut self, term: &Term) -> Option<()> {
        if let Term::Categories(columns, _) | Term::Slopes(columns, ..) = term {
            self.split(|k| columns[k].into())?;
        }
        if let Term::Numbers(values) | Term::Slopes(_, _, values) = term {
            self.split(|k| values[k].to_bits())?;
        }
        Some(())
    }
}

impl Cells {
    /// None if the chain tells too many elements apart. `design` has the weights that it started from.
    pub fn of(weighted: &Weighted, design: &[f64]) -> Option<Self> {
        let steps: Vec<Adjustment> = weighted.adjustments().filter(|_| design.len() >= FEWEST_ELEMENTS)?;
        let mut partition = Partition { of_element: vec![0; design.len()], firsts: Vec::new() };
        partition.split(|k| (design[k] == 0.0).into())?;
        for step in &steps {
            match step {
                Adjustment::Nonresponse(model) => {
                    partition.split(|k| 2 * u64::from(model.classes[k]) + u64::from(model.responded[k]))?;
                }
                Adjustment::Calibration(model) if model.households.is_none() => {
                    model.terms.iter().try_for_each(|term| partition.split_by_term(term))?;
                }
                Adjustment::Restriction(is_inside) => partition.split(|k| is_inside[k].into())?,
                Adjustment::Calibration(_) | Adjustment::Propensity(_) | Adjustment::Trimming(_) => return None,
                Adjustment::Sharing(_) | Adjustment::Descent(_) => return None,
            }
        }
        let Partition { of_element, firsts } = partition;
        let steps: Vec<Adjustment> = steps.iter().map(|step| step.at(&firsts)).collect::<Option<_>>()?;
        let chain = Weighted::new(&steps, sums(&of_element, firsts.len(), design)).ok()?;
        Some(Self { of_element, count: firsts.len(), chain })
    }

    /// What the weights of each cell are multiplied by, where they have these sums.
    pub fn factors(&self, sums: &[f64]) -> Result<Vec<f64>, Failure> {
        let adjusted: Vec<f64> = self.chain.replicate(&Sample::default(), |_| sums.to_vec())?;
        Ok(adjusted.iter().zip(sums).map(|(after, &before)| if before == 0.0 { 0.0 } else { after / before }).collect())
    }

    /// A replicate's final weights from its design weights. None if some are negative, and so may cancel in a cell.
    pub fn adjusted(&self, mut weights: Vec<f64>) -> Option<Result<Vec<f64>, Failure>> {
        if weights.iter().any(|&weight| weight < 0.0) {
            return None;
        }
        Some(self.factors(&sums(&self.of_element, self.count, &weights)).map(|factors| {
            weights.iter_mut().zip(&self.of_element).for_each(|(weight, &cell)| *weight *= factors[cell as usize]);
            weights
        }))
    }
}

fn sums(of_element: &[u32], count: usize, weights: &[f64]) -> Vec<f64> {
    let mut sums: Vec<f64> = vec![0.0; count];
    for (&cell, weight) in of_element.iter().zip(weights) {
        sums[cell as usize] += weight;
    }
    sums
}
