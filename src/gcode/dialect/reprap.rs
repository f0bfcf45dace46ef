//! RepRapFirmware, as on Duet boards.

use super::marlin::MARLIN;
use super::{Babystep, Dialect, FeedMode, Pausing};

pub(super) static REPRAP_FIRMWARE: Dialect = Dialect {
    name: "RepRapFirmware",
    answers_to: |name| name.contains("RepRapFirmware"),
    longest_line: 255,
    feed_mode: FeedMode::Untouched,
    babystep: Babystep::Command(|by_mm| format!("M290 Z{by_mm:.3}")),
    has_distinct_e_steps: true,
    reporting: super::Reporting::ObjectModel,
    fan_follows_tool: true,
    // M0 and M1 end the job.
    pausing: Pausing { usual: Some("M226"), commands: &["M25", "M226", "M600", "M601"], motor_hold: None },
    ..MARLIN
};
