//! The process that `host::Projector` starts, and whose failure it reads from standard output.

use super::{Failure, print_result};

pub(super) fn run(display: Option<usize>) -> Result<(), Failure> {
    #[cfg(feature = "gui")]
    let failure = crate::app::project(display).err().map(|cause| cause.to_string());
    #[cfg(not(feature = "gui"))]
    let failure = Some(format!("this build has no window for display {}", display.unwrap_or(1)));
    let Some(cause) = failure else { return Ok(()) };
    print_result(format!("error {cause}"))?;
    Err(Failure::Job(cause))
}
