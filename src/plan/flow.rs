//! What every process needs to lay a stroke: following its beads, describing them, and cutting it.

use super::Action;
use super::moves::MoveBuilder;
use super::process::{self, Flow};
use super::speeds::{Speeds, role_at};
use crate::slice::{Point, Role};

/// A wet tip goes back this far, and rises by this much with each millimetre.
const TEAR_OFF_MM: f64 = 0.8;
const TEAR_OFF_SLOPE: f64 = 0.4;

/// A stroke, or a piece of one, with all that laying it needs.
#[derive(Clone, Copy)]
pub struct StrokeToLay<'a> {
    pub points: &'a [Point],
    pub z_mm: f64,
    pub role: Role,
    pub speeds: Speeds<'a>,
    pub layer: usize,
    pub sets_acceleration: bool,
    /// The travel after it needs a retraction.
    pub stops: bool,
    /// The most that Z allows on the stroke's steepest move, in a job that is not flat.
    pub most_mm_per_s2: Option<f64>,
}

impl MoveBuilder<'_> {
    /// How the active tool starts, meters and stops its flow.
    pub fn flow(&self) -> &'static dyn Flow {
        process::flow(self.tool().head.process)
    }

    /// The tip is at the stroke's start.
    pub fn lay(&mut self, stroke: StrokeToLay) {
        self.flow().lay(self, stroke);
    }

    /// Leaves a stroke back along its own end, and rising, so that the thread of paste falls onto the stroke.
    pub(super) fn tear_off(&mut self, stroke: StrokeToLay) {
        let (_, tail) = split_tail(stroke.points, TEAR_OFF_MM);
        for pair in tail.windows(2).rev() {
            let (on_bead, z_mm) = (pair[0].in_bed(stroke.z_mm), self.at.map_or(0.0, |at| at.z));
            let to = on_bead.with_z(on_bead.z.max(z_mm) + TEAR_OFF_SLOPE * length_mm(pair));
            self.move_to(to, 0.0, stroke.speeds.speed_mm_per_s(stroke.role, pair[1]));
        }
    }

    /// Moves along the points, feeding for each bead, less `retraction_per_mm` of its length.
    pub(super) fn follow(&mut self, stroke: StrokeToLay, retraction_per_mm: f64) {
        let (head, material) = (&self.tool().head, &self.tool().material);
        let feed_per_mm3 = self.feed_per_mm3() * material.flow_percent / 100.0;
        let shortest_mm = self.flow().shortest_move_mm();
        // The last bead's kind, with its feed per length and its speed.
        let mut known: Option<(Point, f64, f64)> = None;
        let mut last = stroke.points.first().copied();
        for &point in stroke.points.iter().skip(1) {
            let pair = &[last.unwrap_or(point), point];
            if retraction_per_mm == 0.0 && shortest_mm.is_some_and(|shortest_mm| length_mm(pair) < shortest_mm) {
                continue;
            }
            last = Some(point);
            let (_, feed_per_mm, speed_mm_per_s) = match known {
                Some(known) if Point { at: point.at, ..known.0 } == point => known,
                _ => {
                    self.describe(stroke, point);
                    let speed_mm_per_s = stroke.speeds.speed_mm_per_s(role_at(stroke.role, point), point);
                    let feed_per_mm = point.area_mm2() * feed_per_mm3 - retraction_per_mm;
                    if retraction_per_mm == 0.0 {
                        self.press_for(stroke.speeds.area_mm2(point) * speed_mm_per_s);
                    }
                    *known.insert((
                        point,
                        feed_per_mm,
                        speed_mm_per_s.min(head.retract_speed_mm_per_s / retraction_per_mm),
                    ))
                }
            };
            self.move_to(point.in_bed(stroke.z_mm), feed_per_mm * length_mm(pair), speed_mm_per_s);
        }
    }

    /// Sets all that goes with the bead that leads to a point.
    pub(super) fn describe(&mut self, stroke: StrokeToLay, point: Point) {
        let role = role_at(stroke.role, point);
        self.label(role);
        self.design(point.mix);
        self.size(point.width_mm, point.height_mm);
        self.fan(stroke.speeds.fan_percent(role, stroke.layer));
        if stroke.sets_acceleration {
            let mm_per_s2 =
                stroke.speeds.acceleration_mm_per_s2(role).min(stroke.most_mm_per_s2.unwrap_or(f64::INFINITY));
            self.actions.push(Action::Acceleration { for_travel: false, mm_per_s2 });
        }
    }

    pub fn dwell(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.clock_s += seconds;
            self.actions.push(Action::Dwell { seconds });
        }
    }
}

pub fn length_mm(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| f64::from(pair[0].at.distance(pair[1].at))).sum()
}

/// Cuts off the last `tail_mm` of a stroke, but no more than half of it.
pub fn split_tail(points: &[Point], tail_mm: f64) -> (Vec<Point>, Vec<Point>) {
    let total_mm = length_mm(points);
    let head_mm = if tail_mm > 0.0 { total_mm - tail_mm.min(total_mm / 2.0) } else { f64::INFINITY };
    split(points, head_mm, |_| 1.0)
}

/// Cuts a stroke where a budget runs out. A bead costs its length times `rate`. The second piece may be empty.
pub fn split(points: &[Point], mut budget: f64, rate: impl Fn(Point) -> f64) -> (Vec<Point>, Vec<Point>) {
    for (index, pair) in points.windows(2).enumerate() {
        let cost = length_mm(pair) * rate(pair[1]);
        if cost > budget {
            let cut = Point { at: pair[0].at.lerp(pair[1].at, (budget / cost).max(0.0) as f32), ..pair[1] };
            return ([&points[..=index], &[cut]].concat(), [&[cut], &points[index + 1..]].concat());
        }
        budget -= cost;
    }
    (points.to_vec(), Vec::new())
}
