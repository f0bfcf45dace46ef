//! The bytes for a Makebed: a job exactly as its file has it, and between its lines whatever the user asks for.

use std::collections::VecDeque;

use glam::DVec3;

use super::{FIRMWARE, STOP_ADVICE};
use crate::gcode::{Code, Dialect, Line, Note, State};
use crate::host::job::{JobFault, JobReader};
use crate::host::{JobState, JobStatus, Outcome, PausedBy, PrintRequest, PrinterCommand, Refusal};

const NO_SUCH_COMMAND: &str = "A Makebed has no command for that";
const LIFT_MM: f64 = 5.0;
const Z_MM_PER_MIN: f64 = 150.0;
const TRAVEL_MM_PER_MIN: f64 = 3000.0;
/// The extruder, the conveyor and both heaters.
const SHUT_OFF: &str = "M103\nM107\nM104 S0\nM109 S0";

struct JobRun {
    status: JobStatus,
    reader: JobReader,
    ceiling_mm: f64,
    /// As the job's own lines leave the machine.
    state: State,
    motor_on: bool,
    /// Where each line ends that the printer has yet to take, counted from the start of the stream.
    line_ends: VecDeque<(u64, usize)>,
    started_s: f64,
}

#[derive(Default)]
pub struct ByteFeed {
    /// Not yet taken by the printer. It ends at the end of a line.
    pub pending: Vec<u8>,
    /// Where the head is, as far as is known.
    pub position: DVec3,
    pub notices: Vec<String>,
    taken: u64,
    run: Option<JobRun>,
}

impl ByteFeed {
    pub fn job(&self) -> Option<&JobStatus> {
        self.run.as_ref().map(|run| &run.status)
    }

    pub fn is_running(&self) -> bool {
        self.job().is_some_and(|job| !matches!(job.stage, JobState::Ended(_)))
    }

    /// Whether all that the job's present stage needs has been taken, so that only the printer's buffers remain.
    pub fn is_winding_down(&self) -> bool {
        let stage = self.job().map(|job| &job.stage);
        self.pending.is_empty() && matches!(stage, Some(JobState::Pausing(_) | JobState::Finishing))
    }

    /// The printer has run all that it has taken.
    pub fn settle(&mut self) {
        match self.job().map(|job| job.stage.clone()) {
            Some(JobState::Pausing(by)) => self.enter(JobState::Paused(by)),
            Some(JobState::Finishing) => self.end(Outcome::Finished),
            _ => {}
        }
    }

    /// Adds the job's lines until so many bytes are pending.
    pub fn fill(&mut self, wanted_bytes: usize) {
        while let Some(run) = self.run.as_mut().filter(|run| run.status.stage == JobState::Printing)
            && self.pending.len() < wanted_bytes
        {
            let pauses = match run.reader.read() {
                Ok(Some(entry)) => {
                    run.state.apply(&entry.line);
                    run.motor_on = entry.line.code == Code::M(101) || (run.motor_on && entry.line.code != Code::M(103));
                    Note::parse(entry.line.comment) == Some(Note::Pause)
                }
                Ok(None) => match run.reader.lines_read == run.status.job.analysis.lines {
                    true => return self.enter(JobState::Finishing),
                    false => {
                        return self.stop(Outcome::Failed(JobFault::FileChanged.to_string()));
                    }
                },
                Err(cause) => return self.stop(Outcome::Failed(JobFault::Unreadable(cause).to_string())),
            };
            run.reader.copy_line(&mut self.pending);
            run.line_ends.push_back((self.taken + self.pending.len() as u64, run.reader.lines_read));
            if pauses {
                self.pause(PausedBy::Job);
            }
        }
    }

    /// The printer has taken so many of the pending bytes.
    pub fn advance(&mut self, bytes: usize, now_s: f64) {
        self.pending.drain(..bytes);
        self.taken += bytes as u64;
        let Some(JobRun { status, line_ends, started_s, .. }) = &mut self.run else { return };
        while let Some((_, line)) = line_ends.pop_front_if(|(end, _)| *end <= self.taken) {
            status.confirmed_line = line;
        }
        let (time_s, done_s) = (status.job.analysis.time_s, status.job.analysis.clock_s(status.confirmed_line));
        match status.stage.clone() {
            JobState::Ended(_) => {}
            JobState::Cancelling(outcome) if self.pending.is_empty() => self.end(outcome),
            _ => {
                status.elapsed_s = now_s - *started_s;
                (status.share, status.left_s) = (status.job.analysis.share_at(done_s), (time_s - done_s).max(0.0));
            }
        }
    }

    pub fn end(&mut self, outcome: Outcome) {
        if self.is_running() {
            self.enter(JobState::Ended(outcome));
        }
    }

    /// Gives the job up, and queues the end of all flow and heat.
    pub fn stop(&mut self, outcome: Outcome) {
        self.add(SHUT_OFF);
        self.notices.push(STOP_ADVICE.into());
        match self.job().map(|job| &job.stage) {
            Some(JobState::Printing) => self.lift(),
            Some(JobState::Pausing(_) | JobState::Paused(_) | JobState::Finishing) => {}
            _ => return,
        }
        self.enter(JobState::Cancelling(outcome));
    }

    /// A feed without a job that ends all flow and heat. What is pending goes first, since some of it may be on the wire.
    pub fn last_bytes(&self) -> Self {
        let mut last = Self { pending: self.pending.clone(), ..Self::default() };
        // A panic may have left half a line.
        last.pending.push(b'\n');
        last.add(SHUT_OFF);
        last
    }

    pub fn command(&mut self, command: PrinterCommand, now_s: f64) {
        match command {
            PrinterCommand::Start(_) if self.is_running() => self.notices.push("Another job is running".into()),
            PrinterCommand::Start(order) => self.start(*order, now_s),
            PrinterCommand::Send(text) => self.add(&text.to_uppercase()),
            PrinterCommand::Pause => self.pause(PausedBy::User),
            PrinterCommand::Resume => self.resume(),
            PrinterCommand::Cancel | PrinterCommand::EmergencyStop => self.stop(Outcome::Cancelled),
            #[cfg(any(test, feature = "gui"))]
            PrinterCommand::Control(command) => self.control(command),
            _ => self.notices.push(NO_SUCH_COMMAND.into()),
        }
    }

    fn start(&mut self, PrintRequest { job, machine, restart, .. }: PrintRequest, now_s: f64) {
        let dialect = Dialect::of(FIRMWARE);
        let resuming = restart.map(|_| Refusal::CannotResume { firmware: dialect.name });
        let (input, refusal) = match job.source.open() {
            Ok(input) => (input, job.check_for(dialect, None).err().or(resuming).map(JobFault::from)),
            Err(cause) => (Box::new(std::io::empty()) as _, Some(JobFault::Unreadable(cause))),
        };
        self.run = Some(JobRun {
            status: JobStatus::new(self.job().map_or(1, |last| last.serial + 1), job),
            reader: JobReader::new(input),
            ceiling_mm: machine.map_or(f64::INFINITY, |machine| machine.printer.travel_max_mm.z),
            state: State::new(FIRMWARE),
            motor_on: false,
            line_ends: VecDeque::new(),
            started_s: now_s,
        });
        if let Some(cause) = refusal {
            self.end(Outcome::Failed(cause.to_string()));
        }
    }

    fn pause(&mut self, by: PausedBy) {
        let Some(run) = self.run.as_ref().filter(|run| run.status.stage == JobState::Printing) else { return };
        if run.motor_on {
            self.add("M103");
        }
        if by != PausedBy::Job {
            self.lift();
        }
        self.enter(JobState::Pausing(by));
    }

    fn resume(&mut self) {
        let paused =
            self.run.as_ref().filter(|run| matches!(run.status.stage, JobState::Pausing(_) | JobState::Paused(_)));
        let Some(JobRun { state, motor_on, .. }) = paused else { return };
        let (DVec3 { x, y, z }, rate) = (state.position / state.mm_per_unit(), 60.0 / state.mm_per_unit());
        let way_back = format!(
            "G1 X{x:.3} Y{y:.3} F{:.1}\nG1 Z{z:.3} F{:.1}\nG1 F{:.1}\n",
            TRAVEL_MM_PER_MIN / state.mm_per_unit(),
            Z_MM_PER_MIN / state.mm_per_unit(),
            state.speed_mm_per_s * rate
        );
        let way_back = if state.placed == [true; 3] { way_back } else { String::new() };
        self.add(&(way_back + if *motor_on { "M101" } else { "" }));
        self.enter(JobState::Printing);
    }

    fn lift(&mut self) {
        if let Some(JobRun { state, ceiling_mm, .. }) = self.run.as_ref().filter(|run| run.state.placed == [true; 3]) {
            let z_mm = (state.position.z + LIFT_MM).min(*ceiling_mm).max(state.position.z);
            self.add(&format!("G1 Z{:.3} F{:.1}", z_mm / state.mm_per_unit(), Z_MM_PER_MIN / state.mm_per_unit()));
        }
    }

    fn enter(&mut self, stage: JobState) {
        let Some(JobRun { status, .. }) = &mut self.run else { return };
        tracing::debug!(state = ?stage, line = status.confirmed_line, "job state");
        if stage == JobState::Ended(Outcome::Finished) {
            (status.share, status.left_s) = (1.0, 0.0);
        }
        status.stage = stage;
    }

    fn add(&mut self, lines: &str) {
        lines.lines().for_each(|line| self.pending.extend(Line::parse(line).command().bytes().chain(*b"\n")));
    }
}

/// Working the machine by hand.
#[cfg(any(test, feature = "gui"))]
impl ByteFeed {
    fn control(&mut self, command: crate::host::ControlCommand) {
        use crate::host::{ControlCommand, Sensor};

        let may_move =
            matches!(self.job().map(|job| &job.stage), None | Some(JobState::Paused(_) | JobState::Ended(_)));
        match command {
            ControlCommand::Heat(Sensor::Bed, target_c) => self.add_powered(&format!("M109 S{target_c:.0}")),
            ControlCommand::Heat(_, target_c) => self.add_powered(&format!("M104 S{target_c:.0}")),
            ControlCommand::Home(_) | ControlCommand::Jog { .. } | ControlCommand::Extrude { .. } if !may_move => {
                self.notices.push("Pause the job before moving the head".into());
            }
            ControlCommand::Home(axes) => {
                let mask: u8 = [1, 2, 4].into_iter().zip(axes).map(|(bit, is_homed)| bit * u8::from(is_homed)).sum();
                self.add_powered(&format!("M-2 A{mask}"));
            }
            ControlCommand::Jog { by_mm, speed_mm_per_s } => {
                self.position += by_mm;
                let DVec3 { x, y, z } = self.position;
                self.add_powered(&format!("G1 X{x:.2} Y{y:.2} Z{z:.2} F{:.0}", 60.0 * speed_mm_per_s));
            }
            ControlCommand::Extrude { volume_mm3, machine } if volume_mm3 > 0.0 => {
                let run_ms = 1000.0 * volume_mm3 / machine.printer.motor_flow_mm3_per_s;
                self.add_powered(&format!("M101\nG4 P{run_ms:.0}\nM103"));
            }
            _ => self.notices.push(NO_SUCH_COMMAND.into()),
        }
    }

    /// Without power, a command can block for ever. A job has switched it on already.
    fn add_powered(&mut self, lines: &str) {
        self.add(if self.is_running() { "" } else { "M-1" });
        self.add(lines);
    }
}
