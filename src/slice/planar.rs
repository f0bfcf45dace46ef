//! Runs the stages for layers that lie flat in their frame, be that the bed's or a tilted one.

use rayon::prelude::*;

use super::context::{LayerSpec, SliceContext};
use super::regions::{self, Sections, ToolLayer};
use super::support::{self, SupportGenerator, adhesion};
use super::toolpaths::{self, graded, spiral};
use super::{Cache, Island, IslandForm, Layer, Pause, Porosity, SliceError, Sliced, checks, porosity};
use crate::finding::Finding;
use crate::geometry::Region;
use crate::progress::Progress;

/// Strokes by layer, with what the user should know of them.
#[derive(Default)]
pub struct Toolpaths {
    pub layers: Vec<Layer>,
    pub findings: Vec<Finding>,
    pub scaffolds: Vec<Porosity>,
}

/// A job whose layers all lie flat on the bed.
pub fn slice(mut context: SliceContext, cache: &Cache, progress: &Progress) -> Result<Sliced, SliceError> {
    let mut laid = lay(&mut context, cache, progress)?;
    laid.findings.extend(Finding::list(checks::floating(&context, &laid.layers)));
    let stands_on_bed = context.layers.below_mm.is_empty() && !laid.layers[0].islands.is_empty();
    laid.layers.retain(|layer| !layer.islands.is_empty());
    let lift_mm = match support::adhesion_settings(&mut context)? {
        Some(settings_id) if stands_on_bed => {
            adhesion::add(&context, settings_id, &mut laid.layers, &mut laid.findings)
        }
        _ => 0.0,
    };
    Ok(laid.into_sliced(context, lift_mm))
}

/// The parts and their supports, in one layer for each of the context's.
pub fn lay(context: &mut SliceContext, cache: &Cache, progress: &Progress) -> Result<Toolpaths, SliceError> {
    let support_id = if support::are_wanted(context) { support::support_settings(context)? } else { None };
    let context = &*context;
    let jumps = graded::check(context)?;
    let sections = Sections::cut(context, cache, progress)?;
    let tool_layers = regions::tool_layers(context, &sections);
    let mut solids = solids_over(context, &sections, &tool_layers, 0.0);
    let laid = toolpaths::generate(context, &tool_layers, &solids, cache, progress)?;

    let mut findings = checks::parts(context, &sections, &laid);
    findings.extend(Finding::list(jumps));
    let scaffolds = if context.layers.is_whole { porosity::measure(context, &laid) } else { Vec::new() };

    let with_open_paths = |spec: &LayerSpec| Layer {
        z_mm: spec.z_mm,
        height_mm: spec.height_mm,
        islands: toolpaths::open_paths(context, spec),
    };
    let mut layers: Vec<Layer> = context.layers.iter().map(with_open_paths).collect();
    for (tool_layer, islands) in laid {
        layers[tool_layer.layer].islands.extend(islands);
    }
    if context.frame.is_none() && layers.iter().all(|layer| layer.islands.is_empty()) {
        return Err(SliceError::NothingToPrint(findings));
    }

    let job = &context.job;
    if job.spiral_vase {
        layers.retain(|layer| !layer.islands.is_empty());
        spiral::wind(&mut layers, job.bottom_layers as usize)?;
    } else if let Some(settings_id) = support_id {
        let _span = tracing::debug_span!("support").entered();
        progress.begin("Building supports", context.objects.len() * layers.len());
        if !context.starts_on_bed() {
            // Supports keep a gap to what they stand on, but must reach the bed.
            let bed_mm = -job.support_z_gap_mm - job.support_xy_gap_mm - job.layer_height_mm;
            solids = solids_over(context, &sections, &tool_layers, bed_mm);
        }
        let generator =
            SupportGenerator { context, sections: &sections, layers: &tool_layers, solids: &solids, settings_id };
        for object in 0..context.objects.len() {
            let supports = generator.supports(object, cache, progress)?;
            for (layer, islands) in layers.iter_mut().zip(supports.iter()) {
                layer.islands.extend_from_slice(islands);
            }
        }
    }
    graded::sweep(context, &mut layers);
    add_inlays(context, &sections, &mut layers);
    Ok(Toolpaths { layers, findings, scaffolds })
}

/// The strokes of embedded sources, each after the layer that is its rim.
fn add_inlays(context: &SliceContext, sections: &Sections, layers: &mut [Layer]) {
    for (index, inlay) in sections.inlays() {
        let (embedded, settings_id) = &context.embedded[index];
        let (tool, object) = (context.settings[*settings_id].print.tool, context.parts[embedded.host].object);
        for own in &inlay.layers {
            // A spiral vase has dropped its empty layers.
            let z_mm = context.layers[own.layer].z_mm;
            let Some(layer) = layers.iter_mut().find(|layer| layer.z_mm >= z_mm) else { continue };
            let island = Island::plain(*settings_id, tool, z_mm, own.outline.clone(), own.phases.clone());
            layer.islands.push(Island { object: Some(object), form: IslandForm::Sunk, ..island });
        }
    }
}

/// All that is solid in each layer. In a tilted frame, that includes the earlier stages and a bed at `bed_mm`.
fn solids_over(
    context: &SliceContext,
    sections: &Sections,
    tool_layers: &[Vec<ToolLayer>],
    bed_mm: f64,
) -> Vec<Region> {
    let solid = |(own, spec): (&Vec<ToolLayer>, &LayerSpec)| {
        let ground = sections.ground(context, spec.middle_mm(), bed_mm);
        Region::union_of(own.iter().map(ToolLayer::outline).chain(&ground))
    };
    tool_layers.par_iter().zip(&context.layers[..]).map(solid).collect()
}

impl Toolpaths {
    /// `lift_mm` is how far a raft has raised the layers.
    pub fn into_sliced(self, context: SliceContext, lift_mm: f64) -> Sliced {
        let mut pauses = Vec::new();
        for (embedded, _) in &context.embedded {
            let object = context.parts[embedded.host].object;
            let own = embedded.source.pauses().into_iter();
            pauses.extend(own.map(|(z_mm, reason)| Pause { object, z_mm: z_mm + lift_mm, reason }));
        }
        let Self { layers, findings, scaffolds } = self;
        Sliced {
            settings: context.settings.into_vec(),
            objects: context.objects,
            layers,
            lift_mm,
            pauses,
            is_nonplanar: false,
            findings,
            scaffolds,
        }
    }
}
