//! Opening files, and changing their settings.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Error, ErrorKind, Finding, Job};
use crate::finding;
use crate::project::{self, AssembleError, Assembled, Assignment, Document, ExportFormat, Inputs, Setup};

/// Parts on a machine, with their settings.
///
/// It gives the same bytes as `inlay slice` does with the same files, `--machine` and `--set`. A change that is refused
/// leaves it as it was.
#[derive(Clone, Debug)]
pub struct Project {
    /// The first file's name, by which the printer's records know the job.
    name: String,
    inputs: Arc<Inputs>,
    setup: Setup,
    document: Arc<Document>,
    machine_findings: Vec<finding::Finding>,
    part_findings: Vec<finding::Finding>,
}

impl Project {
    /// Opens models, drawings, layer scripts and at most one `.inlay` project. Models keep their shared frame, and are
    /// centred on the bed as one. The machine is the project's, or else `generic`.
    pub fn open(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        let paths: Vec<PathBuf> = files.into_iter().map(|file| file.as_ref().into()).collect();
        let name = paths.first().and_then(|path| path.file_name()).unwrap_or_default().to_string_lossy().into();
        let (inputs, setup) = (Inputs::read(&paths).map_err(error_of)?, Setup::default());
        let Assembled { document, findings, .. } = inputs.assemble(&setup).map_err(error_of)?;
        let (inputs, document) = (inputs.into(), document.into());
        Ok(Self { name, inputs, setup, document, machine_findings: Vec::new(), part_findings: findings })
    }

    /// Moves the parts to a built-in machine, one of the user's presets, a preset file or a PrusaSlicer `.ini`.
    pub fn set_machine(&mut self, name: &str) -> Result<(), Error> {
        let (machine, findings) = project::load_machine(name).map_err(error_of)?;
        self.change(Setup { machine: Some(machine), ..self.setup.clone() })?;
        self.machine_findings = findings;
        Ok(())
    }

    /// Changes a setting of the job (`walls`), of a part (`2:tool`) or of a tool (`T0:nozzle_temp_c`). Parts count from
    /// 1 and tools from 0. The value is written as JSON or as a bare word, and replaces an earlier one for that key.
    pub fn set(&mut self, key: &str, value: impl Display) -> Result<(), Error> {
        let assignment = Assignment::new(key, &value.to_string()).map_err(|cause| error_of(cause.into()))?;
        let mut setup = self.setup.clone();
        setup.assignments.retain(|earlier| !earlier.sets_the_same(&assignment));
        setup.assignments.push(assignment);
        self.change(setup)
    }

    /// What was repaired, guessed or left out in reading the files and the machine.
    pub fn findings(&self) -> Vec<Finding> {
        Finding::all(self.machine_findings.iter().chain(&self.part_findings).cloned())
    }

    /// Makes the job. Every move of it is within the machine's reach; [`Job::verify`] checks the rest.
    pub fn slice(&self) -> Result<Job, Error> {
        Job::slice(&self.name, &self.document)
    }

    /// Writes an `.inlay` project, which the window opens. A failure leaves an existing file as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let saved = project::export(&self.document, ExportFormat::Project, path.as_ref());
        saved.map(drop).map_err(|cause| ErrorKind::File.because(cause))
    }

    pub(super) fn document(&self) -> &Document {
        &self.document
    }

    fn change(&mut self, setup: Setup) -> Result<(), Error> {
        let Assembled { document, findings, .. } = self.inputs.assemble(&setup).map_err(error_of)?;
        (self.setup, self.document, self.part_findings) = (setup, document.into(), findings);
        Ok(())
    }
}

fn error_of(cause: AssembleError) -> Error {
    match cause {
        AssembleError::Settings(_) | AssembleError::Assign(_) => ErrorKind::Setting.because(cause),
        _ => ErrorKind::File.because(cause),
    }
}
