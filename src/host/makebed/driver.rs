//! The thread that owns a Makebed's G-code port, with a second that keeps asking its status port.

use std::io;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::feed::Feed;
use super::transport::Transport;
use super::{Report, StatusPort, sim};
use crate::host::connection::{Errand, View};
use crate::host::records::Records;
use crate::host::{Address, Fault, Message, Options, Outcome, Phase, Sensor, Status};
use crate::settings::Firmware;

const REPORT_EVERY: Duration = Duration::from_millis(100);
/// How long a closing connection tries to hand over the job's stop.
const LAST_WORDS_S: f64 = 2.0;
/// A reply may be on its way when the buffers are found empty, so the one after it is the proof.
const PROVING_SIGNS: u32 = 2;

pub(in crate::host) struct Driver {
    address: Address,
    status: Status,
    feed: Feed,
    records: Records,
    view: Arc<Mutex<View>>,
    started: Instant,
    /// How many reports in a row have found the printer idle since it took the last byte.
    idle_reports: u32,
    /// The signs of life that prove those reports were not of a printer that has been reset.
    proof: Option<u32>,
    status_port_fails: bool,
}

impl Driver {
    pub fn new(options: Options, view: Arc<Mutex<View>>) -> Self {
        let mut status = Status::new(u32::MAX);
        (status.identity.name, status.identity.dialect) = ("Makebed".into(), Firmware::Makebed);
        Self {
            records: Records::new(&options),
            address: options.address,
            status,
            feed: Feed::default(),
            view,
            started: Instant::now(),
            idle_reports: 0,
            proof: None,
            status_port_fails: false,
        }
    }

    pub fn run(mut self, inbox: &Receiver<Errand>) {
        let fault = match self.open_and_converse(inbox) {
            Ok(fault) => fault,
            Err(cause) => Fault::Unopened { port: self.address.to_string(), cause: cause.to_string() },
        };
        self.feed.end(Outcome::Failed(fault.to_string()));
        self.status.phase = Phase::Lost(fault);
        self.publish();
    }

    fn now_s(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn open_and_converse(&mut self, inbox: &Receiver<Errand>) -> io::Result<Fault> {
        let (place, _board) = match &self.address {
            Address::Makebed(place) => (place.clone(), None),
            Address::VirtualMakebed(speed) => {
                sim::Background::start(*speed).map(|board| (board.place.clone(), Some(board)))?
            }
            _ => return Err(io::Error::other("it is no Makebed")),
        };
        let reports = keep_asking(StatusPort::of(&place)?)?;
        loop {
            let mut transport = Transport::open(&place, self.now_s())?;
            transport.note(self.status.buffers.or((!self.status_port_fails).then(Default::default)));
            match self.converse(&mut transport, &reports, inbox) {
                // Between jobs, a reset loses nothing but the stream's count.
                Fault::Reset if !self.feed.is_running() => {
                    self.feed.pending.clear();
                    self.feed.notices.push("The printer was reset".into());
                }
                fault => return Ok(fault),
            }
        }
    }

    fn converse(
        &mut self,
        transport: &mut Transport,
        reports: &Receiver<io::Result<Report>>,
        inbox: &Receiver<Errand>,
    ) -> Fault {
        loop {
            match inbox.try_recv() {
                Ok(Errand::Command(command)) => self.feed.command(command, self.now_s()),
                Ok(Errand::ResetBoard) => self.feed.notices.push("Only its own button resets a Makebed".into()),
                Err(TryRecvError::Empty) => {}
                Err(TryRecvError::Disconnected) => return self.close(transport),
            }
            let now_s = self.now_s();
            if let Err(fault) = transport.exchange(&mut self.feed, now_s) {
                return fault;
            }
            reports.try_iter().for_each(|report| self.take_report(report, transport));
            if transport.signs_of_life() > 0 {
                self.status.phase = Phase::Ready;
            }
            self.watch_buffers_drain(transport.signs_of_life());
            self.publish();
        }
    }

    /// An extruder that is left on keeps running.
    fn close(&mut self, transport: &mut Transport) -> Fault {
        if self.feed.is_running() {
            self.feed.stop(Outcome::Failed(Fault::Closed.to_string()));
        }
        transport.note(None);
        let until_s = self.now_s() + LAST_WORDS_S;
        while let Some(now_s) = Some(self.now_s()).filter(|now_s| *now_s < until_s && !self.feed.pending.is_empty())
            && transport.exchange(&mut self.feed, now_s).is_ok()
        {}
        Fault::Closed
    }

    fn take_report(&mut self, report: io::Result<Report>, transport: &mut Transport) {
        self.status.buffers = report.as_ref().ok().map(|report| report.buffers);
        transport.note(self.status.buffers);
        let is_idle = self.status.buffers.is_none_or(|buffers| buffers.are_empty());
        self.idle_reports = if is_idle { self.idle_reports.saturating_add(1) } else { 0 };
        match report {
            Ok(report) => {
                self.status.temperatures = [(Sensor::Hotend(0), report.nozzle), (Sensor::Bed, report.bed)].into();
                self.status.state.position = report.position;
                let is_cold = [report.nozzle, report.bed].iter().any(|heater| heater.actual_c < heater.target_c - 10.0);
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
        } else if self.idle_reports >= 3 && signs_of_life >= *self.proof.get_or_insert(signs_of_life + PROVING_SIGNS) {
            self.feed.settle();
        }
    }

    fn publish(&mut self) {
        self.status.job = self.feed.job().cloned();
        if let Some(Err(cause)) = self.status.job.as_ref().map(|job| self.records.follow(job)) {
            self.feed.notices.push(format!("Cannot keep the history: {cause}"));
        }
        let now_s = self.now_s();
        if let Ok(mut view) = self.view.lock() {
            view.update(self.status.clone(), self.feed.notices.drain(..).map(Message::notice), now_s);
        }
    }
}

/// The thread ends when the receiver is dropped.
fn keep_asking(mut port: StatusPort) -> io::Result<Receiver<io::Result<Report>>> {
    let (reports, receiver) = mpsc::channel();
    std::thread::Builder::new().name("makebed status".into()).spawn(move || {
        while reports.send(port.report()).is_ok() {
            std::thread::sleep(REPORT_EVERY);
        }
    })?;
    Ok(receiver)
}
