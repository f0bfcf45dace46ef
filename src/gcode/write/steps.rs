//! Steps as text with their time, once every move is known to be within reach.

use glam::DVec3;
use rayon::prelude::*;

use super::{PlungerCounts, comments};
use crate::gcode::{Estimator, Limits};
use crate::geometry::tolerance::GCODE_STEP_MM;
use crate::plan::{Action, PlanError, Step};
use crate::settings::Machine;

/// The time and the text of one step, if all its moves are within reach.
pub fn step_text(machine: &Machine, step: &Step, plungers: &PlungerCounts) -> Result<(f64, String), PlanError> {
    Ok((step_time_s(machine, step)?, String::from_utf8_lossy(&super::step(machine, step, plungers)).into_owned()))
}

/// The text of steps that no document stands behind, if all their moves are within reach.
pub fn write_steps(machine: &Machine, steps: &[Step]) -> Result<String, PlanError> {
    let mut plungers = PlungerCounts::default();
    let counts: Vec<_> = steps.iter().map(|step| plungers.pass(machine, step)).collect();
    let written: Vec<_> =
        steps.par_iter().zip(&counts).map(|(step, counts)| step_text(machine, step, counts)).collect();
    let written = written.into_iter().collect::<Result<Vec<_>, _>>()?;
    let (mut text, mut done_s) = (comments::header(machine), 0.0);
    let total_s = written.iter().map(|(time_s, _)| time_s).sum();
    for (time_s, lines) in written {
        text.extend([super::progress(machine, done_s, total_s), lines]);
        done_s += time_s;
    }
    Ok(text + &*super::progress(machine, 1.0, 1.0))
}

/// The time that a step takes, if all its moves are within reach.
pub fn step_time_s(machine: &Machine, step: &Step) -> Result<f64, PlanError> {
    let reach_of = |tool: u32| (tool, machine.reach(&machine.tools[tool as usize].head));
    let (mut tool, mut reach) = reach_of(step.tool);
    let mut estimator = Estimator::new(Limits::of(&machine.printer));
    let mut at = step.at.unwrap_or(reach.min);
    for action in &step.actions {
        let (to, feed_mm, speed_mm_per_s) = match *action {
            Action::Move { to, feed_mm, speed_mm_per_s } => (to, feed_mm, speed_mm_per_s),
            Action::MoveZ { z_mm, speed_mm_per_s } => {
                (at.max(reach.min).min(reach.max).with_z(z_mm), 0.0, speed_mm_per_s)
            }
            Action::Feed { mm, speed_mm_per_s } => {
                estimator.push(DVec3::ZERO, mm, speed_mm_per_s, None);
                continue;
            }
            ref other => {
                match *other {
                    Action::Dwell { seconds } => estimator.dwell(seconds),
                    Action::Drain => estimator.stop(),
                    Action::Refused(ref cause) => return Err(*cause.clone()),
                    Action::Select { tool: next } => (tool, reach) = reach_of(next),
                    Action::Acceleration { for_travel: true, mm_per_s2 } => {
                        estimator.limits.travel_acceleration_mm_per_s2 = mm_per_s2
                    }
                    Action::Acceleration { mm_per_s2, .. } => estimator.limits.print_acceleration_mm_per_s2 = mm_per_s2,
                    _ => {}
                }
                continue;
            }
        };
        if !(to.cmpge(reach.min - GCODE_STEP_MM).all() && to.cmple(reach.max + GCODE_STEP_MM).all()) {
            return Err(PlanError::OutOfReach {
                tool: machine.name_tool(tool),
                at: to,
                from: reach.min,
                to: reach.max,
            });
        }
        estimator.push(to - at, feed_mm, speed_mm_per_s, None);
        at = to;
    }
    Ok(estimator.total_s())
}
