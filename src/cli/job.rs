//! The options that every command which makes a job shares, and the document that they describe.

use std::path::{Path, PathBuf};

use glam::DVec3;
use rayon::prelude::*;

use super::Failure;
use crate::finding::Finding;
use crate::formats::{self, Content, Model, Profile, Source};
use crate::project::{self, AssignError, Assignment, Document, PartId};
use crate::settings::{Machine, SettingsError, presets};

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
        let job =
            JobOptions { machine: Some(self.machine.clone()), assignments: self.assignments.clone(), in_place: true };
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
}

enum Input {
    Model(Model),
    Project(Box<Document>),
}

impl JobOptions {
    /// The inputs as one document, with what was repaired or left out on the way.
    pub(super) fn document(&self, inputs: &[PathBuf]) -> Result<(Document, Vec<Finding>), Failure> {
        let inputs: Vec<_> = inputs.par_iter().map(|path| read_input(path)).collect();
        let (mut models, mut projects) = (Vec::new(), Vec::new());
        for input in inputs {
            match input? {
                Input::Model(model) => models.push(model),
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
        for assignment in &self.assignments {
            assignment.apply(&mut document, origin).map_err(failure_of)?;
        }
        document.check_settings()?;
        if !added.is_empty() && !models.iter().any(|model| model.states_unit) {
            findings.extend(unit_warning(&document, &added));
        }
        if !self.in_place {
            document.centre(&added);
        }
        Ok((document, findings))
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

fn read_input(path: &Path) -> Result<Input, Failure> {
    let source = Source::read(path)?;
    match source.content() {
        Content::Model => Ok(Input::Model(source.model()?)),
        Content::Project => Ok(Input::Project(Box::new(project::open(&source)?))),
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
