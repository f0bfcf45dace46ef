//! Rays against planes and meshes, for picking and for telling inside from outside.

use glam::DVec3;

use super::Mesh;

/// Distances along a ray are in lengths of its direction.
#[derive(Clone, Copy, Debug)]
pub struct Ray {
    pub origin: DVec3,
    pub direction: DVec3,
}

impl Ray {
    pub fn at(self, distance: f64) -> DVec3 {
        self.origin + self.direction * distance
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn transformed(self, transform: glam::DAffine3) -> Self {
        Self { origin: transform.transform_point3(self.origin), direction: transform.transform_vector3(self.direction) }
    }

    /// Where the ray meets a plane ahead of its origin.
    #[cfg(any(test, feature = "gui"))]
    pub fn on_plane(self, point: DVec3, normal: DVec3) -> Option<DVec3> {
        let distance = (point - self.origin).dot(normal) / self.direction.dot(normal);
        (distance.is_finite() && distance > 0.0).then(|| self.at(distance))
    }

    /// The distance to a triangle, hit from either side.
    pub fn to_triangle(self, [a, b, c]: [DVec3; 3]) -> Option<f64> {
        let (first, second, from_corner) = (b - a, c - a, self.origin - a);
        let (across, along) = (self.direction.cross(second), from_corner.cross(first));
        let scale = first.dot(across).recip();
        let (u, v) = (from_corner.dot(across) * scale, self.direction.dot(along) * scale);
        let distance = second.dot(along) * scale;
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && distance > 0.0).then_some(distance)
    }

    /// Each triangle that the ray meets, with its distance, in no order.
    pub fn hits(self, mesh: &Mesh) -> impl Iterator<Item = (f64, [u32; 3])> {
        mesh.triangles.iter().filter_map(move |&triangle| Some((self.to_triangle(mesh.corners(triangle))?, triangle)))
    }
}
