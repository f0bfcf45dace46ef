//! `inlay slice`: models or a project, written as G-code or as masks.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::job::JobOptions;
use super::{Failure, print_result, tell, with_bar};
use crate::circuit::sheets;
use crate::files::AtomicFile;
use crate::finding::Finding;
use crate::gcode::{self, Delivery, Program, Summary};
use crate::progress::Progress;
use crate::project::{Assignment, Document};
use crate::resin;
use crate::slice::Cache;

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
    let extension = output.extension().unwrap_or_default().to_ascii_lowercase();
    let masks = resin::Format::of(&output);
    if masks.is_none() && !["gcode", "gco", "g"].iter().any(|known| extension == *known) {
        return Err(Failure::Usage(format!("{} must end in .gcode, .zip or .sl1", output.display())));
    }
    if report.as_ref().is_some_and(|report| *report == output || inputs.contains(report)) {
        return Err(Failure::Usage("the report needs a file of its own".into()));
    }
    let (document, mut findings) = job.document(&inputs)?;
    tell(&findings);

    if let Some(edit) = time_edit {
        return time(document, &edit);
    }

    // Ctrl-C then ends the work in good order, and takes the half-written file with it.
    let progress = Progress::default();
    let interrupted = progress.clone();
    ctrlc::set_handler(move || interrupted.cancel()).ok();
    if let Some(format) = masks {
        let stack = with_bar(&progress, || resin::slice(&document, &mut Cache::default(), &progress))?;
        return super::masks::write(&stack, (&output, format), report.as_deref(), &findings, &progress);
    }
    let mut file = AtomicFile::create(&output).map_err(unwritable(&output))?;
    let mut cache = Cache::default();
    let mut generate = |out: &mut dyn Write| {
        with_bar(&progress, || gcode::generate(&document, &mut cache, &progress, out)).map_err(|cause| match cause {
            gcode::JobError::Write(cause) => unwritable(&output)(cause),
            other => other.into(),
        })
    };
    let (summary, report) = match &report {
        None => (generate(&mut file)?, None),
        Some(path) => {
            let mut report = AtomicFile::create(path).map_err(unwritable(path))?;
            let mut text = Vec::new();
            let mut summary = generate(&mut text)?;
            file.write_all(&text).map_err(unwritable(&output))?;
            let program = Program::read(String::from_utf8(text)?, Some(&document.machine), &progress)?;
            let delivery = Delivery::of(&program, &document.machine);
            summary.findings.extend(delivery.findings(&document.machine));
            findings.extend_from_slice(&summary.findings);
            let mut figures = describe(&document, &program, &summary, &findings);
            if !delivery.tools.is_empty() {
                figures["mixing"] = json!(delivery.tools);
            }
            writeln!(report, "{figures:#}").and_then(|()| report.flush()).map_err(unwritable(path))?;
            (summary, Some((report, path)))
        }
    };
    file.commit().map_err(unwritable(&output))?;
    report.into_iter().try_for_each(|(report, path)| report.commit().map_err(unwritable(path)))?;
    tell(&summary.findings);
    summary.scaffolds.iter().try_for_each(|scaffold| print_result(format!("Scaffold {scaffold}")))?;
    let minutes = (summary.time_s / 60.0).ceil() as u64;
    print_result(format!("{}: {} layers, {} h {} min", output.display(), summary.layers, minutes / 60, minutes % 60))
}

fn time(mut document: Document, edit: &Assignment) -> Result<(), Failure> {
    let (mut cache, progress) = (Cache::default(), Progress::default());
    for _ in 0..2 {
        let (start, mut text) = (std::time::Instant::now(), Vec::new());
        gcode::generate(&document, &mut cache, &progress, &mut text)?;
        Program::read(String::from_utf8(text)?, Some(&document.machine), &progress)?;
        print_result(start.elapsed().as_secs_f64())?;
        edit.apply(&mut document, |_| glam::DVec3::ZERO)?;
    }
    Ok(())
}

pub(super) fn unwritable(path: &Path) -> impl Fn(std::io::Error) -> Failure {
    move |cause| Failure::Job(format!("cannot write {}: {cause}", path.display()))
}

/// The figures come from the text that will be sent, as `inlay info` would give them.
fn describe(document: &Document, program: &Program, summary: &Summary, findings: &[Finding]) -> serde_json::Value {
    let mut report = json!({
        "layers": summary.layers,
        "time_s": program.time_s,
        "volume_mm3_by_tool": program.volume_mm3_by_tool,
        "strokes_by_tool": summary.strokes_by_tool,
        "warnings": findings.iter().map(|finding| &finding.message).collect::<Vec<_>>(),
    });
    if !summary.scaffolds.is_empty() {
        report["scaffolds"] = json!(summary.scaffolds);
    }
    if let Some((circuit, Ok(rules))) = document.printed_circuit().map(|circuit| (circuit, document.circuit_rules())) {
        report["pads"] = json!(sheets::contacts(&circuit, &rules, summary.lift_mm));
    }
    report
}
