//! Marks the stretches of walls whose middle is over air, so that they can be slowed and cooled.

use crate::geometry::EdgeGrid;
use crate::slice::{Point, Run, Stroke};

/// Crossings nearer than this to a point do not earn a point of their own.
const SHORTEST_MM: f32 = 0.2;

/// The runs with their overhangs marked, or nothing where all rests on `below`.
pub fn marked(runs: &[Run], below: &EdgeGrid) -> Vec<Run> {
    let rests = |stroke: &Stroke| {
        below.contains(stroke.first().flat())
            && stroke.beads().all(|(from, to)| below.first_crossing(from.flat(), to.flat()).is_none())
    };
    if runs.iter().flatten().all(rests) {
        return Vec::new();
    }
    runs.iter().map(|run| run.iter().map(|stroke| mark(stroke, below)).collect()).collect()
}

fn mark(stroke: &Stroke, below: &EdgeGrid) -> Stroke {
    let mut points = vec![stroke.first()];
    for (from, to) in stroke.beads() {
        let cuts = below.crossings(from.flat(), to.flat()).into_iter().map(|crossing| to.moved_to(crossing.at));
        let mut start = from;
        for end in cuts.filter(|cut| cut.at.distance(to.at) > SHORTEST_MM).chain([to]) {
            if end == to || end.at.distance(start.at) > SHORTEST_MM {
                points.push(Point { overhangs: !below.contains(start.flat().midpoint(end.flat())), ..end });
                start = end;
            }
        }
    }
    Stroke { points, ..*stroke }
}
