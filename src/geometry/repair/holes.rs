//! Fills the holes in shells that enclose a volume. A sheet stays open.

use rustc_hash::FxHashMap;

use super::edges::Edges;
use super::shells::{self, Shell};
use crate::geometry::Mesh;
use crate::geometry::triangulate::{loop_area_vector, triangulate};

/// A shell that would be thinner than this once closed has no volume.
const MIN_THICKNESS_MM: f64 = 1e-3;
/// A smooth shell whose holes are this large beside its own area is a curved sheet. A half sphere has 0.5.
const SHEET_HOLE_SHARE: f64 = 0.45;
/// Faces whose normals differ by more than 60° meet in a crease.
const CREASE_COSINE: f64 = 0.5;

pub struct Outcome {
    pub filled: usize,
    /// For each shell, in the order of [`shells::find`].
    pub is_sheet: Vec<bool>,
}

pub fn fill(mesh: &mut Mesh, edges: &Edges) -> Outcome {
    let (shells, shell_of) = shells::find(mesh);
    let mut rims = vec![Vec::new(); shells.len()];
    for rim in trace_rims(edges) {
        rims[shell_of[rim[0] as usize] as usize].push(rim);
    }
    let mut creased = vec![false; shells.len()];
    for edge in edges.iter() {
        if let [a, b] = *edge.sides {
            let [a, b] = [a, b].map(|side| mesh.area_vector(mesh.triangles[side.triangle()]));
            creased[shell_of[edge.ends[0] as usize] as usize] |= a.dot(b) < CREASE_COSINE * a.length() * b.length();
        }
    }
    let mut outcome = Outcome { filled: 0, is_sheet: Vec::new() };
    for ((shell, rims), creased) in shells.iter().zip(rims).zip(creased) {
        let is_sheet = !rims.is_empty() && is_sheet(mesh, shell, &rims, creased);
        if !is_sheet {
            rims.iter().for_each(|rim| triangulate(&mesh.vertices, rim, &mut mesh.triangles));
            outcome.filled += rims.len();
        }
        outcome.is_sheet.push(is_sheet);
    }
    outcome
}

fn is_sheet(mesh: &Mesh, shell: &Shell, rims: &[Vec<u32>], creased: bool) -> bool {
    let area_mm2: f64 = shell.triangles.iter().map(|&index| mesh.area_vector(mesh.triangles[index]).length()).sum();
    let (mut holes_mm2, mut volume_mm3) = (0.0, shell.volume_mm3());
    for rim in rims {
        let lid = loop_area_vector(&mesh.vertices, rim);
        holes_mm2 += lid.length();
        volume_mm3 += lid.dot(mesh.vertices[rim[0] as usize] - shell.apex) / 3.0;
    }
    volume_mm3.abs() <= MIN_THICKNESS_MM * area_mm2 || (!creased && holes_mm2 > SHEET_HOLE_SHARE * area_mm2)
}

/// The loops around holes, wound as the triangles that would fill them.
fn trace_rims(edges: &Edges) -> Vec<Vec<u32>> {
    let mut onward: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
    let mut starts = Vec::new();
    for edge in edges.iter().filter(|edge| edge.surplus() != 0) {
        let [lower, upper] = edge.ends;
        let (from, to) = if edge.surplus() > 0 { (upper, lower) } else { (lower, upper) };
        onward.entry(from).or_default().extend(std::iter::repeat_n(to, edge.surplus().unsigned_abs() as usize));
        starts.push(from);
    }
    // As many missing sides leave a vertex as enter it, so a walk can only end where it began.
    let mut rims = Vec::new();
    for start in starts {
        let mut path = vec![start];
        let mut place = FxHashMap::from_iter([(start, 0)]);
        while let Some(next) = path.last().and_then(|last| onward.get_mut(last)?.pop()) {
            if let Some(&first) = place.get(&next) {
                rims.push(path[first..].to_vec());
                for left in path.drain(first + 1..) {
                    place.remove(&left);
                }
            } else {
                place.insert(next, path.len());
                path.push(next);
            }
        }
    }
    rims
}
