//! Turns the single loops of a vase into one line that rises without a seam.

use std::sync::Arc;

use glam::DVec2;

use crate::geometry::path;
use crate::slice::{Layer, Point, SliceError, Stroke};

/// The longest bead of a lap whose height changes along it.
const RAMP_STEP_MM: f64 = 2.0;

/// Winds every layer from `first` up. Each of those holds only loops.
pub fn wind(layers: &mut [Layer], first: usize) -> Result<(), SliceError> {
    let mut at: Option<DVec2> = None;
    let count = layers.len();
    for (index, layer) in layers.iter_mut().enumerate().skip(first) {
        let outlines = layer.islands.iter().flat_map(|island| island.strokes()).count();
        if outlines != 1 {
            return Err(SliceError::NotAVase { layer: index + 1, outlines });
        }
        let runs = &mut layer.islands[0].phases[0][0].runs;
        let ring = &runs[0][0];
        let start = at.unwrap_or(ring.first().flat());
        let distance = |(from, to): (Point, Point)| path::distance_to_segment(from.flat(), to.flat(), start);
        let nearest =
            ring.beads().map(distance).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
        let (from, to) = (ring.points[nearest].flat(), ring.points[nearest + 1].flat());
        let lap = ring.started_at(nearest, from.lerp(to, path::nearest_share(from, to, start)));

        // The tip must not start on the bed, so a vase without a bottom begins with a level lap.
        let mut points = match index {
            0 => lap.clone(),
            _ if at.is_none() || index == 1 => ramp(&lap, |share| (share - 1.0, share)),
            _ => ramp(&lap, |share| (share - 1.0, 1.0)),
        };
        points[0] = points[0].moved_to(start);
        if index + 1 == count && index > 0 {
            // A level lap that thins to nothing leaves a flat rim.
            points.extend(&ramp(&lap, |share| (0.0, 1.0 - share))[1..]);
        }
        at = Some(lap[0].flat());
        *runs = Arc::new(vec![vec![Stroke { role: ring.role, closed: false, points }]]);
    }
    Ok(())
}

/// `shape` takes the share of the lap, and gives the tip's Z and the bead's height there, both in layer heights.
fn ramp(lap: &[Point], shape: impl Fn(f32) -> (f32, f32)) -> Vec<Point> {
    let flat: Vec<DVec2> = lap.iter().map(|point| point.flat()).collect();
    let total_mm = path::length_mm(&flat);
    let places =
        flat.windows(2).flat_map(|pair| path::subdivide(pair[0], pair[1], RAMP_STEP_MM)).chain(flat.last().copied());
    let (model, mut before, mut share) = (lap[0], flat[0], 0.0);
    let point = |place: DVec2| {
        let step = (before.distance(place) / total_mm) as f32;
        (before, share) = (place, share + step);
        let (rise, thickness) = (shape(share.min(1.0)).0, shape(share - step / 2.0).1);
        Point { at: place.as_vec2().extend(rise * model.height_mm), height_mm: thickness * model.height_mm, ..model }
    };
    places.map(point).collect()
}
