//! Damages sound meshes and checks that their volume comes back.

use glam::{DAffine3, DVec3};

use super::*;

fn cube(from_mm: f64, to_mm: f64) -> Mesh {
    Mesh::cuboid(DVec3::splat(from_mm), DVec3::splat(to_mm))
}

fn inverted(mut mesh: Mesh) -> Mesh {
    mesh.triangles.iter_mut().for_each(|triangle| triangle.swap(0, 1));
    mesh
}

fn joined(mut mesh: Mesh, other: Mesh) -> Mesh {
    mesh.append(&other, DAffine3::IDENTITY);
    mesh
}

#[track_caller]
fn mended(mut mesh: Mesh, volume_mm3: f64) -> Repairs {
    let repairs = repair(&mut mesh);
    assert!(is_closed(&mesh) && mesh.is_well_formed());
    assert!((mesh.volume_mm3() / volume_mm3 - 1.0).abs() < 2e-3, "{} mm³ after {repairs:?}", mesh.volume_mm3());
    repairs
}

#[test]
fn a_cavity_stays_a_cavity() {
    let hollow = joined(cube(0.0, 10.0), inverted(cube(2.0, 7.0)));
    assert_eq!(mended(hollow.clone(), 875.0), Repairs::default());
    assert_eq!(mended(inverted(hollow), 875.0).turned_shells, 2);
}

#[test]
fn an_inside_out_neighbour_is_no_cavity() {
    assert_eq!(mended(joined(cube(0.0, 10.0), inverted(cube(12.0, 14.0))), 1008.0).turned_shells, 1);
}

#[test]
fn a_thin_plate_without_its_bottom_is_closed() {
    let mut plate = Mesh::cuboid(DVec3::ZERO, DVec3::new(100.0, 100.0, 1.0));
    plate.triangles.drain(..2);
    assert_eq!(mended(plate, 10_000.0).describe().unwrap(), "closed 1 hole");
}

#[test]
fn flat_and_curved_sheets_stay_open() {
    let mut flat = cube(0.0, 10.0);
    flat.triangles.truncate(2);
    let mut curved = Mesh::cylinder(10.0, 10.0);
    curved.triangles.truncate(48);
    for mut sheet in [flat, curved] {
        let triangles = sheet.triangles.len();
        assert_eq!(repair(&mut sheet), Repairs { open_sheets: 1, ..Repairs::default() });
        assert_eq!(sheet.triangles.len(), triangles);
    }
}

#[test]
fn a_repeated_triangle_is_removed() {
    let mut mesh = cube(0.0, 10.0);
    mesh.triangles.push(mesh.triangles[3]);
    assert_eq!(mended(mesh, 1000.0), Repairs { repeated_triangles: 1, ..Repairs::default() });
}

#[test]
fn random_cracks_flips_and_holes_are_mended() {
    let sound = Mesh::cylinder(20.0, 10.0);
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut loose: Vec<[DVec3; 3]> = sound.triangles.iter().map(|&triangle| sound.corners(triangle)).collect();
        for corners in &mut loose {
            match random.u32(0..40) {
                0..4 => corners.swap(0, 1),
                4..8 => corners[0] += DVec3::new(random.f64(), random.f64(), random.f64()) * 1e-3,
                _ => {}
            }
        }
        for _ in 0..3 {
            loose.remove(random.usize(..loose.len()));
        }
        mended(Mesh::welded(loose), sound.volume_mm3());
    }
}
