//! Tests of the whole product, through the `inlay` binary.

mod common;

mod corpus_gcode;
mod corpus_models;
mod files;
#[cfg(unix)]
mod peers_host;
#[cfg(unix)]
mod printing;
mod uploading;
