//! Slices a model, verifies the job, and prints it on the virtual printer.
//!
//! ```sh
//! cargo run --release --example print -- 3DBenchy.3mf
//! ```

use std::error::Error;

use inlay::{Printer, Project};

fn main() -> Result<(), Box<dyn Error>> {
    let model = std::env::args_os().nth(1).ok_or("give a model or a project")?;
    let mut project = Project::open([model])?;
    project.set("infill_percent", 15)?;

    let job = project.slice()?;
    let volume_mm3: f64 = job.volume_mm3_by_tool().values().sum();
    println!("sliced: {} layers, {volume_mm3:.0} mm³, {} min", job.layers(), job.time().as_secs() / 60);

    let findings = [project.findings(), job.verify()?].concat();
    if let Some(error) = findings.iter().find(|finding| finding.is_error()) {
        return Err(format!("the job failed its checks: {error}").into());
    }
    findings.iter().for_each(|warning| println!("warning: {warning}"));
    println!("verified");

    let mut printer = Printer::connect("virtual", &project)?;
    printer.start(&job)?.iter().for_each(|warning| println!("warning: {warning}"));
    printer.wait()?;
    println!("printed");
    Ok(())
}
