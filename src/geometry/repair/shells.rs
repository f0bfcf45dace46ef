//! Finds a mesh's connected shells, and turns those that are inside out while keeping cavities.

use glam::DVec3;

use crate::geometry::{Bounds, DisjointSets, Mesh, Ray};

/// Box and triangle tests spent on finding which shell lies in which. Past it, the whole mesh's volume decides.
const NESTING_BUDGET: usize = 40_000_000;
const BOUNDS_SLACK_MM: f64 = 1e-3;

pub struct Shell {
    pub triangles: Vec<usize>,
    pub bounds: Bounds,
    /// Six times the signed volume, measured from `apex`.
    six_volumes_mm3: f64,
    pub apex: DVec3,
}

impl Shell {
    pub fn volume_mm3(&self) -> f64 {
        self.six_volumes_mm3 / 6.0
    }

    fn may_hold(&self, other: &Self) -> bool {
        (self.bounds.min - BOUNDS_SLACK_MM).cmple(other.bounds.min).all()
            && (self.bounds.max + BOUNDS_SLACK_MM).cmpge(other.bounds.max).all()
    }

    /// Votes over a few points, since one may lie on both surfaces.
    fn holds(&self, other: &Self, mesh: &Mesh) -> bool {
        let corners = |triangle: usize| mesh.corners(mesh.triangles[triangle]);
        let is_inside = |sample: &usize| {
            let [a, b, c] = corners(other.triangles[sample * other.triangles.len() / SAMPLES]);
            // Skewed, so that it grazes no edge of an axis-aligned model.
            let ray = Ray { origin: (a + b + c) / 3.0, direction: DVec3::new(0.5377, 0.3271, 0.7813) };
            self.triangles.iter().filter(|&&triangle| ray.to_triangle(corners(triangle)).is_some()).count() % 2 == 1
        };
        (0..SAMPLES).filter(is_inside).count() > SAMPLES / 2
    }
}

const SAMPLES: usize = 5;

/// The shells, and the shell of each vertex that is in use.
pub fn find(mesh: &Mesh) -> (Vec<Shell>, Vec<u32>) {
    let mut joined = DisjointSets::new(mesh.vertices.len());
    for &[a, b, c] in &mesh.triangles {
        [b, c].into_iter().for_each(|other| joined.join(a as usize, other as usize));
    }
    let mut shells: Vec<Shell> = Vec::new();
    let mut shell_of = vec![u32::MAX; mesh.vertices.len()];
    for (index, &triangle) in mesh.triangles.iter().enumerate() {
        let top = joined.find(triangle[0] as usize);
        if shell_of[top] == u32::MAX {
            shell_of[top] = shells.len() as u32;
            let apex = mesh.vertices[top];
            shells.push(Shell { triangles: Vec::new(), bounds: Bounds::EMPTY, six_volumes_mm3: 0.0, apex });
        }
        let shell = &mut shells[shell_of[top] as usize];
        let [a, b, c] = mesh.corners(triangle).map(|corner| corner - shell.apex);
        shell.six_volumes_mm3 += a.dot(b.cross(c));
        shell.triangles.push(index);
    }
    for (vertex, &point) in mesh.vertices.iter().enumerate() {
        shell_of[vertex] = shell_of[joined.find(vertex)];
        if let Some(shell) = shells.get_mut(shell_of[vertex] as usize) {
            shell.bounds = shell.bounds.union(Bounds { min: point, max: point });
        }
    }
    (shells, shell_of)
}

/// The pieces that do not touch, each with the hollows within it.
#[cfg(any(test, feature = "gui"))]
pub fn bodies(mesh: &Mesh) -> Vec<Mesh> {
    let (hollows, solids): (Vec<Shell>, Vec<Shell>) =
        find(mesh).0.into_iter().partition(|shell| shell.volume_mm3() < 0.0);
    let mut members: Vec<Vec<usize>> = solids.iter().map(|solid| solid.triangles.clone()).collect();
    for hollow in hollows {
        let around =
            (0..solids.len()).filter(|&index| solids[index].may_hold(&hollow) && solids[index].holds(&hollow, mesh));
        match around.min_by(|&a, &b| solids[a].volume_mm3().total_cmp(&solids[b].volume_mm3())) {
            Some(index) => members[index].extend(hollow.triangles),
            None => members.push(hollow.triangles),
        }
    }
    let triangles = |members: &Vec<usize>| members.iter().map(|&index| mesh.triangles[index]).collect::<Vec<_>>();
    members.iter().map(|members| Mesh::extract(&mesh.vertices, &triangles(members))).collect()
}

/// Turns each outermost shell that has negative volume, and all that lies in it. Returns how many shells were turned.
pub fn turn_right_side_out(mesh: &mut Mesh, mut closed: Vec<Shell>) -> usize {
    if closed.iter().all(|shell| shell.volume_mm3() >= 0.0) {
        return 0;
    }
    let wholly_inverted = closed.iter().map(Shell::volume_mm3).sum::<f64>() < 0.0;
    closed.sort_by(|a, b| b.volume_mm3().abs().total_cmp(&a.volume_mm3().abs()));
    let mut outermost: Vec<&Shell> = Vec::new();
    let mut spent = 0;
    let mut turned = Vec::new();
    for shell in &closed {
        let turn = if spent > NESTING_BUDGET {
            wholly_inverted
        } else {
            spent += outermost.len();
            let mut candidates = outermost.iter().filter(|outer| outer.may_hold(shell));
            let holder = candidates.find(|outer| {
                spent += SAMPLES * outer.triangles.len();
                outer.holds(shell, mesh)
            });
            let holder = holder.copied();
            outermost.extend(holder.is_none().then_some(shell));
            holder.unwrap_or(shell).volume_mm3() < 0.0
        };
        turned.extend(turn.then_some(shell));
    }
    turned.iter().flat_map(|shell| &shell.triangles).for_each(|&triangle| mesh.triangles[triangle].swap(1, 2));
    turned.len()
}
