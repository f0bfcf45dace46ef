//! The firmware's side of the line protocol: receive buffer, line checks and command queue.

use std::collections::VecDeque;

use super::FirmwareBuild;
use super::manner::Manner;
use crate::host::link::checksum;

pub const QUEUE_LINES: usize = 4;
const RX_BYTES: usize = 127;
const LONGEST_LINE: usize = 95;
const LONGEST_LENIENT_LINE: usize = 1 << 16;

#[derive(Clone, Debug)]
pub struct Queued {
    pub number: Option<i64>,
    pub command: String,
}

/// What reading the receive buffer came upon.
pub enum Arrival {
    /// An unnumbered line, which may be one that acts at once.
    Unnumbered(String),
    Rejected(&'static str),
}

#[derive(Debug, Default)]
pub struct Intake {
    pub rx: VecDeque<u8>,
    /// The running command is still its first.
    pub queue: VecDeque<Queued>,
    pub last_number: i64,
    rejects_repeats: bool,
    takes_first_star: bool,
    /// It takes long lines, and checks neither number nor checksum.
    is_lenient: bool,
    line: Vec<u8>,
    in_comment: bool,
    escaped: bool,
}

impl Intake {
    pub fn new(build: &FirmwareBuild) -> Self {
        Self {
            rejects_repeats: build.rejects_repeats,
            takes_first_star: Manner::of(build.firmware).takes_first_star,
            is_lenient: build.is_on_a_computer(),
            ..Self::default()
        }
    }

    /// Moves lines from the receive buffer to the queue while that has room.
    pub fn read(&mut self) -> Option<Arrival> {
        while self.queue.len() < QUEUE_LINES {
            match self.rx.pop_front()? {
                b'\n' | b'\r' => {
                    (self.in_comment, self.escaped) = (false, false);
                    let line = std::mem::take(&mut self.line);
                    if let Some(arrival) = self.judge(line.trim_ascii_start()) {
                        return Some(arrival);
                    }
                }
                _ if self.in_comment => {}
                b'\\' if !self.escaped => self.escaped = true,
                b';' if !self.escaped => self.in_comment = true,
                8 => _ = self.line.pop(),
                byte => {
                    self.escaped = false;
                    self.line.push(byte);
                    self.in_comment =
                        self.line.len() == if self.is_lenient { LONGEST_LENIENT_LINE } else { LONGEST_LINE };
                }
            }
        }
        None
    }

    /// Loses the bytes that found the receive buffer full.
    pub fn overflow(&mut self) {
        self.rx.truncate(if self.is_lenient { LONGEST_LENIENT_LINE } else { RX_BYTES });
    }

    fn judge(&mut self, line: &[u8]) -> Option<Arrival> {
        let (first_star, last_star) = (memchr::memchr(b'*', line), memchr::memrchr(b'*', line));
        let star = if self.takes_first_star { first_star } else { last_star };
        // Marlin's parser ends a command at the first star, even where its checksum follows a later one.
        let end = if self.is_lenient { last_star } else { first_star };
        let text = String::from_utf8_lossy(&line[..end.unwrap_or(line.len())]);
        if line.first()? != &b'N' {
            self.queue.push_back(Queued { number: None, command: text.trim_end().into() });
            return Some(Arrival::Unnumbered(text.trim_end().into()));
        }
        let (number, command) = leading_integer(&text[1..]);
        if self.is_lenient {
            self.queue.push_back(Queued { number: Some(number), command: command.trim().into() });
            return None;
        }
        let resets = text.contains("M110");
        let counted = command.split_once('N').filter(|_| resets).map_or(number, |(_, rest)| leading_integer(rest).0);
        if !resets && counted != self.last_number + 1 {
            let repeat = (self.last_number - 1..=self.last_number).contains(&counted);
            return (!repeat || self.rejects_repeats)
                .then_some(Arrival::Rejected("Line Number is not Last Line Number+1"));
        }
        let Some(star) = star else { return Some(Arrival::Rejected("No Checksum with line number")) };
        if leading_integer(&String::from_utf8_lossy(&line[star + 1..])).0 != i64::from(checksum(&line[..star])) {
            return Some(Arrival::Rejected("checksum mismatch"));
        }
        self.last_number = counted;
        self.queue.push_back(Queued { number: Some(number), command: command.trim().into() });
        None
    }
}

/// The integer that a text starts with, or 0, and what follows it.
fn leading_integer(text: &str) -> (i64, &str) {
    let rest = text.strip_prefix('-').unwrap_or(text).trim_start_matches(|digit: char| digit.is_ascii_digit());
    (text[..text.len() - rest.len()].parse::<i32>().map_or(0, i64::from), rest)
}
