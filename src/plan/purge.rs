//! Where primed and purged material goes: into the tool's bucket, or onto fresh lines on the bed. A tip never comes
//! back down where it has left some.

use glam::DVec2;

use super::moves::MoveBuilder;
use super::purge_lines::{PurgeBead, PurgeField};
use super::{Action, PlanError, PlanFinding};
use crate::geometry::Rect;
use crate::settings::{Machine, heap_height_mm};
use crate::slice::{Mix, Role};

/// The air under a travel that crosses purge lines.
const OVER_LINES_MM: f64 = 0.5;
/// After a purge the tip goes on this far along the line, dry, which wipes it.
const WIPE_MM: f64 = 2.0;

/// What a job has left on the bed beside its parts.
#[derive(Clone)]
pub(super) struct Purged {
    field: PurgeField,
    /// The height at which a travel clears every line.
    pub clear_mm: f64,
    /// What each tool has let fall from the air.
    dropped_mm3: Vec<f64>,
}

impl Purged {
    pub fn new(machine: &Machine) -> Self {
        Self { field: PurgeField::new(machine), clear_mm: 0.0, dropped_mm3: vec![0.0; machine.tools.len()] }
    }
}

impl MoveBuilder<'_> {
    /// Pushes material out away from the job, wipes, and rises clear again.
    pub fn prime(&mut self, volume_mm3: f64) {
        self.purge(volume_mm3, Role::Prime);
    }

    pub fn purge(&mut self, volume_mm3: f64, role: Role) {
        let left_mm3 = self.purge_safely(volume_mm3, role);
        if left_mm3 > 0.0 {
            self.purge_in_air(left_mm3, role);
        }
    }

    /// For a prime that is not worth a string of material dangling from the tip.
    pub(super) fn prime_if_there_is_room(&mut self, volume_mm3: f64) -> bool {
        self.purge_safely(volume_mm3, Role::Prime) == 0.0
    }

    /// Returns the volume that there was no place for.
    fn purge_safely(&mut self, volume_mm3: f64, role: Role) -> f64 {
        let head = &self.tool().head;
        if volume_mm3 <= 0.0 || head.process.cures() {
            return 0.0;
        }
        let volume_mm3 = if head.process.lays_paste() { volume_mm3.max(head.least_stroke_mm3()) } else { volume_mm3 };
        match head.bucket_at() {
            Some(bucket) => {
                self.purge_into(bucket, volume_mm3, role);
                0.0
            }
            None => self.purge_onto_lines(volume_mm3, role),
        }
    }

    fn purge_into(&mut self, bucket: DVec2, volume_mm3: f64, role: Role) {
        let head = &self.tool().head;
        let reach = Rect::from(self.machine.reach(head));
        let wipe_end = (bucket + head.dump_wipe_mm).max(reach.min).min(reach.max);
        self.cross_to(bucket);
        if self.is_clear_of_job([bucket, wipe_end].into_iter().collect(), head.dump_height_mm) {
            self.move_z(head.dump_height_mm);
        }
        self.begin_purge(role);
        self.flow().push_out(self, volume_mm3);
        self.end_purge(wipe_end);
    }

    fn purge_onto_lines(&mut self, mut volume_mm3: f64, role: Role) -> f64 {
        let (machine, tool, head) = (self.machine, self.moment.tool, &self.tool().head);
        let bead = PurgeBead::of(head);
        while volume_mm3 > 0.0 {
            let mut field = std::mem::take(&mut self.purged.field);
            let is_clear = |tile: Rect| self.is_clear_of_job(tile, bead.height_mm);
            let line = field.take(machine, tool, self.station(head), bead.length_mm(volume_mm3), WIPE_MM, is_clear);
            self.purged.field = field;
            let Some(line) = line else { break };
            let laid_mm3 = if line.is_whole { volume_mm3 } else { bead.volume_mm3(line.length_mm) };
            volume_mm3 -= laid_mm3;

            self.purged.clear_mm = self.purged.clear_mm.max(bead.height_mm + OVER_LINES_MM);
            self.cross_to(line.points[0]);
            let z_mm = (bead.height_mm + head.standoff_mm).max(machine.reach(head).min.z);
            self.move_z(z_mm);
            self.size(bead.width_mm as f32, bead.height_mm as f32);
            self.begin_purge(role);
            let points: Vec<_> = line.points[1..].iter().map(|at| at.extend(z_mm)).collect();
            self.flow().push_along(self, &points, laid_mm3 / line.length_mm);
            self.end_purge(line.wipe_end);
        }
        volume_mm3
    }

    /// The last resort. It is refused once the heap under the tip could reach it.
    fn purge_in_air(&mut self, volume_mm3: f64, role: Role) {
        let (tool, station) = (self.moment.tool, self.station(&self.tool().head));
        self.cross_to(station);
        let (dropped_mm3, at) = (self.purged.dropped_mm3[tool as usize] + volume_mm3, station.extend(self.clear_z()));
        self.purged.dropped_mm3[tool as usize] = dropped_mm3;
        if heap_height_mm(dropped_mm3) >= at.z {
            let refusal = PlanError::NoRoomToPurge { tool: self.machine.name_tool(tool), volume_mm3: dropped_mm3, at };
            return self.actions.push(Action::Refused(refusal.into()));
        }
        self.actions.push(Action::Warning(PlanFinding::PrimesInAir { tool }));
        self.begin_purge(role);
        self.flow().push_out(self, volume_mm3);
        self.end_purge(station);
    }

    fn begin_purge(&mut self, role: Role) {
        self.label(role);
        self.design(Mix::ANY);
        self.restart();
    }

    fn end_purge(&mut self, wipe_end: DVec2) {
        self.retract(self.tool().head.retract_mm);
        if let Some(at) = self.at {
            self.move_to(wipe_end.extend(at.z), 0.0, self.travel_mm_per_s);
        }
        self.move_z(self.clear_z());
    }
}
