//! Tilted layers, and patterns on curved parts.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DAffine3, DVec2, DVec3};
use serde_json::{Value, json};

use super::{Built, assemble};
use crate::geometry::{CsgSolid, Mesh};
use crate::pattern::{self, Element, PatternError, Placement};
use crate::progress::Progress;

fn tilted(tool: u32, tilt_deg: f64, azimuth_deg: f64) -> Value {
    json!({"tool": tool, "mode": "off-axis", "tilt_deg": tilt_deg, "tilt_azimuth_deg": azimuth_deg, "infill_percent": 100})
}

fn conductor() -> Value {
    json!({"tool": 1, "mode": "conformal"})
}

pub fn slabs(_: &Progress) -> Built {
    let slab = |z_mm: f64| Mesh::cuboid(DVec3::Z * z_mm, DVec3::new(24.0, 16.0, z_mm + 3.0));
    let flat = json!({"tool": 1, "infill_percent": 100});
    assemble(
        "generic-dual",
        [
            ("Lower slab", slab(0.0), tilted(0, 15.0, 0.0)),
            ("Flat slab", slab(3.0), flat),
            ("Upper slab", slab(6.0), tilted(0, 15.0, 180.0)),
        ],
    )
}

/// Each layer of the arm reaches a third of a millimetre beyond the last.
pub fn overhang(_: &Progress) -> Built {
    let post = Mesh::cuboid(DVec3::ZERO, DVec3::new(10.0, 10.0, 16.0));
    let arm = Mesh::cuboid(DVec3::Z * 12.0, DVec3::new(24.0, 10.0, 16.0));
    let lumps: Vec<CsgSolid> = [post, arm].iter().filter_map(CsgSolid::new).collect();
    let mut settings = tilted(0, 19.0, 0.0);
    settings["layer_height_mm"] = json!(0.1);
    assemble("generic", [("Overhang", CsgSolid::union_of(&lumps).mesh(), settings)])
}

/// Rings from the foot to the crown, each given by its share of the way up.
fn mound(sides: u32, crown_mm: f64, place: impl Fn(DVec2, f64) -> DVec3) -> Mesh {
    let ring = |step: u32| {
        let ways = (0..sides).map(|side| DVec2::from_angle(TAU * f64::from(side) / f64::from(sides)));
        ways.map(|way| place(way, f64::from(step) / f64::from(sides / 2))).collect()
    };
    Mesh::loft(&(0..sides / 2).map(ring).collect::<Vec<_>>(), crown_mm)
}

/// Half an ellipsoid.
pub fn dome(radii_mm: DVec3, sides: u32) -> Mesh {
    mound(sides, radii_mm.z, |way, up| (way * (FRAC_PI_2 * up).cos()).extend((FRAC_PI_2 * up).sin()) * radii_mm)
}

fn pattern(
    element: Element,
    size_mm: f64,
    body: &Mesh,
    at: DVec3,
    pitch_mm: Option<f64>,
    progress: &Progress,
) -> Result<Mesh, PatternError> {
    let figure = element.figure(size_mm, (size_mm / 14.0).max(0.8));
    Ok(pattern::lay(&figure, body, Placement { at, turn_deg: 0.0, pitch_mm }, progress)?.0)
}

pub fn hill(progress: &Progress) -> Built {
    let height_mm = |at: DVec2| {
        let bump = |centre: DVec2, width_mm: f64| (-at.distance_squared(centre) / (width_mm * width_mm)).exp();
        1.0 + 7.0 * bump(DVec2::new(-3.0, 2.0), 11.0) + 3.0 * bump(DVec2::new(8.0, -6.0), 7.0)
    };
    let hill = mound(96, height_mm(DVec2::ZERO), |way, up| {
        let at = way * (22.0 * (1.0 - up)).min(21.5);
        at.extend(if up == 0.0 { 0.0 } else { height_mm(at) })
    });
    let cross = pattern(Element::JerusalemCross, 24.0, &hill, DVec3::Z * 8.0, None, progress)?;
    assemble("generic-hybrid", [("Hill", hill, json!({})), ("Cross", cross, conductor())])
}

pub fn walls(progress: &Progress) -> Built {
    let (block, mut crosses) = (Mesh::cuboid(DVec3::new(-9.0, -9.0, 0.0), DVec3::new(9.0, 9.0, 16.0)), Mesh::default());
    for side in [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y] {
        let cross = pattern(Element::Cross, 12.0, &block, (side * 9.0).extend(8.0), None, progress)?;
        crosses.append(&cross, DAffine3::IDENTITY);
    }
    assemble("generic-hybrid", [("Block", block, json!({})), ("Crosses", crosses, conductor())])
}

pub fn rings(progress: &Progress) -> Built {
    let dome = dome(DVec3::new(30.0, 24.0, 20.0), 128);
    let rings = pattern(Element::Ring, 5.0, &dome, DVec3::Z * 20.0, Some(7.5), progress)?;
    assemble("generic-hybrid", [("Dome", dome, json!({})), ("Rings", rings, conductor())])
}
