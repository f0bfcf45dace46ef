//! Inlay, a studio for hybrid 3D printing.
//!
//! The stable interface is the command line, which [`run`] offers to other programs.
//! `docs/architecture.md` describes the modules behind it.

#![cfg_attr(
    not(feature = "gui"),
    allow(dead_code, unused_imports, reason = "editing and drawing calls serve the window alone")
)]

mod files;
mod finding;
#[cfg(test)]
mod fuzz;
mod geometry;
mod progress;

mod formats;
mod settings;

mod circuit;
mod pattern;
mod shapes;

mod project;

mod slice;

mod plan;

mod gcode;

mod calibrate;
mod resin;
mod verify;

mod job;

mod host;

#[cfg(feature = "gui")]
mod app;
mod cli;

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs the command line. The first argument is the program's name.
///
/// The status is 0 when done, 1 when the job or a check failed, and 2 for wrong usage.
pub fn run(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    cli::run(args)
}
