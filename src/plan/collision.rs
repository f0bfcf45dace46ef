//! Walks a job that is not flat through a map of what stands by then. Travel is lifted clear, and hits are found.

use glam::{DAffine3, DVec3};

use super::Routed;
use super::order::Visit;
use crate::finding::Finding;
use crate::geometry::{HeightMap, Intrusion, Mesh, Rect};
use crate::progress::{Cancelled, Progress};
use crate::settings::{GRAZE_MM, Limb, Machine, PrintSettings, Process};
use crate::slice::{Form, MAP_CELL_MM, Role};

/// The air under a travel that had to be lifted.
const OVER_MM: f64 = 0.2;

pub struct Walk<'a> {
    machine: &'a Machine,
    styles: &'a [PrintSettings],
    height_map: HeightMap,
}

impl<'a> Walk<'a> {
    pub fn new(machine: &'a Machine, styles: &'a [PrintSettings], area: Rect, existing: &Mesh) -> Self {
        let area = area.union(existing.bounds(DAffine3::IDENTITY).into());
        let mut height_map = HeightMap::new(area.grown(1.0), MAP_CELL_MM);
        height_map.raise_over(existing);
        Self { machine, styles, height_map }
    }

    /// Gives every approach its safe height. Returns the first hit, with the number of strokes that hit something.
    pub fn through(mut self, passes: &mut [Routed], progress: &Progress) -> Result<Option<Finding>, Cancelled> {
        progress.begin("Checking for hits", passes.len());
        let (mut at, mut first, mut count) = (None, None, 0);
        for pass in passes {
            progress.tick()?;
            for visit in &mut pass.visits {
                let tool = self.styles[visit.style].tool;
                let (head, limbs) = (&self.machine.tools[tool as usize].head, self.machine.limbs(tool));
                let padded: Vec<Limb> = limbs.iter().map(|limb| limb.padded(self.height_map.blur_mm())).collect();
                let tips: Vec<DVec3> =
                    visit.points().iter().map(|point| point.in_bed(visit.z_mm + head.standoff_mm)).collect();
                self.clear_approach(visit, &padded, at.unwrap_or(tips[0]), tips[0]);
                at = tips.last().copied();
                // A draped stroke was lifted clear by these margins, on another map, so they would be counted twice.
                let (limbs, mut hit) = (if visit.form == Form::Draped { &limbs } else { &padded }, None);
                for pair in tips.windows(2) {
                    hit = hit.or_else(|| self.deepest(limbs, pair[0], pair[1], GRAZE_MM - 0.005));
                    if head.process != Process::Light {
                        let copies = limbs.iter().filter(|limb| limb.tool == Some(tool));
                        let shifts = copies.map(|limb| limb.from_tip_mm - DVec3::Z * head.standoff_mm);
                        shifts.for_each(|shift| self.height_map.raise_along(pair[0] + shift, pair[1] + shift));
                    }
                }
                count += usize::from(hit.is_some());
                first = first.or_else(|| hit.map(|hit| self.describe(visit, hit)));
            }
        }
        let counted =
            |hit: Finding| Finding { message: format!("{} (the first of {count} strokes)", hit.message), ..hit };
        Ok(if count > 1 { first.map(counted) } else { first })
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
    fn clear_approach(&self, visit: &mut Visit, limbs: &[Limb], from: DVec3, to: DVec3) {
        let way = visit.way_inside(to).filter(|_| visit.form != Form::Draped);
        let is_free = |way: &Vec<DVec3>| {
            let starts = std::iter::once(&from).chain(way);
            starts
                .zip(way.iter().chain([&to]))
                .all(|(&from, &to)| self.deepest(limbs, from, to, GRAZE_MM - 0.005).is_none())
        };
        let is_in_plane = (visit.plane_z(to, from.truncate()) - from.z).abs() < 0.01;
        if !way.is_some_and(|way| is_in_plane && is_free(&way)) && visit.approach.inside.take().is_some() {
            visit.approach.retracts |= visit.approach.length_mm
                > self.machine.tools[self.styles[visit.style].tool as usize].head.retract_min_travel_mm;
        }
        let z_mm = from.z.max(to.z);
        let hit = self.deepest(limbs, from.with_z(z_mm), to.with_z(z_mm), 0.01);
        visit.approach.clear_mm = Some(z_mm + hit.map_or(0.0, |(hit, _)| hit.depth_mm + OVER_MM));
    }

    fn describe(&self, visit: &Visit, (Intrusion { depth_mm, at }, limb): (Intrusion, Limb)) -> Finding {
        let tool = self.styles[visit.style].tool;
        let limit = match visit.form {
            Form::Tilted(slope) if visit.role != Role::Cure => {
                let (most_deg, by) = self.machine.largest_tilt(tool, visit.stroke().length_mm());
                format!(
                    "; the layer is tilted by {:.0}°, and {by} allows {:.0}°",
                    slope.length().atan().to_degrees(),
                    most_deg.floor()
                )
            }
            _ => String::new(),
        };
        let message =
            format!("{} would hit what stands at {at:.2}, {depth_mm:.2} mm deep{limit}", limb.name(self.machine, tool));
        Finding::warning("hit", message).at(at)
    }
}
