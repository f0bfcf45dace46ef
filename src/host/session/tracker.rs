//! All that has to be put back when a job goes on after an interruption.

use std::collections::BTreeMap;

use super::mixes::Mixes;
use crate::gcode::dialect::{LevellingSwitch, is_named};
use crate::gcode::{Code, Effect, Fan, Line, Note, State};
use crate::host::link::{Request, TooLong};
use crate::settings::Firmware;

/// Settings that a reset loses and that a job states only once.
const SETTINGS: [u16; 15] = [92, 141, 166, 200, 201, 203, 204, 205, 207, 208, 218, 420, 567, 572, 900];
const NAMED_SETTINGS: [&str; 3] = ["SET_PRESSURE_ADVANCE", "SET_RETRACTION", "SET_VELOCITY_LIMIT"];
const MOST_REMEMBERED: usize = 64;

#[derive(Clone, Debug)]
pub struct MachineTracker {
    pub state: State,
    /// How far each tool's feed is pulled back.
    pub retracted_mm: BTreeMap<usize, f64>,
    /// The active tool has fed, and nothing since can have made the firmware refuse that, as a standby heat would.
    pub can_feed: bool,
    /// Whether any line has selected a tool.
    pub selects_tools: bool,
    /// The latest form of each setting, oldest first, under its letters.
    settings: Vec<(String, String)>,
    pub mixes: Mixes,
    /// While the bed's mesh is in use: the command that puts it back in use.
    pub levelling: Option<String>,
    /// What `M106` without `P` last gave each tool's fan, oldest first.
    tool_fans: Vec<(usize, f64)>,
    /// The highest bead so far.
    pub top_mm: f64,
    /// While a valve is open or a light is on: the commands that made it so.
    pub opening: Option<Vec<String>>,
    just_opened: bool,
    since_move: Vec<String>,
}

impl MachineTracker {
    pub fn new(firmware: Firmware) -> Self {
        Self {
            state: State::new(firmware),
            retracted_mm: BTreeMap::new(),
            can_feed: false,
            selects_tools: false,
            settings: Vec::new(),
            mixes: Mixes::default(),
            levelling: None,
            tool_fans: Vec::new(),
            top_mm: 0.0,
            opening: None,
            just_opened: false,
            since_move: Vec::new(),
        }
    }

    pub fn retracted_mm(&self, tool: usize) -> f64 {
        self.retracted_mm.get(&tool).copied().unwrap_or(0.0)
    }

    pub fn settings(&self) -> impl Iterator<Item = &str> {
        self.settings.iter().map(|(_, command)| command.as_str())
    }

    /// Each fan's duty, in the order in which to set them while this tool is selected.
    pub fn fans(&self, selected: usize) -> Vec<(Fan, f64)> {
        let by_tool = self
            .tool_fans
            .iter()
            .map(|&(tool, duty)| (if tool == selected { Fan::Usual } else { Fan::Numbered(tool) }, duty));
        let addressed =
            self.state.fans.iter().filter(|(fan, _)| **fan != Fan::Usual || !self.state.dialect().numbers_fans_by_tool);
        by_tool.chain(addressed.map(|(fan, duty)| (fan.clone(), *duty))).collect()
    }

    /// Whether nothing has to be put back for a job to go on from `wanted`.
    pub fn is_as(&self, wanted: &Self) -> bool {
        self.state == wanted.state && self.mixes == wanted.mixes && wanted.opening.is_none()
    }

    /// Whether the last command was a move, and so no valve or drop is half done.
    pub fn is_between_moves(&self) -> bool {
        self.since_move.is_empty() && !self.just_opened
    }

    /// Makes a line fit for the link, and counts it as run.
    pub fn send(&mut self, line: &Line, room: usize) -> Result<Request, TooLong> {
        let mut request = Request::new(line, self.state.dialect(), room)?;
        request.takes_s = match self.apply(line) {
            Effect::Move(motion) => {
                let length_mm: f64 = motion.pieces().map(|piece| piece.from.distance(piece.to)).sum();
                length_mm.max(motion.feed_mm.abs()) / (self.state.speed_mm_per_s * self.state.speed_percent / 100.0)
            }
            Effect::Rest(seconds) => seconds,
            _ => 0.0,
        };
        Ok(request)
    }

    pub fn apply(&mut self, line: &Line) -> Effect {
        let effect = self.state.apply(line);
        self.mixes.apply(line, self.state.tool);
        if !matches!(line.code, Code::G(0..=3) | Code::Blank) {
            self.can_feed &= !matches!(line.code, Code::T(_) | Code::M(104 | 109 | 302 | 568));
            self.follow_levelling(line);
            self.follow_fan(line);
        }
        match (line.code, effect) {
            (_, Effect::Move(motion)) => {
                let retracted_mm = self.retracted_mm.entry(self.state.tool).or_default();
                self.can_feed |= motion.feed_mm != 0.0;
                let pushes = motion.feed_mm > *retracted_mm;
                *retracted_mm = (*retracted_mm - motion.feed_mm).max(0.0);
                if std::mem::take(&mut self.just_opened) {
                    self.opening = Some(self.since_move.clone());
                }
                if motion.from != motion.to && (pushes || self.opening.is_some()) {
                    self.top_mm = self.top_mm.max(self.state.position.z);
                }
                self.since_move.clear();
            }
            (_, Effect::ToolChange) => {
                self.selects_tools = true;
                self.since_move.clear();
            }
            (Code::Blank, _) => {
                if let Some(Note::Flow(on) | Note::Light(on)) = Note::parse(line.comment) {
                    (self.just_opened, self.opening) = (on, None);
                }
            }
            (Code::M(number), _) if SETTINGS.contains(&number) => self.remember(setting_key(number, line), line),
            (Code::Other, _) if is_named_setting(line) => self.remember(named_key(&line.command()), line),
            _ if !is_modal(line) && self.since_move.len() < MOST_REMEMBERED => {
                self.since_move.push(line.command().into());
            }
            _ => {}
        }
        effect
    }

    fn follow_levelling(&mut self, line: &Line) {
        match self.state.dialect().recovery.levelling.and_then(|levelling| (levelling.switched_by)(line)) {
            Some(LevellingSwitch::On(command)) => self.levelling = Some(command),
            Some(LevellingSwitch::Off) => self.levelling = None,
            None => {}
        }
    }

    fn follow_fan(&mut self, line: &Line) {
        let Some((fan, duty)) = Fan::set_by(line).filter(|_| self.state.dialect().numbers_fans_by_tool) else { return };
        let tool = if let Fan::Numbered(number) = fan { number } else { self.state.tool };
        self.tool_fans.retain(|(known, _)| *known != tool);
        self.tool_fans.extend((fan == Fan::Usual).then_some((tool, duty)));
    }

    fn remember(&mut self, key: String, line: &Line) {
        self.settings.retain(|(known, _)| *known != key);
        if self.settings.len() < MOST_REMEMBERED {
            self.settings.push((key, line.command().into()));
        }
    }
}

/// Tells a setting from those that it does not replace: by its letters, and the tool or drive that it is for.
fn setting_key(number: u16, line: &Line) -> String {
    let letters: String = (b'A'..=b'Z').filter(|letter| line.has(*letter)).map(char::from).collect();
    let addressee = match number {
        204 | 205 => None,
        567 => line.index(b'P'),
        572 => line.index(b'D'),
        _ => line.index(b'T'),
    };
    format!("{number}{letters}{addressee:?}")
}

/// The same for a command whose parameters have names.
fn named_key(command: &str) -> String {
    let named = command.split(' ').map(|word| match word.split_once('=') {
        Some((name, _)) if name != "EXTRUDER" => name,
        _ => word,
    });
    named.collect()
}

fn is_named_setting(line: &Line) -> bool {
    NAMED_SETTINGS.iter().any(|name| is_named(line, name))
}

/// Whether a command only sets a state that later lines rely on, or shows something.
pub fn is_modal(line: &Line) -> bool {
    match line.code {
        Code::T(_) | Code::G(20 | 21 | 90..=92) => true,
        Code::G(_) => Mixes::is_auger_command(line),
        Code::M(73 | 82 | 83 | 104 | 106 | 107 | 109 | 117 | 140 | 163..=165 | 190 | 220 | 221 | 302 | 486) => true,
        Code::M(number) => SETTINGS.contains(&number),
        Code::Other => is_named_setting(line) || Fan::set_by(line).is_some(),
        Code::Blank => false,
    }
}
