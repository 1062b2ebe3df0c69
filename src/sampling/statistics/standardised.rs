//! Direct standardisation: the mean or the share that a domain would have if its classes had given sizes.

use super::statistic::{Kind, Linearised, Sensitivity, Statistic, Units};
use crate::sampling::groups::Groups;

/// Its variables are that of the `inner` statistic, and the number of each unit's class.
pub struct Standardised {
    pub inner: Box<dyn Statistic>,
    /// The share of each class in the standard population.
    pub shares: Vec<f64>,
}

impl Standardised {
    fn classes(&self, units: &Units<'_>) -> Groups {
        let classes: &[f64] = &units.variables[1];
        Groups::by_code(0..classes.len() as u32, self.shares.len(), |unit| classes[unit as usize] as u32)
    }
}

impl Statistic for Standardised {
    fn figures(&self) -> usize {
        self.inner.figures()
    }

    fn value(&self, units: &Units<'_>) -> Vec<f64> {
        let mut figures: Vec<f64> = vec![0.0; self.figures()];
        for (places, share) in self.classes(units).iter().zip(&self.shares).filter(|class| *class.1 > 0.0) {
            for (figure, of_class) in figures.iter_mut().zip(self.inner.value(&units.part(places, &[0]))) {
                *figure += share * of_class;
            }
        }
        figures
    }

    fn influence<'u>(&self, units: &'u Units<'_>, figure: usize) -> Sensitivity<'u> {
        let mut all = Linearised::of_derivatives(0.0, vec![0.0; units.weights.len()], units);
        for (places, share) in self.classes(units).iter().zip(&self.shares).filter(|class| *class.1 > 0.0) {
            let class: Units<'_> = units.part(places, &[0]);
            let Sensitivity::Smooth(found) = self.inner.influence(&class, figure) else { continue };
            (all.value, all.kind) = (all.value + share * found.value, found.kind);
            all.has_lone_part |= places.len() == 1;
            for (at, &unit) in places.iter().enumerate() {
                all.influence[unit as usize] = share * found.influence[at];
                all.values.to_mut()[unit as usize] = found.values[at];
            }
        }
        // The shares of the classes sum to 1 only but for rounding.
        if all.kind == Kind::Proportion && (all.value - 1.0).abs() < 1e-12 {
            all.value = 1.0;
        }
        Sensitivity::Smooth(all)
    }
}
