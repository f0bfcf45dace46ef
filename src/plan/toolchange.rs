//! What happens away from the part: tool changes, priming, brushing and pauses.

use glam::DVec2;

use super::Action;
use super::heat::Heating;
use super::moves::MoveBuilder;
use crate::geometry::Rect;
use crate::settings::{FeedAxis, Head};
use crate::slice::{Mix, Role};

/// How a tool gets its flow back after a change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Priming {
    /// At its dump area or the parking place, after so long idle.
    InPlace { idle_s: f64 },
    /// By the strokes that follow, on the tower at this place.
    Tower(DVec2),
    /// It starts a job, where a skirt or the start script does that.
    None,
}

impl Priming {
    /// For the first tool of a job.
    pub fn at_start(head: &Head) -> Self {
        if head.dump_at_mm.is_none() && head.process.melts() { Self::None } else { Self::InPlace { idle_s: 0.0 } }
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
    fn station(&self, head: &Head) -> DVec2 {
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
        head.process.has_feed_axis() && head.feed_axis == FeedAxis::E && is_cold
    }

    /// Selects a tool, waits for its heat away from the part, and primes it. Any tool before it has been put away.
    pub fn take_up(&mut self, tool: u32, heating: &mut Heating, on_first_layer: bool, priming: Priming) {
        let head = &self.machine.tools[tool as usize].head;
        let station = match priming {
            Priming::InPlace { .. } => Some(self.station(head)),
            Priming::Tower(at) => Some(at),
            Priming::None => None,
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
        }
    }

    /// Pushes material out at the tool's station, wipes, and rises clear of the job again.
    pub fn prime(&mut self, volume_mm3: f64) {
        self.dump(volume_mm3, Role::Prime);
    }

    pub fn dump(&mut self, volume_mm3: f64, role: Role) {
        let head = &self.tool().head;
        if volume_mm3 <= 0.0 || head.process.cures() {
            return;
        }
        let station = self.station(head);
        let reach = Rect::from(self.machine.reach(head));
        let wipe_end =
            Some(station + head.dump_wipe_mm).filter(|&end| reach.contains(end)).unwrap_or(station - head.dump_wipe_mm);
        let wipe_end = wipe_end.max(reach.min).min(reach.max);
        self.cross_to(station);
        if self.is_clear_of_job([station, wipe_end].into_iter().collect()) {
            self.move_z(head.dump_height_mm);
        }
        self.label(role);
        self.design(Mix::ANY);
        self.restart();
        self.flow().push_out(self, volume_mm3);
        self.retract(head.retract_mm);
        if let Some(at) = self.at {
            self.move_to(wipe_end.extend(at.z), 0.0, self.travel_mm_per_s);
        }
        self.move_z(self.clear_z());
    }

    pub fn park(&mut self) {
        let head = &self.tool().head;
        self.retract(head.retract_mm);
        self.cross_to(self.machine.park_at(head));
    }

    /// Parks and waits for the user. Stock Marlin has no command for that, so by default the host is asked.
    pub fn pause(&mut self) {
        self.park();
        self.actions.push(Action::Drain);
        match &self.machine.printer.pause_script {
            script if script.0.trim().is_empty() => self.actions.push(Action::HostPause),
            script => self.script(script),
        }
        // The user may have jogged the head, and the tip has oozed or dried meanwhile.
        self.lose_position();
        let head = &self.tool().head;
        self.prime(head.dump_at_mm.map_or(0.0, |_| head.prime_mm3));
    }
}
