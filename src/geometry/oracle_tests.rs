//! Offsets, booleans, predicates and simplification, judged by `geo`, which shares no code with them.

use fastrand::Rng;
use geo::buffer::{BufferStyle, LineCap, LineJoin};
use geo::{Area, BooleanOps, Buffer, Contains, IsConvex, LineString, MultiPolygon, Polygon, Simplify};
use glam::DVec2;

use super::plane_tests::{point, scribble};
use super::{Region, path};

fn line(points: &[DVec2]) -> LineString {
    points.iter().map(DVec2::to_array).collect()
}

fn polygons(region: &Region) -> MultiPolygon {
    let polygon = |island: Region| {
        let (outline, holes) = island.rings().split_first().unwrap();
        Polygon::new(line(outline), holes.iter().map(|hole| line(hole)).collect())
    };
    region.islands().into_iter().map(polygon).collect()
}

/// The area that only one of the two covers, as the mean gap between their outlines.
fn mean_gap_mm(ours: &Region, theirs: &MultiPolygon) -> f64 {
    polygons(ours).xor(theirs).unsigned_area() / ours.perimeter_mm().max(1.0)
}

fn round(by_mm: f64) -> BufferStyle<f64> {
    BufferStyle::new(by_mm).line_join(LineJoin::Round(0.05)).line_cap(LineCap::Round(0.05))
}

#[test]
fn a_round_offset_is_the_buffer() {
    let mut random = Rng::with_seed(11);
    for _ in 0..60 {
        let (region, by_mm) = (scribble(&mut random), (random.f64() - 0.5) * 3.0);
        let gap_mm = mean_gap_mm(&region.offset_round(by_mm), &polygons(&region).buffer_with_style(round(by_mm)));
        assert!(gap_mm < 0.005, "{gap_mm} mm at an offset of {by_mm}");
    }
}

#[test]
fn a_mitred_offset_lies_between_the_buffers_of_its_distance_and_of_its_longest_mitre() {
    let mut random = Rng::with_seed(12);
    for _ in 0..60 {
        let (region, by_mm) = (scribble(&mut random), (random.f64() - 0.5) * 3.0);
        let [near, far] = [0.99, 2.05].map(|share| polygons(&region).buffer_with_style(round(by_mm * share)));
        let (inner, outer) = if by_mm > 0.0 { (near, far) } else { (far, near) };
        let ours = polygons(&region.offset(by_mm));
        let stray_mm2 = inner.difference(&ours).unsigned_area() + ours.difference(&outer).unsigned_area();
        assert!(stray_mm2 < 0.002, "{stray_mm2} mm² at an offset of {by_mm}");
    }
}

#[test]
fn a_mitred_offset_of_square_corners_is_the_mitred_buffer() {
    let mut random = Rng::with_seed(13);
    for _ in 0..60 {
        let block = |_| Region::rectangle([point(&mut random, 10.0), point(&mut random, 10.0)].into_iter().collect());
        let [a, b, c] = [(); 3].map(block);
        let (region, by_mm) = (a.union(&b).difference(&c), (random.f64() - 0.5) * 3.0);
        let theirs = polygons(&region).buffer_with_style(BufferStyle::new(by_mm).line_join(LineJoin::Miter(0.5)));
        assert!(mean_gap_mm(&region.offset(by_mm), &theirs) < 1e-3, "at an offset of {by_mm}");
    }
}

#[test]
fn what_a_line_covers_is_its_buffer() {
    let mut random = Rng::with_seed(14);
    for _ in 0..40 {
        let points: Vec<DVec2> = (0..random.usize(2..8)).map(|_| point(&mut random, 10.0)).collect();
        let width_mm = 0.2 + random.f64();
        let theirs = line(&points).buffer_with_style(round(width_mm / 2.0));
        assert!(mean_gap_mm(&Region::along(&[points], width_mm), &theirs) < 0.005);
    }
}

#[test]
fn booleans_areas_and_containment_agree() {
    let mut random = Rng::with_seed(15);
    for _ in 0..60 {
        let (a, b) = (scribble(&mut random), scribble(&mut random));
        let (their_a, their_b) = (polygons(&a), polygons(&b));
        assert!((a.area_mm2() - their_a.unsigned_area()).abs() < 1e-6);
        assert!(mean_gap_mm(&a.difference(&b), &their_a.difference(&their_b)) < 1e-4);
        assert!(mean_gap_mm(&a.intersection(&b), &their_a.intersection(&their_b)) < 1e-4);
        for _ in 0..30 {
            let at = point(&mut random, 10.0);
            assert_eq!(a.contains(at), their_a.contains(&geo::Point::from(at.to_array())));
        }
    }
}

#[test]
fn simplification_keeps_the_same_points() {
    let mut random = Rng::with_seed(16);
    for _ in 0..60 {
        let points: Vec<DVec2> = (0..80).map(|step| DVec2::X * f64::from(step) + point(&mut random, 1.0)).collect();
        let tolerance_mm = random.f64();
        assert_eq!(line(&path::simplify(&points, tolerance_mm)), line(&points).simplify(tolerance_mm));
    }
}

#[test]
fn a_hull_runs_anticlockwise_from_the_left_around_every_point() {
    let mut random = Rng::with_seed(17);
    for count in (3..40).cycle().take(100) {
        let points: Vec<DVec2> = (0..count).map(|_| point(&mut random, 10.0)).collect();
        let hull = Region::hull_of(points.clone());
        assert!(Polygon::new(line(&hull), Vec::new()).exterior().is_strictly_ccw_convex());
        assert_eq!(Some(hull[0]), points.iter().copied().min_by(path::left_to_right));
        assert!(points.iter().all(|at| hull.contains(at) || path::ring_contains(&hull, *at)));
    }
    assert!(Region::rectangle([DVec2::ZERO, DVec2::X].into_iter().collect()).convex_hull().is_empty());
}
