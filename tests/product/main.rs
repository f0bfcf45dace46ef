//! Tests of the whole product, through the `inlay` binary.

mod common;

mod corpus_models;
mod files;
