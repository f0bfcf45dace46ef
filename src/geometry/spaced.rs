//! Picks evenly spaced lines from a dense family of them, such as the level lines of a surface, and joins them up.

use std::collections::BTreeSet;

use glam::DVec3;

use super::PointGrid;

/// In line spacings: a line starts where it is this far from the last, and runs on until it comes this near.
const STARTS_AT: f64 = 0.94;
const ENDS_AT: f64 = 0.6;
/// In line spacings. Lines further apart are no neighbours.
const NEIGHBOURS_WITHIN: f64 = 1.6;
const LONGEST_LINK: f64 = 2.6;

/// A place of a path, with the lane that the piece leading to it fills.
#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    pub tip: DVec3,
    pub lane_mm: f64,
}

struct Line {
    path: Vec<Waypoint>,
    /// Its earlier neighbours, which must be laid first.
    below: BTreeSet<usize>,
}

pub struct Spaced {
    spacing_mm: f64,
    lines: Vec<Line>,
    laid: PointGrid,
}

impl Spaced {
    /// A family is dense enough if its lines are this share of the spacing apart.
    pub const FAMILY_STEP: f64 = 0.12;

    pub fn new(spacing_mm: f64) -> Self {
        Self { spacing_mm, lines: Vec::new(), laid: PointGrid::new(NEIGHBOURS_WITHIN * spacing_mm) }
    }

    /// Takes the family's next line, with points a third of the spacing apart. Each has the place at which distances
    /// are measured, and the one through which the path runs.
    pub fn offer(&mut self, line: &[[DVec3; 2]]) {
        let Self { spacing_mm, lines, laid } = self;
        let measure = |point: &[DVec3; 2]| (*point, laid.nearest(point[0]).map(|(mm, line)| (mm / *spacing_mm, line)));
        let is_far = |(_, near): &([DVec3; 2], Option<(f64, usize)>)| near.is_none_or(|(apart, _)| apart >= STARTS_AT);
        // Most lines are too near the last one all along, and a few points show that.
        if !line.iter().step_by(3).map(measure).any(|measured| is_far(&measured)) {
            return;
        }
        let measured: Vec<_> = line.iter().map(measure).collect();
        let runs = measured.split(|(_, near)| near.is_some_and(|(apart, _)| apart < ENDS_AT));
        for run in runs.filter(|run| run.iter().filter(|each| is_far(each)).count() >= 3.min(line.len())) {
            let path = run.iter().map(|&([_, tip], near)| Waypoint {
                tip,
                lane_mm: *spacing_mm * near.map_or(1.0, |(apart, _)| apart.min(1.15)),
            });
            let below = run.iter().filter_map(|(_, near)| near.map(|(_, line)| line)).collect();
            run.iter().for_each(|([at, _], _)| laid.insert(*at, lines.len()));
            lines.push(Line { path: path.collect(), below });
        }
    }

    /// Each path goes on to a later line for as long as one starts near its end.
    pub fn chained(self) -> Vec<Vec<Waypoint>> {
        let Self { mut lines, spacing_mm, .. } = self;
        let mut above = vec![Vec::new(); lines.len()];
        lines
            .iter()
            .enumerate()
            .for_each(|(index, line)| line.below.iter().for_each(|&below| above[below].push(index)));
        let mut paths = Vec::new();
        for first in 0..lines.len() {
            let (mut path, mut last) = (std::mem::take(&mut lines[first].path), first);
            while let Some(end) = path.last().map(|station| station.tip) {
                let is_ready = |&&next: &&usize| lines[next].below.iter().all(|&below| lines[below].path.is_empty());
                let entries = above[last].iter().filter(is_ready).flat_map(|&next| {
                    let own = &lines[next].path;
                    let is_ring = own.len() > 8 && own[0].tip.distance(own[own.len() - 1].tip) < spacing_mm / 2.0;
                    let places = (0..own.len()).filter(move |&place| is_ring || place == 0 || place == own.len() - 1);
                    places.map(move |place| (own[place].tip.distance(end), next, place, is_ring))
                });
                let nearest = entries.min_by(|a, b| a.0.total_cmp(&b.0));
                let Some((link_mm, next, place, is_ring)) = nearest.filter(|entry| entry.0 < LONGEST_LINK * spacing_mm)
                else {
                    break;
                };
                let mut line = std::mem::take(&mut lines[next].path);
                if is_ring {
                    line.rotate_left(place);
                    line.push(line[0]);
                } else if place > 0 {
                    line.reverse();
                }
                // A link fills what the two ends leave at the edge. Between rings nothing is left.
                line[0].lane_mm = spacing_mm * if is_ring { 0.2 } else { (spacing_mm / link_mm).min(1.0) * 0.8 };
                path.extend(line);
                last = next;
            }
            paths.extend((path.len() > 1).then_some(path));
        }
        paths
    }
}
