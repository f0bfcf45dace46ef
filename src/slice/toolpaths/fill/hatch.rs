//! Cuts a family of parallel lines to an area.

use glam::DVec2;

use crate::geometry::{Region, path};

/// A shorter line only grazes a corner.
const SHORTEST_LINE_MM: f64 = 1e-3;

/// Where a line ends on the edge of its area.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub at: DVec2,
    pub ring: u32,
    pub edge: u32,
}

/// A piece of a pattern, from edge to edge of an area.
#[derive(Clone, Debug)]
pub struct Line {
    pub ends: [End; 2],
    /// The corners between the ends; none in a straight line.
    pub bends: Vec<DVec2>,
    /// Which of the parallel lines it is a piece of.
    pub row: i64,
}

impl Line {
    pub fn span_mm(&self) -> f64 {
        self.ends[0].at.distance(self.ends[1].at)
    }
}

/// Lines at `shift_mm` plus any multiple of `pitch_mm` from the origin, by row and then along it.
pub fn hatch(area: &Region, angle_rad: f64, pitch_mm: f64, shift_mm: f64) -> Vec<Line> {
    let along = DVec2::from_angle(angle_rad);
    let in_rows = |point: DVec2| (along.perp_dot(point) - shift_mm) / pitch_mm;
    let mut hits: Vec<(i64, f64, End)> = Vec::new();
    for (ring, points) in (0..).zip(area.rings()) {
        for (edge, (from, to)) in (0..).zip(path::ring_edges(points)) {
            let (from_row, to_row) = (in_rows(from), in_rows(to));
            for row in ceiling(from_row.min(to_row))..ceiling(from_row.max(to_row)) {
                let at = from + (to - from) * ((row as f64 - from_row) / (to_row - from_row));
                hits.push((row, along.dot(at), End { at, ring, edge }));
            }
        }
    }
    hits.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let line = |[from, to]: &[(i64, f64, End); 2]| Line { ends: [from.2, to.2], bends: Vec::new(), row: from.0 };
    hits.as_chunks().0.iter().map(line).filter(|line| line.span_mm() > SHORTEST_LINE_MM).collect()
}

/// `f64::ceil` is a library call on the baseline x86-64, and this loop is hot.
fn ceiling(value: f64) -> i64 {
    let whole = value as i64;
    whole + i64::from((whole as f64) < value)
}
