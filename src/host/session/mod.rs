//! A conversation with one printer, without I/O: replies and the user's commands go in, lines and a status come out.

#[cfg(any(test, feature = "gui"))]
mod control;
mod exposure;
mod listen;
mod mixes;
mod park;
mod queue;
mod recover;
mod respond;
mod run;
mod script;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod tracker;

use std::collections::BTreeSet;
use std::io;

pub use self::exposure::LitMask;
use self::queue::{CommandQueue, Queued};
use self::run::{JobRun, NextToSend};
use self::script::Script;
use self::tracker::MachineTracker;
use super::link::{Link, Request, Wait};
use super::{
    Checkpoint, ConnectionState, ConsoleLine, Fault, JobState, JobStatus, Outcome, PausedBy, PrintJob, PrintRequest,
    PrinterCommand, PrinterStatus, Prompt, Refusal, Sensor, Temperature, Topic,
};
use crate::gcode::dialect::USUAL_FIRMWARE;
use crate::gcode::{Code, Line};

const POLL_S: f64 = 2.0;
/// With automatic reports, a poll only checks the count of `ok`s.
const RARE_POLL_S: f64 = 15.0;
const INTERRUPT_EVERY_S: f64 = 1.0;

/// How far the opening exchange has come.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Handshake {
    Greeting,
    /// With how often `M115` has been sent.
    Asking(u32),
    SettingUp,
    Done,
}

pub struct Session {
    link: Link,
    handshake: Handshake,
    status: PrinterStatus,
    /// As the commands sent so far leave the machine.
    actual: MachineTracker,
    queue: CommandQueue,
    run: Option<JobRun>,
    jobs_started: usize,
    survey: Option<super::preflight::Survey>,
    /// When a line that could be understood last came.
    pub heard_at_s: f64,
    polled_at_s: f64,
    interrupted_at_s: f64,
    /// An emergency stop waits for the driver to reset the board.
    must_be_reset: bool,
    draft_prompt: Prompt,
    complaints: BTreeSet<String>,
    /// What is to be written to the port.
    pub outgoing: String,
    pub messages: Vec<ConsoleLine>,
}

impl Session {
    pub fn new(baud: u32, now_s: f64) -> Self {
        Self {
            link: Link::new(baud, now_s),
            handshake: Handshake::Greeting,
            status: PrinterStatus::new(baud),
            actual: MachineTracker::new(USUAL_FIRMWARE),
            queue: CommandQueue::default(),
            run: None,
            jobs_started: 0,
            survey: None,
            heard_at_s: f64::NEG_INFINITY,
            polled_at_s: now_s,
            interrupted_at_s: f64::NEG_INFINITY,
            must_be_reset: false,
            draft_prompt: Prompt::default(),
            complaints: BTreeSet::new(),
            outgoing: String::new(),
            messages: Vec::new(),
        }
    }

    /// Starts afresh, as after a reset or at another baud rate. The last job stays on show.
    pub fn restart(&mut self, baud: u32, now_s: f64) {
        let old = std::mem::replace(self, Self::new(baud, now_s));
        self.link.begin_job(old.link.confirmed_job_line());
        (self.run, self.jobs_started, self.messages) = (old.run, old.jobs_started, old.messages);
    }

    pub fn jobs_started(&self) -> usize {
        self.jobs_started
    }

    pub fn stage(&self) -> Option<&JobState> {
        self.run.as_ref().map(|run| &run.stage)
    }

    /// The running job, or else the last one.
    pub fn job(&self) -> Option<&PrintJob> {
        self.run.as_ref().map(|run| &run.job)
    }

    /// Whether the board is to be reset at once, as the only emergency stop that its firmware has.
    pub fn must_be_reset(&self) -> bool {
        self.must_be_reset
    }

    /// Takes how that reset went.
    pub fn note_reset(&mut self, outcome: io::Result<()>) {
        self.must_be_reset = false;
        let Err(cause) = outcome else { return self.fail(Fault::EmergencyStop) };
        // The moves that it has planned will run, but at least not the heat.
        self.interrupt(&self.last_commands().join("\n"));
        self.fail(Fault::Unstoppable(cause.to_string()));
    }

    /// Whether nothing has answered yet.
    pub fn is_greeting(&self) -> bool {
        self.link.is_greeting() && self.status.connection == ConnectionState::Connecting
    }

    pub fn status(&self) -> PrinterStatus {
        let (line, speed_percent) = (self.link.confirmed_job_line(), self.actual.state.speed_percent);
        PrinterStatus {
            state: self.actual.state.clone(),
            heating: self.link.wait() == Some(Wait::Heat) && self.status.connection == ConnectionState::Ready,
            resends: self.link.resends(),
            job: self.run.as_ref().map(|run| run.status(self.jobs_started, line, speed_percent)),
            ..self.status.clone()
        }
    }

    /// How far the job has come, counting what is in `outgoing` as sent.
    pub fn checkpoint(&self) -> Option<Checkpoint> {
        Some(self.run.as_ref()?.checkpoint(self.link.confirmed_job_line(), &self.actual))
    }

    /// Ends the session, and with it any job.
    pub fn fail(&mut self, fault: Fault) {
        if matches!(self.status.connection, ConnectionState::Lost(_)) {
            return;
        }
        tracing::debug!(%fault, "fault");
        self.abandon_survey();
        let heaters = heaters(&self.status, &self.actual);
        if let Some(run) = self.running() {
            run.stage = JobState::Ended(Outcome::Failed(fault.to_string()));
            // Whatever still listens must not go on heating or dispensing. Numbers no longer count, so these have none.
            let script = run.head_parking().shut_off(heaters);
            if matches!(fault, Fault::Silent(_) | Fault::Resends { .. } | Fault::Halted(_) | Fault::Closed) {
                self.interrupt(&script.0.join("\n"));
            }
        }
        (self.status.prompt, self.status.waits_for_user) = (None, false);
        self.status.connection = ConnectionState::Lost(fault);
    }

    /// The commands that end all flow and heat whatever the session was doing, for when it cannot be trusted to go on.
    /// They have no numbers, since the count may be lost.
    pub fn last_commands(&self) -> Vec<String> {
        // A wait for heat would hold back all that follows.
        let mut script = Script::of(&["M108"]);
        script.0.extend(self.run.iter().flat_map(|run| run.job.analysis.header.stop_flow.iter().cloned()));
        script.hotends_off(heaters(&self.status, &self.actual));
        script.add(Sensor::Bed.command(0.0));
        script.add_if(self.status.temperatures.contains_key(&Sensor::Chamber), Sensor::Chamber.command(0.0));
        script.0
    }

    pub fn command(&mut self, command: PrinterCommand, now_s: f64) {
        match command {
            PrinterCommand::EmergencyStop if !self.status.identity.dialect().has_emergency_stop => {
                self.must_be_reset = true;
            }
            PrinterCommand::EmergencyStop => {
                // Twice, since one damaged byte must not keep the machine running.
                self.interrupt("M112\nM112");
                self.fail(Fault::EmergencyStop);
            }
            _ if self.status.connection != ConnectionState::Ready => self.notice("The printer is not connected"),
            PrinterCommand::Send(text) => text.lines().for_each(|line| self.send_by_hand(line, now_s)),
            PrinterCommand::Start(order) => self.start(*order, now_s),
            PrinterCommand::Survey(purpose) => self.start_survey(purpose),
            PrinterCommand::Pause => self.with_run(|run| run.pause(PausedBy::User)),
            PrinterCommand::Resume if self.is_firmware_waiting() => self.interrupt("M108"),
            PrinterCommand::Resume => self.with_run(JobRun::resume),
            PrinterCommand::Cancel => self.cancel(),
            PrinterCommand::Continue => self.interrupt("M108"),
            PrinterCommand::Answer(button) => {
                self.status.prompt = None;
                self.interrupt(&format!("M876 S{button}"));
            }
            #[cfg(any(test, feature = "gui"))]
            PrinterCommand::Control(command) => self.control(command),
            PrinterCommand::Swap(job) => {
                if let Some(Err(cause)) = self.running().map(|run| run.offer(job)) {
                    self.notice(format!("The job goes on unchanged: {cause}"));
                }
            }
        }
    }

    /// Fills `outgoing` with what is due, and returns when to call again if nothing is heard.
    pub fn poll(&mut self, now_s: f64) -> f64 {
        if matches!(self.status.connection, ConnectionState::Lost(_)) {
            return f64::INFINITY;
        }
        self.keep_time(now_s);
        let written = self.outgoing.len();
        loop {
            if let Err(fault) = self.link.transmit(now_s, &mut self.outgoing) {
                self.fail(fault);
                return f64::INFINITY;
            }
            if !self.link.has_room() || !self.feed_link() {
                break;
            }
        }
        for text in self.outgoing[written..].lines().filter(|text| !text.is_empty()) {
            let topic = match text.split([' ', '*']).nth(1) {
                Some("G0" | "G1" | "G2" | "G3") => Topic::Stream,
                Some("M105") => Topic::Temperature,
                _ => Topic::Other,
            };
            self.messages.push(ConsoleLine { sent: true, topic, text: text.into() });
        }
        self.link.deadline_s().min(now_s + INTERRUPT_EVERY_S / 2.0)
    }

    pub fn notice(&mut self, text: impl ToString) {
        self.messages.push(ConsoleLine::notice(text.to_string()));
    }

    fn running(&mut self) -> Option<&mut JobRun> {
        self.run.as_mut().filter(|run| !matches!(run.stage, JobState::Ended(_)))
    }

    /// Whether a job stands at a command that holds back its `ok` until the user goes on.
    fn is_firmware_waiting(&self) -> bool {
        self.status.waits_for_user
            && matches!(self.stage(), Some(JobState::Printing | JobState::Pausing(PausedBy::Firmware)))
    }

    fn with_run(&mut self, act: impl FnOnce(&mut JobRun)) {
        if let Some(run) = self.running() {
            act(run);
        }
    }

    /// The longest command that the firmware takes, so many lines from now.
    fn room(&self, lines_ahead: usize) -> usize {
        self.status.identity.dialect().longest_line - Request::frame_width(self.link.end() + lines_ahead as u64)
    }

    fn interrupt(&mut self, commands: &str) {
        self.link.interrupt(commands, &mut self.outgoing);
        self.messages.extend(commands.lines().map(|text| ConsoleLine {
            sent: true,
            topic: Topic::Other,
            text: text.into(),
        }));
    }

    fn send_by_hand(&mut self, text: &str, now_s: f64) {
        let line = Line::parse(text);
        match line.code {
            Code::M(112) => self.command(PrinterCommand::EmergencyStop, now_s),
            Code::M(108 | 410 | 876) => self.interrupt(&line.command()),
            Code::M(110) => self.notice("Inlay keeps the line numbers itself, so M110 is not sent"),
            Code::Blank => {}
            _ => self.queue.extend_by_hand([line.command().into()]),
        }
    }

    fn start(&mut self, order: PrintRequest, now_s: f64) {
        if self.running().is_some() {
            return self.notice("Another job is running");
        }
        let refusal = self.check(&order).err();
        self.jobs_started += 1;
        self.complaints.clear();
        self.link.drop_bookmark();
        let (mut run, script) = JobRun::new(order, &mut self.actual, now_s);
        self.link.begin_job(run.first_line - 1);
        match refusal {
            Some(cause) => run.stage = JobState::Ended(Outcome::Failed(cause.to_string())),
            None => self.queue.extend(script.0),
        }
        self.run = Some(run);
    }

    fn check(&self, request: &PrintRequest) -> Result<(), Refusal> {
        request.job.check_for(self.status.identity.dialect(), request.machine.as_deref())?;
        for (line, command) in &request.job.analysis.long_commands {
            Request::new(&Line::parse(command), self.status.identity.dialect(), self.room(*line))
                .map_err(|cause| Refusal::TooLong { line: *line, cause })?;
        }
        Ok(())
    }

    fn cancel(&mut self) {
        if let Some(run) = self.running().filter(|run| !matches!(run.stage, JobState::Cancelling(_))) {
            run.abort(Outcome::Cancelled);
            self.queue.clear();
        }
    }

    fn keep_time(&mut self, now_s: f64) {
        let wait = self.link.wait();
        let speed_percent = if wait >= Some(Wait::Long) { 0.0 } else { self.actual.state.speed_percent };
        self.with_run(|run| run.pass_time(now_s, speed_percent));
        // Some firmware waits for the user without saying so.
        self.status.waits_for_user |= wait == Some(Wait::User) && self.link.is_probing();
        let blocked = wait >= Some(Wait::Heat) || self.status.waits_for_user;
        let cancelling = matches!(self.stage(), Some(JobState::Cancelling(_)));
        if blocked && cancelling && now_s > self.interrupted_at_s + INTERRUPT_EVERY_S {
            self.interrupted_at_s = now_s;
            self.interrupt("M108");
        }
        let every_s = if self.status.identity.has("AUTOREPORT_TEMP") { RARE_POLL_S } else { POLL_S };
        if self.handshake == Handshake::Done && now_s > self.polled_at_s + every_s {
            self.polled_at_s = now_s;
            self.link.mark();
        }
    }

    /// Gives the link something, or changes what is to come. False when there is nothing to do.
    fn feed_link(&mut self) -> bool {
        if let Some(has_fed) = self.feed_exposure() {
            return has_fed;
        }
        let room = self.room(0);
        if let Some(Queued { command, is_by_hand }) = self.queue.pop_front() {
            match self.actual.send(&Line::parse(&command), room) {
                Ok(request) => self.link.push(request.given_by_hand(is_by_hand)),
                Err(cause) => self.notice(cause),
            }
            return true;
        }
        if self.handshake < Handshake::Done {
            return self.link.is_idle() && self.shake_hands();
        }
        if let Some(has_fed) = self.feed_survey() {
            return has_fed;
        }
        let Some(run) = &mut self.run else { return false };
        if self.link.is_idle() {
            run.settle(&mut self.actual);
        }
        match run.next(&mut self.actual, room, |actual| heaters(&self.status, actual)) {
            NextToSend::Request(request) => self.link.push(request),
            NextToSend::Pause(request) => {
                self.link.push(request);
                self.follow_firmware_pause(false);
            }
            NextToSend::Script(script) => self.queue.extend(script.0),
            NextToSend::Nothing => return false,
        }
        true
    }

    fn shake_hands(&mut self) -> bool {
        let identity = &self.status.identity;
        let mut script = Script::default();
        self.handshake = match self.handshake {
            Handshake::Greeting => Handshake::Asking(1),
            Handshake::Asking(times @ ..3) if identity.name.is_empty() => Handshake::Asking(times + 1),
            Handshake::Asking(_) => Handshake::SettingUp,
            Handshake::SettingUp | Handshake::Done => Handshake::Done,
        };
        match self.handshake {
            Handshake::Greeting | Handshake::Asking(_) => script.add("M115"),
            Handshake::SettingUp => {
                script.add_if(identity.has("AUTOREPORT_TEMP"), "M155 S1");
                script.add_if(identity.extruders > 1 && identity.dialect().reports_tool_offsets, "M218");
                script.add("M114");
            }
            Handshake::Done => {
                (self.status.connection, self.actual.state.firmware) = (ConnectionState::Ready, identity.firmware);
                tracing::info!(name = identity.name, firmware = ?identity.firmware, extruders = identity.extruders, baud = self.status.baud, "identified");
                self.link.trust();
            }
        }
        script.add_if(self.handshake < Handshake::Done, "M105");
        self.queue.extend(script.0);
        true
    }
}

/// Every hot end that is known of.
fn heaters(status: &PrinterStatus, actual: &MachineTracker) -> Vec<usize> {
    let reported = status.temperatures.keys().filter_map(|sensor| match sensor {
        Sensor::Hotend(heater) => Some(*heater),
        Sensor::Bed | Sensor::Chamber => None,
    });
    reported.chain(actual.state.hotends_c.keys().copied()).collect::<BTreeSet<_>>().into_iter().collect()
}
