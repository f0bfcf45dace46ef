//! Solids that stay editable: a tree of primitives and operations, and the mesh that it gives.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use glam::{DAffine2, DAffine3, DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::solids::{self, polygon, revolved};
use crate::formats::FormatError;
use crate::formats::drawing::{Drawing, lettering};
use crate::geometry::{CsgSolid, Mesh, Rect, Region, Ring};

/// A boolean over more takes minutes.
const MOST_TRIANGLES: usize = 5_000_000;
/// A smaller solid is what rounding leaves of nothing.
const LEAST_VOLUME_MM3: f64 = 1e-9;

/// Primitives stand on Z = 0 around the Z axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Recipe {
    Box {
        size_mm: DVec3,
    },
    Cylinder {
        diameter_mm: f64,
        height_mm: f64,
    },
    Tube {
        diameter_mm: f64,
        wall_mm: f64,
        height_mm: f64,
    },
    Sphere {
        diameter_mm: f64,
    },
    Cone {
        diameter_mm: f64,
        top_diameter_mm: f64,
        height_mm: f64,
    },
    /// `diameter_mm` is that of the circle through the middle of its body.
    Torus {
        diameter_mm: f64,
        thickness_mm: f64,
    },
    /// `diameter_mm` is that of the circle through its corners.
    Prism {
        sides: u32,
        diameter_mm: f64,
        height_mm: f64,
    },
    Text {
        text: String,
        letter_mm: f64,
        height_mm: f64,
    },
    /// A drawing around the origin. Its open paths become ribs `line_mm` wide.
    Outline {
        rings: Arc<[Ring]>,
        paths: Arc<[Vec<DVec2>]>,
        scale_percent: f64,
        line_mm: f64,
        height_mm: f64,
    },
    Mesh(#[serde(with = "super::packed")] Arc<Mesh>),
    /// A difference takes all the others from the first.
    Combined {
        operation: Operation,
        operands: Vec<Operand>,
    },
    LinearArray {
        of: Box<Operand>,
        count: u32,
        step_mm: DVec3,
    },
    /// The copies stand `radius_mm` from the Z axis and turn with their place.
    CircularArray {
        of: Box<Operand>,
        count: u32,
        radius_mm: f64,
        sweep_deg: f64,
    },
    /// What lies further than `at_mm` along the normal.
    Cut {
        of: Box<Operand>,
        normal: DVec3,
        at_mm: f64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Operand {
    pub name: String,
    pub recipe: Recipe,
    pub pose: DAffine3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Operation {
    Union,
    Difference,
    Intersection,
}

#[derive(Debug, thiserror::Error)]
pub enum ShapeError {
    #[error("{label} must be from {} to {}", .range.start(), .range.end())]
    OutOfRange { label: &'static str, range: RangeInclusive<f64> },
    #[error("{0}")]
    Impossible(&'static str),
    #[error("{0:?} is not closed, so it cannot be combined or cut")]
    Open(String),
    #[error("nothing would be left of the shape")]
    Empty,
    #[error("the shape would have more than {MOST_TRIANGLES} triangles")]
    TooLarge,
    #[error(transparent)]
    Lettering(#[from] FormatError),
}

/// One number of a recipe, for forms and for checking.
pub struct Dimension<'a> {
    pub label: &'static str,
    #[cfg_attr(not(any(test, feature = "gui")), expect(dead_code, reason = "only the window shows it"))]
    pub unit: &'static str,
    pub range: RangeInclusive<f64>,
    value: Number<'a>,
}

enum Number<'a> {
    Real(&'a mut f64),
    Whole(&'a mut u32),
}

impl Dimension<'_> {
    pub fn get(&self) -> f64 {
        match &self.value {
            Number::Real(value) => **value,
            Number::Whole(value) => f64::from(**value),
        }
    }

    #[cfg(feature = "gui")]
    pub fn set(&mut self, to: f64) {
        match &mut self.value {
            Number::Real(value) => **value = to,
            Number::Whole(value) => **value = to.round() as u32,
        }
    }
}

impl Recipe {
    /// Each primitive that needs no file, about `size_mm` across.
    #[cfg(any(test, feature = "gui"))]
    pub fn primitives(size_mm: f64) -> [Self; 8] {
        let (diameter_mm, height_mm) = (size_mm, size_mm);
        [
            Self::Box { size_mm: DVec3::splat(size_mm) },
            Self::Cylinder { diameter_mm, height_mm },
            Self::Tube { diameter_mm, wall_mm: size_mm / 10.0, height_mm },
            Self::Sphere { diameter_mm },
            Self::Cone { diameter_mm, top_diameter_mm: 0.0, height_mm },
            Self::Torus { diameter_mm, thickness_mm: size_mm / 4.0 },
            Self::Prism { sides: 6, diameter_mm, height_mm },
            Self::Text { text: "Text".into(), letter_mm: size_mm / 2.0, height_mm: size_mm / 10.0 },
        ]
    }

    pub fn extruding(drawing: Drawing) -> Self {
        let Drawing { region, paths, .. } = drawing.centred();
        Self::Outline {
            rings: region.rings().into(),
            paths: paths.into(),
            scale_percent: 100.0,
            line_mm: 1.0,
            height_mm: 2.0,
        }
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn label(&self) -> &'static str {
        match self {
            Self::Box { .. } => "Box",
            Self::Cylinder { .. } => "Cylinder",
            Self::Tube { .. } => "Tube",
            Self::Sphere { .. } => "Sphere",
            Self::Cone { .. } => "Cone",
            Self::Torus { .. } => "Torus",
            Self::Prism { .. } => "Polygon prism",
            Self::Text { .. } => "Text",
            Self::Outline { .. } => "Extruded outline",
            Self::Mesh(_) => "Mesh",
            Self::Combined { operation: Operation::Union, .. } => "Union",
            Self::Combined { operation: Operation::Difference, .. } => "Difference",
            Self::Combined { operation: Operation::Intersection, .. } => "Intersection",
            Self::LinearArray { .. } => "Linear array",
            Self::CircularArray { .. } => "Circular array",
            Self::Cut { .. } => "Cut",
        }
    }

    /// Its own numbers, without those of its operands.
    pub fn dimensions(&mut self) -> Vec<Dimension<'_>> {
        let real = |label, value, range, unit| Dimension { label, unit, range, value: Number::Real(value) };
        let size = |label, value| real(label, value, 0.01..=2000.0, "mm");
        let shift = |label, value| real(label, value, -10_000.0..=10_000.0, "mm");
        let whole = |label, value, range| Dimension { label, unit: "", range, value: Number::Whole(value) };
        match self {
            Self::Box { size_mm: DVec3 { x, y, z } } => vec![size("Width", x), size("Depth", y), size("Height", z)],
            Self::Cylinder { diameter_mm, height_mm } => vec![size("Diameter", diameter_mm), size("Height", height_mm)],
            Self::Tube { diameter_mm, wall_mm, height_mm } => {
                vec![size("Diameter", diameter_mm), size("Wall", wall_mm), size("Height", height_mm)]
            }
            Self::Sphere { diameter_mm } => vec![size("Diameter", diameter_mm)],
            Self::Cone { diameter_mm, top_diameter_mm, height_mm } => {
                let top = real("Top diameter", top_diameter_mm, 0.0..=2000.0, "mm");
                vec![size("Diameter", diameter_mm), top, size("Height", height_mm)]
            }
            Self::Torus { diameter_mm, thickness_mm } => {
                vec![size("Diameter", diameter_mm), size("Thickness", thickness_mm)]
            }
            Self::Prism { sides, diameter_mm, height_mm } => {
                vec![whole("Sides", sides, 3.0..=360.0), size("Diameter", diameter_mm), size("Height", height_mm)]
            }
            Self::Text { letter_mm, height_mm, .. } => vec![size("Letter size", letter_mm), size("Height", height_mm)],
            Self::Outline { paths, scale_percent, line_mm, height_mm, .. } => {
                let lines = (!paths.is_empty()).then(|| size("Width of lines", line_mm));
                let scale = real("Drawing scale", scale_percent, 0.01..=100_000.0, "%");
                [scale, size("Height", height_mm)].into_iter().chain(lines).collect()
            }
            Self::Mesh(_) | Self::Combined { .. } => Vec::new(),
            Self::LinearArray { count, step_mm: DVec3 { x, y, z }, .. } => {
                vec![
                    whole("Count", count, 1.0..=500.0),
                    shift("Step in X", x),
                    shift("Step in Y", y),
                    shift("Step in Z", z),
                ]
            }
            Self::CircularArray { count, radius_mm, sweep_deg, .. } => {
                let sweep = real("Sweep", sweep_deg, -360.0..=360.0, "°");
                vec![whole("Count", count, 1.0..=500.0), real("Radius", radius_mm, 0.0..=2000.0, "mm"), sweep]
            }
            Self::Cut { at_mm, .. } => vec![shift("Plane", at_mm)],
        }
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn operands(&mut self) -> &mut [Operand] {
        match self {
            Self::Combined { operands, .. } => operands,
            Self::LinearArray { of, .. } | Self::CircularArray { of, .. } | Self::Cut { of, .. } => {
                std::slice::from_mut(of)
            }
            _ => &mut [],
        }
    }

    pub fn mesh(&self) -> Result<Mesh, ShapeError> {
        let mut copy = self.clone();
        if let Some(Dimension { label, range, .. }) =
            copy.dimensions().into_iter().find(|each| !each.range.contains(&each.get()))
        {
            return Err(ShapeError::OutOfRange { label, range });
        }
        let mesh = self.unchecked_mesh()?;
        if mesh.volume_mm3() > LEAST_VOLUME_MM3 { Ok(mesh) } else { Err(ShapeError::Empty) }
    }

    fn unchecked_mesh(&self) -> Result<Mesh, ShapeError> {
        let frustum = |inner: f64, bottom: f64, top: f64, height: f64| {
            revolved(&[[inner, 0.0], [bottom, 0.0], [top, height], [inner, height]].map(DVec2::from))
        };
        Ok(match *self {
            Self::Box { size_mm } => Mesh::cuboid((size_mm / -2.0).with_z(0.0), (size_mm / 2.0).with_z(size_mm.z)),
            Self::Cylinder { diameter_mm, height_mm } => frustum(0.0, diameter_mm / 2.0, diameter_mm / 2.0, height_mm),
            Self::Tube { diameter_mm, wall_mm, .. } if 2.0 * wall_mm >= diameter_mm => {
                return Err(ShapeError::Impossible("a tube's wall must be thinner than its radius"));
            }
            Self::Tube { diameter_mm, wall_mm, height_mm } => {
                frustum(diameter_mm / 2.0 - wall_mm, diameter_mm / 2.0, diameter_mm / 2.0, height_mm)
            }
            Self::Sphere { diameter_mm } => {
                let (radius_mm, steps) = (diameter_mm / 2.0, solids::sides_for(diameter_mm / 2.0) / 2);
                let at = |step: u32| {
                    let (sin, cos) = (PI * f64::from(step) / f64::from(steps)).sin_cos();
                    DVec2::new(if step == steps { 0.0 } else { sin }, 1.0 - cos) * radius_mm
                };
                revolved(&(0..=steps).map(at).collect::<Vec<_>>())
            }
            Self::Cone { diameter_mm, top_diameter_mm, height_mm } => {
                frustum(0.0, diameter_mm / 2.0, top_diameter_mm / 2.0, height_mm)
            }
            Self::Torus { diameter_mm, thickness_mm } if thickness_mm >= diameter_mm => {
                return Err(ShapeError::Impossible("a torus must be thinner than its diameter"));
            }
            Self::Torus { diameter_mm, thickness_mm } => {
                let middle = DVec2::new(diameter_mm, thickness_mm) / 2.0;
                revolved(&solids::circle(thickness_mm / 2.0).iter().map(|&point| point + middle).collect::<Vec<_>>())
            }
            Self::Prism { sides, diameter_mm, height_mm } => Mesh::prism(&polygon(sides, diameter_mm / 2.0), height_mm),
            Self::Text { ref text, letter_mm, height_mm } => {
                lettering(text, letter_mm)?.centred().region.raised(0.0, height_mm)
            }
            Self::Outline { ref rings, ref paths, scale_percent, line_mm, height_mm } => {
                let (scale, bounds) =
                    (scale_percent / 100.0, rings.iter().chain(&**paths).flatten().copied().collect());
                if !Rect::around(DVec2::ZERO, 1e6 / scale.max(1.0)).encloses(bounds) {
                    return Err(ShapeError::Impossible("the drawing is too large"));
                }
                let region = Region::from_rings(rings).union(&Region::along(paths, line_mm / scale));
                region.transformed(DAffine2::from_scale(DVec2::splat(scale))).raised(0.0, height_mm)
            }
            Self::Mesh(ref mesh) => Mesh::clone(mesh),
            Self::Combined { operation, ref operands } => {
                let lumps: Vec<CsgSolid> = operands.iter().map(Operand::lump).collect::<Result<_, _>>()?;
                let (first, others) = lumps.split_first().ok_or(ShapeError::Empty)?;
                match operation {
                    Operation::Union => CsgSolid::union_of(&lumps).mesh(),
                    Operation::Difference => first.difference(&CsgSolid::union_of(others)).mesh(),
                    Operation::Intersection => {
                        others.iter().fold(first.clone(), |both, other| both.intersection(other)).mesh()
                    }
                }
            }
            Self::LinearArray { ref of, count, step_mm } => {
                of.copies(count, |place| DAffine3::from_translation(step_mm * place))?
            }
            Self::CircularArray { ref of, count, radius_mm, sweep_deg } => {
                let gaps = if sweep_deg.abs() == 360.0 { count } else { count.max(2) - 1 };
                let turn = |place: f64| DAffine3::from_rotation_z(sweep_deg.to_radians() * place / f64::from(gaps));
                of.copies(count, |place| turn(place) * DAffine3::from_translation(DVec3::X * radius_mm))?
            }
            Self::Cut { ref of, normal, at_mm } => of.lump()?.beyond(normal.normalize_or(DVec3::Z), at_mm).mesh(),
        })
    }
}

impl Operand {
    fn lump(&self) -> Result<CsgSolid, ShapeError> {
        let mut mesh = Mesh::default();
        mesh.append(&self.recipe.mesh()?, self.pose);
        CsgSolid::new(&mesh).ok_or_else(|| ShapeError::Open(self.name.clone()))
    }

    /// Copies that overlap are united, if they are closed.
    fn copies(&self, count: u32, pose_of: impl Fn(f64) -> DAffine3) -> Result<Mesh, ShapeError> {
        let one = self.recipe.mesh()?;
        if one.triangles.len() * count as usize > MOST_TRIANGLES {
            return Err(ShapeError::TooLarge);
        }
        let copy = |place: u32| {
            let mut mesh = Mesh::default();
            mesh.append(&one, pose_of(place.into()) * self.pose);
            mesh
        };
        if let Some(lumps) = (0..count).map(|place| CsgSolid::new(&copy(place))).collect::<Option<Vec<_>>>() {
            return Ok(CsgSolid::union_of(&lumps).mesh());
        }
        let mut all = Mesh::default();
        (0..count).for_each(|place| all.append(&one, pose_of(place.into()) * self.pose));
        Ok(all)
    }
}
