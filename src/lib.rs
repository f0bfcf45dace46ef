//! Inlay, a studio for hybrid 3D printing.
//!
//! A program opens a [`Project`], changes its settings, slices it to a [`Job`], verifies that, and sends it to a
//! [`Printer`]. [`run`] offers the whole command line. Everything that is public here keeps working in later releases.
//!
//! ```no_run
//! let mut project = inlay::Project::open(["part.stl"])?;
//! project.set("infill_percent", 30)?;
//! let job = project.slice()?;
//! if job.verify()?.iter().all(|finding| !finding.is_error()) {
//!     let mut printer = inlay::Printer::connect("virtual", &project)?;
//!     printer.start(&job)?;
//!     printer.wait()?;
//! }
//! # Ok::<(), inlay::Error>(())
//! ```

#![warn(missing_docs)]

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

mod api;
#[cfg(feature = "gui")]
mod app;
mod cli;

use std::ffi::OsString;
use std::process::ExitCode;

pub use api::{Error, ErrorKind, Finding, Job, Printer, Project};

/// Runs the command line. The first argument is the program's name.
///
/// The status is 0 when done, 1 when the job or a check failed, and 2 for wrong usage.
pub fn run(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    cli::run(args)
}
