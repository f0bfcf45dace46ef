//! Tests of the whole product, through the `inlay` binary.

mod boards;
#[cfg(unix)]
mod calibrating;
mod camera;
mod circuits;
mod common;
mod editing;

mod corpus_gcode;
mod corpus_models;
#[cfg(unix)]
mod corpus_printing;
mod files;
mod layout;
#[cfg(unix)]
mod library;
mod makebed;
#[cfg(unix)]
mod preflight;
#[cfg(unix)]
mod printing;
#[cfg(unix)]
mod resin;
mod saving;
#[cfg(unix)]
mod scripts;
mod snapshots;
mod spellings;
mod tutorial;
mod uploading;
#[cfg(all(target_os = "linux", feature = "gui"))]
mod window;
mod window_layout;
