//! Cuts a loop of points in space into triangles.

use glam::{DVec2, DVec3};

/// Ear clipping takes quadratic time, so longer loops become a fan, which encloses the same volume.
const MAX_CLIPPED_CORNERS: usize = 400;

/// The normal of a loop, as long as the area that it encloses.
pub fn loop_area_vector(vertices: &[DVec3], corners: &[u32]) -> DVec3 {
    let from_first = |index: u32| vertices[index as usize] - vertices[corners[0] as usize];
    corners.windows(2).map(|pair| from_first(pair[0]).cross(from_first(pair[1]))).sum::<DVec3>() / 2.0
}

/// Adds triangles that span the loop and wind as it does.
pub fn triangulate(vertices: &[DVec3], corners: &[u32], triangles: &mut Vec<[u32; 3]>) {
    let fan = |rest: &[u32], triangles: &mut Vec<_>| {
        triangles.extend(rest.windows(2).skip(1).map(|pair| [rest[0], pair[0], pair[1]]));
    };
    let clippable = (4..=MAX_CLIPPED_CORNERS).contains(&corners.len());
    let Some(normal) = clippable.then(|| loop_area_vector(vertices, corners).try_normalize()).flatten() else {
        return fan(corners, triangles);
    };
    let across = normal.any_orthonormal_vector();
    let up = normal.cross(across);
    let flat = |index: u32| DVec2::new(vertices[index as usize].dot(across), vertices[index as usize].dot(up));
    let mut rest = corners.to_vec();
    let (mut at, mut misses) = (0, 0);
    while rest.len() > 3 && misses < rest.len() {
        let ear = [0, 1, 2].map(|step| rest[(at + step) % rest.len()]);
        let [a, b, c] = ear.map(flat);
        let covers =
            |point| [(a, b), (b, c), (c, a)].iter().all(|&(from, to)| (to - from).perp_dot(point - from) >= 0.0);
        if (b - a).perp_dot(c - b) > 0.0 && !rest.iter().any(|index| !ear.contains(index) && covers(flat(*index))) {
            triangles.push(ear);
            rest.remove((at + 1) % rest.len());
            misses = 0;
        } else {
            misses += 1;
        }
        at = (at + 1) % rest.len();
    }
    fan(&rest, triangles);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Mesh;

    #[test]
    fn triangles_of_a_jagged_star_cover_it_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 3..60u32 {
            let spoke = |index| DVec2::from_angle(std::f64::consts::TAU * f64::from(index) / f64::from(count));
            let vertices = (0..count).map(|index| (spoke(index) * (1.0 + 9.0 * random.f64())).extend(2.0)).collect();
            let mut mesh = Mesh { vertices, triangles: Vec::new() };
            let corners: Vec<u32> = (0..count).collect();
            triangulate(&mesh.vertices, &corners, &mut mesh.triangles);
            let covered: f64 = mesh.triangles.iter().map(|&triangle| mesh.area_vector(triangle).length()).sum();
            assert!((covered - loop_area_vector(&mesh.vertices, &corners).z).abs() < 1e-9, "{count} corners");
        }
    }
}
