//! RepRapFirmware, as on Duet boards.

use super::Response::{Failed, Halt, Pause, PauseRefused, Skipped, Stop, Warn};
use super::marlin::MARLIN;
use super::messages::MessageTable;
use super::recovery::{Levelling, LevellingSwitch, Recovery};
use super::{Dialect, FeedMode, Pausing};
use crate::gcode::{Code, Line};

/// An event is told with or without `Error:`, and pauses only a print from the firmware's own card.
const MESSAGES: MessageTable = &[
    ("*Emergency Stop!", Halt),
    ("*Machine is halted", Halt),
    ("*Heater * fault:", Stop),
    ("*Heating fault", Stop),
    ("*Driver * error:", Stop),
    ("*Expansion board * stopped", Stop),
    ("*Filament error on extruder", Pause),
    ("Error:*only within a file being printed", PauseRefused),
    ("Error:*Cannot pause print", PauseRefused),
    ("Warning: Tool * was not driven", Failed),
    ("Error: M", Skipped),
    ("Error:", Failed),
    ("Warning:", Warn),
];

fn levelling_switch(line: &Line) -> Option<LevellingSwitch> {
    match (line.code, line.index(b'S')) {
        (Code::G(29), Some(1)) => Some(LevellingSwitch::On(line.command().into())),
        (Code::G(29), None | Some(0)) => Some(LevellingSwitch::On("G29 S1".into())),
        (Code::G(29), Some(2)) | (Code::M(561), _) => Some(LevellingSwitch::Off),
        _ => None,
    }
}

pub(super) static REPRAP_FIRMWARE: Dialect = Dialect {
    name: "RepRapFirmware",
    answers_to: |name| name.contains("RepRapFirmware"),
    longest_line: 255,
    feed_mode: FeedMode::Untouched,
    #[cfg(any(test, feature = "gui"))]
    babystep: super::Babystep::Command(|by_mm| format!("M290 Z{by_mm:.3}")),
    has_distinct_e_steps: true,
    reporting: super::Reporting::ObjectModel,
    fan_follows_tool: true,
    // M0 and M1 end the job.
    pausing: Pausing { usual: Some("M226"), commands: &["M25", "M226", "M600", "M601"], ..Pausing::NONE },
    takes_stars: true,
    recovery: Recovery {
        unlock_z: None,
        // P0 leaves out the tool change's macros.
        select_in_place: |tool| format!("T{tool} P0"),
        leaves_new_tool_aside: false,
        levelling: Some(Levelling { off: "G29 S2", switched_by: levelling_switch, ends_at_homing: false }),
    },
    messages: MESSAGES,
    ..MARLIN
};
