//! A job on disk. The job and its report take their places together, or neither does.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::report::Report;
use super::{Cache, Job, JobError, Summary, generate};
use crate::files::AtomicFile;
use crate::finding::Finding;
use crate::formats::{self, FormatError};
use crate::gcode::Program;
use crate::progress::Progress;
use crate::project::Document;
use crate::resin::{self, ResinError, Stack};

/// Where a job goes. The file's ending says whether it is G-code or masks.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    mask_format: Option<resin::Format>,
    /// With what was found before slicing, which it lists too.
    report: Option<(PathBuf, Vec<Finding>)>,
}

#[derive(Debug, thiserror::Error)]
#[error("{} must end in .gcode, .zip or .sl1", .0.display())]
pub struct UnknownEnding(PathBuf);

impl Destination {
    pub fn new(path: &Path) -> Result<Self, UnknownEnding> {
        let mask_format = resin::Format::of(path);
        let is_gcode = ["gcode", "gco", "g"].contains(&formats::extension(path).as_str());
        if mask_format.is_none() && !is_gcode {
            return Err(UnknownEnding(path.into()));
        }
        Ok(Self { path: path.into(), mask_format, report: None })
    }

    pub fn with_report(self, report: Option<PathBuf>, earlier: Vec<Finding>) -> Self {
        Self { report: report.map(|path| (path, earlier)), ..self }
    }

    fn create(&self) -> Result<AtomicFile, JobError> {
        AtomicFile::create(&self.path).map_err(unwritable(&self.path))
    }

    /// `report` is given the findings from before slicing, and is called only if a report is asked for.
    fn commit(
        &self,
        job: AtomicFile,
        report: impl FnOnce(&[Finding]) -> Result<Report, JobError>,
    ) -> Result<(), JobError> {
        let mut staged = vec![(job, &self.path)];
        if let Some((path, earlier)) = &self.report {
            let text = format!("{}\n", report(earlier)?);
            let mut file = AtomicFile::create(path).map_err(unwritable(path))?;
            file.write_all(text.as_bytes()).and_then(|()| file.flush()).map_err(unwritable(path))?;
            staged.push((file, path));
        }
        staged.into_iter().try_for_each(|(file, path)| file.commit().map_err(unwritable(path)))
    }
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> JobError {
    move |cause| FormatError::from(cause).writing(path).into()
}

/// Slices into a file. Without a report, G-code is never held in memory as a whole.
pub fn write(document: &Document, to: &Destination, progress: &Progress) -> Result<Summary, JobError> {
    if to.mask_format.is_some() {
        return write_masks(&super::masks(document, progress)?, to, progress);
    }
    let mut file = to.create()?;
    let mut text = Vec::new();
    let out: &mut dyn Write = if to.report.is_some() { &mut text } else { &mut file };
    let mut summary = generate(document, &mut Cache::default(), progress, out).map_err(|error| match error {
        JobError::Write(cause) => unwritable(&to.path)(cause),
        other => other,
    })?;
    summary.findings.extend(Finding::list(summary.host_pauses));
    file.write_all(&text).map_err(unwritable(&to.path))?;
    to.commit(file, |earlier| {
        let program = Program::read(String::from_utf8_lossy(&text), Some(&document.machine), progress)?;
        Report::of_gcode(document, &program, &mut summary, earlier, progress)
    })?;
    Ok(summary)
}

fn write_masks(stack: &Stack, to: &Destination, progress: &Progress) -> Result<Summary, JobError> {
    let format = to.mask_format.ok_or_else(|| JobError::TakesMasks(stack.machine_name.clone()))?;
    let file = stack.write(&to.path, format, progress).map_err(|error| match error {
        ResinError::File(cause) => unwritable(&to.path)(cause),
        other => other.into(),
    })?;
    let summary = Summary::of_masks(stack);
    to.commit(file, |earlier| Ok(Report::of_masks(&summary, earlier)))?;
    Ok(summary)
}

impl Job {
    /// Writes the very text or masks that were shown and verified. `document` is the one that it was made for.
    /// Returns what the user should know of the file.
    pub fn save(&self, document: &Document, to: &Destination, progress: &Progress) -> Result<Vec<Finding>, JobError> {
        if let Some(stack) = &self.masks {
            return write_masks(stack, to, progress).map(|_| Vec::new());
        }
        if to.mask_format.is_some() {
            return Err(ResinError::NoProjector(document.machine.name.clone()).into());
        }
        let mut file = to.create()?;
        file.write_all(self.program.text.as_bytes()).map_err(unwritable(&to.path))?;
        to.commit(file, |earlier| {
            Report::of_gcode(document, &self.program, &mut self.summary.clone(), earlier, progress)
        })?;
        Ok(Finding::list(self.summary.host_pauses))
    }
}
