//! The virtual printer: a firmware's behaviour behind a cable that has a speed and may be bad. It does no I/O and reads no
//! clock, so tests run it on simulated time.

mod build;
mod commands;
mod faults;
mod heater;
mod intake;
mod klipper;
mod manner;
mod motion;
mod printer;
mod prusa;
mod reports;
#[cfg(unix)]
mod serve;
#[cfg(test)]
mod transcripts;
mod tuning;

use std::collections::VecDeque;

pub use self::build::FirmwareBuild;
pub use self::faults::Faults;
use self::heater::Heater;
use self::printer::Marlin;
#[cfg(unix)]
pub use self::serve::Terminal;

/// A faster clock would change nothing but the precision of its arithmetic.
pub const FASTEST: f64 = 1e7;
/// The firmware comes round to its port within this time, so a flush also takes what arrives meanwhile.
const LOOP_S: f64 = 0.001;

#[derive(Clone, Debug)]
pub struct SimSetup {
    pub build: FirmwareBuild,
    /// Seconds of the printer's clock in a real one. The cable keeps real time.
    pub speed: f64,
    /// Without one, bytes cross at once.
    pub baud: Option<u32>,
    pub faults: Faults,
}

impl Default for SimSetup {
    fn default() -> Self {
        Self { build: FirmwareBuild::default(), speed: 1.0, baud: None, faults: Faults::default() }
    }
}

/// One direction of the cable: bytes with the times at which they arrive.
#[derive(Debug, Default)]
struct Wire(VecDeque<(f64, u8)>);

impl Wire {
    fn put(&mut self, bytes: &[u8], now_s: f64, byte_s: f64) {
        let start_s = self.0.back().map_or(now_s, |(last_s, _)| last_s.max(now_s));
        self.0.extend((1..).zip(bytes).map(|(count, byte)| (start_s + f64::from(count) * byte_s, *byte)));
    }

    fn take(&mut self, until_s: f64) -> impl Iterator<Item = u8> + '_ {
        let count = self.0.partition_point(|(at_s, _)| *at_s <= until_s);
        self.0.drain(..count).map(|(_, byte)| byte)
    }

    /// When the next line, or else the last byte, has arrived.
    fn next_line_s(&self) -> f64 {
        self.0.iter().find(|(_, byte)| *byte == b'\n').or(self.0.back()).map_or(f64::INFINITY, |(at_s, _)| *at_s)
    }
}

/// A virtual printer at the far end of its cable. Times are real seconds from any fixed moment.
#[derive(Debug)]
pub struct VirtualPrinter {
    setup: SimSetup,
    printer: Marlin,
    to_printer: Wire,
    to_host: Wire,
    random: fastrand::Rng,
    commands_run: usize,
    unplugged: bool,
    /// The commands that have run, for the owner to take.
    pub log: Vec<String>,
    /// What they have laid, likewise.
    pub laid: Vec<String>,
}

impl VirtualPrinter {
    pub fn new(mut setup: SimSetup) -> Self {
        setup.speed = setup.speed.min(FASTEST);
        Self {
            printer: Marlin::new(setup.build.clone(), setup.speed, 0.0),
            to_printer: Wire::default(),
            to_host: Wire::default(),
            random: fastrand::Rng::with_seed(setup.faults.seed),
            commands_run: 0,
            unplugged: false,
            log: Vec::new(),
            laid: Vec::new(),
            setup,
        }
    }

    pub fn reset(&mut self) {
        self.printer = self.printer.rebooted(self.setup.build.clone());
    }

    #[cfg(test)]
    pub fn is_moving(&self) -> bool {
        !self.printer.planner.is_empty()
    }

    #[cfg(test)]
    pub fn fan_duties(&self) -> &[f64] {
        &self.printer.fan_duties
    }

    pub fn is_unplugged(&self) -> bool {
        self.unplugged
    }

    pub fn send(&mut self, bytes: &[u8], now_s: f64) {
        for line in bytes.split_inclusive(|byte| *byte == b'\n') {
            if !self.happens(self.setup.faults.lose_line) {
                let line = self.garbled(line, self.setup.faults.garble);
                self.to_printer.put(&line, now_s, self.byte_s());
            }
        }
    }

    /// Lets time pass, and appends to `replies` what has reached the host.
    pub fn advance(&mut self, now_s: f64, replies: &mut Vec<u8>) {
        while !self.unplugged {
            let at_s = self.to_printer.next_line_s().min(now_s);
            self.printer.advance(at_s * self.setup.speed);
            let bytes: Vec<u8> = self.to_printer.take(at_s).collect();
            self.printer.receive(&bytes);
            if std::mem::take(&mut self.printer.flushed) {
                self.to_printer.take(at_s + self.random.f64() * LOOP_S).for_each(drop);
            }
            self.pass_on(at_s);
            if at_s >= now_s {
                break;
            }
        }
        replies.extend(self.to_host.take(now_s));
    }

    /// When [`VirtualPrinter::advance`] next has something to do.
    pub fn next_event_s(&self) -> f64 {
        if self.unplugged {
            return self.to_host.next_line_s();
        }
        let own_s = if self.printer.output.is_empty() { self.printer.next_event_s() / self.setup.speed } else { 0.0 };
        own_s.min(self.to_printer.next_line_s()).min(self.to_host.next_line_s())
    }

    fn byte_s(&self) -> f64 {
        self.setup.baud.map_or(0.0, |baud| 10.0 / f64::from(baud))
    }

    fn happens(&mut self, share: f64) -> bool {
        share > 0.0 && self.random.f64() < share
    }

    fn garbled(&mut self, line: &[u8], share: f64) -> Vec<u8> {
        let mut line = line.to_vec();
        if self.happens(share) {
            let at = self.random.usize(..line.len());
            line[at] ^= 1 << self.random.u8(..8);
        }
        line
    }

    /// Puts what the printer has said on the cable, and lets the planned disasters strike.
    fn pass_on(&mut self, now_s: f64) {
        self.commands_run += self.printer.log.len();
        self.log.append(&mut self.printer.log);
        self.laid.append(&mut self.printer.laid);
        let output = std::mem::take(&mut self.printer.output);
        let mut lines = output.split_inclusive('\n');
        while let Some(line) = lines.next() {
            if line.starts_with("Resend: ") {
                let ok = lines.next().filter(|_| !self.happens(self.setup.faults.resend_without_ok));
                let times = if self.happens(self.setup.faults.resend_storm) { self.random.usize(2..6) } else { 1 };
                (0..times).flat_map(|_| [Some(line), ok]).flatten().for_each(|line| self.reply(line, now_s));
            } else if !line.starts_with("ok") || !self.happens(self.setup.faults.lose_ok) {
                self.reply(line, now_s);
                if line.starts_with("ok") && self.happens(self.setup.faults.extra_ok) {
                    self.reply("ok\n", now_s);
                }
            }
        }
        let due = |after: &mut Option<usize>| after.take_if(|count| self.commands_run >= *count).is_some();
        let faults = &mut self.setup.faults;
        self.unplugged |= due(&mut faults.unplug_after);
        if due(&mut faults.runaway_after) {
            self.printer.suffer(self.printer.manner().runaway);
        }
        if due(&mut faults.stop_after) {
            self.printer.suffer(self.printer.manner().stop);
        }
        if due(&mut faults.cool_after) {
            self.printer.hotends.iter_mut().for_each(Heater::go_cold);
        }
        self.printer.is_probe_broken |= due(&mut faults.probe_fails_after);
        self.printer.is_endstop_broken |= due(&mut faults.homing_fails_after);
        if due(&mut faults.reset_after) {
            self.reset();
        }
    }

    fn reply(&mut self, line: &str, now_s: f64) {
        let line = self.garbled(line.as_bytes(), self.setup.faults.garble_reply);
        self.to_host.put(&line, now_s, self.byte_s());
    }
}
