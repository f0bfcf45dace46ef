//! Finds a way between two points that stays inside an island, so that the nozzle leaves no strings.

use std::cell::OnceCell;

use glam::DVec2;

use crate::geometry::{Crossing, EdgeGrid, Region, path};

/// How far inside the outline a detour runs, where there is room.
const INSET_MM: f64 = 0.6;
/// A detour may be this many times the straight way, plus the slack. Beyond that, retracting is quicker.
const LONGEST_DETOUR: f64 = 1.6;
const SLACK_MM: f64 = 3.0;
/// A probe starts this far inside, so that it does not find its own edge.
const OFF_EDGE_MM: f64 = 1e-3;

pub struct Comb<'a> {
    island: &'a Region,
    grid: OnceCell<EdgeGrid>,
}

impl<'a> Comb<'a> {
    pub fn new(island: &'a Region) -> Self {
        Self { island, grid: OnceCell::new() }
    }

    fn grid(&self) -> &EdgeGrid {
        self.grid.get_or_init(|| EdgeGrid::new(self.island))
    }

    /// The corners of a way from `from` to `to`, without those two. With `may_detour` off, only a straight one counts.
    pub fn way(&self, from: DVec2, to: DVec2, may_detour: bool) -> Option<Vec<DVec2>> {
        self.way_within(from, to, if may_detour { LONGEST_DETOUR * from.distance(to) + SLACK_MM } else { 0.0 })
    }

    /// The same, with a detour of any length up to `longest_mm`.
    pub fn way_within(&self, from: DVec2, to: DVec2, longest_mm: f64) -> Option<Vec<DVec2>> {
        if self.island.is_empty() || !self.grid().contains(from) {
            return None;
        }
        let crossings = self.grid().crossings(from, to);
        if crossings.is_empty() {
            return Some(Vec::new());
        }
        if longest_mm == 0.0 {
            return None;
        }
        let mut corners = vec![from];
        let mut rest = &crossings[..];
        while let Some(out) = rest.first() {
            let back =
                rest.iter().rposition(|crossing| crossing.edge.ring == out.edge.ring).filter(|&back| back > 0)?;
            self.push_around(&mut corners, out, &rest[back], 1.5 * longest_mm)?;
            rest = &rest[back + 1..];
        }
        corners.push(to);
        let way = self.pulled_tight(&corners)?;
        (path::length_mm(&way) <= longest_mm).then(|| way[1..way.len() - 1].to_vec())
    }

    /// Follows a ring from one crossing to another, the shorter way round, if that is not too long.
    fn push_around(&self, corners: &mut Vec<DVec2>, out: &Crossing, back: &Crossing, longest_mm: f64) -> Option<()> {
        let ring = &self.island.rings()[out.edge.ring as usize];
        let (first, last, count) = (out.edge.index as usize, back.edge.index as usize, ring.len());
        let walk = |is_forward: bool| {
            let steps = if is_forward { last + count - first } else { first + count - last } % count;
            let (mut indexes, mut length_mm, mut at) = (Vec::new(), 0.0, out.at);
            for step in 0..steps {
                let index = if is_forward { first + 1 + step } else { first + count - step } % count;
                length_mm += at.distance(ring[index]);
                if length_mm > longest_mm {
                    return None;
                }
                at = ring[index];
                indexes.push(index);
            }
            Some((length_mm + at.distance(back.at), indexes))
        };
        let (_, indexes) = [true, false].into_iter().filter_map(walk).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let inward = |from: DVec2, to: DVec2| (to - from).perp().normalize_or_zero();
        corners.push(self.inset(out.at, inward(out.edge.from, out.edge.to)));
        for index in indexes {
            let [before, corner, after] = [index + count - 1, index, index + 1].map(|index| ring[index % count]);
            corners.push(self.inset(corner, (inward(before, corner) + inward(corner, after)).normalize_or_zero()));
        }
        corners.push(self.inset(back.at, inward(back.edge.from, back.edge.to)));
        Some(())
    }

    fn inset(&self, on_edge: DVec2, inward: DVec2) -> DVec2 {
        let opposite = self.grid().first_crossing(on_edge + inward * OFF_EDGE_MM, on_edge + inward * 2.0 * INSET_MM);
        opposite.map_or(on_edge + inward * INSET_MM, |hit| on_edge.midpoint(hit.at))
    }

    /// Skips the corners that are not needed. None if some leg leaves the island after all.
    fn pulled_tight(&self, corners: &[DVec2]) -> Option<Vec<DVec2>> {
        let mut way = vec![corners[0]];
        let mut at = 0;
        while at + 1 < corners.len() {
            // Far corners first, then ever nearer ones.
            let strides =
                std::iter::successors(Some(corners.len() - 1 - at), |&stride| (stride > 1).then_some(stride * 2 / 3));
            at = strides
                .map(|stride| at + stride)
                .find(|&next| self.grid().first_crossing(corners[at], corners[next]).is_none())?;
            way.push(corners[at]);
        }
        Some(way)
    }
}
