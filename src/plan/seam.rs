//! Chooses where a loop starts.

use glam::DVec2;

use crate::geometry::{Rect, path};
use crate::settings::Seam;
use crate::slice::Stroke;

/// A corner hides a seam if it turns by more than this cosine (about 35°).
const CORNER_COS: f64 = 0.82;
/// Outweighs any squared distance on a bed.
const OVERHANG_COST_MM2: f64 = 1e6;

/// A place on a closed stroke: on the bead that leaves point `index`.
#[derive(Clone, Copy, Debug)]
pub struct SeamPoint {
    pub index: usize,
    pub at: DVec2,
}

/// The start that a rule fixes. None where it depends on where the head comes from.
pub fn fixed(stroke: &Stroke, seam: Seam, layer: usize) -> Option<SeamPoint> {
    match seam {
        Seam::Nearest => None,
        Seam::Aligned => Some(hidden_corner(stroke).unwrap_or_else(|| rear(stroke))),
        Seam::Rear => Some(rear(stroke)),
        // Steps of the golden ratio never come back to one place.
        Seam::Scattered => Some(along(stroke, (layer as f64 * 0.618_033_988_749_895).fract() * stroke.length_mm())),
    }
}

/// The nearest place that rests on the layer below.
pub fn nearest(stroke: &Stroke, to: DVec2) -> SeamPoint {
    let mut best = (f64::INFINITY, SeamPoint { index: 0, at: stroke.first().flat() });
    for (index, (from, end)) in stroke.beads().enumerate() {
        let at = from.flat().lerp(end.flat(), path::nearest_share(from.flat(), end.flat(), to));
        let cost = at.distance_squared(to) + if end.overhangs { OVERHANG_COST_MM2 } else { 0.0 };
        if cost < best.0 {
            best = (cost, SeamPoint { index, at });
        }
    }
    snapped(stroke, best.1)
}

/// A start right beside a corner moves onto it, and leaves no tiny segment.
fn snapped(stroke: &Stroke, start: SeamPoint) -> SeamPoint {
    let corner = [start.index, start.index + 1]
        .map(|index| stroke.points[index].flat())
        .into_iter()
        .find(|corner| corner.distance(start.at) < 0.2);
    SeamPoint { at: corner.unwrap_or(start.at), ..start }
}

fn bounds(stroke: &Stroke) -> Rect {
    stroke.points.iter().map(|point| point.flat()).collect()
}

/// An inner corner if there is one, else an outer one; among those, the one furthest to the rear left.
fn hidden_corner(stroke: &Stroke) -> Option<SeamPoint> {
    let points = &stroke.points;
    let mut before = (stroke.last().flat() - points[points.len() - 2].flat()).normalize_or_zero();
    let mut best: Option<(f64, SeamPoint)> = None;
    for (index, (from, to)) in stroke.beads().enumerate() {
        let after = (to.flat() - from.flat()).normalize_or_zero();
        if before.dot(after) < CORNER_COS && !from.overhangs && !to.overhangs {
            // The part lies to the left, so a right turn is an inner corner.
            let score = from.flat().dot(DVec2::new(-0.3, 1.0)) + if before.perp_dot(after) < 0.0 { 10.0 } else { 0.0 };
            if best.is_none_or(|(least, _)| score > least) {
                best = Some((score, SeamPoint { index, at: from.flat() }));
            }
        }
        before = after;
    }
    best.map(|(_, start)| start)
}

/// The rearmost place. Seen from far behind the loop's middle, it stays put as the loop's corners shift.
fn rear(stroke: &Stroke) -> SeamPoint {
    let bounds = bounds(stroke);
    nearest(stroke, DVec2::new(bounds.center().x, bounds.max.y + bounds.size().max_element()))
}

fn along(stroke: &Stroke, mut left_mm: f64) -> SeamPoint {
    for (index, (from, to)) in stroke.beads().enumerate() {
        let length_mm = from.flat().distance(to.flat());
        if left_mm <= length_mm && !to.overhangs {
            return snapped(stroke, SeamPoint { index, at: from.flat().move_towards(to.flat(), left_mm.max(0.0)) });
        }
        left_mm -= length_mm;
    }
    nearest(stroke, stroke.first().flat())
}
