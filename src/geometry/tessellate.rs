//! Fills a region with triangles of about one size.

use glam::DVec3;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::tolerance::DUST_MM2;
use super::{EdgeGrid, Mesh, Region, path};

impl Region {
    /// In the plane Z = 0, facing up. None for a region without area.
    pub fn triangles(&self, side_mm: f64) -> Option<Mesh> {
        let (inside, bounds) = ((!self.is_empty()).then(|| EdgeGrid::new(self))?, self.bounds());
        let mut net = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
        for (from, to) in self.rings().iter().flat_map(|ring| path::ring_edges(ring)) {
            let places = path::subdivide_in_space(from.extend(0.0), to.extend(0.0), side_mm);
            // Both edges of a corner must give it the same coordinates.
            let insert =
                |at: DVec3| net.insert(Point2::new((at.x * 1e6).round() / 1e6, (at.y * 1e6).round() / 1e6)).ok();
            let handles: Vec<_> = places.map(insert).collect::<Option<_>>()?;
            handles
                .windows(2)
                .filter(|pair| pair[0] != pair[1])
                .for_each(|pair| drop(net.try_add_constraint(pair[0], pair[1])));
        }
        for cell in super::lattice(glam::IVec3::ZERO, (bounds.size() / side_mm).extend(0.0).as_ivec3()) {
            let at = bounds.min + cell.truncate().as_dvec2() * side_mm;
            if inside.contains(at) && inside.nearest(at, side_mm / 2.0).is_none() {
                net.insert(Point2::new(at.x, at.y)).ok()?;
            }
        }
        let faces = net.inner_faces().map(|face| face.positions().map(|at| DVec3::new(at.x, at.y, 0.0)));
        let is_inside = |&[a, b, c]: &[DVec3; 3]| {
            (b - a).cross(c - a).z > DUST_MM2 && inside.contains(((a + b + c) / 3.0).truncate())
        };
        Some(Mesh::welded(faces.filter(is_inside))).filter(|mesh| !mesh.triangles.is_empty())
    }
}
