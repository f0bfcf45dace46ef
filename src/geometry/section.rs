//! Cuts a mesh with level planes.

use glam::{DAffine3, DVec2, DVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::grid::Edge;
use super::{EdgeGrid, Mesh, Rect, Region, Ring, path, tolerance};

/// What lies in one plane. Shells that overlap are united.
#[derive(Clone, Debug, Default)]
pub struct CrossSection {
    pub region: Region,
    /// A loose end of the outline, where the mesh has an opening too wide to be a flaw.
    pub open_at: Option<DVec2>,
}

/// A mesh with its triangles sorted by the planes that they cross.
pub struct Cutter<'a> {
    mesh: &'a Mesh,
    vertices: Vec<DVec3>,
    heights_mm: &'a [f64],
    crossed: Vec<Vec<u32>>,
}

/// One triangle's share of an outline. It enters and leaves by edges of the mesh, named by their vertices.
struct Segment {
    triangle: u32,
    enters: [u32; 2],
    leaves: [u32; 2],
}

impl<'a> Cutter<'a> {
    /// `heights_mm` must rise.
    pub fn new(mesh: &'a Mesh, transform: DAffine3, heights_mm: &'a [f64]) -> Self {
        let vertices: Vec<DVec3> = mesh.vertices.par_iter().map(|&vertex| transform.transform_point3(vertex)).collect();
        let planes_below: Vec<u32> =
            vertices.par_iter().map(|vertex| heights_mm.partition_point(|&z| z < vertex.z) as u32).collect();
        let mut crossed = vec![Vec::new(); heights_mm.len()];
        for (number, triangle) in (0..).zip(&mesh.triangles) {
            let [a, b, c] = triangle.map(|vertex| planes_below[vertex as usize] as usize);
            crossed[a.min(b).min(c)..a.max(b).max(c)].iter_mut().for_each(|plane| plane.push(number));
        }
        Self { mesh, vertices, heights_mm, crossed }
    }

    /// The outlines in one plane, simplified but not yet united, and a loose end if there is one.
    pub fn rings(&self, plane: usize, resolution_mm: f64) -> (Vec<Ring>, Option<DVec2>) {
        let z = self.heights_mm[plane];
        let segments: Vec<Segment> = self.crossed[plane].iter().map(|&number| self.segment(number, z)).collect();
        let (mut rings, loose) = chain(&segments, |_, edge| self.crossing(edge, z).truncate());
        let open_at = close_gaps(loose, &mut rings);
        let simple = rings.iter().map(|ring| path::simplify_ring(&corners(ring), resolution_mm));
        (simple.filter(|ring| ring.len() >= 3).collect(), open_at)
    }

    pub fn section(&self, plane: usize, resolution_mm: f64) -> CrossSection {
        let (rings, open_at) = self.rings(plane, resolution_mm);
        CrossSection { region: Region::from_rings(&rings), open_at }
    }

    /// The lines that a surface, open or closed, has in one plane. Each point comes with the triangle that leads to it.
    /// A line that closes ends where it began.
    pub fn lines(&self, plane: usize) -> Vec<Vec<(DVec3, usize)>> {
        let z = self.heights_mm[plane];
        let segments: Vec<Segment> = self.crossed[plane].iter().map(|&number| self.segment(number, z)).collect();
        let (mut rings, loose) = chain(&segments, |segment, edge| (self.crossing(edge, z), segment.triangle as usize));
        rings.iter_mut().for_each(|ring| ring.push(ring[0]));
        rings.into_iter().chain(loose).collect()
    }

    fn crossing(&self, [low, high]: [u32; 2], z: f64) -> DVec3 {
        let (low, high) = (self.vertices[low as usize], self.vertices[high as usize]);
        low + (high - low) * ((z - low.z) / (high.z - low.z))
    }

    fn segment(&self, triangle: u32, z: f64) -> Segment {
        let [a, b, c] = self.mesh.triangles[triangle as usize];
        let mut segment = Segment { triangle, enters: [a, a], leaves: [a, a] };
        for (from, to) in [(a, b), (b, c), (c, a)] {
            match (self.vertices[from as usize].z > z, self.vertices[to as usize].z > z) {
                (true, false) => segment.enters = [to, from],
                (false, true) => segment.leaves = [from, to],
                _ => {}
            }
        }
        segment
    }
}

impl Mesh {
    /// The lines in which upright planes, a pitch apart, cut the mesh.
    pub fn profiles(&self, pitch_mm: f64) -> Vec<[DVec3; 2]> {
        // With X and Z swapped, the planes are level.
        let swap = DAffine3::from_mat3(glam::DMat3::from_cols(DVec3::Z, DVec3::Y, DVec3::X));
        let bounds = self.bounds(swap);
        let count = (bounds.size().z / pitch_mm).ceil();
        let planes: Vec<f64> =
            (0..count as u32).map(|plane| bounds.min.z + bounds.size().z * (f64::from(plane) + 0.5) / count).collect();
        let cutter = Cutter::new(self, swap, &planes);
        let edges = |line: Vec<(DVec3, usize)>| {
            (1..line.len()).map(move |end| [end - 1, end].map(|end| swap.transform_point3(line[end].0)))
        };
        (0..planes.len()).flat_map(|plane| cutter.lines(plane)).flat_map(edges).collect()
    }
}

/// Joins segments that share an edge of the mesh, into rings and loose chains.
fn chain<P>(segments: &[Segment], point_on: impl Fn(&Segment, [u32; 2]) -> P) -> (Vec<Vec<P>>, Vec<Vec<P>>) {
    const NONE: usize = usize::MAX;
    // More than two triangles may share an edge, so each edge keeps a stack of the segments that enter by it.
    let mut waiting: FxHashMap<[u32; 2], usize> =
        FxHashMap::with_capacity_and_hasher(segments.len(), Default::default());
    let under: Vec<usize> = segments
        .iter()
        .enumerate()
        .map(|(index, segment)| waiting.insert(segment.enters, index).unwrap_or(NONE))
        .collect();
    let mut has_previous = vec![false; segments.len()];
    let mut take = |edge: [u32; 2]| {
        let top = waiting.get_mut(&edge).filter(|top| **top != NONE)?;
        has_previous[*top] = true;
        Some(std::mem::replace(top, under[*top]))
    };
    let next: Vec<usize> = segments.iter().map(|segment| take(segment.leaves).unwrap_or(NONE)).collect();

    let mut visited = vec![false; segments.len()];
    let (mut rings, mut loose) = (Vec::new(), Vec::new());
    for start in (0..segments.len()).filter(|&index| !has_previous[index]).chain(0..segments.len()) {
        let (mut points, mut at) = (Vec::new(), start);
        while at != NONE && !std::mem::replace(&mut visited[at], true) {
            points.push(point_on(&segments[at], segments[at].leaves));
            at = next[at];
        }
        if at == NONE {
            points.insert(0, point_on(&segments[start], segments[start].enters));
            loose.push(points);
        } else if !points.is_empty() {
            rings.push(points);
        }
    }
    (rings, loose)
}

/// Joins loose chains across the shortest gaps, and closes what remains with straight lines.
fn close_gaps(chains: Vec<Vec<DVec2>>, rings: &mut Vec<Ring>) -> Option<DVec2> {
    if chains.is_empty() {
        return None;
    }
    let end_of = |chain: usize| chains[chain][chains[chain].len() - 1];
    let starts = (0..).zip(&chains).map(|(ring, chain)| Edge { from: chain[0], to: chain[0], ring, index: 0 });
    let starts = EdgeGrid::from_edges(starts.collect());
    let mut next: Vec<Option<usize>> = vec![None; chains.len()];
    let mut has_previous = vec![false; chains.len()];
    let mut open_at = None;
    // Each round looks further, among fewer ends. The last takes the two sides of a wide opening.
    for within_mm in [0.01, 0.2, tolerance::SECTION_GAP_MM, 1e4] {
        let mut gaps: Vec<(f64, usize, usize)> = Vec::new();
        for from in (0..chains.len()).filter(|&from| next[from].is_none()) {
            let near = starts
                .edges_near(Rect::around(end_of(from), within_mm))
                .filter(|start| !has_previous[start.ring as usize]);
            let measured = near.map(|start| (start.from.distance(end_of(from)), from, start.ring as usize));
            let mut near: Vec<_> = measured.filter(|gap| gap.0 <= within_mm).collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            gaps.extend(near.into_iter().take(8));
        }
        gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (gap_mm, from, to) in gaps {
            if next[from].is_none() && !std::mem::replace(&mut has_previous[to], true) {
                next[from] = Some(to);
                open_at = open_at.or((gap_mm > tolerance::SECTION_GAP_MM).then(|| end_of(from)));
            }
        }
    }
    let mut visited = vec![false; chains.len()];
    for start in (0..chains.len()).filter(|&chain| !has_previous[chain]).chain(0..chains.len()) {
        let walk = std::iter::successors(Some(start), |&at| next[at])
            .take_while(|&at| !std::mem::replace(&mut visited[at], true));
        rings.push(walk.flat_map(|at| &chains[at]).copied().collect());
    }
    open_at
}

/// Drops the points that triangles' diagonals leave along flat faces. They differ from plane to
/// plane, and without them the layers of an upright wall are equal, and are sliced once.
fn corners(ring: &[DVec2]) -> Ring {
    let is_straight = |a: DVec2, b: DVec2, c: DVec2| {
        (b - a).perp_dot(c - a).powi(2) <= tolerance::STRAIGHT_MM.powi(2) * a.distance_squared(c)
            && (b - a).dot(c - b) >= 0.0
    };
    let mut kept: Ring = Vec::with_capacity(ring.len());
    let mut before = ring.last().copied().unwrap_or_default();
    for (point, after) in path::ring_edges(ring) {
        if !is_straight(before, point, after) {
            kept.push(point);
            before = point;
        }
    }
    kept
}
