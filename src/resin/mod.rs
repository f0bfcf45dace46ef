//! Takes a document and gives a resin printer's job: an area for each layer, which becomes a mask when it is needed,
//! and the G-code that moves the table and the vat between the exposures.

mod build;
mod cycle;
mod file;
mod flaws;
mod hollow;
mod mask;
mod patterns;
mod pillars;
mod pockets;
mod splice;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use build::slice;
pub use file::{Format, Masks};
pub use flaws::{JointError, joint};
pub use mask::{Mask, Optics};
pub use patterns::Pattern;

use crate::finding::Finding;
use crate::gcode::ReadError;
use crate::geometry::Region;
use crate::progress::Cancelled;
use crate::settings::template::TemplateError;
use crate::settings::{PrintSettings, SettingsError};
use crate::slice::SliceError;

#[derive(Debug)]
pub struct Stack {
    pub machine_name: String,
    pub material_name: String,
    pub optics: Optics,
    pub settings: PrintSettings,
    /// In the order of exposure. Several may share a height.
    pub layers: Vec<Layer>,
    pub gcode: Arc<str>,
    pub time_s: f64,
    pub findings: Vec<Finding>,
}

/// One exposure, in bed coordinates.
#[derive(Clone, Debug, Default)]
pub struct Layer {
    pub z_mm: f64,
    pub exposure_s: f64,
    pub part: Region,
    /// Pillars and base, outside the part.
    pub supports: Region,
}

#[derive(Debug, thiserror::Error)]
pub enum ResinError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Slice(#[from] SliceError),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error("{0} is no resin printer, so it takes G-code and not masks")]
    NoProjector(String),
    #[error("{subject} is larger than the projected area: it measures {size_mm:.1} mm, and the area {area_mm:.1} mm")]
    TooLarge { subject: String, size_mm: glam::DVec2, area_mm: glam::DVec2 },
    #[error("there is nothing to print: no part has any area in the middle of a layer")]
    NoArea,
    #[error("the job reaches beyond the projected area; move the parts inward")]
    OffImage,
    #[error("the job is {height_mm:.1} mm tall with its supports, and the table lifts to {most_mm} mm")]
    TooTall { height_mm: f64, most_mm: f64 },
    #[error("a resin job has one layer height; take `layer_height_mm` off its parts and ranges")]
    LayerHeights,
    #[error(transparent)]
    Joint(#[from] JointError),
    #[error("a script {0}")]
    Script(#[from] TemplateError),
    #[error("an .sl1 file has one exposure time after the first layers, and this job has several; write a .zip")]
    Exposures,
    #[error(transparent)]
    Gcode(#[from] ReadError),
    #[error(transparent)]
    File(#[from] std::io::Error),
}

impl Stack {
    pub fn mask(&self, layer: usize) -> Mask {
        let Layer { part, supports, .. } = &self.layers[layer];
        self.optics.mask(part.rings().iter().chain(supports.rings()))
    }

    /// The resin that is cured, supports included.
    pub fn volume_mm3(&self) -> f64 {
        let first_exposures = self.layers.chunk_by(|a, b| a.z_mm == b.z_mm).map(|exposures| &exposures[0]);
        let area_mm2: f64 = first_exposures.map(|layer| layer.part.area_mm2() + layer.supports.area_mm2()).sum();
        area_mm2 * self.settings.layer_height_mm
    }
}
