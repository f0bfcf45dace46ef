//! What a driver of any protocol takes from its user, and what it shows.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::{Capabilities, Fault, FirmwareInfo, PrintJob, Projector, ResumePoint, Sensor};
use crate::gcode::State;
use crate::gcode::dialect::USUAL_FIRMWARE;
use crate::settings::Machine;

/// Above this a heater can still burn.
#[cfg(feature = "gui")]
const HOT_C: f64 = 50.0;

#[derive(Clone, Debug)]
pub enum PrinterCommand {
    /// Lines of G-code, sent ahead of the job's.
    Send(String),
    Start(Box<PrintRequest>),
    /// Asks the firmware about its machine. The status has no result until all is answered.
    Survey(super::preflight::Purpose),
    Pause,
    Resume,
    Cancel,
    EmergencyStop,
    /// Ends the firmware's wait for heat or for the user.
    Continue,
    /// Presses a button of the firmware's prompt.
    Answer(usize),
    #[cfg(any(test, feature = "gui"))]
    Control(ControlCommand),
    /// Goes on with another job, from the start of the next layer.
    Swap(PrintJob),
}

/// Works the machine by hand, or adjusts a running job.
#[cfg(any(test, feature = "gui"))]
#[derive(Clone, Debug)]
pub enum ControlCommand {
    /// Sets a heater's target, without waiting.
    Heat(Sensor, f64),
    /// Which of X, Y and Z.
    Home([bool; 3]),
    Jog {
        by_mm: DVec3,
        speed_mm_per_s: f64,
    },
    /// Feeds the active tool, on the machine's axis for it.
    Extrude {
        volume_mm3: f64,
        machine: Arc<Machine>,
    },
    NudgeZ(f64),
    CancelObject(usize),
    /// Scales the exposures that are still to start, in per cent.
    Exposure(f64),
}

/// A job with all that a driver needs to run it.
#[derive(Clone, Debug)]
pub struct PrintRequest {
    pub job: PrintJob,
    /// Gives the parking place and each tool's retraction and prime.
    pub machine: Option<Arc<Machine>>,
    /// Where to pick up a job that was interrupted.
    pub restart: Option<ResumePoint>,
    /// Shows a resin job's masks. Without one, an exposure is only a wait.
    pub projector: Option<Arc<Projector>>,
}

impl PrintRequest {
    pub fn new(job: PrintJob, machine: Option<Arc<Machine>>) -> Self {
        Self { job, machine, restart: None, projector: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ConnectionState {
    Connecting,
    Ready,
    Lost(Fault),
}

#[derive(Clone, Debug)]
pub struct PrinterStatus {
    pub connection: ConnectionState,
    pub baud: u32,
    pub identity: FirmwareInfo,
    /// Of the last survey.
    pub survey: Option<Arc<super::SurveyResult>>,
    pub temperatures: BTreeMap<Sensor, Temperature>,
    /// As the commands sent so far leave it.
    pub state: State,
    /// Where the printer said that it stood when it was connected.
    pub found_at: Option<DVec3>,
    /// Where it last said so.
    pub reported_at: Option<DVec3>,
    /// For a protocol that reports them.
    pub buffers: Option<Buffers>,
    pub prompt: Option<Prompt>,
    pub heating: bool,
    pub waits_for_user: bool,
    pub resends: u64,
    /// The running job, or else the last one.
    pub job: Option<JobStatus>,
}

impl PrinterStatus {
    pub(super) fn new(baud: u32) -> Self {
        Self {
            connection: ConnectionState::Connecting,
            baud,
            identity: FirmwareInfo::default(),
            survey: None,
            temperatures: BTreeMap::new(),
            state: State::new(USUAL_FIRMWARE),
            found_at: None,
            reported_at: None,
            buffers: None,
            prompt: None,
            heating: false,
            waits_for_user: false,
            resends: 0,
            job: None,
        }
    }

    /// What the printer's protocol can do.
    pub fn capabilities(&self) -> &'static Capabilities {
        Capabilities::of(self.identity.dialect())
    }

    pub fn running_job(&self) -> Option<&JobStatus> {
        self.job.as_ref().filter(|job| !matches!(job.stage, JobState::Ended(_)))
    }

    /// Whether a reset would interrupt anything.
    #[cfg(feature = "gui")]
    pub fn is_hot_or_moving(&self) -> bool {
        let hot = self.temperatures.values().any(|heater| heater.target_c > 0.0 || heater.actual_c > HOT_C);
        hot || self.running_job().is_some()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Temperature {
    pub actual_c: f64,
    pub target_c: f64,
}

/// How full the queues are, in a firmware that does not acknowledge each line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Buffers {
    pub text_used: i64,
    pub text_size: i64,
    pub commands_used: i64,
    pub commands_size: i64,
    /// How often the head has had to wait for a command in this print.
    pub underruns: i64,
}

impl Buffers {
    pub fn are_empty(&self) -> bool {
        self.text_used == 0 && self.commands_used == 0
    }
}

/// A question from the firmware.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prompt {
    pub text: String,
    pub buttons: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct JobStatus {
    /// Counts the jobs of a session, from 1.
    pub serial: usize,
    pub job: PrintJob,
    pub stage: JobState,
    /// The last line that the printer has taken.
    pub confirmed_line: usize,
    /// Of the estimated time.
    pub share: f32,
    pub elapsed_s: f64,
    pub left_s: f64,
    #[cfg(feature = "gui")]
    pub cancelled_objects: Vec<usize>,
    /// What the job waits for the user to do.
    pub instruction: Option<String>,
    /// The job that is to take over at the next layer.
    #[cfg(feature = "gui")]
    pub successor: Option<PrintJob>,
    /// The layers, from 1, at which another job took over.
    #[cfg(feature = "gui")]
    pub changed_at_layers: Vec<usize>,
    /// The mask that is lit or was last, from 0.
    pub mask: usize,
    pub is_lit: bool,
    #[cfg(feature = "gui")]
    pub exposure_percent: f64,
}

impl JobStatus {
    pub(super) fn new(serial: usize, job: PrintJob) -> Self {
        let left_s = job.analysis.time_s;
        Self {
            serial,
            job,
            stage: JobState::Printing,
            confirmed_line: 0,
            share: 0.0,
            elapsed_s: 0.0,
            left_s,
            #[cfg(feature = "gui")]
            cancelled_objects: Vec::new(),
            instruction: None,
            #[cfg(feature = "gui")]
            successor: None,
            #[cfg(feature = "gui")]
            changed_at_layers: Vec::new(),
            mask: 0,
            is_lit: false,
            #[cfg(feature = "gui")]
            exposure_percent: 100.0,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum JobState {
    Printing,
    Pausing(PausedBy),
    Paused(PausedBy),
    /// Every line is sent, and the last moves are running.
    Finishing,
    Cancelling(Outcome),
    Ended(Outcome),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PausedBy {
    User,
    Printer,
    /// The job parked the head and asked for the pause.
    Job,
    /// The firmware has parked the head itself, and brings it back.
    Firmware,
    /// The job asked the firmware for a pause that it does not make.
    Unsupported,
    /// A stream has no layer ready. The job goes on once it has.
    Stream,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Finished,
    Cancelled,
    Failed(String),
}

/// A line for the console.
#[derive(Clone, Debug, PartialEq)]
pub struct ConsoleLine {
    pub sent: bool,
    pub topic: Topic,
    pub text: String,
}

impl ConsoleLine {
    pub(super) fn notice(text: String) -> Self {
        Self { sent: false, topic: Topic::Notice, text }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    /// Moves, `ok` and `busy`.
    Stream,
    Temperature,
    Other,
    /// The host's own word to the user.
    Notice,
}
