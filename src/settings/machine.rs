//! A machine with its tools, and the order in which settings override each other.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::declare::unknown_key;
use super::{Declared, Head, Heater, Material, Overrides, PrintSettings, PrinterSettings, SettingsError, key, presets};
use crate::geometry::Bounds;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Machine {
    pub name: String,
    /// Where the values come from, and how far they have been tried.
    #[serde(default)]
    pub source: String,
    #[serde(default, rename = "frame")]
    pub printer: PrinterSettings,
    #[serde(default)]
    pub heaters: Vec<Heater>,
    /// Never empty. A tool's place here is its number in `T`.
    #[serde(deserialize_with = "at_least_one_tool")]
    pub tools: Vec<Tool>,
    /// Print settings that suit this machine; the job's own override them.
    #[serde(default)]
    pub print: Overrides,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tool {
    pub name: String,
    pub head: Head,
    #[serde(deserialize_with = "material_or_its_name")]
    pub material: Material,
    /// Print settings that this tool needs, such as its line width. They override the job's.
    pub print: Overrides,
}

impl Machine {
    pub fn tool(&self, tool: u32) -> Result<&Tool, SettingsError> {
        let absent = || SettingsError::AbsentTool { tool, machine: self.name.clone(), count: self.tools.len() };
        self.tools.get(tool as usize).ok_or_else(absent)
    }

    /// The settings of the whole job: defaults, then the machine's, then `job`.
    pub fn job_settings(&self, job: &Overrides) -> Result<PrintSettings, SettingsError> {
        let mut settings = PrintSettings::default();
        settings.apply(&self.print)?;
        settings.apply(job)?;
        Ok(settings)
    }

    /// The settings of one piece: the job's, then its tool's, then each of `local` in turn
    /// (a part's, a height range's, a modifier's).
    pub fn resolve(&self, job: &Overrides, local: &[&Overrides]) -> Result<PrintSettings, SettingsError> {
        let mut settings = self.job_settings(job)?;
        if let Some(tool) = local.iter().rev().find_map(|overrides| overrides.get(key!(tool).name())) {
            settings.set(key!(tool).name(), tool)?;
        }
        let tool = settings.tool;
        for (key, value) in std::iter::once(&self.tool(tool)?.print).chain(local.iter().copied()).flatten() {
            let field = PrintSettings::field(key)?;
            if field.job_only {
                return Err(SettingsError::JobOnly { key: field.key });
            }
            settings.set(key, value)?;
        }
        Ok(PrintSettings { tool, ..settings })
    }

    /// Sets a printer, head or material setting from typed text, on one tool or on all.
    /// With a tool, a print setting is stored as that tool's own, and `material` names a preset.
    pub fn assign(&mut self, tool: Option<u32>, key: &str, text: &str) -> Result<(), SettingsError> {
        if let (None, Ok(field)) = (tool, PrinterSettings::field(key)) {
            return self.printer.set(key, &field.parse(text)?);
        }
        tool.map(|tool| self.tool(tool)).transpose()?;
        for (_, each) in (0..).zip(&mut self.tools).filter(|(number, _)| tool.is_none_or(|tool| tool == *number)) {
            if key == "material" {
                each.material = presets::material(text)?;
            } else if let Ok(field) = Head::field(key) {
                each.head.set(key, &field.parse(text)?)?;
            } else if let Ok(field) = Material::field(key) {
                each.material.set(key, &field.parse(text)?)?;
            } else if let Ok(field) = PrintSettings::field(key).or(PrinterSettings::field(key)) {
                if field.job_only || PrinterSettings::field(key).is_ok() {
                    return Err(SettingsError::JobOnly { key: field.key });
                }
                each.print.insert(key.into(), field.parse(text)?);
            } else {
                let tables = [PrintSettings::fields(), PrinterSettings::fields(), Head::fields(), Material::fields()];
                return Err(unknown_key(key, tables.into_iter().flatten()));
            }
        }
        Ok(())
    }

    /// The one tool of a resin printer.
    pub fn projector(&self) -> Option<&Head> {
        self.tools.first().map(|tool| &tool.head).filter(|head| head.process.projects())
    }

    /// Whether a print setting means anything on this kind of machine.
    #[cfg(any(test, feature = "gui"))]
    pub fn uses(&self, field: &super::Field) -> bool {
        let is_shared = field.key.ends_with("compensation_mm")
            || field.group == "Scaffold" && !field.key.contains("tool")
            || field.key == "line_width_mm"
            || [
                key!(layer_height_mm).name(),
                key!(resolution_mm).name(),
                key!(supports).name(),
                key!(support_placement).name(),
                key!(support_angle_deg).name(),
            ]
            .contains(&field.key);
        is_shared || ["Pillars", "Hollowing", "Exposure", "Table"].contains(&field.group) == self.projector().is_some()
    }

    pub fn build_volume(&self) -> Bounds {
        Bounds { min: self.printer.travel_min_mm, max: self.printer.travel_max_mm }
    }

    /// Where a tool's tip can go, in bed coordinates.
    pub fn reach(&self, head: &Head) -> Bounds {
        let volume = self.build_volume();
        // Z offsets are small, and every tip is meant to touch the bed.
        let shift: DVec3 = head.offset_mm.with_z(0.0);
        Bounds {
            min: head.reach_min_mm.unwrap_or((volume.min + shift).max(volume.min)),
            max: head.reach_max_mm.unwrap_or((volume.max + shift).min(volume.max)),
        }
    }

    /// Where some tools can all go.
    pub fn shared_reach(&self, tools: impl IntoIterator<Item = u32>) -> Bounds {
        let reaches = tools.into_iter().filter_map(|tool| Some(self.reach(&self.tool(tool).ok()?.head)));
        reaches.fold(self.build_volume(), |a, b| Bounds { min: a.min.max(b.min), max: a.max.min(b.max) })
    }

    /// The highest that the materials of some tools ask for, and that the bed allows.
    pub fn bed_temp_c(&self, tools: impl IntoIterator<Item = u32>) -> f64 {
        let temps_c = tools.into_iter().map(|tool| self.tools[tool as usize].material.bed_temp_c);
        temps_c.fold(0.0, f64::max).min(self.printer.max_bed_temp_c)
    }

    /// The parking place, as near as a tool can get to it.
    pub fn park_at(&self, head: &Head) -> DVec2 {
        let reach = self.reach(head);
        let corner = DVec2::new(reach.min.x, reach.max.y);
        self.printer.park_at_mm.unwrap_or(corner).max(reach.min.truncate()).min(reach.max.truncate())
    }
}

fn at_least_one_tool<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Tool>, D::Error> {
    let tools = Vec::<Tool>::deserialize(input)?;
    match tools.len() {
        1..=64 => Ok(tools),
        count => Err(serde::de::Error::custom(format!("a machine has 1 to 64 tools, not {count}"))),
    }
}

fn material_or_its_name<'de, D: Deserializer<'de>>(input: D) -> Result<Material, D::Error> {
    match Value::deserialize(input)? {
        Value::String(name) => presets::built_in_material(&name).map_err(serde::de::Error::custom),
        values => Material::deserialize(values).map_err(serde::de::Error::custom),
    }
}
