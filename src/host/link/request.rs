//! A command made fit for the wire, with what to expect of its answer.

use std::fmt::Write;

use crate::gcode::{Code, Dialect, Line};

/// The characters that a checksum takes at most, with its star.
const CHECKSUM_WIDTH: usize = 4;

/// What may hold back a command's `ok`, from the shortest wait to the longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wait {
    /// A free place in the planner.
    Move,
    Brief,
    /// The end of all planned moves, and perhaps a dwell.
    Drain,
    /// Homing, probing, a tool change or a macro.
    Long,
    Heat,
    User,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub command: String,
    pub wait: Wait,
    /// How long it keeps the machine busy, as far as its text tells.
    pub takes_s: f64,
    /// The job's line that has run once this has.
    pub(super) job_line: Option<usize>,
    /// The user gave it, so its failure is not a job's.
    pub is_by_hand: bool,
    /// `M105`, whose `ok` looks like no other.
    pub(super) is_marker: bool,
    /// What `M118` will print, which may look like a reply.
    pub(super) echo: Option<String>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("`{0}` is longer than the firmware takes")]
pub struct TooLong(String);

impl Request {
    /// `room` is the longest that the command may be, without number and checksum.
    pub fn new(line: &Line, dialect: &Dialect, room: usize) -> Result<Self, TooLong> {
        let mut command = line.command().into_owned();
        // Firmware consumes backslashes and control characters as it reads, which would break the checksum.
        if command.contains(|letter: char| letter == '\\' || letter.is_control()) {
            command = command.replace('\\', "/").replace(char::is_control, " ");
        }
        let is_message = matches!(line.code, Code::M(0 | 1 | 117 | 118));
        let is_text = is_message || line.code == Code::Other;
        // Most firmware takes the first star for the start of the checksum.
        if is_message {
            command = command.replace('*', "x");
        } else if let Some(star) = memchr::memchr(b'*', command.as_bytes()).filter(|_| !dialect.takes_stars) {
            command.truncate(command[..star].trim_end().len());
        }
        if is_message && dialect.reads_into_text {
            command = format!("M{}", command[1..].to_ascii_lowercase().replace(':', "."));
        }
        if is_text {
            // This text anywhere in a line switches off Marlin's check of the line's number.
            command = command.replace("M110", "m110");
        }
        if command.len() > room {
            command = if is_text { command[..command.floor_char_boundary(room)].into() } else { shortened(&command) };
        }
        if command.len() > room {
            return Err(TooLong(command.chars().take(60).chain(['…']).collect()));
        }
        let wait = match line.code {
            Code::G(0..=3 | 10 | 11) => Wait::Move,
            Code::G(4 | 92) | Code::M(18 | 84 | 114 | 400) => Wait::Drain,
            Code::G(20 | 21 | 90 | 91) => Wait::Brief,
            Code::G(_) | Code::T(_) | Code::Other | Code::M(48 | 98 | 701 | 702) => Wait::Long,
            Code::M(109 | 116 | 190 | 191 | 303 | 602) => Wait::Heat,
            Code::M(0 | 1 | 125 | 226 | 600 | 601) => Wait::User,
            _ => Wait::Brief,
        };
        let echo = (line.code == Code::M(118)).then(|| Line::parse(&command).argument().to_owned());
        Ok(Self {
            command,
            wait,
            takes_s: 0.0,
            job_line: None,
            is_by_hand: false,
            is_marker: line.code == Code::M(105),
            echo,
        })
    }

    pub fn of_job_line(self, number: usize) -> Self {
        Self { job_line: Some(number), ..self }
    }

    pub fn given_by_hand(self, is_by_hand: bool) -> Self {
        Self { is_by_hand, ..self }
    }

    pub(super) fn fixed(command: &str) -> Self {
        let is_marker = command == "M105";
        Self {
            command: command.into(),
            wait: Wait::Brief,
            takes_s: 0.0,
            job_line: None,
            is_by_hand: false,
            is_marker,
            echo: None,
        }
    }

    /// The characters that framing adds to a command.
    pub fn frame_width(number: u64) -> usize {
        number.max(1).ilog10() as usize + 3 + CHECKSUM_WIDTH
    }

    /// Appends the line with its number and checksum.
    pub(super) fn frame(&self, number: u64, out: &mut String) {
        let start = out.len();
        write!(out, "N{number} {}", self.command).ok();
        let sum = checksum(&out.as_bytes()[start..]);
        writeln!(out, "*{sum}").ok();
    }
}

pub fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

/// Single spaces, and no more decimals than any machine resolves.
fn shortened(command: &str) -> String {
    let word = |word: &str| match word.get(1..).filter(|number| number.contains('.')).map(str::parse::<f64>) {
        Some(Ok(value)) => format!("{}{value:.5}", &word[..1]).trim_end_matches('0').trim_end_matches('.').to_owned(),
        _ => word.to_owned(),
    };
    command.split_whitespace().map(word).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Firmware;

    fn fitted_for(firmware: Firmware, text: &str) -> Result<String, TooLong> {
        Request::new(&Line::parse(text), Dialect::of(firmware), 24).map(|request| request.command)
    }

    fn fitted(text: &str) -> Result<String, TooLong> {
        fitted_for(Firmware::Marlin2, text)
    }

    #[test]
    fn no_text_is_taken_for_a_checksum_a_line_end_or_a_command() {
        for (firmware, text, sent) in [
            (Firmware::Marlin2, "M117 2*3 *", "M117 2x3 x"),
            (Firmware::RepRap, "M0 a*b", "M0 axb"),
            (Firmware::Prusa, "G1 X5 *33", "G1 X5"),
            (Firmware::RepRap, "G1 X{2*3}", "G1 X{2*3}"),
            (Firmware::Klipper, "SET_A B=2*3", "SET_A B=2*3"),
            (Firmware::Ultimaker2, "M117 Go to X5: 1:30", "M117 go to x5. 1.30"),
        ] {
            assert_eq!(fitted_for(firmware, text).unwrap(), sent);
        }
    }

    #[test]
    fn framing_matches_the_firmwares() {
        let mut wire = String::new();
        Request::fixed("M110 N0").frame(0, &mut wire);
        assert_eq!(wire, "N0 M110 N0*125\n");
        assert_eq!(wire.len() - 1, "M110 N0".len() + Request::frame_width(0));
    }

    #[test]
    fn what_would_break_the_protocol_is_mended_or_refused() {
        assert_eq!(fitted("M117 a\\b M110 ; c").unwrap(), "M117 a/b m110");
        assert_eq!(fitted("M117 ééééééééééééééé").unwrap(), "M117 ééééééééé");
        assert_eq!(fitted("G1  X10.0000000001 Y0.123456789").unwrap(), "G1 X10 Y0.12346");
        assert!(fitted("G1 X100 Y100 Z100 E100 F1000").is_err());
    }
}
