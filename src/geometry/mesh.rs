//! An indexed triangle mesh and its measures, in millimetres.

use super::tolerance::ROUNDING_MM;
use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::FxHashMap;

/// Triangles wind anticlockwise seen from outside. Every index is in range and every vertex finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// A box between two corners.
    pub fn cuboid(min: DVec3, max: DVec3) -> Self {
        let corner = |bits: u32| DVec3::select(glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0), max, min);
        let faces: [[u32; 4]; 6] = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        Self {
            vertices: (0..8).map(corner).collect(),
            triangles: faces.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
        }
    }

    /// An upright cylinder around the origin.
    #[cfg(any(test, feature = "gui"))]
    pub fn cylinder(radius_mm: f64, height_mm: f64) -> Self {
        const SIDES: u32 = 96;
        let rim = (0..SIDES)
            .map(|side| DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(SIDES)) * radius_mm);
        let mut mesh = Self::prism(&rim.collect::<Vec<_>>(), height_mm);
        mesh.vertices.iter_mut().for_each(|vertex| vertex.z -= height_mm / 2.0);
        mesh
    }

    /// A convex, anticlockwise ring of at least three points, raised from Z = 0.
    pub fn prism(ring: &[DVec2], height_mm: f64) -> Self {
        let sides = ring.len() as u32;
        let walls = (0..sides).flat_map(|side| {
            let (here, next) = (2 * side, 2 * ((side + 1) % sides));
            [[here, next, next + 1], [here, next + 1, here + 1]]
        });
        let caps = (1..sides - 1).flat_map(|side| [[0, 2 * side + 2, 2 * side], [1, 2 * side + 1, 2 * side + 3]]);
        let vertices = ring.iter().flat_map(|corner| [corner.extend(0.0), corner.extend(height_mm)]).collect();
        Self { vertices, triangles: walls.chain(caps).collect() }
    }

    /// A solid through rings of equal length around the Z axis, flat below and closed above at a point on the axis.
    #[cfg(any(test, feature = "gui"))]
    pub fn loft(rings: &[Vec<DVec3>], apex_z_mm: f64) -> Self {
        let sides = rings[0].len();
        let (foot, apex) = (vec![DVec3::Z * rings[0][0].z; sides], vec![DVec3::Z * apex_z_mm; sides]);
        let rings: Vec<&Vec<DVec3>> = [&foot].into_iter().chain(rings).chain([&apex]).collect();
        let bands = rings.windows(2).flat_map(|pair| {
            let (low, high) = (pair[0], pair[1]);
            (0..sides)
                .zip((1..sides).chain([0]))
                .flat_map(|(here, next)| [[low[here], low[next], high[next]], [low[here], high[next], high[here]]])
        });
        Self::welded(bands.filter(|[a, b, c]| a != b && b != c))
    }

    /// Indexes loose triangles, merging the corners that are exactly equal.
    pub fn welded(loose: impl IntoIterator<Item = [DVec3; 3]>) -> Self {
        let loose = loose.into_iter();
        let expected = loose.size_hint().0;
        let mut known = FxHashMap::with_capacity_and_hasher(expected / 2, Default::default());
        let mut mesh = Self { vertices: Vec::with_capacity(expected / 2), triangles: Vec::with_capacity(expected) };
        for corners in loose {
            let triangle = corners.map(|corner| {
                // Adding zero turns -0 into 0. Short numbers end in zero bits, which would hash badly unrotated.
                let bits = (corner + 0.0).to_array().map(|value| value.to_bits().rotate_left(35));
                *known.entry(bits).or_insert_with(|| {
                    mesh.vertices.push(corner);
                    mesh.vertices.len() as u32 - 1
                })
            });
            mesh.triangles.push(triangle);
        }
        mesh
    }

    /// Some triangles over `vertices`, with only the vertices that they use.
    pub fn extract(vertices: &[DVec3], triangles: &[[u32; 3]]) -> Self {
        let used = || triangles.as_flattened().iter().copied();
        let (first, last) = (used().min().unwrap_or(0), used().max().unwrap_or(0));
        let mut new_index = vec![u32::MAX; (last - first) as usize + 1];
        let mut kept = Vec::new();
        let mut keep = |old: u32| {
            let slot = &mut new_index[(old - first) as usize];
            if *slot == u32::MAX {
                *slot = kept.len() as u32;
                kept.push(vertices[old as usize]);
            }
            *slot
        };
        let triangles = triangles.iter().map(|triangle| triangle.map(&mut keep)).collect();
        Self { vertices: kept, triangles }
    }

    /// Adds a transformed copy of another mesh, which stays right side out under a mirror.
    pub fn append(&mut self, other: &Self, transform: DAffine3) {
        let base = self.vertices.len() as u32;
        let mirrored = transform.matrix3.determinant() < 0.0;
        self.vertices.extend(other.vertices.iter().map(|&vertex| transform.transform_point3(vertex)));
        let shifted = other.triangles.iter().map(|triangle| triangle.map(|index| index + base));
        self.triangles.extend(shifted.map(|[a, b, c]| if mirrored { [a, c, b] } else { [a, b, c] }));
    }

    /// Its vertices and then its triangles, in little-endian numbers.
    pub fn to_bytes(&self) -> Vec<u8> {
        let vertices = self.vertices.iter().flat_map(DVec3::to_array).flat_map(f64::to_le_bytes);
        vertices.chain(self.triangles.as_flattened().iter().flat_map(|index| index.to_le_bytes())).collect()
    }

    /// None unless the bytes are a well-formed mesh with so many vertices.
    pub fn from_bytes(bytes: &[u8], vertices: usize) -> Option<Self> {
        let (vertices, triangles) = bytes.split_at_checked(vertices.checked_mul(size_of::<[f64; 3]>())?)?;
        let coordinates = vertices.as_chunks::<8>().0.as_chunks::<3>().0;
        let indexes = triangles.as_chunks::<4>().0.as_chunks::<3>().0;
        let mesh = Self {
            vertices: coordinates.iter().map(|point| point.map(f64::from_le_bytes).into()).collect(),
            triangles: indexes.iter().map(|triangle| triangle.map(u32::from_le_bytes)).collect(),
        };
        (triangles.len() % size_of::<[u32; 3]>() == 0 && !triangles.is_empty() && mesh.is_well_formed()).then_some(mesh)
    }

    /// A transformed copy.
    pub fn transformed(&self, transform: DAffine3) -> Self {
        let mut copy = Self::default();
        copy.append(self, transform);
        copy
    }

    /// The triangles that pass a test of their normal, as a mesh of their own.
    pub fn facing(&self, is_wanted: impl Fn(DVec3) -> bool) -> Self {
        let passes = |triangle: &[u32; 3]| self.area_vector(*triangle).try_normalize().is_some_and(&is_wanted);
        Self::extract(&self.vertices, &self.triangles.iter().copied().filter(passes).collect::<Vec<_>>())
    }

    /// The groups of triangles that hang together by their vertices.
    pub fn pieces(&self) -> Vec<Self> {
        let mut sets = super::DisjointSets::new(self.vertices.len());
        for &[a, b, c] in &self.triangles {
            sets.join(a as usize, b as usize);
            sets.join(a as usize, c as usize);
        }
        let mut groups = std::collections::BTreeMap::<usize, Vec<[u32; 3]>>::new();
        self.triangles.iter().for_each(|&each| groups.entry(sets.find(each[0] as usize)).or_default().push(each));
        groups.values().map(|triangles| Self::extract(&self.vertices, triangles)).collect()
    }

    /// The edges that have a triangle on their left alone.
    pub fn rim(&self) -> Vec<[u32; 2]> {
        let edges = || self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let all: rustc_hash::FxHashSet<[u32; 2]> = edges().collect();
        edges().filter(|&[from, to]| !all.contains(&[to, from])).collect()
    }

    pub fn area_mm2(&self) -> f64 {
        self.triangles.iter().map(|&triangle| self.area_vector(triangle).length()).sum()
    }

    /// Whether data from outside meets this type's conditions.
    pub fn is_well_formed(&self) -> bool {
        self.vertices.iter().all(|vertex| vertex.is_finite())
            && self.triangles.as_flattened().iter().all(|&index| (index as usize) < self.vertices.len())
    }

    /// The outward normal, as long as the triangle's area.
    pub fn area_vector(&self, triangle: [u32; 3]) -> DVec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a) / 2.0
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|index| self.vertices[index as usize])
    }

    /// The bounds after a transform.
    pub fn bounds(&self, transform: DAffine3) -> Bounds {
        self.vertices.iter().map(|&vertex| transform.transform_point3(vertex)).collect()
    }

    /// The signed volume; negative where the mesh is inside out.
    pub fn volume_mm3(&self) -> f64 {
        let origin = self.vertices.first().copied().unwrap_or_default();
        let six_times = |&triangle: &[u32; 3]| {
            let [a, b, c] = self.corners(triangle).map(|corner| corner - origin);
            a.dot(b.cross(c))
        };
        self.triangles.iter().map(six_times).sum::<f64>() / 6.0
    }
}

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    pub fn is_empty(self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn grown(self, by_mm: f64) -> Self {
        Self { min: self.min - by_mm, max: self.max + by_mm }
    }

    pub fn contains(self, point: DVec3) -> bool {
        self.min.cmple(point).all() && point.cmple(self.max).all()
    }

    /// Boxes that only touch do not overlap.
    pub fn overlaps(self, other: Self) -> bool {
        (self.min + ROUNDING_MM).cmplt(other.max).all() && (other.min + ROUNDING_MM).cmplt(self.max).all()
    }

    pub fn size(self) -> DVec3 {
        (self.max - self.min).max(DVec3::ZERO)
    }

    pub fn center(self) -> DVec3 {
        (self.min + self.max) / 2.0
    }
}

impl FromIterator<DVec3> for Bounds {
    fn from_iter<I: IntoIterator<Item = DVec3>>(points: I) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { min: point, max: point }))
    }
}
