//! A job to send: where its lines come from, and what one pass over them has shown.

mod reader;
mod survey;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::reader::Reader;
pub use self::survey::Survey;
use crate::files;
use crate::gcode::ReadError;
use crate::job::stream::Stream;
use crate::progress::Progress;
use crate::resin::{Format, Masks, Stack};
use crate::settings::Machine;

/// UTF-16 has to be decoded as a whole.
const MOST_DECODED_BYTES: u64 = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error("cannot read {0}: {1}")]
    Unreadable(String, io::Error),
    #[error("cannot print {0}: {1}")]
    Refused(String, ReadError),
}

/// A copy is cheap.
#[derive(Clone, Debug)]
pub struct Job {
    pub name: String,
    pub source: Source,
    pub survey: Arc<Survey>,
    /// Gives the lines of a job that is made as it prints. Its source and survey then hold only its header.
    pub stream: Option<Stream>,
    /// A resin job's.
    pub masks: Option<Arc<Masks>>,
}

#[derive(Clone, Debug)]
pub enum Source {
    /// Read as the printer needs it, so its size costs no memory.
    File(PathBuf),
    Text(Arc<str>),
}

impl Source {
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

impl Job {
    pub fn from_file(path: &Path, progress: &Progress) -> Result<Self, JobError> {
        let unreadable = |cause| JobError::Unreadable(path.display().to_string(), cause);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if Format::of(path).is_none() {
            return Self::new(&name, Source::of_file(path).map_err(unreadable)?, progress);
        }
        let (masks, gcode) = Masks::open(path).map_err(unreadable)?;
        Ok(Self { masks: Some(masks.into()), ..Self::new(&name, Source::Text(gcode.into()), progress)? })
    }

    /// Each mask is made just before it is shown.
    pub fn of_stack(name: &str, stack: Arc<Stack>, progress: &Progress) -> Result<Self, JobError> {
        let job = Self::new(name, Source::Text(stack.gcode.clone()), progress)?;
        Ok(Self { masks: Some(Masks::Made(stack).into()), ..job })
    }

    pub fn new(name: &str, source: Source, progress: &Progress) -> Result<Self, JobError> {
        let input = source.open().map_err(|cause| JobError::Unreadable(name.into(), cause))?;
        Ok(Self {
            name: name.into(),
            survey: Survey::of(name, input, progress)?.into(),
            source,
            masks: None,
            stream: None,
        })
    }

    pub fn streamed(name: &str, stream: Stream) -> Result<Self, JobError> {
        // A survey refuses text without a command.
        let header = Self::new(name, Source::Text((stream.header() + "M400\n").into()), &Progress::default())?;
        Ok(Self { stream: Some(stream), ..header })
    }

    pub fn is_resin(&self) -> bool {
        self.masks.is_some() || self.survey.masks > 0
    }

    /// Why the job must not go to a Makebed, or to any other printer, which is this machine if one is known.
    pub fn refusal(&self, to_makebed: bool, machine: Option<&Machine>) -> Option<String> {
        let Self { name, survey, masks, .. } = self;
        let (wanted, present) = (survey.masks, masks.as_ref().map_or(0, |masks| masks.count()));
        if wanted > present {
            return Some(format!(
                "{name} exposes {wanted} masks and has {present}; print the .zip that holds them all"
            ));
        }
        match machine.filter(|machine| machine.projector().is_some() != self.is_resin()).map(|machine| &machine.name) {
            _ if to_makebed && self.is_resin() => return Some(format!("{name} is for a resin printer, not a Makebed")),
            Some(other) if self.is_resin() => return Some(format!("{name} is for a resin printer, not for {other}")),
            Some(other) => return Some(format!("{other} is a resin printer, and {name} has no masks")),
            None => {}
        }
        match (survey.header.own_firmware.is_some(), survey.marlin_line) {
            _ if to_makebed && self.stream.is_some() => {
                Some(format!("{name} cannot be streamed to a Makebed; slice it first"))
            }
            (true, _) if !to_makebed => Some(format!("{name} is for a Makebed, whose M-codes mean other things here")),
            (false, Some(line)) if to_makebed => Some(format!(
                "{name} is for Marlin, as its line {line} shows; `inlay gcode retarget` turns it into a Makebed's dialect"
            )),
            _ => None,
        }
    }
}
