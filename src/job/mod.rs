//! The one pipeline: a document in; G-code or masks, the replayed program, findings and a report out.
//!
//! - [`Job`] holds a whole job in memory, for the preview, the verifier and the printer.
//! - [`write`] sends one straight to its file, and keeps only a [`Summary`].
//! - [`stream::Stream`] makes one a few layers ahead of the printer.

mod cured;
mod error;
mod file;
mod generate;
mod report;
pub mod stream;
#[cfg(test)]
pub mod tests;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

#[cfg(feature = "gui")]
pub use cured::cured_lines;
pub use error::JobError;
pub use file::{Destination, write};
use generate::generate;

use crate::finding::Finding;
use crate::gcode::{HostPauses, Program, ReadError};
use crate::progress::{Cancelled, Progress};
use crate::project::Document;
use crate::resin::{self, Stack};
use crate::settings::Machine;
pub use crate::slice::Cache;
use crate::slice::{self, Porosity};
use crate::verify;
#[cfg(feature = "gui")]
pub use crate::verify::{LaidNets, laid_nets};

/// What slicing found out on its way.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub findings: Vec<Finding>,
    pub layers: usize,
    /// How far a raft raises the parts.
    pub lift_mm: f64,
    /// As the progress reports in the file count it.
    pub time_s: f64,
    /// How often each tool starts and stops its flow.
    pub strokes_by_tool: BTreeMap<u32, usize>,
    pub scaffolds: Vec<Porosity>,
    /// They draw a warning when the job is saved or uploaded.
    pub host_pauses: Option<HostPauses>,
    /// What a resin job cures.
    pub resin_mm3: Option<f64>,
}

impl Summary {
    fn of_masks(stack: &Stack) -> Self {
        Self {
            findings: stack.findings.clone(),
            layers: stack.layers.len(),
            time_s: stack.time_s,
            resin_mm3: Some(stack.volume_mm3()),
            ..Self::default()
        }
    }
}

/// A whole job, ready to be shown, verified, saved and printed. A copy is cheap.
#[derive(Clone, Debug)]
pub struct Job {
    /// The text that will be sent, as the reader understands it. For masks, its moves outline what they cure.
    pub program: Arc<Program>,
    pub masks: Option<Arc<Stack>>,
    pub summary: Summary,
    /// None for a job that was sliced from the document.
    pub file_name: Option<String>,
}

impl Job {
    /// `cache` keeps the stages of the last run, so that a changed document redoes only those that it touches.
    pub fn slice(document: &Document, cache: &mut Cache, progress: &Progress) -> Result<Self, JobError> {
        if document.machine.projector().is_some() {
            return Self::of_masks(resin::slice(document, cache, progress)?.into(), progress);
        }
        let mut text = Vec::new();
        let summary = generate(document, cache, progress, &mut text)?;
        let program = Program::read(String::from_utf8_lossy(&text), Some(&document.machine), progress)?;
        Ok(Self { program: program.into(), masks: None, summary, file_name: None })
    }

    pub fn of_masks(stack: Arc<Stack>, progress: &Progress) -> Result<Self, JobError> {
        let program = cured::program(&stack, progress)?.into();
        Ok(Self { program, summary: Summary::of_masks(&stack), masks: Some(stack), file_name: None })
    }

    /// G-code that does not come from the document: another slicer's file, an edit of one, or a test print.
    /// `findings` are those of its making, and join those of its verification.
    pub fn read(
        name: String,
        text: impl Into<Arc<str>>,
        findings: Vec<Finding>,
        machine: Option<&Machine>,
        progress: &Progress,
    ) -> Result<Self, ReadError> {
        let mut program = Program::read(text, machine, progress)?;
        program.findings.extend(findings);
        let (layers, time_s, host_pauses) = (program.layers.len(), program.time_s, HostPauses::in_text(&program.text));
        let summary = Summary { layers, time_s, host_pauses, ..Summary::default() };
        Ok(Self { program: program.into(), masks: None, summary, file_name: Some(name) })
    }

    /// All that slicing and a replay find, errors first. A job from elsewhere is checked against the document's
    /// machine alone.
    pub fn verify(&self, document: &Document, progress: &Progress) -> Result<Vec<Finding>, Cancelled> {
        self.verify_against(&document.machine, self.file_name.is_none().then_some(document), progress)
    }

    /// `design` is the document that the job should print, wherever the job comes from.
    pub fn verify_against(
        &self,
        machine: &Machine,
        design: Option<&Document>,
        progress: &Progress,
    ) -> Result<Vec<Finding>, Cancelled> {
        let _span = tracing::debug_span!("verify").entered();
        let mut findings = self.summary.findings.clone();
        // A guess is a question about the design, which no change to the job could answer.
        findings.retain(|finding| finding.check != crate::circuit::GUESS);
        // Masks have no beads to replay, and are checked as they are sliced.
        if self.masks.is_none() {
            findings.extend(verify::verify(&self.program, machine, design, progress)?);
        }
        Ok(in_order(findings))
    }
}

/// Slices and verifies. A document that cannot be sliced has that as its finding.
pub fn check(document: &Document, progress: &Progress) -> Result<Vec<Finding>, Cancelled> {
    match Job::slice(document, &mut Cache::default(), progress) {
        Ok(job) => job.verify(document, progress),
        Err(error) => progress.check().map(|()| vec![error.finding()]),
    }
}

/// A resin job's masks alone, for a printer that needs no picture of them.
pub fn masks(document: &Document, progress: &Progress) -> Result<Stack, JobError> {
    Ok(resin::slice(document, &mut Cache::default(), progress)?)
}

/// A resin job that keeps so many of its layers, and goes on above them with another design.
pub fn changed_masks(
    running: &Stack,
    document: &Document,
    kept_layers: usize,
    progress: &Progress,
) -> Result<Stack, JobError> {
    Ok(running.followed_by(masks(document, progress)?, kept_layers)?)
}

/// What would go wrong if one resin job took over from another at a layer, counted from 0.
#[cfg(feature = "gui")]
pub fn check_mask_change(running: &Stack, next: &Stack, layer: usize) -> Result<Vec<Finding>, JobError> {
    Ok(resin::joint(running, next, layer).map_err(resin::ResinError::Joint)?)
}

/// A job that levels, focuses or measures the document's resin printer.
pub fn resin_test(pattern: resin::Pattern, document: &Document, progress: &Progress) -> Result<Job, JobError> {
    Job::of_masks(pattern.stack(document)?.into(), progress)
}

/// Each layer's areas and paths, as the text of a `.contours` file.
pub fn contours(document: &Document, progress: &Progress) -> Result<String, JobError> {
    Ok(slice::design::contours(document, progress)?)
}

/// Errors first, and each message once.
pub fn in_order(mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.sort_by_key(|finding| finding.severity);
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert(finding.message.clone()));
    findings
}
