//! A [`Printer`] against the virtual printers, through its own thread and real sockets on loopback.

use std::io::Write;
use std::net::TcpListener;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::*;
use crate::host::port::read_some;
use crate::host::projector::ProjectorCommand;
use crate::host::sim::{FASTEST, SimSetup, VirtualPrinter};
use crate::host::{ControlCommand, PausedBy, Sensor, SimServer};
use crate::progress::Progress;
use crate::settings::presets;

const PAUSING: &str = "G28\nM109 S200\nG1 X10 Y10 Z0.2\nG1 X20 E1\n;@ask Insert the nut.\nG1 Y20 E2\n";
const EJECTING: &str = "; ejects_parts = true\nG28\nG1 X10 Y10 Z1\n";

fn job(name: &str, text: &str) -> PrintJob {
    PrintJob::from_text(name, text, &Progress::default()).unwrap()
}

fn open(port: &str, machine: &str, records: Option<PathBuf>) -> Printer {
    Printer::open(port, &presets::machine(machine).unwrap(), records).unwrap()
}

#[track_caller]
fn eventually(mut done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !done() {
        assert!(started.elapsed() < Duration::from_secs(60), "gave up waiting");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A virtual printer behind a socket, which stays as it is from one connection to the next.
struct Remote {
    port: String,
    log: Arc<Mutex<Vec<String>>>,
}

impl Remote {
    fn serving(connections: usize) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let remote = Self { port: format!("tcp://{}", listener.local_addr().unwrap()), log: Arc::default() };
        let log = remote.log.clone();
        std::thread::spawn(move || {
            let (mut printer, started) =
                (VirtualPrinter::new(SimSetup { speed: 1000.0, ..SimSetup::default() }), Instant::now());
            for mut stream in listener.incoming().flatten().take(connections) {
                stream.set_read_timeout(Some(Duration::from_millis(1))).unwrap();
                stream.set_nodelay(true).unwrap();
                let mut bytes = Vec::new();
                while read_some(&mut stream, &mut bytes).is_ok() {
                    printer.send(&std::mem::take(&mut bytes), started.elapsed().as_secs_f64());
                    let mut replies = Vec::new();
                    printer.advance(started.elapsed().as_secs_f64(), &mut replies);
                    log.lock().unwrap().append(&mut printer.log);
                    stream.write_all(&replies).ok();
                }
            }
        });
        remote
    }

    fn has_run(&self, command: &str) -> bool {
        self.log.lock().unwrap().iter().any(|run| run == command)
    }
}

#[track_caller]
fn assert_fails_by_panic(printer: &mut Printer) {
    printer.send_message(DriverMessage::Panic);
    let Outcome::Failed(cause) = printer.wait().unwrap().outcome else { panic!("it did not fail") };
    assert!(cause.contains("a test's bug"), "{cause}");
    assert!(matches!(printer.status().unwrap().connection, ConnectionState::Lost(Fault::Panicked { .. })));
}

#[test]
fn a_job_runs_to_its_end_and_enters_the_history_only_if_records_are_kept() {
    let folder = tempfile::tempdir().unwrap();
    for (records, kept) in [(None, 0), (Some(folder.path().into()), 1)] {
        let mut printer = open("virtual", "generic", records);
        assert!(matches!(printer.wait(), Err(PrinterError::NoJob)));
        printer.start(job("part", PAUSING)).unwrap();
        assert!(matches!(printer.start(job("other", PAUSING)), Err(PrinterError::Busy)));
        let end = printer.wait().unwrap();
        assert_eq!((end.outcome, end.job.confirmed_line, printer.history().len()), (Outcome::Finished, 6, kept));
        assert!(printer.can_start() && printer.poll().is_none());
    }
    assert_eq!(Printer::new(Some(folder.path().into())).history()[0].name, "part");
}

#[test]
fn a_wrong_port_and_a_job_for_another_printer_are_refused_with_their_cause() {
    let machine = presets::machine("generic").unwrap();
    assert!(matches!(Printer::open("ftp://x", &machine, None), Err(PrinterError::Address(_))));
    let absent = tempfile::tempdir().unwrap().path().join("tty");
    let unopened = Printer::open(absent.to_str().unwrap(), &machine, None);
    assert!(matches!(unopened, Err(PrinterError::Lost(Fault::Unopened { .. }))));
    assert!(matches!(Printer::new(None).start(job("part", PAUSING)), Err(PrinterError::NotConnected)));
    let refused = open("virtual", "cupcake", None).start(job("part", PAUSING));
    assert!(matches!(refused, Err(PrinterError::Refused(Refusal::Untranslated { line: 1, .. }))), "{refused:?}");
}

#[test]
fn waiting_returns_at_a_pause_and_the_job_can_be_resumed_or_cancelled() {
    let remote = Remote::serving(1);
    let mut printer = open(&remote.port, "generic", None);
    for (go_on, outcome) in
        [(Printer::resume as fn(&mut Printer), Outcome::Finished), (Printer::cancel, Outcome::Cancelled)]
    {
        printer.start(job("part", PAUSING)).unwrap();
        let Err(PrinterError::NeedsUser { line, instruction }) = printer.wait() else { panic!("it did not pause") };
        assert_eq!((line, instruction.as_deref(), remote.has_run("M104 T0 S0")), (4, Some("Insert the nut."), false));
        go_on(&mut printer);
        assert_eq!(printer.wait().unwrap().outcome, outcome);
    }
    assert!(remote.has_run("M104 T0 S0"));
}

#[test]
fn the_users_pause_holds_even_the_virtual_printer() {
    let mut printer = open("virtual", "generic", None);
    printer.start(job("long", &format!("G28\n{}", "G1 X10 Y10 Z1\nG1 X20\n".repeat(50_000)))).unwrap();
    printer.pause();
    assert!(matches!(printer.wait(), Err(PrinterError::NeedsUser { .. })));
    assert_eq!(printer.running_job().unwrap().stage, JobState::Paused(PausedBy::User));
}

#[test]
fn the_queue_moves_on_only_while_the_bed_is_cleared_and_nothing_needs_confirming() {
    let mut printer = open("virtual", "generic", None);
    let with_comma = format!("{EJECTING}G1 X1,5\n");
    for (name, text) in [("b", EJECTING), ("c", &with_comma), ("d", "G28\n"), ("e", EJECTING), ("f", EJECTING)] {
        printer.enqueue(job(name, text));
    }
    assert_eq!((printer.dequeue(4).unwrap().name.as_str(), printer.dequeue(4).is_none()), ("f", true));
    printer.start(job("a", EJECTING)).unwrap();
    let [a, b] = [(); 2].map(|()| printer.wait().unwrap());
    assert_eq!([a.job.job.name, b.job.job.name], ["a", "b"]);
    assert!(a.held_back.is_none() && printer.can_start());
    printer.start(b.held_back.unwrap()).unwrap();
    let [c, d] = [(); 2].map(|()| printer.wait().unwrap());
    assert_eq!([c.job.job.name, d.job.job.name], ["c", "d"]);
    assert!(d.held_back.is_none() && printer.can_start() && printer.queue().len() == 1);
}

#[test]
fn a_job_that_is_cut_off_goes_on_from_its_journal_which_then_goes() {
    let (remote, folder) = (Remote::serving(2), tempfile::tempdir().unwrap());
    let mut printer = open(&remote.port, "generic", Some(folder.path().into()));
    printer.start(job("part", PAUSING)).unwrap();
    assert!(matches!(printer.wait(), Err(PrinterError::NeedsUser { .. })));
    drop(printer);

    // Under another name, so that the new journal does not simply replace the old.
    let mut printer = open(&remote.port.replace("127.0.0.1", "localhost"), "generic", Some(folder.path().into()));
    assert!(matches!(printer.history()[0].outcome, Outcome::Failed(_)));
    let resumed = printer.interrupted()[0].load(printer.found_at(), &Progress::default()).unwrap();
    assert_eq!((resumed.name.as_str(), resumed.resumption.as_ref().unwrap().point.line), ("part", 5));
    printer.start(resumed).unwrap();
    assert!(matches!(printer.wait(), Err(PrinterError::NeedsUser { .. })));
    printer.resume();
    assert_eq!(printer.wait().unwrap().outcome, Outcome::Finished);
    assert_eq!((printer.interrupted(), printer.history().len()), (&[][..], 2));
}

#[test]
fn a_panic_closes_the_valve_and_switches_the_heaters_off() {
    let (remote, folder) = (Remote::serving(1), tempfile::tempdir().unwrap());
    let mut printer = open(&remote.port, "generic-dual", Some(folder.path().into()));
    let opening = "; stop_flow = M42 P4 S0\nG28\nM140 S60\nM104 T1 S180\nM104 T0 S200\n;FLOW:ON\nM42 P4 S255\n";
    printer.start(job("valve", &format!("{opening}{}", "G1 X10 Y10 Z1\nG1 X20\n".repeat(50_000)))).unwrap();
    eventually(|| remote.has_run("G1 X20"));
    assert!(!remote.has_run("M42 P4 S0"));
    assert_fails_by_panic(&mut printer);
    eventually(|| ["M42 P4 S0", "M104 T0 S0", "M104 T1 S0", "M140 S0"].iter().all(|command| remote.has_run(command)));
    assert!(matches!(printer.history()[0].outcome, Outcome::Failed(_)) && printer.interrupted().len() == 1);
}

#[test]
fn a_panic_without_a_job_switches_off_what_was_heated_by_hand() {
    let remote = Remote::serving(1);
    let mut printer = open(&remote.port, "generic", None);
    printer.command(PrinterCommand::Control(ControlCommand::Heat(Sensor::Hotend(0), 200.0)));
    eventually(|| remote.has_run("M104 T0 S200"));
    printer.send_message(DriverMessage::Panic);
    assert!(matches!(printer.wait_until_ready(), Err(PrinterError::Lost(Fault::Panicked { .. }))));
    eventually(|| remote.has_run("M104 T0 S0"));
}

#[test]
fn a_panic_stops_a_makebeds_extruder_and_heaters() {
    for transport in ["", "&tcp"] {
        let (log, stop) = (tempfile::NamedTempFile::new().unwrap(), Arc::new(AtomicBool::new(false)));
        let ((announcing, announced), file, stopped) =
            (std::sync::mpsc::channel(), log.reopen().unwrap(), stop.clone());
        std::thread::spawn(move || {
            let server = SimServer {
                link: "makebed://127.0.0.1:0?status=0".as_ref(),
                setup: SimSetup { speed: 1000.0, ..SimSetup::default() },
                machine: None,
                log: Some(file),
                laid: None,
                stop: &stopped,
                button: &AtomicBool::new(false),
                announce: &|_, place| announcing.send(place.to_owned()).unwrap(),
            };
            server.run()
        });
        let mut printer = open(&(announced.recv().unwrap() + transport), "cupcake", None);
        let beads = "G1 X10 F3000\nG1 X20\n".repeat(200_000);
        printer.start(job("long", &format!("M-1\nG92 X0 Y0 Z1\nM104 S225\nM101\n{beads}"))).unwrap();
        let logged = || std::fs::read_to_string(log.path()).unwrap();
        eventually(|| logged().contains("G1 X20"));
        assert_fails_by_panic(&mut printer);
        eventually(|| logged().ends_with("M103\nM107\nM104 S0\nM109 S0\n"));
        stop.store(true, Relaxed);
    }
}

#[test]
fn a_panic_darkens_the_projector_and_a_real_printer_exposes_nothing_without_one() {
    let machine = presets::machine("generic-dlp").unwrap();
    let (document, progress) = (crate::project::Document::new(machine), Progress::default());
    let focus = crate::job::resin_test(crate::resin::Pattern::ALL[1], &document, &progress).unwrap();
    let masks = PrintJob::of_job("masks", &focus, &progress).unwrap();
    let remote = Remote::serving(1);
    assert!(matches!(
        open(&remote.port, "generic-dlp", None).start(masks.clone()),
        Err(PrinterError::NoProjector { .. })
    ));

    let (mut printer, (projector, orders)) = (Printer::new(None), Projector::stand_in());
    printer.use_projector(projector);
    printer.connect(Address::parse("virtual", None, FASTEST).unwrap(), None).unwrap();
    printer.wait_until_ready().unwrap();
    printer.start(masks).unwrap();
    eventually(|| {
        printer.poll();
        if printer.running_job().is_some_and(|job| matches!(job.stage, JobState::Paused(_)))
            && printer.is_status_current
        {
            printer.resume();
        }
        orders.try_iter().any(|order| matches!(order, ProjectorCommand::Show(_)))
    });
    assert_fails_by_panic(&mut printer);
    eventually(|| orders.try_iter().any(|order| matches!(order, ProjectorCommand::Say("dark\n"))));
}

#[test]
fn a_queued_job_that_does_not_fit_waits_with_its_mismatches() {
    let mut printer = open("virtual", "generic", None);
    printer.enqueue(job("two tools", &format!("{EJECTING}T1\n")));
    printer.start(job("first", EJECTING)).unwrap();
    assert_eq!(printer.wait().unwrap().outcome, Outcome::Finished);
    let Err(PrinterError::Mismatched { mismatches, .. }) = printer.wait() else { panic!("it was not held back") };
    assert_eq!(mismatches, [Mismatch::Tool { tool: 1, present: vec![0], line: Some(4) }]);
    assert!(printer.can_start() && printer.queue().len() == 1);
}

#[test]
fn the_virtual_printer_without_a_machine_fits_any_job() {
    let mut printer = Printer::new(None);
    printer.connect(Address::parse("virtual", None, FASTEST).unwrap(), None).unwrap();
    printer.wait_until_ready().unwrap();
    let checked = printer.wait_for_check(job("five tools", "T4\nM601\nG1 X900 Y1 Z1 E1\nG1 U2\n")).unwrap();
    assert_eq!(checked.mismatches, []);
}
