//! The histograms of the report, as SVG.

use plotters::prelude::*;

use super::histogram::Histogram;
use super::numbers::{general, whole};

const BAR: RGBColor = RGBColor(0x4C, 0x78, 0xA8);
const BOUNDARY: RGBColor = RGBColor(0xC2, 0x41, 0x0C);
const GRID: RGBColor = RGBColor(0xE5, 0xE7, 0xEB);

/// Draws a histogram. The SVG holds only numbers, and no text from the plan or its data.
pub fn histogram(histogram: &Histogram, height: u32) -> Option<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (760, height)).into_drawing_area();
        let [low, high] = histogram.range;
        let top = *histogram.counts.iter().max()? as f64 * 1.05 + 4.0;
        // The axis needs room for its ticks. On a logarithmic axis they stand at powers of ten.
        Some(high - low).filter(|width| width.is_finite() && *width > 1e-9 * high.abs().max(1e-100))?;
        let ticks = if histogram.is_logarithmic { ((high - low) as usize + 1).clamp(2, 8) } else { 8 };
        let mut chart = ChartBuilder::on(&area)
            .margin(8)
            .margin_right(40)
            .x_label_area_size(24)
            .y_label_area_size(64)
            .build_cartesian_2d(low..high, 0.0..top)
            .ok()?;
        let (across, up) = (|place: &f64| general(histogram.unscaled(*place)), |count: &f64| whole(*count as usize));
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh().max_light_lines(1).light_line_style(TRANSPARENT).bold_line_style(GRID);
        mesh.label_style(("sans-serif", 15)).x_labels(ticks).y_labels(5);
        mesh.x_label_formatter(&across).y_label_formatter(&up).draw().ok()?;
        let bar = |(bin, &count): (usize, &usize)| {
            let [left, right] = [0.04, 0.96].map(|part| histogram.edge(bin as f64 + part));
            Rectangle::new([(left, 0.0), (right, count as f64)], BAR.filled())
        };
        chart.draw_series(histogram.counts.iter().enumerate().map(bar)).ok()?;
        let line = |&value: &f64| {
            PathElement::new([0.0, top].map(|count| (histogram.scaled(value), count)), BOUNDARY.stroke_width(2))
        };
        chart.draw_series(histogram.boundaries.iter().map(line)).ok()?;
    }
    Some(svg.replace(" xmlns=\"http://www.w3.org/2000/svg\"", " role=\"img\" aria-label=\"A histogram\""))
}
