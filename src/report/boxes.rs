//! Strata in two variables as a picture: the units as dots on a coarse grid, and each box shaded by its sampling fraction.

use indexmap::IndexSet;

use super::histogram::Histogram;
use super::markup::{self, escaped};
use super::numbers::whole;
use super::ruler::label;
use crate::outcome::Stratum;
use crate::steps::{BoxGroup, BoxValues};

const PANELS: usize = 8;
/// The plot's left, top, width and height within a picture.
const LEFT: f64 = 58.0;
const TOP: f64 = 22.0;
const SIZE: [f64; 2] = [350.0, 250.0];
/// Dots are this far apart, so that a picture stays small and shows no unit's values.
const DOT_STEP: f64 = 5.0;

struct Axis {
    scale: Histogram,
    length: f64,
}

impl Axis {
    /// Maps a value to the range from 0 to the axis's length. There is a small margin, and an open end runs to the edge.
    fn place(&self, value: f64) -> f64 {
        let [low, high] = self.scale.range;
        let share: f64 = if high > low { (self.scale.scaled(value) - low) / (high - low) } else { 0.5 };
        (self.length * (0.03 + 0.94 * share)).clamp(0.0, self.length)
    }

    fn ticks(&self) -> Vec<f64> {
        let [low, high] = self.scale.range.map(|end| self.scale.unscaled(end));
        let step: f64 = 10.0_f64.powf(((high - low) / 2.5).log10().floor());
        let round_steps = [1.0, 2.0, 5.0].map(|times| times * step);
        let step: f64 = round_steps.into_iter().find(|step| (high - low) / step <= 6.0).unwrap_or(10.0 * step);
        let linear = (0..8).map(|place| ((low / step).ceil() + f64::from(place)) * step);
        let powers = [0.0].into_iter().chain((-12..40).map(|power| 10.0_f64.powi(power)));
        let mut ticks: Vec<f64> = if self.scale.is_logarithmic { powers.collect() } else { linear.collect() };
        ticks.retain(|tick| (low..=high).contains(tick));
        ticks.dedup_by(|next, last| self.place(*next) - self.place(*last) < 32.0);
        ticks
    }
}

fn panel(names: &[String; 2], group: &BoxGroup, strata: &[Stratum]) -> Option<String> {
    let axis = |dimension: usize| {
        let values: Vec<f64> = group.points.iter().map(|point| point[dimension]).collect();
        Some(Axis { scale: Histogram::new(&names[dimension], &values, &[], 1)?, length: SIZE[dimension] })
    };
    let [across, up]: [Axis; 2] = [axis(0)?, axis(1)?];
    let bottom: f64 = TOP + SIZE[1];
    let mut shapes = String::new();
    let mut texts = format!("<text class=\"title\" x=\"{LEFT}\" y=\"14\">{}</text>", escaped(&group.label));
    for stratum in &strata[group.strata.clone()] {
        let ends = |dimension: usize, axis: &Axis| {
            let [low, high] = stratum.ranges.get(&names[dimension]).copied().unwrap_or_default();
            [low.map_or(0.0, |low| axis.place(low)), high.map_or(axis.length, |high| axis.place(high))]
        };
        let ([left, right], [low, high]) = (ends(0, &across), ends(1, &up));
        let [drawn, units] = [stratum.sample_size, stratum.population_size].map(|size| size.unwrap_or(0));
        let shade: f64 = 0.05 + 0.55 * (drawn as f64 / units.max(1) as f64).sqrt();
        let count = stratum.sample_size.map_or(whole(units), |drawn| format!("{}/{}", whole(drawn), whole(units)));
        let [x, y, width, height] = [LEFT + left, bottom - high, right - left, high - low];
        shapes += &format!("<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" ");
        shapes += &format!("fill-opacity=\"{shade:.2}\"><title>{}: {count}</title></rect>", escaped(&stratum.label));
        if width > 6.5 * count.len() as f64 + 4.0 && height > 14.0 {
            let (x, y) = (LEFT + left.midpoint(right), bottom - low.midpoint(high) + 4.0);
            texts += &format!("<text class=\"count\" x=\"{x:.1}\" y=\"{y:.1}\">{count}</text>");
        }
    }
    let cell = |&[x, y]: &[f64; 2]| [across.place(x), up.place(y)].map(|place| (place / DOT_STEP).round() as u32);
    let cells: IndexSet<[u32; 2]> = group.points.iter().map(cell).collect();
    let dot =
        |&[x, y]: &[u32; 2]| format!("M{} {}h0", LEFT + f64::from(x) * DOT_STEP, bottom - f64::from(y) * DOT_STEP);
    let dots: String = cells.iter().map(dot).collect();
    for tick in across.ticks() {
        texts +=
            &format!("<text x=\"{:.1}\" y=\"{}\">{}</text>", LEFT + across.place(tick), bottom + 14.0, label(tick));
    }
    for tick in up.ticks() {
        let y: f64 = bottom - up.place(tick) + 4.0;
        texts += &format!("<text class=\"up\" x=\"{}\" y=\"{y:.1}\">{}</text>", LEFT - 4.0, label(tick));
    }
    let [right, middle] = [LEFT + SIZE[0] / 2.0, TOP + SIZE[1] / 2.0];
    texts += &format!("<text x=\"{right}\" y=\"{}\">{}</text>", bottom + 30.0, escaped(&across.scale.title()));
    texts += &format!("<text transform=\"translate(11 {middle}) rotate(-90)\">{}</text>", escaped(&up.scale.title()));
    Some(format!(
        "<svg role=\"img\" aria-label=\"The strata as boxes\" viewBox=\"0 0 420 310\">{shapes}<path class=\"dots\" d=\"{dots}\"/>{texts}</svg>"
    ))
}

pub fn figure(values: &BoxValues, strata: &[Stratum]) -> String {
    let panels: String =
        values.groups.iter().take(PANELS).filter_map(|group| panel(&values.names, group, strata)).collect();
    let mut caption =
        "The strata, darker where more of their units are drawn, with n/N where it fits. Dots show where units lie."
            .to_owned();
    if values.groups.len() > PANELS {
        caption += &format!(" These are the first {PANELS} of {} groups.", whole(values.groups.len()));
    }
    markup::figure(&format!("<div class=\"boxes\">{panels}</div>"), &caption)
}
