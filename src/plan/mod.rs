//! Takes strokes by layer and gives the steps of a job: order, travel, speeds, heat, tool changes and priming.

mod action;
mod clearance;
mod collision;
mod comb;
mod continuation;
mod drying;
mod error;
mod findings;
mod flow;
mod heat;
mod mixing;
mod moves;
mod open_channels;
mod order;
mod process;
mod purge;
mod purge_lines;
mod response;
mod schedule;
mod seam;
mod speeds;
mod steps;
#[cfg(test)]
mod tests;
mod toolchange;
mod tower;
mod wet;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use self::order::{PathOrderer, PlannedPath};
use self::schedule::LayerPass;
use self::steps::Steps;
use crate::finding::Finding;
use crate::geometry::Rect;
use crate::progress::{Cancelled, Progress};
use crate::project::Document;
use crate::settings::template::{self, Moment};
use crate::settings::{PrintSettings, SettingsError, overrides};
use crate::slice::{Pause, Sliced};
pub use action::{Action, Step, StepKind};
pub use clearance::{MARGIN_MM, sweep_mm};
pub use continuation::{Continuation, LayersBelow};
pub use error::PlanError;
pub use findings::{PlanFinding, missed_events};
pub use heat::{Heating, ToolInterval};
pub use moves::MoveBuilder;
pub use process::{WantedBead, flow};
pub use speeds::fastest_bead_mm_per_s;
pub use steps::in_turn;
pub use toolchange::Priming;
pub use wet::{LaidBead, WetBeads};

/// Layers are ordered in runs of this many, each from where the last ended. The number is fixed, so that the
/// result does not depend on the threads.
pub const ORDERED_TOGETHER: usize = 24;

/// A pass with its strokes in order.
struct OrderedPass {
    layer: usize,
    z_mm: f64,
    height_mm: f64,
    is_sequential: bool,
    /// Never empty.
    paths: Vec<PlannedPath>,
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
    /// The slice's settings, then those of each light that the job uses.
    settings_table: Vec<PrintSettings>,
    passes: Vec<OrderedPass>,
    intervals: Vec<ToolInterval>,
    footprint: Rect,
    tower: Option<Rect>,
    is_nonplanar: bool,
    mixer: mixing::MixCommands,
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
        let _span = tracing::debug_span!("plan").entered();
        let machine = &document.machine;
        let job = machine.job_settings(&document.settings)?;
        let used: BTreeSet<u32> =
            sliced.layers.iter().flat_map(|layer| &layer.islands).map(|island| island.tool).collect();
        used.iter().try_for_each(|&tool| clearance::check_tool(machine, tool, &sliced.layers))?;
        let mut settings_table: Vec<PrintSettings> =
            sliced.settings.iter().map(|settings| settings.print.clone()).collect();
        settings_table.extend(lights(document, &used)?);

        let mut passes = schedule::passes(document, &job, &sliced)?;
        passes.iter_mut().for_each(|pass| pass.layer += below.layers);
        let footprints = clearance::footprints(machine, &sliced.layers);
        let tower = tower::add(machine, &job, &sliced, &mut passes, &footprints)?;
        let footprint = footprints.iter().map(|(_, rect)| *rect).chain(tower).fold(Rect::EMPTY, Rect::union);
        let mut passes =
            order_passes(&PathOrderer { machine, settings_table: &settings_table }, &passes, below, progress)?;

        mixing::add_purges(machine, &settings_table, &mut passes);

        let mut findings = sliced.findings;
        let existing = document.existing();
        if sliced.is_nonplanar {
            let check = collision::CollisionCheck::new(machine, &settings_table, footprint, &existing);
            match check.through(&mut passes, progress)? {
                Some(hit) if !job.allow_unprintable => return Err(PlanError::Hit(hit.into())),
                hit => findings.extend(Finding::list(hit)),
            }
        }
        let existing = existing.bounds(glam::DAffine3::IDENTITY);
        check_events(document)?;
        findings.extend(Finding::list(missed_events(&document.events, below.layers + passes.len())));
        if job.prime_tower == Some(true) && tower.is_none() && used.len() > 1 {
            findings.push(PlanFinding::NoPrimeTower.into());
        }
        let intervals = intervals(&passes, &settings_table);
        let before_pass = |pause: Pause| {
            let rises = |pass: &OrderedPass| {
                pass.z_mm - pass.height_mm / 2.0 > pause.z_mm
                    && pass.paths.iter().any(|path| path.object == Some(pause.object))
            };
            Some((passes.iter().position(rises)?, pause.reason))
        };
        let pauses = sliced.pauses.into_iter().filter_map(before_pass).collect();
        let mut plan = Self {
            mixer: mixing::MixCommands::default(),
            document,
            job,
            objects: sliced.objects,
            findings,
            lift_mm: sliced.lift_mm,
            pauses,
            settings_table,
            passes,
            intervals,
            footprint: footprint.union(existing.into()),
            tower,
            is_nonplanar: sliced.is_nonplanar,
            existing_mm: existing.max.z.max(0.0),
        };
        if used.iter().any(|&tool| machine.tools[tool as usize].head.mixes()) {
            plan.mixer = mixing::MixCommands::new(machine, plan.steps());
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
        for path in self.passes.iter().flat_map(|pass| &pass.paths) {
            *counts.entry(self.settings_table[path.settings_id].tool).or_default() += 1;
        }
        counts
    }
}

/// The settings of each light that cures one of the tools in use.
fn lights(document: &Document, used: &BTreeSet<u32>) -> Result<Vec<PrintSettings>, SettingsError> {
    let machine = &document.machine;
    let shining = (0..).zip(&machine.tools).filter(|(_, tool)| {
        tool.head.process.cures() && tool.head.cures_tools.iter().any(|cured| used.contains(cured))
    });
    let settings = |(tool, _): (u32, _)| {
        machine.check_tool(tool)?;
        machine.resolve(&document.settings, &[&overrides! { tool: tool }])
    };
    shining.map(settings).collect()
}

/// Orders the strokes of each pass, plans the travel between them, and slows the passes that must cool.
fn order_passes(
    orderer: &PathOrderer,
    passes: &[LayerPass],
    below: LayersBelow,
    progress: &Progress,
) -> Result<Vec<OrderedPass>, Cancelled> {
    let _span = tracing::debug_span!("order").entered();
    progress.begin("Ordering", 2 * passes.len());
    let order_run = |run: &[LayerPass]| {
        let islands = run[0].turns.iter().flat_map(|turn| &turn.islands);
        let mut at = islands.fold(Rect::EMPTY, |all, island| all.union(island.bounds())).center();
        let order = |pass: &LayerPass| {
            progress.tick()?;
            let paths = orderer.order(pass, at);
            at = paths.last().map_or(at, PlannedPath::end);
            Ok(OrderedPass {
                layer: pass.layer,
                z_mm: pass.z_mm,
                height_mm: pass.height_mm,
                is_sequential: pass.is_sequential,
                paths,
                cooling: 1.0,
            })
        };
        run.iter().map(order).collect::<Result<Vec<OrderedPass>, Cancelled>>()
    };
    let runs: Vec<Vec<OrderedPass>> = passes.par_chunks(ORDERED_TOGETHER).map(order_run).collect::<Result<_, _>>()?;
    let mut ordered: Vec<OrderedPass> = runs.into_iter().flatten().collect();
    drying::defer_covers(orderer.machine, orderer.settings_table, &mut ordered);
    let lasts = ordered.iter().map(|pass| pass.paths.last().map(|path| (path.end(), path.settings_id, path.role)));
    let id_of = |tool: u32| orderer.settings_table.iter().position(|settings| settings.tool == tool);
    let first = below.last.and_then(|(at, tool, role)| Some((at, id_of(tool)?, role)));
    let befores: Vec<_> = std::iter::once(first).chain(lasts).collect();
    ordered.par_iter_mut().zip(befores).try_for_each(|(pass, before)| {
        orderer.plan_travel(&mut pass.paths, before);
        pass.cooling = speeds::time_and_cool(orderer.machine, orderer.settings_table, &mut pass.paths, pass.layer == 0);
        progress.tick()
    })?;
    Ok(ordered)
}

fn intervals(passes: &[OrderedPass], settings_table: &[PrintSettings]) -> Vec<ToolInterval> {
    let mut intervals: Vec<ToolInterval> = Vec::new();
    let mut start_s = 0.0;
    for (pass, path) in passes.iter().flat_map(|pass| pass.paths.iter().map(move |path| (pass, path))) {
        let tool = settings_table[path.settings_id].tool;
        if intervals.last().is_none_or(|interval| interval.tool != tool) {
            intervals.push(ToolInterval { tool, start_s, on_first_layer: pass.layer == 0 });
        }
        start_s += path.time_s;
    }
    intervals
}

/// Refuses, before any step is made, the G-code of an event that no tool can fill in.
fn check_events(Document { machine, events, .. }: &Document) -> Result<(), PlanError> {
    for event in events {
        let fill = |tool| template::fill(&event.gcode, &machine.printer, tool, Moment::default());
        if let Err(cause) = fill(&machine.tools[0])
            && machine.tools.iter().all(|tool| fill(tool).is_err())
        {
            return Err(PlanError::Event { layer: event.layer, cause });
        }
    }
    Ok(())
}
