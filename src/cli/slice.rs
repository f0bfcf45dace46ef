//! `inlay slice`: models or a project, written as G-code or as masks.

use std::path::{Path, PathBuf};

use super::job::JobOptions;
use super::{Failure, print_result, tell, with_bar};
use crate::host::describe_time;
use crate::job::{self, Cache, Destination, Job, Summary};
use crate::progress::Progress;
use crate::project::{Assignment, Document};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay slice part.stl -o part.gcode --set infill_percent=30 --set supports=true
  inlay slice body.stl trace.stl -o part.gcode --machine generic-hybrid --set 2:tool=1
  inlay slice vase.rhai -o vase.gcode --param twist=180
  inlay slice part.stl -o part.zip --machine generic-dlp --set hollow=true")]
pub(super) struct Arguments {
    /// Models (STL, OBJ, 3MF, AMF), drawings (SVG, DXF), layer scripts (.rhai), .contours or a project
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The .gcode file to write, or for a resin printer a .zip or an .sl1
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also writes the time, each tool's volume and the warnings as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// For the benchmark: slices as the window does, makes this edit, slices again, and prints both times
    #[arg(long, value_name = "[PART:]KEY=VALUE", hide = true)]
    time_edit: Option<Assignment>,
    #[command(flatten)]
    job: JobOptions,
}

pub(super) fn run(Arguments { inputs, output, report, time_edit, job }: Arguments) -> Result<(), Failure> {
    let destination = Destination::new(&output).map_err(|cause| Failure::Usage(cause.to_string()))?;
    if report.as_ref().is_some_and(|report| *report == output || inputs.contains(report)) {
        return Err(Failure::Usage("the report needs a file of its own".into()));
    }
    let (document, findings) = job.document(&inputs)?;
    tell(&findings);
    if let Some(edit) = time_edit {
        return time(document, &edit);
    }

    // Ctrl-C then ends the work in good order, and takes the half-written file with it.
    let progress = Progress::default();
    let interrupted = progress.clone();
    ctrlc::set_handler(move || interrupted.cancel()).ok();
    let destination = destination.with_report(report, findings);
    let summary = with_bar(&progress, || job::write(&document, &destination, &progress))?;
    tell_written(&output, &summary)
}

pub(super) fn tell_written(output: &Path, summary: &Summary) -> Result<(), Failure> {
    tell(&summary.findings);
    summary.scaffolds.iter().try_for_each(|scaffold| print_result(format!("Scaffold {scaffold}")))?;
    let (name, layers) = (output.display(), summary.layers);
    let minutes = (summary.time_s / 60.0).ceil() as u64;
    print_result(match summary.resin_mm3 {
        Some(mm3) => format!("{name}: {layers} masks, {}, {:.2} ml", describe_time(summary.time_s), mm3 / 1000.0),
        None => format!("{name}: {layers} layers, {} h {} min", minutes / 60, minutes % 60),
    })
}

fn time(mut document: Document, edit: &Assignment) -> Result<(), Failure> {
    let (mut cache, progress) = (Cache::default(), Progress::default());
    for _ in 0..2 {
        let start = std::time::Instant::now();
        Job::slice(&document, &mut cache, &progress)?;
        print_result(start.elapsed().as_secs_f64())?;
        edit.apply(&mut document, |_| glam::DVec3::ZERO)?;
    }
    Ok(())
}
