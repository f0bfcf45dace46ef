//! The protocol of Marlin and its kin: numbered lines, each answered by `ok`. Its driver joins a [`Session`] to a port.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::connection::{Closed, DriverContext, DriverMessage, Inbox, SharedTelemetry};
use super::lamp::Lamp;
use super::port::{Port, PortAddress};
use super::protocol::{Capabilities, Driver, Endpoint, Protocol, ServeError, SimServer};
use super::records::Records;
use super::session::Session;
use super::sim::{FirmwareBuild, SimSetup};
use super::{Fault, JobState, PrinterCommand};
use crate::gcode::dialect::USUAL_FIRMWARE;
use crate::settings::{Firmware, Machine};

/// Marlin's stock rate, the other usual one, and then the rare ones.
const BAUD_RATES: [u32; 6] = [250_000, 115_200, 230_400, 500_000, 1_000_000, 57_600];
/// Long enough for a board that the opening of its port has rebooted.
const FIRST_ANSWER_S: f64 = 5.0;
const NEXT_ANSWER_S: f64 = 2.0;
const ONLY_ANSWER_S: f64 = 15.0;
const BUSY_ANSWER_S: f64 = 60.0;
/// A command, the emergency stop among them, waits no longer than this for the thread.
const LONGEST_READ_S: f64 = 0.01;
const PUBLISH_EVERY_S: f64 = 0.03;
const LONGEST_REPLY_BYTES: usize = 1 << 14;
/// The most that the answer to one of the last commands is waited for.
const LAST_ANSWER: Duration = Duration::from_millis(50);

pub struct NumberedLines;

impl Protocol for NumberedLines {
    fn capabilities(&self) -> &'static Capabilities {
        &Capabilities {
            answers: true,
            streams: true,
            exposes_masks: true,
            resumes: true,
            queued_stop_advice: None,
            #[cfg(feature = "gui")]
            adjusts_live: true,
            #[cfg(feature = "gui")]
            retracts: true,
            #[cfg(feature = "gui")]
            is_serial: true,
            #[cfg(feature = "gui")]
            reports_buffers: false,
        }
    }

    fn claims(&self, address: &str) -> bool {
        address.split_once("://").is_none_or(|(scheme, _)| scheme == "tcp")
    }

    fn endpoint(&self, address: &str, _: Option<&Machine>) -> Option<Arc<dyn Endpoint>> {
        Some(Arc::new(PortAddress::parse(address)?))
    }

    fn virtual_endpoint(&self, machine: Option<&Machine>, speed: f64) -> Arc<dyn Endpoint> {
        let build = machine.map(FirmwareBuild::of).unwrap_or_default();
        Arc::new(PortAddress::Virtual(SimSetup { build, speed, ..SimSetup::default() }.into()))
    }

    #[cfg(unix)]
    fn serve(&self, server: SimServer) -> Result<(), ServeError> {
        let link = server.link.display().to_string();
        let terminal =
            super::sim::Terminal::open(server.link).map_err(|cause| ServeError::Link { link: link.clone(), cause })?;
        (server.announce)("printer", &link);
        Ok(terminal.serve(server.setup, [server.log, server.laid], server.stop)?)
    }

    #[cfg(not(unix))]
    fn serve(&self, _: SimServer) -> Result<(), ServeError> {
        Err(ServeError::NoTerminals)
    }
}

impl Endpoint for PortAddress {
    fn firmware(&self) -> Firmware {
        USUAL_FIRMWARE
    }

    fn is_virtual(&self) -> bool {
        matches!(self, Self::Virtual(_))
    }

    fn driver(self: Arc<Self>, context: DriverContext) -> Box<dyn Driver> {
        Box::new(PortDriver { port: None, exchange: Exchange::new(&self, context), address: self })
    }
}

struct PortDriver {
    address: Arc<PortAddress>,
    /// It is kept here, and not on the stack, so that it is still open after a panic.
    port: Option<Box<dyn Port>>,
    exchange: Exchange,
}

impl Driver for PortDriver {
    fn run(&mut self, inbox: &mut Inbox) -> Fault {
        let baud = self.exchange.session.status().baud;
        let port = match self.port.take().map_or_else(|| self.address.open(baud), Ok) {
            Ok(port) => self.port.insert(port),
            Err(cause) => return Fault::Unopened { port: self.address.to_string(), cause: cause.to_string() },
        };
        Fault::Unplugged(match self.exchange.converse(port.as_mut(), inbox) {
            Ok(()) => "the port was closed".into(),
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => "the device has gone".into(),
            Err(cause) => cause.to_string(),
        })
    }

    fn make_safe(&mut self) {
        self.exchange.lamp.switch_off();
        let Some(port) = &mut self.port else { return };
        for command in self.exchange.session.last_commands() {
            // The empty line ends any fragment. Waiting for an answer keeps the firmware's receive buffer from filling.
            port.send(format!("\n{command}\n").as_bytes()).ok();
            port.receive(&mut Vec::new(), LAST_ANSWER).ok();
        }
    }

    fn finish(&mut self, fault: Fault) {
        // Closed first, so that whoever learns of the fault can open the port again.
        self.port = None;
        let exchange = &mut self.exchange;
        exchange.session.fail(fault);
        exchange.follow_lamp();
        exchange.keep_records();
        let (status, now_s) = (exchange.session.status(), exchange.now_s());
        exchange.telemetry.lock().update(status, exchange.session.messages.drain(..), now_s);
    }
}

/// A session with what surrounds it: the clock, the records, the light and the telemetry.
struct Exchange {
    session: Session,
    /// Whether other baud rates are to be tried.
    searches_baud: bool,
    #[cfg(feature = "gui")]
    is_reset_due: bool,
    telemetry: SharedTelemetry,
    started: Instant,
    records: Records,
    lamp: Lamp,
    published_at_s: f64,
}

impl Exchange {
    fn new(address: &PortAddress, DriverContext { baud, records, telemetry }: DriverContext) -> Self {
        Self {
            session: Session::new(baud.unwrap_or(BAUD_RATES[0]), 0.0),
            searches_baud: baud.is_none() && matches!(address, PortAddress::Serial(_)),
            #[cfg(feature = "gui")]
            is_reset_due: false,
            telemetry,
            started: Instant::now(),
            records,
            lamp: Lamp::new(address.speed()),
            published_at_s: 0.0,
        }
    }

    fn now_s(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Returns when the inbox closes or the port fails.
    fn converse(&mut self, port: &mut dyn Port, inbox: &mut Inbox) -> io::Result<()> {
        let (mut received, mut search) = (Vec::new(), self.baud_search(self.searches_baud));
        loop {
            let is_closing = self.take_messages(inbox).is_err();
            #[cfg(feature = "gui")]
            if std::mem::take(&mut self.is_reset_due) {
                self.reset_board(port, &mut search);
            }
            if self.session.must_be_reset() {
                self.session.note_reset(port.reset());
            }
            if is_closing {
                self.session.fail(Fault::Closed);
            }
            self.search_baud(port, &mut search)?;
            self.follow_lamp();
            let due_s = self.session.poll(self.now_s()).min(self.follow_lamp());
            self.keep_records();
            if !self.session.outgoing.is_empty() {
                port.send(self.session.outgoing.as_bytes())?;
                self.session.outgoing.clear();
            }
            if is_closing {
                return Ok(());
            }
            self.publish(inbox);
            let wait_s = (due_s - self.now_s()).clamp(0.0, LONGEST_READ_S);
            port.receive(&mut received, Duration::from_secs_f64(wait_s))?;
            self.session.hear(&mut received, self.started.elapsed().as_secs_f64());
            if received.len() > LONGEST_REPLY_BYTES {
                received.clear();
            }
        }
    }

    fn follow_lamp(&mut self) -> f64 {
        self.lamp.follow(&mut self.session, self.started.elapsed().as_secs_f64())
    }

    fn take_messages(&mut self, inbox: &mut Inbox) -> Result<(), Closed> {
        while let Some(message) = inbox.take()? {
            match message {
                DriverMessage::Command(command) => self.command(command),
                #[cfg(feature = "gui")]
                DriverMessage::ResetBoard => self.is_reset_due = true,
                #[cfg(test)]
                DriverMessage::Panic => panic!("a test's bug"),
            }
        }
        Ok(())
    }

    fn command(&mut self, command: PrinterCommand) {
        if let (PrinterCommand::Start(request), None | Some(JobState::Ended(_))) = (&command, self.session.stage()) {
            self.lamp.take_order(request);
        }
        self.session.command(command, self.now_s());
    }

    #[cfg(feature = "gui")]
    fn reset_board(&mut self, port: &mut dyn Port, search: &mut BaudSearch) {
        if let Err(cause) = port.reset() {
            return self.session.notice(format!("Cannot reset the printer: {cause}"));
        }
        self.session.fail(Fault::Reset);
        self.keep_records();
        self.session.restart(self.session.status().baud, self.now_s());
        *search = self.baud_search(false);
    }

    fn baud_search(&self, tries_others: bool) -> BaudSearch {
        if !tries_others {
            return BaudSearch { untried: Vec::new(), until_s: self.now_s() + ONLY_ANSWER_S };
        }
        // The first rate comes again at the end, for a board that is slow to boot.
        let untried = BAUD_RATES[..1].iter().chain(BAUD_RATES[1..].iter().rev()).copied().collect();
        BaudSearch { untried, until_s: self.now_s() + FIRST_ANSWER_S }
    }

    fn search_baud(&mut self, port: &mut dyn Port, search: &mut BaudSearch) -> io::Result<()> {
        let now_s = self.now_s();
        // A printer that talks sense is at this rate, though it may be too busy to answer for long.
        let until_s = search.until_s.max(self.session.heard_at_s + FIRST_ANSWER_S).min(search.until_s + BUSY_ANSWER_S);
        if !self.session.is_greeting() || now_s < until_s {
            return Ok(());
        }
        match search.untried.pop() {
            Some(baud) => {
                tracing::debug!(baud, "trying another baud rate");
                port.set_baud(baud)?;
                self.session.restart(baud, now_s);
                search.until_s = now_s + NEXT_ANSWER_S;
            }
            None => self.session.fail(Fault::NoAnswer),
        }
        Ok(())
    }

    fn keep_records(&mut self) {
        if let Err(cause) = self.write_records() {
            self.session.notice(format!("Cannot keep the job's journal or history: {cause}"));
        }
    }

    fn write_records(&mut self) -> io::Result<()> {
        let (Some(checkpoint), Some(stage)) = (self.session.checkpoint(), self.session.stage()) else { return Ok(()) };
        if self.records.is_behind(self.session.jobs_started(), stage)
            && let Some(job) = self.session.status().job
        {
            self.records.follow(&job)?;
            self.records.begin_journal(&job, checkpoint)?;
        }
        if let Some(job) = self.session.job() {
            self.records.follow_swap(job, checkpoint)?;
        }
        self.records.note(checkpoint, self.now_s())
    }

    /// It never waits for the telemetry, since the printer would starve meanwhile.
    fn publish(&mut self, inbox: &Inbox) {
        let now_s = self.now_s();
        let is_idle = matches!(self.session.stage(), None | Some(JobState::Ended(_)));
        let is_due = now_s >= self.published_at_s + PUBLISH_EVERY_S || (is_idle && !self.session.messages.is_empty());
        if is_due && let Some(mut telemetry) = self.telemetry.try_lock() {
            telemetry.update(self.session.status(), self.session.messages.drain(..), now_s);
            telemetry.catch_up(inbox);
            self.published_at_s = now_s;
        }
    }
}

struct BaudSearch {
    /// The next is last.
    untried: Vec<u32>,
    until_s: f64,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::sim::VirtualPrinter;
    use crate::host::{Address, ConnectionState, Printer, Topic};

    /// At any other rate than its own, a printer hears nothing and seems to talk noise.
    struct Tuned {
        rig: VirtualPrinter,
        is_in_tune: bool,
    }

    impl Port for Tuned {
        fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
            self.rig.send(if self.is_in_tune { bytes } else { b"" }, 0.0);
            Ok(())
        }

        fn receive(&mut self, bytes: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
            std::thread::sleep(timeout);
            self.rig.advance(0.0, bytes);
            if !self.is_in_tune {
                *bytes = b"\xf8\x00\x9e\n".into();
            }
            Ok(())
        }

        fn set_baud(&mut self, baud: u32) -> io::Result<()> {
            self.is_in_tune = baud == 115_200;
            Ok(())
        }
    }

    #[derive(Debug)]
    struct TunedLine;

    impl std::fmt::Display for TunedLine {
        fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            out.write_str("tuned")
        }
    }

    impl Endpoint for TunedLine {
        fn firmware(&self) -> Firmware {
            USUAL_FIRMWARE
        }

        fn is_virtual(&self) -> bool {
            true
        }

        fn driver(self: Arc<Self>, context: DriverContext) -> Box<dyn Driver> {
            let address = Arc::new(PortAddress::Serial(self.to_string()));
            let port = Tuned { rig: VirtualPrinter::new(SimSetup::default()), is_in_tune: false };
            Box::new(PortDriver { port: Some(Box::new(port)), exchange: Exchange::new(&address, context), address })
        }
    }

    #[test]
    fn the_emergency_stop_reboots_an_ultimaker_2() {
        let machine = crate::settings::presets::machine("ultimaker-2").unwrap();
        let mut printer = Printer::open(crate::host::VIRTUAL, &machine, None).unwrap();
        printer.command(PrinterCommand::EmergencyStop);
        let boots = |printer: &Printer| {
            printer.console(0, &[Topic::Other]).iter().filter(|(_, line)| line.text == "start").count()
        };
        let started = Instant::now();
        while boots(&printer) < 2 {
            assert!(started.elapsed() < Duration::from_secs(60), "it goes on running");
            std::thread::sleep(Duration::from_millis(5));
        }
        printer.poll();
        assert_eq!(printer.status().unwrap().connection, ConnectionState::Lost(Fault::EmergencyStop));
    }

    #[test]
    #[ignore = "waits five seconds at the wrong rate"]
    fn the_baud_rate_is_found() {
        let mut printer = Printer::new(None);
        printer.connect(Address(Arc::new(TunedLine)), None).unwrap();
        let status = printer.wait_until_ready().unwrap();
        assert_eq!((&status.connection, status.baud), (&ConnectionState::Ready, 115_200));
    }
}
