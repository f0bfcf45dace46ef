//! Compares what a job needs with what a firmware has reported. What it has not reported is no mismatch.

use glam::DVec3;

use super::FirmwareReport;
use crate::finding::{Diagnostic, Severity};
use crate::gcode::Dialect;
use crate::host::{FirstLine, JobNeeds, Sensor};

/// Firmware reports its travel with one decimal or two.
const SAME_PLACE_MM: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Mismatch {
    #[error("The job selects T{tool}, and the printer has {}", name_tools(.present))]
    Tool { tool: usize, present: Vec<usize>, line: FirstLine },
    #[error("The job moves axis {letter}, which the printer does not have")]
    Axis { letter: char, line: FirstLine },
    #[error("The job has arcs, and the firmware lacks G2 and G3; slice it with `arcs` off")]
    Arcs { line: FirstLine },
    #[error("The job pauses with {command}, which is no pause command of this {firmware}; change `pause_script`")]
    Pause { command: String, firmware: &'static str, line: FirstLine },
    #[error("The job heats {} to {target_c} °C, and the firmware allows {max_c} °C", name_heater(*.sensor))]
    TooHot { sensor: Sensor, target_c: f64, max_c: f64, line: FirstLine },
    #[error("The job heats {}, which the printer does not have", name_heater(*.sensor))]
    Heater { sensor: Sensor, line: FirstLine },
    #[error("The job reaches {axis} = {at_mm:.1} mm, and the printer's travel ends at {limit_mm:.1} mm")]
    Travel { axis: char, at_mm: f64, limit_mm: f64 },
    #[error(
        "The job sets the steps of T{owner} with M92, and the firmware keeps one value for all extruders, so T{tool} \
         would feed with them too"
    )]
    SharedSteps { tool: usize, owner: usize, line: usize },
}

fn name_tools(tools: &[usize]) -> String {
    match tools.iter().map(|tool| format!("T{tool}")).collect::<Vec<_>>().split_last() {
        None => "no tool".into(),
        Some((last, [])) => format!("only {last}"),
        Some((last, others)) => format!("only {} and {last}", others.join(", ")),
    }
}

fn name_heater(sensor: Sensor) -> String {
    match sensor {
        Sensor::Hotend(number) => format!("heater {number}"),
        other => format!("the {}", other.to_string().to_lowercase()),
    }
}

impl Diagnostic for Mismatch {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "mismatch")
    }

    fn line(&self) -> Option<usize> {
        match self {
            Self::Tool { line, .. }
            | Self::Axis { line, .. }
            | Self::Arcs { line }
            | Self::Pause { line, .. }
            | Self::TooHot { line, .. }
            | Self::Heater { line, .. } => *line,
            Self::SharedSteps { line, .. } => Some(*line),
            Self::Travel { .. } => None,
        }
    }
}

pub(super) fn compare(needs: &JobNeeds, report: &FirmwareReport, dialect: &Dialect) -> Vec<Mismatch> {
    let mut found = Vec::new();
    if let Some(tools) = report.tools.as_ref().filter(|_| !needs.stores_mixes) {
        for (&tool, &line) in needs.tools.iter().filter(|(tool, _)| !tools.contains(tool)) {
            found.push(Mismatch::Tool { tool, present: tools.iter().copied().collect(), line });
        }
    }
    if let Some(axes) = &report.axes {
        let missing = needs.axes.iter().filter(|(letter, _)| !axes.contains(letter));
        found.extend(missing.map(|(&letter, &line)| Mismatch::Axis { letter, line }));
    }
    found.extend(needs.arcs.filter(|_| report.has_arcs == Some(false)).map(|line| Mismatch::Arcs { line }));
    for (command, &line) in needs.pauses.iter().filter(|(command, _)| report.missing_pauses.contains(*command)) {
        found.push(Mismatch::Pause { command: command.clone(), firmware: dialect.name, line });
    }
    for (&sensor, need) in &needs.heat {
        let (target_c, line) = (need.target_c, need.line);
        if let Some(&max_c) = report.max_heat_c.get(&sensor).filter(|max_c| target_c > **max_c) {
            found.push(Mismatch::TooHot { sensor, target_c, max_c, line });
        } else if need.is_named && report.missing_heaters.contains(&sensor) {
            found.push(Mismatch::Heater { sensor, line });
        }
    }
    found.extend(beyond_travel(needs, report));
    if let Some((tool, steps)) = needs.own_steps.filter(|_| report.shares_e_steps == Some(true)) {
        found.push(Mismatch::SharedSteps { tool, owner: steps.owner, line: steps.line });
    }
    found
}

fn beyond_travel(needs: &JobNeeds, report: &FirmwareReport) -> Vec<Mismatch> {
    let Some((extent, travel)) = needs.extent().zip(report.travel_mm.filter(|_| !report.ignores_travel)) else {
        return Vec::new();
    };
    // The travel is that of whichever tool is active, so another's may reach further by its offset.
    let slack_mm = report.offsets_mm.values().fold(DVec3::ZERO, |most, offset| most.max(offset.abs())) + SAME_PLACE_MM;
    let mut found = Vec::new();
    for (index, axis) in "XYZ".chars().enumerate() {
        if extent.min[index] < travel.min[index] - slack_mm[index] {
            found.push(Mismatch::Travel { axis, at_mm: extent.min[index], limit_mm: travel.min[index] });
        }
        if extent.max[index] > travel.max[index] + slack_mm[index] {
            found.push(Mismatch::Travel { axis, at_mm: extent.max[index], limit_mm: travel.max[index] });
        }
    }
    found
}
