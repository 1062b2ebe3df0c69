//! The variances of many small domains after weighting, each in time that goes with its own elements.
//!
//! The weighting leaves a residual in every element of the sample. The variance of them all is found exactly, but for
//! rounding. Their skewness and effective degrees of freedom, which only decide warnings, are taken from the units that
//! hold the domain. A domain gets no shortcut unless the others are a small part of its variance.

use super::Estimator;
use super::levels::{Levels, Parts};
use super::quadratic::{Cohort, Gram, Quadratic};
use super::response::Response;
use super::shape::Shape;
use crate::sampling::sample::Entry;
use crate::sampling::weighting::{Fitted, Layer, Weighted, times};

/// The most that the residuals outside the domain may have of the variance. They then move its skewness by a few
/// hundredths at most, where a warning takes 0.2.
const OUTSIDE: f64 = 0.1;
/// A variance below this share of the terms that it is made of has lost too many digits.
const CANCELLED: f64 = 1e-4;
/// A domain costs the square of the coefficients. That may be this many times the elements, up to a bound.
const SQUARE_PER_ELEMENT: usize = 20;
const MOST_COEFFICIENTS: usize = 2_500;

/// The variance of the design, or of one response.
struct Source {
    layer: Layer,
    quadratics: Vec<Quadratic>,
    gram: Gram,
}

/// What a source makes of one domain.
struct Found {
    variance: f64,
    /// That of the residuals outside the domain.
    outside: f64,
    /// The size of the terms.
    size: f64,
    /// Those of the domain's own elements.
    residuals: Vec<Entry>,
}

impl Source {
    fn new(stages: Vec<Vec<Cohort>>, fitted: &Fitted, layer: Layer, elements: usize) -> Self {
        let mut gram = Gram::new(fitted.width);
        let quadratic = |cohorts: Vec<Cohort>| Quadratic::new(cohorts, fitted, layer, elements, &mut gram);
        Self { layer, quadratics: stages.into_iter().map(quadratic).collect(), gram }
    }

    fn measure(&self, fitted: &Fitted, entries: &[Entry], coefficients: &[f64]) -> Found {
        let of_fit: f64 = self.gram.form(coefficients);
        let mut found = Found { variance: of_fit, outside: of_fit, size: of_fit.abs(), residuals: entries.to_vec() };
        // With these added, the fitted values are zero within the domain.
        let mut opposite: Vec<Entry> = Vec::with_capacity(entries.len());
        let mut row: Vec<Entry> = Vec::new();
        for (element, residual) in &mut found.residuals {
            row.clear();
            fitted.row(self.layer, *element as usize, &mut row);
            let value: f64 = times(&row, coefficients);
            *residual += value;
            opposite.push((*element, -value));
        }
        for quadratic in &self.quadratics {
            let [variance, size] = quadratic.beyond_fit(entries, coefficients);
            found.variance += variance;
            found.size += size;
            found.outside += quadratic.beyond_fit(&opposite, coefficients)[0];
        }
        found
    }
}

pub struct Shortcut {
    fitted: Fitted,
    design: Source,
    responses: Vec<Source>,
}

impl Shortcut {
    /// None unless every step and every variance formula has the form for it.
    pub fn new(estimator: &Estimator<'_>, levels: &Levels<'_>, weighted: &Weighted) -> Option<Self> {
        let elements: usize = weighted.weights.len();
        let stages = estimator.stages.iter().zip(&estimator.sample.stages);
        let stages: Vec<Vec<Cohort>> = stages.map(|(blocks, drawn)| blocks.squares(drawn)).collect::<Option<_>>()?;
        let fitted: Fitted = weighted.fitted((SQUARE_PER_ELEMENT * elements).isqrt().min(MOST_COEFFICIENTS))?;
        let mut responses: Vec<Source> = Vec::new();
        for (response, layer) in levels.responses().zip(fitted.deviations()) {
            responses.push(Source::new(vec![vec![response.squares_alone(estimator)?]], &fitted, layer, elements));
        }
        Some(Self { design: Source::new(stages, &fitted, Layer::Residuals, elements), fitted, responses })
    }

    /// What [`Levels::parts`] gives for the residuals of these entries; none if the domain needs the long way.
    pub fn parts(&self, estimator: &Estimator<'_>, levels: &Levels<'_>, entries: &[Entry]) -> Option<Parts> {
        let coefficients: Vec<f64> = self.fitted.coefficients(entries);
        let measure = |source: &Source| source.measure(&self.fitted, entries, &coefficients);
        let design: Found = measure(&self.design);
        let responses: Vec<Found> = self.responses.iter().map(measure).collect();
        let is_sound = |own: &Found| own.variance >= CANCELLED * own.size && own.outside <= OUTSIDE * own.variance;
        if !(design.variance > 0.0 && is_sound(&design) && responses.iter().all(is_sound)) {
            return None;
        }
        let mut shape = Shape::default();
        for ((blocks, drawn), quadratic) in
            estimator.stages.iter().zip(&estimator.sample.stages).zip(&self.design.quadratics)
        {
            let unit = |entry: &Entry| drawn.unit_of_element[entry.0 as usize];
            let total = |own: &[Entry]| {
                let fitted: f64 = quadratic.fitted_total(own[0].0, &coefficients);
                (unit(&own[0]), fitted + own.iter().map(|entry| entry.1).sum::<f64>())
            };
            blocks.measure_among_others(entries.chunk_by(|a, b| unit(a) == unit(b)).map(total).collect(), &mut shape);
        }
        let shape: Shape = shape.with_variance(design.variance);
        let of_response =
            |(response, own): (&Response, &Found)| response.shape_among_others(estimator, &own.residuals, own.variance);
        Some(Parts { design: shape, responses: levels.responses().zip(&responses).map(of_response).collect() })
    }
}
