//! The parts as they are sliced: each with its source in the slicing frame, its settings, and its object.

use std::borrow::Cow;
use std::sync::Arc;

use glam::DAffine3;

use super::HeightWindow;
use crate::geometry::{Bounds, Rect};
use crate::project::{Document, HeightRange, Part, PartRole};
use crate::settings::Overrides;
use crate::slice::SliceError;
use crate::slice::source::{self, PartSource};

/// A part may poke out of the build volume by this much; files are no truer.
const BED_SLACK_MM: f64 = 0.05;

/// A visible part, or the share of one that a stage of the job sees.
pub struct SlicePart<'a> {
    /// The document's part that it comes from.
    pub part: &'a Part,
    pub role: PartRole,
    pub source: Arc<dyn PartSource>,
    pub frame_from_part: DAffine3,
    /// In the frame.
    pub bounds: Bounds,
    /// Meaningful for solid parts.
    pub object: usize,
    /// The heights above the bed to which its sections are cut back.
    pub window: Option<HeightWindow>,
    pub overrides: Cow<'a, Overrides>,
    /// In rising priority.
    pub ranges: Vec<&'a HeightRange>,
}

impl<'a> SlicePart<'a> {
    pub fn on_bed(document: &'a Document, part: &'a Part) -> Self {
        let ranges = document.ranges.iter().chain(&part.ranges).collect();
        Self { ranges, ..Self::posed(part, part.bed_from_part, part.bounds()) }
    }

    /// Without height ranges, which mean nothing in a tilted frame.
    pub fn posed(part: &'a Part, frame_from_part: DAffine3, bounds: Bounds) -> Self {
        Self {
            part,
            role: part.role,
            source: source::of_part(part, frame_from_part),
            frame_from_part,
            bounds,
            object: 0,
            window: None,
            overrides: Cow::Borrowed(&part.settings),
            ranges: Vec::new(),
        }
    }

    /// Its own settings, and then those of each range that holds at a height.
    pub fn overrides_at(&self, z_mm: f64) -> Vec<&Overrides> {
        let in_force = self.ranges.iter().filter(|range| holds(range, z_mm));
        std::iter::once(&*self.overrides).chain(in_force.map(|range| &range.settings)).collect()
    }

    /// For each of its ranges, whether it holds at a height.
    pub fn ranges_at(&self, z_mm: f64) -> Vec<bool> {
        self.ranges.iter().map(|range| holds(range, z_mm)).collect()
    }

    pub fn check_within(&self, volume: Bounds) -> Result<(), SliceError> {
        let Bounds { min, max } = self.bounds;
        for (index, axis) in "XYZ".chars().enumerate() {
            let floor_mm = if axis == 'Z' { 0.0 } else { volume.min[index] };
            for (reached_mm, limit_mm, outward) in [(min[index], floor_mm, -1.0), (max[index], volume.max[index], 1.0)]
            {
                if (reached_mm - limit_mm) * outward > BED_SLACK_MM || reached_mm.is_nan() {
                    let mut at = self.bounds.center();
                    at[index] = reached_mm;
                    return Err(SliceError::OutsideBed {
                        part: self.part.name.clone(),
                        axis,
                        reached_mm,
                        limit_mm,
                        at,
                    });
                }
            }
        }
        Ok(())
    }
}

fn holds(range: &HeightRange, z_mm: f64) -> bool {
    (range.from_mm..range.to_mm).contains(&z_mm)
}

pub fn with_role(parts: &[SlicePart], role: PartRole) -> impl Iterator<Item = usize> {
    (0..parts.len()).filter(move |&index| parts[index].role == role)
}

/// Solid parts whose footprints' boxes touch are one object. Returns the objects' names.
pub fn find_objects(parts: &mut [SlicePart]) -> Vec<String> {
    let footprints: Vec<Rect> = parts.iter().map(|placed| Rect::from(placed.bounds).grown(BED_SLACK_MM)).collect();
    let mut waiting: Vec<usize> = with_role(parts, PartRole::Solid).collect();
    let mut names = Vec::new();
    while !waiting.is_empty() {
        let mut members = vec![waiting.remove(0)];
        names.push(parts[members[0]].part.name.clone());
        while let Some(member) = members.pop() {
            parts[member].object = names.len() - 1;
            members.extend(waiting.extract_if(.., |other| footprints[*other].meets(footprints[member])));
        }
    }
    names
}
