//! Walks a job that is not flat through a map of what stands by then. Travel is lifted clear, and hits are found.

use glam::{DAffine3, DVec3};

use super::OrderedPass;
use super::findings::{Collision, TiltLimit};
use super::order::PlannedPath;
use crate::geometry::{HeightMap, Intrusion, Mesh, Rect};
use crate::progress::{Cancelled, Progress};
use crate::settings::{GRAZE_MM, Limb, Machine, PrintSettings};
use crate::slice::{IslandForm, MAP_CELL_MM, Role};

/// A little less than the verifier lets pass, so that the rounding of G-code does not tip a graze over.
const ALLOWED_MM: f64 = GRAZE_MM - 0.005;
/// The air under a travel that had to be lifted.
const OVER_MM: f64 = 0.2;

pub struct CollisionCheck<'a> {
    machine: &'a Machine,
    settings_table: &'a [PrintSettings],
    height_map: HeightMap,
}

impl<'a> CollisionCheck<'a> {
    pub fn new(machine: &'a Machine, settings_table: &'a [PrintSettings], area: Rect, existing: &Mesh) -> Self {
        let area = area.union(existing.bounds(DAffine3::IDENTITY).into());
        let mut height_map = HeightMap::new(area.grown(1.0), MAP_CELL_MM);
        height_map.raise_over(existing);
        Self { machine, settings_table, height_map }
    }

    /// Gives every travel its safe height. Returns the first hit, with the number of strokes that hit something.
    pub fn through(mut self, passes: &mut [OrderedPass], progress: &Progress) -> Result<Option<Collision>, Cancelled> {
        let _span = tracing::debug_span!("collisions").entered();
        progress.begin("Checking for hits", passes.len());
        let (mut at, mut first, mut count) = (None, None, 0);
        for pass in passes {
            progress.tick()?;
            for path in &mut pass.paths {
                let tool = self.settings_table[path.settings_id].tool;
                let (head, limbs) = (&self.machine.tools[tool as usize].head, self.machine.limbs(tool));
                let padded: Vec<Limb> = limbs.iter().map(|limb| limb.padded(self.height_map.blur_mm())).collect();
                let tips: Vec<DVec3> =
                    path.points().iter().map(|point| point.in_bed(path.z_mm + head.standoff_mm)).collect();
                self.clear_travel(path, &padded, at.unwrap_or(tips[0]), tips[0]);
                at = tips.last().copied();
                // A draped stroke was lifted clear by these margins, on another map, so they would be counted twice.
                let (limbs, mut hit) = (if path.form == IslandForm::Draped { &limbs } else { &padded }, None);
                for pair in tips.windows(2) {
                    hit = hit.or_else(|| self.deepest(limbs, pair[0], pair[1], ALLOWED_MM));
                    if !head.process.cures() {
                        let copies = limbs.iter().filter(|limb| limb.tool == Some(tool));
                        let shifts = copies.map(|limb| limb.from_tip_mm - DVec3::Z * head.standoff_mm);
                        shifts.for_each(|shift| self.height_map.raise_along(pair[0] + shift, pair[1] + shift));
                    }
                }
                count += usize::from(hit.is_some());
                first = first.or_else(|| hit.map(|hit| self.describe(path, hit)));
            }
        }
        Ok(first.map(|first| Collision { strokes: count, ..first }))
    }

    fn deepest(&self, limbs: &[Limb], from: DVec3, to: DVec3, allowed_mm: f64) -> Option<(Intrusion, Limb)> {
        let hit = |limb: &Limb| {
            Some((
                self.height_map.intrusion(limb.cone, from + limb.from_tip_mm, to + limb.from_tip_mm, allowed_mm)?,
                *limb,
            ))
        };
        limbs.iter().filter_map(hit).max_by(|a, b| a.0.depth_mm.total_cmp(&b.0.depth_mm))
    }

    /// A way inside the layer is kept if it is free. Any other travel crosses level, over all that is in its way.
    fn clear_travel(&self, path: &mut PlannedPath, limbs: &[Limb], from: DVec3, to: DVec3) {
        let way = path.way_inside(to).filter(|_| path.form != IslandForm::Draped);
        let is_free = |way: &Vec<DVec3>| {
            let starts = std::iter::once(&from).chain(way);
            starts.zip(way.iter().chain([&to])).all(|(&from, &to)| self.deepest(limbs, from, to, ALLOWED_MM).is_none())
        };
        let is_in_plane = (path.plane_z(to, from.truncate()) - from.z).abs() < 0.01;
        if !way.is_some_and(|way| is_in_plane && is_free(&way)) && path.travel.inside.take().is_some() {
            path.travel.retracts |= path.travel.length_mm
                > self.machine.tools[self.settings_table[path.settings_id].tool as usize].head.retract_min_travel_mm;
        }
        let z_mm = from.z.max(to.z);
        let hit = self.deepest(limbs, from.with_z(z_mm), to.with_z(z_mm), 0.01);
        path.travel.clear_mm = Some(z_mm + hit.map_or(0.0, |(hit, _)| hit.depth_mm + OVER_MM));
    }

    fn describe(&self, path: &PlannedPath, (Intrusion { depth_mm, at }, limb): (Intrusion, Limb)) -> Collision {
        let tool = self.settings_table[path.settings_id].tool;
        let tilt = match path.form {
            IslandForm::Tilted(slope) if path.role != Role::Cure => {
                let (most_deg, by) = self.machine.largest_tilt(tool, path.stroke().length_mm());
                Some(TiltLimit { tilt_deg: slope.length().atan().to_degrees(), most_deg, limited_by: by })
            }
            _ => None,
        };
        Collision { limb: limb.name(self.machine, tool), at, depth_mm, tilt, strokes: 1 }
    }
}
