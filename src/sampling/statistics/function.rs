//! A smooth function of totals and other statistics, with its exact gradient.

use super::statistic::{InnerMean, Linearised, Sensitivity, Statistic, Summand, Units};
use crate::catalogue::spelled;
use crate::sampling::moments::sum;

spelled! { Operation by symbol:
    Add => "+",
    Subtract => "-",
    Multiply => "*",
    Divide => "/",
    Power => "^",
}

spelled! { Curve by name:
    Sqrt => "sqrt",
    Log => "log",
    Exp => "exp",
    Sin => "sin",
    Cos => "cos",
}

#[derive(Clone, Debug)]
pub enum Expression {
    Constant(f64),
    /// The total of the summary at this place, and the number of units that it is over.
    Total(usize),
    Count(usize),
    /// The statistic that the summary at this place stands for.
    Figure(usize),
    Binary(Operation, Box<Expression>, Box<Expression>),
    Call(Curve, Box<Expression>),
}

/// Each of its summaries has two variables: its values, and 1 for the units that it is over. Both are 0 for a unit that
/// the summary's condition leaves out.
pub struct Function {
    pub expression: Expression,
    pub roles: Vec<Role>,
}

/// What is made of a summary's values.
pub enum Role {
    Total,
    Mean,
    /// A statistic that takes two variables has the values of the next summary as its second.
    Statistic {
        statistic: Box<dyn Statistic>,
        takes_next: bool,
    },
}

/// One statistic within a function.
struct Term {
    /// The place of its summary.
    place: usize,
    value: f64,
    /// For each of the function's units.
    derivatives: Vec<f64>,
    along_medians: Vec<f64>,
    has_lone_part: bool,
}

impl Expression {
    fn value(&self, totals: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Total(place) | Self::Figure(place) => totals[2 * place],
            Self::Count(place) => totals[2 * place + 1],
            Self::Binary(operation, left, right) => {
                let (a, b) = (left.value(totals), right.value(totals));
                match operation {
                    Operation::Add => a + b,
                    Operation::Subtract => a - b,
                    Operation::Multiply => a * b,
                    // An infinite part must not vanish in a later division.
                    Operation::Divide if b == 0.0 => f64::NAN,
                    Operation::Divide => a / b,
                    Operation::Power => libm::pow(a, b),
                }
            }
            Self::Call(curve, operand) => {
                let x: f64 = operand.value(totals);
                match curve {
                    Curve::Sqrt => x.sqrt(),
                    Curve::Log => libm::log(x),
                    Curve::Exp => libm::exp(x),
                    Curve::Sin => libm::sin(x),
                    Curve::Cos => libm::cos(x),
                }
            }
        }
    }

    fn gradient(&self, totals: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; totals.len()];
        self.differentiate(totals, 1.0, &mut gradient);
        gradient
    }

    /// Adds its own gradient, times `outer`.
    fn differentiate(&self, totals: &[f64], outer: f64, gradient: &mut [f64]) {
        match self {
            Self::Constant(_) => {}
            Self::Total(place) | Self::Figure(place) => gradient[2 * place] += outer,
            Self::Count(place) => gradient[2 * place + 1] += outer,
            Self::Binary(operation, left, right) => {
                let (a, b) = (left.value(totals), right.value(totals));
                let [of_left, of_right] = match operation {
                    Operation::Add => [1.0, 1.0],
                    Operation::Subtract => [1.0, -1.0],
                    Operation::Multiply => [b, a],
                    Operation::Divide => [1.0 / b, -a / b / b],
                    Operation::Power => [b * libm::pow(a, b - 1.0), libm::pow(a, b) * libm::log(a)],
                };
                left.differentiate(totals, outer * of_left, gradient);
                right.differentiate(totals, outer * of_right, gradient);
            }
            Self::Call(curve, operand) => {
                let x: f64 = operand.value(totals);
                let slope = match curve {
                    Curve::Sqrt => 0.5 / x.sqrt(),
                    Curve::Log => 1.0 / x,
                    Curve::Exp => libm::exp(x),
                    Curve::Sin => libm::cos(x),
                    Curve::Cos => -libm::sin(x),
                };
                operand.differentiate(totals, outer * slope, gradient);
            }
        }
    }

    /// The summaries whose totals it divides by.
    pub fn divisors(&self) -> Vec<usize> {
        match self {
            Self::Constant(_) | Self::Total(_) | Self::Count(_) | Self::Figure(_) => Vec::new(),
            Self::Binary(Operation::Divide, left, right) if let Self::Total(place) = **right => {
                [left.divisors(), vec![place]].concat()
            }
            Self::Binary(_, left, right) => [left.divisors(), right.divisors()].concat(),
            Self::Call(_, operand) => operand.divisors(),
        }
    }

    pub fn is_constant(&self) -> bool {
        match self {
            Self::Constant(_) => true,
            Self::Total(_) | Self::Count(_) | Self::Figure(_) => false,
            Self::Binary(_, left, right) => left.is_constant() && right.is_constant(),
            Self::Call(_, operand) => operand.is_constant(),
        }
    }

    /// Whether it is a sum of multiples of totals.
    pub fn is_linear(&self) -> bool {
        match self {
            Self::Constant(_) | Self::Total(_) | Self::Count(_) => true,
            Self::Binary(Operation::Add | Operation::Subtract, left, right) => left.is_linear() && right.is_linear(),
            Self::Binary(Operation::Multiply, left, right) if left.is_constant() => right.is_linear(),
            Self::Binary(Operation::Multiply | Operation::Divide, left, right) => {
                left.is_linear() && right.is_constant()
            }
            Self::Binary(Operation::Power, ..) | Self::Call(..) | Self::Figure(_) => self.is_constant(),
        }
    }
}

impl Function {
    fn has_terms(&self) -> bool {
        self.roles.iter().any(|role| matches!(role, Role::Statistic { .. }))
    }

    fn terms(&self, units: &Units<'_>) -> Vec<Term> {
        let mut terms: Vec<Term> = Vec::new();
        for (place, role) in self.roles.iter().enumerate() {
            let Role::Statistic { statistic, takes_next } = role else { continue };
            let inside: &[f64] = &units.variables[2 * place + 1];
            let members: Vec<u32> = (0..inside.len() as u32).filter(|&unit| inside[unit as usize] == 1.0).collect();
            let part: Units<'_> = units.part(&members, &[2 * place, 2 * place + 2][..1 + usize::from(*takes_next)]);
            let found: Linearised<'_> = match statistic.influence(&part, 0) {
                Sensitivity::Smooth(found) => found,
                Sensitivity::AtShare(share, distribution) => {
                    let bracket = distribution.bracket(share);
                    let derivatives: Vec<f64> = bracket.derivatives(&part.variables[0], &part.weights);
                    Linearised::of_derivatives(bracket.value, derivatives, &part)
                }
            };
            let mut derivatives: Vec<f64> = vec![0.0; inside.len()];
            for ((&unit, influence), weight) in members.iter().zip(&found.influence).zip(&*part.weights) {
                derivatives[unit as usize] = if *weight == 0.0 { 0.0 } else { influence / weight };
            }
            let has_lone_part: bool = found.has_lone_part || members.len() == 1;
            terms.push(Term {
                place,
                value: found.value,
                derivatives,
                along_medians: found.along_medians,
                has_lone_part,
            });
        }
        terms
    }
}

/// What the expression is evaluated at: the total of each variable, with a term's value in the place of its total.
fn operands(units: &Units<'_>, terms: &[Term]) -> Vec<f64> {
    let mut all: Vec<f64> = units.variables.iter().map(|values| sum(units.weighted(|unit| values[unit]))).collect();
    for term in terms {
        all[2 * term.place] = term.value;
    }
    all
}

impl Statistic for Function {
    fn value(&self, units: &Units<'_>) -> Vec<f64> {
        self.at_totals(units, &operands(units, &self.terms(units)))
    }

    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        let terms: Vec<Term> = self.terms(units);
        let operands: Vec<f64> = operands(units, &terms);
        let gradient: Vec<f64> = self.expression.gradient(&operands);
        let (mut derivatives, mut sizes) = (vec![0.0; units.weights.len()], vec![0.0; units.weights.len()]);
        let mut means: Vec<InnerMean<'u>> = Vec::new();
        for ((summary, slopes), role) in units.variables.chunks(2).zip(gradient.chunks(2)).zip(&self.roles) {
            for unit in (0..derivatives.len()).filter(|_| matches!(role, Role::Total | Role::Mean)) {
                let terms: [f64; 2] = [slopes[0] * summary[0][unit], slopes[1] * summary[1][unit]];
                derivatives[unit] += terms[0] + terms[1];
                sizes[unit] += terms[0].abs() + terms[1].abs();
            }
            means.extend(matches!(role, Role::Mean).then_some(InnerMean { values: &summary[0], inside: &summary[1] }));
        }
        let mut along_medians: Vec<f64> = Vec::new();
        for term in &terms {
            let slope: f64 = gradient[2 * term.place];
            derivatives.iter_mut().zip(&term.derivatives).for_each(|(all, own)| *all += slope * own);
            along_medians.resize(along_medians.len().max(term.along_medians.len()), 0.0);
            along_medians.iter_mut().zip(&term.along_medians).for_each(|(all, own)| *all += slope * own);
        }
        let plain = Linearised::of_derivatives(self.expression.value(&operands), derivatives, units);
        Sensitivity::Smooth(Linearised {
            is_quotient: !self.expression.is_linear(),
            sizes: if terms.is_empty() { sizes } else { Vec::new() }.into(),
            means,
            along_medians,
            has_lone_part: terms.iter().any(|term| term.has_lone_part),
            ..plain
        })
    }

    fn is_smooth(&self) -> bool {
        self.roles.iter().all(|role| !matches!(role, Role::Statistic { statistic, .. } if !statistic.is_smooth()))
    }

    fn magnitudes(&self, units: &Units<'_>) -> Option<Vec<f64>> {
        if self.has_terms() {
            return None;
        }
        let mut largest = vec![0.0; units.weights.len()];
        for (values, slope) in units.variables.iter().zip(self.expression.gradient(&operands(units, &[]))) {
            largest
                .iter_mut()
                .zip(&**values)
                .for_each(|(largest, value)| *largest = (slope * value).abs().max(*largest));
        }
        Some(largest)
    }

    fn summands(&self, units: &Units<'_>) -> Vec<Summand> {
        let summed = units.variables.iter().filter(|_| !self.has_terms());
        summed.map(|values| Summand::Values(values.to_vec())).collect()
    }

    fn at_totals(&self, _: &Units<'_>, totals: &[f64]) -> Vec<f64> {
        vec![self.expression.value(totals)]
    }
}
