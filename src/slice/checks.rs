//! Finds where the strokes are not what the parts asked for.

use glam::DVec3;

use super::context::{LayerSpec, SliceContext};
use super::findings::{SliceFinding, Unprinted};
use super::regions::{Sections, ToolLayer};
use super::source::Inlay;
use super::{Island, Layer};
use crate::finding::Finding;
use crate::project::PartRole;

/// So much of a point may go missing without a word.
const TIP_MM: f64 = 0.25;
/// One solid layer on infill has gaps.
const TIGHT_LAYERS: u32 = 2;
/// Layer heights that differ by less are the same.
const SAME_HEIGHT_MM: f64 = 1e-4;

/// `laid` has the islands of each tool's layers.
pub fn parts(context: &SliceContext, sections: &Sections, laid: &[(&ToolLayer, Vec<Island>)]) -> Vec<Finding> {
    let _span = tracing::debug_span!("checks").entered();
    let mut findings = Vec::new();
    for part in context.with_role(PartRole::Solid) {
        let found = [
            open_mesh(context, sections, part),
            unprinted(context, sections, laid, part),
            changed_height(context, part),
        ];
        findings.extend(Finding::list(found.into_iter().flatten()));
        findings.extend(context.parts[part].source.findings());
    }
    findings.extend(context.embedded.iter().flat_map(|(embedded, _)| embedded.source.findings()));
    for (index, inlay) in sections.inlays() {
        findings.extend(inlay.findings.iter().cloned());
        findings.extend(Finding::list(leaky(context, context.embedded[index].0.host, inlay)));
    }
    findings
}

/// The walls and the skins of a part are what makes its channels tight.
fn leaky(context: &SliceContext, host: usize, inlay: &Inlay) -> Option<SliceFinding> {
    let cut = context.layers.iter().zip(&inlay.voids).filter(|(_, void)| !void.is_empty());
    let mut present = cut.flat_map(|(layer, _)| &layer.parts).filter(|present| present.part == host);
    let leaks = present.any(|present| {
        let settings = &context.settings[present.settings_id];
        let skin_layers = settings.print.top_layers.min(settings.print.bottom_layers);
        !settings.is_solid() && (settings.print.walls == 0 || skin_layers < TIGHT_LAYERS)
    });
    let placed = &context.parts[host];
    leaks.then(|| SliceFinding::LeakyChannels { part: placed.part.name.clone(), at: placed.bounds.center() })
}

pub fn open_mesh(context: &SliceContext, sections: &Sections, part: usize) -> Option<SliceFinding> {
    let opening = |(index, layer): (usize, &LayerSpec)| {
        let z_mm = layer.middle_mm();
        Some((index, sections.at(part, z_mm).open_at?.extend(z_mm)))
    };
    let (layers, places): (Vec<usize>, Vec<DVec3>) = context.layers.iter().enumerate().filter_map(opening).unzip();
    Some(SliceFinding::OpenMesh { at: *places.first()?, part: context.parts[part].part.name.clone(), layers })
}

fn unprinted(
    context: &SliceContext,
    sections: &Sections,
    laid: &[(&ToolLayer, Vec<Island>)],
    part: usize,
) -> Option<SliceFinding> {
    let placed = &context.parts[part];
    let present = context.layers.iter().flat_map(|layer| &layer.parts).filter(|present| present.part == part);
    if present.flat_map(|present| &present.shape).any(|shape| !shape.paths.is_empty()) {
        return None;
    }
    let own = laid.iter().filter(|(tool_layer, _)| tool_layer.parts.contains(&part));
    let own: Vec<(usize, bool)> = own.map(|(tool_layer, islands)| (tool_layer.layer, !islands.is_empty())).collect();
    let is_spanned = |&index: &usize| context.layers[index].parts.iter().any(|present| present.part == part);
    let layers: Vec<usize> = (0..context.layers.len()).filter(is_spanned).collect();
    let has_area = |&index: &usize| !sections.at(part, context.layers[index].middle_mm()).region.is_empty();
    let height_mm = placed.bounds.size().z;
    let reason = if !own.is_empty() {
        Unprinted::TooThin { layers: too_thin(context, &own)? }
    } else if layers.iter().any(has_area) {
        Unprinted::Covered { layers }
    } else if layers.is_empty() || height_mm < context.job.layer_height_mm {
        Unprinted::TooLow { height_mm }
    } else {
        Unprinted::NoArea { layers }
    };
    Some(SliceFinding::Unprinted { part: placed.part.name.clone(), reason, at: placed.bounds.center() })
}

/// The layers in which a part is missed. `own` has each layer in which it has an area, and whether that got a stroke.
fn too_thin(context: &SliceContext, own: &[(usize, bool)]) -> Option<Vec<usize>> {
    let mut bare: Vec<usize> = own.iter().filter(|(_, is_laid)| !is_laid).map(|&(layer, _)| layer).collect();
    bare.sort_unstable();
    if !context.starts_on_bed() {
        // A tilted plane enters and leaves a part at an edge.
        let inner = own.first()?.0 + 2..own.last()?.0.saturating_sub(1);
        bare.retain(|layer| inner.contains(layer));
    }
    let lowest_bare = *bare.first()?;
    // The very tip of a cone or a roof is always too thin, and nobody misses it.
    let bare_mm: f64 = bare.iter().map(|&layer| context.layers[layer].height_mm).sum();
    let highest_laid = own.iter().filter(|(_, is_laid)| *is_laid).map(|&(layer, _)| layer).max();
    let is_tip = (bare.len() == 1 || bare_mm < TIP_MM) && highest_laid.is_some_and(|layer| layer <= lowest_bare);
    (!is_tip).then_some(bare)
}

/// A finer part must divide the layers of the coarsest one evenly.
fn changed_height(context: &SliceContext, part: usize) -> Option<SliceFinding> {
    let inner = context.layers.get(1..context.layers.len().saturating_sub(1))?;
    inner.iter().filter(|layer| layer.parts.len() > 1).find_map(|layer| {
        let settings_id = layer.parts.iter().find(|present| present.part == part)?.settings_id;
        let wanted_mm = context.settings[settings_id].print.layer_height_mm;
        let given_mm = layer.height_mm / context.divisions(layer, settings_id) as f64;
        (given_mm < wanted_mm - SAME_HEIGHT_MM).then(|| SliceFinding::LayerHeight {
            part: context.parts[part].part.name.clone(),
            wanted_mm,
            given_mm,
            beside_mm: layer.height_mm,
        })
    })
}

/// Objects that have nothing on the bed.
pub fn floating(context: &SliceContext, layers: &[Layer]) -> Vec<SliceFinding> {
    let mut findings = Vec::new();
    for (object, name) in context.objects.iter().enumerate() {
        let mut islands = layers
            .iter()
            .enumerate()
            .flat_map(|(index, layer)| layer.islands.iter().map(move |island| (index, island)));
        if let Some((1.., lowest)) = islands.find(|(_, island)| island.object == Some(object)) {
            findings
                .push(SliceFinding::MidAir { object: name.clone(), at: lowest.bounds().center().extend(lowest.z_mm) });
        }
    }
    findings
}
