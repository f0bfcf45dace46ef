//! Lays a scaffold's struts in as few strokes as its lattice allows.

use glam::DVec2;

use super::{continuous, walls};
use crate::geometry::{DisjointSets, Edge, EdgeGrid, Rect, Region};
use crate::slice::{Bead, Point, RegionSettings, Run, Stroke};

/// Ends this near are joined, in line spacings.
const JOIN_REACH: f64 = 1.1;

/// Loops around the pores and lines between those, down to the last gap, in as few strokes as they allow.
pub fn struts(island: &Region, settings: &RegionSettings, bead: Bead) -> Vec<Run> {
    let strokes = walls::peel(island, settings, bead, usize::MAX, true).into_strokes().collect();
    let mut runs = continuous::splice(chained(strokes, bead), island, bead);
    // Lines overlap at every node and tight corner, and a lattice has little else. All give up a like share for that.
    let laid_mm3: f64 = runs.iter().flatten().map(Stroke::volume_mm3).sum();
    let share = (island.area_mm2() * bead.height_mm / laid_mm3).clamp(0.85, 1.1);
    for point in runs.iter_mut().flatten().flat_map(|stroke| &mut stroke.points) {
        point.width_mm += ((share - 1.0) * point.area_mm2() / bead.height_mm) as f32;
    }
    runs
}

/// Joins the open strokes that meet at a lattice's nodes, the straightest first, so that they run across it.
fn chained(strokes: Vec<Stroke>, bead: Bead) -> Vec<Stroke> {
    let (open, mut chains): (Vec<_>, Vec<_>) =
        strokes.into_iter().partition(|stroke| !stroke.closed && stroke.points.len() > 1);
    // End `2 n` is the first point of stroke `n`, and `2 n + 1` its last.
    let place = |end: usize| if end.is_multiple_of(2) { open[end / 2].first() } else { open[end / 2].last() }.flat();
    let outward = |end: usize| (place(end) - place(end ^ 1)).normalize_or_zero();
    let ends = (0..2 * open.len()).map(|end| Edge { from: place(end), to: place(end), ring: end as u32, index: 0 });
    let (grid, reach_mm) = (EdgeGrid::from_edges(ends.collect()), JOIN_REACH * bead.spacing_mm);
    let mut meetings: Vec<(f64, usize, usize)> = Vec::new();
    for end in 0..2 * open.len() {
        let near = grid.edges_near(Rect::around(place(end), reach_mm)).map(|edge| edge.ring as usize);
        for other in near.filter(|&other| other > end && place(other).distance(place(end)) < reach_mm) {
            // Among equal turns one direction is preferred, so that the choices add up to rows.
            let heading = (outward(end) - outward(other)).normalize_or_zero();
            meetings.push((
                outward(end).dot(outward(other)) + 0.3 * heading.perp_dot(DVec2::new(0.97, 0.24)).abs(),
                end,
                other,
            ));
        }
    }
    meetings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut partners, mut joined) = (vec![None; 2 * open.len()], DisjointSets::new(open.len()));
    for (_, end, other) in meetings {
        if partners[end].or(partners[other]).is_none() && joined.find(end / 2) != joined.find(other / 2) {
            (partners[end], partners[other]) = (Some(other), Some(end));
            joined.join(end / 2, other / 2);
        }
    }
    let mut taken = vec![false; open.len()];
    for start in (0..partners.len()).filter(|&end| partners[end].is_none()) {
        let mut points: Vec<Point> = Vec::new();
        let parts = std::iter::successors(Some(start), |&end| partners[end ^ 1]);
        for end in parts.take_while(|&end| !std::mem::replace(&mut taken[end / 2], true)) {
            let mut own = if end.is_multiple_of(2) { open[end / 2].points.clone() } else { open[end / 2].reversed() };
            // The node is full already.
            own[0] =
                bead.point(own[0].flat(), if points.is_empty() { bead.spacing_mm } else { 0.05 * bead.spacing_mm });
            points.extend(own);
        }
        points.dedup_by(|next, kept| next.at == kept.at);
        if !points.is_empty() {
            chains.push(Stroke { role: open[start / 2].role, closed: false, points });
        }
    }
    chains
}
