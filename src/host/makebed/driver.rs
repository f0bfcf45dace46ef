//! The thread that owns a Makebed's G-code port, with a second that keeps asking its status port.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::feed::ByteFeed;
use super::sim::BackgroundBoard;
use super::transport::Transport;
use super::{FIRMWARE, FIRMWARE_NAME, MakebedEndpoint, StatusPort, StatusReport};
use crate::host::connection::{Closed, DriverContext, DriverMessage, Inbox, SharedTelemetry};
use crate::host::protocol::Driver;
use crate::host::records::Records;
use crate::host::{ConnectionState, ConsoleLine, Fault, Outcome, PrinterStatus};

/// A heater this far below its target counts as heating.
const COLD_BY_C: f64 = 10.0;
/// So many reports in a row must find the buffers empty before a job counts as run.
const IDLE_REPORTS: u32 = 3;
const REPORT_EVERY: Duration = Duration::from_millis(100);
/// How long a closing connection tries to hand over the job's stop.
const LAST_WORDS_S: f64 = 2.0;
/// A reply may be on its way when the buffers are found empty, so the one after it is the proof.
const PROVING_SIGNS: u32 = 2;

pub(super) struct MakebedDriver {
    endpoint: Arc<MakebedEndpoint>,
    /// These two are kept here, and not on the stack, so that they are still there after a panic.
    transport: Option<Transport>,
    virtual_board: Option<BackgroundBoard>,
    exchange: Exchange,
}

/// The bytes for the printer, and what is known of it.
struct Exchange {
    status: PrinterStatus,
    feed: ByteFeed,
    records: Records,
    telemetry: SharedTelemetry,
    started: Instant,
    /// How many reports in a row have found the printer idle since it took the last byte.
    idle_reports: u32,
    /// The signs of life that prove those reports were not of a printer that has been reset.
    proof: Option<u32>,
    status_port_fails: bool,
}

impl MakebedDriver {
    pub fn new(endpoint: Arc<MakebedEndpoint>, DriverContext { records, telemetry, .. }: DriverContext) -> Self {
        let mut status = PrinterStatus::new(u32::MAX);
        (status.identity.name, status.identity.firmware) = (FIRMWARE_NAME.into(), FIRMWARE);
        let exchange = Exchange {
            status,
            feed: ByteFeed::default(),
            records,
            telemetry,
            started: Instant::now(),
            idle_reports: 0,
            proof: None,
            status_port_fails: false,
        };
        Self { endpoint, transport: None, virtual_board: None, exchange }
    }

    fn open_and_converse(&mut self, inbox: &mut Inbox) -> io::Result<Fault> {
        let place = match &*self.endpoint {
            MakebedEndpoint::Network(place) => place,
            MakebedEndpoint::Virtual { speed } => &self.virtual_board.insert(BackgroundBoard::start(*speed)?).place,
        };
        let (reports, exchange) = (keep_asking(StatusPort::of(place)?)?, &mut self.exchange);
        loop {
            self.transport = None;
            let transport = self.transport.insert(Transport::open(place, exchange.now_s())?);
            transport.note(exchange.status.buffers.or((!exchange.status_port_fails).then(Default::default)));
            match exchange.converse(transport, &reports, inbox) {
                // Between jobs, a reset loses nothing but the stream's count.
                Fault::Reset if !exchange.feed.is_running() => {
                    exchange.feed.pending.clear();
                    exchange.feed.notices.push("The printer was reset".into());
                }
                fault => return Ok(fault),
            }
        }
    }
}

impl Driver for MakebedDriver {
    fn run(&mut self, inbox: &mut Inbox) -> Fault {
        self.open_and_converse(inbox)
            .unwrap_or_else(|cause| Fault::Unopened { port: self.endpoint.to_string(), cause: cause.to_string() })
    }

    fn make_safe(&mut self) {
        if let Some(transport) = &mut self.transport {
            hand_over(&mut self.exchange.feed.last_bytes(), transport, self.exchange.started);
        }
    }

    fn finish(&mut self, fault: Fault) {
        self.transport = None;
        self.exchange.feed.end(Outcome::Failed(fault.to_string()));
        self.exchange.status.connection = ConnectionState::Lost(fault);
        self.exchange.publish();
    }
}

/// Sends what is pending, for as long as a closing connection can wait.
fn hand_over(feed: &mut ByteFeed, transport: &mut Transport, started: Instant) {
    let now_s = || started.elapsed().as_secs_f64();
    let until_s = now_s() + LAST_WORDS_S;
    transport.note(None);
    while !feed.pending.is_empty() && now_s() < until_s && transport.exchange(feed, now_s()).is_ok() {}
}

impl Exchange {
    fn now_s(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn converse(
        &mut self,
        transport: &mut Transport,
        reports: &Receiver<io::Result<StatusReport>>,
        inbox: &mut Inbox,
    ) -> Fault {
        loop {
            match inbox.take() {
                Ok(Some(DriverMessage::Command(command))) => self.feed.command(command, self.now_s()),
                #[cfg(feature = "gui")]
                Ok(Some(DriverMessage::ResetBoard)) => {
                    self.feed.notices.push("Only its own button resets a Makebed".into())
                }
                #[cfg(test)]
                Ok(Some(DriverMessage::Panic)) => panic!("a test's bug"),
                Ok(None) => {}
                Err(Closed) => return self.close(transport),
            }
            let now_s = self.now_s();
            if let Err(fault) = transport.exchange(&mut self.feed, now_s) {
                return fault;
            }
            reports.try_iter().for_each(|report| self.take_report(report, transport));
            if transport.signs_of_life() > 0 && self.status.connection != ConnectionState::Ready {
                tracing::info!(name = FIRMWARE_NAME, "identified");
                self.status.connection = ConnectionState::Ready;
            }
            self.watch_buffers_drain(transport.signs_of_life());
            self.publish();
            self.telemetry.lock().catch_up(inbox);
        }
    }

    /// An extruder that is left on keeps running.
    fn close(&mut self, transport: &mut Transport) -> Fault {
        if self.feed.is_running() {
            self.feed.stop(Outcome::Failed(Fault::Closed.to_string()));
        }
        hand_over(&mut self.feed, transport, self.started);
        Fault::Closed
    }

    fn take_report(&mut self, report: io::Result<StatusReport>, transport: &mut Transport) {
        self.status.buffers = report.as_ref().ok().map(|report| report.buffers);
        transport.note(self.status.buffers);
        let is_idle = self.status.buffers.is_none_or(|buffers| buffers.are_empty());
        self.idle_reports = if is_idle { self.idle_reports.saturating_add(1) } else { 0 };
        match report {
            Ok(report) => {
                self.status.temperatures = report.temperatures().into();
                self.status.state.position = report.position;
                let is_cold =
                    [report.nozzle, report.bed].iter().any(|heater| heater.actual_c < heater.target_c - COLD_BY_C);
                self.status.heating = is_cold && !is_idle;
                if is_idle && self.feed.pending.is_empty() {
                    self.feed.position = report.position;
                }
            }
            Err(cause) if !std::mem::replace(&mut self.status_port_fails, true) => self.feed.notices.push(format!(
                "The status port does not answer ({cause}), so a job counts as done once the printer has taken it"
            )),
            Err(_) => {}
        }
    }

    fn watch_buffers_drain(&mut self, signs_of_life: u32) {
        if !self.feed.is_winding_down() {
            (self.idle_reports, self.proof) = (0, None);
        } else if self.idle_reports >= IDLE_REPORTS
            && signs_of_life >= *self.proof.get_or_insert(signs_of_life + PROVING_SIGNS)
        {
            self.feed.settle();
        }
    }

    fn publish(&mut self) {
        self.status.job = self.feed.job().cloned();
        if let Some(Err(cause)) = self.status.job.as_ref().map(|job| self.records.follow(job)) {
            self.feed.notices.push(format!("Cannot keep the history: {cause}"));
        }
        let now_s = self.now_s();
        self.telemetry.lock().update(self.status.clone(), self.feed.notices.drain(..).map(ConsoleLine::notice), now_s);
    }
}

/// The thread ends when the receiver is dropped.
fn keep_asking(mut port: StatusPort) -> io::Result<Receiver<io::Result<StatusReport>>> {
    let (reports, receiver) = mpsc::channel();
    std::thread::Builder::new().name("makebed status".into()).spawn(move || {
        while reports.send(port.report()).is_ok() {
            std::thread::sleep(REPORT_EVERY);
        }
    })?;
    Ok(receiver)
}
