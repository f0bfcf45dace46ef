//! Checks that a hand can put each component in: nothing is in its way, and it stays under the nozzle afterwards.

use glam::DVec3;
use rayon::prelude::*;

use super::inserts;
use crate::circuit::{Circuit, Component, Pose, Rules, WayIn};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, Program, Role};
use crate::geometry::{Bounds, path};
use crate::settings::{GRAZE_MM, Machine};

const SAMPLE_MM: f64 = 0.3;
/// No bead of a part is longer. The bound keeps a wild line quick.
const MOST_SAMPLES: usize = 4000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum AccessFault {
    #[error("{component} cannot be put in {when}: the part is in its way at {at:.2}")]
    Blocked { component: String, when: &'static str, at: DVec3, line: usize },
    #[error("{component} stands {by_mm:.2} mm above the nozzle when the print goes on")]
    Proud { component: String, by_mm: f64, at: DVec3, line: usize },
}

impl Diagnostic for AccessFault {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "insert")
    }

    fn place(&self) -> Option<DVec3> {
        let (Self::Blocked { at, .. } | Self::Proud { at, .. }) = self;
        Some(*at)
    }

    fn line(&self) -> Option<usize> {
        let (Self::Blocked { line, .. } | Self::Proud { line, .. }) = self;
        Some(*line)
    }
}

/// `circuit` lies where the job prints it. A pocket that is closed without any pause is for `inserts` to find.
pub fn check(program: &Program, machine: &Machine, circuit: &Circuit, rules: &Rules) -> Vec<AccessFault> {
    let _span = tracing::debug_span!("access").entered();
    // Each pause, with the height at which the print goes on.
    let goes_on = |pause: usize| Some((pause, program.moves[pause..].iter().find(|step| is_solid(step))?));
    let pauses: Vec<(usize, &Move)> = inserts::pauses(program, machine).into_iter().filter_map(goes_on).collect();
    let of_component = |&(_, component, pose): &(usize, &Component, Pose)| {
        let (way, reference) = (WayIn::of(component, pose, rules), component.reference.clone());
        let Some(pause_mm) = way.pause_mm else { return blocked(&program.moves, &way, reference, "after the print") };
        let off_mm = |(_, next): &&(usize, &Move)| (f64::from(next.end.z) - rules.layer_mm - pause_mm).abs().to_bits();
        let &(pause, next) = pauses.iter().filter(|(_, next)| f64::from(next.end.z) > pose.at.z).min_by_key(off_mm)?;
        let top = component.corners(pose).into_iter().max_by(|a, b| a.z.total_cmp(&b.z))?;
        let by_mm = top.z - f64::from(next.end.z);
        if by_mm > GRAZE_MM {
            return Some(AccessFault::Proud { component: reference, by_mm, at: top, line: next.line as usize });
        }
        blocked(&program.moves[..pause], &way, reference, "at its pause")
    };
    circuit.placed().collect::<Vec<_>>().par_iter().filter_map(of_component).collect()
}

/// Wet paste gives way, and supports are taken off.
fn is_solid(step: &Move) -> bool {
    super::stands(step) && step.role.is_part() && !matches!(step.role, Role::Trace | Role::Contact)
}

fn blocked(moves: &[Move], way: &WayIn, component: String, when: &'static str) -> Option<AccessFault> {
    let in_way = |bead: &Move| {
        let [from, to] = super::nets::axis(bead);
        let is_near = way.bounds.overlaps(Bounds::from_iter([from, to]).grown(SAMPLE_MM));
        let mut samples = path::subdivide_in_space(from, to, SAMPLE_MM).take(if is_near { MOST_SAMPLES } else { 0 });
        Some((samples.find(|&at| way.holds(at))?, bead.line as usize))
    };
    let (at, line) = moves.iter().filter(|step| is_solid(step)).find_map(in_way)?;
    Some(AccessFault::Blocked { component, when, at, line })
}
