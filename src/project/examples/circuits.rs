//! A 555 blinker in bodies of two shapes.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde_json::json;

use super::{Built, assemble};
use crate::circuit::{self, BodyGrid, Circuit, Library};
use crate::formats::netlist;
use crate::geometry::Mesh;
use crate::progress::Progress;
use crate::settings::key;

const BLINKER: &str = include_str!("../../../assets/circuits/555-blinker.net");

pub fn in_cube(progress: &Progress) -> Built {
    blinker_in("Blinker cube", Mesh::cuboid(DVec3::ZERO, DVec3::splat(22.0)), false, progress)
}

/// An ellipsoid with a flat foot, bent like a kidney bean.
pub fn in_bean(progress: &Progress) -> Built {
    const SIZE_MM: DVec3 = DVec3::new(25.0, 14.0, 11.0);
    let ring = |step: u32| {
        let latitude = -0.75 + (FRAC_PI_2 + 0.75) * f64::from(step) / 28.0;
        let point = |side: u32| {
            let at =
                (DVec2::from_angle(TAU * f64::from(side) / 96.0) * latitude.cos()).extend(latitude.sin()) * SIZE_MM;
            at.with_y(at.y + at.x * at.x / 70.0)
        };
        (0..96).map(point).collect()
    };
    blinker_in("Blinker bean", Mesh::loft(&(0..28).map(ring).collect::<Vec<_>>(), SIZE_MM.z), false, progress)
}

pub fn over_dome(progress: &Progress) -> Built {
    blinker_in("Blinker dome", super::surfaces::dome(DVec3::new(32.0, 27.0, 14.0), 96), true, progress)
}

fn blinker_in(name: &str, body: Mesh, on_surface: bool, progress: &Progress) -> Built {
    let mut document = assemble("generic-hybrid", [(name, body, json!({}))])?;
    if on_surface {
        key!(circuit_on_surface).set(&mut document.settings, true);
    }
    let loose = Circuit::default().with_netlist(&netlist::read(BLINKER, "net")?, &Library::default())?.circuit;
    document.set_circuit(Arc::default(), None);
    let rules = document.circuit_rules()?;
    let volume = BodyGrid::new(&document.circuit_bodies(&rules), &rules, progress)?;
    document.set_circuit(Arc::new(circuit::complete(&loose, &volume, &rules, progress)?.0), None);
    Ok(document)
}
