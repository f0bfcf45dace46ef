//! Turns a net's steps on the lattice into traces, pulls them straight, and rounds their corners.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::circuit::levels::Levels;
use crate::circuit::{BodyGrid, Circuit, Feature, FeatureIndex, FeatureOwner, Pin, Rules, Solid, Trace};
use crate::geometry::{Surface, path};

/// A trace over the surface is sunk so far that its middle lies this share of its width inside.
const SUNK: f64 = 0.2;
/// A shortcut over the surface may leave that depth by this much.
const SAG_MM: f64 = 0.08;

/// Steps on the lattice that differ by less are the same.
const SAME_STEP_MM: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Joint {
    Stub(usize),
    Node(usize),
}

/// The way from a pad, or from a trace that stays, to a node.
#[derive(Clone, Debug)]
pub struct Stub {
    pub net: usize,
    pub from: DVec3,
    pub knee: Option<DVec3>,
    pub node: usize,
    pub pin: Option<Pin>,
    pub width_mm: f64,
}

/// One trace for each stretch of a net between two pads or branchings. `place` tells where a node is.
pub fn traces(name: &str, edges: &[[usize; 2]], stubs: &[&Stub], place: impl Fn(usize) -> DVec3) -> Vec<Trace> {
    let is_used = |stub: &Stub| {
        stubs.iter().filter(|other| other.node == stub.node).count() > 1 || edges.as_flattened().contains(&stub.node)
    };
    let used = stubs.iter().enumerate().filter(|(_, stub)| is_used(stub));
    let leads = used.clone().map(|(index, stub)| [Joint::Stub(index), Joint::Node(stub.node)]);
    let routed = |points: Vec<DVec3>, ends: [Option<Pin>; 2], necks_mm: [Option<f64>; 2]| Trace {
        necks_mm,
        roundness: 0.0,
        locked: false,
        ..Trace::drawn(name.into(), points, ends)
    };
    let mut links: BTreeMap<Joint, Vec<Joint>> = BTreeMap::new();
    for [a, b] in edges.iter().map(|edge| edge.map(Joint::Node)).chain(leads) {
        links.entry(a).or_default().push(b);
        links.entry(b).or_default().push(a);
    }
    // Only a trace's first and last spans can be necks, so a stub with a knee is a trace of its own.
    let bent = |stub: &Stub| {
        let points = vec![stub.from, stub.knee?, place(stub.node)];
        Some(routed(points, [stub.pin.clone(), None], [Some(stub.width_mm); 2]))
    };
    let mut traces: Vec<Trace> = used.filter_map(|(_, stub)| bent(stub)).collect();
    for (&start, firsts) in links.iter().filter(|(_, next)| next.len() != 2) {
        for &first in firsts {
            let mut chain = vec![start, first];
            while let [a, b] = links[&chain[chain.len() - 1]][..] {
                chain.push(if a == chain[chain.len() - 2] { b } else { a });
            }
            // Each stretch is found from both its ends.
            if start > chain[chain.len() - 1] {
                continue;
            }
            chain.retain(|joint| !matches!(*joint, Joint::Stub(index) if stubs[index].knee.is_some()));
            let [first, .., last] = chain[..] else { continue };
            let stubs_at =
                [first, last].map(|end| if let Joint::Stub(index) = end { Some(stubs[index]) } else { None });
            let point = |joint: &Joint| match *joint {
                Joint::Stub(index) => stubs[index].from,
                Joint::Node(index) => place(index),
            };
            traces.push(routed(
                chain.iter().map(point).collect(),
                stubs_at.map(|stub| stub?.pin.clone()),
                stubs_at.map(|stub| stub.filter(|stub| stub.pin.is_some()).map(|stub| stub.width_mm)),
            ));
        }
    }
    traces
}

/// Brings the points of one net's traces, from trace `first` on, up to the surface wherever the rules allow.
pub fn raise(circuit: &mut Circuit, (net, first): (usize, usize), skin: &Surface, cell_mm: f64, rules: &Rules) {
    let layout = FeatureIndex::new(circuit.features(rules), rules);
    let (name, width_mm) = (circuit.nets[net].name.clone(), circuit.nets[net].width(rules));
    let mut traces: Vec<&mut Trace> = circuit.traces[first..].iter_mut().filter(|trace| trace.net == name).collect();
    let spans = |trace: &Trace| {
        (0..trace.points.len() - 1)
            .map(|span| (trace.neck_mm(span), [trace.points[span], trace.points[span + 1]]))
            .collect::<Vec<_>>()
    };
    for point in traces.iter().flat_map(|trace| trace.points.clone()).collect::<Vec<DVec3>>() {
        let Some(foot) =
            skin.nearest(point).filter(|foot| foot.at.distance(point) < 1.3 * cell_mm && foot.normal.z > -0.9)
        else {
            continue;
        };
        let raised = foot.at - foot.normal * SUNK * width_mm;
        let is_free = |(neck_mm, ends): (Option<f64>, [DVec3; 2])| {
            let [from, to] = ends.map(|end| if end == point { raised } else { end });
            neck_mm.is_none()
                && layout
                    .faults(&Feature::loose(Solid::rod(from, to, width_mm), net, false), |_| false)
                    .next()
                    .is_none()
        };
        if traces.iter().flat_map(|trace| spans(trace)).filter(|(_, ends)| ends.contains(&point)).all(is_free) {
            for own in traces.iter_mut().flat_map(|trace| &mut trace.points).filter(|own| **own == point) {
                *own = raised;
            }
        }
    }
}

/// Whether a line stays as near the surface as its ends are.
fn follows(skin: &Surface, [from, to]: [DVec3; 2]) -> bool {
    let depth_mm = |at: DVec3| skin.nearest(at).map_or(0.0, |foot| (foot.at - at).dot(foot.normal));
    let (from_mm, to_mm) = (depth_mm(from), depth_mm(to));
    let allowed = from_mm.min(to_mm) - SAG_MM..from_mm.max(to_mm) + SAG_MM;
    path::subdivide_in_space(from, to, 0.5).all(|at| allowed.contains(&depth_mm(at)))
}

/// Changes a trace only in ways that keep every rule.
pub fn smooth(circuit: &mut Circuit, index: usize, layout: &mut FeatureIndex, volume: &BodyGrid, levels: &Levels) {
    let rules = layout.rules;
    let Some(net) = circuit.net_index(&circuit.traces[index].net) else { return };
    let width_mm = circuit.nets[net].width(&rules);
    let is_clear = |feature: &Feature| {
        let Solid::Rod { ends, radius_mm } = feature.solid else { return false };
        feature.is_fine
            || volume.shallow(ends, rules.wall_mm + radius_mm - volume.cell_mm / 8.0).is_none()
                && layout.faults(feature, |_| false).next().is_none()
    };

    let trace = &mut circuit.traces[index];
    let (points, last) = (trace.points.clone(), trace.points.len() - 1);
    let free_end = if trace.necks_mm[1].is_some() { last - 1 } else { last };
    let mut kept = vec![0];
    while let Some(&from) = kept.last().filter(|&&from| from < last) {
        let shortcut = |&to: &usize| {
            if levels.are_used() && points[from..=to].iter().any(|point| point.z != points[from].z) {
                // A ramp keeps its place, since the room over it is kept free there.
                return (points[to] - points[to - 1]).distance(points[from + 1] - points[from]) < SAME_STEP_MM;
            }
            let rod = Solid::rod(points[from], points[to], width_mm);
            // Nor does a run pass over its own net's ramps, away from where it joins them.
            let is_over = |(sky, _): (usize, _)| {
                let foot = layout.features[sky].solid.corners()[0];
                foot.z < points[from].z - 1.5 * volume.cell_mm
            };
            let is_own_sky = |other: &Feature| other.source == FeatureOwner::Loose && other.net == Some(net);
            is_clear(&Feature::loose(rod, net, false))
                && !layout.near(rod, rules.clearance_mm, is_own_sky).any(is_over)
                && volume.skin.as_ref().is_none_or(|skin| follows(skin, [points[from], points[to]]))
        };
        let ahead = (from + 2..=free_end).filter(|_| trace.neck_mm(from).is_none());
        kept.push(ahead.take_while(shortcut).last().unwrap_or(from + 1));
    }
    trace.points = kept.into_iter().map(|kept| points[kept]).collect();

    // A curve through the foot of a ramp would bend the run before it off its level.
    let is_level = circuit.traces[index].points.iter().all(|point| point.z == points[0].z);
    for roundness in [1.0, 0.6, 0.3, 0.0].into_iter().filter(|_| is_level || !levels.are_used()) {
        circuit.traces[index].roundness = roundness;
        if circuit.trace_features(index, &rules).iter().all(is_clear) {
            break;
        }
    }
    layout.remove(FeatureOwner::Trace(index));
    circuit.trace_features(index, &rules).into_iter().for_each(|feature| layout.add(feature));
}
