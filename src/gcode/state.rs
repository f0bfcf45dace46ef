//! What a machine remembers from one line to the next: modes, position, tool, feeds, heat and fans.

use std::collections::BTreeMap;

use glam::DVec3;

use super::arc::Arc;
use super::dialect::{Dialect, FeedMode};
use super::{Code, Fan, Line};
use crate::settings::Firmware;

/// The letters that can drive a feed.
pub const FEED_LETTERS: [u8; 10] = *b"EIJKABCUVW";
/// Those that are motion axes: see [`FeedAxis::is_motion_axis`](crate::settings::FeedAxis::is_motion_axis).
pub const MOTION_FEED_LETTERS: [u8; 6] = *b"ABCUVW";
/// Higher numbers are not tools: some slicers use `T255` and `T1000` as signals.
pub const MOST_TOOLS: usize = 64;
const MM_PER_INCH: f64 = 25.4;

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// Decides what `G90` and `G91` do to the feeds.
    pub firmware: Firmware,
    /// Each tool's feed letter, where it is known.
    pub feed_axes: Vec<Option<u8>>,
    /// As the G-code counts it, in millimetres.
    pub position: DVec3,
    /// What `G92` has renamed: adding it to `position` gives machine coordinates.
    pub shift: DVec3,
    /// Which of X, Y and Z the G-code has given a place since they were last homed.
    pub placed: [bool; 3],
    /// In the order of [`FEED_LETTERS`].
    pub feeds_mm: [f64; FEED_LETTERS.len()],
    pub speed_mm_per_s: f64,
    pub relative: bool,
    /// As `M82` and `M83` left it. See [`State::feeds_are_relative`].
    pub relative_feed: bool,
    pub inches: bool,
    /// Feeds are in cubic millimetres.
    pub volumetric: bool,
    pub tool: usize,
    /// The target of each hot end that was ever set.
    pub hotends_c: BTreeMap<usize, f64>,
    pub bed_c: f64,
    /// Each fan's duty, from 0 to 255.
    pub fans: BTreeMap<Fan, f64>,
    pub speed_percent: f64,
    pub flow_percent: BTreeMap<usize, f64>,
    pub cold_extrusion_allowed: bool,
    /// The threshold that `M302 S` set.
    pub min_extrude_temp_c: Option<f64>,
}

/// What a line does, beyond changing the state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    None,
    Move(Motion),
    /// An arc without centre or radius.
    BadArc,
    /// The machine comes to rest and stays so for this many seconds, as far as the G-code tells.
    Rest(f64),
    Home,
    ToolChange,
    /// `G10` (true) or `G11`.
    FirmwareRetract(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Motion {
    /// In machine coordinates.
    pub from: DVec3,
    pub to: DVec3,
    /// What the active tool is fed.
    pub feed_mm: f64,
    arc: Option<Arc>,
}

impl Motion {
    /// The straight pieces of the move, each with its share of the feed.
    pub fn pieces(&self) -> impl Iterator<Item = Motion> + '_ {
        let count = self.arc.map_or(1, |arc| arc.pieces(self.from));
        let mut from = self.from;
        (1..=count).map(move |piece| {
            let on_arc = self.arc.filter(|_| piece < count);
            let to = on_arc.map_or(self.to, |arc| arc.point(self.from, self.to, piece as f64 / count as f64));
            Motion { from: std::mem::replace(&mut from, to), to, feed_mm: self.feed_mm / count as f64, arc: None }
        })
    }
}

impl State {
    pub fn new(firmware: Firmware) -> Self {
        Self {
            firmware,
            feed_axes: Vec::new(),
            position: DVec3::ZERO,
            shift: DVec3::ZERO,
            placed: [false; 3],
            feeds_mm: [0.0; FEED_LETTERS.len()],
            speed_mm_per_s: 25.0,
            relative: false,
            relative_feed: false,
            inches: false,
            volumetric: false,
            tool: 0,
            hotends_c: BTreeMap::new(),
            bed_c: 0.0,
            fans: BTreeMap::new(),
            speed_percent: 100.0,
            flow_percent: BTreeMap::new(),
            cold_extrusion_allowed: false,
            min_extrude_temp_c: None,
        }
    }

    pub fn dialect(&self) -> &'static Dialect {
        Dialect::of(self.firmware)
    }

    pub fn feeds_are_relative(&self) -> bool {
        self.relative_feed || (self.relative && self.dialect().feed_mode == FeedMode::Overridden)
    }

    /// Whether a word with this letter gives a distance, and not a position.
    pub fn is_relative(&self, letter: u8) -> bool {
        if MOTION_FEED_LETTERS.contains(&letter) { self.relative } else { self.feeds_are_relative() }
    }

    /// The duty of the fan that blows hardest.
    pub fn fan_duty(&self) -> f64 {
        self.fans.values().copied().fold(0.0, f64::max)
    }

    pub fn apply(&mut self, line: &Line) -> Effect {
        match line.code {
            Code::G(number) => self.apply_g(number, line),
            Code::M(number) => self.apply_m(number, line),
            Code::T(tool) if usize::from(tool) < MOST_TOOLS => {
                self.tool = tool.into();
                Effect::ToolChange
            }
            Code::Other => {
                self.fans.extend(Fan::set_by(line));
                Effect::None
            }
            _ => Effect::None,
        }
    }

    fn apply_g(&mut self, number: u16, line: &Line) -> Effect {
        match number {
            0..=3 => return self.travel(number, line),
            4 => return Effect::Rest(line.get(b'S').or(line.get(b'P').map(|ms| ms / 1000.0)).unwrap_or(0.0).max(0.0)),
            // With a tool number, RepRapFirmware's G10 sets that tool's temperature or offset.
            10 if line.has(b'P') || line.has(b'L') => {
                if let (Some(tool @ ..MOST_TOOLS), Some(target_c)) = (line.index(b'P'), line.get(b'S')) {
                    self.hotends_c.insert(tool, target_c);
                }
            }
            10 | 11 => return Effect::FirmwareRetract(number == 10),
            20 | 21 => self.inches = number == 20,
            28 => return self.home(line),
            29 => return Effect::Rest(0.0),
            90 | 91 => {
                self.relative = number == 91;
                if self.dialect().feed_mode == FeedMode::Set {
                    self.relative_feed = self.relative;
                }
            }
            92 => self.rename(line),
            _ => {}
        }
        Effect::None
    }

    fn apply_m(&mut self, number: u16, line: &Line) -> Effect {
        let value = line.get(b'S');
        let tool = line.index(b'T').unwrap_or(self.tool).min(MOST_TOOLS);
        match (number, value.or(line.get(b'R'))) {
            (109, Some(target_c)) if self.dialect().m109_heats_bed => self.bed_c = target_c,
            (82 | 83, _) => self.relative_feed = number == 83,
            (104 | 109, Some(target_c)) => _ = self.hotends_c.insert(tool, target_c),
            (140 | 190, Some(target_c)) => self.bed_c = target_c,
            (106 | 107, _) => self.fans.extend(Fan::set_by(line)),
            (200, _) => self.volumetric = value.or(line.get(b'D')).map_or(self.volumetric, |on| on > 0.0),
            (220, _) => self.speed_percent = value.unwrap_or(self.speed_percent).max(1.0),
            (221, Some(percent)) => _ = self.flow_percent.insert(tool, percent),
            (302, _) => {
                self.min_extrude_temp_c = value.or(self.min_extrude_temp_c);
                let allowed = line.get(b'P').map(|on| on != 0.0).or(value.map(|least_c| least_c == 0.0));
                self.cold_extrusion_allowed = allowed.unwrap_or(self.cold_extrusion_allowed);
            }
            _ => {}
        }
        if matches!(number, 0 | 1 | 109 | 116 | 190 | 400 | 600 | 601) { Effect::Rest(0.0) } else { Effect::None }
    }

    pub fn mm_per_unit(&self) -> f64 {
        if self.inches { MM_PER_INCH } else { 1.0 }
    }

    fn travel(&mut self, number: u16, line: &Line) -> Effect {
        let unit = self.mm_per_unit();
        if let Some(rate) = line.get(b'F').filter(|rate| *rate > 0.0) {
            self.speed_mm_per_s = rate * unit / 60.0;
        }
        let from = self.position;
        let mut to = from;
        for (axis, letter) in [b'X', b'Y', b'Z'].into_iter().enumerate() {
            if let Some(value) = line.get(letter) {
                to[axis] = value * unit + if self.relative { from[axis] } else { 0.0 };
                self.placed[axis] |= !self.relative;
            }
        }
        self.position = to;
        let (start, end) = (from + self.shift, to + self.shift);
        let curved = number >= 2;
        let arc = if curved { Arc::new(line, start.truncate(), end.truncate(), number == 2, unit) } else { None };
        if curved && arc.is_none() {
            self.position = from;
            return Effect::BadArc;
        }
        let feed_mm = self.feed(line, curved);
        if from == to && feed_mm == 0.0 && !curved {
            return Effect::None;
        }
        Effect::Move(Motion { from: start, to: end, feed_mm, arc })
    }

    /// Advances every feed axis on the line, and returns what the active tool gets.
    fn feed(&mut self, line: &Line, curved: bool) -> f64 {
        let unit = self.mm_per_unit();
        let own = self.feed_axes.get(self.tool);
        let mut fed_mm = 0.0;
        // On an arc, I, J and K give the centre.
        for (axis, letter) in FEED_LETTERS.into_iter().enumerate().take(if curved { 1 } else { usize::MAX }) {
            if let Some(value) = line.get(letter) {
                let (relative, position) = (self.is_relative(letter), &mut self.feeds_mm[axis]);
                let step = value * unit - if relative { 0.0 } else { *position };
                *position = if relative { *position + step } else { value * unit };
                if letter == b'E' || own.map_or(matches!(letter, b'I' | b'J'), |own| *own == Some(letter)) {
                    fed_mm += step;
                }
            }
        }
        fed_mm
    }

    fn home(&mut self, line: &Line) -> Effect {
        let named = [b'X', b'Y', b'Z'].map(|letter| line.has(letter));
        for axis in (0..3).filter(|axis| named[*axis] || named == [false; 3]) {
            (self.position[axis], self.shift[axis], self.placed[axis]) = (0.0, 0.0, false);
        }
        Effect::Home
    }

    fn rename(&mut self, line: &Line) {
        let unit = self.mm_per_unit();
        for (axis, letter) in [b'X', b'Y', b'Z'].into_iter().enumerate() {
            if let Some(value) = line.get(letter) {
                // Before any move, G92 states where the head is; later it moves the origin.
                if self.placed[axis] {
                    self.shift[axis] += self.position[axis] - value * unit;
                }
                (self.position[axis], self.placed[axis]) = (value * unit, true);
            }
        }
        for (letter, position) in FEED_LETTERS.into_iter().zip(&mut self.feeds_mm) {
            *position = line.get(letter).map_or(*position, |value| value * unit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(firmware: Firmware, text: &str) -> State {
        let mut state = State::new(firmware);
        text.split('|').for_each(|line| _ = state.apply(&Line::parse(line)));
        state
    }

    #[test]
    fn firmwares_differ_on_what_g90_and_g91_do_to_the_feed() {
        let relative = |firmware, text| after(firmware, text).feeds_are_relative();
        assert!(!relative(Firmware::Marlin2, "M83|G90") && relative(Firmware::Marlin1, "M83|G90"));
        assert!(!relative(Firmware::Marlin2, "G91|M82") && relative(Firmware::Klipper, "G91|M82"));
        assert!(relative(Firmware::Marlin2, "G91") && !relative(Firmware::RepRap, "G91"));
    }

    #[test]
    fn a_motion_axis_follows_g90_and_g91_and_not_m83() {
        let fed_mm = |letter: char, modes: &str| {
            let state = after(Firmware::Marlin2, &format!("{modes}|G1 {letter}2|G1 {letter}2"));
            state.feeds_mm.iter().sum::<f64>()
        };
        for letter in "ABCUVW".chars() {
            assert_eq!((fed_mm(letter, "G90|M83"), fed_mm(letter, "G91|M82")), (2.0, 4.0), "{letter}");
        }
        assert_eq!((fed_mm('E', "G90|M83"), fed_mm('I', "G90|M83"), fed_mm('E', "G91|M82")), (4.0, 4.0, 2.0));
    }

    #[test]
    fn g92_renames_without_moving() {
        let state = after(Firmware::Marlin2, "G1 X10 E4|G92 X0 E0|G1 X5 E1");
        assert_eq!((state.position.x, state.position.x + state.shift.x, state.feeds_mm[0]), (5.0, 15.0, 1.0));
    }

    #[test]
    fn an_arc_is_the_same_by_centre_and_by_radius() {
        for (text, length_mm, top_mm) in
            [("G2 X20 I10", 31.416, 10.0), ("G2 X10 Y10 R10", 15.708, 10.0), ("G2 X10 Y10 R-10", 47.124, 20.0)]
        {
            let Effect::Move(motion) = State::new(Firmware::Marlin2).apply(&Line::parse(text)) else { panic!() };
            let length: f64 = motion.pieces().map(|piece| piece.from.distance(piece.to)).sum();
            let top = motion.pieces().map(|piece| piece.to.y).fold(0.0, f64::max);
            assert!((length - length_mm).abs() < 0.02 && (top - top_mm).abs() < 0.01, "{text}: {length} {top}");
        }
    }
}
