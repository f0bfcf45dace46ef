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
use crate::progress::Progress;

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
        let source = Source::of_file(path).map_err(|cause| JobError::Unreadable(path.display().to_string(), cause))?;
        Self::new(&path.file_name().unwrap_or_default().to_string_lossy(), source, progress)
    }

    pub fn new(name: &str, source: Source, progress: &Progress) -> Result<Self, JobError> {
        let input = source.open().map_err(|cause| JobError::Unreadable(name.into(), cause))?;
        Ok(Self { name: name.into(), survey: Survey::of(name, input, progress)?.into(), source })
    }

    /// Why the job must not go to a Makebed, or to any other printer.
    pub fn refusal(&self, to_makebed: bool) -> Option<String> {
        let Self { name, survey, .. } = self;
        match (survey.header.is_makebed, survey.marlin_line) {
            (true, _) if !to_makebed => Some(format!("{name} is for a Makebed, whose M-codes mean other things here")),
            (false, Some(line)) if to_makebed => Some(format!(
                "{name} is for Marlin, as its line {line} shows; `inlay gcode retarget` turns it into a Makebed's dialect"
            )),
            _ => None,
        }
    }
}
