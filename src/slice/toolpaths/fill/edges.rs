//! Closes the small voids that parallel lines leave along the edge of a solid area.

use glam::DVec2;

use crate::geometry::path;
use crate::slice::toolpaths::walls::FILL_INSET;
use crate::slice::{Bead, Role, Stroke};

/// A wedge narrower than this, in line spacings, closes by itself as the beads spread.
const NARROWEST_WEDGE: f64 = 0.18;
/// A side that strays less than this from the direction of the rows is one of them.
const ALONG_ROW_MM: f64 = 1e-4;

/// The rows of a hatch.
#[derive(Clone, Copy)]
pub struct Rows {
    pub along: DVec2,
    pub pitch_mm: f64,
    pub shift_mm: f64,
}

/// Where a link meets a line at a shallow angle, it runs on a little and turns in more squarely.
/// That fills the notch between this turn and the next.
pub fn square_turns(chain: &[DVec2], rows: Rows) -> Vec<DVec2> {
    let is_line = |side: DVec2| side.perp_dot(rows.along).abs() < ALONG_ROW_MM && side.length() > 2.0 * rows.pitch_mm;
    // The corners that replace a turn, from the link to the line.
    let squared = |turn: DVec2, link: DVec2, line: DVec2| {
        let (link, line) = (link.normalize_or_zero(), line.normalize());
        let (cos, over_mm) = (link.dot(line), 0.33 * rows.pitch_mm);
        (0.45..0.95)
            .contains(&cos)
            .then(|| [turn + link * over_mm, turn + line * (over_mm * cos + 0.45 * rows.pitch_mm)])
    };
    let mut points = vec![chain[0]];
    for &[before, turn, after] in chain.array_windows() {
        let corners = match (is_line(turn - before), is_line(after - turn)) {
            (false, true) => squared(turn, turn - before, after - turn),
            (true, false) => squared(turn, turn - after, before - turn).map(|[on_edge, on_line]| [on_line, on_edge]),
            _ => None,
        };
        points.extend_from_slice(corners.as_ref().map_or(&[turn][..], |corners| corners));
    }
    points.extend(chain.last());
    points
}

/// Thin beads for the wedges between a bare stretch of the edge and the line that runs nearly beside it.
pub fn wedges(stretch: &[DVec2], rows: Rows, bead: Bead) -> Vec<Stroke> {
    let spacing_mm = bead.spacing_mm;
    // Each piece of the stretch, moved to the middle of the void beside it, with that void's width.
    let mut pieces: Vec<([DVec2; 2], f64)> = Vec::new();
    for &[from, to] in stretch.array_windows() {
        let inward = (to - from).perp().normalize_or_zero();
        let facing = rows.along.perp_dot(inward);
        let places: Vec<DVec2> = path::subdivide(from, to, 2.0 * spacing_mm).chain([to]).collect();
        for &[start, end] in places.array_windows() {
            let row = (rows.along.perp_dot(start.midpoint(end)) - rows.shift_mm) / rows.pitch_mm;
            let to_line_mm = (-row * facing.signum()).rem_euclid(1.0) * rows.pitch_mm;
            let lane_mm = if facing.abs() > 0.9 { to_line_mm + (FILL_INSET - 0.5) * spacing_mm } else { 0.0 };
            pieces.push(([start, end].map(|at| at + inward * (lane_mm / 2.0 - FILL_INSET * spacing_mm)), lane_mm));
        }
    }
    let stroke = |run: &[([DVec2; 2], f64)]| {
        let (&([start, _], first_mm), ends) =
            (run.first()?, run.iter().map(|&([_, end], lane_mm)| bead.point(end, lane_mm)));
        let stroke = Stroke {
            role: Role::GapFill,
            closed: false,
            points: std::iter::once(bead.point(start, first_mm)).chain(ends).collect(),
        };
        (stroke.length_mm() > spacing_mm).then_some(stroke)
    };
    pieces.split(|(_, lane_mm)| *lane_mm < NARROWEST_WEDGE * spacing_mm).filter_map(stroke).collect()
}
