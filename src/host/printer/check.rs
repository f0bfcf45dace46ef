//! Comparing a job with the printer before it starts. The firmware is asked, so the result comes with a later poll.

use super::{Printer, PrinterError};
use crate::host::preflight::Purpose;
use crate::host::{ConnectionState, Mismatch, PrintJob, PrinterCommand};

/// A job for which the firmware is being asked, or has been.
pub(super) struct Check {
    job: PrintJob,
    /// The job is the queue's next, and needs nobody to start it if it fits.
    starts_by_itself: bool,
}

/// A job, and all in it that the printer cannot do.
#[derive(Debug)]
pub struct CheckedJob {
    pub job: PrintJob,
    pub mismatches: Vec<Mismatch>,
}

impl CheckedJob {
    /// The job, if it has no mismatch.
    pub fn fitting(self) -> Result<PrintJob, PrinterError> {
        let Self { job, mismatches } = self;
        if mismatches.is_empty() { Ok(job) } else { Err(PrinterError::Mismatched { job: job.name, mismatches }) }
    }
}

impl Printer {
    /// Starts to compare a job with what the firmware reports. Nothing moves, and no heater stays on.
    /// [`Self::take_checked`] gives the result.
    pub fn check(&mut self, job: PrintJob) -> Result<(), PrinterError> {
        self.begin_check(job, false)
    }

    pub(super) fn begin_check(&mut self, job: PrintJob, starts_by_itself: bool) -> Result<(), PrinterError> {
        self.check_start(&job)?;
        if self.status().is_some_and(|status| status.capabilities().answers) {
            self.command(PrinterCommand::Survey(Purpose::Job(job.needs().into())));
        }
        self.check = Some(Check { job, starts_by_itself });
        Ok(())
    }

    /// True from the start of a check until its result is taken.
    pub fn is_checking(&self) -> bool {
        self.check.is_some()
    }

    /// The result of a check, once a poll has seen it. A queued job that does not fit comes back here too.
    pub fn take_checked(&mut self) -> Option<Result<CheckedJob, PrinterError>> {
        let outcome = self.check_outcome()?;
        let job = self.check.take()?.job;
        Some(outcome.map(|mismatches| CheckedJob { job, mismatches }))
    }

    fn check_outcome(&self) -> Option<Result<Vec<Mismatch>, PrinterError>> {
        let status = self.status().filter(|_| self.is_status_current && self.is_checking())?;
        match &status.connection {
            ConnectionState::Lost(fault) => Some(Err(fault.clone().into())),
            ConnectionState::Connecting => Some(Err(PrinterError::NotConnected)),
            ConnectionState::Ready if !status.capabilities().answers => Some(Ok(Vec::new())),
            ConnectionState::Ready => status.survey.as_ref().map(|survey| Ok(survey.mismatches.clone())),
        }
    }

    /// Starts the queue's next job once it is known to fit.
    pub(super) fn start_if_it_fits(&mut self) {
        let fits = matches!(self.check_outcome(), Some(Ok(mismatches)) if mismatches.is_empty());
        if let Some(Check { job, .. }) = self.check.take_if(|check| fits && check.starts_by_itself)
            && self.start(job.clone()).is_err()
        {
            // Whoever takes the result and starts the job learns why.
            self.check = Some(Check { job, starts_by_itself: false });
        }
    }
}
