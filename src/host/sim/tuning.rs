//! `M303`: the heater is switched about its target, and its gains follow from the swing.

use std::f64::consts::PI;

use super::printer::{Block, Continuation, HeatWait, Marlin};
use crate::gcode::Line;

/// The firmware holds each state of its relay for this long at least.
const SHORTEST_HALF_S: f64 = 5.0;
const FULL_POWER: f64 = 255.0;

#[derive(Clone, Debug)]
pub struct Tuning {
    cycles_left: u32,
    is_heating: bool,
    switched_s: f64,
    /// Of the cycle under way.
    period_s: f64,
    swing_c: (f64, f64),
    gains: Option<[f64; 3]>,
}

impl Tuning {
    /// The power for the next step, or None once the cycles are done.
    pub fn power(&mut self, actual_c: f64, target_c: f64, step_s: f64) -> Option<f64> {
        (self.switched_s, self.period_s) = (self.switched_s + step_s, self.period_s + step_s);
        self.swing_c = (self.swing_c.0.min(actual_c), self.swing_c.1.max(actual_c));
        if self.cycles_left > 0 && self.is_heating == (actual_c > target_c) && self.switched_s > SHORTEST_HALF_S {
            (self.is_heating, self.switched_s) = (!self.is_heating, 0.0);
            if self.is_heating {
                // Ziegler and Nichols' rule, from the gain and the period of a relay's oscillation.
                let proportional = 0.6 * 4.0 * FULL_POWER / (PI * (self.swing_c.1 - self.swing_c.0));
                self.gains =
                    Some([proportional, 2.0 * proportional / self.period_s, proportional * self.period_s / 8.0]);
                (self.cycles_left, self.period_s, self.swing_c) = (self.cycles_left - 1, 0.0, (actual_c, actual_c));
            }
        }
        (self.cycles_left > 0).then_some(self.is_heating.into())
    }

    pub fn is_running(&self) -> bool {
        self.cycles_left > 0
    }
}

impl Marlin {
    pub(super) fn tune(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        let hotend = if line.has(b'E') { line.index(b'E') } else { Some(0) };
        let target_c = line.get(b'S').unwrap_or(if hotend.is_some() { 150.0 } else { 70.0 });
        let Some(heater) = hotend.map_or(Some(&mut self.bed), |hotend| self.hotends.get_mut(hotend)) else {
            self.say("PID Autotune failed! Bad heater id");
            return None;
        };
        if !heater.can_swing_about(target_c) {
            self.say("PID Autotune failed! Temperature too high");
            return None;
        }
        heater.set_target(target_c);
        let cycles_left = line.index(b'C').unwrap_or(5).clamp(3, 20) as u32;
        let swing_c = (heater.actual_c, heater.actual_c);
        heater.tuning =
            Some(Tuning { cycles_left, is_heating: true, switched_s: 0.0, period_s: 0.0, swing_c, gains: None });
        self.say("PID Autotune start");
        Some((Block::Heat(HeatWait { hotend, started_s: self.now_s, near_since_s: None }), Continuation::ReportGains))
    }

    /// A tuning that was cut short ends without a word.
    pub(super) fn report_gains(&mut self) {
        let prefixed = self.hotends.iter_mut().map(|heater| ("", heater)).chain([("bed", &mut self.bed)]);
        let ended = prefixed.filter_map(|(prefix, heater)| Some((prefix, heater.tuning.take()?, heater))).last();
        let Some((prefix, tuning, heater)) = ended else { return };
        heater.set_target(0.0);
        if let Some(gains) = tuning.gains.filter(|_| !tuning.is_running()) {
            self.say("PID Autotune finished! Put the last Kp, Ki and Kd constants from below into Configuration.h");
            for (name, gain) in ["Kp", "Ki", "Kd"].into_iter().zip(gains) {
                self.say(format_args!("#define DEFAULT_{prefix}{name} {gain:.2}"));
            }
        }
    }

    /// `M301` and `M304`.
    pub(super) fn set_gains(&mut self, line: &Line, for_bed: bool) {
        let is_named = |(number, _): &(usize, _)| !for_bed && line.index(b'E').is_none_or(|named| named == *number);
        let hotends = self.hotends.iter_mut().enumerate().filter(is_named).map(|(_, heater)| heater);
        let heaters = hotends.chain(for_bed.then_some(&mut self.bed));
        for (gain, letter) in heaters.flat_map(|heater| heater.gains.iter_mut().zip(*b"PID")) {
            *gain = line.get(letter).unwrap_or(*gain);
        }
    }
}
