//! `inlay print`: sends G-code to a printer as it is, or a design as it is sliced.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::job::JobOptions;
use super::live::{self, LiveDesign, LiveOptions};
use super::{Failure, print_result, tell};
use crate::finding::{Finding, Severity};
use crate::formats;
use crate::host::sim::FASTEST;
use crate::host::{
    Address, ConnectionState, InterruptedJob, JobEnd, JobState, JobStatus, Outcome, PausedBy, PrintJob, Printer,
    PrinterCommand, PrinterError, PrinterStatus, Projector, Resumption, Topic, describe_time,
};
use crate::progress::Progress;
use crate::settings::{Firmware, Machine, presets};

/// No machine is this tall, so a greater height is a slip.
const HIGHEST_Z_MM: f64 = 1e4;
const BAR_STEPS: u64 = 1000;
const LOOK_EVERY: Duration = Duration::from_millis(10);
/// Until an answer has had its effect, the status still shows the question.
const ANSWER_TAKES: Duration = Duration::from_millis(200);

#[derive(Debug, clap::Args)]
#[command(
    after_help = "For G-code, --machine gives the parking place, retraction and prime for a pause, and the offsets to
compare with the printer's.

Before the first move, the job is compared with what the firmware reports. A mismatch ends with status 1.

Ctrl-C cancels the job safely, and a second Ctrl-C is the emergency stop.

Examples:
  inlay print part.gcode --port /dev/ttyUSB0
  inlay print part.gcode --port /dev/ttyUSB0 --resume
  inlay print part.gcode --port makebed://cupcake.local
  inlay print vase.rhai --port /dev/ttyUSB0 --watch
  inlay print part.zip --port /dev/ttyUSB0 --display 2"
)]
pub(super) struct Arguments {
    /// The G-code file, or a resin job's .zip; or models, scripts or a project, which are sliced as they print
    #[arg(required = true, value_name = "JOB")]
    inputs: Vec<PathBuf>,
    /// A serial device, tcp://HOST:PORT, makebed://HOST or virtual
    #[arg(long)]
    port: String,
    /// The serial line's speed [default: the usual ones are tried]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(300..))]
    baud: Option<u32>,
    /// The projector's display for a resin job, counted from 1 [default: the last, or none for the virtual printer]
    #[arg(long, value_name = "N")]
    display: Option<usize>,
    /// Goes on with this job from where its journal says that it stopped
    #[arg(long)]
    resume: bool,
    /// Resumes from this line instead
    #[arg(long, value_name = "N", requires = "resume")]
    from_line: Option<usize>,
    /// The height at which the head really stands, for resuming
    #[arg(long, value_name = "MM", requires = "resume", value_parser = super::sim::positive)]
    at_z: Option<f64>,
    /// Prints even a job that needs more than the firmware reports
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    live: LiveOptions,
    #[command(flatten)]
    job: JobOptions,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let is_virtual = address(&arguments.port, None)?.is_virtual();
    let (mut job, mut machine, live) = arguments.job()?;
    if is_virtual && machine.is_none() {
        machine = job.analysis.header.own_firmware.and_then(built_in_machine);
    }
    let address = address(&arguments.port, machine.as_ref())?;
    job.check_for(address.dialect(), machine.as_ref())?;

    let mut printer = Printer::new(presets::config_folder());
    machine.iter().for_each(|machine| printer.set_machine(machine));
    let journal = arguments.resume.then(|| journal_of(&job, &printer)).transpose()?;
    // The window is black before the printer is touched.
    if job.masks.is_some() && (!is_virtual || arguments.display.is_some()) {
        printer.use_projector(Projector::open(arguments.display)?);
    }
    printer.connect(address, arguments.baud)?;
    let mut terminal = Terminal::new(printer, live)?;
    terminal.wait_until_ready()?;
    tell(&terminal.printer.warnings(&job));
    terminal.check(&job, arguments.force)?;
    if let Some(journal) = journal {
        job.resumption = Some(arguments.resumption(&journal, &job, &terminal.printer)?.into());
    }
    let overlap = job.resumption.as_ref().map(|resumption| resumption.point.describe_overlap());
    terminal.stop_if_interrupted()?;
    terminal.printer.start(job)?;

    let ended = terminal.follow();
    if ended.is_err() && terminal.printer.has_projector() {
        eprintln!("The projector's window stays black. Switch the projector off, then press Escape in that window.");
    }
    let ended = ended?;
    terminal.live.iter().flat_map(LiveDesign::missed).for_each(|warning| eprintln!("{warning}"));
    let resends = terminal.printer.status().map_or(0, |status| status.resends);
    let (name, lines, time) = (&ended.job.name, ended.confirmed_line, describe_time(ended.elapsed_s));
    let report =
        format!("{name}: {lines} lines printed in {time}, with {resends} resends. {}", overlap.unwrap_or_default());
    print_result(report.trim_end())
}

/// What `--port` names. A virtual printer is built like the machine, and does not wait.
pub(super) fn address(port: &str, machine: Option<&Machine>) -> Result<Address, Failure> {
    Address::parse(port, machine, FASTEST).map_err(|wrong| Failure::Usage(wrong.to_string()))
}

/// What `--machine` names, as for slicing. What a profile left out is told.
pub(super) fn load_machine(name: Option<&str>) -> Result<Option<Machine>, Failure> {
    let Some(name) = name else { return Ok(None) };
    let (machine, findings) = crate::project::load_machine(name)?;
    tell(&findings);
    Ok(Some(machine))
}

/// A machine for the virtual printer to imitate, when a file is in one firmware's own commands.
fn built_in_machine(firmware: Firmware) -> Option<Machine> {
    let mut machines =
        presets::names::<Machine>(None).into_iter().flat_map(|name| presets::find::<Machine>(&name, None));
    machines.find(|machine| machine.printer.firmware == firmware)
}

fn journal_of(job: &PrintJob, printer: &Printer) -> Result<InterruptedJob, Failure> {
    let journal = printer.interrupted().iter().find(|journal| journal.is_of(job));
    journal.cloned().ok_or_else(|| Failure::Job(format!("no journal tells of an interrupted print of {}", job.name)))
}

impl Arguments {
    fn job(&self) -> Result<(PrintJob, Option<Machine>, Option<LiveDesign<'_>>), Failure> {
        let extension = formats::extension(&self.inputs[0]);
        let designs = [&formats::MODEL_EXTENSIONS[..], &formats::SHAPE_EXTENSIONS, &["inlay"]].concat();
        if designs.contains(&extension.as_str()) {
            if self.resume {
                return Err(Failure::Usage("only a G-code file can be resumed".into()));
            }
            let (job, machine, live) = live::open(&self.inputs, &self.job, &self.live)?;
            return Ok((job, Some(machine), live));
        }
        if self.inputs.len() > 1 || self.live.are_given() || self.job.change_the_job() {
            return Err(Failure::Usage(
                "G-code is sent as it is: give one file, and no option that changes a design".into(),
            ));
        }
        let machine = load_machine(self.job.machine_name())?;
        Ok((PrintJob::from_file(&self.inputs[0], &Progress::default())?, machine, None))
    }

    /// The point to go on from. On a terminal the user confirms it; elsewhere `--resume` itself does.
    fn resumption(&self, journal: &InterruptedJob, job: &PrintJob, printer: &Printer) -> Result<Resumption, Failure> {
        let mut resumption = journal.resumption(job, printer.found_at())?;
        let point = &mut resumption.point;
        point.line = self.from_line.unwrap_or(point.line);
        point.z_mm = self.at_z.unwrap_or(point.z_mm);
        let lines = job.analysis.lines;
        if !(1..=lines + 1).contains(&point.line) || point.z_mm > HIGHEST_Z_MM {
            return Err(Failure::Usage(format!(
                "--from-line must be within the job's {lines} lines, and --at-z a height"
            )));
        }
        eprintln!("{}", point.describe());
        if io::stdin().is_terminal() {
            eprint!("Go on? [y/N] ");
            if !io::stdin().lines().next().transpose()?.is_some_and(|answer| answer.trim().starts_with(['y', 'Y'])) {
                return Err(Failure::Job("not resumed".into()));
            }
        }
        Ok(resumption)
    }
}

/// A flag that Ctrl-C and a request to terminate set.
pub(super) fn interruption() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    Ok(flag)
}

/// Shows a printer on the terminal, and passes on what the user does there.
struct Terminal<'a> {
    live: Option<LiveDesign<'a>>,
    printer: Printer,
    interrupted: Arc<AtomicBool>,
    bar: ProgressBar,
    notices_seen: u64,
    /// Gives the next line typed, or None at the end of the input.
    typing: Option<Receiver<Option<String>>>,
    asked: Option<String>,
}

impl<'a> Terminal<'a> {
    fn new(printer: Printer, live: Option<LiveDesign<'a>>) -> io::Result<Self> {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {msg}");
        let bar = ProgressBar::new(BAR_STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Ok(Self { live, printer, interrupted: interruption()?, bar, notices_seen: 0, typing: None, asked: None })
    }

    fn say(&self, words: impl Display) {
        self.bar.suspend(|| eprintln!("{words}"));
    }

    /// Polls the printer and the watched files, and tells what is new.
    fn look(&mut self) -> Result<(PrinterStatus, Option<JobEnd>), Failure> {
        std::thread::sleep(LOOK_EVERY);
        let end = self.printer.poll();
        for (number, notice) in self.printer.console(self.notices_seen, &[Topic::Notice]) {
            self.say(format!("warning: {}", notice.text));
            self.notices_seen = number;
        }
        if let Some(live) = &mut self.live {
            let handed_over = live.keep_up(&mut self.printer);
            handed_over.into_iter().chain(live.news()).for_each(|news| self.say(news));
        }
        Ok((self.printer.status().ok_or(PrinterError::NotConnected)?.clone(), end))
    }

    fn stop_if_interrupted(&self) -> Result<(), Failure> {
        if self.interrupted.load(Relaxed) {
            Err(Failure::Job("cancelled before the job started".into()))
        } else {
            Ok(())
        }
    }

    fn wait_until_ready(&mut self) -> Result<(), Failure> {
        loop {
            self.stop_if_interrupted()?;
            match self.look()?.0.connection {
                ConnectionState::Connecting => {}
                ConnectionState::Ready => return Ok(()),
                ConnectionState::Lost(fault) => return Err(fault.into()),
            }
        }
    }

    /// Names each mismatch between the job and the printer, and fails on any unless forced.
    fn check(&mut self, job: &PrintJob, is_forced: bool) -> Result<(), Failure> {
        self.printer.check(job.clone())?;
        let mismatches = loop {
            self.stop_if_interrupted()?;
            self.look()?;
            if let Some(checked) = self.printer.take_checked() {
                break Finding::list(checked?.mismatches);
            }
        };
        let severity = if is_forced { Severity::Warning } else { Severity::Error };
        mismatches.iter().for_each(|found| self.say(super::describe(&Finding { severity, ..found.clone() })));
        if mismatches.is_empty() || is_forced {
            return Ok(());
        }
        Err(Failure::Job(format!(
            "{} does not fit this printer, so nothing has moved; --force prints it anyway",
            job.name
        )))
    }

    /// Returns the job once it has finished.
    fn follow(&mut self) -> Result<JobStatus, Failure> {
        let mut is_cancelled = false;
        loop {
            let (status, end) = self.look()?;
            if let Some(end) = end {
                return self.conclude(end);
            }
            if self.interrupted.swap(false, Relaxed) {
                self.stop(&status, std::mem::replace(&mut is_cancelled, true))?;
            }
            let job = match (&status.job, &status.connection) {
                (Some(job), _) => job,
                (None, ConnectionState::Lost(fault)) => return Err(fault.clone().into()),
                (None, _) => continue,
            };
            match &job.stage {
                JobState::Paused(by) if self.printer.is_virtual() && *by != PausedBy::Stream => self.printer.resume(),
                stage => self.converse(&status, stage),
            }
            self.bar.set_position((BAR_STEPS as f32 * job.share) as u64);
            self.bar.set_message(if status.heating {
                "heating".into()
            } else {
                format!("{} left", describe_time(job.left_s))
            });
        }
    }

    /// Answers Ctrl-C: the first cancels, and the next is the emergency stop.
    fn stop(&mut self, status: &PrinterStatus, is_repeated: bool) -> Result<(), Failure> {
        let stops_at_once = status.capabilities().queued_stop_advice.is_none();
        let (command, words) = match (is_repeated, stops_at_once) {
            (true, false) => {
                return Err(Failure::Job("the stop has not been taken; press the printer's button".into()));
            }
            (true, true) => (PrinterCommand::EmergencyStop, "Stopping."),
            (false, false) => (PrinterCommand::Cancel, "Cancelling."),
            (false, true) => (PrinterCommand::Cancel, "Cancelling. Ctrl-C again is the emergency stop."),
        };
        self.printer.command(command);
        self.say(words);
        Ok(())
    }

    fn conclude(&self, JobEnd { job, outcome, .. }: JobEnd) -> Result<JobStatus, Failure> {
        let place = match job.job.stream.as_ref().map(|stream| stream.status()) {
            Some(streamed) => format!("the last layer sent is {} of {}", streamed.layer, streamed.layers),
            None => format!("the last confirmed line is {} of {}", job.confirmed_line, job.job.analysis.lines),
        };
        match outcome {
            Outcome::Finished => Ok(job),
            Outcome::Cancelled => {
                let fault =
                    self.live.as_ref().and_then(LiveDesign::fault).map(|fault| fault + "; ").unwrap_or_default();
                Err(Failure::Job(format!("{fault}the job was cancelled; {place}")))
            }
            Outcome::Failed(cause) => Err(Failure::Job(format!("{cause}; {place}"))),
        }
    }

    /// Asks the user whatever the job or the printer is waiting for.
    fn converse(&mut self, status: &PrinterStatus, stage: &JobState) {
        let buttons = status.prompt.as_ref().filter(|_| status.waits_for_user).map(|prompt| {
            let choices = (1..).zip(&prompt.buttons).map(|(number, button)| format!("{number} for {button}"));
            format!("The printer asks: {}. Type {}.", prompt.text, choices.collect::<Vec<_>>().join(", "))
        });
        let instruction = status.job.as_ref().and_then(|job| job.instruction.as_ref());
        let waiting = match stage {
            JobState::Paused(PausedBy::Stream) => self.live.as_ref().and_then(|live| {
                let how = if live.is_watching() { "save it" } else { "press Enter" };
                Some(format!("Paused: {}. Mend the design and {how} to go on, or cancel with Ctrl-C.", live.fault()?))
            }),
            JobState::Paused(_) if let Some(instruction) = instruction => {
                Some(format!("{instruction} Then press Enter."))
            }
            JobState::Paused(PausedBy::Firmware) => {
                Some("The printer has paused. Resume at the printer, or press Enter here.".to_owned())
            }
            JobState::Paused(_) => Some("Paused. Press Enter to resume.".to_owned()),
            _ => status.waits_for_user.then(|| "The printer is waiting. Press its button, or Enter here.".to_owned()),
        };
        let question = buttons.or(waiting);
        if question != self.asked {
            question.as_ref().inspect(|question| self.say(question));
            self.asked = question;
        }
        if self.asked.is_none() {
            return;
        }
        // The input is left alone until there is a question, so that a job can run in the background.
        let Ok(typed) = self.typing.get_or_insert_with(read_a_line).try_recv() else { return };
        self.typing = None;
        match (typed.map(|typed| typed.trim().parse::<usize>()), stage) {
            (Some(_), JobState::Paused(PausedBy::Stream)) => {
                if let Some(refusal) = self.live.as_mut().and_then(LiveDesign::reload) {
                    self.say(refusal);
                }
                self.asked = None;
            }
            // Nobody can mend it.
            (None, JobState::Paused(PausedBy::Stream)) if !self.live.as_ref().is_some_and(LiveDesign::is_watching) => {
                self.printer.cancel();
            }
            (Some(_), JobState::Paused(_)) => self.printer.resume(),
            (Some(Ok(button @ 1..)), _) => self.printer.command(PrinterCommand::Answer(button - 1)),
            (Some(_), _) => self.printer.command(PrinterCommand::Continue),
            // Only the printer's own waits can be ended at the printer.
            (None, JobState::Paused(PausedBy::Job | PausedBy::Unsupported)) => {
                self.say("warning: the input is closed, so nobody can resume; going on");
                self.printer.resume();
            }
            (None, _) => {}
        }
        std::thread::sleep(ANSWER_TAKES);
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

fn read_a_line() -> Receiver<Option<String>> {
    let (typed, typing) = mpsc::channel();
    std::thread::spawn(move || typed.send(io::stdin().lines().next().and_then(Result::ok)));
    typing
}
