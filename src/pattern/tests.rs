use std::f64::consts::PI;

use super::*;
use crate::geometry::Ray;
use crate::project::examples::surfaces::dome;

fn laid(element: Element, body: &Mesh, at: DVec3, pitch_mm: Option<f64>) -> Result<(Mesh, usize), PatternError> {
    lay(&element.figure(5.0, 0.8), body, Placement { at, turn_deg: 0.0, pitch_mm }, &Progress::default())
}

/// The length of the surface's section between two of its points.
fn along(surface: &Surface, from: DVec3, to: DVec3) -> f64 {
    let points: Vec<DVec3> =
        (0..=16).map(|step| surface.nearest(from.lerp(to, f64::from(step) / 16.0)).unwrap().at).collect();
    points.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
}

/// The largest error of a ring's diameter and of the distance to its nearest neighbour, as shares.
fn errors(surface: &Surface, rings: &[Mesh]) -> (f64, f64) {
    let middle =
        |ring: &Mesh| surface.nearest(ring.vertices.iter().sum::<DVec3>() / ring.vertices.len() as f64).unwrap().at;
    let middles: Vec<DVec3> = rings.iter().map(middle).collect();
    let size = |ring: &Mesh| {
        let opposite = |&at: &DVec3| {
            ring.vertices.iter().copied().max_by(|a, b| a.distance(at).total_cmp(&b.distance(at))).unwrap()
        };
        let ends = ring.vertices.iter().step_by(16).map(opposite);
        ends.map(|end| (along(surface, end, opposite(&end)) / 5.0 - 1.0).abs()).fold(0.0, f64::max)
    };
    let pitch = |&at: &DVec3| {
        let others = middles.iter().filter(|&&other| other != at && other.distance(at) < 20.0);
        (others.map(|&other| along(surface, at, other)).fold(f64::INFINITY, f64::min) / 7.5 - 1.0).abs()
    };
    (rings.iter().map(size).fold(0.0, f64::max), middles.iter().map(pitch).fold(0.0, f64::max))
}

#[test]
fn rings_keep_their_size_and_pitch_on_a_dome_where_a_projection_does_not() {
    let body = dome(DVec3::new(30.0, 24.0, 20.0), 48);
    let surface = Surface::new(&body);
    let (rings, count) = laid(Element::Ring, &body, DVec3::Z * 20.0, Some(7.5)).unwrap();
    let (size, pitch) = errors(&surface, &rings.pieces());
    assert!(count > 35 && size < 0.03 && pitch < 0.03, "{count} {size} {pitch}");

    let flat = drape::triangles(&Element::Ring.figure(5.0, 0.8)).unwrap();
    let projected = |cell: glam::IVec3| {
        let down = |at: &DVec3| surface.first_hit(Ray { origin: at + cell.as_dvec3() * 7.5, direction: DVec3::NEG_Z });
        let vertices = flat.vertices.iter().map(|at| Some(down(at)?.at)).collect::<Option<_>>()?;
        Some(Mesh { vertices, ..flat.clone() })
    };
    let cells = crate::geometry::lattice(glam::IVec3::new(-4, -4, 4), glam::IVec3::splat(4));
    let plain = errors(&surface, &cells.filter_map(projected).collect::<Vec<_>>());
    println!("{count} rings: size and pitch are off by {size:.3} and {pitch:.3}, and projected by {plain:.3?}");
    assert!(plain.0 > 0.3 && plain.1 > 0.05);
}

#[test]
fn every_element_is_one_piece_of_its_size_and_keeps_its_area_round_an_edge() {
    let body = Mesh::cuboid(DVec3::ZERO, DVec3::splat(20.0));
    for (element, name) in Element::NAMES {
        let figure = element.figure(5.0, 0.8);
        assert_eq!(figure.islands().len(), 1, "{name}");
        assert!((4.0..=5.01).contains(&figure.bounds().size().max_element()), "{name}");
        let (mesh, _) = laid(element, &body, DVec3::new(19.0, 10.0, 20.0), None).unwrap();
        assert!(mesh.bounds(DAffine3::IDENTITY).min.z < 19.2, "{name}");
        assert!((mesh.area_mm2() / figure.area_mm2() - 1.0).abs() < 0.06, "{name}");
    }
    assert!((Element::Ring.figure(5.0, 0.8).area_mm2() - PI * 4.2 * 0.8).abs() < 0.05);
}

#[test]
fn a_figure_that_does_not_fit_is_refused_with_the_reason() {
    let body = Mesh::cuboid(DVec3::ZERO, DVec3::splat(20.0));
    let low = DVec3::new(20.0, 10.0, 1.0);
    assert_eq!(laid(Element::Cross, &body, low, None), Err(PatternError::OffSurface(low)));
    assert!(matches!(laid(Element::Cross, &body, low.with_z(9.0), Some(4.0)), Err(PatternError::Crowded { .. })));
}
