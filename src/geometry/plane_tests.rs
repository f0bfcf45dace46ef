//! Seeded properties of regions, sections, centre lines and tours.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use glam::{DAffine3, DVec2, DVec3};

use super::*;

pub(super) fn point(random: &mut Rng, within_mm: f64) -> DVec2 {
    (DVec2::new(random.f64(), random.f64()) - 0.5) * 2.0 * within_mm
}

/// A scribble that crosses itself, so that it has islands, holes and spikes.
pub(super) fn scribble(random: &mut Rng) -> Region {
    Region::from_rings(&[(0..random.usize(3..25)).map(|_| point(random, 10.0)).collect()])
}

fn circle(radius_mm: f64) -> Region {
    Region::from_rings(&[(0..90).map(|step| DVec2::from_angle(TAU * f64::from(step) / 90.0) * radius_mm).collect()])
}

fn distance_to_edge(region: &Region, at: DVec2) -> f64 {
    let edges = region.rings().iter().flat_map(|ring| path::ring_edges(ring));
    edges.map(|(a, b)| path::distance_to_segment(a, b, at)).fold(f64::INFINITY, f64::min)
}

#[test]
fn booleans_and_islands_conserve_area() {
    let mut random = Rng::with_seed(1);
    for _ in 0..100 {
        let (a, b) = (scribble(&mut random), scribble(&mut random));
        let shared = a.intersection(&b).area_mm2();
        assert!((a.difference(&b).area_mm2() + shared - a.area_mm2()).abs() < 0.01);
        assert!((a.union(&b).area_mm2() + shared - a.area_mm2() - b.area_mm2()).abs() < 0.01);
        let islands = a.difference(&b).islands();
        assert!(islands.iter().all(|island| island.area_mm2() > 0.0));
        assert!((islands.iter().map(Region::area_mm2).sum::<f64>() + shared - a.area_mm2()).abs() < 0.01);
    }
}

#[test]
fn a_round_offset_holds_exactly_the_points_within_its_distance() {
    let mut random = Rng::with_seed(2);
    for _ in 0..100 {
        let (region, by_mm) = (scribble(&mut random), (random.f64() - 0.5) * 4.0);
        let (round, mitred) = (region.offset_round(by_mm), region.offset(by_mm));
        for _ in 0..60 {
            let at = point(&mut random, 12.0);
            let outside_mm = distance_to_edge(&region, at) * if region.contains(at) { -1.0 } else { 1.0 };
            if (outside_mm - by_mm).abs() > 0.02 {
                assert_eq!(round.contains(at), outside_mm < by_mm, "{by_mm} at {at}");
            }
            // A mitre reaches up to twice as far, and never less far.
            if !(0.98..2.05).contains(&(outside_mm / by_mm)) {
                assert_eq!(mitred.contains(at), outside_mm < by_mm, "{by_mm} at {at}");
            }
        }
    }
}

#[test]
fn the_grid_agrees_with_looking_at_every_edge() {
    let mut random = Rng::with_seed(3);
    for _ in 0..100 {
        let region = scribble(&mut random);
        let grid = EdgeGrid::new(&region);
        for _ in 0..30 {
            let (a, b) = (point(&mut random, 12.0), point(&mut random, 12.0));
            assert_eq!(grid.contains(a), region.contains(a));
            let mut is_inside = region.contains(a);
            for crossing in grid.crossings(a, b) {
                assert_ne!(std::mem::replace(&mut is_inside, crossing.entering), crossing.entering);
            }
            assert_eq!(is_inside, region.contains(b));
        }
    }
}

#[test]
fn sections_add_up_to_the_volume_however_the_mesh_is_turned_or_mirrored() {
    let mut random = Rng::with_seed(4);
    let mesh = Mesh::cuboid(DVec3::splat(-3.0), DVec3::new(5.0, 2.0, 4.0));
    let heights: Vec<f64> = (-200..200).map(|step| f64::from(step) * 0.05).collect();
    for mirror in [1.0, -1.0, 1.0, -1.0] {
        let turn = DAffine3::from_rotation_x(random.f64() * TAU) * DAffine3::from_rotation_y(random.f64() * TAU);
        let cutter = Cutter::new(&mesh, turn * DAffine3::from_scale(DVec3::new(mirror, 1.0, 1.0)), &heights);
        let volume: f64 = (0..heights.len()).map(|plane| cutter.section(plane, 0.001).region.area_mm2() * 0.05).sum();
        assert!((volume / 280.0 - 1.0).abs() < 0.002, "{volume}");
    }
}

#[test]
fn a_section_unites_shells_and_closes_cracks_but_names_an_opening() {
    let cut = |mesh: &Mesh| Cutter::new(mesh, DAffine3::IDENTITY, &[5.0]).section(0, 0.001);
    let block = Mesh::cuboid(DVec3::ZERO, DVec3::splat(10.0));
    let mut both = block.clone();
    both.append(&block, DAffine3::from_translation(DVec3::X * 5.0));
    assert!((cut(&both).region.area_mm2() - 150.0).abs() < 1e-3);

    let shaken = |(index, &triangle)| block.corners(triangle).map(|corner| corner + DVec3::X * 0.004 * index as f64);
    let cracked = cut(&Mesh::welded(block.triangles.iter().enumerate().map(shaken)));
    assert!((cracked.region.area_mm2() - 100.0).abs() < 1.0 && cracked.open_at.is_none());

    let open = cut(&Mesh { triangles: block.triangles[..10].to_vec(), ..block });
    assert!((open.region.area_mm2() - 100.0).abs() < 1e-3 && open.open_at.is_some());
}

#[test]
fn centre_lines_find_the_width_and_length_of_strips_and_rings() {
    let mut random = Rng::with_seed(5);
    for _ in 0..30 {
        let (width_mm, turn) = (0.1 + 0.5 * random.f64(), DVec2::from_angle(random.f64() * TAU));
        let strip =
            Rect { min: DVec2::ZERO, max: DVec2::new(8.0, width_mm) }.corners().map(|corner| turn.rotate(corner));
        let ring = circle(3.0 + width_mm / 2.0).difference(&circle(3.0 - width_mm / 2.0));
        for (region, length_mm, closed) in [(Region::from_rings(&[strip.into()]), 8.0, false), (ring, 6.0 * PI, true)] {
            let [line] = &region.centre_lines(0.65)[..] else { panic!("not one line at {width_mm}") };
            let places: Vec<DVec2> = line.stations.iter().map(|station| station.at).collect();
            assert!((path::length_mm(&places) / length_mm - 1.0).abs() < 0.02 && line.closed == closed);
            assert!(line.stations.iter().all(|station| (station.width_mm - width_mm).abs() < 0.03));
        }
    }
}

#[test]
fn a_tour_takes_every_stop_once_and_goes_round_a_circle() {
    let mut places: Vec<DVec2> = circle(50.0).rings()[0].clone();
    Rng::with_seed(6).shuffle(&mut places);
    let stops = tour(places[0], places.iter().map(|&place| [place; 2]), None);
    let mut indexes: Vec<usize> = stops.iter().map(|stop| stop.index).collect();
    assert!(path::length_mm(&indexes.iter().map(|&index| places[index]).collect::<Vec<_>>()) < TAU * 50.0);
    indexes.sort_unstable();
    assert!(indexes.into_iter().eq(0..90));
}
