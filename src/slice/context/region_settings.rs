//! A region's settings after every override, joined with what its tool adds.

use serde_json::Value;

use crate::settings::{Cell, Declared, Machine, PrintSettings, Process, SettingsError, Stage};
use crate::slice::Bead;
use crate::slice::cache::{Key, key};
use crate::slice::toolpaths::graded::Grading;

/// An index into the [`RegionSettings`] of one slice.
pub type SettingsId = usize;

#[derive(Clone, Debug, PartialEq)]
pub struct RegionSettings {
    pub print: PrintSettings,
    pub process: Process,
    pub tip_mm: f64,
    pub width_mm: f64,
    pub drop_pitch_mm: f64,
    pub grading: Option<Grading>,
    /// Equal for settings whose walls are laid alike, so that one wall can run through both.
    pub shared_walls: Key,
    pub walls_key: Key,
    pub skins_key: Key,
    pub infill_key: Key,
}

impl RegionSettings {
    pub fn new(machine: &Machine, print: PrintSettings) -> Result<Self, SettingsError> {
        machine.check_print(&print)?;
        let head = &machine.tool(print.tool)?.head;
        let up_to = |stage: Stage| key((print.values_up_to(stage), head.values_up_to(stage)));
        let of_walls =
            PrintSettings::fields().iter().filter(|field| !matches!(field.stage, Stage::Skins | Stage::Infill));
        let is_solid = print.infill_percent >= 100.0;
        Ok(Self {
            process: head.process,
            tip_mm: head.tip_diameter_mm,
            width_mm: print.line_width(head),
            grading: None,
            drop_pitch_mm: head.drop_pitch_mm,
            shared_walls: key(of_walls.map(|field| print.get(field.key)).collect::<Vec<Option<Value>>>()),
            walls_key: up_to(Stage::Walls),
            skins_key: up_to(if is_solid { Stage::Infill } else { Stage::Skins }),
            infill_key: up_to(Stage::Infill),
            print,
        })
    }

    pub fn bead(&self, height_mm: f64) -> Bead {
        Bead::new(self.width_mm, height_mm, self.print.line_spacing_mm)
    }

    pub fn is_scaffold(&self) -> bool {
        self.print.scaffold != Cell::None
    }

    pub fn is_solid(&self) -> bool {
        self.print.infill_percent >= 100.0 && self.print.gradient_infill_percent.is_none()
    }
}
