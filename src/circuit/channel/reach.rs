//! How far the plastic may rise over each place of the wiring, before the tip's cone would cut into another channel,
//! a closed pocket or the body's skin on its way down there.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::trails::STEEPEST_LANES;
use super::wiring::{Contact, Node, Wiring};
use super::{ChannelRules, HostLayers, SAME_HEIGHT_MM};
use crate::circuit::{Circuit, Component, Pose, Rules};
use crate::geometry::{Bounds, EdgeGrid, Rect, Region, Ring, path};

/// The plastic between the cone's trench and the channel of another net.
pub const TRENCH_WALL_MM: f64 = 0.25;
/// The plastic beside and over a trench, toward the outside.
const SKIN_MM: f64 = 0.5;
/// Around a trace that lies open, a trench may be this much wider on each side.
const NOTCH_MM: f64 = 0.3;
/// A pocket that stays open may be flared by this much.
const OPEN_FLARE_MM: f64 = 0.8;
/// The foot of a pocket's wall holds the component in its place, and no other's trench cuts it.
const SEAT_MM: f64 = 0.6;
/// A trace this near one of its contacts is that contact's lead.
const LEAD_MM: f64 = 3.0;
/// And so is a ramp from it, down to this far under it.
const LEAD_DROP_MM: f64 = 1.2;
/// A wall that bends by less is about straight.
const CORNER_RAD: f64 = 0.5;
/// A steeper bead stands on its own paste, and needs no floor.
const STEEP_SINE: f64 = 0.77;

pub struct Reach {
    /// For each node: the highest top of the plastic at which the tip still gets there.
    pub rims_mm: Vec<f64>,
    /// For each node: the component to whose contact it leads.
    pub leads: Vec<Option<usize>>,
    /// For each component: the last layer before it goes in.
    pub last_open: Vec<Option<usize>>,
    /// The corners of the pockets' floors, each with its component.
    pub corners: Vec<(DVec3, usize)>,
}

/// A pocket that the component enters from above.
struct Pocket {
    component: usize,
    outline: Ring,
    bounds: Rect,
    floor_mm: f64,
    /// None where it stays open.
    roof_mm: Option<f64>,
    /// None where the component goes in after the print.
    pause_mm: Option<f64>,
}

struct Survey<'a> {
    wiring: &'a Wiring,
    channel: &'a ChannelRules,
    host: &'a HostLayers<'a>,
    pockets: Vec<Pocket>,
    /// None where the body has nothing, and under the circuit.
    outlines: Vec<Option<EdgeGrid>>,
    widest_mm: f64,
}

impl Reach {
    pub fn new(circuit: &Circuit, rules: &Rules, channel: &ChannelRules, wiring: &Wiring, host: &HostLayers) -> Self {
        let lowest = host.within(wiring.nodes.iter().map(|node| node.tip.z).fold(f64::INFINITY, f64::min));
        let grid = |layer: usize| {
            let outline = (layer >= lowest).then(|| (host.outline)(layer)).filter(|outline| !outline.is_empty());
            outline.map(|outline| EdgeGrid::new(&outline))
        };
        let survey = Survey {
            wiring,
            channel,
            host,
            pockets: circuit.placed().filter_map(|placed| Pocket::of(placed, rules)).collect(),
            outlines: (0..=host.last()).into_par_iter().map(grid).collect(),
            widest_mm: wiring.nodes.iter().map(|node| node.width_mm).fold(0.0, f64::max),
        };
        let lead_of = |node: &Node| {
            let own = wiring.contacts.iter().filter(|contact| contact.net == node.net);
            let distances = own.map(|contact| (contact.centre.distance(node.tip), contact));
            distances.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(mm, _)| *mm < LEAD_MM).map(|(_, contact)| contact)
        };
        let leads = follow_ramps(wiring, wiring.nodes.par_iter().map(lead_of).collect());
        let rims_mm = wiring.nodes.par_iter().zip(&leads).map(|(node, &lead)| survey.rim_mm(node, lead)).collect();

        let top = survey.outlines.iter().rposition(Option::is_some);
        let mut last_open = vec![None; circuit.components.len()];
        for pocket in &survey.pockets {
            last_open[pocket.component] = pocket.pause_mm.map(|pause_mm| host.nearest(pause_mm)).or(top);
        }
        Self { rims_mm, leads, last_open, corners: survey.pockets.iter().flat_map(Pocket::corners).collect() }
    }
}

/// A ramp from a contact is its lead as far as the first level, however long it is. Returns each node's component.
fn follow_ramps(wiring: &Wiring, mut leads: Vec<Option<&Contact>>) -> Vec<Option<usize>> {
    let mut waiting: Vec<usize> = (0..leads.len()).collect();
    while let Some(node) = waiting.pop() {
        let Some(contact) = leads[node] else { continue };
        let lower = contact.centre.z - LEAD_DROP_MM..wiring.nodes[node].tip.z - SAME_HEIGHT_MM;
        for next in wiring.nodes[node].edges.iter().map(|&edge| wiring.edges[edge].other(node)) {
            if leads[next].is_none() && lower.contains(&wiring.nodes[next].tip.z) {
                leads[next] = Some(contact);
                waiting.push(next);
            }
        }
    }
    leads.into_iter().map(|contact| Some(contact?.component)).collect()
}

impl Pocket {
    fn of((index, component, pose): (usize, &Component, Pose), rules: &Rules) -> Option<Self> {
        let points = if component.exposed { component.floor(pose, rules) } else { component.pocket(pose, rules) };
        let outline = Region::hull_of(points.iter().map(|point| point.truncate()));
        (!component.exposed || pose.up().z > STEEP_SINE).then(|| Self {
            component: index,
            bounds: outline.iter().copied().collect(),
            outline,
            floor_mm: points.iter().map(|point| point.z).fold(f64::INFINITY, f64::min),
            pause_mm: component.pause_mm(pose, rules),
            roof_mm: (!component.exposed).then(|| component.roof_mm(pose, rules)),
        })
    }

    fn corners(&self) -> impl Iterator<Item = (DVec3, usize)> {
        let at = |index: usize| self.outline[index % self.outline.len()];
        let is_sharp = move |&index: &usize| {
            (at(index + 1) - at(index)).angle_to(at(index + 2) - at(index + 1)).abs() > CORNER_RAD
        };
        (0..self.outline.len()).filter(is_sharp).map(move |index| (at(index + 1).extend(self.floor_mm), self.component))
    }

    /// Negative inside.
    fn distance_mm(&self, at: DVec2) -> f64 {
        let edges = path::ring_edges(&self.outline).map(|(from, to)| path::distance_to_segment(from, to, at));
        edges.fold(f64::INFINITY, f64::min) * if path::ring_contains(&self.outline, at) { -1.0 } else { 1.0 }
    }
}

impl Survey<'_> {
    fn rim_mm(&self, node: &Node, lead: Option<usize>) -> f64 {
        let dive_mm = if lead.is_some() { self.channel.deepest_mm } else { self.channel.ramp_rise_mm };
        let rim_mm = (node.tip.z + dive_mm).min(self.under_beads(node, dive_mm)).min(self.under_pockets(node, lead));
        let own_pocket = self.pockets.iter().find(|pocket| Some(pocket.component) == lead && pocket.roof_mm.is_none());
        let inset_mm = own_pocket.map(|pocket| -pocket.distance_mm(node.tip.truncate())).filter(|&mm| mm > 0.0);
        let in_pocket = inset_mm.map(|mm| self.in_the_open(node.tip, mm + OPEN_FLARE_MM, rim_mm));
        let in_body = self.under_skin(node, rim_mm);
        let in_body = in_body.unwrap_or_else(|| self.in_the_open(node.tip, node.width_mm / 2.0 + NOTCH_MM, rim_mm));
        in_pocket.map_or(in_body, |mm| mm.max(in_body))
    }

    /// How far the tip strays from a node in the lanes of a wide trace. A steep one has none.
    fn aside_mm(&self, node: &Node) -> f64 {
        let of_edge = |&edge: &usize| {
            let [from, to] = self.wiring.tips(edge);
            let has_lanes = (to.z - from.z).abs() <= STEEPEST_LANES * from.truncate().distance(to.truncate());
            if has_lanes { self.channel.aside_mm(self.wiring.edges[edge].width_mm) } else { 0.0 }
        };
        node.edges.iter().map(of_edge).fold(0.0, f64::max)
    }

    /// The trench must leave the floors of the beads above, and the walls of other nets'.
    fn under_beads(&self, node: &Node, dive_mm: f64) -> f64 {
        let (channel, wiring, tip) = (self.channel, self.wiring, node.tip);
        let aside_mm = self.aside_mm(node);
        let radius_mm = aside_mm + channel.flare_mm(dive_mm) + TRENCH_WALL_MM + self.widest_mm / 2.0;
        let above = Bounds {
            min: tip - DVec3::new(radius_mm, radius_mm, 0.0),
            max: tip + DVec3::new(radius_mm, radius_mm, dive_mm + channel.floor_mm + channel.depth_mm),
        };
        let contact_of = |node: &Node| node.edges.iter().find_map(|&edge| wiring.edges[edge].contact);
        let is_steep = |&edge: &usize| {
            let [from, to] = wiring.tips(edge);
            (to - from).normalize_or_zero().z.abs() > STEEP_SINE
        };
        let limit_mm = |other: &Node| {
            let (apart_mm, underside_mm) =
                (other.tip.truncate().distance(tip.truncate()), other.tip.z - channel.depth_mm);
            let (room_mm, kept_from_mm) = if other.net != node.net {
                (apart_mm - aside_mm - other.width_mm / 2.0 - TRENCH_WALL_MM, underside_mm - channel.floor_mm)
            } else {
                let is_same_contact = contact_of(node).is_some() && contact_of(node) == contact_of(other);
                let needs_floor = underside_mm > tip.z + SAME_HEIGHT_MM && !other.edges.iter().all(is_steep);
                // Right beside the tip, the floor of a ramp is its own lower end.
                let is_apart = underside_mm - tip.z > other.width_mm;
                let room_mm = if is_apart { apart_mm - other.width_mm / 2.0 } else { apart_mm };
                (needs_floor && !is_same_contact).then_some((room_mm, underside_mm))?
            };
            let cuts_from_mm = tip.z + channel.rise_to_flare_mm(room_mm);
            (cuts_from_mm < other.tip.z - SAME_HEIGHT_MM).then_some(cuts_from_mm.max(kept_from_mm))
        };
        wiring.near(above).into_iter().filter_map(|other| limit_mm(&wiring.nodes[other])).fold(f64::INFINITY, f64::min)
    }

    /// The trench may flare a pocket while that is open and empty, but leaves the seats of other components.
    fn under_pockets(&self, node: &Node, lead: Option<usize>) -> f64 {
        let (channel, tip) = (self.channel, node.tip);
        let around = Rect::around(tip.truncate(), channel.flare_mm(channel.deepest_mm) + TRENCH_WALL_MM);
        let mut rim_mm = f64::INFINITY;
        for pocket in self.pockets.iter().filter(|pocket| pocket.bounds.meets(around)) {
            let cuts_from_mm = tip.z + channel.rise_to_flare_mm(pocket.distance_mm(tip.truncate()));
            // Over a closed pocket, the trench's own wall would have nothing to stand on.
            let walled_from_mm = tip.z + channel.rise_to_flare_mm(pocket.distance_mm(tip.truncate()) - TRENCH_WALL_MM);
            if let Some(roof_mm) = pocket.roof_mm.filter(|&mm| tip.z < mm && walled_from_mm < mm + channel.floor_mm) {
                rim_mm = rim_mm.min(walled_from_mm.max(roof_mm));
            }
            if let Some(pause_mm) = pocket.pause_mm.filter(|&mm| tip.z < mm && cuts_from_mm < mm) {
                rim_mm = rim_mm.min(pause_mm);
            }
            if lead != Some(pocket.component) && cuts_from_mm < pocket.floor_mm + SEAT_MM {
                rim_mm = rim_mm.min(cuts_from_mm.max(pocket.floor_mm - channel.floor_mm));
            }
        }
        rim_mm
    }

    /// The highest rim at which the trench stays closed toward the outside. None if even the channel does not.
    fn under_skin(&self, node: &Node, most_mm: f64) -> Option<f64> {
        let (host, at) = (self.host, node.tip.truncate());
        let is_closed = |&rim: &usize| {
            let flare_mm = self.channel.flare_mm(host.tops_mm[rim] - node.tip.z) + self.aside_mm(node);
            let radius_mm = flare_mm.max(node.width_mm / 2.0);
            let holds = |layer: usize, within_mm: f64| {
                let grid = self.outlines.get(layer).and_then(Option::as_ref);
                grid.is_some_and(|grid| grid.contains(at) && grid.nearest(at, within_mm).is_none())
            };
            let cover = host.tops_mm.partition_point(|&top_mm| top_mm < host.tops_mm[rim] + SKIN_MM);
            holds(rim, radius_mm + SKIN_MM) && holds(cover, radius_mm)
        };
        let first = host.reaching(node.tip.z);
        (first..=host.within(most_mm).max(first)).take_while(is_closed).last().map(|rim| host.tops_mm[rim])
    }

    /// The highest rim at which the cone cuts the body no further than `allowed_mm` from its axis.
    fn in_the_open(&self, tip: DVec3, allowed_mm: f64, most_mm: f64) -> f64 {
        let (host, at) = (self.host, tip.truncate());
        let is_spared = |&rim: &usize| {
            let excess_mm = self.channel.flare_mm(host.tops_mm[rim] - tip.z) - allowed_mm;
            let is_clear = |grid: &EdgeGrid| !grid.contains(at) && grid.nearest(at, excess_mm).is_none();
            excess_mm <= 0.0 || self.outlines[rim].as_ref().is_none_or(is_clear)
        };
        (host.reaching(tip.z)..=host.within(most_mm))
            .take_while(is_spared)
            .last()
            .map_or(tip.z, |rim| host.tops_mm[rim])
    }
}
