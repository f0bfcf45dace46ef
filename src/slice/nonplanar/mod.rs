//! Slices a job that is not flat: its stages first, and then the conformal surfaces on them.

pub mod conformal;
mod projection;
pub mod stages;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use self::conformal::SurfaceSurvey;
use self::projection::BedProjection;
use self::stages::Stage;
use super::context::SliceContext;
use super::error::FlatOnly;
use super::findings::SliceFinding;
use super::planar::{self, Toolpaths};
use super::source::Planes;
use super::support::{self, adhesion};
use super::{Cache, Island, Layer, SliceError, Sliced};
use crate::finding::{Finding, Severity};
use crate::geometry::{Region, Surface};
use crate::progress::Progress;
use crate::project::{Document, Part, PartRole};
use crate::settings::{Adhesion, Mode, Overrides};

/// Heights that differ by less are one layer's.
const SAME_HEIGHT_MM: f64 = 1e-6;

/// Whether the head may have to come down beside what stands on the bed. Settings that cannot be resolved count as
/// such, and slicing then refuses them.
pub fn is_nonplanar(document: &Document) -> bool {
    let is_planar = |local: &[&Overrides]| {
        document.machine.resolve(&document.settings, local).is_ok_and(|print| print.mode == Mode::Planar)
    };
    let is_flat = |part: &Part| {
        let mut ranges = document.ranges.iter().chain(&part.ranges);
        is_planar(&[&part.settings]) && ranges.all(|range| is_planar(&[&part.settings, &range.settings]))
    };
    document.parts.iter().any(|part| part.stands() && (part.role == PartRole::Existing || !is_flat(part)))
}

/// `whole` has every part as it stands on the bed.
pub fn slice(mut whole: SliceContext, cache: &Cache, progress: &Progress) -> Result<Sliced, SliceError> {
    if whole.job.spiral_vase {
        return Err(SliceError::NotFlat(FlatOnly::SpiralVase));
    }
    let SurfaceSurvey { mut surfaces, solids, hollows, findings } = conformal::survey(&mut whole, progress)?;
    let (mut findings, mut scaffolds, mut queues) = (Finding::list(findings), Vec::new(), Vec::new());
    for stage in stages::stages(&whole, &solids, &hollows)? {
        let rests_on = stage.rests_on.clone();
        let laid = lay(stage, &mut whole, cache, progress)?;
        queues.push(StageLayers { rests_on, waiting: laid.layers.into() });
        findings.extend(laid.findings);
        scaffolds.extend(laid.scaffolds);
    }
    let mut layers = merged(queues);

    let mut lift_mm = 0.0;
    if let Some(existing) = whole.parts.iter().find(|placed| placed.role == PartRole::Existing) {
        findings.push(SliceFinding::Existing { part: existing.part.name.clone(), at: existing.bounds.center() }.into());
    } else if !layers.is_empty() {
        lift_mm = add_adhesion(&mut whole, &solids, &mut layers, &mut findings)?;
    }
    for surface in &mut surfaces {
        surface.mesh = surface.mesh.transformed(DAffine3::from_translation(DVec3::Z * lift_mm));
    }
    let mut layers = conformal::add(&whole, &surfaces, layers, &mut findings, progress)?;

    if let Some(error) = findings.iter().find(|each| each.severity == Severity::Error && !whole.job.allow_unprintable) {
        return Err(SliceError::Unprintable(error.clone()));
    }
    if layers.is_empty() {
        return Err(SliceError::NothingToPrint(findings));
    }
    findings.iter_mut().for_each(|finding| finding.severity = Severity::Warning);
    // Hosts take a layer's height for the job's height so far.
    for index in 1..layers.len() {
        layers[index].z_mm = layers[index].z_mm.max(layers[index - 1].z_mm);
    }
    Ok(Sliced { is_nonplanar: true, ..Toolpaths { layers, findings, scaffolds }.into_sliced(whole, lift_mm) })
}

/// One stage's layers: sliced flat in its frame, and turned back into bed coordinates. Its settings join the job's.
fn lay<'a>(
    stage: Stage<'a>,
    whole: &mut SliceContext<'a>,
    cache: &Cache,
    progress: &Progress,
) -> Result<Toolpaths, SliceError> {
    let Stage { frame, parts, embedded, ground, .. } = stage;
    let _span = tracing::debug_span!("stage", direction = %frame.direction()).entered();
    let mut context = whole.in_frame(frame.clone(), parts, embedded, progress)?;
    let mut laid = planar::lay(&mut context, cache, progress)?;
    for at in laid.findings.iter_mut().flat_map(|finding| &mut finding.at) {
        *at = frame.bed_from_frame.transform_point3(*at);
    }
    let ground_mm = ground.bounds(DAffine3::IDENTITY).max.z.max(0.0);
    let projection = BedProjection { frame: &frame, ground: &Surface::new(&ground), ground_mm };
    let first_id = whole.settings.append(context.settings);
    let layers = laid.layers.par_iter().map(|layer| projection.layer(layer, first_id));
    Ok(Toolpaths { layers: layers.filter(|layer| !layer.islands.is_empty()).collect(), ..laid })
}

/// The layers of a stage that are still to be printed.
struct StageLayers {
    rests_on: BTreeSet<usize>,
    waiting: VecDeque<Layer>,
}

/// Stages that do not rest on each other rise together.
fn merged(mut stages: Vec<StageLayers>) -> Vec<Layer> {
    let mut layers = Vec::new();
    loop {
        let is_free = |&stage: &usize| stages[stage].rests_on.iter().all(|&under| stages[under].waiting.is_empty());
        let next_height = |stage: usize| Some((stages[stage].waiting.front()?.z_mm, stage));
        let lowest = (0..stages.len()).filter(is_free).filter_map(next_height).min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, stage)) = lowest else { return layers };
        layers.extend(stages[stage].waiting.pop_front());
    }
}

/// The skirt, the brim and the raft lie flat around all that touches the bed, in whichever layers that is printed.
fn add_adhesion(
    whole: &mut SliceContext,
    solids: &[usize],
    layers: &mut Vec<Layer>,
    findings: &mut Vec<Finding>,
) -> Result<f64, SliceError> {
    let settings_id = support::adhesion_settings(whole)?.filter(|_| whole.job.adhesion != Adhesion::None);
    let (Some(settings_id), Some(first)) = (settings_id, whole.layers.first()) else { return Ok(0.0) };
    let z_mm = first.z_mm;
    let plane = Planes {
        heights_mm: vec![first.middle_mm()],
        layer_heights_mm: vec![first.height_mm],
        resolution_mm: whole.job.resolution_mm,
    };
    let sections = solids.iter().map(|&part| Arc::new(whole.parts[part].source.cutter(&plane)(0).region));
    let low = layers.iter().flat_map(|layer| &layer.islands).filter(|island| island.z_mm <= z_mm + SAME_HEIGHT_MM);
    let outlines = sections.chain(low.map(|island| Arc::clone(&island.outline)));

    // A layer of bare outlines shows what to go around, and goes again.
    let bare = |outline| Island { outline, ..Island::plain(settings_id, 0, z_mm, Region::default(), Vec::new()) };
    layers.insert(0, Layer { z_mm, height_mm: z_mm, islands: outlines.map(bare).collect() });
    let lift_mm = adhesion::add(whole, settings_id, layers, findings);
    layers.iter_mut().for_each(|layer| layer.islands.retain(|island| !island.phases.is_empty()));
    layers.retain(|layer| !layer.islands.is_empty());
    if let [rim, first, ..] = &mut layers[..]
        && (rim.z_mm - first.z_mm).abs() < SAME_HEIGHT_MM
    {
        first.islands.splice(0..0, std::mem::take(&mut rim.islands));
        layers.remove(0);
    }
    Ok(lift_mm)
}
