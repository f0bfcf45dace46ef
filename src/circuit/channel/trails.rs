//! Walks each connected piece of a visit in the fewest strokes: uphill, toward contacts, and branches from the side.

use std::collections::{BTreeMap, BTreeSet};

use glam::{DVec2, DVec3};

use super::laid::LaidPaste;
use super::wiring::{Wiring, corners};
use super::{ChannelRules, PastePoint, PasteStroke, Visit};
use crate::geometry::Region;

/// Lanes keep their distance around a corner whose halves turn by up to 60°.
const LEAST_MITRE_COSINE: f64 = 0.5;

/// A steeper bead is laid only uphill. Downhill, the tip's flat end would plough it.
const STEEPEST_DESCENT: f64 = 0.51;
/// Lanes go up and down a slope side by side as long as it is no steeper than this.
pub const STEEPEST_LANES: f64 = 0.7;

/// A place of the tip, with the width of the channel that leads to it.
type Station = (DVec3, f64);

/// `layers` has the visit of each edge.
pub fn visits(wiring: &Wiring, layers: &[usize], channel: &ChannelRules) -> Vec<Visit> {
    let mut laid = LaidPaste::default();
    let visit = |layer: usize| {
        let (mut pieces, mut strips) = (Vec::new(), Vec::new());
        for piece in wiring.groups(|edge| layers[edge] == layer) {
            let mut strokes = Vec::new();
            for mut trail in trails(wiring, &piece) {
                laid.add(trail.stations.iter_mut().map(|(tip, _)| tip), channel);
                let stations = corners(&trail.stations);
                let strip =
                    |pair: &[Station]| Region::along(&[vec![pair[0].0.truncate(), pair[1].0.truncate()]], pair[1].1);
                strips
                    .extend(stations.windows(2).filter(|pair| pair[0].0.truncate() != pair[1].0.truncate()).map(strip));
                strokes.push(PasteStroke { points: beads(&stations, channel), is_contact: trail.has_contact });
            }
            pieces.push(strokes);
        }
        Visit { layer, pieces, outline: Region::union_of(&strips) }
    };
    layers.iter().copied().collect::<BTreeSet<usize>>().into_iter().map(visit).collect()
}

/// The length of each stroke.
pub fn lengths_mm(wiring: &Wiring, layers: &[usize]) -> Vec<f64> {
    let length_mm = |trail: Trail| trail.stations.windows(2).map(|pair| pair[0].0.distance(pair[1].0)).sum::<f64>();
    let pieces = layers
        .iter()
        .copied()
        .collect::<BTreeSet<usize>>()
        .into_iter()
        .flat_map(|layer| wiring.groups(move |edge| layers[edge] == layer));
    pieces.flat_map(|piece| trails(wiring, &piece)).map(length_mm).collect()
}

struct Trail {
    stations: Vec<Station>,
    has_contact: bool,
    rises_into_another: bool,
}

/// Whether an edge rises from a node by more than a slope.
fn climbs(wiring: &Wiring, edge: usize, node: usize, slope: f64) -> bool {
    let way = wiring.nodes[wiring.edges[edge].other(node)].tip - wiring.nodes[node].tip;
    way.z > slope * way.truncate().length()
}

fn trails(wiring: &Wiring, piece: &[usize]) -> Vec<Trail> {
    let mut unlaid: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &edge in piece {
        wiring.edges[edge].ends.into_iter().for_each(|node| unlaid.entry(node).or_default().push(edge));
    }
    let can_take = |edge: usize, node: usize| !climbs(wiring, edge, wiring.edges[edge].other(node), STEEPEST_DESCENT);
    let (mut trails, mut passed) = (Vec::<Trail>::new(), BTreeSet::new());
    loop {
        // A trail that starts at a node with an odd number of edges ends at another, and so no stroke is wasted.
        let rank = |(&node, edges): (&usize, &Vec<usize>)| {
            let is_on_contact = edges.iter().all(|&edge| wiring.edges[edge].contact.is_some());
            let height = wiring.nodes[node].tip.z.to_bits();
            (edges.len().is_multiple_of(2), !passed.contains(&node), is_on_contact, height, edges.len(), node)
        };
        let starts = unlaid.iter().filter(|&(&node, edges)| edges.iter().any(|&edge| can_take(edge, node)));
        let Some((.., mut node)) = starts.map(rank).min() else {
            // What rises into another bead from below must be there first.
            trails.sort_by_key(|trail| !trail.rises_into_another);
            return trails;
        };
        let mut trail =
            Trail { stations: vec![(wiring.nodes[node].tip, 0.0)], has_contact: false, rises_into_another: false };
        let mut heading = DVec3::ZERO;
        loop {
            passed.insert(node);
            let way = |edge: usize| {
                (wiring.nodes[wiring.edges[edge].other(node)].tip - wiring.nodes[node].tip).normalize_or_zero()
            };
            let open = unlaid[&node].iter().filter(|&&edge| can_take(edge, node));
            let straightest = open.max_by(|&&a, &&b| way(a).dot(heading).total_cmp(&way(b).dot(heading)));
            let Some(&edge) = straightest else { break };
            heading = way(edge);
            let is_steep = climbs(wiring, edge, node, STEEPEST_DESCENT);
            let laid = wiring.edges[edge];
            laid.ends.iter().for_each(|end| unlaid.entry(*end).or_default().retain(|&other| other != edge));
            node = laid.other(node);
            trail.stations.push((wiring.nodes[node].tip, laid.width_mm));
            trail.rises_into_another = is_steep && passed.contains(&node);
            trail.has_contact |= laid.contact.is_some();
        }
        trails.push(trail);
    }
}

/// A channel that is too wide for one bead is passed an odd number of times, so that the stroke goes on from its end.
fn beads(stations: &[Station], channel: &ChannelRules) -> Vec<PastePoint> {
    let mut line: Vec<Station> = vec![stations[0]];
    let mut from = stations[0].0;
    // A steep bead is one lane, however wide its channel. The next one would have to come down beside it.
    let kind = |pair: &[Station]| {
        let way = pair[1].0 - pair[0].0;
        let is_steep = way.z.abs() > STEEPEST_LANES * way.truncate().length();
        (pair[1].0, if is_steep { pair[1].1.min(channel.widest_mm) } else { pair[1].1 })
    };
    for alike in stations.windows(2).map(kind).collect::<Vec<Station>>().chunk_by(|a, b| a.1 == b.1) {
        let (width_mm, lanes) = (alike[0].1, channel.lanes(alike[0].1) | 1);
        let lane_mm = channel.lane_mm(width_mm, lanes);
        let middle: Vec<DVec3> = std::iter::once(from).chain(alike.iter().map(|station| station.0)).collect();
        from = middle[middle.len() - 1];
        for lane in 0..lanes {
            let share = if lanes > 1 { lane as f64 / (lanes - 1) as f64 - 0.5 } else { 0.0 };
            let mut pass = beside(&middle, share * (width_mm - lane_mm));
            if !lane.is_multiple_of(2) {
                pass.reverse();
            }
            line.extend(pass.into_iter().map(|tip| (tip, lane_mm)));
        }
        line.push((from, lane_mm));
    }
    line.dedup_by(|next, kept| next.0 == kept.0);
    let bead = |pair: &[Station]| {
        let cosine = (pair[1].0 - pair[0].0).normalize_or_zero().truncate().length();
        PastePoint { tip: pair[1].0, width_mm: channel.sloped_mm(pair[1].1, cosine) }
    };
    let beads: Vec<PastePoint> = line.windows(2).map(bead).collect();
    let start =
        PastePoint { tip: line[0].0, width_mm: beads.first().map_or(channel.narrowest_mm, |bead| bead.width_mm) };
    std::iter::once(start).chain(beads).collect()
}

/// The line that runs level with another, so far to its left.
fn beside(line: &[DVec3], offset_mm: f64) -> Vec<DVec3> {
    let left = |end: usize| (line[end] - line[end - 1]).truncate().normalize_or(DVec2::X).perp();
    let shifted = |index: usize| {
        let (before, after) = (left(index.max(1)), left((index + 1).min(line.len() - 1)));
        let mitre = (before + after).normalize_or(before);
        line[index] + (mitre * offset_mm / mitre.dot(before).max(LEAST_MITRE_COSINE)).extend(0.0)
    };
    (0..line.len()).map(shifted).collect()
}
