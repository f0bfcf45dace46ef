//! Prusa-Firmware, the fork of Marlin 1 on the MK2 and MK3.

use super::marlin::MARLIN;
use super::{ColdExtrusion, Dialect, FeedMode};

pub(super) static PRUSA: Dialect = Dialect {
    name: "Prusa-Firmware",
    answers_to: |name| name.contains("Prusa"),
    feed_mode: FeedMode::Untouched,
    cold_extrusion: ColdExtrusion::Threshold,
    ..MARLIN
};
