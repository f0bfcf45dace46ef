//! `inlay status`: a printer's temperatures, position and limits, as tab-separated text.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Failure;
use super::sim::positive;
use crate::host::{FirmwareReport, Printer, PrinterError, Readings, Sensor};
use crate::progress::Progress;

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
    let address = super::print::address(&port, None)?;
    let mut read: Box<dyn FnMut() -> Result<Row, Failure>> = match address.monitor() {
        Some(mut monitor) => Box::new(move || Ok(row(monitor()?))),
        None => {
            let mut printer = Printer::new(None);
            printer.connect(address, baud)?;
            printer.wait_until_ready()?;
            let query = printer.query().ok_or(PrinterError::NotConnected)?;
            let limits = limits(&query.survey(&Progress::default()).map_err(|cause| Failure::Job(cause.to_string()))?);
            Box::new(move || Ok([row(ask(&mut printer)?), limits.clone()].concat()))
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

fn row(Readings { temperatures, position, others }: Readings) -> Row {
    let mut row = Row::new();
    for (sensor, temperature) in temperatures {
        let name = column_of(sensor);
        row.extend([(format!("{name}_c"), temperature.actual_c), (format!("{name}_target_c"), temperature.target_c)]);
    }
    let position = ["x_mm", "y_mm", "z_mm"].into_iter().zip(position.to_array());
    row.extend(position.chain(others).map(|(name, value)| (name.into(), value)));
    row
}

fn column_of(sensor: Sensor) -> String {
    match sensor {
        Sensor::Hotend(0) => "nozzle".into(),
        Sensor::Hotend(number) => format!("nozzle{number}"),
        other => other.to_string().to_lowercase(),
    }
}

/// Those that the firmware reports.
fn limits(report: &FirmwareReport) -> Row {
    let mut row = Row::from_iter(report.tools.as_ref().map(|tools| ("tools".into(), tools.len() as f64)));
    row.extend(report.max_heat_c.iter().map(|(sensor, max_c)| (format!("{}_max_c", column_of(*sensor)), *max_c)));
    if let Some(travel) = report.travel_mm {
        for (index, axis) in "xyz".chars().enumerate() {
            row.extend([(format!("{axis}_min_mm"), travel.min[index]), (format!("{axis}_max_mm"), travel.max[index])]);
        }
    }
    row.extend(report.motion.max_speed_mm_per_s.map(|speed| ("max_speed_mm_per_s".into(), speed)));
    row
}

fn ask(printer: &mut Printer) -> Result<Readings, Failure> {
    let status = printer.wait_until_ready()?;
    let readings = Readings {
        temperatures: status.temperatures.clone().into_iter().collect(),
        position: status.reported_at.unwrap_or(status.state.position),
        others: Vec::new(),
    };
    // The answers serve the next row.
    printer.send("M114\nM105");
    Ok(readings)
}
