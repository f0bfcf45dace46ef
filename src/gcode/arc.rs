//! The circle of a `G2` or `G3`, and the straight pieces that stand for it.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::Line;

/// How far a piece may stray from its circle.
const SAG_MM: f64 = 0.005;
const MOST_PIECES: f64 = 720.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arc {
    centre: DVec2,
    /// Positive is counter-clockwise.
    sweep_rad: f64,
}

impl Arc {
    /// None when the line gives neither a centre nor a usable radius, which firmware refuses.
    pub fn new(line: &Line, from: DVec2, to: DVec2, clockwise: bool, mm_per_unit: f64) -> Option<Self> {
        let length = |letter| line.get(letter).map(|value| value * mm_per_unit);
        let turn = if clockwise { -1.0 } else { 1.0 };
        let centre = match length(b'R') {
            Some(radius) => {
                let across = (to - from).try_normalize().filter(|_| radius != 0.0)?.perp();
                let rise = (radius * radius - from.distance_squared(to) / 4.0).max(0.0).sqrt();
                // A negative radius asks for the longer way round.
                from.midpoint(to) + across * rise * turn * radius.signum()
            }
            None => from + DVec2::new(length(b'I').unwrap_or(0.0), length(b'J').unwrap_or(0.0)),
        };
        let angle = (turn * ((to - centre).to_angle() - (from - centre).to_angle())).rem_euclid(TAU);
        (centre != from).then_some(Self { centre, sweep_rad: turn * if from == to { TAU } else { angle } })
    }

    pub fn pieces(&self, from: DVec3) -> usize {
        let radius = self.centre.distance(from.truncate());
        (self.sweep_rad.abs() / (8.0 * SAG_MM / radius).sqrt()).ceil().clamp(1.0, MOST_PIECES) as usize
    }

    /// The point at a share of the way.
    pub fn point(&self, from: DVec3, to: DVec3, share: f64) -> DVec3 {
        let spoke = DVec2::from_angle(self.sweep_rad * share).rotate(from.truncate() - self.centre);
        (self.centre + spoke).extend(from.z + (to.z - from.z) * share)
    }
}
