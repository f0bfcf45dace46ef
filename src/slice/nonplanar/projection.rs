//! Turns a stage's layers back onto the bed. Where a bead meets the bed or an earlier part, it fills the true gap.

use std::sync::Arc;

use glam::DVec3;

use crate::geometry::{Ray, Region, Surface, path};
use crate::slice::context::SlicingFrame;
use crate::slice::{Island, IslandForm, Layer, Point, Run, RunSet, Stroke};

/// The gap under a bead is measured this often.
const STEP_MM: f64 = 0.25;
/// Heights are whole multiples of this share of a layer, so that a stroke has few of them.
const HEIGHT_STEP: f64 = 0.1;
/// A thinner bead would scrape what is under it.
const THINNEST_MM: f64 = 0.04;

pub struct BedProjection<'a> {
    pub frame: &'a SlicingFrame,
    pub ground: &'a Surface,
    /// The top of the ground.
    pub ground_mm: f64,
}

impl BedProjection<'_> {
    /// `first_id` is where the stage's settings start among the job's.
    pub fn layer(&self, layer: &Layer, first_id: usize) -> Layer {
        let mut islands: Vec<Island> = layer.islands.iter().map(|island| self.island(island, first_id)).collect();
        islands.retain(|island| island.strokes().next().is_some());
        let z_mm = islands.iter().map(|island| island.z_mm).fold(0.0, f64::max);
        Layer { z_mm, height_mm: layer.height_mm, islands }
    }

    fn island(&self, island: &Island, first_id: usize) -> Island {
        let mut landed = island.clone();
        landed.phases.iter_mut().flatten().for_each(|set| set.settings_id += first_id);
        if self.frame.is_the_beds() {
            return landed;
        }
        let in_bed = |at: DVec3| self.frame.bed_from_frame.transform_point3(at);
        let tips = island.strokes().flat_map(|stroke| &stroke.points).map(|point| in_bed(point.in_bed(island.z_mm)));
        landed.z_mm = tips.map(|tip| tip.z).fold(0.0, f64::max);
        let top_mm = landed.z_mm;
        for RunSet { runs, .. } in landed.phases.iter_mut().flatten() {
            let land =
                |run: &Run| -> Run { run.iter().flat_map(|stroke| self.stroke(stroke, island.z_mm, top_mm)).collect() };
            *runs = Arc::new(runs.iter().map(land).filter(|run| !run.is_empty()).collect());
        }
        // Travel within the outline follows the plane, so what lies under the bed is left out.
        let outline = self.frame.over(&island.outline, island.z_mm, THINNEST_MM);
        let from_above =
            |ring: &Vec<glam::DVec2>| ring.iter().map(|at| in_bed(at.extend(island.z_mm)).truncate()).collect();
        landed.outline = Arc::new(Region::from_rings(&outline.rings().iter().map(from_above).collect::<Vec<_>>()));
        let direction = self.frame.direction();
        if direction.z < 1.0 {
            landed.form = IslandForm::Tilted(-direction.truncate() / direction.z);
        }
        landed
    }

    /// The stroke in bed coordinates, in pieces if it dips into the bed.
    fn stroke(&self, stroke: &Stroke, z_mm: f64, top_mm: f64) -> Vec<Stroke> {
        let in_bed = |point: Point| self.frame.bed_from_frame.transform_point3(point.in_bed(z_mm));
        let placed = |point: Point, at: DVec3| Point { at: (at - DVec3::Z * top_mm).as_vec3(), ..point };
        let has_room = |at: DVec3| at.z >= THINNEST_MM;
        let (mut pieces, mut points): (Vec<Vec<Point>>, Vec<Point>) = Default::default();
        for (from, bead) in stroke.beads() {
            let (from, to) = (in_bed(from), in_bed(bead));
            let is_high = from.z.min(to.z) > self.ground_mm + f64::from(bead.height_mm);
            let steps: Vec<DVec3> =
                path::subdivide_in_space(from, to, if is_high { f64::INFINITY } else { STEP_MM }).collect();
            let mut last_kind = None;
            for pair in steps.windows(2) {
                let kind = if is_high { Some(bead) } else { self.fitted(bead, pair[0].midpoint(pair[1])) };
                let kind = kind.filter(|_| has_room(pair[0]) && has_room(pair[1]));
                let is_same = last_kind == kind;
                match kind {
                    Some(kind) => {
                        if points.is_empty() {
                            points.push(placed(kind, pair[0]));
                        }
                        points.truncate(points.len() - usize::from(is_same));
                        points.push(placed(kind, pair[1]));
                    }
                    None => pieces.push(std::mem::take(&mut points)),
                }
                last_kind = kind;
            }
        }
        let closed = stroke.closed && pieces.is_empty();
        pieces.push(points);
        pieces
            .into_iter()
            .filter(|points| points.len() > 1)
            .map(|points| Stroke { role: stroke.role, closed, points })
            .collect()
    }

    /// A bead with the height that there is room for under a tip.
    fn fitted(&self, bead: Point, tip: DVec3) -> Option<Point> {
        let (direction, height_mm) = (self.frame.direction(), f64::from(bead.height_mm));
        let to_bed_mm = tip.z / direction.z;
        let hit = self.ground.first_hit(Ray { origin: tip, direction: -direction });
        let gap_mm =
            hit.filter(|foot| foot.normal.dot(direction) > 0.0).map_or(to_bed_mm, |foot| foot.at.distance(tip));
        let share = (gap_mm.min(to_bed_mm) / height_mm / HEIGHT_STEP).round() * HEIGHT_STEP;
        let on_bed = to_bed_mm < 1.5 * height_mm;
        let fitted = if share < 1.0 { bead.with_height(share * height_mm) } else { bead };
        (share * height_mm >= THINNEST_MM.min(height_mm)).then_some(Point { on_bed, ..fitted })
    }
}
