//! From the weighted elements of the stages so far to those that a further stage draws within them.

use crate::sampling::sample::Sample;

pub struct Descent {
    /// The sample as it was before that stage.
    pub above: Sample,
    /// For each new element, the one above that it takes its weight from.
    pub parents: Vec<u32>,
    /// The new elements' design weights.
    pub design: Vec<f64>,
}

impl Descent {
    /// Each new element is adjusted as its parent was. The design weights are those above, and the new ones.
    pub(super) fn weights(&self, adjusted: &[f64], [above, design]: [&[f64]; 2]) -> Vec<f64> {
        let weight = |(&parent, own): (&u32, &f64)| match above[parent as usize] {
            0.0 => 0.0,
            theirs => own * (adjusted[parent as usize] / theirs),
        };
        self.parents.iter().zip(design).map(weight).collect()
    }

    /// The sum of the values within each element above.
    pub(super) fn totals(&self, values: &[f64]) -> Vec<f64> {
        let mut totals: Vec<f64> = vec![0.0; self.above.rows.len()];
        for (&parent, value) in self.parents.iter().zip(values) {
            totals[parent as usize] += value;
        }
        totals
    }
}
