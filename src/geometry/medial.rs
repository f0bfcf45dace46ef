//! The centre lines of a narrow region, with its width along them.
//!
//! The region is triangulated. Chords between triangles span it from side to side, so their middles trace the centre.

use glam::DVec2;
use rustc_hash::FxHashMap;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::{Region, path};

/// Three points whose cross product is smaller lie on one line.
const COLLINEAR_MM2: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WidthSample {
    pub at: DVec2,
    pub width_mm: f64,
}

#[derive(Clone, Debug)]
pub struct CentreLine {
    /// A closed line repeats its first station.
    pub stations: Vec<WidthSample>,
    pub closed: bool,
}

struct Chord {
    station: WidthSample,
    across: DVec2,
    triangles: [usize; 2],
}

/// The triangles inside the region, joined by their chords.
struct Skeleton {
    chords: Vec<Chord>,
    /// Per triangle, the chords still in the skeleton.
    open: Vec<Vec<usize>>,
}

impl Region {
    /// The centre lines of a region no wider than about `width_mm`. Free ends reach its edge.
    pub fn centre_lines(&self, width_mm: f64) -> Vec<CentreLine> {
        let Some(mut skeleton) = Skeleton::new(self, width_mm) else { return Vec::new() };
        skeleton.prune_spurs();
        let mut used = vec![false; skeleton.chords.len()];
        let mut lines = Vec::new();
        // Branches first; whatever is left then is a loop.
        for loops in [false, true] {
            for start in (0..skeleton.open.len()).filter(|&triangle| (skeleton.open[triangle].len() == 2) == loops) {
                for &first in &skeleton.open[start] {
                    if !used[first] {
                        let (chords, end) = skeleton.walk(start, first);
                        chords.iter().for_each(|&chord| used[chord] = true);
                        lines.push(skeleton.line(self, &chords, [start, end]));
                    }
                }
            }
        }
        lines
    }
}

impl Skeleton {
    fn new(region: &Region, step_mm: f64) -> Option<Self> {
        let mut numbers: FxHashMap<[u64; 2], usize> = FxHashMap::default();
        // Each point with its neighbours on the outline. Rings that touch share the point.
        let mut points: Vec<[DVec2; 3]> = Vec::new();
        let mut sides: Vec<[usize; 2]> = Vec::new();
        for ring in region.rings() {
            let dense: Vec<DVec2> = path::ring_edges(ring).flat_map(|(a, b)| path::subdivide(a, b, step_mm)).collect();
            let at = |index: usize| dense[index % dense.len()];
            let mut number = |index: usize| {
                *numbers.entry(at(index).to_array().map(f64::to_bits)).or_insert_with(|| {
                    points.push([at(index + dense.len() - 1), at(index), at(index + 1)]);
                    points.len() - 1
                })
            };
            sides.extend((0..dense.len()).map(|index| [number(index), number(index + 1)]).filter(|[a, b]| a != b));
        }
        let vertices = points.iter().map(|[_, point, _]| Point2::new(point.x, point.y)).collect();
        let mesh =
            ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(vertices, sides.clone(), |_| {}).ok()?;
        if mesh.num_vertices() != points.len() {
            return None;
        }

        let half_width = |vertex: usize, middle: DVec2| {
            let [before, point, after] = points[vertex];
            path::distance_to_segment(before, point, middle).min(path::distance_to_segment(point, after, middle))
        };
        let mut skeleton = Self { chords: Vec::new(), open: vec![Vec::new(); mesh.num_all_faces()] };
        // A triangle is inside if it lies in the outline's angle at its corners.
        let is_inside = |vertex: usize, toward: DVec2| {
            let [before, point, after] = points[vertex];
            let (left_of_in, left_of_out) = (
                (point - before).perp_dot(toward - point) > COLLINEAR_MM2,
                (after - point).perp_dot(toward - point) > COLLINEAR_MM2,
            );
            if (point - before).perp_dot(after - point) > 0.0 {
                left_of_in && left_of_out
            } else {
                left_of_in || left_of_out
            }
        };
        for edge in mesh.undirected_edges().filter(|edge| !edge.is_constraint_edge() && !edge.is_part_of_convex_hull())
        {
            let [a, b] = edge.vertices().map(|vertex| FixedVertexHandle::index(&vertex.fix()));
            let (from, to) = (points[a][1], points[b][1]);
            if is_inside(a, to) && is_inside(b, from) {
                let at = from.midpoint(to);
                let triangles = [edge.as_directed(), edge.as_directed().rev()].map(|side| side.face().fix().index());
                triangles.iter().for_each(|&triangle| skeleton.open[triangle].push(skeleton.chords.len()));
                let station = WidthSample { at, width_mm: half_width(a, at) + half_width(b, at) };
                skeleton.chords.push(Chord { station, across: to - from, triangles });
            }
        }
        Some(skeleton)
    }

    /// Follows chords from a triangle to the next end or fork, or back to the start.
    fn walk(&self, start: usize, first: usize) -> (Vec<usize>, usize) {
        let (mut chords, mut at) = (vec![first], start);
        loop {
            let last = chords[chords.len() - 1];
            at = self.chords[last].triangles.iter().sum::<usize>() - at;
            match self.open[at][..] {
                [one, other] if at != start => chords.push(one + other - last),
                _ => return (chords, at),
            }
        }
    }

    /// Removes the branches that only lead into a corner.
    fn prune_spurs(&mut self) {
        loop {
            let mut spurs: Vec<(f64, Vec<usize>, usize)> = Vec::new();
            for tip in (0..self.open.len()).filter(|&triangle| self.open[triangle].len() == 1) {
                let (chords, fork) = self.walk(tip, self.open[tip][0]);
                let length_mm =
                    path::length_mm(&chords.iter().map(|&chord| self.chords[chord].station.at).collect::<Vec<_>>());
                if self.open[fork].len() == 3 && length_mm < 0.6 * self.fork(fork).width_mm {
                    spurs.push((length_mm, chords, fork));
                }
            }
            if spurs.is_empty() {
                return;
            }
            spurs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let forks: Vec<usize> = spurs.iter().map(|spur| spur.2).collect();
            for (index, (_, chords, fork)) in spurs.iter().enumerate() {
                // Both corners of a blunt end go, but the last branch of a fork stays.
                if self.open[*fork].len() > 1 || !forks[..index].contains(fork) {
                    for &chord in chords {
                        self.chords[chord]
                            .triangles
                            .iter()
                            .for_each(|&triangle| self.open[triangle].retain(|&other| other != chord));
                    }
                }
            }
        }
    }

    fn fork(&self, triangle: usize) -> WidthSample {
        let stations = self.open[triangle].iter().map(|&chord| self.chords[chord].station);
        WidthSample {
            at: stations.clone().map(|station| station.at).sum::<DVec2>() / self.open[triangle].len() as f64,
            width_mm: stations.map(|station| station.width_mm).fold(0.0, f64::max),
        }
    }

    fn line(&self, region: &Region, chords: &[usize], ends: [usize; 2]) -> CentreLine {
        let mut stations: Vec<WidthSample> = chords.iter().map(|&chord| self.chords[chord].station).collect();
        if self.open[ends[0]].len() == 2 {
            stations.push(stations[0]);
            return CentreLine { stations, closed: true };
        }
        for end in [ends[1], ends[0]] {
            let last = stations[stations.len() - 1];
            if self.open[end].len() == 3 {
                stations.push(WidthSample { at: self.fork(end).at, ..last });
            } else {
                let behind = stations.iter().rev().find(|station| station.at.distance(last.at) > last.width_mm / 2.0);
                let heading = (last.at - behind.unwrap_or(&stations[0]).at).try_normalize();
                let heading = heading.unwrap_or(self.chords[chords[0]].across.perp().normalize_or_zero());
                stations
                    .push(WidthSample { at: last.at + heading * distance_to_edge(region, last.at, heading), ..last });
            }
            stations.reverse();
        }
        CentreLine { stations, closed: false }
    }
}

fn distance_to_edge(region: &Region, from: DVec2, heading: DVec2) -> f64 {
    let ahead = |point: DVec2| DVec2::new(heading.dot(point - from), heading.perp_dot(point - from));
    let edges = region.rings().iter().flat_map(|ring| path::ring_edges(ring));
    let hits =
        edges.filter_map(|(a, b)| path::x_at_height(ahead(a), ahead(b), 0.0)).filter(|&distance| distance >= 0.0);
    hits.min_by(f64::total_cmp).unwrap_or(0.0)
}
