//! The fork of Marlin 1.0 on the Ultimaker 2. It answers a G- or M-code that it lacks with a plain `ok`.

use super::Response::{Failed, Halt, Skipped, Stop, Warn};
use super::marlin::OLD_MARLIN;
use super::messages::MessageTable;
use super::{Dialect, Pausing, Recovery};

/// It reports end-stop hits after every homing, so those are ignored.
const MESSAGES: MessageTable = &[
    ("Error:Printer halted", Halt),
    ("*Printer stopped due to errors", Stop),
    ("*switched off", Stop),
    ("Error:Endstop", Stop),
    ("*cold extrusion prevented", Failed),
    ("*too long extrusion prevented", Failed),
    ("echo:T*Invalid extruder", Failed),
    ("*Invalid extruder", Skipped),
    ("Error:", Warn),
];

pub(super) static ULTIMAKER_2: Dialect = Dialect {
    name: "Ultimaker 2",
    answers_to: |name| name.starts_with("Marlin Ultimaker2"),
    // Its own pauses end at the panel's print menu, which a print over USB does not have.
    pausing: Pausing { left_to_host: &["M0", "M1", "M226", "M600", "M601"], ..OLD_MARLIN.pausing },
    has_emergency_stop: false,
    reads_into_text: true,
    recovery: Recovery { levelling: None, ..OLD_MARLIN.recovery },
    messages: MESSAGES,
    ..OLD_MARLIN
};
