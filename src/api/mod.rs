//! The library's public types. Each wraps the part of Inlay that the window and the command line use too, and shows
//! only what can be kept in every later release.

mod error;
mod finding;
mod job;
mod printer;
mod project;

pub use error::{Error, ErrorKind};
pub use finding::Finding;
pub use job::Job;
pub use printer::Printer;
pub use project::Project;
