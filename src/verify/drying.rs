//! Finds paste that is covered before it has had its time to dry.

use super::tally::{Tallied, Tally};
use super::{dose, is_within, stands};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, MoveKind, Program, Role};
use crate::geometry::Rect;
use crate::plan::{LaidBead, WetBeads};
use crate::progress::{Cancelled, Progress};
use crate::settings::Machine;

/// The job's clock is an estimate.
const SLACK_S: f64 = 0.5;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{tool} covers paste {early_s:.0} s before its `drying_s` is over")]
pub struct CoveredWet {
    pub tool: String,
    pub early_s: f64,
}

impl Diagnostic for CoveredWet {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "wet")
    }
}

/// A pause counts for nothing, since the user may end it at once.
pub fn check(program: &Program, machine: &Machine, progress: &Progress) -> Result<Vec<Tallied<CoveredWet>>, Cancelled> {
    let _span = tracing::debug_span!("drying").entered();
    if machine.tools.iter().all(|tool| tool.material.drying_s == 0.0) {
        return Ok(Vec::new());
    }
    let bed = Rect::from(machine.build_volume());
    let (mut wet, mut tally) = (WetBeads::default(), Tally::new());
    let laid: Vec<&Move> =
        program.moves.iter().filter(|step| stands(step) && !step.is_copy && is_within(bed, step)).collect();
    // A stroke cannot wait for itself, as where it climbs back over its own start.
    let goes_on =
        |a: &&Move, b: &&Move| b.kind == MoveKind::Bead && (a.end, a.layer, a.tool) == (b.start, b.layer, b.tool);
    for stroke in laid.chunk_by(goes_on) {
        progress.check()?;
        let Some(tool) = machine.tools.get(usize::from(stroke[0].tool)) else { continue };
        let bead = |step: &Move| LaidBead {
            tips: [step.start.as_dvec3(), step.end.as_dvec3()],
            width_mm: dose::width_mm(step, tool),
            height_mm: step.height_mm.into(),
        };
        // Traces and contacts are meant to join each other wet.
        for &step in stroke.iter().filter(|step| !matches!(step.role, Role::Trace | Role::Contact)) {
            let early_s = wet.wait_s([bead(step)], step.time_s.into());
            if early_s > SLACK_S {
                tally.add(step.into(), CoveredWet { tool: machine.name_tool(step.tool.into()), early_s });
            }
        }
        if tool.material.drying_s > 0.0 {
            stroke.iter().for_each(|step| wet.add(bead(step), f64::from(step.time_s) + tool.material.drying_s));
        }
    }
    Ok(tally.into_vec())
}
