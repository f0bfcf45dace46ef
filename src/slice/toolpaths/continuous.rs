//! Splices a region's strokes into one, so that a paste starts and stops only once.
//!
//! A loop can be entered anywhere and left at the same place, so the stroke beside it steps over, runs it, and steps back.

use std::collections::VecDeque;

use glam::DVec2;

use crate::geometry::{Edge, EdgeGrid, Rect, Region, path};
use crate::slice::{Bead, Point, Run, Stroke};

/// Strokes this near can be spliced, in line spacings.
const REACH: f64 = 2.2;
/// An open stroke up to this long, in line spacings, is run out and back. A longer one costs a stop instead.
const LONGEST_DETOUR: f64 = 25.0;
/// The lane of a step or a way back, in line spacings. The place is full already, but the flow must not break.
const DRY_LANE: f64 = 0.05;

/// A place on a stroke: on the bead that leaves point `index`.
#[derive(Clone, Copy)]
struct StrokePlace {
    stroke: usize,
    index: usize,
    at: DVec2,
}

/// As few strokes as the shape allows, which together hold every bead.
pub fn splice(mut strokes: Vec<Stroke>, island: &Region, bead: Bead) -> Vec<Run> {
    strokes.retain(|stroke| stroke.points.len() > 1);
    let lengths: Vec<f64> = strokes.iter().map(Stroke::length_mm).collect();
    let mut open: Vec<usize> = (0..strokes.len()).filter(|&index| !strokes[index].closed).collect();
    open.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    let long_count =
        open.iter().filter(|&&index| lengths[index] > LONGEST_DETOUR * bead.spacing_mm).count().max(1).min(open.len());

    let contacts = contacts(&strokes, island, bead);
    let mut branches: Vec<Vec<(StrokePlace, StrokePlace)>> = vec![Vec::new(); strokes.len()];
    let mut reached = vec![false; strokes.len()];
    let mut roots: Vec<usize> = Vec::new();
    for seeds in std::iter::once(open[..long_count].to_vec()).chain((0..strokes.len()).map(|index| vec![index])) {
        let mut waiting: VecDeque<usize> =
            seeds.into_iter().filter(|&seed| !std::mem::replace(&mut reached[seed], true)).collect();
        roots.extend(&waiting);
        while let Some(stroke) = waiting.pop_front() {
            for &(from, to) in &contacts[stroke] {
                if !std::mem::replace(&mut reached[to.stroke], true) {
                    branches[stroke].push((from, to));
                    waiting.push_back(to.stroke);
                }
            }
        }
    }
    let role = strokes.first().map(|stroke| stroke.role);
    let whole = |root: usize| {
        let points = flatten(&strokes, &branches, root, bead);
        vec![Stroke { role: role.unwrap_or(strokes[root].role), closed: strokes[root].closed, points }]
    };
    roots.into_iter().map(whole).collect()
}

/// For each stroke, the shortest step to every stroke beside it.
fn contacts(strokes: &[Stroke], island: &Region, bead: Bead) -> Vec<Vec<(StrokePlace, StrokePlace)>> {
    let edges = (0..).zip(strokes).flat_map(|(ring, stroke)| {
        (0..).zip(stroke.beads()).map(move |(index, (from, to))| Edge { from: from.flat(), to: to.flat(), ring, index })
    });
    let (grid, outline) = (EdgeGrid::from_edges(edges.collect()), EdgeGrid::new(island));
    let reach_mm = REACH * bead.spacing_mm;
    let mut contacts: Vec<Vec<(StrokePlace, StrokePlace)>> = vec![Vec::new(); strokes.len()];
    for (stroke, own) in strokes.iter().enumerate() {
        for (index, point) in own.points.iter().enumerate() {
            let from = StrokePlace { stroke, index: index.min(own.points.len() - 2), at: point.flat() };
            for edge in grid.edges_near(Rect::around(from.at, reach_mm)).filter(|edge| edge.ring as usize != stroke) {
                let at = edge.from.lerp(edge.to, path::nearest_share(edge.from, edge.to, from.at));
                let to = StrokePlace { stroke: edge.ring as usize, index: edge.index as usize, at };
                let known = contacts[stroke].iter().find(|(_, known)| known.stroke == to.stroke);
                let best_mm = known.map_or(reach_mm, |(a, b)| a.at.distance(b.at) - 0.01);
                if from.at.distance(at) < best_mm && outline.first_crossing(from.at, at).is_none() {
                    for (from, to) in [(from, to), (to, from)] {
                        contacts[from.stroke].retain(|(_, known)| known.stroke != to.stroke);
                        contacts[from.stroke].push((from, to));
                    }
                }
            }
        }
    }
    contacts
}

/// What a spliced stroke passes through next.
enum Waypoint {
    Point(Point),
    /// The whole of a branch, from and back to this place.
    Branch(StrokePlace),
}

fn flatten(strokes: &[Stroke], branches: &[Vec<(StrokePlace, StrokePlace)>], root: usize, bead: Bead) -> Vec<Point> {
    // Loops nest thousands deep in a large area, so this keeps its own stack.
    let mut stack = waypoints(&strokes[root], &branches[root], None, bead);
    stack.reverse();
    let mut points: Vec<Point> = Vec::new();
    while let Some(waypoint) = stack.pop() {
        match waypoint {
            Waypoint::Point(point) if points.last().is_some_and(|last| last.at == point.at) => {}
            Waypoint::Point(point) => points.push(point),
            Waypoint::Branch(entry) => stack.extend(
                waypoints(&strokes[entry.stroke], &branches[entry.stroke], Some(entry), bead).into_iter().rev(),
            ),
        }
    }
    points
}

/// One stroke with its branches. With an `entry`, it starts and ends there.
fn waypoints(
    stroke: &Stroke,
    branches: &[(StrokePlace, StrokePlace)],
    entry: Option<StrokePlace>,
    bead: Bead,
) -> Vec<Waypoint> {
    let dry = |at: DVec2| Waypoint::Point(bead.point(at, DRY_LANE * bead.spacing_mm));
    let mut waypoints = vec![Waypoint::Point(stroke.first())];
    let mut entry_waypoint = 0;
    for (index, (from, to)) in stroke.beads().enumerate() {
        let mut stops: Vec<(StrokePlace, Option<StrokePlace>)> =
            branches.iter().map(|&(at, branch)| (at, Some(branch))).collect();
        stops.extend(entry.map(|entry| (entry, None)));
        stops.retain(|(place, _)| place.index == index);
        stops.sort_by(|a, b| a.0.at.distance(from.flat()).total_cmp(&b.0.at.distance(from.flat())));
        for (place, branch) in stops {
            waypoints.push(Waypoint::Point(to.moved_to(place.at)));
            match branch {
                Some(branch) => waypoints.extend([dry(branch.at), Waypoint::Branch(branch), dry(place.at)]),
                None => entry_waypoint = waypoints.len(),
            }
        }
        waypoints.push(Waypoint::Point(to));
    }
    if entry.is_some() {
        if !stroke.closed {
            waypoints.extend(stroke.points.iter().rev().map(|point| dry(point.flat())));
        }
        waypoints.rotate_left(entry_waypoint);
    }
    waypoints
}
