//! Klipper, whose host reads the G-code, and whose configuration adds commands of its own.

use super::Response::{Failed, Halt, PauseRefused, Resumed};
use super::marlin::MARLIN;
use super::messages::MessageTable;
use super::recovery::{Levelling, LevellingSwitch, Recovery};
use super::{ColdExtrusion, Dialect, FeedMode, FirmwareParking, Pausing, is_named};
use crate::gcode::Line;

const MESSAGES: MessageTable = &[
    ("// Klipper state: Shutdown", Halt),
    ("// Klipper state: Disconnect", Halt),
    ("// Klipper state: Not ready", Halt),
    ("// Printer is shutdown", Halt),
    ("// Printer is halted", Halt),
    ("!! Printer is not ready", Halt),
    // It goes on after an error, but would end a print of its own.
    ("!!", Failed),
    // An earlier pause was never ended, and RESUME would go back to its place.
    ("// Print already paused", PauseRefused),
    ("// Print is not paused", Resumed),
];

fn levelling_switch(line: &Line) -> Option<LevellingSwitch> {
    let profile = |key: &str| {
        let command = line.command();
        let mut pairs = command.split(' ').filter_map(|word| word.split_once('='));
        pairs.find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value.to_owned())
    };
    let loaded = if is_named(line, "BED_MESH_CALIBRATE") {
        profile("PROFILE").unwrap_or("default".into())
    } else if is_named(line, "BED_MESH_PROFILE") {
        profile("LOAD")?
    } else {
        return is_named(line, "BED_MESH_CLEAR").then_some(LevellingSwitch::Off);
    };
    Some(LevellingSwitch::On(format!("BED_MESH_PROFILE LOAD={loaded}")))
}

/// A tool change is the user's macro, which may move. So the head goes back, and then gets the new tool's offsets again.
fn select_in_place(tool: usize) -> String {
    format!(
        "SAVE_GCODE_STATE NAME=INLAY_PLACE\nT{tool}\nSAVE_GCODE_STATE NAME=INLAY_TOOL\n\
         RESTORE_GCODE_STATE NAME=INLAY_PLACE MOVE=1\nRESTORE_GCODE_STATE NAME=INLAY_TOOL"
    )
}

/// It needs `enable_force_move`.
fn unlock_z(z_mm: Option<f64>) -> String {
    format!("SET_KINEMATIC_POSITION{}", z_mm.map(|z_mm| format!(" Z={z_mm:.3}")).unwrap_or_default())
}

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
        left_to_host: &[],
        parking: Some(FirmwareParking {
            answered_early: &[],
            resume: "RESUME",
            abandon: "CLEAR_PAUSE",
            rewinds: false,
        }),
    },
    #[cfg(any(test, feature = "gui"))]
    babystep: super::Babystep::Command(|by_mm| format!("SET_GCODE_OFFSET Z_ADJUST={by_mm:.3} MOVE=1")),
    takes_stars: true,
    recovery: Recovery {
        unlock_z: Some(unlock_z),
        select_in_place,
        leaves_new_tool_aside: false,
        levelling: Some(Levelling { off: "BED_MESH_CLEAR", switched_by: levelling_switch, ends_at_homing: false }),
    },
    messages: MESSAGES,
    ..MARLIN
};
