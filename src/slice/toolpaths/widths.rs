//! Fits wall loops to the room that they have. Where two sides of a loop run close, each takes half of what lies between.

use glam::DVec2;

use super::walls::NARROWEST_GAP_LANE;
use crate::geometry::{EdgeGrid, Region, path};
use crate::slice::{Bead, Role, Stroke};

/// The room is measured this often along a loop, in line spacings.
const PROBE_EVERY: f64 = 2.5;
/// Lanes that differ by less than this share of the spacing count as equal.
const LANE_STEP: f64 = 0.04;
/// Two sides face each other if their directions' cosine is below this.
const FACING_COS: f64 = -0.8;
/// A probe starts this far inside, so that it does not find its own edge.
const OFF_EDGE_MM: f64 = 1e-3;

/// A straight stretch of a loop with one lane.
#[derive(Clone, Copy)]
struct Stretch {
    from: DVec2,
    inward: DVec2,
    lane_mm: f64,
}

/// `middles` are the loops at the usual width.
pub fn fitted_loops(middles: &Region, role: Role, bead: Bead) -> Vec<Stroke> {
    let grid = EdgeGrid::new(middles);
    let spacing_mm = bead.spacing_mm;
    let fit = |ring: &Vec<DVec2>| {
        let stretches = fill_junctions(&measure(ring, &grid, spacing_mm), &grid, spacing_mm);
        let mut before = &stretches[stretches.len() - 1];
        let mut points = Vec::with_capacity(stretches.len() + 1);
        for after in stretches.iter().chain(stretches.first()) {
            // The bead's outer flank stays where it was, so its middle moves by half the change.
            let shift = |stretch: &Stretch| stretch.inward * (stretch.lane_mm - spacing_mm) / 2.0;
            let at = after.from + (shift(before) + shift(after)) / (1.0 + before.inward.dot(after.inward)).max(1.0);
            points.push(bead.point(at, before.lane_mm));
            before = after;
        }
        Stroke { role, closed: true, points }
    };
    // A loop shorter than this is a blob.
    let is_speck = |ring: &Vec<DVec2>| path::ring_edges(ring).map(|(a, b)| a.distance(b)).sum::<f64>() < spacing_mm;
    middles.rings().iter().filter(|ring| !is_speck(ring)).map(fit).collect()
}

fn measure(ring: &[DVec2], grid: &EdgeGrid, spacing_mm: f64) -> Vec<Stretch> {
    let reach_mm = spacing_mm * (1.0 + NARROWEST_GAP_LANE);
    let mut stretches: Vec<Stretch> = Vec::with_capacity(ring.len());
    for (from, to) in path::ring_edges(ring) {
        let length_mm = from.distance(to);
        let along = (to - from) / length_mm;
        let inward = along.perp();
        let count = (length_mm / (PROBE_EVERY * spacing_mm)) as usize + 1;
        let step = (to - from) / count as f64;
        // The lane at the start of the last stretch, and the sum and number of its probes.
        let mut open = (f64::INFINITY, 0.0, 0.0);
        for index in 0..count {
            let start = from + step * index as f64;
            let probe = start + step / 2.0;
            let facing = grid.first_crossing(probe + inward * OFF_EDGE_MM, probe + inward * reach_mm);
            let facing = facing.filter(|hit| (hit.edge.to - hit.edge.from).normalize().dot(along) < FACING_COS);
            let lane_mm = facing.map_or(spacing_mm, |hit| spacing_mm.midpoint(hit.at.distance(probe)));
            if (lane_mm - open.0).abs() > LANE_STEP * spacing_mm {
                stretches.push(Stretch { from: start, inward, lane_mm });
                open = (lane_mm, lane_mm, 1.0);
            } else if let Some(last) = stretches.last_mut() {
                open = (open.0, open.1 + lane_mm, open.2 + 1.0);
                last.lane_mm = open.1 / open.2;
            }
        }
    }
    stretches
}

/// Where thin walls meet, their loops turn away from the middle and would leave a pinhole there.
fn fill_junctions(stretches: &[Stretch], grid: &EdgeGrid, spacing_mm: f64) -> Vec<Stretch> {
    let mut filled = Vec::with_capacity(stretches.len());
    for (index, &after) in stretches.iter().enumerate() {
        let [before, next] = [index + stretches.len() - 1, index + 1].map(|index| stretches[index % stretches.len()]);
        let corner = after.from;
        let is_inner_corner = before.inward.perp_dot(after.inward) < -0.7
            && corner.distance(before.from).min(corner.distance(next.from)) > 2.0 * spacing_mm
            && before.lane_mm.min(after.lane_mm) > spacing_mm;
        let across = (before.inward + after.inward).normalize_or_zero();
        let probe = || grid.first_crossing(corner + across * OFF_EDGE_MM, corner + across * 2.2 * spacing_mm);
        match is_inner_corner.then(probe).flatten() {
            Some(hit) => {
                let lane_mm = spacing_mm.midpoint(hit.at.distance(corner)).max(after.lane_mm);
                filled.push(Stretch { from: corner.move_towards(before.from, 0.4 * spacing_mm), lane_mm, ..before });
                filled.push(Stretch { lane_mm, ..after });
                filled.push(Stretch { from: corner.move_towards(next.from, 0.4 * spacing_mm), ..after });
            }
            None => filled.push(after),
        }
    }
    filled
}
