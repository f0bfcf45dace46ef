//! `inlay export`: models or a project, written as a project or as meshes.

use std::path::PathBuf;

use super::job::JobOptions;
use super::{Failure, print_result, tell};
use crate::files::write_atomically;
use crate::formats::{self, FormatError};
use crate::progress::Progress;
use crate::project::{self, ExportFormat};

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  inlay export body.stl trace.stl -o part.3mf --machine generic-dual --set 2:tool=1")]
pub(super) struct Arguments {
    /// Models (STL, OBJ, 3MF, AMF) or a project
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The file to write: .inlay, .3mf, .amf, .stl (one file for each tool), .contours, .csv (a circuit's parts list) or .html (its assembly sheet)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    job: JobOptions,
}

pub(super) fn run(Arguments { inputs, output, job }: Arguments) -> Result<(), Failure> {
    if formats::extension(&output) == formats::CONTOURS_EXTENSION {
        let (document, findings) = job.document(&inputs)?;
        tell(&findings);
        let text = crate::job::contours(&document, &Progress::default())?;
        write_atomically(&output, text.as_bytes()).map_err(|cause| FormatError::from(cause).writing(&output))?;
        return print_result(output.display());
    }
    let unknown = || {
        Failure::Usage(format!("{} must end in .inlay, .3mf, .amf, .stl, .contours, .csv or .html", output.display()))
    };
    let format = ExportFormat::of(&output).ok_or_else(unknown)?;
    let (document, findings) = job.document(&inputs)?;
    tell(&findings);
    let exported = project::export(&document, format, &output)?;
    tell(&exported.findings);
    exported.paths.iter().try_for_each(|path| print_result(path.display()))
}
