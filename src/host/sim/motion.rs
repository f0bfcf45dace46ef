//! How the virtual printer moves: feeds, homing, tool changes and levelling, and the height that the carriage is really at.

use glam::{DVec2, DVec3};

use super::commands::MOST_TOOLS;
use super::heater::Heater;
use super::printer::{Block, Continuation, Marlin};
use crate::gcode::{Effect, Line, Motion};

const MIN_EXTRUDE_C: f64 = 170.0;
const LONGEST_FEED_MM: f64 = 200.0;
const HOMING_S: f64 = 9.0;
const PROBING_S: f64 = 60.0;
const TOOL_CHANGE_S: f64 = 0.9;
/// How the bed of a printer with a probe rises along X and Y.
const BED_SLOPE: DVec2 = DVec2::new(0.002, 0.001);
/// The probe keeps this far from the bed's edges.
const PROBE_MARGIN_MM: f64 = 10.0;
const USUAL_BED_MM: f64 = 300.0;
/// Where probing leaves the nozzle, and where a probe that never triggers does.
const PROBED_Z_MM: f64 = 6.0;
const LOWEST_PROBE_Z_MM: f64 = -1.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Mesh {
    pub is_probed: bool,
    /// `M500` has saved it, so it outlasts a reset.
    pub is_stored: bool,
    pub is_on: bool,
}

/// What a firmware's own pause goes back to.
#[derive(Clone, Copy, Debug)]
pub struct Parked {
    pub at: DVec3,
    pub target_c: f64,
    pub line_number: i64,
}

impl Marlin {
    pub(super) fn travel(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        if self.is_stopped {
            return None;
        }
        let effect = self.state.apply(line);
        if effect == Effect::BadArc {
            self.say("Error:G2/G3 bad parameters");
        }
        let Effect::Move(mut motion) = effect else { return None };
        if let Some((least, most)) = self.build.travel_mm {
            let offset = self.offset(self.state.tool);
            motion.to = motion.to.max(least + offset).min(most + offset);
            self.state.position = motion.to - self.state.shift;
        }
        if let Some(refusal) = self.feed_refusal(line, motion.feed_mm) {
            self.say(refusal);
            motion.feed_mm = 0.0;
        }
        self.plan(&motion);
        // What the carriage is above the height that the firmware takes it to have.
        let surplus_mm = self.carriage_z_mm + self.offset(self.state.tool).z - self.levelled_z_mm(motion.from);
        self.lay(&motion, surplus_mm);
        self.carriage_z_mm += self.levelled_z_mm(motion.to) - self.levelled_z_mm(motion.from);
        Some((Block::PlannerRoom, Continuation::Acknowledge))
    }

    /// The firmware steers the tip that it believes in. Material comes out of the real one.
    fn lay(&mut self, motion: &Motion, surplus_mm: f64) {
        let tool = self.state.tool;
        let Some(tip_mm) = self.build.tips_mm.get(tool).filter(|_| motion.feed_mm > 0.0) else { return };
        let miss_mm = tip_mm - self.offset(tool);
        let words = |at: DVec3| {
            let above_bed_mm = self.levelled_z_mm(at) + surplus_mm - self.bed_z_mm(at.truncate());
            format!("X{:.4} Y{:.4} Z{:.4}", at.x + miss_mm.x, at.y + miss_mm.y, above_bed_mm + miss_mm.z)
        };
        let bead =
            |piece: Motion| format!("T{tool}\nG0 {}\nG1 {} E{:.7}", words(piece.from), words(piece.to), piece.feed_mm);
        let beads: Vec<String> = motion.pieces().filter(|piece| piece.from != piece.to).map(bead).collect();
        self.laid.extend(beads);
    }

    /// Why the firmware would skip a move's feed. It guards only E.
    pub(super) fn feed_refusal(&self, line: &Line, feed_mm: f64) -> Option<&'static str> {
        if feed_mm == 0.0 || !line.has(b'E') {
            return None;
        }
        let hot = |heater: &Heater| heater.actual_c >= self.min_extrude_c();
        let ready = match self.build.tools.get(self.state.tool) {
            // Which heaters another machine's tool uses is not known, so any will do.
            _ if self.build.grows && !self.state.hotends_c.contains_key(&self.state.tool) => {
                self.hotends.iter().any(hot)
            }
            Some(heaters) => {
                !heaters.is_empty() && heaters.iter().all(|heater| self.hotends.get(*heater).is_some_and(hot))
            }
            None => false,
        };
        let flow = self.state.flow_percent.get(&self.state.tool).map_or(1.0, |percent| percent / 100.0);
        match ready || self.state.cold_extrusion_allowed {
            false => Some(self.manner().cold_feed),
            true => self.manner().long_feed.filter(|_| feed_mm.abs() * flow > LONGEST_FEED_MM),
        }
    }

    pub(super) fn min_extrude_c(&self) -> f64 {
        self.state.min_extrude_temp_c.unwrap_or(MIN_EXTRUDE_C)
    }

    fn plan(&mut self, motion: &Motion) {
        if self.planner.is_empty() {
            self.estimator.stop();
            self.rested_at = motion.from - self.state.shift;
        }
        let speed = self.state.speed_mm_per_s * self.state.speed_percent / 100.0;
        let mut before_s = self.estimator.total_s();
        for piece in motion.pieces() {
            self.estimator.push(piece.to - piece.from, piece.feed_mm, speed, None);
            let after_s = self.estimator.total_s();
            self.planner.push_back(self.standstill_s() + (after_s - before_s).max(0.0));
            before_s = after_s;
        }
    }

    /// It homes with the first tool, and with the mesh off.
    pub(super) fn home(&mut self, line: &Line) -> Option<(Block, Continuation)> {
        self.switch_mesh(false);
        let tool = std::mem::take(&mut self.state.tool);
        self.report_tool();
        self.state.tool = tool;
        if self.is_endstop_broken {
            self.suffer(self.manner().homing_failure);
            return None;
        }
        self.state.apply(line);
        let named = [b'X', b'Y', b'Z'].map(|letter| line.has(letter));
        for axis in (0..3).filter(|axis| named[*axis] || named == [false; 3]) {
            (self.homed[axis], self.state.position[axis]) = (true, self.offset(tool)[axis]);
            if axis == 2 {
                self.carriage_z_mm = 0.0;
            }
        }
        self.rest(HOMING_S, Continuation::ReportHomed)
    }

    pub(super) fn offset(&self, tool: usize) -> DVec3 {
        self.build.offsets_mm.get(tool).copied().unwrap_or_default()
    }

    pub(super) fn change_tool(&mut self, tool: usize, line: &Line) -> Option<(Block, Continuation)> {
        self.grow_to(tool);
        if tool >= if self.build.mixing { MOST_TOOLS } else { self.build.tools.len() } {
            self.say(format_args!("echo:T{tool} Invalid extruder"));
            return None;
        }
        if self.build.mixing {
            return None;
        }
        let old = std::mem::replace(&mut self.state.tool, tool);
        let moves = self.homed == [true; 3] && line.get(b'S') != Some(1.0) && old != tool;
        let change = self.offset(tool) - self.offset(old);
        if moves {
            // It renames the position, and moves back with the mesh in use.
            let at = self.state.position + self.state.shift;
            self.carriage_z_mm += self.levelled_z_mm(at) - self.levelled_z_mm(at + change);
        } else {
            self.state.position += change;
        }
        self.rest(if moves { TOOL_CHANGE_S } else { 0.0 }, Continuation::ReportTool)
    }

    pub(super) fn present_place(&self) -> Parked {
        let target_c = self.hotends.first().map_or(0.0, Heater::target_c);
        Parked { at: self.state.position, target_c, line_number: self.intake.last_number }
    }

    /// A move of the firmware's own, which takes no time.
    pub(super) fn go_to(&mut self, to: DVec3) {
        let from = std::mem::replace(&mut self.state.position, to);
        self.carriage_z_mm += self.levelled_z_mm(to + self.state.shift) - self.levelled_z_mm(from + self.state.shift);
    }

    fn bed_z_mm(&self, at: DVec2) -> f64 {
        if self.build.has_probe { BED_SLOPE.dot(at) } else { 0.0 }
    }

    /// The corners of the mesh, beyond which it is flat.
    fn probed_area(&self) -> (DVec2, DVec2) {
        let (least, most) = self.build.travel_mm.unwrap_or((DVec3::ZERO, DVec3::splat(USUAL_BED_MM)));
        (least.truncate() + PROBE_MARGIN_MM, most.truncate() - PROBE_MARGIN_MM)
    }

    pub(super) fn levelled_z_mm(&self, at: DVec3) -> f64 {
        let (least, most) = self.probed_area();
        at.z + if self.mesh.is_on { self.bed_z_mm(at.truncate().max(least).min(most)) } else { 0.0 }
    }

    /// Nothing moves, so the height gets another name. Returns whether it has changed anything.
    fn switch_mesh(&mut self, is_on: bool) -> bool {
        let at = self.state.position + self.state.shift;
        let before_mm = self.levelled_z_mm(at);
        let was_on = std::mem::replace(&mut self.mesh.is_on, is_on && self.mesh.is_probed);
        self.state.position.z += before_mm - self.levelled_z_mm(at);
        was_on != self.mesh.is_on
    }

    /// `G29`. A printer without a probe has a flat bed, and takes it in silence.
    pub(super) fn probe(&mut self) -> Option<(Block, Continuation)> {
        let (first, last) = self.probed_area();
        self.switch_mesh(false);
        if self.is_probe_broken {
            self.go_to(first.extend(LOWEST_PROBE_Z_MM));
            self.act("notification Probing Failed");
            self.suffer(self.manner().probe_failure);
        } else if self.build.has_probe {
            self.mesh.is_probed = true;
            self.switch_mesh(true);
            self.go_to(last.extend(PROBED_Z_MM));
        } else {
            return None;
        }
        self.rest(PROBING_S, Continuation::ReportPosition)
    }

    /// `M420`.
    pub(super) fn set_levelling(&mut self, line: &Line) {
        let wanted = line.get(b'S').map(|on| on != 0.0);
        if wanted == Some(true) && !self.mesh.is_probed {
            self.say("echo:Invalid mesh.\nError:Failed to enable Bed Leveling");
        }
        let has_changed = wanted.is_some_and(|is_on| self.switch_mesh(is_on));
        self.say(if self.mesh.is_on { "echo:Bed Leveling ON" } else { "echo:Bed Leveling OFF" });
        if has_changed {
            self.print_position();
        }
    }
}
