//! What is laid where: volume, walls, skins, infill, bridges, supports and adhesion.

use super::*;
use crate::geometry::{Cutter, Rect};
use crate::settings::InfillPattern;

/// A prism over a star with uneven spikes.
fn star(random: &mut fastrand::Rng) -> Mesh {
    let mut mesh = cylinder(1.0, 0.6);
    let (lobes, phase, depth) = (f64::from(random.u8(2..9)), random.f64() * 6.0, 0.2 + 0.6 * random.f64());
    for vertex in &mut mesh.vertices {
        let from_axis = vertex.truncate() - 100.0;
        *vertex =
            (100.0 + from_axis * 5.0 * (1.0 + depth * (lobes * from_axis.to_angle() + phase).sin())).extend(vertex.z);
    }
    mesh
}

#[test]
fn solid_parts_get_their_volume_with_little_void_and_no_spill() {
    let mut random = fastrand::Rng::with_seed(1);
    for pattern in ["rectilinear", "concentric"].repeat(5) {
        let mesh = star(&mut random);
        let job = job("generic", [mesh.clone()], &format!("infill_percent=100 infill_pattern={pattern}"));
        // No bead reaches the tips of a small, sharp star.
        assert_near(job.part_mm3(0), mesh.volume_mm3(), 0.025);
        let home = DAffine3::from_translation(DVec3::new(-100.0, -100.0, 0.0));
        let (wanted, laid) = (Cutter::new(&mesh, home, &[0.3]).section(0, 0.001).region, footprint(job.in_layer(1)));
        assert!(wanted.offset_round(-0.08).difference(&laid).area_mm2() < 0.015 * wanted.area_mm2());
        assert!(laid.difference(&wanted.offset_round(0.08)).area_mm2() < 0.001 * wanted.area_mm2());
    }
}

#[test]
fn thin_walls_neither_vanish_nor_bulge() {
    for thickness_mm in [0.25, 0.4, 0.6, 0.7, 0.9, 1.0, 1.15, 1.5, 1.9] {
        let job = job("generic", [block([0.0; 3], [30.0, thickness_mm, 0.4])], "");
        assert_near(job.part_mm3(0), 12.0 * thickness_mm, 0.03);
        assert_near(
            footprint(job.in_layer(1).filter(|bead| heading(bead).length() > 5.0)).bounds().size().y,
            thickness_mm + 0.043,
            0.04,
        );
    }
}

#[test]
fn the_later_part_wins_and_a_cavity_is_cut_out() {
    let parts = || [block([0.0; 3], [10.0, 10.0, 1.0]), block([6.0, 2.0, 0.0], [10.0, 5.0, 1.0])];
    let two = job("generic-dual", parts(), "infill_percent=100 2:tool=1");
    assert_near(two.part_mm3(0), 80.0, 0.015);
    assert_near(two.part_mm3(1), 50.0, 0.015);
    assert_near(job("generic", parts(), "infill_percent=100").part_mm3(0), 130.0, 0.015);
    assert_near(job("generic", parts(), "infill_percent=100 2:role=cavity").part_mm3(0), 80.0, 0.015);
}

#[test]
fn every_infill_pattern_has_its_density_stays_inside_and_is_joined() {
    for pattern in InfillPattern::WORDS {
        let job = job(
            "generic",
            [block([0.0; 3], [60.0, 60.0, 0.6])],
            &format!("infill_pattern={pattern} top_layers=0 bottom_layers=0 infill_angle_deg=20"),
        );
        assert_near(job.volume_mm3(|step| step.role == Role::Infill), 0.21 * 58.4 * 58.4 * 0.6, 0.13);
        let inside = Rect::around(DVec2::splat(30.0), 29.2);
        assert!(job.with_role(Role::Infill).all(|bead| inside.contains(flat(bead.end))), "{pattern}");
        assert!(job.starts().count() < 3 * 20, "{pattern}");
    }
}

#[test]
fn skins_are_as_many_as_asked_and_the_top_is_monotonic_and_ironed() {
    let parts = [block([0.0; 3], [14.0, 14.0, 2.0]), cylinder(1.5, 2.0)];
    let parts = [parts[0].clone(), moved(&parts[1], DAffine3::from_translation(DVec3::new(-93.0, -93.0, 0.0)))];
    let job = job("generic", parts, "2:role=cavity top_layers=3 bottom_layers=2 ironing=true");
    let is_sparse = |layer: u32| job.in_layer(layer).any(|bead| bead.role == Role::Infill);
    assert_eq!((0..10).filter(|&layer| is_sparse(layer)).collect::<Vec<_>>(), [2, 3, 4, 5, 6]);
    assert!(job.with_role(Role::Ironing).chain(job.with_role(Role::TopSolidInfill)).all(|bead| bead.layer == 9));
    assert_near(job.volume_mm3(|step| step.role == Role::Ironing), 0.1 * 0.2 * 176.0, 0.1);

    // Of two neighbouring lines, the one on the same side is always laid first.
    let lines: Vec<&Move> = job.with_role(Role::TopSolidInfill).filter(|bead| heading(bead).length() > 2.5).collect();
    let across = heading(lines[0]).normalize().perp().as_dvec2();
    let mut sides = Vec::new();
    for (index, first) in lines.iter().enumerate() {
        let beside =
            lines[index + 1..].iter().filter(|later| distance_mm(first, flat(later.start.midpoint(later.end))) < 0.5);
        sides.extend(beside.map(|later| across.dot(flat(later.start) - flat(first.start)) > 0.0));
    }
    assert!(sides.len() > 20 && sides.iter().all(|side| *side == sides[0]));
}

#[test]
fn a_shallow_slope_has_no_sparse_infill_within_its_top_layers() {
    let mut ramp = block([0.0; 3], [30.0, 12.0, 1.0]);
    ramp.vertices.iter_mut().filter(|vertex| vertex.z > 0.5 && vertex.x > 101.0).for_each(|vertex| vertex.z = 4.0);
    let job = job("generic", [ramp], "");
    let depth_mm = |bead: &Move| 1.0 + flat(bead.end).x / 10.0 - f64::from(bead.end.z);
    assert!(job.with_role(Role::Infill).map(depth_mm).reduce(f64::min).unwrap() > 0.7);
}

#[test]
fn ranges_and_modifiers_change_only_their_own_place() {
    let parts = [block([0.0; 3], [20.0, 20.0, 2.0]), block([10.0, -1.0, 0.0], [20.0, 30.0, 5.0])];
    let ranges = r#"ranges=[{"from_mm":1,"to_mm":2,"settings":{"layer_height_mm":0.1}}]"#;
    let job = job(
        "generic",
        parts,
        &format!("infill_percent=0 top_layers=0 bottom_layers=0 2:role=modifier 2:infill_percent=100 {ranges}"),
    );
    assert_eq!(job.program.layers.len(), 15);
    let is_wall = |bead: &Move| matches!(bead.role, Role::ExternalPerimeter | Role::Perimeter);
    assert!(job.beads().filter(|bead| !is_wall(bead)).all(|bead| flat(bead.end).x > 10.0));
    assert!(job.beads().filter(|bead| is_wall(bead)).all(|bead| distance_mm(bead, DVec2::splat(10.0)) > 9.0));
    assert_near(job.volume_mm3(|step| !is_wall(step)), 9.17 * 18.34 * 2.0, 0.02);
}

#[test]
fn compensation_shrinks_the_first_layer_and_widens_holes() {
    let parts = [block([-8.0, -8.0, 0.0], [16.0, 16.0, 0.6]), cylinder(3.0, 1.0)];
    let job = job(
        "generic",
        [joined([
            parts[0].clone(),
            Mesh { triangles: parts[1].triangles.iter().map(|&[a, b, c]| [a, c, b]).collect(), ..cylinder(3.0, 0.6) },
        ])],
        "first_layer_compensation_mm=0.2 hole_compensation_mm=0.15",
    );
    let width = |layer: u32| footprint(job.in_layer(layer)).bounds().size().x;
    assert_near(width(1) - width(0), 0.4, 0.02);
    assert_near(job.in_layer(1).map(|bead| distance_mm(bead, DVec2::ZERO)).fold(9.0, f64::min), 3.15 + 0.2, 0.01);
}

#[test]
fn the_last_layer_makes_the_height_exact() {
    let top = |settings: &str| {
        f64::from(job("generic", [block([0.0; 3], [5.0, 5.0, 1.07])], settings).program.layers.last().unwrap().z_mm)
    };
    assert_near(top(""), 1.07, 1e-4);
    assert_near(top("exact_height=false first_layer_height_mm=0.3"), 1.1, 1e-4);
}

#[test]
fn a_bridge_runs_from_pier_to_pier_slowly_and_cooled() {
    let parts = joined([
        block([0.0; 3], [4.0, 6.0, 1.0]),
        block([20.0, 0.0, 0.0], [4.0, 6.0, 1.0]),
        block([0.0, 0.0, 1.0], [24.0, 6.0, 1.0]),
    ]);
    let turned =
        moved(&parts, DAffine3::from_rotation_z(0.4) * DAffine3::from_translation(DVec3::new(-100.0, -100.0, 0.0)));
    let job = job("generic", [turned], "fan_percent=20 min_layer_time_s=0");
    let along = |point: glam::Vec3| flat(point).dot(DVec2::from_angle(0.4));
    let spans: Vec<&Move> = job.with_role(Role::Bridge).filter(|bead| heading(bead).length() > 1.0).collect();
    assert!(spans.len() >= 10 && spans.iter().all(|bead| bead.layer == 5 && bead.speed_mm_per_s == 24.0));
    assert!(
        spans
            .iter()
            .all(|bead| along(bead.start).min(along(bead.end)) < 3.5 && along(bead.start).max(along(bead.end)) > 20.5)
    );
    let overhang = job.with_role(Role::OverhangPerimeter).next().unwrap();
    let fan =
        (1..overhang.line as usize).rev().map(|line| job.program.line(line)).find(|line| line.starts_with("M106"));
    assert_eq!((overhang.speed_mm_per_s, fan), (18.0, Some("M106 S255")));
}

/// A roof on a post, half over the bed and half over a plinth.
fn shelter() -> Mesh {
    joined([
        block([0.0; 3], [12.0, 8.0, 1.0]),
        block([0.0; 3], [3.0, 8.0, 4.0]),
        block([0.0, 0.0, 4.0], [22.0, 8.0, 0.6]),
    ])
}

#[test]
fn supports_hold_the_whole_overhang_and_keep_their_gaps() {
    let job = job("generic-dual", [shelter()], "supports=true support_tool=1 prime_tower=false");
    let supports = || job.beads().filter(|bead| !bead.role.is_part());
    assert!(supports().all(|bead| bead.tool == 1 && bead.layer <= 18 && flat(bead.end).x > 3.55));
    assert!(
        supports()
            .filter(|bead| flat(bead.end).x < 11.9 && (0.1..7.9).contains(&flat(bead.end).y))
            .all(|bead| bead.layer >= 6)
    );
    assert!(job.in_layer(18).any(|bead| bead.role == Role::SupportInterface));
    let held = footprint(job.in_layer(19).chain(job.in_layer(18))).offset_round(0.25);
    assert!(footprint(job.in_layer(20)).difference(&held).area_mm2() < 0.1);
}

#[test]
fn supports_obey_the_bed_only_rule_blockers_and_enforcers() {
    let span = |settings: &str| {
        let job = job("generic", [shelter(), block([16.0, -2.0, 0.0], [10.0, 12.0, 6.0])], settings);
        let bounds = footprint(job.in_layer(10).filter(|bead| !bead.role.is_part())).bounds();
        [bounds.min.x.round(), bounds.max.x.round()]
    };
    assert_eq!(span("supports=true 2:role=support-blocker"), [3.0, 16.0]);
    assert_eq!(span("supports=true support_placement=bed 2:role=modifier"), [12.0, 22.0]);
    assert_eq!(span("2:role=support-enforcer"), [15.0, 22.0]);
}

#[test]
fn skirt_brim_and_raft_lie_where_they_should() {
    let with = |adhesion: &str| job("generic", [block([0.0; 3], [8.0, 8.0, 0.6])], &format!("adhesion={adhesion}"));
    let (skirt, brim, raft) = (with("skirt"), with("brim"), with("raft"));
    assert_eq!(skirt.beads().next().unwrap().role, Role::Skirt);
    assert_near(footprint(skirt.with_role(Role::Skirt)).bounds().min.x, -4.43, 0.01);
    assert_eq!(footprint(brim.in_layer(0)).islands().len(), 1);
    assert_near(footprint(brim.with_role(Role::Brim)).bounds().min.x, -5.0, 0.03);
    assert!(raft.beads().all(|bead| (bead.role == Role::Raft) == (bead.layer < 3)));
    assert_near(f64::from(raft.program.layers[3].z_mm), 0.9, 1e-4);
    assert_near(raft.part_mm3(0), skirt.part_mm3(0), 0.01);
}

#[test]
fn a_vase_is_one_rising_stroke_with_the_volume_of_its_wall() {
    let job = job("generic", [cylinder(8.0, 3.0)], "spiral_vase=true bottom_layers=2");
    let wall: Vec<&Move> = job.beads().filter(|bead| bead.layer >= 2).collect();
    assert!(wall.windows(2).all(|pair| pair[0].end == pair[1].start && pair[1].end.z >= pair[1].start.z));
    assert_near(job.volume_mm3(|step| step.layer >= 2), std::f64::consts::TAU * 7.8 * 0.407 * 2.6, 0.02);
    let two = [block([0.0; 3], [5.0; 3]), block([10.0, 0.0, 0.0], [5.0; 3])];
    assert!(refusal("generic", two, "spiral_vase=true").contains("layer 5 has 2"));
}

#[test]
fn interlocking_beams_cross_the_joint_both_ways_and_keep_the_volume() {
    let parts = [block([0.0; 3], [8.0, 12.0, 1.6]), block([8.0, 0.0, 0.0], [8.0, 12.0, 1.6])];
    let job = job("generic-dual", parts, "2:tool=1 infill_percent=100 interlock=true");
    assert_near(job.part_mm3(0) + job.part_mm3(1), 307.2, 0.02);
    let of = |layer: u32, tool: u8| footprint(job.in_layer(layer).filter(|bead| bead.tool == tool));
    assert!(of(1, 0).bounds().max.x > 9.5 && of(1, 1).bounds().min.x < 6.5);
    // Beams of one material lie on top of the other's, which is what holds them.
    assert!(of(2, 0).intersection(&of(1, 1)).area_mm2() > 8.0);
}

#[test]
fn what_cannot_be_printed_is_named_with_its_layers() {
    let needle = joined([block([0.0; 3], [5.0, 5.0, 1.0]), block([2.0, 2.0, 1.0], [0.05, 0.05, 1.0])]);
    assert!(job("generic", [needle], "").warns("too thin to print in layers 6 to 10"));
    let covered = job("generic", [block([1.0, 1.0, 0.0], [1.0; 3]), block([0.0; 3], [5.0, 5.0, 1.0])], "");
    assert!(covered.warns("\"part 1\" has nothing to print in layers 1 to 5"));
    let whole = block([0.0; 3], [5.0, 5.0, 1.0]);
    assert!(
        job("generic", [Mesh { triangles: whole.triangles[..10].to_vec(), ..whole }], "")
            .warns("open in layers 1 to 5")
    );
    assert!(job("generic", [block([0.0, 0.0, 2.0], [5.0, 5.0, 1.0])], "").warns("mid-air"));
    assert!(refusal("generic", [block([0.0; 3], [5.0, 0.01, 1.0])], "").contains("layers 1 to 5"));
    assert!(refusal("generic", [block([0.0; 3], [1e8, 5.0, 1.0])], "").contains("outside the build volume"));
}

#[test]
fn the_bytes_depend_neither_on_threads_nor_on_the_cache() {
    let mut document =
        document("generic", [shelter(), cylinder(4.0, 6.0)], "supports=true adhesion=brim thumbnail=true");
    let on = |threads: usize, document: &Document| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Job::of(document, &mut Cache::default()).program.text)
    };
    let mut cache = Cache::default();
    assert!(Job::of(&document, &mut cache).program.text == on(1, &document));
    for edit in [
        "infill_percent=100",
        "infill_percent=35",
        "top_layers=1",
        "walls=3",
        "support_percent=40",
        "tip_diameter_mm=0.5",
    ] {
        edit.parse::<Assignment>().unwrap().apply(&mut document, |_| DVec3::ZERO).unwrap();
        assert!(Job::of(&document, &mut cache).program.text == on(3, &document), "{edit}");
    }
}

#[test]
fn a_cancelled_slice_writes_nothing() {
    let (progress, mut text) = (Progress::default(), Vec::new());
    progress.cancel();
    let outcome = generate(&document("generic", [shelter()], ""), &mut Cache::default(), &progress, &mut text);
    assert!(outcome.unwrap_err().to_string() == crate::progress::Cancelled.to_string() && text.is_empty());
}
