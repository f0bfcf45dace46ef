//! `inlay route`: a netlist and a body, placed, routed and written as a project.

use std::path::PathBuf;
use std::sync::Arc;

use super::job::JobOptions;
use super::placement::PlacementOptions;
use super::{Failure, ValueError, print_result, tell, with_bar};
use crate::circuit::{self, BodyGrid, Library};
use crate::finding::Severity;
use crate::formats::Source;
use crate::progress::Progress;
use crate::project::{self, BOARD_HEIGHT_MM, ExportFormat, Shape};
use crate::settings::key;

/// More names than this would bury the message.
const MOST_NAMED_NETS: usize = 12;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay route blinker.net --body cube.stl -o blinker.inlay --machine generic-hybrid
  inlay route blinker-v2.net --body blinker.inlay -o blinker.inlay
  inlay route lamp.kicad_pcb -o lamp.inlay --machine generic-hybrid --keep-connectors --face D1=front")]
pub(super) struct Arguments {
    /// A KiCad, Eagle, DipTrace, Protel, Tango or SPICE netlist, or a board
    #[arg(value_name = "NETLIST|BOARD")]
    netlist: PathBuf,
    /// The model that holds the circuit; or a project, whose placement and routes are kept where they still hold [default: the board's outline]
    #[arg(long, value_name = "MESH")]
    body: Option<PathBuf>,
    /// How tall the board's outline is made, without a --body
    #[arg(long, value_name = "MM", conflicts_with = "body", default_value_t = BOARD_HEIGHT_MM, value_parser = height_mm)]
    height: f64,
    /// The .inlay project to write
    #[arg(short, long, value_name = "PROJECT")]
    output: PathBuf,
    /// A folder of your own packages: .kicad_mod footprints and STL bodies
    #[arg(long, value_name = "FOLDER")]
    packages: Option<PathBuf>,
    /// Writes the project even if nets are open, to finish it in the window; the exit status is still 1
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    placement: PlacementOptions,
    #[command(flatten)]
    job: JobOptions,
}

fn height_mm(text: &str) -> Result<f64, ValueError> {
    let [least_mm, most_mm] = [1.0, 1000.0];
    let height_mm = text.trim().replace(',', ".").parse().ok().filter(|mm| (least_mm..=most_mm).contains(mm));
    height_mm.ok_or(ValueError::Length { least_mm, most_mm })
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { netlist, body, height, output, packages, partial, placement, job } = arguments;
    if ExportFormat::of(&output) != Some(ExportFormat::Project) {
        return Err(Failure::Usage(format!("{} must end in .inlay", output.display())));
    }
    let netlist = Source::read(&netlist)?.netlist()?;
    let library = Library::open(packages.as_deref())?;
    if body.is_none() && netlist.outline.is_empty() {
        return Err(Failure::Usage("give a --body: only a board with a closed outline can do without".into()));
    }
    let mut shift = None;
    let (mut document, findings) = job.document_in_frame(body.as_slice(), &mut shift)?;
    tell(&findings);
    let mut rules = document.circuit_rules()?;
    let before = document.circuit();
    let mut imported = before.as_deref().cloned().unwrap_or_default().with_netlist(&netlist, &library)?;
    imported.findings.extend(imported.circuit.take_board(&netlist, Some(&rules)));
    tell(&imported.findings);
    imported.changes.iter().filter(|_| before.is_some()).for_each(|change| eprintln!("changed: {change}"));
    if let Some(board) = imported.circuit.board.as_ref().filter(|_| body.is_none()) {
        let id = document.add_circuit_body(Shape::of_board(board, height)?);
        shift = Some(document.footprint(&[id]).min);
    }
    placement.apply(&mut imported.circuit, shift.unwrap_or_default())?;
    document.set_circuit(Arc::new(imported.circuit.clone()), None);

    let progress = Progress::default();
    let (circuit, findings, report) = with_bar(&progress, || {
        let mut volume = BodyGrid::new(&document.circuit_bodies(&rules), &rules, &progress)?;
        let shell = document.needs_surface(&volume, &rules);
        if shell.is_some() {
            key!(circuit_on_surface).set(&mut document.settings, true);
            rules = document.circuit_rules()?;
            volume = BodyGrid::new(&document.circuit_bodies(&rules), &rules, &progress)?;
        }
        let (circuit, findings) = match placement.kept() {
            Some(kept) => circuit::complete_keeping(&imported.circuit, kept, &volume, &rules, &progress)?,
            None => circuit::complete(&imported.circuit, &volume, &rules, &progress)?,
        };
        let report = circuit::check(&circuit, Some(&volume), &rules);
        Ok::<_, circuit::CircuitError>((circuit, [Vec::from_iter(shell), findings].concat(), report))
    })?;
    tell(&report.findings);
    tell(&findings);
    let circuit = Arc::new(circuit);
    document.set_circuit(Arc::clone(&circuit), None);
    let has_failed = report.findings.iter().any(|finding| finding.severity == Severity::Error);
    if partial || !has_failed {
        project::export(&document, ExportFormat::Project, &output)?;
    }
    if has_failed {
        let mut open: Vec<&str> = report.air_wires.iter().map(|(net, _)| circuit.nets[*net].name.as_str()).collect();
        open.dedup();
        let all = circuit.connections().max(report.air_wires.len());
        let more = if open.len() > MOST_NAMED_NETS { " and more" } else { "" };
        open.truncate(MOST_NAMED_NETS);
        return Err(Failure::Job(match open[..] {
            [] => "the circuit breaks its design rules".into(),
            _ => format!(
                "cannot route {}{more}; {} of {all} connections are made",
                open.join(", "),
                all - report.air_wires.len()
            ),
        }));
    }
    let (components, nets) = (circuit.components.len(), circuit.nets.iter().filter(|net| net.pins.len() > 1).count());
    let length_mm = report.lengths_mm.iter().fold(0.0, |sum, mm| sum + mm);
    print_result(format!("{}: {components} components, {nets} nets, {length_mm:.0} mm of traces", output.display()))
}
