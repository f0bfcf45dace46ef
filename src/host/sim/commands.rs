//! What each command does on the virtual printer.

use glam::DVec3;

use super::heater::Heater;
use super::printer::{Block, Continuation, HeatWait, Marlin};
use crate::gcode::{Code, Effect, Line, Motion};

const MOST_TOOLS: usize = 16;
const MIN_EXTRUDE_C: f64 = 170.0;
const LONGEST_FEED_MM: f64 = 200.0;
const HOMING_S: f64 = 9.0;
const TOOL_CHANGE_S: f64 = 0.9;
/// Commands that are taken without a word and change nothing that is modelled.
const QUIET_M: [u16; 24] =
    [17, 18, 42, 73, 75, 76, 77, 80, 81, 84, 108, 117, 149, 206, 207, 208, 217, 300, 410, 420, 486, 500, 876, 900];

impl Marlin {
    /// Runs a command, or starts its wait.
    pub(super) fn execute(&mut self, command: &str) {
        let line = Line::parse(command);
        let code = if command.starts_with(['G', 'M', 'T']) { line.code } else { Code::Other };
        let wait = match code {
            Code::G(0..=3) => self.travel(&line),
            Code::G(4) | Code::M(400) => self.dwell(&line),
            Code::G(28) => self.home(&line),
            Code::T(tool) => self.change_tool(tool.into(), &line),
            Code::M(104 | 109 | 140 | 190) => self.heat(&line),
            Code::M(303) => self.tune(&line),
            Code::M(0 | 1 | 600) if self.build.emergency_parser => self.wait_for_user(&line),
            Code::M(105) => return self.report_temperatures(&line),
            _ => {
                if !self.set(code, &line) && !self.answer(code, &line) {
                    self.say(format_args!("echo:Unknown command: \"{command}\""));
                }
                None
            }
        };
        self.running = wait;
        if wait.is_none() {
            self.acknowledge();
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
            Continuation::ReportHomed => {
                self.print_tool();
                self.print_position();
            }
            Continuation::ReportTool => self.print_tool(),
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

    fn travel(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        let effect = self.state.apply(line);
        if effect == Effect::BadArc {
            self.say("Error:G2/G3 bad parameters");
        }
        let Effect::Move(mut motion) = effect else { return None };
        if let Some((least, most)) = self.build.travel_mm {
            let offset = self.offset(self.state.tool);
            motion.to = motion.to.max(least + offset).min(most + offset);
            self.state.position = motion.to - self.state.shift;
        }
        if let Some(refusal) = self.refusal(line, motion.feed_mm) {
            self.say(format_args!("echo: {refusal} extrusion prevented"));
            motion.feed_mm = 0.0;
        }
        self.plan(&motion);
        self.lay(&motion);
        Some((Block::PlannerRoom, Continuation::Acknowledge))
    }

    /// The firmware steers the tip that it believes in. Material comes out of the real one.
    fn lay(&mut self, motion: &Motion) {
        let tool = self.state.tool;
        let Some(tip_mm) = self.build.tips_mm.get(tool).filter(|_| motion.feed_mm > 0.0) else { return };
        let miss_mm = tip_mm - self.offset(tool);
        let words = |at: DVec3| format!("X{:.4} Y{:.4} Z{:.4}", at.x + miss_mm.x, at.y + miss_mm.y, at.z + miss_mm.z);
        let bead =
            |piece: Motion| format!("T{tool}\nG0 {}\nG1 {} E{:.7}", words(piece.from), words(piece.to), piece.feed_mm);
        self.laid.extend(motion.pieces().filter(|piece| piece.from != piece.to).map(bead));
    }

    /// Why the firmware would skip a move's feed. It guards only E.
    fn refusal(&self, line: &Line, feed_mm: f64) -> Option<&'static str> {
        if feed_mm == 0.0 || !line.has(b'E') {
            return None;
        }
        let hot = |heater: &Heater| heater.actual_c >= self.min_extrude_c();
        let ready = match self.build.tools.get(self.state.tool) {
            // Which heaters another machine's tool uses is not known, so any will do.
            _ if self.build.grows && !self.state.hotends_c.contains_key(&self.state.tool) => {
                self.hotends.iter().any(hot)
            }
            Some(heaters) => {
                !heaters.is_empty() && heaters.iter().all(|heater| self.hotends.get(*heater).is_some_and(hot))
            }
            None => false,
        };
        let flow = self.state.flow_percent.get(&self.state.tool).map_or(1.0, |percent| percent / 100.0);
        match ready || self.state.cold_extrusion_allowed {
            false => Some("cold"),
            true => (feed_mm.abs() * flow > LONGEST_FEED_MM).then_some("too long"),
        }
    }

    pub(super) fn min_extrude_c(&self) -> f64 {
        self.state.min_extrude_temp_c.unwrap_or(MIN_EXTRUDE_C)
    }

    fn plan(&mut self, motion: &Motion) {
        if self.planner.is_empty() {
            self.estimator.stop();
            self.rested_at = motion.from - self.state.shift;
        }
        let speed = self.state.speed_mm_per_s * self.state.speed_percent / 100.0;
        let mut before_s = self.estimator.total_s();
        for piece in motion.pieces() {
            self.estimator.push(piece.to - piece.from, piece.feed_mm, speed, None);
            let after_s = self.estimator.total_s();
            self.planner.push_back(self.standstill_s() + (after_s - before_s).max(0.0));
            before_s = after_s;
        }
    }

    /// Waits for the planner to drain, and then some more.
    fn rest(&self, seconds: f64, sequel: Continuation) -> Option<(Block, Continuation)> {
        Some((Block::Until(self.standstill_s() + seconds), sequel))
    }

    fn dwell(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        let Effect::Rest(seconds) = self.state.apply(line) else { return None };
        if line.code == Code::G(4) {
            self.act("notification Sleep...");
        }
        self.rest(seconds, Continuation::Acknowledge)
    }

    fn home(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        self.print_tool();
        self.state.apply(line);
        self.homed = true;
        self.rest(HOMING_S, Continuation::ReportHomed)
    }

    pub(super) fn offset(&self, tool: usize) -> DVec3 {
        self.build.offsets_mm.get(tool).copied().unwrap_or_default()
    }

    fn grow_to(&mut self, tool: usize) {
        while self.build.grows && tool < MOST_TOOLS && self.build.tools.len() <= tool {
            self.build.tools.push(vec![self.hotends.len()]);
            self.hotends.push(Heater::hotend(500.0));
        }
    }

    fn change_tool(&mut self, tool: usize, line: &Line) -> Option<(Block, Continuation)> {
        self.grow_to(tool);
        if tool >= if self.build.mixing { MOST_TOOLS } else { self.build.tools.len() } {
            self.say(format_args!("echo:T{tool} Invalid extruder"));
            return None;
        }
        if self.build.mixing {
            return None;
        }
        let old = std::mem::replace(&mut self.state.tool, tool);
        let moves = self.homed && line.get(b'S') != Some(1.0) && old != tool;
        if !moves {
            let change = self.offset(tool) - self.offset(old);
            self.state.position += change;
        }
        self.rest(if moves { TOOL_CHANGE_S } else { 0.0 }, Continuation::ReportTool)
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
            (Code::G(10 | 11 | 21 | 29 | 90 | 91) | Code::M(82 | 83 | 106 | 107 | 200), _)
            | (Code::M(220 | 221 | 302), Some(_)) => _ = self.state.apply(line),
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
            (Code::M(112), _) => self.kill("echo:M112 Shutdown"),
            (Code::M(113), Some(period_s)) => self.busy_every_s = period_s.floor().clamp(0.0, 60.0),
            (Code::M(155), Some(period_s)) => {
                self.report_every_s = period_s.floor().clamp(0.0, 60.0);
                self.report_at_s = self.after(self.report_every_s);
            }
            (Code::M(218), _) if self.build.tools.len() > 1 && line.has(b'T') => self.set_offset(line),
            (Code::M(92), _) if line.has(b'E') => {
                self.feed_steps_per_mm = line.get(b'E').unwrap_or(self.feed_steps_per_mm)
            }
            (Code::M(number @ (301 | 304)), _) => self.set_gains(line, number == 304),
            (Code::M(163 | 164), _) => return self.build.mixing,
            (Code::M(999), _) => self.request_resend(),
            (Code::M(number), _) => return QUIET_M.contains(&number),
            _ => return false,
        }
        true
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
