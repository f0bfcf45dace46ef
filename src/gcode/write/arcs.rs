//! Finds runs of short moves that one arc can replace.

use glam::{DVec2, DVec3};

use crate::plan::Action;

/// How far an arc may stray from the corners that it replaces; from the edges between them, twice that.
const TOLERANCE_MM: f64 = 0.015;
const FEWEST_MOVES: usize = 3;
const MOST_MOVES: usize = 64;
const RADII_MM: std::ops::Range<f64> = 0.5..500.0;

pub struct Arc {
    /// How many actions it replaces.
    pub count: usize,
    pub to: DVec3,
    pub center: DVec2,
    pub is_clockwise: bool,
    pub feed_mm: f64,
}

/// The longest arc that replaces the first of `actions`. They must be level beads of one size and speed.
pub fn fit(from: DVec3, actions: &[Action]) -> Option<Arc> {
    let mut corners = vec![from.truncate()];
    let (mut best, mut total_mm, mut first) = (None, 0.0, None);
    for action in actions.iter().take(MOST_MOVES) {
        let &Action::Move { to, feed_mm, speed_mm_per_s } = action else { break };
        let per_mm = feed_mm / corners[corners.len() - 1].distance(to.truncate());
        let (first_per_mm, first_speed) = *first.get_or_insert((per_mm, speed_mm_per_s));
        if to.z != from.z
            || feed_mm <= 0.0
            || speed_mm_per_s != first_speed
            || (per_mm / first_per_mm - 1.0).abs() > 0.02
        {
            break;
        }
        corners.push(to.truncate());
        total_mm += feed_mm;
        if corners.len() > FEWEST_MOVES {
            let Some((center, is_clockwise)) = circle(&corners) else { break };
            best = Some(Arc { count: corners.len() - 1, to, center, is_clockwise, feed_mm: total_mm });
        }
    }
    best
}

fn circle(corners: &[DVec2]) -> Option<(DVec2, bool)> {
    let start = corners[0];
    let (middle, end) = (corners[corners.len() / 2] - start, corners[corners.len() - 1] - start);
    let turn = middle.perp_dot(end);
    let center = start + (middle * end.length_squared() - end * middle.length_squared()).perp() / (2.0 * turn);
    let radius_mm = center.distance(start);
    let follows = |pair: &[DVec2]| {
        (pair[0] - center).perp_dot(pair[1] - center) * turn > 0.0
            && (pair[1].distance(center) - radius_mm).abs() < TOLERANCE_MM
            && radius_mm - pair[0].midpoint(pair[1]).distance(center) < 2.0 * TOLERANCE_MM
    };
    // Near a full turn, rounding could make the firmware take the short way.
    let is_short = crate::geometry::path::length_mm(corners) < 5.0 * radius_mm;
    (RADII_MM.contains(&radius_mm) && is_short && corners.windows(2).all(follows)).then_some((center, turn < 0.0))
}
