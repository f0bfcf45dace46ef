//! What panels ask for. Messages are applied after the frame's panels have run.

use std::path::PathBuf;

use super::action::Action;
use super::circuit::CircuitTask;
use crate::finding::Finding;
use crate::host::PrinterCommand;
use crate::job::Job;
use crate::project::{Command, PartId};

pub enum Message {
    Action(Action),
    Edit(Command),
    Select(Vec<PartId>),
    Open(Vec<PathBuf>),
    /// Reads a source file again, for the parts that came from it.
    Reload(PathBuf),
    /// Flies to a problem, and shows its line.
    Inspect(Finding),
    EditTool(u32),
    /// Previews G-code that a panel has made.
    Show(Job),
    /// Makes a machine preset the one that new projects start with.
    Prefer(String),
    Circuit(CircuitTask),
    Printer(PrinterCommand),
    /// Tells the user that something failed.
    Refuse(String),
}

#[derive(Default)]
pub struct Outbox(Vec<Message>);

impl Outbox {
    pub fn send(&mut self, message: Message) {
        self.0.push(message);
    }

    pub fn edit(&mut self, command: Command) {
        self.send(Message::Edit(command));
    }

    pub fn act(&mut self, action: Action) {
        self.send(Message::Action(action));
    }

    pub fn refuse(&mut self, cause: impl ToString) {
        self.send(Message::Refuse(cause.to_string()));
    }

    pub fn take(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.0)
    }
}
