//! Refuses set-ups whose values are each in range, but cannot work together.

use super::template::{self, Moment, TemplateError};
use super::{
    Declared, Head, Kind, Machine, MixDialect, PrintSettings, PrinterSettings, Process, Script, SettingsError, Tool,
    key,
};
use crate::geometry::{Bounds, Rect};
use glam::DVec3;

/// What is wrong with a setting. Each reads on from the setting's key.
#[derive(Debug, thiserror::Error)]
enum Conflict {
    #[error("must be above `travel_min_mm` on every axis")]
    NoTravel,
    #[error("leaves the tip nowhere to go")]
    NoReach,
    #[error("takes the tip to {at}, out of its reach of {} to {}", .reach.min, .reach.max)]
    OutOfReach { at: DVec3, reach: Bounds },
    #[error("is {temp_c} °C, and the bed allows {max_c} °C")]
    BedTooHot { temp_c: f64, max_c: f64 },
    #[error("is {temp_c} °C, and heater {heater} allows {max_c} °C")]
    TooHot { temp_c: f64, heater: u32, max_c: f64 },
    #[error("is 0 °C: {material} is no material for a hot end")]
    NeverMelts { material: String },
    #[error("names heater {heater}, and the machine has {count}")]
    AbsentHeater { heater: u32, count: usize },
    #[error("is {0}, and a resin printer has no other tool")]
    NotAlone(Process),
    #[error("is empty, and a {0} tool needs it")]
    MissingScript(Process),
    #[error(transparent)]
    Script(TemplateError),
    #[error("names a light, which lays nothing; list the tools that it cures under `cures_tools`")]
    LaysNothing,
    #[error("is {height_mm} mm, too thick for the {tip_mm} mm tip")]
    TooThick { height_mm: f64, tip_mm: f64 },
    #[error("is {width_mm} mm, narrower than the {height_mm} mm layer is high")]
    TooNarrow { width_mm: f64, height_mm: f64 },
    #[error("needs {speed_mm_per_s:.0} mm/s for this bead, and the machine's top speed is {max_mm_per_s} mm/s")]
    TooFast { speed_mm_per_s: f64, max_mm_per_s: f64 },
    #[error("may hold only letters, digits and underscores")]
    FanName,
    #[error("is on, and `dump_at_mm` does not say where")]
    BucketNowhere,
    #[error("is over 2, which G1 R cannot express")]
    TooManyInputs,
    #[error("mixes {wanted} inputs, and there are {present}; use a mixing tool, or `gradient_infill_percent`")]
    TooFewInputs { wanted: u32, present: u32 },
}

/// A failed check has the key of the setting to change.
type Checked = Result<(), (&'static str, Conflict)>;

fn blame(checked: Checked, owner: impl FnOnce() -> String) -> Result<(), SettingsError> {
    checked.map_err(|(key, conflict)| SettingsError::Impossible { owner: owner(), key, problem: conflict.to_string() })
}

impl Machine {
    /// Checks a tool that a job is about to use, and the printer with it.
    pub fn check_tool(&self, number: u32) -> Result<(), SettingsError> {
        let tool = self.tool(number)?;
        blame(self.check_printer(tool), || self.name.clone())?;
        let own = || {
            self.check_heat(tool)?;
            self.check_places(&tool.head)?;
            self.check_process(tool)
        };
        blame(own(), || self.name_tool(number))
    }

    /// Checks that the settings' tool can print with them.
    pub fn check_print(&self, settings: &PrintSettings) -> Result<(), SettingsError> {
        self.check_tool(settings.tool)?;
        let head = &self.tool(settings.tool)?.head;
        let own = || {
            if head.process.projects() {
                return Ok(());
            }
            self.check_bead(head, settings)?;
            self.check_mix(head, settings)?;
            self.check_fixed_flow(head, settings)
        };
        blame(own(), || self.name_tool(settings.tool))
    }

    /// The tool whose lines are interleaved with those of a graded part's own, if that cannot mix.
    pub fn second_tool(&self, settings: &PrintSettings) -> Option<u32> {
        let (own, count) = (&self.tool(settings.tool).ok()?.head, self.tools.len() as u32);
        let is_like = |other: &u32| {
            let head = &self.tools[*other as usize].head;
            (head.process, head.tip_diameter_mm) == (own.process, own.tip_diameter_mm)
        };
        let next = || (1..count).map(|step| (settings.tool + step) % count).find(is_like);
        let is_wanted = settings.gradient.is_some() && !own.mixes();
        settings
            .gradient_tool
            .or_else(|| next().filter(|_| settings.gradient_infill_percent.is_none()))
            .filter(|_| is_wanted)
    }

    /// A tool as messages name it.
    pub fn name_tool(&self, number: u32) -> String {
        match self.tools.get(number as usize).filter(|tool| !tool.name.is_empty()) {
            Some(tool) => format!("tool {number} ({})", tool.name),
            None => format!("tool {number}"),
        }
    }

    fn check_bead(&self, head: &Head, settings: &PrintSettings) -> Checked {
        if head.process.cures() {
            return Err((key!(tool).name(), Conflict::LaysNothing));
        }
        if !head.process.lays_lines() {
            return Ok(());
        }
        let (tip_mm, width_mm, height_mm) = (head.tip_diameter_mm, settings.line_width(head), settings.layer_height_mm);
        if height_mm > tip_mm {
            return Err((key!(layer_height_mm).name(), Conflict::TooThick { height_mm, tip_mm }));
        }
        // A finer tool divides a thick first layer; the machine's widest tip cannot.
        let is_widest = self.tools.iter().all(|other| other.head.tip_diameter_mm <= tip_mm);
        if let Some(height_mm) = settings.first_layer_height_mm.filter(|&first_mm| is_widest && first_mm > tip_mm) {
            return Err((key!(first_layer_height_mm).name(), Conflict::TooThick { height_mm, tip_mm }));
        }
        if width_mm < height_mm {
            return Err((key!(line_width_mm).name(), Conflict::TooNarrow { width_mm, height_mm }));
        }
        Ok(())
    }

    fn check_fixed_flow(&self, head: &Head, settings: &PrintSettings) -> Checked {
        let speed_mm_per_s = head.valve_flow_mm3_per_s / (settings.line_width(head) * settings.layer_height_mm);
        let max_mm_per_s = self.printer.max_speed_mm_per_s;
        if head.process.has_fixed_flow() && speed_mm_per_s > max_mm_per_s {
            return Err((key!(Head::valve_flow_mm3_per_s).name(), Conflict::TooFast { speed_mm_per_s, max_mm_per_s }));
        }
        Ok(())
    }

    fn check_mix(&self, head: &Head, settings: &PrintSettings) -> Checked {
        if head.mixes() && head.mix_dialect == MixDialect::Auger && head.mix_inputs > 2 {
            return Err((key!(Head::mix_inputs).name(), Conflict::TooManyInputs));
        }
        let Some(gradient) = &settings.gradient else { return Ok(()) };
        let wanted = gradient.inputs() as u32;
        let present = if head.mixes() { head.mix_inputs } else { 1 + u32::from(self.second_tool(settings).is_some()) };
        if wanted > present && settings.gradient_infill_percent.is_none() {
            return Err((key!(gradient).name(), Conflict::TooFewInputs { wanted, present }));
        }
        Ok(())
    }

    fn check_printer(&self, tool: &Tool) -> Checked {
        let printer = &self.printer;
        if printer.travel_min_mm.cmpge(printer.travel_max_mm).any() {
            return Err((key!(PrinterSettings::travel_max_mm).name(), Conflict::NoTravel));
        }
        check_scripts(printer, printer, tool)
    }

    fn check_heat(&self, Tool { head, material, .. }: &Tool) -> Checked {
        if !head.fan_name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_') {
            return Err((key!(Head::fan_name).name(), Conflict::FanName));
        }
        let (temp_c, max_c) = (material.bed_temp_c, self.printer.max_bed_temp_c);
        if max_c > 0.0 && temp_c > max_c {
            return Err((key!(Material::bed_temp_c).name(), Conflict::BedTooHot { temp_c, max_c }));
        }
        let usual = (key!(Material::nozzle_temp_c).name(), material.nozzle_temp_c);
        let first = (key!(Material::first_layer_temp_c).name(), material.first_layer_temp());
        if !head.heaters_in_use().is_empty() && material.nozzle_temp_c <= 0.0 {
            return Err((usual.0, Conflict::NeverMelts { material: material.name.clone() }));
        }
        for &heater in head.heaters_in_use() {
            let Some(max_c) = self.heaters.get(heater as usize).map(|heater| heater.max_temp_c) else {
                return Err((key!(Head::heaters).name(), Conflict::AbsentHeater { heater, count: self.heaters.len() }));
            };
            if let Some((key, temp_c)) = [usual, first].into_iter().find(|&(_, temp_c)| temp_c > max_c) {
                return Err((key, Conflict::TooHot { temp_c, heater, max_c }));
            }
        }
        Ok(())
    }

    fn check_places(&self, head: &Head) -> Checked {
        let reach = self.reach(head);
        if reach.is_empty() {
            return Err((key!(Head::reach_max_mm).name(), Conflict::NoReach));
        }
        if head.bucket == Some(true) && head.dump_at_mm.is_none() {
            return Err((key!(Head::bucket).name(), Conflict::BucketNowhere));
        }
        let dump = head.dump_at_mm.map(|at| at.extend(head.dump_height_mm));
        let places = [
            (key!(Head::dump_at_mm).name(), dump),
            (
                key!(Head::dump_wipe_mm).name(),
                dump.filter(|_| head.bucket_at().is_some()).map(|at| at + head.dump_wipe_mm.extend(0.0)),
            ),
            (key!(Head::brush_at_mm).name(), head.brush_at_mm),
            (key!(Head::brush_stroke_mm).name(), head.brush_at_mm.map(|at| at + head.brush_stroke_mm.extend(0.0))),
        ];
        let is_reached =
            |at: DVec3| Rect::from(reach).contains(at.truncate()) && (reach.min.z..=reach.max.z).contains(&at.z);
        for (key, at) in places {
            if let Some(at) = at.filter(|&at| !is_reached(at)) {
                return Err((key, Conflict::OutOfReach { at, reach }));
            }
        }
        Ok(())
    }

    fn check_process(&self, tool: &Tool) -> Checked {
        let process = tool.head.process;
        if process.projects() && self.tools.len() > 1 {
            return Err((key!(Head::process).name(), Conflict::NotAlone(process)));
        }
        if let Some(key) = tool.head.missing_script() {
            return Err((key.name(), Conflict::MissingScript(process)));
        }
        check_scripts(&tool.head, &self.printer, tool)
    }
}

/// Whether a tool can fill in every script among some settings.
fn check_scripts<S: Declared>(settings: &S, printer: &PrinterSettings, tool: &Tool) -> Checked {
    for field in S::fields().iter().filter(|field| field.kind == Kind::Script) {
        let Some(serde_json::Value::String(text)) = settings.get(field.key) else { continue };
        template::fill(&Script(text), printer, tool, Moment::default())
            .map_err(|cause| (field.key, Conflict::Script(cause)))?;
    }
    Ok(())
}
