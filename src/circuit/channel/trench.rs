//! What the plastic leaves free: each bead's channel, the headroom over it, and the trench that lets the tip down to it.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::trails::STEEPEST_LANES;
use super::wiring::{Wiring, corners};
use super::{ChannelRules, HostLayers, SAME_HEIGHT_MM};
use crate::geometry::{Bounds, Region, Ring};

const CIRCLE_SIDES: u32 = 12;
/// The corners of a polygon that holds a circle lie this much further out.
const AROUND: f64 = 1.036;
const RESOLUTION_MM: f64 = 0.005;

#[derive(Clone, Copy, PartialEq)]
struct Profile {
    width_mm: f64,
    headroom_mm: f64,
    /// The trench is open up to this layer.
    visit: usize,
}

/// For each layer. `layers` has the visit of each edge.
pub fn voids(wiring: &Wiring, layers: &[usize], channel: &ChannelRules, host: &HostLayers) -> Vec<Region> {
    let stretches = stretches(wiring, layers, channel);
    let of_layer = |layer: usize| {
        let sections = stretches.iter().flat_map(|&(tips, profile)| sections(tips, profile, layer, channel, host));
        Region::from_rings(&sections.collect::<Vec<Ring>>()).simplified(RESOLUTION_MM)
    };
    (0..=host.last()).into_par_iter().map(of_layer).collect()
}

/// The edges, joined into straight lines of one profile.
fn stretches(wiring: &Wiring, layers: &[usize], channel: &ChannelRules) -> Vec<([DVec3; 2], Profile)> {
    let profile = |edge: usize| Profile {
        width_mm: wiring.edges[edge].width_mm.max(channel.narrowest_mm),
        headroom_mm: if carries_paste(wiring, edge, channel) { 0.0 } else { channel.headroom_mm },
        visit: layers[edge],
    };
    let edges: Vec<usize> = (0..wiring.edges.len()).collect();
    let mut stretches = Vec::new();
    for chain in edges.chunk_by(|&a, &b| wiring.edges[a].ends[1] == wiring.edges[b].ends[0]) {
        let start = (wiring.tips(chain[0])[0], profile(chain[0]));
        let ends = chain.iter().map(|&edge| (wiring.tips(edge)[1], profile(edge)));
        let line = corners(&std::iter::once(start).chain(ends).collect::<Vec<_>>());
        stretches.extend(line.windows(2).map(|pair| ([pair[0].0, pair[1].0], pair[1].1)));
    }
    stretches
}

/// Whether another bead lies so near over this one that headroom would take its floor away.
fn carries_paste(wiring: &Wiring, edge: usize, channel: &ChannelRules) -> bool {
    let [from, to] = wiring.tips(edge);
    let (middle, radius_mm) = (from.midpoint(to), wiring.edges[edge].width_mm / 2.0);
    let undersides = middle.z - SAME_HEIGHT_MM..middle.z + channel.headroom_mm + channel.floor_mm / 2.0;
    let is_carried = |node: usize| {
        let tip = wiring.nodes[node].tip;
        undersides.contains(&(tip.z - channel.depth_mm)) && tip.truncate().distance(middle.truncate()) < radius_mm
    };
    let above = Bounds { min: middle, max: middle.with_z(undersides.end + channel.depth_mm) };
    wiring.near(above.grown(radius_mm)).into_iter().any(is_carried)
}

/// The channel and the trench of a straight stretch in one layer.
fn sections(tips: [DVec3; 2], profile: Profile, layer: usize, channel: &ChannelRules, host: &HostLayers) -> Vec<Ring> {
    let (middle_mm, top_mm) = (host.middle_mm(layer), host.tops_mm[layer]);
    let is_open = layer <= profile.visit;
    let lowest_mm = if is_open { f64::NEG_INFINITY } else { middle_mm - profile.headroom_mm };
    let radius_mm = profile.width_mm / 2.0;
    let along = (tips[1] - tips[0]).truncate().normalize_or(DVec2::X);
    // A ramp's channel ends where its floor rises through the layer, round end and all.
    let slope = ((tips[1].z - tips[0].z).abs() / tips[0].truncate().distance(tips[1].truncate())).min(1.0);
    let bead = between(tips, lowest_mm, middle_mm + channel.depth_mm - radius_mm * slope);
    let bead = bead.map(|ends| hull(ends.map(|end| (end.truncate(), radius_mm)), along));
    let aside_mm = if slope > STEEPEST_LANES { 0.0 } else { channel.aside_mm(profile.width_mm) };
    // The cone is widest at the layer's top.
    let flared =
        between(tips, f64::NEG_INFINITY, top_mm - channel.rise_to_flare_mm(radius_mm - aside_mm) - SAME_HEIGHT_MM);
    let flared = flared.filter(|_| is_open);
    let trench = flared.map(|ends| {
        hull(ends.map(|end| (end.truncate(), (aside_mm + channel.flare_mm(top_mm - end.z)) * AROUND)), along)
    });
    bead.into_iter().chain(trench).collect()
}

/// The part of a line between two heights.
fn between([from, to]: [DVec3; 2], low_mm: f64, high_mm: f64) -> Option<[DVec3; 2]> {
    let (low_mm, high_mm) = (low_mm.max(from.z.min(to.z)), high_mm.min(from.z.max(to.z)));
    let at = |z_mm: f64| from.lerp(to, (z_mm - from.z) / (to.z - from.z));
    (low_mm <= high_mm)
        .then(|| if (to.z - from.z).abs() < SAME_HEIGHT_MM { [from, to] } else { [at(low_mm), at(high_mm)] })
}

fn hull(circles: [(DVec2, f64); 2], along: DVec2) -> Ring {
    let turn = |side: u32| DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(CIRCLE_SIDES));
    let rim = |(centre, radius_mm): (DVec2, f64)| {
        (0..CIRCLE_SIDES).map(move |side| centre + along.rotate(turn(side)) * radius_mm)
    };
    Region::hull_of(circles.into_iter().flat_map(rim))
}
