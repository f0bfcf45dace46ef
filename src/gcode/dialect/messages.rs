//! What a host does about each thing that a firmware says. Every dialect has one table, drawn from its source.

use super::Dialect;
use crate::gcode::{Code, Line};

/// A message's start and its response. `*` stands for any text, and letter case is free. The first that fits counts.
pub type MessageTable = &'static [(&'static str, Response)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    /// Stop: the firmware takes no more commands until it is reset.
    Halt,
    /// Stop: the machine has a fault, though the firmware still answers.
    Stop,
    /// Stop: a command has failed. One that the user gave by hand only draws a warning.
    Failed,
    /// A command was left out. That stops a job that [depends on it](depends_on), and otherwise draws a warning.
    Skipped,
    /// Pause: the host is asked to park the head.
    Pause,
    /// Pause: the firmware will not make the one that it was told to, so the host does.
    PauseRefused,
    /// Pause: the firmware has parked the head itself, and would run any further move from there.
    Paused,
    /// The host is asked to end a pause.
    Resume,
    /// The firmware has ended its own pause.
    Resumed,
    Cancel,
    Warn,
    Ignore,
}

/// The `//action:` lines, which mean the same in every dialect.
const ACTIONS: MessageTable = &[
    ("paused", Response::Paused),
    ("pause", Response::Pause),
    ("out_of_filament", Response::Pause),
    ("filament_runout", Response::Pause),
    ("resumed", Response::Resumed),
    ("resume", Response::Resume),
    ("cancel", Response::Cancel),
    ("poweroff", Response::Halt),
    ("probe_failed", Response::Stop),
];

/// Commands that are no G, M or T code, and that select, heat or dispense.
const WORKING_MACROS: [&str; 6] =
    ["ACTIVATE_EXTRUDER", "MANUAL_STEPPER", "SET_HEATER_TEMPERATURE", "SET_PIN", "SET_SERVO", "TEMPERATURE_WAIT"];

impl Response {
    pub fn to_action(word: &str) -> Self {
        ACTIONS.iter().find(|(action, _)| *action == word).map_or(Self::Ignore, |(_, response)| *response)
    }
}

impl Dialect {
    pub fn response_to(&self, message: &str) -> Response {
        let message = message.to_ascii_lowercase();
        let entry = self.messages.iter().find(|(pattern, _)| fits(&pattern.to_ascii_lowercase(), &message));
        entry.map_or(Response::Ignore, |(_, response)| *response)
    }
}

fn fits(pattern: &str, message: &str) -> bool {
    let mut pieces = pattern.split('*');
    let after_opening = pieces.next().and_then(|opening| message.strip_prefix(opening));
    after_opening.and_then(|rest| pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))).is_some()
}

/// Whether a job would lay the wrong thing, or in the wrong place, if the firmware left this command out.
pub fn depends_on(line: &Line) -> bool {
    let is_positive = |letter| line.get(letter).is_some_and(|value| value > 0.0);
    match line.code {
        // Moves, and what gives their numbers a meaning.
        Code::G(0..=3 | 5 | 18..=20 | 28 | 90..=92) | Code::M(82 | 83 | 92 | 98 | 218 | 605) => true,
        Code::M(200) => is_positive(b'D'),
        // A machine with one tool need not know its number.
        Code::T(tool) => tool > 0,
        // The heat of nozzles and bed. Slicers set a chamber's from the filament's profile, on machines that have none.
        Code::M(104 | 109 | 140 | 190 | 568) => is_positive(b'S') || is_positive(b'R'),
        // Valves, lights and mixes.
        Code::M(3 | 4 | 42 | 126 | 128 | 163..=166 | 280 | 567) => true,
        Code::Other => WORKING_MACROS.iter().any(|name| super::is_named(line, name)),
        Code::Blank | Code::G(_) | Code::M(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use super::Response::*;
    use super::*;
    use crate::settings::Firmware::*;

    #[test]
    fn what_each_firmware_prints_has_its_response() {
        for (firmware, message, response) in [
            (Marlin2, "Error:Thermal Malfunction, system stopped! Heater_ID: 0", Halt),
            (Marlin2, "echo:Homing Failed", Halt),
            (Marlin2, "Printer stopped due to errors. Fix the error and use M999 to restart.", Stop),
            (Marlin2, "Error:Probing Failed", Failed),
            (Marlin2, "echo:Home XYZ First", Failed),
            (Marlin2, "echo: too long extrusion prevented", Failed),
            (Marlin2, "echo:M104 Invalid extruder 1", Skipped),
            (Marlin2, "Error:volume.init failed", Warn),
            (Marlin2, "echo:  M206 X0.00 Y0.00 Z0.00", Ignore),
            (Marlin2, "echo:; Home offset:", Ignore),
            (Marlin1, ": Extruder switched off. MINTEMP triggered !", Halt),
            (Ultimaker2, "Error:Endstop not pressed after homing down. Endstop broken?", Stop),
            (Ultimaker2, "echo:endstops hit:  Z:205.00", Ignore),
            (Prusa, "echo:Printer stopped due to errors. Supervision required.", Halt),
            (Prusa, "Error: HOTEND THERMAL RUNAWAY", Halt),
            (Prusa, "Error:0: Heaters switched off. MINTEMP triggered!", Halt),
            (Prusa, "echo: cold extrusion prevented", Failed),
            (Prusa, "TM: error |1.3|>1.2", Warn),
            (Klipper, "!! Must home axis first: 1.000 0.000 0.000 [0.000]", Failed),
            (Klipper, "// Klipper state: Shutdown", Halt),
            (Klipper, "// Klipper state: Ready", Ignore),
            (Klipper, "// Print already paused", PauseRefused),
            (RepRap, "Heater 1 fault: temperature rising too slowly", Stop),
            (RepRap, "Error: Heating fault on heater 1, temperature excursion exceeded 15.0°C", Stop),
            (RepRap, "Warning: Tool 0 was not driven because its heater temperatures were not high enough", Failed),
            (RepRap, "Error: G1: insufficient axes homed", Failed),
            (RepRap, "Error: Probe was not triggered during probing move", Failed),
            (RepRap, "Error: M106: Fan number 3 not found", Skipped),
            (RepRap, "Error: M226: use M226 and M601 only within a file being printed", PauseRefused),
            (RepRap, "Warning: motor phase A may be disconnected", Warn),
        ] {
            assert_eq!(Dialect::of(firmware).response_to(message), response, "{firmware}: {message}");
        }
    }

    #[test]
    fn a_job_depends_on_moves_tools_and_heat_and_not_on_displays_a_chamber_or_switching_off() {
        for command in ["G2 X1 I1", "T1", "M109 S200", "M190 R50", "G20", "M163 S0 P1", "set_pin PIN=valve VALUE=1"] {
            assert!(depends_on(&Line::parse(command)), "{command}");
        }
        let chamber = ["M141 S36", "M191 S50"];
        let others = ["M73 P1", "M117 a", "T0", "M140 S0", "M900 K0.05", "G29", "M200 D0", "EXCLUDE_OBJECT_END"];
        for command in others.into_iter().chain(chamber) {
            assert!(!depends_on(&Line::parse(command)), "{command}");
        }
    }
}
