//! Reads any slicer's G-code into a [`Program`].

mod layers;
mod modes;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use glam::DVec3;

use self::layers::Layering;
pub use self::modes::FeedModeReader;
use super::dialect::USUAL_FIRMWARE;
use super::findings::{FlawedLines, GcodeFinding};
use super::state::{MOST_TOOLS, Motion};
use super::{Code, Effect, Estimator, Header, Line, Move, MoveKind, Note, Program, Role, State, lines};
use crate::finding::Finding;
use crate::progress::{Cancelled, Progress};
use crate::settings::{Firmware, Machine};

const MOST_BYTES: usize = 2 << 30;
const MOST_MOVES: usize = 40_000_000;
const LINES_PER_TICK: usize = 1 << 14;
/// Less than any slicer's rounding of a feed: what is left of it is no material.
const FEED_NOISE_MM: f64 = 1e-7;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ReadError {
    #[error("it holds no G-code commands")]
    Empty,
    #[error("it is not G-code: {other} of its lines are something else, starting with line {first}")]
    NotGcode { other: usize, first: usize },
    #[error("it is binary, not G-code text")]
    Binary,
    #[error("it is over the limit of 2 GiB or 40 million moves for G-code")]
    TooLarge,
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Counts lines to tell G-code from other text.
#[derive(Debug, Default)]
pub struct LineCounts {
    commands: usize,
    other: usize,
    first_other: usize,
    binary: bool,
}

impl LineCounts {
    pub fn count(&mut self, number: usize, text: &str, code: Code) {
        match code {
            Code::Blank => {}
            Code::Other => {
                self.other += 1;
                self.binary |= text.contains('\0');
                if self.other == 1 {
                    self.first_other = number;
                }
            }
            _ => self.commands += 1,
        }
    }

    /// Klipper's macros are other lines too, but never most of a job.
    pub fn verdict(&self) -> Result<(), ReadError> {
        match (self.commands, self.other) {
            _ if self.binary => Err(ReadError::Binary),
            (0, 0) => Err(ReadError::Empty),
            (commands, other) if other > 4 * commands => Err(ReadError::NotGcode { other, first: self.first_other }),
            _ => Ok(()),
        }
    }
}

impl Program {
    /// A machine supplies what the file does not state, and the firmware that warnings are about.
    pub fn read(text: impl Into<Arc<str>>, machine: Option<&Machine>, progress: &Progress) -> Result<Self, ReadError> {
        let text: Arc<str> = text.into();
        let _span = tracing::debug_span!("replay", bytes = text.len()).entered();
        if text.len() > MOST_BYTES {
            return Err(ReadError::TooLarge);
        }
        let (mut header, mut line_starts) = (Header::default(), Vec::new());
        for (start, line) in lines(&text) {
            line_starts.push(start as u32);
            if matches!(line.trim_ascii_start().as_bytes(), [b';' | b'(', ..]) {
                header.take(Line::parse(line).comment);
            } else {
                header.take_command(line);
            }
        }
        if let Some(machine) = machine {
            header.complete_from(machine);
        }
        progress.begin("Reading G-code", line_starts.len().div_ceil(LINES_PER_TICK));
        let firmware = machine.map_or(USUAL_FIRMWARE, |machine| machine.printer.firmware);
        let mut reader = Reader::new(&header, firmware, line_starts.len());
        for (index, (start, line)) in lines(&text).enumerate() {
            if index % LINES_PER_TICK == 0 {
                progress.tick()?;
            }
            reader.take(line, &text[start + line.len()..]);
            if reader.moves.len() > MOST_MOVES {
                return Err(ReadError::TooLarge);
            }
        }
        reader.counts.verdict()?;
        reader.estimator.stop();
        reader.stamp_times();
        let (time_s, findings) = (reader.estimator.total_s(), reader.findings());
        let Reader { mut moves, layering, volume_mm3_by_tool, dryings, .. } = reader;
        moves.shrink_to_fit();
        let layers = layering.finish(&mut moves);
        Ok(Self { text, header, moves, layers, time_s, volume_mm3_by_tool, dryings, findings, line_starts })
    }
}

struct Reader<'a> {
    header: &'a Header,
    state: State,
    intent: FeedModeReader,
    estimator: Estimator,
    counts: LineCounts,
    layering: Layering,
    line: usize,
    moves: Vec<Move>,
    /// Whether the estimator times each of the moves that have no time yet.
    untimed: std::collections::VecDeque<bool>,
    clock_s: f32,
    role: Role,
    width_mm: Option<f64>,
    height_mm: Option<f64>,
    valve_open: bool,
    light_on: bool,
    /// What each tool must feed before material comes out.
    retracted_mm: [f64; MOST_TOOLS],
    dryings: Vec<(usize, f64)>,
    volume_mm3_by_tool: BTreeMap<u8, f64>,
    commas: Option<FlawedLines>,
    bad_arcs: Option<FlawedLines>,
}

impl<'a> Reader<'a> {
    fn new(header: &'a Header, firmware: Firmware, line_count: usize) -> Self {
        Self {
            header,
            state: FeedModeReader::state(header),
            intent: FeedModeReader::new(firmware),
            estimator: Estimator::recording(header.limits.unwrap_or_default()),
            counts: LineCounts::default(),
            layering: Layering::new(header.marks_layers),
            line: 0,
            moves: Vec::with_capacity(line_count.min(1 << 22)),
            untimed: Default::default(),
            clock_s: 0.0,
            role: Role::Unknown,
            width_mm: None,
            height_mm: None,
            valve_open: false,
            light_on: false,
            retracted_mm: [0.0; MOST_TOOLS],
            dryings: Vec::new(),
            volume_mm3_by_tool: BTreeMap::new(),
            commas: None,
            bad_arcs: None,
        }
    }

    fn take(&mut self, text: &str, rest_of_file: &str) {
        self.line += 1;
        let line = Line::parse(text);
        self.counts.count(self.line, text, line.code);
        if line.code == Code::Blank {
            return self.take_note(line.comment);
        }
        if line.has_comma {
            FlawedLines::add(&mut self.commas, self.line);
        }
        let effect = self.intent.apply(&mut self.state, &line, self.line, rest_of_file);
        self.estimator.follow(&line, &effect, &self.state);
        if matches!(line.code, Code::M(101 | 103)) && !self.state.dialect().has_feed_axis {
            self.valve_open = line.code == Code::M(101);
        }
        match effect {
            Effect::Move(motion) => motion.pieces().for_each(|piece| self.take_motion(&piece)),
            Effect::FirmwareRetract(true) => self.stand(MoveKind::Retract, 0.0),
            Effect::FirmwareRetract(false) => self.stand(MoveKind::Restart, 0.0),
            Effect::Rest(seconds) if self.light_on && seconds > 0.0 => self.stand(MoveKind::Cure, 0.0),
            Effect::Rest(seconds) if self.motor_mm3(seconds) > 0.0 => {
                self.stand(MoveKind::Prime, self.motor_mm3(seconds))
            }
            Effect::BadArc => FlawedLines::add(&mut self.bad_arcs, self.line),
            _ => {}
        }
        if self.untimed.len() > 1024 {
            self.stamp_times();
        }
    }

    fn take_note(&mut self, comment: &str) {
        match Note::parse(comment) {
            Some(Note::Layer(z_mm)) => self.layering.mark(self.moves.len(), z_mm),
            Some(Note::Z(z_mm)) => self.layering.state_z(z_mm),
            Some(Note::Height(height_mm)) => self.height_mm = Some(height_mm).filter(|height| *height > 0.0),
            Some(Note::Width(width_mm)) => self.width_mm = Some(width_mm).filter(|width| *width > 0.0),
            Some(Note::Role(role)) => self.role = role,
            Some(Note::Flow(open)) => self.valve_open = open,
            Some(Note::Light(on)) => self.light_on = on,
            Some(Note::Drop(volume_mm3)) => self.stand(MoveKind::Drop, volume_mm3),
            Some(Note::Primed(volume_mm3)) => self.stand(MoveKind::Prime, volume_mm3),
            Some(Note::Advance(mm)) => self.retracted_mm[self.state.tool] += mm,
            Some(Note::Drying(seconds)) => self.dryings.push((self.moves.len(), seconds)),
            Some(Note::Expose(_, seconds)) => self.estimator.dwell(seconds),
            Some(Note::Pause | Note::Ask | Note::End) | None => {}
        }
    }

    fn take_motion(&mut self, motion: &Motion) {
        let retracted = &mut self.retracted_mm[self.state.tool];
        let laid_mm = motion.feed_mm - *retracted;
        *retracted = (-laid_mm).max(0.0);
        let area_mm2 = if self.state.volumetric { 1.0 } else { self.header.feed_area_mm2(self.state.tool) };
        let moves = motion.from != motion.to;
        let (kind, volume_mm3) = match motion.feed_mm {
            _ if laid_mm > FEED_NOISE_MM => (if moves { MoveKind::Bead } else { MoveKind::Prime }, laid_mm * area_mm2),
            _ if self.valve_open && moves => {
                (MoveKind::Bead, self.motor_mm3(motion.from.distance(motion.to) / self.state.speed_mm_per_s))
            }
            _ if self.light_on => (MoveKind::Cure, 0.0),
            feed_mm if feed_mm < 0.0 => (MoveKind::Retract, 0.0),
            feed_mm if feed_mm > 0.0 => (MoveKind::Restart, 0.0),
            _ => (MoveKind::Travel, 0.0),
        };
        self.add(motion.from, motion.to, kind, volume_mm3, Some(motion.feed_mm));
    }

    /// What an extruder without a feed axis pushes out in this time, if its motor is on.
    fn motor_mm3(&self, seconds: f64) -> f64 {
        let flow = self.header.motor_flow_mm3_per_s.filter(|_| self.valve_open && !self.state.dialect().has_feed_axis);
        flow.map_or(0.0, |flow_mm3_per_s| flow_mm3_per_s * seconds)
    }

    /// Adds something that happens where the head stands.
    fn stand(&mut self, kind: MoveKind, volume_mm3: f64) {
        let at = self.state.position + self.state.shift;
        self.add(at, at, kind, volume_mm3, None);
    }

    /// `feed_mm` is there for a motion, which the estimator times.
    fn add(&mut self, from: DVec3, to: DVec3, kind: MoveKind, mut volume_mm3: f64, feed_mm: Option<f64>) {
        let tool = self.state.tool;
        let offset = self.header.offsets_mm.get(tool).copied().unwrap_or_default();
        let (mut start, mut end) = (from + offset, to + offset);
        let (mut width_mm, mut height_mm) = (0.0, 0.0);
        if matches!(kind, MoveKind::Bead | MoveKind::Drop | MoveKind::Cure) {
            if let Some(z_mm) = self.layering.stated_z().filter(|_| kind != MoveKind::Bead) {
                (start.z, end.z) = (z_mm, z_mm);
            }
            let layer_height_mm = self.layering.lay(self.moves.len(), start.z, end.z, self.role);
            height_mm = self.height_mm.unwrap_or(layer_height_mm);
            (width_mm, volume_mm3) = self.size(kind, start.distance(end), height_mm, volume_mm3);
        }
        let step = Move {
            start: start.as_vec3(),
            end: end.as_vec3(),
            width_mm: width_mm as f32,
            height_mm: height_mm as f32,
            volume_mm3: volume_mm3 as f32,
            feed_mm: feed_mm.unwrap_or(0.0) as f32,
            speed_mm_per_s: self.state.speed_mm_per_s as f32,
            time_s: 0.0,
            line: self.line as u32,
            layer: 0,
            tool: tool as u8,
            role: self.role,
            kind,
            is_copy: false,
        };
        self.moves.push(step);
        self.untimed.push_back(feed_mm.is_some());
        if volume_mm3 > 0.0 {
            let copies = self.header.copies_mm.get(tool).map_or(&[][..], Vec::as_slice);
            for shift in copies.iter().map(|copy| copy.extend(0.0).as_vec3()) {
                self.moves.push(Move { start: step.start + shift, end: step.end + shift, is_copy: true, ..step });
                self.untimed.push_back(false);
            }
            *self.volume_mm3_by_tool.entry(step.tool).or_default() += volume_mm3 * (1 + copies.len()) as f64;
        }
    }

    /// A deposit's width and volume. Where an axis meters the flow, the width follows from it.
    fn size(&self, kind: MoveKind, length_mm: f64, height_mm: f64, volume_mm3: f64) -> (f64, f64) {
        let flanks_mm = height_mm * (1.0 - FRAC_PI_4);
        let stated_mm = self.width_mm.unwrap_or(2.0 * height_mm);
        match kind {
            MoveKind::Drop => ((volume_mm3 / height_mm).sqrt(), volume_mm3),
            MoveKind::Bead if volume_mm3 == 0.0 => {
                (stated_mm, length_mm * height_mm * (stated_mm - flanks_mm).max(0.0))
            }
            MoveKind::Bead => {
                let flat_mm = volume_mm3 / (length_mm * height_mm);
                let derived_mm = flat_mm + flanks_mm.min(flat_mm);
                // On a very short move, the rounding of the feed outweighs the feed itself.
                let rounded = length_mm < height_mm || (derived_mm - stated_mm).abs() < 0.05 * stated_mm;
                (
                    if rounded { self.width_mm.unwrap_or(derived_mm.min(2.0 * stated_mm)) } else { derived_mm },
                    volume_mm3,
                )
            }
            _ => (stated_mm, 0.0),
        }
    }

    /// Gives their times to the moves that the estimator has settled.
    fn stamp_times(&mut self) {
        let mut ends = self.estimator.take_ends();
        while let Some(&timed) = self.untimed.front() {
            if timed {
                let Some(end_s) = ends.next() else { return };
                self.clock_s = end_s as f32;
            }
            let index = self.moves.len() - self.untimed.len();
            self.moves[index].time_s = self.clock_s;
            self.untimed.pop_front();
        }
    }

    fn findings(&self) -> Vec<Finding> {
        let flaws = [self.commas.map(GcodeFinding::DecimalComma), self.bad_arcs.map(GcodeFinding::BadArc)];
        Finding::list(flaws.into_iter().chain([self.intent.finding()]).flatten())
    }
}
