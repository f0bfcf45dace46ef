//! Every command runs once and in order, or the job stops with its cause.

use super::bench::{Bench, advanced, strokes};
use crate::host::sim::{Faults, FirmwareBuild, SimSetup};
use crate::host::{ConnectionState, Fault, Outcome, PrinterCommand};

fn paced(faults: Faults) -> SimSetup {
    SimSetup { speed: 1000.0, baud: Some(250_000), faults, ..SimSetup::default() }
}

/// A mix of faults, firmware and speeds that follows from the seed.
fn schedule(seed: u64) -> SimSetup {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut share = |most: f64| if random.bool() { random.f64() * most } else { 0.0 };
    let faults = Faults {
        seed,
        garble: if seed.is_multiple_of(4) { 0.05 } else { share(0.05) },
        garble_reply: share(0.05),
        lose_line: share(0.02),
        lose_ok: share(0.02),
        extra_ok: share(0.02),
        resend_without_ok: share(1.0),
        resend_storm: share(0.5),
        ..Faults::default()
    };
    SimSetup {
        build: FirmwareBuild {
            idle_wait: random.bool(),
            rejects_repeats: random.bool(),
            ..if random.bool() { advanced() } else { FirmwareBuild::default() }
        },
        speed: [1.0, 20.0, 1000.0][random.usize(..3)],
        baud: [None, Some(115_200), Some(250_000)][random.usize(..3)],
        faults,
    }
}

fn survive(seeds: std::ops::Range<u64>) {
    let text = strokes(200).replace("G1 Z2.0 F600", "M104 T1 S150\nT1\nG4 S3\nT0\nG1 Z2.0 F600");
    for setup in seeds.map(schedule) {
        Bench::printing(setup.clone(), &text).assert_runs(&text, setup.faults.seed);
    }
}

#[test]
fn some_fault_schedules_lose_double_and_reorder_nothing() {
    survive(0..40);
}

#[test]
fn a_garbled_resend_in_a_storm_doubles_nothing() {
    survive(1132..1133);
}

#[test]
#[ignore = "takes some twenty seconds"]
fn a_thousand_fault_schedules_lose_double_and_reorder_nothing() {
    survive(1000..2000);
}

#[test]
fn a_resend_costs_milliseconds_with_or_without_its_ok() {
    for resend_without_ok in [0.0, 1.0] {
        let text = strokes(500);
        let mut bench = Bench::printing(paced(Faults { garble: 0.1, resend_without_ok, ..Faults::default() }), &text);
        let delay_s = |_| {
            let resends = bench.session.link.resends();
            bench.run_until(|bench| bench.session.link.resends() > resends);
            let (asked_at_s, written) = (bench.now_s, bench.wire.len());
            bench.run_until(|bench| bench.wire.len() > written);
            bench.written_at_s - asked_at_s
        };
        let mut delays_s: Vec<f64> = (0..30).map(delay_s).collect();
        delays_s.sort_by(f64::total_cmp);
        assert!(delays_s[15] < 0.005 && delays_s[29] < 0.05, "{delays_s:?}");
        bench.assert_runs(&text, "resends");
    }
}

#[test]
fn a_lost_ok_is_probed_for_within_seconds() {
    let text = strokes(50);
    let mut bench = Bench::printing(paced(Faults::default()), &text);
    bench.run_to_line(20);
    bench.dialect = |_| String::new();
    bench.run_for(0.1);
    bench.dialect = str::to_owned;
    let lost_at_s = bench.now_s;
    bench.assert_runs(&text, "a lost ok");
    assert!(bench.now_s - lost_at_s < 4.0);
}

#[test]
fn long_waits_have_no_deadline_and_draw_no_probes() {
    let text = "G4 S600\nM0 Insert the chip\nG1 X5\n";
    let mut bench = Bench::printing(SimSetup { build: advanced(), ..SimSetup::default() }, text);
    let sent = bench.wire.matches("M105").count();
    bench.run_for(6000.0);
    let status = bench.session.status();
    assert!(status.waits_for_user && bench.wire.matches("M105").count() <= sent + 1);
    assert_eq!(status.prompt.unwrap().text, "Insert the chip");
    bench.command(PrinterCommand::Answer(0));
    bench.assert_runs("G4 S600\nM0 Insert the chip\nM876 S0\nG1 X5\n", "a prompt");
}

#[test]
fn firmware_that_works_in_silence_is_waited_for() {
    let text = "M113 S0\nG4 S200\nG1 X100 F60\nG4 P1\nG28\nM118 ok\nM118 start\nM105 T99\nM999\nG1 X1\n";
    Bench::printing(SimSetup::default(), text).assert_runs(&text.replace("M105 T99\n", ""), "silence");
}

#[test]
fn moves_overlap_only_with_advanced_ok() {
    let text = strokes(100);
    for (build, most) in [(FirmwareBuild::default(), 1), (advanced(), 3)] {
        let mut bench = Bench::printing(SimSetup { build, baud: Some(250_000), ..SimSetup::default() }, &text);
        let in_flight = std::cell::Cell::new(0);
        bench.run_until(|bench| {
            let checkpoint = bench.session.checkpoint().unwrap();
            let sent = text.lines().skip(checkpoint.confirmed_line).take(9).filter(|line| line.starts_with("G1 X"));
            in_flight.set(in_flight.get().max(sent.filter(|line| bench.wire.contains(line)).count()));
            checkpoint.confirmed_line > 90
        });
        assert_eq!(in_flight.get(), most);
    }
}

#[test]
fn a_disaster_stops_the_job_at_once_with_its_cause_and_line() {
    let none = Faults::default;
    for (faults, cause) in [
        (Faults { reset_after: Some(60), ..none() }, "was reset"),
        (Faults { runaway_after: Some(60), ..none() }, "Thermal Runaway"),
    ] {
        let mut bench = Bench::printing(paced(faults), &strokes(100));
        assert!(matches!(bench.finish(), Outcome::Failed(message) if message.contains(cause)), "{cause}");
        assert!((50..60).contains(&bench.job().confirmed_line) && bench.now_s < 1.0);
    }
}

#[test]
fn a_reset_whose_banner_is_lost_repeats_nothing() {
    let mut bench = Bench::printing(paced(Faults { reset_after: Some(30), ..Faults::default() }), &strokes(100));
    bench.dialect = |line| line.replace("start", "");
    bench.finish();
    assert_eq!(bench.session.status().connection, ConnectionState::Lost(Fault::LostCount(1)));
    assert!(bench.ran().len() <= 30);
}

#[test]
fn retries_are_bounded() {
    let mut silent = Bench::printing(paced(Faults { unplug_after: Some(30), ..Faults::default() }), &strokes(100));
    assert!(matches!(silent.finish(), Outcome::Failed(cause) if cause.contains("not answered")) && silent.now_s < 30.0);

    let mut stubborn = Bench::printing(paced(Faults::default()), &strokes(100));
    stubborn.rig = crate::host::sim::VirtualPrinter::new(paced(Faults::default()));
    stubborn.dialect = |line| if line.starts_with("Resend") { "Resend: 7\nok\n".into() } else { String::new() };
    assert!(matches!(stubborn.finish(), Outcome::Failed(cause) if cause.contains("25 times")));
    assert!(stubborn.session.outgoing.contains("M104 T0 S0") || stubborn.wire.contains("M104 T0 S0"));
}

#[test]
fn the_emergency_stop_overtakes_a_wait() {
    let mut bench = Bench::printing(SimSetup::default(), "G4 S600\nG1 X5\n");
    bench.run_for(1.0);
    bench.command(PrinterCommand::EmergencyStop);
    bench.run_for(0.01);
    assert_eq!(bench.ran(), ["G4 S600", "M112"]);
}

#[test]
fn a_line_that_cannot_fit_is_refused_before_anything_runs() {
    let mut bench = Bench::printing(SimSetup::default(), &format!("G28\nG1{}\n", " X100.5".repeat(14)));
    assert!(matches!(bench.finish(), Outcome::Failed(cause) if cause.starts_with("line 2")));
    assert!(bench.ran().is_empty());
}
