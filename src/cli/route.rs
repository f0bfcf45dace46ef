//! `inlay route`: a netlist and a body, placed, routed and written as a project.

use std::path::PathBuf;
use std::sync::Arc;

use super::job::JobOptions;
use super::{Failure, print_result, tell, with_bar};
use crate::circuit::{self, BodyGrid, Library};
use crate::finding::Severity;
use crate::formats::Source;
use crate::progress::Progress;
use crate::project::{self, ExportFormat};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay route blinker.net --body cube.stl -o blinker.inlay --machine generic-hybrid
  inlay route blinker-v2.net --body blinker.inlay -o blinker.inlay")]
pub(super) struct Arguments {
    /// A KiCad, DipTrace, Protel, Tango or SPICE netlist
    netlist: PathBuf,
    /// The model that holds the circuit; or a project, whose placement and routes are kept where they still hold
    #[arg(long, value_name = "MESH")]
    body: PathBuf,
    /// The .inlay project to write
    #[arg(short, long, value_name = "PROJECT")]
    output: PathBuf,
    /// A folder of your own packages: .kicad_mod footprints and STL bodies
    #[arg(long, value_name = "FOLDER")]
    packages: Option<PathBuf>,
    #[command(flatten)]
    job: JobOptions,
}

pub(super) fn run(Arguments { netlist, body, output, packages, job }: Arguments) -> Result<(), Failure> {
    if ExportFormat::of(&output) != Some(ExportFormat::Project) {
        return Err(Failure::Usage(format!("{} must end in .inlay", output.display())));
    }
    let netlist = Source::read(&netlist)?.netlist()?;
    let library = Library::open(packages.as_deref())?;
    let (mut document, findings) = job.document(&[body])?;
    tell(&findings);
    let rules = document.circuit_rules()?;
    let before = document.circuit();
    let imported = before.as_deref().cloned().unwrap_or_default().with_netlist(&netlist, &library)?;
    tell(&imported.findings);
    imported.changes.iter().filter(|_| before.is_some()).for_each(|change| eprintln!("changed: {change}"));
    document.set_circuit(Arc::new(imported.circuit.clone()), None);

    let progress = Progress::default();
    let (circuit, findings, report) = with_bar(&progress, || {
        let volume = BodyGrid::new(&document.circuit_bodies(&rules), &rules, &progress)?;
        let (circuit, findings) = circuit::complete(&imported.circuit, &volume, &rules, &progress)?;
        let report = circuit::check(&circuit, Some(&volume), &rules);
        Ok::<_, circuit::CircuitError>((circuit, findings, report))
    })?;
    tell(&findings);
    tell(&report.findings);
    if report.findings.iter().any(|finding| finding.severity == Severity::Error) {
        let mut open: Vec<&str> = report.air_wires.iter().map(|(net, _)| circuit.nets[*net].name.as_str()).collect();
        open.dedup();
        return Err(Failure::Job(match open[..] {
            [] => "the circuit breaks its design rules".into(),
            _ => format!("cannot route {}; try a larger body or narrower traces", open.join(", ")),
        }));
    }
    let (components, nets) = (circuit.components.len(), circuit.nets.iter().filter(|net| net.pins.len() > 1).count());
    document.set_circuit(Arc::new(circuit), None);
    project::export(&document, ExportFormat::Project, &output)?;
    let length_mm = report.lengths_mm.iter().fold(0.0, |sum, mm| sum + mm);
    print_result(format!("{}: {components} components, {nets} nets, {length_mm:.0} mm of traces", output.display()))
}
