//! One job on its way to the printer: which line comes next, through pauses, skipped objects and a cancel.

mod firmware_pause;

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use self::firmware_pause::FirmwarePause;
use super::exposure::{Exposure, ExposureStep};
use super::park::{HeadParking, ParkAndResume, ResumeReason};
use super::recover::StoppedHead;
use super::script::Script;
use super::table::TableParking;
use super::tracker::{MachineTracker, is_modal};
use super::{JobState, JobStatus, Outcome, PausedBy, PrintRequest};
use crate::gcode::{Code, Dialect, Effect, Line, Note, State};
use crate::host::job::{JobFault, JobReader};
use crate::host::link::Request;
use crate::host::{Checkpoint, PrintJob, Refusal};
use crate::settings::Machine;

/// Moves that may be acknowledged but not yet made: Marlin's planner and queue.
const UNFINISHED_MOVES: usize = 20;
/// Marlin switches idle steppers off after 120 s.
const TWITCH_EVERY_S: f64 = 60.0;
/// Plastic cooks in an idle nozzle. Resuming heats it again.
const COOL_AFTER_S: f64 = 900.0;
/// A nozzle may rest on the part this long, waiting for a streamed layer.
const LONGEST_WAIT_S: f64 = 1.5;
/// The estimate counts for this much printing before measured time corrects it.
const TRUST_S: f64 = 120.0;

/// What the printer should get next.
pub enum NextToSend {
    Request(Request),
    /// A line at which the firmware pauses, though it answers at once.
    Pause(Request),
    Script(Script),
    /// Nothing until the link is idle or the user acts.
    Nothing,
}

pub struct JobRun {
    pub job: PrintJob,
    pub stage: JobState,
    pub cancelled_objects: Vec<usize>,
    pub first_line: usize,
    /// The one that the job has come to, until it is complete.
    pub exposure: Option<Exposure>,
    pub exposure_percent: f64,
    last_mask: usize,
    instruction: Option<String>,
    /// The job that takes over at the next layer.
    successor: Option<PrintJob>,
    layers_begun: usize,
    changed_at_layers: Vec<usize>,
    machine: Option<Arc<Machine>>,
    reader: JobReader,
    /// As the job's own lines leave the machine, whether or not they were sent.
    meant: MachineTracker,
    /// A line that waits for a script to go before it, with its number.
    held: Option<(usize, String)>,
    /// The head is not where the job's lines leave it, and goes there before the next command.
    must_rejoin: bool,
    /// The state to go back to after a pause or a recovery.
    interrupted: Option<MachineTracker>,
    /// How often the job has gone on after an interruption.
    returns: usize,
    firmware_pause: Option<FirmwarePause>,
    /// The printer has failed, and gets no more moves.
    is_stopped_in_place: bool,
    /// Where the head stood when the job was picked up.
    found: Option<StoppedHead>,
    /// The closing script of the present stage has been handed out.
    wound_down: bool,
    /// The lines of the latest moves sent.
    recent_moves: VecDeque<usize>,
    sent_line: usize,
    times: RunClock,
}

#[derive(Default)]
struct RunClock {
    started_s: f64,
    now_s: f64,
    paused_at_s: f64,
    twitched_at_s: f64,
    /// Since when a stream has had no line to give.
    starved_at_s: Option<f64>,
    cooled: bool,
    /// Time spent on what the estimate covers, as it would be at 100 % speed.
    working_s: f64,
}

impl JobRun {
    /// The run, and what must be sent before its first line.
    pub fn new(order: PrintRequest, actual: &mut MachineTracker, now_s: f64) -> (Self, Script) {
        let mut meant = MachineTracker::new(actual.state.firmware);
        meant.state.feed_axes = order.job.analysis.header.feed_axes.clone();
        actual.state.feed_axes = meant.state.feed_axes.clone();
        (actual.top_mm, actual.opening) = (0.0, None);
        let restart = order.restart.filter(|restart| restart.line > 1);
        let first_line = restart.as_ref().map_or(1, |restart| restart.line);
        let mut run = Self {
            job: order.job,
            stage: JobState::Printing,
            cancelled_objects: Vec::new(),
            first_line,
            exposure: None,
            exposure_percent: 100.0,
            last_mask: 0,
            instruction: None,
            successor: None,
            layers_begun: 0,
            changed_at_layers: Vec::new(),
            machine: order.machine,
            reader: JobReader::new(Box::new(io::empty())),
            meant,
            held: None,
            must_rejoin: false,
            interrupted: None,
            returns: 0,
            firmware_pause: None,
            is_stopped_in_place: false,
            found: None,
            wound_down: false,
            recent_moves: VecDeque::new(),
            sent_line: first_line - 1,
            times: RunClock { started_s: now_s, now_s, ..RunClock::default() },
        };
        let mut script = Script::default();
        if let Err(cause) = run.open() {
            run.stage = JobState::Ended(Outcome::Failed(JobFault::Unreadable(cause).to_string()));
        } else if let Some(point) = restart {
            let head = *run.found.insert(StoppedHead::new(&point, &run.meant.state, &actual.state));
            (run.interrupted, actual.top_mm) = (Some(run.meant.clone()), run.meant.top_mm);
            actual.state.tool = head.tool;
            script = run.parking().recover(&run.meant, &head);
            // The recovery leaves these as the job had them.
            actual.retracted_mm.clone_from(&run.meant.retracted_mm);
            actual.levelling.clone_from(&run.meant.levelling);
        }
        (run, script)
    }

    /// Opens the job, and reads past the lines that are already done.
    fn open(&mut self) -> io::Result<()> {
        self.reader = JobReader::new(match &self.job.stream {
            Some(stream) => Box::new(io::BufReader::new(stream.text())),
            None => self.job.source.open()?,
        });
        while self.reader.lines_read + 1 < self.first_line {
            self.pass_line()?;
        }
        Ok(())
    }

    /// Reads a line that is not to be sent.
    fn pass_line(&mut self) -> io::Result<()> {
        let line = self.reader.read()?.ok_or(io::ErrorKind::UnexpectedEof)?.line;
        self.meant.apply(&line);
        self.layers_begun +=
            usize::from(line.code == Code::Blank && matches!(Note::parse(line.comment), Some(Note::Layer(_))));
        Ok(())
    }

    /// Lets another job take over at the next layer.
    pub fn offer(&mut self, job: PrintJob) -> Result<(), Refusal> {
        job.check_for(Dialect::of(self.meant.state.firmware), self.machine.as_deref())?;
        if job.analysis.layers <= self.layers_begun {
            return Err(Refusal::EndsBelow { job: job.name });
        }
        self.successor = Some(job);
        Ok(())
    }

    /// Call it where a layer has just begun. The successor is read up to the same place.
    fn swap(&mut self, successor: PrintJob) -> io::Result<()> {
        let layer = std::mem::take(&mut self.layers_begun);
        (self.reader, self.meant) =
            (JobReader::new(successor.source.open()?), MachineTracker::new(self.meant.state.firmware));
        self.meant.state.feed_axes.clone_from(&successor.analysis.header.feed_axes);
        while self.layers_begun < layer {
            self.pass_line()?;
        }
        (self.sent_line, self.job) = (self.reader.lines_read, successor);
        let needs_rejoining = !self.parking().layers_find_their_place();
        self.must_rejoin = needs_rejoining;
        self.recent_moves.clear();
        self.changed_at_layers.push(layer);
        Ok(())
    }

    pub fn is_lit(&self) -> bool {
        self.exposure.is_some_and(|exposure| exposure.step == ExposureStep::Lit)
    }

    /// Tells the run that the printer stands still for its exposure.
    pub fn light_up(&mut self) {
        if let Some(exposure) = &mut self.exposure {
            (exposure.step, self.last_mask) = (ExposureStep::Lit, exposure.mask);
            self.recent_moves.clear();
        }
    }

    fn parking(&self) -> Box<dyn ParkAndResume + '_> {
        if self.job.is_resin() { Box::new(TableParking(self.head_parking())) } else { Box::new(self.head_parking()) }
    }

    pub fn head_parking(&self) -> HeadParking<'_> {
        HeadParking { analysis: &self.job.analysis, machine: self.machine.as_deref(), returns: self.returns }
    }

    pub fn pause(&mut self, by: PausedBy) {
        if self.stage == JobState::Printing {
            self.enter(JobState::Pausing(by));
        }
    }

    pub fn resume(&mut self) {
        let is_starved =
            self.times.starved_at_s.is_some() && self.job.stream.as_ref().is_some_and(|stream| !stream.is_ready());
        if matches!(self.stage, JobState::Pausing(_) | JobState::Paused(_)) && !is_starved {
            self.enter(JobState::Printing);
            self.instruction = None;
        }
    }

    pub fn abort(&mut self, outcome: Outcome) {
        if !matches!(self.stage, JobState::Cancelling(_) | JobState::Ended(_)) {
            self.enter(JobState::Cancelling(outcome));
        }
    }

    /// Gives the job up without parking. False if that has been done already.
    pub fn stop_in_place(&mut self, cause: String) -> bool {
        if std::mem::replace(&mut self.is_stopped_in_place, true) {
            return false;
        }
        self.enter(JobState::Cancelling(Outcome::Failed(cause)));
        true
    }

    /// Tells the run that the printer has taken all that it was sent.
    pub fn settle(&mut self, actual: &mut MachineTracker) {
        self.settle_firmware_pause(actual);
        if !self.wound_down {
            return;
        }
        match self.stage.clone() {
            JobState::Pausing(by) => {
                self.enter(JobState::Paused(by));
                self.recent_moves.clear();
                let times = &mut self.times;
                (times.paused_at_s, times.twitched_at_s, times.cooled) = (times.now_s, times.now_s, false);
            }
            JobState::Finishing => self.enter(JobState::Ended(Outcome::Finished)),
            JobState::Cancelling(outcome) => self.enter(JobState::Ended(outcome)),
            _ => {}
        }
    }

    /// `speed_percent` is 0 while the printer does something that the estimate leaves out.
    pub fn pass_time(&mut self, now_s: f64, speed_percent: f64) {
        let passed_s = now_s - std::mem::replace(&mut self.times.now_s, now_s);
        if self.stage == JobState::Printing {
            self.times.working_s += passed_s * speed_percent / 100.0;
        }
    }

    /// `room` is the longest command that the firmware takes. `heaters` lists all that it has.
    pub fn next(
        &mut self,
        actual: &mut MachineTracker,
        room: usize,
        heaters: impl FnOnce(&MachineTracker) -> Vec<usize>,
    ) -> NextToSend {
        if self.stage == JobState::Paused(PausedBy::Stream) {
            self.resume();
        }
        if let Some(next) = self.next_in_firmware_pause(actual) {
            return next;
        }
        // Between a valve's script and its stroke, or within a drop, is no place to stop.
        let may_stop = self.times.starved_at_s.is_some()
            || self.job.analysis.header.stop_flow.is_empty()
            || self.meant.is_between_moves();
        let mut script = match self.stage {
            JobState::Printing => match self.interrupted.take() {
                Some(wanted) if actual.is_as(&wanted) => Script::default(),
                Some(wanted) => {
                    let script = self.parking().resume(actual, &wanted);
                    self.returns += 1;
                    script
                }
                None if let Some(exposure) = &mut self.exposure => {
                    exposure.step = ExposureStep::Stopping(0);
                    Script::default()
                }
                None => return self.next_line(actual, room),
            },
            JobState::Paused(_) => return self.idle(actual),
            _ if self.wound_down => return NextToSend::Nothing,
            JobState::Pausing(by) if by != PausedBy::Job && !may_stop && self.interrupted.is_none() => {
                return self.next_line(actual, room);
            }
            JobState::Pausing(by) => {
                self.interrupted.get_or_insert_with(|| actual.clone());
                if by == PausedBy::Job { Script::of(&["M400"]) } else { self.parking().park(actual) }
            }
            JobState::Finishing => Script::of(&["M400"]),
            JobState::Cancelling(_) if self.is_stopped_in_place || self.is_parked_by_firmware() => {
                self.shut_down(actual, heaters(actual))
            }
            JobState::Cancelling(_) => self.parking().cancel(actual, heaters(actual), self.sent_line),
            JobState::Ended(_) => return NextToSend::Nothing,
        };
        self.wound_down = self.stage != JobState::Printing;
        // Its answer proves that no line before it was lost.
        script.add_if(self.wound_down, "M105");
        NextToSend::Script(script)
    }

    pub fn status(&self, serial: usize, confirmed_line: usize, speed_percent: f64) -> JobStatus {
        let analysis = &self.job.analysis;
        let finished = self.stage == JobState::Ended(Outcome::Finished);
        let is_lit = self.is_lit() && self.stage == JobState::Printing;
        let confirmed_line = if is_lit { self.sent_line } else { confirmed_line };
        let done_s = analysis.clock_s(self.moved_line(confirmed_line));
        let pace =
            (self.times.working_s + TRUST_S) / (done_s - analysis.clock_s(self.first_line - 1) + TRUST_S).max(1.0);
        let status = JobStatus {
            serial,
            job: self.job.clone(),
            stage: self.stage.clone(),
            confirmed_line: if finished { analysis.lines } else { confirmed_line },
            share: if finished { 1.0 } else { analysis.share_at(done_s) },
            elapsed_s: self.times.now_s - self.times.started_s,
            left_s: if finished { 0.0 } else { (analysis.time_s - done_s).max(0.0) * pace * 100.0 / speed_percent },
            #[cfg(feature = "gui")]
            cancelled_objects: self.cancelled_objects.clone(),
            instruction: self.instruction.clone().filter(|_| matches!(self.stage, JobState::Paused(_))),
            #[cfg(feature = "gui")]
            successor: self.successor.clone(),
            #[cfg(feature = "gui")]
            changed_at_layers: self.changed_at_layers.clone(),
            mask: self.last_mask,
            is_lit,
            #[cfg(feature = "gui")]
            exposure_percent: self.exposure_percent,
        };
        let Some(streamed) = self.job.stream.as_ref().map(|stream| stream.status()) else { return status };
        let share = streamed.layer.saturating_sub(1) as f32 / streamed.layers.max(1) as f32;
        let (share, left_s) = if finished { (1.0, 0.0) } else { (share, streamed.left_s * 100.0 / speed_percent) };
        JobStatus { confirmed_line: if finished { self.sent_line } else { confirmed_line }, share, left_s, ..status }
    }

    pub fn checkpoint(&self, confirmed_line: usize, actual: &MachineTracker) -> Checkpoint {
        let state = &actual.state;
        Checkpoint {
            done_line: self.moved_line(confirmed_line),
            confirmed_line,
            sent_line: self.sent_line,
            z_mm: state.placed[2].then_some(state.position.z).or(self.found.map(|head| head.z_mm)),
            xy_mm: (state.placed[0] && state.placed[1]).then_some(state.position.truncate()),
            tool: Some(state.tool),
        }
    }

    /// The last line that has surely been carried out, and not only planned.
    fn moved_line(&self, confirmed_line: usize) -> usize {
        let taken = self.recent_moves.partition_point(|line| *line <= confirmed_line);
        let unfinished = self.recent_moves.get(taken.saturating_sub(UNFINISHED_MOVES));
        unfinished.map_or(confirmed_line, |line| confirmed_line.min(line - 1))
    }

    /// Switches flow and heat off, and leaves the head where it is.
    fn shut_down(&self, actual: &MachineTracker, heaters: Vec<usize>) -> Script {
        let (parking, state) = (self.head_parking(), &actual.state);
        let mut script = parking.shut_off(heaters);
        parking.restore_cold_guard(&mut script, state, &State::new(state.firmware));
        let firmware_parking = state.dialect().pausing.parking.filter(|_| self.is_parked_by_firmware());
        script.0.extend(firmware_parking.map(|parking| parking.abandon.into()));
        script
    }

    fn enter(&mut self, stage: JobState) {
        tracing::debug!(state = ?stage, line = self.sent_line, "job state");
        (self.stage, self.wound_down) = (stage, false);
    }

    fn idle(&mut self, actual: &MachineTracker) -> NextToSend {
        let times = &mut self.times;
        if times.now_s > times.paused_at_s + COOL_AFTER_S && !std::mem::replace(&mut times.cooled, true) {
            let mut script = Script::default();
            script.hotends_off(actual.state.hotends_c.keys().copied());
            return NextToSend::Script(script);
        }
        if times.now_s > times.twitched_at_s + TWITCH_EVERY_S && actual.state.placed[2] {
            times.twitched_at_s = times.now_s;
            return NextToSend::Script(Script::twitch(&actual.state));
        }
        NextToSend::Nothing
    }

    fn next_line(&mut self, actual: &mut MachineTracker, room: usize) -> NextToSend {
        loop {
            match self.take_line(actual, room) {
                Ok(Some(next)) => return next,
                Ok(None) if self.stage == JobState::Printing && self.exposure.is_none() => {}
                Ok(None) => return NextToSend::Script(Script::default()),
                Err(cause) => {
                    self.abort(Outcome::Failed(cause.to_string()));
                    return NextToSend::Script(Script::default());
                }
            }
        }
    }

    /// Reads one line, which may give the printer nothing.
    fn take_line(&mut self, actual: &mut MachineTracker, room: usize) -> Result<Option<NextToSend>, JobFault> {
        let held = self.held.take();
        let (number, line, cancelled) = if let Some((number, text)) = &held {
            (*number, Line::parse(text), false)
        } else {
            let entry = match self.reader.read() {
                Ok(Some(entry)) => entry,
                Ok(None) => return self.reach_end().map(|()| None),
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => return Ok(self.starve()),
                Err(cause) => return Err(JobFault::Unreadable(cause)),
            };
            self.times.starved_at_s = None;
            let cancelled = entry.object.is_some_and(|object| self.cancelled_objects.contains(&object));
            // Rejoining waits for a real command, so that the head does not visit one cancelled object after another.
            if self.must_rejoin && !cancelled && !is_modal(&entry.line) && entry.line.code != Code::Blank {
                (self.held, self.must_rejoin) = (Some((entry.number, entry.text.to_owned())), false);
                return Ok(Some(NextToSend::Script(self.head_parking().rejoin(
                    actual,
                    &self.meant,
                    ResumeReason::OutOfPlace,
                ))));
            }
            (entry.number, entry.line, cancelled)
        };
        let effect = self.meant.apply(&line);
        self.sent_line = number;
        let note = if line.code == Code::Blank { Note::parse(line.comment) } else { None };
        let pausing = &actual.state.dialect().pausing;
        match line.code {
            _ if matches!(note, Some(Note::Pause | Note::Ask)) => {
                let words = line.comment.trim_ascii().strip_prefix("@ask ");
                self.instruction = words.map(|words| words.replace(char::is_control, " "));
                self.enter(JobState::Pausing(PausedBy::Job));
            }
            _ if let Some(Note::Expose(mask, seconds)) = note => {
                let left_s = seconds * self.exposure_percent / 100.0;
                self.exposure = Some(Exposure { mask, left_s, step: ExposureStep::Due });
            }
            _ if matches!(note, Some(Note::Layer(_) | Note::End)) => {
                self.layers_begun += 1;
                if let Some(successor) = self.successor.take() {
                    self.swap(successor).map_err(JobFault::SuccessorUnreadable)?;
                }
            }
            _ if cancelled && !is_modal(&line) => {
                let script = self.head_parking().stop_flow(actual);
                (self.must_rejoin, actual.opening) = (true, None);
                return Ok((!script.0.is_empty()).then_some(NextToSend::Script(script)));
            }
            Code::Blank => _ = actual.apply(&line),
            // The line counter is the host's business.
            Code::M(110) => {}
            Code::M(_) if pausing.is_left_to_host(&line) => self.pause(PausedBy::Unsupported),
            _ => {
                let request = actual.send(&line, room).map_err(|cause| Refusal::TooLong { line: number, cause })?;
                let is_recovered = self.found.is_some() && actual.state.placed == [true; 3];
                if effect == Effect::ToolChange && is_recovered {
                    self.must_rejoin |= actual.state.dialect().recovery.leaves_new_tool_aside;
                }
                if matches!(effect, Effect::Move(_)) {
                    self.recent_moves.drain(..self.recent_moves.len().saturating_sub(3 * UNFINISHED_MOVES));
                    self.recent_moves.push_back(number);
                }
                let request = request.of_job_line(number);
                let pauses = pausing.parking.is_some_and(|parking| parking.is_answered_early(&line));
                return Ok(Some(if pauses { NextToSend::Pause(request) } else { NextToSend::Request(request) }));
            }
        }
        Ok(None)
    }

    /// Waits for a stream's next layer: briefly where the head is, and then parked.
    fn starve(&mut self) -> Option<NextToSend> {
        let waited_s = self.times.now_s - *self.times.starved_at_s.get_or_insert(self.times.now_s);
        if waited_s > LONGEST_WAIT_S || self.job.stream.as_ref().is_some_and(|stream| stream.status().fault.is_some()) {
            self.pause(PausedBy::Stream);
        }
        (self.stage == JobState::Printing).then_some(NextToSend::Nothing)
    }

    fn reach_end(&mut self) -> Result<(), JobFault> {
        if self.job.stream.is_none() && self.reader.lines_read != self.job.analysis.lines {
            return Err(JobFault::FileChanged);
        }
        self.enter(JobState::Finishing);
        Ok(())
    }
}
