//! All that differs between firmwares, as one [`Dialect`] each. Other code asks a dialect, and never tests for a brand.
//!
//! A new dialect is a file here, a line in [`Dialect::of`], and a word in `settings::Firmware`.

mod klipper;
mod makebed;
mod marlin;
mod messages;
mod prusa;
mod recovery;
mod reprap;
mod translation;
mod ultimaker;

pub use messages::{Response, depends_on};
pub use recovery::{LevellingSwitch, Recovery};
pub use translation::{Translated, Translation, TranslationError};

use super::{Code, Header, Line};
use crate::settings::{Firmware, Machine};

#[derive(Debug)]
pub struct Dialect {
    /// As a sentence names it.
    pub name: &'static str,
    /// Whether the name in an answer to `M115` is this firmware's.
    pub answers_to: fn(&str) -> bool,
    pub protocol: Protocol,
    /// The most characters in a line, with its number and checksum.
    pub longest_line: usize,

    pub feed_mode: FeedMode,
    /// Without one, `M101` and `M103` switch a motor of fixed flow, and the head's speed sets each bead.
    pub has_feed_axis: bool,
    pub cold_extrusion: ColdExtrusion,
    /// `M204` takes `P` and `T`, and not one `S` for both.
    pub has_travel_acceleration: bool,
    /// `M109` sets the bed's temperature, and does not wait.
    pub m109_heats_bed: bool,
    /// A line that is no G, M or T code may be a user's macro, and do anything.
    pub has_macros: bool,
    /// Without `M486`, the labels of objects are written as comments, which Inlay's host reads.
    pub has_object_labels: bool,
    /// `M92 E` is certain to set one extruder alone.
    pub has_distinct_e_steps: bool,
    /// `SET_FAN_SPEED` sets fans by name, and `M106` only the one part fan.
    pub has_named_fans: bool,
    /// `M106` without `P` sets the active tool's fan, and not the first.
    pub fan_follows_tool: bool,
    /// That fan has the tool's number, and keeps its duty while another tool is active.
    pub numbers_fans_by_tool: bool,
    pub pausing: Pausing,

    #[cfg(any(test, feature = "gui"))]
    pub babystep: Babystep,
    /// A bare `M218` lists the tools' offsets.
    pub reports_tool_offsets: bool,
    pub reporting: Reporting,
    /// `M112` halts it. Without that, only a reset stops it at once.
    pub has_emergency_stop: bool,
    /// A `*` outside a message may be part of an expression or a name, and not the start of the checksum.
    pub takes_stars: bool,
    /// It ends a line at a colon, and takes a capital anywhere in a message for a command.
    pub reads_into_text: bool,
    pub recovery: Recovery,
    messages: messages::MessageTable,

    /// For a firmware whose commands are not RepRap's. Its jobs are planned for Marlin, and then translated.
    pub translation: Option<Translation>,
}

/// How a host talks to the firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// Lines with numbers and checksums, each answered by `ok`.
    NumberedLines,
    /// Text in datagrams, within a window, and no replies.
    Datagrams,
}

/// What `G90` and `G91` do to the mode of E.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeedMode {
    /// They set it, as `M82` and `M83` do.
    Set,
    /// E is relative under `G91`, and `G90` goes back to what `M82` or `M83` said.
    Overridden,
    Untouched,
}

/// How a job lifts the guard against feeding a cold tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColdExtrusion {
    /// `M302 P1`
    Switch,
    /// `M302 S0`. Some builds know no `P`, and take any `M302` without `S` to lift the guard.
    Threshold,
    /// It cannot: the firmware's configuration decides for each extruder.
    Configured,
}

impl ColdExtrusion {
    /// `least_c` is the temperature below which the guard, when in force, refuses a feed.
    pub fn command(self, is_allowed: bool, least_c: f64) -> Option<String> {
        match self {
            Self::Switch => Some(format!("M302 P{}", u8::from(is_allowed))),
            Self::Threshold => Some(format!("M302 S{}", if is_allowed { 0.0 } else { least_c })),
            Self::Configured => None,
        }
    }
}

/// How a job makes the firmware wait for the user.
#[derive(Clone, Copy, Debug)]
pub struct Pausing {
    /// What a job uses where its machine has no pause script. None where that depends on how the firmware was built.
    pub usual: Option<&'static str>,
    /// All that pause on some build of it.
    pub commands: &'static [&'static str],
    /// The commands before and after a pause, where the firmware would release the motors during a long one.
    pub motor_hold: Option<[&'static str; 2]>,
    /// Pauses that a host makes in the firmware's place, since it would pass them in silence, or never end them.
    pub left_to_host: &'static [&'static str],
    /// For a firmware that parks by itself and goes on answering. Others hold back their `ok` during a pause.
    pub parking: Option<FirmwareParking>,
}

/// How a host takes part in a pause that the firmware makes.
#[derive(Clone, Copy, Debug)]
pub struct FirmwareParking {
    /// The commands whose `ok` comes before the news of the pause.
    pub answered_early: &'static [&'static str],
    pub resume: &'static str,
    /// Ends the pause and leaves the head where it is parked.
    pub abandon: &'static str,
    /// On resuming, it sets its line counter back to where the pause began.
    pub rewinds: bool,
}

impl FirmwareParking {
    pub fn is_answered_early(&self, line: &Line) -> bool {
        // With S, Prusa's M601 only sets the parking place.
        is_among(line, self.answered_early) && !line.has(b'S')
    }
}

impl Pausing {
    pub const NONE: Self = Self { usual: None, commands: &[], motor_hold: None, left_to_host: &[], parking: None };

    pub fn is_command(&self, line: &Line) -> bool {
        is_among(line, self.commands)
    }

    pub fn is_left_to_host(&self, line: &Line) -> bool {
        // With P, Marlin's M226 waits for a pin.
        is_among(line, self.left_to_host) && !line.has(b'P')
    }

    /// Whether a line is a pause to any firmware.
    pub fn is_meant_by(line: &Line) -> bool {
        Firmware::all().any(|firmware| Dialect::of(firmware).pausing.is_command(line))
    }
}

/// Whether a line is one of some M-codes and macros.
fn is_among(line: &Line, commands: &[&str]) -> bool {
    let is = |command: &&str| match Line::parse(command).code {
        Code::Other => is_named(line, command),
        code => code == line.code,
    };
    matches!(line.code, Code::M(_) | Code::Other) && commands.iter().any(is)
}

/// Whether a line calls this macro or extended command.
pub fn is_named(line: &Line, name: &str) -> bool {
    line.code == Code::Other && line.command().split(' ').next().is_some_and(|word| word.eq_ignore_ascii_case(name))
}

/// How a firmware tells what it has, and what it allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reporting {
    /// `M115` counts the tools, and a settings command without values prints them.
    BareCommands,
    /// `M503` lists the settings, and nothing states a limit.
    SettingsOnly,
    /// `HELP` lists the commands, and a refusal names the limit.
    CommandList,
    /// `M409` gives any part of its configuration as JSON.
    ObjectModel,
}

/// How Z is nudged during a job.
#[cfg(any(test, feature = "gui"))]
#[derive(Clone, Copy, Debug)]
pub enum Babystep {
    /// `M290`, where `M115` lists `BABYSTEPPING`.
    IfReported,
    /// The command for a distance in millimetres.
    Command(fn(f64) -> String),
}

impl Dialect {
    pub fn of(firmware: Firmware) -> &'static Self {
        match firmware {
            Firmware::Marlin2 => &marlin::MARLIN_2,
            Firmware::Marlin1 => &marlin::MARLIN_1,
            Firmware::Ultimaker2 => &ultimaker::ULTIMAKER_2,
            Firmware::Prusa => &prusa::PRUSA,
            Firmware::Klipper => &klipper::KLIPPER,
            Firmware::RepRap => &reprap::REPRAP_FIRMWARE,
            Firmware::Makebed => &makebed::MAKEBED,
        }
    }

    pub fn of_machine(machine: &Machine) -> &'static Self {
        Self::of(machine.printer.firmware)
    }

    /// The firmware that gives this name in its answer to `M115`. Forks come after what they forked, and so go first.
    pub fn identify(name: &str) -> Firmware {
        Firmware::all().rev().find(|firmware| (Self::of(*firmware).answers_to)(name)).unwrap_or(USUAL_FIRMWARE)
    }

    /// Whether a file's commands mean to this firmware what they meant to the file's slicer.
    pub fn understands(&'static self, file: &Header) -> bool {
        match file.own_firmware {
            Some(firmware) => std::ptr::eq(self, Self::of(firmware)),
            None => self.translation.is_none(),
        }
    }
}

/// What a printer is taken for until it says otherwise.
pub const USUAL_FIRMWARE: Firmware = Firmware::Marlin2;
/// Most slicers write for this one's rule, by which `G90` leaves `M83` in force.
pub const SLICERS_FIRMWARE: Firmware = Firmware::Marlin1;
