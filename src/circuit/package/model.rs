//! A component's body as it looks, coarse enough to be stored with every project that uses it.

use std::collections::{HashMap, HashSet};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use glam::{DVec3, I16Vec3};
use serde::{Deserialize, Serialize};

use crate::geometry::Mesh;

/// Vertices lie on a lattice of this step, so that each coordinate takes two bytes.
const STEP_MM: f64 = 0.01;
/// No vertex is further than this from the package's origin.
pub const REACH_MM: f64 = 300.0;
const MOST_TRIANGLES: usize = 8000;
/// How much the lattice grows from one try to the next.
const COARSENING: f64 = 1.5;

/// In its package's frame. It is only shown: the pocket is cut from the package's outline and height.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BodyModel(Vec<Surface>);

/// The faces of one colour.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "StoredSurface", into = "StoredSurface")]
struct Surface {
    colour: [u8; 3],
    vertices: Vec<[i16; 3]>,
    triangles: Vec<[u16; 3]>,
}

/// Little-endian numbers in Base64.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSurface {
    colour: [u8; 3],
    vertices: String,
    triangles: String,
}

impl BodyModel {
    /// Merges near vertices until few triangles are left. What lies under the seat, such as a lead, is cut off.
    pub fn new(faces: &[([u8; 3], Mesh)]) -> Self {
        let mut cell_mm = STEP_MM;
        loop {
            let surfaces: Option<Vec<Surface>> = faces.iter().map(|faces| Surface::new(faces, cell_mm)).collect();
            let count = |surfaces: &[Surface]| surfaces.iter().map(|surface| surface.triangles.len()).sum::<usize>();
            match surfaces.filter(|surfaces| count(surfaces) <= MOST_TRIANGLES) {
                Some(all) => return Self(all.into_iter().filter(|surface| !surface.triangles.is_empty()).collect()),
                None => cell_mm *= COARSENING,
            }
        }
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn meshes(&self) -> impl Iterator<Item = ([u8; 3], Mesh)> {
        self.0.iter().map(|Surface { colour, vertices, triangles }| {
            let vertices = vertices.iter().map(|&steps| I16Vec3::from(steps).as_dvec3() * STEP_MM).collect();
            (*colour, Mesh { vertices, triangles: triangles.iter().map(|corners| corners.map(u32::from)).collect() })
        })
    }
}

impl Surface {
    /// None if too many triangles are left.
    fn new((colour, mesh): &([u8; 3], Mesh), cell_mm: f64) -> Option<Self> {
        let snapped = |vertex: DVec3| {
            let on_lattice = (vertex.with_z(vertex.z.max(0.0)) / cell_mm).round() * cell_mm;
            I16Vec3::to_array(&(on_lattice / STEP_MM).round().as_i16vec3())
        };
        let mut surface = Self { colour: *colour, vertices: Vec::new(), triangles: Vec::new() };
        let (mut places, mut seen) = (HashMap::new(), HashSet::new());
        for corners in mesh.triangles.iter().map(|&triangle| mesh.corners(triangle)) {
            let [a, b, c] = corners.map(snapped);
            if corners.iter().all(|corner| corner.z < 0.0) || a == b || b == c || c == a || !seen.insert([a, b, c]) {
                continue;
            }
            let mut place = |vertex: [i16; 3]| {
                *places.entry(vertex).or_insert_with(|| {
                    surface.vertices.push(vertex);
                    surface.vertices.len() as u16 - 1
                })
            };
            surface.triangles.push([place(a), place(b), place(c)]);
            if surface.triangles.len() > MOST_TRIANGLES {
                return None;
            }
        }
        Some(surface)
    }
}

impl From<Surface> for StoredSurface {
    fn from(Surface { colour, vertices, triangles }: Surface) -> Self {
        let vertices: Vec<u8> = vertices.as_flattened().iter().flat_map(|steps| steps.to_le_bytes()).collect();
        let triangles: Vec<u8> = triangles.as_flattened().iter().flat_map(|index| index.to_le_bytes()).collect();
        Self { colour, vertices: STANDARD.encode(vertices), triangles: STANDARD.encode(triangles) }
    }
}

impl TryFrom<StoredSurface> for Surface {
    type Error = &'static str;

    fn try_from(StoredSurface { colour, vertices, triangles }: StoredSurface) -> Result<Self, Self::Error> {
        const DAMAGED: &str = "a package's model is damaged";
        let triples = |text: String| {
            STANDARD.decode(text).map(|bytes| bytes.as_chunks::<2>().0.as_chunks::<3>().0.to_vec()).or(Err(DAMAGED))
        };
        let vertices: Vec<_> = triples(vertices)?.into_iter().map(|triple| triple.map(i16::from_le_bytes)).collect();
        let triangles: Vec<_> = triples(triangles)?.into_iter().map(|triple| triple.map(u16::from_le_bytes)).collect();
        let is_sound = (1..=MOST_TRIANGLES).contains(&triangles.len())
            && triangles.as_flattened().iter().all(|&index| usize::from(index) < vertices.len());
        if is_sound { Ok(Self { colour, vertices, triangles }) } else { Err(DAMAGED) }
    }
}
