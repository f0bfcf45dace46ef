//! The shapes that scripts handle: an area with open paths. Every one that is made counts toward the layer's limits.

use std::sync::Arc;

use glam::{DAffine2, DVec2};

use super::RUN;
use super::error::CallError;
use crate::geometry::{Edge, EdgeGrid, Rect, Region, path};

const MOST_POINTS: usize = 2_000_000;
/// What a shape costs apart from its points.
const POINTS_PER_SHAPE: usize = 8;
const MOST_CROSSINGS: usize = 100_000;
/// Fewer edges cannot cross that often.
const FEW_EDGES: usize = 400;
const FURTHEST_MM: f64 = 10_000.0;
/// A transform that scales areas by less flattens them.
const LEAST_AREA_SCALE: f64 = 1e-18;

pub type Made = Result<Figure, CallError>;

#[derive(Clone, Debug)]
pub struct Figure {
    pub region: Arc<Region>,
    pub paths: Arc<Vec<Vec<DVec2>>>,
}

impl Figure {
    pub fn new(region: Region, mut paths: Vec<Vec<DVec2>>) -> Made {
        paths.iter_mut().for_each(Vec::dedup);
        paths.retain(|path| path.len() > 1);
        let figure = Self { region: Arc::new(region), paths: Arc::new(paths) };
        check_reach(figure.points())?;
        charge(figure.point_count()).map(|()| figure)
    }

    /// Wherever the outline winds around a point at all. It may cross itself.
    pub fn within(outline: Vec<DVec2>) -> Made {
        check_reach(outline.iter().copied())?;
        check_crossings(path::ring_edges(&outline))?;
        Self::new(Region::from_rings(&[outline]), Vec::new())
    }

    fn points(&self) -> impl Iterator<Item = DVec2> {
        self.region.rings().iter().chain(self.paths.iter()).flatten().copied()
    }

    pub fn point_count(&self) -> usize {
        self.region.rings().iter().chain(self.paths.iter()).map(Vec::len).sum::<usize>() + POINTS_PER_SHAPE
    }

    fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2)> {
        let open = self.paths.iter().flat_map(|path| path.windows(2).map(|pair| (pair[0], pair[1])));
        self.region.rings().iter().flat_map(|ring| path::ring_edges(ring)).chain(open)
    }

    pub fn transformed(&self, transform: DAffine2) -> Made {
        if transform.matrix2.determinant().abs() < LEAST_AREA_SCALE {
            return Self::new(Region::default(), Vec::new());
        }
        let moved = |path: &Vec<DVec2>| path.iter().map(|&point| transform.transform_point2(point)).collect();
        Self::new(self.region.transformed(transform), self.paths.iter().map(moved).collect())
    }

    pub fn union(figures: &[Self]) -> Made {
        charge(figures.iter().map(Self::point_count).sum())?;
        check_crossings(figures.iter().flat_map(Self::edges))?;
        let paths = figures.iter().flat_map(|figure| figure.paths.iter().cloned()).collect();
        Self::new(Region::union_of(figures.iter().map(|figure| &*figure.region)), paths)
    }

    pub fn difference(&self, other: &Self) -> Made {
        check_crossings(self.edges().chain(other.edges()))?;
        Self::new(self.region.difference(&other.region), clipped(&self.paths, &other.region, false))
    }

    pub fn intersection(&self, other: &Self) -> Made {
        check_crossings(self.edges().chain(other.edges()))?;
        let paths = [clipped(&self.paths, &other.region, true), clipped(&other.paths, &self.region, true)].concat();
        Self::new(self.region.intersection(&other.region), paths)
    }

    /// Paths become strips as the figure grows, and vanish as it shrinks.
    pub fn offset(&self, by_mm: f64, is_round: bool) -> Made {
        if by_mm == 0.0 {
            return Ok(self.clone());
        }
        let moved = |(a, b): (DVec2, DVec2)| {
            let shift = (b - a).normalize_or_zero().perp() * -by_mm;
            [(a + shift, b + shift), (b, b + shift)]
        };
        check_reach([DVec2::splat(by_mm)])?;
        check_crossings(self.edges().flat_map(moved))?;
        let region = if is_round { self.region.offset_round(by_mm) } else { self.region.offset(by_mm) };
        let strips = if by_mm > 0.0 { Region::along(&self.paths, 2.0 * by_mm) } else { Region::default() };
        Self::new(region.union(&strips), Vec::new())
    }
}

pub fn charge(points: usize) -> Result<(), CallError> {
    let total = RUN.with_borrow_mut(|run| {
        run.points += points;
        run.points
    });
    if total > MOST_POINTS { Err(CallError::TooManyPoints { most: MOST_POINTS }) } else { Ok(()) }
}

fn check_reach(points: impl IntoIterator<Item = DVec2>) -> Result<(), CallError> {
    let is_near = points.into_iter().all(|point| Rect::around(DVec2::ZERO, FURTHEST_MM).contains(point));
    if is_near { Ok(()) } else { Err(CallError::TooFar { most_mm: FURTHEST_MM }) }
}

/// A boolean's time and memory grow with the crossings, of which a few thousand edges can have millions.
fn check_crossings(edges: impl Iterator<Item = (DVec2, DVec2)>) -> Result<(), CallError> {
    let edges: Vec<Edge> = edges.zip(0..).map(|((from, to), index)| Edge { from, to, ring: 0, index }).collect();
    if edges.len() < FEW_EDGES {
        return Ok(());
    }
    // Each crossing is met from both its edges, and neighbours may meet at their ends.
    let (grid, mut left) = (EdgeGrid::from_edges(edges.clone()), 2 * (MOST_CROSSINGS + 2 * edges.len()));
    edges.iter().try_for_each(|edge| {
        left = left
            .checked_sub(grid.crossings(edge.from, edge.to).len())
            .ok_or(CallError::TooManyCrossings { most: MOST_CROSSINGS })?;
        Ok(())
    })
}

/// The stretches of paths that lie inside a region, or outside it.
fn clipped(paths: &[Vec<DVec2>], region: &Region, inside: bool) -> Vec<Vec<DVec2>> {
    if paths.is_empty() || region.is_empty() {
        return if inside { Vec::new() } else { paths.into() };
    }
    let (grid, mut kept) = (EdgeGrid::new(region), Vec::<Vec<DVec2>>::new());
    for pair in paths.iter().flat_map(|path| path.windows(2)) {
        let cuts = grid.crossings(pair[0], pair[1]).into_iter().map(|crossing| crossing.at);
        let stops: Vec<DVec2> = [pair[0]].into_iter().chain(cuts).chain([pair[1]]).collect();
        for stretch in stops.windows(2).filter(|stretch| grid.contains(stretch[0].midpoint(stretch[1])) == inside) {
            match kept.last_mut().filter(|path| path.last() == Some(&stretch[0])) {
                Some(path) => path.push(stretch[1]),
                None => kept.push(stretch.into()),
            }
        }
    }
    kept
}
