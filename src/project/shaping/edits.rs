//! Combines, repeats, cuts and aligns parts. Work that may take long gives a command, so that a worker can do it.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use crate::geometry::{Bounds, Mesh, repair};
use crate::project::{Command, Document, Part, PartId, Shape};
use crate::shapes::{Operand, Operation, Recipe, ShapeError};

const ARRAY_GAP_MM: f64 = 5.0;
const MOST_SHELLS: usize = 1000;

impl Part {
    /// `frame_from_bed` leads to the frame of the recipe that takes it.
    fn operand(&self, frame_from_bed: DAffine3) -> Result<Operand, ShapeError> {
        let recipe = match &self.shape {
            Shape::Mesh(mesh) => Recipe::Mesh(Arc::clone(mesh)),
            Shape::Solid { recipe, .. } => Recipe::clone(recipe),
            Shape::Stack(_) => {
                return Err(ShapeError::Impossible("a stack of layers is combined and cut in its script"));
            }
        };
        Ok(Operand { name: self.name.clone(), recipe, pose: frame_from_bed * self.bed_from_part })
    }

    /// A frame under the middle of the part, with the bed's axes.
    fn foot(&self) -> DAffine3 {
        let bounds = self.bounds();
        DAffine3::from_translation(bounds.center().with_z(bounds.min.z))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Low,
    Middle,
    High,
}

/// A change that needs a mesh to be made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shaping {
    Combine(Operation),
    LinearArray,
    CircularArray,
    /// By the plane at `at_mm` along one of the bed's axes.
    Cut {
        axis: usize,
        at_mm: f64,
    },
    SplitIntoShells,
    /// Undoes a combination, an array or a cut.
    TakeApart,
}

impl Document {
    /// The new parts take the place of the first old one.
    pub(in crate::project) fn replace(&mut self, old: &[PartId], new: Vec<Part>) -> Vec<PartId> {
        let Some(place) = self.parts.iter().position(|part| old.contains(&part.id)) else { return Vec::new() };
        let ids: Vec<PartId> =
            [self.parts[place].id].into_iter().chain((self.next_part_id().0..).map(PartId)).take(new.len()).collect();
        self.parts.retain(|part| !old.contains(&part.id));
        self.parts.splice(place..place, new.into_iter().zip(&ids).map(|(part, &id)| Part { id, ..part }));
        ids
    }

    /// Moves each part along an axis until its side meets that of them all.
    pub(in crate::project) fn align(&mut self, ids: &[PartId], axis: usize, side: Side) {
        let place = |bounds: Bounds| [bounds.min, bounds.center(), bounds.max][side as usize][axis];
        let goal_mm = place(self.parts_among(ids).map(Part::bounds).fold(Bounds::EMPTY, Bounds::union));
        for part in self.parts.iter_mut().filter(|part| ids.contains(&part.id)) {
            part.bed_from_part.translation[axis] += goal_mm - place(part.bounds());
        }
    }

    /// The command that makes a change to some parts. The first in the list gives its settings to a combination.
    pub fn shape(&self, ids: &[PartId], shaping: Shaping) -> Result<Command, ShapeError> {
        let parts: Vec<&Part> = self.parts_among(ids).collect();
        let first = *parts.first().ok_or(ShapeError::Impossible("select a part first"))?;
        let made = |model: &Part, name: String, recipe: Recipe, bed_from_part: DAffine3| {
            Shape::solid(recipe).map(|shape| Part { name, shape, bed_from_part, ..model.clone() })
        };
        let (mut new, mut label) = (Vec::new(), "array");
        for &part in &parts {
            let (foot, size) = (part.foot(), part.bounds().size() + ARRAY_GAP_MM);
            let own = || part.operand(foot.inverse()).map(Box::new);
            match shaping {
                Shaping::Combine(_) if part.id != first.id => {}
                Shaping::Combine(operation) => {
                    let operands = parts.iter().map(|part| part.operand(foot.inverse())).collect::<Result<_, _>>()?;
                    let recipe = Recipe::Combined { operation, operands };
                    new.push(made(part, recipe.label().into(), recipe, foot)?);
                    label = "combination";
                }
                Shaping::LinearArray => {
                    let recipe = Recipe::LinearArray { of: own()?, count: 3, step_mm: DVec3::X * size.x.ceil() };
                    new.push(made(part, part.name.clone(), recipe, foot)?);
                }
                Shaping::CircularArray => {
                    let radius_mm = size.truncate().length().ceil();
                    let recipe = Recipe::CircularArray { of: own()?, count: 6, radius_mm, sweep_deg: 360.0 };
                    new.push(made(part, part.name.clone(), recipe, foot)?);
                }
                Shaping::Cut { axis, at_mm } => {
                    let Bounds { min, max } = part.bounds();
                    label = "cut";
                    if at_mm <= min[axis] || at_mm >= max[axis] {
                        new.push(part.clone());
                        continue;
                    }
                    for (sign, word) in
                        [-1.0, 1.0].into_iter().zip([["left", "right"], ["front", "back"], ["lower", "upper"]][axis])
                    {
                        let at_mm = sign * (at_mm - foot.translation[axis]);
                        let recipe = Recipe::Cut { of: own()?, normal: DVec3::AXES[axis] * sign, at_mm };
                        new.push(made(part, format!("{}, {word}", part.name), recipe, foot)?);
                    }
                }
                Shaping::SplitIntoShells => {
                    own()?;
                    let shells = repair::bodies(part.mesh());
                    if !(2..=MOST_SHELLS).contains(&shells.len()) {
                        return Err(ShapeError::Impossible("a part must have from 2 to 1,000 shells to be split"));
                    }
                    let named = |(number, mesh): (u32, Mesh)| Part {
                        name: format!("{} {number}", part.name),
                        shape: Shape::Mesh(mesh.into()),
                        ..part.clone()
                    };
                    new.extend((1..).zip(shells).map(named));
                    label = "split";
                }
                Shaping::TakeApart => {
                    let operands = own()?.recipe.operands().to_vec();
                    new.extend(operands.is_empty().then(|| part.clone()));
                    for Operand { name, recipe, pose } in operands {
                        new.push(made(part, name, recipe, part.bed_from_part * pose)?);
                    }
                    label = "taking apart";
                }
            }
        }
        if label == "cut" && new.len() == parts.len() {
            return Err(ShapeError::Impossible("the plane does not pass through the selection"));
        }
        Ok(Command::Replace { label, old: ids.into(), new })
    }
}
