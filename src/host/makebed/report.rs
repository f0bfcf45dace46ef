//! The status port: a word goes out, and integers come back.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use glam::DVec3;

use super::MakebedAddress;
use crate::host::port::read_some;
use crate::host::{Buffers, Readings, Sensor, Temperature};

const PATIENCE: Duration = Duration::from_secs(3);
/// A reply has no terminator, so its last number is whole once nothing follows for this long.
const QUIET: Duration = Duration::from_millis(20);
const LONGEST_REPLY_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StatusReport {
    pub nozzle: Temperature,
    pub bed: Temperature,
    /// The nozzle's and the bed's.
    pub heaters_on: [bool; 2],
    pub position: DVec3,
    pub buffers: Buffers,
    pub instructions: i64,
    pub last_error: i64,
    pub has_power: bool,
}

impl StatusReport {
    pub fn temperatures(&self) -> [(Sensor, Temperature); 2] {
        [(Sensor::Hotend(0), self.nozzle), (Sensor::Bed, self.bed)]
    }

    pub fn readings(&self) -> Readings {
        let others = [
            ("nozzle_on", self.heaters_on[0].into()),
            ("bed_on", self.heaters_on[1].into()),
            ("text_used", self.buffers.text_used),
            ("text_size", self.buffers.text_size),
            ("commands_used", self.buffers.commands_used),
            ("commands_size", self.buffers.commands_size),
            ("underruns", self.buffers.underruns),
            ("instructions", self.instructions),
            ("last_error", self.last_error),
            ("power", self.has_power.into()),
        ];
        let others = others.map(|(name, value)| (name, value as f64)).into();
        Readings { temperatures: self.temperatures().into(), position: self.position, others }
    }
}

/// A reply of the status port that is not the numbers asked for.
pub(super) struct NotNumbers {
    text: String,
}

pub struct StatusPort {
    address: SocketAddr,
    stream: Option<TcpStream>,
}

impl StatusPort {
    pub fn of(place: &MakebedAddress) -> io::Result<Self> {
        Ok(Self { address: place.resolve(place.status_port)?, stream: None })
    }

    pub fn report(&mut self) -> io::Result<StatusReport> {
        let hundredths = |number: i64| number as f64 / 100.0;
        let temperature = |actual, target| Temperature { actual_c: hundredths(actual), target_c: hundredths(target) };
        let [text_used, text_size, commands_used, commands_size, underruns] = self.ask("buf")?;
        let [nozzle, nozzle_target, nozzle_on, bed, bed_target, bed_on] = self.ask("tmp")?;
        let [instructions, last_error] = self.ask("gcd")?;
        Ok(StatusReport {
            nozzle: temperature(nozzle, nozzle_target),
            bed: temperature(bed, bed_target),
            heaters_on: [nozzle_on != 0, bed_on != 0],
            position: DVec3::from_array(self.ask("pos")?.map(hundredths)),
            buffers: Buffers { text_used, text_size, commands_used, commands_size, underruns },
            instructions,
            last_error,
            has_power: self.ask("pow")? != [0],
        })
    }

    /// The board may have closed the connection since the last word.
    fn ask<const N: usize>(&mut self, word: &str) -> io::Result<[i64; N]> {
        if let Some(numbers) = self.stream.as_mut().and_then(|stream| exchange(stream, word).ok()) {
            return Ok(numbers);
        }
        self.stream = None;
        let mut stream = TcpStream::connect_timeout(&self.address, PATIENCE)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(QUIET))?;
        let numbers = exchange(&mut stream, word)?;
        self.stream = Some(stream);
        Ok(numbers)
    }
}

fn exchange<const N: usize>(stream: &mut TcpStream, word: &str) -> io::Result<[i64; N]> {
    stream.write_all(format!("{word}\n").as_bytes())?;
    let (mut reply, asked) = (Vec::new(), Instant::now());
    while asked.elapsed() < PATIENCE && reply.len() < LONGEST_REPLY_BYTES {
        let known = reply.len();
        let read = read_some(stream, &mut reply);
        if let Some(numbers) = numbers(&reply, reply.len() == known) {
            return numbers
                .map_err(|NotNumbers { text }| io::Error::other(format!("it answered `{word}` with {text:?}")));
        }
        read?;
    }
    Err(io::Error::other(format!("it did not answer `{word}`")))
}

/// `None` while the reply may go on.
pub(super) fn numbers<const N: usize>(reply: &[u8], is_quiet: bool) -> Option<Result<[i64; N], NotNumbers>> {
    let text = String::from_utf8_lossy(reply).replace('\0', " ");
    let words: Vec<&str> = text.split_whitespace().collect();
    let words = words.get(..N).filter(|_| is_quiet || text.ends_with(char::is_whitespace))?;
    let numbers: Option<Vec<i64>> = words.iter().map(|word| word.parse().ok()).collect();
    Some(numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| NotNumbers { text: text.trim().into() }))
}
