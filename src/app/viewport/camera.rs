//! A camera that orbits a point, with Z up, and the mapping between the bed and the screen.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use egui::{Pos2, Rect, Vec2};
use glam::{DMat4, DVec3, DVec4};

use crate::geometry::{Bounds, Ray};

/// The tangent of half the vertical field of view, which is about 28°.
const HALF_FIELD: f64 = 0.25;
const DISTANCE_MM: (f64, f64) = (1.0, 20_000.0);
const ORBIT_RAD_PER_POINT: f64 = 0.008;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub target: DVec3,
    /// About Z; 0 looks from the front.
    pub yaw_rad: f64,
    /// Above the horizon.
    pub pitch_rad: f64,
    pub distance_mm: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandardView {
    Home,
    Top,
    Bottom,
    Front,
    Back,
    Left,
    Right,
}

impl Default for Camera {
    fn default() -> Self {
        Self { target: DVec3::ZERO, yaw_rad: 0.0, pitch_rad: 0.0, distance_mm: 300.0 }.seen_from(StandardView::Home)
    }
}

impl Camera {
    pub fn seen_from(self, view: StandardView) -> Self {
        let (yaw_rad, pitch_rad) = match view {
            StandardView::Home => (0.5, 0.6),
            StandardView::Top => (0.0, FRAC_PI_2),
            StandardView::Bottom => (0.0, -FRAC_PI_2),
            StandardView::Front => (0.0, 0.0),
            StandardView::Back => (PI, 0.0),
            StandardView::Left => (-FRAC_PI_2, 0.0),
            StandardView::Right => (FRAC_PI_2, 0.0),
        };
        Self { yaw_rad, pitch_rad, ..self }
    }

    /// The same direction, with `bounds` filling a view of this width over height.
    pub fn framing(self, bounds: Bounds, aspect: f64) -> Self {
        let radius_mm = bounds.size().length() / 2.0;
        let distance_mm = (1.2 * radius_mm / (HALF_FIELD * aspect.min(1.0))).clamp(DISTANCE_MM.0, DISTANCE_MM.1);
        if bounds.is_empty() { self } else { Self { target: bounds.center(), distance_mm, ..self } }
    }

    /// Right, up, and towards the eye.
    pub fn axes(&self) -> [DVec3; 3] {
        let ((sin_yaw, cos_yaw), (sin_pitch, cos_pitch)) = (self.yaw_rad.sin_cos(), self.pitch_rad.sin_cos());
        let right = DVec3::new(cos_yaw, sin_yaw, 0.0);
        let back = DVec3::new(sin_yaw * cos_pitch, -cos_yaw * cos_pitch, sin_pitch);
        [right, back.cross(right), back]
    }

    pub fn eye(&self) -> DVec3 {
        self.target + self.axes()[2] * self.distance_mm
    }

    pub fn orbit(&mut self, drag: Vec2) {
        self.yaw_rad -= f64::from(drag.x) * ORBIT_RAD_PER_POINT;
        self.pitch_rad = (self.pitch_rad + f64::from(drag.y) * ORBIT_RAD_PER_POINT).clamp(-FRAC_PI_2, FRAC_PI_2);
    }

    /// Moves nearer by `factor`, keeping `fixed` at its place on the screen.
    pub fn zoom(&mut self, factor: f64, fixed: DVec3) {
        let distance_mm = (self.distance_mm / factor).clamp(DISTANCE_MM.0, DISTANCE_MM.1);
        self.target = fixed + (self.target - fixed) * (distance_mm / self.distance_mm);
        self.distance_mm = distance_mm;
    }

    /// On the way to `goal`, turning the short way round.
    pub fn towards(self, goal: Self, share: f64) -> Self {
        Self {
            target: self.target.lerp(goal.target, share),
            yaw_rad: self.yaw_rad + ((goal.yaw_rad - self.yaw_rad + PI).rem_euclid(TAU) - PI) * share,
            pitch_rad: self.pitch_rad + (goal.pitch_rad - self.pitch_rad) * share,
            distance_mm: self.distance_mm * (goal.distance_mm / self.distance_mm).powf(share),
        }
    }

    /// The size of one of `height` pixels or points, a millimetre from the eye.
    pub fn unit_per_mm(height: f64) -> f64 {
        2.0 * HALF_FIELD / height
    }

    /// OpenGL's clip coordinates from the bed's.
    pub fn clip_from_bed(&self, aspect: f64) -> DMat4 {
        let (near, far) = (self.distance_mm / 20.0, self.distance_mm * 4.0 + 3000.0);
        let [right, up, back] = self.axes().map(|axis| axis.extend(-axis.dot(self.eye())));
        let depth = back * (far + near) / (near - far) + DVec4::W * (2.0 * far * near / (near - far));
        DMat4::from_cols(right / (HALF_FIELD * aspect), up / HALF_FIELD, depth, -back).transpose()
    }
}

/// A camera with the place on the screen that it fills.
#[derive(Clone, Copy)]
pub struct Projection {
    pub camera: Camera,
    pub rect: Rect,
}

impl Projection {
    /// The length on the bed of one point on the screen, at the depth of `at`. Negative behind the eye.
    pub fn mm_per_point(&self, at: DVec3) -> f64 {
        (self.camera.eye() - at).dot(self.camera.axes()[2]) * Camera::unit_per_mm(self.rect.height().into())
    }

    pub fn project(&self, point: DVec3) -> Option<Pos2> {
        let ([right, up, _], scale) = (self.camera.axes(), self.mm_per_point(point));
        let offset = (point - self.camera.eye()) / scale;
        (scale > 0.0).then(|| self.rect.center() + Vec2::new(offset.dot(right) as f32, -offset.dot(up) as f32))
    }

    pub fn ray(&self, pointer: Pos2) -> Ray {
        let [right, up, back] = self.camera.axes();
        let offset = pointer - self.rect.center();
        let across =
            (right * f64::from(offset.x) - up * f64::from(offset.y)) * Camera::unit_per_mm(self.rect.height().into());
        Ray { origin: self.camera.eye(), direction: across - back }
    }

    /// The point under the pointer at the depth of the target.
    pub fn focal_point(&self, pointer: Pos2) -> DVec3 {
        self.ray(pointer).at(self.camera.distance_mm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn picking_drawing_and_zooming_agree_on_where_a_point_is() {
        let mut lens = Projection {
            camera: Camera::default(),
            rect: Rect::from_min_size(Pos2::new(50.0, 20.0), Vec2::new(800.0, 400.0)),
        };
        let pointer = Pos2::new(650.0, 120.0);
        let point = lens.focal_point(pointer);
        lens.camera.zoom(3.0, point);
        assert!(lens.project(point).unwrap().distance(pointer) < 1e-3);
        let clip = lens.camera.clip_from_bed(2.0).project_point3(point);
        assert!(clip.truncate().abs_diff_eq(glam::DVec2::splat(0.5), 1e-9) && clip.z.abs() < 1.0, "{clip}");
    }
}
