//! Level lines on a patch of a pattern, as rows of points that keep away from its edge.

use glam::{DAffine3, DVec3};

use crate::geometry::{Cutter, Mesh, PointGrid, SurfacePoint, path};

pub struct Contours<'a> {
    facets: &'a Mesh,
    cutter: Cutter<'a>,
    step_mm: f64,
    /// Points along the edge of the whole patch.
    rim: PointGrid,
}

impl<'a> Contours<'a> {
    /// `facets` are some of the patch's.
    pub fn new(patch: &Mesh, facets: &'a Mesh, heights_mm: &'a [f64], spacing_mm: f64) -> Self {
        let edges: Vec<[DVec3; 2]> =
            patch.rim().iter().map(|edge| edge.map(|end| patch.vertices[end as usize])).collect();
        let mean_width_mm = 2.0 * patch.area_mm2() / edges.iter().map(|[from, to]| from.distance(*to)).sum::<f64>();
        // Half a line, but a trace that is narrower than one must keep its middle.
        let margin_mm = (0.45 * spacing_mm).min(0.25 * mean_width_mm).max(0.05 * spacing_mm);
        let mut rim = PointGrid::new(margin_mm);
        for at in edges.iter().flat_map(|&[from, to]| path::subdivide_in_space(from, to, margin_mm / 2.0)) {
            rim.insert(at, 0);
        }
        let step_mm = (spacing_mm / 3.0).min(2.0 * margin_mm);
        Self { facets, cutter: Cutter::new(facets, DAffine3::IDENTITY, heights_mm), step_mm, rim }
    }

    /// The stretches in one plane that pass a test, each of at least two points.
    pub fn stretches(&self, plane: usize, is_wanted: impl Fn(SurfacePoint) -> bool) -> Vec<Vec<SurfacePoint>> {
        let mut stretches = Vec::new();
        for line in self.cutter.lines(plane) {
            let mut feet: Vec<SurfacePoint> = Vec::new();
            for pair in line.windows(2) {
                let normal = self.facets.area_vector(self.facets.triangles[pair[1].1]).normalize();
                for at in path::subdivide_in_space(pair[0].0, pair[1].0, self.step_mm) {
                    if feet.last().is_none_or(|last| last.at.distance(at) > self.step_mm / 2.0) {
                        feet.push(SurfacePoint { at, normal });
                    }
                }
            }
            let end = line[line.len() - 1].0;
            feet.extend(feet.last().filter(|last| last.at != end).map(|&last| SurfacePoint { at: end, ..last }));
            let is_out = |foot: &SurfacePoint| self.rim.around(foot.at).next().is_some() || !is_wanted(*foot);
            // A closed line starts at a break if it has one, so that no stretch is cut in two.
            if let Some(first) = feet.iter().position(is_out).filter(|_| line[0].0 == end) {
                feet.pop();
                let count = feet.len().max(1);
                feet.rotate_left(first % count);
            }
            stretches.extend(feet.split(is_out).filter(|stretch| stretch.len() > 1).map(<[_]>::to_vec));
        }
        stretches
    }
}
