//! Finds what must be solid in a layer, and fills it: tops, bottoms and bridges.

use std::sync::Arc;

use glam::DVec2;
use rayon::prelude::*;

use super::bridge;
use super::fill::{self, SolidFill};
use crate::geometry::{EdgeGrid, Region};
use crate::settings::{InfillPattern, SkinPattern};
use crate::slice::{Bead, RegionSettings, Role, Run};

/// Outlines are compared across layers to this tolerance; the skin's margin is far wider.
const CORE_RESOLUTION_MM: f64 = 0.05;
/// How far a skin reaches under the sparse infill around it, in line spacings.
const MARGIN: f64 = 1.5;
/// Smaller pockets of sparse infill are filled solid, in squared line spacings.
const SMALLEST_SPARSE: f64 = 150.0;
/// A solid area narrower than this, in line spacings, gets loops: cross lines would be all turns.
const NARROWEST_HATCHED: f64 = 3.0;

pub struct Skin {
    pub runs: Arc<Vec<Run>>,
    /// What is left for sparse infill.
    pub sparse: Region,
}

/// An outline, with an index that is built on first use.
pub struct Neighbour<'a> {
    pub region: &'a Region,
    grid: std::cell::OnceCell<EdgeGrid>,
}

impl<'a> Neighbour<'a> {
    pub fn new(region: &'a Region) -> Self {
        Self { region, grid: std::cell::OnceCell::new() }
    }

    pub fn grid(&self) -> &EdgeGrid {
        self.grid.get_or_init(|| EdgeGrid::new(self.region))
    }

    /// The area of an island that this outline leaves bare, estimated from points on a lattice.
    fn bare_mm2(&self, island: &Region, step_mm: f64) -> f64 {
        let lines = fill::hatch(island, 0.5, step_mm, 0.0);
        let bare_mm = |line: &fill::Line| {
            let count = (line.span_mm() / step_mm) as usize + 1;
            let at = |index: usize| line.ends[0].at.lerp(line.ends[1].at, (index as f64 + 0.5) / count as f64);
            (0..count).filter(|&index| !self.grid().contains(at(index))).count() as f64 * line.span_mm() / count as f64
        };
        lines.iter().map(bare_mm).sum::<f64>() * step_mm
    }
}

/// What a layer's skins depend on, apart from its own area.
pub struct Surroundings<'a> {
    /// What is covered by enough layers above and below to be sparse.
    pub core: &'a Region,
    /// None on the bed.
    pub below: Option<Neighbour<'a>>,
    pub above: Neighbour<'a>,
    pub is_odd: bool,
}

/// For each outline of a stack, what it shares with `below` outlines under it and `above` over it.
///
/// The stack is cut into blocks as tall as that window. A window is then the tail of one block and the head
/// of the next, which takes three intersections a layer however tall the window is.
pub fn cores(outlines: &[&Region], below: usize, above: usize) -> Vec<Region> {
    let window = below + above + 1;
    let coarse: Vec<Region> = outlines.par_iter().map(|outline| outline.simplified(CORE_RESOLUTION_MM)).collect();
    let running = |block: &mut dyn Iterator<Item = &Region>| {
        let mut shared: Vec<Region> = Vec::new();
        for outline in block {
            let next = shared.last().map_or_else(
                || outline.clone(),
                |so_far| so_far.intersection(outline).simplified(CORE_RESOLUTION_MM / 5.0),
            );
            shared.push(next);
        }
        shared
    };
    let heads: Vec<Region> = coarse.par_chunks(window).flat_map_iter(|block| running(&mut block.iter())).collect();
    let tails: Vec<Region> =
        coarse.par_chunks(window).flat_map_iter(|block| running(&mut block.iter().rev()).into_iter().rev()).collect();
    let core = |index: usize| match (index.checked_sub(below), heads.get(index + above)) {
        (Some(first), Some(head)) if first % window == 0 => head.clone(),
        (Some(first), Some(head)) => tails[first].intersection(head),
        _ => Region::default(),
    };
    (0..outlines.len()).into_par_iter().map(core).collect()
}

pub fn skin(area: &Region, settings: &RegionSettings, bead: Bead, around: &Surroundings) -> Skin {
    let (solid, sparse) = split(area, around.core, settings, bead);
    let fill = |island: &Region| fill_solid(island, settings, bead, around, sparse.is_empty());
    let mut runs = Vec::new();
    for island in solid.islands() {
        let probe_mm = 2.0 * bead.spacing_mm;
        match around.below.as_ref().filter(|below| settings.print.bridges && below.bare_mm2(&island, probe_mm) > 0.0) {
            Some(below) => {
                let (bridges, rest) = bridge::bridges(&island, below, settings, bead);
                runs.extend(bridges);
                runs.extend(rest.islands().iter().flat_map(fill));
            }
            None => runs.extend(fill(&island)),
        }
    }
    Skin { runs: Arc::new(runs), sparse }
}

/// The solid and the sparse share of an area.
pub fn split(area: &Region, core: &Region, settings: &RegionSettings, bead: Bead) -> (Region, Region) {
    if settings.is_solid() {
        return (area.clone(), Region::default());
    }
    let square_mm2 = bead.spacing_mm.powi(2);
    // The slivers under a slope are widened, not dropped: together they are the shell's thickness.
    let exposed = area.difference(core).keep_islands(|island| island.area_mm2() > square_mm2);
    let least_mm2 = if settings.print.infill_percent > 0.0 { SMALLEST_SPARSE * square_mm2 } else { 0.0 };
    let has_room = |island: &Region| island.area_mm2() > least_mm2;
    if exposed.is_empty() {
        return (area.keep_islands(|island| !has_room(island)), area.keep_islands(has_room));
    }
    let sparse = area.without_grown(&exposed, MARGIN * bead.spacing_mm).keep_islands(has_room);
    (area.without_grown(&sparse, 0.01), sparse)
}

/// `is_walled` tells that no sparse infill borders the island.
fn fill_solid(
    island: &Region,
    settings: &RegionSettings,
    bead: Bead,
    around: &Surroundings,
    is_walled: bool,
) -> Vec<Run> {
    let print = &settings.print;
    let bare_mm2 = around.above.bare_mm2(island, 3.0 * bead.spacing_mm);
    let is_top = bare_mm2 > (0.2 * island.area_mm2()).min(20.0);
    let role = if is_top { Role::Top } else { Role::Solid };
    let is_narrow = 2.0 * island.area_mm2() / island.perimeter_mm() < NARROWEST_HATCHED * bead.spacing_mm;
    let is_concentric = print.continuous
        || (is_walled && is_narrow && !is_top)
        || (is_top && print.top_pattern == SkinPattern::Concentric)
        || (settings.is_solid() && print.infill_pattern == InfillPattern::Concentric);
    if is_concentric {
        return fill::concentric(island, settings, bead, role);
    }
    let monotonic = is_top && print.top_pattern == SkinPattern::Monotonic;
    fill::solid(
        island,
        bead,
        SolidFill {
            role,
            angle_rad: solid_angle_rad(settings, around),
            monotonic,
            void_free: settings.is_solid() && print.gap_fill,
            flow: 1.0,
        },
    )
}

fn solid_angle_rad(settings: &RegionSettings, around: &Surroundings) -> f64 {
    (settings.print.infill_angle_deg + if around.is_odd { 90.0 } else { 0.0 }).to_radians()
}

/// A nearly dry pass over what nothing will cover, across the top's own lines.
pub fn ironing(island: &Region, settings: &RegionSettings, bead: Bead, around: &Surroundings) -> Vec<Run> {
    let print = &settings.print;
    let bare = island.offset(-settings.tip_mm / 2.0).difference(around.above.region).opened(settings.width_mm);
    let angle_rad = solid_angle_rad(settings, around) + DVec2::ONE.to_angle();
    let lane_mm = print.ironing_spacing_mm * print.ironing_flow_percent / 100.0;
    fill::zigzag(&bare, bead, Role::Ironing, angle_rad, print.ironing_spacing_mm, lane_mm)
}
