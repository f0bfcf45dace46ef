//! Sparse infill. A pattern is a word of [`InfillPattern`], a file beside this one, and a line in [`pattern`].

mod concentric;
mod gyroid;
mod honeycomb;
mod straight;
mod waves;

use super::fill::{self, Line, Links};
use crate::geometry::Region;
use crate::settings::InfillPattern;
use crate::slice::{Bead, RegionSettings, Role, Run};

/// Lines further apart than this are no infill at all.
const WIDEST_PITCH_MM: f64 = 1e4;
/// The longest way along the edge from one line to the next.
const LONGEST_LINK_MM: f64 = 20.0;
const LONGEST_LINK_PITCHES: f64 = 4.0;

pub trait Pattern {
    /// Strokes that hold as much as straight lines would at the layer's pitch.
    fn runs(&self, layer: &InfillLayer) -> Vec<Run>;

    /// Whether it differs from one layer to the next but one. If not, layers of equal outlines share their strokes.
    fn varies_with_height(&self) -> bool {
        false
    }
}

pub fn pattern(name: InfillPattern) -> &'static dyn Pattern {
    match name {
        InfillPattern::Rectilinear => &straight::Rectilinear,
        InfillPattern::Grid => &straight::Grid,
        InfillPattern::Triangles => &straight::Triangles,
        InfillPattern::Cubic => &straight::Cubic,
        InfillPattern::Honeycomb => &honeycomb::Honeycomb,
        InfillPattern::Gyroid => &gyroid::Gyroid,
        InfillPattern::Concentric => &concentric::Concentric,
    }
}

/// One area of one layer to fill.
pub struct InfillLayer<'a> {
    /// Where the lines' middles may lie.
    pub area: &'a Region,
    pub bead: Bead,
    /// The distance between straight lines that give the wanted density.
    pub pitch_mm: f64,
    pub angle_rad: f64,
    /// Whether the layer's number from the bed is odd.
    pub is_odd: bool,
    pub z_mm: f64,
    anchor_mm: f64,
}

impl InfillLayer<'_> {
    /// Joins lines into long strokes along the area's edge, and anchors their loose ends.
    pub fn linked(&self, lines: &[Line]) -> Vec<Run> {
        let longest_mm = (LONGEST_LINK_PITCHES * self.pitch_mm).min(LONGEST_LINK_MM);
        let chains = Links::new(self.area, lines, longest_mm).chains(self.anchor_mm);
        fill::to_runs(chains, self.bead, Role::Infill, self.bead.spacing_mm)
    }
}

/// The sparse infill of an area in layer `number`, from 0.
pub fn sparse(area: &Region, settings: &RegionSettings, bead: Bead, number: usize, z_mm: f64) -> Vec<Run> {
    let print = &settings.print;
    let pitch_mm = bead.spacing_mm * 100.0 / print.infill_percent;
    if pitch_mm > WIDEST_PITCH_MM {
        return Vec::new();
    }
    let (angle_rad, anchor_mm) = (print.infill_angle_deg.to_radians(), print.infill_anchor_mm);
    let layer = InfillLayer { area, bead, pitch_mm, angle_rad, is_odd: number % 2 == 1, z_mm, anchor_mm };
    pattern(print.infill_pattern).runs(&layer)
}
