//! Mends a mesh as it is imported, and counts what was wrong with it.

mod edges;
mod holes;
mod shells;
mod stitch;
mod winding;

#[cfg(any(test, feature = "gui"))]
pub use self::shells::bodies;
use edges::Edges;

use super::Mesh;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Repairs {
    pub merged_vertices: usize,
    pub repeated_triangles: usize,
    pub turned_triangles: usize,
    pub filled_holes: usize,
    /// The triangles that fill them. They are the mesh's last.
    pub lids: usize,
    pub turned_shells: usize,
    /// Open surfaces that enclose nothing. They are left as they are.
    pub open_sheets: usize,
}

impl Repairs {
    /// What was changed, in words; nothing for a sound mesh.
    pub fn describe(&self) -> Option<String> {
        let counts = [
            (self.merged_vertices, "merged", "stray vertex", "stray vertices"),
            (self.repeated_triangles, "removed", "repeated triangle", "repeated triangles"),
            (self.turned_triangles, "turned", "flipped triangle", "flipped triangles"),
            (self.filled_holes, "closed", "hole", "holes"),
            (self.turned_shells, "turned", "inside-out shell", "inside-out shells"),
        ];
        let done = counts.iter().filter(|(count, ..)| *count > 0);
        let phrases: Vec<String> = done
            .map(|(count, verb, one, many)| format!("{verb} {count} {}", if *count == 1 { one } else { many }))
            .collect();
        (!phrases.is_empty()).then(|| phrases.join(", "))
    }
}

/// Whether the mesh has no hole and no flipped triangle.
pub fn is_closed(mesh: &Mesh) -> bool {
    let mut welded = Mesh::welded(mesh.triangles.iter().map(|&triangle| mesh.corners(triangle)));
    stitch::drop_collapsed(&mut welded);
    Edges::of(&welded).are_balanced()
}

pub fn repair(mesh: &mut Mesh) -> Repairs {
    let mut repairs = Repairs::default();
    stitch::drop_collapsed(mesh);
    let (balanced, (mut shells, shell_of)) = rayon::join(|| Edges::of(mesh).are_balanced(), || shells::find(mesh));
    if !balanced {
        let mut is_sheet = close_surface(mesh, &mut repairs).into_iter();
        shells = shells::find(mesh).0;
        shells.retain(|_| is_sheet.next() != Some(true));
    }
    repairs.turned_shells = shells::turn_right_side_out(mesh, shells);
    // Unused vertices would count towards the mesh's size.
    if !balanced || shell_of.contains(&u32::MAX) {
        *mesh = Mesh::extract(&mesh.vertices, &mesh.triangles);
    }
    repairs
}

/// Returns which shells are sheets.
fn close_surface(mesh: &mut Mesh, repairs: &mut Repairs) -> Vec<bool> {
    // Some programs give every triangle its own vertices. That is no fault worth a report.
    *mesh = Mesh::welded(mesh.triangles.iter().map(|&triangle| mesh.corners(triangle)));
    stitch::drop_collapsed(mesh);
    let mut edges = Edges::of(mesh);
    let mut run = |step: fn(&mut Mesh, &Edges) -> usize| {
        let changes = step(mesh, &edges);
        if changes > 0 {
            edges = Edges::of(mesh);
        }
        changes
    };
    repairs.merged_vertices = run(stitch::merge_near_vertices);
    repairs.repeated_triangles = run(stitch::drop_repeats);
    repairs.turned_triangles = run(winding::unify);
    let own = mesh.triangles.len();
    let holes = holes::fill(mesh, &edges);
    repairs.lids = mesh.triangles.len() - own;
    repairs.filled_holes = holes.filled;
    repairs.open_sheets = holes.is_sheet.iter().filter(|&&is_sheet| is_sheet).count();
    holes.is_sheet
}

#[cfg(test)]
mod tests;
