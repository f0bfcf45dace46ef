//! Refuses set-ups whose values are each in range, but cannot work together.

use super::template::{self, Moment};
use super::{
    Declared, Head, Kind, Machine, MixDialect, PrintSettings, PrinterSettings, Process, Script, SettingsError, Tool,
};
use crate::geometry::Rect;

impl Machine {
    /// Checks a tool that a job is about to use, and the frame with it.
    pub fn check_tool(&self, number: u32) -> Result<(), SettingsError> {
        let tool = self.tool(number)?;
        let of_frame = |(key, problem): Problem| SettingsError::Impossible { owner: self.name.clone(), key, problem };
        self.frame_problem(tool).map(of_frame).map_or(Ok(()), Err)?;
        let problem =
            self.heat_problem(tool).or_else(|| self.place_problem(&tool.head)).or_else(|| self.script_problem(tool));
        self.blame(number, problem)
    }

    /// Checks that the settings' tool can print with them.
    pub fn check_print(&self, settings: &PrintSettings) -> Result<(), SettingsError> {
        self.check_tool(settings.tool)?;
        let head = &self.tool(settings.tool)?.head;
        if head.process == Process::Projector {
            return Ok(());
        }
        let (tip_mm, width_mm) = (head.tip_diameter_mm, settings.line_width(head));
        let too_thick = |key: &'static str, height_mm: f64| {
            (head.process != Process::Jet && height_mm > tip_mm)
                .then(|| (key, format!("is {height_mm} mm, too thick for the {tip_mm} mm tip")))
        };
        let too_narrow = || {
            let problem = format!("is {width_mm} mm, narrower than the {} mm layer is high", settings.layer_height_mm);
            (head.process != Process::Jet && width_mm < settings.layer_height_mm).then_some(("line_width_mm", problem))
        };
        let too_fast = || {
            let (speed, max_speed) =
                (head.valve_flow_mm3_per_s / (width_mm * settings.layer_height_mm), self.printer.max_speed_mm_per_s);
            let problem =
                format!("needs {speed:.0} mm/s for this bead, and the machine's top speed is {max_speed} mm/s");
            (head.process == Process::Valve && speed > max_speed).then_some(("valve_flow_mm3_per_s", problem))
        };
        // A finer tool divides a thick first layer; the machine's widest tip cannot.
        let is_widest = self.tools.iter().all(|other| other.head.tip_diameter_mm <= tip_mm);
        let problem = (head.process == Process::Light)
            .then(|| {
                ("tool", "names a light, which lays nothing; list the tools that it cures under `cures_tools`".into())
            })
            .or_else(|| too_thick("layer_height_mm", settings.layer_height_mm))
            .or_else(|| too_thick("first_layer_height_mm", settings.first_layer_height_mm.filter(|_| is_widest)?))
            .or_else(too_narrow)
            .or_else(|| self.mix_problem(head, settings))
            .or_else(too_fast);
        self.blame(settings.tool, problem)
    }

    fn mix_problem(&self, head: &Head, settings: &PrintSettings) -> Option<Problem> {
        if head.mixes() && head.mix_dialect == MixDialect::Auger && head.mix_inputs > 2 {
            return Some(("mix_inputs", "is over 2, which G1 R cannot express".into()));
        }
        let inputs = settings.gradient.as_ref()?.inputs() as u32;
        let has = if head.mixes() { head.mix_inputs } else { 1 + u32::from(self.second_tool(settings).is_some()) };
        (inputs > has && settings.gradient_infill_percent.is_none()).then(|| {
            (
                "gradient",
                format!("mixes {inputs} inputs, and there are {has}; use a mixing tool, or `gradient_infill_percent`"),
            )
        })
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

    fn blame(&self, number: u32, problem: Option<Problem>) -> Result<(), SettingsError> {
        problem.map_or(Ok(()), |(key, problem)| {
            Err(SettingsError::Impossible { owner: self.name_tool(number), key, problem })
        })
    }

    /// A tool as messages name it.
    pub fn name_tool(&self, number: u32) -> String {
        match self.tools.get(number as usize).filter(|tool| !tool.name.is_empty()) {
            Some(tool) => format!("tool {number} ({})", tool.name),
            None => format!("tool {number}"),
        }
    }

    fn frame_problem(&self, tool: &Tool) -> Option<Problem> {
        let printer = &self.printer;
        if printer.travel_min_mm.cmpge(printer.travel_max_mm).any() {
            return Some(("travel_max_mm", "must be above `travel_min_mm` on every axis".into()));
        }
        bad_script(printer, printer, tool)
    }

    fn heat_problem(&self, tool: &Tool) -> Option<Problem> {
        let (material, max_bed_c) = (&tool.material, self.printer.max_bed_temp_c);
        if max_bed_c > 0.0 && material.bed_temp_c > max_bed_c {
            return Some(("bed_temp_c", format!("is {} °C, and the bed allows {max_bed_c} °C", material.bed_temp_c)));
        }
        if tool.head.process == Process::Filament && !tool.head.heaters.is_empty() && material.nozzle_temp_c <= 0.0 {
            return Some(("nozzle_temp_c", format!("is 0 °C: {} is no material for a hot end", material.name)));
        }
        tool.head.heaters_in_use().iter().find_map(|&number| {
            let Some(heater) = self.heaters.get(number as usize) else {
                return Some(("heaters", format!("names heater {number}, and the machine has {}", self.heaters.len())));
            };
            let temperatures =
                [("nozzle_temp_c", material.nozzle_temp_c), ("first_layer_temp_c", material.first_layer_temp())];
            let (key, temp_c) = temperatures.into_iter().find(|(_, temp_c)| *temp_c > heater.max_temp_c)?;
            Some((key, format!("is {temp_c} °C, and heater {number} allows {} °C", heater.max_temp_c)))
        })
    }

    fn place_problem(&self, head: &Head) -> Option<Problem> {
        let reach = self.reach(head);
        if reach.is_empty() {
            return Some(("reach_max_mm", "leaves the tip nowhere to go".into()));
        }
        let places = [
            ("dump_at_mm", head.dump_at_mm.map(|at| at.extend(head.dump_height_mm))),
            ("dump_wipe_mm", head.dump_at_mm.map(|at| (at + head.dump_wipe_mm).extend(head.dump_height_mm))),
            ("brush_at_mm", head.brush_at_mm),
            ("brush_stroke_mm", head.brush_at_mm.map(|at| at + head.brush_stroke_mm.extend(0.0))),
        ];
        places.into_iter().find_map(|(key, at)| {
            let at = at.filter(|at| {
                !Rect::from(reach).contains(at.truncate()) || !(reach.min.z..=reach.max.z).contains(&at.z)
            })?;
            Some((key, format!("takes the tip to {at}, out of its reach of {} to {}", reach.min, reach.max)))
        })
    }

    fn script_problem(&self, tool: &Tool) -> Option<Problem> {
        let head = &tool.head;
        let needed: &[(&'static str, &Script)] = match head.process {
            Process::Valve => &[("open_script", &head.open_script), ("close_script", &head.close_script)],
            Process::Jet => &[("drop_script", &head.drop_script)],
            Process::Light => {
                &[("light_on_script", &head.light_on_script), ("light_off_script", &head.light_off_script)]
            }
            Process::Projector if self.tools.len() > 1 => {
                return Some(("process", "is projector, and a resin printer has no other tool".into()));
            }
            Process::Projector => &[("lift_script", &head.lift_script), ("lower_script", &head.lower_script)],
            Process::Filament | Process::Syringe => &[],
        };
        let missing = needed.iter().find(|(_, script)| script.0.trim().is_empty());
        missing
            .map(|(key, _)| (*key, format!("is empty, and a {} tool needs it", head.process)))
            .or_else(|| bad_script(head, &self.printer, tool))
    }
}

/// A setting's key, and what is wrong with it.
type Problem = (&'static str, String);

fn bad_script<S: Declared>(settings: &S, printer: &PrinterSettings, tool: &Tool) -> Option<Problem> {
    S::fields().iter().filter(|field| field.kind == Kind::Script).find_map(|field| {
        let script = Script(settings.get(field.key)?.as_str()?.into());
        Some((field.key, template::fill(&script, printer, tool, Moment::default()).err()?.to_string()))
    })
}
