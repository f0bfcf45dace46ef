//! The calls that wait, for a program that has nothing else to do meanwhile.

use std::path::PathBuf;
use std::time::Duration;

use super::{CheckedJob, JobEnd, Printer, PrinterError};
use crate::host::sim::FASTEST;
use crate::host::{Address, ConnectionState, JobState, JobStatus, PausedBy, PrintJob, PrinterStatus};
use crate::settings::Machine;

const LOOK_EVERY: Duration = Duration::from_millis(5);

impl Printer {
    /// Connects to a serial device, `tcp://HOST:PORT`, `makebed://HOST` or `virtual`, and waits until it is ready.
    ///
    /// The virtual printer is built like the machine, and runs as fast as it can. `records` is the folder for journals
    /// and the history; without one, neither is kept.
    pub fn open(port: &str, machine: &Machine, records: Option<PathBuf>) -> Result<Self, PrinterError> {
        let mut printer = Self::new(records);
        printer.set_machine(machine);
        printer.connect(Address::parse(port, Some(machine), FASTEST)?, None)?;
        printer.wait_until_ready()?;
        Ok(printer)
    }

    /// Waits until the printer has answered and told what it is.
    pub fn wait_until_ready(&mut self) -> Result<&PrinterStatus, PrinterError> {
        loop {
            self.poll();
            match &self.status().ok_or(PrinterError::NotConnected)?.connection {
                ConnectionState::Ready if self.is_status_current => break,
                ConnectionState::Lost(fault) if self.is_status_current => return Err(fault.clone().into()),
                _ => std::thread::sleep(LOOK_EVERY),
            }
        }
        self.status().ok_or(PrinterError::NotConnected)
    }

    /// Compares a job with what the firmware reports, and waits for the result.
    pub fn wait_for_check(&mut self, job: PrintJob) -> Result<CheckedJob, PrinterError> {
        self.check(job)?;
        loop {
            self.poll();
            match self.take_checked() {
                Some(checked) => return checked,
                None => std::thread::sleep(LOOK_EVERY),
            }
        }
    }

    /// Waits for the end of the job that was started.
    ///
    /// If the job pauses, this returns [`PrinterError::NeedsUser`]; resume or cancel it, and wait again. On the virtual
    /// printer there is nothing to do by hand, so a pause that the job itself asks for is passed.
    pub fn wait(&mut self) -> Result<JobEnd, PrinterError> {
        loop {
            if let Some(end) = self.poll() {
                return Ok(end);
            }
            if let Some(checked) = self.take_checked() {
                self.start(checked?.fitting()?)?;
            }
            if self.started.is_none() && !self.is_checking() {
                return Err(match self.status().map(|status| &status.connection) {
                    Some(ConnectionState::Lost(fault)) => fault.clone().into(),
                    _ => PrinterError::NoJob,
                });
            }
            match self.running_job().filter(|_| self.is_status_current) {
                Some(job) if self.is_virtual() && is_paused_by_itself(job) => self.resume(),
                Some(job) if needs_user(job) => {
                    return Err(PrinterError::NeedsUser {
                        line: job.confirmed_line,
                        instruction: job.instruction.clone(),
                    });
                }
                _ => std::thread::sleep(LOOK_EVERY),
            }
        }
    }
}

fn is_paused_by_itself(job: &JobStatus) -> bool {
    matches!(job.stage, JobState::Paused(PausedBy::Job | PausedBy::Firmware | PausedBy::Unsupported))
}

fn needs_user(job: &JobStatus) -> bool {
    match job.stage {
        // A stream that is only slow goes on by itself.
        JobState::Paused(PausedBy::Stream) => {
            job.job.stream.as_ref().is_some_and(|stream| stream.status().fault.is_some())
        }
        JobState::Paused(_) => true,
        _ => false,
    }
}
