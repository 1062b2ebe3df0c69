//! The residuals of many domains, without a pass over the sample for each.
//!
//! An adjustment takes a few weighted sums of the values, solves for as many coefficients, and adds to every element
//! its row times those. So a domain's residuals are its own values, plus fixed rows times its own coefficients.

use std::sync::Arc;

use crate::sampling::sample::Entry;

/// An adjustment of that form. Each function adds an element's entries, by column, to a list.
pub trait Projection: Send + Sync {
    fn width(&self) -> usize;

    /// What its value is multiplied by in each sum.
    fn reads(&self, element: usize, row: &mut Vec<Entry>);

    fn solve(&self, sums: &[f64]) -> Vec<f64>;

    /// What each coefficient is multiplied by in its residual.
    fn writes(&self, element: usize, row: &mut Vec<Entry>);

    /// Whether it allows for nonresponse.
    fn has_deviations(&self) -> bool {
        false
    }

    /// Then, the same for its deviation.
    fn deviates(&self, _element: usize, _row: &mut Vec<Entry>) {}
}

pub fn times(row: &[Entry], coefficients: &[f64]) -> f64 {
    row.iter().map(|&(column, value)| value * coefficients[column as usize]).sum()
}

struct Step {
    projection: Arc<dyn Projection>,
    /// Its first column among those of all steps.
    first: usize,
    /// For each of its sums, what each coefficient of the steps before adds to it.
    carried: Vec<Vec<f64>>,
}

/// A chain backwards, as residuals go through it.
pub struct Fitted {
    steps: Vec<Step>,
    pub width: usize,
}

/// Which vector rows are wanted of.
#[derive(Clone, Copy)]
pub enum Layer {
    Residuals,
    /// Those of the step at this place.
    Deviations(usize),
}

impl Fitted {
    pub fn new(backwards: Vec<Arc<dyn Projection>>, elements: usize) -> Self {
        let mut fitted = Self { steps: Vec::new(), width: 0 };
        let (mut read, mut written) = (Vec::new(), Vec::new());
        for projection in backwards {
            let mut carried: Vec<Vec<f64>> = vec![vec![0.0; fitted.width]; projection.width()];
            for element in (0..elements).filter(|_| fitted.width > 0) {
                read.clear();
                written.clear();
                projection.reads(element, &mut read);
                fitted.row(Layer::Residuals, element, &mut written);
                for &(sum, factor) in &read {
                    for &(column, value) in &written {
                        carried[sum as usize][column as usize] += factor * value;
                    }
                }
            }
            let first: usize = fitted.width;
            fitted.width += projection.width();
            fitted.steps.push(Step { projection, first, carried });
        }
        fitted
    }

    /// Those of the adjustments for nonresponse, in the order of the chain.
    pub fn deviations(&self) -> impl Iterator<Item = Layer> {
        (0..self.steps.len())
            .rev()
            .filter(|&place| self.steps[place].projection.has_deviations())
            .map(Layer::Deviations)
    }

    /// Adds an element's entries to a list.
    pub fn row(&self, layer: Layer, element: usize, row: &mut Vec<Entry>) {
        for (place, Step { projection, first, .. }) in self.steps.iter().enumerate() {
            let start: usize = row.len();
            match layer {
                Layer::Deviations(last) if place > last => break,
                Layer::Deviations(last) if place == last => projection.deviates(element, row),
                Layer::Deviations(_) | Layer::Residuals => projection.writes(element, row),
            }
            row[start..].iter_mut().for_each(|entry| entry.0 += *first as u32);
        }
    }

    /// Those of a domain with these final weights times linearised values.
    pub fn coefficients(&self, entries: &[Entry]) -> Vec<f64> {
        let mut coefficients: Vec<f64> = Vec::with_capacity(self.width);
        let mut read: Vec<Entry> = Vec::new();
        for Step { projection, carried, .. } in &self.steps {
            let mut sums: Vec<f64> = carried.iter().map(|row| super::cholesky::dot(row, &coefficients)).collect();
            for &(element, value) in entries {
                read.clear();
                projection.reads(element as usize, &mut read);
                read.iter().for_each(|&(sum, factor)| sums[sum as usize] += factor * value);
            }
            coefficients.extend(projection.solve(&sums));
        }
        coefficients
    }
}
