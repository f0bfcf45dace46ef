//! The options that every command which makes a job shares, and the document that they describe.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::Failure;
use crate::finding::Finding;
use crate::formats::{self, Content, Model, Profile, Source};
use crate::project::{self, AssignError, Assignment, Document, PartId, ShapeFile};
use crate::settings::{Machine, SettingsError, presets};
use crate::shapes::StackSource;
use crate::shapes::script::{Fault, Parameter};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Machine options")]
pub(super) struct MachineOptions {
    /// A built-in machine, one of your presets, a preset file or a PrusaSlicer .ini
    #[arg(long, value_name = "NAME|FILE", default_value = presets::DEFAULT_MACHINE)]
    machine: String,
    /// Changes a setting of the machine or of a tool (T0:nozzle_temp_c=215); may be repeated
    #[arg(long = "set", value_name = "[TOOL:]KEY=VALUE")]
    assignments: Vec<Assignment>,
}

impl MachineOptions {
    /// A document without parts.
    pub(super) fn document(&self) -> Result<Document, Failure> {
        let job = JobOptions {
            machine: Some(self.machine.clone()),
            assignments: self.assignments.clone(),
            in_place: true,
            parameters: Vec::new(),
        };
        let (document, findings) = job.document(&[])?;
        super::tell(&findings);
        Ok(document)
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Job options")]
pub(super) struct JobOptions {
    /// A built-in machine, one of your presets, a preset file or a PrusaSlicer .ini [default: the project's, or generic]
    #[arg(long, value_name = "NAME|FILE")]
    machine: Option<String>,
    /// Changes a setting of the job, of a part (2:tool=1) or of a tool (T0:nozzle_temp_c=215); may be repeated
    #[arg(long = "set", value_name = "[PART:]KEY=VALUE")]
    assignments: Vec<Assignment>,
    /// Takes the models' coordinates as bed coordinates, instead of centring them on the bed
    #[arg(long)]
    in_place: bool,
    /// Changes a parameter that a layer script declares; may be repeated
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter)]
    parameters: Vec<(String, f64)>,
}

fn parameter(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.rsplit_once('=').ok_or("write the parameter's name, then = and its value")?;
    let value = value.trim().replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite());
    Ok((name.trim().into(), value.ok_or("the value must be a number")?))
}

enum Input {
    Model(Model),
    Shape(String, ShapeFile),
    Project(Box<Document>),
}

impl JobOptions {
    /// The inputs as one document, with what was repaired or left out on the way.
    pub(super) fn document(&self, inputs: &[PathBuf]) -> Result<(Document, Vec<Finding>), Failure> {
        self.document_in_frame(inputs, &mut None)
    }

    pub(super) fn machine_name(&self) -> Option<&str> {
        self.machine.as_deref()
    }

    /// Whether any is given that only means something for a design.
    pub(super) fn change_the_job(&self) -> bool {
        self.in_place || !self.assignments.is_empty() || !self.parameters.is_empty()
    }

    /// The inputs are moved by `shift`. Without one they are centred, and it becomes the move that did so.
    pub(super) fn document_in_frame(
        &self,
        inputs: &[PathBuf],
        shift: &mut Option<DVec3>,
    ) -> Result<(Document, Vec<Finding>), Failure> {
        let inputs: Vec<_> = inputs.par_iter().map(|path| read_input(path)).collect();
        let (mut models, mut projects) = (Vec::new(), Vec::new());
        let mut shapes = Vec::new();
        for input in inputs {
            match input? {
                Input::Model(model) => models.push(model),
                Input::Shape(name, file) => {
                    let bodies: usize = models.iter().map(|model: &Model| model.bodies.len()).sum();
                    shapes.push((bodies + shapes.len(), name, file));
                }
                Input::Project(project) => projects.push(*project),
            }
        }
        if projects.len() > 1 {
            return Err(Failure::Usage("give one project at most; models can be added to it".into()));
        }
        let (mut document, mut findings) = self.base(projects.pop())?;

        // A project's parts keep their place, so they grow from where they stand.
        let placed = document.part_ids();
        let footprint = document.footprint(&placed);
        let origin = |id| if placed.contains(&id) { footprint.center().with_z(0.0) } else { DVec3::ZERO };

        let mut added = Vec::new();
        for model in &models {
            let (ids, notes) = document.add_model(model);
            added.extend(ids);
            findings.extend(notes);
        }
        // Scripts come after the meshes that they may cut, but keep their place in the list.
        for (place, name, file) in shapes {
            let shape = match file {
                ShapeFile::Stack(source) => document.stack(source).map_err(|fault| script_failure(&name, &fault))?,
                ShapeFile::Extruded(shape, notes) => {
                    findings.extend(notes);
                    shape
                }
            };
            added.push(document.insert_shape(placed.len() + place, &name, shape));
        }
        self.set_parameters(&mut document)?;
        let (first, rest): (Vec<_>, Vec<_>) = self.assignments.iter().partition(|each| each.has_places());
        for assignment in first.into_iter().chain(rest) {
            assignment.apply(&mut document, origin).map_err(failure_of)?;
        }
        document.refresh_stacks();
        document.check_settings()?;
        if !models.is_empty() && !models.iter().any(|model| model.states_unit) {
            findings.extend(unit_warning(&document, &added));
        }
        if let Some(shift) = *shift {
            document.transform(&added, DAffine3::from_translation(shift));
        } else if !self.in_place && !added.is_empty() {
            let before = document.footprint(&added).min;
            document.centre(&added);
            *shift = Some(document.footprint(&added).min - before);
        }
        Ok((document, findings))
    }

    fn set_parameters(&self, document: &mut Document) -> Result<(), Failure> {
        let mut names = Vec::new();
        for index in 0..document.parts.len() {
            let Some(stack) = document.parts[index].stack() else { continue };
            let StackSource::Script { text, mut parameters } = stack.source.clone() else { continue };
            for Parameter { name, range: (least, most), .. } in &stack.declared.parameters {
                names.push(name.clone());
                for &(_, value) in self.parameters.iter().filter(|(given, _)| given.eq_ignore_ascii_case(name)) {
                    if !(*least..=*most).contains(&value) {
                        return Err(Failure::Usage(format!("{name:?} must be from {least} to {most}, not {value}")));
                    }
                    parameters.insert(name.clone(), value);
                }
            }
            let source = StackSource::Script { text, parameters };
            if source != stack.source {
                document.parts[index].shape =
                    document.stack(source).map_err(|fault| script_failure(&document.parts[index].name, &fault))?;
            }
        }
        match self.parameters.iter().find(|(given, _)| !names.iter().any(|name| given.eq_ignore_ascii_case(name))) {
            Some((given, _)) => {
                Err(Failure::Usage(format!("no script has the parameter {given:?}; there are {names:?}")))
            }
            None => Ok(()),
        }
    }

    fn base(&self, project: Option<Document>) -> Result<(Document, Vec<Finding>), Failure> {
        let (machine, findings) = match (&self.machine, &project) {
            (None, Some(project)) => (project.machine.clone(), Vec::new()),
            (name, _) => machine(name.as_deref().unwrap_or(presets::DEFAULT_MACHINE))?,
        };
        let document = project.unwrap_or_else(|| Document::new(machine.clone()));
        Ok((Document { machine, ..document }, findings))
    }
}

/// What `--machine` names, with whatever an imported profile left out.
pub(super) fn machine(name: &str) -> Result<(Machine, Vec<Finding>), Failure> {
    if !formats::is_profile(Path::new(name)) {
        return Ok((presets::machine(name)?, Vec::new()));
    }
    let Profile { machine, findings } = Source::read(Path::new(name))?.profile()?;
    Ok((machine, findings))
}

fn script_failure(name: &str, fault: &Fault) -> Failure {
    Failure::Job(format!("{name:?}, {fault}"))
}

/// One file as a document for the default machine, where it stands in the file.
pub(super) fn plain_document(path: &Path) -> Result<(Document, Vec<Finding>), Failure> {
    JobOptions { machine: None, assignments: Vec::new(), in_place: true, parameters: Vec::new() }
        .document(&[path.into()])
}

fn read_input(path: &Path) -> Result<Input, Failure> {
    let source = Source::read(path)?;
    match source.content() {
        Content::Model => Ok(Input::Model(source.model()?)),
        Content::Project => Ok(Input::Project(Box::new(project::open(&source)?))),
        Content::Shape => Ok(Input::Shape(source.stem().into(), ShapeFile::read(&source)?)),
        Content::Profile => Err(profile_misplaced(path)),
        Content::Netlist => {
            Err(Failure::Job(format!("{} is a netlist; `inlay route` puts it in a body", path.display())))
        }
        Content::Gcode => Err(Failure::Job(format!("{} is G-code, not a model or a project", path.display()))),
    }
}

pub(super) fn profile_misplaced(path: &Path) -> Failure {
    Failure::Job(format!("{} is a profile, not a model; give it with --machine", path.display()))
}

fn unit_warning(document: &Document, parts: &[PartId]) -> Option<Finding> {
    let bounds = document.footprint(parts);
    let (unit, scale) = project::unit_guess(bounds)?;
    let across_mm = bounds.size().max_element();
    let message = format!("The model is only {across_mm:.2} mm across; if it is in {unit}, add --set scale={scale}");
    Some(Finding::warning("units", message))
}

/// A tool that the machine lacks fails the job. Any other refusal is a slip in the arguments.
fn failure_of(error: AssignError) -> Failure {
    match error {
        AssignError::Setting(SettingsError::AbsentTool { .. }) => Failure::Job(error.to_string()),
        _ => Failure::Usage(error.to_string()),
    }
}
