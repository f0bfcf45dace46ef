//! The project in the window: its document with the steps to undo, its file, and what is selected in it.

use std::path::PathBuf;
use std::sync::Arc;

use super::example;
use crate::finding::Finding;
use crate::project::{Command, Document, History, Part, PartId};
use crate::shapes::StackSource;

pub struct OpenProject {
    pub history: History,
    /// Where it is saved.
    pub path: Option<PathBuf>,
    /// The example as it was opened. While it is untouched, an import replaces it.
    pub example: Option<Arc<Document>>,
    pub selection: Vec<PartId>,
    /// What imports and edits had to say, until the user dismisses it.
    pub notes: Vec<Finding>,
}

impl OpenProject {
    pub fn new(document: Document, path: Option<PathBuf>) -> Self {
        Self { history: History::new(document), path, example: None, selection: Vec::new(), notes: Vec::new() }
    }

    pub fn document(&self) -> &Arc<Document> {
        self.history.document()
    }

    /// Its file's name, or that of what is in it.
    pub fn name(&self) -> String {
        let document = self.document();
        if let Some(stem) = self.path.as_ref().and_then(|path| path.file_stem()) {
            return stem.to_string_lossy().into_owned();
        }
        match (document.groups.first(), document.parts.first()) {
            (Some(group), _) if group.name == example::NAME => group.name.clone(),
            (_, Some(part)) => part.name.clone(),
            (_, None) => "Untitled".into(),
        }
    }

    /// Selects the parts that the command adds. Returns what it had to say.
    pub fn apply(&mut self, command: Command) -> Vec<Finding> {
        let applied = self.history.apply(command);
        if !applied.added.is_empty() {
            self.selection = applied.added;
        }
        applied.findings
    }

    /// A note that is there already moves to the end.
    pub fn add_note(&mut self, finding: Finding) {
        self.notes.retain(|known| *known != finding);
        self.notes.push(finding);
    }

    /// An edit or an undo may have taken selected parts away.
    pub fn prune_selection(&mut self) {
        let parts = &self.history.document().parts;
        self.selection.retain(|id| parts.iter().any(|part| part.id == *id));
    }

    /// A selected script, or else the first.
    pub fn script_to_edit(&self) -> Option<PartId> {
        let is_script =
            |part: &&Part| part.stack().is_some_and(|stack| matches!(stack.source, StackSource::Script { .. }));
        let document = self.document();
        document.parts_among(&self.selection).chain(&document.parts).find(is_script).map(|part| part.id)
    }
}
