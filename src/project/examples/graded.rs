//! Graded parts for the auger mixer.

use glam::DVec3;
use serde_json::json;

use super::{Built, assemble};
use crate::geometry::Mesh;
use crate::progress::Progress;

/// Luneburg's lens: the permittivity falls as 2 − r² from the axis to the rim. The table is made up, to show its use.
pub fn lens(_: &Progress) -> Built {
    let values: Vec<f64> = (0..=10).map(|step| 2.8 * (2.0 - (f64::from(step) / 10.0).powi(2))).collect();
    let property =
        json!({"name": "Permittivity", "measured": [[0, 2.7], [0.25, 3.2], [0.5, 3.9], [0.75, 4.8], [1, 6.0]]});
    let gradient =
        json!({"kind": "cylindrical", "points": [[0, 0, 0], [30, 0, 0]], "property": property, "values": values});
    assemble("generic-mixer", [("Lens", Mesh::cylinder(30.0, 9.6), json!({"gradient": gradient}))])
}

pub fn bar(_: &Progress) -> Built {
    let gradient =
        json!({"points": [[0, 8, 4], [28, 20, 4], [62, 10, 4], [90, 22, 4]], "mix": [0, 1, 0.3], "at": [0, 0.65, 1]});
    assemble(
        "generic-mixer",
        [("Bar", Mesh::cuboid(DVec3::ZERO, DVec3::new(90.0, 30.0, 8.0)), json!({"gradient": gradient}))],
    )
}
