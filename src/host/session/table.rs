//! How a resin printer's table leaves a job and comes back to it.

use super::park::{HOP_MM, HeadParking, LIFT_MM, ParkAndResume};
use super::recover::StoppedHead;
use super::script::Script;
use super::tracker::MachineTracker;

/// Places are written with three decimals.
const SAME_PLACE_MM: f64 = 1e-3;
/// A table goes back into the resin slowly, and the resin then has to come to rest.
const TABLE_MM_PER_S: f64 = 1.0;
const VAT_MM_PER_S: f64 = 10.0;
const TABLE_SETTLE: &str = "G4 P2000";

/// A table knows of its job and its machine what a head does.
pub struct TableParking<'a>(pub HeadParking<'a>);

impl ParkAndResume for TableParking<'_> {
    /// The table stays where it is.
    fn park(&self, _: &MachineTracker) -> Script {
        Script::of(&["M400"])
    }

    /// Brings a resin printer's vat and table back to where a pause found them.
    fn resume(&self, now: &mut MachineTracker, wanted: &MachineTracker) -> Script {
        let (mut script, from, to) = (Script::default(), &now.state, &wanted.state);
        let has_moved = |axis: &usize| to.placed[*axis] && (from.position - to.position)[*axis].abs() > SAME_PLACE_MM;
        let go = |axis: usize, to_mm: f64| format!("G1 {}{to_mm:.3} F{}", ["X", "Y", "Z"][axis], 60.0 * TABLE_MM_PER_S);
        script.own_modes(from);
        if to.placed[2] && (0..3).any(|axis| has_moved(&axis)) {
            script.add(go(2, self.0.below_ceiling(to.position.z + HOP_MM).max(from.position.z)));
            script.0.extend((0..2).filter(has_moved).chain([2]).map(|axis| go(axis, to.position[axis])));
            script.add(TABLE_SETTLE);
        }
        script.restore_modes(to);
        script
    }

    /// Peels the part off the vat's floor, and homes a vat that slides. Homing Z would crush the part.
    fn recover(&self, wanted: &MachineTracker, head: &StoppedHead) -> Script {
        let (mut script, to) = (self.0.begin_recovery(wanted, head), &wanted.state);
        let clear_mm = self.0.below_ceiling(head.z_mm.max(to.position.z + LIFT_MM));
        script.add(format!("G1 Z{clear_mm:.3} F{}", 60.0 * TABLE_MM_PER_S));
        for (axis, letter) in ["X", "Y"].into_iter().enumerate().filter(|(axis, _)| to.placed[*axis]) {
            script.add(format!("G28 {letter}"));
            script.add(format!("G1 {letter}{:.3} F{}", to.position[axis], 60.0 * VAT_MM_PER_S));
        }
        script
    }

    /// What a resin job has not yet sent of its own ending. A table that was never homed stays where it is.
    fn cancel(&self, now: &MachineTracker, _heaters: Vec<usize>, sent_line: usize) -> Script {
        let commands =
            self.0.analysis.ending.iter().flatten().filter(|(line, _)| now.state.placed[2] && *line > sent_line);
        Script(commands.map(|(_, command)| command.clone()).collect())
    }

    /// Each starts with a lift.
    fn layers_find_their_place(&self) -> bool {
        true
    }
}
