//! The built-in examples. Each is made from code when it is asked for, so it always fits the current format.

#![cfg(any(test, feature = "gui"))]

mod circuits;
mod designs;
mod graded;
pub mod surfaces;

use std::f64::consts::PI;
use std::sync::Arc;

use glam::DVec2;

use super::{Document, Part, PartId};
use crate::geometry::Mesh;
use crate::progress::Progress;
use crate::settings::presets;

pub type Built = Result<Document, Box<dyn std::error::Error>>;

pub struct Example {
    pub group: &'static str,
    pub name: &'static str,
    pub build: fn(&Progress) -> Built,
}

pub const EXAMPLES: &[Example] = &[
    Example { group: "Shapes and scripts", name: "Name tag", build: designs::tag },
    Example { group: "Shapes and scripts", name: "Twisted hollow pyramid", build: designs::pyramid },
    Example { group: "Shapes and scripts", name: "Twisted hexagonal vase", build: designs::vase },
    Example { group: "Shapes and scripts", name: "Scaffold with two cells", build: designs::scaffold },
    Example { group: "Shapes and scripts", name: "Scaffold filled with gel", build: designs::gel_scaffold },
    Example { group: "Circuits", name: "555 blinker in a cube", build: circuits::in_cube },
    Example { group: "Circuits", name: "555 blinker in a bean", build: circuits::in_bean },
    Example { group: "Circuits", name: "555 blinker over a dome", build: circuits::over_dome },
    Example { group: "Off-axis", name: "Tilted slabs under and over a flat one", build: surfaces::slabs },
    Example { group: "Off-axis", name: "Overhang of 90° without support", build: surfaces::overhang },
    Example { group: "Conformal", name: "Cross on a hill", build: surfaces::hill },
    Example { group: "Conformal", name: "Crosses on four walls", build: surfaces::walls },
    Example { group: "Conformal", name: "Rings on a dome", build: surfaces::rings },
    Example { group: "Gradients", name: "Graded-index lens", build: graded::lens },
    Example { group: "Gradients", name: "Bar graded along a spline", build: graded::bar },
    Example { group: "Resin", name: "Pawn in resin", build: pawn },
];

fn pawn(_: &Progress) -> Built {
    let foot =
        [(7.0, 0.0), (7.0, 1.5), (6.0, 2.5), (6.2, 3.5), (4.0, 5.5), (2.6, 9.0), (2.1, 13.0), (4.2, 15.0), (4.2, 15.6)];
    let head =
        (3..16).map(|step| f64::from(step) * PI / 16.0).map(|angle| (3.8 * angle.sin(), 19.2 - 3.8 * angle.cos()));
    let ring = |(radius_mm, z_mm): (f64, f64)| {
        (0..64).map(|side| (DVec2::from_angle(f64::from(side) * PI / 32.0) * radius_mm).extend(z_mm)).collect()
    };
    let rings: Vec<_> = foot.into_iter().chain(head).map(ring).collect();
    assemble("generic-dlp", [("Pawn", Mesh::loft(&rings, 23.0), serde_json::json!({}))])
}

/// Named parts with their settings, centred together on a built-in machine's bed.
fn assemble<const N: usize>(machine: &str, parts: [(&str, Mesh, serde_json::Value); N]) -> Built {
    let mut document = Document::new(presets::find(machine, None)?);
    for (id, (name, mesh, settings)) in (1..).zip(parts) {
        document
            .parts
            .push(Part { settings: serde_json::from_value(settings)?, ..Part::new(PartId(id), name, Arc::new(mesh)) });
    }
    let ids = document.part_ids();
    if let [first, _, ..] = &document.parts[..] {
        document.group(&ids, &first.name.clone());
    }
    document.centre(&ids);
    Ok(document)
}
