//! `inlay calibrate`: writes test prints, and applies what they show.

mod offsets;

use std::path::{Path, PathBuf};

use super::job::MachineOptions;
use super::sim::positive;
use super::{Failure, print_result, tell, write_gcode};
use crate::calibrate::firmware::{self, Adjustment, Ask, Heater, Revision};
use crate::calibrate::sweep::{Axis, Sweep, Test};
use crate::calibrate::{Change, FeedTest, MixerTest, Pattern};
use crate::host::{Printer, PrinterError};
use crate::job::{self, Destination};
use crate::progress::Progress;
use crate::project::Document;
use crate::resin::{Format, Pattern as ResinPattern};
use crate::settings::{Machine, presets};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Arguments {
    /// Measures where each tool lands beside T0, and corrects its offset
    Offsets(offsets::Arguments),
    /// Prints samples of one or two settings, and takes the values of the best
    Test(Testing),
    /// Checks a feed motor's steps per millimetre
    Steps(Stepping),
    /// Measures a mixing head's lag and blend volumes
    Mixer(Mixing),
    /// Tunes a heater with M303
    Pid(Tuning),
    /// Writes a job that levels, focuses or measures a resin printer, or tries its exposure
    Resin(Projecting),
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  inlay calibrate resin ruler --machine generic-dlp -o ruler.zip")]
pub(super) struct Projecting {
    pattern: ResinPattern,
    /// The .zip file to write, for `inlay print`
    #[arg(short, long, value_name = "ZIP")]
    output: PathBuf,
    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("task").required(true), after_help = "Give the same options to print and to pick. Examples:
  inlay calibrate test lines --vary line_width_mm=0.4:0.6:5 --vary speed_mm_per_s=20,40 -o lines.gcode
  inlay calibrate test lines --vary line_width_mm=0.4:0.6:5 --vary speed_mm_per_s=20,40 --pick 3,1 --save mine.json
  inlay calibrate test cuboid --measured 20.12,20.08 --save mine.json")]
pub(super) struct Testing {
    test: Test,
    /// The tool to test
    #[arg(long, value_name = "N", default_value_t = 0)]
    tool: u32,
    /// A setting with FROM:TO:COUNT or a list; the first runs along X, a second along Y [default: the test's own]
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<String>,
    /// Writes the test print
    #[arg(short, long, value_name = "GCODE", group = "task")]
    output: Option<PathBuf>,
    /// The best sample, counted from 1 at the front left
    #[arg(long, value_name = "COLUMN[,ROW]", group = "task", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..))]
    pick: Vec<u16>,
    /// The cuboid's size in X and Y, or the wall's thickness for flow
    #[arg(long, value_name = "MM[,MM]", group = "task", value_delimiter = ',', value_parser = positive)]
    measured: Vec<f64>,
    /// Writes the machine with the new values as a preset
    #[arg(long, value_name = "FILE", conflicts_with = "output")]
    save: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("task").required(true), after_help = "Examples:
  inlay calibrate steps -o feed.gcode
  inlay calibrate steps --fed 97.5 --port /dev/ttyUSB0 --store
  inlay calibrate steps --machine generic-hybrid --tool 1 --fed 0.31 --bore 4.6 --save mine.json")]
pub(super) struct Stepping {
    /// The tool to test
    #[arg(long, value_name = "N", default_value_t = 0)]
    tool: u32,
    /// Writes a job that pauses for you to mark the filament or the plunger, and then feeds it
    #[arg(short, long, value_name = "GCODE", group = "task", conflicts_with = "port")]
    output: Option<PathBuf>,
    /// How far the mark moved
    #[arg(long, value_name = "MM", group = "task", value_parser = positive)]
    fed: Option<f64>,
    /// The real diameter of the bore or the filament, for a tool that shares T0's steps [default: the machine's]
    #[arg(long, value_name = "MM", requires = "fed", value_parser = positive)]
    bore: Option<f64>,
    /// Writes the machine as a preset, with the new feed diameter of a tool that shares T0's steps
    #[arg(long, value_name = "FILE", requires = "fed")]
    save: Option<PathBuf>,
    #[command(flatten)]
    printer: FirmwareOptions,
    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  inlay calibrate pid --heater 0 --temp 210 --port /dev/ttyUSB0 --store")]
pub(super) struct Tuning {
    /// A hot end's number, or bed
    #[arg(long, value_name = "N|bed", default_value = "0", value_parser = heater)]
    heater: Heater,
    /// The temperature at which it usually works
    #[arg(long, value_name = "C", requires = "port", value_parser = positive)]
    temp: f64,
    #[command(flatten)]
    printer: FirmwareOptions,
    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("task").required(true), after_help = "Examples:
  inlay calibrate mixer --machine generic-mixer -o mixer.gcode
  inlay calibrate mixer --machine generic-mixer --starts 19.5 --ends 21 --save mine.json")]
pub(super) struct Mixing {
    /// The tool to test
    #[arg(long, value_name = "N", default_value_t = 0)]
    tool: u32,
    /// Writes the test print
    #[arg(short, long, value_name = "GCODE", group = "task")]
    output: Option<PathBuf>,
    /// The row, with its share, where the line first changes
    #[arg(long, value_name = "ROW", group = "task", requires = "ends", value_parser = positive)]
    starts: Option<f64>,
    /// Where it has changed fully
    #[arg(long, value_name = "ROW", requires = "starts", value_parser = positive)]
    ends: Option<f64>,
    /// Writes the machine with the new values as a preset
    #[arg(long, value_name = "FILE", conflicts_with = "output")]
    save: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Firmware options")]
struct FirmwareOptions {
    /// Sends the new values to this printer, and reads them back: a serial device, tcp://HOST:PORT or virtual
    #[arg(long)]
    port: Option<String>,
    /// The serial line's speed [default: the usual ones are tried]
    #[arg(long, value_name = "N", requires = "port", value_parser = clap::value_parser!(u32).range(300..))]
    baud: Option<u32>,
    /// Also stores them with M500. Without it they last until the board is reset, which opening its port may do
    #[arg(long, requires = "port")]
    store: bool,
}

fn heater(text: &str) -> Result<Heater, &'static str> {
    if text == "bed" { Ok(Heater::Bed) } else { text.parse().map(Heater::Hotend).or(Err("write a number, or bed")) }
}

impl FirmwareOptions {
    /// Connects, lets `work` say what is to change, and changes it.
    fn adjust(
        &self,
        machine: &Machine,
        work: impl FnOnce(Ask) -> Result<Vec<Adjustment>, Failure>,
    ) -> Result<Vec<Revision>, Failure> {
        let mut printer = Printer::new(None);
        printer.connect(super::print::address(self.port.as_deref().unwrap_or_default(), Some(machine))?, self.baud)?;
        // Ctrl-C must end a tuning on the printer too, or its heater would stay on.
        let (query, progress) = (printer.query().ok_or(PrinterError::NotConnected)?, Progress::default());
        let interrupted = progress.clone();
        ctrlc::set_handler(move || interrupted.cancel()).ok();
        let ask = |lines: &str| query.ask(lines, &progress).map_err(Into::into);
        let revisions = firmware::revise(&work(&ask)?, &ask)?;
        firmware::write(&revisions, &ask)?;
        if self.store {
            firmware::store(&ask)?;
        } else {
            eprintln!("The printer holds the new values until it is reset; --store keeps them.");
        }
        Ok(revisions)
    }
}

fn write_pattern(path: &Path, Pattern { text, findings }: Pattern, advice: &str) -> Result<(), Failure> {
    write_gcode(path, &text)?;
    tell(&findings);
    eprintln!("{advice}");
    print_result(path.display())
}

fn show(revisions: &[Revision]) -> Result<(), Failure> {
    revisions.iter().try_for_each(|revision| print_result(revision.change()))
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    match arguments {
        Arguments::Offsets(arguments) => offsets::run(arguments),
        Arguments::Test(arguments) => test(arguments),
        Arguments::Resin(Projecting { pattern, output, machine }) => {
            if Format::of(&output) != Some(Format::Zip) {
                return Err(Failure::Usage(format!("{} must end in .zip", output.display())));
            }
            let (document, progress) = (machine.document()?, Progress::default());
            let test = job::resin_test(pattern, &document, &progress)?;
            super::with_bar(&progress, || {
                test.save(&document, &Destination::new(&output)?, &progress).map_err(Failure::from)
            })?;
            super::slice::tell_written(&output, &test.summary)
        }
        Arguments::Steps(arguments) => steps(arguments),
        Arguments::Mixer(Mixing { tool, output, starts, ends, save, machine }) => {
            let document = machine.document()?;
            let test = MixerTest::new(&document, tool)?;
            match output {
                Some(output) => write_pattern(&output, test.pattern(&document)?, &test.advice()),
                None => keep(test.measured(&document, [starts, ends].map(Option::unwrap_or_default))?, save),
            }
        }
        Arguments::Pid(Tuning { heater, temp, printer, machine }) => {
            let machine = machine.document()?.machine;
            show(&printer.adjust(&machine, |ask| Ok(vec![firmware::tune(&machine, heater, temp, ask)?]))?)
        }
    }
}

fn steps(Stepping { tool, output, fed, bore, save, printer, machine }: Stepping) -> Result<(), Failure> {
    let document = machine.document()?;
    let (test, fed_mm) = (FeedTest::new(&document.machine, tool)?, fed.unwrap_or_default());
    if let Some(output) = output {
        return write_pattern(&output, test.pattern()?, &test.advice());
    }
    if test.shares_steps() {
        eprintln!("T{tool} shares its steps with an earlier tool, so the printer is left as it is.");
        if bore.is_none() {
            eprintln!(
                "The real diameter is taken as {} mm; give --bore if it was corrected before.",
                test.diameter_mm()
            );
        }
        return keep(test.corrected(&document, fed_mm, bore.unwrap_or(test.diameter_mm()))?, save);
    }
    if printer.port.is_none() || bore.is_some() || save.is_some() {
        return Err(Failure::Usage(format!(
            "the firmware keeps the steps of T{tool}: give --port, and no --bore or --save"
        )));
    }
    let adjustment = test.adjustment(fed_mm)?;
    show(&printer.adjust(&document.machine, |_| Ok(vec![adjustment]))?)
}

fn test(Testing { test, tool, vary, output, pick, measured, save, machine }: Testing) -> Result<(), Failure> {
    let axis = |text: &String| {
        let (key, values) = text.split_once('=').unwrap_or((text, ""));
        Axis::parse(key.trim(), values).map_err(|cause| Failure::Usage(cause.to_string()))
    };
    let document = machine.document()?;
    let sweep = Sweep::new(&document, test, tool, vary.iter().map(axis).collect::<Result<_, _>>()?)?;
    if let Some(output) = output {
        for (axis, name) in sweep.axes.iter().zip(["Columns, from the left", "Rows, from the front"]) {
            eprintln!("{name}: {} = {:?}", axis.field.key, axis.values);
        }
        return write_pattern(&output, sweep.pattern(&document, &Progress::default())?, test.advice());
    }
    let learnt = match pick[..] {
        [] => sweep.measured(&document, &measured)?,
        [column] if sweep.axes.len() < 2 => sweep.picked(&document, [usize::from(column) - 1, 0])?,
        [column, row] => sweep.picked(&document, [column, row].map(|number| usize::from(number) - 1))?,
        _ => return Err(Failure::Usage("--pick takes a column and a row".into())),
    };
    keep(learnt, save)
}

fn keep((learnt, changes): (Document, Vec<Change>), save: Option<PathBuf>) -> Result<(), Failure> {
    match save {
        Some(path) => presets::save(&learnt.machine, &path)?,
        None => eprintln!("Nothing was changed; --save FILE writes a preset with these values."),
    }
    changes.into_iter().try_for_each(print_result)
}
