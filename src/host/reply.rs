//! What one line from a printer means, in Marlin's words or those of the firmwares that imitate it.

use glam::DVec3;

use crate::gcode::{Code, Line, MOST_TOOLS};

#[derive(Clone, Debug, PartialEq)]
pub enum Reply<'a> {
    Ok(Ack<'a>),
    Resend(u64),
    /// The reason for the `Resend` that follows: a damaged line, or else one out of turn.
    Rejected {
        damaged: bool,
    },
    Busy {
        for_user: bool,
    },
    /// The queue is empty.
    Wait,
    /// The board has booted.
    Start,
    Temperatures {
        readings: Vec<Reading>,
        /// Part of a wait for heat, and not a periodic report.
        waiting: bool,
    },
    Position(DVec3),
    ToolOffset(usize, DVec3),
    /// The answer to `M115`, from the firmware's name on.
    Identity(&'a str),
    Capability(&'a str, bool),
    /// `//action:` with its word and the rest.
    Action(&'a str, &'a str),
    /// The command, of which some firmware repeats only the first word.
    UnknownCommand(&'a str),
    /// Anything else, whole. The dialect's table says what to do about it.
    Message(&'a str),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ack<'a> {
    /// `ADVANCED_OK` adds these three.
    pub line: Option<u64>,
    pub planner_free: Option<u64>,
    pub queue_free: Option<u64>,
    /// The answer to `M105` rides on its `ok`.
    pub readings: Vec<Reading>,
    /// So does Klipper's answer to `M115`.
    pub identity: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sensor {
    Hotend(usize),
    Bed,
    Chamber,
}

impl Sensor {
    /// Sets its heater's target, without waiting.
    pub(super) fn command(self, target_c: f64) -> String {
        match self {
            Self::Hotend(number) => format!("M104 T{number} S{target_c:.0}"),
            Self::Bed => format!("M140 S{target_c:.0}"),
            Self::Chamber => format!("M141 S{target_c:.0}"),
        }
    }
}

impl std::fmt::Display for Sensor {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Hotend(number) => write!(out, "Heater {number}"),
            Self::Bed => out.write_str("Bed"),
            Self::Chamber => out.write_str("Chamber"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub sensor: Sensor,
    pub actual_c: f64,
    pub target_c: Option<f64>,
}

/// What stands before a command that the firmware lacks: in Marlin and Klipper, Prusa's, and RepRapFirmware.
const UNKNOWN_OPENINGS: [&str; 4] = ["Unknown command:", "Unknown G code:", "Unknown M code:", "Bad command:"];

impl<'a> Reply<'a> {
    pub fn parse(text: &'a str) -> Self {
        // A board that boots or changes its baud rate sends noise first.
        let text = text.trim_matches(|letter: char| !letter.is_ascii_graphic());
        if let Some(rest) = text.strip_prefix("ok").filter(|rest| !rest.starts_with(char::is_lowercase)) {
            return Self::Ok(Ack::parse(rest));
        }
        if let Some(number) = resend_number(text) {
            return Self::Resend(number);
        }
        if let Some(cause) = text.strip_prefix("Error:").or(text.strip_prefix("error:")) {
            return Self::from_error(cause.trim()).unwrap_or(Self::Message(text));
        }
        if let Some(action) = text.strip_prefix("//").and_then(|note| note.trim_start().strip_prefix("action:")) {
            let (word, rest) = action.split_once(' ').unwrap_or((action, ""));
            return Self::Action(word, rest.trim());
        }
        if text.rsplit(|letter: char| !letter.is_ascii_graphic() && letter != ' ').next() == Some("start") {
            return Self::Start;
        }
        Self::from_report(text.trim_start_matches("echo:").trim_start_matches("// ").trim_start())
            .unwrap_or(Self::Message(text))
    }

    fn from_error(cause: &'a str) -> Option<Self> {
        let lower = cause.to_ascii_lowercase();
        if lower.contains("last line") || lower.contains("checksum") {
            return Some(Self::Rejected { damaged: lower.contains("checksum") });
        }
        unknown_command(cause).map(Self::UnknownCommand)
    }

    fn from_report(text: &'a str) -> Option<Self> {
        Some(if let Some(state) = text.strip_prefix("busy:") {
            Self::Busy { for_user: state.contains("paused") }
        } else if text == "wait" {
            Self::Wait
        } else if let Some(command) = unknown_command(text) {
            Self::UnknownCommand(command)
        } else if let Some(identity) = text.strip_prefix("FIRMWARE_NAME:") {
            Self::Identity(identity.trim())
        } else if let Some((name, value)) = text.strip_prefix("Cap:").and_then(|rest| rest.split_once(':')) {
            Self::Capability(name, value == "1")
        } else if let Some(measured) = position(text).map(Self::Position).or_else(|| tool_offset(text)) {
            measured
        } else {
            let readings = Some(readings(text)).filter(|readings| !readings.is_empty())?;
            // Prusa's wait for the bed has no countdown, but names the tool.
            Self::Temperatures { readings, waiting: text.contains(" W:") || text.contains(" E:") }
        })
    }
}

fn unknown_command(text: &str) -> Option<&str> {
    let named = UNKNOWN_OPENINGS.iter().find_map(|opening| text.strip_prefix(opening));
    let command = named.or_else(|| text.trim_start_matches("Warning:").strip_suffix(": Command is not supported"))?;
    Some(command.trim().trim_matches('"'))
}

impl<'a> Ack<'a> {
    fn parse(rest: &'a str) -> Self {
        if rest.is_empty() {
            return Self::default();
        }
        let count = |letter| rest.split_ascii_whitespace().find_map(|word| word.strip_prefix(letter)?.parse().ok());
        match rest.split_once("FIRMWARE_NAME:") {
            Some((_, identity)) => Self { identity: Some(identity), ..Self::default() },
            None => Self {
                line: count('N'),
                planner_free: count('P'),
                queue_free: count('B'),
                readings: readings(rest),
                identity: None,
            },
        }
    }
}

fn resend_number(text: &str) -> Option<u64> {
    let rest = ["Resend", "resend", "rs"].iter().find_map(|opening| text.strip_prefix(opening))?;
    rest.trim_start_matches([' ', ':', 'N']).split(' ').next()?.parse().ok()
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

fn position(text: &str) -> Option<DVec3> {
    let after = |key| finite(text.split_once(key)?.1.split_ascii_whitespace().next()?);
    text.starts_with("X:").then(|| Some(DVec3::new(after("X:")?, after("Y:")?, after("Z:")?)))?
}

fn tool_offset(text: &str) -> Option<Reply<'static>> {
    let line = Some(Line::parse(text)).filter(|line| line.code == Code::M(218))?;
    let offset = DVec3::new(line.get(b'X')?, line.get(b'Y')?, line.get(b'Z').unwrap_or(0.0));
    Some(Reply::ToolOffset(line.index(b'T').filter(|tool| *tool < MOST_TOOLS)?, offset))
}

fn readings(text: &str) -> Vec<Reading> {
    let text = text.trim_start_matches([' ', '=']);
    if !text.starts_with(['T', 'B']) {
        return Vec::new();
    }
    // Some Creality builds print every field twice: `TT::27.9327.93 //0.000.00`.
    let doubled = text.contains("::");
    let once = |field: &'_ str| field.get(..field.len() / (1 + usize::from(doubled))).unwrap_or("").to_owned();
    let spaced = text.replace(": ", ":").replace(" /", "/");
    let fields: Vec<(String, &str)> = (spaced.split([' ', '=']))
        .filter_map(|word| word.split_once(':'))
        .map(|(key, values)| (once(key), values.trim_start_matches(':')))
        .collect();
    let numbered = fields.iter().any(|(key, _)| key == "T0");
    let named = fields.iter().find(|(key, _)| key == "E").and_then(|(_, tool)| tool.parse().ok());
    let reading = |(key, values): &(String, &str)| {
        let sensor = match key.as_str() {
            // Beside numbered readings, the plain one repeats the active tool's.
            "T" if numbered => return None,
            "T" => Sensor::Hotend(named.filter(|tool| *tool < MOST_TOOLS).unwrap_or(0)),
            "B" => Sensor::Bed,
            "C" => Sensor::Chamber,
            other => Sensor::Hotend(other.strip_prefix('T')?.parse().ok().filter(|tool| *tool < MOST_TOOLS)?),
        };
        let mut values = values.split('/').filter(|value| !value.is_empty()).map(|value| finite(&once(value)));
        Some(Reading { sensor, actual_c: values.next()??, target_c: values.next().flatten() })
    };
    fields.iter().filter_map(reading).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn temperatures(text: &str) -> Vec<(Sensor, f64, Option<f64>)> {
        let (Reply::Temperatures { readings, .. } | Reply::Ok(Ack { readings, .. })) = Reply::parse(text) else {
            panic!("{text} holds no temperatures")
        };
        readings.iter().map(|reading| (reading.sensor, reading.actual_c, reading.target_c)).collect()
    }

    #[test]
    fn every_dialect_of_temperature_report_is_read() {
        for text in [
            "ok T:27.93 /210.00 B:39.50 /60.00 @:0 B@:0",
            " T:99.00 /0.00 T0:27.93 /210.00 B:39.50 /60.00 @:127 W:?",
            "TT::27.9327.93 //210.00210.00 BB::39.5039.50 //60.0060.00 @@::00",
            "==T:27.93 /210.00 ==B:39.50 /60.00",
            "ok T0:27.93/210.0 B:39.5/60.0 P:31.0 A:40.0",
        ] {
            assert_eq!(temperatures(text), [(Sensor::Hotend(0), 27.93, Some(210.0)), (Sensor::Bed, 39.5, Some(60.0))]);
        }
        assert_eq!(temperatures("T:180.5 E:1 W:?"), [(Sensor::Hotend(1), 180.5, None)]);
    }

    #[test]
    fn resends_and_look_alikes_are_told_apart() {
        for text in ["Resend: 12", "rs 12", "rs N12", "Resend:N:12"] {
            assert_eq!(Reply::parse(text), Reply::Resend(12));
        }
        for text in ["TF card ok", "okay", "echo:start", "Print start", "Testing: 1", "Error:G2/G3 bad parameters"] {
            assert_eq!(Reply::parse(text), Reply::Message(text));
        }
        assert_eq!(Reply::parse("\u{fffd}x\0start\r"), Reply::Start);
    }

    #[test]
    fn each_firmwares_words_for_an_unknown_command_are_read() {
        for text in [
            "echo:Unknown command: \"G2\"",
            "// Unknown command:\"G2\"",
            "Unknown G code: G2",
            "Warning: G2: Command is not supported",
            "Error: Bad command: G2",
        ] {
            assert_eq!(Reply::parse(text), Reply::UnknownCommand("G2"), "{text}");
        }
    }

    #[test]
    fn no_damage_to_a_reply_makes_the_parser_panic() {
        let samples = ["ok N3 P15 B3", "TT::27.9327.93 //0.000.00", "X:1.00 Y:2.00 Z:3.00", "  M218 T1 X1 Y2"];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let mut bytes = samples[random.usize(..samples.len())].as_bytes().to_vec();
            let at = random.usize(..bytes.len());
            bytes[at] = random.u8(..);
            assert!(!matches!(Reply::parse(&String::from_utf8_lossy(&bytes)), Reply::Start));
        }
    }
}
