//! Lets paste dry before it is covered: what does not cover it goes first, and the head waits, parked, for the rest.

use super::heat::Heating;
use super::moves::MoveBuilder;
use super::order::PlannedPath;
use super::speeds::Speeds;
use super::wet::{LaidBead, WetBeads};
use super::{Action, OrderedPass};
use crate::settings::{Machine, PrintSettings, Tool};
use crate::slice::{IslandForm, Point, Role};

/// Paste may spread this much beyond its bead's width.
const SPREAD_MM: f64 = 0.1;
/// A host can pause or cancel only between two dwells.
const LONGEST_DWELL_S: f64 = 10.0;
/// Firmware releases its motors after a minute or two.
const HELD_FROM_S: f64 = 50.0;
/// Islands whose heights differ by less do not rest on each other.
const SAME_HEIGHT_MM: f64 = 1e-6;

fn beads<'a>(tool: &Tool, path: &'a PlannedPath) -> impl Iterator<Item = LaidBead> + use<'a> {
    let (lays_drops, head) = (tool.head.process.lays_drops(), &tool.head);
    let (pitch_mm, drop_mm3) = (head.drop_pitch_mm, head.drop_volume_mm3);
    let points = &path.stroke().points;
    let bead = move |(index, to): (usize, &Point)| {
        let (from, height_mm) = (if lays_drops { to } else { &points[index.max(1) - 1] }, f64::from(to.height_mm));
        let width_mm = if lays_drops { pitch_mm.max((drop_mm3 / height_mm).sqrt()) } else { to.width_mm.into() };
        LaidBead { tips: [from, to].map(|end| end.in_bed(path.z_mm)), width_mm: width_mm + SPREAD_MM, height_mm }
    };
    points.iter().enumerate().skip(usize::from(!lays_drops)).map(bead)
}

impl WetBeads {
    /// Notes a path that has just been laid.
    pub(super) fn add_path(&mut self, tool: &Tool, path: &PlannedPath, now_s: f64) {
        if tool.material.drying_s > 0.0 && path.role != Role::Cure {
            beads(tool, path).for_each(|bead| self.add(bead, now_s + tool.material.drying_s));
        }
    }

    /// Traces and contacts join each other wet, and so never wait.
    pub(super) fn wait_before_s(&mut self, tool: &Tool, path: &PlannedPath, now_s: f64) -> f64 {
        if path.form == IslandForm::Sunk || path.role == Role::Cure {
            0.0
        } else {
            self.wait_s(beads(tool, path), now_s)
        }
    }
}

/// In each tool's turn, puts the paths that would cover wet paste after those that would not.
pub(super) fn defer_covers(machine: &Machine, settings_table: &[PrintSettings], passes: &mut [OrderedPass]) {
    let tool_of = |path: &PlannedPath| &machine.tools[settings_table[path.settings_id].tool as usize];
    if passes.iter().flat_map(|pass| &pass.paths).all(|path| tool_of(path).material.drying_s == 0.0) {
        return;
    }
    let (mut wet, mut clock_s) = (WetBeads::default(), 0.0);
    for pass in passes {
        let is_first_layer = pass.layer == 0;
        for turn in pass.paths.chunk_by_mut(|a, b| std::ptr::eq(tool_of(a), tool_of(b)) && a.form == b.form) {
            let tool = tool_of(&turn[0]);
            let mut lay = |path: &PlannedPath, may_wait: bool| {
                let wait_s = wet.wait_before_s(tool, path, clock_s);
                let is_laid = wait_s == 0.0 || may_wait;
                if is_laid {
                    let settings = &settings_table[path.settings_id];
                    clock_s += wait_s + Speeds { machine, settings, is_first_layer, cooling: 1.0 }.time_s(path);
                    wet.add_path(tool, path, clock_s);
                }
                is_laid
            };
            // Only flat strokes may be laid in any order.
            let keeps_order = turn[0].form != IslandForm::Flat;
            let (mut first, mut later) = (Vec::new(), Vec::<PlannedPath>::new());
            for path in turn.iter() {
                let rests_on = |other: &PlannedPath| {
                    other.object == path.object
                        && (path.z_mm > other.z_mm + SAME_HEIGHT_MM || path.role == Role::Ironing)
                };
                let goes_first = !later.iter().any(rests_on) && lay(path, keeps_order);
                if goes_first { &mut first } else { &mut later }.push(path.clone());
            }
            later.iter().for_each(|path| _ = lay(path, true));
            first.append(&mut later);
            turn.swap_with_slice(&mut first);
        }
    }
}

impl MoveBuilder<'_> {
    /// Waits, parked, until a time of the builder's clock. Hot nozzles cool meanwhile, if there is time to warm them again.
    pub(super) fn let_dry(&mut self, until_s: f64, heating: &mut Heating) {
        self.park();
        let seconds = (until_s - self.clock_s).ceil();
        if seconds <= 0.0 {
            return;
        }
        let holds_motors = seconds >= HELD_FROM_S;
        self.actions.push(Action::Drying { seconds });
        self.actions.extend(holds_motors.then_some(Action::HoldMotors(true)));
        let warming_s = heating.rest(seconds, &mut self.actions).map(f64::ceil);
        self.dwell_long(seconds - warming_s.unwrap_or(0.0));
        if let Some(warming_s) = warming_s {
            heating.wake(&mut self.actions);
            self.dwell_long(warming_s);
            heating.wait(self.moment.tool, &mut self.actions);
        }
        self.actions.extend(holds_motors.then_some(Action::HoldMotors(false)));
    }

    fn dwell_long(&mut self, mut seconds: f64) {
        while seconds > 0.0 {
            self.dwell(seconds.min(LONGEST_DWELL_S));
            seconds -= LONGEST_DWELL_S;
        }
    }
}
