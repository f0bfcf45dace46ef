//! Process tests: a grid of samples, each printed whole with its own values of one or two settings.
//! Every sample is a job of its own up to the planner, so any setting acts on it as it would on a part.

mod axis;
mod test;
#[cfg(test)]
mod tests;

use glam::DVec2;

use self::axis::SEGMENTS;
use self::test::{CIRCLE_RADIUS_MM, CUBOID_MM};
use super::refusal::Refusal;
use super::sheet::{self, Sheet};
use super::{CalibrateError, Change, Pattern, font, rounded};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::gcode::write_steps;
use crate::geometry::Rect;
use crate::plan::{self, Action, Plan};
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{Declared, PrintSettings, SettingsError, key};
use crate::slice::{self, Bead, Cache, Sliced};
pub use axis::Axis;
pub use test::Test;

const LEAST_GAP_MM: f64 = 6.0;
/// Speeds that differ by less are the same.
const SAME_SPEED_MM_PER_S: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Sweep {
    pub test: Test,
    pub tool: u32,
    /// The first runs along X and the second along Y, both rising.
    pub axes: Vec<Axis>,
}

/// A sample's column and row, from 0 at the front left.
pub type Cell = [usize; 2];

/// A document with what was learnt, and what that changed.
pub type Learnt = (Document, Vec<Change>);

/// A value of a test that does not reach the print.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum HiddenValue {
    #[error("`{key}` = {value} is not reached, since a limit on flow or speed holds the tool back")]
    Limited { key: &'static str, value: f64 },
    #[error("`{key}` = {value} prints just as the value before it does in this test")]
    NoEffect { key: &'static str, value: f64 },
}

impl Diagnostic for HiddenValue {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "sweep")
    }
}

/// Where things lie on the bed.
struct Grid {
    corner: DVec2,
    size: DVec2,
    pitch: DVec2,
    /// From a sample's edge to the middle of its label.
    label_at: DVec2,
}

impl Grid {
    fn area(&self, [column, row]: Cell) -> Rect {
        let min = self.corner + self.pitch * DVec2::new(column as f64, row as f64);
        Rect { min, max: min + self.size }
    }
}

impl Sweep {
    /// Without axes, it takes the test's usual ones.
    pub fn new(document: &Document, test: Test, tool: u32, axes: Vec<Axis>) -> Result<Self, CalibrateError> {
        let process = sheet::tool_settings(document, tool)?.process;
        let axes = if axes.is_empty() { test.usual_axes(document, tool)? } else { axes };
        let name = document.machine.name_tool(tool);
        match &axes[..] {
            _ if test == Test::ValveDelays && !process.has_fixed_flow() => Err(Refusal::NoValve { tool: name }.into()),
            _ if test == Test::Response && !(process.lays_paste() && process.has_feed_axis()) => {
                Err(Refusal::NoPlunger { tool: name }.into())
            }
            _ if test == Test::Temperature && !process.melts() => Err(Refusal::NotHeated { tool: name }.into()),
            [_, _, _, ..] => Err(Refusal::TooManyAxes.into()),
            [a, b] if a.field.key == b.field.key => Err(Refusal::VariedTwice { key: a.field.key }.into()),
            _ if test != Test::Circles && axes.iter().any(|axis| axis.field.key == SEGMENTS) => {
                Err(Refusal::NoSegments.into())
            }
            _ => Ok(Self { test, tool, axes }),
        }
    }

    /// The numbers of columns and rows.
    pub fn counts(&self) -> Cell {
        [0, 1].map(|axis| self.axes.get(axis).map_or(1, |axis| axis.values.len()))
    }

    fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        let [columns, rows] = self.counts();
        (0..rows).flat_map(move |row| (0..columns).map(move |column| [column, row]))
    }

    fn values(&self, cell: Cell) -> impl Iterator<Item = (&'static str, f64)> {
        self.axes.iter().zip(cell).map(|(axis, index)| (axis.field.key, axis.values[index]))
    }

    fn describe(&self, cell: Cell) -> String {
        self.values(cell).map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
    }

    fn varies(&self, key: &str) -> bool {
        self.axes.iter().any(|axis| axis.field.key == key)
    }

    fn is_flat(&self) -> bool {
        self.test.size_mm().z == 0.0
    }

    /// The document of one sample.
    fn document(&self, base: &Document, cell: Cell) -> Result<Document, CalibrateError> {
        let mut document = base.clone();
        // A flat sample is all first layer, and quick. What a machine does for such layers would hide the values.
        let masks = [
            (key!(Material::first_layer_temp_c).name(), "auto", key!(Material::nozzle_temp_c).name()),
            (key!(first_layer_height_mm).name(), "auto", key!(layer_height_mm).name()),
            (key!(first_layer_speed_mm_per_s).name(), "1000", key!(speed_mm_per_s).name()),
            (key!(Material::min_layer_time_s).name(), "0", key!(speed_mm_per_s).name()),
            (key!(first_layer_acceleration_mm_per_s2).name(), "auto", key!(acceleration_mm_per_s2).name()),
            (key!(Material::fan_off_layers).name(), "0", key!(Material::fan_percent).name()),
            (key!(Head::bead_widths_mm).name(), "0.005 50", key!(line_width_mm).name()),
        ];
        for (key, lifted, hidden) in masks {
            let is_in_the_way =
                self.varies(hidden) || self.test == Test::Circles && hidden == key!(speed_mm_per_s).name();
            if is_in_the_way
                && (self.is_flat()
                    || key != key!(first_layer_speed_mm_per_s).name() && key != key!(Material::fan_off_layers).name())
            {
                axis::set(&mut document, self.tool, key, lifted)?;
            }
        }
        for (key, value) in self.values(cell).filter(|(key, _)| *key != SEGMENTS) {
            axis::set(&mut document, self.tool, key, value)?;
        }
        Ok(document)
    }

    fn grid(&self, base: &Document, documents: &[Document]) -> Result<Grid, CalibrateError> {
        let height_mm = font::height_mm(Sheet::new(base).pen(self.tool)?.width_mm);
        let label_mm = |axis: usize| {
            let values = self.axes.get(axis).into_iter().flat_map(|axis| &axis.values);
            values.map(|value| font::width_mm(&value.to_string(), height_mm)).fold(0.0, f64::max)
        };
        // Each sample stands finished while the next is printed from the bed up.
        let size = self.test.size_mm();
        let sweeps_mm = documents.iter().map(|document| plan::sweep_mm(&document.machine, self.tool, size.z));
        let gap_mm = (sweeps_mm.fold(0.0, f64::max) + 2.0 * plan::MARGIN_MM).max(LEAST_GAP_MM);
        let size = size.truncate();
        let pitch = (size + gap_mm).max(DVec2::new(label_mm(0), height_mm) + height_mm);
        let label_at = gap_mm + DVec2::new(label_mm(1), height_mm) / 2.0;
        let [columns, rows] = self.counts();
        let max = pitch * DVec2::new(columns as f64 - 1.0, rows as f64 - 1.0) + size.max(DVec2::X * label_mm(0));
        let extent = Rect { min: -2.0 * label_at + gap_mm - DVec2::Y * LEAST_GAP_MM, max };
        Ok(Grid { corner: sheet::centred(extent, sheet::room(&base.machine, [self.tool]))?, size, pitch, label_at })
    }

    fn sample(
        &self,
        document: &Document,
        cell: Cell,
        area: Rect,
        progress: &Progress,
    ) -> Result<Sliced, CalibrateError> {
        if !self.is_flat() {
            let document = Document { parts: vec![self.test.part(area, self.tool)], ..document.clone() };
            return Ok(slice::slice(&document, &mut Cache::default(), progress)?);
        }
        let mut sheet = Sheet::new(document);
        let pen = sheet.pen(self.tool)?;
        sheet.draw(pen, self.test.lines(area, pen, self.segments(cell) as u32));
        Ok(sheet.into_sliced())
    }

    fn segments(&self, cell: Cell) -> f64 {
        self.values(cell).find(|(key, _)| *key == SEGMENTS).map_or(100.0, |(_, count)| count)
    }

    pub fn pattern(&self, document: &Document, progress: &Progress) -> Result<Pattern, CalibrateError> {
        let mut base = sheet::bare(document);
        base.machine.printer.arcs &= self.test != Test::Circles;
        let mut samples = self
            .cells()
            .map(|cell| Ok((cell, self.document(&base, cell)?)))
            .collect::<Result<Vec<_>, CalibrateError>>()?;
        // Marlin waits for a heater to warm, but not to cool.
        samples.sort_by_key(|(_, document)| {
            let material = &document.machine.tools[self.tool as usize].material;
            [material.bed_temp_c, material.first_layer_temp(), material.nozzle_temp_c]
                .map(|temp_c| (temp_c * 10.0) as u32)
        });
        let (cells, documents): (Vec<Cell>, Vec<Document>) = samples.into_iter().unzip();
        let grid = self.grid(&base, &documents)?;

        let mut lead = Sheet::new(&documents[0]);
        let pen = lead.pen(self.tool)?;
        let text_mm = font::height_mm(Sheet::new(&base).pen(self.tool)?.width_mm);
        let from = grid.corner - DVec2::Y * (grid.label_at.y + (text_mm + LEAST_GAP_MM) / 2.0 + 1.0);
        lead.lead_in(pen, from, (grid.area([self.counts()[0] - 1, 0]).max.x - from.x).min(60.0));
        let mut plans = vec![Plan::new(&documents[0], lead.into_sliced(), progress)?];
        let mut notes = vec![String::new()];
        for (&cell, document) in cells.iter().zip(&documents) {
            plans.push(Plan::new(document, self.sample(document, cell, grid.area(cell), progress)?, progress)?);
            notes.push(format!(";SAMPLE:{},{} {}\n", cell[0] + 1, cell[1] + 1, self.describe(cell)));
        }
        // The way from one row of labels to the other may cross the samples, so each row is a job of its own.
        for axis in 0..self.axes.len() {
            plans.push(Plan::new(&base, self.labels(&base, &grid, axis)?, progress)?);
            notes.push(if axis == 0 { ";SAMPLE:labels\n".into() } else { String::new() });
        }

        let mut steps = plan::in_turn(&plans);
        let mut first = 1;
        for (plan, text) in plans.iter().zip(notes) {
            steps[first].actions.insert(0, Action::Script { text, resets: false });
            first += plan.layer_count();
        }
        let mut findings = self.hidden_values(&cells, &documents, grid.area([0, 0]), progress)?;
        findings.extend(plans.iter().flat_map(|plan| &plan.findings).take(1).cloned());
        Pattern { text: write_steps(&base.machine, &steps)?, findings }.in_dialect_of(&document.machine)
    }

    fn labels(&self, base: &Document, grid: &Grid, axis: usize) -> Result<Sliced, CalibrateError> {
        let mut sheet = Sheet::new(base);
        let pen = sheet.pen(self.tool)?;
        for (index, value) in self.axes[axis].values.iter().enumerate() {
            let mut at = grid.area([index; 2]).center();
            at[1 - axis] = grid.corner[1 - axis] - grid.label_at[1 - axis];
            sheet.write(pen, &value.to_string(), at);
        }
        Ok(sheet.into_sliced())
    }

    /// Warns of values that do not reach the print: those that give the same moves as their neighbour, and speeds
    /// that a limit cuts.
    fn hidden_values(
        &self,
        cells: &[Cell],
        documents: &[Document],
        area: Rect,
        progress: &Progress,
    ) -> Result<Vec<Finding>, CalibrateError> {
        let mut findings = Vec::new();
        for (axis, Axis { field, values }) in self.axes.iter().enumerate() {
            let mut last = None;
            for (index, value) in values.iter().enumerate() {
                let cell = if axis == 0 { [index, 0] } else { [0, index] };
                let document = &documents[cells.iter().position(|each| *each == cell).unwrap_or_default()];
                let plan = Plan::new(document, self.sample(document, cell, area, progress)?, progress)?;
                let actions: Vec<Action> = plan.steps().flat_map(|step| step.actions).collect();
                let is_bead_at = |action: &Action, wanted: f64| match *action {
                    Action::Move { feed_mm, speed_mm_per_s, .. } => {
                        feed_mm > 0.0 && (speed_mm_per_s - wanted).abs() < SAME_SPEED_MM_PER_S
                    }
                    _ => false,
                };
                let is_cut = field.key == key!(speed_mm_per_s).name()
                    && self.is_flat()
                    && !actions.iter().any(|action| is_bead_at(action, *value));
                let (key, value) = (field.key, *value);
                match last.replace(actions.clone()) {
                    _ if is_cut => findings.push(HiddenValue::Limited { key, value }.into()),
                    Some(before) if before == actions => findings.push(HiddenValue::NoEffect { key, value }.into()),
                    _ => {}
                }
            }
        }
        Ok(findings)
    }

    /// Takes the values of the best sample.
    pub fn picked(&self, document: &Document, cell: Cell) -> Result<Learnt, CalibrateError> {
        let [columns, rows] = self.counts();
        if self.axes.is_empty() {
            return Err(Refusal::NotPicked.into());
        } else if cell[0] >= columns || cell[1] >= rows {
            return Err(Refusal::NoSuchSample { columns, rows }.into());
        }
        let as_setting = |(key, value): (&'static str, f64)| match key {
            // A path that may stray as far as these segments do needs no shorter ones.
            SEGMENTS => {
                let sag_mm = CIRCLE_RADIUS_MM * (1.0 - (std::f64::consts::PI / value).cos());
                (key!(resolution_mm).name(), rounded(sag_mm.max(PrintSettings::default().resolution_mm), 4).min(0.5))
            }
            _ => (key, value),
        };
        self.learn(document, self.values(cell).map(as_setting))
    }

    /// Takes what the callipers said, in the order of [`Test::measures`].
    pub fn measured(&self, document: &Document, sizes_mm: &[f64]) -> Result<Learnt, CalibrateError> {
        let names = self.test.measures();
        if names.is_empty() || !self.axes.is_empty() {
            return Err(Refusal::NotMeasured.into());
        } else if sizes_mm.len() != names.len() {
            return Err(Refusal::MeasureCount { names }.into());
        }
        let settings = sheet::tool_settings(document, self.tool)?;
        let planned_mm = if self.test == Test::Cuboid { CUBOID_MM } else { settings.width_mm };
        let slack_mm = if self.test == Test::Cuboid { 2.0 } else { planned_mm / 2.0 };
        if let Some(size_mm) = sizes_mm.iter().find(|size_mm| !(..=slack_mm).contains(&(*size_mm - planned_mm).abs())) {
            return Err(Refusal::SizeTooFar { size_mm: *size_mm, planned_mm: rounded(planned_mm, 3) }.into());
        }
        let measured_mm = sizes_mm.iter().sum::<f64>() / sizes_mm.len() as f64;
        let setting = if self.test == Test::Cuboid {
            (
                key!(outline_compensation_mm).name(),
                rounded(settings.print.outline_compensation_mm + (CUBOID_MM - measured_mm) / 2.0, 3),
            )
        } else {
            let strip_mm = |width_mm: f64| Bead::new(width_mm, settings.print.layer_height_mm, None).strip_mm;
            let flow_percent = document.machine.tool(self.tool)?.material.flow_percent;
            (
                key!(Material::flow_percent).name(),
                rounded(flow_percent * strip_mm(planned_mm) / strip_mm(measured_mm), 1),
            )
        };
        self.learn(document, [setting])
    }

    fn learn(
        &self,
        document: &Document,
        values: impl IntoIterator<Item = (&'static str, f64)>,
    ) -> Result<Learnt, CalibrateError> {
        let (mut learnt, mut changes) = (document.clone(), Vec::new());
        for (key, value) in values {
            axis::set(&mut learnt, self.tool, key, value)?;
            let Some(field) = Axis::fields().find(|field| field.key == key) else { continue };
            let words = |document: &Document| -> Result<String, SettingsError> {
                let value = axis::get(document, self.tool, key)?;
                let unit = if value.is_null() { "" } else { field.unit() };
                Ok(format!("{} {unit}", field.display(&value)).trim().to_owned())
            };
            let is_shared = field.job_only || crate::settings::PrinterSettings::field(key).is_ok();
            let name = if is_shared { field.label.to_owned() } else { format!("{} of T{}", field.label, self.tool) };
            changes.push(Change { name, old: words(document)?, new: words(&learnt)? });
        }
        sheet::tool_settings(&learnt, self.tool)?;
        Ok((learnt, changes))
    }
}
