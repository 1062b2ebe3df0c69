//! A spatial sample as a picture: the frame as dots on a coarse grid, and each sampled and reserve site in its place.

use indexmap::IndexSet;

use super::markup;
use super::numbers::{general, whole};
use crate::steps::Sites;

/// The greatest width and height of the frame within the picture, and the margin around it.
const SIZE: [f64; 2] = [640.0, 440.0];
const MARGIN: f64 = 10.0;
const DOT_STEP: f64 = 4.0;

/// The least and the greatest value on each axis.
fn extent(points: &[[f64; 2]]) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| {
        points.iter().fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point[axis]), high.max(point[axis])])
    })
}

pub fn figure(sites: &Sites) -> String {
    let [[west, east], [south, north]] = extent(&sites.frame);
    let scale: f64 = (SIZE[0] / (east - west)).min(SIZE[1] / (north - south));
    if !scale.is_normal() {
        return String::new();
    }
    let left: f64 = MARGIN + (SIZE[0] - scale * (east - west)) / 2.0;
    let place = |&[x, y]: &[f64; 2]| [left + scale * (x - west), MARGIN + scale * (north - y)];
    let path = |class: &str, points: &[[f64; 2]], step: f64| {
        let cells: IndexSet<[u32; 2]> =
            points.iter().map(|point| place(point).map(|coordinate| (coordinate / step).round() as u32)).collect();
        let dots: String =
            cells.iter().map(|&[x, y]| format!("M{} {}h0", f64::from(x) * step, f64::from(y) * step)).collect();
        format!("<path class=\"{class}\" d=\"{dots}\"/>")
    };
    let shapes = path("units", &sites.frame, DOT_STEP)
        + &path("reserves", &sites.reserves, 1.0)
        + &path("hollows", &sites.reserves, 1.0)
        + &path("sites", &sites.sample, 1.0);
    let [sampled, reserves] = [sites.sample.len(), sites.reserves.len()].map(whole);
    let mut caption =
        format!("Grey dots show where the frame's units lie, and filled circles the {sampled} sampled ones");
    if !sites.reserves.is_empty() {
        caption += &format!(". Rings are the {reserves} reserves that have not been used");
    }
    let [across, up]: &[String; 2] = &sites.names;
    if sites.is_lonlat {
        caption += ". The map keeps areas, and north is up at its centre.";
    } else {
        let [west, east, south, north] = [west, east, south, north].map(general);
        caption += &format!(". Across is {across}, from {west} to {east}, and up is {up}, from {south} to {north}.");
    }
    let [width, height]: [f64; 2] = [SIZE[0], scale * (north - south)].map(|side| (side + 2.0 * MARGIN).ceil());
    let picture = format!(
        "<svg class=\"map\" role=\"img\" aria-label=\"A map of the sample\" viewBox=\"0 0 {width} {height}\">{shapes}</svg>"
    );
    markup::figure(&picture, &caption)
}
