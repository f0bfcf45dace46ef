//! The command line: parses arguments, calls the library, and turns the outcome into an exit status.

mod bar;
mod calibrate;
mod export;
mod gcode;
mod info;
mod job;
mod live;
mod pattern;
mod placement;
mod print;
mod projector;
mod route;
mod sim;
mod slice;
mod status;
mod upload;
mod values;
mod verify;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bar::with_bar;
use clap::{CommandFactory, Parser, Subcommand};
use tracing_subscriber::fmt::format::FmtSpan;
use values::{ValueError, number_list, numbers, of_tool};

use crate::files::decode_text;
use crate::finding::{Finding, Severity};
use crate::formats::{self, FormatError, Source};
use crate::gcode::HostPauses;
use crate::job::Job;
use crate::progress::Progress;
use crate::settings::Machine;

/// A studio for hybrid 3D printing. Without a command, it opens the window.
#[derive(Debug, Parser)]
#[command(name = "inlay", version, args_conflicts_with_subcommands = true)]
#[command(after_help = "Examples:
  inlay part.stl
  inlay slice body.stl trace.stl -o part.gcode --machine generic-hybrid --set 2:tool=1
  inlay print part.gcode --port virtual

The exit status is 0 when done, 1 when the job or a check failed, and 2 for wrong usage.")]
struct Arguments {
    /// Models, a project or G-code to open in the window
    files: Vec<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Describes a model, a netlist, a project or G-code
    Info(info::Arguments),
    /// Slices models or a project to G-code, or to a resin printer's masks
    Slice(slice::Arguments),
    /// Places and routes a netlist in a body, and writes a project
    Route(route::Arguments),
    /// Lays a figure on a body's surface, to be printed conformally
    Pattern(pattern::Arguments),
    /// Replays a job, and lists what it would do wrong
    Verify(verify::Arguments),
    /// Writes models or a project as .inlay, .3mf, .amf or .stl, or a circuit's parts list as .csv and its assembly sheet as .html
    Export(export::Arguments),
    /// Retargets or splices G-code from any slicer
    #[command(subcommand, after_help = "Example:\n  inlay gcode splice soft.gcode hard.gcode --at 3 -o out.gcode")]
    Gcode(gcode::Arguments),
    /// Writes test prints, and applies what they show
    #[command(subcommand, after_help = "Example:\n  inlay calibrate offsets --machine generic-dual -o rings.gcode")]
    Calibrate(calibrate::Arguments),
    /// Sends G-code or a resin job to a printer, or prints a design without a file
    Print(print::Arguments),
    /// Prints a printer's temperatures and position as tab-separated text
    Status(status::Arguments),
    /// Hands G-code to OctoPrint or Moonraker
    Upload(upload::Arguments),
    /// Runs the virtual printer on a pseudo-terminal, or the virtual Makebed on loopback
    Sim(sim::Arguments),
    /// Prints the script that completes commands and options in a shell
    #[command(after_help = "Examples:
  inlay completions bash > ~/.local/share/bash-completion/completions/inlay
  inlay completions fish > ~/.config/fish/completions/inlay.fish")]
    Completions { shell: clap_complete::Shell },
    #[command(hide = true)]
    Projector {
        #[arg(long)]
        display: Option<usize>,
    },
}

/// Why a command ended early, in words for the user.
#[derive(Debug)]
enum Failure {
    /// The job or a check failed: status 1.
    Job(String),
    /// The arguments are wrong: status 2.
    Usage(String),
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Job(error.to_string())
    }
}

pub fn run(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments = match Arguments::try_parse_from(args) {
        Ok(arguments) => arguments,
        Err(error) => {
            error.print().ok();
            return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
        }
    };
    start_logging();
    let (status, message) = match dispatch(arguments) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Job(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    eprintln!("error: {message}");
    ExitCode::from(status)
}

fn dispatch(arguments: Arguments) -> Result<(), Failure> {
    let Some(command) = arguments.command else { return open_window(arguments.files) };
    match command {
        Command::Info(arguments) => info::run(arguments),
        Command::Slice(arguments) => slice::run(arguments),
        Command::Pattern(arguments) => pattern::run(arguments),
        Command::Route(arguments) => route::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Export(arguments) => export::run(arguments),
        Command::Gcode(arguments) => gcode::run(arguments),
        Command::Calibrate(arguments) => calibrate::run(arguments),
        Command::Print(arguments) => print::run(arguments),
        Command::Status(arguments) => status::run(arguments),
        Command::Upload(arguments) => upload::run(arguments),
        Command::Sim(arguments) => sim::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "inlay", &mut script);
            print_result(String::from_utf8_lossy(&script).trim_end())
        }
        Command::Projector { display } => projector::run(display),
    }
}

#[cfg(feature = "gui")]
fn open_window(files: Vec<PathBuf>) -> Result<(), Failure> {
    // A mistyped command would otherwise open a window.
    if let Some(absent) = files.iter().find(|file| !file.exists()) {
        return Err(Failure::Usage(format!(
            "{} is neither a file nor a command; see `inlay --help`",
            absent.display()
        )));
    }
    crate::app::run(files).map_err(|cause| Failure::Job(format!("cannot open the window: {cause}")))
}

#[cfg(not(feature = "gui"))]
fn open_window(_: Vec<PathBuf>) -> Result<(), Failure> {
    Err(Failure::Usage("this build has no window; see `inlay --help` for its commands".into()))
}

/// Prints a line on standard output. A reader that has seen enough, such as `head`, is no failure.
fn print_result(line: impl Display) -> Result<(), Failure> {
    match writeln!(std::io::stdout(), "{line}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn read_gcode(source: &Source, machine: Option<&Machine>) -> Result<Job, Failure> {
    let name = source.path.display().to_string();
    Job::read(name.clone(), decode_text(&source.bytes), Vec::new(), machine, &Progress::default())
        .map_err(|cause| Failure::Job(format!("cannot read {name}: {cause}")))
}

fn write_gcode(path: &Path, text: &str) -> Result<(), Failure> {
    if !formats::GCODE_EXTENSIONS.contains(&formats::extension(path).as_str()) {
        return Err(Failure::Usage(format!("{} must end in .gcode", path.display())));
    }
    crate::files::write_atomically(path, text.as_bytes()).map_err(|cause| FormatError::from(cause).writing(path))?;
    tell(&Finding::list(HostPauses::in_text(text)));
    Ok(())
}

/// Prints findings on standard error.
fn tell(findings: &[Finding]) {
    findings.iter().for_each(|finding| eprintln!("{}", describe(finding)));
}

fn describe(finding: &Finding) -> String {
    let label = if finding.severity == Severity::Error { "error" } else { "warning" };
    let place = finding.line.map(|line| format!("line {line}: ")).unwrap_or_default();
    format!("{label}: {place}{}", finding.message)
}

/// Logs to standard error at the level that `INLAY_LOG` names. Each stage logs its time as it ends.
fn start_logging() {
    let level = std::env::var("INLAY_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(tracing::Level::ERROR);
    let logger = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_span_events(FmtSpan::CLOSE)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_ansi(std::io::stderr().is_terminal());
    // A program that embeds Inlay may have a logger already.
    logger.with_writer(std::io::stderr).try_init().ok();
    tracing::debug!(
        version = env!("CARGO_PKG_VERSION"),
        os = std::env::consts::OS,
        arch = std::env::consts::ARCH,
        "started"
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_page_has_examples_and_each_is_right_usage() {
        let mut commands = vec![Arguments::command()];
        while let Some(command) = commands.pop() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default().replace("\\\n", " ");
            let examples: Vec<&str> = help.lines().filter_map(|line| Some(&line[line.find(" inlay ")?..])).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let words = example.split_whitespace().take_while(|word| !matches!(*word, ">" | "&" | "#"));
                let parsed = Arguments::try_parse_from(words.map(|word| word.trim_matches(['\'', '"'])));
                assert!(parsed.is_ok(), "{example}: {}", parsed.unwrap_err());
            }
            commands.extend(command.get_subcommands().filter(|inner| !inner.is_hide_set()).cloned());
        }
    }
}
