//! How a head that stopped in the part finds its place again, without homing Z.
//!
//! A firmware that kept its power still knows the height. Otherwise the height is stated, and what is known of it holds
//! for one tool at one place of a levelled bed. So the head goes back above that place, with that tool and with the
//! mesh in use, before the height gets its final name.

use glam::DVec2;

use super::park::{HeadParking, LIFT_MM};
use super::script::Script;
use super::tracker::MachineTracker;
use crate::gcode::State;
use crate::host::ResumePoint;

/// `M114` has two decimals.
const SAME_HEIGHT_MM: f64 = 0.011;

/// Where an interrupted job left the machine.
#[derive(Clone, Copy, Debug)]
pub struct StoppedHead {
    pub z_mm: f64,
    pub at: DVec2,
    pub tool: usize,
    /// The firmware still has the job's coordinates.
    pub is_kept: bool,
}

impl StoppedHead {
    pub fn new(point: &ResumePoint, wanted: &State, found: &State) -> Self {
        Self {
            z_mm: point.z_mm,
            at: point.xy_mm.unwrap_or(wanted.position.truncate()),
            tool: point.tool.unwrap_or(wanted.tool),
            // The user may have corrected the height.
            is_kept: point.z_is_reported && (found.position.z - point.z_mm).abs() < SAME_HEIGHT_MM,
        }
    }
}

impl HeadParking<'_> {
    /// Shuts off the flow, gives back the job's settings, and lets Z move from where it is.
    pub fn begin_recovery(&self, wanted: &MachineTracker, head: &StoppedHead) -> Script {
        let mut script = Script(self.analysis.header.stop_flow.clone());
        script.add_lines("G21\nG90");
        script.0.extend(wanted.settings().filter(|_| !head.is_kept).map(str::to_owned));
        script.0.extend(mesh_off(wanted, head));
        let lost_z_mm = (!head.is_kept).then_some(head.z_mm);
        script.0.extend(wanted.state.dialect().recovery.unlock_z.map(|unlock| unlock(lost_z_mm)));
        script.add(format!("G92 Z{:.3}", head.z_mm));
        script
    }

    pub fn free_head(&self, wanted: &MachineTracker, head: &StoppedHead) -> Script {
        let (mut script, to) = (self.begin_recovery(wanted, head), &wanted.state);
        let recovery = to.dialect().recovery;
        script.add_if(to.bed_c > 0.0, format!("M140 S{}", to.bed_c));
        // A cold nozzle is stuck in the part.
        self.wait_for_heat(&mut script, &State { tool: head.tool, ..to.clone() });
        let clear_mm = self.below_ceiling(head.z_mm.max(wanted.top_mm) + LIFT_MM).max(head.z_mm);
        script.go_to_z(clear_mm);
        script.add("G28 X Y");
        if !head.is_kept {
            // Homing may have raised Z, and on some builds has switched the mesh on.
            script.0.extend(mesh_off(wanted, head));
            script.go_to_z(clear_mm);
            if wanted.selects_tools || head.tool > 0 {
                script.add_lines(&(recovery.select_in_place)(head.tool));
            }
        }
        if let Some(at) = self.analysis.corner.filter(|_| to.shift.truncate() != DVec2::ZERO) {
            script.go_to_xy(at + to.shift.truncate());
            script.add(format!("G92 X{:.3} Y{:.3}", at.x, at.y));
        }
        if !head.is_kept {
            if let Some(command) = &wanted.levelling {
                script.go_to_xy(head.at);
                script.add(command);
            }
            script.add(format!("G92 Z{clear_mm:.3}"));
        } else if recovery.levelling.is_some_and(|levelling| levelling.ends_at_homing) {
            script.0.extend(wanted.levelling.clone());
        }
        script.add_if(wanted.selects_tools || head.tool != to.tool, format!("T{}", to.tool));
        script.add_if(to.bed_c > 0.0, format!("M190 S{}", to.bed_c));
        script
    }
}

/// A height is stated with the mesh off, since a firmware that has lost its place would apply it at the wrong one.
fn mesh_off(wanted: &MachineTracker, head: &StoppedHead) -> Option<String> {
    let levelling = wanted.state.dialect().recovery.levelling?;
    (wanted.levelling.is_some() && !head.is_kept).then(|| levelling.off.into())
}
