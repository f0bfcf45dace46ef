//! Circuits and patterns, from files to a verified job.

use crate::common::*;
