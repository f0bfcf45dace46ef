//! Prusa-Firmware, the fork of Marlin 1 on the MK2 and MK3.

use super::Response::{Failed, Halt, Skipped, Warn};
use super::marlin::MARLIN;
use super::messages::MessageTable;
use super::{ColdExtrusion, Dialect, FeedMode, FirmwareParking, Pausing, Recovery};

const MESSAGES: MessageTable = &[
    ("Error:Printer halted", Halt),
    // Once stopped, it drops every command unanswered.
    ("*Printer stopped due to errors", Halt),
    ("Error:*THERMAL RUNAWAY", Halt),
    ("Error:*Heaters switched off", Halt),
    ("TM: error triggered", Halt),
    ("*cold extrusion prevented", Failed),
    ("*too long extrusion prevented", Failed),
    ("Invalid T code", Failed),
    ("echo:T*Invalid extruder", Failed),
    ("*Invalid extruder", Skipped),
    ("Error:", Warn),
    ("TM: error |", Warn),
    ("Full RX Buffer", Warn),
    ("RX timeout", Warn),
];

pub(super) static PRUSA: Dialect = Dialect {
    name: "Prusa-Firmware",
    answers_to: |name| name.contains("Prusa"),
    feed_mode: FeedMode::Untouched,
    cold_extrusion: ColdExtrusion::Threshold,
    has_object_labels: false,
    reporting: super::Reporting::SettingsOnly,
    pausing: Pausing {
        usual: Some("M601"),
        commands: &["M0", "M1", "M25", "M125", "M600", "M601"],
        motor_hold: None,
        parking: Some(FirmwareParking {
            answered_early: &["M25", "M125", "M601"],
            resume: "M602",
            abandon: "M603",
            rewinds: true,
        }),
        ..MARLIN.pausing
    },
    // Homing X and Y keeps its mesh. After a reset only G80 would bring one back, by probing.
    recovery: Recovery { select_in_place: |tool| format!("T{tool}"), levelling: None, ..MARLIN.recovery },
    messages: MESSAGES,
    ..MARLIN
};
