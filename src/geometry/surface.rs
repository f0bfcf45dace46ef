//! A mesh in a tree of boxes, for its nearest point and for the first triangle along a ray.

use glam::DVec3;

use super::tolerance::ROUNDING_MM;
use super::{Bounds, Mesh, Ray, path};

/// A smaller triangle has no normal.
const LEAST_AREA_MM2: f64 = 1e-12;
const LEAF_TRIANGLES: usize = 4;

pub struct Surface {
    /// The first half of every range of them is one branch of the tree.
    triangles: Vec<[DVec3; 3]>,
    /// The branches of node `n` are `2n` and `2n + 1`. The root is 1.
    boxes: Vec<Bounds>,
}

/// A place on a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurfacePoint {
    pub at: DVec3,
    /// Of the triangle there.
    pub normal: DVec3,
}

impl Surface {
    pub fn new(mesh: &Mesh) -> Self {
        let with_area = mesh
            .triangles
            .iter()
            .filter(|&&triangle| mesh.area_vector(triangle).length_squared() > LEAST_AREA_MM2 * LEAST_AREA_MM2);
        let mut triangles: Vec<[DVec3; 3]> = with_area.map(|&triangle| mesh.corners(triangle)).collect();
        let mut boxes = vec![Bounds::EMPTY; 2 * triangles.len().div_ceil(LEAF_TRIANGLES).next_power_of_two()];
        divide(&mut triangles, &mut boxes, 1);
        Self { triangles, boxes }
    }

    pub fn nearest(&self, point: DVec3) -> Option<SurfacePoint> {
        let to_box = |bounds: &Bounds| point.distance_squared(point.max(bounds.min).min(bounds.max));
        let (_, corners) = self.least(to_box, |corners| nearest_in(corners, point).distance_squared(point))?;
        Some(SurfacePoint { at: nearest_in(corners, point), normal: normal_of(corners) })
    }

    /// The ray's direction must have length 1.
    pub fn first_hit(&self, ray: Ray) -> Option<SurfacePoint> {
        let to_box = |bounds: &Bounds| {
            let [a, b] = [bounds.min - ROUNDING_MM, bounds.max + ROUNDING_MM]
                .map(|corner| (corner - ray.origin) / ray.direction);
            let enters = a.min(b).max_element().max(0.0);
            if enters <= a.max(b).min_element() { enters } else { f64::INFINITY }
        };
        let (distance, corners) = self.least(to_box, |corners| ray.to_triangle(corners).unwrap_or(f64::INFINITY))?;
        Some(SurfacePoint { at: ray.at(distance), normal: normal_of(corners) })
    }

    /// The triangle with the least finite measure. No triangle may measure less than a box around it.
    fn least(
        &self,
        of_box: impl Fn(&Bounds) -> f64,
        of_triangle: impl Fn([DVec3; 3]) -> f64,
    ) -> Option<(f64, [DVec3; 3])> {
        let (mut least, mut found) = (f64::INFINITY, None);
        let mut waiting = vec![(0.0, 1, &self.triangles[..])];
        while let Some((bound, node, triangles)) = waiting.pop() {
            if bound >= least {
                continue;
            }
            if triangles.len() > LEAF_TRIANGLES {
                let (low, high) = triangles.split_at(triangles.len() / 2);
                let [a, b] = [(2 * node, low), (2 * node + 1, high)]
                    .map(|(node, triangles)| (of_box(&self.boxes[node]), node, triangles));
                waiting.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
                continue;
            }
            for &corners in triangles {
                let measure = of_triangle(corners);
                if measure < least {
                    (least, found) = (measure, Some(corners));
                }
            }
        }
        found.map(|corners| (least, corners))
    }
}

fn divide(triangles: &mut [[DVec3; 3]], boxes: &mut [Bounds], node: usize) {
    boxes[node] = triangles.as_flattened().iter().copied().collect();
    if triangles.len() > LEAF_TRIANGLES {
        let (axis, half) = (boxes[node].size().max_position(), triangles.len() / 2);
        let place = |[a, b, c]: &[DVec3; 3]| a[axis] + b[axis] + c[axis];
        triangles.select_nth_unstable_by(half, |a, b| place(a).total_cmp(&place(b)));
        let (low, high) = triangles.split_at_mut(half);
        divide(low, boxes, 2 * node);
        divide(high, boxes, 2 * node + 1);
    }
}

fn normal_of([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a).normalize()
}

fn nearest_in([a, b, c]: [DVec3; 3], point: DVec3) -> DVec3 {
    let (normal, edges) = ((b - a).cross(c - a), [(a, b), (b, c), (c, a)]);
    let outside = edges.into_iter().filter(|&(from, to)| (to - from).cross(point - from).dot(normal) < 0.0);
    outside
        .map(|(from, to)| path::nearest_in_space(from, to, point))
        .min_by(|p, q| p.distance_squared(point).total_cmp(&q.distance_squared(point)))
        .unwrap_or_else(|| point - (point - a).project_onto(normal))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tree_finds_what_a_search_through_every_triangle_finds() {
        let mut random = fastrand::Rng::with_seed(8);
        let mut point = || DVec3::new(random.f64(), random.f64(), random.f64()) * 10.0;
        for count in [1, 5, 9, 33, 200] {
            let loose: Vec<[DVec3; 3]> = (0..count)
                .map(|_| (point(), [point(), point(), point()]))
                .map(|(at, c)| c.map(|c| at + c / 3.0))
                .collect();
            let mesh = Mesh::welded(loose.iter().copied());
            let surface = Surface::new(&mesh);
            for _ in 0..40 {
                let ray = Ray { origin: point(), direction: (point() - 5.0).normalize() };
                let nearest = loose.iter().map(|&corners| nearest_in(corners, ray.origin).distance(ray.origin));
                assert_eq!(
                    surface.nearest(ray.origin).map(|foot| foot.at.distance(ray.origin)),
                    nearest.reduce(f64::min)
                );
                let first = ray.hits(&mesh).map(|(distance, _)| distance).reduce(f64::min);
                assert_eq!(surface.first_hit(ray).map(|foot| foot.at), first.map(|distance| ray.at(distance)));
            }
        }
        assert_eq!(Surface::new(&Mesh::default()).nearest(DVec3::ZERO), None);
    }
}
