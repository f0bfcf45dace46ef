//! How long moves take under a planner like Marlin's: trapezoids of speed, joined as fast as the corners allow.

use glam::{DVec3, DVec4};

use super::{Code, Effect, Line, State};
use crate::geometry::tolerance::ROUNDING_MM;
use crate::settings::PrinterSettings;

/// A move at `F0` still ends.
const SLOWEST_MM_PER_S: f64 = 1e-6;
/// Marlin plans this many moves ahead.
const LOOK_AHEAD: usize = 16;
/// Planning in batches costs a quarter of planning after every move.
const BATCH: usize = 4 * LOOK_AHEAD;

/// A firmware's motion limits. The four components are X, Y, Z and the feed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub max_speed_mm_per_s: DVec4,
    pub max_acceleration_mm_per_s2: DVec4,
    pub print_acceleration_mm_per_s2: f64,
    pub travel_acceleration_mm_per_s2: f64,
    pub retract_acceleration_mm_per_s2: f64,
    pub jerk_mm_per_s: DVec4,
    /// When set, it rules the corners instead of the jerk.
    pub junction_deviation_mm: Option<f64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self::of(&PrinterSettings::default())
    }
}

impl Limits {
    pub fn of(printer: &PrinterSettings) -> Self {
        Self::from_figures([
            printer.max_speed_mm_per_s,
            printer.max_z_speed_mm_per_s,
            printer.default_acceleration_mm_per_s2,
            printer.z_acceleration_mm_per_s2,
            printer.jerk_mm_per_s,
        ])
    }

    /// From the figures of a `motion_limits` comment.
    pub(super) fn from_figures([speed, z_speed, acceleration, z_acceleration, jerk]: [f64; 5]) -> Self {
        Self {
            max_speed_mm_per_s: DVec4::new(speed, speed, z_speed, 120.0),
            max_acceleration_mm_per_s2: DVec4::new(1e5, 1e5, z_acceleration, 1e4),
            print_acceleration_mm_per_s2: acceleration,
            travel_acceleration_mm_per_s2: acceleration,
            retract_acceleration_mm_per_s2: acceleration,
            jerk_mm_per_s: DVec4::new(jerk, jerk, 0.4, 5.0),
            junction_deviation_mm: None,
        }
    }

    /// Follows `M201`, `M203`, `M204` and `M205`.
    pub fn apply(&mut self, line: &Line) {
        let positive = |letter| line.get(letter).filter(|value| *value > 0.0);
        let set_axes = |limits: &mut DVec4| {
            for (axis, letter) in b"XYZE".iter().enumerate() {
                limits[axis] = positive(*letter).unwrap_or(limits[axis]);
            }
        };
        match line.code {
            Code::M(201) => set_axes(&mut self.max_acceleration_mm_per_s2),
            Code::M(203) => set_axes(&mut self.max_speed_mm_per_s),
            Code::M(204) => {
                let set = |limit: &mut f64, value: Option<f64>| *limit = value.unwrap_or(*limit);
                set(&mut self.print_acceleration_mm_per_s2, positive(b'P').or(positive(b'S')));
                set(&mut self.travel_acceleration_mm_per_s2, positive(b'T').or(positive(b'S')));
                set(&mut self.retract_acceleration_mm_per_s2, positive(b'R'));
            }
            Code::M(205) => {
                set_axes(&mut self.jerk_mm_per_s);
                self.junction_deviation_mm = positive(b'J').or(self.junction_deviation_mm);
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Block {
    length_mm: f64,
    /// Each axis's speed at a speed of one along the move.
    direction: DVec4,
    cruise: f64,
    acceleration: f64,
    /// The speed that can be reached from rest, or left for rest, at once.
    instant: f64,
    corner: f64,
    entry: f64,
}

impl Block {
    /// The speed at one end, given the speed at the other and full acceleration between.
    fn reachable(&self, speed: f64) -> f64 {
        (speed * speed + 2.0 * self.acceleration * self.length_mm).sqrt()
    }

    fn duration_s(&self, exit: f64) -> f64 {
        let ends = (self.entry * self.entry + exit * exit) / 2.0;
        let peak = (ends + self.acceleration * self.length_mm).sqrt().min(self.cruise);
        let ramps_mm = (peak * peak - ends) / self.acceleration;
        (2.0 * peak - self.entry - exit) / self.acceleration + (self.length_mm - ramps_mm).max(0.0) / peak
    }
}

/// Takes moves in order and adds up their time.
#[derive(Clone, Debug)]
pub struct Estimator {
    pub limits: Limits,
    pending: Vec<Block>,
    settled_s: f64,
    /// The clock at the end of each settled move, if asked for.
    ends_s: Option<Vec<f64>>,
}

impl Estimator {
    pub fn new(limits: Limits) -> Self {
        Self { limits, pending: Vec::with_capacity(BATCH), settled_s: 0.0, ends_s: None }
    }

    /// An estimator that also keeps the time of each move, for [`Estimator::take_ends`].
    pub fn recording(limits: Limits) -> Self {
        Self { ends_s: Some(Vec::new()), ..Self::new(limits) }
    }

    /// Adds a straight move. Without an acceleration, it takes the limits' one for its kind.
    pub fn push(&mut self, delta: DVec3, feed_mm: f64, speed_mm_per_s: f64, acceleration_mm_per_s2: Option<f64>) {
        let limits = &self.limits;
        let (length_mm, usual) = match delta.length() {
            ..ROUNDING_MM => (feed_mm.abs().max(ROUNDING_MM), limits.retract_acceleration_mm_per_s2),
            length if feed_mm > 0.0 => (length, limits.print_acceleration_mm_per_s2),
            length => (length, limits.travel_acceleration_mm_per_s2),
        };
        let direction = delta.extend(feed_mm) / length_mm;
        let within = |limit: DVec4| (limit / direction.abs()).min_element();
        let cruise = speed_mm_per_s.max(SLOWEST_MM_PER_S).min(within(limits.max_speed_mm_per_s));
        let acceleration = acceleration_mm_per_s2.unwrap_or(usual).min(within(limits.max_acceleration_mm_per_s2));
        let instant = cruise.min(within(limits.jerk_mm_per_s));
        let mut block = Block { length_mm, direction, cruise, acceleration, instant, corner: instant, entry: 0.0 };
        if let Some(before) = self.pending.last() {
            block.corner = self.corner_speed(before, &block);
        }
        self.pending.push(block);
        if self.pending.len() == BATCH {
            self.settle(BATCH - LOOK_AHEAD);
        }
    }

    /// Brings the machine to rest.
    pub fn stop(&mut self) {
        self.settle(self.pending.len());
    }

    /// Brings the machine to rest and waits.
    pub fn dwell(&mut self, seconds: f64) {
        self.stop();
        self.settled_s += seconds;
    }

    /// Follows a line that `state` has just applied.
    pub fn follow(&mut self, line: &Line, effect: &Effect, state: &State) {
        match effect {
            Effect::Move(motion) => {
                let speed = state.speed_mm_per_s * state.speed_percent / 100.0;
                motion.pieces().for_each(|piece| self.push(piece.to - piece.from, piece.feed_mm, speed, None));
            }
            Effect::Rest(seconds) => self.dwell(*seconds),
            Effect::Home | Effect::ToolChange | Effect::FirmwareRetract(_) => self.stop(),
            Effect::None | Effect::BadArc => self.limits.apply(line),
        }
    }

    /// The time of everything so far, were the machine to stop after it.
    pub fn total_s(&self) -> f64 {
        let mut rest =
            Self { limits: self.limits, pending: self.pending.clone(), settled_s: self.settled_s, ends_s: None };
        rest.stop();
        rest.settled_s
    }

    /// The clock at the end of each move that has settled since the last call. The last few settle later.
    pub fn take_ends(&mut self) -> impl Iterator<Item = f64> + '_ {
        self.ends_s.iter_mut().flat_map(|ends| ends.drain(..))
    }

    fn corner_speed(&self, before: &Block, after: &Block) -> f64 {
        let shared = before.cruise.min(after.cruise);
        match self.limits.junction_deviation_mm {
            Some(deviation_mm) => {
                let cosine = before.direction.normalize_or_zero().dot(after.direction.normalize_or_zero());
                let sine_half = (0.5 * (1.0 + cosine)).clamp(0.0, 0.999_999).sqrt();
                shared.min((after.acceleration * deviation_mm * sine_half / (1.0 - sine_half)).sqrt())
            }
            None => {
                let allowed = (self.limits.jerk_mm_per_s / (after.direction - before.direction).abs()).min_element();
                shared.min(allowed.max(before.instant.min(after.instant)))
            }
        }
    }

    /// Plans all pending moves as if the last were followed by rest, and retires the first `count`.
    fn settle(&mut self, count: usize) {
        let Some(last) = self.pending.last().map(|block| block.instant) else { return };
        let mut next_entry = last;
        for block in self.pending.iter_mut().rev() {
            block.entry = block.corner.min(block.reachable(next_entry));
            next_entry = block.entry;
        }
        for index in 0..count {
            let block = self.pending[index];
            let mut exit = last.min(block.reachable(block.entry));
            if let Some(next) = self.pending.get_mut(index + 1) {
                exit = next.entry.min(block.reachable(block.entry));
                (next.entry, next.corner) = (exit, exit);
            }
            self.settled_s += block.duration_s(exit);
            if let Some(ends) = &mut self.ends_s {
                ends.push(self.settled_s);
            }
        }
        self.pending.drain(..count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time_s(moves: impl IntoIterator<Item = DVec3>) -> f64 {
        let mut estimator = Estimator::new(Limits::from_figures([500.0, 10.0, 1000.0, 200.0, 1e-6]));
        moves.into_iter().for_each(|delta| estimator.push(delta, 0.0, 100.0, None));
        estimator.total_s()
    }

    #[test]
    fn a_long_move_is_a_trapezoid_and_a_short_one_a_triangle() {
        assert!((time_s([DVec3::X * 100.0]) - 1.1).abs() < 1e-6);
        assert!((time_s([DVec3::X * 2.5]) - 0.1).abs() < 1e-6);
    }

    #[test]
    fn cutting_a_line_costs_nothing_but_a_corner_does() {
        assert!((time_s([DVec3::X; 100]) - 1.1).abs() < 1e-6);
        assert!((time_s([DVec3::X * 50.0, DVec3::Y * 50.0]) - 1.2).abs() < 1e-6);
    }

    #[test]
    fn each_axis_keeps_its_own_limits() {
        assert!((time_s([DVec3::Z * 100.0]) - 10.0).abs() < 0.06);
    }
}
