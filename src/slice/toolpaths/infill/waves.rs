//! Cuts periodic curves to an area.

use glam::DVec2;

use crate::geometry::{EdgeGrid, Rect, Region};
use crate::slice::toolpaths::fill::{End, Line};

/// Round numbers in the model would otherwise put corners exactly on the curves.
const NUDGE_MM: DVec2 = DVec2::new(1.37e-4, 2.71e-4);

/// Curves that run along X, and repeat in X and in Y.
pub struct Waves {
    /// One period of each, without its last point.
    pub curves: [Vec<DVec2>; 2],
    pub period: DVec2,
    pub turn_rad: f64,
}

impl Waves {
    /// The pieces that lie in an area, with the pattern turned about the bed's origin.
    pub fn clip(&self, area: &Region, angle_rad: f64) -> Vec<Line> {
        let grid = EdgeGrid::new(area);
        let turn = DVec2::from_angle(angle_rad + self.turn_rad);

        let frame: Rect = area.rings().iter().flatten().map(|&point| turn.with_y(-turn.y).rotate(point)).collect();
        let (low, high) =
            ((frame.min / self.period).floor().as_i64vec2() - 1, (frame.max / self.period).ceil().as_i64vec2() + 1);
        let mut lines = Vec::new();
        for (row, curve) in (low.y - 1..=high.y).flat_map(|row| self.curves.iter().map(move |curve| (row, curve))) {
            let origins = (low.x..high.x).map(|column| DVec2::new(column as f64, row as f64) * self.period + NUDGE_MM);
            let points: Vec<DVec2> =
                origins.flat_map(|origin| curve.iter().map(move |&point| turn.rotate(origin + point))).collect();
            let mut open: Option<(End, Vec<DVec2>)> = None;
            for pair in points.windows(2) {
                for crossing in grid.crossings(pair[0], pair[1]) {
                    let end = End { at: crossing.at, ring: crossing.edge.ring, edge: crossing.edge.index };
                    if crossing.entering {
                        open = Some((end, Vec::new()));
                    } else if let Some((start, bends)) = open.take() {
                        lines.push(Line { ends: [start, end], bends, row });
                    }
                }
                open.iter_mut().for_each(|(_, bends)| bends.push(pair[1]));
            }
        }
        lines
    }
}
