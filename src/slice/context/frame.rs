//! A frame in which one stage's layers lie flat, and what the bed and other stages look like from there.

use glam::{DAffine3, DVec2, DVec3};

use crate::geometry::{Rect, Region, path};
use crate::slice::cache::{Key, key};

#[derive(Clone, Debug)]
pub struct SlicingFrame {
    pub bed_from_frame: DAffine3,
    /// Around all that the stage lays.
    pub extent: Rect,
}

/// The share of a part between two heights above the bed.
#[derive(Clone, Debug)]
pub struct HeightWindow {
    pub heights_mm: [f64; 2],
    /// It is there before the stage starts.
    pub is_ground: bool,
}

impl SlicingFrame {
    pub fn is_the_beds(&self) -> bool {
        self.bed_from_frame == DAffine3::IDENTITY
    }

    pub fn direction(&self) -> DVec3 {
        self.bed_from_frame.z_axis
    }

    pub fn key(&self, window: &HeightWindow) -> Key {
        key((self.bed_from_frame.to_cols_array().map(f64::to_bits), window.heights_mm.map(f64::to_bits)))
    }

    /// The share of a rectangle in one of the frame's planes that lies under a height above the bed.
    pub fn under(&self, rect: Rect, z_mm: f64, bed_mm: f64) -> Region {
        let over_mm = |at: DVec2| self.bed_from_frame.transform_point3(at.extend(z_mm)).z - bed_mm;
        let mut ring = Vec::new();
        for (from, to) in path::ring_edges(&rect.corners()) {
            let (from_mm, to_mm) = (over_mm(from), over_mm(to));
            if from_mm < 0.0 {
                ring.push(from);
            }
            if (from_mm < 0.0) != (to_mm < 0.0) {
                ring.push(from.lerp(to, from_mm / (from_mm - to_mm)));
            }
        }
        if ring.len() < 3 { Region::default() } else { Region::from_rings(&[ring]) }
    }

    /// The share of a region in one of the frame's planes that lies over a height above the bed.
    pub fn over(&self, region: &Region, z_mm: f64, bed_mm: f64) -> Region {
        let is_cut = bed_mm.is_finite() && !region.is_empty();
        if is_cut { region.difference(&self.under(region.bounds().grown(1.0), z_mm, bed_mm)) } else { region.clone() }
    }

    pub fn clipped(&self, section: Region, z_mm: f64, window: &HeightWindow) -> Region {
        let [from_mm, to_mm] = window.heights_mm;
        match self.over(&section, z_mm, from_mm) {
            rest if to_mm.is_infinite() || rest.is_empty() => rest,
            rest => rest.intersection(&self.under(rest.bounds().grown(1.0), z_mm, to_mm)),
        }
    }
}
