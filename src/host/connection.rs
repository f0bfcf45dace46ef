//! The one thread that owns a port. It drives a [`Session`], keeps the journal, and publishes what it sees.

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::console::{Chart, Console};
use super::lamp::Lamp;
use super::port::Port;
use super::records::Records;
use super::session::Session;
use super::{Address, Command, Fault, Message, Phase, Stage, Status, makebed};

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

#[derive(Clone, Debug)]
pub struct Options {
    pub address: Address,
    /// Without one, the usual rates are tried in turn.
    pub baud: Option<u32>,
    /// The folder for journals and the history. Without one, neither is kept.
    pub config: Option<PathBuf>,
}

/// What the port's thread shows to others.
#[derive(Debug)]
pub struct View {
    pub status: Status,
    pub console: Console,
    pub chart: Chart,
}

impl View {
    fn shared() -> Arc<Mutex<Self>> {
        Arc::new(Self { status: Status::new(0), console: Console::default(), chart: Chart::default() }.into())
    }

    pub(super) fn update(&mut self, status: Status, messages: impl Iterator<Item = Message>, now_s: f64) {
        messages.for_each(|message| self.console.add(message));
        if status.phase == Phase::Ready {
            self.chart.sample(now_s, &status);
        }
        self.status = status;
    }
}

pub(super) enum Errand {
    Command(Command),
    ResetBoard,
}

/// Dropping it closes the port. A running job has its flow and heat switched off first.
pub struct Connection {
    errands: Option<Arc<Sender<Errand>>>,
    view: Arc<Mutex<View>>,
    thread: Option<JoinHandle<()>>,
}

impl Connection {
    /// Returns at once. The status tells how connecting went.
    pub fn open(options: Options) -> io::Result<Self> {
        let (view, (errands, inbox)) = (View::shared(), mpsc::channel());
        let shared = view.clone();
        let drive = move || match options.address.is_makebed() {
            true => makebed::Driver::new(options, shared).run(&inbox),
            false => Driver::new(options, shared).run(&inbox),
        };
        let thread = std::thread::Builder::new().name("printer".into()).spawn(drive)?;
        Ok(Self { errands: Some(errands.into()), view, thread: Some(thread) })
    }

    pub fn command(&self, command: Command) {
        self.errands.as_ref().map(|errands| errands.send(Errand::Command(command)));
    }

    pub fn asker(&self) -> super::Asker {
        super::Asker { errands: self.errands.as_ref().map(Arc::downgrade).unwrap_or_default(), view: self.view.clone() }
    }

    /// Reboots the board and connects again. Any job is lost.
    pub fn reset_board(&self) {
        self.errands.as_ref().map(|errands| errands.send(Errand::ResetBoard));
    }

    /// Hold it briefly: the port's thread does not wait for it, but cannot publish meanwhile.
    pub fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn status(&self) -> Status {
        self.view().status.clone()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.errands = None;
        // A thread that is still opening a socket has nothing to finish, and may take long.
        if self.status().phase != Phase::Connecting {
            self.thread.take().map(JoinHandle::join);
        }
    }
}

struct Driver {
    options: Options,
    session: Session,
    view: Arc<Mutex<View>>,
    started: Instant,
    records: Records,
    lamp: Lamp,
    published_at_s: f64,
}

impl Driver {
    fn new(options: Options, view: Arc<Mutex<View>>) -> Self {
        let (session, records) = (Session::new(options.baud.unwrap_or(BAUD_RATES[0]), 0.0), Records::new(&options));
        let lamp = Lamp::new(options.address.speed());
        Self { options, session, view, lamp, started: Instant::now(), records, published_at_s: 0.0 }
    }

    fn now_s(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn run(mut self, inbox: &Receiver<Errand>) {
        let fault = match self.options.address.open(self.session.status().baud) {
            Err(cause) => Fault::Unopened { port: self.options.address.to_string(), cause: cause.to_string() },
            Ok(mut port) => Fault::Unplugged(match self.converse(port.as_mut(), inbox) {
                Ok(()) => "the port was closed".into(),
                Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => "the device has gone".into(),
                Err(cause) => cause.to_string(),
            }),
        };
        self.session.fail(fault);
        self.follow_lamp();
        self.keep_records();
        self.publish(true);
    }

    /// Returns when the [`Connection`] is dropped or the port fails.
    fn converse(&mut self, port: &mut dyn Port, inbox: &Receiver<Errand>) -> io::Result<()> {
        let (mut received, mut search) = (Vec::new(), self.baud_search());
        loop {
            let closing = self.take_errands(port, inbox, &mut search);
            self.search_baud(port, &mut search)?;
            self.follow_lamp();
            let due_s = self.session.poll(self.now_s()).min(self.follow_lamp());
            self.keep_records();
            if !self.session.outgoing.is_empty() {
                port.send(self.session.outgoing.as_bytes())?;
                self.session.outgoing.clear();
            }
            if closing {
                return Ok(());
            }
            self.publish(false);
            port.receive(&mut received, Duration::from_secs_f64((due_s - self.now_s()).clamp(0.0, LONGEST_READ_S)))?;
            self.session.hear(&mut received, self.started.elapsed().as_secs_f64());
            if received.len() > LONGEST_REPLY_BYTES {
                received.clear();
            }
        }
    }

    fn follow_lamp(&mut self) -> f64 {
        self.lamp.follow(&mut self.session, self.started.elapsed().as_secs_f64())
    }

    /// True once the [`Connection`] has been dropped.
    fn take_errands(&mut self, port: &mut dyn Port, inbox: &Receiver<Errand>, search: &mut BaudSearch) -> bool {
        loop {
            match inbox.try_recv() {
                Ok(Errand::Command(command)) => {
                    if let (Command::Start(order), None | Some(Stage::Ended(_))) = (&command, self.session.stage()) {
                        self.lamp.take_order(order);
                    }
                    self.session.command(command, self.now_s());
                }
                Ok(Errand::ResetBoard) => match port.reset() {
                    Ok(()) => {
                        self.session.fail(Fault::Reset);
                        self.keep_records();
                        self.session.restart(self.session.status().baud, self.now_s());
                        *search = BaudSearch { untried: Vec::new(), until_s: self.now_s() + ONLY_ANSWER_S };
                    }
                    Err(cause) => self.session.notice(format!("Cannot reset the printer: {cause}")),
                },
                Err(TryRecvError::Empty) => return false,
                Err(TryRecvError::Disconnected) => {
                    self.session.fail(Fault::Closed);
                    return true;
                }
            }
        }
    }

    fn baud_search(&self) -> BaudSearch {
        match (&self.options.address, self.options.baud) {
            (Address::Serial(_), None) => {
                // The first rate comes again at the end, for a board that is slow to boot.
                BaudSearch {
                    untried: BAUD_RATES[..1].iter().chain(BAUD_RATES[1..].iter().rev()).copied().collect(),
                    until_s: self.now_s() + FIRST_ANSWER_S,
                }
            }
            _ => BaudSearch { untried: Vec::new(), until_s: self.now_s() + ONLY_ANSWER_S },
        }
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
        self.records.note(checkpoint, self.now_s())
    }

    fn publish(&mut self, at_all_costs: bool) {
        let now_s = self.now_s();
        let settled = matches!(self.session.stage(), None | Some(Stage::Ended(_))) && !self.session.messages.is_empty();
        if !at_all_costs && !settled && now_s < self.published_at_s + PUBLISH_EVERY_S {
            return;
        }
        let Some(mut view) = (if at_all_costs { self.view.lock().ok() } else { self.view.try_lock().ok() }) else {
            return;
        };
        view.update(self.session.status(), self.session.messages.drain(..), now_s);
        self.published_at_s = now_s;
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
    use crate::host::sim::{Rig, Setup};

    /// At any other rate than its own, a printer hears nothing and seems to talk noise.
    struct Tuned {
        rig: Rig,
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

    #[test]
    #[ignore = "waits five seconds at the wrong rate"]
    fn the_baud_rate_is_found() {
        let options = Options { address: Address::Serial("tuned".into()), baud: None, config: None };
        let (mut driver, (errands, inbox)) = (Driver::new(options, View::shared()), mpsc::channel());
        let (view, mut port) = (driver.view.clone(), Tuned { rig: Rig::new(Setup::default()), is_in_tune: false });
        std::thread::spawn(move || driver.converse(&mut port, &inbox));
        let connection = Connection { errands: Some(errands.into()), view, thread: None };
        while connection.status().phase == Phase::Connecting {
            std::thread::sleep(Duration::from_millis(10));
        }
        assert_eq!((connection.status().phase, connection.status().baud), (Phase::Ready, 115_200));
    }
}
