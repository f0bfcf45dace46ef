//! Measures and simplification of polylines and rings.

use std::cmp::Ordering;

use glam::{DVec2, DVec3};

/// Segments whose cross product has a smaller square are parallel.
const PARALLEL_MM4: f64 = 1e-18;

pub fn length_mm(points: &[DVec2]) -> f64 {
    points.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
}

/// Each edge of a ring, from the one that leaves its first point.
pub fn ring_edges(ring: &[DVec2]) -> impl Iterator<Item = (DVec2, DVec2)> + Clone {
    ring.windows(2).map(|pair| (pair[0], pair[1])).chain(ring.last().copied().zip(ring.first().copied()))
}

/// Positive for an anticlockwise ring.
pub fn ring_area(ring: &[DVec2]) -> f64 {
    ring_edges(ring).map(|(a, b)| (a.x - b.x) * (a.y + b.y)).sum::<f64>() / 2.0
}

pub fn ring_contains(ring: &[DVec2], point: DVec2) -> bool {
    ring_edges(ring).filter(|&(a, b)| x_at_height(a, b, point.y).is_some_and(|x| x > point.x)).count() % 2 == 1
}

/// Where an edge passes a height. An end at that very height counts as below it.
pub fn x_at_height(a: DVec2, b: DVec2, y: f64) -> Option<f64> {
    ((a.y > y) != (b.y > y)).then(|| a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x))
}

/// The share of the way from `a` to `b` at which `point` is nearest.
pub fn nearest_share(a: DVec2, b: DVec2, point: DVec2) -> f64 {
    ((point - a).dot(b - a) / a.distance_squared(b).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub fn distance_to_segment(a: DVec2, b: DVec2, point: DVec2) -> f64 {
    a.lerp(b, nearest_share(a, b, point)).distance(point)
}

/// The point of a segment in space that is nearest to `point`.
pub fn nearest_in_space(a: DVec3, b: DVec3, point: DVec3) -> DVec3 {
    a.lerp(b, ((point - a).dot(b - a) / a.distance_squared(b).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0))
}

/// The point of the first segment that is nearest to the second.
pub fn nearest_between([a, b]: [DVec3; 2], [c, d]: [DVec3; 2]) -> DVec3 {
    let normal = (b - a).cross(d - c);
    let share = (c - a).cross(d - c).dot(normal) / normal.length_squared().max(PARALLEL_MM4);
    nearest_in_space(a, b, nearest_in_space(c, d, a.lerp(b, share.clamp(0.0, 1.0))))
}

pub fn simplify_in_space(points: &[DVec3], tolerance_mm: f64) -> Vec<DVec3> {
    simplify_by(points, tolerance_mm, |a, b, point| nearest_in_space(a, b, point).distance_squared(point))
}

pub fn left_to_right(a: &DVec2, b: &DVec2) -> Ordering {
    a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y))
}

/// Douglas-Peucker over any kind of point. `error(a, b, point)` is how far `point` is from the shortcut, squared.
/// Of points that are equally far it keeps the first, where `geo` keeps the last and knows only points of the plane.
pub fn simplify_by<P: Copy>(points: &[P], tolerance: f64, error: impl Fn(P, P, P) -> f64) -> Vec<P> {
    let Some(&first) = points.first() else { return Vec::new() };
    let mut kept = vec![first];
    let mut from = 0;
    let mut ends = vec![points.len() - 1];
    while let Some(&to) = ends.last().filter(|&&to| to > from) {
        let mut worst = (tolerance * tolerance, None);
        for index in from + 1..to {
            let squared = error(points[from], points[to], points[index]);
            if squared > worst.0 {
                worst = (squared, Some(index));
            }
        }
        if let Some(split) = worst.1 {
            ends.push(split);
        } else {
            kept.push(points[to]);
            from = to;
            ends.pop();
        }
    }
    kept
}

pub fn simplify(points: &[DVec2], tolerance_mm: f64) -> Vec<DVec2> {
    simplify_by(points, tolerance_mm, |a, b, point| a.lerp(b, nearest_share(a, b, point)).distance_squared(point))
}

/// Starts from the leftmost point, so that equal rings give equal results wherever they began.
pub fn simplify_ring(ring: &[DVec2], tolerance_mm: f64) -> Vec<DVec2> {
    let Some(start) = (0..ring.len()).min_by(|&a, &b| left_to_right(&ring[a], &ring[b])) else { return Vec::new() };
    let mut simple = simplify(&[&ring[start..], &ring[..=start]].concat(), tolerance_mm);
    simple.pop();
    simple
}

/// The points that cut `a` to `b` into equal pieces no longer than `step_mm`, from `a` and without `b`.
pub fn subdivide(a: DVec2, b: DVec2, step_mm: f64) -> impl Iterator<Item = DVec2> {
    let count = (a.distance(b) / step_mm) as usize + 1;
    (0..count).map(move |index| a + (b - a) * (index as f64 / count as f64))
}

/// Points from one place to another, both included, at most a step apart.
pub fn subdivide_in_space(from: DVec3, to: DVec3, step_mm: f64) -> impl Iterator<Item = DVec3> + Clone {
    let count = (from.distance(to) / step_mm) as usize + 1;
    (0..=count).map(move |step| from.lerp(to, step as f64 / count as f64))
}
