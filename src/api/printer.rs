//! Printing a job.

use std::fmt;

use super::{Error, ErrorKind, Finding, Job, Project};
use crate::finding;
use crate::host::{self, CheckedJob, Outcome, PrintJob, PrinterError};
use crate::progress::Cancelled;

/// A connected printer. Its own thread sends the job, so a program may do other work between its calls.
///
/// Dropping it disconnects, after switching off the flow and the heat of a job that still runs.
pub struct Printer {
    printer: host::Printer,
    /// Of the last job, from when a poll has seen its end until it is waited for.
    outcome: Option<Outcome>,
}

impl Printer {
    /// Connects to a serial device, `tcp://HOST:PORT`, `makebed://HOST` or `virtual`, and waits until it is ready.
    /// The virtual printer is built like the project's machine, and runs as fast as it can.
    pub fn connect(port: &str, project: &Project) -> Result<Self, Error> {
        let printer = host::Printer::open(port, &project.document().machine, None).map_err(error_of)?;
        Ok(Self { printer, outcome: None })
    }

    /// Starts a job, and returns with what the user should know about it on this printer. The job is sent as it is, so
    /// [verify](Job::verify) it first.
    ///
    /// It is first compared with what the firmware reports. If it does not fit, the error names each mismatch, and its
    /// kind is [`ErrorKind::Mismatch`].
    pub fn start(&mut self, job: &Job) -> Result<Vec<Finding>, Error> {
        let sent = self.check(job)?.fitting().map_err(error_of)?;
        self.begin(sent).map(Finding::all)
    }

    /// Starts a job even if it does not fit the printer. The mismatches are the errors among the findings.
    pub fn force_start(&mut self, job: &Job) -> Result<Vec<Finding>, Error> {
        let CheckedJob { job, mismatches } = self.check(job)?;
        let warnings = self.begin(job)?;
        Ok(Finding::all(mismatches.into_iter().map(Into::into).chain(warnings)))
    }

    fn check(&mut self, job: &Job) -> Result<CheckedJob, Error> {
        self.poll();
        let sent = job.to_print()?;
        self.printer.set_machine(job.machine());
        self.printer.wait_for_check(sent).map_err(error_of)
    }

    fn begin(&mut self, job: PrintJob) -> Result<Vec<finding::Finding>, Error> {
        let warnings = self.printer.warnings(&job);
        self.printer.start(job).map_err(error_of)?;
        self.outcome = None;
        Ok(warnings)
    }

    /// How much of the job is done, from 0 to 1 by its estimated time. None while no job runs.
    pub fn progress(&mut self) -> Option<f64> {
        self.poll();
        let share = self.printer.running_job().map_or(0.0, |job| job.share);
        self.printer.is_busy().then_some(share.into())
    }

    /// Waits until the job has been printed to its end.
    ///
    /// If it pauses, the error's kind is [`ErrorKind::Paused`]: [resume](Self::resume) or [cancel](Self::cancel) it, and
    /// wait again. The virtual printer passes the job's own pauses, since there is nothing to put in by hand.
    pub fn wait(&mut self) -> Result<(), Error> {
        let outcome = match self.outcome.take() {
            Some(outcome) => outcome,
            None => self.printer.wait().map_err(error_of)?.outcome,
        };
        match outcome {
            Outcome::Finished => Ok(()),
            Outcome::Cancelled => Err(ErrorKind::Cancelled.because(Cancelled)),
            Outcome::Failed(cause) => Err(ErrorKind::Printer.because(JobFailed { cause })),
        }
    }

    /// Stops the flow, and parks the head.
    pub fn pause(&mut self) {
        self.printer.pause();
    }

    /// Goes on after a pause.
    pub fn resume(&mut self) {
        self.printer.resume();
    }

    /// Ends the job: switches flow and heat off, and parks the head. [`Self::wait`] returns once that is done.
    pub fn cancel(&mut self) {
        self.printer.cancel();
    }

    fn poll(&mut self) {
        if let Some(end) = self.printer.poll() {
            self.outcome = Some(end.outcome);
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the job failed: {cause}")]
struct JobFailed {
    cause: String,
}

fn error_of(cause: PrinterError) -> Error {
    match cause {
        PrinterError::NeedsUser { .. } => ErrorKind::Paused.because(cause),
        PrinterError::Mismatched { .. } => ErrorKind::Mismatch.because(cause),
        _ => ErrorKind::Printer.because(cause),
    }
}

impl fmt::Debug for Printer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Printer").field("is_busy", &self.printer.is_busy()).finish_non_exhaustive()
    }
}
