//! The sender's side of the windowed UDP protocol, without I/O. One numbered datagram is in flight, and its reply
//! gives the most that the next may carry.

use super::{decode, encode};
use crate::host::Fault;
use crate::settings::ByteOrder;

/// What crosses Ethernet in one piece.
const MOST_PAYLOAD_BYTES: usize = 1400;
const REPEAT_S: f64 = 0.05;
const POLL_S: f64 = 0.1;
const FIRST_ANSWER_S: f64 = 5.0;
const GIVE_UP_S: f64 = 20.0;
/// A datagram lingers in a network no longer than this.
const LINGER_S: f64 = 1.0;

pub struct Datagrams {
    order: Option<ByteOrder>,
    /// Of the datagram in flight, or else of the next.
    number: u32,
    window: usize,
    /// Empty while nothing is in flight.
    in_flight: Vec<u8>,
    due_s: f64,
    heard_at_s: f64,
    /// Until then, a reply of 0, 0 may be a late copy of the one that opened the stream.
    doubt_until_s: f64,
}

impl Datagrams {
    pub fn new(order: Option<ByteOrder>, now_s: f64) -> Self {
        let doubt_until_s = f64::NEG_INFINITY;
        Self { order, number: 0, window: 0, in_flight: vec![0; 4], due_s: now_s, heard_at_s: now_s, doubt_until_s }
    }

    /// How many datagrams have been answered.
    pub fn answered(&self) -> u32 {
        self.number
    }

    /// How many bytes could go now.
    pub fn room(&self) -> usize {
        if self.in_flight.is_empty() { self.window.min(MOST_PAYLOAD_BYTES) } else { 0 }
    }

    /// When [`Datagrams::poll`] next has something to send, unless a reply or more bytes come first.
    pub fn due_s(&self) -> f64 {
        self.due_s
    }

    /// The datagram to send now. `pending` starts with the first byte that the printer has not taken.
    pub fn poll(&mut self, pending: &[u8], now_s: f64) -> Result<Option<&[u8]>, Fault> {
        match now_s - self.heard_at_s {
            silent_s if self.number == 0 && silent_s > FIRST_ANSWER_S => {
                return Err(Fault::Unreachable { firmware: super::FIRMWARE_NAME });
            }
            silent_s if silent_s > GIVE_UP_S => return Err(Fault::Silent(silent_s)),
            _ => {}
        }
        let payload = &pending[..pending.len().min(self.room())];
        if payload.is_empty() && now_s < self.due_s {
            return Ok(None);
        }
        if let Some(order) = self.order.filter(|_| self.in_flight.is_empty()) {
            self.in_flight = [&encode(self.number, order), payload].concat();
        }
        self.due_s = now_s + REPEAT_S;
        Ok(Some(&self.in_flight))
    }

    /// Takes a reply, and returns how many pending bytes the printer has taken with it.
    pub fn hear(&mut self, reply: &[u8], now_s: f64) -> Result<usize, Fault> {
        let ([number, window], []) = reply.as_chunks() else { return Ok(0) };
        let is_zero = reply == [0; 8];
        if self.number == 0 && is_zero {
            (self.heard_at_s, self.doubt_until_s) = (now_s, now_s + LINGER_S);
        } else if is_zero && now_s > self.doubt_until_s {
            return Err(Fault::Reset);
        } else if self.number == 0 && *number == [0; 4] && self.order.is_none() {
            // No window is as large as any one read backwards.
            self.order = [ByteOrder::Big, ByteOrder::Little].into_iter().min_by_key(|order| decode(*window, *order));
        }
        let is_awaited = |order: &ByteOrder| !self.in_flight.is_empty() && decode(*number, *order) == self.number;
        let Some(order) = self.order.filter(is_awaited) else { return Ok(0) };
        (self.number, self.window) = (self.number.wrapping_add(1), decode(*window, order) as usize);
        (self.heard_at_s, self.due_s) = (now_s, now_s + POLL_S);
        Ok(std::mem::take(&mut self.in_flight).len() - 4)
    }
}
