//! A syringe is springy, so its flow follows the plunger as a first-order lag. The plunger makes up for that by standing
//! ahead of what has been laid, by the response time times the flow.
//!
//! The advance is fed in place. So that strokes need not be broken for it, `speeds` keeps their flow steady.

use super::Action;
use super::moves::MoveBuilder;
use crate::slice::Role;

/// A smaller change of the flow is not worth stopping the head for.
const NOTED_CHANGE: f64 = 0.15;
/// An advance is a whole number of these, so that every file states it exactly.
const ADVANCE_STEP_MM: f64 = 1e-5;

#[derive(Clone, Copy, Default)]
pub(super) struct Pressure {
    /// How far the active tool's plunger is ahead.
    advance_mm: f64,
    /// The flow of the stroke that comes next, if that is known.
    pub coming_mm3_per_s: Option<f64>,
}

impl MoveBuilder<'_> {
    /// Builds up the pressure that gives a flow at once. With 0, it lets all pressure off.
    pub(super) fn press_for(&mut self, flow_mm3_per_s: f64) {
        let (head, advance_mm) = (&self.tool().head, self.pressure.advance_mm);
        let ideal_mm = if head.answers_late() { head.response_s * flow_mm3_per_s * self.feed_per_mm3() } else { 0.0 };
        let wanted_mm =
            if ideal_mm < head.least_feed_mm() { 0.0 } else { (ideal_mm / ADVANCE_STEP_MM).round() * ADVANCE_STEP_MM };
        let mm = wanted_mm - advance_mm;
        let is_slight = mm.abs() < head.least_feed_mm().max(NOTED_CHANGE * advance_mm);
        if mm == 0.0 || is_slight && wanted_mm > 0.0 {
            return;
        }
        self.pressure.advance_mm = wanted_mm;
        self.actions.push(Action::Advance { mm });
        self.feed(mm, if mm > 0.0 { head.restart_speed_mm_per_s } else { head.retract_speed_mm_per_s });
    }

    /// The flow of a prime or a purge. A syringe that answers late is primed at the pressure at which it is about to work.
    pub(super) fn priming_mm3_per_s(&self) -> f64 {
        let tool = self.tool();
        let is_prime = tool.head.answers_late() && self.role == Some(Role::Prime);
        let coming = self.pressure.coming_mm3_per_s.filter(|_| is_prime);
        coming.unwrap_or(tool.head.prime_flow_mm3_per_s).min(tool.material.max_flow_mm3_per_s)
    }
}
