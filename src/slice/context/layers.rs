//! Stacks the layers from the bed up, each as thick as its coarsest part asks.

use std::ops::{Deref, Range};

use super::parts::with_role;
use super::{PlacedShape, ScaffoldLayer, SettingsTable, SlicePart};
use crate::geometry::{Bounds, Rect, Region};
use crate::project::PartRole;
use crate::settings::{PrintSettings, SettingsError};
use crate::slice::{RegionSettings, SettingsId};

/// A last layer is not changed for less than this share of its height.
const LEAST_HEIGHT_CHANGE: f64 = 0.06;
/// A joint this near the floor or the top of a layer is there already.
const AT_JOINT_MM: f64 = 1e-5;
/// A part that reaches less far into a layer only touches it.
const TOUCH_MM: f64 = 1e-4;
/// Tops are rounded to this many steps a millimetre, so that sums of heights do not drift.
const TOP_STEPS_PER_MM: f64 = 1e6;
/// The same for the height of a last layer, which G-code must be able to state.
const HEIGHT_STEPS_PER_MM: f64 = 1e3;

/// Which of a job's layers to slice.
#[derive(Clone, Debug)]
pub struct LayerSpan {
    pub layers: Range<usize>,
    /// A height at which a layer must end, since another job has printed up to there.
    pub joint_mm: Option<f64>,
}

impl LayerSpan {
    pub const WHOLE: Self = Self { layers: 0..usize::MAX, joint_mm: None };

    pub fn is_whole(&self) -> bool {
        self.layers == Self::WHOLE.layers
    }
}

/// One layer of the job, at the height of its coarsest part.
pub struct LayerSpec {
    /// Of its top.
    pub z_mm: f64,
    pub height_mm: f64,
    /// The solid parts that reach into it, in the document's order.
    pub parts: Vec<LayerPart>,
}

impl LayerSpec {
    /// The middle of finer layer `index`, of `count` that divide this one.
    pub fn cut_z(&self, index: usize, count: usize) -> f64 {
        self.z_mm - self.height_mm * (1.0 - (index as f64 + 0.5) / count as f64)
    }

    pub fn middle_mm(&self) -> f64 {
        self.cut_z(0, 1)
    }
}

/// One solid part in one layer, with the settings that hold there.
pub struct LayerPart {
    pub part: usize,
    pub settings_id: SettingsId,
    /// Each modifier that reaches into the layer, with the settings that it makes of the part's.
    pub modified: Vec<(usize, SettingsId)>,
    /// Where it is one shape of a layered source, and not the part's whole cross-section.
    pub shape: Option<PlacedShape>,
    /// For those of its settings that ask for a scaffold.
    pub scaffolds: Vec<ScaffoldLayer>,
}

impl LayerPart {
    pub fn settings_ids(&self) -> impl Iterator<Item = SettingsId> {
        let modified = self.modified.iter().map(|&(_, settings_id)| settings_id);
        let fillers = self.scaffolds.iter().filter_map(|scaffold| scaffold.filler);
        std::iter::once(self.settings_id).chain(modified).chain(fillers)
    }
}

/// The layers of a span. It dereferences to them.
pub struct LayerStack {
    pub(super) specs: Vec<LayerSpec>,
    /// The tops of the layers under the span.
    pub below_mm: Vec<f64>,
    /// The span has every layer of the job.
    pub is_whole: bool,
}

impl Deref for LayerStack {
    type Target = [LayerSpec];

    fn deref(&self) -> &[LayerSpec] {
        &self.specs
    }
}

impl LayerStack {
    pub fn new(
        job: &PrintSettings,
        parts: &[SlicePart],
        settings: &mut SettingsTable,
        span: &LayerSpan,
        starts_on_bed: bool,
    ) -> Result<Self, SettingsError> {
        let mut stack = Self { specs: Vec::new(), below_mm: Vec::new(), is_whole: span.is_whole() };
        let top_mm = with_role(parts, PartRole::Solid).map(|solid| parts[solid].bounds.max.z).fold(0.0, f64::max);
        let (mut z_mm, mut height_mm) = (0.0, job.layer_height_mm);
        for number in 0..span.layers.end {
            let ahead = parts_between(parts, settings, z_mm, z_mm + height_mm)?;
            height_mm = coarsest_mm(&ahead, settings, job);
            if number == 0 && starts_on_bed {
                height_mm = job.first_layer_height_mm.unwrap_or(height_mm);
            }
            let layers_left = (top_mm - z_mm) / height_mm;
            if layers_left < 0.5 {
                break;
            }
            if job.exact_height && number > 0 && layers_left < 1.5 && (layers_left - 1.0).abs() > LEAST_HEIGHT_CHANGE {
                height_mm = ((top_mm - z_mm) * HEIGHT_STEPS_PER_MM).round() / HEIGHT_STEPS_PER_MM;
            }
            let within = z_mm + AT_JOINT_MM..z_mm + height_mm - AT_JOINT_MM;
            if let Some(joint_mm) = span.joint_mm.filter(|joint_mm| within.contains(joint_mm)) {
                height_mm = joint_mm - z_mm;
            }
            let from_mm = z_mm;
            z_mm = ((z_mm + height_mm) * TOP_STEPS_PER_MM).round() / TOP_STEPS_PER_MM;
            if number < span.layers.start {
                stack.below_mm.push(z_mm);
            } else {
                let parts = parts_between(parts, settings, from_mm, from_mm + height_mm)?;
                stack.specs.push(LayerSpec { z_mm, height_mm, parts });
            }
        }
        Ok(stack)
    }

    /// All the shapes that a layered part has in the layer around a height, as one area.
    pub fn shapes_area(&self, part: usize, z_mm: f64) -> Region {
        let layer = self.specs.get(self.specs.partition_point(|layer| layer.z_mm < z_mm));
        let own = layer.iter().flat_map(|layer| &layer.parts).filter(|present| present.part == part);
        let shapes = own.flat_map(|present| &present.shape);
        Region::union_of(shapes.flat_map(|shape| [&shape.region, &shape.strips]))
    }
}

/// The thickest layer that any of some parts asks for.
pub fn coarsest_mm(present: &[LayerPart], settings: &[RegionSettings], job: &PrintSettings) -> f64 {
    let heights = present.iter().flat_map(LayerPart::settings_ids).map(|id| settings[id].print.layer_height_mm);
    heights.reduce(f64::max).unwrap_or(job.layer_height_mm)
}

/// The solid parts that reach between two heights, each with the modifiers that it meets there.
fn parts_between(
    parts: &[SlicePart],
    settings: &mut SettingsTable,
    from_mm: f64,
    to_mm: f64,
) -> Result<Vec<LayerPart>, SettingsError> {
    let reaches = |&index: &usize| {
        let Bounds { min, max } = parts[index].bounds;
        min.z < to_mm - TOUCH_MM && max.z > from_mm + TOUCH_MM
    };
    let middle_mm = from_mm.midpoint(to_mm);
    let modifiers: Vec<usize> = with_role(parts, PartRole::Modifier).filter(reaches).collect();
    let mut present = Vec::new();
    for part in with_role(parts, PartRole::Solid).filter(reaches) {
        let settings_id = settings.of_part(parts, part, None, middle_mm)?;
        let mut modified = Vec::new();
        for &modifier in &modifiers {
            if Rect::from(parts[part].bounds).meets(parts[modifier].bounds.into()) {
                modified.push((modifier, settings.of_part(parts, part, Some(modifier), middle_mm)?));
            }
        }
        present.push(LayerPart { part, settings_id, modified, shape: None, scaffolds: Vec::new() });
    }
    Ok(present)
}
