//! Finds commands that the machine's firmware takes otherwise than they were meant: a plunger's mode, steps that all
//! extruders share, the fan that a command reaches, and pauses.

use std::collections::BTreeMap;

use super::tally::{Spot, Tallied, Tally};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::dialect::{ColdExtrusion, Dialect};
use crate::gcode::{BorrowedSteps, Code, Effect, Fan, Line, MOTION_FEED_LETTERS, Program, SharedSteps, State, lines};
use crate::progress::{Cancelled, Progress};
use crate::settings::{Firmware, Head, Machine};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Misreading {
    #[error(
        "{tool} feeds on {letter} after M83, which leaves {letter} absolute, so the plunger goes to and fro and lays next \
         to nothing. Count {letter} up from `G92 {letter}0`"
    )]
    AbsolutePlunger { tool: String, letter: char },
    #[error(
        "{tool} feeds with the steps that M92 set for T{owner} in line {line}, since the firmware keeps one value for all \
         extruders. Set them again at each change, or build it with DISTINCT_E_FACTORS and switch on `distinct_e_steps`"
    )]
    SharedSteps { tool: String, owner: usize, line: usize },
    #[error("{tool} prints with its own fan off, while that of T{other} runs; address each with M106 P")]
    OtherFan { tool: String, other: usize },
    #[error("`{command}` does not pause {firmware}")]
    NoPause { command: String, firmware: &'static str },
    #[error(
        "{firmware} may know no M302 P, and then takes this to lift the guard on cold extrusion; write M302 S{least_c}"
    )]
    GuardStaysOff { firmware: &'static str, least_c: f64 },
}

impl Diagnostic for Misreading {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::AbsolutePlunger { .. } => (Severity::Error, "feed-axis"),
            Self::SharedSteps { .. } => (Severity::Error, "steps"),
            Self::OtherFan { .. } => (Severity::Warning, "fan"),
            Self::NoPause { .. } => (Severity::Warning, "pause"),
            Self::GuardStaysOff { .. } => (Severity::Warning, "cold-guard"),
        }
    }
}

struct Replay<'a> {
    machine: &'a Machine,
    dialect: &'static Dialect,
    state: State,
    line: usize,
    /// The motion axes that `G92` has given a position.
    zeroed: Vec<u8>,
    steps: SharedSteps,
    /// The duty of each fan that the machine's tools name.
    duties: BTreeMap<Fan, f64>,
    /// Each tool's fans.
    fans: Vec<Vec<Fan>>,
    /// A pause that the firmware lacks. It matters only if more is laid after it.
    missed_pause: Option<(Spot, Misreading)>,
    tally: Tally<Misreading>,
}

pub fn check(program: &Program, machine: &Machine, progress: &Progress) -> Result<Vec<Tallied<Misreading>>, Cancelled> {
    let _span = tracing::debug_span!("firmware").entered();
    let dialect = Dialect::of_machine(machine);
    if dialect.translation.is_some() || !dialect.understands(&program.header) {
        return Ok(Vec::new());
    }
    let mut replay = Replay {
        machine,
        dialect,
        state: State { feed_axes: program.header.feed_axes.clone(), ..State::new(machine.printer.firmware) },
        line: 0,
        zeroed: Vec::new(),
        steps: SharedSteps::default(),
        duties: BTreeMap::new(),
        fans: machine.tools.iter().map(|tool| Fan::of_head(&tool.head, dialect)).collect(),
        missed_pause: None,
        tally: Tally::new(),
    };
    for (_, text) in lines(&program.text) {
        progress.check()?;
        replay.line += 1;
        replay.take(&Line::parse(text));
    }
    Ok(replay.tally.into_vec())
}

impl Replay<'_> {
    fn spot(&self) -> Spot {
        Spot { tool: self.state.tool as u32, line: self.line, at: self.state.position + self.state.shift }
    }

    fn name(&self) -> String {
        self.machine.name_tool(self.state.tool as u32)
    }

    fn take(&mut self, line: &Line) {
        match (line.code, self.state.apply(line)) {
            (_, Effect::ToolChange) => self.steps.select_tool(),
            (_, Effect::Move(motion)) => {
                let head = self.machine.tools.get(self.state.tool).map(|tool| &tool.head);
                if let Some(head) = head.filter(|_| motion.feed_mm > 0.0) {
                    self.feed(head, line, motion.from != motion.to);
                }
            }
            (Code::G(92), _) => {
                let named = MOTION_FEED_LETTERS.into_iter().filter(|letter| line.has(*letter));
                self.zeroed.extend(named.filter(|letter| !self.zeroed.contains(letter)).collect::<Vec<_>>());
            }
            (Code::M(92), _) if line.has(b'E') => self.steps.set(line, self.line, self.state.tool),
            (Code::M(302), _) if line.get(b'P') == Some(0.0) && !line.has(b'S') => self.restore_guard(),
            (Code::M(_) | Code::Other, _) => {
                self.set_fan(line);
                self.pause(line);
            }
            _ => {}
        }
    }

    fn feed(&mut self, head: &Head, line: &Line, lays_bead: bool) {
        let (spot, tool) = (self.spot(), self.state.tool);
        if let Some((spot, missed)) = self.missed_pause.take() {
            self.tally.add(spot, missed);
        }
        let letter = MOTION_FEED_LETTERS.into_iter().find(|letter| line.has(*letter));
        if let Some(letter) = letter.filter(|letter| !self.zeroed.contains(letter))
            && self.state.relative_feed
            && !self.state.relative
        {
            self.tally.add(spot, Misreading::AbsolutePlunger { tool: self.name(), letter: letter.into() });
        }
        if head.feeds_on_e()
            && !self.machine.printer.distinct_e_steps
            && !self.dialect.has_distinct_e_steps
            && let Some(BorrowedSteps { owner, line }) = self.steps.feed(tool)
        {
            self.tally.add(spot, Misreading::SharedSteps { tool: self.name(), owner, line });
        }
        let runs = |fans: &[Fan]| fans.iter().any(|fan| self.duties.get(fan).is_some_and(|duty| *duty > 0.0));
        let has_own = |fans: &[Fan]| fans != [Fan::Usual];
        if lays_bead && has_own(&self.fans[tool]) && !runs(&self.fans[tool]) {
            let other = self.fans.iter().position(|fans| has_own(fans) && runs(fans));
            if let Some(other) = other {
                self.tally.add(spot, Misreading::OtherFan { tool: self.name(), other });
            }
        }
    }

    fn set_fan(&mut self, line: &Line) {
        let Some((fan, duty)) = Fan::set_by(line) else { return };
        let reached = match fan {
            Fan::Usual if self.dialect.fan_follows_tool => self.fans.get(self.state.tool).cloned().unwrap_or_default(),
            Fan::Usual if !self.dialect.has_named_fans => vec![Fan::Numbered(0)],
            fan => vec![fan],
        };
        self.duties.extend(reached.into_iter().map(|fan| (fan, duty)));
    }

    fn restore_guard(&mut self) {
        if self.dialect.cold_extrusion == ColdExtrusion::Threshold {
            let (firmware, least_c) = (self.dialect.name, self.machine.printer.min_extrude_temp_c);
            self.tally.add(self.spot(), Misreading::GuardStaysOff { firmware, least_c });
        }
    }

    /// The machine's own pause script is taken at its word, since it may call a macro.
    fn pause(&mut self, line: &Line) {
        // M226 waits for a pin on Marlin and its forks.
        let is_meant =
            !line.has(b'P') && Firmware::all().any(|firmware| Dialect::of(firmware).pausing.is_command(line));
        if is_meant && !self.dialect.pausing.is_command(line) && !super::inserts::is_own_pause(self.machine, line) {
            let missed = Misreading::NoPause { command: line.command().into(), firmware: self.dialect.name };
            self.missed_pause.get_or_insert((self.spot(), missed));
        }
    }
}
