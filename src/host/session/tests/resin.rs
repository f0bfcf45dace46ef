//! A resin job's light against the virtual printer's motion.

use std::sync::Arc;

use glam::DVec3;

use super::bench::Bench;
use crate::geometry::Mesh;
use crate::host::lamp::Lamp;
use crate::host::sim::{Faults, SimSetup};
use crate::host::{ControlCommand, JobState, Outcome, PrintJob, PrintRequest, PrinterCommand};
use crate::job::tests::document;
use crate::progress::Progress;
use crate::resin;

fn job(height_mm: f64, settings: &str) -> PrintJob {
    let design =
        document("b9creator", [Mesh::cuboid(DVec3::new(9.0, 9.0, 0.0), DVec3::new(20.0, 20.0, height_mm))], settings);
    let stack = resin::slice(&design, &mut Default::default(), &Progress::default()).unwrap();
    PrintJob::of_stack("test", Arc::new(stack), &Progress::default()).unwrap()
}

/// Runs five layers, answering every question. Returns the bench and how long each mask was lit.
fn print(faults: Faults, mut meddle: impl FnMut(&mut Bench, &[f64])) -> (Bench, Vec<f64>) {
    let mut bench = Bench::new(SimSetup { baud: Some(115_200), faults, ..SimSetup::default() });
    bench.connect();
    bench.command(PrinterCommand::Start(PrintRequest::new(job(0.35, ""), None).into()));
    let (mut doses_s, mut lamp) = (Vec::new(), Lamp::new(1.0));
    while !matches!(bench.session.stage(), Some(JobState::Ended(_))) {
        assert!(bench.now_s < 3600.0, "it hangs");
        let meddled_at_s = bench.now_s;
        meddle(&mut bench, &doses_s);
        if meddled_at_s != bench.now_s {
            // It has crashed, and the light has gone out with it.
            lamp = Lamp::new(1.0);
        }
        if bench.job().instruction.is_some() {
            bench.command(PrinterCommand::Resume);
        }
        let due_s = lamp.follow(&mut bench.session, bench.now_s);
        let (light, before_s) = (bench.session.light(), bench.now_s);
        bench.step_until(due_s);
        if let Some(light) = light {
            assert!(!bench.rig.is_moving(), "mask {} is lit during a move", light.mask);
            doses_s.resize(light.mask + 1, 0.0);
            doses_s[light.mask] += bench.now_s - before_s;
        }
    }
    (bench, doses_s)
}

#[track_caller]
fn assert_doses(doses_s: &[f64], wanted_s: &[f64]) {
    assert!(
        doses_s.len() == wanted_s.len() && doses_s.iter().zip(wanted_s).all(|(a, b)| (a - b).abs() < 0.02),
        "{doses_s:?}"
    );
}

#[test]
fn every_mask_gets_its_time_and_none_during_a_move_however_bad_the_cable() {
    for seed in 0..20 {
        let faults = Faults { seed, garble: 0.05, extra_ok: 0.2, lose_line: 0.02, lose_ok: 0.02, ..Faults::default() };
        let mut random = fastrand::Rng::with_seed(seed);
        let (bench, doses_s) = print(faults, |bench, _| {
            if random.u8(..40) == 0 {
                bench.command(PrinterCommand::Control(ControlCommand::NudgeZ(0.02)));
            }
        });
        assert_eq!(bench.job().stage, JobState::Ended(Outcome::Finished));
        assert_doses(&doses_s, &[21.4, 21.4, 6.5, 6.5, 6.5]);
    }
}

#[test]
fn a_pause_darkens_at_once_and_the_rest_follows_at_the_layers_height() {
    let mut has_paused = false;
    let (bench, doses_s) = print(Faults::default(), |bench, doses_s| {
        if doses_s.get(2).is_some_and(|dose_s| *dose_s > 2.0) && !std::mem::replace(&mut has_paused, true) {
            bench.command(PrinterCommand::Pause);
            assert!(bench.session.light().is_none());
        } else if bench.job().stage == JobState::Paused(crate::host::PausedBy::User) {
            bench.command(PrinterCommand::Control(ControlCommand::Jog { by_mm: DVec3::Z * 20.0, speed_mm_per_s: 5.0 }));
            bench.command(PrinterCommand::Control(ControlCommand::Exposure(200.0)));
            bench.command(PrinterCommand::Resume);
        }
    });
    assert_doses(&doses_s, &[21.4, 21.4, 6.5, 13.0, 13.0]);
    let ran = bench.ran().join(",");
    assert!(ran.split("G1 Z20.000").nth(1).unwrap().split("mask 3").next().unwrap().contains("G1 Z0.210"), "{ran}");
}

#[test]
fn a_cancel_darkens_and_then_shuts_the_vat() {
    let (bench, doses_s) = print(Faults::default(), |bench, doses_s| {
        if doses_s.get(1).is_some_and(|dose_s| *dose_s > 1.0) {
            bench.command(PrinterCommand::Cancel);
        }
    });
    assert!(bench.job().stage == JobState::Ended(Outcome::Cancelled) && doses_s.len() == 2 && doses_s[1] < 2.1);
    assert!(bench.ran().ends_with(&["G1 Z30.35", "G1 X0 F1200", "M84"]), "{:?}", bench.ran());
}

#[test]
fn a_changed_design_takes_over_at_the_next_layer() {
    let mut changed = Some(job(0.49, "exposure_s=3"));
    let (bench, doses_s) = print(Faults::default(), |bench, doses_s| {
        changed.take_if(|_| doses_s.len() == 3).into_iter().for_each(|job| bench.command(PrinterCommand::Swap(job)));
    });
    assert_doses(&doses_s, &[21.4, 21.4, 6.5, 3.0, 3.0, 3.0, 3.0]);
    assert_eq!((bench.job().changed_at_layers, bench.job().stage), (vec![4], JobState::Ended(Outcome::Finished)));
}

#[test]
fn a_killed_job_peels_and_gives_the_interrupted_layer_all_its_light_again() {
    for resets in [false, true] {
        let mut killed_at = None;
        let (bench, doses_s) = print(Faults::default(), |bench, doses_s| {
            if killed_at.is_none() && doses_s.get(2).is_some_and(|dose_s| *dose_s > 2.0) {
                let job = job(0.35, "");
                let restart = Some(bench.crash(&job, resets));
                killed_at = Some((bench.ran().len(), doses_s[2]));
                bench.command(PrinterCommand::Start(PrintRequest { restart, ..PrintRequest::new(job, None) }.into()));
            }
        });
        let (commands, first_dose_s) = killed_at.unwrap();
        assert_doses(&doses_s, &[21.4, 21.4, first_dose_s + 6.5, 6.5, 6.5]);
        let way_back = bench.ran().into_iter().skip(commands).take_while(|command| !command.contains("Light on"));
        let places =
            way_back.filter(|command| command.contains(['X', 'Z'])).map(|command| command.split(" F").next().unwrap());
        let mut places = Vec::from_iter(places);
        places.dedup();
        assert_eq!(places, ["G92 Z0.210", "G1 Z5.210", "G28 X", "G1 X80.000", "G1 Z5.210", "G1 Z0.210"]);
    }
}
