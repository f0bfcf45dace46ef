//! The commands that go ahead of a job's: the host's own scripts, and what the user gives by hand.

use std::collections::VecDeque;

#[derive(Debug)]
pub struct Queued {
    pub command: String,
    pub is_by_hand: bool,
}

#[derive(Debug, Default)]
pub struct CommandQueue(VecDeque<Queued>);

impl CommandQueue {
    pub fn extend(&mut self, commands: impl IntoIterator<Item = String>) {
        self.0.extend(commands.into_iter().map(|command| Queued { command, is_by_hand: false }));
    }

    pub fn extend_by_hand(&mut self, commands: impl IntoIterator<Item = String>) {
        self.0.extend(commands.into_iter().map(|command| Queued { command, is_by_hand: true }));
    }

    pub fn push_front(&mut self, command: String) {
        self.0.push_front(Queued { command, is_by_hand: false });
    }

    pub fn pop_front(&mut self) -> Option<Queued> {
        self.0.pop_front()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn commands(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|queued| queued.command.as_str())
    }
}
