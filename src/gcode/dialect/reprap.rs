//! RepRapFirmware, as on Duet boards.

use super::marlin::MARLIN;
use super::{Babystep, Dialect, FeedMode};

pub(super) static REPRAP_FIRMWARE: Dialect = Dialect {
    name: "RepRapFirmware",
    answers_to: |name| name.contains("RepRapFirmware"),
    longest_line: 255,
    feed_mode: FeedMode::Untouched,
    babystep: Babystep::Command(|by_mm| format!("M290 Z{by_mm:.3}")),
    ..MARLIN
};
