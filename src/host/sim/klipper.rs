//! What the virtual printer does in Klipper's way: it refuses where Marlin would clamp, and has commands with names.

use std::fmt::Write;

use super::manner::{Mishap, first_word};
use super::printer::Marlin;
use crate::gcode::{Code, Effect, Line};

/// Taken without a word, and with no effect that is modelled.
const QUIET: [&str; 13] = [
    "ACTIVATE_EXTRUDER",
    "BED_MESH_CALIBRATE",
    "BED_MESH_CLEAR",
    "BED_MESH_PROFILE",
    "M110",
    "M117",
    "M204",
    "RESTORE_GCODE_STATE",
    "SAVE_GCODE_STATE",
    "SET_GCODE_OFFSET",
    "SET_IDLE_TIMEOUT",
    "SET_PRESSURE_ADVANCE",
    "SET_VELOCITY_LIMIT",
];
const SHUTDOWN_ADVICE: &str = "// Once the underlying issue is corrected, use the\n\
    // \"FIRMWARE_RESTART\" command to reset the firmware, reload the\n\
    // config, and restart the host software.\n// Printer is shutdown";

impl Marlin {
    /// False for a command that it runs as Marlin does.
    pub(super) fn run_as_klipper(&mut self, command: &str) -> bool {
        let (line, word) = (Line::parse(command), first_word(command));
        match line.code {
            Code::M(105) => return self.answer_with(self.klipper_temperatures()),
            Code::M(115) => return self.answer_with("FIRMWARE_NAME:Klipper FIRMWARE_VERSION:virtual".into()),
            _ if let Some(reason) = self.shutdown => self.say(format!("// {reason}\n{SHUTDOWN_ADVICE}\n!! {reason}")),
            Code::M(112) => self.suffer(Mishap::ShutsDown("Shutdown due to M112 command")),
            _ if let Some(refusal) = self.klipper_refusal(&line) => self.say(refusal),
            Code::G(0..=4 | 10 | 11 | 21 | 28 | 90 | 91) | Code::M(82 | 83 | 106 | 107 | 118 | 220 | 221 | 400) => {
                return false;
            }
            Code::M(104) if self.lacks_hotend(&line) => {}
            Code::M(104 | 109 | 140 | 190) => return false,
            Code::T(tool)
                if self.build.grows || (self.build.tools.len() > 1 && usize::from(tool) < self.build.tools.len()) =>
            {
                return false;
            }
            Code::G(92) => {
                // It only ever moves the origin.
                self.state.placed = [true; 3];
                self.state.apply(&line);
            }
            Code::M(18 | 84) => self.homed = [false; 3],
            Code::M(114) => {
                let (at, feed_mm) = (self.state.position, self.state.feeds_mm[0]);
                self.say(format_args!("X:{:.3} Y:{:.3} Z:{:.3} E:{feed_mm:.3}", at.x, at.y, at.z));
            }
            _ if word == "BED_MESH_CALIBRATE" && self.is_probe_broken => self.suffer(self.manner().probe_failure),
            _ if QUIET.contains(&word) || self.run_named(word, &line) => {}
            _ => self.say_unknown(command),
        }
        self.acknowledge();
        true
    }

    fn run_named(&mut self, word: &str, line: &Line) -> bool {
        match (word, self.parked) {
            ("PAUSE", Some(_)) => self.say("// Print already paused"),
            ("PAUSE", None) => {
                self.parked = Some(self.present_place());
                self.say("// action:paused");
            }
            ("RESUME", None) => self.say("// Print is not paused, resume aborted"),
            ("RESUME", Some(parked)) => {
                self.parked = None;
                self.go_to(parked.at);
                self.say("// action:resumed");
            }
            ("CLEAR_PAUSE", _) => self.parked = None,
            ("CANCEL_PRINT", _) => {
                self.parked = None;
                self.say("// action:cancel");
            }
            ("SET_KINEMATIC_POSITION", _) => {
                let stated = line.argument().split(' ').find_map(|pair| pair.strip_prefix("Z=")?.parse::<f64>().ok());
                if let Some(z_mm) = stated.filter(|z_mm| z_mm.is_finite()) {
                    self.state.position.z = z_mm - self.state.shift.z;
                }
                self.homed = [true; 3];
            }
            ("HELP", _) if !self.build.grows => self.list_commands(),
            ("SET_FAN_SPEED", _) => _ = self.state.apply(line),
            _ => return false,
        }
        true
    }

    /// Of its commands, those that a host asks about.
    fn list_commands(&mut self) {
        let tools = (0..self.build.tools.len()).filter(|_| self.build.tools.len() > 1).map(|tool| format!("T{tool}"));
        let mut names: Vec<String> = ["HELP", "PAUSE", "RESUME"].map(String::from).into_iter().chain(tools).collect();
        names.retain(|name| !self.build.lacks.contains(name));
        self.say("// Available extended commands:");
        names.iter().for_each(|name| self.say(format_args!("// {name:<10}: Virtual")));
    }

    fn answer_with(&mut self, answer: String) -> bool {
        self.say(format_args!("ok {answer}"));
        self.retire();
        true
    }

    fn klipper_temperatures(&self) -> String {
        let mut report = format!("B:{:.1} /{:.1}", self.bed.actual_c, self.bed.target_c());
        for (number, hotend) in self.hotends.iter().enumerate() {
            write!(report, " T{number}:{:.1} /{:.1}", hotend.actual_c, hotend.target_c()).ok();
        }
        report
    }

    fn lacks_hotend(&self, line: &Line) -> bool {
        !self.build.grows && line.index(b'T').is_some_and(|hotend| hotend >= self.hotends.len())
    }

    fn klipper_refusal(&self, line: &Line) -> Option<String> {
        let target_c = line.get(b'S').unwrap_or(0.0);
        let highest_c = match line.code {
            Code::G(0..=3) => return self.move_refusal(line),
            Code::G(20) => return Some("!! Machine does not support G20 (inches) command".into()),
            Code::M(104 | 109) if self.lacks_hotend(line) => {
                return (target_c > 0.0).then(|| "!! Extruder not configured".into());
            }
            Code::M(104 | 109) if !self.build.grows => {
                self.build.max_hotend_c(line.index(b'T').unwrap_or(self.state.tool))
            }
            Code::M(140 | 190) => self.build.max_bed_c,
            _ => return None,
        };
        (target_c > highest_c)
            .then(|| format!("!! Requested temperature ({target_c:.1}) out of range (0.0:{highest_c:.1})"))
    }

    fn move_refusal(&self, line: &Line) -> Option<String> {
        let mut after = self.state.clone();
        let motion = match after.apply(line) {
            Effect::Move(motion) => motion,
            Effect::BadArc => return Some("!! G2/G3 requires IJ, IK or JK parameters".into()),
            _ => return None,
        };
        let to = motion.to;
        let is_outside = |(least, most)| to.cmplt(least).any() || to.cmpgt(most).any();
        let cause = if (0..3).any(|axis| motion.from[axis] != motion.to[axis] && !self.homed[axis]) {
            "Must home axis first"
        } else if self.build.travel_mm.is_some_and(is_outside) {
            "Move out of range"
        } else {
            return self.feed_refusal(line, motion.feed_mm).map(str::to_owned);
        };
        Some(format!("!! {cause}: {:.3} {:.3} {:.3} [{:.3}]", to.x, to.y, to.z, after.feeds_mm[0]))
    }
}
