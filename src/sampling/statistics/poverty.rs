//! The share of units below a fraction of the whole population's median.

use super::distribution::Bracket;
use super::linear::Linear;
use super::statistic::{Kind, Linearised, Sensitivity, Statistic, Units};
use crate::catalogue::EstimatorName;
use crate::sampling::moments::sum;

pub struct Poverty {
    pub fraction: f64,
    /// The place of its median in [`Units::medians`].
    pub median: usize,
}

impl Statistic for Poverty {
    /// The influence is that of a share below a known line, plus that of the median times the slope of the share along it
    /// (Osier 2009). The slope is taken between the two sides of the median's bracket, so no density is estimated.
    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        let values: &[f64] = &units.variables[0];
        let Some(&Bracket { value: median, low, high, .. }) = units.medians.get(self.median) else {
            return Sensitivity::Smooth(Linearised::of_derivatives(f64::NAN, vec![0.0; values.len()], units));
        };
        let is_below = |unit: usize, median: f64| f64::from(values[unit] < self.fraction * median);
        let flags: Vec<f64> = (0..values.len()).map(|unit| is_below(unit, median)).collect();
        let share = Linear { kind: Kind::Proportion, estimator: EstimatorName::Hajek };
        let mut found: Linearised<'u> = share.linearise(units, flags.into());
        // A fraction of a median that is not positive is no poverty line.
        found.value = if median > 0.0 { found.value } else { f64::NAN };
        let between: f64 = sum(units.weighted(|unit| is_below(unit, high) - is_below(unit, low)));
        if high > low && found.value > 0.0 && found.value < 1.0 {
            found.along_medians = vec![0.0; units.medians.len()];
            found.along_medians[self.median] = between / sum(units.weighted(|_| 1.0)) / (high - low);
        }
        Sensitivity::Smooth(found)
    }

    fn is_smooth(&self) -> bool {
        false
    }
}
