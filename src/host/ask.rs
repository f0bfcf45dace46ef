//! Questions to an idle printer, whose answers a worker waits for.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::connection::{Errand, View};
use super::{Command, Phase, Topic};
use crate::progress::Progress;

const LOOK_EVERY: Duration = Duration::from_millis(5);

/// It does not keep its connection open.
#[derive(Clone)]
pub struct Asker {
    pub(super) errands: Weak<Sender<Errand>>,
    pub(super) view: Arc<Mutex<View>>,
}

impl Asker {
    /// Sends lines, and returns what the printer said until they had all run. Cancelling ends the firmware's wait.
    pub fn ask(&self, lines: &str, progress: &Progress) -> Result<Vec<String>, String> {
        let send = |command| {
            let sent = self.errands.upgrade().and_then(|errands| errands.send(Errand::Command(command)).ok());
            sent.ok_or("the printer was disconnected")
        };
        let (mut seen, mut replies) = (None, Vec::new());
        loop {
            let view = self.view.lock().unwrap_or_else(PoisonError::into_inner);
            let (status, news) = (view.status.clone(), view.console.since(seen.unwrap_or(0), &[Topic::Other]));
            drop(view);
            let newest = news.last().map(|(number, _)| *number).or(seen).unwrap_or(0);
            match &status.phase {
                Phase::Lost(fault) => return Err(fault.to_string()),
                _ if self.errands.strong_count() == 0 => return Err("the printer was disconnected".into()),
                _ if status.running_job().is_some() => return Err("the printer is busy with a job".into()),
                Phase::Connecting => {}
                Phase::Ready if seen.replace(newest).is_none() => {
                    // Every firmware answers M115, and only once all before it is done.
                    send(Command::Send(format!("{}\nM115", lines.trim_end())))?;
                }
                Phase::Ready => {
                    replies.extend(news.into_iter().filter(|(_, news)| !news.sent).map(|(_, news)| news.text));
                    if replies.iter().any(|reply| reply.contains("FIRMWARE_NAME")) {
                        return Ok(replies);
                    }
                }
            }
            if let Err(cancelled) = progress.check() {
                if seen.is_some() {
                    send(Command::Continue)?;
                }
                return Err(cancelled.to_string());
            }
            std::thread::sleep(LOOK_EVERY);
        }
    }
}
