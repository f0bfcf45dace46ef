//! Decides the layers, and which settings hold for each part in each of them. No outline is needed yet.

mod frame;
mod layers;
mod parts;
mod region_settings;
mod settings_table;
#[cfg(test)]
mod tests;
mod variation;

use super::SliceError;
use super::source::{self, Embedded};
use crate::progress::Progress;
use crate::project::{Document, PartId, PartRole};
use crate::settings::{PrintSettings, SettingsError};
pub use frame::{HeightWindow, SlicingFrame};
pub use layers::{LayerPart, LayerSpan, LayerSpec, LayerStack};
pub use parts::SlicePart;
pub use region_settings::{RegionSettings, SettingsId};
pub use settings_table::SettingsTable;
pub use variation::{PlacedShape, ScaffoldLayer};

/// A layer that is this share thicker than a whole number of finer ones still takes only that number.
const DIVISION_SLACK: f64 = 1e-6;

/// All that is settled before the first outline is cut. The later stages only read it.
pub struct SliceContext<'a> {
    pub document: &'a Document,
    pub job: PrintSettings,
    /// Where they overlap, the later one wins.
    pub parts: Vec<SlicePart<'a>>,
    /// What lies within the parts, each with the settings of its material.
    pub embedded: Vec<(Embedded, SettingsId)>,
    /// The name of each cluster of parts that stands apart from the rest.
    pub objects: Vec<String>,
    pub settings: SettingsTable<'a>,
    pub layers: LayerStack,
    /// Set for one stage of a job that is not flat.
    pub frame: Option<SlicingFrame>,
}

impl<'a> SliceContext<'a> {
    /// The document's visible parts, as they stand on the bed.
    pub fn new(document: &'a Document, span: &LayerSpan, progress: &Progress) -> Result<Self, SliceError> {
        let visible = document.parts.iter().filter(|part| part.visible);
        let mut parts: Vec<SlicePart> = visible.map(|part| SlicePart::on_bed(document, part)).collect();
        let objects = parts::find_objects(&mut parts);
        let mut context = Self::build(document, parts, objects, None, span, progress)?;
        let index_of = |id: PartId| context.parts.iter().position(|placed| placed.part.id == id);
        context.embed(source::embedded(document, index_of)?)?;
        Ok(context)
    }

    /// One stage of this job: `parts` and `embedded` lie in `frame`, and belong to this job's objects.
    pub fn in_frame(
        &self,
        frame: SlicingFrame,
        parts: Vec<SlicePart<'a>>,
        embedded: Vec<Embedded>,
        progress: &Progress,
    ) -> Result<Self, SliceError> {
        let mut stage =
            Self::build(self.document, parts, self.objects.clone(), Some(frame), &LayerSpan::WHOLE, progress)?;
        stage.embed(embedded)?;
        Ok(stage)
    }

    fn build(
        document: &'a Document,
        parts: Vec<SlicePart<'a>>,
        objects: Vec<String>,
        frame: Option<SlicingFrame>,
        span: &LayerSpan,
        progress: &Progress,
    ) -> Result<Self, SliceError> {
        let _span = tracing::debug_span!("context").entered();
        let job = document.machine.job_settings(&document.settings)?;
        let mut settings = SettingsTable::new(document);
        if parts::with_role(&parts, PartRole::Solid).next().is_none() {
            return Err(SliceError::NoParts);
        }
        for index in parts::with_role(&parts, PartRole::Solid) {
            let solid = &parts[index];
            if let Some(fault) = solid.source.fault(span.is_whole()) {
                return Err(SliceError::Script { part: solid.part.name.clone(), layer: 0, fault });
            }
            settings.of_part(&parts, index, None, f64::NEG_INFINITY)?;
            if frame.is_none() {
                solid.check_within(document.machine.build_volume())?;
            }
        }
        let starts_on_bed = frame.as_ref().is_none_or(SlicingFrame::is_the_beds);
        let mut layers = LayerStack::new(&job, &parts, &mut settings, span, starts_on_bed)?;
        variation::apply(&mut layers, &parts, &mut settings, job.resolution_mm, progress)?;
        Ok(Self { document, job, parts, embedded: Vec::new(), objects, settings, layers, frame })
    }

    fn embed(&mut self, sources: Vec<Embedded>) -> Result<(), SettingsError> {
        for embedded in sources {
            let settings_id = self.settings.over_job(&embedded.overrides)?;
            self.embedded.push((embedded, settings_id));
        }
        Ok(())
    }

    /// Whether the first layer lies flat on the bed.
    pub fn starts_on_bed(&self) -> bool {
        self.frame.as_ref().is_none_or(SlicingFrame::is_the_beds)
    }

    pub fn with_role(&self, role: PartRole) -> impl Iterator<Item = usize> {
        parts::with_role(&self.parts, role)
    }

    /// Into how many layers of its own a tool divides a layer, under some settings.
    pub fn divisions(&self, layer: &LayerSpec, settings_id: SettingsId) -> usize {
        let settings = &self.settings[settings_id];
        let wanted = layers::coarsest_mm(&layer.parts, &self.settings, &self.job) / settings.print.layer_height_mm;
        let needed = layer.height_mm / settings.tip_mm.min(settings.width_mm);
        (wanted.max(needed) - DIVISION_SLACK).ceil() as usize
    }
}
