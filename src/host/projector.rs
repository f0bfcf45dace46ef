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

use super::session::Light;
use crate::finding::Finding;
use crate::resin::Masks;

const OPENING_TIME: Duration = Duration::from_secs(60);
/// The last answer, which this side adds once the process has ended.
const GONE: &str = "error its window was closed";

enum Order {
    Prepare(Arc<Masks>, usize),
    Show(Light),
    Say(&'static str),
}

#[derive(Debug)]
pub struct Projector {
    size_px: UVec2,
    orders: Sender<Order>,
    answers: Mutex<Receiver<String>>,
    listener: JoinHandle<()>,
    /// The vat may be open. Dropped then, the window stays black until its Escape key is pressed.
    pub guards_vat: AtomicBool,
}

impl Projector {
    /// Displays count from 1. Without one, the last is taken.
    pub fn open(display: Option<usize>) -> Result<Self, String> {
        let failed = |cause: &dyn std::fmt::Display| format!("cannot open the projector's display: {cause}");
        let (orders, answers, listener) = start(display).map_err(|cause| failed(&cause))?;
        let answer = answers.recv_timeout(OPENING_TIME).map_err(|_| failed(&"its window did not appear"))?;
        let size = answer.strip_prefix("ready ").and_then(|size| size.split_once(' '));
        let size_px = size.and_then(|(width, height)| Some(UVec2::new(width.parse().ok()?, height.parse().ok()?)));
        let size_px = size_px.ok_or_else(|| failed(&answer.trim_start_matches("error ")))?;
        Ok(Self { size_px, orders, answers: answers.into(), listener, guards_vat: false.into() })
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
        self.orders.send(Order::Prepare(masks, mask)).ok();
    }

    pub(super) fn show(&self, light: Light) {
        self.orders.send(Order::Show(light)).ok();
    }

    pub(super) fn darken(&self) {
        self.orders.send(Order::Say("dark\n")).ok();
    }

    /// How long the last mask was lit, once the screen is black again.
    pub(super) fn went_dark(&self) -> Result<Option<f64>, String> {
        match self.answers.lock().unwrap_or_else(PoisonError::into_inner).try_recv() {
            Ok(answer) => match answer.strip_prefix("dark ").and_then(|seconds| seconds.parse().ok()) {
                Some(lit_s) => Ok(Some(lit_s)),
                None => Err(format!("the projector failed: {}", answer.trim_start_matches("error "))),
            },
            Err(TryRecvError::Empty) => Ok(None),
            Err(TryRecvError::Disconnected) => Err("the projector's window was closed".into()),
        }
    }
}

impl Drop for Projector {
    fn drop(&mut self) {
        if self.is_open() && !self.guards_vat.load(Relaxed) {
            self.orders.send(Order::Say("quit\n")).ok();
            // The program may be about to end, and the order must get out first.
            let answers = self.answers.get_mut().unwrap_or_else(PoisonError::into_inner);
            while answers.recv_timeout(Duration::from_secs(2)).is_ok_and(|answer| answer != GONE) {}
        }
    }
}

fn start(display: Option<usize>) -> io::Result<(Sender<Order>, Receiver<String>, JoinHandle<()>)> {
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
fn pass_orders(orders: &Receiver<Order>, mut input: ChildStdin, complaints: &Sender<String>) {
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
        Order::Prepare(masks, mask) => load(&mut input, masks, mask),
        Order::Show(Light { masks, mask, seconds }) => {
            load(&mut input, masks.clone(), mask)?;
            writeln!(input, "show {seconds}")?;
            load(&mut input, masks, mask + 1)
        }
        Order::Say(line) => input.write_all(line.as_bytes()),
    });
    outcome.map_err(|cause| complaints.send(format!("error {cause}"))).ok();
}

fn pass_answers(mut child: Child, answers: &Sender<String>) {
    let lines = child.stdout.take().into_iter().flat_map(|output| BufReader::new(output).lines());
    lines.map_while(Result::ok).for_each(|line| _ = answers.send(line));
    child.wait().ok();
    answers.send(GONE.into()).ok();
}
