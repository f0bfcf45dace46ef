//! What each tool pushes out: no faster than its material flows, and no more than it holds.

use super::tally::{Tallied, Tally};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{MoveKind, Program};
use crate::settings::Machine;

/// A nozzle takes a burst of this many seconds of its flow. Rounding and restarts stay within it.
const BURST_S: f64 = 0.25;
const FLOW_SLACK: f64 = 1.05;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FlowFault {
    #[error("{tool} runs empty: it holds {held_mm3} mm³, and the job needs {needed_mm3:.0} mm³")]
    RunsEmpty { tool: String, held_mm3: f64, needed_mm3: f64 },
    #[error("{tool} pushes {flow_mm3_per_s:.1} mm³/s, and {material} allows {most_mm3_per_s} mm³/s")]
    TooFast { tool: String, flow_mm3_per_s: f64, material: String, most_mm3_per_s: f64 },
}

impl Diagnostic for FlowFault {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::RunsEmpty { .. } => (Severity::Error, "empty"),
            Self::TooFast { .. } => (Severity::Warning, "flow"),
        }
    }
}

pub fn check(program: &Program, machine: &Machine) -> Vec<Tallied<FlowFault>> {
    let _span = tracing::debug_span!("flow").entered();
    let mut tally = Tally::new();
    let mut used_mm3 = vec![0.0; machine.tools.len()];
    let mut backlog_mm3: f64 = 0.0;
    for step in program.moves.iter().filter(|step| !step.is_copy) {
        let number = usize::from(step.tool);
        let Some(tool) = machine.tools.get(number) else { continue };
        let (volume_mm3, name) = (f64::from(step.volume_mm3), || machine.name_tool(step.tool.into()));

        let before_mm3 = used_mm3[number];
        used_mm3[number] += volume_mm3;
        if let Some(held_mm3) = tool.head.capacity_mm3.filter(|held| (before_mm3..used_mm3[number]).contains(held)) {
            let needed_mm3 = program.volume_mm3_by_tool[&step.tool];
            tally.add(step.into(), FlowFault::RunsEmpty { tool: name(), held_mm3, needed_mm3 });
        }

        let length_mm = match step.kind {
            MoveKind::Prime => volume_mm3 / program.header.feed_area_mm2(number),
            _ => step.start.distance(step.end).into(),
        };
        let (time_s, most) = (length_mm / f64::from(step.speed_mm_per_s), tool.material.max_flow_mm3_per_s);
        let excess_mm3 = volume_mm3 - FLOW_SLACK * most * time_s;
        backlog_mm3 = if tool.head.process.has_feed_axis() { (backlog_mm3 + excess_mm3).max(0.0) } else { 0.0 };
        if backlog_mm3 > BURST_S * most && excess_mm3 > 0.0 {
            let (flow_mm3_per_s, material) = (volume_mm3 / time_s, tool.material.name.clone());
            tally.add(step.into(), FlowFault::TooFast { tool: name(), flow_mm3_per_s, material, most_mm3_per_s: most });
            backlog_mm3 = BURST_S * most;
        }
    }
    tally.into_vec()
}
