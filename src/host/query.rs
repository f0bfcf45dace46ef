//! Questions to an idle printer, whose answers a worker waits for.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::connection::{DriverMessage, SharedTelemetry};
use super::preflight::Purpose;
use super::{ConnectionState, Fault, FirmwareReport, PrinterCommand, Topic};
use crate::progress::{Cancelled, Progress};

const LOOK_EVERY: Duration = Duration::from_millis(5);

#[derive(Debug, thiserror::Error)]
pub enum QueryError {
    #[error(transparent)]
    Lost(#[from] Fault),
    #[error("the printer was disconnected")]
    Disconnected,
    #[error("the printer is busy with a job")]
    Busy,
    #[error("a {firmware} answers no questions")]
    Mute { firmware: &'static str },
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Asks a connected printer from any thread. It does not keep the connection open.
#[derive(Clone)]
pub struct FirmwareQuery {
    pub(super) messages: Weak<Sender<(u64, DriverMessage)>>,
    pub(super) telemetry: SharedTelemetry,
}

impl FirmwareQuery {
    /// Sends lines, and returns what the printer said until they had all run. Cancelling ends the firmware's wait.
    pub fn ask(&self, lines: &str, progress: &Progress) -> Result<Vec<String>, QueryError> {
        self.wait_until_ready(progress)?;
        let mut seen = self.telemetry.lock().console.newest();
        // Every firmware answers M115, and only once all before it is done.
        self.send(PrinterCommand::Send(format!("{}\nM115", lines.trim_end())))?;
        let mut replies: Vec<String> = Vec::new();
        while !replies.iter().any(|reply| reply.contains("FIRMWARE_NAME")) {
            if let Err(cancelled) = progress.check() {
                self.send(PrinterCommand::Continue)?;
                return Err(cancelled.into());
            }
            std::thread::sleep(LOOK_EVERY);
            if self.is_ready()? {
                // Klipper's answer rides on an `ok`.
                let news = self.telemetry.lock().console.since(seen, &[Topic::Other, Topic::Stream]);
                seen = news.last().map_or(seen, |(number, _)| *number);
                replies.extend(news.into_iter().filter(|(_, line)| !line.sent).map(|(_, line)| line.text));
            }
        }
        Ok(replies)
    }

    /// All that the firmware tells of its machine without a heater being touched.
    pub fn survey(&self, progress: &Progress) -> Result<FirmwareReport, QueryError> {
        self.wait_until_ready(progress)?;
        let newest = || self.telemetry.lock().status.survey.clone();
        let earlier = newest();
        self.send(PrinterCommand::Survey(Purpose::Machine))?;
        loop {
            self.wait_until_ready(progress)?;
            match newest().filter(|survey| earlier.as_ref().is_none_or(|earlier| !Arc::ptr_eq(earlier, survey))) {
                Some(survey) => return Ok(survey.report.clone()),
                None => std::thread::sleep(LOOK_EVERY),
            }
            progress.check()?;
        }
    }

    fn wait_until_ready(&self, progress: &Progress) -> Result<(), QueryError> {
        while !self.is_ready()? {
            progress.check()?;
            std::thread::sleep(LOOK_EVERY);
        }
        Ok(())
    }

    /// False while it is still connecting.
    fn is_ready(&self) -> Result<bool, QueryError> {
        let status = &self.telemetry.lock().status;
        match &status.connection {
            ConnectionState::Lost(fault) => Err(fault.clone().into()),
            _ if self.messages.strong_count() == 0 => Err(QueryError::Disconnected),
            _ if !status.capabilities().answers => Err(QueryError::Mute { firmware: status.identity.dialect().name }),
            _ if status.running_job().is_some() => Err(QueryError::Busy),
            state => Ok(*state == ConnectionState::Ready),
        }
    }

    fn send(&self, command: PrinterCommand) -> Result<(), QueryError> {
        let messages = self.messages.upgrade().ok_or(QueryError::Disconnected)?;
        messages.send((0, DriverMessage::Command(command))).map_err(|_| QueryError::Disconnected)
    }
}
