//! Layer scripts, a scaffold and a part made of shapes.

use glam::{DAffine3, DVec3};
use serde_json::json;

use super::{Built, assemble};
use crate::geometry::Mesh;
use crate::progress::Progress;
use crate::project::{Document, Shape};
use crate::settings::{key, presets};
use crate::shapes::{Operand, Operation, Recipe, StackSource};

pub fn pyramid(_: &Progress) -> Built {
    scripted("Twisted pyramid", include_str!("../../../assets/scripts/twisted-pyramid.rhai"))
}

pub fn vase(_: &Progress) -> Built {
    scripted("Twisted vase", include_str!("../../../assets/scripts/twisted-vase.rhai"))
}

pub fn scaffold(_: &Progress) -> Built {
    scripted("Scaffold", include_str!("../../../assets/scripts/scaffold.rhai"))
}

fn scripted(name: &str, text: &str) -> Built {
    let mut document = Document::new(presets::find(presets::DEFAULT_MACHINE, None)?);
    let id = document.insert_shape(0, name, document.stack(StackSource::of_text(text))?);
    document.centre(&[id]);
    Ok(document)
}

/// Plastic struts, with the syringe's gel in their pores.
pub fn gel_scaffold(_: &Progress) -> Built {
    let settings = json!({ "scaffold": "hexagon", "pore_size_mm": 2.5, "pore_tool": 1 });
    let mut document = assemble("generic-hybrid", [("Gel scaffold", Mesh::cylinder(10.0, 4.0), settings)])?;
    document.machine.assign(Some(1), "material", "hydrogel")?;
    Ok(document)
}

/// A plate with a hole, and lettering of a second material set into it.
pub fn tag(_: &Progress) -> Built {
    let at = |x: f64, z: f64| DAffine3::from_translation(DVec3::new(x, 0.0, z));
    let operand = |name: &str, recipe, pose| Operand { name: name.into(), recipe, pose };
    let disc = |diameter_mm| Recipe::Cylinder { diameter_mm, height_mm: 3.0 };
    let plate = operand("Plate", Recipe::Box { size_mm: DVec3::new(40.0, 16.0, 3.0) }, at(0.0, 0.0));
    let blank = Recipe::Combined {
        operation: Operation::Union,
        operands: vec![plate, operand("End", disc(16.0), at(-20.0, 0.0))],
    };
    let operands = vec![operand("Blank", blank, at(0.0, 0.0)), operand("Hole", disc(5.0), at(-21.0, 0.0))];
    let mut document = Document::new(presets::find("generic-dual", None)?);
    document.insert_shape(0, "Tag", Shape::solid(Recipe::Combined { operation: Operation::Difference, operands })?);
    document.insert_shape(
        1,
        "Lettering",
        Shape::solid(Recipe::Text { text: "Inlay".into(), letter_mm: 8.0, height_mm: 1.4 })?,
    );
    document.parts[1].bed_from_part = at(2.0, 2.0);
    key!(tool).set(&mut document.parts[1].settings, 1);
    let ids = document.part_ids();
    document.group(&ids, "Name tag");
    document.centre(&ids);
    Ok(document)
}
