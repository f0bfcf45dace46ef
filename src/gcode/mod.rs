//! G-code: writing a job, reading any slicer's file, estimating its time, and editing it.

mod arc;
mod delivery;
pub mod edit;
mod estimate;
#[cfg(test)]
mod fuzz_tests;
mod header;
mod job;
#[cfg(test)]
pub mod job_tests;
mod line;
pub mod makebed;
mod note;
mod program;
mod read;
mod state;
mod write;

pub use delivery::{Delivery, Landed, Mixed};
pub use estimate::{Estimator, Limits};
pub use header::Header;
pub use job::{JobError, Summary, generate, step_text, write_steps};
pub use line::{Code, Line, lines};
pub use note::{Note, Role};
pub use program::{Layer, Move, MoveKind, Program};
pub use read::{Census, Intent, ReadError};
pub use state::{Effect, FEED_LETTERS, MOST_TOOLS, Motion, State};
pub use write::comments::{header as header_text, motion_limits};
pub use write::progress as progress_text;

/// The letter of the axis that feeds a head, if one does.
pub fn feed_letter(head: &crate::settings::Head) -> Option<u8> {
    head.process.has_feed_axis().then(|| FEED_LETTERS[head.feed_axis as usize])
}
