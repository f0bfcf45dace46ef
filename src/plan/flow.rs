//! Lays one stroke. Each process starts, meters and stops its flow in its own way.

use super::Action;
use super::moves::MoveBuilder;
use super::speeds::{Pace, role_at};
use crate::settings::Process;
use crate::slice::{Point, Role};

/// On a shorter move, the rounding of its ends would make the bead much wider or narrower.
const SHORTEST_PASTE_MM: f64 = 0.015;

/// A stroke, or a piece of one, with all that laying it needs.
#[derive(Clone, Copy)]
pub struct Laying<'a> {
    pub points: &'a [Point],
    pub z_mm: f64,
    pub role: Role,
    pub pace: Pace<'a>,
    pub layer: usize,
    pub sets_acceleration: bool,
    /// The travel after it needs a retraction.
    pub stops: bool,
    /// The most that Z allows on the stroke's steepest move, in a job that is not flat.
    pub most_mm_per_s2: Option<f64>,
}

impl MoveBuilder<'_> {
    /// The tip is at the stroke's start.
    pub fn lay(&mut self, laying: Laying) {
        let head = &self.tool().head;
        match head.process {
            Process::Filament | Process::Syringe => self.extrude(laying),
            Process::Valve => {
                let (open, coasting) = split_tail(laying.points, head.early_stop_mm);
                self.describe(laying, laying.points[laying.points.len().min(2) - 1]);
                self.open_valve();
                self.dwell(head.open_delay_s);
                self.follow(Laying { points: &open, ..laying }, 0.0);
                self.close_valve();
                self.follow(Laying { points: &coasting, ..laying }, 0.0);
                self.end_flow();
            }
            Process::Jet => {
                self.describe(laying, laying.points[0]);
                for &point in laying.points {
                    self.move_to(point.in_bed(laying.z_mm), 0.0, laying.pace.speed_mm_per_s(laying.role, point));
                    self.fire_drop();
                }
            }
            Process::Projector => {}
            Process::Light => {
                self.describe(laying, laying.points[0]);
                self.actions.push(Action::Drain);
                self.command(&head.light_on_script);
                self.actions.push(Action::Shining(true));
                self.follow(laying, 0.0);
                self.dwell(if laying.points.len() == 1 { head.flood_s } else { 0.0 });
                self.actions.push(Action::Drain);
                self.command(&head.light_off_script);
                self.actions.push(Action::Shining(false));
            }
        }
    }

    fn extrude(&mut self, laying: Laying) {
        let head = &self.tool().head;
        if laying.stops && head.precision_end_mm > 0.0 {
            let (body, tail) = split_tail(laying.points, head.precision_end_mm);
            self.follow(Laying { points: &body, ..laying }, 0.0);
            if length_mm(&tail) > 0.0 {
                let per_mm = self.owe(head.retract_mm) / length_mm(&tail);
                self.follow(Laying { points: &tail, ..laying }, per_mm);
            }
        } else {
            self.follow(laying, 0.0);
        }
        if laying.stops && head.wipe_mm > 0.0 && laying.most_mm_per_s2.is_none() {
            // Back over the stroke's own end, so that what still oozes lands where it belongs.
            let (_, tail) = split_tail(laying.points, head.wipe_mm);
            let total_mm = length_mm(&tail);
            let per_mm = if total_mm > 0.0 { self.owe(head.retract_mm) / total_mm } else { 0.0 };
            let speed_mm_per_s = self.travel_mm_per_s.min(head.retract_speed_mm_per_s / per_mm);
            for pair in tail.windows(2).rev() {
                let to = pair[0].in_bed(laying.z_mm).with_z(tail[tail.len() - 1].in_bed(laying.z_mm).z);
                self.move_to(to, -per_mm * length_mm(pair), speed_mm_per_s);
            }
        }
    }

    /// Moves along the points, feeding for each bead, less `retraction_per_mm` of its length.
    fn follow(&mut self, laying: Laying, retraction_per_mm: f64) {
        let (head, material) = (&self.tool().head, &self.tool().material);
        let feed_per_mm3 = self.feed_per_mm3() * material.flow_percent / 100.0;
        // The last bead's kind, with its feed per length and its speed.
        let mut known: Option<(Point, f64, f64)> = None;
        let mut last = laying.points.first().copied();
        for &point in laying.points.iter().skip(1) {
            let pair = &[last.unwrap_or(point), point];
            if head.process == Process::Syringe && retraction_per_mm == 0.0 && length_mm(pair) < SHORTEST_PASTE_MM {
                continue;
            }
            last = Some(point);
            let (_, feed_per_mm, speed_mm_per_s) = match known {
                Some(known) if Point { at: point.at, ..known.0 } == point => known,
                _ => {
                    self.describe(laying, point);
                    let speed_mm_per_s = laying.pace.speed_mm_per_s(role_at(laying.role, point), point);
                    let feed_per_mm = point.area_mm2() * feed_per_mm3 - retraction_per_mm;
                    *known.insert((
                        point,
                        feed_per_mm,
                        speed_mm_per_s.min(head.retract_speed_mm_per_s / retraction_per_mm),
                    ))
                }
            };
            self.move_to(point.in_bed(laying.z_mm), feed_per_mm * length_mm(pair), speed_mm_per_s);
        }
    }

    /// Sets all that goes with the bead that leads to a point.
    fn describe(&mut self, laying: Laying, point: Point) {
        let role = role_at(laying.role, point);
        self.label(role);
        self.design(point.mix);
        self.size(point.width_mm, point.height_mm);
        self.fan(laying.pace.fan_percent(role, laying.layer));
        if laying.sets_acceleration {
            let mm_per_s2 =
                laying.pace.acceleration_mm_per_s2(role).min(laying.most_mm_per_s2.unwrap_or(f64::INFINITY));
            self.actions.push(Action::Acceleration { for_travel: false, mm_per_s2 });
        }
    }

    pub fn dwell(&mut self, seconds: f64) {
        self.actions.extend((seconds > 0.0).then_some(Action::Dwell { seconds }));
    }

    /// Firmware switches a pin as soon as it reads the command, so the moves before it must end first.
    pub fn open_valve(&mut self) {
        self.actions.push(Action::Drain);
        self.command(&self.tool().head.open_script);
        self.actions.push(Action::Flowing(true));
    }

    pub fn close_valve(&mut self) {
        self.actions.push(Action::Drain);
        self.command(&self.tool().head.close_script);
    }

    pub fn end_flow(&mut self) {
        self.actions.push(Action::Flowing(false));
        self.dwell(self.tool().head.close_delay_s);
    }

    pub fn fire_drop(&mut self) {
        let head = &self.tool().head;
        self.actions.push(Action::Drain);
        self.command(&head.drop_script);
        self.actions.push(Action::Dropped { volume_mm3: head.drop_volume_mm3 });
    }
}

fn length_mm(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| f64::from(pair[0].at.distance(pair[1].at))).sum()
}

/// Cuts off the last `tail_mm` of a stroke, but no more than half of it.
fn split_tail(points: &[Point], tail_mm: f64) -> (Vec<Point>, Vec<Point>) {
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
