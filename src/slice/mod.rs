//! Takes a document and gives strokes by layer. Areas come first, and strokes second.
//!
//! 1. `context` decides the layers, and the settings of each part in each of them.
//! 2. `regions` cuts each `source` and settles the overlaps.
//! 3. `toolpaths` fills what is left with walls, skins and infill.
//! 4. `support` adds what holds the parts up and down.
//! 5. `doses` keeps paste within what its tip can lay.
//!
//! `planar` runs these stages for flat layers. `nonplanar` runs them once for each slicing direction, and then prints
//! surfaces onto the result.

mod cache;
mod checks;
mod context;
mod doses;
mod error;
mod findings;
mod nonplanar;
mod planar;
mod porosity;
mod regions;
mod sliced;
mod source;
mod stroke;
mod support;
#[cfg(test)]
pub mod tests;
mod toolpaths;

use self::context::SliceContext;
use self::error::FlatOnly;
use crate::progress::Progress;
use crate::project::Document;
pub use cache::Cache;
pub use context::{LayerSpan, RegionSettings, SettingsId};
pub use doses::{DoseLimits, MOST_SPEED_UP};
pub use error::SliceError;
pub use nonplanar::conformal::MAP_CELL_MM;
pub use nonplanar::is_nonplanar;
#[cfg(feature = "gui")]
pub use nonplanar::stages::direction;
pub use porosity::Porosity;
pub use regions::design;
pub use regions::solids::{SolidLayer, SolidLayers};
pub use sliced::{Island, IslandForm, Layer, Pause, RunSet, Sliced};
pub use stroke::{Bead, Point, Role, Run, Stroke};
pub use toolpaths::fill;
pub use toolpaths::graded::{Mix, mix_difference};
#[cfg(feature = "gui")]
pub use toolpaths::graded::{MixField, bed_from_input};

pub fn slice(document: &Document, cache: &mut Cache, progress: &Progress) -> Result<Sliced, SliceError> {
    slice_span(document, &LayerSpan::WHOLE, cache, progress)
}

/// The top of each layer that [`LayerSpan::layers`] counts.
pub fn layer_tops(document: &Document, joint_mm: Option<f64>) -> Result<Vec<f64>, SliceError> {
    let above_all = LayerSpan { layers: usize::MAX..usize::MAX, joint_mm };
    Ok(SliceContext::new(document, &above_all, &Progress::default())?.layers.below_mm)
}

/// Slices some layers as if there were no others, so those near either end come out as bottoms and tops.
pub fn slice_span(
    document: &Document,
    span: &LayerSpan,
    cache: &mut Cache,
    progress: &Progress,
) -> Result<Sliced, SliceError> {
    let _span = tracing::debug_span!("slice").entered();
    let context = SliceContext::new(document, span, progress)?;
    let mixes = |settings: &RegionSettings| document.machine.tools[settings.print.tool as usize].head.mixes();
    if !span.is_whole() && context.settings.iter().any(mixes) {
        return Err(SliceError::MixesAhead);
    }
    let mut sliced = match is_nonplanar(document) {
        false => planar::slice(context, cache, progress)?,
        true if span.is_whole() => nonplanar::slice(context, cache, progress)?,
        true => return Err(SliceError::NotFlat(FlatOnly::Streaming)),
    };
    cache.sweep();
    let had_strokes = !sliced.layers.is_empty();
    doses::fit(&document.machine, &mut sliced);
    if had_strokes && sliced.layers.is_empty() {
        return Err(SliceError::NothingToPrint(sliced.findings));
    }
    Ok(sliced)
}
