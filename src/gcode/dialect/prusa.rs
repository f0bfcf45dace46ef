//! Prusa-Firmware, the fork of Marlin 1 on the MK2 and MK3.

use super::marlin::MARLIN;
use super::{ColdExtrusion, Dialect, FeedMode, Pausing};

pub(super) static PRUSA: Dialect = Dialect {
    name: "Prusa-Firmware",
    answers_to: |name| name.contains("Prusa"),
    feed_mode: FeedMode::Untouched,
    cold_extrusion: ColdExtrusion::Threshold,
    has_object_labels: false,
    reporting: super::Reporting::SettingsOnly,
    pausing: Pausing { usual: Some("M601"), commands: &["M0", "M1", "M25", "M125", "M600", "M601"], motor_hold: None },
    ..MARLIN
};
