//! Takes a document and gives strokes by layer. Areas come first, and strokes second.

mod cache;
mod context;
mod error;
mod nonplanar;
mod regions;
mod stroke;
mod support;
mod toolpaths;
mod warnings;

use rayon::prelude::*;

use self::context::{Inlaid, Layout, Level};
use self::regions::{Sections, Slab, scaffold};
use self::support::adhesion;
use self::toolpaths::{graded, spiral};
use crate::circuit::sheets;
use crate::finding::Finding;
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{Adhesion, Process, SettingsError};
pub use cache::Cache;
pub use context::Span;
pub use context::region_settings::Style;
pub use error::SliceError;
pub use nonplanar::conformal::MAP_CELL_MM;
pub use nonplanar::is_nonplanar;
pub use nonplanar::stages::direction;
pub use regions::design;
pub use regions::scaffold::Porosity;
pub use regions::solids::{SolidLevel, Solids};
pub use stroke::{Batch, Bead, Form, Layer, Patch, Pause, Point, Role, Run, Sliced, Stroke};
pub use toolpaths::fill;
pub use toolpaths::graded::{Field, Mix, bed_from_input, mix_difference};

pub fn slice(document: &Document, cache: &mut Cache, progress: &Progress) -> Result<Sliced, SliceError> {
    slice_span(document, &Span::WHOLE, cache, progress)
}

/// The top of each level that [`Span::levels`] counts.
pub fn level_tops(document: &Document, joint_mm: Option<f64>) -> Result<Vec<f64>, SliceError> {
    Ok(Layout::new(document, &Span { levels: usize::MAX..usize::MAX, joint_mm }, &Progress::default())?.below_mm)
}

/// Slices some levels as if there were no others, so those near either end come out as bottoms and tops.
pub fn slice_span(
    document: &Document,
    span: &Span,
    cache: &mut Cache,
    progress: &Progress,
) -> Result<Sliced, SliceError> {
    let mut layout = Layout::new(document, span, progress)?;
    let mixes = |style: &Style| document.machine.tools[style.settings.tool as usize].head.mixes();
    if span.levels != Span::WHOLE.levels && layout.styles.iter().any(mixes) {
        return Err(SliceError::MixesAhead);
    }
    let sliced = if is_nonplanar(document) {
        if span.levels != Span::WHOLE.levels {
            return Err(SliceError::NotFlat("a job that is made while it prints"));
        }
        nonplanar::slice(layout, cache, progress)?
    } else {
        let Laid { mut layers, mut findings, scaffolds } = lay(&mut layout, span, cache, progress)?;
        findings.extend(warnings::floating(&layout, &layers));
        let stands_on_bed = layout.below_mm.is_empty() && !layers[0].patches.is_empty();
        layers.retain(|layer| !layer.patches.is_empty());
        let rim_style = rim_style(&mut layout)?.filter(|_| stands_on_bed);
        let lift_mm = rim_style.map_or(0.0, |style| adhesion::add(&layout, style, &mut layers, &mut findings));
        finish(layout, Laid { layers, findings, scaffolds }, lift_mm)
    };
    cache.sweep();
    Ok(sliced)
}

/// Strokes by layer, with what the user should know of them.
#[derive(Default)]
struct Laid {
    layers: Vec<Layer>,
    findings: Vec<Finding>,
    scaffolds: Vec<Porosity>,
}

/// The parts and their supports, in one layer for each level.
fn lay(layout: &mut Layout, span: &Span, cache: &Cache, progress: &Progress) -> Result<Laid, SliceError> {
    let support_style = if support::are_wanted(layout) { base_style(layout)? } else { None };
    let layout = &*layout;
    let jumps = graded::check(layout)?;
    let sections = Sections::cut(layout, cache, progress)?;
    let levels = regions::slabs(layout, &sections);
    let solids_over = |bed_mm: f64| -> Vec<Region> {
        let solid = |(slabs, level): (&Vec<Slab>, &Level)| {
            let ground = layout.frame.map(|frame| frame.ground(layout, &sections, level.cut_z(0, 1), bed_mm));
            Region::union_of(slabs.iter().map(Slab::outline).chain(&ground))
        };
        levels.par_iter().zip(&layout.levels).map(solid).collect()
    };
    let mut solids = solids_over(0.0);
    let laid = toolpaths::patches(layout, &levels, &solids, cache, progress)?;
    let findings = [warnings::findings(layout, &sections, &laid), jumps].concat();
    let scaffolds = if span.levels == Span::WHOLE.levels { scaffold::measure(layout, &laid) } else { Vec::new() };

    let mut layers: Vec<Layer> = layout
        .levels
        .iter()
        .map(|level| Layer { z_mm: level.z_mm, height_mm: level.height_mm, patches: layout.path_patches(level) })
        .collect();
    laid.into_iter().for_each(|(slab, patches)| layers[slab.level].patches.extend(patches));
    if layout.frame.is_none() && layers.iter().all(|layer| layer.patches.is_empty()) {
        return Err(nothing_to_print(findings));
    }
    if layout.job.spiral_vase {
        layers.retain(|layer| !layer.patches.is_empty());
        spiral::wind(&mut layers, layout.job.bottom_layers as usize)?;
    } else if let Some(style) = support_style {
        progress.begin("Building supports", layout.objects.len() * layers.len());
        if !layout.starts_on_bed() {
            // Supports keep a gap to what they stand on, but must reach the bed.
            solids =
                solids_over(-layout.job.support_z_gap_mm - layout.job.support_xy_gap_mm - layout.job.layer_height_mm);
        }
        let site = support::Site { layout, sections: &sections, levels: &levels, solids: &solids, style };
        for object in 0..layout.objects.len() {
            let supports = site.supports(object, cache, progress)?;
            layers
                .iter_mut()
                .zip(supports.iter())
                .for_each(|(layer, patches)| layer.patches.extend_from_slice(patches));
        }
    }
    graded::sweep(layout, &mut layers);
    Ok(Laid { layers, findings, scaffolds })
}

fn nothing_to_print(findings: Vec<Finding>) -> SliceError {
    SliceError::NothingToPrint(findings.into_iter().map(|finding| finding.message).collect::<Vec<_>>().join("; "))
}

fn finish(layout: Layout, Laid { layers, findings, scaffolds }: Laid, lift_mm: f64) -> Sliced {
    let pauses = layout
        .circuit
        .iter()
        .flat_map(|inlaid| insertions(inlaid, layout.parts[inlaid.part].object, lift_mm))
        .collect();
    Sliced {
        styles: layout.styles,
        objects: layout.objects,
        layers,
        lift_mm,
        pauses,
        is_nonplanar: false,
        findings,
        scaffolds,
    }
}

/// For supports and rafts.
fn base_style(layout: &mut Layout) -> Result<Option<usize>, SettingsError> {
    layout.job.support_tool.or(base_tool(layout)).map(|tool| layout.style_of_tool(tool)).transpose()
}

/// For the skirt, the brim or the raft.
fn rim_style(layout: &mut Layout) -> Result<Option<usize>, SettingsError> {
    match layout.job.adhesion {
        Adhesion::Raft => base_style(layout),
        _ => base_tool(layout).map(|tool| layout.style_of_tool(tool)).transpose(),
    }
}

/// A buried component goes in once its pocket is complete, so that the head never comes down to it.
fn insertions(inlaid: &Inlaid, object: usize, lift_mm: f64) -> impl Iterator<Item = Pause> {
    sheets::insertions(&inlaid.circuit, &inlaid.cuts.rules).into_iter().filter_map(move |insertion| {
        Some(Pause { object, z_mm: insertion.roof_mm? + lift_mm, reason: insertion.instruction(&inlaid.circuit) })
    })
}

/// The tool for what belongs to no part: the first plastic on the bed, or else the first tool that lays lines.
fn base_tool(layout: &Layout) -> Option<u32> {
    let on_bed = layout.levels.iter().take(1).flat_map(|level| &level.entries).map(|entry| &layout.styles[entry.style]);
    let rank = |tool: u32| layout.job.tool_priority.iter().position(|&listed| listed == tool).unwrap_or(usize::MAX);
    let mut on_bed: Vec<&Style> = on_bed.collect();
    on_bed.sort_by_key(|style| rank(style.settings.tool));
    let candidates = on_bed.into_iter().chain(&layout.styles).filter(|style| style.process != Process::Jet);
    candidates.min_by_key(|style| style.process != Process::Filament).map(|style| style.settings.tool)
}
