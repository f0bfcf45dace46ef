//! The firmwares that the virtual printer imitates: what each calls itself, and what it says when something goes wrong.

use super::printer::Marlin;
use crate::settings::Firmware;

pub const STOPPED: &str = "Printer stopped due to errors. Fix the error and use M999 to restart. (Temperature is reset. \
    Set it after restarting)";

/// What a firmware says of a mishap, and what it does then.
#[derive(Clone, Copy, Debug)]
pub enum Mishap {
    GoesOn(&'static str),
    /// It switches the heaters off, and leaves out every move until `M999`.
    Stops(&'static str),
    /// It switches the heaters off, and answers nothing more.
    Kills(&'static str),
    /// The same, without the line that says so.
    FallsSilent(&'static str),
    /// It switches the heaters off, and refuses each command for this reason.
    ShutsDown(&'static str),
}

#[derive(Debug)]
pub struct Manner {
    /// Its whole answer to `M115`, unless that is Marlin's.
    pub identity: Option<&'static str>,
    pub unknown: fn(&str) -> Option<String>,
    pub cold_feed: &'static str,
    pub long_feed: Option<&'static str>,
    pub probe_failure: Mishap,
    pub homing_failure: Mishap,
    pub stop: Mishap,
    pub runaway: Mishap,
    /// The checksum starts at a line's first star, and not at its last.
    pub takes_first_star: bool,
    /// It runs a command in its own way, and says whether it has.
    pub own_commands: fn(&mut Marlin, &str) -> bool,
}

const MARLIN: Manner = Manner {
    identity: None,
    unknown: |command| Some(format!("echo:Unknown command: \"{command}\"")),
    cold_feed: "echo: cold extrusion prevented",
    long_feed: Some("echo: too long extrusion prevented"),
    probe_failure: Mishap::GoesOn("Error:Probing Failed"),
    homing_failure: Mishap::Kills("echo:Homing Failed"),
    stop: Mishap::Stops(""),
    runaway: Mishap::Kills("Error:Thermal Runaway, system stopped! Heater_ID: 0"),
    takes_first_star: false,
    own_commands: |_, _| false,
};

const ULTIMAKER_2: Manner = Manner {
    identity: Some("FIRMWARE_NAME:Marlin Ultimaker2; Sprinter/grbl mashup for gen6 EXTRUDER_COUNT:1"),
    unknown: |command| (MARLIN.unknown)(command).filter(|_| !command.starts_with(['G', 'M'])),
    homing_failure: Mishap::Stops("Error:Endstop not pressed after homing down. Endstop broken?"),
    runaway: Mishap::Stops("Error:0\n: Extruder switched off. MAXTEMP triggered !"),
    takes_first_star: true,
    ..MARLIN
};

const PRUSA: Manner = Manner {
    identity: Some("FIRMWARE_NAME:Prusa-Firmware 3.14.0 based on Marlin EXTRUDER_COUNT:1\nCap:AUTOREPORT_TEMP:1"),
    unknown: |command| match command.chars().next() {
        Some(letter @ ('G' | 'M')) => Some(format!("Unknown {letter} code: {command}")),
        _ => (MARLIN.unknown)(command),
    },
    probe_failure: Mishap::Kills(""),
    homing_failure: Mishap::Kills(""),
    stop: Mishap::FallsSilent("echo:Printer stopped due to errors. Supervision required."),
    runaway: Mishap::FallsSilent("Error: HOTEND THERMAL RUNAWAY"),
    takes_first_star: true,
    own_commands: Marlin::run_as_prusa,
    ..MARLIN
};

const KLIPPER: Manner = Manner {
    identity: None,
    unknown: |command| Some(format!("// Unknown command:\"{}\"", first_word(command))),
    cold_feed: "!! Extrude below minimum temp",
    long_feed: Some("!! Move exceeds maximum extrusion"),
    probe_failure: Mishap::GoesOn("!! No trigger on probe after full movement"),
    homing_failure: Mishap::GoesOn("!! No trigger on x after full movement"),
    stop: Mishap::ShutsDown("Lost communication with MCU 'mcu'"),
    runaway: Mishap::ShutsDown("Heater extruder not heating at expected rate"),
    takes_first_star: false,
    own_commands: Marlin::run_as_klipper,
};

const REPRAP_FIRMWARE: Manner = Manner {
    identity: Some("FIRMWARE_NAME: RepRapFirmware for a virtual board FIRMWARE_VERSION: 3.5.3"),
    unknown: |command| Some(format!("Warning: {}: Command is not supported", first_word(command))),
    cold_feed: "Warning: Tool 0 was not driven because its heater temperatures were not high enough or it has a heater fault",
    long_feed: None,
    probe_failure: Mishap::GoesOn("Error: Probe was not triggered during probing move"),
    homing_failure: Mishap::GoesOn("Error: G28: Failed to home axes XYZ"),
    stop: Mishap::FallsSilent("Emergency Stop! Reset the controller to continue."),
    runaway: Mishap::GoesOn("Heater 1 fault: exceeded allowed temperature excursion"),
    takes_first_star: true,
    own_commands: |printer, command| {
        let is_pause = matches!(first_word(command), "M226" | "M600" | "M601");
        if is_pause {
            printer.say(format_args!("Error: {command}: use M226 and M601 only within a file being printed"));
            printer.acknowledge();
        }
        is_pause
    },
};

impl Manner {
    pub fn of(firmware: Firmware) -> &'static Self {
        match firmware {
            Firmware::Ultimaker2 => &ULTIMAKER_2,
            Firmware::Prusa => &PRUSA,
            Firmware::Klipper => &KLIPPER,
            Firmware::RepRap => &REPRAP_FIRMWARE,
            _ => &MARLIN,
        }
    }
}

pub fn first_word(command: &str) -> &str {
    command.split(' ').next().unwrap_or(command)
}

impl Marlin {
    pub(super) fn manner(&self) -> &'static Manner {
        Manner::of(self.build.firmware)
    }

    pub(super) fn suffer(&mut self, mishap: Mishap) {
        match mishap {
            Mishap::GoesOn(words) => return self.say(words),
            Mishap::Stops(words) => {
                words.lines().for_each(|line| self.say(line));
                self.say(format_args!("Error:{STOPPED}"));
                self.is_stopped = true;
            }
            Mishap::Kills(words) => self.kill(words),
            Mishap::FallsSilent(words) => {
                self.say(words);
                self.halted = true;
            }
            Mishap::ShutsDown(reason) => {
                self.say("// Klipper state: Shutdown");
                self.shutdown = Some(reason);
            }
        }
        self.switch_heaters_off();
    }
}
