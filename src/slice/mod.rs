//! Takes a document and gives strokes by layer. Areas come first, and strokes second.

mod adhesion;
mod bridge;
mod cache;
mod continuous;
pub mod design;
mod detail;
mod error;
pub mod fill;
mod interlock;
mod layout;
mod notes;
mod outlines;
mod overhang;
mod planar;
mod scaffold;
mod skin;
mod solids;
mod spiral;
mod stroke;
mod style;
mod support;
mod walls;
mod widths;

use rayon::prelude::*;

pub use cache::Cache;
pub use error::SliceError;
pub use layout::Span;
use layout::{Inlaid, Layout};
use outlines::{Sections, Slab};
pub use scaffold::Porosity;
pub use solids::{SolidLevel, Solids};
pub use stroke::{Batch, Bead, Layer, Patch, Pause, Point, Role, Run, Sliced, Stroke};
pub use style::Style;

use crate::circuit::sheets;
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{Adhesion, Process};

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
    let needs_base = support::are_wanted(&layout) || layout.job.adhesion == Adhesion::Raft;
    let base_tool = layout.job.support_tool.filter(|_| needs_base).or(base_tool(&layout));
    let base_style = base_tool.map(|tool| layout.style_of_tool(tool)).transpose()?;
    let rim_style = match layout.job.adhesion {
        Adhesion::Raft => base_style,
        _ => self::base_tool(&layout).map(|tool| layout.style_of_tool(tool)).transpose()?,
    };

    let sections = Sections::cut(&layout, cache, progress)?;
    let levels = outlines::slabs(&layout, &sections);
    let solids: Vec<Region> =
        levels.par_iter().map(|slabs| Region::union_of(slabs.iter().map(Slab::outline))).collect();
    let laid = planar::patches(&layout, &levels, &solids, cache, progress)?;
    let mut findings = notes::findings(&layout, &sections, &laid);
    let scaffolds = if span.levels == Span::WHOLE.levels { scaffold::measure(&layout, &laid) } else { Vec::new() };

    let mut layers: Vec<Layer> = layout
        .levels
        .iter()
        .map(|level| Layer { z_mm: level.z_mm, height_mm: level.height_mm, patches: layout.path_patches(level) })
        .collect();
    laid.into_iter().for_each(|(slab, patches)| layers[slab.level].patches.extend(patches));
    if layers.iter().all(|layer| layer.patches.is_empty()) {
        let reasons: Vec<String> = findings.into_iter().map(|finding| finding.message).collect();
        return Err(SliceError::NothingToPrint(reasons.join("; ")));
    }
    if layout.job.spiral_vase {
        layers.retain(|layer| !layer.patches.is_empty());
        spiral::wind(&mut layers, layout.job.bottom_layers as usize)?;
    } else if let Some(style) = base_style.filter(|_| support::are_wanted(&layout)) {
        progress.begin("Building supports", layout.objects.len() * layers.len());
        let site = support::Site { layout: &layout, sections: &sections, levels: &levels, solids: &solids, style };
        for object in 0..layout.objects.len() {
            let supports = site.supports(object, cache, progress)?;
            layers
                .iter_mut()
                .zip(supports.iter())
                .for_each(|(layer, patches)| layer.patches.extend_from_slice(patches));
        }
    }
    findings.extend(notes::floating(&layout, &layers));
    let stands_on_bed = layout.below_mm.is_empty() && !layers[0].patches.is_empty();
    layers.retain(|layer| !layer.patches.is_empty());
    let lift_mm = rim_style
        .filter(|_| stands_on_bed)
        .map_or(0.0, |style| adhesion::add(&layout, style, &mut layers, &mut findings));
    cache.sweep();
    let pauses = layout
        .circuit
        .iter()
        .flat_map(|inlaid| insertions(inlaid, layout.parts[inlaid.part].object, lift_mm))
        .collect();
    Ok(Sliced { styles: layout.styles, objects: layout.objects, layers, lift_mm, pauses, findings, scaffolds })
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
