//! What the commands share for resin printers: a job written as masks, and the projector's window.

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::slice::unwritable;
use super::{Failure, print_result, tell, with_bar};
use crate::files::AtomicFile;
use crate::finding::Finding;
use crate::host::describe_time;
use crate::progress::Progress;
use crate::resin::{Format, ResinError, Stack};

/// `told` are the findings that the user has seen already.
pub(super) fn write(
    stack: &Stack,
    (output, format): (&Path, Format),
    report: Option<&Path>,
    told: &[Finding],
    progress: &Progress,
) -> Result<(), Failure> {
    let describe = |path| {
        let warnings = Vec::from_iter(told.iter().chain(&stack.findings).map(|finding| &finding.message));
        let (layers, volumes) = (stack.layers.len(), json!({ "0": stack.volume_mm3() }));
        let report =
            json!({ "layers": layers, "time_s": stack.time_s, "volume_mm3_by_tool": volumes, "warnings": warnings });
        let written = AtomicFile::create(path).and_then(|mut file| writeln!(file, "{report:#}").map(|()| file));
        written.map(|file| (file, path)).map_err(unwritable(path))
    };
    let report = report.map(describe).transpose()?;
    let file = with_bar(progress, || stack.write(output, format, progress)).map_err(|error| match error {
        ResinError::File(cause) => unwritable(output)(cause),
        other => other.into(),
    })?;
    file.commit().map_err(unwritable(output))?;
    report.into_iter().try_for_each(|(report, path)| report.commit().map_err(unwritable(path)))?;
    tell(&stack.findings);
    let (count, time, resin_ml) = (stack.layers.len(), describe_time(stack.time_s), stack.volume_mm3() / 1000.0);
    print_result(format!("{}: {count} masks, {time}, {resin_ml:.2} ml", output.display()))
}

/// The process that `host::Projector` starts, and whose failure it reads from standard output.
pub(super) fn project(display: Option<usize>) -> Result<(), Failure> {
    #[cfg(feature = "gui")]
    let outcome = crate::app::project(display);
    #[cfg(not(feature = "gui"))]
    let outcome: Result<(), String> = Err(format!("this build has no window for display {}", display.unwrap_or(1)));
    outcome.or_else(|cause| print_result(format!("error {cause}")).and(Err(Failure::Job(cause))))
}
