//! Whole sessions against the virtual printer, on a simulated clock.

mod bench;
mod dialects;
mod fuzzing;
mod jobs;
mod pauses;
mod protocol;
mod recovery;
mod resin;
mod stops;
