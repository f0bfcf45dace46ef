//! Fuzz targets for what a host takes in: a printer's replies, jobs, and addresses.

use super::bench::{Bench, strokes};
use crate::fuzz::{fixtures, outcome, target, texts};
use crate::host::sim::SimSetup;
use crate::host::{Address, ConnectionState, PrintJob, PrintRequest, PrinterCommand};
use crate::progress::Progress;

const REPLIES: [&str; 3] = [
    "ok\nok N12 P15 B3\nok T:200.1 /200.0 B:60.0 /60.0 T0:200.1 /200.0 T1:25.0 /0.0 @:64 B@:0\n T:180.2 /200.0 W:?\n\
     echo:busy: processing\nwait\nX:10.00 Y:40.00 Z:1.00 E:0.00 Count X:800 Y:3200 Z:400\nok\n",
    "FIRMWARE_NAME:Marlin 2.1.2 (Dec 17 2022) EXTRUDER_COUNT:2\nCap:AUTOREPORT_TEMP:1\nCap:EMERGENCY_PARSER:1\n\
     echo:  M218 T1 X25.00 Y0.00 Z0.000\nError:checksum mismatch, Last Line: 9\nResend: 10\nok\nrs N11\n",
    "//action:prompt_begin Filament\n//action:prompt_button Go on\n//action:prompt_show\n//action:pause\n\
     echo:busy: paused for user\n//action:resume\n//action:prompt_end\necho:Unknown command: \"M999\"\nok\n",
];
const HALTS: &[u8] = b"Error:Printer halted. kill() called!\nstart\n!! Shutdown\n echo: cold extrusion prevented\n";

fn quick() -> SimSetup {
    SimSetup { speed: 1000.0, ..SimSetup::default() }
}

/// The lines come between the printer's own, while it connects or during a job.
fn replies(bytes: &[u8]) -> String {
    let mut bench = Bench::new(quick());
    if !bytes.len().is_multiple_of(4) {
        bench.start(&strokes(20), None);
    }
    let halts = HALTS.split_inclusive(|byte| *byte == b'\n').skip(bytes.len() % 23).take(1);
    for line in bytes.split_inclusive(|byte| *byte == b'\n').take(200).chain(halts) {
        bench.session.hear(&mut [line, b"\n"].concat(), bench.now_s);
        bench.step_until(f64::INFINITY);
    }
    for command in [PrinterCommand::Answer(0), PrinterCommand::Pause, PrinterCommand::Resume, PrinterCommand::Cancel] {
        bench.command(command);
        (0..10).for_each(|_| bench.step_until(f64::INFINITY));
    }
    if let ConnectionState::Lost(fault) = bench.session.status().connection {
        assert!(!fault.to_string().is_empty());
    }
    String::new()
}

/// The virtual printer parses the lines too.
fn job(bytes: &[u8]) -> String {
    outcome(PrintJob::from_text("test", crate::files::decode_text(bytes), &Progress::default()).map(|job| {
        let mut bench = Bench::new(quick());
        bench.connect();
        bench.command(PrinterCommand::Start(PrintRequest::new(job, None).into()));
        (0..150).for_each(|_| bench.step_until(f64::INFINITY));
    }))
}

/// Nothing is opened.
fn address(bytes: &[u8]) -> String {
    outcome(Address::parse(&String::from_utf8_lossy(bytes), None, 1.0))
}

target!(printer_replies, 60, texts(&REPLIES), replies);
target!(jobs_on_the_wire, 60, fixtures(&["samples/square.gcode"]), job);
target!(addresses, 500, texts(&["tcp://127.0.0.1:23", "makebed://[::1]:1818?tcp&status=2777", "COM3"]), address);
