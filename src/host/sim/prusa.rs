//! What the virtual printer does in the way of Prusa's firmware: its levelling command, and its own pause.

use glam::DVec3;

use super::motion::Parked;
use super::printer::{Block, Continuation, HeatWait, Marlin};
use crate::gcode::{Code, Line};

const PARK_XY_MM: [f64; 2] = [50.0, 190.0];
const LIFT_MM: f64 = 20.0;

impl Marlin {
    pub(super) fn run_as_prusa(&mut self, command: &str) -> bool {
        let line = Line::parse(command);
        match line.code {
            Code::M(25 | 125 | 601) if !line.has(b'S') && self.parked.is_none() => {
                self.running = self.rest(0.0, Continuation::Park);
            }
            Code::M(602) if let Some(parked) = self.parked => {
                self.hotends.iter_mut().take(1).for_each(|hotend| hotend.set_target(parked.target_c));
                let wait = HeatWait { hotend: Some(0), started_s: self.now_s, near_since_s: None };
                let block = if parked.target_c > 0.0 { Block::Heat(wait) } else { Block::Until(self.now_s) };
                self.running = Some((block, Continuation::LeavePark));
            }
            Code::M(603) => {
                self.parked = None;
                self.switch_heaters_off();
                self.say("//action:cancel");
                self.acknowledge();
            }
            Code::G(80) if self.is_probe_broken => self.suffer(self.manner().probe_failure),
            Code::G(80) | Code::M(25 | 125 | 601 | 602) => self.acknowledge(),
            _ => return false,
        }
        true
    }

    /// Its `ok` comes first.
    pub(super) fn park(&mut self) {
        self.acknowledge();
        self.say("//action:paused");
        self.parked = Some(self.present_place());
        self.hotends.iter_mut().take(1).for_each(|hotend| hotend.set_target(0.0));
        self.go_to(DVec3::new(PARK_XY_MM[0], PARK_XY_MM[1], self.state.position.z + LIFT_MM));
    }

    /// It then asks for every line since the pause began.
    pub(super) fn leave_park(&mut self) {
        let Some(Parked { at, line_number, .. }) = self.parked.take() else { return };
        self.go_to(at);
        self.intake.last_number = line_number;
        self.request_resend();
        self.say("//action:resumed");
    }
}
