//! One printer, as its users see it: the connection, the running job, the queue, the journals and the history.
//!
//! Nothing here blocks but the functions in [`blocking`]. A front end calls [`Printer::poll`] now and then, and reads
//! the status that this leaves.

mod blocking;
mod check;
#[cfg(any(test, feature = "gui"))]
mod queue;
#[cfg(test)]
mod tests;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use self::check::Check;
pub use self::check::CheckedJob;
use super::connection::{Connection, DriverMessage};
use super::{
    Address, AddressError, ConnectionState, ConsoleLine, Fault, FirmwareQuery, InterruptedJob, JobState, JobStatus,
    Mismatch, Outcome, PastJob, PrintJob, PrintRequest, PrinterCommand, PrinterStatus, Projector, Refusal, Topic,
};
use crate::finding::Finding;
use crate::settings::Machine;

#[derive(Debug, thiserror::Error)]
pub enum PrinterError {
    #[error(transparent)]
    Address(#[from] AddressError),
    #[error("cannot start the printer's thread: {0}")]
    NoThread(io::Error),
    #[error(transparent)]
    Lost(#[from] Fault),
    #[error("the printer is not connected")]
    NotConnected,
    #[error("another job is running")]
    Busy,
    #[error("no job has been started")]
    NoJob,
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("{job} does not fit this printer.{}", .mismatches.iter().map(|each| format!(" {each}.")).collect::<String>())]
    Mismatched { job: String, mismatches: Vec<Mismatch> },
    #[error("{job} needs a projector, and none is open")]
    NoProjector { job: String },
    /// The job is still there, to be resumed or cancelled.
    #[error("the job waits for the user after line {line}")]
    NeedsUser { line: usize, instruction: Option<String> },
}

/// A job has come to its end.
#[derive(Debug)]
pub struct JobEnd {
    pub job: JobStatus,
    pub outcome: Outcome,
    /// The queue's next job, if the bed is clear for it and yet it was not started: it has warnings, or is refused.
    #[cfg(any(test, feature = "gui"))]
    pub held_back: Option<PrintJob>,
}

/// What is kept of a job while it runs.
struct StartedJob {
    /// That of the job before it, or 0.
    last_serial: usize,
    /// The one that it goes on from.
    journal: Option<InterruptedJob>,
}

/// Dropping it disconnects. A running job has its flow and heat switched off first.
#[derive(Default)]
pub struct Printer {
    /// The folder of journals and the history.
    records: Option<PathBuf>,
    machine: Option<Arc<Machine>>,
    connection: Option<Connection>,
    /// As of the last poll.
    status: Option<PrinterStatus>,
    /// Whether that status shows the effect of every command given.
    is_status_current: bool,
    /// From its start until a poll has seen its end.
    started: Option<StartedJob>,
    check: Option<Check>,
    #[cfg(any(test, feature = "gui"))]
    queue: Vec<PrintJob>,
    /// Its window stays open and black between jobs.
    projector: Option<Arc<Projector>>,
    interrupted: Vec<InterruptedJob>,
    history: Vec<PastJob>,
}

/// The connection.
impl Printer {
    /// Not yet connected. `records` is the folder for journals and the history; without one, neither is kept.
    pub fn new(records: Option<PathBuf>) -> Self {
        let mut printer = Self { records, ..Self::default() };
        printer.read_records();
        printer
    }

    /// The machine gives later jobs their parking place, retraction and prime, and the offsets to compare.
    pub fn set_machine(&mut self, machine: &Machine) {
        if self.machine.as_deref() != Some(machine) {
            self.machine = Some(Arc::new(machine.clone()));
        }
    }

    /// Returns at once; the status tells how connecting goes. Without a baud rate, the usual ones are tried.
    pub fn connect(&mut self, address: Address, baud: Option<u32>) -> Result<(), PrinterError> {
        self.disconnect();
        self.connection = Some(Connection::open(address, baud, self.records.clone()).map_err(PrinterError::NoThread)?);
        self.poll();
        Ok(())
    }

    /// A running job fails, with its flow and heat switched off, and can be resumed from its journal.
    pub fn disconnect(&mut self) {
        if self.connection.take().is_some() {
            (self.status, self.started, self.check) = (None, None, None);
            self.read_records();
        }
    }

    /// Reboots the board and connects again. Any job is lost.
    #[cfg(feature = "gui")]
    pub fn reset_board(&mut self) {
        self.check = None;
        self.send_message(DriverMessage::ResetBoard);
    }

    /// Takes the newest status. A job's end is returned once, with its records kept and the queue moved on.
    pub fn poll(&mut self) -> Option<JobEnd> {
        let (status, is_current) = self.connection.as_ref()?.status();
        let last_job = status.job.clone();
        (self.status, self.is_status_current) = (Some(status), is_current);
        self.start_if_it_fits();
        let has_ended = self.is_status_current && self.running_job().is_none();
        let started = self.started.take_if(|_| has_ended)?;
        // A job whose printer was lost before it could take it has no status, and no end.
        let job = last_job.filter(|job| job.serial > started.last_serial)?;
        let JobState::Ended(outcome) = job.stage.clone() else { return None };
        Some(self.close_job(started, job, outcome))
    }

    /// As of the last poll. There is none without a connection.
    pub fn status(&self) -> Option<&PrinterStatus> {
        self.status.as_ref()
    }

    pub fn is_virtual(&self) -> bool {
        self.connection.as_ref().is_some_and(|connection| connection.address.is_virtual())
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn is_ready(&self) -> bool {
        self.status().is_some_and(|status| status.connection == ConnectionState::Ready)
    }

    /// Without a connection, a command does nothing.
    pub fn command(&mut self, command: PrinterCommand) {
        self.send_message(DriverMessage::Command(command));
    }

    /// Sends lines of G-code ahead of the job's.
    pub fn send(&mut self, gcode: impl Into<String>) {
        self.command(PrinterCommand::Send(gcode.into()));
    }

    /// A way for another thread to ask the firmware, while there is a connection and no job.
    pub fn query(&self) -> Option<FirmwareQuery> {
        self.connection.as_ref().filter(|_| !self.is_busy() && !self.is_checking()).map(Connection::query)
    }

    /// The console's lines of some topics that came after the one numbered `after`, with their numbers.
    pub fn console(&self, after: u64, topics: &[Topic]) -> Vec<(u64, ConsoleLine)> {
        self.connection
            .as_ref()
            .map(|connection| connection.telemetry().console.since(after, topics))
            .unwrap_or_default()
    }

    /// The temperatures and buffers of the last half hour.
    #[cfg(feature = "gui")]
    pub fn readings(&self) -> super::ReadingHistory {
        self.connection.as_ref().map(|connection| connection.telemetry().readings.clone()).unwrap_or_default()
    }

    fn send_message(&mut self, message: DriverMessage) {
        if let Some(connection) = &mut self.connection {
            connection.send(message);
            self.is_status_current = false;
        }
    }
}

/// The running job.
impl Printer {
    pub fn running_job(&self) -> Option<&JobStatus> {
        self.status()?.running_job()
    }

    /// True from a job's start until a poll has seen its end.
    pub fn is_busy(&self) -> bool {
        self.started.is_some()
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn can_start(&self) -> bool {
        self.is_ready() && !self.is_busy() && !self.is_checking()
    }

    /// What the user should know before a job starts here.
    pub fn warnings(&self, job: &PrintJob) -> Vec<Finding> {
        let Some(status) = self.status() else { return Vec::new() };
        let mut warnings = status.identity.findings(self.machine.as_deref());
        warnings.extend(job.analysis.findings(status.baud));
        if let (Some(projector), Some(masks)) = (&self.projector, &job.masks) {
            warnings.extend(projector.finding(masks));
        }
        warnings
    }

    /// Starts a job whether it fits or not, so [check](Self::check) it first. It leaves the queue if it is there.
    pub fn start(&mut self, job: PrintJob) -> Result<(), PrinterError> {
        let last_serial = self.check_start(&job)?;
        #[cfg(any(test, feature = "gui"))]
        self.leave_queue(&job);
        let journal = job.resumption.as_ref().map(|resumption| resumption.journal.clone());
        let request = PrintRequest {
            restart: job.resumption.as_ref().map(|resumption| resumption.point.clone()),
            projector: self.projector.clone().filter(|projector| job.is_resin() && projector.is_open()),
            ..PrintRequest::new(job, self.machine.clone())
        };
        self.command(PrinterCommand::Start(request.into()));
        self.started = Some(StartedJob { last_serial, journal });
        Ok(())
    }

    pub fn pause(&mut self) {
        self.command(PrinterCommand::Pause);
    }

    pub fn resume(&mut self) {
        self.command(PrinterCommand::Resume);
    }

    /// Switches flow and heat off, and parks the head.
    pub fn cancel(&mut self) {
        self.command(PrinterCommand::Cancel);
    }

    /// Returns the serial of the job before.
    fn check_start(&self, job: &PrintJob) -> Result<usize, PrinterError> {
        let status = self.status().ok_or(PrinterError::NotConnected)?;
        match &status.connection {
            ConnectionState::Connecting => return Err(PrinterError::NotConnected),
            ConnectionState::Lost(fault) => return Err(fault.clone().into()),
            ConnectionState::Ready if self.started.is_some() || self.is_checking() => return Err(PrinterError::Busy),
            ConnectionState::Ready => {}
        }
        let dialect = status.identity.dialect();
        job.check_for(dialect, self.machine.as_deref())?;
        if job.resumption.is_some() && !status.capabilities().resumes {
            return Err(Refusal::CannotResume { firmware: dialect.name }.into());
        }
        // Without light a real printer would go through the whole job and cure nothing.
        if job.is_resin() && !self.is_virtual() && !self.has_projector() {
            return Err(PrinterError::NoProjector { job: job.name.clone() });
        }
        Ok(status.job.as_ref().map_or(0, |job| job.serial))
    }

    fn close_job(&mut self, started: StartedJob, job: JobStatus, outcome: Outcome) -> JobEnd {
        // The resumed job's own journal has another name if the port has.
        if let Some(journal) = started.journal.filter(|_| !matches!(outcome, Outcome::Failed(_))) {
            journal.discard();
        }
        self.read_records();
        JobEnd {
            #[cfg(any(test, feature = "gui"))]
            held_back: self.advance_queue(&job, &outcome),
            job,
            outcome,
        }
    }
}

/// The records and the projector.
impl Printer {
    /// The jobs that have ended, the newest first.
    #[cfg(any(test, feature = "gui"))]
    pub fn history(&self) -> &[PastJob] {
        &self.history
    }

    /// The jobs that stopped before their end and can go on, the newest first.
    pub fn interrupted(&self) -> &[InterruptedJob] {
        &self.interrupted
    }

    /// Removes an interrupted job's journal.
    #[cfg(feature = "gui")]
    pub fn forget(&mut self, job: &InterruptedJob) {
        job.discard();
        self.read_records();
    }

    /// Where the printer said that it stood, unless the head has been moved since.
    pub fn found_at(&self) -> Option<glam::DVec3> {
        let status = self.status()?;
        status.found_at.filter(|at| *at == status.state.position)
    }

    pub fn has_projector(&self) -> bool {
        self.projector.as_ref().is_some_and(|projector| projector.is_open())
    }

    /// Shows the masks of resin jobs from now on.
    pub fn use_projector(&mut self, projector: Projector) {
        self.projector = Some(Arc::new(projector));
    }

    /// Closes the projector's window, even if the vat may be open.
    #[cfg(feature = "gui")]
    pub fn close_projector(&mut self) {
        if let Some(projector) = self.projector.take() {
            projector.guards_vat.store(false, std::sync::atomic::Ordering::Relaxed);
        }
    }

    fn read_records(&mut self) {
        if let Some(folder) = &self.records {
            (self.interrupted, self.history) = (InterruptedJob::list(folder), PastJob::list(folder));
        }
    }
}
