//! Marlin, which the other dialects are stated against.

use super::{Babystep, ColdExtrusion, Dialect, FeedMode, Protocol};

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
    babystep: Babystep::IfReported,
    reports_tool_offsets: false,
    survives_errors: false,
    translation: None,
};

pub(super) static MARLIN_2: Dialect = Dialect { reports_tool_offsets: true, ..MARLIN };

pub(super) static MARLIN_1: Dialect = Dialect {
    name: "Marlin 1",
    answers_to: |name| ["Marlin 1.", "Marlin V1", "Marlin bugfix-1"].iter().any(|old| name.starts_with(old)),
    feed_mode: FeedMode::Overridden,
    has_travel_acceleration: false,
    ..MARLIN
};
