//! From a document to G-code: slices, plans, checks reach, and streams the text.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::DVec3;
use rayon::prelude::*;

use super::write::{self, comments, thumbnail};
use super::{Estimator, Limits, makebed};
use crate::finding::Finding;
use crate::plan::{Action, Plan, PlanError, Step};
use crate::progress::{Cancelled, Progress};
use crate::project::Document;
use crate::settings::{Firmware, Machine};
use crate::slice::{self, Cache, SliceError};

/// Steps are handled in batches of about this many actions, which bounds the memory in use.
const BATCH_ACTIONS: usize = 40_000;

#[derive(Clone, Debug)]
pub struct Summary {
    pub findings: Vec<Finding>,
    pub layers: usize,
    /// How far a raft raises the parts.
    pub lift_mm: f64,
    /// As the progress reports in the file count it.
    pub time_s: f64,
    /// How often each tool starts and stops its flow.
    pub strokes_by_tool: BTreeMap<u32, usize>,
    pub scaffolds: Vec<slice::Porosity>,
}

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Slice(#[from] SliceError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Dialect(#[from] makebed::MakebedError),
    #[error("{0} is a resin printer, so it takes masks and not G-code; write a .zip or an .sl1")]
    Resin(String),
    #[error("cannot write the G-code: {0}")]
    Write(#[from] io::Error),
}

impl JobError {
    pub fn finding(&self) -> Finding {
        let at = match self {
            Self::Slice(SliceError::OutsideBed { at, .. } | SliceError::Undefined { at, .. }) => Some(*at),
            Self::Slice(SliceError::Unprintable(finding)) => finding.at,
            Self::Plan(error) => error.place(),
            _ => None,
        };
        Finding { at, ..Finding::error("slice", self.to_string()) }
    }
}

/// Writes a document's job. Nothing is written unless every move is within reach.
pub fn generate(
    document: &Document,
    cache: &mut Cache,
    progress: &Progress,
    out: &mut dyn Write,
) -> Result<Summary, JobError> {
    let machine = &document.machine;
    if machine.projector().is_some() {
        return Err(JobError::Resin(machine.name.clone()));
    }
    if machine.frame.firmware == Firmware::Makebed {
        return makebed::generate(document, cache, progress, out);
    }
    let wants_picture = machine.job_settings(&document.settings).is_ok_and(|job| job.thumbnail);
    let (sliced, picture) =
        rayon::join(|| slice::slice(document, cache, progress), || wants_picture.then(|| thumbnail::comment(document)));
    let mut sliced = sliced?;
    let scaffolds = std::mem::take(&mut sliced.scaffolds);
    let plan = Plan::new(document, sliced, progress)?;

    // The steps are made twice: the progress reports need the whole job's time, and keeping them would take memory.
    progress.begin("Timing", plan.layer_count());
    let mut times_s: Vec<f64> = Vec::new();
    each_step(
        &plan,
        progress,
        |step| rehearse(machine, step),
        |time_s| time_s.map(|time_s| times_s.push(time_s)).map_err(JobError::Plan),
    )?;
    let time_s: f64 = times_s.iter().sum();

    progress.begin("Writing", plan.layer_count());
    write!(out, "{}{}{}", comments::header(machine), comments::objects(&plan.objects), picture.unwrap_or_default())?;
    if plan.job.label_objects {
        writeln!(out, "M486 T{}", plan.objects.len())?;
    }
    let (mut done_s, mut times_s, mut reported) = (0.0, times_s.into_iter(), String::new());
    each_step(
        &plan,
        progress,
        |step| write::step(machine, step),
        |text| {
            let report = write::progress(machine, done_s, time_s);
            if report != reported {
                out.write_all(report.as_bytes())?;
                reported = report;
            }
            done_s += times_s.next().unwrap_or_default();
            Ok(out.write_all(&text)?)
        },
    )?;
    write!(out, "{}{}", write::progress(machine, 1.0, 1.0), comments::settings(document, &plan.job))?;
    tracing::info!(layers = plan.layer_count(), time_s, "wrote a job");
    Ok(Summary {
        layers: plan.layer_count(),
        lift_mm: plan.lift_mm,
        time_s,
        strokes_by_tool: plan.strokes_by_tool(),
        findings: plan.findings,
        scaffolds,
    })
}

/// The time and the text of one step, if all its moves are within reach.
pub fn step_text(machine: &Machine, step: &Step) -> Result<(f64, String), PlanError> {
    Ok((rehearse(machine, step)?, String::from_utf8_lossy(&write::step(machine, step)).into_owned()))
}

/// The text of steps that no document stands behind, if all their moves are within reach.
pub fn write_steps(machine: &Machine, steps: &[Step]) -> Result<String, PlanError> {
    let written: Vec<_> = steps.par_iter().map(|step| step_text(machine, step)).collect();
    let written = written.into_iter().collect::<Result<Vec<_>, _>>()?;
    let (mut text, mut done_s) = (comments::header(machine), 0.0);
    let total_s = written.iter().map(|(time_s, _)| time_s).sum();
    for (time_s, lines) in written {
        text.extend([write::progress(machine, done_s, total_s), lines]);
        done_s += time_s;
    }
    Ok(text + &*write::progress(machine, 1.0, 1.0))
}

/// Works on the steps in parallel, while the next ones are being made, and hands the results over in order.
fn each_step<T: Send>(
    plan: &Plan,
    progress: &Progress,
    work: impl Fn(&Step) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), JobError>,
) -> Result<(), JobError> {
    let mut steps = plan.steps();
    let mut next_batch = || {
        let (mut batch, mut actions) = (Vec::new(), 0);
        while let Some(step) = (actions < BATCH_ACTIONS).then(|| steps.next()).flatten() {
            actions += step.actions.len();
            batch.push(step);
        }
        batch
    };
    let mut batch: Vec<Step> = next_batch();
    let mut done: Vec<T> = Vec::new();
    while !batch.is_empty() || !done.is_empty() {
        let (mut next, mut results) = (Vec::new(), Vec::new());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| (next, results) = rayon::join(&mut next_batch, || batch.par_iter().map(&work).collect()));
            done.drain(..).try_for_each(|result| progress.tick().map_err(JobError::from).and_then(|()| take(result)))
        })?;
        (batch, done) = (next, results);
    }
    Ok(())
}

/// The time that a step takes, if all its moves are within reach.
fn rehearse(machine: &Machine, step: &Step) -> Result<f64, PlanError> {
    let reach_of = |tool: u32| (tool, machine.reach(&machine.tools[tool as usize].head));
    let (mut tool, mut reach) = reach_of(step.tool);
    let mut estimator = Estimator::new(Limits::of(&machine.frame));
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
        if !(to.cmpge(reach.min - 1e-3).all() && to.cmple(reach.max + 1e-3).all()) {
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
