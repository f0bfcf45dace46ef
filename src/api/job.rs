//! A sliced job: its figures, its checks and its file.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Error, ErrorKind, Finding};
use crate::host::PrintJob;
use crate::job::{self, Cache, Destination};
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::Machine;

/// G-code, or a resin printer's masks. [`Project::slice`](super::Project::slice) makes one. A copy is cheap.
#[derive(Clone)]
pub struct Job {
    name: String,
    job: job::Job,
    document: Arc<Document>,
}

impl Job {
    pub(super) fn slice(name: &str, document: &Arc<Document>) -> Result<Self, Error> {
        let job = job::Job::slice(document, &mut Cache::default(), &Progress::default());
        let job = job.map_err(|cause| ErrorKind::Slice.because(cause))?;
        Ok(Self { name: name.into(), job, document: Arc::clone(document) })
    }

    /// The text that a printer is sent. For a resin job it has the moves between the exposures.
    pub fn gcode(&self) -> &str {
        &self.job.program.text
    }

    /// How many layers or masks it has.
    pub fn layers(&self) -> usize {
        self.job.summary.layers
    }

    /// An estimate, without homing and waits for heat.
    pub fn time(&self) -> Duration {
        Duration::try_from_secs_f64(self.job.program.time_s).unwrap_or(Duration::MAX)
    }

    /// All that each tool pushes out, waste included.
    pub fn volume_mm3_by_tool(&self) -> BTreeMap<u32, f64> {
        self.job.program.volume_mm3_by_tool.iter().map(|(&tool, &mm3)| (tool.into(), mm3)).collect()
    }

    /// Replays the job against the machine and the design, as `inlay verify` does. Errors come first.
    pub fn verify(&self) -> Result<Vec<Finding>, Error> {
        let findings = self.job.verify(&self.document, &Progress::default());
        findings.map(Finding::all).map_err(|cause| ErrorKind::Cancelled.because(cause))
    }

    /// Writes a `.gcode` file, or for a resin printer a `.zip` or an `.sl1`. A failure leaves an existing file as it was.
    /// Returns what the user should know of the file, such as pauses that only Inlay obeys.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Finding>, Error> {
        let destination = Destination::new(path.as_ref()).map_err(|cause| ErrorKind::File.because(cause))?;
        let saved = self.job.save(&self.document, &destination, &Progress::default());
        saved.map(Finding::all).map_err(|cause| ErrorKind::File.because(cause))
    }

    pub(super) fn machine(&self) -> &Machine {
        &self.document.machine
    }

    pub(super) fn to_print(&self) -> Result<PrintJob, Error> {
        PrintJob::of_job(&self.name, &self.job, &Progress::default()).map_err(|cause| ErrorKind::Printer.because(cause))
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Job").field("name", &self.name).field("layers", &self.layers()).finish_non_exhaustive()
    }
}
