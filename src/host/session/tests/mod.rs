//! Whole sessions against the virtual printer, on a simulated clock.

mod bench;
mod dialects;
mod jobs;
mod protocol;
mod resin;
