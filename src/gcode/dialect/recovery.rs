//! What differs between firmwares when a job is picked up with the head still in the part.

use crate::gcode::Line;

#[derive(Clone, Copy, Debug)]
pub struct Recovery {
    /// For a firmware that moves only homed axes: lets Z move, and gives it the height if it has lost that.
    pub unlock_z: Option<fn(Option<f64>) -> String>,
    /// The lines that select a tool and leave the carriage at its height.
    pub select_in_place: fn(usize) -> String,
    /// Until Z has been homed, a tool change only renames the position, and the host has to move the new tip there.
    pub leaves_new_tool_aside: bool,
    pub levelling: Option<Levelling>,
}

/// How a bed's mesh is switched. Neither command moves the head.
#[derive(Clone, Copy, Debug)]
pub struct Levelling {
    pub off: &'static str,
    pub switched_by: fn(&Line) -> Option<LevellingSwitch>,
    /// Homing X and Y switches it off too.
    pub ends_at_homing: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LevellingSwitch {
    /// With the command that brings it back without probing.
    On(String),
    Off,
}
