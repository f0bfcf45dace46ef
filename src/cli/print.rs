//! `inlay print`: sends G-code to a printer as it is, or a design as it is sliced.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::job::JobOptions;
use super::live::{self, Live, LiveOptions};
use super::{Failure, print_result, tell};
use crate::formats;
use crate::host::sim::FASTEST;
use crate::host::{
    Address, Command, Connection, Interrupted, Job, JobStatus, Options, Order, Outcome, PausedBy, Phase, Projector,
    Restart, Stage, Status, Topic, describe_time,
};
use crate::progress::Progress;
use crate::settings::{Machine, presets};

const LOOK_EVERY: Duration = Duration::from_millis(10);
/// Until an answer has had its effect, the status still shows the question.
const ANSWER_TAKES: Duration = Duration::from_millis(200);

#[derive(Debug, clap::Args)]
#[command(
    after_help = "For G-code, --machine gives the parking place, retraction and prime for a pause, and the offsets to
compare with the printer's.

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
    #[command(flatten)]
    live: LiveOptions,
    #[command(flatten)]
    job: JobOptions,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let parse =
        |machine: &Option<Machine>| Address::parse(&arguments.port, machine.as_ref(), FASTEST).map_err(Failure::Usage);
    let (is_virtual, config) = (parse(&None)?.is_virtual(), presets::config_folder());
    let (job, mut machine, live) = arguments.job()?;
    if is_virtual && machine.is_none() && job.survey.header.own_firmware.is_some() {
        machine = Some(presets::machine("cupcake")?);
    }
    let address = parse(&machine)?;
    job.refusal(address.is_makebed(), machine.as_ref()).map_or(Ok(()), |cause| Err(Failure::Job(cause)))?;
    let mut journals = config.iter().flat_map(|config| Interrupted::list(config)).filter(|found| found.is_of(&job));
    let journal = arguments.resume.then(|| {
        journals.next().ok_or(Failure::Job(format!("no journal tells of an interrupted print of {}", job.name)))
    });
    let journal = journal.transpose()?;
    let projector = arguments.projector(&job, is_virtual)?;
    let mut watch = Watch::new(Connection::open(Options { address, baud: arguments.baud, config })?, live)?;
    let status = watch.connect()?;
    tell(&status.identity.findings(machine.as_ref()));
    tell(&job.survey.findings(status.baud));
    let restart = journal.as_ref().map(|journal| arguments.restart(journal, &job, &status)).transpose()?;
    watch.stop_if_interrupted()?;
    let overlap = restart.as_ref().map(Restart::describe_overlap);
    let order = Order { restart, projector: projector.clone(), ..Order::new(job, machine.map(Arc::new)) };
    watch.connection.command(Command::Start(order.into()));
    let ended = watch.follow(is_virtual).inspect_err(|_| {
        if projector.as_ref().is_some_and(|projector| projector.is_open()) {
            eprintln!(
                "The projector's window stays black. Switch the projector off, then press Escape in that window."
            );
        }
    })?;
    // The job's own journal has another name if the port has.
    journal.inspect(Interrupted::discard);
    watch.live.iter().flat_map(Live::missed).for_each(|warning| eprintln!("{warning}"));
    let resends = watch.connection.status().resends;
    let (name, lines, time) = (&ended.job.name, ended.confirmed_line, describe_time(ended.elapsed_s));
    print_result(
        format!("{name}: {lines} lines printed in {time}, with {resends} resends. {}", overlap.unwrap_or_default())
            .trim_end(),
    )
}

impl Arguments {
    fn job(&self) -> Result<(Job, Option<Machine>, Option<Live<'_>>), Failure> {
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
        let machine = self.job.machine_name().map(presets::machine).transpose()?;
        Ok((Job::from_file(&self.inputs[0], &Progress::default())?, machine, None))
    }

    /// The window is black before the printer is touched.
    fn projector(&self, job: &Job, is_virtual: bool) -> Result<Option<Arc<Projector>>, Failure> {
        let Some(masks) = job.masks.as_ref().filter(|_| !is_virtual || self.display.is_some()) else { return Ok(None) };
        let projector = Projector::open(self.display).map_err(Failure::Job)?;
        tell(projector.finding(masks).as_slice());
        Ok(Some(projector.into()))
    }

    /// The point to go on from. On a terminal the user confirms it; elsewhere `--resume` itself does.
    fn restart(&self, journal: &Interrupted, job: &Job, status: &Status) -> Result<Restart, Failure> {
        let mut restart = journal.checkpoint.restart(job, status.found_at)?;
        (restart.line, restart.z_mm) = (self.from_line.unwrap_or(restart.line), self.at_z.unwrap_or(restart.z_mm));
        if !(1..=job.survey.lines + 1).contains(&restart.line) || restart.z_mm > 1e4 {
            return Err(Failure::Usage(format!(
                "--from-line must be within the job's {} lines, and --at-z a height",
                job.survey.lines
            )));
        }
        eprintln!("{}", restart.describe());
        if io::stdin().is_terminal() {
            eprint!("Go on? [y/N] ");
            if !io::stdin().lines().next().transpose()?.is_some_and(|answer| answer.trim().starts_with(['y', 'Y'])) {
                return Err(Failure::Job("not resumed".into()));
            }
        }
        Ok(restart)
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

/// Shows a connection on the terminal, and passes on what the user does there.
struct Watch<'a> {
    live: Option<Live<'a>>,
    connection: Connection,
    interrupted: Arc<AtomicBool>,
    bar: ProgressBar,
    notices_seen: u64,
    /// Gives the next line typed, or None at the end of the input.
    typing: Option<Receiver<Option<String>>>,
    asked: Option<String>,
}

impl<'a> Watch<'a> {
    fn new(connection: Connection, live: Option<Live<'a>>) -> io::Result<Self> {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {msg}");
        let bar = ProgressBar::new(1000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Ok(Self { live, connection, interrupted: interruption()?, bar, notices_seen: 0, typing: None, asked: None })
    }

    fn look(&mut self) -> Status {
        std::thread::sleep(LOOK_EVERY);
        let view = self.connection.view();
        let (status, notices) = (view.status.clone(), view.console.since(self.notices_seen, &[Topic::Notice]));
        drop(view);
        for (number, notice) in notices {
            self.bar.suspend(|| eprintln!("warning: {}", notice.text));
            self.notices_seen = number;
        }
        let handed =
            self.live.as_mut().zip(status.running_job()).and_then(|(live, job)| live.keep_up(&self.connection, job));
        handed.inspect(|news| self.bar.suspend(|| eprintln!("{news}")));
        self.live.iter_mut().flat_map(Live::news).for_each(|news| self.bar.suspend(|| eprintln!("{news}")));
        status
    }

    fn stop_if_interrupted(&self) -> Result<(), Failure> {
        if self.interrupted.load(Relaxed) {
            Err(Failure::Job("cancelled before the job started".into()))
        } else {
            Ok(())
        }
    }

    fn connect(&mut self) -> Result<Status, Failure> {
        loop {
            self.stop_if_interrupted()?;
            let status = self.look();
            match status.phase {
                Phase::Connecting => {}
                Phase::Ready => return Ok(status),
                Phase::Lost(fault) => return Err(fault.into()),
            }
        }
    }

    /// Returns the job once it has finished.
    fn follow(&mut self, is_virtual: bool) -> Result<JobStatus, Failure> {
        let mut cancelled = false;
        loop {
            let status = self.look();
            if self.interrupted.swap(false, Relaxed) {
                let again = std::mem::replace(&mut cancelled, true);
                let (command, words) = match (again, status.is_makebed()) {
                    (true, true) => {
                        return Err(Failure::Job("the stop has not been taken; press the printer's button".into()));
                    }
                    (true, false) => (Command::EmergencyStop, "Stopping."),
                    (false, true) => (Command::Cancel, "Cancelling."),
                    (false, false) => (Command::Cancel, "Cancelling. Ctrl-C again is the emergency stop."),
                };
                self.connection.command(command);
                self.bar.suspend(|| eprintln!("{words}"));
            }
            let job = match (&status.job, &status.phase) {
                (Some(job), _) => job,
                (None, Phase::Lost(fault)) => return Err(fault.clone().into()),
                (None, _) => continue,
            };
            let place = match job.job.stream.as_ref().map(|stream| stream.status()) {
                Some(streamed) => format!("the last layer sent is {} of {}", streamed.layer, streamed.layers),
                None => format!("the last confirmed line is {} of {}", job.confirmed_line, job.job.survey.lines),
            };
            match &job.stage {
                Stage::Ended(Outcome::Finished) => return Ok(job.clone()),
                Stage::Ended(Outcome::Cancelled) => {
                    let fault = self.live.as_ref().and_then(Live::fault).map(|fault| fault + "; ").unwrap_or_default();
                    return Err(Failure::Job(format!("{fault}the job was cancelled; {place}")));
                }
                Stage::Ended(Outcome::Failed(cause)) => return Err(Failure::Job(format!("{cause}; {place}"))),
                Stage::Paused(by) if is_virtual && *by != PausedBy::Stream => self.connection.command(Command::Resume),
                _ => self.converse(&status, &job.stage),
            }
            self.bar.set_position((1000.0 * job.share) as u64);
            self.bar.set_message(if status.heating {
                "heating".into()
            } else {
                format!("{} left", describe_time(job.left_s))
            });
        }
    }

    /// Asks the user whatever the job or the printer is waiting for.
    fn converse(&mut self, status: &Status, stage: &Stage) {
        let buttons = status.prompt.as_ref().filter(|_| status.waits_for_user).map(|prompt| {
            let choices = (1..).zip(&prompt.buttons).map(|(number, button)| format!("{number} for {button}"));
            format!("The printer asks: {}. Type {}.", prompt.text, choices.collect::<Vec<_>>().join(", "))
        });
        let instruction = status.job.as_ref().and_then(|job| job.instruction.as_ref());
        let waiting = match stage {
            Stage::Paused(PausedBy::Stream) => self.live.as_ref().and_then(|live| {
                let how = if live.is_watching() { "save it" } else { "press Enter" };
                Some(format!("Paused: {}. Mend the design and {how} to go on, or cancel with Ctrl-C.", live.fault()?))
            }),
            Stage::Paused(_) if let Some(instruction) = instruction => Some(format!("{instruction} Then press Enter.")),
            Stage::Paused(_) => Some("Paused. Press Enter to resume.".to_owned()),
            _ => status.waits_for_user.then(|| "The printer is waiting. Press its button, or Enter here.".to_owned()),
        };
        let question = buttons.or(waiting);
        if question != self.asked {
            question.as_ref().inspect(|question| self.bar.suspend(|| eprintln!("{question}")));
            self.asked = question;
        }
        if self.asked.is_none() {
            return;
        }
        // The input is left alone until there is a question, so that a job can run in the background.
        let Ok(typed) = self.typing.get_or_insert_with(read_a_line).try_recv() else { return };
        self.typing = None;
        match (typed.map(|typed| typed.trim().parse::<usize>()), stage) {
            (Some(_), Stage::Paused(PausedBy::Stream)) => {
                self.live
                    .iter_mut()
                    .flat_map(Live::reload)
                    .for_each(|refusal| self.bar.suspend(|| eprintln!("{refusal}")));
                self.asked = None;
            }
            // Nobody can mend it.
            (None, Stage::Paused(PausedBy::Stream)) if !self.live.as_ref().is_some_and(Live::is_watching) => {
                self.connection.command(Command::Cancel);
            }
            (Some(_), Stage::Paused(_)) => self.connection.command(Command::Resume),
            (Some(Ok(button @ 1..)), _) => self.connection.command(Command::Answer(button - 1)),
            (Some(_), _) => self.connection.command(Command::Continue),
            // Only the printer's own waits can be ended at the printer.
            (None, Stage::Paused(PausedBy::Job | PausedBy::Unsupported)) => {
                self.bar.suspend(|| eprintln!("warning: the input is closed, so nobody can resume; going on"));
                self.connection.command(Command::Resume);
            }
            (None, _) => {}
        }
        std::thread::sleep(ANSWER_TAKES);
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

fn read_a_line() -> Receiver<Option<String>> {
    let (typed, typing) = mpsc::channel();
    std::thread::spawn(move || typed.send(io::stdin().lines().next().and_then(Result::ok)));
    typing
}
