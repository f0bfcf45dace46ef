//! Where primes go: a bucket, a tower or fresh lines, and never one spot of the bed.

use super::*;
use crate::finding::Finding;
use crate::verify::verify;

fn columns(height_mm: f64) -> [Mesh; 2] {
    [block([-40.0, 0.0, 0.0], [2.0, 2.0, height_mm]), block([-38.0, 0.0, 0.0], [2.0, 2.0, height_mm])]
}

fn verified(machine: &str, meshes: [Mesh; 2], settings: &str) -> (Job, Vec<Finding>) {
    let document = document(machine, meshes, settings);
    let job = Job::of(&document, &mut Cache::default());
    let findings = verify(&job.program, &document.machine, None, &Progress::default()).unwrap();
    (job, findings)
}

fn at_rest_mm3(job: &Job) -> f64 {
    job.volume_mm3(|step| step.kind == MoveKind::Prime)
}

#[test]
fn every_kind_of_tool_primes_on_fresh_lines_that_never_meet() {
    for (machine, settings) in [
        ("generic-dual", "2:tool=1"),
        ("generic-dual", "2:tool=1 dump_at_mm=none"),
        ("generic-dual", "2:tool=1 T1:tip_diameter_mm=0.8 T1:offset_mm=[20,0,0] idle_lift_mm=0 dump_at_mm=[250,10]"),
        ("generic-hybrid", "2:tool=1"),
        ("nscrypt-3dn", "2:tool=2"),
        ("nscrypt-3dn", "1:tool=1 2:tool=3"),
        ("cmmb", "1:tool=3 2:tool=4"),
        ("cmmb", "2:tool=8"),
    ] {
        let (job, findings) = verified(machine, columns(4.0), &format!("{settings} prime_tower=false"));
        assert_eq!(
            (findings, at_rest_mm3(&job), &job.summary.findings),
            (vec![], 0.0, &vec![]),
            "{machine} {settings}"
        );
        let lines: Vec<&Move> = job.with_role(Role::Prime).collect();
        let covered = footprint(lines.iter().copied());
        let apart_mm2: f32 = lines.iter().map(|bead| heading(bead).length() * bead.width_mm).sum();
        assert!(lines.len() > 10 && covered.area_mm2() > 0.98 * f64::from(apart_mm2), "{machine} {settings}");
        assert!(lines.iter().all(|bead| bead.end.z < 0.61));
        assert!(covered.intersection(&footprint(job.beads().filter(|bead| bead.role.is_part()))).is_empty());
    }
}

#[test]
fn lines_hold_what_a_bucket_would_take() {
    let primed_mm3 = |settings: &str| {
        let job = job("generic-hybrid", columns(2.0), &format!("2:tool=1 prime_tower=false {settings}"));
        [0, 1].map(|tool| job.volume_mm3(|step| step.tool == tool && step.role == Role::Prime))
    };
    for (on_lines, in_bucket) in primed_mm3("").into_iter().zip(primed_mm3("bucket=true")) {
        assert_near(on_lines, in_bucket, 1e-3);
    }
}

#[test]
fn a_jet_primes_along_a_line_too() {
    let (job, findings) = verified("cmmb", columns(0.6), "2:tool=9 T9:prime_mm3=0.2");
    let drops = job.program.moves.iter().filter(|step| step.kind == MoveKind::Drop && step.role == Role::Prime);
    let places: Vec<DVec2> = drops.map(|drop| flat(drop.end)).collect();
    assert!(findings.is_empty() && places.len() >= 8, "{findings:?}");
    assert!((1..places.len()).all(|last| places[..last].iter().all(|at| at.distance(places[last]) > 0.3)));
}

#[test]
fn many_changes_take_a_tower_and_few_take_lines_and_a_bucket_takes_all() {
    let has_tower = |job: &Job| job.with_role(Role::PrimeTower).next().is_some();
    let (many, findings) = verified("generic-dual", columns(4.0), "2:tool=1");
    assert!(has_tower(&many) && at_rest_mm3(&many) == 0.0 && findings.is_empty(), "{findings:?}");
    let stacked = || [block([0.0; 3], [4.0, 4.0, 6.0]), block([0.0, 0.0, 6.0], [4.0, 4.0, 1.0])];
    assert!(!has_tower(&job("generic-dual", stacked(), "2:tool=1")));
    // The gantry would strike the part on the way down to a line.
    let (under_gantry, findings) = verified("generic-dual", stacked(), "2:tool=1 gantry_height_mm=5");
    assert!(has_tower(&under_gantry) && findings.is_empty(), "{findings:?}");
    let (bucket, findings) = verified("generic-dual", columns(4.0), "2:tool=1 bucket=true");
    assert!(!has_tower(&bucket) && at_rest_mm3(&bucket) > 100.0 && findings.is_empty(), "{findings:?}");
}

#[test]
fn without_a_way_down_a_prime_falls_with_a_warning_until_it_would_reach_the_tip() {
    let (job, findings) = verified("generic-hybrid", columns(4.0), "2:tool=1 gantry_height_mm=2");
    assert!(job.warns("T1 primes in mid-air") && findings.is_empty(), "{findings:?}");
    let small = "travel_min_mm=[57,97,0] travel_max_mm=[67,105,50] dump_at_mm=[57,97] prime_tower=false prime_mm3=150";
    let message = refusal("generic-dual", columns(4.0), &format!("2:tool=1 {small}"));
    assert!(message.contains("no room left on the bed") && message.contains("`bucket`"), "{message}");
}

#[test]
fn a_part_that_fills_the_bed_goes_without_an_intro_line_and_says_so() {
    let sheet = |margin_mm: f64| {
        let (from, side) = (margin_mm - 100.0, 220.0 - 2.0 * margin_mm);
        job(
            "ender-3",
            [block([from, from, 0.0], [side, side, 0.2])],
            "walls=1 top_layers=0 bottom_layers=0 infill_percent=0",
        )
    };
    assert!(sheet(1.0).warns("no room beside the job") && at_rest_mm3(&sheet(1.0)) == 0.0);
    assert_near(sheet(8.0).volume_mm3(|step| step.role == Role::Prime), 40.0, 1e-3);
}

#[test]
fn a_mixer_without_a_bucket_fills_its_chamber_on_lines() {
    let settings = r#"gradient={"points":[[100,0,0],[110,0,0]],"mix":[0,1]} bucket=false"#;
    let document = document("generic-mixer", [block([0.0; 3], [10.0, 10.0, 1.6])], settings);
    let job = Job::of(&document, &mut Cache::default());
    assert!(at_rest_mm3(&job) == 0.0 && job.volume_mm3(|step| step.role == Role::Prime) > 3200.0);
    assert_eq!(verify(&job.program, &document.machine, Some(&document), &Progress::default()).unwrap(), []);
    assert!(crate::gcode::Delivery::of(&job.program, &document.machine).tools[&0].rms_error < 0.3);
}
