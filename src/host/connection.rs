//! The one thread that owns a port. It runs a protocol's [`Driver`], and leaves the printer safe if that panics.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread::JoinHandle;

use super::console::{Console, ReadingHistory};
use super::protocol::Driver;
use super::records::Records;
use super::{
    Address, ConnectionState, ConsoleLine, Fault, FirmwareQuery, JobState, Outcome, PrinterCommand, PrinterStatus,
};

/// What the port's thread shows to others.
#[derive(Debug)]
pub struct Telemetry {
    pub status: PrinterStatus,
    pub console: Console,
    pub readings: ReadingHistory,
    /// The number of the last message whose effect the status shows.
    handled: u64,
}

impl Telemetry {
    pub fn update(&mut self, status: PrinterStatus, lines: impl Iterator<Item = ConsoleLine>, now_s: f64) {
        lines.for_each(|line| self.console.add(line));
        if status.connection == ConnectionState::Ready {
            self.readings.sample(now_s, &status);
        }
        self.status = status;
    }

    /// Notes that the status shows the effect of all that the inbox has given out.
    pub fn catch_up(&mut self, inbox: &Inbox) {
        self.handled = inbox.taken;
    }
}

/// A panic while it is held leaves nothing in it that would mislead, so it is never counted as poisoned.
#[derive(Clone, Debug)]
pub struct SharedTelemetry(Arc<Mutex<Telemetry>>);

impl SharedTelemetry {
    pub fn lock(&self) -> MutexGuard<'_, Telemetry> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn try_lock(&self) -> Option<MutexGuard<'_, Telemetry>> {
        match self.0.try_lock() {
            Ok(telemetry) => Some(telemetry),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }
}

pub enum DriverMessage {
    Command(PrinterCommand),
    /// Reboots the board and connects again. Any job is lost.
    #[cfg(feature = "gui")]
    ResetBoard,
    /// Stands in for a bug in the driver.
    #[cfg(test)]
    Panic,
}

/// The [`Connection`] has been dropped.
pub struct Closed;

/// A driver's messages. Those from the [`Connection`] itself are numbered from 1, and all others 0.
pub struct Inbox {
    messages: Receiver<(u64, DriverMessage)>,
    taken: u64,
}

impl Inbox {
    pub fn take(&mut self) -> Result<Option<DriverMessage>, Closed> {
        match self.messages.try_recv() {
            Ok((number, message)) => {
                self.taken = self.taken.max(number);
                Ok(Some(message))
            }
            Err(TryRecvError::Empty) => Ok(None),
            Err(TryRecvError::Disconnected) => Err(Closed),
        }
    }
}

/// What a driver of any protocol is made with.
pub struct DriverContext {
    /// Without one, the usual rates are tried in turn.
    pub baud: Option<u32>,
    pub records: Records,
    pub telemetry: SharedTelemetry,
}

/// Dropping it closes the port. A running job has its flow and heat switched off first.
pub struct Connection {
    pub address: Address,
    messages: Option<Arc<Sender<(u64, DriverMessage)>>>,
    sent: u64,
    telemetry: SharedTelemetry,
    thread: Option<JoinHandle<()>>,
}

impl Connection {
    /// Returns at once. The status tells how connecting went. `records` is the folder for journals and the history.
    pub fn open(address: Address, baud: Option<u32>, records: Option<PathBuf>) -> io::Result<Self> {
        let mut status = PrinterStatus::new(0);
        status.identity.firmware = address.0.firmware();
        let telemetry =
            Telemetry { status, console: Console::default(), readings: ReadingHistory::default(), handled: 0 };
        let telemetry = SharedTelemetry(Arc::new(Mutex::new(telemetry)));
        let (sender, messages) = mpsc::channel();
        let context = DriverContext { baud, records: Records::new(&address, records), telemetry: telemetry.clone() };
        let (endpoint, shown) = (address.0.clone(), telemetry.clone());
        let thread = std::thread::Builder::new().name("printer".into()).spawn(move || {
            let _span = tracing::info_span!("printer", port = %endpoint).entered();
            tracing::info!(baud, "connecting");
            drive(endpoint.driver(context), Inbox { messages, taken: 0 }, &shown);
        })?;
        Ok(Self { address, messages: Some(sender.into()), sent: 0, telemetry, thread: Some(thread) })
    }

    pub fn send(&mut self, message: DriverMessage) {
        self.sent += 1;
        if let Some(messages) = &self.messages {
            // A thread that has ended has said why in its last status.
            messages.send((self.sent, message)).ok();
        }
    }

    pub fn query(&self) -> FirmwareQuery {
        let messages = self.messages.as_ref().map(Arc::downgrade).unwrap_or_default();
        FirmwareQuery { messages, telemetry: self.telemetry.clone() }
    }

    /// Hold it briefly: the port's thread cannot publish meanwhile.
    pub fn telemetry(&self) -> MutexGuard<'_, Telemetry> {
        self.telemetry.lock()
    }

    /// The status, and whether it shows the effect of every message sent.
    pub fn status(&self) -> (PrinterStatus, bool) {
        let telemetry = self.telemetry();
        (telemetry.status.clone(), telemetry.handled >= self.sent)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.messages = None;
        // A thread that is still opening a socket has nothing to finish, and may take long.
        if self.telemetry().status.connection != ConnectionState::Connecting {
            self.thread.take().map(JoinHandle::join);
        }
    }
}

/// The thread's whole life. After a panic the driver's state is in doubt, so each later step may panic too.
fn drive(mut driver: Box<dyn Driver>, mut inbox: Inbox, telemetry: &SharedTelemetry) {
    let fault = catch_unwind(AssertUnwindSafe(|| driver.run(&mut inbox))).unwrap_or_else(|panic| {
        if catch_unwind(AssertUnwindSafe(|| driver.make_safe())).is_err() {
            tracing::error!("the printer could not be switched off");
        }
        Fault::Panicked { message: panic_message(&*panic) }
    });
    tracing::info!(%fault, "disconnected");
    let is_finished = catch_unwind(AssertUnwindSafe(|| driver.finish(fault.clone()))).is_ok();
    let mut telemetry = telemetry.lock();
    telemetry.handled = u64::MAX;
    if !is_finished {
        let status = &mut telemetry.status;
        if let Some(job) = status.job.as_mut().filter(|job| !matches!(job.stage, JobState::Ended(_))) {
            job.stage = JobState::Ended(Outcome::Failed(fault.to_string()));
        }
        status.connection = ConnectionState::Lost(fault);
    }
}

fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("no message").into()
}
