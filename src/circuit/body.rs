//! The body on a cubic lattice: how deep inside it each node lies.

use std::sync::Arc;

use glam::{DAffine3, DVec3, IVec3, UVec3};
use rayon::prelude::*;

use super::{CircuitError, Rules};
use crate::geometry::{Bounds, Cutter, EdgeGrid, Mesh, Region, Surface, lattice};
use crate::progress::Progress;

/// Larger bodies get a coarser lattice, which bounds the router's memory.
const MOST_NODES: f64 = 12e6;
/// Depth is measured this far beyond the wall, which is enough for the widest trace that is routed.
const DEPTH_BEYOND_WALL_MM: f64 = 1.6;
/// Keeps rounding from adding a layer to a cell that is a whole number of them.
const COUNT_SLACK: f64 = 1e-6;
/// A node must lie this deep to be inside at all.
const SHALLOWEST_MM: f64 = 2e-4;
/// Depths are single-precision, and are measured this far under each plane of nodes.
const DEPTH_SLACK_MM: f64 = 1e-4;
/// In cells. Keeps a place on the lattice's far border within its last cell.
const INSIDE_BORDER: f64 = 1e-9;
/// A depth between nodes may fall short by this much.
const SAMPLE_SLACK_MM: f64 = 1e-3;

/// A body is a shell if no more than this share of it lies so deep. Corners and bosses may.
const SHELL_CORE_SHARE: f64 = 0.03;
const SHELL_DEPTH_MM: f64 = 1.7;

/// One part of what holds the circuit.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    pub mesh: Arc<Mesh>,
    pub bed_from_mesh: DAffine3,
    /// It is cut out of the ones before it.
    pub is_cavity: bool,
}

pub struct BodyGrid {
    pub cell_mm: f64,
    pub size: IVec3,
    origin: DVec3,
    /// 0 outside. The lattice's border is outside.
    depths_mm: Vec<f32>,
    deepest_mm: f64,
    /// The sections, half a cell apart.
    outlines: Vec<Region>,
    /// The body's outside, for a circuit that is routed over it.
    pub skin: Option<Surface>,
}

impl BodyGrid {
    pub fn new(bodies: &[Body], rules: &Rules, progress: &Progress) -> Result<Self, CircuitError> {
        let _span = tracing::debug_span!("body").entered();
        let solids = bodies.iter().filter(|body| !body.is_cavity);
        let bounds = solids.map(|body| body.mesh.bounds(body.bed_from_mesh)).fold(Bounds::EMPTY, Bounds::union);
        if bounds.is_empty() {
            return Err(CircuitError::NoBody);
        }
        // Two cells hold one trace and its clearance, and each node lies between two layers.
        let wanted_mm =
            (0.61 * (rules.width_mm + rules.clearance_mm)).max((bounds.size().element_product() / MOST_NODES).cbrt());
        let cell_mm = (wanted_mm.max(bounds.size().max_element() / 1000.0) / rules.layer_mm - COUNT_SLACK).ceil()
            * rules.layer_mm;
        let size = (bounds.size() / cell_mm).as_ivec3() + 4;
        let centred = bounds.center() - (size - 1).as_dvec3() * cell_mm / 2.0;
        let origin = centred.with_z(((bounds.min.z / cell_mm).floor() - 1.0) * cell_mm);
        let deepest_mm = rules.wall_mm.max(0.0) + DEPTH_BEYOND_WALL_MM.max(2.0 * cell_mm);
        let skin = rules.is_on_surface.then(|| {
            let mut outside = Mesh::default();
            for body in bodies.iter().filter(|body| !body.is_cavity) {
                outside.append(&body.mesh, body.bed_from_mesh);
            }
            Surface::new(&outside)
        });
        let mut volume = Self { cell_mm, size, origin, depths_mm: Vec::new(), deepest_mm, outlines: Vec::new(), skin };

        // Planes lie half a cell apart, and never exactly on a flat face.
        let heights_mm: Vec<f64> =
            (0..2 * size.z).map(|plane| origin.z + f64::from(plane) * cell_mm / 2.0 - DEPTH_SLACK_MM).collect();
        progress.begin("Measuring the body", heights_mm.len());
        let cutters: Vec<Cutter> =
            bodies.iter().map(|body| Cutter::new(&body.mesh, body.bed_from_mesh, &heights_mm)).collect();
        let measure = |plane: usize| {
            let add = |region: Region, (body, cutter): (&Body, &Cutter)| {
                let section = cutter.section(plane, 0.05).region;
                if body.is_cavity { region.difference(&section) } else { region.union(&section) }
            };
            let outline = bodies.iter().zip(&cutters).fold(Region::default(), add);
            progress.tick().map(|()| (volume.depths_in_plane(&outline), outline))
        };
        let (planes, outlines): (Vec<Vec<f32>>, _) =
            (0..heights_mm.len()).into_par_iter().map(measure).collect::<Result<_, _>>()?;
        volume.outlines = outlines;
        let reach = (2.0 * deepest_mm / cell_mm).ceil() as usize;
        let layer = |z: usize| {
            let mut depths = planes[2 * z].clone();
            for (plane, flats) in planes.iter().enumerate().take(2 * z + reach + 1).skip((2 * z).saturating_sub(reach))
            {
                let rise_mm = ((plane.abs_diff(2 * z) as f64 - 0.5).max(0.0) * cell_mm / 2.0) as f32;
                for (depth, flat) in depths.iter_mut().zip(flats) {
                    *depth = depth.min((flat * flat + rise_mm * rise_mm).sqrt());
                }
            }
            depths
        };
        volume.depths_mm = (0..size.z as usize).into_par_iter().flat_map_iter(layer).collect();
        Ok(volume)
    }

    fn depths_in_plane(&self, region: &Region) -> Vec<f32> {
        let grid = (!region.is_empty()).then(|| EdgeGrid::new(region));
        let depth = |index: i32| {
            let at = self.place(IVec3::new(index % self.size.x, index / self.size.x, 0)).truncate();
            let inside = grid.as_ref().filter(|grid| grid.contains(at));
            inside.map_or(0.0, |grid| grid.nearest(at, self.deepest_mm).map_or(self.deepest_mm, |(_, mm)| mm)) as f32
        };
        (0..self.size.x * self.size.y).map(depth).collect()
    }

    /// The section that is nearest to a height.
    pub fn outline(&self, z_mm: f64) -> &Region {
        let plane = (2.0 * (z_mm - self.origin.z) / self.cell_mm).round() as usize;
        &self.outlines[plane.min(self.outlines.len() - 1)]
    }

    /// Whether it is made of walls that are too thin to bury a level of traces under a pocket.
    pub fn is_shell(&self) -> bool {
        let count = |depth_mm: f64| (0..self.len()).filter(|&index| self.is_deep(index, depth_mm)).count() as f64;
        count(SHELL_DEPTH_MM) <= SHELL_CORE_SHARE * count(0.0)
    }

    /// The area of its largest section.
    pub fn plan_mm2(&self) -> f64 {
        self.outlines.iter().map(Region::area_mm2).fold(0.0, f64::max)
    }

    /// The height of the body's top, or up to half a cell more.
    pub fn top_mm(&self) -> f64 {
        let planes = self.outlines.iter().rposition(|outline| !outline.is_empty()).map_or(0, |last| last + 1);
        self.origin.z + planes as f64 * self.cell_mm / 2.0
    }

    pub fn len(&self) -> usize {
        self.depths_mm.len()
    }

    pub fn index(&self, node: IVec3) -> usize {
        ((node.z * self.size.y + node.y) * self.size.x + node.x) as usize
    }

    pub fn node(&self, index: usize) -> IVec3 {
        let (index, UVec3 { x, y, .. }) = (index as u32, self.size.as_uvec3());
        UVec3::new(index % x, index / x % y, index / (x * y)).as_ivec3()
    }

    pub fn place(&self, node: IVec3) -> DVec3 {
        self.origin + node.as_dvec3() * self.cell_mm
    }

    pub fn nearest_node(&self, at: DVec3) -> IVec3 {
        ((at - self.origin) / self.cell_mm).round().as_ivec3().clamp(IVec3::ZERO, self.size - 1)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.origin, max: self.place(self.size - 1) }
    }

    /// The nodes in a box, and up to half a cell beyond it.
    pub fn nodes_in(&self, bounds: Bounds) -> impl Iterator<Item = IVec3> + use<> {
        lattice(self.nearest_node(bounds.min), self.nearest_node(bounds.max))
    }

    /// Whether a node lies so deep. Any depth beyond what is measured counts as the deepest.
    pub fn is_deep(&self, index: usize, depth_mm: f64) -> bool {
        f64::from(self.depths_mm[index]) >= depth_mm.clamp(SHALLOWEST_MM, self.deepest_mm) - DEPTH_SLACK_MM
    }

    /// Whether a node lies right under the surface, but not on the bed.
    pub fn is_in_skin(&self, index: usize) -> bool {
        !self.is_deep(index, self.cell_mm) && self.place(self.node(index)).z > 1.5 * self.cell_mm
    }

    pub fn depth_mm(&self, at: DVec3) -> f64 {
        let place = ((at - self.origin) / self.cell_mm).clamp(DVec3::ZERO, (self.size - 1).as_dvec3() - INSIDE_BORDER);
        let (low, share) = (place.as_ivec3(), place.fract());
        let corner = |bits: i32| {
            let step = IVec3::new(bits & 1, bits >> 1 & 1, bits >> 2);
            (1.0 - (step.as_dvec3() - share).abs()).element_product()
                * f64::from(self.depths_mm[self.index(low + step)])
        };
        (0..8).map(corner).sum()
    }

    /// The shallowest point of a line, if it is not so deep.
    pub fn shallow(&self, [from, to]: [DVec3; 2], depth_mm: f64) -> Option<(DVec3, f64)> {
        let count = (2.0 * from.distance(to) / self.cell_mm) as usize + 1;
        let samples =
            (0..=count).map(|step| from.lerp(to, step as f64 / count as f64)).map(|at| (at, self.depth_mm(at)));
        samples
            .filter(|(_, mm)| *mm < depth_mm.min(self.deepest_mm) - SAMPLE_SLACK_MM)
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
