//! Klipper, whose host reads the G-code, and whose configuration adds commands of its own.

use super::marlin::MARLIN;
use super::{Babystep, ColdExtrusion, Dialect, FeedMode, Pausing};

pub(super) static KLIPPER: Dialect = Dialect {
    name: "Klipper",
    answers_to: |name| name.contains("Klipper"),
    longest_line: usize::MAX,
    feed_mode: FeedMode::Overridden,
    cold_extrusion: ColdExtrusion::Configured,
    has_travel_acceleration: false,
    has_macros: true,
    has_object_labels: false,
    reporting: super::Reporting::CommandList,
    has_named_fans: true,
    // After 600 s at rest Klipper switches the motors off, and then moves no axis until it is homed again.
    pausing: Pausing {
        usual: Some("PAUSE"),
        commands: &["PAUSE", "M25", "M600"],
        motor_hold: Some(["SET_IDLE_TIMEOUT TIMEOUT=7200", "SET_IDLE_TIMEOUT TIMEOUT=600"]),
    },
    babystep: Babystep::Command(|by_mm| format!("SET_GCODE_OFFSET Z_ADJUST={by_mm:.3} MOVE=1")),
    survives_errors: true,
    ..MARLIN
};
