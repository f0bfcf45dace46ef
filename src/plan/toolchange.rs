//! What happens away from the part: tool changes, priming, brushing and pauses.

use glam::DVec2;

use super::heat::Heating;
use super::moves::MoveBuilder;
use super::{Action, PlanFinding};
use crate::geometry::Rect;
use crate::settings::Head;
use crate::slice::Role;

/// How a tool gets its flow back after a change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Priming {
    /// Into its bucket or onto purge lines, after so long idle.
    InPlace { idle_s: f64 },
    /// The same for plastic that starts a job, which a skirt can prime if there is no room for more.
    Intro,
    /// By the strokes that follow, on the tower at this place.
    Tower(DVec2),
    /// Its tip is still fresh, or is about to be purged or primed anyway.
    Needless,
    /// It starts a job, where a skirt or the start script does that.
    None,
}

impl Priming {
    /// For the first tool of a job.
    pub fn at_start(head: &Head) -> Self {
        match (head.process.melts(), head.dump_at_mm) {
            (true, None) => Self::None,
            (true, Some(_)) => Self::Intro,
            (false, _) => Self::InPlace { idle_s: 0.0 },
        }
    }
}

impl MoveBuilder<'_> {
    /// Opens a job, up to where its first tool is taken up.
    pub fn begin(&mut self, heating: &mut Heating) {
        // The bed is slow. A nozzle that heated beside it would ooze all that time.
        self.warm_bed();
        heating.warm(self.moment.tool, true, &mut self.actions);
        self.fan(0.0);
        self.script(&self.machine.printer.start_script);
    }

    pub(super) fn warm_bed(&mut self) {
        let temp_c = self.moment.bed_temp_c;
        if temp_c > 0.0 {
            self.actions.extend([false, true].map(|wait| Action::HeatBed { temp_c, wait }));
        }
    }

    /// Closes a job: parked, cold, and with the firmware's own acceleration back if the job has changed it.
    pub fn finish(&mut self, heating: &mut Heating, has_set_acceleration: bool) {
        let printer = &self.machine.printer;
        self.label(Role::Custom);
        self.park();
        self.actions.push(Action::Drain);
        self.lock_cold_feed();
        heating.all_off(&mut self.actions);
        if printer.max_bed_temp_c > 0.0 {
            self.actions.push(Action::HeatBed { temp_c: 0.0, wait: false });
        }
        self.fan(0.0);
        let restore =
            |for_travel| Action::Acceleration { for_travel, mm_per_s2: printer.default_acceleration_mm_per_s2 };
        if has_set_acceleration {
            self.actions.extend([false, true].map(restore));
        }
        self.script(&printer.end_script);
    }

    /// Where a tool waits and primes.
    pub(super) fn station(&self, head: &Head) -> DVec2 {
        head.dump_at_mm.unwrap_or_else(|| self.machine.park_at(head))
    }

    /// Puts the active tool away: retracted, brushed, and clear of the job.
    pub fn put_away(&mut self, next_tool: u32) {
        let head = &self.tool().head;
        self.moment.next_tool = next_tool;
        self.retract(head.change_retract_mm.max(head.retract_mm));
        if let Some(brush) = head.brush_at_mm {
            self.cross_to(brush.truncate());
            self.move_z(brush.z);
            for _ in 0..head.brush_passes {
                self.move_to(brush + head.brush_stroke_mm.extend(0.0), 0.0, self.travel_mm_per_s);
                self.move_to(brush, 0.0, self.travel_mm_per_s);
            }
        }
        self.move_z(self.clear_z());
        // No command reaches this tool's fan for certain once another is active.
        let next = &self.machine.tools[next_tool as usize].head;
        if head.fans.is_empty() || (&head.fans, &head.fan_name) != (&next.fans, &next.fan_name) {
            self.fan(0.0);
        }
        self.script(&head.deselect_script);
        self.lock_cold_feed();
    }

    pub fn lock_cold_feed(&mut self) {
        if self.feeds_cold() {
            self.actions.push(Action::AllowColdFeed(false));
        }
    }

    /// Whether the firmware would drop the active tool's feed as too cold.
    pub(super) fn feeds_cold(&self) -> bool {
        let (head, material) = (&self.tool().head, &self.tool().material);
        let is_cold = head.heaters_in_use().is_empty()
            || material.nozzle_temp_c.min(material.first_layer_temp()) < self.machine.printer.min_extrude_temp_c;
        head.feeds_on_e() && is_cold
    }

    /// Selects a tool, waits for its heat away from the part, and primes it. Any tool before it has been put away.
    pub fn take_up(&mut self, tool: u32, heating: &mut Heating, on_first_layer: bool, priming: Priming) {
        let head = &self.machine.tools[tool as usize].head;
        let station = match priming {
            Priming::InPlace { .. } | Priming::Intro => Some(self.station(head)),
            Priming::Tower(at) => Some(at),
            Priming::Needless if head.process.melts() => Some(self.station(head)),
            Priming::Needless | Priming::None => None,
        };
        // The old tool goes as near as it can, and so does the new one if the firmware keeps the tip's place.
        let reach = Rect::from(self.machine.reach(&self.tool().head));
        match station {
            Some(station) => self.cross_to(station.max(reach.min).min(reach.max)),
            None => self.move_z(self.clear_z()),
        }
        heating.hand_over(tool, &mut self.actions);
        heating.warm(tool, on_first_layer, &mut self.actions);
        self.moment.previous_tool = std::mem::replace(&mut self.moment.tool, tool);
        if self.machine.tools.len() > 1 {
            self.actions.push(Action::Select { tool });
            self.lose_position();
        }
        self.forget_labels();
        self.script(&head.select_script);
        if let Some(station) = station {
            self.cross_to(station);
        }
        heating.wait(tool, &mut self.actions);
        if self.feeds_cold() {
            self.actions.push(Action::AllowColdFeed(true));
        }
        if let Priming::InPlace { idle_s } = priming {
            self.prime(head.prime_mm3 + (head.idle_prime_mm3_per_min * idle_s / 60.0).min(head.max_idle_prime_mm3));
        } else if priming == Priming::Intro && !self.prime_if_there_is_room(head.prime_mm3) {
            self.actions.push(Action::Warning(PlanFinding::NoIntroLine { tool }));
        }
    }

    pub fn park(&mut self) {
        let head = &self.tool().head;
        self.retract(head.retract_mm);
        self.cross_to(self.machine.park_at(head));
    }

    /// Parks and waits for the user. The tip oozes or dries meanwhile, so it is primed again.
    pub fn pause(&mut self) {
        self.wait_for_user();
        let head = &self.tool().head;
        if head.dump_at_mm.is_some() {
            self.prime_if_there_is_room(head.prime_mm3);
        }
    }

    /// The same without the prime.
    pub(super) fn wait_for_user(&mut self) {
        self.park();
        self.actions.push(Action::Drain);
        let script = &self.machine.printer.pause_script;
        if script.0.trim().is_empty() {
            self.actions.push(Action::Pause);
        } else {
            // A script that sets the motors' timeout itself knows the firmware's figure.
            let minds_motors =
                ["M84", "M18", "SET_IDLE_TIMEOUT"].iter().any(|word| script.0.to_uppercase().contains(word));
            self.actions.extend((!minds_motors).then_some(Action::HoldMotors(true)));
            self.script(script);
            self.actions.extend((!minds_motors).then_some(Action::HoldMotors(false)));
        }
        // The user may have jogged the head.
        self.lose_position();
    }
}
