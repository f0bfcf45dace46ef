//! Tests of the whole product, through the `inlay` binary.

#[cfg(unix)]
mod calibrating;
mod camera;
mod common;
mod editing;

mod corpus_gcode;
mod corpus_models;
#[cfg(unix)]
mod corpus_printing;
mod files;
#[cfg(unix)]
mod makebed;
#[cfg(unix)]
mod printing;
#[cfg(unix)]
mod resin;
#[cfg(unix)]
mod scripts;
mod uploading;
#[cfg(all(target_os = "linux", feature = "gui"))]
mod window;
