//! The firmware's own pauses, and the host's scripts around one of its own.

use glam::DVec3;

use super::bench::{Bench, advanced, beads, imitating, is_move, strokes};
use crate::gcode::{Effect, Line, Motion, State};
use crate::host::sim::{FirmwareBuild, SimSetup};
use crate::host::{ControlCommand, JobState, Outcome, PausedBy, PrinterCommand};
use crate::settings::Firmware::{Klipper, Marlin2, Prusa, RepRap, Ultimaker2};
use crate::settings::{Machine, presets};

fn pausing_with(command: &str) -> String {
    strokes(40).replace("G1 Z0.6", &format!("{command}\nG1 Z0.6"))
}

/// Prints up to a pause, and makes sure that the job stays there.
#[track_caller]
fn paused(mut setup: SimSetup, text: &str, by: PausedBy) -> Bench {
    setup.build.tips_mm = vec![DVec3::ZERO];
    let mut bench = Bench::printing(setup, text);
    bench.run_to_pause();
    bench.run_for(3000.0);
    assert_eq!(bench.job().stage, JobState::Paused(by));
    assert!(!bench.wire.contains("G1 Z0.6 "));
    bench
}

#[track_caller]
fn assert_goes_on(bench: &mut Bench, text: &str) {
    assert_eq!(bench.finish(), Outcome::Finished);
    let ends = |text: &str| Vec::from_iter(beads(text).iter().map(|bead| (bead.end * 1000.0).round()));
    assert_eq!(ends(&format!("M83\n{}", bench.rig.laid.join("\n"))), ends(text));
}

fn pause_and_resume(bench: &mut Bench, meddling: &str) {
    bench.command(PrinterCommand::Pause);
    bench.run_to_pause();
    bench.command(PrinterCommand::Send(meddling.into()));
    bench.command(PrinterCommand::Resume);
}

/// Each move that the printer has run.
fn moves(bench: &Bench, feed_axis: u8) -> Vec<Motion> {
    let mut state = State { feed_axes: vec![Some(feed_axis)], ..State::new(Marlin2) };
    let run = |command: &str| match state.apply(&Line::parse(command)) {
        Effect::Move(motion) => Some(motion),
        _ => None,
    };
    bench.ran().into_iter().filter_map(run).collect()
}

#[test]
fn a_firmware_that_parks_by_itself_gets_no_line_until_it_has_resumed() {
    for (firmware, pause, resume) in [(Prusa, "M601", "M602"), (Klipper, "PAUSE", "RESUME")] {
        // From Inlay, and from the printer's side.
        for command in [PrinterCommand::Resume, PrinterCommand::Send(resume.into())] {
            let text = pausing_with(pause);
            let mut bench = paused(imitating(firmware), &text, PausedBy::Firmware);
            assert!(!bench.wire.split_once(pause).unwrap().1.lines().any(is_move));
            bench.command(PrinterCommand::Control(ControlCommand::Jog { by_mm: DVec3::Z * 7.0, speed_mm_per_s: 5.0 }));
            bench.command(command);
            assert_goes_on(&mut bench, &text);
            // Prusa's firmware asks for every line of the pause again.
            assert_eq!((bench.wire.matches("G1 Z7.000").count(), bench.wire.matches(resume).count()), (1, 1));
        }
    }
}

#[test]
fn a_resume_that_the_firmware_refuses_leaves_the_job_paused() {
    let mut setup = imitating(Klipper);
    setup.build.lacks = vec!["RESUME".into()];
    let mut bench = paused(setup, &pausing_with("PAUSE"), PausedBy::Firmware);
    bench.command(PrinterCommand::Resume);
    bench.run_for(100.0);
    assert_eq!(bench.job().stage, JobState::Paused(PausedBy::Firmware));
    assert!(!bench.wire.contains("G1 Z0.6 "));
}

#[test]
fn a_cancel_ends_the_firmwares_pause_and_leaves_the_head_parked() {
    for (firmware, pause, abandon) in [(Prusa, "M601", "M603"), (Klipper, "PAUSE", "CLEAR_PAUSE")] {
        let mut bench = paused(imitating(firmware), &pausing_with(pause), PausedBy::Firmware);
        bench.command(PrinterCommand::Cancel);
        assert_eq!(bench.finish(), Outcome::Cancelled);
        let after = bench.wire.split_once(pause).unwrap().1;
        assert!(after.contains(abandon) && after.contains("M104 T0 S0") && !after.lines().any(is_move), "{after}");
    }
}

#[test]
fn the_host_makes_each_pause_that_the_firmware_does_not() {
    for (firmware, pause) in [
        (Marlin2, "M226"),
        (Marlin2, "M601"),
        (Marlin2, "PAUSE"),
        (Ultimaker2, "M0"),
        (Ultimaker2, "M600"),
        (Klipper, "M0"),
        (RepRap, "M226"),
    ] {
        let text = pausing_with(pause);
        let mut bench = paused(imitating(firmware), &text, PausedBy::Unsupported);
        bench.command(PrinterCommand::Resume);
        assert_goes_on(&mut bench, &text);
    }
}

#[test]
fn a_wait_at_m0_shows_with_or_without_busy_messages_and_resume_ends_it() {
    for pause in ["M0", "M113 S0\nM0"] {
        let mut bench = Bench::printing(SimSetup { build: advanced(), ..SimSetup::default() }, &pausing_with(pause));
        bench.run_until(|bench| bench.session.status().waits_for_user);
        bench.command(PrinterCommand::Resume);
        assert_eq!(bench.finish(), Outcome::Finished);
    }
}

#[test]
fn a_plunger_on_a_motion_axis_moves_in_a_pause_only_by_its_retraction_and_prime() {
    for letter in "ABCUVW".chars() {
        let bead = |n: usize| format!("G1 X{} Y{n} {letter}{}\n", 20 + n % 2 * 5, 5.0 + n as f64 * 0.1);
        let text = format!("; feed_axes = {letter}\nG28\nM83\nG92 {letter}5\nG1 X9 Y9 Z1 F900\n");
        let mut bench = Bench::printing(imitating(Marlin2), &(text + &*String::from_iter((1..=40).map(bead))));
        bench.run_to_line(25);
        pause_and_resume(&mut bench, "");
        bench.finish();
        let fed_mm: Vec<f64> = moves(&bench, letter as u8).iter().map(|motion| motion.feed_mm).collect();
        // The prime is 0.1 mm³ from a bore of 1.75 mm.
        assert!(fed_mm.iter().all(|mm| (0.0..0.101).contains(mm)), "{fed_mm:?}");
        assert!((fed_mm.iter().sum::<f64>() - 4.0416).abs() < 1e-3);
    }
}

#[test]
fn each_tools_fan_and_the_mix_come_back_after_a_pause() {
    for fans in ["M106 P0 S50\nT1\nM106 P1 S200", "M106 S50\nT1\nM106 S200"] {
        let text = strokes(40).replace("M106 S128", &format!("M109 T1 S200\nM163 S0 P0.3\nM163 S1 P0.7\nM164\n{fans}"));
        let mut bench = Bench::printing(imitating(Marlin2), &text);
        bench.run_to_line(25);
        pause_and_resume(&mut bench, "M107 P0\nM107\nM163 S0 P1\nM164 S0");
        bench.finish();
        assert_eq!(bench.rig.fan_duties(), [50.0, 200.0], "{fans}");
        let mixing: Vec<&str> = bench.ran().into_iter().filter(|command| command.starts_with("M16")).collect();
        assert!(mixing.ends_with(&["M163 S0 P0.3", "M163 S1 P0.7", "M164 S0"]), "{mixing:?}");
    }
}

#[test]
fn the_guard_against_cold_extrusion_is_put_back_in_each_firmwares_words() {
    for (firmware, lifted, restored) in
        [(Marlin2, "M302 P1", "M302 P0"), (Prusa, "M302 S0", "M302 S170"), (Ultimaker2, "M302 S0", "M302 S170")]
    {
        let mut bench = Bench::printing(imitating(firmware), &strokes(40).replace("M109 S200", lifted));
        bench.run_to_line(20);
        pause_and_resume(&mut bench, restored);
        bench.run_to_line(30);
        bench.command(PrinterCommand::Cancel);
        assert_eq!(bench.finish(), Outcome::Cancelled);
        let guards: Vec<&str> = bench.ran().into_iter().filter(|command| command.starts_with("M302")).collect();
        assert_eq!(guards, [lifted, restored, lifted, restored]);
    }
}

#[test]
fn a_prime_after_a_pause_goes_into_the_bucket_or_is_small_and_has_its_own_spot() {
    let primes = |machine: &Machine| {
        let mut bench = Bench::new(SimSetup { build: FirmwareBuild::of(machine), ..SimSetup::default() });
        bench.start_on(machine, &strokes(400));
        for pause in 1..=12 {
            bench.run_to_line(30 * pause);
            pause_and_resume(&mut bench, "");
        }
        bench.finish();
        let mut spots_mm3 = std::collections::BTreeMap::<[i64; 2], f64>::new();
        for motion in moves(&bench, b'E').iter().filter(|motion| motion.to.x > 100.0) {
            assert!(motion.to.z > 5.0);
            *spots_mm3.entry([motion.to.x as i64, motion.to.y as i64]).or_default() += motion.feed_mm * 2.405;
        }
        Vec::from_iter(spots_mm3.into_values().filter(|mm3| *mm3 > 1e-3))
    };
    let mut machine = presets::machine("generic-dual").unwrap();
    let loose_mm3 = primes(&machine);
    assert!(loose_mm3.len() == 8 && loose_mm3.iter().all(|mm3| *mm3 < 4.01), "{loose_mm3:?}");
    machine.tools[0].head.bucket = Some(true);
    let caught_mm3 = primes(&machine);
    assert!(caught_mm3.len() == 1 && (caught_mm3[0] / machine.tools[0].head.prime_mm3 - 12.0).abs() < 0.01);
}

#[test]
fn a_pause_anywhere_in_a_tool_change_feeds_no_cold_tool() {
    let machine = presets::machine("generic-dual").unwrap();
    let text = "G28\nM83\nM109 T0 S200\nG1 X9 Y9 Z1\nG1 X20 E1\nG1 E-3\nM104 T0 S150\nG1 Z5\nG1 X280\nT1\nG1 Y20\n\
        M109 T1 S200\nG1 X20 Z1\nG1 X9 E1\nG1 Z5\n";
    for line in 4..14 {
        let mut bench = Bench::new(SimSetup { build: FirmwareBuild::of(&machine), ..imitating(Marlin2) });
        bench.start_on(&machine, text);
        bench.run_to_line(line);
        bench.command(PrinterCommand::Pause);
        bench.run_to_pause();
        bench.run_for(300.0);
        bench.command(PrinterCommand::Resume);
        assert_eq!(bench.finish(), Outcome::Finished, "line {line}");
    }
}
