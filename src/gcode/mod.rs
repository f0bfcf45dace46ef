//! The gcode module.
