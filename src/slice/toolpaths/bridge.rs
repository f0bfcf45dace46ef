//! Spans the bare part of a solid area with lines that rest on material at both ends.

use std::f64::consts::{FRAC_PI_2, PI};

use super::fill::{self, SolidFill};
use super::skin::Neighbour;
use super::walls::FILL_INSET;
use crate::geometry::{Region, path};
use crate::slice::{Bead, RegionSettings, Role, Run};

/// How far bridge lines run onto the material at their ends, in line spacings.
const ANCHOR: f64 = 3.0;
/// Directions tried at even steps, besides those of the gap's longest edges.
const EVEN_DIRECTIONS: usize = 12;
/// Keeps the mean over no lines finite.
const SEED_LENGTH_MM: f64 = 1e-9;
/// A direction with less line than this misses the gap.
const NO_LINES_MM: f64 = 1e-6;

/// The bridges of an island, and the area that they leave.
pub fn bridges(island: &Region, below: &Neighbour, settings: &RegionSettings, bead: Bead) -> (Vec<Run>, Region) {
    let spacing_mm = bead.spacing_mm;
    let bare = island.difference(below.region).keep_islands(|gap| gap.area_mm2() > 4.0 * spacing_mm * spacing_mm);
    if bare.is_empty() {
        return (Vec::new(), island.clone());
    }
    // Slivers between a bridge and the wall go to the bridge.
    let rest = island.without_grown(&bare, ANCHOR * spacing_mm).opened(2.0 * spacing_mm).intersection(island);
    let spans = island.without_grown(&rest, 2.0 * FILL_INSET * spacing_mm);
    let flow = settings.print.bridge_flow_percent / 100.0;
    let fill_span = |span: &Region| {
        let angle_rad = best_direction(&bare.intersection(span), below, bead);
        fill::solid(span, bead, SolidFill { role: Role::Bridge, angle_rad, monotonic: false, void_free: false, flow })
    };
    (spans.islands().iter().flat_map(fill_span).collect(), rest)
}

/// The direction in which the least of the gap hangs from one end, and then the spans are shortest.
fn best_direction(gap: &Region, below: &Neighbour, bead: Bead) -> f64 {
    let mut edges: Vec<_> =
        gap.rings().iter().flat_map(|ring| path::ring_edges(ring)).map(|(from, to)| to - from).collect();
    edges.sort_by(|a, b| b.length_squared().total_cmp(&a.length_squared()));
    let of_edges = edges.iter().take(3).flat_map(|edge| [edge.to_angle(), edge.to_angle() + FRAC_PI_2]);
    let even = (0..EVEN_DIRECTIONS).map(|step| PI * step as f64 / EVEN_DIRECTIONS as f64);
    let pitch_mm = (gap.area_mm2().sqrt() / 40.0).max(bead.spacing_mm);
    let cost = |angle_rad: f64| {
        let (mut cost, mut total_mm) = (0.0, SEED_LENGTH_MM);
        for line in fill::hatch(gap, angle_rad, pitch_mm, 0.0) {
            let [from, to] = line.ends.map(|end| end.at);
            let beyond = (to - from).normalize() * bead.spacing_mm;
            let loose_ends =
                [from - beyond, to + beyond].into_iter().filter(|&end| !below.grid().contains(end)).count();
            cost += line.span_mm() * (line.span_mm() + 1000.0 * loose_ends as f64);
            total_mm += line.span_mm();
        }
        if total_mm < NO_LINES_MM { f64::INFINITY } else { cost / total_mm }
    };
    of_edges
        .chain(even)
        .map(|angle_rad| (cost(angle_rad), angle_rad))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0.0, |best| best.1)
}
