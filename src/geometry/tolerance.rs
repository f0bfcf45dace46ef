//! Tolerances that several modules share. One that a single file uses is named there.

/// G-code states coordinates to this, so places that are nearer to each other are one place to the machine.
pub const GCODE_STEP_MM: f64 = 1e-3;
/// Booleans round coordinates to this.
pub const GRID_MM: f64 = 1e-5;
/// Points this near to a straight edge lie on it. Single-precision files are no truer.
pub const STRAIGHT_MM: f64 = 2e-4;
/// Smaller rings are rounding errors.
pub const DUST_MM2: f64 = 1e-5;
/// Loose ends of a cross-section this near to each other are a flaw of the mesh, not an opening.
pub const SECTION_GAP_MM: f64 = 2.0;
/// Lengths that differ by less are equal but for the rounding of doubles.
pub const ROUNDING_MM: f64 = 1e-9;
/// The least that a quotient's divisor is taken to be, so that zero gives a large number and no NaN.
pub const LEAST_DIVISOR: f64 = 1e-12;
