//! Marlin, which the other dialects are stated against.

use super::Response::{Failed, Halt, Skipped, Stop, Warn};
use super::messages::MessageTable;
use super::recovery::{Levelling, LevellingSwitch, Recovery};
use super::{ColdExtrusion, Dialect, FeedMode, Pausing, Protocol};
use crate::gcode::{Code, Line};

/// These also serve until a printer has said what it is, so they hold what Marlin's imitators say on halting.
const MESSAGES: MessageTable = &[
    ("Error:*halted", Halt),
    ("Error:*system stopped", Halt),
    ("Error:*thermal runaway", Halt),
    ("Error:*heating failed", Halt),
    ("Error:*mintemp", Halt),
    ("Error:*maxtemp", Halt),
    ("Error:*emergency stop", Halt),
    ("Error:*KILL caused by", Halt),
    // Marlin 1.0 puts the heater's number on the line before.
    ("*Extruder switched off", Halt),
    ("echo:Homing Failed", Halt),
    ("!!", Halt),
    ("// Klipper state: Shutdown", Halt),
    // Until M999, it says this again at each move, and then without `Error:`.
    ("*Printer stopped due to errors", Stop),
    ("Error:*STOP called", Stop),
    ("Error:Probing Failed", Failed),
    ("Error:Z-Probe failed", Failed),
    ("Error:Failed to reach target", Failed),
    ("echo:Z Probe Past Bed", Failed),
    ("echo:Home * First", Failed),
    ("*cold extrusion prevented", Failed),
    ("*too long extrusion prevented", Failed),
    ("echo:Hotend too cold", Failed),
    ("Error:G2/G3 bad parameters", Failed),
    ("Error:G5 requires", Failed),
    ("echo:T* Invalid extruder", Failed),
    ("*Invalid extruder", Skipped),
    ("Error:Protected Pin", Skipped),
    ("Error:Servo * out of range", Skipped),
    ("Error:", Warn),
    ("echo:endstops hit", Warn),
];

fn levelling_switch(line: &Line) -> Option<LevellingSwitch> {
    let is_on = match line.code {
        Code::G(29) => !line.has(b'D'),
        Code::M(420) => line.get(b'S')? != 0.0,
        // Some builds switch it on again after homing, but then they do so for a recovery too.
        Code::G(28) => false,
        _ => return None,
    };
    Some(if is_on { LevellingSwitch::On("M420 S1".into()) } else { LevellingSwitch::Off })
}

/// What a dialect has unless it says otherwise.
pub(super) const MARLIN: Dialect = Dialect {
    name: "Marlin",
    answers_to: |name| name.starts_with("Marlin"),
    protocol: Protocol::NumberedLines,
    longest_line: 95,
    feed_mode: FeedMode::Set,
    has_feed_axis: true,
    cold_extrusion: ColdExtrusion::Switch,
    has_travel_acceleration: true,
    m109_heats_bed: false,
    has_macros: false,
    has_object_labels: true,
    has_distinct_e_steps: false,
    has_named_fans: false,
    fan_follows_tool: false,
    numbers_fans_by_tool: false,
    // M0 needs a display or the emergency parser. While it waits, the motors are released after the usual 120 s.
    pausing: Pausing {
        usual: None,
        commands: &["M0", "M1", "M25", "M125", "M600"],
        motor_hold: Some(["M84 S0", "M84 S120"]),
        left_to_host: &["M226"],
        parking: None,
    },
    #[cfg(any(test, feature = "gui"))]
    babystep: super::Babystep::IfReported,
    reports_tool_offsets: false,
    reporting: super::Reporting::BareCommands,
    has_emergency_stop: true,
    takes_stars: false,
    reads_into_text: false,
    recovery: Recovery {
        unlock_z: None,
        select_in_place: |tool| format!("T{tool} S1"),
        leaves_new_tool_aside: true,
        levelling: Some(Levelling { off: "M420 S0", switched_by: levelling_switch, ends_at_homing: true }),
    },
    messages: MESSAGES,
    translation: None,
};

pub(super) static MARLIN_2: Dialect =
    Dialect { reports_tool_offsets: true, fan_follows_tool: true, numbers_fans_by_tool: true, ..MARLIN };

pub(super) static MARLIN_1: Dialect = OLD_MARLIN;

pub(super) const OLD_MARLIN: Dialect = Dialect {
    name: "Marlin 1",
    answers_to: |name| ["Marlin 1.", "Marlin V1", "Marlin bugfix-1"].iter().any(|old| name.starts_with(old)),
    feed_mode: FeedMode::Overridden,
    cold_extrusion: ColdExtrusion::Threshold,
    has_travel_acceleration: false,
    has_object_labels: false,
    ..MARLIN
};
