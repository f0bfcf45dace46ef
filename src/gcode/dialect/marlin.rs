//! Marlin, which the other dialects are stated against.

use super::{Babystep, ColdExtrusion, Dialect, FeedMode, Pausing, Protocol};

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
    // M0 needs a display or the emergency parser. While it waits, the motors are released after the usual 120 s.
    pausing: Pausing {
        usual: None,
        commands: &["M0", "M1", "M25", "M125", "M600"],
        motor_hold: Some(["M84 S0", "M84 S120"]),
    },
    babystep: Babystep::IfReported,
    reports_tool_offsets: false,
    reporting: super::Reporting::BareCommands,
    survives_errors: false,
    translation: None,
};

pub(super) static MARLIN_2: Dialect = Dialect { reports_tool_offsets: true, fan_follows_tool: true, ..MARLIN };

pub(super) static MARLIN_1: Dialect = Dialect {
    name: "Marlin 1",
    answers_to: |name| ["Marlin 1.", "Marlin V1", "Marlin bugfix-1"].iter().any(|old| name.starts_with(old)),
    feed_mode: FeedMode::Overridden,
    cold_extrusion: ColdExtrusion::Threshold,
    has_travel_acceleration: false,
    has_object_labels: false,
    ..MARLIN
};
