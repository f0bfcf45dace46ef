//! A session and a virtual printer joined by a simulated clock.

use crate::gcode::{Code, Line, Move, MoveKind, Program};
use crate::host::session::Session;
use crate::host::sim::{FirmwareBuild, SimSetup, VirtualPrinter};
use crate::host::{
    ConnectionState, JobState, JobStatus, Outcome, PrintJob, PrintRequest, PrinterCommand, ResumePoint, Topic,
};
use crate::progress::Progress;
use crate::settings::{Firmware, Machine};

pub struct Bench {
    pub session: Session,
    pub rig: VirtualPrinter,
    pub now_s: f64,
    /// Everything that the host wrote.
    pub wire: String,
    pub written_at_s: f64,
    /// Turns each of the printer's lines into another firmware's.
    pub dialect: fn(&str) -> String,
    received: Vec<u8>,
}

pub fn advanced() -> FirmwareBuild {
    FirmwareBuild { advanced_ok: true, emergency_parser: true, host_actions: true, ..FirmwareBuild::default() }
}

pub fn imitating(firmware: Firmware) -> SimSetup {
    SimSetup { build: FirmwareBuild::default().imitating(firmware), baud: Some(250_000), ..SimSetup::default() }
}

pub fn is_move(command: &str) -> bool {
    matches!(Line::parse(command).code, Code::G(0..=3 | 28 | 29) | Code::T(_))
}

pub fn job(text: &str) -> PrintJob {
    PrintJob::from_text("test", text, &Progress::default()).unwrap()
}

/// Beads that are all different, ten to a layer, with absolute E.
pub fn strokes(count: usize) -> String {
    let bead = |n: usize| {
        let lift = if n.is_multiple_of(10) {
            format!("G1 Z{:.1} F600\nG1 F3000\n", 0.2 + (n / 10) as f64 * 0.2)
        } else {
            String::new()
        };
        format!("{lift}G1 X{}.{n:04} Y{} E{:.2}\n", 20 + n % 2 * 5, 20 + n % 10, (n + 1) as f64 * 0.25)
    };
    format!("G28\nM109 S200\nM106 S128\nG1 X10 Y40 Z1\n{}", (0..count).map(bead).collect::<String>())
}

pub fn beads(text: &str) -> Vec<Move> {
    let moves = Program::read(text, None, &Progress::default()).unwrap().moves;
    moves.into_iter().filter(|step| step.kind == MoveKind::Bead).collect()
}

/// Whether two beads lay the same material in the same place, with the same tool and speed.
pub fn same_bead(ours: &Move, theirs: &Move) -> bool {
    ours.start.abs_diff_eq(theirs.start, 2e-3)
        && ours.end.abs_diff_eq(theirs.end, 2e-3)
        && (ours.volume_mm3 - theirs.volume_mm3).abs() < 1e-3
        && (ours.tool, ours.speed_mm_per_s) == (theirs.tool, theirs.speed_mm_per_s)
}

impl Bench {
    pub fn new(setup: SimSetup) -> Self {
        let session = Session::new(setup.baud.unwrap_or(250_000), 0.0);
        Self {
            session,
            rig: VirtualPrinter::new(setup),
            now_s: 0.0,
            wire: String::new(),
            written_at_s: 0.0,
            dialect: str::to_owned,
            received: Vec::new(),
        }
    }

    pub fn printing(setup: SimSetup, text: &str) -> Self {
        let mut bench = Self::new(setup);
        bench.start(text, None);
        bench
    }

    pub fn connect(&mut self) {
        self.run_until(|bench| bench.session.status.connection != ConnectionState::Connecting);
        assert_eq!(self.session.status.connection, ConnectionState::Ready);
    }

    pub fn start(&mut self, text: &str, restart: Option<ResumePoint>) {
        self.connect();
        self.command(PrinterCommand::Start(PrintRequest { restart, ..PrintRequest::new(job(text), None) }.into()));
    }

    pub fn start_on(&mut self, machine: &Machine, text: &str) {
        self.connect();
        self.command(PrinterCommand::Start(PrintRequest::new(job(text), Some(machine.clone().into())).into()));
    }

    /// Drops the session as a crash would, and connects anew. Returns where its journal would have the job go on.
    pub fn crash(&mut self, job: &PrintJob, resets: bool) -> ResumePoint {
        let checkpoint = self.session.checkpoint().unwrap();
        self.now_s += 60.0;
        self.rig.advance(self.now_s, &mut Vec::new());
        if resets {
            self.rig.reset();
        }
        self.received.clear();
        self.session = Session::new(250_000, self.now_s);
        self.connect();
        checkpoint.resume_point(job, self.session.status().found_at).unwrap()
    }

    pub fn notices(&self) -> Vec<&str> {
        self.session.messages.iter().filter(|line| line.topic == Topic::Notice).map(|line| &*line.text).collect()
    }

    pub fn command(&mut self, command: PrinterCommand) {
        self.session.command(command, self.now_s);
    }

    pub fn step_until(&mut self, latest_s: f64) {
        let due_s = self.session.poll(self.now_s).min(self.now_s + 1.0).min(latest_s);
        self.rig.send(self.session.outgoing.as_bytes(), self.now_s);
        if !self.session.outgoing.is_empty() {
            self.written_at_s = self.now_s;
        }
        self.wire += &std::mem::take(&mut self.session.outgoing);
        self.now_s = due_s.min(self.rig.next_event_s()).max(self.now_s) + 1e-6;
        self.rig.advance(self.now_s, &mut self.received);
        let complete = self.received.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
        let lines = String::from_utf8_lossy(self.received.drain(..complete).as_slice()).into_owned();
        let translated: String = lines.split_inclusive('\n').map(self.dialect).collect();
        self.session.hear(&mut translated.into_bytes(), self.now_s);
    }

    #[track_caller]
    pub fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        let give_up_s = self.now_s + 7200.0;
        while !done(self) {
            assert!(self.now_s < give_up_s, "it hangs after {:?}", self.session.messages.last_chunk::<12>());
            self.step_until(f64::INFINITY);
        }
    }

    pub fn run_for(&mut self, seconds: f64) {
        let until_s = self.now_s + seconds;
        self.run_until(|bench| bench.now_s >= until_s);
    }

    pub fn run_to_line(&mut self, line: usize) {
        self.run_until(|bench| bench.session.link.confirmed_job_line() >= line);
    }

    #[track_caller]
    pub fn run_to_pause(&mut self) {
        self.run_until(|bench| matches!(bench.session.stage(), Some(JobState::Paused(_))));
    }

    #[track_caller]
    pub fn finish(&mut self) -> Outcome {
        self.run_until(|bench| matches!(bench.session.stage(), Some(JobState::Ended(_))));
        let JobState::Ended(outcome) = self.job().stage else { unreachable!() };
        outcome
    }

    pub fn job(&self) -> JobStatus {
        self.session.status().job.unwrap()
    }

    /// What the printer ran, without the host's own questions.
    pub fn ran(&self) -> Vec<&str> {
        let own = ["M110", "M115", "M155", "M218", "M114", "M105", "M400"];
        let commands = self.rig.log.iter().map(String::as_str).filter(|command| command.starts_with(['G', 'M', 'T']));
        commands.filter(|command| !own.iter().any(|word| command.starts_with(word))).collect()
    }

    /// Asserts that the job finishes, and that each of its commands ran once and in order.
    #[track_caller]
    pub fn assert_runs(&mut self, text: &str, case: impl std::fmt::Debug) {
        assert_eq!(self.finish(), Outcome::Finished, "{case:?}");
        let wanted: Vec<_> =
            text.lines().map(|line| Line::parse(line).command()).filter(|line| !line.is_empty()).collect();
        let ran = self.ran();
        let first_wrong =
            (0..ran.len().max(wanted.len())).find(|at| ran.get(*at).copied() != wanted.get(*at).map(|line| &**line));
        assert_eq!(first_wrong.map(|at| (ran.get(at), wanted.get(at))), None, "{case:?}");
    }
}
