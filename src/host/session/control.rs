//! Working the machine by hand, and adjusting a running job.

use glam::DVec3;

use super::Session;
use super::script::{Script, Z_MM_PER_S};
use crate::gcode::dialect::Babystep;
use crate::gcode::{Line, State, feed_letter};
use crate::host::{ControlCommand, FirmwareInfo, JobState};
use crate::settings::Machine;

impl Session {
    pub(super) fn control(&mut self, command: ControlCommand) {
        let may_move = matches!(self.stage(), None | Some(JobState::Paused(_) | JobState::Ended(_)));
        match command {
            ControlCommand::Heat(sensor, target_c) => self.queue.extend_by_hand([sensor.command(target_c)]),
            ControlCommand::Home(axes) if may_move => self.queue.extend_by_hand([Script::home(axes)]),
            ControlCommand::Jog { by_mm, speed_mm_per_s } if may_move => {
                self.queue.extend_by_hand(Script::jog(&self.state_after_queue(), by_mm, speed_mm_per_s).0);
            }
            ControlCommand::Extrude { volume_mm3, machine } if may_move => self.extrude(volume_mm3, &machine),
            ControlCommand::Home(_) | ControlCommand::Jog { .. } | ControlCommand::Extrude { .. } => {
                self.notice("Pause the job before moving the head")
            }
            ControlCommand::NudgeZ(by_mm) => {
                self.queue.extend_by_hand(Script::nudge(&self.state_after_queue(), &self.status.identity, by_mm).0);
            }
            ControlCommand::CancelObject(object) => self.with_run(|run| run.cancelled_objects.push(object)),
            ControlCommand::Exposure(percent) => self.with_run(|run| run.exposure_percent = percent),
        }
    }

    fn state_after_queue(&self) -> State {
        let mut state = self.actual.state.clone();
        self.queue.commands().for_each(|command| _ = state.apply(&Line::parse(command)));
        state
    }

    fn extrude(&mut self, volume_mm3: f64, machine: &Machine) {
        self.actual.state.feed_axes = machine.tools.iter().map(|tool| feed_letter(&tool.head)).collect();
        let state = self.state_after_queue();
        let Some(head) =
            machine.tools.get(state.tool).map(|tool| &tool.head).filter(|head| head.process.has_feed_axis())
        else {
            return self.notice(format!("T{} has no feed axis", state.tool));
        };
        let area_mm2 = head.feed_area_mm2();
        let speed_mm_per_s = head.prime_flow_mm3_per_s / area_mm2;
        let is_locked = head.heaters_in_use().is_empty() && !state.cold_extrusion_allowed;
        let guard = |is_allowed| state.dialect().cold_extrusion.command(is_allowed, machine.printer.min_extrude_temp_c);
        self.queue.extend_by_hand(guard(true).filter(|_| is_locked));
        self.queue.extend_by_hand(Script::extrude(&state, volume_mm3 / area_mm2, speed_mm_per_s).0);
        self.queue.extend_by_hand(guard(false).filter(|_| is_locked));
    }
}

impl Script {
    fn home(axes: [bool; 3]) -> String {
        if axes == [true; 3] {
            return "G28".into();
        }
        let homed = [" X", " Y", " Z"].into_iter().zip(axes).filter(|(_, is_homed)| *is_homed);
        homed.fold("G28".to_owned(), |command, (word, _)| command + word)
    }

    fn extrude(now: &State, length_mm: f64, speed_mm_per_s: f64) -> Self {
        let mut script = Self::default();
        script.own_modes(now);
        script.feed(now, length_mm, speed_mm_per_s);
        script.restore_feeds(now);
        script.restore_modes(now);
        script
    }

    /// Moves the head in Z without changing what the job calls that height.
    fn nudge(now: &State, identity: &FirmwareInfo, by_mm: f64) -> Self {
        match identity.dialect().babystep {
            Babystep::Command(command) => return Self(vec![command(by_mm)]),
            Babystep::IfReported if identity.has("BABYSTEPPING") => return Self(vec![format!("M290 Z{by_mm:.3}")]),
            Babystep::IfReported => {}
        }
        let mut script = Self::jog(now, DVec3::Z * by_mm, Z_MM_PER_S);
        script.add(format!("G92 Z{:.4}", now.position.z / now.mm_per_unit()));
        script
    }
}
