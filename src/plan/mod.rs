//! Takes strokes by layer and gives the steps of a job: order, travel, speeds, heat, tool changes and priming.

mod action;
mod clearance;
mod collision;
mod comb;
mod continuation;
mod error;
mod flow;
mod heat;
mod mixing;
mod moves;
mod order;
mod schedule;
mod seam;
mod speeds;
mod steps;
mod toolchange;
mod tower;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use self::order::{Router, Visit};
use self::schedule::Pass;
use self::steps::Steps;
use crate::finding::Finding;
use crate::geometry::Rect;
use crate::progress::{Cancelled, Progress};
use crate::project::Document;
use crate::settings::template::{self, Moment};
use crate::settings::{Overrides, PrintSettings, Process, SettingsError};
use crate::slice::{Pause, Sliced};
pub use action::{Action, Step, StepKind};
pub use clearance::{MARGIN_MM, sweep_mm};
pub use continuation::{Continuation, LayersBelow};
pub use error::PlanError;
pub use heat::{Heating, ToolInterval};
pub use moves::MoveBuilder;
pub use steps::in_turn;
pub use toolchange::Priming;

/// Layers are ordered in runs of this many, each from where the last ended. The number is fixed, so that the
/// result does not depend on the threads.
pub const ORDERED_TOGETHER: usize = 24;

/// A pass with its strokes in order.
struct Routed {
    layer: usize,
    z_mm: f64,
    height_mm: f64,
    is_sequential: bool,
    /// Never empty.
    visits: Vec<Visit>,
    cooling: f64,
}

pub struct Plan<'a> {
    pub document: &'a Document,
    pub job: PrintSettings,
    pub objects: Vec<String>,
    pub findings: Vec<Finding>,
    /// How far a raft raises the parts.
    pub lift_mm: f64,
    /// The pass that each comes before, and its reason.
    pauses: Vec<(usize, String)>,
    /// The slice's styles, then one for each light that the job uses.
    styles: Vec<PrintSettings>,
    passes: Vec<Routed>,
    intervals: Vec<ToolInterval>,
    footprint: Rect,
    tower: Option<Rect>,
    is_nonplanar: bool,
    mixer: mixing::Mixer,
    /// The top of what stands on the bed before the job.
    existing_mm: f64,
}

impl<'a> Plan<'a> {
    pub fn new(document: &'a Document, sliced: Sliced, progress: &Progress) -> Result<Self, PlanError> {
        Self::after(document, sliced, LayersBelow::default(), progress)
    }

    /// The plan for layers that follow others.
    pub fn after(
        document: &'a Document,
        sliced: Sliced,
        below: LayersBelow,
        progress: &Progress,
    ) -> Result<Self, PlanError> {
        let machine = &document.machine;
        let job = machine.job_settings(&document.settings)?;
        let used: BTreeSet<u32> =
            sliced.layers.iter().flat_map(|layer| &layer.patches).map(|patch| patch.tool).collect();
        used.iter().try_for_each(|&tool| clearance::check_tool(machine, tool, &sliced.layers))?;
        let mut styles: Vec<PrintSettings> = sliced.styles.iter().map(|style| style.settings.clone()).collect();
        styles.extend(lights(document, &used)?);

        let mut passes = schedule::passes(document, &job, &sliced)?;
        passes.iter_mut().for_each(|pass| pass.layer += below.layers);
        let footprints = clearance::footprints(machine, &sliced.layers);
        let tower = tower::add(machine, &job, &sliced, &mut passes, &footprints)?;
        let footprint = footprints.iter().map(|(_, rect)| *rect).chain(tower).fold(Rect::EMPTY, Rect::union);
        let mut passes = route(&Router { machine, styles: &styles }, &passes, below, progress)?;

        mixing::add_purges(machine, &styles, &mut passes);

        let mut findings = sliced.findings;
        let existing = document.existing();
        if sliced.is_nonplanar {
            match collision::Walk::new(machine, &styles, footprint, &existing).through(&mut passes, progress)? {
                Some(hit) if !job.allow_unprintable => return Err(PlanError::Hit(hit)),
                hit => findings.extend(hit),
            }
        }
        let existing = existing.bounds(glam::DAffine3::IDENTITY);
        findings.extend(check_events(document, passes.len())?);
        if job.prime_tower == Some(true) && tower.is_none() && used.len() > 1 {
            let message = "there is no prime tower: it needs plastic in every layer below a change, flat layers, and an alternating order";
            findings.push(Finding::warning("prime-tower", message));
        }
        let intervals = intervals(&passes, &styles);
        let before_pass = |pause: Pause| {
            let rises = |pass: &Routed| {
                pass.z_mm - pass.height_mm / 2.0 > pause.z_mm
                    && pass.visits.iter().any(|visit| visit.object == Some(pause.object))
            };
            Some((passes.iter().position(rises)?, pause.reason))
        };
        let pauses = sliced.pauses.into_iter().filter_map(before_pass).collect();
        let mut plan = Self {
            mixer: mixing::Mixer::default(),
            document,
            job,
            objects: sliced.objects,
            findings,
            lift_mm: sliced.lift_mm,
            pauses,
            styles,
            passes,
            intervals,
            footprint: footprint.union(existing.into()),
            tower,
            is_nonplanar: sliced.is_nonplanar,
            existing_mm: existing.max.z.max(0.0),
        };
        if used.iter().any(|&tool| machine.tools[tool as usize].head.mixes()) {
            plan.mixer = mixing::Mixer::new(machine, plan.steps());
        }
        Ok(plan)
    }

    /// The start, each layer, and the end. They are made as they are asked for.
    pub fn steps(&self) -> impl Iterator<Item = Step> + Send {
        let mut mixer = self.mixer.clone();
        Steps::new(self).map(move |step| mixer.apply(&self.document.machine, step))
    }

    pub fn layer_count(&self) -> usize {
        self.passes.len()
    }

    /// The tools that the job uses, each with the number of strokes that it starts.
    pub fn strokes_by_tool(&self) -> BTreeMap<u32, usize> {
        let mut counts = BTreeMap::new();
        self.passes
            .iter()
            .flat_map(|pass| &pass.visits)
            .for_each(|visit| *counts.entry(self.styles[visit.style].tool).or_default() += 1);
        counts
    }
}

/// The settings of each light that cures one of the tools in use.
fn lights(document: &Document, used: &BTreeSet<u32>) -> Result<Vec<PrintSettings>, SettingsError> {
    let machine = &document.machine;
    let shining = (0..).zip(&machine.tools).filter(|(_, tool)| {
        tool.head.process == Process::Light && tool.head.cures_tools.iter().any(|cured| used.contains(cured))
    });
    let settings = |(tool, _): (u32, _)| {
        machine.check_tool(tool)?;
        machine.resolve(&document.settings, &[&Overrides::from([("tool".into(), tool.into())])])
    };
    shining.map(settings).collect()
}

fn route(router: &Router, passes: &[Pass], below: LayersBelow, progress: &Progress) -> Result<Vec<Routed>, Cancelled> {
    progress.begin("Ordering", 2 * passes.len());
    let order_run = |run: &[Pass]| {
        let patches = run[0].turns.iter().flat_map(|turn| &turn.patches);
        let mut at = patches.fold(Rect::EMPTY, |all, patch| all.union(patch.bounds())).center();
        let order = |pass: &Pass| {
            progress.tick()?;
            let visits = router.order(pass, at);
            at = visits.last().map_or(at, Visit::end);
            Ok(Routed {
                layer: pass.layer,
                z_mm: pass.z_mm,
                height_mm: pass.height_mm,
                is_sequential: pass.is_sequential,
                visits,
                cooling: 1.0,
            })
        };
        run.iter().map(order).collect::<Result<Vec<Routed>, Cancelled>>()
    };
    let runs: Vec<Vec<Routed>> = passes.par_chunks(ORDERED_TOGETHER).map(order_run).collect::<Result<_, _>>()?;
    let mut routed: Vec<Routed> = runs.into_iter().flatten().collect();
    let lasts = routed.iter().map(|pass| pass.visits.last().map(|visit| (visit.end(), visit.style, visit.role)));
    let style_of = |tool: u32| router.styles.iter().position(|style| style.tool == tool);
    let first = below.last.and_then(|(at, tool, role)| Some((at, style_of(tool)?, role)));
    let befores: Vec<_> = std::iter::once(first).chain(lasts).collect();
    routed.par_iter_mut().zip(befores).try_for_each(|(pass, before)| {
        router.approach(&mut pass.visits, before);
        pass.cooling = speeds::time_and_cool(router.machine, router.styles, &mut pass.visits, pass.layer == 0);
        progress.tick()
    })?;
    Ok(routed)
}

fn intervals(passes: &[Routed], styles: &[PrintSettings]) -> Vec<ToolInterval> {
    let mut intervals: Vec<ToolInterval> = Vec::new();
    let mut start_s = 0.0;
    for (pass, visit) in passes.iter().flat_map(|pass| pass.visits.iter().map(move |visit| (pass, visit))) {
        let tool = styles[visit.style].tool;
        if intervals.last().is_none_or(|interval| interval.tool != tool) {
            intervals.push(ToolInterval { tool, start_s, on_first_layer: pass.layer == 0 });
        }
        start_s += visit.time_s;
    }
    intervals
}

fn check_events(document: &Document, layers: usize) -> Result<Vec<Finding>, SettingsError> {
    let mut findings = Vec::new();
    for event in &document.events {
        template::fill(&event.gcode, &document.machine.printer, &document.machine.tools[0], Moment::default())
            .map_err(|problem| SettingsError::Impossible {
                owner: format!("the event at layer {}", event.layer),
                key: "gcode",
                problem: problem.to_string(),
            })?;
        if !(1..=layers).contains(&(event.layer as usize)) {
            let message = format!("the event at layer {} never happens: the job has layers 1 to {layers}", event.layer);
            findings.push(Finding::warning("event", message));
        }
    }
    Ok(findings)
}
