//! A job that is picked up after a crash goes on at the right height, with all that it had set.

use glam::DVec3;

use super::bench::{Bench, beads, imitating, job};
use crate::host::sim::{FirmwareBuild, SimSetup};
use crate::host::{Outcome, PrinterCommand};
use crate::settings::Firmware::{Klipper, Marlin2};

const OFFSET_MM: DVec3 = DVec3::new(10.0, 0.0, -1.0);
const SAME_HEIGHT_MM: f32 = 0.002;
/// Marlin itself misses by the bed's rise between the two tips, 0.02 mm here, as the recording `levelling` shows.
const TOOL_CHANGE_MISS_MM: f32 = 0.02 + SAME_HEIGHT_MM;

/// Layers in which two tools each lay 30 beads far out on the bed. As in other slicers' files, no Z follows a change.
fn dual_job(opening: &str) -> String {
    let mut text = format!("G28\n{opening}\nM109 T0 S200\nM109 T1 S200\nM83\n");
    for layer in 1..=3 {
        text += &format!("G1 X200 Y200 Z{} F6000\n", f64::from(layer) * 0.25);
        for tool in 0..2 {
            text += &format!("T{tool}\n");
            text.extend((0..30).map(|n| format!("G1 X{} Y{}.{layer}{tool} E0.1\n", 200 + n % 2 * 5, 201 + n)));
        }
    }
    text
}

/// Asserts that each bead of the job has landed, and that none has landed at another height over the bed.
#[track_caller]
fn assert_heights(bench: &Bench, text: &str, tolerance_mm: f32, case: impl std::fmt::Debug) {
    let (laid, wanted) = (beads(&format!("M83\n{}", bench.rig.laid.join("\n"))), beads(text));
    for bead in &wanted {
        let same = laid.iter().filter(|ours| ours.end.truncate().abs_diff_eq(bead.end.truncate(), 1e-3));
        let misses_mm: Vec<f32> = same.map(|ours| (ours.end.z - bead.end.z).abs()).collect();
        let is_right = !misses_mm.is_empty() && misses_mm.iter().all(|mm| *mm < tolerance_mm);
        assert!(is_right, "{case:?}: line {} misses by {misses_mm:?}", bead.line);
    }
}

#[test]
fn a_dual_job_on_a_sloping_bed_goes_on_at_its_height_wherever_it_is_killed() {
    let text = dual_job("G29\nM500");
    let offsets_mm = vec![DVec3::ZERO, OFFSET_MM];
    let build = FirmwareBuild { has_probe: true, tips_mm: offsets_mm.clone(), offsets_mm, ..FirmwareBuild::default() };
    for (line, resets) in (30..170).step_by(3).flat_map(|line| [(line, false), (line, true)]) {
        let mut bench = Bench::printing(SimSetup { build: build.clone(), speed: 100.0, ..SimSetup::default() }, &text);
        bench.run_to_line(line);
        bench.step_until(bench.now_s);
        let point = bench.crash(&job(&text), resets);
        assert_eq!(point.z_is_reported, !resets);
        bench.start(&text, Some(point));
        assert_eq!(bench.finish(), Outcome::Finished);
        assert_heights(&bench, &text, TOOL_CHANGE_MISS_MM, (line, resets));
    }
}

#[test]
fn a_job_killed_in_a_pause_goes_on_from_where_the_head_is_parked() {
    let text = dual_job("");
    let mut setup = imitating(Marlin2);
    setup.build.tips_mm = vec![DVec3::ZERO; 2];
    let mut bench = Bench::printing(setup, &text);
    bench.run_to_line(60);
    bench.command(PrinterCommand::Pause);
    bench.run_to_pause();
    let point = bench.crash(&job(&text), false);
    assert_eq!((point.z_mm, point.z_is_reported), (5.25, true));
    bench.start(&text, Some(point));
    assert_eq!(bench.finish(), Outcome::Finished);
    assert_heights(&bench, &text, SAME_HEIGHT_MM, "paused");
}

#[test]
fn klipper_goes_on_though_it_has_forgotten_its_homing() {
    let text = dual_job("BED_MESH_PROFILE LOAD=cold");
    for resets in [false, true] {
        let mut setup = imitating(Klipper);
        setup.build.tips_mm = vec![DVec3::ZERO; 2];
        let mut bench = Bench::printing(setup, &text);
        bench.run_to_line(110);
        bench.step_until(bench.now_s);
        let point = bench.crash(&job(&text), resets);
        bench.command(PrinterCommand::Send("M84".into()));
        bench.start(&text, Some(point));
        assert_eq!((bench.finish(), bench.notices()), (Outcome::Finished, Vec::new()));
        assert_heights(&bench, &text, SAME_HEIGHT_MM, resets);
        assert_eq!(bench.wire.matches("BED_MESH_PROFILE LOAD=cold").count(), 1 + usize::from(resets));
    }
}

#[test]
fn the_mix_is_given_again_before_anything_is_fed() {
    for (earlier, later, wanted) in [
        ("M163 S0 P1\nM163 S1 P0\nM164", "M163 S1 P3\nM164", &["M163 S0 P1", "M163 S1 P3", "M164 S0"][..]),
        ("G1 R0.2", "G1 R0.75", &["G1 R0.75"]),
    ] {
        let text = dual_job(&format!("{earlier}\n{later}"));
        let mut bench = Bench::printing(imitating(Marlin2), &text);
        bench.run_to_line(100);
        let point = bench.crash(&job(&text), true);
        let killed_at = bench.ran().len();
        bench.start(&text, Some(point));
        assert_eq!(bench.finish(), Outcome::Finished);
        let before_feeding = bench.ran().into_iter().skip(killed_at).take_while(|command| !command.contains(" E"));
        let mixing = before_feeding.filter(|command| command.starts_with("M16") || command.starts_with("G1 R"));
        assert_eq!(Vec::from_iter(mixing), wanted);
    }
}
