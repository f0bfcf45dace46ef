//! Sweeps the tip, its holder and the idle tools through the material laid by then.

use glam::DVec3;

use super::inserts::{self, Insert};
use super::tally::{Spot, Tallied, Tally};
use super::{covered_area, is_laid, is_within, stands};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, MoveKind, Program};
use crate::geometry::{HeightMap, Intrusion};
use crate::progress::{Cancelled, Progress};
use crate::settings::{GRAZE_MM, Limb, Machine};

const CELL_MM: f64 = 0.1;
const HIGHEST_WASTE_MM: f64 = 2.0;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{limb} hits the job at {at:.2}, {depth_mm:.2} mm deep")]
pub struct Hit {
    pub limb: String,
    /// The limb is no part of the tool that is at work.
    pub is_idle: bool,
    pub at: DVec3,
    pub depth_mm: f64,
}

impl Diagnostic for Hit {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, if self.is_idle { "idle-hit" } else { "hit" })
    }
}

pub fn check(
    program: &Program,
    machine: &Machine,
    inserts: &[Insert],
    progress: &Progress,
) -> Result<Vec<Tallied<Hit>>, Cancelled> {
    let _span = tracing::debug_span!("hits").entered();
    // Waste stays on the bed like any bead. One that a script lays higher up is a string that falls, or a wipe.
    let stays =
        |step: &Move| stands(step) || is_laid(step) && f64::from(step.start.z.max(step.end.z)) < HIGHEST_WASTE_MM;
    let Some(area) = covered_area(program, machine, inserts, stays) else { return Ok(Vec::new()) };
    let limbs: Vec<Vec<Limb>> = (0..machine.tools.len()).map(|tool| machine.limbs(tool as u32)).collect();
    let is_obstacle = |step: &&Move| stays(step) && is_within(area, step);
    let mut tally = Tally::new();
    // A flat job never comes below its own top, and so never needs the map.
    let (mut height_map, mut mapped, mut top_mm) = (None, 0, f64::NEG_INFINITY);
    for (index, step) in program.moves.iter().enumerate() {
        let (mut from, mut to) = (step.start.as_dvec3(), step.end.as_dvec3());
        let tool = usize::from(step.tool);
        let inserted =
            inserts.iter().filter(|insert| insert.from_move == index).flat_map(|insert| insert.top.as_flattened());
        top_mm = inserted.map(|at| at.z).fold(top_mm, f64::max);
        if let Some(tool) = machine.tools.get(tool).filter(|_| matches!(step.kind, MoveKind::Drop | MoveKind::Cure)) {
            (from.z, to.z) = (from.z + tool.head.standoff_mm, to.z + tool.head.standoff_mm);
        }
        let is_low = |limb: &&Limb| !step.is_copy && from.z.min(to.z) + limb.from_tip_mm.z < top_mm - GRAZE_MM;
        for limb in limbs.get(tool).into_iter().flatten().filter(is_low) {
            progress.check()?;
            let height_map = height_map.get_or_insert_with(|| HeightMap::new(area, CELL_MM));
            inserts::raise(height_map, inserts, mapped..index);
            for laid in program.moves[std::mem::replace(&mut mapped, index)..index].iter().filter(is_obstacle) {
                height_map.raise_along(laid.start.as_dvec3(), laid.end.as_dvec3());
            }
            let Some(Intrusion { depth_mm, at }) =
                height_map.intrusion(limb.cone, from + limb.from_tip_mm, to + limb.from_tip_mm, GRAZE_MM)
            else {
                continue;
            };
            let (is_idle, limb) = (limb.tool != Some(tool as u32), limb.name(machine, tool as u32));
            tally.add(Spot { at, ..step.into() }, Hit { limb, is_idle, at, depth_mm });
        }
        if is_obstacle(&step) {
            top_mm = top_mm.max(step.start.z.max(step.end.z).into());
        }
    }
    Ok(tally.into_vec())
}
