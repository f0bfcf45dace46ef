//! What each tool pushes out: no faster than its material flows, and no more than it holds.

use super::tally::Tally;
use crate::finding::Finding;
use crate::gcode::{MoveKind, Program};
use crate::settings::Machine;

/// A nozzle takes a burst of this many seconds of its flow. Rounding and restarts stay within it.
const BURST_S: f64 = 0.25;
const FLOW_SLACK: f64 = 1.05;

pub fn check(program: &Program, machine: &Machine) -> Vec<Finding> {
    let mut tally = Tally::default();
    let mut used_mm3 = vec![0.0; machine.tools.len()];
    let mut backlog_mm3: f64 = 0.0;
    for step in program.moves.iter().filter(|step| !step.is_copy) {
        let number = usize::from(step.tool);
        let Some(tool) = machine.tools.get(number) else { continue };
        let (volume_mm3, name) = (f64::from(step.volume_mm3), || machine.name_tool(step.tool.into()));

        let before_mm3 = used_mm3[number];
        used_mm3[number] += volume_mm3;
        if let Some(held_mm3) = tool.head.capacity_mm3.filter(|held| (before_mm3..used_mm3[number]).contains(held)) {
            tally.error("empty", step.into(), || {
                let needed_mm3 = program.volume_mm3_by_tool[&step.tool];
                format!("{} runs empty: it holds {held_mm3} mm³, and the job needs {needed_mm3:.0} mm³", name())
            });
        }

        let length_mm = match step.kind {
            MoveKind::Prime => volume_mm3 / program.header.feed_area_mm2(number),
            _ => step.start.distance(step.end).into(),
        };
        let (time_s, most) = (length_mm / f64::from(step.speed_mm_per_s), tool.material.max_flow_mm3_per_s);
        let excess_mm3 = volume_mm3 - FLOW_SLACK * most * time_s;
        backlog_mm3 = if tool.head.process.has_feed_axis() { (backlog_mm3 + excess_mm3).max(0.0) } else { 0.0 };
        if backlog_mm3 > BURST_S * most && excess_mm3 > 0.0 {
            tally.warning("flow", step.into(), || {
                format!(
                    "{} pushes {:.1} mm³/s, and {} allows {most} mm³/s",
                    name(),
                    volume_mm3 / time_s,
                    tool.material.name
                )
            });
            backlog_mm3 = BURST_S * most;
        }
    }
    tally.findings()
}
