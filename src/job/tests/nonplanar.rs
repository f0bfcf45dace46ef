//! Tilted and conformal jobs.

use super::*;
use crate::finding::{Finding, Severity};
use crate::geometry::{DisjointSets, PointGrid, Surface};
use crate::project::examples::surfaces::dome;
use crate::verify::verify;

fn findings(document: &Document, job: &Job) -> Vec<Finding> {
    verify(&job.program, &document.machine, Some(document), &Progress::default()).unwrap()
}

#[track_caller]
fn sound_job(machine: &str, meshes: impl IntoIterator<Item = Mesh>, settings: &str) -> Job {
    let document = document(machine, meshes, settings);
    let job = Job::of(&document, &mut Cache::default());
    assert_eq!(findings(&document, &job), []);
    job
}

const PASTE: &str = "2:tool=1 2:mode=conformal infill_percent=10 walls=1 top_layers=2 bottom_layers=1";

fn tips(bead: &Move) -> impl Iterator<Item = DVec3> + use<> {
    path::subdivide_in_space(bead.start.as_dvec3(), bead.end.as_dvec3(), 0.05)
}

/// Asserts that the paste covers a pattern, stays on it, and is one piece.
#[track_caller]
fn assert_coats(job: &Job, pattern: &Mesh) {
    let beads: Vec<&Move> = job.beads().filter(|bead| bead.tool == 1).collect();
    let (surface, mut cloud, mut sets) = (Surface::new(pattern), PointGrid::new(0.4), DisjointSets::new(beads.len()));
    for (number, bead) in beads.iter().enumerate() {
        for tip in tips(bead) {
            assert!(surface.nearest(tip).unwrap().at.distance(tip) < 0.45, "{bead:?}");
            let touching = cloud.around(tip).filter(|(other, _)| other.distance(tip) < 0.28);
            touching.for_each(|(_, other)| sets.join(number, other));
            cloud.insert(tip, number);
        }
    }
    assert!((0..beads.len()).all(|bead| sets.find(bead) == 0), "the pattern is in pieces");
    let middles = pattern.triangles.iter().map(|&each| pattern.corners(each).iter().sum::<DVec3>() / 3.0);
    assert_eq!(middles.filter(|&at| cloud.nearest(at).is_none()).count(), 0);
}

fn stripe(body: &Mesh) -> Mesh {
    let is_in = |triangle: &[u32; 3]| {
        let middle = body.corners(*triangle).iter().sum::<DVec3>() / 3.0;
        (middle.y - 100.0).abs() < 1.0 && middle.x > 99.0 && middle.z > 0.1
    };
    Mesh::extract(&body.vertices, &body.triangles.iter().copied().filter(is_in).collect::<Vec<_>>())
}

#[test]
fn a_tilted_slab_keeps_its_volume_and_its_direction_and_stays_off_the_bed() {
    let job = sound_job(
        "generic",
        [block([0.0; 3], [12.0, 8.0, 2.0])],
        "mode=off-axis tilt_deg=12 tilt_azimuth_deg=90 infill_percent=100",
    );
    assert_near(job.part_mm3(0), 192.0, 0.03);
    let direction = DVec3::new(0.0, 12_f64.to_radians().sin(), 12_f64.to_radians().cos());
    assert!(job.beads().all(|bead| (bead.end - bead.start).as_dvec3().dot(direction).abs() < 0.003));
    let lowest_mm = job.program.moves.iter().filter(|step| step.layer > 0).map(|step| step.end.z).fold(9.0, f32::min);
    assert!((0.04..0.2).contains(&lowest_mm), "{lowest_mm}");
    let low: Vec<&Move> = job.beads().filter(|bead| bead.start.z.max(bead.end.z) < 0.16).collect();
    assert!(
        !low.is_empty()
            && low.iter().all(|bead| (bead.height_mm - bead.end.z).abs() < 0.05 && bead.speed_mm_per_s <= 20.0)
    );
}

#[test]
fn sloped_moves_keep_within_the_limits_of_z_and_can_be_cut_short() {
    let job = job(
        "generic",
        [block([0.0; 3], [9.0, 6.0, 1.0])],
        "mode=off-axis tilt_deg=18 max_sloped_move_mm=1 max_z_speed_mm_per_s=4",
    );
    let mut accelerations = [1500.0_f32; 2];
    for (number, line) in (1..).zip(job.program.text.lines()) {
        for (kind, code) in ["M204 P", "M204 T"].into_iter().enumerate() {
            accelerations[kind] = line.strip_prefix(code).map_or(accelerations[kind], |value| value.parse().unwrap());
        }
        let step = &job.program.moves[job.program.moves_through(number).max(1) - 1];
        let run = step.end - step.start;
        if step.line as usize == number && run.z != 0.0 && run.truncate().length() > 0.3 {
            let sine = run.z.abs() / run.length();
            assert!(run.length() < 1.01 && step.speed_mm_per_s * sine < 4.1, "{line}");
            assert!(accelerations[usize::from(step.kind != MoveKind::Bead)] * sine < 205.0, "{line}");
        }
    }
}

#[test]
fn parts_and_sections_with_their_own_directions_stack_in_order() {
    let slabs = [0.0, 1.6, 3.2].map(|z_mm| block([0.0, 0.0, z_mm], [8.0, 6.0, 1.6]));
    let job = sound_job(
        "generic-dual",
        slabs,
        "1:mode=off-axis 3:mode=off-axis 3:tilt_azimuth_deg=180 2:tool=1 infill_percent=100 adhesion=brim",
    );
    assert_near(job.part_mm3(0), 153.6, 0.04);
    assert_near(job.part_mm3(1), 76.8, 0.03);
    let mut tools: Vec<u8> = job.beads().map(|bead| bead.tool).collect();
    tools.dedup();
    assert_eq!(tools, [0, 1, 0]);

    let ranges = r#"ranges=[{"from_mm":2,"to_mm":9,"settings":{"mode":"off-axis"}}] infill_percent=100"#;
    let job = sound_job("generic", [block([0.0; 3], [8.0, 6.0, 4.0])], ranges);
    assert_near(job.part_mm3(0), 192.0, 0.03);
    let mut lower_first = job.beads().map(|bead| (bead.end.z > 2.01, bead.start.z != bead.end.z));
    assert!(lower_first.clone().is_sorted_by_key(|(is_upper, _)| is_upper));
    assert!(lower_first.clone().any(|bead| bead == (true, true)) && !lower_first.any(|bead| bead == (false, true)));
}

#[test]
fn supports_in_a_tilted_frame_reach_down_to_the_bed() {
    let table = joined([block([0.0; 3], [4.0, 6.0, 5.0]), block([0.0, 0.0, 4.0], [12.0, 6.0, 1.0])]);
    let job = job("generic", [table], "mode=off-axis tilt_deg=8 supports=true");
    let heights: Vec<f32> = job.with_role(Role::Support).map(|bead| bead.end.z).collect();
    assert!(
        heights.iter().all(|&z_mm| z_mm >= 0.039)
            && heights.iter().any(|&z_mm| z_mm < 0.2)
            && heights.iter().any(|&z_mm| z_mm > 2.5)
    );
}

#[test]
fn too_much_tilt_is_refused_with_its_limit_unless_the_user_allows_it() {
    let slab = || [block([0.0; 3], [10.0, 6.0, 3.0])];
    let message = refusal("generic", slab(), "mode=off-axis tilt_deg=55");
    assert!(
        message.contains("tilted by 55°, and the flat end of tool 0") && message.contains("allows 20°"),
        "{message}"
    );
    let document = document("generic", slab(), "mode=off-axis tilt_deg=55 allow_unprintable=true");
    let job = Job::of(&document, &mut Cache::default());
    assert!(job.warns("would hit") && findings(&document, &job).iter().any(|finding| finding.check == "hit"));
    sound_job("generic", slab(), "mode=off-axis tilt_deg=20");
}

#[test]
fn a_stripe_from_crown_to_foot_is_one_conductor_laid_in_bands() {
    let body = moved(&dome(DVec3::new(7.0, 7.0, 14.0), 64), DAffine3::IDENTITY);
    let pattern = stripe(&body);
    let job = sound_job("generic-hybrid", [body, pattern.clone()], PASTE);
    assert_coats(&job, &pattern);
    assert!(job.with_role(Role::Steep).count() > 50 && job.with_role(Role::Conformal).count() > 20);
    assert_near(job.part_mm3(1), pattern.area_mm2() * 0.2, 0.25);
}

#[test]
fn a_long_slope_is_coated_band_by_band_at_its_thickness() {
    let ridge = DAffine3::from_rotation_x(std::f64::consts::FRAC_PI_2);
    let body = moved(&Mesh::prism(&[DVec2::ZERO, DVec2::new(13.0, 0.0), DVec2::new(0.0, 13.0)], 3.0), ridge);
    let pattern = body.facing(|normal| normal.z > 0.5);
    let job = sound_job("generic-hybrid", [body.clone(), pattern.clone()], PASTE);
    assert_coats(&job, &pattern);
    assert_near(job.part_mm3(1), pattern.area_mm2() * 0.2, 0.1);
    let mut tools: Vec<u8> = job.beads().map(|bead| bead.tool).collect();
    tools.dedup();
    assert_eq!(tools, [0, 1, 0, 1, 0, 1]);
    let thick = sound_job("generic-hybrid", [body, pattern], &format!("{PASTE} 2:conformal_layers=2"));
    assert_near(thick.part_mm3(1), 2.0 * job.part_mm3(1), 0.03);
}

#[test]
fn an_existing_object_is_printed_onto_where_the_head_can_reach() {
    let body = moved(&dome(DVec3::new(8.0, 8.0, 4.0), 48), DAffine3::IDENTITY);
    let cap = body.facing(|normal| normal.z > 0.85);
    let settings = format!("{PASTE} 1:role=existing");
    let job = sound_job("generic-hybrid", [body.clone(), cap.clone()], &settings);
    assert_coats(&job, &cap);
    assert!(job.beads().all(|bead| bead.tool == 1) && job.warns("homing"));
    let message = refusal("generic-hybrid", [body.clone(), body.facing(|normal| normal.z > 0.0)], &settings);
    assert!(message.contains("cannot be printed") && message.contains("slopes up to 67°"), "{message}");

    let beside = [block([0.0; 3], [6.0, 6.0, 12.0]), block([9.0, 0.0, 0.0], [4.0, 4.0, 1.0])];
    assert!(refusal("generic", beside, "1:role=existing").contains("would hit what stands at"));
}

#[test]
fn a_conformal_top_follows_the_slope_and_keeps_the_volume() {
    let side = [DVec2::ZERO, DVec2::new(14.0, 0.0), DVec2::new(14.0, 2.6), DVec2::new(0.0, 1.2)];
    let wedge = moved(&Mesh::prism(&side, 8.0), DAffine3::from_rotation_x(std::f64::consts::FRAC_PI_2));
    let job = sound_job("generic", [wedge], "mode=conformal infill_percent=100");
    assert_near(job.part_mm3(0), 14.0 * 8.0 * 1.9, 0.03);
    let last = job.beads().last().unwrap();
    assert!(last.role == Role::Conformal && (f64::from(last.end.z) - 1.2 - flat(last.end).x / 10.0).abs() < 0.03);
}

/// A lumpy mound, with a random patch of its top as the pattern.
fn random_surface(seed: u64) -> [Mesh; 2] {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut body = dome(DVec3::new(4.0 + 4.0 * random.f64(), 4.0 + 3.0 * random.f64(), 1.5 + 7.0 * random.f64()), 32);
    for _ in 0..3 {
        let (at, rise) = (DVec2::new(random.f64(), random.f64()) * 8.0 - 4.0, 1.3 * random.f64() - 0.5);
        body.vertices
            .iter_mut()
            .for_each(|vertex| vertex.z *= 1.0 + rise * (-vertex.truncate().distance_squared(at) / 5.0).exp());
    }
    let centre = DVec2::new(random.f64(), random.f64()) * 6.0 - 3.0;
    let is_in =
        |each: &[u32; 3]| body.area_vector(*each).z > 0.0 && body.corners(*each)[0].truncate().distance(centre) < 2.5;
    let patch = Mesh::extract(&body.vertices, &body.triangles.iter().copied().filter(is_in).collect::<Vec<_>>());
    [body, patch].map(|mesh| moved(&mesh, DAffine3::IDENTITY))
}

/// The printed bodies that leave under a millimetre of stroke out of reach. Any other must give a job.
const UNREACHED_SEEDS: [u64; 3] = [24, 73, 86];

fn clear_or_refused(seeds: std::ops::Range<u64>) {
    let mut refused = 0;
    for seed in seeds.clone() {
        let role = if seed % 4 == 3 { "existing" } else { "solid" };
        let document = document("generic-hybrid", random_surface(seed), &format!("{PASTE} 1:role={role}"));
        let mut text = Vec::new();
        match generate(&document, &mut Cache::default(), &Progress::default(), &mut text) {
            Ok(_) => {
                let program = Program::read(String::from_utf8(text).unwrap(), None, &Progress::default()).unwrap();
                let design = (role == "existing").then_some(&document);
                let findings = verify(&program, &document.machine, design, &Progress::default()).unwrap();
                assert!(findings.iter().all(|finding| finding.severity != Severity::Error), "{seed}: {findings:?}");
            }
            Err(error) => {
                let may_refuse = role == "existing" || UNREACHED_SEEDS.contains(&seed);
                assert!(crate::finding::Diagnostic::place(&error).is_some() && may_refuse, "{seed}: {error}");
                println!("{seed}, {role}: {error}");
                refused += 1;
            }
        }
    }
    let count = seeds.count();
    println!("{refused} of {count} were refused");
    assert!(refused * 4 <= count);
}

#[test]
fn random_surfaces_give_a_job_without_hits_or_a_refusal_with_its_place() {
    clear_or_refused(0..4);
}

#[test]
#[ignore = "takes a minute without optimisation"]
fn slow_200_random_surfaces() {
    clear_or_refused(0..200);
}
