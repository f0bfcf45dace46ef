//! Booleans between closed meshes. Only export and display need them: slicing works on cross-sections.

use glam::DVec3;
use manifold_rust::linalg::{Vec2, Vec3};
use manifold_rust::manifold::Manifold;
use manifold_rust::types::{Error, MeshGL64, OpType};

use super::{Mesh, Region};

/// A closed mesh.
#[derive(Clone)]
pub struct CsgSolid(Manifold);

impl CsgSolid {
    /// None for a mesh that is open, or whose edges do not each join two faces.
    pub fn new(mesh: &Mesh) -> Option<Self> {
        let solid = Manifold::from_mesh_gl64(&MeshGL64 {
            num_prop: 3,
            vert_properties: mesh.vertices.iter().flat_map(DVec3::to_array).collect(),
            tri_verts: mesh.triangles.as_flattened().iter().map(|&index| index.into()).collect(),
            ..MeshGL64::default()
        });
        (solid.status() == Error::NoError).then_some(Self(solid))
    }

    pub fn hull(points: &[DVec3]) -> Self {
        Self(Manifold::hull(&points.iter().map(|point| Vec3::new(point.x, point.y, point.z)).collect::<Vec<_>>()))
    }

    /// Joins neighbours in the list first, so that each boolean stays small.
    pub fn union_of(lumps: &[Self]) -> Self {
        match lumps {
            [] => Self(Manifold::empty()),
            [only] => only.clone(),
            _ => {
                let (first, second) = lumps.split_at(lumps.len() / 2);
                let (first, second) = rayon::join(|| Self::union_of(first), || Self::union_of(second));
                Self(first.0.boolean(&second.0, OpType::Add))
            }
        }
    }

    pub fn difference(&self, other: &Self) -> Self {
        Self(self.0.boolean(&other.0, OpType::Subtract))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.0.boolean(&other.0, OpType::Intersect))
    }

    /// What lies further than `at_mm` along a unit normal.
    pub fn beyond(&self, normal: DVec3, at_mm: f64) -> Self {
        Self(self.0.trim_by_plane(Vec3::new(normal.x, normal.y, normal.z), at_mm))
    }

    pub fn mesh(&self) -> Mesh {
        let mesh = self.0.get_mesh_gl64(-1);
        Mesh {
            vertices: mesh.vert_properties.chunks(mesh.num_prop.max(3) as usize).map(DVec3::from_slice).collect(),
            triangles: mesh
                .tri_verts
                .as_chunks::<3>()
                .0
                .iter()
                .map(|triangle| triangle.map(|index| index as u32))
                .collect(),
        }
    }
}

impl Region {
    /// The closed prism over the region, between two heights.
    pub fn raised(&self, from_mm: f64, to_mm: f64) -> Mesh {
        let outlines = self.rings().iter().map(|ring| ring.iter().map(|point| Vec2::new(point.x, point.y)).collect());
        let caps = manifold_rust::polygon::triangulate(&outlines.collect(), -1.0, true);
        let mut mesh = Mesh::default();
        for corners in caps {
            let [a, b, c] = [corners.x, corners.y, corners.z].map(|corner| 2 * corner as u32);
            mesh.triangles.extend([[a, c, b], [a + 1, b + 1, c + 1]]);
        }
        for ring in self.rings() {
            let (first, count) = (mesh.vertices.len() as u32, ring.len() as u32);
            for (here, next) in (0..count).map(|side| (first + 2 * side, first + 2 * ((side + 1) % count))) {
                mesh.triangles.extend([[here, next, next + 1], [here, next + 1, here + 1]]);
            }
            mesh.vertices.extend(ring.iter().flat_map(|point| [point.extend(from_mm), point.extend(to_mm)]));
        }
        mesh
    }
}
