//! Turns triangles so that neighbours agree on which side is out.

use super::edges::Edges;
use crate::geometry::Mesh;

/// Returns how many triangles were turned. In each connected patch the larger area keeps its winding.
pub fn unify(mesh: &mut Mesh, edges: &Edges) -> usize {
    // For each triangle: its neighbours, and whether each disagrees with it.
    let mut neighbours = vec![[None; 3]; mesh.triangles.len()];
    for edge in edges.iter() {
        if let [a, b] = *edge.sides {
            for (own, other) in [(a, b), (b, a)] {
                if let Some(free) = neighbours[own.triangle()].iter_mut().find(|slot| slot.is_none()) {
                    *free = Some((other.triangle() as u32, a.ascends() == b.ascends()));
                }
            }
        }
    }
    let mut seen = vec![false; mesh.triangles.len()];
    let mut turned = 0;
    for seed in 0..mesh.triangles.len() {
        if std::mem::replace(&mut seen[seed], true) {
            continue;
        }
        let mut patch = vec![(seed, false)];
        let mut area_mm2 = [0.0; 2];
        let mut next = 0;
        while let Some(&(triangle, opposed)) = patch.get(next) {
            next += 1;
            area_mm2[usize::from(opposed)] += mesh.area_vector(mesh.triangles[triangle]).length();
            for &(other, disagrees) in neighbours[triangle].iter().flatten() {
                if !std::mem::replace(&mut seen[other as usize], true) {
                    patch.push((other as usize, opposed != disagrees));
                }
            }
        }
        let minority = area_mm2[1] <= area_mm2[0];
        for &(triangle, _) in patch.iter().filter(|(_, opposed)| *opposed == minority) {
            mesh.triangles[triangle].swap(1, 2);
            turned += 1;
        }
    }
    turned
}
