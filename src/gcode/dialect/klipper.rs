//! Klipper, whose host reads the G-code, and whose configuration adds commands of its own.

use super::marlin::MARLIN;
use super::{Babystep, ColdExtrusion, Dialect, FeedMode};

pub(super) static KLIPPER: Dialect = Dialect {
    name: "Klipper",
    answers_to: |name| name.contains("Klipper"),
    longest_line: usize::MAX,
    feed_mode: FeedMode::Overridden,
    cold_extrusion: ColdExtrusion::Configured,
    has_travel_acceleration: false,
    has_macros: true,
    babystep: Babystep::Command(|by_mm| format!("SET_GCODE_OFFSET Z_ADJUST={by_mm:.3} MOVE=1")),
    survives_errors: true,
    ..MARLIN
};
