//! `inlay sim`: the virtual printer on a pseudo-terminal, or the virtual Makebed on loopback.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Failure;
use crate::host::sim::{Faults, FirmwareBuild, SimSetup};
use crate::host::{ServeError, SimServer};
use crate::settings::{Firmware, Machine};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay sim --link /tmp/printer --log commands.txt --speed 100
  inlay sim --link /tmp/printer --baud 250000 --fault garble=0.02 --fault lose-ok=0.001 --seed 7
  inlay sim --link makebed://127.0.0.1 --fault lose-datagram=0.2

The signal USR1 presses a virtual Makebed's stop button.")]
pub(super) struct Arguments {
    /// Where to put a link to the terminal, for a host to open; or makebed://127.0.0.1[:PORT][?status=PORT]
    #[arg(long, value_name = "PATH")]
    link: PathBuf,
    /// Writes each command there as it runs
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Writes each bead there as G-code, at the place where it lands
    #[arg(long, value_name = "FILE", requires = "machine")]
    laid: Option<PathBuf>,
    /// Puts a tool's tip this far from where the machine says that it is; may be repeated
    #[arg(long, value_name = "TOOL=X,Y", requires = "laid", value_parser = super::of_tool::<2>)]
    misalign: Vec<(u32, [f64; 2])>,
    /// Multiplies the printer's clock
    #[arg(long, value_name = "N", default_value = "1", value_parser = positive)]
    speed: f64,
    /// Has this machine's tools, heaters and travel [default: takes any machine's jobs]
    #[arg(long, value_name = "NAME|FILE")]
    machine: Option<String>,
    /// Answers as this firmware: marlin2, ultimaker2, prusa, klipper or reprapfirmware [default: the machine's]
    #[arg(long, value_name = "NAME", value_parser = firmware)]
    firmware: Option<Firmware>,
    /// Does not know this command, such as G2, T1 or PAUSE; may be repeated
    #[arg(long, value_name = "COMMAND", value_delimiter = ',')]
    without: Vec<String>,
    /// Carries bytes no faster than this rate
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(300..))]
    baud: Option<u32>,
    /// Builds the firmware with an option; may be repeated
    #[arg(long = "with", value_name = "OPTION", value_delimiter = ',')]
    options: Vec<BuildOption>,
    /// A share of lines for garble, garble-reply, lose-line, lose-ok, extra-ok, resend-without-ok or resend-storm;
    /// or a count of commands for reset-after, runaway-after, unplug-after, stop-after, cool-after,
    /// probe-fails-after or homing-fails-after. A Makebed takes
    /// lose-datagram, double-datagram, reorder-datagram, reset-after and hang-after. May be repeated
    #[arg(long = "fault", value_name = "NAME=VALUE", value_delimiter = ',')]
    faults: Vec<String>,
    /// Chooses which lines the faults strike
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum BuildOption {
    AdvancedOk,
    EmergencyParser,
    HostActions,
    Wait,
    Mixing,
    RejectRepeats,
    Probe,
    DistinctESteps,
}

fn firmware(word: &str) -> Result<Firmware, &'static str> {
    Firmware::from_word(word).ok_or("it must be marlin2, ultimaker2, prusa, klipper or reprapfirmware")
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number| *number > 0.0).ok_or("it must be a positive number")
}

impl Arguments {
    fn setup(&self, machine: Option<&Machine>) -> Result<SimSetup, Failure> {
        let tools = machine.iter().filter(|_| self.laid.is_some()).flat_map(|machine| &machine.tools);
        let mut tips_mm: Vec<_> = tools.map(|tool| tool.head.offset_mm).collect();
        for &(tool, [x, y]) in &self.misalign {
            *tips_mm.get_mut(tool as usize).ok_or(Failure::Usage(format!("the machine has no tool {tool}")))? +=
                glam::DVec3::new(x, y, 0.0);
        }
        let stock = machine.map(FirmwareBuild::of).unwrap_or_default();
        let firmware = self.firmware.unwrap_or(stock.firmware);
        let build = FirmwareBuild {
            tips_mm,
            lacks: self.without.iter().map(|command| command.to_ascii_uppercase()).collect(),
            has_probe: self.options.contains(&BuildOption::Probe),
            has_distinct_e_steps: stock.has_distinct_e_steps || self.options.contains(&BuildOption::DistinctESteps),
            advanced_ok: self.options.contains(&BuildOption::AdvancedOk),
            emergency_parser: self.options.contains(&BuildOption::EmergencyParser),
            host_actions: self.options.contains(&BuildOption::HostActions),
            idle_wait: self.options.contains(&BuildOption::Wait),
            mixing: self.options.contains(&BuildOption::Mixing),
            rejects_repeats: self.options.contains(&BuildOption::RejectRepeats),
            ..stock
        }
        .imitating(firmware);
        let mut faults = Faults { seed: self.seed, ..Faults::default() };
        self.faults
            .iter()
            .try_for_each(|fault| faults.set(fault))
            .map_err(|wrong| Failure::Usage(wrong.to_string()))?;
        Ok(SimSetup { build, speed: self.speed, baud: self.baud, faults })
    }
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let create = |path: &PathBuf| {
        File::create(path).map_err(|cause| Failure::Job(format!("cannot write {}: {cause}", path.display())))
    };
    let machine = super::print::load_machine(arguments.machine.as_deref())?;
    let (setup, stop) = (arguments.setup(machine.as_ref())?, super::print::interruption()?);
    let log = arguments.log.as_ref().map(create).transpose()?;
    let mut laid = arguments.laid.as_ref().map(create).transpose()?;
    laid.iter_mut().try_for_each(|file| file.write_all(b"M83\n"))?;
    let button: Arc<AtomicBool> = Arc::default();
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGUSR1, Arc::clone(&button))?;
    let server = SimServer {
        link: &arguments.link,
        setup,
        machine: machine.as_ref(),
        log,
        laid,
        stop: &stop,
        button: &button,
        announce: &|printer, place| eprintln!("The virtual {printer} is at {place}. Ctrl-C ends it."),
    };
    server.run().map_err(|cause| match cause {
        ServeError::Address { .. } => Failure::Usage(cause.to_string()),
        _ => cause.into(),
    })
}
