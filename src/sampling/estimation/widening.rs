//! The interval for skewed data. It is the smallest that holds both the t interval and a second, lopsided one.

use super::interval::{Confidence, Side};

/// A smaller skewness than this costs a two-sided interval about one point of coverage at most. Beyond it, the arm on the
/// side of the long tail grows in proportion to the skewness.
pub(super) const NOTABLE: f64 = 0.15;
/// The arm grows by at most this factor. A sample that looks still more skewed has drawn a giant, and needs no more.
const MOST_STRETCH: f64 = 1.75;
/// A one-sided limit has no other tail to make up for what the long one loses, so skewness counts for more.
const ONE_SIDED: f64 = 1.5;
/// A limit stays as it is unless it would move by more than this share of its distance from the estimate.
const LEAST_MOVE: f64 = 0.05;

/// An interval at any level. Its limits lie t times `below` under the centre, and t times `above` over it.
#[derive(Clone, Copy, Debug)]
pub struct Arms {
    pub centre: f64,
    pub below: f64,
    pub above: f64,
}

/// The t interval, with the second interval on the sides where that reaches further.
#[derive(Clone, Copy)]
pub(super) struct Hull {
    plain: Arms,
    lower: Option<Arms>,
    upper: Option<Arms>,
    multiplier: f64,
}

/// The skewness as far as it shortens the limits that are asked for.
pub(super) fn harmful(skewness: f64, side: Side) -> f64 {
    match side {
        Side::Both => skewness,
        Side::Upper => ONE_SIDED * skewness.max(0.0),
        Side::Lower => ONE_SIDED * skewness.min(0.0),
    }
}

impl Arms {
    pub(super) fn even(centre: f64, error: f64) -> Self {
        Self { centre, below: error, above: error }
    }

    /// A sample that lacks the long tail has both a small error and an estimate that falls short of the tail's side.
    pub(super) fn stretched(self, skewness: f64, side: Side) -> Self {
        let skewness: f64 = harmful(skewness, side);
        let factor: f64 = (skewness.abs() / NOTABLE).clamp(1.0, MOST_STRETCH);
        if skewness > 0.0 {
            Self { above: self.above * factor, ..self }
        } else {
            Self { below: self.below * factor, ..self }
        }
    }

    /// This estimate less another (Zou and Donner 2008). `factor` is what their correlation does to the standard error.
    pub(super) fn less(self, other: Arms, factor: f64) -> Self {
        Self {
            centre: self.centre - other.centre,
            below: factor * libm::hypot(self.below, other.above),
            above: factor * libm::hypot(self.above, other.below),
        }
    }

    pub(super) fn limits(self, multiplier: f64) -> [f64; 2] {
        let margin = |arm: f64| if arm == 0.0 { 0.0 } else { multiplier * arm };
        [self.centre - margin(self.below), self.centre + margin(self.above)]
    }
}

impl Hull {
    pub fn new(plain: Arms, second: Option<Arms>, confidence: &Confidence, degrees: usize) -> Self {
        let (multiplier, side) = (confidence.multiplier(degrees), confidence.rule.side);
        let [low, high]: [f64; 2] = plain.limits(multiplier);
        let least: f64 = LEAST_MOVE * (plain.centre - low).abs();
        let lower = second.filter(|arms| side != Side::Upper && arms.limits(multiplier)[0] < low - least);
        let upper = second.filter(|arms| side != Side::Lower && arms.limits(multiplier)[1] > high + least);
        Self { plain, lower, upper, multiplier }
    }

    /// The same, except that the lower limit is not moved below zero.
    pub fn at_least_zero(self) -> Self {
        if self.limits()[0] >= 0.0 {
            return self;
        }
        Self { lower: (self.plain.limits(self.multiplier)[0] > 0.0).then_some(Arms::even(0.0, 0.0)), ..self }
    }

    pub fn is_widened(self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn limits(self) -> [f64; 2] {
        let Self { plain, lower, upper, multiplier } = self;
        [lower.unwrap_or(plain).limits(multiplier)[0], upper.unwrap_or(plain).limits(multiplier)[1]]
    }

    /// The value of t at which a limit reaches zero, so that the p-value agrees with the interval.
    pub fn statistic(self, side: Side) -> f64 {
        let plain: f64 = self.plain.centre / self.plain.below;
        if !self.is_widened() {
            return plain;
        }
        let from_below: f64 = self.lower.map_or(plain, |arms| plain.min(arms.centre / arms.below));
        let from_above: f64 = self.upper.map_or(plain, |arms| plain.max(arms.centre / arms.above));
        match side {
            Side::Lower => from_below,
            Side::Upper => from_above,
            Side::Both if plain > 0.0 => from_below.max(0.0),
            Side::Both => from_above.min(0.0),
        }
    }
}
