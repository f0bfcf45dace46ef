//! Why a file could not be read or written.

use std::path::{Path, PathBuf};

use super::limits::Limit;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("it is not an STL, OBJ, 3MF or AMF model")]
    NotAModel,
    #[error("it is not an SVG or DXF drawing")]
    NotADrawing,
    #[error("it is a web page, not a model; download the file itself")]
    WebPage,
    #[error("it holds no triangles")]
    NoTriangles,
    #[error("it is cut short: {0}")]
    Cut(String),
    #[error("line {line}: {problem}")]
    Syntax { line: usize, problem: String },
    #[error("{0}")]
    Invalid(String),
    #[error("it is over the limit of {} {}", .0.most, .0.what)]
    OverLimit(Limit),
    #[error("it has project format {found}, from a newer Inlay; this one reads up to format {known}")]
    Newer { found: u64, known: u64 },
}

#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {cause}", .path.display())]
pub struct FileError {
    action: &'static str,
    path: PathBuf,
    pub cause: FormatError,
}

impl FormatError {
    pub fn reading(self, path: &Path) -> FileError {
        FileError { action: "read", path: path.to_owned(), cause: self }
    }

    pub fn writing(self, path: &Path) -> FileError {
        FileError { action: "write", path: path.to_owned(), cause: self }
    }

    /// A fault at a byte of `text`.
    pub(super) fn at(text: &str, offset: usize, problem: impl ToString) -> Self {
        let before = &text.as_bytes()[..offset.min(text.len())];
        Self::Syntax { line: 1 + memchr::memchr_iter(b'\n', before).count(), problem: problem.to_string() }
    }
}
