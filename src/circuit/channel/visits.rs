//! Picks the fewest layers after which the syringe comes, and gives each bead to one of them, in long pieces.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use glam::DVec3;

use super::contact::SHORTEST_STROKE_MM;
use super::reach::Reach;
use super::wiring::Wiring;
use super::{ChannelRules, HostLayers};
use crate::geometry::Bounds;

/// A longer level run is laid with the tip at its rim, and never at the bottom of a trench.
const LONGEST_LANDING_MM: f64 = 4.0;
/// A wall may stand this far out over a trench that has just been closed.
const WALL_OVERHANG_MM: f64 = 0.9;
/// The same where two open trenches meet over it in a cusp, which has no bridge to hold on to.
const CUSP_OVERHANG_MM: f64 = 0.55;
/// From a trench's edge to the middle of the second wall around it.
const WALLS_MM: f64 = 0.6;

pub struct Schedule {
    /// For each edge, the layer after which it is laid.
    pub layers: Vec<usize>,
    pub windows: Vec<Window>,
    pub dry_components: Vec<usize>,
}

/// The layers after which a bead can be laid.
pub type Window = RangeInclusive<usize>;

pub fn schedule(wiring: &Wiring, reach: &Reach, channel: &ChannelRules, host: &HostLayers) -> Schedule {
    let mut windows = windows(wiring, reach, channel, host);
    let dry_components = keep_contacts_wet(wiring, reach, &mut windows);
    loop {
        let mut layers = assign(wiring, &windows, &fewest_visits(&windows));
        lengthen_dabs(wiring, &windows, &mut layers);
        hasten(&windows, &mut layers);
        let has_shrunk = spare_corners(wiring, reach, &layers, &mut windows, channel, host)
            || close_together(wiring, &layers, &mut windows, channel, host);
        if !has_shrunk {
            return Schedule { layers, windows, dry_components };
        }
    }
}

/// Brings each visit down to the first layer at which it can lay all that it has, which keeps its trenches shallow.
fn hasten(windows: &[Window], layers: &mut [usize]) {
    let mut earliest: BTreeMap<usize, usize> = BTreeMap::new();
    for (window, &visit) in windows.iter().zip(&*layers) {
        let layer = earliest.entry(visit).or_default();
        *layer = (*layer).max(*window.start());
    }
    layers.iter_mut().for_each(|visit| *visit = earliest[visit]);
}

/// A wall bridges a closed trench only if it runs straight. So a trench under the corner of a pocket that is still open
/// must be narrow, and is closed sooner. Returns whether a window has shrunk.
fn spare_corners(
    wiring: &Wiring,
    reach: &Reach,
    layers: &[usize],
    windows: &mut [Window],
    channel: &ChannelRules,
    host: &HostLayers,
) -> bool {
    let mut has_shrunk = false;
    for (edge, &visit) in layers.iter().enumerate().filter(|(edge, _)| wiring.edges[*edge].contact.is_none()) {
        let (tip, rim_mm) = (wiring.tips(edge)[0], host.tops_mm[visit]);
        let is_open =
            |(corner, component): &&(DVec3, usize)| corner.z <= rim_mm && reach.last_open[*component] > Some(visit);
        let apart = reach.corners.iter().filter(is_open).map(|(corner, _)| corner.truncate().distance(tip.truncate()));
        let widest_mm = (apart.fold(f64::INFINITY, f64::min) - WALLS_MM).max(0.0) + WALL_OVERHANG_MM;
        let last = host.within(tip.z + channel.rise_to_flare_mm(widest_mm)).max(*windows[edge].start());
        if last < visit {
            (windows[edge], has_shrunk) = (*windows[edge].start()..=last, true);
        }
    }
    has_shrunk
}

/// Where two trenches run into each other, the walls of the later one would stand over the earlier one. It is closed
/// with that one instead. If it lies too high for that, the earlier one must be narrow, and is closed sooner. Returns whether a window has shrunk.
fn close_together(
    wiring: &Wiring,
    layers: &[usize],
    windows: &mut [Window],
    channel: &ChannelRules,
    host: &HostLayers,
) -> bool {
    let mut has_shrunk = false;
    for (edge, &visit) in layers.iter().enumerate() {
        let (tip, rim_mm) = (wiring.tips(edge)[0], host.tops_mm[visit]);
        let hanging_mm = channel.flare_mm(rim_mm - tip.z) - CUSP_OVERHANG_MM;
        if hanging_mm <= 0.0 {
            continue;
        }
        let reach_mm = hanging_mm + WALLS_MM + channel.flare_mm(channel.deepest_mm);
        let centre = tip.with_z(rim_mm - channel.deepest_mm / 2.0);
        let half = DVec3::new(reach_mm, reach_mm, channel.deepest_mm / 2.0 + channel.depth_mm + channel.floor_mm);
        for node in
            wiring.near(Bounds { min: centre - half, max: centre + half }).into_iter().map(|node| &wiring.nodes[node])
        {
            let apart_mm = node.tip.truncate().distance(tip.truncate());
            for &later in node.edges.iter().filter(|&&other| layers[other] > visit) {
                let hole_mm = channel.flare_mm((rim_mm - node.tip.z).max(0.0)).max(node.width_mm / 2.0);
                if apart_mm >= hanging_mm + hole_mm + WALLS_MM {
                    continue;
                }
                let widest_mm = (apart_mm - hole_mm - WALLS_MM).max(0.0) + WALL_OVERHANG_MM;
                let sooner = host.within(tip.z + channel.rise_to_flare_mm(widest_mm)).max(*windows[edge].start());
                let (shrunk, last) = if windows[later].contains(&visit) { (later, visit) } else { (edge, sooner) };
                let is_cut_here = node.tip.z - channel.depth_mm < rim_mm + channel.floor_mm;
                if is_cut_here && last < layers[shrunk].min(*windows[shrunk].end()) {
                    (windows[shrunk], has_shrunk) = (*windows[shrunk].start()..=last, true);
                }
            }
        }
    }
    has_shrunk
}

fn windows(wiring: &Wiring, reach: &Reach, channel: &ChannelRules, host: &HostLayers) -> Vec<Window> {
    let window = |edge: usize| {
        let ends = wiring.edges[edge].ends;
        let [from, to] = wiring.tips(edge);
        let first = host.reaching(from.z.max(to.z));
        let mut rim_mm = reach.rims_mm[ends[0]].min(reach.rims_mm[ends[1]]);
        if ends.iter().all(|&node| reach.leads[node].is_none()) {
            rim_mm = rim_mm.min(from.z.min(to.z) + channel.ramp_rise_mm);
        }
        first..=host.within(rim_mm).max(first)
    };
    let mut windows: Vec<Window> = (0..wiring.edges.len()).map(window).collect();
    for run in wiring.groups(|edge| wiring.is_level(edge) && wiring.edges[edge].contact.is_none()) {
        if run.iter().map(|&edge| wiring.length_mm(edge)).sum::<f64>() > LONGEST_LANDING_MM {
            run.iter().for_each(|&edge| windows[edge] = only(*windows[edge].start()));
        }
    }
    windows
}

fn only(layer: usize) -> Window {
    layer..=layer
}

/// Holds each contact back until its component is about to go in. Returns the components for which that fails.
fn keep_contacts_wet(wiring: &Wiring, reach: &Reach, windows: &mut [Window]) -> Vec<usize> {
    let mut edges_by_contact: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, edge) in wiring.edges.iter().enumerate() {
        edge.contact.into_iter().for_each(|contact| edges_by_contact.entry(contact).or_default().push(index));
    }
    let mut dry = BTreeSet::new();
    for (contact, edges) in edges_by_contact {
        let contact = wiring.contacts[contact];
        let first = edges.iter().map(|&edge| *windows[edge].start()).max().unwrap_or_default();
        let last = edges.iter().map(|&edge| *windows[edge].end()).min().unwrap_or_default();
        let due = reach.last_open[contact.component];
        let whole = match due {
            // A contact on top of its component is laid onto it.
            Some(due) if first > due => first..=last,
            Some(due) if due <= last && contact.faces_up => only(due),
            _ => {
                dry.insert(contact.component);
                first..=last
            }
        };
        if !whole.is_empty() {
            edges.iter().for_each(|&edge| windows[edge] = whole.clone());
        }
    }
    dry.into_iter().collect()
}

/// Some layer of each window is among them. Windows of one layer leave no choice, and the others wait as long as they can.
fn fewest_visits(windows: &[Window]) -> BTreeSet<usize> {
    let mut visits: BTreeSet<usize> =
        windows.iter().filter(|window| window.start() == window.end()).map(|window| *window.start()).collect();
    let mut by_end: Vec<&Window> = windows.iter().collect();
    by_end.sort_by_key(|window| window.end());
    for window in by_end {
        if visits.range(window.clone()).next().is_none() {
            visits.insert(*window.end());
        }
    }
    visits
}

/// A visit takes what cannot wait for a later one, and all that it can lay in the same strokes.
fn assign(wiring: &Wiring, windows: &[Window], visits: &BTreeSet<usize>) -> Vec<usize> {
    let mut layers: Vec<Option<usize>> = vec![None; windows.len()];
    for &visit in visits {
        let is_due = |&edge: &usize| visits.range(windows[edge].clone()).next_back() == Some(&visit);
        let mut waiting: Vec<usize> = (0..windows.len()).filter(is_due).collect();
        while let Some(edge) = waiting.pop() {
            if layers[edge].is_none() && windows[edge].contains(&visit) {
                layers[edge] = Some(visit);
                waiting.extend(wiring.neighbours(edge));
            }
        }
    }
    layers.into_iter().zip(windows).map(|(layer, window)| layer.unwrap_or(*window.start())).collect()
}

/// A piece that is too short takes beads from those that it joins.
fn lengthen_dabs(wiring: &Wiring, windows: &[Window], layers: &mut [usize]) {
    for visit in layers.iter().copied().collect::<BTreeSet<usize>>() {
        for mut piece in wiring.groups(|edge| layers[edge] == visit) {
            while piece.iter().map(|&edge| wiring.length_mm(edge)).sum::<f64>() < SHORTEST_STROKE_MM {
                let mut around = piece.iter().flat_map(|&edge| wiring.neighbours(edge));
                let Some(next) = around.find(|&edge| layers[edge] != visit && windows[edge].contains(&visit)) else {
                    break;
                };
                layers[next] = visit;
                piece.push(next);
            }
        }
    }
}
