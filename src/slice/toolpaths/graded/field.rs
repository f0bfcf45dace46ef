//! A gradient as it lies in a part: the mix at any place.

use glam::{DAffine3, DVec3, DVec4};

use crate::geometry::{Mesh, Spline, Surface, path};
use crate::settings::{Formula, Gradient, GradientKind};

/// The position may change this many times as fast as along a spline itself before that counts as a jump.
const JUMP_RATE: f64 = 8.0;
const SMALLEST_JUMP: f64 = 0.08;
/// A formula may run off to infinity, and level lines need a finite hill.
const FURTHEST_POSITION: f64 = 1e3;

/// The share of each input of a mixing tool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mix([u8; 4]);

impl Mix {
    /// Any mix will do.
    pub const ANY: Self = Self([0; 4]);
    const WHOLE: f64 = 200.0;

    pub fn new(shares: DVec4) -> Self {
        Self((shares * Self::WHOLE).round().to_array().map(|share| share as u8))
    }

    pub fn shares(self) -> Option<DVec4> {
        let parts = DVec4::from_array(self.0.map(f64::from));
        (self != Self::ANY).then(|| parts / parts.element_sum())
    }
}

/// The most that any input's share differs.
pub fn mix_difference(a: DVec4, b: DVec4) -> f64 {
    (a - b).abs().max_element()
}

enum Measure {
    Along(Spline),
    /// A centre, the axes that count, and the radius.
    Around(DVec3, DVec3, f64),
    /// It is in bed coordinates.
    Depth(Surface, f64),
    Formula(Formula),
}

pub struct MixField {
    pub gradient: Gradient,
    input_from_bed: DAffine3,
    measure: Measure,
}

impl std::fmt::Debug for MixField {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.gradient.fmt(out)
    }
}

impl PartialEq for MixField {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// Where the coordinates in which a gradient is given lie on the bed.
#[cfg(feature = "gui")]
pub fn bed_from_input(gradient: &Gradient, part: &crate::project::Part) -> DAffine3 {
    part.bed_from_part * part_from_input(gradient)
}

fn part_from_input(gradient: &Gradient) -> DAffine3 {
    gradient.input_from_part.unwrap_or_default().inverse()
}

impl MixField {
    /// In a part as it stands on the bed.
    #[cfg(feature = "gui")]
    pub fn new(gradient: &Gradient, part: &crate::project::Part) -> Self {
        Self::in_mesh(gradient, part.mesh(), part.bed_from_part)
    }

    /// The gradient has been checked as a setting, so its formula parses.
    pub fn in_mesh(gradient: &Gradient, mesh: &Mesh, bed_from_part: DAffine3) -> Self {
        let points = &gradient.points;
        let around =
            |axes: DVec3| Measure::Around(points[0], axes, ((points[points.len() - 1] - points[0]) * axes).length());
        let measure = match gradient.kind {
            GradientKind::Spline => Measure::Along(Spline::through(points)),
            GradientKind::Linear => Measure::Along(Spline::through(&[points[0], points[points.len() - 1]])),
            GradientKind::Radial => around(DVec3::ONE),
            GradientKind::Cylindrical => around(DVec3::new(1.0, 1.0, 0.0)),
            GradientKind::Surface => {
                Measure::Depth(Surface::new(&mesh.transformed(bed_from_part)), gradient.depth_mm.unwrap_or(1.0))
            }
            GradientKind::Formula => {
                Measure::Formula(Formula::parse(&gradient.formula).unwrap_or(Formula::Number(0.0)))
            }
        };
        let input_from_bed = (bed_from_part * part_from_input(gradient)).inverse();
        Self { gradient: gradient.clone(), input_from_bed, measure }
    }

    /// It goes on beyond 0 and 1, where the mix stays. A formula may give no number.
    fn measured(&self, in_bed: DVec3) -> f64 {
        let at = self.input_from_bed.transform_point3(in_bed);
        match &self.measure {
            Measure::Along(spline) => spline.along_mm(at) / spline.length_mm(),
            Measure::Around(centre, axes, radius_mm) => ((at - centre) * axes).length() / radius_mm,
            Measure::Depth(surface, depth_mm) => {
                surface.nearest(in_bed).map_or(0.0, |foot| foot.at.distance(in_bed)) / depth_mm
            }
            Measure::Formula(formula) => formula.at(at),
        }
    }

    pub fn position(&self, in_bed: DVec3) -> f64 {
        let position = self.measured(in_bed);
        if position.is_nan() { 0.0 } else { position.clamp(-FURTHEST_POSITION, FURTHEST_POSITION) }
    }

    pub fn mix(&self, in_bed: DVec3) -> DVec4 {
        self.gradient.mix_at(self.position(in_bed))
    }

    /// Places on a part's surface, in pairs a short step apart.
    fn probes(mesh: &Mesh, bed_from_part: DAffine3) -> Vec<[DVec3; 2]> {
        let step_mm = mesh.bounds(bed_from_part).size().max_element() / 100.0;
        let lines = mesh.transformed(bed_from_part).profiles(4.0 * step_mm);
        let places = lines.into_iter().flat_map(|[from, to]| path::subdivide_in_space(from, to, 2.0 * step_mm));
        places.flat_map(|at| DVec3::AXES.map(|axis| [at, at + axis * 2.0 * step_mm])).collect()
    }

    /// A place of the part where the formula gives no number.
    pub fn undefined_at(&self, mesh: &Mesh, bed_from_part: DAffine3) -> Option<DVec3> {
        let probes = matches!(self.measure, Measure::Formula(_)).then(|| Self::probes(mesh, bed_from_part))?;
        // Rounding may put a place on the surface just outside.
        let middle = mesh.bounds(bed_from_part).center();
        probes
            .into_iter()
            .step_by(3)
            .map(|[at, _]| at.move_towards(middle, 0.01))
            .find(|&at| self.measured(at).is_nan())
    }

    /// The largest jump of the mix where a spline bends too tightly, and its place.
    pub fn jump(&self, mesh: &Mesh, bed_from_part: DAffine3) -> Option<(f64, DVec3)> {
        let Measure::Along(spline) = &self.measure else { return None };
        let jump = |[from, to]: [DVec3; 2]| {
            let step = self.input_from_bed.transform_vector3(to - from).length() / spline.length_mm();
            let is_sudden = (self.position(to) - self.position(from)).abs() > JUMP_RATE * step;
            is_sudden
                .then(|| (mix_difference(self.mix(from), self.mix(to)), from))
                .filter(|(size, _)| *size > SMALLEST_JUMP)
        };
        let probes = (self.gradient.kind == GradientKind::Spline && self.gradient.points.len() > 2)
            .then(|| Self::probes(mesh, bed_from_part))?;
        probes.into_iter().filter_map(jump).max_by(|a, b| a.0.total_cmp(&b.0))
    }
}
