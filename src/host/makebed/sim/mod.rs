//! The virtual Makebed, behind a network that may be bad. Only [`serve`] does I/O or reads a clock.

mod board;
mod heater;
mod serve;

use std::net::SocketAddr;

use self::board::Board;
pub use self::serve::{BackgroundBoard, BoardServer};
use super::{decode, encode};
use crate::host::sim::{FASTEST, Faults};
use crate::settings::ByteOrder;

const LARGEST_PAYLOAD_BYTES: usize = 1024;
/// A datagram that is overtaken comes at most this late.
const LATEST_S: f64 = 0.3;

/// A datagram on its way.
struct Transit {
    arrives_s: f64,
    to_board: bool,
    peer: SocketAddr,
    bytes: Vec<u8>,
}

/// Times are real seconds from any fixed moment.
pub struct VirtualMakebed {
    pub board: Board,
    speed: f64,
    order: ByteOrder,
    faults: Faults,
    random: fastrand::Rng,
    network: Vec<Transit>,
    /// Whose stream is open, the last number taken from it, and the boot during which it was opened.
    stream: Option<(SocketAddr, u32, u32)>,
}

impl VirtualMakebed {
    pub fn new(speed: f64, order: ByteOrder, faults: Faults) -> Self {
        let speed = speed.min(FASTEST);
        Self {
            board: Board::new(faults.reset_after, faults.hang_after),
            speed,
            order,
            random: fastrand::Rng::with_seed(faults.seed),
            faults,
            network: Vec::new(),
            stream: None,
        }
    }

    pub fn send(&mut self, peer: SocketAddr, datagram: &[u8], now_s: f64) {
        self.carry(true, peer, datagram, now_s);
    }

    /// Lets time pass, and returns the replies that have crossed the network.
    pub fn advance(&mut self, now_s: f64) -> Vec<(SocketAddr, Vec<u8>)> {
        self.board.advance(now_s * self.speed);
        let mut replies = Vec::new();
        while let Some(index) = self.network.iter().position(|transit| transit.arrives_s <= now_s) {
            let Transit { to_board, peer, bytes, .. } = self.network.remove(index);
            if !to_board {
                replies.push((peer, bytes));
            } else if let Some(reply) = self.answer(peer, &bytes) {
                self.carry(false, peer, reply.map(|number| encode(number, self.order)).as_flattened(), now_s);
            }
        }
        replies
    }

    /// When a datagram next arrives.
    pub fn next_event_s(&self) -> f64 {
        self.network.iter().map(|transit| transit.arrives_s).fold(f64::INFINITY, f64::min)
    }

    fn carry(&mut self, to_board: bool, peer: SocketAddr, bytes: &[u8], now_s: f64) {
        let Faults { lose_datagram, double_datagram, reorder_datagram, .. } = self.faults;
        let copies = usize::from(self.random.f64() >= lose_datagram) + usize::from(self.random.f64() < double_datagram);
        for _ in 0..copies {
            let delay_s = if self.random.f64() < reorder_datagram { self.random.f64() * LATEST_S } else { 0.0 };
            self.network.push(Transit { arrives_s: now_s + delay_s, to_board, peer, bytes: bytes.into() });
        }
    }

    /// The number and the window to reply with.
    fn answer(&mut self, peer: SocketAddr, datagram: &[u8]) -> Option<[u32; 2]> {
        let (number, payload) = datagram.split_first_chunk().filter(|_| !self.board.is_hung())?;
        let (number, boot) = (decode(*number, self.order), self.board.boots);
        let own = self.stream.filter(|stream| (stream.0, stream.2) == (peer, boot));
        match own.map(|(_, last, _)| last) {
            None if number == 0 => {}
            // Its reply was lost.
            Some(last) if number == last => {}
            Some(last) if number < last => return None,
            Some(last) if number == last + 1 && payload.len() <= self.window() => self.board.receive(payload),
            _ => return Some([0, 0]),
        }
        self.stream = Some((peer, number, boot));
        Some([number, self.window() as u32])
    }

    fn window(&self) -> usize {
        self.board.room().min(LARGEST_PAYLOAD_BYTES)
    }
}
