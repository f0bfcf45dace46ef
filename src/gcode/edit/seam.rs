//! The text of a splice. Moves are written anew in one set of modes, and wherever the lines do not follow each other
//! in their file, the machine is brought to the state that the next one expects.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_4;

use glam::{DVec2, DVec3};

use super::Source;
use super::findings::EditFinding;
use super::source::{Entry, lays};
use super::splice::Span;
use crate::finding::Finding;
use crate::gcode::read::FeedModeReader;
use crate::gcode::write::number;
use crate::gcode::{Code, Effect, FEED_LETTERS, Line, MOST_TOOLS, MoveKind, Note, Role, State};
use crate::geometry::Rect;

/// Where Marlin's guard against cold extrusion sets in, as it comes.
const USUAL_COLDEST_C: f64 = 170.0;
/// Over the highest bead, on the way to another place, and before a change of tool.
const HOP_MM: f64 = 0.5;
const CHANGE_LIFT_MM: f64 = 5.0;
const Z_SPEED_MM_PER_S: f64 = 10.0;
/// A smaller rise of temperature is not waited for.
const AWAITED_RISE_C: f64 = 5.0;
const SAME_PLACE_MM: f64 = 0.0015;
const FEED_DECIMALS: u32 = 7;
/// Speeds that differ by less need no new F word.
const SAME_SPEED_MM_PER_S: f64 = 1e-4;
/// Less is what rounding leaves after a restart.
const LEAST_RETRACTION_MM: f64 = 1e-4;
/// A smaller feed would be written as 0.
const LEAST_FEED_MM: f64 = 5e-8;
/// Retractions that differ by less need no feed between them.
const SAME_RETRACTION_MM: f64 = 1e-6;
/// A span that ends this near the end of its move ends there.
const AT_END_MM: f64 = 1e-9;

/// What the files have shown of one tool so far.
#[derive(Clone, Copy, Default)]
struct Habit {
    letter: Option<u8>,
    retracted_mm: f64,
    /// The shortest retraction that was undone.
    retraction_mm: Option<f64>,
    retraction_mm_per_s: Option<f64>,
    /// Where the head stood when the tool was last selected.
    changed_at: Option<DVec2>,
}

pub struct Output<'a> {
    pub text: String,
    sources: &'a [&'a Source],
    /// A file never comes back, so it may set the heaters of idle tools too.
    is_by_height: bool,
    diameters_mm: Vec<f64>,
    /// As the text so far leaves the machine.
    state: State,
    habits: Vec<Habit>,
    /// The file and the number of the last line that was written whole.
    last: Option<(usize, usize)>,
    notes: [Option<String>; 4],
    top_mm: f64,
    travel_mm_per_s: f64,
    bare_changes: usize,
    /// What each file's purge lines cover.
    purge_lines: Vec<Vec<Rect>>,
}

fn word(letter: u8, value: f64, decimals: u32) -> String {
    let mut text = vec![b' ', letter];
    number::push_scaled(&mut text, number::scaled(value, decimals), decimals);
    String::from_utf8_lossy(&text).into_owned()
}

/// Progress and object labels count for their own file alone.
fn is_outdated(entry: &Entry) -> bool {
    let comment = entry.text.trim_start_matches([';', ' ']);
    matches!(entry.code, Code::M(73 | 486))
        || comment.starts_with("EXCLUDE_OBJECT")
        || comment.starts_with("object ")
        || comment.starts_with("M486 ")
}

impl<'a> Output<'a> {
    pub fn new(sources: &'a [&'a Source], is_by_height: bool) -> Self {
        let mut diameters_mm: Vec<f64> = Vec::new();
        for source in sources {
            diameters_mm.extend(source.program.header.diameters_mm.iter().skip(diameters_mm.len()));
        }
        Self {
            text: format!("; spliced by Inlay {}\n", env!("CARGO_PKG_VERSION")),
            sources,
            is_by_height,
            diameters_mm,
            state: FeedModeReader::state(&sources[0].program.header),
            habits: vec![Habit::default(); MOST_TOOLS],
            last: None,
            notes: Default::default(),
            top_mm: 0.0,
            travel_mm_per_s: 50.0,
            bare_changes: 0,
            purge_lines: vec![Vec::new(); sources.len()],
        }
    }

    /// Every line goes through here, so that the state is what the text says.
    fn put(&mut self, text: &str) {
        self.text.extend([text, "\n"]);
        let line = Line::parse(text);
        let effect = self.state.apply(&line);
        let at = self.at();
        let habit = &mut self.habits[self.state.tool];
        match effect {
            Effect::Move(motion) if motion.feed_mm != 0.0 => {
                let curved = matches!(line.code, Code::G(2 | 3));
                habit.letter = FEED_LETTERS.into_iter().find(|&letter| line.has(letter) && (!curved || letter == b'E'));
                if motion.from == motion.to && motion.feed_mm < 0.0 {
                    habit.retraction_mm_per_s = Some(self.state.speed_mm_per_s);
                } else if motion.feed_mm > 0.0 && habit.retracted_mm > LEAST_RETRACTION_MM {
                    habit.retraction_mm = Some(habit.retracted_mm.min(habit.retraction_mm.unwrap_or(f64::INFINITY)));
                }
                habit.retracted_mm = (habit.retracted_mm - motion.feed_mm).max(0.0);
            }
            Effect::ToolChange if self.state.placed[0] => habit.changed_at = Some(at.truncate()),
            _ => {}
        }
    }

    fn at(&self) -> DVec3 {
        self.state.position + self.state.shift
    }

    fn state_modes(&mut self, relative: bool, relative_feed: bool, inches: bool) {
        if inches != self.state.inches {
            self.put(if inches { "G20" } else { "G21" });
        }
        self.put(if relative { "G91" } else { "G90" });
        self.put(if relative_feed { "M83" } else { "M82" });
    }

    pub fn start<'e>(&mut self, script: impl Iterator<Item = Entry<'e>>) {
        let mut relative_feed = false;
        for entry in script {
            if !is_outdated(&entry) {
                self.put(entry.text);
            }
            relative_feed = entry.setting.state.relative_feed;
            self.notes = entry.setting.notes.map(|note| note.map(str::to_owned));
        }
        self.last = Some((0, self.sources[0].body.start - 1));
        if !self.diameters_mm.is_empty() {
            let list: Vec<String> = self.diameters_mm.iter().map(f64::to_string).collect();
            self.put(&format!("; filament_diameter = {}", list.join(",")));
        }
        self.state_modes(false, relative_feed, false);
    }

    /// `script` opens with the body's last line.
    pub fn end<'e>(&mut self, file: usize, script: impl Iterator<Item = Entry<'e>>) {
        let script: Vec<Entry> = script.collect();
        let (state, after) = (&script[0].setting.state, &script[script.len() - 1].setting.state);
        if self.last != Some((file, script[0].number)) {
            self.leave(file, state);
        }
        for (heater, temp_c) in self.state.hotends_c.clone() {
            if temp_c > 0.0 && after.hotends_c.get(&heater) != Some(&0.0) {
                self.heat(heater, 0.0, false);
            }
        }
        if self.state.bed_c > 0.0 && !script.iter().any(|entry| entry.code == Code::M(140)) {
            self.put("M140 S0");
        }
        self.state_modes(state.relative, state.relative_feed, state.inches);
        let letter = self.habits[state.tool].letter.unwrap_or(b'E');
        if let Some(axis) = FEED_LETTERS.iter().position(|&each| each == letter).filter(|_| !state.is_relative(letter))
        {
            self.put(&format!("G92{}", word(letter, state.feeds_mm[axis] / state.mm_per_unit(), FEED_DECIMALS)));
        }
        // The settings that close a file describe that file alone.
        let is_setting = |entry: &Entry| entry.code == Code::Blank && entry.text.contains(" =");
        for entry in script[1..].iter().filter(|entry| !is_outdated(entry) && !is_setting(entry)) {
            self.put(entry.text);
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        let bare = (self.bare_changes > 0).then_some(EditFinding::BareChanges { count: self.bare_changes });
        let shared = self.purge_lines.iter().enumerate().find_map(|(file, lines)| {
            let earlier = || self.purge_lines[..file].iter().flatten();
            lines.iter().find(|line| earlier().any(|other| other.meets(**line)))
        });
        Finding::list(bare.into_iter().chain(shared.map(|line| EditFinding::SharedPurgeLine { at: line.center() })))
    }

    pub fn begin_layer(&mut self, z_mm: f64) {
        self.put(&format!(";LAYER_CHANGE\n;Z:{}", &word(b'Z', z_mm, 3)[2..]));
    }

    /// Whether a line comes next in the file that was written last.
    pub fn follows(&self, file: usize, entry: &Entry) -> bool {
        self.last == Some((file, entry.number - 1))
    }

    /// Lines that lay nothing.
    pub fn copy(&mut self, file: usize, lines: &[Entry]) {
        // The entry of a change already has the new tool, so there is no tool to go back to.
        match lines.first().filter(|first| !self.follows(file, first)) {
            Some(first) if matches!(first.code, Code::T(_)) => self.rise(CHANGE_LIFT_MM),
            Some(first) => self.leave(file, &first.setting.state),
            None => {}
        }
        lines.iter().for_each(|entry| self.copy_line(file, entry));
    }

    fn copy_line(&mut self, file: usize, entry: &Entry) {
        self.last = Some((file, entry.number));
        let purged = entry.moves.iter().filter(|step| step.kind == MoveKind::Bead && step.role == Role::Prime);
        self.purge_lines[file].extend(purged.map(|bead| {
            let centre_line: Rect = [bead.start, bead.end].map(|end| end.truncate().as_dvec2()).into_iter().collect();
            centre_line.grown(f64::from(bead.width_mm) / 4.0)
        }));
        let line = Line::parse(entry.text);
        match (entry.code, entry.note) {
            _ if is_outdated(entry) => {}
            (Code::G(number @ 0..=3), _) => self.copy_move(file, entry, &line, number),
            (Code::G(92), _) => {
                for letter in FEED_LETTERS {
                    if line.has(letter) && !self.state.is_relative(letter) {
                        self.put(&format!("G92 {}0", char::from(letter)));
                    }
                }
            }
            (Code::G(20 | 21 | 90 | 91) | Code::M(82 | 83 | 200), _) | (_, Some(Note::Layer(_) | Note::Z(_))) => {}
            (Code::M(204), _) | (_, Some(Note::Role(_) | Note::Width(_) | Note::Height(_))) => {
                self.restate_notes(entry)
            }
            (Code::Blank, _) if entry.text.contains(" = ") => {}
            _ => self.put(entry.text),
        }
    }

    /// A move to where the file stood already is kept too, since the head may have come from elsewhere.
    fn copy_move(&mut self, file: usize, entry: &Entry, line: &Line, number: u16) {
        let (from, fed_mm) = entry.motion.map_or((entry.to, 0.0), |motion| (motion.from, motion.feed_mm));
        if fed_mm == 0.0 && from != entry.to && from.z == entry.to.z {
            self.travel_mm_per_s = entry.speed_mm_per_s;
        }
        let scale = self.feed_scale(file, entry);
        let [before_mm, after_mm] = entry.retracted_mm.map(|mm| mm * scale);
        if fed_mm > 0.0 {
            self.settle(file, &entry.setting.state);
            if from != entry.to {
                self.feed_to(before_mm, entry.speed_mm_per_s);
            }
        }
        // Feeds bring the ledger to where the file has it, whatever another file left in it.
        let owed_mm = self.habits[self.state.tool].retracted_mm - after_mm;
        let feed_mm = match fed_mm {
            0.0 => 0.0,
            ..0.0 => owed_mm.min(0.0),
            _ => owed_mm.max(0.0) + (fed_mm * scale - before_mm).max(0.0),
        };
        let mut words = String::new();
        for axis in (0..3).filter(|&axis| line.has(b"XYZ"[axis])) {
            words += &word(b"XYZ"[axis], entry.to[axis] - self.state.shift[axis], 4);
        }
        for letter in b"IJR".iter().copied().filter(|_| number >= 2) {
            words.extend(line.get(letter).map(|value| word(letter, value * entry.setting.state.mm_per_unit(), 4)));
        }
        let letter = FEED_LETTERS.into_iter().find(|&letter| line.has(letter) && (number < 2 || letter == b'E'));
        self.go(number, words, letter, feed_mm, entry.speed_mm_per_s);
    }

    fn go(&mut self, number: u16, mut words: String, letter: Option<u8>, feed_mm: f64, speed_mm_per_s: f64) {
        let letter = letter.or(self.habits[self.state.tool].letter).unwrap_or(b'E');
        if let Some(axis) =
            FEED_LETTERS.iter().position(|&each| each == letter).filter(|_| feed_mm.abs() > LEAST_FEED_MM)
        {
            let from_mm = if self.state.is_relative(letter) { 0.0 } else { self.state.feeds_mm[axis] };
            words += &word(letter, from_mm + feed_mm, FEED_DECIMALS);
        }
        if !words.is_empty() {
            let is_new_speed = (speed_mm_per_s - self.state.speed_mm_per_s).abs() > SAME_SPEED_MM_PER_S;
            let speed = if is_new_speed { word(b'F', speed_mm_per_s * 60.0, 3) } else { String::new() };
            self.put(&format!("G{number}{words}{speed}"));
        }
    }

    /// From a file's feeds to the output's, whose filament may be stated otherwise.
    fn feed_scale(&self, file: usize, entry: &Entry) -> f64 {
        let (header, state) = (&self.sources[file].program.header, &entry.setting.state);
        let ours_mm = self.diameters_mm.get(state.tool).or(self.diameters_mm.last());
        let ours_mm2 = ours_mm.map_or(header.feed_area_mm2(state.tool), |diameter_mm| FRAC_PI_4 * diameter_mm.powi(2));
        let theirs_mm2 = if header.diameters_mm.is_empty() { ours_mm2 } else { header.feed_area_mm2(state.tool) };
        let area = |is_volume: bool, area_mm2: f64| if is_volume { 1.0 } else { area_mm2 };
        area(state.volumetric, theirs_mm2) / area(self.state.volumetric, ours_mm2)
    }

    /// Retracts or restarts in place.
    fn feed_to(&mut self, retracted_mm: f64, fallback_mm_per_s: f64) {
        let habit = self.habits[self.state.tool];
        if (habit.retracted_mm - retracted_mm).abs() > SAME_RETRACTION_MM {
            let speed_mm_per_s = habit.retraction_mm_per_s.unwrap_or(fallback_mm_per_s);
            self.go(1, String::new(), None, habit.retracted_mm - retracted_mm, speed_mm_per_s);
        }
    }

    fn move_z(&mut self, z_mm: f64) {
        self.go(1, word(b'Z', z_mm - self.state.shift.z, 4), None, 0.0, Z_SPEED_MM_PER_S);
    }

    fn place_words(&self, to: DVec2) -> String {
        word(b'X', to.x - self.state.shift.x, 4) + &*word(b'Y', to.y - self.state.shift.y, 4)
    }

    /// Retracts, and goes at least so far above the highest bead.
    fn rise(&mut self, lift_mm: f64) {
        let habit = self.habits[self.state.tool];
        self.feed_to(habit.retracted_mm.max(habit.retraction_mm.unwrap_or(0.0)), Z_SPEED_MM_PER_S);
        if self.at().z < self.top_mm + lift_mm || !self.state.placed[2] {
            self.move_z(self.top_mm + lift_mm);
        }
    }

    /// Gets off the job, and takes on a file's tool and heat.
    fn leave(&mut self, file: usize, wanted: &State) {
        self.rise(if wanted.tool == self.state.tool { HOP_MM } else { CHANGE_LIFT_MM });
        if wanted.tool != self.state.tool {
            if let Some(place) = self.habits[wanted.tool].changed_at {
                self.go(1, self.place_words(place), None, 0.0, self.travel_mm_per_s);
            }
            self.put("M400");
            self.put(&format!("T{}", wanted.tool));
            // The position is unknown after a change.
            self.state.placed = [false; 3];
            self.rise(CHANGE_LIFT_MM);
            self.bare_changes += 1;
        }
        if self.is_by_height {
            let changed = |(heater, temp_c): &(usize, f64)| self.state.hotends_c.get(heater) != Some(temp_c);
            let needed = self.sources[file].heaters(wanted.tool);
            let idle: BTreeMap<usize, f64> = wanted
                .hotends_c
                .clone()
                .into_iter()
                .filter(|each| changed(each) && !needed.contains(&each.0))
                .collect();
            idle.into_iter().for_each(|(heater, temp_c)| self.heat(heater, temp_c, false));
        }
        self.settle(file, wanted);
    }

    fn heat(&mut self, heater: usize, temp_c: f64, wait: bool) {
        let is_only = heater == 0 && self.state.tool == 0 && self.state.hotends_c.len() <= 1;
        let tool = if is_only { String::new() } else { format!(" T{heater}") };
        self.put(&format!("M{}{tool}{}", if wait { 109 } else { 104 }, word(b'S', temp_c, 1)));
    }

    /// Sets whatever a file's next feed counts on, and another file has changed.
    fn settle(&mut self, file: usize, wanted: &State) {
        for heater in self.sources[file].heaters(wanted.tool) {
            let now_c = self.state.hotends_c.get(&heater).copied().unwrap_or(0.0);
            if let Some(&temp_c) = wanted.hotends_c.get(&heater).filter(|&&temp_c| temp_c != now_c && temp_c > 0.0) {
                self.heat(heater, temp_c, temp_c > now_c + AWAITED_RISE_C);
            }
        }
        // A bed that changed with every region would never settle.
        if wanted.bed_c != self.state.bed_c && wanted.bed_c > 0.0 && (self.is_by_height || file == 0) {
            self.put(&format!("M140{}", word(b'S', wanted.bed_c, 1)));
        }
        for fan in self.state.fans.keys().chain(wanted.fans.keys()).cloned().collect::<Vec<_>>() {
            let duty = |state: &State| state.fans.get(&fan).copied().unwrap_or(0.0);
            if duty(wanted) != duty(&self.state) {
                self.put(&fan.command(duty(wanted)));
            }
        }
        if wanted.speed_percent != self.state.speed_percent {
            self.put(&format!("M220{}", word(b'S', wanted.speed_percent, 1)));
        }
        let flow = |state: &State| state.flow_percent.get(&state.tool).copied().unwrap_or(100.0);
        if flow(wanted) != flow(&self.state) {
            self.put(&format!("M221{}", word(b'S', flow(wanted), 1)));
        }
        if wanted.cold_extrusion_allowed != self.state.cold_extrusion_allowed {
            // A file that uses S may be for a firmware that knows no P.
            let least_c = wanted.min_extrude_temp_c.or(self.state.min_extrude_temp_c.map(|_| USUAL_COLDEST_C));
            self.put(&match least_c.filter(|&least_c| (least_c == 0.0) == wanted.cold_extrusion_allowed) {
                Some(least_c) => format!("M302{}", word(b'S', least_c, 1)),
                None => format!("M302 P{}", u8::from(wanted.cold_extrusion_allowed)),
            });
        }
    }

    fn restate_notes(&mut self, entry: &Entry) {
        for (slot, wanted) in entry.setting.notes.into_iter().enumerate() {
            if self.notes[slot].as_deref() != wanted {
                self.notes[slot] = wanted.map(str::to_owned);
                let unstated = [Some(";TYPE:Unnamed"), Some(";WIDTH:0"), Some(";HEIGHT:0"), None][slot];
                wanted.or(unstated).into_iter().for_each(|note| self.put(note));
            }
        }
    }

    /// Brings the head to where a bead starts, as its file would have it there.
    fn approach(&mut self, file: usize, entry: &Entry, to: DVec3) {
        let is_there = self.at().truncate().distance(to.truncate()) < SAME_PLACE_MM;
        if !is_there || self.state.tool != entry.setting.state.tool {
            self.leave(file, &entry.setting.state);
            if to.z > self.at().z {
                self.move_z(to.z);
            }
            self.go(1, self.place_words(to.truncate()), None, 0.0, self.travel_mm_per_s);
        }
        if (self.at().z - to.z).abs() > SAME_PLACE_MM {
            self.move_z(to.z);
        }
        self.restate_notes(entry);
    }

    pub fn lay(&mut self, file: usize, entry: &Entry) {
        if let Some(motion) = entry.motion {
            self.approach(file, entry, motion.from);
        }
        self.copy_line(file, entry);
        self.top_mm = entry
            .moves
            .iter()
            .filter(|step| lays(step))
            .fold(self.top_mm, |top_mm, step| top_mm.max(step.end.z.into()));
    }

    pub fn lay_spans(&mut self, file: usize, entry: &Entry, spans: &[Span]) {
        let Some(motion) = entry.motion else { return };
        let laid_mm = (motion.feed_mm - entry.retracted_mm[0]) * self.feed_scale(file, entry);
        for span in spans {
            self.approach(file, entry, span.from);
            self.settle(file, &entry.setting.state);
            self.feed_to(0.0, entry.speed_mm_per_s);
            let rise =
                if span.from.z == span.to.z { String::new() } else { word(b'Z', span.to.z - self.state.shift.z, 4) };
            self.go(1, self.place_words(span.to.truncate()) + &*rise, None, laid_mm * span.share, entry.speed_mm_per_s);
            self.top_mm = self.top_mm.max(span.to.z);
        }
        self.last = spans.last().filter(|span| span.to.distance(motion.to) < AT_END_MM).map(|_| (file, entry.number));
    }
}
