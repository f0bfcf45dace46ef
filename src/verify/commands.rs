//! Follows the commands as firmware does: reach, tools, heat, and the feeds that it would drop.

use glam::DVec3;

use super::tally::{Spot, Tally};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::gcode::dialect::{ColdExtrusion, Dialect};
use crate::gcode::{Code, Effect, FeedModeReader, Line, Motion, Program, State, lines};
use crate::progress::{Cancelled, Progress};
use crate::settings::{FeedAxis, Head, Machine, OffsetOwner, SettingsError};

const REACH_SLACK_MM: f64 = 0.01;
const ROOM_C: f64 = 20.0;
const COOLING_C_PER_S: f64 = 1.0;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CommandFault {
    #[error(transparent)]
    AbsentTool(SettingsError),
    #[error("{tool} goes to {at:.2}, out of its reach of {from} to {to}")]
    OutOfReach { tool: String, at: DVec3, from: DVec3, to: DVec3 },
    #[error("{tool} feeds {feed_mm:.1} mm in one move, and the firmware allows {longest_mm} mm")]
    LongFeed { tool: String, feed_mm: f64, longest_mm: f64 },
    #[error("{tool} extrudes {cause}")]
    ColdExtrusion { tool: String, cause: Coldness },
    #[error("{target_c} °C is sent to {tool}, which has no heater")]
    Unheated { tool: String, target_c: f64 },
    #[error("heater {heater} is set to {target_c} °C, and allows {most_c} °C")]
    TooHot { heater: usize, target_c: f64, most_c: f64 },
    #[error("the bed is set to {target_c} °C, and allows {most_c} °C")]
    BedTooHot { target_c: f64, most_c: f64 },
}

/// Why the firmware would drop a feed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Coldness {
    #[error("with no heater, and without M302 the firmware drops that")]
    NotAllowed,
    #[error("at about {temp_c:.0} °C, and needs {least_c} °C; heat it and wait with M109")]
    TooCold { temp_c: f64, least_c: f64 },
}

impl Diagnostic for CommandFault {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::AbsentTool(_) => (Severity::Error, "tool"),
            Self::OutOfReach { .. } => (Severity::Error, "reach"),
            Self::LongFeed { .. } => (Severity::Error, "long-feed"),
            Self::ColdExtrusion { .. } => (Severity::Error, "cold-extrusion"),
            Self::Unheated { .. } => (Severity::Error, "unheated-tool"),
            Self::TooHot { .. } | Self::BedTooHot { .. } => (Severity::Error, "too-hot"),
        }
    }
}

/// The commands cannot be followed at all.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("The job and the machine differ in dialect: one is a {dialect}'s, whose M-codes mean other things")]
struct OtherDialect {
    dialect: &'static str,
}

impl Diagnostic for OtherDialect {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "dialect")
    }
}

/// A heater as its last command left it.
#[derive(Clone, Copy)]
struct HeaterState {
    temp_c: f64,
    target_c: f64,
    since_s: f64,
}

struct Replay<'a> {
    program: &'a Program,
    machine: &'a Machine,
    state: State,
    line: usize,
    /// None while a heater has had no command.
    heaters: Vec<Option<HeaterState>>,
    /// A macro, or firmware that heats by itself, may have done what the file does not show.
    may_be_heated: bool,
    tally: Tally<CommandFault>,
}

pub fn check(program: &Program, machine: &Machine, progress: &Progress) -> Result<Vec<Finding>, Cancelled> {
    let _span = tracing::debug_span!("commands").entered();
    let dialect = Dialect::of_machine(machine);
    if !dialect.understands(&program.header) {
        let name = program.header.own_firmware.map_or(dialect, Dialect::of).name;
        return Ok(vec![OtherDialect { dialect: name }.into()]);
    }
    let mut intent = FeedModeReader::new(machine.printer.firmware);
    let mut replay = Replay {
        program,
        machine,
        state: FeedModeReader::state(&program.header),
        line: 0,
        heaters: vec![None; machine.heaters.len()],
        may_be_heated: false,
        tally: Tally::new(),
    };
    for (start, text) in lines(&program.text) {
        progress.check()?;
        replay.line += 1;
        let line = Line::parse(text);
        let effect = intent.apply(&mut replay.state, &line, replay.line, &program.text[start + text.len()..]);
        match (line.code, effect) {
            (_, Effect::Move(motion)) => replay.motion(&motion),
            (_, Effect::ToolChange) => replay.select(),
            (Code::M(109), _) if dialect.m109_heats_bed => replay.heat_bed(),
            (Code::M(number @ (104 | 109)), _) => replay.heat(&line, line.index(b'T'), number == 109),
            (Code::G(10), _) if line.has(b'P') => replay.heat(&line, line.index(b'P'), true),
            (Code::M(140 | 190), _) => replay.heat_bed(),
            (Code::Other, _) => replay.may_be_heated |= dialect.has_macros,
            (Code::Blank, _) => replay.may_be_heated |= line.comment == "FLAVOR:UltiGCode",
            _ => {}
        }
    }
    Ok(Finding::list(replay.tally.into_vec()))
}

impl<'a> Replay<'a> {
    fn head(&self) -> Option<&'a Head> {
        self.machine.tools.get(self.state.tool).map(|tool| &tool.head)
    }

    fn tip(&self, in_machine: DVec3) -> DVec3 {
        let is_offset = self.machine.printer.offset_owner == OffsetOwner::Slicer;
        in_machine + self.head().filter(|_| is_offset).map_or(DVec3::ZERO, |head| head.offset_mm)
    }

    fn spot(&self) -> Spot {
        Spot { tool: self.state.tool as u32, line: self.line, at: self.tip(self.state.position + self.state.shift) }
    }

    fn clock_s(&self) -> f64 {
        let done = self.program.moves_through(self.line);
        done.checked_sub(1).map_or(0.0, |last| self.program.moves[last].time_s.into())
    }

    fn select(&mut self) {
        if let Err(absent) = self.machine.tool(self.state.tool as u32) {
            self.tally.add(self.spot(), CommandFault::AbsentTool(absent));
        }
    }

    fn motion(&mut self, motion: &Motion) {
        let Some(head) = self.head() else { return };
        let (machine, spot) = (self.machine, self.spot());
        let (reach, name) = (machine.reach(head), || machine.name_tool(spot.tool));
        let is_beyond = |segment: &Motion| {
            let to = self.tip(segment.to);
            (0..3)
                .filter(|&axis| self.state.placed[axis] && segment.from[axis] != segment.to[axis])
                .any(|axis| to[axis] < reach.min[axis] - REACH_SLACK_MM || to[axis] > reach.max[axis] + REACH_SLACK_MM)
        };
        if let Some(at) = motion.pieces().find(is_beyond).map(|segment| self.tip(segment.to)) {
            self.tally.add(
                Spot { at, ..spot },
                CommandFault::OutOfReach { tool: name(), at, from: reach.min, to: reach.max },
            );
        }
        let longest_mm = machine.printer.max_feed_length_mm;
        if motion.feed_mm.abs() > longest_mm && !self.state.volumetric && !head.feeds_on_motion_axis() {
            self.tally.add(spot, CommandFault::LongFeed { tool: name(), feed_mm: motion.feed_mm, longest_mm });
        }
        if let Some(cause) = (motion.feed_mm > 0.0).then(|| self.coldness(head)).flatten() {
            self.tally.add(spot, CommandFault::ColdExtrusion { tool: name(), cause });
        }
    }

    fn coldness(&mut self, head: &Head) -> Option<Coldness> {
        let least_c = self.state.min_extrude_temp_c.unwrap_or(self.machine.printer.min_extrude_temp_c);
        if head.heaters_in_use().is_empty() {
            let is_guarded = head.feed_axis == FeedAxis::E
                && Dialect::of_machine(self.machine).cold_extrusion != ColdExtrusion::Configured;
            return (is_guarded && !self.state.cold_extrusion_allowed && least_c > ROOM_C)
                .then_some(Coldness::NotAllowed);
        }
        // M302 lets a plastic that melts low be printed. It does not make cold filament flow.
        let material = &self.machine.tools[self.state.tool].material;
        let melts_c = material.nozzle_temp_c.min(material.first_layer_temp()) - 30.0;
        let least_c = if self.state.cold_extrusion_allowed { least_c.min(melts_c) } else { least_c };
        let temp_c = |&heater: &u32| match *self.heaters.get(heater as usize)? {
            None => (!self.may_be_heated).then_some(ROOM_C),
            Some(heater_state) if heater_state.temp_c.min(heater_state.target_c) >= least_c => None,
            Some(heater_state) => Some(self.temp_now_c(heater as usize).min(heater_state.target_c.max(ROOM_C))),
        };
        let temp_c = head.heaters_in_use().iter().filter_map(temp_c).find(|&temp_c| temp_c < least_c)?;
        Some(Coldness::TooCold { temp_c, least_c })
    }

    fn temp_now_c(&self, heater: usize) -> f64 {
        let Some(HeaterState { temp_c, target_c, since_s }) = self.heaters[heater] else {
            return if self.may_be_heated { f64::INFINITY } else { ROOM_C };
        };
        let (passed_s, rate) = (self.clock_s() - since_s, self.machine.heaters[heater].heating_rate_c_per_s);
        target_c.max(ROOM_C).clamp(temp_c - COOLING_C_PER_S * passed_s.max(0.0), temp_c + rate * passed_s.max(0.0))
    }

    fn heat(&mut self, line: &Line, number: Option<usize>, waits: bool) {
        let Some(target_c) = line.get(b'S').or(line.get(b'R')) else { return };
        let (machine, spot) = (self.machine, self.spot());
        let of_tool = |tool: usize| machine.tools.get(tool).map_or(&[][..], |tool| tool.head.heaters_in_use());
        let is_used = |heater: &u32| (0..machine.tools.len()).any(|tool| of_tool(tool).contains(heater));
        // T names a heater. Where feeds share one, firmware also takes any of their numbers.
        let named = number.map(|number| number as u32).filter(is_used);
        let tool = number.unwrap_or(self.state.tool);
        let heater = named.or(of_tool(tool).first().copied()).map(|heater| heater as usize);
        let Some(heater) = heater.filter(|&heater| heater < machine.heaters.len()) else {
            if target_c > 0.0 {
                self.tally.add(
                    Spot { tool: tool as u32, ..spot },
                    CommandFault::Unheated { tool: machine.name_tool(tool as u32), target_c },
                );
            }
            return;
        };
        let most_c = machine.heaters[heater].max_temp_c;
        if target_c > most_c {
            self.tally.add(spot, CommandFault::TooHot { heater, target_c, most_c });
        }
        let temp_c = if waits { target_c } else { self.temp_now_c(heater).min(most_c) };
        self.heaters[heater] = Some(HeaterState { temp_c, target_c, since_s: self.clock_s() });
    }

    fn heat_bed(&mut self) {
        let (target_c, most_c) = (self.state.bed_c, self.machine.printer.max_bed_temp_c);
        if most_c > 0.0 && target_c > most_c {
            self.tally.add(self.spot(), CommandFault::BedTooHot { target_c, most_c });
        }
    }
}
