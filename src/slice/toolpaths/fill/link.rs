//! Joins lines into long chains, by running along the area's edge from one end to the next.

use std::cell::Cell;

use glam::DVec2;

use super::hatch::{End, Line};
use crate::geometry::{Region, path};

/// A link between two ends on one edge that is this much longer than the straight way goes round the ring.
const DETOUR_MM: f64 = 1e-3;

/// A way along the edge from one line's end to its neighbour. Ends are numbered `2 * line + side`.
#[derive(Clone, Copy)]
pub struct Link {
    pub to: usize,
    pub length_mm: f64,
    forward: bool,
}

pub struct Links<'a> {
    area: &'a Region,
    pub lines: &'a [Line],
    /// For each end, the neighbours on either side.
    beside: Vec<[Link; 2]>,
    /// For each end, whether a chain runs forward from it along the edge.
    is_run: Vec<Cell<bool>>,
    longest_mm: f64,
}

impl<'a> Links<'a> {
    pub fn new(area: &'a Region, lines: &'a [Line], longest_mm: f64) -> Self {
        let distances: Vec<Vec<f64>> = area.rings().iter().map(|ring| distances_along(ring)).collect();
        let place = |end: &End| {
            let (ring, edge) = (end.ring as usize, end.edge as usize);
            (ring, distances[ring][edge] + area.rings()[ring][edge].distance(end.at))
        };
        let mut order: Vec<((usize, f64), usize)> =
            lines.iter().flat_map(|line| &line.ends).map(place).zip(0..).collect();
        order.sort_unstable_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut beside = vec![[Link { to: 0, length_mm: 0.0, forward: true }; 2]; order.len()];
        for on_ring in order.chunk_by(|a, b| a.0.0 == b.0.0) {
            let around_mm = distances[on_ring[0].0.0].last().copied().unwrap_or_default();
            for (index, &((_, from_mm), from)) in on_ring.iter().enumerate() {
                let wraps = index + 1 == on_ring.len();
                let ((_, to_mm), to) = on_ring[if wraps { 0 } else { index + 1 }];
                let length_mm = to_mm - from_mm + if wraps { around_mm } else { 0.0 };
                beside[from][0] = Link { to, length_mm, forward: true };
                beside[to][1] = Link { to: from, length_mm, forward: false };
            }
        }
        Self { area, lines, is_run: vec![Cell::new(false); beside.len()], beside, longest_mm }
    }

    pub fn end(&self, end: usize) -> End {
        self.lines[end / 2].ends[end % 2]
    }

    /// The shortest link from an end to a line that `is_free` accepts.
    pub fn next(&self, end: usize, is_free: impl Fn(usize) -> bool) -> Option<Link> {
        let usable =
            self.beside[end].into_iter().filter(|link| link.length_mm <= self.longest_mm && is_free(link.to / 2));
        usable.min_by(|a, b| a.length_mm.total_cmp(&b.length_mm))
    }

    /// Adds a line to a chain, entering by `end`. Returns the end that it leaves by.
    pub fn push_line(&self, chain: &mut Vec<DVec2>, end: usize) -> usize {
        let bends = &self.lines[end / 2].bends;
        chain.push(self.end(end).at);
        if end.is_multiple_of(2) {
            chain.extend(bends)
        } else {
            chain.extend(bends.iter().rev())
        }
        chain.push(self.end(end ^ 1).at);
        end ^ 1
    }

    /// Runs a chain along a link.
    pub fn push_link(&self, chain: &mut Vec<DVec2>, from: usize, link: Link) {
        self.is_run[if link.forward { from } else { link.to }].set(true);
        self.push_corners(chain, from, link);
    }

    /// Adds the corners that a link passes. Those right beside its ends would only make tiny segments.
    fn push_corners(&self, chain: &mut Vec<DVec2>, from: usize, link: Link) {
        let (from, to) = (self.end(from), self.end(link.to));
        let ring = &self.area.rings()[from.ring as usize];
        let (first, last) = if link.forward { (from, to) } else { (to, from) };
        let mut count = (last.edge as usize + ring.len() - first.edge as usize) % ring.len();
        if count == 0 && link.length_mm > from.at.distance(to.at) + DETOUR_MM {
            count = ring.len();
        }
        let corner = |step: usize| {
            ring[(first.edge as usize + 1 + if link.forward { step } else { count - 1 - step }) % ring.len()]
        };
        chain.extend(
            (0..count)
                .map(corner)
                .filter(|corner| corner.distance_squared(from.at).min(corner.distance_squared(to.at)) > 0.01),
        );
    }

    /// Chains that together hold every line. A loose end runs on along the edge for `anchor_mm`.
    pub fn chains(&self, anchor_mm: f64) -> Vec<Vec<DVec2>> {
        let mut laid = vec![false; self.lines.len()];
        let mut chains = Vec::new();
        for line in 0..self.lines.len() {
            if std::mem::replace(&mut laid[line], true) {
                continue;
            }
            let mut chain = Vec::new();
            self.push_line(&mut chain, 2 * line);
            for mut end in [2 * line + 1, 2 * line] {
                while let Some(link) = self.next(end, |line| !laid[line]) {
                    laid[link.to / 2] = true;
                    self.push_link(&mut chain, end, link);
                    end = self.push_line(&mut chain, link.to);
                }
                if anchor_mm > 0.0 {
                    self.push_anchor(&mut chain, end, anchor_mm);
                }
                chain.reverse();
            }
            chains.push(chain);
        }
        chains
    }

    /// The stretches of the edge, longer than a length, along which no chain has run. The area is on their left.
    pub fn bare_stretches(&self, shortest_mm: f64) -> impl Iterator<Item = Vec<DVec2>> {
        let is_bare = move |&end: &usize| !self.is_run[end].get() && self.beside[end][0].length_mm > shortest_mm;
        (0..self.beside.len()).filter(is_bare).map(|end| self.way(end, self.beside[end][0]))
    }

    fn way(&self, end: usize, link: Link) -> Vec<DVec2> {
        let mut way = vec![self.end(end).at];
        self.push_corners(&mut way, end, link);
        way.push(self.end(link.to).at);
        way
    }

    fn push_anchor(&self, chain: &mut Vec<DVec2>, end: usize, anchor_mm: f64) {
        let [forward, backward] = self.beside[end];
        let link = if forward.length_mm > backward.length_mm { forward } else { backward };
        let way = self.way(end, link);
        // The neighbour may want the other half.
        let mut left_mm = anchor_mm.min(link.length_mm / 2.0);
        for pair in way.windows(2) {
            if left_mm > 0.1 {
                chain.push(pair[0].move_towards(pair[1], left_mm));
            }
            left_mm -= pair[0].distance(pair[1]);
        }
    }
}

/// The distance along a ring to each corner, and last the whole way round.
fn distances_along(ring: &[DVec2]) -> Vec<f64> {
    let sums = path::ring_edges(ring).scan(0.0, |sum, (from, to)| {
        *sum += from.distance(to);
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}
