//! The process that `host::Projector` starts, and whose failure it reads from standard output.

use super::{Failure, print_result};

pub(super) fn run(display: Option<usize>) -> Result<(), Failure> {
    #[cfg(feature = "gui")]
    let outcome = crate::app::project(display);
    #[cfg(not(feature = "gui"))]
    let outcome: Result<(), String> = Err(format!("this build has no window for display {}", display.unwrap_or(1)));
    outcome.or_else(|cause| print_result(format!("error {cause}")).and(Err(Failure::Job(cause))))
}
