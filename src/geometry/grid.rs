//! A uniform grid over the edges of rings, for point, ray and segment queries.

use glam::{DVec2, UVec2};

use super::tolerance::ROUNDING_MM;
use super::{Rect, Region, path};

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub from: DVec2,
    pub to: DVec2,
    pub ring: u32,
    /// The index of `from` in its ring.
    pub index: u32,
}

/// Where a segment crosses an edge.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// The share of the way along the segment.
    pub share: f64,
    pub at: DVec2,
    pub edge: Edge,
    pub entering: bool,
}

#[derive(Debug)]
pub struct EdgeGrid {
    edges: Vec<Edge>,
    bounds: Rect,
    cells_per_mm: f64,
    size: UVec2,
    /// Cell `i` holds `members[starts[i]..starts[i + 1]]`.
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl EdgeGrid {
    pub fn new(region: &Region) -> Self {
        let edges = (0..).zip(region.rings()).flat_map(|(ring, points)| {
            (0..).zip(path::ring_edges(points)).map(move |(index, (from, to))| Edge { from, to, ring, index })
        });
        Self::from_edges(edges.collect())
    }

    pub fn from_edges(edges: Vec<Edge>) -> Self {
        let bounds: Rect = edges.iter().flat_map(|edge| [edge.from, edge.to]).collect();
        let cell_mm = (bounds.size().element_product() / (2 * edges.len() + 1) as f64).sqrt().max(0.5);
        let size = (bounds.size() / cell_mm).as_uvec2() + 1;
        let mut grid =
            Self { edges, bounds, cells_per_mm: 1.0 / cell_mm, size, starts: Vec::new(), members: Vec::new() };
        let mut entries: Vec<(u32, u32)> = Vec::with_capacity(2 * grid.edges.len());
        for (number, edge) in (0..).zip(&grid.edges) {
            grid.rows_along(edge.from, edge.to, |first, last| {
                entries.extend((first..=last).map(|cell| (cell, number)))
            });
        }
        grid.starts = vec![0; size.element_product() as usize + 1];
        entries.iter().for_each(|&(cell, _)| grid.starts[cell as usize] += 1);
        grid.starts.iter_mut().fold(0, |sum, count| {
            *count += sum;
            *count
        });
        grid.members = vec![0; entries.len()];
        for (cell, number) in entries {
            grid.starts[cell as usize] -= 1;
            grid.members[grid.starts[cell as usize] as usize] = number;
        }
        grid
    }

    fn cell(&self, point: DVec2) -> UVec2 {
        ((point - self.bounds.min) * self.cells_per_mm).as_uvec2().min(self.size - 1)
    }

    /// Calls `visit` with the first and last cell that a segment touches in each row.
    fn rows_along(&self, a: DVec2, b: DVec2, mut visit: impl FnMut(u32, u32)) {
        let (low, high) = (self.cell(a.min(b)), self.cell(a.max(b)));
        let is_short = high.y == low.y || high.x - low.x < 2;
        for row in low.y..=high.y {
            let (mut first, mut last) = (low.x, high.x);
            if !is_short {
                let x_at = |row: u32| {
                    a.x + (self.bounds.min.y + f64::from(row) / self.cells_per_mm - a.y) / (b.y - a.y) * (b.x - a.x)
                };
                let (one, other) = (x_at(row), x_at(row + 1));
                first = self.cell(a.with_x(one.min(other) - ROUNDING_MM)).x.clamp(low.x, high.x);
                last = self.cell(a.with_x(one.max(other) + ROUNDING_MM)).x.clamp(low.x, high.x);
            }
            visit(row * self.size.x + first, row * self.size.x + last);
        }
    }

    fn edges_in(&self, first_cell: u32, last_cell: u32) -> impl Iterator<Item = &Edge> {
        let members =
            &self.members[self.starts[first_cell as usize] as usize..self.starts[last_cell as usize + 1] as usize];
        members.iter().map(|&number| &self.edges[number as usize])
    }

    /// The edges in the cells that a rectangle touches, some more than once.
    pub fn edges_near(&self, rect: Rect) -> impl Iterator<Item = &Edge> {
        let (low, high) = (self.cell(rect.min), self.cell(rect.max));
        (low.y..=high.y).flat_map(move |row| self.edges_in(row * self.size.x + low.x, row * self.size.x + high.x))
    }

    pub fn contains(&self, point: DVec2) -> bool {
        if !self.bounds.contains(point) {
            return false;
        }
        // The nearest edge to the right tells: it runs upward where the inside is before it.
        let start = self.cell(point);
        let mut nearest = (f64::INFINITY, false);
        for column in start.x..self.size.x {
            let cell = start.y * self.size.x + column;
            for edge in self.edges_in(cell, cell) {
                if let Some(x) =
                    path::x_at_height(edge.from, edge.to, point.y).filter(|&x| x > point.x && x < nearest.0)
                {
                    nearest = (x, edge.to.y > edge.from.y);
                }
            }
            if (nearest.0 - self.bounds.min.x) * self.cells_per_mm < f64::from(column + 1) {
                break;
            }
        }
        nearest.1
    }

    /// Visits each crossing of a segment, in no order and some more than once.
    pub fn visit_crossings(&self, a: DVec2, b: DVec2, mut visit: impl FnMut(Crossing)) {
        let along = b - a;
        self.rows_along(a, b, |first, last| {
            for edge in self.edges_in(first, last) {
                // A corner on the segment counts as right of it, so exactly one of its edges crosses.
                let entering = along.perp_dot(edge.from - a) > 0.0;
                if entering != (along.perp_dot(edge.to - a) > 0.0) {
                    let share = (edge.from - a).perp_dot(edge.to - edge.from) / along.perp_dot(edge.to - edge.from);
                    if (0.0..1.0).contains(&share) {
                        visit(Crossing { share, at: a + along * share, edge: *edge, entering });
                    }
                }
            }
        });
    }

    /// The crossings of a segment, in order from `a`.
    pub fn crossings(&self, a: DVec2, b: DVec2) -> Vec<Crossing> {
        let mut found: Vec<Crossing> = Vec::new();
        self.visit_crossings(a, b, |crossing| found.push(crossing));
        let identity = |crossing: &Crossing| (crossing.edge.ring, crossing.edge.index);
        found.sort_by(|a, b| a.share.total_cmp(&b.share).then(identity(a).cmp(&identity(b))));
        found.dedup_by_key(|crossing| identity(crossing));
        found
    }

    pub fn first_crossing(&self, a: DVec2, b: DVec2) -> Option<Crossing> {
        let mut first: Option<Crossing> = None;
        self.visit_crossings(a, b, |crossing| {
            if first.is_none_or(|first| crossing.share < first.share) {
                first = Some(crossing);
            }
        });
        first
    }

    /// The nearest edge within a distance, and how far it is.
    pub fn nearest(&self, point: DVec2, within_mm: f64) -> Option<(&Edge, f64)> {
        let measured = self
            .edges_near(Rect::around(point, within_mm))
            .map(|edge| (edge, path::distance_to_segment(edge.from, edge.to, point)));
        measured.filter(|(_, distance)| *distance <= within_mm).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
