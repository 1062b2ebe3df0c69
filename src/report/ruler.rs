//! Small pictures for the rows of a table, on one scale whose axis stands in the heading. They hold numbers alone.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::models;
use super::numbers::general;
use crate::outcome::{Estimate, Model, Target, WeightingStep};

const WIDTH: f64 = 240.0;
/// The room at each end for half a label.
const MARGIN: f64 = 22.0;
/// Weights that differ by more than this factor are shown on a logarithmic scale.
const WIDE_RANGE: f64 = 30.0;

#[derive(Default)]
pub struct Pictures {
    pub axis: String,
    /// One picture for each row. The list is empty if the table has no pictures.
    pub rows: Vec<String>,
}

struct Ruler {
    ends: [f64; 2],
    ticks: Vec<f64>,
    is_logarithmic: bool,
}

/// A tick's label, with a letter for its thousands so that it fits.
pub fn label(value: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    match units.into_iter().find(|unit| (f64::max(unit.0, 1e4)..1e15).contains(&value.abs())) {
        Some((size, letter)) => format!("{}{letter}", general(value / size)),
        None => general(value),
    }
}

impl Ruler {
    /// Returns `None` if no value is finite.
    fn new(values: impl Iterator<Item = f64> + Clone, may_be_logarithmic: bool) -> Option<Self> {
        let finite = values.filter(|value| value.is_finite());
        let (mut low, mut high) = (finite.clone().reduce(f64::min)?, finite.reduce(f64::max)?);
        if high - low <= 1e-6 * high.abs().max(low.abs()).max(1e-100) {
            (low, high) = (low - low.abs().max(1.0) / 2.0, high + high.abs().max(1.0) / 2.0);
        }
        if may_be_logarithmic && low > 0.0 && high > WIDE_RANGE * low {
            let powers = low.log10().floor() as i32..=high.log10().ceil() as i32;
            let ticks: Vec<f64> =
                powers.clone().step_by(powers.count().div_ceil(5)).map(|power| 10.0_f64.powi(power)).collect();
            return Some(Self { ends: [ticks[0], high.max(*ticks.last()?)], ticks, is_logarithmic: true });
        }
        Some(high - low).filter(|width| width.is_finite())?;
        let room = (high - low) / 12.0;
        let ends: [f64; 2] = [if low == 0.0 { low } else { low - room }, high + room];
        let keys = |most: usize| RangedCoordf64::from(ends[0]..ends[1]).key_points(most);
        let fits = |ticks: &Vec<f64>| ticks.iter().map(|&tick| label(tick).len() + 2).sum::<usize>() <= 34;
        let ticks: Vec<f64> = [6, 5, 4, 3].into_iter().map(keys).find(fits).unwrap_or_else(|| keys(2));
        Some(Self { ends, ticks, is_logarithmic: false })
    }

    /// Its ticks are powers of 2 or of 10, unless the ratios are too close to 1 for those.
    fn of_ratios(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let positive = values.filter(|&value| value > 0.0);
        let (low, high) = (positive.clone().reduce(f64::min)?, positive.clone().reduce(f64::max)?);
        if high < 4.0 * low {
            return Self::new(positive, false);
        }
        let base: f64 = if high > 64.0 * low { 10.0 } else { 2.0 };
        let powers = low.log(base).ceil() as i32..=high.log(base).floor() as i32;
        let step = powers.clone().count().div_ceil(5).max(1) as i32;
        let ticks: Vec<f64> = powers.filter(|power| power % step == 0).map(|power| base.powi(power)).collect();
        Some(Self { ends: [low, high], ticks, is_logarithmic: true })
    }

    /// An open end runs to the edge.
    fn place(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        let share = (scaled(value) - scaled(self.ends[0])) / (scaled(self.ends[1]) - scaled(self.ends[0]));
        (MARGIN + share * (WIDTH - 2.0 * MARGIN)).clamp(0.0, WIDTH)
    }

    /// Draws the `content` of each row over the ticks.
    fn pictures<T>(&self, rows: &[T], content: impl Fn(&T) -> String) -> Pictures {
        let mut ticks = format!("<svg class=\"ruler\" aria-hidden=\"true\" viewBox=\"0 0 {WIDTH} 20\">");
        ticks.extend(self.ticks.iter().map(|&tick| self.upright(if tick == 0.0 { "zero" } else { "tick" }, tick)));
        Pictures { axis: self.axis(), rows: rows.iter().map(|row| format!("{ticks}{}</svg>", content(row))).collect() }
    }

    fn upright(&self, class: &str, value: f64) -> String {
        format!("<path class=\"{class}\" d=\"M{:.1} -5v30\"/>", self.place(value))
    }

    fn axis(&self) -> String {
        let mut svg = format!("<svg class=\"ruler axis\" aria-hidden=\"true\" viewBox=\"0 0 {WIDTH} 20\">");
        for &tick in &self.ticks {
            let at: f64 = self.place(tick);
            svg += &format!("<path class=\"zero\" d=\"M{at:.1} 17v8\"/>");
            svg += &format!("<text x=\"{at:.1}\" y=\"13\">{}</text>", label(tick));
        }
        svg + "</svg>"
    }

    fn line(&self, class: &str, [from, to]: [f64; 2]) -> String {
        format!("<path class=\"{class}\" d=\"M{:.1} 10H{:.1}\"/>", self.place(from), self.place(to))
    }

    fn dot(&self, value: f64) -> String {
        format!("<circle cx=\"{:.1}\" cy=\"10\" r=\"3.5\"/>", self.place(value))
    }
}

/// Draws a dot and an interval for each estimate.
pub fn intervals(run: &[Estimate]) -> Pictures {
    let ends = |row: &Estimate| row.ci.unwrap_or([row.estimate; 2]);
    // A difference is read against zero, and a ratio against one.
    let zero = run
        .iter()
        .find(|row| row.versus.is_some() && !row.estimate.is_nan())
        .map(|row| f64::from(row.contrast.is_some()));
    let values = run.iter().flat_map(ends).chain(run.iter().map(|row| row.estimate)).chain(zero);
    let Some(ruler) = Ruler::new(values, false) else { return Pictures::default() };
    let content = |row: &Estimate| ruler.line("span", ends(row)) + &ruler.dot(row.estimate);
    ruler.pictures(run, |row| if row.estimate.is_nan() { String::new() } else { content(row) })
}

/// Draws a dot and an interval for each coefficient but the intercept, against a line where a term has no effect. Ratios
/// are on a logarithmic scale.
pub fn coefficients(model: &Model) -> Pictures {
    let mut effects: Vec<[Option<f64>; 3]> = model.coefficients.iter().map(|it| models::effect(model, it)).collect();
    effects[0] = [None; 3];
    let neutral: f64 = models::no_effect(model);
    let values = effects.iter().flatten().flatten().copied().chain([neutral]);
    let Some(ruler) = (if neutral == 0.0 { Ruler::new(values, false) } else { Ruler::of_ratios(values) }) else {
        return Pictures::default();
    };
    ruler.pictures(&effects, |&[value, low, high]| {
        let interval: Option<String> = low.zip(high).map(|ends| ruler.line("span", ends.into()));
        ruler.upright("zero", neutral)
            + &interval.unwrap_or_default()
            + &value.map(|it| ruler.dot(it)).unwrap_or_default()
    })
}

/// Draws the range, the interquartile range and the median of the weights after each step.
pub fn weights(steps: &[WeightingStep]) -> Pictures {
    let values = steps.iter().flat_map(|step| [step.min, step.max]);
    let Some(ruler) = Ruler::new(values, true) else { return Pictures::default() };
    ruler.pictures(steps, |step| {
        let [low, median, high] = step.quartiles;
        ruler.line("span", [step.min, step.max]) + &ruler.line("half", [low, high]) + &ruler.dot(median)
    })
}

/// Draws a bar for what each target achieves as a share of its goal, and a dot for what held-out units give.
pub fn targets(rows: &[Target]) -> Pictures {
    let shares = |row: &Target| [row.achieved, row.held_out].map(|figure| figure.map(|value| 100.0 * value / row.goal));
    let values = rows.iter().flat_map(shares).flatten().chain([0.0, 100.0]);
    let Some(ruler) = Ruler::new(values, false) else { return Pictures::default() };
    ruler.pictures(rows, |row| {
        let [achieved, held_out] = shares(row);
        let bar = achieved.map(|share| ruler.line(if row.met { "half" } else { "half missed" }, [0.0, share]));
        let dot = held_out.map(|share| ruler.dot(share));
        bar.unwrap_or_default() + &ruler.upright("goal", 100.0) + &dot.unwrap_or_default()
    })
}
