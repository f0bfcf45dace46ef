//! What panels ask for. Messages are applied after the frame's panels have run.

use std::path::PathBuf;

use super::action::Action;
use crate::circuit::Kept;
use crate::finding::Finding;
use crate::formats::netlist::Netlist;
use crate::host::PrinterCommand;
use crate::job::Job;
use crate::project::examples::Example;
use crate::project::{Command, PartId};

/// Long work on the circuit that the user asks for.
pub enum CircuitTask {
    Import(Box<Netlist>),
    /// Places what has no place, and routes what is open.
    Complete,
    /// Places every component that is not locked anew, and routes.
    LayOut,
    /// Gives these components their places on the board, places the others, and routes.
    Keep(Kept),
    /// These nets, or all.
    Route(Option<Vec<usize>>),
}

pub enum Message {
    Action(Action),
    Edit(Command),
    Select(Vec<PartId>),
    Open(Vec<PathBuf>),
    OpenExample(&'static Example),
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
    /// Adds to the problems what an import or an edit had to say.
    Notes(Vec<Finding>),
    ClearNotes,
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
