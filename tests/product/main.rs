//! Tests of the whole product, through the `inlay` binary.

mod common;

mod corpus_gcode;
mod corpus_models;
#[cfg(unix)]
mod corpus_printing;
mod files;
#[cfg(unix)]
mod makebed;
#[cfg(unix)]
mod printing;
mod uploading;
