//! The virtual firmware's main loop: it reads its port, runs one command at a time, and lets time pass.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;

use glam::DVec3;

use super::FirmwareBuild;
use super::heater::Heater;
use super::intake::{Arrival, Intake, QUEUE_LINES};
use super::manner::STOPPED;
use super::motion::{Mesh, Parked};
use crate::gcode::{Code, Estimator, Line, State};

pub(super) const PLANNER_MOVES: usize = 15;
/// A temperature must stay this near its target for this long.
const RESIDENCY_C: f64 = 1.0;
pub(super) const RESIDENCY_S: f64 = 10.0;
/// However fast the clock runs, no periodic report comes more often than this in real time.
const QUICKEST_REPORT_S: f64 = 0.25;
/// A host may take this much real time to send its next line.
const HOST_TURN_S: f64 = 0.5;

/// What the running command waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Block {
    PlannerRoom,
    Until(f64),
    Heat(HeatWait),
    User,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct HeatWait {
    /// None is the bed.
    pub hotend: Option<usize>,
    pub started_s: f64,
    pub near_since_s: Option<f64>,
}

/// What the running command does once its wait is over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Continuation {
    Acknowledge,
    ReportHomed,
    ReportPosition,
    ReportTool,
    ReportGains,
    AskForFilament,
    LoadFilament,
    OfferPurge,
    ReturnToPrint,
    ReportResumed,
    Park,
    LeavePark,
}

#[derive(Debug)]
pub struct Marlin {
    pub(super) build: FirmwareBuild,
    /// Seconds of its own clock in a real one.
    speed: f64,
    pub(super) now_s: f64,
    pub(super) intake: Intake,
    /// The line that the emergency parser is reading, and whether it will skip it.
    urgent: (Vec<u8>, bool),
    pub(super) state: State,
    pub(super) homed: [bool; 3],
    /// The first tool's real height over the origin of the bed, whatever the firmware takes it for.
    pub(super) carriage_z_mm: f64,
    pub(super) mesh: Mesh,
    pub(super) fan_duties: Vec<f64>,
    pub(super) parked: Option<Parked>,
    pub(super) is_probe_broken: bool,
    pub(super) is_endstop_broken: bool,
    /// Moves are left out until `M999`.
    pub(super) is_stopped: bool,
    /// Why Klipper refuses every command.
    pub(super) shutdown: Option<&'static str>,
    pub(super) hotends: Vec<Heater>,
    pub(super) bed: Heater,
    /// When each planned move ends.
    pub(super) planner: VecDeque<f64>,
    pub(super) estimator: Estimator,
    /// Where the head last stood still.
    pub(super) rested_at: DVec3,
    pub(super) running: Option<(Block, Continuation)>,
    pub(super) busy_every_s: f64,
    pub(super) report_every_s: f64,
    pub(super) busy_at_s: f64,
    pub(super) report_at_s: f64,
    heat_report_at_s: f64,
    wait_at_s: f64,
    /// When it last received anything, or ran a command.
    active_s: f64,
    has_moved: bool,
    pub(super) halted: bool,
    pub output: String,
    /// Each command as it starts to run.
    pub log: Vec<String>,
    /// The beads as they land, as G-code, if the build knows where its tips really are.
    pub laid: Vec<String>,
    /// What `M92` has set, by feed motor.
    pub(super) feed_steps_per_mm: BTreeMap<usize, f64>,
    /// Whether the receive buffer has been emptied, for a cable to drop what was about to arrive.
    pub(super) flushed: bool,
}

impl Marlin {
    /// A board that has just been switched on.
    pub fn new(build: FirmwareBuild, speed: f64, now_s: f64) -> Self {
        let hottest = |heater| if build.grows { 500.0 } else { build.max_hotend_c(heater) };
        let mut printer = Self {
            speed,
            now_s,
            intake: Intake::new(&build),
            urgent: Default::default(),
            state: State { feed_axes: build.feed_axes.clone(), ..State::new(build.firmware) },
            homed: [false; 3],
            carriage_z_mm: 0.0,
            mesh: Mesh::default(),
            fan_duties: vec![0.0; build.tools.len().max(1)],
            parked: None,
            is_probe_broken: false,
            is_endstop_broken: false,
            is_stopped: false,
            shutdown: None,
            hotends: (0..build.hotends_c.len()).map(hottest).map(Heater::hotend).collect(),
            bed: Heater::bed(build.max_bed_c),
            planner: VecDeque::new(),
            estimator: Estimator::new(build.limits),
            rested_at: DVec3::ZERO,
            running: None,
            busy_every_s: if build.is_on_a_computer() { 0.0 } else { 2.0 },
            report_every_s: 0.0,
            busy_at_s: 0.0,
            report_at_s: 0.0,
            heat_report_at_s: 0.0,
            wait_at_s: 0.0,
            active_s: now_s,
            has_moved: false,
            halted: false,
            output: String::new(),
            log: Vec::new(),
            laid: Vec::new(),
            feed_steps_per_mm: BTreeMap::new(),
            flushed: false,
            build,
        };
        printer.wait_at_s = printer.after(1.0);
        if !printer.build.is_on_a_computer() {
            printer.print_banner();
        }
        printer
    }

    /// The same machine after a reset. Its carriage has not moved, and what is stored or broken is so still.
    pub fn rebooted(&self, build: FirmwareBuild) -> Self {
        Self {
            carriage_z_mm: self.carriage_z_mm,
            mesh: Mesh { is_probed: self.mesh.is_stored, is_on: false, ..self.mesh },
            is_probe_broken: self.is_probe_broken,
            is_endstop_broken: self.is_endstop_broken,
            ..Self::new(build, self.speed, self.now_s)
        }
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        if self.build.emergency_parser {
            bytes.iter().for_each(|byte| self.watch(*byte));
            // A wait that this has ended is over before the main loop reads the line.
            if self.running.is_some() {
                self.step();
            }
        }
        if !bytes.is_empty() {
            self.active_s = self.now_s;
        }
        self.intake.rx.extend(bytes);
        self.work();
        self.intake.overflow();
    }

    /// Lets its clock run to `until_s`.
    pub fn advance(&mut self, until_s: f64) {
        loop {
            let next_s = self.next_event_s().clamp(self.now_s, until_s.max(self.now_s));
            self.advance_heaters(next_s);
            self.now_s = next_s;
            self.planner.retain(|end_s| *end_s > next_s);
            self.work();
            self.report();
            if next_s >= until_s {
                return;
            }
        }
    }

    /// A fast clock makes minutes of the wait for the host's next line. A hot end that is off cools for the real time only,
    /// or the retraction after `M104 S0` in an end script would be cold. Before the first move it cools as fast as it heats,
    /// so that a host's trial of a target leaves no warmth.
    fn advance_heaters(&mut self, until_s: f64) {
        if self.running.is_some() {
            self.active_s = until_s;
        }
        self.has_moved |= !self.planner.is_empty();
        let turn_end_s = until_s.min(self.active_s + HOST_TURN_S * self.speed);
        let awaits_host = self.has_moved && self.running.is_none();
        let starved_s = if awaits_host { (turn_end_s - self.standstill_s()).max(0.0) } else { 0.0 };
        let passed_s = until_s - self.now_s;
        let cooling_s = passed_s - starved_s * (1.0 - 1.0 / self.speed.max(1.0));
        for hotend in &mut self.hotends {
            hotend.advance(if hotend.target_c() == 0.0 { cooling_s } else { passed_s });
        }
        self.bed.advance(passed_s);
    }

    /// When it next does something of its own accord.
    pub fn next_event_s(&self) -> f64 {
        if self.halted {
            return f64::INFINITY;
        }
        let when = |on: bool, at_s: f64| if on { at_s } else { f64::INFINITY };
        let unblocked_s = match self.running {
            Some((Block::PlannerRoom, _)) => self.planner.front().copied().unwrap_or(self.now_s),
            Some((Block::Until(end_s), _)) => end_s,
            Some((Block::Heat(_), _)) => self.heat_report_at_s.min(self.now_s + 1.0),
            Some((Block::User, _)) | None => f64::INFINITY,
        };
        unblocked_s
            .min(when(self.running.is_some() && self.busy_every_s > 0.0, self.busy_at_s))
            .min(when(self.report_every_s > 0.0, self.report_at_s))
            .min(when(self.build.idle_wait && self.running.is_none(), self.wait_at_s))
    }

    /// Stops for good, with the heaters off.
    pub fn kill(&mut self, cause: &str) {
        cause.lines().for_each(|line| self.say(line));
        self.say("Error:Printer halted. kill() called!");
        self.act("poweroff");
        self.switch_heaters_off();
        self.halted = true;
    }

    pub(super) fn switch_heaters_off(&mut self) {
        self.hotends.iter_mut().chain([&mut self.bed]).for_each(|heater| heater.set_target(0.0));
    }

    pub(super) fn say(&mut self, line: impl std::fmt::Display) {
        if !self.halted {
            writeln!(self.output, "{line}").ok();
        }
    }

    pub(super) fn act(&mut self, action: &str) {
        if self.build.host_actions {
            self.say(format_args!("//action:{action}"));
        }
    }

    /// When a periodic report is next due.
    pub(super) fn after(&self, period_s: f64) -> f64 {
        self.now_s + (period_s / self.speed).max(QUICKEST_REPORT_S).min(period_s) * self.speed
    }

    /// When the last planned move ends.
    pub(super) fn standstill_s(&self) -> f64 {
        self.planner.back().copied().unwrap_or(self.now_s).max(self.now_s)
    }

    pub(super) fn request_resend(&mut self) {
        self.intake.rx.clear();
        self.flushed = true;
        self.say(format!("Resend: {}\nok", self.intake.last_number + 1));
    }

    /// The emergency parser sees every byte, whatever the state of the queue.
    fn watch(&mut self, byte: u8) {
        if !matches!(byte, b'\n' | b'\r') {
            return self.urgent.0.extend((self.urgent.0.len() < 96).then_some(byte));
        }
        let (line, skipped) = std::mem::take(&mut self.urgent);
        if !skipped {
            let text = String::from_utf8_lossy(&line);
            self.urgent.1 = text == "M1";
            self.act_at_once(&Line::parse(&text));
        }
    }

    fn act_at_once(&mut self, line: &Line) {
        if self.build.is_on_a_computer() || !self.state.dialect().has_emergency_stop {
            return;
        }
        match (line.code, &mut self.running) {
            (Code::M(112), _) => {
                self.log.push("M112".into());
                self.kill("echo:M112 Shutdown");
            }
            (Code::M(410), _) => self.planner.clear(),
            (Code::M(108), Some((block @ (Block::Heat(_) | Block::User), _)))
            | (Code::M(876), Some((block @ Block::User, _))) => {
                *block = Block::Until(self.now_s);
            }
            _ => {}
        }
    }

    fn work(&mut self) {
        while !self.halted {
            match self.intake.read() {
                Some(Arrival::Rejected(reason)) => {
                    self.say(format!("Error:{reason}, Last Line: {}", self.intake.last_number));
                    self.request_resend();
                }
                Some(Arrival::Unnumbered(command)) if !self.build.emergency_parser => {
                    self.act_at_once(&Line::parse(&command));
                }
                Some(Arrival::Unnumbered(_)) => {}
                None if self.step() => {}
                None => return,
            }
        }
    }

    /// Starts or ends a command, if it can.
    fn step(&mut self) -> bool {
        if let Some((block, sequel)) = self.running {
            let over = self.is_over(block);
            if over {
                self.running = None;
                self.go_on(sequel);
            }
            return over;
        }
        let Some(command) = self.intake.queue.front().map(|queued| queued.command.clone()) else { return false };
        (self.busy_at_s, self.heat_report_at_s) = (self.after(self.busy_every_s), self.now_s);
        if self.is_stopped && matches!(Line::parse(&command).code, Code::G(0..=3)) {
            self.say(STOPPED);
        }
        self.execute(&command);
        self.log.push(command);
        true
    }

    fn is_over(&mut self, block: Block) -> bool {
        match block {
            Block::PlannerRoom => self.planner.len() <= PLANNER_MOVES,
            Block::Until(end_s) => self.now_s >= end_s,
            Block::User => false,
            Block::Heat(mut wait) => {
                let heater = wait.hotend.map_or(&self.bed, |hotend| &self.hotends[hotend]);
                if let Some(tuning) = &heater.tuning {
                    return !tuning.is_running();
                }
                let near = (heater.actual_c - heater.target_c()).abs() < RESIDENCY_C;
                wait.near_since_s = wait.near_since_s.or(near.then_some(self.now_s));
                let given_up = self.now_s > wait.started_s + 60.0 && heater.is_cooling_slowly();
                self.running = self.running.map(|(_, sequel)| (Block::Heat(wait), sequel));
                given_up || wait.near_since_s.is_some_and(|since_s| self.now_s >= since_s + RESIDENCY_S)
            }
        }
    }

    /// Ends the running command with its `ok`.
    pub(super) fn acknowledge(&mut self) {
        let free = (PLANNER_MOVES.saturating_sub(self.planner.len()), QUEUE_LINES - self.intake.queue.len());
        match self.retire() {
            _ if !self.build.advanced_ok => self.say("ok"),
            Some(number) => self.say(format_args!("ok N{number} P{} B{}", free.0, free.1)),
            None => self.say(format_args!("ok P{} B{}", free.0, free.1)),
        }
    }

    /// Frees the running command's place in the queue, and returns its line number.
    pub(super) fn retire(&mut self) -> Option<i64> {
        self.wait_at_s = self.after(1.0);
        self.intake.queue.pop_front()?.number
    }

    fn report(&mut self) {
        if let Some((block, _)) = self.running {
            if self.busy_every_s > 0.0 && self.now_s >= self.busy_at_s {
                self.say(if block == Block::User { "echo:busy: paused for user" } else { "echo:busy: processing" });
                self.busy_at_s = self.after(self.busy_every_s);
            }
            if let (Block::Heat(wait), true) = (block, self.now_s >= self.heat_report_at_s) {
                self.print_heat_wait(wait);
                self.heat_report_at_s = self.after(1.0);
            }
        } else if self.build.idle_wait && self.now_s >= self.wait_at_s {
            self.say("wait");
            self.wait_at_s = self.after(1.0);
        }
        if self.report_every_s > 0.0 && self.now_s >= self.report_at_s {
            if !matches!(self.running, Some((Block::Heat(_), _))) {
                self.say(self.temperatures(None));
            }
            self.report_at_s = self.after(self.report_every_s);
        }
    }
}
