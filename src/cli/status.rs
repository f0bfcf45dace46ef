//! `inlay status`: a printer's temperatures and position, as tab-separated text.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Failure;
use super::sim::positive;
use crate::host::makebed::{Report, StatusPort};
use crate::host::sim::FASTEST;
use crate::host::{Address, Command, Connection, Options, Phase, Sensor, Status, Temperature};

const LOOK_EVERY: Duration = Duration::from_millis(10);

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay status --port makebed://cupcake.local
  inlay status --port /dev/ttyUSB0 --every 1 > temperatures.tsv")]
pub(super) struct Arguments {
    /// A serial device, tcp://HOST:PORT, makebed://HOST or virtual
    #[arg(long)]
    port: String,
    /// The serial line's speed [default: the usual ones are tried]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(300..))]
    baud: Option<u32>,
    /// Prints a row this often, until Ctrl-C
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    every: Option<f64>,
    /// Ends after so many rows
    #[arg(long, value_name = "N", requires = "every", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
}

/// Values under the names of their columns.
type Row = Vec<(String, f64)>;

pub(super) fn run(Arguments { port, baud, every, count }: Arguments) -> Result<(), Failure> {
    let mut read: Box<dyn FnMut() -> Result<Row, Failure>> = match Address::parse(&port, None, FASTEST)
        .map_err(Failure::Usage)?
    {
        // The G-code port is left alone, since opening a stream would end another sender's.
        Address::Makebed(place) => {
            let silent = move |cause| Failure::Job(format!("no Makebed answers on the status port of {port}: {cause}"));
            let mut status = StatusPort::of(&place).map_err(&silent)?;
            Box::new(move || Ok(makebed_row(&status.report().map_err(&silent)?)))
        }
        address => {
            let connection = Connection::open(Options { address, baud, config: None })?;
            Box::new(move || marlin_row(&connection))
        }
    };
    let first = read()?;
    let (stop, started) = (super::print::interruption()?, Instant::now());
    let names = Vec::from_iter(first.iter().map(|(name, _)| name.clone()));
    let mut text = format!("time_s\t{}\n", names.join("\t"));
    let mut first = Some(first);
    for number in 0..count.unwrap_or(if every.is_some() { u64::MAX } else { 1 }) {
        while started.elapsed().as_secs_f64() < number as f64 * every.unwrap_or(0.0) && !stop.load(Relaxed) {
            std::thread::sleep(LOOK_EVERY);
        }
        if stop.load(Relaxed) {
            break;
        }
        let row = first.take().map_or_else(&mut read, Ok)?;
        let cell = |name: &String| row.iter().find(|(known, _)| known == name).map(|(_, value)| value.to_string());
        let cells = Vec::from_iter(names.iter().map(|name| cell(name).unwrap_or_default()));
        text += &format!("{:.2}\t{}\n", started.elapsed().as_secs_f64(), cells.join("\t"));
        // A reader that has seen enough ends the polling.
        if std::io::stdout().write_all(std::mem::take(&mut text).as_bytes()).is_err() {
            break;
        }
    }
    Ok(())
}

fn common_columns(temperatures: impl IntoIterator<Item = (Sensor, Temperature)>, at: glam::DVec3) -> Row {
    let heater = |(sensor, temperature): (Sensor, Temperature)| {
        let name = match sensor {
            Sensor::Hotend(0) => "nozzle".into(),
            Sensor::Hotend(number) => format!("nozzle{number}"),
            other => other.to_string().to_lowercase(),
        };
        [(format!("{name}_c"), temperature.actual_c), (format!("{name}_target_c"), temperature.target_c)]
    };
    let position = ["x_mm", "y_mm", "z_mm"].map(String::from).into_iter().zip(at.to_array());
    temperatures.into_iter().flat_map(heater).chain(position).collect()
}

fn makebed_row(report: &Report) -> Row {
    let buffers = report.buffers;
    let own = [
        ("nozzle_on", report.heaters_on[0].into()),
        ("bed_on", report.heaters_on[1].into()),
        ("text_used", buffers.text_used),
        ("text_size", buffers.text_size),
        ("commands_used", buffers.commands_used),
        ("commands_size", buffers.commands_size),
        ("underruns", buffers.underruns),
        ("instructions", report.instructions),
        ("last_error", report.last_error),
        ("power", report.has_power.into()),
    ];
    let mut row = common_columns([(Sensor::Hotend(0), report.nozzle), (Sensor::Bed, report.bed)], report.position);
    row.extend(own.map(|(name, value)| (name.into(), value as f64)));
    row
}

fn marlin_row(connection: &Connection) -> Result<Row, Failure> {
    loop {
        let Status { phase, temperatures, state, reported_at, .. } = connection.status();
        match phase {
            Phase::Connecting => std::thread::sleep(LOOK_EVERY),
            Phase::Lost(fault) => return Err(fault.into()),
            Phase::Ready => {
                // The answers serve the next row.
                connection.command(Command::Send("M114\nM105".into()));
                return Ok(common_columns(temperatures, reported_at.unwrap_or(state.position)));
            }
        }
    }
}
