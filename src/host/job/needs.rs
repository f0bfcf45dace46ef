//! What a job asks of a printer, to be compared with what its firmware reports.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use crate::gcode::{
    BorrowedSteps, Code, Dialect, Effect, Line, MOST_TOOLS, MOTION_FEED_LETTERS, Motion, Note, SharedSteps, State,
    feed_letter,
};
use crate::geometry::Bounds;
use crate::host::Sensor;
use crate::project::Document;
use crate::settings::{Firmware, OffsetOwner};

/// The line of the job that first shows a need. What a design needs has none yet.
pub type FirstLine = Option<usize>;

#[derive(Clone, Debug)]
pub struct JobNeeds {
    pub tools: BTreeMap<usize, FirstLine>,
    /// The job defines mixes, which `T` then selects in place of tools.
    pub stores_mixes: bool,
    /// Of the motion axes beyond X, Y and Z.
    pub axes: BTreeMap<char, FirstLine>,
    pub arcs: Option<FirstLine>,
    /// The pause commands after which more is laid.
    pub pauses: BTreeMap<String, FirstLine>,
    pub heat: BTreeMap<Sensor, HeatNeed>,
    /// A tool that counts on steps of its own, with the `M92` that would override them.
    pub own_steps: Option<(usize, BorrowedSteps)>,
    /// Where it lays material, and where it goes at all. An axis whose place is never known stays empty.
    laid: Bounds,
    visited: Bounds,
    /// The job changes the firmware's limits or its origin, so those that were reported do not hold.
    moves_limits: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeatNeed {
    /// The highest.
    pub target_c: f64,
    pub line: FirstLine,
    /// The command names this heater, and does not mean whichever is active.
    pub is_named: bool,
}

impl Default for JobNeeds {
    fn default() -> Self {
        let (tools, axes, pauses, heat) = Default::default();
        Self {
            tools,
            stores_mixes: false,
            axes,
            arcs: None,
            pauses,
            heat,
            own_steps: None,
            laid: Bounds::EMPTY,
            visited: Bounds::EMPTY,
            moves_limits: false,
        }
    }
}

impl JobNeeds {
    /// What must lie within the travel. Many files end with a move beyond it, and count on the firmware to cut that
    /// short. So only a job that lays nothing is judged by its other moves.
    pub fn extent(&self) -> Option<Bounds> {
        let extent = if self.laid.min.cmple(self.laid.max).any() { self.laid } else { self.visited };
        (!self.moves_limits && extent.min.cmple(extent.max).any()).then_some(extent)
    }

    /// Adds what the layers of a design will need, before they are sliced. `tools` are those that print it.
    pub fn add_design(&mut self, document: &Document, tools: &BTreeSet<u32>) {
        let machine = &document.machine;
        for (number, tool) in (0..).zip(&machine.tools).filter(|(number, _)| tools.contains(number)) {
            self.tools.entry(number as usize).or_default();
            if let Some(letter) = feed_letter(&tool.head).filter(|letter| MOTION_FEED_LETTERS.contains(letter)) {
                self.axes.entry(letter.into()).or_default();
            }
            let target_c = tool.material.nozzle_temp_c.max(tool.material.first_layer_temp());
            for heater in tool.head.heaters_in_use() {
                self.add_heat(Sensor::Hotend(*heater as usize), HeatNeed { target_c, line: None, is_named: false });
            }
        }
        self.arcs = self.arcs.or(machine.printer.arcs.then_some(None));
        let has_components = document.printed_circuit().is_some_and(|circuit| !circuit.components.is_empty());
        if has_components || document.events.iter().any(|event| event.pause) {
            let script = Some(machine.printer.pause_script.0.trim()).filter(|script| !script.is_empty());
            let script = script.or(Dialect::of_machine(machine).pausing.usual).unwrap_or_default();
            self.pauses.extend(script.lines().filter_map(|text| Some((pause_word(&Line::parse(text))?, None))));
        }
        // Where the slicer applies the offsets, a place on the bed is not the one that the firmware is sent.
        if machine.printer.offset_owner == OffsetOwner::Firmware {
            let parts = document.parts.iter().filter(|part| part.is_printed()).map(|part| part.bounds());
            let all = parts.fold(Bounds::EMPTY, Bounds::union);
            self.laid = self.laid.union(Bounds { min: all.min.with_z(all.min.z.max(0.0)), ..all });
        }
    }

    fn add_heat(&mut self, sensor: Sensor, need: HeatNeed) {
        if need.target_c > self.heat.get(&sensor).map_or(0.0, |known| known.target_c) {
            self.heat.insert(sensor, need);
        }
    }
}

/// The word of a command that pauses some firmware. With `P`, `M226` waits for a pin, and `M0` for a time.
fn pause_word(line: &Line) -> Option<String> {
    let pauses = Firmware::all().any(|firmware| Dialect::of(firmware).pausing.is_command(line));
    (pauses && !line.has(b'P')).then(|| line.command().split(' ').next().unwrap_or_default().to_uppercase())
}

/// Gathers a job's needs from its lines.
#[derive(Default)]
pub(super) struct NeedsReader {
    pub needs: JobNeeds,
    steps: SharedSteps,
    /// Those since material was last laid.
    last_pauses: BTreeMap<String, FirstLine>,
    is_flowing: bool,
    /// `G92` has named the axis's place before it was known, so the firmware's coordinates are unknown.
    is_renamed: [bool; 3],
    was_placed: [bool; 3],
}

impl NeedsReader {
    pub fn take_note(&mut self, note: Note, state: &State) {
        match note {
            Note::Flow(is_on) => self.is_flowing = is_on,
            Note::Drop(_) | Note::Expose(..) => self.lay(self.known(state.position + state.shift, state.placed)),
            _ => {}
        }
    }

    /// `state` is as the line leaves it.
    pub fn take_command(&mut self, number: usize, line: &Line, effect: &Effect, state: &State) {
        if matches!(line.code, Code::G(0..=3)) {
            self.take_axes(number, line, state);
        }
        let needs = &mut self.needs;
        match (line.code, effect) {
            (_, Effect::Move(motion)) => self.take_move(number, line, motion, state),
            (_, Effect::ToolChange) => {
                needs.tools.entry(state.tool).or_insert(Some(number));
                self.steps.select_tool();
            }
            (_, Effect::Home) => self.is_renamed = [0, 1, 2].map(|axis| self.is_renamed[axis] && state.placed[axis]),
            (Code::G(92), _) => {
                (0..3).for_each(|axis| self.is_renamed[axis] |= state.placed[axis] && !self.was_placed[axis]);
            }
            (Code::G(10), _) if line.has(b'L') => needs.moves_limits = true,
            (Code::G(54..=59) | Code::M(206 | 208 | 211 | 428 | 564 | 605), _) => needs.moves_limits = true,
            (Code::G(10), _) if line.has(b'P') => self.take_heat(number, line, line.index(b'P'), state),
            (Code::M(104 | 109 | 140 | 190), _) => self.take_heat(number, line, line.index(b'T'), state),
            (Code::M(92), _) if line.has(b'E') => self.steps.set(line, number, state.tool),
            (Code::M(164), _) => needs.stores_mixes = true,
            (Code::M(_) | Code::Other, _) => {
                pause_word(line).into_iter().for_each(|word| _ = self.last_pauses.entry(word).or_insert(Some(number)));
            }
            _ => {}
        }
        self.was_placed = state.placed;
    }

    fn take_heat(&mut self, number: usize, line: &Line, named: Option<usize>, state: &State) {
        let (sensor, is_named) = match line.code {
            Code::M(140 | 190) => (Sensor::Bed, true),
            _ => (Sensor::Hotend(named.unwrap_or(state.tool).min(MOST_TOOLS)), named.is_some()),
        };
        let target_c = line.get(b'S').or(line.get(b'R')).unwrap_or(0.0);
        self.needs.add_heat(sensor, HeatNeed { target_c, line: Some(number), is_named });
    }

    fn take_axes(&mut self, number: usize, line: &Line, state: &State) {
        // Beside E, these letters may be the shares of a mix.
        let is_axis = |letter: &u8| line.has(*letter) && (!line.has(b'E') || state.feed_axes.contains(&Some(*letter)));
        for letter in MOTION_FEED_LETTERS.into_iter().filter(is_axis) {
            self.needs.axes.entry(letter.into()).or_insert(Some(number));
        }
    }

    fn take_move(&mut self, number: usize, line: &Line, motion: &Motion, state: &State) {
        if matches!(line.code, Code::G(2 | 3)) {
            self.needs.arcs.get_or_insert(Some(number));
        }
        let end = self.known(motion.to, state.placed);
        self.needs.visited = self.needs.visited.union(end);
        if motion.feed_mm > 0.0 || self.is_flowing {
            // A bead's start is known only if the move itself did not place the head.
            self.lay(end.union(self.known(motion.from, self.was_placed)));
        }
        if motion.feed_mm > 0.0 && line.has(b'E') {
            let borrowed = self.steps.feed(state.tool).map(|steps| (state.tool, steps));
            self.needs.own_steps = self.needs.own_steps.or(borrowed);
        }
    }

    /// A place, empty along the axes on which the firmware's coordinate is not known.
    fn known(&self, at: DVec3, placed: [bool; 3]) -> Bounds {
        let is_known = glam::BVec3::from_array([0, 1, 2].map(|axis| placed[axis] && !self.is_renamed[axis]));
        Bounds {
            min: DVec3::select(is_known, at, DVec3::INFINITY),
            max: DVec3::select(is_known, at, DVec3::NEG_INFINITY),
        }
    }

    fn lay(&mut self, place: Bounds) {
        self.needs.laid = self.needs.laid.union(place);
        while let Some((word, line)) = self.last_pauses.pop_first() {
            self.needs.pauses.entry(word).or_insert(line);
        }
    }
}
