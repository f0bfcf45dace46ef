//! Chooses the one floor on which most pins can lie. Each pin off it needs a ramp, and so strokes and visits.

use glam::IVec3;

use super::{Movable, Placer};

/// A plane is sampled at about this many nodes along each side.
const SAMPLES: i32 = 24;
/// A plane has room enough with this share of the places that the roomiest one has.
const ROOMY_SHARE: f64 = 0.6;
/// As lengths of wire: what each pin costs for being off the floor at all, and for each millimetre of that.
const OFF_FLOOR_MM: f64 = 6.0;
const CLIMB_MM_PER_MM: f64 = 2.0;

impl Placer<'_> {
    /// `fixed` has the plane and the pins of each component that stays where it is.
    pub(super) fn best_floor(&self, items: &[Movable], fixed: &[(i32, usize)]) -> Option<i32> {
        let claimed = |item: &Movable| item.orientations[0].claim.size().truncate().element_product();
        let claimed_mm2: f64 = items.iter().map(claimed).sum();
        let highest: Vec<(&Movable, i32)> =
            items.iter().filter_map(|item| Some((item, self.highest_plane(item, claimed_mm2)?))).collect();
        let cost_mm = |floor: i32| {
            // A buried component can go lower than its highest place, and an exposed one cannot.
            let plane = |item: &Movable, highest: i32| if item.exposed { highest } else { highest.min(floor) };
            let movable = highest.iter().map(|&(item, highest)| (plane(item, highest), item.pins));
            movable.chain(fixed.iter().copied()).map(|(plane, pins)| self.climb_mm(plane - floor, pins)).sum::<f64>()
        };
        let planes = highest.iter().map(|&(_, plane)| plane).chain(fixed.iter().map(|&(plane, _)| plane));
        planes.min_by(|&a, &b| cost_mm(a).total_cmp(&cost_mm(b)).then(b.cmp(&a)))
    }

    /// What it costs to have some pins so many cells off the floor.
    pub(super) fn climb_mm(&self, cells: i32, pins: usize) -> f64 {
        let rise_mm = f64::from(cells.abs()) * self.inside.volume.cell_mm;
        if cells == 0 { 0.0 } else { pins as f64 * (OFF_FLOOR_MM + CLIMB_MM_PER_MM * rise_mm) }
    }

    /// The highest plane on which an upright component has room beside all the others.
    fn highest_plane(&self, item: &Movable, claimed_mm2: f64) -> Option<i32> {
        let volume = self.inside.volume;
        let stride = (volume.size.truncate().max_element() / SAMPLES).max(1);
        let room_mm2 = |plane: i32| {
            let rows = (0..volume.size.y).step_by(stride as usize);
            let nodes =
                rows.flat_map(|y| (0..volume.size.x).step_by(stride as usize).map(move |x| IVec3::new(x, y, plane)));
            let places = nodes.filter(|&node| item.orientations[..2].iter().any(|own| self.fits(own, node))).count();
            places as f64 * (f64::from(stride) * volume.cell_mm).powi(2)
        };
        let rooms_mm2: Vec<f64> = (0..volume.size.z).map(room_mm2).collect();
        let enough_mm2 = claimed_mm2.min(ROOMY_SHARE * rooms_mm2.iter().copied().fold(0.0, f64::max));
        rooms_mm2.iter().rposition(|&mm2| mm2 > 0.0 && mm2 >= enough_mm2).map(|plane| plane as i32)
    }
}
