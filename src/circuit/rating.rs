//! What a net must carry, and the width that this takes.

use serde::{Deserialize, Serialize};

use super::{Circuit, CircuitError, Rules, resistance};

/// How much warmer a buried trace gets for each watt along a metre of it. This is ln(5 / 0.25) / (2π k): a rod of
/// 0.25 mm radius under 5 mm of plastic whose k is 0.13 W/(m·K), as PLA's is.
const WARMING_K_M_PER_W: f64 = 3.7;
const MM2_PER_M2: f64 = 1e6;
/// Widths come in these steps, since the router keeps a map for each width.
const WIDTH_STEP_MM: f64 = 0.1;
pub const WIDEST_TRACE_MM: f64 = 3.0;
/// The drawing aims at this share of a net's limit, which leaves room for what the beads add.
const AIM: f64 = 0.9;
const MOST_WIDENINGS: usize = 4;
/// Keeps rounding from adding a step.
const COUNT_SLACK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rating {
    pub current_a: Option<f64>,
    /// Between any two pads.
    pub most_ohm: Option<f64>,
    /// The width that the router found it needs for that resistance.
    widened_mm: Option<f64>,
}

impl Rating {
    pub const CURRENTS_A: std::ops::RangeInclusive<f64> = 0.001..=100.0;
    pub const RESISTANCES_OHM: std::ops::RangeInclusive<f64> = 0.001..=1e6;

    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn is_well_formed(&self) -> bool {
        self.current_a.is_none_or(|a| Self::CURRENTS_A.contains(&a))
            && self.most_ohm.is_none_or(|ohm| Self::RESISTANCES_OHM.contains(&ohm))
            && self.widened_mm.is_none_or(|mm| (0.0..=WIDEST_TRACE_MM).contains(&mm))
    }

    /// The width at which the current warms the trace by no more than is allowed.
    pub fn carrying_mm(&self, rules: &Rules) -> Option<f64> {
        let watts_m = self.current_a?.powi(2) * rules.resistivity_ohm_m;
        let section_mm2 = MM2_PER_M2 * watts_m * WARMING_K_M_PER_W / rules.warming_c;
        section_mm2.is_finite().then(|| stepped(rules.width_for_mm(section_mm2)))
    }

    /// The least width that it asks of the net.
    pub(super) fn width_mm(&self, rules: &Rules) -> f64 {
        let widened_mm = self.most_ohm.and(self.widened_mm).unwrap_or_default();
        self.carrying_mm(rules).unwrap_or_default().max(widened_mm).min(WIDEST_TRACE_MM)
    }
}

fn stepped(width_mm: f64) -> f64 {
    (width_mm / WIDTH_STEP_MM - COUNT_SLACK).ceil() * WIDTH_STEP_MM
}

/// Routes, and again with wider traces while one of `nets` is over its limit. A width that leaves a net open is given up.
pub(super) fn widen_to_limits(
    circuit: &Circuit,
    nets: &[usize],
    rules: &Rules,
    route: impl Fn(&Circuit) -> Result<Circuit, CircuitError>,
) -> Result<Circuit, CircuitError> {
    let mut circuit = circuit.clone();
    nets.iter().for_each(|&net| circuit.nets[net].rating.widened_mm = None);
    let open_count = |circuit: &Circuit| super::check(circuit, None, rules).air_wires.len();
    let mut best = route(&circuit)?;
    for _ in 0..MOST_WIDENINGS {
        let needed = |&net: &usize| {
            let excess = resistance_excess(&best, rules, net).filter(|&excess| excess > 1.0)?;
            let width_mm = best.nets[net].width(rules);
            let wider_mm = stepped(rules.width_for_mm(excess * rules.section_mm2(width_mm, 1.0))).min(WIDEST_TRACE_MM);
            (wider_mm > width_mm).then_some((net, wider_mm))
        };
        let widths: Vec<(usize, f64)> = nets.iter().filter_map(needed).collect();
        if widths.is_empty() {
            break;
        }
        widths.into_iter().for_each(|(net, mm)| circuit.nets[net].rating.widened_mm = Some(mm));
        let wider = route(&circuit)?;
        if open_count(&wider) > open_count(&best) {
            break;
        }
        best = wider;
    }
    Ok(best)
}

/// A net's resistance over what it aims at.
fn resistance_excess(circuit: &Circuit, rules: &Rules, net: usize) -> Option<f64> {
    let most_ohm = circuit.nets[net].rating.most_ohm?;
    Some(resistance::drawn(circuit, rules, net)?.ohm / (AIM * most_ohm))
}
