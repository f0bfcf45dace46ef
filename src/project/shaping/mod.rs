//! Parts that are made in the studio: from a drawing, a recipe, a script or contours.

#[cfg(any(test, feature = "gui"))]
mod edits;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::findings::ProjectFinding;
use super::{Document, Part, PartId, Shape};
use crate::files::decode_text;
use crate::finding::Finding;
use crate::formats::{self, FileError, FormatError, Source, drawing};
use crate::geometry::Mesh;
use crate::settings::Overrides;
use crate::shapes::script::Fault;
use crate::shapes::{Recipe, ShapeError, Stack, StackSource, Template};
#[cfg(any(test, feature = "gui"))]
pub use edits::{Shaping, Side};

/// What a drawing, a script or a stack of contours holds.
#[derive(Clone, Debug)]
pub enum ShapeFile {
    Extruded(Shape, Vec<Finding>),
    Stack(StackSource),
}

impl ShapeFile {
    pub fn read(source: &Source) -> Result<Self, FileError> {
        if !drawing::EXTENSIONS.contains(&formats::extension(source.path).as_str()) {
            return Ok(Self::Stack(StackSource::of_text(&decode_text(&source.bytes))));
        }
        let drawing = source.drawing()?;
        let kinds = drawing.left_out.clone();
        let findings = (!kinds.is_empty()).then(|| ProjectFinding::LeftOut { drawing: source.stem().into(), kinds });
        let shape = Shape::solid(Recipe::extruding(drawing));
        let shape = shape.map_err(|cause| FormatError::Invalid(cause.to_string()).reading(source.path))?;
        Ok(Self::Extruded(shape, Finding::list(findings)))
    }
}

impl Shape {
    pub fn solid(recipe: Recipe) -> Result<Self, ShapeError> {
        Ok(Self::Solid { mesh: Arc::new(recipe.mesh()?), recipe: Arc::new(recipe) })
    }

    pub fn mesh(&self) -> &Arc<Mesh> {
        match self {
            Self::Mesh(mesh) | Self::Solid { mesh, .. } => mesh,
            Self::Stack(stack) => &stack.mesh,
        }
    }
}

impl Part {
    pub fn stack(&self) -> Option<&Stack> {
        if let Shape::Stack(stack) = &self.shape { Some(stack) } else { None }
    }

    /// Its surface, in pieces where a script gives some of it to other tools.
    pub fn surfaces(&self) -> Vec<(Option<u32>, Arc<Mesh>)> {
        self.stack().map_or_else(|| vec![(None, Arc::clone(self.mesh()))], |stack| stack.by_tool.clone())
    }
}

impl Document {
    /// The job's settings for one part: a script's own lie under them.
    pub fn settings_for(&self, part: &Part) -> Cow<'_, Overrides> {
        match part.stack() {
            Some(stack) => {
                Cow::Owned(stack.declared.settings.clone().into_iter().chain(self.settings.clone()).collect())
            }
            None => Cow::Borrowed(&self.settings),
        }
    }

    /// The first of each name.
    fn template_parts(&self) -> BTreeMap<&str, &Part> {
        self.parts.iter().rev().filter(|part| part.stack().is_none()).map(|part| (part.name.as_str(), part)).collect()
    }

    /// Runs a script, or reads contours, with this project's meshes at hand.
    pub fn stack(&self, source: StackSource) -> Result<Shape, Fault> {
        let template = |(name, part): (&str, &Part)| {
            (name.to_owned(), Template::new(Arc::clone(part.mesh()), part.bed_from_part.matrix3))
        };
        Stack::new(source, self.template_parts().into_iter().map(template).collect())
            .map(|stack| Shape::Stack(stack.into()))
    }

    /// Like [`Document::stack`], but a script that fails is kept to be mended, and looks like `mesh` meanwhile.
    pub fn stack_or_broken(&self, source: StackSource, mesh: Arc<Mesh>) -> Shape {
        self.stack(source.clone()).unwrap_or_else(|fault| Shape::Stack(Stack::broken(source, mesh, fault).into()))
    }

    /// Runs the scripts again whose meshes have been changed.
    pub fn refresh_stacks(&mut self) {
        for index in 0..self.parts.len() {
            let Some(stack) = self.parts[index].stack().filter(|stack| !stack.templates.is_empty()) else { continue };
            let parts = self.template_parts();
            let is_current = |(name, known): (&String, &Template)| {
                let is_same = |part: &&Part| {
                    Arc::ptr_eq(part.mesh(), &known.mesh) && part.bed_from_part.matrix3 == known.pose.matrix3
                };
                parts.get(name.as_str()).is_some_and(is_same)
            };
            if !stack.templates.iter().all(is_current) {
                self.parts[index].shape = self.stack_or_broken(stack.source.clone(), Arc::clone(&stack.mesh));
            }
        }
    }

    /// Adds a part at a place in the list. The meshes that its script cuts are hidden, so that they are not printed too.
    pub fn insert_shape(&mut self, place: usize, name: &str, shape: Shape) -> PartId {
        let part = Part { shape: shape.clone(), ..Part::new(self.next_part_id(), name, Arc::clone(shape.mesh())) };
        let is_used = |name: &String| part.stack().is_some_and(|stack| stack.templates.contains_key(name));
        self.parts.iter_mut().filter(|other| is_used(&other.name)).for_each(|other| other.visible = false);
        self.parts.insert(place, part);
        self.parts[place].id
    }
}
