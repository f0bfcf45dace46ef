//! Areas of the plane, and the booleans between them. Clipper does the work, on integer coordinates.

use std::hash::{Hash, Hasher};

use clipper2_rust::{ClipType, Clipper64, FillRule, Path64, Point64};
use glam::{DAffine2, DVec2};

use super::{Rect, path, tolerance};

/// A closed polygon without a repeated end. The inside is on its left.
pub type Ring = Vec<DVec2>;

/// Rings that do not cross: outlines run anticlockwise, and holes clockwise.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    rings: Vec<Ring>,
}

impl Region {
    pub const EMPTY: Self = Self { rings: Vec::new() };

    /// Wherever the rings wind around a point at all, in either direction.
    pub fn from_rings(rings: &[Ring]) -> Self {
        clip(ClipType::Union, FillRule::NonZero, rings, [])
    }

    /// Wherever an odd number of the rings lie around a point.
    pub fn from_rings_even_odd(rings: &[Ring]) -> Self {
        // Clipper takes minutes over a few hundred edges that lie on each other. In small groups they cancel early.
        const GROUP: usize = 16;
        if rings.len() <= GROUP {
            return clip(ClipType::Union, FillRule::EvenOdd, rings, []);
        }
        let groups: Vec<Self> = rings.chunks(rings.len().div_ceil(GROUP)).map(Self::from_rings_even_odd).collect();
        clip(ClipType::Union, FillRule::EvenOdd, groups.iter().flat_map(|group| &group.rings), [])
    }

    /// The transform may mirror, but must not flatten.
    pub fn transformed(&self, transform: DAffine2) -> Self {
        let moved = |ring: &Ring| ring.iter().map(|&point| transform.transform_point2(point)).collect();
        let mut rings: Vec<Ring> = self.rings.iter().map(moved).collect();
        if transform.matrix2.determinant() < 0.0 {
            rings.iter_mut().for_each(|ring| ring.reverse());
        }
        Self { rings }
    }

    pub fn rectangle(rect: Rect) -> Self {
        Self { rings: vec![rect.corners().into()] }
    }

    pub fn union_of<'a>(regions: impl IntoIterator<Item = &'a Self>) -> Self {
        let regions: Vec<&Self> = regions.into_iter().filter(|region| !region.is_empty()).collect();
        match regions[..] {
            [] => Self::default(),
            [only] => only.clone(),
            _ => clip(ClipType::Union, FillRule::Positive, regions.iter().flat_map(|region| &region.rings), []),
        }
    }

    pub fn rings(&self) -> &[Ring] {
        &self.rings
    }

    pub fn is_empty(&self) -> bool {
        self.rings.is_empty()
    }

    pub fn area_mm2(&self) -> f64 {
        self.rings.iter().map(|ring| path::ring_area(ring)).sum()
    }

    pub fn perimeter_mm(&self) -> f64 {
        self.rings.iter().flat_map(|ring| path::ring_edges(ring)).map(|(a, b)| a.distance(b)).sum()
    }

    pub fn bounds(&self) -> Rect {
        self.rings.iter().flatten().copied().collect()
    }

    /// Looks at every edge. For many points, use an [`super::EdgeGrid`].
    pub fn contains(&self, point: DVec2) -> bool {
        self.rings.iter().filter(|ring| path::ring_contains(ring, point)).count() % 2 == 1
    }

    pub fn union(&self, other: &Self) -> Self {
        Self::union_of([self, other])
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.without_rings(&other.rings)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        if self == other { self.clone() } else { self.within_rings(&other.rings) }
    }

    /// Subtracts where `rings`, which may cross, wind anticlockwise.
    pub(super) fn without_rings(&self, rings: &[Ring]) -> Self {
        match self.rings_near(rings) {
            near if near.is_empty() => self.clone(),
            near => clip(ClipType::Difference, FillRule::Positive, &self.rings, near),
        }
    }

    /// Keeps where `rings`, which may cross, wind anticlockwise.
    pub(super) fn within_rings(&self, rings: &[Ring]) -> Self {
        match self.rings_near(rings) {
            near if near.is_empty() => Self::default(),
            near => clip(ClipType::Intersection, FillRule::Positive, &self.rings, near),
        }
    }

    fn rings_near<'a>(&self, rings: &'a [Ring]) -> Vec<&'a Ring> {
        let bounds = self.bounds();
        rings.iter().filter(|ring| bounds.meets(ring.iter().copied().collect())).collect()
    }

    /// The connected pieces. Each has its outline first, then its holes.
    pub fn islands(&self) -> Vec<Self> {
        let measured = self.rings.iter().map(|ring| (path::ring_area(ring), ring));
        let (mut outlines, holes): (Vec<_>, Vec<_>) = measured.partition(|(area, _)| *area > 0.0);
        // Smallest first, so that the first outline around a hole is its own.
        outlines.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut islands: Vec<Self> = outlines.iter().map(|(_, ring)| Self { rings: vec![(*ring).clone()] }).collect();
        let bounds: Vec<Rect> = islands.iter().map(Self::bounds).collect();
        for (area, hole) in holes {
            // A corner may touch the outline; a point just beside an edge is in the material.
            let probe = hole[0].midpoint(hole[1]) + (hole[1] - hole[0]).perp().normalize_or_zero() * tolerance::GRID_MM;
            let around = |&index: &usize| {
                outlines[index].0 > -area
                    && bounds[index].contains(probe)
                    && (index + 1 == outlines.len() || path::ring_contains(outlines[index].1, probe))
            };
            if let Some(index) = (0..outlines.len()).find(around) {
                islands[index].rings.push(hole.clone());
            }
        }
        islands
    }

    /// The islands that pass a test.
    pub fn keep_islands(&self, keep: impl Fn(&Self) -> bool) -> Self {
        Self { rings: self.islands().into_iter().filter(keep).flat_map(|island| island.rings).collect() }
    }

    /// The outlines alone, and the holes alone as areas.
    pub fn outlines_and_holes(&self) -> (Self, Self) {
        let (outlines, holes): (Vec<Ring>, Vec<Ring>) =
            self.rings.iter().cloned().partition(|ring| path::ring_area(ring) > 0.0);
        (Self::from_rings(&outlines), Self::from_rings(&holes))
    }

    /// With fewer corners, no edge moving further than the tolerance. Rings closer than that may come to touch.
    pub fn simplified(&self, tolerance_mm: f64) -> Self {
        let rings = self.rings.iter().map(|ring| path::simplify_ring(ring, tolerance_mm));
        Self { rings: rings.filter(|ring| ring.len() >= 3).collect() }
    }

    pub fn convex_hull(&self) -> Self {
        let hull = Self::hull_of(self.rings.iter().flatten().copied());
        Self { rings: if hull.len() < 3 { Vec::new() } else { vec![hull] } }
    }

    /// The convex ring around some points, from the leftmost.
    pub fn hull_of(points: impl IntoIterator<Item = DVec2>) -> Ring {
        let mut points: Vec<geo::Coord> = points.into_iter().map(|point| point.to_array().into()).collect();
        let closed = geo::convex_hull::graham_hull(&mut points, false);
        let mut ring: Ring = closed.lines().map(|edge| DVec2::new(edge.start.x, edge.start.y)).collect();
        let leftmost = (0..ring.len()).min_by(|&a, &b| path::left_to_right(&ring[a], &ring[b]));
        ring.rotate_left(leftmost.unwrap_or(0));
        ring
    }
}

impl Hash for Region {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for ring in &self.rings {
            state.write_usize(ring.len());
            ring.iter().for_each(|point| state.write_u64(point.x.to_bits() ^ point.y.to_bits().rotate_left(32)));
        }
    }
}

pub(super) fn clip<'a>(
    operation: ClipType,
    rule: FillRule,
    subject: impl IntoIterator<Item = &'a Ring>,
    other: impl IntoIterator<Item = &'a Ring>,
) -> Region {
    let on_grid = |value: f64| (value * (1.0 / tolerance::GRID_MM) + 0.5f64.copysign(value)) as i64;
    let to_path =
        |ring: &Ring| -> Path64 { ring.iter().map(|point| Point64::new(on_grid(point.x), on_grid(point.y))).collect() };
    let to_ring = |path: &Path64| -> Ring {
        path.iter().map(|point| DVec2::new(point.x as f64, point.y as f64) * tolerance::GRID_MM).collect()
    };
    let mut clipper = Clipper64::new();
    clipper.set_preserve_collinear(false);
    clipper.add_subject(&subject.into_iter().map(to_path).collect());
    clipper.add_clip(&other.into_iter().map(to_path).collect());
    let mut paths = Vec::new();
    clipper.execute(operation, rule, &mut paths, None);
    let rings = paths.iter().map(to_ring).filter(|ring| path::ring_area(ring).abs() > tolerance::DUST_MM2);
    Region { rings: rings.collect() }
}
