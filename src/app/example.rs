//! The built-in example: a medallion with a compass rose of a second material set into it.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::DVec2;

use crate::geometry::Mesh;
use crate::project::{Document, Group, GroupId, Part, PartId};
use crate::settings::{Machine, SettingsError, overrides, presets};

pub const NAME: &str = "Compass medallion";

pub fn document() -> Result<Document, SettingsError> {
    let mut document = Document::new(presets::find::<Machine>("generic-dual", None)?);
    let group = GroupId(1);
    document.groups.push(Group { id: group, name: NAME.into() });
    // The rose comes later, so it takes the place where the two overlap.
    for (tool, (name, mesh)) in (0u32..).zip([("Medallion", medallion()), ("Compass rose", rose())]) {
        let settings = overrides! { tool: tool };
        document.parts.push(Part { group: Some(group), settings, ..Part::new(PartId(tool + 1), name, Arc::new(mesh)) });
    }
    document.centre(&document.part_ids());
    Ok(document)
}

/// A dish with a fluted rim.
fn medallion() -> Mesh {
    const SIDES: u32 = 192;
    const FLUTES: f64 = 24.0;
    // Radius, height, and the depth of the flutes.
    let profile =
        [(24.2, 0.0, 0.6), (25.4, 1.6, 0.6), (25.4, 4.4, 0.6), (24.2, 6.0, 0.6), (22.4, 6.0, 0.0), (20.8, 4.0, 0.0)];
    let ring = |(radius_mm, z_mm, flute_mm): (f64, f64, f64)| {
        let point = |side| {
            let angle_rad = TAU * f64::from(side) / f64::from(SIDES);
            (DVec2::from_angle(angle_rad) * (radius_mm + flute_mm * (FLUTES * angle_rad).cos())).extend(z_mm)
        };
        (0..SIDES).map(point).collect()
    };
    Mesh::loft(&profile.map(ring), 4.0)
}

/// An eight-pointed star with a faceted top.
fn rose() -> Mesh {
    let radius_mm = |corner: u32| [19.5, 5.5, 13.0, 5.5][corner as usize % 4];
    let ring = |z_mm| {
        (0..16)
            .map(|corner| (DVec2::from_angle(TAU * f64::from(corner) / 16.0) * radius_mm(corner)).extend(z_mm))
            .collect()
    };
    Mesh::loft(&[ring(2.8), ring(4.8)], 9.0)
}

#[cfg(test)]
mod tests {
    use crate::geometry::repair::{Repairs, repair};

    #[test]
    fn the_example_is_two_sound_solids() {
        for mut mesh in [super::medallion(), super::rose()] {
            assert_eq!(repair(&mut mesh), Repairs::default());
        }
    }
}
