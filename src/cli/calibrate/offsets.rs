//! `inlay calibrate offsets`: a pattern, or a reading of one and its correction.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use glam::{BVec3, DVec2, DVec3};
use serde_json::json;

use super::{FirmwareOptions, write_pattern};
use crate::calibrate::offsets::{self, Errors, L_DISTANCE_MM, Method, Rings, VERNIER_STEP_MM};
use crate::calibrate::photo::{self, Photo, Reading};
use crate::calibrate::{Change, rounded};
use crate::cli::job::MachineOptions;
use crate::cli::{Failure, of_tool, print_result};
use crate::formats::Source;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{OffsetOwner, presets};

type OfTool<const N: usize> = (u32, [f64; N]);

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("task").required(true), after_help = "Examples:
  inlay calibrate offsets --machine generic-dual -o rings.gcode
  inlay calibrate offsets --machine generic-dual --photo rings.jpg
  inlay calibrate offsets --machine generic-dual --photo rings.jpg --port /dev/ttyUSB0 --store --save mine.json")]
pub(in crate::cli) struct Arguments {
    /// Writes a pattern to print
    #[arg(short, long, value_name = "GCODE", group = "task", conflicts_with_all = ["port", "save", "json"])]
    output: Option<PathBuf>,
    /// The pattern to write
    #[arg(long, default_value = "rings")]
    pattern: Method,
    /// The tools in the pattern, beside T0 [default: all that can print it]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    tools: Vec<u32>,
    /// Measures a JPEG or PNG of the rings
    #[arg(long, value_name = "IMAGE", group = "task")]
    photo: Option<PathBuf>,
    /// The numbers of a tool's vernier pairs that line up
    #[arg(long, value_name = "TOOL=X,Y", group = "task", value_parser = of_tool::<2>)]
    vernier: Vec<OfTool<2>>,
    /// What one pair of a vernier stands for
    #[arg(long, value_name = "MM", default_value_t = VERNIER_STEP_MM)]
    vernier_step: f64,
    /// The distances from T0's L to a tool's, middle to middle
    #[arg(long, value_name = "TOOL=X,Y", group = "task", value_parser = of_tool::<2>)]
    distances: Vec<OfTool<2>>,
    /// The printer's position while a tip is over one mark; give it for T0 too
    #[arg(long, value_name = "TOOL=X,Y", group = "task", value_parser = of_tool::<2>)]
    tip: Vec<OfTool<2>>,
    /// The printer's height while a tip touches the bed; give it for T0 too
    #[arg(long, value_name = "TOOL=Z", group = "task", value_parser = of_tool::<1>)]
    touch: Vec<OfTool<1>>,
    /// The number of a tool's best rung of the ladder; give it for T0 too
    #[arg(long, value_name = "TOOL=N", group = "task", value_parser = of_tool::<1>)]
    rung: Vec<OfTool<1>>,
    /// Where a tool lands, less where T0 does
    #[arg(long, value_name = "TOOL=X,Y,Z", group = "task", value_parser = of_tool::<3>)]
    error: Vec<OfTool<3>>,
    /// Prints JSON
    #[arg(long)]
    json: bool,
    /// Writes the machine with the new offsets as a preset
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    printer: FirmwareOptions,
    #[command(flatten)]
    machine: MachineOptions,
}

fn by_tool<const N: usize, T>(list: &[OfTool<N>], value: impl Fn([f64; N]) -> T) -> BTreeMap<u32, T> {
    list.iter().map(|&(tool, values)| (tool, value(values))).collect()
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let document = arguments.machine.document()?;
    let tools = if arguments.tools.is_empty() { offsets::markable(&document.machine) } else { arguments.tools.clone() };
    if let Some(output) = &arguments.output {
        let pattern = arguments.pattern.pattern(&document, &tools, arguments.vernier_step)?;
        return write_pattern(output, pattern, arguments.pattern.advice());
    }
    let Reading { errors, uncertainties_mm } = match &arguments.photo {
        Some(path) => measure(path, &Rings::new(&document, &tools)?)?,
        None => Reading { errors: arguments.typed_errors(&document)?, uncertainties_mm: BTreeMap::new() },
    };
    let errors: Errors = errors.into_iter().map(|(tool, error_mm)| (tool, error_mm.map(|mm| rounded(mm, 3)))).collect();
    let (changes, is_applied) = arguments.apply(&document, &errors)?;
    if is_applied {
        let back =
            errors.iter().map(|(tool, mm)| format!(" --error {tool}={},{},{}", 0.0 - mm.x, 0.0 - mm.y, 0.0 - mm.z));
        eprintln!("To undo this, apply{} in the same way.", back.collect::<String>());
    }
    if arguments.json {
        let each = |value: fn(&DVec3) -> serde_json::Value| {
            errors.iter().map(|(tool, mm)| (*tool, value(mm))).collect::<BTreeMap<_, _>>()
        };
        let (flat, heights) = (each(|mm| json!(mm.truncate())), each(|mm| json!(mm.z)));
        let mut result =
            json!({ "error_mm": flat, "uncertainty_mm": uncertainties_mm, "changes": changes, "applied": is_applied });
        if arguments.touch.len() + arguments.rung.len() + arguments.error.len() > 0 {
            result["error_z_mm"] = json!(heights);
        }
        return print_result(format!("{result:#}"));
    }
    for (tool, error_mm) in &errors {
        print_result(offsets::describe(*tool, *error_mm, uncertainties_mm.get(tool).copied()))?;
    }
    changes.into_iter().try_for_each(print_result)
}

fn measure(path: &Path, rings: &Rings) -> Result<Reading, Failure> {
    let reading = Photo::decode(&Source::read(path)?.bytes)
        .and_then(|photo| photo::find(&photo, rings, &Progress::default())?.reading());
    reading.map_err(|cause| Failure::Job(format!("cannot measure {}: {cause}", path.display())))
}

impl Arguments {
    /// Clap has seen to it that only one kind of reading is given.
    fn typed_errors(&self, document: &Document) -> Result<Errors, Failure> {
        let flat = |values| DVec2::from_array(values).extend(0.0);
        let mut errors = by_tool(&self.error, DVec3::from_array);
        errors.extend(by_tool(&self.distances, |distances| flat(distances.map(|mm| mm - L_DISTANCE_MM))));
        errors.extend(offsets::from_pairs(&by_tool(&self.vernier, DVec2::from_array), self.vernier_step)?);
        let (over, touching) = (by_tool(&self.tip, flat), by_tool(&self.touch, |[z_mm]| DVec3::Z * z_mm));
        for (places, axes) in [(over, BVec3::new(true, true, false)), (touching, BVec3::new(false, false, true))] {
            if !places.is_empty() {
                errors = offsets::from_tips(&document.machine, &places, axes)?;
            }
        }
        if !self.rung.is_empty() {
            let raised_mm;
            (errors, raised_mm) = offsets::from_rungs(document, &by_tool(&self.rung, |[rung]| rung))?;
            eprintln!("{}", offsets::describe_first_layer(raised_mm));
        }
        Ok(errors)
    }

    /// Hands the correction to the one owner of the offsets, if the user has named it.
    fn apply(&self, document: &Document, errors: &Errors) -> Result<(Vec<Change>, bool), Failure> {
        let (mut machine, mut changes) = offsets::corrected(&document.machine, errors)?;
        match (machine.printer.offset_owner, &self.printer.port, &self.save) {
            (OffsetOwner::Slicer, Some(_), _) => {
                return Err(Failure::Usage(
                    "this machine's preset owns its offsets, not its firmware; give --save alone".into(),
                ));
            }
            (OffsetOwner::Firmware, None, Some(_)) => {
                return Err(Failure::Usage("this machine's firmware owns its offsets; give --port too".into()));
            }
            (owner, None, None) => {
                let how = if owner == OffsetOwner::Firmware { "--port PORT" } else { "--save FILE" };
                eprintln!("Nothing was changed; {how} applies the correction.");
                return Ok((changes, false));
            }
            (OffsetOwner::Slicer, None, Some(_)) => {}
            (OffsetOwner::Firmware, Some(_), _) => {
                let revisions = self.printer.adjust(&document.machine, |_| Ok(offsets::adjustments(errors)))?;
                revisions.iter().for_each(|revision| revision.mirror_in(&mut machine));
                changes = revisions.iter().map(|revision| revision.change()).collect();
            }
        }
        self.save.iter().try_for_each(|path| presets::save(&machine, path))?;
        Ok((changes, true))
    }
}
