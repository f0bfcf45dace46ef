//! All that has to be put back when a job goes on after an interruption.

use std::collections::BTreeMap;

use crate::gcode::{Code, Effect, Line, Note, State};
use crate::host::link::{Request, TooLong};
use crate::settings::Firmware;

/// Settings that a reset loses and that a job states only once.
const SETTINGS: [u16; 13] = [92, 141, 200, 201, 203, 204, 205, 207, 208, 218, 420, 572, 900];
const MOST_REMEMBERED: usize = 64;

#[derive(Clone, Debug)]
pub struct MachineTracker {
    pub state: State,
    /// How far each tool's feed is pulled back.
    retracted_mm: BTreeMap<usize, f64>,
    /// Whether any line has selected a tool.
    pub selects_tools: bool,
    /// The latest form of each setting, oldest first, under its letters.
    settings: Vec<(String, String)>,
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
            selects_tools: false,
            settings: Vec::new(),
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

    /// Whether the last command was a move, and so no valve or drop is half done.
    pub fn is_between_moves(&self) -> bool {
        self.since_move.is_empty() && !self.just_opened
    }

    /// Makes a line fit for the link, and counts it as run.
    pub fn send(&mut self, line: &Line, room: usize) -> Result<Request, TooLong> {
        let mut request = Request::new(line, room)?;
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
        match (line.code, effect) {
            (_, Effect::Move(motion)) => {
                let retracted_mm = self.retracted_mm.entry(self.state.tool).or_default();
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
            (Code::M(number), _) if SETTINGS.contains(&number) => self.remember(number, line),
            (code, _) if !is_modal(code) && self.since_move.len() < MOST_REMEMBERED => {
                self.since_move.push(line.command().into());
            }
            _ => {}
        }
        effect
    }

    fn remember(&mut self, number: u16, line: &Line) {
        let letters: String = (b'A'..=b'Z').filter(|letter| line.has(*letter)).map(char::from).collect();
        let key = format!("{number}{letters}{:?}", line.index(b'T').filter(|_| !matches!(number, 204 | 205)));
        self.settings.retain(|(known, _)| *known != key);
        if self.settings.len() < MOST_REMEMBERED {
            self.settings.push((key, line.command().into()));
        }
    }
}

/// Whether a command only sets a state that later lines rely on, or shows something.
pub fn is_modal(code: Code) -> bool {
    match code {
        Code::T(_) | Code::G(20 | 21 | 90..=92) => true,
        Code::M(73 | 82 | 83 | 104 | 106 | 107 | 109 | 117 | 140 | 163 | 164 | 190 | 220 | 221 | 302 | 486) => true,
        Code::M(number) => SETTINGS.contains(&number),
        _ => false,
    }
}
