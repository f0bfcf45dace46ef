//! Spreads a square lattice over a surface as a fishing net would lie: its meshes shear, and keep their sides' length.

use std::collections::{HashMap, VecDeque};

use glam::{DVec2, IVec2};

use super::drape::Walker;
use crate::geometry::PointGrid;

/// Where the net shears so far that two knots come nearer than this share of the pitch, one is left out.
const NEAREST: f64 = 0.975;
const TOLERANCE: f64 = 0.005;
/// Keeps the chord on a flat surface from dividing by zero.
const LEAST_TURN_RAD: f64 = 1e-6;

/// The knots, from `origin` outward. None if there are more than `most`.
pub fn net(origin: Walker, pitch_mm: f64, most: usize) -> Option<Vec<Walker>> {
    let mut knots: HashMap<IVec2, Walker> = HashMap::from([(IVec2::ZERO, origin)]);
    let (mut kept, mut taken) = (Vec::new(), PointGrid::new(NEAREST * pitch_mm));
    let mut waiting = VecDeque::from([IVec2::ZERO]);
    while let Some(place) = waiting.pop_front() {
        let knot = knots[&place];
        // A thread that has come round a body ends where it meets the net again.
        match taken.nearest(knot.at) {
            Some((apart_mm, _)) if apart_mm < 0.5 * pitch_mm => continue,
            Some((apart_mm, _)) if apart_mm < NEAREST * chord_mm(knot, &kept, &taken, pitch_mm) => {}
            _ => {
                taken.insert(knot.at, kept.len());
                kept.push(knot);
            }
        }
        for step in [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y] {
            let next = place + step;
            if next.abs().element_sum() < place.abs().element_sum() || knots.contains_key(&next) {
                continue;
            }
            let back = |by: IVec2| knots.get(&(next - next.signum() * by)).copied();
            let found = match (next.x * next.y, back(IVec2::X), back(IVec2::Y), back(IVec2::ONE)) {
                (0, ..) => knot
                    .turned(step.as_dvec2())
                    .walked(pitch_mm)
                    .map(|end| end.turned(step.as_dvec2() * DVec2::new(1.0, -1.0))),
                (_, Some(a), Some(b), Some(corner)) => fourth_corner(a, b, corner, pitch_mm),
                _ => None,
            };
            knots.extend(found.map(|found| (next, found)));
            waiting.extend(found.map(|_| next));
        }
        if knots.len() > most {
            return None;
        }
    }
    Some(kept)
}

/// The straight distance between two knots that are one pitch apart along the surface.
fn chord_between(a: Walker, b: Walker, pitch_mm: f64) -> f64 {
    let half_rad = (a.up.angle_between(b.up) / 2.0).max(LEAST_TURN_RAD);
    pitch_mm * half_rad.sin() / half_rad
}

fn chord_mm(knot: Walker, kept: &[Walker], taken: &PointGrid, pitch_mm: f64) -> f64 {
    taken.nearest(knot.at).map_or(pitch_mm, |(_, other)| chord_between(knot, kept[other], pitch_mm))
}

/// The knot one pitch from both `a` and `b`, across the mesh from `corner`.
fn fourth_corner<'a>(a: Walker<'a>, b: Walker<'a>, corner: Walker<'a>, pitch_mm: f64) -> Option<Walker<'a>> {
    let mut knot = a.moved_near(a.at + b.at - corner.at)?;
    for _ in 0..60 {
        let short_mm = |knot: Walker, other: Walker| chord_between(knot, other, pitch_mm) - knot.at.distance(other.at);
        if [a, b].iter().all(|&other| short_mm(knot, other).abs() < TOLERANCE * pitch_mm) {
            return Some(knot).filter(|knot| knot.at.distance(corner.at) > 0.5 * pitch_mm);
        }
        for other in [a, b] {
            knot = knot.moved_near(knot.at + (knot.at - other.at).normalize_or_zero() * short_mm(knot, other))?;
        }
    }
    None
}
