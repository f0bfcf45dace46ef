//! A file to be edited: where its scripts end and its layers start, and each line with what it means there.

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use glam::DVec3;

use super::EditError;
use super::findings::Refusal;
use crate::gcode::dialect::{Dialect, USUAL_FIRMWARE};
use crate::gcode::read::FeedModeReader;
use crate::gcode::{Code, Effect, Line, MOST_TOOLS, Motion, Move, MoveKind, Note, Program, Role, State};
use crate::geometry::Rect;
use crate::progress::Progress;

/// A long feed is written in pieces, so an absurd one would fill the memory.
const MOST_FED_MM3: f32 = 1e6;

pub struct Source {
    pub name: String,
    pub program: Program,
    /// The lines between the start script and the end script, counted from 1.
    pub(super) body: Range<usize>,
}

/// What holds for many lines in a row.
#[derive(Clone)]
pub(super) struct Setting<'a> {
    /// Its position, speed and feeds are not kept up by moves, apart from the body's last.
    pub state: State,
    /// The last comments that named a role, a width and a height, and the last `M204`.
    pub notes: [Option<&'a str>; 4],
}

#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub number: usize,
    pub text: &'a str,
    pub code: Code,
    pub note: Option<Note>,
    pub motion: Option<Motion>,
    /// Where the line leaves the head, in machine coordinates.
    pub to: DVec3,
    pub moves: &'a [Move],
    pub speed_mm_per_s: f64,
    /// How far the active tool's feed is pulled back, before the line and after it.
    pub retracted_mm: [f64; 2],
    /// After the line.
    pub setting: Rc<Setting<'a>>,
}

/// Purge lines do not count: they belong to a change of tool, and come and go with it.
pub(super) fn lays(step: &Move) -> bool {
    matches!(step.kind, MoveKind::Bead | MoveKind::Drop | MoveKind::Cure) && !step.is_copy && step.role != Role::Prime
}

impl Entry<'_> {
    pub fn lays(&self) -> bool {
        self.moves.iter().any(lays)
    }
}

impl Source {
    pub fn read(name: &str, text: impl Into<Arc<str>>, progress: &Progress) -> Result<Self, EditError> {
        let name = name.replace(char::is_control, " ");
        let program =
            Program::read(text, None, progress).map_err(|cause| EditError::Unreadable(name.clone(), cause))?;
        if let Some(Dialect { has_feed_axis: false, name: dialect, .. }) = program.header.own_firmware.map(Dialect::of)
        {
            return Err(Refusal::NoFeeds { file: name, dialect }.into());
        }
        if let Some(step) = program.moves.iter().find(|step| step.volume_mm3.abs() > MOST_FED_MM3) {
            return Err(Refusal::HugeFeed { file: name, line: step.line }.into());
        }
        let marker = (1..=program.line_count()).find(|&line| matches!(note_at(&program, line), Some(Note::Layer(_))));
        let laid = program.moves.iter().filter(|step| lays(step) && step.role != Role::Custom);
        let mut lines = laid.map(|step| step.line as usize).filter(|&line| Some(line) > marker);
        let Some(first) = lines.next() else { return Err(Refusal::NoMaterial { file: name }.into()) };
        let last = lines.next_back().unwrap_or(first);
        // A valve or a light is still on after its last stroke.
        let stops = |&line: &usize| matches!(note_at(&program, line), Some(Note::Flow(false) | Note::Light(false)));
        let last = (last..=program.line_count()).rfind(stops).unwrap_or(last);
        Ok(Self { name, body: marker.unwrap_or(first)..last + 1, program })
    }

    /// The beads, drops and cures between the scripts.
    pub fn laid(&self) -> impl Iterator<Item = &Move> {
        self.program.moves.iter().filter(|step| lays(step) && self.body.contains(&(step.line as usize)))
    }

    pub fn footprint(&self) -> Rect {
        self.laid().flat_map(|bead| [bead.start, bead.end]).map(|at| at.truncate().as_dvec2()).collect()
    }

    pub fn tools(&self) -> BTreeSet<u8> {
        self.laid().map(|step| step.tool).collect()
    }

    /// Whether commands switch some of its flow, so that no axis shows it.
    pub(super) fn has_switched_tools(&self) -> bool {
        let axes = &self.program.header.feed_axes;
        self.tools().iter().any(|&tool| axes.get(usize::from(tool)) == Some(&None))
    }

    /// The line after a layer's last.
    pub(super) fn layer_end(&self, layer: usize) -> usize {
        let program = &self.program;
        let Some(next) = program.layers.get(layer + 1) else { return self.body.end };
        let [last, first] = [next.moves.start - 1, next.moves.start].map(|step| program.moves[step].line as usize);
        let marker = (last..first).find(|&line| matches!(note_at(program, line), Some(Note::Layer(_))));
        marker.unwrap_or(last + 1).clamp(self.body.start, self.body.end)
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let program = &self.program;
        let (mut state, mut intent) = (FeedModeReader::state(&program.header), FeedModeReader::new(USUAL_FIRMWARE));
        let mut setting = Rc::new(Setting { state: state.clone(), notes: [None; 4] });
        let (mut ledger_mm, mut moves) = ([0.0; MOST_TOOLS], &program.moves[..]);
        (1..).zip(crate::gcode::lines(&program.text)).map(move |(number, (start, text))| {
            let line = Line::parse(text);
            let effect = intent.apply(&mut state, &line, number, &program.text[start + text.len()..]);
            let note = if line.code == Code::Blank { Note::parse(line.comment) } else { None };
            let slot = match (note, line.code) {
                (Some(Note::Role(_)), _) => Some(0),
                (Some(Note::Width(_)), _) => Some(1),
                (Some(Note::Height(_)), _) => Some(2),
                (_, Code::M(204)) => Some(3),
                _ => None,
            };
            if let Some(slot) = slot {
                Rc::make_mut(&mut setting).notes[slot] = Some(text);
            }
            if !matches!(line.code, Code::Blank | Code::G(0..=3)) || number + 1 == self.body.end {
                Rc::make_mut(&mut setting).state.clone_from(&state);
            }
            let motion = if let Effect::Move(motion) = effect { Some(motion) } else { None };
            let before_mm = ledger_mm[state.tool];
            ledger_mm[state.tool] = f64::max(before_mm - motion.map_or(0.0, |motion| motion.feed_mm), 0.0);
            let count = moves.iter().take_while(|step| step.line as usize == number).count();
            Entry {
                number,
                text,
                code: line.code,
                note,
                motion,
                to: state.position + state.shift,
                moves: moves.split_off(..count).unwrap_or_default(),
                speed_mm_per_s: state.speed_mm_per_s,
                retracted_mm: [before_mm, ledger_mm[state.tool]],
                setting: setting.clone(),
            }
        })
    }

    /// The heaters that a tool needs, as the file numbers them.
    pub(super) fn heaters(&self, tool: usize) -> Vec<usize> {
        self.program.header.heaters.get(tool).cloned().unwrap_or_else(|| vec![tool])
    }

    /// The active tool's temperature, if the file heats it. Tools that share a nozzle have only the first's.
    pub(super) fn temp_c(&self, state: &State) -> Option<f64> {
        let own = state.hotends_c.get(self.heaters(state.tool).first()?);
        own.or(state.hotends_c.values().next()).copied().filter(|&temp_c| temp_c > 0.0)
    }
}

fn note_at(program: &Program, line: usize) -> Option<Note> {
    let text = Some(program.line(line).trim_ascii_start()).filter(|text| text.starts_with([';', '(']))?;
    Note::parse(Line::parse(text).comment)
}
