//! How each process starts, meters and stops its flow. What a process can do is asked of [`Process`] itself.
//!
//! Mixing is no process but a property of a head that has a feed axis; `plan::mixing` adds its commands.

mod extruder;
mod filament;
mod jet;
mod light;
mod projector;
mod syringe;
mod valve;

use glam::DVec3;

use super::MoveBuilder;
use super::flow::StrokeToLay;
use crate::settings::{Process, Tool};

pub trait Flow {
    /// The tip is at the stroke's start, and any retraction has been undone.
    fn lay(&self, builder: &mut MoveBuilder, stroke: StrokeToLay);

    /// Pushes material out where the head stands.
    fn push_out(&self, builder: &mut MoveBuilder, volume_mm3: f64);

    /// Pushes material out along a line from where the head stands, as a bead with this cross-section.
    fn push_along(&self, _builder: &mut MoveBuilder, _points: &[DVec3], _area_mm2: f64) {}

    /// The speed at which the tool can lay a bead, before the machine's own limit.
    fn speed_mm_per_s(&self, _tool: &Tool, bead: WantedBead) -> f64 {
        bead.speed_mm_per_s
    }

    /// The most that a bead from another slicer's file may take, where the tool's own settings ask for `usual_mm_per_s`.
    fn foreign_speed_limit_mm_per_s(&self, _usual_mm_per_s: f64) -> f64 {
        f64::INFINITY
    }

    /// Switches on a flow that the moves do not drive.
    fn start(&self, _builder: &mut MoveBuilder) {}

    /// Ends what [`Self::start`] began.
    fn stop(&self, _builder: &mut MoveBuilder) {}

    /// Shorter moves of a stroke are joined to the next.
    fn shortest_move_mm(&self) -> Option<f64> {
        None
    }
}

/// A bead as the settings ask for it.
#[derive(Clone, Copy)]
pub struct WantedBead {
    pub speed_mm_per_s: f64,
    /// With the material's flow multiplier.
    pub area_mm2: f64,
    /// The share of its speed at which the layer would have time to cool.
    pub cooling: f64,
}

pub fn flow(process: Process) -> &'static dyn Flow {
    match process {
        Process::Filament => &filament::Filament,
        Process::Syringe => &syringe::Syringe,
        Process::Valve => &valve::Valve,
        Process::Jet => &jet::Jet,
        Process::Light => &light::Light,
        Process::Projector => &projector::Projector,
    }
}
