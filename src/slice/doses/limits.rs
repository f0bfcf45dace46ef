//! What one tip can lay, and the changes that bring a stroke within that.

use crate::settings::Machine;
use crate::slice::{Point, RegionSettings, Role, Stroke};

/// Where the speed sizes a bead, a thin one is laid at most this many times as fast as the usual one.
pub const MOST_SPEED_UP: f64 = 4.0;
/// Doses keep this far over the least, for the rounding of their moves.
const DOSE_MARGIN: f64 = 1.1;
/// Paste is moved this far along a stroke at most, in line widths.
const SPREAD_REACH: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub struct DoseLimits {
    pub(super) least_mm3: f64,
    pub(super) line_mm: f64,
    narrowest_mm: f32,
    widest_mm: f32,
    thinnest_mm2: f64,
}

impl DoseLimits {
    /// None unless the settings' tool lays paste.
    pub fn of(machine: &Machine, settings: &RegionSettings) -> Option<Self> {
        let tool = &machine.tools[settings.print.tool as usize];
        let (head, usual) = (&tool.head, settings.bead(settings.print.layer_height_mm));
        let usual_mm2 = usual.strip_mm * usual.height_mm;
        head.process.lays_paste().then(|| Self {
            least_mm3: DOSE_MARGIN * head.least_stroke_mm3() / (tool.material.flow_percent / 100.0).min(1.0),
            line_mm: settings.width_mm,
            narrowest_mm: head.nearest_bead_mm(0.0) as f32,
            widest_mm: head.nearest_bead_mm(f64::INFINITY) as f32,
            thinnest_mm2: if head.process.has_fixed_flow() { usual_mm2 / MOST_SPEED_UP } else { 0.0 },
        })
    }

    pub(super) fn allows(self, stroke: &Stroke) -> bool {
        let fits = |point: &Point| (self.narrowest_at(*point)..=self.widest_mm).contains(&point.width_mm);
        stroke.role != Role::Ironing && stroke.points.iter().all(fits) && stroke.volume_mm3() >= self.least_mm3
    }

    /// The narrowest bead of this one's height.
    fn narrowest_at(self, point: Point) -> f32 {
        let short_mm2 = self.thinnest_mm2 - Point { width_mm: self.narrowest_mm, ..point }.area_mm2();
        (self.narrowest_mm + (short_mm2 as f32 / point.height_mm).max(0.0)).min(self.widest_mm)
    }

    /// Brings each bead into the range, at the cost of its neighbours. Returns the volume that the stroke has gained.
    pub(super) fn fit_widths(self, stroke: &mut Stroke) -> f64 {
        let mut taken: Vec<(usize, f64)> = Vec::new();
        for end in 0..stroke.points.len() {
            let point = stroke.points[end];
            let fitted = Point { width_mm: point.width_mm.clamp(self.narrowest_at(point), self.widest_mm), ..point };
            stroke.points[end] = fitted;
            if end > 0 && fitted != point {
                taken.push((end, (point.area_mm2() - fitted.area_mm2()) * length_mm(stroke, end)));
            }
        }
        -taken.into_iter().map(|(end, volume_mm3)| self.pour(stroke, end, volume_mm3)).sum::<f64>()
    }

    /// Adds a volume, which may be negative, to the beads around the one that ends at a point. Returns what is left of it.
    pub(super) fn pour(self, stroke: &mut Stroke, end: usize, volume_mm3: f64) -> f64 {
        let within_reach = |ends: &mut dyn Iterator<Item = usize>| {
            let mut left_mm = SPREAD_REACH * self.line_mm;
            let is_near = |&end: &usize| {
                let begins_near = left_mm > 0.0;
                left_mm -= length_mm(stroke, end);
                begins_near
            };
            ends.take_while(is_near).count()
        };
        let ends = end - within_reach(&mut (1..end).rev())..=end + within_reach(&mut (end + 1..stroke.points.len()));
        let limit_mm = |point: Point| if volume_mm3 > 0.0 { self.widest_mm } else { self.narrowest_at(point) };
        let room = |end: usize| {
            let point = stroke.points[end];
            (Point { width_mm: limit_mm(point), ..point }.area_mm2() - point.area_mm2()) * length_mm(stroke, end)
        };
        let room_mm3: f64 = ends.clone().map(room).sum();
        let has_room = room_mm3.abs() > volume_mm3.abs();
        let share = if has_room { (volume_mm3 / room_mm3) as f32 } else { 1.0 };
        for point in &mut stroke.points[ends] {
            point.width_mm += (limit_mm(*point) - point.width_mm) * share;
        }
        if has_room { 0.0 } else { volume_mm3 - room_mm3 }
    }

    /// Makes a stroke up to the least dose: wider, and if that is not enough, back along itself.
    pub fn enlarge(self, stroke: &mut Stroke) {
        let widest = |point: &Point| Point { width_mm: self.widest_mm, ..*point };
        let at_widest = |stroke: &Stroke| Stroke { points: stroke.points.iter().map(widest).collect(), ..*stroke };
        let most_mm3 = at_widest(stroke).volume_mm3();
        if most_mm3 <= 0.0 || stroke.volume_mm3() >= self.least_mm3 {
            return;
        }
        let ways = [stroke.points.clone(), stroke.reversed()];
        for pass in 1..(self.least_mm3 / most_mm3).ceil() as usize {
            stroke.points.extend(&ways[pass % 2][1..]);
        }
        let volume_mm3 = stroke.volume_mm3();
        let room_mm3 = at_widest(stroke).volume_mm3() - volume_mm3;
        let share = ((self.least_mm3 - volume_mm3) / room_mm3.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0) as f32;
        stroke.points.iter_mut().for_each(|point| point.width_mm += (self.widest_mm - point.width_mm) * share);
    }
}

/// Of the bead that ends at a point.
fn length_mm(stroke: &Stroke, end: usize) -> f64 {
    stroke.points[end - 1].at.distance(stroke.points[end].at).into()
}
