//! A job to send: where its lines come from, and what one pass over them has shown.

mod analysis;
mod needs;
mod reader;
mod refusal;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::analysis::JobAnalysis;
pub use self::needs::{FirstLine, HeatNeed, JobNeeds};
pub use self::reader::JobReader;
pub use self::refusal::{JobFault, Refusal};
use super::{Capabilities, Resumption};
use crate::files;
use crate::gcode::{Dialect, ReadError};
use crate::job::Job;
use crate::job::stream::{Stream, tools_of};
use crate::progress::Progress;
use crate::resin::{Format, Masks, Stack};
use crate::settings::Machine;

/// UTF-16 has to be decoded as a whole.
const MOST_DECODED_BYTES: u64 = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("cannot read {0}: {1}")]
    Unreadable(String, io::Error),
    #[error("cannot print {0}: {1}")]
    Refused(String, ReadError),
    #[cfg(any(test, feature = "gui"))]
    #[error("{file} has changed since it was printed")]
    Changed { file: String },
}

/// A copy is cheap.
#[derive(Clone, Debug)]
pub struct PrintJob {
    pub name: String,
    pub source: GcodeSource,
    pub analysis: Arc<JobAnalysis>,
    /// Gives the lines of a job that is made as it prints. Its source and survey then hold only its header.
    pub stream: Option<Stream>,
    /// A resin job's.
    pub masks: Option<Arc<Masks>>,
    /// Its moves, for a front end to draw. A file that is only read as it prints has none.
    #[cfg(feature = "gui")]
    pub program: Option<Arc<crate::gcode::Program>>,
    /// Makes it go on from where an earlier print of it stopped.
    pub resumption: Option<Box<Resumption>>,
}

#[derive(Clone, Debug)]
pub enum GcodeSource {
    /// Read as the printer needs it, so its size costs no memory.
    File(PathBuf),
    Text(Arc<str>),
}

impl GcodeSource {
    pub fn open(&self) -> io::Result<Box<dyn BufRead + Send>> {
        Ok(match self {
            Self::File(path) => Box::new(BufReader::with_capacity(1 << 16, File::open(path)?)),
            Self::Text(text) => Box::new(Cursor::new(Arc::<[u8]>::from(text.clone()))),
        })
    }

    fn of_file(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut bytes = Vec::new();
        (&mut file).take(4).read_to_end(&mut bytes)?;
        let wide = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [1..=127, 0, _, 0] | [0, 1..=127, 0, _]);
        // A pipe can be read only once.
        if wide || !file.metadata()?.is_file() {
            if file.take(MOST_DECODED_BYTES).read_to_end(&mut bytes)? as u64 == MOST_DECODED_BYTES {
                return Err(io::Error::other("it is over the limit of 1 GiB for a pipe or for UTF-16"));
            }
            return Ok(Self::Text(files::decode_text(&bytes).into()));
        }
        std::path::absolute(path).map(Self::File)
    }
}

impl PrintJob {
    pub fn from_file(path: &Path, progress: &Progress) -> Result<Self, LoadError> {
        let unreadable = |cause| LoadError::Unreadable(path.display().to_string(), cause);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if Format::of(path).is_none() {
            return Self::new(&name, GcodeSource::of_file(path).map_err(unreadable)?, progress);
        }
        let (masks, gcode) = Masks::open(path).map_err(unreadable)?;
        Ok(Self { masks: Some(masks.into()), ..Self::new(&name, GcodeSource::Text(gcode.into()), progress)? })
    }

    pub fn from_text(name: &str, text: impl Into<Arc<str>>, progress: &Progress) -> Result<Self, LoadError> {
        Self::new(name, GcodeSource::Text(text.into()), progress)
    }

    /// A job that was sliced or read whole.
    pub fn of_job(name: &str, job: &Job, progress: &Progress) -> Result<Self, LoadError> {
        let sent = match &job.masks {
            Some(stack) => Self::of_stack(name, stack.clone(), progress)?,
            None => Self::from_text(name, job.program.text.clone(), progress)?,
        };
        Ok(Self {
            #[cfg(feature = "gui")]
            program: Some(job.program.clone()),
            ..sent
        })
    }

    /// Each mask is made just before it is shown.
    pub fn of_stack(name: &str, stack: Arc<Stack>, progress: &Progress) -> Result<Self, LoadError> {
        let job = Self::new(name, GcodeSource::Text(stack.gcode.clone()), progress)?;
        Ok(Self { masks: Some(Masks::Made(stack).into()), ..job })
    }

    fn new(name: &str, source: GcodeSource, progress: &Progress) -> Result<Self, LoadError> {
        let input = source.open().map_err(|cause| LoadError::Unreadable(name.into(), cause))?;
        Ok(Self {
            name: name.into(),
            analysis: JobAnalysis::of(name, input, progress)?.into(),
            source,
            masks: None,
            stream: None,
            #[cfg(feature = "gui")]
            program: None,
            resumption: None,
        })
    }

    pub fn streamed(name: &str, stream: Stream) -> Result<Self, LoadError> {
        // A survey refuses text without a command.
        let header = Self::new(name, GcodeSource::Text((stream.header() + "M400\n").into()), &Progress::default())?;
        Ok(Self { stream: Some(stream), ..header })
    }

    /// What it asks of a printer. A stream's needs are those of its first layers, and of the designs still to slice.
    pub(super) fn needs(&self) -> JobNeeds {
        let Some(stream) = &self.stream else { return self.analysis.needs.clone() };
        let (text, designs) = stream.outlook();
        let opening = Self::from_text(&self.name, text, &Progress::default());
        let mut needs = opening.map(|opening| opening.analysis.needs.clone()).unwrap_or_default();
        designs.iter().for_each(|design| needs.add_design(design, &tools_of(design)));
        needs
    }

    pub fn is_resin(&self) -> bool {
        self.masks.is_some() || self.analysis.masks > 0
    }

    /// Whether the job may go to a printer of this dialect, which is this machine if one is known.
    pub fn check_for(&self, dialect: &'static Dialect, machine: Option<&Machine>) -> Result<(), Refusal> {
        let (job, firmware, capabilities) = (self.name.clone(), dialect.name, Capabilities::of(dialect));
        let (wanted, present) = (self.analysis.masks, self.masks.as_ref().map_or(0, |masks| masks.count()));
        if wanted > present {
            return Err(Refusal::MissingMasks { job, wanted, present });
        }
        if self.is_resin() && !capabilities.exposes_masks {
            return Err(Refusal::CannotExpose { job, firmware });
        }
        if let Some(other) = machine.filter(|machine| machine.projector().is_some() != self.is_resin()) {
            let machine = other.name.clone();
            return Err(if self.is_resin() {
                Refusal::NoProjector { job, machine }
            } else {
                Refusal::NoMasks { job, machine }
            });
        }
        if self.stream.is_some() && !capabilities.streams {
            return Err(Refusal::CannotStream { job, firmware });
        }
        if dialect.understands(&self.analysis.header) {
            return Ok(());
        }
        match (self.analysis.header.own_firmware, self.analysis.marlin_line) {
            (Some(own), _) => Err(Refusal::OtherDialect { job, firmware: Dialect::of(own).name }),
            (None, Some(line)) => Err(Refusal::Untranslated { job, line, firmware }),
            (None, None) => Ok(()),
        }
    }
}
