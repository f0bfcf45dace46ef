//! Strokes: material laid without a stop, as points that each have their own bead.

use glam::{DVec2, DVec3, Vec3};

use super::Mix;
use crate::geometry::{Region, path};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    OuterWall,
    InnerWall,
    Overhang,
    GapFill,
    Infill,
    Solid,
    Top,
    Bridge,
    Ironing,
    /// On a surface, after the part under it.
    Conformal,
    /// Along a layer's edge, with that layer.
    Steep,
    /// A conductor, along the centre line of its channel.
    Trace,
    /// The paste that a component's pad lies on, with the end of the trace that leads to it.
    Contact,
    /// Each point is one drop of a jet.
    Drops,
    Cure,
    Skirt,
    Brim,
    Raft,
    Support,
    SupportInterface,
    Prime,
    /// It fills or clears a mixer's chamber.
    Purge,
    PrimeTower,
    Custom,
}

/// A point of a stroke, with the bead that leads to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// Of the tip, with Z measured from the island's height. Equal layers can so share their strokes.
    pub at: Vec3,
    pub width_mm: f32,
    pub height_mm: f32,
    /// The bead's middle is over air.
    pub overhangs: bool,
    /// The bead lies on the bed, though its layer is not the first.
    pub on_bed: bool,
    pub mix: Mix,
}

/// A bead's round flanks leave this share of its height unfilled, across its width.
const FLANK_SHARE: f64 = 1.0 - std::f64::consts::FRAC_PI_4;

impl Point {
    pub fn flat(self) -> DVec2 {
        self.at.truncate().as_dvec2()
    }

    pub fn in_bed(self, z_mm: f64) -> DVec3 {
        self.at.as_dvec3() + DVec3::Z * z_mm
    }

    pub fn moved_to(self, at: DVec2) -> Self {
        Self { at: at.as_vec2().extend(self.at.z), ..self }
    }

    /// The same strip of a layer, filled to another height.
    pub fn with_height(self, height_mm: f64) -> Self {
        let width_mm = self.width_mm + (height_mm as f32 - self.height_mm) * FLANK_SHARE as f32;
        Self { width_mm, height_mm: height_mm as f32, ..self }
    }

    /// The bead's cross-section.
    pub fn area_mm2(self) -> f64 {
        let height_mm = f64::from(self.height_mm);
        (height_mm * (f64::from(self.width_mm) - height_mm * FLANK_SHARE)).max(0.0)
    }
}

/// The size of a tool's beads in one layer.
#[derive(Clone, Copy, Debug)]
pub struct Bead {
    pub height_mm: f64,
    /// The width of a rectangle with the bead's area.
    pub strip_mm: f64,
    /// The distance between solid lines.
    pub spacing_mm: f64,
}

impl Bead {
    pub fn new(width_mm: f64, height_mm: f64, spacing_mm: Option<f64>) -> Self {
        let strip_mm = width_mm - height_mm * FLANK_SHARE;
        Self { height_mm, strip_mm, spacing_mm: spacing_mm.unwrap_or(strip_mm) }
    }

    /// A point of a bead that fills a lane of `lane_mm` as the usual bead fills its spacing.
    pub fn point(self, at: DVec2, lane_mm: f64) -> Point {
        Point {
            at: at.as_vec2().extend(0.0),
            width_mm: (lane_mm * self.strip_mm / self.spacing_mm + self.height_mm * FLANK_SHARE) as f32,
            height_mm: self.height_mm as f32,
            overhangs: false,
            on_bed: false,
            mix: Mix::ANY,
        }
    }

    pub fn line(self, role: Role, points: &[DVec2], lane_mm: f64) -> Stroke {
        Stroke { role, closed: false, points: points.iter().map(|&at| self.point(at, lane_mm)).collect() }
    }

    pub fn ring(self, role: Role, ring: &[DVec2]) -> Stroke {
        let points = ring.iter().chain(ring.first()).map(|&at| self.point(at, self.spacing_mm));
        Stroke { role, closed: true, points: points.collect() }
    }

    /// Each ring of a region, as a run of its own.
    pub fn rings(self, role: Role, region: &Region) -> Vec<Run> {
        region.rings().iter().map(|ring| vec![self.ring(role, ring)]).collect()
    }
}

/// Material laid without a stop. It has at least one point.
#[derive(Clone, Debug, PartialEq)]
pub struct Stroke {
    pub role: Role,
    /// It ends where it began, and may be started anywhere.
    pub closed: bool,
    pub points: Vec<Point>,
}

impl Stroke {
    pub fn first(&self) -> Point {
        self.points[0]
    }

    pub fn last(&self) -> Point {
        self.points[self.points.len() - 1]
    }

    /// Each bead: where it starts, and the point that ends and describes it.
    pub fn beads(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.points.windows(2).map(|pair| (pair[0], pair[1]))
    }

    pub fn length_mm(&self) -> f64 {
        self.beads().map(|(from, to)| f64::from(from.at.distance(to.at))).sum()
    }

    pub fn volume_mm3(&self) -> f64 {
        self.beads().map(|(from, to)| f64::from(from.at.distance(to.at)) * to.area_mm2()).sum()
    }

    /// The same beads, laid from the other end.
    pub fn reversed(&self) -> Vec<Point> {
        let back = self.points.windows(2).rev().map(|pair| Point { at: pair[0].at, ..pair[1] });
        std::iter::once(self.last()).chain(back).collect()
    }

    /// A closed stroke's beads, laid from `at` on the bead that leaves point `index`.
    pub fn started_at(&self, index: usize, at: DVec2) -> Vec<Point> {
        let (from, to) = (self.points[index], self.points[index + 1]);
        let share = path::nearest_share(from.flat(), to.flat(), at) as f32;
        let start = Point { at: at.as_vec2().extend(from.at.z + (to.at.z - from.at.z) * share), ..to };
        let mut points = Vec::with_capacity(self.points.len() + 1);
        points.push(start);
        points.extend(&self.points[index + 1..]);
        points.extend(&self.points[1..=index]);
        points.push(start);
        points.dedup_by(|next, kept| next.at == kept.at);
        points
    }
}

/// Strokes that are laid one after another. A run of open strokes may be laid backwards as a whole.
pub type Run = Vec<Stroke>;
