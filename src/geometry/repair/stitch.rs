//! Closes cracks by merging the vertices of open edges that nearly meet, and drops repeated triangles.

use glam::I64Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::Edges;
use crate::geometry::Mesh;

/// No vertex moves further than this.
const MAX_GAP_MM: f64 = 0.25;
/// Nor further than this share of its shortest open edge, so that small holes keep their shape.
const MAX_GAP_SHARE: f64 = 0.1;
const MIN_CELL_MM: f64 = 1e-6;
/// Bounds the search where very many vertices crowd into one cell.
const MAX_SEARCHED_PER_CELL: usize = 32;

/// Returns how many vertices were merged into others.
pub fn merge_near_vertices(mesh: &mut Mesh, edges: &Edges) -> usize {
    let mut reach_mm = vec![f64::INFINITY; mesh.vertices.len()];
    for edge in edges.iter().filter(|edge| edge.sides.len() == 1) {
        let [a, b] = edge.ends.map(|end| end as usize);
        let gap_mm = (mesh.vertices[a].distance(mesh.vertices[b]) * MAX_GAP_SHARE).min(MAX_GAP_MM);
        (reach_mm[a], reach_mm[b]) = (reach_mm[a].min(gap_mm), reach_mm[b].min(gap_mm));
    }
    let mut open: Vec<usize> = (0..reach_mm.len()).filter(|&vertex| reach_mm[vertex].is_finite()).collect();
    if open.is_empty() {
        return 0;
    }
    let cell_mm = (2.0 * open.iter().map(|&vertex| reach_mm[vertex]).sum::<f64>() / open.len() as f64).max(MIN_CELL_MM);

    // The vertex that most triangles agree on is the one to keep.
    let mut uses = vec![0u32; mesh.vertices.len()];
    mesh.triangles.as_flattened().iter().for_each(|&vertex| uses[vertex as usize] += 1);
    open.sort_by_key(|&vertex| std::cmp::Reverse(uses[vertex]));

    let mut kept: FxHashMap<I64Vec3, Vec<usize>> = FxHashMap::default();
    let mut target: Vec<u32> = (0..mesh.vertices.len() as u32).collect();
    let mut merged = 0;
    for vertex in open {
        let point = mesh.vertices[vertex];
        let corner = (point / cell_mm - 0.5).floor().as_i64vec3();
        let cells = (0..8).map(|bits| corner.saturating_add(I64Vec3::new(bits & 1, bits >> 1 & 1, bits >> 2)));
        let nearby = cells.filter_map(|cell| kept.get(&cell)).flat_map(|cell| cell.iter().take(MAX_SEARCHED_PER_CELL));
        let nearest = nearby
            .map(|&other| (mesh.vertices[other].distance(point), other))
            .filter(|&(gap_mm, other)| gap_mm <= reach_mm[vertex].min(reach_mm[other]))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        match nearest {
            Some((_, other)) => {
                target[vertex] = other as u32;
                merged += 1;
            }
            None => kept.entry((point / cell_mm).floor().as_i64vec3()).or_default().push(vertex),
        }
    }
    mesh.triangles.as_flattened_mut().iter_mut().for_each(|vertex| *vertex = target[*vertex as usize]);
    drop_collapsed(mesh);
    merged
}

/// Drops triangles that use a vertex twice. They have no area and no bearing on the surface.
pub fn drop_collapsed(mesh: &mut Mesh) {
    mesh.triangles.retain(|[a, b, c]| a != b && b != c && c != a);
}

/// Drops second copies of triangles where they unbalance the surface, and returns how many.
pub fn drop_repeats(mesh: &mut Mesh, edges: &Edges) -> usize {
    let mut suspect = vec![false; mesh.triangles.len()];
    for edge in edges.iter().filter(|edge| edge.sides.len() > 2 && edge.surplus() != 0) {
        edge.sides.iter().for_each(|side| suspect[side.triangle()] = true);
    }
    let before = mesh.triangles.len();
    let (mut suspects, mut seen) = (suspect.into_iter(), FxHashSet::default());
    mesh.triangles
        .retain(|&[a, b, c]| suspects.next() != Some(true) || seen.insert([a, b, c].min([b, c, a]).min([c, a, b])));
    before - mesh.triangles.len()
}
