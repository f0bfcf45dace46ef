//! Moves a file to another machine. This decides tools, place and heat; `rewrite` then makes the steps.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec2;

use super::findings::{EditFinding, Refusal};
use super::rewrite::{Rewrite, Rewriter};
use super::{EditError, Edited, Source};
use crate::finding::Finding;
use crate::gcode::dialect::Translated;
use crate::gcode::{Dialect, write_steps};
use crate::geometry::Rect;
use crate::geometry::tolerance::GCODE_STEP_MM;
use crate::plan::ToolInterval;
use crate::progress::Progress;
use crate::settings::Machine;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Retarget {
    /// The machine's tool for each of the file's. The others keep their numbers.
    pub tools: BTreeMap<u8, u32>,
    /// Without one, the job stays where it is if it is within reach, and is centred otherwise.
    pub shift_mm: Option<DVec2>,
    /// The filament that the file was sliced for, in place of what it states.
    pub diameter_mm: Option<f64>,
    /// Heats as the machine's materials say, and not as the file does.
    pub preset_heat: bool,
}

impl Retarget {
    pub fn tool(&self, of_file: u8) -> u32 {
        self.tools.get(&of_file).copied().unwrap_or(of_file.into())
    }
}

pub fn retarget(source: &Source, machine: &Machine, how: &Retarget, progress: &Progress) -> Result<Edited, EditError> {
    if let Dialect { translation: Some(translation), name, .. } = Dialect::of_machine(machine) {
        if *how != Retarget::default() {
            return Err(Refusal::TakesFileAsItIs { dialect: name }.into());
        }
        let Translated { text, findings } = (translation.translate)(&source.program, machine)?;
        return Ok(Edited { text, findings });
    }
    check_tools(source, machine, how)?;
    let mut findings = Vec::new();
    let header = &source.program.header;
    if header.diameters_mm.is_empty() && how.diameter_mm.is_none() && !header.volumetric {
        findings.push(EditFinding::NoDiameter { file: source.name.clone() }.into());
    }
    let footprint = source.footprint();
    let shift_mm = how.shift_mm.unwrap_or_else(|| shift_into_reach(source, machine, how, footprint, &mut findings));
    let (machine, bed_temp_c) = with_file_heat(source, machine, how);
    source.tools().into_iter().try_for_each(|tool| machine.check_tool(how.tool(tool)))?;

    let mut intervals: Vec<ToolInterval> = Vec::new();
    for bead in source.laid() {
        let tool = how.tool(bead.tool);
        if intervals.last().is_none_or(|interval| interval.tool != tool) {
            intervals.push(ToolInterval { tool, start_s: bead.time_s.into(), on_first_layer: bead.layer == 0 });
        }
    }
    let footprint = footprint.shifted(shift_mm);
    let rewrite = Rewrite { source, machine: &machine, how, intervals: &intervals, shift_mm, footprint, bed_temp_c };
    let (steps, left_out) = Rewriter::run(rewrite, progress)?;
    if !left_out.is_empty() {
        findings.push(EditFinding::LeftOut { commands: left_out.into_iter().collect() }.into());
    }
    Ok(Edited { text: write_steps(&machine, &steps)?, findings })
}

fn check_tools(source: &Source, machine: &Machine, how: &Retarget) -> Result<(), EditError> {
    let (name, used) = (&source.name, source.tools());
    if source.has_switched_tools() {
        return Err(Refusal::SwitchedTools { file: name.clone() }.into());
    }
    if let Some(tool) = how.tools.keys().find(|tool| !used.contains(tool)) {
        return Err(Refusal::UnusedTool { file: name.clone(), of_file: *tool }.into());
    }
    for of_file in used {
        let tool = how.tool(of_file);
        match machine.tool(tool).map(|tool| tool.head.process) {
            Err(cause) => return Err(Refusal::AbsentTool { cause, file: name.clone(), of_file }.into()),
            Ok(process) if !process.lays_lines() => {
                return Err(Refusal::NoLines { tool: machine.name_tool(tool), of_file }.into());
            }
            Ok(_) => {}
        }
        let tip_mm = machine.tools[tool as usize].head.tip_diameter_mm;
        let mut heights_mm: Vec<f32> =
            source.laid().filter(|bead| bead.tool == of_file).map(|bead| bead.height_mm).collect();
        let middle = heights_mm.len() / 2;
        let height_mm = f64::from(*heights_mm.select_nth_unstable_by(middle, f32::total_cmp).1);
        if height_mm > 2.0 * tip_mm {
            let tool = machine.name_tool(tool);
            return Err(Refusal::TooThick { tool, of_file, height_mm, tip_mm }.into());
        }
    }
    Ok(())
}

fn shift_into_reach(
    source: &Source,
    machine: &Machine,
    how: &Retarget,
    footprint: Rect,
    findings: &mut Vec<Finding>,
) -> DVec2 {
    let reach = machine.shared_reach(source.tools().into_iter().map(|tool| how.tool(tool)));
    if Rect::from(reach).grown(GCODE_STEP_MM).encloses(footprint) {
        return DVec2::ZERO;
    }
    let shift_mm = (reach.center().truncate() - footprint.center()).round();
    findings.push(EditFinding::Shifted { file: source.name.clone(), shift_mm }.into());
    shift_mm
}

/// The machine with the file's temperatures in its materials, where checks and scripts look for them, and the bed's.
fn with_file_heat(source: &Source, machine: &Machine, how: &Retarget) -> (Machine, f64) {
    let (mut machine, mut heated, mut bed_c) = (machine.clone(), BTreeSet::new(), None);
    let in_body = source.entries().filter(|entry| source.body.contains(&entry.number) && entry.lays());
    for entry in in_body.take_while(|_| !how.preset_heat) {
        let state = &entry.setting.state;
        bed_c.get_or_insert(state.bed_c);
        let tool = how.tool(state.tool as u8);
        let material = &mut machine.tools[tool as usize].material;
        match source.temp_c(state) {
            Some(temp_c) if heated.insert(tool) => {
                (material.first_layer_temp_c, material.nozzle_temp_c) = (Some(temp_c), temp_c);
            }
            Some(temp_c) => material.nozzle_temp_c = material.nozzle_temp_c.max(temp_c),
            None => {}
        }
    }
    let tools: Vec<u32> = source.tools().into_iter().map(|tool| how.tool(tool)).collect();
    // A bed as hot as the file's plastic wanted would cook a gel.
    let has_plastic = tools.iter().any(|&tool| machine.tools[tool as usize].head.process.melts());
    let bed_c = bed_c.filter(|&bed_c| bed_c > 0.0 && has_plastic).unwrap_or_else(|| machine.bed_temp_c(tools));
    let bed_c = bed_c.min(machine.printer.max_bed_temp_c);
    (machine, bed_c)
}
