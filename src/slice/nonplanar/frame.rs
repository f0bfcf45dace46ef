//! A frame in which one stage's layers lie flat, and what the bed and other stages look like from there.

use std::collections::HashMap;

use glam::{DAffine3, DVec2, DVec3};

use crate::geometry::{Bounds, Rect, Region, path};
use crate::project::PartId;
use crate::slice::cache::{Key, key};
use crate::slice::context::Layout;
use crate::slice::regions::Sections;

pub struct Frame {
    pub bed_from_frame: DAffine3,
    /// Those of the whole job.
    pub objects: Vec<String>,
    pub windows: HashMap<PartId, Window>,
    /// Around all that the stage lays.
    pub extent: Rect,
}

/// The share of a part between two heights above the bed.
#[derive(Clone, Debug)]
pub struct Window {
    pub heights_mm: [f64; 2],
    /// In the frame.
    pub bounds: Bounds,
    pub object: usize,
    /// It is there before the stage starts.
    pub is_ground: bool,
}

impl Frame {
    pub fn is_the_beds(&self) -> bool {
        self.bed_from_frame == DAffine3::IDENTITY
    }

    pub fn direction(&self) -> DVec3 {
        self.bed_from_frame.z_axis
    }

    pub fn key(&self, window: &Window) -> Key {
        key((self.bed_from_frame.to_cols_array().map(f64::to_bits), window.heights_mm.map(f64::to_bits)))
    }

    /// The share of a rectangle in one of the frame's planes that lies under a height above the bed.
    fn under(&self, rect: Rect, z_mm: f64, bed_mm: f64) -> Region {
        let over_mm = |at: DVec2| self.bed_from_frame.transform_point3(at.extend(z_mm)).z - bed_mm;
        let mut ring = Vec::new();
        for (from, to) in path::ring_edges(&rect.corners()) {
            let (from_mm, to_mm) = (over_mm(from), over_mm(to));
            ring.extend((from_mm < 0.0).then_some(from));
            ring.extend(((from_mm < 0.0) != (to_mm < 0.0)).then(|| from.lerp(to, from_mm / (from_mm - to_mm))));
        }
        if ring.len() < 3 { Region::default() } else { Region::from_rings(&[ring]) }
    }

    /// The share of a region in one of the frame's planes that lies over a height above the bed.
    pub fn over(&self, region: &Region, z_mm: f64, bed_mm: f64) -> Region {
        let is_cut = bed_mm.is_finite() && !region.is_empty();
        if is_cut { region.difference(&self.under(region.bounds().grown(1.0), z_mm, bed_mm)) } else { region.clone() }
    }

    pub fn clipped(&self, section: Region, z_mm: f64, window: &Window) -> Region {
        let [from_mm, to_mm] = window.heights_mm;
        match self.over(&section, z_mm, from_mm) {
            rest if to_mm.is_infinite() || rest.is_empty() => rest,
            rest => rest.intersection(&self.under(rest.bounds().grown(1.0), z_mm, to_mm)),
        }
    }

    /// What a plane cuts of the earlier stages, and of a bed at a height.
    pub fn ground(&self, layout: &Layout, sections: &Sections, z_mm: f64, bed_mm: f64) -> Region {
        let is_ground = |part: &usize| layout.parts[*part].window.is_some_and(|window| window.is_ground);
        let parts = (0..layout.parts.len()).filter(is_ground).map(|part| &sections.at(part, z_mm).region);
        Region::union_of(parts.chain([&self.under(self.extent, z_mm, bed_mm)]))
    }
}
