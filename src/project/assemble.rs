//! Files and options as one document: what the command line and the library start from.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::findings::ProjectFinding;
use super::{AssignError, Assignment, Document, PartId, ShapeFile, unit_guess};
use crate::finding::Finding;
use crate::formats::{self, Content, FileError, Model, Profile, Source};
use crate::settings::{Machine, SettingsError, presets};
use crate::shapes::StackSource;
use crate::shapes::script::{Fault, Parameter};

#[derive(Debug, thiserror::Error)]
pub enum AssembleError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Assign(#[from] AssignError),
    #[error("give one project at most; models can be added to it")]
    SeveralProjects,
    #[error("{} is a profile, not a model; give it with --machine", .0.display())]
    Profile(PathBuf),
    #[error("{} is a netlist; `inlay route` puts it in a body", .0.display())]
    Netlist(PathBuf),
    #[error("{} is G-code, not a model or a project", .0.display())]
    Gcode(PathBuf),
    #[error("{part:?}, {fault}")]
    Script { part: String, fault: Fault },
    #[error("{name:?} must be from {least} to {most}, not {value}")]
    ParameterRange { name: String, least: f64, most: f64, value: f64 },
    #[error("no script has the parameter {name:?}; there are {known:?}")]
    UnknownParameter { name: String, known: Vec<String> },
}

/// A built-in machine, one of the user's presets, a preset file or a PrusaSlicer profile, with what that left out.
pub fn load_machine(name: &str) -> Result<(Machine, Vec<Finding>), AssembleError> {
    if !formats::is_profile(Path::new(name)) {
        return Ok((presets::machine(name)?, Vec::new()));
    }
    let Profile { machine, findings } = Source::read(Path::new(name))?.profile()?;
    Ok((machine, findings))
}

/// Where models go on the bed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Placement {
    /// Centred and dropped on the bed as one.
    #[default]
    Centred,
    /// Their coordinates are bed coordinates. A project's parts keep theirs on another machine too.
    InPlace,
    /// Moved as other models were, so that they share their frame.
    Shifted(DVec3),
}

#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// None takes the project's, or the default machine.
    pub machine: Option<Machine>,
    pub assignments: Vec<Assignment>,
    /// Of layer scripts, by name.
    pub parameters: Vec<(String, f64)>,
    pub placement: Placement,
}

pub struct Assembled {
    pub document: Document,
    /// What was repaired, guessed or left out on the way.
    pub findings: Vec<Finding>,
    /// The placement that puts further models in the same frame.
    pub placement: Placement,
}

enum Input {
    Model(Model),
    Shape(String, ShapeFile),
    Project(Box<Document>),
}

impl Input {
    fn read(path: &Path) -> Result<Self, AssembleError> {
        let source = Source::read(path)?;
        match source.content() {
            Content::Model => Ok(Self::Model(source.model()?)),
            Content::Project => Ok(Self::Project(super::open(&source)?.into())),
            Content::Shape => Ok(Self::Shape(source.stem().into(), ShapeFile::read(&source)?)),
            Content::Profile => Err(AssembleError::Profile(path.into())),
            Content::Netlist => Err(AssembleError::Netlist(path.into())),
            Content::Gcode => Err(AssembleError::Gcode(path.into())),
        }
    }
}

/// Models, drawings, scripts and at most one project, read once for any number of setups.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    project: Option<Document>,
    models: Vec<Model>,
    /// Each with its place among the new parts, and its name.
    shapes: Vec<(usize, String, ShapeFile)>,
}

impl Inputs {
    pub fn read(paths: &[PathBuf]) -> Result<Self, AssembleError> {
        let _span = tracing::debug_span!("read", files = paths.len()).entered();
        let read: Vec<_> = paths.par_iter().map(|path| Input::read(path)).collect();
        let mut inputs = Self::default();
        for input in read.into_iter().collect::<Result<Vec<_>, _>>()? {
            match input {
                Input::Model(model) => inputs.models.push(model),
                Input::Shape(name, file) => {
                    let bodies: usize = inputs.models.iter().map(|model| model.bodies.len()).sum();
                    inputs.shapes.push((bodies + inputs.shapes.len(), name, file));
                }
                Input::Project(_) if inputs.project.is_some() => return Err(AssembleError::SeveralProjects),
                Input::Project(project) => inputs.project = Some(*project),
            }
        }
        Ok(inputs)
    }

    pub fn assemble(&self, setup: &Setup) -> Result<Assembled, AssembleError> {
        let (mut document, mut findings) = self.on_machine(setup)?;

        // A project's parts keep their place, so they grow from where they stand.
        let placed = document.part_ids();
        let footprint = document.footprint(&placed);
        let origin = |id| if placed.contains(&id) { footprint.center().with_z(0.0) } else { DVec3::ZERO };

        let added = self.add_parts(&mut document, &mut findings)?;
        set_parameters(&mut document, &setup.parameters)?;
        let (first, rest): (Vec<_>, Vec<_>) = setup.assignments.iter().partition(|each| each.has_places());
        for assignment in first.into_iter().chain(rest) {
            assignment.apply(&mut document, origin)?;
        }
        document.refresh_stacks();
        document.check_settings()?;
        if !self.models.is_empty() && !self.models.iter().any(|model| model.states_unit) {
            findings.extend(unit_warning(&document, &added));
        }
        let placement = place(&mut document, &added, setup.placement);
        Ok(Assembled { document, findings, placement })
    }

    /// A project changes its machine as it does in the window.
    fn on_machine(&self, setup: &Setup) -> Result<(Document, Vec<Finding>), SettingsError> {
        Ok(match (self.project.clone(), setup.machine.clone()) {
            (None, None) => (Document::new(presets::machine(presets::DEFAULT_MACHINE)?), Vec::new()),
            (None, Some(machine)) => (Document::new(machine), Vec::new()),
            (Some(project), None) => (project, Vec::new()),
            (Some(mut project), Some(machine)) => {
                let finding = match setup.placement {
                    Placement::InPlace => project.replace_machine(machine),
                    _ => project.change_machine(machine),
                };
                project.settle();
                (project, finding.into_iter().collect())
            }
        })
    }

    fn add_parts(&self, document: &mut Document, findings: &mut Vec<Finding>) -> Result<Vec<PartId>, AssembleError> {
        let first = document.parts.len();
        let mut added = Vec::new();
        for model in &self.models {
            let (ids, notes) = document.add_model(model);
            added.extend(ids);
            findings.extend(notes);
        }
        // Scripts come after the meshes that they may cut, but keep their place in the list.
        for (place, name, file) in &self.shapes {
            let shape = match file.clone() {
                ShapeFile::Stack(source) => {
                    document.stack(source).map_err(|fault| AssembleError::Script { part: name.clone(), fault })?
                }
                ShapeFile::Extruded(shape, notes) => {
                    findings.extend(notes);
                    shape
                }
            };
            added.push(document.insert_shape(first + place, name, shape));
        }
        Ok(added)
    }
}

fn place(document: &mut Document, parts: &[PartId], placement: Placement) -> Placement {
    match placement {
        Placement::Shifted(shift) => document.transform(parts, DAffine3::from_translation(shift)),
        Placement::Centred if !parts.is_empty() => {
            let before = document.footprint(parts).min;
            document.centre(parts);
            return Placement::Shifted(document.footprint(parts).min - before);
        }
        Placement::Centred | Placement::InPlace => {}
    }
    placement
}

fn set_parameters(document: &mut Document, given: &[(String, f64)]) -> Result<(), AssembleError> {
    let mut known = Vec::new();
    for index in 0..document.parts.len() {
        let Some(stack) = document.parts[index].stack() else { continue };
        let StackSource::Script { text, mut parameters } = stack.source.clone() else { continue };
        for &Parameter { ref name, range: (least, most), .. } in &stack.declared.parameters {
            known.push(name.clone());
            for &(_, value) in given.iter().filter(|(given, _)| given.eq_ignore_ascii_case(name)) {
                if !(least..=most).contains(&value) {
                    return Err(AssembleError::ParameterRange { name: name.clone(), least, most, value });
                }
                parameters.insert(name.clone(), value);
            }
        }
        let source = StackSource::Script { text, parameters };
        if source != stack.source {
            let part = document.parts[index].name.clone();
            document.parts[index].shape =
                document.stack(source).map_err(|fault| AssembleError::Script { part, fault })?;
        }
    }
    match given.iter().find(|(given, _)| !known.iter().any(|name| given.eq_ignore_ascii_case(name))) {
        Some((name, _)) => Err(AssembleError::UnknownParameter { name: name.clone(), known }),
        None => Ok(()),
    }
}

fn unit_warning(document: &Document, parts: &[PartId]) -> Option<Finding> {
    let bounds = document.footprint(parts);
    let (unit, scale) = unit_guess(bounds)?;
    let across_mm = bounds.size().max_element();
    Some(ProjectFinding::Units { across_mm, unit, scale }.into())
}
