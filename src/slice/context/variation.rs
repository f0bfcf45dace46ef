//! Settles what differs from layer to layer within a part: a script's shapes, a scaffold's cells, alternating tools.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use glam::{DAffine2, DVec2};
use rayon::prelude::*;

use super::{LayerPart, LayerStack, SettingsTable, SlicePart};
use crate::geometry::{Rect, Region};
use crate::progress::Progress;
use crate::settings::{Cell, Overrides, SettingsError, key, overrides};
use crate::shapes::cells::Lattice;
use crate::shapes::script::Fault;
use crate::shapes::{LayerShape, Layering};
use crate::slice::{Bead, RegionSettings, SettingsId, SliceError};

/// In one layer of one part. More would take minutes a layer.
const MOST_PORE_CORNERS: f64 = 1e6;

/// One shape of a layered source, in the slicing frame.
pub struct PlacedShape {
    pub region: Region,
    pub paths: Vec<Vec<DVec2>>,
    /// What the paths cover.
    pub strips: Region,
}

/// How a region is made into a scaffold in one layer.
#[derive(Clone)]
pub struct ScaffoldLayer {
    pub settings_id: SettingsId,
    /// The settings before anything alternates. Their struts fix the pitch, so that they stack whatever tool lays them.
    pub base: SettingsId,
    pub strut_mm: f64,
    pub lattice: Arc<Lattice>,
    pub bed_from_lattice: DAffine2,
    /// The settings of the pores.
    pub filler: Option<SettingsId>,
}

/// All that the settings of one region in one layer depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Case {
    part: usize,
    modifier: Option<usize>,
    /// What the part, its ranges and the modifier give.
    plain: SettingsId,
    /// A shape's own settings, as JSON.
    shape_settings: String,
    /// The place in the cycle of alternation.
    phase: Option<usize>,
}

struct Variation<'a, 'b> {
    parts: &'b [SlicePart<'a>],
    settings: &'b mut SettingsTable<'a>,
    /// The settings before anything alternates.
    bases: HashMap<Case, SettingsId>,
    varied: HashMap<Case, (SettingsId, Option<ScaffoldLayer>)>,
}

/// Lists a layered part once for each of its shapes, alternates the tools, and gives each scaffold its lattice.
pub fn apply<'a>(
    layers: &mut LayerStack,
    parts: &[SlicePart<'a>],
    settings: &mut SettingsTable<'a>,
    resolution_mm: f64,
    progress: &Progress,
) -> Result<(), SliceError> {
    let varies = |settings: &RegionSettings| settings.is_scaffold() || !settings.print.alternate_tools.is_empty();
    if !settings.iter().any(varies) && !parts.iter().any(|placed| placed.source.is_layered()) {
        return Ok(());
    }
    let _span = tracing::debug_span!("variation").entered();
    let shapes = layer_shapes(layers, parts, resolution_mm, progress)?;
    let mut variation = Variation { parts, settings, bases: HashMap::new(), varied: HashMap::new() };
    for (index, shapes) in shapes.into_iter().enumerate() {
        let layer = layering(layers, index);
        let mut varied = Vec::new();
        for (plain, shapes) in layers.specs[index].parts.iter().zip(shapes) {
            if !parts[plain.part].source.is_layered() {
                varied.push(variation.of_part(plain, &Overrides::new(), layer)?);
            }
            for shape in shapes {
                let refused = |cause: SettingsError| failure(&parts[plain.part], layer, Fault::new(cause.to_string()));
                varied.push(variation.of_shape(plain, shape, layer).map_err(refused)?);
            }
        }
        layers.specs[index].parts = varied;
    }
    Ok(())
}

fn layering(layers: &LayerStack, index: usize) -> Layering {
    Layering {
        number: layers.below_mm.len() + index,
        z_mm: layers[index].middle_mm(),
        height_mm: layers[index].height_mm,
    }
}

fn failure(placed: &SlicePart, layer: Layering, fault: Fault) -> SliceError {
    SliceError::Script { part: placed.part.name.clone(), layer: layer.number, fault }
}

/// The shapes of each part of each layer. The error is that of the lowest layer.
fn layer_shapes(
    layers: &LayerStack,
    parts: &[SlicePart],
    resolution_mm: f64,
    progress: &Progress,
) -> Result<Vec<Vec<Vec<LayerShape>>>, SliceError> {
    progress.begin("Running scripts", layers.len());
    let lowest_failed = AtomicUsize::new(usize::MAX);
    let of_layer = |index: usize| -> Result<Vec<Vec<LayerShape>>, SliceError> {
        progress.tick()?;
        let layer = layering(layers, index);
        let mut shapes = Vec::new();
        for present in layers[index].parts.iter().filter(|_| index < lowest_failed.load(Relaxed)) {
            let placed = &parts[present.part];
            match placed.source.layer_shapes(layer, resolution_mm) {
                Ok(own) => shapes.push(own),
                Err(fault) => {
                    lowest_failed.fetch_min(index, Relaxed);
                    return Err(failure(placed, layer, fault));
                }
            }
        }
        Ok(shapes)
    };
    let outcomes: Vec<_> = (0..layers.len()).into_par_iter().map(of_layer).collect();
    outcomes.into_iter().collect()
}

impl Variation<'_, '_> {
    fn of_shape(&mut self, plain: &LayerPart, shape: LayerShape, layer: Layering) -> Result<LayerPart, SettingsError> {
        let LayerShape { mut region, mut paths, settings: own } = shape;
        let varied = self.of_part(plain, &own, layer)?;
        let settings = &self.settings[varied.settings_id];
        let mut strips = Region::along(&paths, settings.bead(settings.print.layer_height_mm).spacing_mm);
        // Drops and masks cannot follow a line, so they fill the area that it would cover.
        if !settings.process.lays_lines() {
            region = region.union(&std::mem::take(&mut strips));
            paths.clear();
        }
        Ok(LayerPart { shape: Some(PlacedShape { region, paths, strips }), ..varied })
    }

    fn of_part(
        &mut self,
        plain: &LayerPart,
        of_shape: &Overrides,
        layer: Layering,
    ) -> Result<LayerPart, SettingsError> {
        let mut scaffolds = Vec::new();
        let mut vary = |modifier: Option<usize>, settings_id: SettingsId| -> Result<SettingsId, SettingsError> {
            let shape_settings = serde_json::json!(of_shape).to_string();
            let case = Case { part: plain.part, modifier, plain: settings_id, shape_settings, phase: None };
            let (settings_id, scaffold) = self.of_case(case, of_shape, layer)?;
            scaffolds.extend(scaffold);
            Ok(settings_id)
        };
        let settings_id = vary(None, plain.settings_id)?;
        let mut modified = Vec::new();
        for &(modifier, settings_id) in &plain.modified {
            modified.push((modifier, vary(Some(modifier), settings_id)?));
        }
        Ok(LayerPart { part: plain.part, settings_id, modified, shape: None, scaffolds })
    }

    fn of_case(
        &mut self,
        mut case: Case,
        of_shape: &Overrides,
        layer: Layering,
    ) -> Result<(SettingsId, Option<ScaffoldLayer>), SettingsError> {
        let (parts, document) = (self.parts, self.settings.document);
        let placed = &parts[case.part];
        let mut local = placed.overrides_at(layer.z_mm);
        local.push(of_shape);
        local.extend(case.modifier.map(|modifier| &*parts[modifier].overrides));
        if !self.bases.contains_key(&case) {
            self.bases.insert(case.clone(), self.settings.resolve(&document.settings_for(placed.part), &local)?);
        }
        let base = self.bases[&case];

        let print = self.settings[base].print.clone();
        let phase = match print.alternate_mm {
            Some(every_mm) => (layer.z_mm / every_mm) as usize,
            None => layer.number / print.alternate_layers as usize,
        };
        let tools = &print.alternate_tools;
        case.phase = Some(phase % (2 * tools.len().max(1)));
        if !self.varied.contains_key(&case) {
            let is_scaffold = self.settings[base].is_scaffold();
            let mut own = match is_scaffold {
                true => {
                    overrides! { infill_percent: 100.0, variable_width: true, gap_fill: true, line_spacing_mm: None }
                }
                false => Overrides::new(),
            };
            if !tools.is_empty() {
                key!(tool).set(&mut own, tools[phase % tools.len()]);
            }
            local.push(&own);
            let settings_id = self.settings.resolve(&document.settings_for(placed.part), &local)?;
            let cell = print.alternate_cell.filter(|_| phase % 2 == 1).unwrap_or(print.scaffold);
            let scaffold = is_scaffold.then(|| self.scaffold(placed, base, settings_id, cell)).transpose()?;
            self.varied.insert(case.clone(), (settings_id, scaffold));
        }

        let (settings_id, mut scaffold) = self.varied[&case].clone();
        if let Some(scaffold) = &mut scaffold {
            let turn_deg = print.alternate_angle_deg.unwrap_or(if print.scaffold == Cell::Lines { 90.0 } else { 0.0 });
            let angle_deg = (print.scaffold_angle_deg + turn_deg * phase as f64).rem_euclid(360.0);
            scaffold.bed_from_lattice *= DAffine2::from_angle(angle_deg.to_radians());
        }
        Ok((settings_id, scaffold))
    }

    fn scaffold(
        &mut self,
        placed: &SlicePart,
        base: SettingsId,
        settings_id: SettingsId,
        cell: Cell,
    ) -> Result<ScaffoldLayer, SettingsError> {
        let RegionSettings { print, width_mm, .. } = &self.settings[base];
        let impossible =
            |key, problem| SettingsError::Impossible { owner: format!("{:?}", placed.part.name), key, problem };
        let strut_mm = f64::from(print.strut_lines) * Bead::new(*width_mm, print.layer_height_mm, None).spacing_mm;
        let lattice = Lattice::new(cell, print, strut_mm)
            .map_err(|cause| impossible(key!(drawn_cell).name(), cause.to_string()))?;
        if lattice.corners_per_mm2() * Rect::from(placed.bounds).size().element_product() > MOST_PORE_CORNERS {
            let problem = "gives too many pores in one layer; make them larger";
            return Err(impossible(key!(pore_size_mm).name(), problem.into()));
        }
        // A script's bounds change with its parameters, and its cells must stay where they are.
        let origin =
            if placed.source.is_layered() { placed.frame_from_part.translation } else { placed.bounds.center() };
        let filler = print.pore_tool.map(|tool| overrides! { tool: tool, scaffold: Cell::None, infill_percent: 100.0 });
        let job = self.settings.document.settings_for(placed.part);
        Ok(ScaffoldLayer {
            settings_id,
            base,
            strut_mm,
            lattice: Arc::new(lattice),
            bed_from_lattice: DAffine2::from_translation(origin.truncate()),
            filler: filler.map(|own| self.settings.resolve(&job, &[&own])).transpose()?,
        })
    }
}
