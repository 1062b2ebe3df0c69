//! One weight for all members of a household: the mean of theirs.

use crate::sampling::groups::{Groups, gather};

pub struct Sharing {
    /// The household of each element. One that is past the `count` of them is in none, and keeps its weight.
    pub households: Vec<u32>,
    pub count: usize,
}

impl Sharing {
    pub fn at(&self, elements: &[u32]) -> Self {
        Self { households: gather(&self.households, elements), count: self.count }
    }

    pub(super) fn members(&self) -> Groups {
        let household = |element: u32| self.households[element as usize];
        let housed = (0..self.households.len() as u32).filter(|&element| (household(element) as usize) < self.count);
        Groups::single(housed.collect()).refine(self.count, household).0
    }
}

pub struct Fit {
    members: Groups,
    before: Vec<f64>,
}

impl Fit {
    pub(super) fn new(model: &Sharing, weights: &mut [f64]) -> Self {
        let fit = Self { members: model.members(), before: weights.to_vec() };
        fit.repeat(weights);
        fit
    }

    pub(super) fn repeat(&self, weights: &mut [f64]) {
        for members in self.members.iter() {
            let mean = gather(weights, members).iter().sum::<f64>() / members.len() as f64;
            for &element in members {
                weights[element as usize] = mean;
            }
        }
    }

    /// Each member answers for its share of the household's total.
    pub(super) fn residuals(&self, values: &mut [f64]) {
        for members in self.members.iter() {
            let [total, weight] = [&*values, &self.before].map(|all| gather(all, members).iter().sum::<f64>());
            for element in members.iter().map(|&element| element as usize).filter(|_| weight != 0.0) {
                values[element] = self.before[element] * total / weight;
            }
        }
    }
}
