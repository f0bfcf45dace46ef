//! G-code: writing a job, reading any slicer's file, estimating its time, and editing it.

mod arc;
mod delivery;
pub mod dialect;
pub mod edit;
mod estimate;
mod fan;
mod findings;
#[cfg(test)]
mod fuzz_tests;
mod header;
mod line;
mod note;
mod program;
mod read;
mod shared_steps;
mod state;
mod strokes;
pub mod write;

pub use delivery::Delivery;
#[cfg(feature = "gui")]
pub use delivery::{MoveMix, ToolMixing};
pub use dialect::Dialect;
pub use estimate::{Estimator, Limits};
pub use fan::{FULL_DUTY, Fan};
pub use findings::HostPauses;
pub use header::Header;
pub use line::{Code, Line, lines};
pub use note::{Note, Role};
pub use program::{Layer, Move, MoveKind, Program};
pub use read::{FeedModeReader, LineCounts, ReadError};
pub use shared_steps::{BorrowedSteps, SharedSteps};
pub use state::{Effect, FEED_LETTERS, MOST_TOOLS, MOTION_FEED_LETTERS, Motion, State};
pub use write::PlungerCounts;
pub use write::comments::{header as header_text, motion_limits};
pub use write::progress as progress_text;
pub use write::steps::{step_text, step_time_s, write_steps};

/// The letter of the axis that feeds a head, if one does.
pub fn feed_letter(head: &crate::settings::Head) -> Option<u8> {
    head.process.has_feed_axis().then(|| FEED_LETTERS[head.feed_axis as usize])
}
