//! The open document with its undo and redo. Steps are whole documents, which share their meshes.

use std::sync::Arc;

use super::command::Applied;
use super::{Command, Document};

const MAX_STEPS: usize = 200;

/// A document, and the name of the change that leads away from it.
type Step = (Arc<Document>, &'static str);

pub struct History {
    current: Arc<Document>,
    saved: Arc<Document>,
    undo: Vec<Step>,
    redo: Vec<Step>,
    /// Changes of one kind join the last step until [`History::end_gesture`].
    in_gesture: bool,
}

impl History {
    pub fn new(document: Document) -> Self {
        let current = Arc::new(document);
        Self { saved: current.clone(), current, undo: Vec::new(), redo: Vec::new(), in_gesture: false }
    }

    /// Every change makes a new allocation, so the pointer tells whether a result is still current.
    pub fn document(&self) -> &Arc<Document> {
        &self.current
    }

    pub fn apply(&mut self, command: Command) -> Applied {
        let label = command.label();
        let mut changed = Document::clone(&self.current);
        let applied = command.apply(&mut changed);
        if changed != *self.current {
            let before = std::mem::replace(&mut self.current, Arc::new(changed));
            if !(self.in_gesture && self.undo_label() == Some(label)) {
                self.undo.push((before, label));
                self.undo.drain(..self.undo.len().saturating_sub(MAX_STEPS));
            }
            self.redo.clear();
            self.in_gesture = true;
        }
        applied
    }

    pub fn end_gesture(&mut self) {
        self.in_gesture = false;
    }

    pub fn undo(&mut self) {
        step(&mut self.current, &mut self.undo, &mut self.redo);
        self.end_gesture();
    }

    pub fn redo(&mut self) {
        step(&mut self.current, &mut self.redo, &mut self.undo);
        self.end_gesture();
    }

    pub fn undo_label(&self) -> Option<&'static str> {
        self.undo.last().map(|(_, label)| *label)
    }

    pub fn redo_label(&self) -> Option<&'static str> {
        self.redo.last().map(|(_, label)| *label)
    }

    pub fn mark_saved(&mut self, written: Arc<Document>) {
        self.saved = written;
    }

    pub fn has_unsaved_changes(&self) -> bool {
        !Arc::ptr_eq(&self.current, &self.saved)
    }
}

fn step(current: &mut Arc<Document>, from: &mut Vec<Step>, to: &mut Vec<Step>) {
    if let Some((document, label)) = from.pop() {
        to.push((std::mem::replace(current, document), label));
    }
}
