//! The options that every command which makes a job shares, and the document that they describe.

use std::path::{Path, PathBuf};

use glam::DVec3;

use super::{Failure, ValueError};
use crate::finding::Finding;
use crate::project::{self, AssembleError, Assembled, AssignError, Assignment, Document, Inputs, Placement, Setup};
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

fn parameter(text: &str) -> Result<(String, f64), ValueError> {
    let (name, value) = text.rsplit_once('=').ok_or(ValueError::Form("the parameter's name, then = and its value"))?;
    let value = value.trim().replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite());
    Ok((name.trim().into(), value.ok_or(ValueError::Form("a number after the ="))?))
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
        let inputs = Inputs::read(inputs).map_err(failure_of)?;
        let (machine, mut findings) = self.machine()?.map_or_else(Default::default, |(it, notes)| (Some(it), notes));
        let placement = match *shift {
            Some(shift) => Placement::Shifted(shift),
            None if self.in_place => Placement::InPlace,
            None => Placement::Centred,
        };
        let (assignments, parameters) = (self.assignments.clone(), self.parameters.clone());
        let Assembled { document, findings: notes, placement } =
            inputs.assemble(&Setup { machine, assignments, parameters, placement }).map_err(failure_of)?;
        findings.extend(notes);
        if let Placement::Shifted(used) = placement {
            *shift = Some(used);
        }
        Ok((document, findings))
    }

    /// What `--machine` names, if it is given, with whatever an imported profile left out.
    pub(super) fn machine(&self) -> Result<Option<(Machine, Vec<Finding>)>, Failure> {
        Ok(self.machine.as_deref().map(project::load_machine).transpose()?)
    }
}

/// One file as a document for the default machine, where it stands in the file.
pub(super) fn plain_document(path: &Path) -> Result<(Document, Vec<Finding>), Failure> {
    JobOptions { machine: None, assignments: Vec::new(), in_place: true, parameters: Vec::new() }
        .document(&[path.into()])
}

/// Tells a slip in the arguments from a job that fails. A tool that the machine lacks fails the job.
fn failure_of(error: AssembleError) -> Failure {
    match error {
        AssembleError::Assign(AssignError::Setting(SettingsError::AbsentTool { .. })) => error.into(),
        AssembleError::Assign(_)
        | AssembleError::SeveralProjects
        | AssembleError::ParameterRange { .. }
        | AssembleError::UnknownParameter { .. } => Failure::Usage(error.to_string()),
        _ => error.into(),
    }
}
