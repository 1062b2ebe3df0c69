//! Confidence intervals: what is asked of them, and those from Student's t.

use std::sync::OnceLock;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use crate::catalogue::spelled;

/// Above this many degrees of freedom a series in 1/df is more accurate than inverting the distribution.
const MANY_DEGREES: usize = 2_000;

spelled! { Side by name:
    Upper => "upper",
    Lower => "lower",
    Both => "both",
}

// The distribution that an audit takes the number of errors in its sample to have.
spelled! { Model by name:
    Poisson => "poisson",
    Binomial => "binomial",
    Hypergeometric => "hypergeometric",
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Degrees {
    /// The degrees of freedom are counted in the strata that the variance comes from.
    Counted,
    /// All first-stage units less their strata.
    Design,
    /// Each estimate has the effective degrees of freedom of its own variance, up to the counted ones.
    Satterthwaite,
    Fixed(usize),
}

/// How an interval is formed, or the bound on a total of errors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IntervalForm {
    /// The statistic's usual interval, which is never widened.
    T,
    /// The usual interval, widened where the sample or the frame shows skewness.
    Skewed,
    Log,
    Logit,
    /// The logit scale for a figure between −1 and 1, which is twice Fisher's z.
    Fisher,
    KornGraubard,
    Exact,
    Woodruff,
    Stringer(Model),
}

impl IntervalForm {
    /// The forms that a plan asks for by a word alone.
    pub const NAMED: [Self; 6] = [Self::T, Self::Skewed, Self::Log, Self::Logit, Self::KornGraubard, Self::Exact];

    pub fn name(self) -> &'static str {
        match self {
            Self::T => "t",
            Self::Skewed => "skewed",
            Self::Log => "log",
            Self::Logit => "logit",
            Self::Fisher => "fisher",
            Self::KornGraubard => "korn_graubard",
            Self::Exact => "exact",
            Self::Woodruff => "woodruff",
            Self::Stringer(_) => "stringer",
        }
    }

    pub fn is_for_proportions(self) -> bool {
        matches!(self, Self::Logit | Self::KornGraubard | Self::Exact)
    }

    /// Whether it suits a figure that may be negative.
    pub fn is_for_differences(self) -> bool {
        matches!(self, Self::T | Self::Skewed)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct IntervalRule {
    pub level: f64,
    pub side: Side,
    pub degrees: Degrees,
    /// `None` leaves the form to the statistic and the sample.
    pub form: Option<IntervalForm>,
}

impl IntervalRule {
    pub fn may_widen(self) -> bool {
        matches!(self.form, None | Some(IntervalForm::Skewed))
    }
}

/// One quantile of Student's t, kept for each number of degrees of freedom.
struct Multipliers {
    probability: f64,
    kept: Vec<OnceLock<f64>>,
}

impl Multipliers {
    fn new(probability: f64) -> Self {
        Self { probability, kept: vec![OnceLock::new(); MANY_DEGREES + 1] }
    }

    /// The multiplier is NaN if there are no degrees of freedom.
    fn at(&self, degrees: usize) -> f64 {
        let df = degrees as f64;
        if let Some(kept) = self.kept.get(degrees) {
            let quantile = || StudentsT::new(0.0, 1.0, df).map_or(f64::NAN, |t| t.inverse_cdf(self.probability));
            return *kept.get_or_init(quantile);
        }
        // Abramowitz and Stegun (1964), 26.7.5.
        let z: f64 = Normal::standard().inverse_cdf(self.probability);
        let s = z * z;
        let terms: [f64; 3] =
            [(s + 1.0) / 4.0, ((5.0 * s + 16.0) * s + 3.0) / 96.0, (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0];
        z * (1.0 + (terms[0] + (terms[1] + terms[2] / df) / df) / df)
    }
}

pub struct Confidence {
    pub rule: IntervalRule,
    asked: Multipliers,
    two_sided: Multipliers,
}

impl Confidence {
    pub fn new(rule: IntervalRule) -> Self {
        let two_sided: f64 = 0.5 + rule.level / 2.0;
        let asked: f64 = if rule.side == Side::Both { two_sided } else { rule.level };
        Self { rule, asked: Multipliers::new(asked), two_sided: Multipliers::new(two_sided) }
    }

    /// The chance that the truth lies beyond a limit.
    pub fn tail(&self) -> f64 {
        1.0 - self.asked.probability
    }

    pub fn multiplier(&self, degrees: usize) -> f64 {
        self.asked.at(degrees)
    }

    pub fn two_sided_multiplier(&self, degrees: usize) -> f64 {
        self.two_sided.at(degrees)
    }

    /// The interval from its two limits, with an infinite open end. There is no interval if a needed limit is NaN.
    pub fn sided(&self, [low, high]: [f64; 2]) -> Option<[f64; 2]> {
        let ends: [f64; 2] = match self.rule.side {
            Side::Both => [low, high],
            Side::Lower => [low, f64::INFINITY],
            Side::Upper => [f64::NEG_INFINITY, high],
        };
        ends.iter().all(|end| !end.is_nan()).then_some(ends)
    }

    /// The p-value of a t statistic. A lower limit tests for a truth above zero, and an upper limit for one below.
    pub fn p_value(&self, statistic: f64, degrees: usize) -> Option<f64> {
        let t = StudentsT::new(0.0, 1.0, degrees as f64).ok().filter(|_| statistic.is_finite())?;
        Some(match self.rule.side {
            Side::Both => 2.0 * t.sf(statistic.abs()),
            Side::Lower => t.sf(statistic),
            Side::Upper => t.cdf(statistic),
        })
    }

    pub fn symmetric(&self, estimate: f64, standard_error: f64, degrees: usize) -> [f64; 2] {
        let half = if standard_error == 0.0 { 0.0 } else { self.multiplier(degrees) * standard_error };
        [estimate - half, estimate + half]
    }

    /// Symmetric on the log scale, for an estimate above zero.
    pub fn logarithmic(&self, estimate: f64, standard_error: f64, degrees: usize) -> [f64; 2] {
        self.symmetric(0.0, standard_error / estimate, degrees).map(|end| estimate * libm::exp(end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::testing::assert_close;

    #[test]
    fn multipliers_are_the_tabled_quantiles_of_t() {
        let rule = IntervalRule { level: 0.95, side: Side::Both, degrees: Degrees::Counted, form: None };
        let confidence = Confidence::new(rule);
        for (df, quantile) in [
            (1, 12.706204736175),
            (14, 2.144786687918),
            (1000, 1.962339080826),
            (10_000, 1.960201239891),
            (usize::MAX, 1.959963984540),
        ] {
            assert_close(confidence.multiplier(df), quantile, 1e-10);
        }
        assert_close(Confidence::new(IntervalRule { side: Side::Upper, ..rule }).multiplier(14), 1.761310135775, 1e-10);
        assert_eq!(confidence.sided(confidence.symmetric(1.0, 1.0, 0)), None);
    }
}
