//! What a layout costs the syringe, and the places that are to blame for visits that lay little.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use super::contact::SHORTEST_STROKE_MM;
use super::wiring::Wiring;
use super::{HostLayers, reach, trails, visits};
use crate::circuit::{BodyGrid, Circuit, Rules};

/// A visit is two tool changes, with their primes.
const STARTS_A_VISIT: usize = 8;
/// A component with dry contacts must be glued by hand.
const STARTS_A_DRY_COMPONENT: usize = 30;
/// A visit that only so much trace depends on could be saved by routing that otherwise.
const MINOR_VISIT_MM: f64 = 30.0;

#[derive(Default)]
pub struct Effort {
    /// In starts of the syringe. Visits, dabs and dry contacts count as several each.
    pub starts: usize,
    pub visits: usize,
    /// Places on the traces that can be laid in no visit but a minor one.
    pub awkward: Vec<DVec3>,
}

pub fn effort(circuit: &Circuit, volume: &BodyGrid, rules: &Rules) -> Effort {
    let Some(channel) = &rules.channel else { return Effort::default() };
    let _span = tracing::debug_span!("effort").entered();
    let count = (volume.bounds().max.z / rules.layer_mm) as u32;
    let tops_mm: Vec<f64> = (1..=count.max(1)).map(|number| f64::from(number) * rules.layer_mm).collect();
    let outline = |layer: usize| volume.outline(tops_mm[layer] - rules.layer_mm / 2.0).clone();
    let host = HostLayers { tops_mm: &tops_mm, outline: &outline };
    let wiring = Wiring::new(circuit, rules, channel, &host);
    let reach = reach::Reach::new(circuit, rules, channel, &wiring, &host);
    let schedule = visits::schedule(&wiring, &reach, channel, &host);
    let lengths_mm = trails::lengths_mm(&wiring, &schedule.layers);
    let visits: BTreeSet<usize> = schedule.layers.iter().copied().collect();
    let dabs = lengths_mm.iter().filter(|&&mm| mm < SHORTEST_STROKE_MM).count();

    let mut bound: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (edge, window) in schedule.windows.iter().enumerate() {
        if visits.range(window.clone()).count() == 1 {
            bound.entry(schedule.layers[edge]).or_default().push(edge);
        }
    }
    let is_minor = |(visit, edges): &(usize, Vec<usize>)| {
        !reach.last_open.contains(&Some(*visit))
            && edges.iter().map(|&edge| wiring.length_mm(edge)).sum::<f64>() < MINOR_VISIT_MM
    };
    let awkward = bound.into_iter().filter(is_minor).flat_map(|(_, edges)| edges);
    let dry = STARTS_A_DRY_COMPONENT * schedule.dry_components.len();
    Effort {
        starts: lengths_mm.len() + STARTS_A_VISIT * visits.len() + dabs + dry,
        visits: visits.len(),
        awkward: awkward.map(|edge| wiring.tips(edge)[0] - DVec3::Z * channel.depth_mm / 2.0).collect(),
    }
}
