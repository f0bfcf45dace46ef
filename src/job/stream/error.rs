//! Why a stream cannot begin, take a change or go on.

use std::fmt;
use std::sync::Arc;

use crate::finding::Finding;
use crate::job::JobError;
use crate::plan::PlanError;

#[derive(Clone, Debug, thiserror::Error)]
pub enum StreamError {
    #[error("a {dialect}'s job cannot be streamed; slice it first")]
    Translated { dialect: &'static str },
    #[error("a resin job's masks are made as it prints in any case")]
    Resin,
    #[error("the last layer has been sent")]
    Ended,
    #[error("the machine and its heads cannot change during a print; materials and print settings can")]
    MachineChanged,
    #[error("the raft cannot change during a print")]
    RaftChanged,
    #[error("only a job of flat layers in alternating order, without a circuit or a mixer, can change during a print")]
    NotLayered,
    #[error("there is nothing to print")]
    NothingToPrint,
    #[error("slicing stopped on a fault in Inlay itself")]
    Panicked,
    #[error("cannot start the thread that slices: {0}")]
    Thread(Arc<std::io::Error>),
    #[error(transparent)]
    Job(Arc<JobError>),
    #[error("{place}, {cause}")]
    Step { place: Place, cause: Arc<PlanError> },
    /// The verifier's first error.
    #[error("{}", .0.message)]
    Failed(Box<Finding>),
    #[error("{place}, {tool} would run empty; refill it, and go on")]
    RunsEmpty { place: Place, tool: String },
}

impl<E> From<E> for StreamError
where
    JobError: From<E>,
{
    fn from(cause: E) -> Self {
        Self::Job(Arc::new(cause.into()))
    }
}

/// A layer's number. The opening is 0.
#[derive(Clone, Copy, Debug)]
pub struct Place(pub usize);

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => write!(out, "in the opening"),
            layer => write!(out, "in layer {layer}"),
        }
    }
}
