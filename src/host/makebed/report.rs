//! The status port: a word goes out, and integers come back.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use glam::DVec3;

use super::Place;
use crate::host::Temperature;
use crate::host::port::read_some;

const PATIENCE: Duration = Duration::from_secs(3);
/// A reply has no terminator, so its last number is whole once nothing follows for this long.
const QUIET: Duration = Duration::from_millis(20);
const LONGEST_REPLY_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Buffers {
    pub text_used: i64,
    pub text_size: i64,
    pub commands_used: i64,
    pub commands_size: i64,
    /// How often the head has had to wait for a command in this print.
    pub underruns: i64,
}

impl Buffers {
    pub fn are_empty(&self) -> bool {
        self.text_used == 0 && self.commands_used == 0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Report {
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

pub struct StatusPort {
    address: SocketAddr,
    stream: Option<TcpStream>,
}

impl StatusPort {
    pub fn of(place: &Place) -> io::Result<Self> {
        Ok(Self { address: place.resolve(place.status_port)?, stream: None })
    }

    pub fn report(&mut self) -> io::Result<Report> {
        let hundredths = |number: i64| number as f64 / 100.0;
        let temperature = |actual, target| Temperature { actual_c: hundredths(actual), target_c: hundredths(target) };
        let [text_used, text_size, commands_used, commands_size, underruns] = self.ask("buf")?;
        let [nozzle, nozzle_target, nozzle_on, bed, bed_target, bed_on] = self.ask("tmp")?;
        let [instructions, last_error] = self.ask("gcd")?;
        Ok(Report {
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
            return numbers.map_err(|text| io::Error::other(format!("it answered `{word}` with {text:?}")));
        }
        read?;
    }
    Err(io::Error::other(format!("it did not answer `{word}`")))
}

/// `None` while the reply may go on. The error is the reply's text.
pub(super) fn numbers<const N: usize>(reply: &[u8], is_quiet: bool) -> Option<Result<[i64; N], String>> {
    let text = String::from_utf8_lossy(reply).replace('\0', " ");
    let words: Vec<&str> = text.split_whitespace().collect();
    let words = words.get(..N).filter(|_| is_quiet || text.ends_with(char::is_whitespace))?;
    let numbers: Option<Vec<i64>> = words.iter().map(|word| word.parse().ok()).collect();
    Some(numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| text.trim().into()))
}
