//! The virtual Makebed's firmware: a text buffer feeds a command buffer, whose commands run one at a time.

use std::collections::VecDeque;

use glam::DVec3;

use super::heater::Heater;
use crate::gcode::{Code, Effect, Line, State};
use crate::settings::Firmware;

const TEXT_BYTES: usize = 8192;
const COMMANDS: usize = 64;
const LONGEST_LINE_BYTES: usize = 256;
const WATCHDOG_S: f64 = 2.0;
/// Where the head is at switching on, and where the end-stops are, from the middle of the bed.
const PARKED_AT: DVec3 = DVec3::new(-60.0, -45.0, 10.0);
const END_STOPS: DVec3 = DVec3::new(-62.0, -52.0, 130.0);
const HOMING_MM_PER_S: DVec3 = DVec3::new(20.0, 20.0, 2.5);
const HOT_ENOUGH_C: f64 = 2.0;
const UNKNOWN_COMMAND: i64 = 1;
const LINE_TOO_LONG: i64 = 2;

/// What the running command waits for.
#[derive(Clone, Copy, PartialEq)]
enum Wait {
    /// The head goes from a place to its present goal between two times.
    Travel {
        from: DVec3,
        from_s: f64,
        until_s: f64,
    },
    Heat,
    /// Without power, no end-stop is ever reached.
    Forever,
}

/// All that a reset clears.
struct Memory {
    text: VecDeque<u8>,
    line: Vec<u8>,
    /// The running one is first.
    commands: VecDeque<String>,
    running: Option<Wait>,
    state: State,
    has_power: bool,
    instructions: i64,
    last_error: i64,
    underruns: i64,
    hung_at_s: Option<f64>,
}

impl Memory {
    fn new() -> Self {
        Self {
            text: VecDeque::new(),
            line: Vec::new(),
            commands: VecDeque::new(),
            running: None,
            state: State::new(Firmware::Makebed),
            has_power: false,
            instructions: 0,
            last_error: 0,
            underruns: 0,
            hung_at_s: None,
        }
    }
}

pub struct Board {
    memory: Memory,
    now_s: f64,
    /// Where the head really is once the running move ends.
    head: DVec3,
    /// The nozzle and the bed.
    heaters: [Heater; 2],
    /// How many more commands run before the button is pressed, and before the firmware hangs.
    mishaps: [Option<usize>; 2],
    pub boots: u32,
    /// The commands that have started, and the bytes that have arrived, for the owner to take.
    pub log: Vec<String>,
    pub received: Vec<u8>,
}

impl Board {
    pub fn new(reset_after: Option<usize>, hang_after: Option<usize>) -> Self {
        Self {
            memory: Memory::new(),
            now_s: 0.0,
            head: PARKED_AT,
            heaters: [Heater::nozzle(), Heater::bed()],
            mishaps: [reset_after, hang_after],
            boots: 0,
            log: Vec::new(),
            received: Vec::new(),
        }
    }

    /// What the stop button and the watchdog do.
    pub fn reset(&mut self) {
        self.head += self.position() - self.memory.state.position;
        self.heaters.iter_mut().for_each(|heater| (heater.target_c, heater.is_on) = (0.0, false));
        self.memory = Memory::new();
        self.boots += 1;
    }

    pub fn is_hung(&self) -> bool {
        self.memory.hung_at_s.is_some()
    }

    pub fn room(&self) -> usize {
        TEXT_BYTES - self.memory.text.len()
    }

    /// At most [`Board::room`] bytes.
    pub fn receive(&mut self, bytes: &[u8]) {
        self.memory.text.extend(bytes);
        self.received.extend(bytes);
        self.advance(self.now_s);
    }

    /// Lets its clock run to `until_s`.
    pub fn advance(&mut self, until_s: f64) {
        loop {
            while !self.is_hung() && self.step() {}
            if self.now_s >= until_s {
                return;
            }
            let next_s = match (self.memory.hung_at_s, self.memory.running) {
                (Some(hung_at_s), _) => hung_at_s + WATCHDOG_S,
                (_, Some(Wait::Travel { until_s, .. })) => until_s,
                (_, Some(Wait::Heat)) => self.now_s + 1.0_f64.max((until_s - self.now_s) / 100.0),
                (_, Some(Wait::Forever) | None) => until_s,
            };
            let passed_s = next_s.min(until_s) - std::mem::replace(&mut self.now_s, next_s.min(until_s));
            self.heaters.iter_mut().for_each(|heater| heater.advance(passed_s, self.memory.has_power));
            if self.is_hung() && self.now_s >= next_s {
                self.reset();
            }
        }
    }

    /// The status port's answer to a word.
    pub fn status(&self, word: &str) -> Option<String> {
        let (memory, hundredths) = (&self.memory, |value: f64| (100.0 * value).round() as i64);
        let heater = |heater: &Heater| [hundredths(heater.actual_c), hundredths(heater.target_c), heater.is_on.into()];
        let [text, commands] = [memory.text.len(), memory.commands.len()].map(|used| used as i64);
        let numbers: Vec<i64> = match word {
            _ if self.is_hung() => return None,
            "tmp" => self.heaters.iter().flat_map(heater).collect(),
            "pos" => self.position().to_array().map(hundredths).into(),
            "buf" => vec![text, TEXT_BYTES as i64, commands, COMMANDS as i64, memory.underruns],
            "gcd" => vec![memory.instructions, memory.last_error],
            "pow" => vec![memory.has_power.into()],
            _ => return None,
        };
        Some(numbers.iter().map(i64::to_string).collect::<Vec<_>>().join(" ") + "\n")
    }

    fn position(&self) -> DVec3 {
        match self.memory.running {
            Some(Wait::Travel { from, from_s, until_s }) if until_s > self.now_s => {
                from.lerp(self.memory.state.position, (self.now_s - from_s) / (until_s - from_s))
            }
            _ => self.memory.state.position,
        }
    }

    /// Reads text, and starts or ends a command. False when it can do none of these.
    fn step(&mut self) -> bool {
        self.read();
        let is_over = match self.memory.running {
            Some(Wait::Travel { until_s, .. }) => self.now_s >= until_s,
            Some(Wait::Heat) => self.heaters.iter().all(|heater| heater.actual_c >= heater.target_c - HOT_ENOUGH_C),
            Some(Wait::Forever) => false,
            None => {
                let Some(command) = self.memory.commands.front().cloned() else { return false };
                self.memory.running = Some(self.execute(&command));
                self.log.push(command);
                return true;
            }
        };
        if is_over {
            self.retire();
        }
        is_over
    }

    fn retire(&mut self) {
        let memory = &mut self.memory;
        memory.running = None;
        memory.commands.pop_front();
        memory.underruns += i64::from(memory.commands.is_empty() && memory.has_power);
        let [pressed, hangs] = self.mishaps.each_mut().map(|left| {
            *left = left.map(|left| left.saturating_sub(1));
            left.take_if(|left| *left == 0).is_some()
        });
        memory.hung_at_s = hangs.then_some(self.now_s);
        if pressed {
            self.reset();
        }
    }

    fn read(&mut self) {
        let memory = &mut self.memory;
        while memory.commands.len() < COMMANDS
            && let Some(byte) = memory.text.pop_front()
        {
            if !matches!(byte, b'\n' | b'\r') {
                memory.line.extend((memory.line.len() <= LONGEST_LINE_BYTES).then_some(byte));
                continue;
            }
            let text = String::from_utf8_lossy(&std::mem::take(&mut memory.line)).into_owned();
            let code = text.split([';', '/']).next().unwrap_or_default();
            let outside_brackets = code.split('(').map(|piece| piece.rsplit(')').next().unwrap_or_default());
            let is_comment = code.trim_start().starts_with('(') && code.trim_end().ends_with(')');
            let kept = code.matches('(').count().min(code.matches(')').count()) + 1;
            match outside_brackets.take(kept).collect::<String>().trim() {
                command if command.is_empty() || is_comment => {}
                command if command.len() > LONGEST_LINE_BYTES => memory.last_error = LINE_TOO_LONG,
                command => {
                    memory.commands.push_back(command.into());
                    memory.instructions += 1;
                }
            }
        }
    }

    fn execute(&mut self, command: &str) -> Wait {
        let (memory, line) = (&mut self.memory, Line::parse(command));
        let (from, mut takes_s) = (memory.state.position, 0.0);
        match (line.code, command.split_whitespace().next()) {
            (Code::G(0 | 1 | 4 | 20 | 21 | 90 | 92), _) => match memory.state.apply(&line) {
                Effect::Move(_) => {
                    self.head += memory.state.position - from;
                    takes_s = from.distance(memory.state.position) / memory.state.speed_mm_per_s;
                }
                Effect::Rest(seconds) => takes_s = seconds,
                _ => {}
            },
            (_, Some("M-1")) => (memory.has_power, memory.underruns) = (true, 0),
            (_, Some("M-2")) if !memory.has_power => return Wait::Forever,
            (_, Some("M-2")) => {
                let mask = Line::parse(&command.replacen("M-2", "M2", 1)).index(b'A').unwrap_or(0);
                let way = (END_STOPS - self.head) * DVec3::from_array([1, 2, 4].map(|bit| f64::from(mask & bit != 0)));
                (self.head, memory.state.position) = (self.head + way, from + way);
                takes_s = (way.abs() / HOMING_MM_PER_S).max_element();
            }
            (Code::M(0), _) => memory.has_power = false,
            (Code::M(6), _) => return Wait::Heat,
            (Code::M(code @ (104 | 109)), _) => {
                self.heaters[usize::from(code == 109)].target_c = line.get(b'S').unwrap_or(0.0);
            }
            (Code::M(17 | 18 | 101 | 103 | 106 | 107), _) => {}
            _ => memory.last_error = UNKNOWN_COMMAND,
        }
        Wait::Travel { from, from_s: self.now_s, until_s: self.now_s + takes_s }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(text: &str, seconds: f64) -> Board {
        let mut board = Board::new(None, None);
        board.receive(text.as_bytes());
        board.advance(seconds);
        board
    }

    #[test]
    fn homing_runs_to_the_end_stops_and_needs_power() {
        let job = "G92 X-60 Y-45 Z10 (parked)\n/ note\nG1 X0 Y0 F6000 ; middle\nM-2 A3\nG1 Z1\n";
        assert_eq!(after(&format!("M-1\n{job}"), 60.0).status("pos").unwrap(), "-6200 -5200 100\n");
        assert_eq!(after(job, 1e6).log, ["G92 X-60 Y-45 Z10", "G1 X0 Y0 F6000", "M-2 A3"]);
    }

    #[test]
    fn m6_waits_for_both_heaters_to_heat_and_never_to_cool() {
        let job = "M-1\nM104 S225\nM109 S120\nM6\nM109 S30\nM6\nM999\n";
        assert_eq!(after(job, 100.0).log.len(), 4);
        let mut board = after(job, 100.0);
        (100..250).for_each(|second| board.advance(second.into()));
        assert_eq!(
            (board.status("gcd").unwrap(), board.status("buf").unwrap()),
            ("7 1\n".into(), "0 8192 0 64 1\n".into())
        );
    }

    #[test]
    fn the_watchdog_resets_a_hung_board_with_everything_off() {
        let mut board = Board::new(None, Some(3));
        board.receive(b"M-1\nM104 S225\nM101\nG1 X5\n");
        board.advance(1.9);
        assert_eq!(board.status("pow"), None);
        board.advance(2.1);
        assert_eq!((board.status("pow").unwrap(), board.heaters[0].target_c, board.log.len()), ("0\n".into(), 0.0, 3));
    }
}
