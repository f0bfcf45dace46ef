//! Jobs for a firmware whose commands are not RepRap's: planned for a Marlin stand-in, read back, and rewritten.

use glam::DVec3;

use super::USUAL_FIRMWARE;
use crate::finding::Finding;
use crate::gcode::{Program, ReadError};
use crate::progress::Progress;
use crate::settings::template::TemplateError;
use crate::settings::{Machine, Script};

#[derive(Debug)]
pub struct Translation {
    /// Rewrites any slicer's RepRap job for the machine.
    pub translate: fn(&Program, &Machine) -> Result<Translated, TranslationError>,
    /// Whether a line is a command that gives a file away as being in this dialect.
    pub is_own_command: fn(&str) -> bool,
}

pub struct Translated {
    pub text: String,
    pub findings: Vec<Finding>,
}

#[derive(Debug, thiserror::Error)]
pub enum TranslationError {
    #[error("the job is in the {dialect}'s dialect already")]
    Already { dialect: &'static str },
    #[error("the job lays nothing")]
    Empty,
    #[error("the job uses {tools} tools, and a {dialect} has one")]
    Tools { tools: usize, dialect: &'static str },
    #[error("the job measures {size:.1} mm, and the machine's build volume {room:.0} mm")]
    TooLarge { size: DVec3, room: DVec3 },
    #[error("line {line} asks for {temp_c} °C, and that heater allows {most_c} °C")]
    TooHot { line: usize, temp_c: f64, most_c: f64 },
    #[error("the machine's start or end script {0}")]
    Script(#[from] TemplateError),
    #[error(transparent)]
    Read(#[from] ReadError),
}

impl Translation {
    /// Turns a machine into the Marlin one for which its jobs are planned. The translation adds its scripts.
    pub fn make_stand_in(&self, Machine { printer, .. }: &mut Machine) {
        printer.firmware = USUAL_FIRMWARE;
        (printer.start_script, printer.end_script) = (Script::default(), Script::default());
    }

    /// Translates what was written for a machine's stand-in.
    pub fn of_text(&self, text: &str, machine: &Machine, progress: &Progress) -> Result<Translated, TranslationError> {
        (self.translate)(&Program::read(text, Some(machine), progress)?, machine)
    }
}
