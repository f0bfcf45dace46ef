//! From a document to G-code: slices, plans, checks reach, and streams the text.

use std::io::Write;

use rayon::prelude::*;

use super::{JobError, Summary};
use crate::finding::Finding;
use crate::gcode::dialect::{Translation, TranslationError};
use crate::gcode::write::{self, comments, thumbnail};
use crate::gcode::{self, Dialect, HostPauses, PlungerCounts, Program};
use crate::plan::{Action, Plan, PlanError, PlanFinding, Step};
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::Machine;
use crate::slice::{self, Cache, SliceError};

/// Steps are handled in batches of about this many actions, which bounds the memory in use.
const BATCH_ACTIONS: usize = 40_000;

/// Writes a document's job. Nothing is written unless every move is within reach.
pub(super) fn generate(
    document: &Document,
    cache: &mut Cache,
    progress: &Progress,
    out: &mut dyn Write,
) -> Result<Summary, JobError> {
    let _span = tracing::debug_span!("generate", machine = document.machine.name).entered();
    let machine = &document.machine;
    if machine.projector().is_some() {
        return Err(JobError::TakesMasks(machine.name.clone()));
    }
    if let Some(translation) = &Dialect::of_machine(machine).translation {
        return translated(translation, document, cache, progress, out);
    }
    let wants_picture = machine.job_settings(&document.settings).is_ok_and(|job| job.thumbnail);
    let (sliced, picture) =
        rayon::join(|| slice::slice(document, cache, progress), || wants_picture.then(|| thumbnail::comment(document)));
    let mut sliced = sliced?;
    let scaffolds = std::mem::take(&mut sliced.scaffolds);
    let plan = Plan::new(document, sliced, progress)?;

    // The steps are made twice: the progress reports need the whole job's time, and keeping them would take memory.
    let Survey { times_s, warnings, pauses } = survey_steps(&plan, machine, progress)?;
    let time_s: f64 = times_s.iter().sum();
    write!(out, "{}{}{}", comments::header(machine), comments::objects(&plan.objects), picture.unwrap_or_default())?;
    write_steps(&plan, machine, &times_s, progress, out)?;
    write!(out, "{}", comments::settings(document, &plan.job))?;
    tracing::info!(layers = plan.layer_count(), time_s, "wrote a job");
    Ok(Summary {
        layers: plan.layer_count(),
        lift_mm: plan.lift_mm,
        time_s,
        strokes_by_tool: plan.strokes_by_tool(),
        findings: [plan.findings, Finding::list(warnings)].concat(),
        host_pauses: HostPauses::counted(pauses).filter(|_| Dialect::of_machine(machine).pausing.usual.is_none()),
        scaffolds,
        resin_mm3: None,
    })
}

/// What one pass over the steps shows, before any is written.
#[derive(Default)]
struct Survey {
    /// Of each step.
    times_s: Vec<f64>,
    warnings: Vec<PlanFinding>,
    /// Those that the machine has no script for.
    pauses: usize,
}

/// A move that is out of reach fails here.
fn survey_steps(plan: &Plan, machine: &Machine, progress: &Progress) -> Result<Survey, JobError> {
    let _span = tracing::debug_span!("time").entered();
    progress.begin("Timing", plan.layer_count());
    let look = |step: &Step, _: &PlungerCounts| {
        let is_notable = |action: &&Action| matches!(action, Action::Warning(_) | Action::Pause);
        Ok((gcode::step_time_s(machine, step)?, step.actions.iter().filter(is_notable).cloned().collect()))
    };
    let mut survey = Survey::default();
    let keep = |looked: Result<(f64, Vec<Action>), PlanError>| {
        let (time_s, notable) = looked?;
        survey.times_s.push(time_s);
        for action in notable {
            match action {
                Action::Warning(warning) if !survey.warnings.contains(&warning) => survey.warnings.push(warning),
                Action::Pause => survey.pauses += 1,
                _ => {}
            }
        }
        Ok(())
    };
    each_step(plan, machine, progress, look, keep)?;
    Ok(survey)
}

/// The steps' text, with a progress report wherever that changes.
fn write_steps(
    plan: &Plan,
    machine: &Machine,
    times_s: &[f64],
    progress: &Progress,
    out: &mut dyn Write,
) -> Result<(), JobError> {
    let _span = tracing::debug_span!("write").entered();
    progress.begin("Writing", plan.layer_count());
    if plan.job.label_objects {
        writeln!(out, "{} T{}", write::object_label(Dialect::of_machine(machine)), plan.objects.len())?;
    }
    let total_s: f64 = times_s.iter().sum();
    let (mut done_s, mut times_s, mut reported) = (0.0, times_s.iter(), String::new());
    let append = |text: Vec<u8>| {
        let report = write::progress(machine, done_s, total_s);
        if report != reported {
            out.write_all(report.as_bytes())?;
            reported = report;
        }
        done_s += times_s.next().unwrap_or(&0.0);
        Ok(out.write_all(&text)?)
    };
    each_step(plan, machine, progress, |step, plungers| write::step(machine, step, plungers), append)?;
    Ok(out.write_all(write::progress(machine, 1.0, 1.0).as_bytes())?)
}

/// Slices for a Marlin machine of the same build, and translates that.
fn translated(
    translation: &Translation,
    document: &Document,
    cache: &mut Cache,
    progress: &Progress,
    out: &mut dyn Write,
) -> Result<Summary, JobError> {
    let machine = &document.machine;
    let (mut stand_in, mut text) = (document.clone(), Vec::new());
    translation.make_stand_in(&mut stand_in.machine);
    let mut summary = generate(&stand_in, cache, progress, &mut text)?;
    let translated = translation.of_text(&String::from_utf8_lossy(&text), machine, progress)?;
    summary.time_s = Program::read(&*translated.text, Some(machine), progress).map_err(TranslationError::from)?.time_s;
    summary.findings.extend(translated.findings);
    let settings = machine.job_settings(&document.settings).map_err(SliceError::from)?;
    write!(out, "{}{}", translated.text, comments::settings(document, &settings))?;
    Ok(summary)
}

/// Works on the steps in parallel, while the next ones are being made, and hands the results over in order.
fn each_step<T: Send>(
    plan: &Plan,
    machine: &Machine,
    progress: &Progress,
    work: impl Fn(&Step, &PlungerCounts) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), JobError>,
) -> Result<(), JobError> {
    let (mut steps, mut plungers) = (plan.steps(), PlungerCounts::default());
    let work = |(counts, step): &(PlungerCounts, Step)| work(step, counts);
    let mut next_batch = || {
        let (mut batch, mut actions) = (Vec::new(), 0);
        while let Some(step) = (actions < BATCH_ACTIONS).then(|| steps.next()).flatten() {
            actions += step.actions.len();
            batch.push((plungers.pass(machine, &step), step));
        }
        batch
    };
    let mut batch: Vec<(PlungerCounts, Step)> = next_batch();
    let mut done: Vec<T> = Vec::new();
    while !batch.is_empty() || !done.is_empty() {
        let (mut next, mut results) = (Vec::new(), Vec::new());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| (next, results) = rayon::join(&mut next_batch, || batch.par_iter().map(work).collect()));
            done.drain(..).try_for_each(|result| progress.tick().map_err(JobError::from).and_then(|()| take(result)))
        })?;
        (batch, done) = (next, results);
    }
    Ok(())
}
