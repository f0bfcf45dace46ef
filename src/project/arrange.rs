//! Puts parts on the bed, and finds room for them there.

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::findings::ProjectFinding;
use super::{Document, PartId};
use crate::finding::Finding;
use crate::geometry::Bounds;
use crate::settings::Order;

/// The room between objects, enough for a brim on each.
const GAP_MM: f64 = 10.0;
/// A gap may fall short by this much, so that rounding does not refuse a place made to fit exactly.
const SLACK_MM: f64 = 1e-6;

impl Document {
    pub(super) fn drop_to_bed(&mut self, ids: &[PartId]) {
        self.transform(ids, DAffine3::from_translation(DVec3::Z * -self.footprint(ids).min.z));
    }

    pub(super) fn lay_flat(&mut self, ids: &[PartId], normal: DVec3) {
        let Some(normal) = normal.try_normalize() else { return };
        let (turn, centre) = (DQuat::from_rotation_arc(normal, DVec3::NEG_Z), self.footprint(ids).center());
        self.transform(ids, DAffine3::from_rotation_translation(turn, centre - turn * centre));
        self.drop_to_bed(ids);
    }

    /// Drops the parts on the bed as one, as near its middle as the others allow.
    pub(super) fn place_in_free_spot(&mut self, ids: &[PartId]) {
        self.centre(ids);
        let others = self.parts.iter().filter(|part| part.is_printed() && !ids.contains(&part.id));
        let taken: Vec<Bounds> = others.map(|part| part.bounds()).collect();
        let own = self.footprint(ids);
        if let Some(shift) = nearest_free_shift(own, &taken, self.shared_reach(ids), self.gap_mm()) {
            self.transform(ids, DAffine3::from_translation(shift.extend(0.0)));
        }
    }

    /// Lays all objects side by side around the middle of the bed, the largest first. A group moves as one.
    pub(super) fn arrange(&mut self) -> Option<Finding> {
        let mut objects: Vec<Vec<PartId>> = Vec::new();
        for part in self.parts.iter().filter(|part| part.is_printed()) {
            if !objects.iter().any(|object| object.contains(&part.id)) {
                objects.push(self.with_its_group(part.id));
            }
        }
        objects.sort_by_cached_key(|ids| {
            std::cmp::Reverse(self.footprint(ids).size().truncate().element_product() as u64)
        });
        let (mut taken, mut placed, mut left_out) = (Vec::new(), Vec::new(), 0);
        let (reach, gap_mm) = (self.shared_reach(&objects.concat()), self.gap_mm());
        for ids in objects {
            let own = self.footprint(&ids);
            let Some(shift) = nearest_free_shift(own, &taken, reach, gap_mm) else {
                left_out += 1;
                continue;
            };
            self.transform(&ids, DAffine3::from_translation(shift.extend(-own.min.z)));
            taken.push(self.footprint(&ids));
            placed.extend(ids);
        }
        self.centre(&placed);
        (left_out > 0).then(|| ProjectFinding::NoRoom { objects: left_out }.into())
    }

    /// Objects that are printed one after another need room for the head as well.
    fn gap_mm(&self) -> f64 {
        let is_sequential = self.machine.job_settings(&self.settings).is_ok_and(|job| job.order == Order::Sequential)
            || self.sections.iter().any(|section| section.order == Order::Sequential);
        let head_mm = self.machine.tools.iter().map(|tool| tool.head.holder_radius_mm).fold(0.0, f64::max);
        if is_sequential { GAP_MM + head_mm } else { GAP_MM }
    }
}

/// The move that takes `own` to the free place nearest the middle of `bed`. The places tried lie beside those taken.
fn nearest_free_shift(own: Bounds, taken: &[Bounds], bed: Bounds, gap_mm: f64) -> Option<DVec2> {
    let flat = |bounds: &Bounds| (bounds.center().truncate(), bounds.size().truncate() / 2.0);
    let ((centre, half), (middle, bed_half)) = (flat(&own), flat(&bed));
    let beside = taken.iter().map(flat).flat_map(|(other, other_half)| {
        let (apart, flush) = (other_half + half + gap_mm, other_half - half);
        [-1.0, 1.0].into_iter().flat_map(move |side| {
            [0.0, -1.0, 1.0].into_iter().flat_map(move |edge| {
                [other + DVec2::new(side * apart.x, edge * flush.y), other + DVec2::new(edge * flush.x, side * apart.y)]
            })
        })
    });
    let play = bed_half - half;
    let on_bed = |place: DVec2| place.max(middle - play).min(middle + play);
    let mut places: Vec<DVec2> = beside.chain([middle, middle - play]).map(on_bed).collect();
    places.sort_by(|a, b| a.distance_squared(middle).total_cmp(&b.distance_squared(middle)));
    let is_free = |place: &DVec2| {
        taken
            .iter()
            .map(flat)
            .all(|(other, other_half)| (*place - other).abs().cmpge(other_half + half + gap_mm - SLACK_MM).any())
    };
    places.into_iter().filter(|_| play.min_element() >= 0.0).find(is_free).map(|place| place - centre)
}
