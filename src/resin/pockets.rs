//! Connected volumes in a stack of areas, and the small shapes that hollowing and supports are made of.

use glam::DVec2;
use rayon::prelude::*;

use crate::geometry::{EdgeGrid, Region, Ring};
use crate::slice::fill::hatch;

/// Of the lines that look for the inside of a speck.
const LEAST_PITCH_MM: f64 = 1e-3;

/// The islands of one connected volume with their layers, from the lowest up.
pub type Pocket = Vec<(usize, Region)>;

pub fn pockets(layers: &[Region]) -> Vec<Pocket> {
    let islands: Vec<Vec<Region>> = layers.par_iter().map(Region::islands).collect();
    let joints = |pair: &[Vec<Region>]| {
        let bounds = Vec::from_iter(pair[1].iter().map(Region::bounds));
        let mut joints = Vec::new();
        for (lower, island) in pair[0].iter().enumerate() {
            let own = island.bounds();
            let near = (0..bounds.len()).filter(|upper| own.meets(bounds[*upper]));
            joints.extend(near.filter(|upper| overlap(island, &pair[1][*upper])).map(|upper| (lower, upper)));
        }
        joints
    };
    let joints: Vec<Vec<(usize, usize)>> = islands.par_windows(2).map(joints).collect();
    let mut neighbours: Vec<Vec<Vec<(usize, usize)>>> = islands.iter().map(|own| vec![Vec::new(); own.len()]).collect();
    for (layer, joints) in joints.into_iter().enumerate() {
        for (lower, upper) in joints {
            neighbours[layer][lower].push((layer + 1, upper));
            neighbours[layer + 1][upper].push((layer, lower));
        }
    }
    let starts =
        Vec::from_iter(islands.iter().enumerate().flat_map(|(layer, own)| (0..own.len()).map(move |at| (layer, at))));
    let mut unclaimed = islands;
    let flood = |start: (usize, usize)| {
        let (mut pocket, mut waiting) = (Pocket::new(), vec![start]);
        while let Some((layer, at)) = waiting.pop() {
            let island = std::mem::take(&mut unclaimed[layer][at]);
            if !island.is_empty() {
                pocket.push((layer, island));
                waiting.append(&mut neighbours[layer][at]);
            }
        }
        pocket.sort_by_key(|(layer, _)| *layer);
        pocket
    };
    starts.into_iter().map(flood).filter(|pocket| !pocket.is_empty()).collect()
}

pub fn volume_mm3(pocket: &Pocket, layer_height_mm: f64) -> f64 {
    pocket.iter().map(|(_, island)| island.area_mm2()).sum::<f64>() * layer_height_mm
}

/// Whether an island shares any area with a region. Most do at one of a few corners, which spares the boolean.
pub fn overlap(island: &Region, other: &Region) -> bool {
    let outline = &island.rings()[0];
    let mut corners = outline.iter().step_by(outline.len().div_ceil(4));
    corners.any(|corner| other.contains(*corner)) || !island.intersection(other).is_empty()
}

/// A point well inside an island.
pub fn inner_point(island: &Region) -> DVec2 {
    let (bounds, edges) = (island.bounds(), EdgeGrid::new(island));
    let lines = hatch(island, 0.0, (bounds.size().y / 7.0).max(LEAST_PITCH_MM), bounds.center().y);
    let middles = lines.iter().map(|line| line.ends[0].at.midpoint(line.ends[1].at));
    let depth_mm = |point: &DVec2| edges.nearest(*point, bounds.size().length()).map_or(0.0, |(_, depth_mm)| depth_mm);
    middles.max_by(|a, b| depth_mm(a).total_cmp(&depth_mm(b))).unwrap_or(island.rings()[0][0])
}

pub fn circle(centre: DVec2, radius_mm: f64) -> Ring {
    let sides = if radius_mm < 1.0 { 12 } else { 24 };
    let step = DVec2::from_angle(std::f64::consts::TAU / sides as f64);
    let spokes = std::iter::successors(Some(DVec2::X * radius_mm), |spoke| Some(step.rotate(*spoke)));
    spokes.take(sides).map(|spoke| centre + spoke).collect()
}
