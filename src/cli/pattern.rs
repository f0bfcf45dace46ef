//! `inlay pattern`: a figure laid on a body's surface, written as a project.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::job::JobOptions;
use super::{Failure, ValueError, numbers, print_result, tell, with_bar};
use crate::formats::{Source, drawing};
use crate::geometry::Ray;
use crate::pattern::{self, Element, Placement};
use crate::progress::Progress;
use crate::project::{self, ExportFormat};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay pattern dome.stl --element ring --size 5 --pitch 7.5 -o dome.inlay --machine generic-hybrid
  inlay pattern box.stl --drawing antenna.svg --at 150,140,8 -o box.inlay --machine generic-hybrid")]
#[command(group = clap::ArgGroup::new("figure").required(true))]
pub(super) struct Arguments {
    /// A model or a project. The pattern goes on its first part
    body: PathBuf,
    /// The .inlay project to write
    #[arg(short, long, value_name = "PROJECT")]
    output: PathBuf,
    /// A built-in figure
    #[arg(long, group = "figure")]
    element: Option<Element>,
    /// An SVG or DXF drawing, at its own size
    #[arg(long, group = "figure", value_name = "FILE")]
    drawing: Option<PathBuf>,
    /// One line of lettering
    #[arg(long, group = "figure")]
    text: Option<String>,
    /// An element's size, or the height of capitals
    #[arg(long, value_name = "MM", default_value_t = 10.0, value_parser = length)]
    size: f64,
    /// The width of an element's trace, and of a drawing's open lines
    #[arg(long, value_name = "MM", default_value_t = 0.8, value_parser = length)]
    width: f64,
    /// Repeats the figure over the surface, this far apart
    #[arg(long, value_name = "MM", value_parser = length)]
    pitch: Option<f64>,
    /// A point near the surface, in bed coordinates [default: on top, in the middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = numbers::<3>, allow_hyphen_values = true)]
    at: Option<[f64; 3]>,
    /// Turns the figure anticlockwise
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_hyphen_values = true)]
    turn: f64,
    #[command(flatten)]
    job: JobOptions,
}

fn length(text: &str) -> Result<f64, ValueError> {
    let (least_mm, most_mm) = (0.1, pattern::LARGEST_MM);
    let length_mm = text.replace(',', ".").parse().ok();
    length_mm.filter(|mm| (least_mm..=most_mm).contains(mm)).ok_or(ValueError::Length { least_mm, most_mm })
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { body, output, element, drawing, text, size, width, pitch, at, turn, job } = arguments;
    if ExportFormat::of(&output) != Some(ExportFormat::Project) {
        return Err(Failure::Usage(format!("{} must end in .inlay", output.display())));
    }
    let figure = match (element, drawing) {
        (Some(element), _) => element.figure(size, width),
        (_, Some(path)) => pattern::figure_of(Source::read(&path)?.drawing()?, width),
        _ => pattern::figure_of(drawing::lettering(&text.unwrap_or_default(), size)?, width),
    };
    let (mut document, findings) = job.document(&[body])?;
    tell(&findings);
    let part =
        document.parts.iter().find(|part| part.stands()).ok_or(Failure::Job("there is no part to lay it on".into()))?;
    let (on, bounds, body) = (part.id, part.bounds(), part.mesh().transformed(part.bed_from_part));
    let down = Ray { origin: bounds.center().with_z(bounds.max.z + 1.0), direction: DVec2::ZERO.extend(-1.0) };
    let at = at
        .map(DVec3::from_array)
        .unwrap_or_else(|| down.at(down.hits(&body).map(|(distance, _)| distance).reduce(f64::min).unwrap_or(0.0)));
    let (progress, placement) = (Progress::default(), Placement { at, turn_deg: turn, pitch_mm: pitch });
    let (surface, copies) = with_bar(&progress, || pattern::lay(&figure, &body, placement, &progress))?;
    let area_mm2 = surface.area_mm2();
    document.add_pattern(on, "Pattern", Arc::new(surface));
    project::export(&document, ExportFormat::Project, &output)?;
    print_result(format!("{}: {copies} × the figure, {area_mm2:.1} mm² in all", output.display()))
}
