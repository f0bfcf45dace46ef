//! When the next line may start, and how long silence may last.
//!
//! A rejected line makes Marlin empty its receive buffer. If the next line is arriving just then, its tail runs as an
//! unchecked command. So a line never starts before the last one has had time to arrive and be judged.

use super::Wait;

/// Firmware reads its port well within this time.
const JUDGED_WITHIN_S: f64 = 0.002;
const BITS_PER_BYTE: f64 = 10.0;
/// Marlin reports that it is busy every 2 s.
const SILENCE_S: f64 = 2.5;
const SHORTEST_SILENCE_S: f64 = 0.15;
const GIVE_UP_S: f64 = 20.0;
const GIVE_UP_LONG_S: f64 = 600.0;
const SURE: u8 = 4;

#[derive(Debug)]
pub struct Pace {
    byte_s: f64,
    sent_at_s: f64,
    arrives_at_s: f64,
    /// Rises when an `ok` comes sooner than the baud rate allows, as it does on USB and in a pseudo-terminal.
    early: u8,
    /// The longest recent wait for the `ok` of a move or a brief command.
    slowest_s: f64,
    /// The link has lost something, so silence is likely to be another loss.
    pub lossy: bool,
    /// The firmware says when it is busy, so silence is never work.
    pub keepalive: bool,
}

impl Pace {
    pub fn new(baud: u32) -> Self {
        let byte_s = BITS_PER_BYTE / f64::from(baud.max(1));
        Self { byte_s, sent_at_s: 0.0, arrives_at_s: 0.0, early: 0, slowest_s: 0.0, lossy: false, keepalive: false }
    }

    pub fn sent(&mut self, bytes: usize, now_s: f64) {
        (self.sent_at_s, self.arrives_at_s) = (now_s, now_s + bytes as f64 * self.byte_s);
    }

    /// When the last line has surely been accepted or rejected.
    pub fn judged_at_s(&self) -> f64 {
        self.arrives_at_s + JUDGED_WITHIN_S
    }

    /// Notes the `ok` of the last line sent, and tells if it came too soon to be that line's.
    pub fn acknowledged(&mut self, wait: Wait, now_s: f64) -> bool {
        if wait <= Wait::Brief {
            self.slowest_s = (now_s - self.sent_at_s).max(0.95 * self.slowest_s);
        }
        let early = now_s < self.arrives_at_s;
        self.early = if early { (self.early + 1).min(4 * SURE) } else { self.early.saturating_sub(1) };
        early && self.early < SURE
    }

    /// The silence after which to probe. Probes are spaced out, since each takes a place in the firmware's queue.
    pub fn silence_s(&self, wait: Wait, probes: u32) -> f64 {
        let may_work_in_silence = wait > Wait::Brief && !self.keepalive;
        match probes {
            0 if self.lossy && wait <= Wait::Brief => (SHORTEST_SILENCE_S + 2.0 * self.slowest_s).min(SILENCE_S),
            0 | 1 if may_work_in_silence => 2.0 * SILENCE_S,
            _ if may_work_in_silence && wait > Wait::Drain => 60.0,
            0..=4 => SILENCE_S,
            _ => 4.0 * SILENCE_S,
        }
    }

    /// The silence after which the printer counts as gone, given how long its planned work may take.
    pub fn patience_s(&self, wait: Wait, planned_s: f64) -> f64 {
        match wait {
            Wait::User => f64::INFINITY,
            _ if self.keepalive => GIVE_UP_S,
            Wait::Long | Wait::Heat => GIVE_UP_LONG_S + planned_s,
            Wait::Move | Wait::Brief | Wait::Drain => GIVE_UP_S + planned_s,
        }
    }
}
