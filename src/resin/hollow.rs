//! Takes the core out of parts, and drills each cavity so that it drains and draws no vacuum.

use glam::DVec2;
use rayon::prelude::*;

use super::flaws::{COARSE_MM, coarse};
use super::pockets::{Pocket, circle, inner_point, pockets, volume_mm3};
use crate::geometry::{EdgeGrid, Region, Ring, path};
use crate::settings::PrintSettings;

/// Narrower or smaller cavities save little and never drain.
const NARROWEST_MM: f64 = 1.0;
const LEAST_CAVITY_MM3: f64 = 30.0;
/// A hole that is longer than so many walls would run down a neck or a leg.
const LONGEST_HOLE_WALLS: f64 = 3.0;
/// Keeps rounding from adding a layer to a wall that is a whole number of them.
const COUNT_SLACK: f64 = 1e-6;

/// `allowed` is where each layer may be hollow.
pub fn hollow(parts: &mut [Region], allowed: &[Region], job: &PrintSettings) {
    let _span = tracing::debug_span!("hollow").entered();
    let outlines: Vec<Region> = parts.par_iter().map(coarse).collect();
    let cores = cores(&outlines, allowed, job);
    let mut removed: Vec<Vec<Ring>> = vec![Vec::new(); parts.len()];
    for cavity in
        pockets(&cores).into_iter().filter(|cavity| volume_mm3(cavity, job.layer_height_mm) >= LEAST_CAVITY_MM3)
    {
        if let Some(diameter_mm) = job.drain_diameter_mm {
            Drill { outlines: &outlines, job, radius_mm: diameter_mm / 2.0, removed: &mut removed }.drain(&cavity);
        }
        cavity.iter().for_each(|(layer, island)| removed[*layer].extend_from_slice(island.rings()));
    }
    parts.par_iter_mut().zip(removed).for_each(|(part, rings)| *part = part.difference(&Region::from_rings(&rings)));
}

/// What lies a wall's thickness inside every layer within that thickness above and below.
fn cores(outlines: &[Region], allowed: &[Region], job: &PrintSettings) -> Vec<Region> {
    let reach = (job.hollow_wall_mm / job.layer_height_mm - COUNT_SLACK).ceil() as usize;
    let inner: Vec<Region> =
        outlines.par_iter().map(|outline| outline.offset(-job.hollow_wall_mm - COARSE_MM)).collect();
    // A window is the end of one block and the start of the next, so each layer takes three booleans and not `reach`.
    let running = |layers: &mut dyn Iterator<Item = &Region>| {
        let mut common: Vec<Region> = Vec::new();
        for layer in layers {
            common.push(common.last().map_or_else(|| layer.clone(), |last| last.intersection(layer)));
        }
        common
    };
    let blocks = || inner.par_chunks(2 * reach + 1);
    let from_start: Vec<Region> = blocks().flat_map_iter(|block| running(&mut block.iter())).collect();
    let to_end: Vec<Region> =
        blocks().flat_map_iter(|block| running(&mut block.iter().rev()).into_iter().rev()).collect();
    let core = |layer: usize| {
        let (below, above) = (to_end.get(layer.checked_sub(reach)?)?, from_start.get(layer + reach)?);
        Some(coarse(&below.intersection(above).intersection(&allowed[layer])).opened(NARROWEST_MM))
    };
    (0..inner.len()).into_par_iter().map(|layer| core(layer).unwrap_or_default()).collect()
}

struct Drill<'a> {
    outlines: &'a [Region],
    job: &'a PrintSettings,
    radius_mm: f64,
    removed: &'a mut [Vec<Ring>],
}

impl Drill<'_> {
    /// The floor is printed first, so a hole there lets air in from the start. A second lets the resin out later.
    fn drain(&mut self, cavity: &Pocket) {
        let (floor, ceiling) = (&cavity[0], &cavity[cavity.len() - 1]);
        let (at, rise) = (inner_point(&floor.1), self.layers(self.radius_mm).min((ceiling.0 - floor.0) / 2));
        let is_open_below = self.downward(at, floor.0, floor.0 + rise);
        // Raised on pillars, the underside is open all along, and hides both holes.
        let spots = floor.1.offset(-self.radius_mm);
        let far = spots.rings().iter().flatten().max_by(|a, b| a.distance(at).total_cmp(&b.distance(at)));
        let second = far.filter(|far| is_open_below && self.job.supports && far.distance(at) > 4.0 * self.radius_mm);
        if !second.is_some_and(|second| self.downward(*second, floor.0, floor.0)) {
            self.sideways(at, floor.0 + rise);
        }
        if !is_open_below {
            self.sideways(inner_point(&ceiling.1), ceiling.0 - rise);
        }
    }

    fn layers(&self, length_mm: f64) -> usize {
        (length_mm / self.job.layer_height_mm).ceil() as usize
    }

    /// False if the outside is too far below.
    fn downward(&mut self, at: DVec2, floor: usize, top: usize) -> bool {
        let exit = (0..floor).rfind(|layer| !self.outlines[*layer].contains(at)).unwrap_or(0);
        let is_near = floor - exit <= self.layers(LONGEST_HOLE_WALLS * self.job.hollow_wall_mm);
        // On a slope, the hole's rim comes out later than its middle.
        for layer in (exit.saturating_sub(self.layers(self.radius_mm))..=top).filter(|_| is_near) {
            self.removed[layer].push(circle(at, self.radius_mm));
        }
        is_near
    }

    /// Through the nearest wall.
    fn sideways(&mut self, from: DVec2, middle: usize) {
        let edges = EdgeGrid::new(&self.outlines[middle]);
        let Some((edge, _)) = edges.nearest(from, self.outlines[middle].bounds().size().length()) else { return };
        let exit = edge.from.lerp(edge.to, path::nearest_share(edge.from, edge.to, from));
        let along = (exit - from).normalize_or(DVec2::X);
        let (to, reach) = (exit + along * self.radius_mm, self.layers(self.radius_mm));
        for layer in middle.saturating_sub(reach)..self.removed.len().min(middle + reach + 1) {
            let height_mm = layer.abs_diff(middle) as f64 * self.job.layer_height_mm;
            let side = along.perp() * (self.radius_mm.powi(2) - height_mm.powi(2)).max(0.0).sqrt();
            self.removed[layer].push(vec![from - side, to - side, to + side, from + side]);
        }
    }
}
