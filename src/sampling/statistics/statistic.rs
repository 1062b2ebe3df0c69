//! What a statistic must tell: its value under any weights, and each unit's influence on it.

use std::borrow::Cow;

use super::distribution::{Bracket, Distribution};
use super::median::Median;
use crate::sampling::groups::gather;
use crate::sampling::sparse::{Entry, merged};

/// What the frame, or a first phase, tells of a domain. A figure that the statistic does not need is NaN.
#[derive(Clone, Copy)]
pub struct KnownTotals {
    pub size: f64,
    /// The total of the estimator's auxiliary variable.
    pub auxiliary: f64,
}

impl KnownTotals {
    pub const NONE: Self = Self { size: f64::NAN, auxiliary: f64::NAN };
}

/// The units of one domain: in a sample, in a replicate, or in the whole population with weights of 1.
#[derive(Clone)]
pub struct Units<'a> {
    pub weights: Cow<'a, [f64]>,
    /// The study variable, and then any others that the statistic takes.
    pub variables: Vec<Cow<'a, [f64]>>,
    pub known: KnownTotals,
    /// The medians of the whole population that the statistic refers to.
    pub medians: Vec<Bracket>,
    /// Whether adding a constant to every value leaves the variance of their total alone. Large and close values then
    /// keep their precision.
    pub may_shift: bool,
}

pub trait Statistic: Send + Sync {
    /// The number of figures in its value.
    fn figures(&self) -> usize {
        1
    }

    /// A figure that is undefined for these units is not finite. A statistic may have a quicker way to its value.
    fn value(&self, units: &Units<'_>) -> Vec<f64> {
        let value = |figure: usize| match self.influence(units, figure) {
            Sensitivity::Smooth(found) => found.value,
            Sensitivity::AtShare(share, distribution) => distribution.quantile(share),
        };
        (0..self.figures()).map(value).collect()
    }

    fn influence<'u>(&self, units: &'u Units<'_>, figure: usize) -> Sensitivity<'u>;

    /// For each unit, the largest in size of the terms that its linearised value is the sum of. The terms of a ratio
    /// nearly cancel in the sample, and may not in a far larger unit. It is absent if there is only one term.
    fn magnitudes(&self, _units: &Units<'_>) -> Option<Vec<f64>> {
        None
    }

    /// A statistic that rests on a quantile moves in steps, and a jackknife would misjudge its error. Its replicates are
    /// those of its linearised values. Such a statistic has one figure.
    fn is_smooth(&self) -> bool {
        true
    }

    /// Whether each figure is one weighted sum of the values, or that over the sum of the weights or of a second variable.
    fn is_weighted_sum(&self) -> bool {
        false
    }

    /// Whether it needs the true size of the domain.
    fn needs_size(&self) -> bool {
        false
    }

    /// A statistic that is a function of a few totals can list what they add up, and its replicates are then much
    /// faster. It must give [`Self::at_totals`] too.
    fn summands(&self, _units: &Units<'_>) -> Vec<Summand> {
        Vec::new()
    }

    /// The value from the weighted totals of those summands. A summand with classes has a total for each.
    fn at_totals(&self, _units: &Units<'_>, _totals: &[f64]) -> Vec<f64> {
        vec![f64::NAN; self.figures()]
    }
}

/// What is weighted and summed over a domain's units.
pub enum Summand {
    One,
    Values(Vec<f64>),
    /// Each unit's class, and the number of classes. A unit whose class is past that number is in none.
    Classes(Vec<u32>, usize),
}

/// How one figure responds to the weight of each unit.
pub enum Sensitivity<'u> {
    Smooth(Linearised<'u>),
    /// It is the value at which the distribution reaches this share. That value moves in steps, so its error is found
    /// from the error of the share.
    AtShare(f64, Distribution),
}

/// What kind of figure it is, as far as its interval and the warnings about it depend on that.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Total,
    Mean,
    Proportion,
    /// The share of units on one side of a quantile.
    ShareAtQuantile,
    Ratio,
    /// Any other figure. It is judged as the total of its linearised values.
    Function,
}

/// A mean that is part of a function.
pub struct InnerMean<'u> {
    pub values: &'u [f64],
    /// It is 1 for the units that the mean is over, and 0 for the others.
    pub inside: &'u [f64],
}

/// One figure with its Taylor linearisation. The lists have a value for each unit, unless they are empty.
pub struct Linearised<'u> {
    pub value: f64,
    /// Each unit's weight times its linearised value.
    pub influence: Vec<f64>,
    /// The same without the estimator's auxiliary variable, if it has one.
    pub unassisted: Option<Vec<f64>>,
    pub kind: Kind,
    /// Whether the figure is not linear in the sample.
    pub is_quotient: bool,
    /// The study variable, or a function's linearised values.
    pub values: Cow<'u, [f64]>,
    /// The values less their part that follows from a denominator or an auxiliary variable, if there is one.
    pub unexplained: Option<Vec<f64>>,
    /// How much of the figure's totals each unit makes up.
    pub sizes: Cow<'u, [f64]>,
    pub means: Vec<InnerMean<'u>>,
    /// The figure's slope along each of [`Units::medians`]. It is empty if the figure refers to none.
    pub along_medians: Vec<f64>,
    /// The least and the most that the figure can be, if its interval should keep within those and it is no proportion.
    pub range: Option<[f64; 2]>,
    /// Whether the figure is made of several means, and one of them rests on a single unit.
    pub has_lone_part: bool,
}

impl Units<'_> {
    /// The units at these `places`, with only the variables that have these numbers.
    pub fn part(&self, places: &[u32], variables: &[usize]) -> Units<'static> {
        Units {
            weights: gather(&self.weights, places).into(),
            variables: variables.iter().map(|&number| gather(&self.variables[number], places).into()).collect(),
            known: self.known,
            medians: self.medians.clone(),
            may_shift: false,
        }
    }

    /// Each unit's weight times a value.
    pub fn weighted(&self, value: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        self.weights.iter().enumerate().map(move |(unit, weight)| weight * value(unit))
    }
}

impl Sensitivity<'_> {
    pub fn at_share(&self) -> Option<(f64, &Distribution)> {
        if let Self::AtShare(share, distribution) = self { Some((*share, distribution)) } else { None }
    }
}

impl Linearised<'_> {
    /// A figure that is not linear, from the derivative of its `value` by the weight of each unit.
    pub fn of_derivatives(value: f64, derivatives: Vec<f64>, units: &Units<'_>) -> Self {
        Self {
            value,
            influence: units.weighted(|unit| derivatives[unit]).collect(),
            unassisted: None,
            kind: Kind::Function,
            is_quotient: true,
            values: derivatives.into(),
            unexplained: None,
            sizes: Cow::default(),
            means: Vec::new(),
            along_medians: Vec::new(),
            range: None,
            has_lone_part: false,
        }
    }

    /// The influence of each element, in ascending order. The units are the `elements` of the domain, and other elements
    /// have an influence through the `medians`.
    pub fn entries(&self, elements: &[u32], medians: &[Median]) -> Vec<Entry> {
        let mut entries: Vec<Entry> = elements.iter().copied().zip(self.influence.iter().copied()).collect();
        for (median, slope) in medians.iter().zip(&self.along_medians) {
            entries.extend(median.influence.iter().map(|&(element, value)| (element, slope * value)));
        }
        if self.along_medians.is_empty() { entries } else { merged(entries) }
    }

    /// The values that must differ between units for the figure to have an error.
    pub fn varying(&self) -> &[f64] {
        self.unexplained.as_deref().unwrap_or(&self.values)
    }

    /// Whether it counts units, so that no unit has a large value that a design could take for certain.
    pub fn counts_cases(&self) -> bool {
        match self.kind {
            Kind::Proportion | Kind::ShareAtQuantile => true,
            Kind::Mean | Kind::Total => self.values.iter().all(|&value| value == 0.0 || value == 1.0),
            Kind::Ratio | Kind::Function => false,
        }
    }

    /// The fewest units that one of its means is over, if it is a function of means.
    pub fn fewest(&self) -> Option<usize> {
        self.means.iter().map(|mean| mean.inside.iter().filter(|&&inside| inside == 1.0).count()).min()
    }
}
