//! `inlay gcode`: edits of finished G-code, from any slicer.

use std::path::{Path, PathBuf};

use glam::DVec2;

use super::job::MachineOptions;
use super::{Failure, ValueError, numbers, print_result, tell, write_gcode};
use crate::files::decode_text;
use crate::formats;
use crate::gcode::edit::{self, Cuts, Edited, Retarget, Source};
use crate::job::Job;
use crate::progress::Progress;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Arguments {
    /// Moves a file to one of your machines, with its axes, scripts, retraction and tool changes
    Retarget(Retargeting),
    /// Joins files by height, or by region within layers
    Splice(Splicing),
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example, with the second tool on a syringe at 90 % flow:
  inlay gcode retarget dual.gcode -o out.gcode --machine cmmb --map 1=3 --set T3:flow_percent=90")]
pub(super) struct Retargeting {
    /// The G-code file
    file: PathBuf,
    /// The .gcode file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Prints a tool of the file with a tool of the machine; may be repeated [default: the same number]
    #[arg(long = "map", value_name = "FROM=TO", value_delimiter = ',', value_parser = tool_pair)]
    tools: Vec<(u8, u32)>,
    /// Moves the job on the bed [default: centred, if it is out of reach]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = numbers::<2>)]
    shift: Option<[f64; 2]>,
    /// The filament diameter that the file was sliced for [default: what it states, or 1.75]
    #[arg(long, value_name = "MM", value_parser = super::sim::positive)]
    diameter: Option<f64>,
    /// Takes temperatures from the machine's materials instead of from the file
    #[arg(long)]
    preset_heat: bool,
    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay gcode splice honeycomb.gcode lines.gcode rings.gcode --at 3 --at 6 -o out.gcode
  inlay gcode splice soft.gcode hard.gcode --region 140,140,150,160 -o out.gcode")]
pub(super) struct Splicing {
    /// Two G-code files or more, for the same machine and place
    #[arg(required = true, num_args = 2.., value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The .gcode file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The height above which the next file takes over; one for each file after the first
    #[arg(long = "at", value_name = "MM", value_delimiter = ',', value_parser = super::sim::positive)]
    #[arg(required_unless_present = "regions", conflicts_with = "regions")]
    heights: Vec<f64>,
    /// Two corners of a rectangle, or the corners of a polygon, that the next file fills; one for each file after the first
    #[arg(long = "region", value_name = "X,Y,X,Y...", allow_hyphen_values = true, value_parser = polygon)]
    regions: Vec<Polygon>,
}

#[derive(Clone, Debug)]
struct Polygon(Vec<DVec2>);

fn tool_pair(text: &str) -> Result<(u8, u32), ValueError> {
    let tool = |word: &str| word.trim().trim_start_matches(['T', 't']).parse::<u8>().ok();
    let pair = text.split_once('=').and_then(|(from, to)| Some((tool(from)?, tool(to)?.into())));
    pair.ok_or(ValueError::Form("two tool numbers, as in 1=3"))
}

fn polygon(text: &str) -> Result<Polygon, ValueError> {
    match super::number_list(text).as_deref().map(<[f64]>::as_chunks) {
        Some((corners @ [_, _, ..], [])) => Ok(Polygon(corners.iter().copied().map(DVec2::from_array).collect())),
        _ => Err(ValueError::Form("X,Y for two corners or more")),
    }
}

fn read(path: &Path, progress: &Progress) -> Result<Source, Failure> {
    let file = formats::Source::read(path)?;
    Ok(Source::read(&path.display().to_string(), decode_text(&file.bytes), progress)?)
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let progress = Progress::default();
    let (output, Edited { text, findings }) = match arguments {
        Arguments::Retarget(Retargeting { file, output, tools, shift, diameter, preset_heat, machine }) => {
            let (tools, shift_mm) = (tools.into_iter().collect(), shift.map(DVec2::from_array));
            let how = Retarget { tools, shift_mm, diameter_mm: diameter, preset_heat };
            (output, edit::retarget(&read(&file, &progress)?, &machine.document()?.machine, &how, &progress)?)
        }
        Arguments::Splice(Splicing { files, output, heights, regions }) => {
            if heights.len() + regions.len() + 1 != files.len() {
                return Err(Failure::Usage("give one --at or one --region for each file after the first".into()));
            }
            let sources = files.iter().map(|file| read(file, &progress)).collect::<Result<Vec<_>, _>>()?;
            let cuts = match regions.is_empty() {
                true => Cuts::Heights(heights),
                false => Cuts::Regions(regions.into_iter().map(|polygon| polygon.0).collect()),
            };
            (output, edit::splice(&sources.iter().collect::<Vec<_>>(), &cuts, &progress)?)
        }
    };
    write_gcode(&output, &text)?;
    tell(&findings);
    let program = Job::read(output.display().to_string(), text, Vec::new(), None, &progress)?.program;
    print_result(format!("{}: {} layers", output.display(), program.layers.len()))?;
    for (tool, all_mm3) in &program.volume_mm3_by_tool {
        let primes = program.moves.iter().filter(|step| step.tool == *tool && step.role == crate::gcode::Role::Prime);
        let primed_mm3 = primes.fold(0.0, |sum_mm3, step| sum_mm3 + f64::from(step.volume_mm3));
        print_result(format!("T{tool}: {:.2} mm³, and {primed_mm3:.2} mm³ of priming", all_mm3 - primed_mm3))?;
    }
    Ok(())
}
