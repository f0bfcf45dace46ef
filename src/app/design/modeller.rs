//! Makes shapes on a worker. What the user is changing is kept as a draft until its mesh is there.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::app::task::{Task, TaskError};
use crate::project::{Command, Document, Part, PartId, Shape, Shaping};
use crate::shapes::{Recipe, StackSource};

/// A script runs once the typing has stopped for this long.
pub const TYPING_PAUSE: Duration = Duration::from_millis(350);

#[derive(Clone)]
pub enum Draft {
    Solid(Recipe),
    Stack(StackSource),
}

#[derive(Debug, thiserror::Error)]
#[error("The parts were changed meanwhile, so nothing was done")]
struct PartsChanged;

struct Editing {
    part: PartId,
    /// What the document holds. If that changes, as by undo, the draft is void.
    base: Shape,
    draft: Draft,
    /// When to make it, unless that has been started.
    due: Option<Instant>,
    refusal: Option<String>,
}

#[derive(Default)]
pub struct ShapeBuilder {
    editing: Option<Editing>,
    builder: Option<Task<Shape>>,
    /// With the document that it works on.
    shaper: Option<(Task<Command>, Arc<Document>)>,
}

impl ShapeBuilder {
    fn editing(&self, part: &Part) -> Option<&Editing> {
        self.editing.as_ref().filter(|editing| editing.part == part.id && editing.base == part.shape)
    }

    /// None for a plain mesh.
    pub fn draft(&self, part: &Part) -> Option<Draft> {
        match (self.editing(part), &part.shape) {
            (Some(editing), _) => Some(editing.draft.clone()),
            (None, Shape::Solid { recipe, .. }) => Some(Draft::Solid(Recipe::clone(recipe))),
            (None, Shape::Stack(stack)) => Some(Draft::Stack(stack.source.clone())),
            (None, Shape::Mesh(_)) => None,
        }
    }

    /// Why the part's draft gives no shape.
    pub fn refusal(&self, part: &Part) -> Option<&str> {
        self.editing(part)?.refusal.as_deref()
    }

    pub fn change(&mut self, part: &Part, draft: Draft, wait: Duration) {
        if self.editing(part).is_none() {
            self.builder = None;
        }
        self.editing = Some(Editing {
            part: part.id,
            base: part.shape.clone(),
            draft,
            due: Some(Instant::now() + wait),
            refusal: None,
        });
    }

    pub fn start(&mut self, ctx: &egui::Context, document: &Arc<Document>, parts: Vec<PartId>, shaping: Shaping) {
        let own = Arc::clone(document);
        let task = Task::spawn(ctx, "Shaping", move |_| own.shape(&parts, shaping).map_err(TaskError::from));
        self.shaper = Some((task, Arc::clone(document)));
    }

    pub fn is_busy(&self) -> bool {
        self.shaper.is_some()
            || self.builder.is_some()
            || self.editing.as_ref().is_some_and(|editing| editing.due.is_some())
    }

    /// Call every frame, and apply the command before anything is drawn.
    pub fn follow(&mut self, ctx: &egui::Context, document: &Arc<Document>) -> Option<Result<Command, TaskError>> {
        if let Some(outcome) = self.shaper.as_ref().and_then(|(task, _)| task.poll()) {
            let is_current = self.shaper.take().is_some_and(|(_, made_from)| made_from.parts == document.parts);
            return Some(if is_current { outcome } else { Err(PartsChanged.into()) });
        }
        if !document.parts.iter().any(|part| self.editing(part).is_some()) {
            (self.editing, self.builder) = (None, None);
        }
        let editing = self.editing.as_mut()?;
        match Task::finished(&mut self.builder) {
            Some(Ok(shape)) => {
                editing.base = shape.clone();
                ctx.request_repaint();
                return Some(Ok(Command::Reshape(editing.part, shape)));
            }
            Some(Err(refusal)) => editing.refusal = Some(refusal.to_string()),
            None => {}
        }
        // One shape is finished before the next begins, so that a dragged value shows on the way.
        let due = editing.due.filter(|_| self.builder.is_none())?;
        if let Some(wait) = due.checked_duration_since(Instant::now()) {
            ctx.request_repaint_after(wait);
            return None;
        }
        let (draft, document, mesh) = (editing.draft.clone(), Arc::clone(document), Arc::clone(editing.base.mesh()));
        (editing.due, editing.refusal) = (None, None);
        self.builder = Some(Task::spawn(ctx, "Shaping", move |_| match draft {
            Draft::Solid(recipe) => Shape::solid(recipe).map_err(TaskError::from),
            Draft::Stack(source) => Ok(document.stack_or_broken(source, mesh)),
        }));
        None
    }
}
