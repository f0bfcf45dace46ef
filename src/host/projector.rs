//! The projector's window, run as a process of its own. It times each exposure itself, so no load on this process can
//! lengthen one, and it goes black if this process dies.
//!
//! It is told `load BYTES` with a PNG after it, `show SECONDS`, `dark` and `quit`, one a line. It says `ready WIDTH
//! HEIGHT` or `error CAUSE` once, and then `dark SECONDS` for each `show`, when the light has gone.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use glam::UVec2;

use super::session::LitMask;
use crate::finding::Finding;
use crate::resin::Masks;

const OPENING_TIME: Duration = Duration::from_secs(60);
/// The last answer, which this side adds once the process has ended.
const GONE: &str = "error its window was closed";

#[derive(Debug, thiserror::Error)]
pub enum ProjectorError {
    #[error("cannot open the projector's display: {0}")]
    NoProcess(io::Error),
    #[error("cannot open the projector's display: its window did not appear")]
    NoWindow,
    /// With what the projector's process said.
    #[error("cannot open the projector's display: {reason}")]
    NoDisplay { reason: String },
    #[error("the projector failed: {reason}")]
    Failed { reason: String },
    #[error("the projector's window was closed")]
    Closed,
}

pub(super) enum ProjectorCommand {
    Prepare(Arc<Masks>, usize),
    Show(LitMask),
    Say(&'static str),
}

#[derive(Debug)]
pub struct Projector {
    size_px: UVec2,
    orders: Sender<ProjectorCommand>,
    answers: Mutex<Receiver<String>>,
    listener: JoinHandle<()>,
    /// The vat may be open. Dropped then, the window stays black until its Escape key is pressed.
    pub(super) guards_vat: AtomicBool,
}

impl Projector {
    /// Displays count from 1. Without one, the last is taken.
    pub fn open(display: Option<usize>) -> Result<Self, ProjectorError> {
        let (orders, answers, listener) = start(display).map_err(ProjectorError::NoProcess)?;
        let answer = answers.recv_timeout(OPENING_TIME).map_err(|_| ProjectorError::NoWindow)?;
        let size_px = ready_size(&answer).ok_or_else(|| ProjectorError::NoDisplay { reason: reason(&answer) })?;
        Ok(Self { size_px, orders, answers: answers.into(), listener, guards_vat: false.into() })
    }

    /// A projector without a process, and the orders that it is given. It answers none.
    #[cfg(test)]
    pub(super) fn stand_in() -> (Self, Receiver<ProjectorCommand>) {
        let ((orders, given), (answering, answers)) = (mpsc::channel(), mpsc::channel());
        let (passing, passed) = mpsc::channel();
        let listener = std::thread::spawn(move || {
            given.iter().for_each(|order| _ = passing.send(order));
            drop(answering);
        });
        (Self { size_px: UVec2::ONE, orders, answers: answers.into(), listener, guards_vat: true.into() }, passed)
    }

    pub fn is_open(&self) -> bool {
        !self.listener.is_finished()
    }

    /// Masks are shown pixel for pixel, so on another size of display they come out cut off or at the wrong scale.
    pub fn finding(&self, masks: &Masks) -> Option<Finding> {
        let (own, wanted) = (self.size_px, masks.size_px());
        let message =
            format!("The display has {} × {} pixels, and the masks {} × {}", own.x, own.y, wanted.x, wanted.y);
        (own != wanted).then(|| Finding::warning("display", message))
    }

    pub(super) fn prepare(&self, masks: Arc<Masks>, mask: usize) {
        self.orders.send(ProjectorCommand::Prepare(masks, mask)).ok();
    }

    pub(super) fn show(&self, light: LitMask) {
        self.orders.send(ProjectorCommand::Show(light)).ok();
    }

    pub(super) fn darken(&self) {
        self.orders.send(ProjectorCommand::Say("dark\n")).ok();
    }

    /// How long the last mask was lit, once the screen is black again.
    pub(super) fn went_dark(&self) -> Result<Option<f64>, ProjectorError> {
        match self.answers.lock().unwrap_or_else(PoisonError::into_inner).try_recv() {
            Ok(answer) => match answer.strip_prefix("dark ").and_then(|seconds| seconds.parse().ok()) {
                Some(lit_s) => Ok(Some(lit_s)),
                None => Err(ProjectorError::Failed { reason: reason(&answer) }),
            },
            Err(TryRecvError::Empty) => Ok(None),
            Err(TryRecvError::Disconnected) => Err(ProjectorError::Closed),
        }
    }
}

impl Drop for Projector {
    fn drop(&mut self) {
        if self.is_open() && !self.guards_vat.load(Relaxed) {
            self.orders.send(ProjectorCommand::Say("quit\n")).ok();
            // The program may be about to end, and the order must get out first.
            let answers = self.answers.get_mut().unwrap_or_else(PoisonError::into_inner);
            while answers.recv_timeout(Duration::from_secs(2)).is_ok_and(|answer| answer != GONE) {}
        }
    }
}

fn ready_size(answer: &str) -> Option<UVec2> {
    let (width, height) = answer.strip_prefix("ready ")?.split_once(' ')?;
    Some(UVec2::new(width.parse().ok()?, height.parse().ok()?))
}

fn reason(answer: &str) -> String {
    answer.trim_start_matches("error ").into()
}

fn start(display: Option<usize>) -> io::Result<(Sender<ProjectorCommand>, Receiver<String>, JoinHandle<()>)> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("projector").args(display.map(|display| format!("--display={display}")));
    // Ctrl-C is for the job, and must not uncover the desktop.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let input = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let ((orders, inbox), (answering, answers)) = (mpsc::channel(), mpsc::channel());
    let complaints = answering.clone();
    std::thread::Builder::new().name("masks".into()).spawn(move || pass_orders(&inbox, input, &complaints))?;
    let listener =
        std::thread::Builder::new().name("projector".into()).spawn(move || pass_answers(child, &answering))?;
    Ok((orders, answers, listener))
}

/// Makes each mask while the one before is lit or the table moves.
fn pass_orders(orders: &Receiver<ProjectorCommand>, mut input: ChildStdin, complaints: &Sender<String>) {
    let mut loaded: Option<(Arc<Masks>, usize)> = None;
    let mut load = |input: &mut ChildStdin, masks: Arc<Masks>, mask: usize| {
        if mask < masks.count()
            && !loaded.as_ref().is_some_and(|known| Arc::ptr_eq(&known.0, &masks) && known.1 == mask)
        {
            let png = masks.png(mask)?;
            input.write_all(&[format!("load {}\n", png.len()).as_bytes(), &png].concat())?;
            loaded = Some((masks, mask));
        }
        io::Result::Ok(())
    };
    let outcome = orders.iter().try_for_each(|order| match order {
        ProjectorCommand::Prepare(masks, mask) => load(&mut input, masks, mask),
        ProjectorCommand::Show(LitMask { masks, mask, seconds }) => {
            load(&mut input, masks.clone(), mask)?;
            writeln!(input, "show {seconds}")?;
            load(&mut input, masks, mask + 1)
        }
        ProjectorCommand::Say(line) => input.write_all(line.as_bytes()),
    });
    outcome.map_err(|cause| complaints.send(format!("error {cause}"))).ok();
}

fn pass_answers(mut child: Child, answers: &Sender<String>) {
    let lines = child.stdout.take().into_iter().flat_map(|output| BufReader::new(output).lines());
    lines.map_while(Result::ok).for_each(|line| _ = answers.send(line));
    child.wait().ok();
    answers.send(GONE.into()).ok();
}
