//! What each command does on the virtual printer.

use glam::DVec3;

use super::heater::Heater;
use super::manner::first_word;
use super::printer::{Block, Continuation, HeatWait, Marlin};
use crate::gcode::dialect::depends_on;
use crate::gcode::{Code, Effect, FULL_DUTY, Line};

pub(super) const MOST_TOOLS: usize = 16;
/// Commands that are taken without a word and change nothing that is modelled.
const QUIET_M: [u16; 23] =
    [17, 18, 42, 73, 75, 76, 77, 80, 81, 84, 108, 117, 149, 206, 207, 208, 217, 300, 410, 420, 486, 876, 900];

impl Marlin {
    /// Runs a command, or starts its wait.
    pub(super) fn execute(&mut self, command: &str) {
        if self.build.lacks.iter().any(|lacked| lacked == first_word(command)) {
            self.say_unknown(command);
            return self.acknowledge();
        }
        if (self.manner().own_commands)(self, command) {
            return;
        }
        let line = Line::parse(command);
        let code = if command.starts_with(['G', 'M', 'T']) { line.code } else { Code::Other };
        let wait = match code {
            Code::G(0..=3) => self.travel(&line),
            Code::G(4) | Code::M(400) => self.dwell(&line),
            Code::G(28) => self.home(&line),
            Code::G(29) => self.probe(),
            Code::T(tool) => self.change_tool(tool.into(), &line),
            Code::M(104 | 109 | 140 | 190) => self.heat(&line),
            Code::M(303) => self.tune(&line),
            Code::M(0 | 1 | 600) if self.build.emergency_parser => self.wait_for_user(&line),
            Code::M(105) => return self.report_temperatures(&line),
            _ => {
                if !self.set(code, &line) && !self.answer(code, &line) && !self.humour(code, &line) {
                    self.say_unknown(command);
                }
                None
            }
        };
        self.running = wait;
        if wait.is_none() {
            self.acknowledge();
        }
    }

    pub(super) fn say_unknown(&mut self, command: &str) {
        (self.manner().unknown)(command).into_iter().for_each(|words| self.say(words));
    }

    /// Takes a command that only some builds have, as one that is built for the job would.
    fn humour(&mut self, code: Code, line: &Line) -> bool {
        let is_taken = self.build.is_built_for_jobs && code != Code::Other && depends_on(line);
        if is_taken {
            self.state.apply(line);
        }
        is_taken
    }

    /// Marlin tells of each homing and tool change, and Klipper of none.
    pub(super) fn report_tool(&mut self) {
        if !self.build.is_on_a_computer() {
            self.print_tool();
        }
    }

    pub(super) fn go_on(&mut self, sequel: Continuation) {
        let work = |seconds: f64, sequel| Some((Block::Until(self.now_s + seconds), sequel));
        self.running = match sequel {
            Continuation::AskForFilament => Some((Block::User, Continuation::LoadFilament)),
            Continuation::LoadFilament => work(16.0, Continuation::OfferPurge),
            Continuation::OfferPurge => Some((Block::User, Continuation::ReturnToPrint)),
            Continuation::ReturnToPrint => work(6.0, Continuation::ReportResumed),
            _ => None,
        };
        match sequel {
            Continuation::ReportHomed if self.build.is_on_a_computer() => {}
            Continuation::ReportHomed => {
                self.print_tool();
                self.print_position();
            }
            Continuation::ReportPosition => self.print_position(),
            Continuation::ReportTool => self.report_tool(),
            Continuation::Park => return self.park(),
            Continuation::LeavePark => self.leave_park(),
            Continuation::ReportGains => self.report_gains(),
            Continuation::AskForFilament => {
                self.print_place(DVec3::new(10.0, 190.0, 20.0), self.state.feeds_mm[0] - 2.0, None);
                self.say("echo:Insert filament and send M108");
                self.prompt("Nozzle Parked", &["Continue"]);
            }
            Continuation::OfferPurge => self.prompt("Paused", &["PurgeMore", "Continue"]),
            Continuation::ReturnToPrint => self.act("prompt_end"),
            Continuation::ReportResumed => {
                self.act("resumed");
                self.prompt("Resuming", &["Dismiss"]);
            }
            Continuation::Acknowledge | Continuation::LoadFilament => {}
        }
        if self.running.is_none() {
            self.acknowledge();
        }
    }

    /// Waits for the planner to drain, and then some more.
    pub(super) fn rest(&self, seconds: f64, sequel: Continuation) -> Option<(Block, Continuation)> {
        Some((Block::Until(self.standstill_s() + seconds), sequel))
    }

    fn dwell(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        let Effect::Rest(seconds) = self.state.apply(line) else { return None };
        if line.code == Code::G(4) {
            self.act("notification Sleep...");
        }
        self.rest(seconds, Continuation::Acknowledge)
    }

    pub(super) fn grow_to(&mut self, tool: usize) {
        while self.build.grows && tool < MOST_TOOLS && self.build.tools.len() <= tool {
            self.build.tools.push(vec![self.hotends.len()]);
            self.hotends.push(Heater::hotend(500.0));
        }
    }

    /// The hot end that a command addresses, or a complaint.
    fn addressed_hotend(&mut self, line: &Line) -> Option<usize> {
        let own = self.build.tools.get(self.state.tool).and_then(|heaters| heaters.first()).copied();
        let hotend = line.index(b'T').or(own).unwrap_or(0);
        if hotend >= self.hotends.len() {
            let Code::M(number) = line.code else { return None };
            self.say(format_args!("echo:M{number} Invalid extruder {hotend}"));
            return None;
        }
        Some(hotend)
    }

    fn heat(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        let for_bed = matches!(line.code, Code::M(140 | 190));
        self.grow_to(line.index(b'T').filter(|_| !for_bed).unwrap_or(0));
        let hotend = if for_bed { None } else { Some(self.addressed_hotend(line)?) };
        self.state.apply(line);
        let heater = hotend.map_or(&mut self.bed, |hotend| &mut self.hotends[hotend]);
        heater.set_target(line.get(b'S').or(line.get(b'R'))?);
        let waits = matches!(line.code, Code::M(109 | 190)) && (!line.has(b'S') || heater.actual_c < heater.target_c());
        let wait = HeatWait { hotend, started_s: self.now_s, near_since_s: None };
        waits.then_some((Block::Heat(wait), Continuation::Acknowledge))
    }

    /// `M105` writes its own `ok`, or none at all.
    fn report_temperatures(&mut self, line: &Line) {
        if !line.has(b'T') || self.addressed_hotend(line).is_some() {
            self.say(format!("ok{}", self.temperatures(line.index(b'T'))));
        }
        self.retire();
    }

    fn wait_for_user(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        match (line.code, line.argument()) {
            (Code::M(600), _) => {
                self.act("paused");
                self.prompt("Pause", &["Dismiss"]);
                return self.rest(14.0, Continuation::AskForFilament);
            }
            (Code::M(number), "") => self.prompt(&format!("M{number} Stop"), &["Continue"]),
            (_, message) => {
                self.say(format_args!("echo:{message}"));
                self.prompt(message, &["Continue"]);
            }
        }
        Some((Block::User, Continuation::Acknowledge))
    }

    /// Runs a command that changes a setting. False if it is no such command.
    fn set(&mut self, code: Code, line: &Line) -> bool {
        match (code, line.get(b'S')) {
            (Code::M(106 | 107), _) => self.set_fan(line),
            (Code::M(115), _) if let Some(identity) = self.manner().identity => self.say(identity),
            (Code::M(420), _) if self.build.has_probe => self.set_levelling(line),
            (Code::M(500), _) => self.mesh.is_stored = self.mesh.is_probed,
            (Code::G(10 | 11 | 21 | 90 | 91) | Code::M(82 | 83 | 200), _) | (Code::M(220 | 221 | 302), Some(_)) => {
                _ = self.state.apply(line)
            }
            (Code::M(302), None) if line.has(b'P') => _ = self.state.apply(line),
            (Code::G(92), _) => {
                self.state.apply(line);
                // Unlike M114, it counts the steps made and not those planned.
                let counted = (!self.planner.is_empty()).then_some(self.rested_at);
                self.print_place(self.state.position, self.state.feeds_mm[0], counted);
            }
            (Code::M(201 | 203..=205), _) => self.estimator.limits.apply(line),
            (Code::M(110), _) => {
                let own = self.intake.queue.front().and_then(|queued| queued.number);
                let number = line.get(b'N').map(|number| number as i64).or(own);
                self.intake.last_number = number.unwrap_or(self.intake.last_number);
            }
            (Code::M(112), _) if self.state.dialect().has_emergency_stop => self.kill("echo:M112 Shutdown"),
            (Code::M(113), Some(period_s)) => self.busy_every_s = period_s.floor().clamp(0.0, 60.0),
            (Code::M(155), Some(period_s)) => {
                self.report_every_s = period_s.floor().clamp(0.0, 60.0);
                self.report_at_s = self.after(self.report_every_s);
            }
            (Code::M(218), _) if self.build.tools.len() > 1 && line.has(b'T') => self.set_offset(line),
            (Code::M(92), _) => self.set_steps(line),
            (Code::M(number @ (301 | 304)), _) => self.set_gains(line, number == 304),
            (Code::M(163 | 164), _) if self.build.mixing => {}
            (Code::M(999), _) => {
                self.is_stopped = false;
                self.request_resend();
            }
            (Code::M(number), _) => return QUIET_M.contains(&number),
            _ => return false,
        }
        true
    }

    /// Each tool has the fan of its number.
    fn set_fan(&mut self, line: &Line) {
        self.state.apply(line);
        let fan = line.index(b'P').unwrap_or(self.state.tool.min(self.fan_duties.len() - 1));
        if let Some(duty) = self.fan_duties.get_mut(fan) {
            *duty = if line.code == Code::M(106) { line.get(b'S').unwrap_or(FULL_DUTY) } else { 0.0 };
        }
    }

    /// `M92`. Without distinct E factors, one value serves every tool.
    fn set_steps(&mut self, line: &Line) {
        let tool = line.index(b'T').unwrap_or(self.state.tool);
        if let Some(steps_per_mm) = line.get(b'E') {
            self.feed_steps_per_mm.insert(if self.build.has_distinct_e_steps { tool } else { 0 }, steps_per_mm);
        } else if !b"XYZ".iter().any(|letter| line.has(*letter)) {
            self.steps_lines(line.index(b'T')).into_iter().for_each(|steps| self.say(format_args!("  {steps}")));
        }
    }

    fn set_offset(&mut self, line: &Line) {
        let tool = line.index(b'T').unwrap_or(0);
        self.grow_to(tool);
        self.build.offsets_mm.resize(self.build.tools.len(), DVec3::ZERO);
        match self.build.offsets_mm.get_mut(tool) {
            Some(offset) => {
                *offset = DVec3::from_array([0, 1, 2].map(|axis| line.get(b"XYZ"[axis]).unwrap_or(offset[axis])))
            }
            None => self.say(format_args!("echo:M218 Invalid extruder {tool}")),
        }
    }
}
