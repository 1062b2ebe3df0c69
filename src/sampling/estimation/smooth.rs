//! A smooth function of totals, with its exact gradient.

use crate::sampling::groups::gather;
use crate::sampling::moments::sum;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    Sqrt,
    Log,
    Exp,
    Sin,
    Cos,
}

#[derive(Clone, Debug)]
pub enum Expression {
    Constant(f64),
    /// The total of the summary at this place, and the number of units that it is over.
    Total(usize),
    Count(usize),
    Binary(Operation, Box<Expression>, Box<Expression>),
    Call(Curve, Box<Expression>),
}

/// What one total or mean is of. Both lists are 0 for a unit that its condition leaves out.
pub struct Summary {
    pub values: Vec<f64>,
    pub inside: Vec<f64>,
    pub is_mean: bool,
}

pub struct Smooth<'a> {
    pub expression: &'a Expression,
    pub summaries: Vec<Summary>,
}

/// For each summary, a figure about its total and one about its count.
type Pairs = Vec<[f64; 2]>;

impl Expression {
    fn value(&self, totals: &Pairs) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Total(place) => totals[*place][0],
            Self::Count(place) => totals[*place][1],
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

    /// Adds its own gradient, times `outer`.
    fn differentiate(&self, totals: &Pairs, outer: f64, gradient: &mut Pairs) {
        match self {
            Self::Constant(_) => {}
            Self::Total(place) => gradient[*place][0] += outer,
            Self::Count(place) => gradient[*place][1] += outer,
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

    pub fn is_constant(&self) -> bool {
        match self {
            Self::Constant(_) => true,
            Self::Total(_) | Self::Count(_) => false,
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
            Self::Binary(Operation::Power, ..) | Self::Call(..) => self.is_constant(),
        }
    }
}

impl Smooth<'_> {
    /// The same for a sample of its units.
    pub fn at(&self, units: &[u32]) -> Self {
        let taken =
            |own: &Summary| Summary { values: gather(&own.values, units), inside: gather(&own.inside, units), ..*own };
        Self { expression: self.expression, summaries: self.summaries.iter().map(taken).collect() }
    }

    fn totals(&self, units: &[u32], weight: &impl Fn(usize) -> f64) -> Pairs {
        let total = |column: &Vec<f64>| sum(units.iter().map(|&unit| weight(unit as usize) * column[unit as usize]));
        self.summaries.iter().map(|own| [&own.values, &own.inside].map(total)).collect()
    }

    /// The fewest of these units that one of its means is over; none if it has no mean.
    pub fn fewest(&self, units: &[u32]) -> Option<usize> {
        let count = |own: &Summary| units.iter().filter(|&&unit| own.inside[unit as usize] == 1.0).count();
        self.summaries.iter().filter(|own| own.is_mean).map(count).min()
    }

    /// NaN where it is undefined.
    pub fn value(&self, units: &[u32], weight: impl Fn(usize) -> f64) -> f64 {
        self.expression.value(&self.totals(units, &weight))
    }

    /// From the total and the count of each summary.
    pub(super) fn value_at(&self, totals: &Vec<[f64; 2]>) -> f64 {
        self.expression.value(totals)
    }

    /// Writes the linearised value of each of the units, and the size of the terms that make it up.
    pub fn linearise(&self, units: &[u32], weight: impl Fn(usize) -> f64, values: &mut [f64], sizes: &mut [f64]) {
        let mut gradient: Pairs = vec![[0.0; 2]; self.summaries.len()];
        self.expression.differentiate(&self.totals(units, &weight), 1.0, &mut gradient);
        for unit in units.iter().map(|&unit| unit as usize) {
            for (own, [of_total, of_count]) in self.summaries.iter().zip(&gradient) {
                let terms = [of_total * own.values[unit], of_count * own.inside[unit]];
                values[unit] += terms[0] + terms[1];
                sizes[unit] += terms[0].abs() + terms[1].abs();
            }
        }
    }
}
