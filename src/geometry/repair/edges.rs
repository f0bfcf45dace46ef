//! How a mesh's triangles meet along their edges.

use crate::geometry::Mesh;

/// The sides of all triangles, sorted so that those on one edge lie together.
pub struct Edges {
    /// Where each vertex's sides start in `sides`. A side is filed under its lower vertex.
    starts: Vec<u32>,
    sides: Vec<Side>,
}

#[derive(Clone, Copy, Default)]
pub struct Side {
    upper_vertex: u32,
    /// Twice the triangle's index, plus 1 where it runs from the lower vertex to the upper.
    packed: u32,
}

impl Side {
    pub fn triangle(self) -> usize {
        (self.packed / 2) as usize
    }

    pub fn ascends(self) -> bool {
        self.packed % 2 == 1
    }
}

pub struct Edge<'a> {
    pub ends: [u32; 2],
    pub sides: &'a [Side],
}

impl Edge<'_> {
    /// How many more triangles run along the edge than against it. Zero all over a closed surface.
    pub fn surplus(&self) -> i64 {
        self.sides.iter().map(|side| if side.ascends() { 1 } else { -1 }).sum()
    }
}

impl Edges {
    pub fn of(mesh: &Mesh) -> Self {
        let pairs = |&[a, b, c]: &[u32; 3]| [(a, b), (b, c), (c, a)];
        let mut starts = vec![0u32; mesh.vertices.len() + 1];
        mesh.triangles.iter().flat_map(pairs).for_each(|(from, to)| starts[from.min(to) as usize] += 1);
        for vertex in 1..starts.len() {
            starts[vertex] += starts[vertex - 1];
        }
        let mut sides = vec![Side::default(); 3 * mesh.triangles.len()];
        for (index, triangle) in (0u32..).zip(&mesh.triangles) {
            for (from, to) in pairs(triangle) {
                let start = &mut starts[from.min(to) as usize];
                *start -= 1;
                sides[*start as usize] = Side { upper_vertex: from.max(to), packed: 2 * index + u32::from(from < to) };
            }
        }
        for range in starts.windows(2) {
            sides[range[0] as usize..range[1] as usize].sort_unstable_by_key(|side| side.upper_vertex);
        }
        Self { starts, sides }
    }

    pub fn iter(&self) -> impl Iterator<Item = Edge<'_>> {
        (0u32..).zip(self.starts.windows(2)).flat_map(|(lower, range)| {
            let filed = &self.sides[range[0] as usize..range[1] as usize];
            let edges = filed.chunk_by(|a, b| a.upper_vertex == b.upper_vertex);
            edges.map(move |sides| Edge { ends: [lower, sides[0].upper_vertex], sides })
        })
    }

    /// Whether the surface is closed and wound one way throughout.
    pub fn are_balanced(&self) -> bool {
        self.iter().all(|edge| edge.surplus() == 0)
    }
}
