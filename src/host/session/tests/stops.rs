//! When the printer gives up, so does the job: without another move, and with flow and heat off.

use super::bench::{Bench, advanced, imitating, is_move, strokes};
use crate::gcode::Line;
use crate::host::sim::{Faults, FirmwareBuild, SimSetup};
use crate::host::{ConnectionState, Fault, JobState, Outcome, PrinterCommand};
use crate::settings::Firmware::{self, Klipper, Marlin2, Prusa, RepRap, Ultimaker2};

const VALVE: &str = "; stop_flow = M42 P4 S0\n";

/// Runs a job that must fail for this cause, and checks all that the host writes from the moment that it knows.
#[track_caller]
fn assert_stops(bench: &mut Bench, cause: &str) {
    bench.run_until(|bench| matches!(bench.session.stage(), Some(JobState::Cancelling(_) | JobState::Ended(_))));
    let known_at = bench.wire.len();
    let outcome = bench.finish();
    assert!(matches!(&outcome, Outcome::Failed(words) if words.contains(cause)), "{outcome:?} is not for {cause}");
    bench.run_for(5.0);
    let after: Vec<_> = bench.wire[known_at..].lines().map(|line| Line::parse(line).command()).collect();
    assert!(!after.iter().any(|command| is_move(command)), "{cause}: {after:?}");
    for off in ["M42 P4 S0", "M104 T0 S0", "M140 S0"] {
        assert!(after.iter().any(|command| command == off), "{cause}: no {off} in {after:?}");
    }
}

fn with_fault(firmware: Firmware, fault: &str) -> SimSetup {
    let mut setup = SimSetup { speed: 100.0, ..imitating(firmware) };
    setup.faults.set(fault).unwrap();
    setup
}

#[test]
fn no_fatal_message_of_any_firmware_is_followed_by_a_move() {
    for (firmware, fault, command, cause) in [
        (Marlin2, "stop-after=30", "", "stopped due to errors"),
        (Marlin2, "probe-fails-after=0", "G29", "Probing Failed"),
        (Marlin2, "homing-fails-after=0", "", "Homing Failed"),
        (Marlin2, "cool-after=30", "", "cold extrusion"),
        (Marlin2, "runaway-after=30", "", "Thermal Runaway"),
        (Marlin2, "garble=0", "G1 E300", "too long extrusion"),
        (Marlin2, "garble=0", "G2 X5", "bad parameters"),
        (Marlin2, "garble=0", "T40", "T40 Invalid extruder"),
        (Ultimaker2, "homing-fails-after=0", "", "Endstop not pressed"),
        (Ultimaker2, "runaway-after=30", "", "MAXTEMP"),
        (Ultimaker2, "cool-after=30", "", "cold extrusion"),
        (Prusa, "stop-after=30", "", "Supervision required"),
        (Prusa, "runaway-after=30", "", "THERMAL RUNAWAY"),
        (Prusa, "probe-fails-after=0", "G80", "halted"),
        (Prusa, "cool-after=30", "", "cold extrusion"),
        (Klipper, "homing-fails-after=0", "", "No trigger on x"),
        (Klipper, "probe-fails-after=0", "BED_MESH_CALIBRATE", "No trigger on probe"),
        (Klipper, "cool-after=30", "", "below minimum temp"),
        (Klipper, "runaway-after=30", "", "Shutdown"),
        (RepRap, "runaway-after=30", "", "Heater 1 fault"),
        (RepRap, "cool-after=30", "", "was not driven"),
        (RepRap, "homing-fails-after=0", "", "Failed to home"),
        (RepRap, "probe-fails-after=0", "G29", "Probe was not triggered"),
    ] {
        let text = VALVE.to_owned() + &*strokes(60).replace("G1 Z0.4", &format!("{command}\nG1 Z0.4"));
        assert_stops(&mut Bench::printing(with_fault(firmware, fault), &text), cause);
    }
}

#[test]
fn a_printer_that_stopped_before_the_job_gets_one_move_and_can_be_restarted() {
    let mut bench = Bench::printing(with_fault(Marlin2, "stop-after=0"), &(VALVE.to_owned() + &*strokes(20)));
    assert_stops(&mut bench, "stopped due to errors");
    assert_eq!(bench.ran().iter().filter(|command| command.starts_with("G1")).count(), 1);
    bench.command(PrinterCommand::Send("M999".into()));
    bench.start(&strokes(20), None);
    assert_eq!(bench.finish(), Outcome::Finished);
}

#[test]
fn no_move_is_resent_after_a_fatal_message_on_a_bad_cable() {
    let mut resends = 0;
    for seed in 0..60 {
        let faults = Faults { seed, garble: 0.2, lose_line: 0.05, stop_after: Some(40), ..Faults::default() };
        let setup = SimSetup { build: advanced(), faults, speed: 20.0, ..imitating(Marlin2) };
        let mut bench = Bench::printing(setup, &(VALVE.to_owned() + &*strokes(100)));
        assert_stops(&mut bench, "stopped due to errors");
        resends += bench.session.link.resends();
    }
    assert!(resends > 300);
}

#[test]
fn a_fatal_message_cuts_short_the_parking_of_a_pause_or_a_cancel() {
    for command in [PrinterCommand::Pause, PrinterCommand::Cancel] {
        let mut bench = Bench::printing(imitating(Marlin2), &(VALVE.to_owned() + &*strokes(60)));
        bench.run_to_line(30);
        bench.command(command);
        bench.run_until(|bench| bench.wire.contains("G1 E-1"));
        bench.session.hear(&mut b"echo: cold extrusion prevented\n".into(), bench.now_s);
        assert_stops(&mut bench, "cold extrusion");
    }
}

#[test]
fn an_unknown_command_stops_the_job_only_if_it_matters() {
    for firmware in [Marlin2, Prusa, Klipper, RepRap] {
        let lacking = |command: &str| {
            let mut setup = imitating(firmware);
            setup.build.lacks = vec![command.split(' ').next().unwrap().into()];
            Bench::printing(setup, &format!("{VALVE}G28\nG1 X9 Y9 Z1\n{command}\nG1 X5\n"))
        };
        for command in ["T1", "G2 X19 I5", "M190 S60", "M163 S0 P1"] {
            assert_stops(&mut lacking(command), &format!("does not know {}", command.split(' ').next().unwrap()));
        }
        for command in ["T0", "M900 K0.05", "M141 S36", "M191 S36", "TIMELAPSE_TAKE_FRAME"] {
            let mut bench = lacking(command);
            assert_eq!((bench.finish(), bench.notices().len()), (Outcome::Finished, 1), "{firmware}: {command}");
        }
    }
}

#[test]
fn switching_off_a_heater_that_is_not_there_is_harmless_and_heating_it_is_not() {
    let single = FirmwareBuild { tools: vec![vec![0]], hotends_c: vec![260.0], grows: false, ..advanced() };
    let printing = |text: &str| Bench::printing(SimSetup { build: single.clone(), ..SimSetup::default() }, text);
    assert_eq!(printing("M104 T1 S0\nG1 X5\n").finish(), Outcome::Finished);
    assert_stops(&mut printing(&format!("{VALVE}M104 T1 S200\nG1 X5\n")), "Invalid extruder");
}

#[test]
fn a_mistake_by_hand_does_not_end_the_job() {
    for (firmware, mistake) in [(Marlin2, "T40"), (Marlin2, "G2 X1"), (Klipper, "G20"), (Klipper, "M42 P1 S1")] {
        let mut bench = Bench::printing(imitating(firmware), &strokes(60));
        bench.run_to_line(30);
        bench.command(PrinterCommand::Send(mistake.into()));
        assert_eq!((bench.finish(), bench.notices().len()), (Outcome::Finished, 1), "{mistake}");
    }
}

#[test]
fn an_ultimaker_2_is_stopped_by_a_reset_or_else_told_of_as_running() {
    let stopped = |outcome| {
        let mut bench = Bench::printing(imitating(Ultimaker2), &strokes(60));
        bench.run_to_line(30);
        bench.command(PrinterCommand::EmergencyStop);
        assert!(bench.session.must_be_reset());
        bench.session.note_reset(outcome);
        bench.run_for(30.0);
        (bench.session.status().connection, bench.ran().contains(&"M104 T0 S0"))
    };
    assert_eq!(stopped(Ok(())).0, ConnectionState::Lost(Fault::EmergencyStop));
    let unstoppable = ConnectionState::Lost(Fault::Unstoppable("no line".into()));
    assert_eq!(stopped(Err(std::io::Error::other("no line"))), (unstoppable, true));
}
