//! Slices a job that is not flat: its stages first, and then the conformal patterns on them.

pub mod conformal;
pub mod frame;
pub mod stages;
mod tilt;

use std::collections::VecDeque;
use std::sync::Arc;

use glam::DAffine3;
use rayon::prelude::*;

use self::conformal::Survey;
use self::stages::Stage;
use self::tilt::Landing;
use super::context::Layout;
use super::support::adhesion;
use super::{Cache, Laid, Layer, Patch, SliceError, Sliced, Span};
use crate::finding::{Finding, Severity};
use crate::geometry::{Cutter, Region, Surface};
use crate::progress::Progress;
use crate::project::{Document, Part, PartRole};
use crate::settings::{Adhesion, Mode, Overrides};

/// Whether the head may have to come down beside what stands on the bed.
pub fn is_nonplanar(document: &Document) -> bool {
    let is_planar = |local: &[&Overrides]| {
        document.machine.resolve(&document.settings, local).is_ok_and(|settings| settings.mode == Mode::Planar)
    };
    let is_flat = |part: &Part| {
        is_planar(&[&part.settings])
            && document.ranges.iter().chain(&part.ranges).all(|range| is_planar(&[&part.settings, &range.settings]))
    };
    document.parts.iter().any(|part| part.stands() && (part.role == PartRole::Existing || !is_flat(part)))
}

pub fn slice(mut whole: Layout, cache: &Cache, progress: &Progress) -> Result<Sliced, SliceError> {
    if whole.job.spiral_vase {
        return Err(SliceError::NotFlat("`spiral_vase`"));
    }
    let Survey { mut coats, solids, hollows, mut findings } = conformal::survey(&mut whole, progress)?;
    let stages = stages::stages(&whole, &solids, &hollows)?;
    let (mut queues, mut scaffolds) = (Vec::new(), Vec::new());
    for stage in &stages {
        let laid = lay(stage, &mut whole, cache, progress)?;
        queues.push(laid.layers.into());
        findings.extend(laid.findings);
        scaffolds.extend(laid.scaffolds);
    }
    let mut layers = merged(&stages, queues);

    let mut lift_mm = 0.0;
    if let Some(existing) = whole.with_role(PartRole::Existing).next().map(|index| &whole.parts[index]) {
        let name = &existing.part.name;
        let message = format!("{name:?} stands on the bed from the start: the start script's homing must not hit it");
        findings.push(Finding::warning("existing", message).at(existing.bounds.center()));
    } else if !layers.is_empty() {
        lift_mm = add_adhesion(&mut whole, &solids, &mut layers, &mut findings)?;
    }
    for coat in &mut coats {
        coat.surface = coat.surface.transformed(DAffine3::from_translation(glam::DVec3::Z * lift_mm));
    }
    let mut layers = conformal::add(&whole, &coats, layers, &mut findings, progress)?;

    if let Some(error) = findings.iter().find(|each| each.severity == Severity::Error && !whole.job.allow_unprintable) {
        return Err(SliceError::Unprintable(error.clone()));
    }
    if layers.is_empty() {
        return Err(super::nothing_to_print(findings));
    }
    findings.iter_mut().for_each(|finding| finding.severity = Severity::Warning);
    // Hosts take a layer's height for the job's height so far.
    for index in 1..layers.len() {
        layers[index].z_mm = layers[index].z_mm.max(layers[index - 1].z_mm);
    }
    Ok(Sliced { is_nonplanar: true, ..super::finish(whole, Laid { layers, findings, scaffolds }, lift_mm) })
}

/// One stage's layers, in bed coordinates.
fn lay(stage: &Stage, whole: &mut Layout, cache: &Cache, progress: &Progress) -> Result<Laid, SliceError> {
    let mut layout = Layout::in_frame(&stage.document, &Span::WHOLE, Some(&stage.frame), progress)?;
    let mut laid = super::lay(&mut layout, &Span::WHOLE, cache, progress)?;
    let in_bed = |at| stage.frame.bed_from_frame.transform_point3(at);
    laid.findings.iter_mut().for_each(|finding| finding.at = finding.at.map(in_bed));
    let ground_mm = stage.ground.bounds(DAffine3::IDENTITY).max.z.max(0.0);
    let landing = Landing { frame: &stage.frame, ground: &Surface::new(&stage.ground), ground_mm };
    let first_style = whole.styles.len();
    whole.styles.extend(layout.styles);
    let layers = laid.layers.par_iter().map(|layer| landing.layer(layer, first_style));
    Ok(Laid { layers: layers.filter(|layer| !layer.patches.is_empty()).collect(), ..laid })
}

/// Stages that do not rest on each other rise together.
fn merged(stages: &[Stage], mut queues: Vec<VecDeque<Layer>>) -> Vec<Layer> {
    let mut layers = Vec::new();
    loop {
        let is_free = |&stage: &usize| stages[stage].rests_on.iter().all(|&under| queues[under].is_empty());
        let next = (0..stages.len()).filter(is_free).filter_map(|stage| Some((queues[stage].front()?.z_mm, stage)));
        let Some((_, stage)) = next.min_by(|a, b| a.0.total_cmp(&b.0)) else { return layers };
        layers.extend(queues[stage].pop_front());
    }
}

/// The skirt, the brim and the raft lie flat around all that touches the bed, in whichever layers that is printed.
fn add_adhesion(
    whole: &mut Layout,
    solids: &[usize],
    layers: &mut Vec<Layer>,
    findings: &mut Vec<Finding>,
) -> Result<f64, SliceError> {
    let Some(style) = super::rim_style(whole)?.filter(|_| whole.job.adhesion != Adhesion::None) else { return Ok(0.0) };
    let Some(level) = whole.levels.first() else { return Ok(0.0) };
    let (z_mm, heights_mm) = (level.z_mm, [level.cut_z(0, 1)]);
    let section = |&part: &usize| {
        let part = whole.parts[part].part;
        Cutter::new(part.mesh(), part.bed_from_part, &heights_mm).section(0, whole.job.resolution_mm).region
    };
    let is_low = |patch: &&Patch| patch.z_mm <= z_mm + 1e-6;
    let low = layers.iter().flat_map(|layer| &layer.patches).filter(is_low).map(|patch| Arc::clone(&patch.outline));
    let outlines = solids.iter().map(section).map(Arc::new).chain(low);
    let outline = |outline| Patch { outline, ..Patch::plain(style, 0, z_mm, Region::default(), Vec::new()) };
    layers.insert(0, Layer { z_mm, height_mm: z_mm, patches: outlines.map(outline).collect() });
    let lift_mm = adhesion::add(whole, style, layers, findings);
    layers.iter_mut().for_each(|layer| layer.patches.retain(|patch| !patch.phases.is_empty()));
    layers.retain(|layer| !layer.patches.is_empty());
    if let [rim, first, ..] = &mut layers[..]
        && (rim.z_mm - first.z_mm).abs() < 1e-6
    {
        first.patches.splice(0..0, std::mem::take(&mut rim.patches));
        layers.remove(0);
    }
    Ok(lift_mm)
}
