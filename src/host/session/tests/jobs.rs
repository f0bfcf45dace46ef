//! Pausing, cancelling, skipping and recovering a job.

use glam::DVec3;

use super::bench::{Bench, beads, job, same_bead, strokes};
use crate::gcode::{Line, Move, State};
use crate::host::session::Session;
use crate::host::sim::SimSetup;
use crate::host::{ControlCommand, Fault, JobState, Outcome, PausedBy, PrinterCommand, Sensor};
use crate::settings::Firmware;

const VALVE_JOB: &str = "; feed_axes = -\n; stop_flow = M42 P4 S0\nG28\nG1 X10 Y10 Z0.2 F3000\n;FLOW:ON\nM42 P4 S255\n\
    G4 P100\nG1 X20\nG1 Y20\nG1 X10\nG1 Y11\nM400\nM42 P4 S0\n;FLOW:OFF\nG1 X5 Y30\n";

fn printing(text: &str) -> Bench {
    Bench::printing(SimSetup { baud: Some(250_000), ..SimSetup::default() }, text)
}

#[track_caller]
fn assert_same_beads(laid: &[Move], wanted: &[Move]) {
    assert_eq!(laid.len(), wanted.len());
    laid.iter().zip(wanted).for_each(|(ours, theirs)| assert!(same_bead(ours, theirs), "{ours:?} is not {theirs:?}"));
}

fn state_after<'a>(commands: impl IntoIterator<Item = &'a str>) -> State {
    let mut state = State::new(Firmware::Marlin2);
    commands.into_iter().for_each(|command| _ = state.apply(&Line::parse(command)));
    state
}

#[test]
fn resuming_restores_all_that_was_changed_during_the_pause() {
    let absolute = strokes(60).replace("G28", "G28\nT1");
    for text in [absolute.replace("M106", "M83\nM106"), absolute] {
        let mut bench = printing(&text);
        bench.run_to_line(33);
        bench.command(PrinterCommand::Pause);
        bench.run_to_pause();
        let parked = state_after(bench.ran()).position;
        assert!(parked.truncate() == [10.0, 40.0].into() && parked.z > 5.0, "{parked}");
        bench.command(PrinterCommand::Send("T0\nM104 T1 S0\nM107\nG91\nG92 E77\nG1 X3 F100".into()));
        bench.command(PrinterCommand::Control(ControlCommand::Jog { by_mm: DVec3::Y, speed_mm_per_s: 10.0 }));
        bench.run_for(200.0);
        let resumed_at = bench.ran().len();
        bench.command(PrinterCommand::Resume);
        assert_eq!(bench.finish(), Outcome::Finished);

        assert_same_beads(&beads(&bench.ran().join("\n")), &beads(&text));
        let (ours, theirs) = (state_after(bench.ran()), state_after(text.lines()));
        assert_eq!((bench.rig.fan_duties(), &ours.hotends_c), (&[0.0, 128.0][..], &theirs.hotends_c));
        let way_back =
            Vec::from_iter(bench.ran()[resumed_at..].iter().copied().take_while(|line| !line.starts_with("G92")));
        let places = Vec::from_iter(way_back.iter().filter_map(|line| line.strip_prefix("G1 ")?.chars().next()));
        assert_eq!(
            String::from_iter(places),
            "ZXEEEXZE",
            "lift, park, restart, prime, retract, travel, descend, restart"
        );
        assert!(!bench.session.messages.iter().any(|message| message.text.contains("prevented")));
    }
}

#[test]
fn a_valve_is_shut_for_a_pause_wherever_it_falls() {
    for line in 3..14 {
        let mut bench = printing(VALVE_JOB);
        bench.run_to_line(line);
        bench.command(PrinterCommand::Pause);
        bench.run_until(|bench| matches!(bench.session.stage(), Some(JobState::Paused(_) | JobState::Ended(_))));
        assert_ne!(bench.ran().into_iter().rfind(|line| line.starts_with("M42")), Some("M42 P4 S255"));
        bench.command(PrinterCommand::Resume);
        bench.finish();
        let marked = bench.ran().join("\n").replace("M42 P4 S255", ";FLOW:ON").replace("M42 P4 S0", ";FLOW:OFF");
        assert_same_beads(&beads(&marked), &beads(VALVE_JOB));
    }
}

#[test]
fn the_job_and_the_printer_can_ask_for_a_pause() {
    for (request, by) in
        [(";@pause", PausedBy::Job), ("M600", PausedBy::Unsupported), ("M118 //action:pause", PausedBy::Printer)]
    {
        let mut bench = printing(&format!("G28\nG1 X1 Y1 Z1\n{request}\nG1 X2\n"));
        // The firmware's own line differs from what M118 would print.
        bench.dialect = |line| line.replace("//action", "// action");
        bench.run_to_pause();
        bench.run_for(1000.0);
        assert_eq!(bench.job().stage, JobState::Paused(by));
        assert!(!bench.ran().contains(&"G1 X2"));
        bench.command(PrinterCommand::Resume);
        assert_eq!(bench.finish(), Outcome::Finished);
        assert_eq!(state_after(bench.ran()).position, DVec3::new(2.0, 1.0, 1.0));
    }
}

#[test]
fn cancelling_interrupts_heating_and_leaves_everything_off() {
    let mut bench = printing("; stop_flow = M42 P4 S0\nM140 S60\nM104 T1 S200\nM109 S250\nG1 X50\n");
    bench.run_for(3.0);
    bench.command(PrinterCommand::Cancel);
    let cancelled_at_s = bench.now_s;
    assert_eq!(bench.finish(), Outcome::Cancelled);
    assert!(bench.now_s < cancelled_at_s + 0.5);
    assert!(bench.ran().contains(&"M42 P4 S0") && !bench.ran().contains(&"G1 X50"));
    let temperatures = bench.session.status().temperatures;
    assert_eq!(
        [Sensor::Hotend(0), Sensor::Hotend(1), Sensor::Bed].map(|heater| temperatures[&heater].target_c),
        [0.0; 3]
    );
}

#[test]
fn closing_the_port_during_a_job_shuts_the_valve_and_the_heaters() {
    let mut bench = printing(VALVE_JOB);
    bench.run_to_line(9);
    bench.session.fail(Fault::Closed);
    bench.run_for(10.0);
    assert!(bench.ran().ends_with(&["M42 P4 S0", "M104 T0 S0", "M104 T1 S0", "M140 S0"]), "{:?}", bench.ran());
}

#[test]
fn a_cancelled_object_is_left_out_and_the_others_are_whole() {
    for marks in [["M486 S0", "M486 S1"], [";MESH:left", ";MESH:right"]] {
        let (mut text, mut feed_mm) = ("G28\nM302 P1\n".to_owned(), 0);
        for (layer, object) in (1..6).flat_map(|layer| [(layer, 0), (layer, 1)]) {
            let x = 10 + 50 * object;
            text += &format!(
                "{}\nG1 X{x} Y0 Z{layer} F6000\nG1 E{feed_mm}\nG1 Y9 E{} F900\nG1 E{}\n",
                marks[object],
                feed_mm + 3,
                feed_mm + 1
            );
            feed_mm += 3;
        }
        let mut bench = printing(&text);
        let left = *bench.job().job.analysis.objects.keys().next().unwrap();
        bench.run_to_line(15);
        bench.command(PrinterCommand::Control(ControlCommand::CancelObject(left)));
        bench.finish();
        let mut wanted = beads(&text);
        wanted.retain(|bead| bead.end.x > 50.0 || bead.line <= 15);
        assert_same_beads(&beads(&bench.ran().join("\n")), &wanted);
    }
}

#[test]
fn a_nudge_shifts_the_rest_of_the_job_in_z() {
    let text = strokes(40);
    let mut bench = printing(&text);
    bench.run_to_line(20);
    bench.command(PrinterCommand::Control(ControlCommand::NudgeZ(0.05)));
    bench.finish();
    let (laid, wanted) = (beads(&bench.ran().join("\n")), beads(&text));
    assert!(same_bead(&laid[0], &wanted[0]));
    assert!((laid[39].end.z - wanted[39].end.z - 0.05).abs() < 1e-4 && laid[39].volume_mm3 == wanted[39].volume_mm3);
}

#[test]
fn time_left_corrects_itself() {
    let text = strokes(2000).replace("F3000", "F300");
    let mut bench = Bench::printing(SimSetup { speed: 0.5, ..SimSetup::default() }, &text);
    bench.run_to_line(1200);
    let (left_s, asked_at_s) = (bench.job().left_s, bench.now_s);
    bench.finish();
    assert!((left_s / (bench.now_s - asked_at_s) - 1.0).abs() < 0.1, "{left_s} for {}", bench.now_s - asked_at_s);
}

#[test]
fn a_job_killed_anywhere_lays_every_stroke_and_names_what_it_may_lay_twice() {
    let text = strokes(150);
    let (wanted, mut random) = (beads(&text), fastrand::Rng::with_seed(5));
    for trial in 0..20 {
        let power_cut = trial % 2 == 0;
        let mut bench = printing(&text);
        bench.run_to_line(random.usize(1..text.lines().count() - 1));
        let checkpoint = bench.session.checkpoint().unwrap();
        let mut first = beads(&bench.ran().join("\n"));
        if power_cut {
            first.truncate(first.len().saturating_sub(16));
            bench.rig.reset();
        }
        let killed_at = bench.ran().len();
        bench.session = Session::new(250_000, bench.now_s);
        bench.connect();
        let restart = checkpoint.resume_point(&job(&text), bench.session.status().found_at).unwrap();
        bench.start(&text, Some(restart.clone()));
        assert_eq!(bench.finish(), Outcome::Finished);

        let resumed = &bench.ran()[killed_at..];
        assert!(restart.line == 1 || resumed.iter().all(|line| !line.starts_with("G28") || *line == "G28 X Y"));
        let second = beads(&resumed.join("\n"));
        for bead in &wanted {
            let times = first.iter().chain(&second).filter(|laid| same_bead(laid, bead)).count();
            assert!(
                times == 1 || (times == 2 && restart.overlap().contains(&(bead.line as usize))),
                "{trial}: {times} of {bead:?}"
            );
            assert!(times == 1 || power_cut, "a printer that kept its position repeats nothing");
        }
    }
}
