//! Syringes, valves, jets, lights and parallel heads.

use super::*;

/// A plastic block with a bar of something else through its upper layers.
fn inlaid() -> [Mesh; 2] {
    [block([0.0; 3], [12.0, 8.0, 1.0]), block([2.0, 2.0, 0.4], [8.0, 3.0, 0.6])]
}

#[test]
fn a_slanted_paste_rod_follows_the_plastic_primed_and_unheated() {
    let rod = Mesh::cuboid(DVec3::new(-5.0, -0.7, -0.5), DVec3::new(5.0, 0.7, 0.5));
    let rod = moved(
        &rod,
        DAffine3::from_translation(DVec3::new(7.0, 4.0, 2.0))
            * DAffine3::from_rotation_z(0.3)
            * DAffine3::from_rotation_y(0.25),
    );
    let job = job("generic-hybrid", [block([0.0; 3], [14.0, 8.0, 4.0]), rod], "2:tool=1 infill_percent=100");
    assert_near(job.part_mm3(0), 448.0 - 14.0, 0.01);
    assert_near(job.part_mm3(1), 14.0, 0.03);
    assert!((0..20).all(|layer| matches!(job.tools_in(layer)[..], [0] | [0, 1])));

    let (mut tool, mut is_cold_allowed) = ("", false);
    for line in job.commands() {
        tool = if line.starts_with('T') { line } else { tool };
        is_cold_allowed = line == "M302 P1" || (is_cold_allowed && line != "M302 P0");
        assert!(
            !line.starts_with("M10") || !line.contains('S') || line.starts_with("M106") || line.contains(" T0 "),
            "{line}"
        );
        assert!(!(line.starts_with("G1") && line.contains('E')) || is_cold_allowed == (tool == "T1"), "{line}");
    }
    assert!(!is_cold_allowed);
    let pushes: Vec<&Move> = job.program.moves.iter().filter(|step| step.volume_mm3 > 0.0).collect();
    assert!(
        pushes
            .windows(2)
            .filter(|pair| pair[0].tool != pair[1].tool)
            .all(|pair| matches!(pair[1].role, Role::Prime | Role::PrimeTower))
    );
}

#[test]
fn paste_is_primed_again_by_the_clock_without_losing_a_bead() {
    let job = job("generic-hybrid", [block([0.0; 3], [8.0, 8.0, 0.2])], "tool=1");
    let spells: Vec<f32> = job
        .program
        .moves
        .split(|step| step.role == Role::Prime && step.volume_mm3 > 0.0)
        .map(|moves| {
            moves
                .iter()
                .filter(|step| step.kind == MoveKind::Bead)
                .map(|bead| heading(bead).length() / bead.speed_mm_per_s)
                .sum()
        })
        .collect();
    assert!(spells.len() > 5 && spells.iter().all(|&seconds| seconds < 5.01), "{spells:?}");
    assert_near(job.part_mm3(1), 12.8, 0.015);
}

#[test]
fn continuous_mode_lays_a_region_with_holes_and_arms_as_one_stroke() {
    let parts = || {
        [
            joined([block([-6.0, -6.0, 0.0], [12.0, 12.0, 0.4]), block([6.0, 0.0, 0.0], [9.0, 0.7, 0.4])]),
            cylinder(2.0, 1.0),
        ]
    };
    let settings = "1:tool=1 2:role=cavity prime_every_s=never";
    let job = job("generic-hybrid", parts(), settings);
    assert_eq!((job.starts().count(), job.summary.strokes_by_tool[&1]), (2, 2));
    assert_near(job.part_mm3(1), 0.4 * (144.0 + 6.3 - 4.0 * std::f64::consts::PI), 0.02);
    assert!(job.beads().all(|bead| distance_mm(bead, DVec2::ZERO) > 2.05));
    assert!(super::job("generic-hybrid", parts(), &format!("{settings} 1:continuous=false")).starts().count() > 4);
}

#[test]
fn a_valve_opens_once_a_stroke_stops_early_and_lays_fine_layers() {
    let job = job("nscrypt-3dn", inlaid(), "2:tool=3 bucket=true");
    assert_near(job.part_mm3(3), 14.4, 0.03);
    let mut heights: Vec<f32> = job.beads().filter(|bead| bead.tool == 3).map(|bead| bead.end.z).collect();
    heights.dedup();
    assert_eq!(heights, [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]);
    let text = &job.program.text;
    // It opens for six strokes, and for the prime of each of its three turns.
    assert_eq!(job.program.moves.iter().filter(|step| step.tool == 3 && step.kind == MoveKind::Prime).count(), 3);
    assert_eq!(text.matches("M400\nM42 P5 S255\n;FLOW:ON\nG4 P100\n").count(), 6 + 3);
    assert_eq!(text.matches("M400\nM42 P5 S0\nG1").count(), 6);
    let flow = |bead: &Move| f64::from(bead.volume_mm3 / heading(bead).length() * bead.speed_mm_per_s);
    assert_near(
        job.beads()
            .filter(|bead| bead.tool == 3)
            .max_by(|a, b| a.volume_mm3.total_cmp(&b.volume_mm3))
            .map(flow)
            .unwrap(),
        0.25,
        0.07,
    );
    assert!(refusal("nscrypt-3dn", inlaid(), "2:tool=3 T3:valve_flow_mm3_per_s=50").contains("valve_flow_mm3_per_s"));
}

#[test]
fn a_syringe_feeds_on_its_own_axis() {
    for mode in ["true", "false"] {
        let job = job("cmmb", inlaid(), &format!("2:tool=4 T4:flow_percent=150 relative_e={mode}"));
        assert_near(job.part_mm3(4), 1.5 * 14.4, 0.02);
        assert!(
            job.beads().filter(|bead| bead.tool == 4).all(|bead| job.program.line(bead.line as usize).contains(" J"))
        );
        assert!(job.program.moves.iter().all(|step| heading(step) == Vec2::ZERO || step.speed_mm_per_s <= 10.0));
        assert!(job.program.text.contains("G4 P500\nT4\n") && !job.program.text.contains("M302"));
    }
}

#[test]
fn a_jet_covers_its_region_with_drops_at_its_pitch() {
    let job = job("cmmb", inlaid(), "2:tool=9");
    let drops: Vec<DVec2> =
        job.program.moves.iter().filter(|step| step.kind == MoveKind::Drop).map(|drop| flat(drop.end)).collect();
    assert_eq!(drops.len(), 3 * 16 * 6);
    assert!(drops[..96].windows(2).all(|pair| (pair[0].distance(pair[1]) - 0.5).abs() < 1e-3));
    assert_near(job.part_mm3(9), 14.4, 1e-3);
}

#[test]
fn a_light_follows_its_syringe_whatever_the_priority() {
    let light = "2:tool=4 tool_priority=9,4 T9:process=light T9:cures_tools=4 T9:light_on_script=M42~P7~S255 T9:light_off_script=M42~P7~S0";
    let job = job("cmmb", inlaid(), light);
    for layer in 2..5 {
        let of = |kind: MoveKind| {
            job.program.moves.iter().filter(move |step| {
                step.layer == layer && step.kind == kind && step.tool > 0 && step.role != Role::Prime
            })
        };
        assert!(of(MoveKind::Bead).map(|bead| bead.end).eq(of(MoveKind::Cure).map(|cure| cure.end)));
        assert!(of(MoveKind::Bead).next_back().unwrap().line < of(MoveKind::Cure).next().unwrap().line);
    }
    let flood = super::job("cmmb", inlaid(), &format!("{light} T9:cure=flood T9:flood_s=7"));
    assert_eq!(flood.program.text.matches(";LIGHT:ON\nG4 P7000\nM400\nM42 P7 S0\n").count(), 3);
}

#[test]
fn parallel_heads_heat_together_and_lay_copies() {
    let job = job("cmmb", [block([0.0; 3], [6.0, 6.0, 0.4])], "tool=8");
    assert_near(job.part_mm3(8), 3.0 * 14.4, 0.02);
    assert!((0..3).all(|heater| job.commands().any(|line| line == format!("M109 T{heater} S205"))));
    assert_near(footprint(job.beads()).bounds().max.x, 66.0, 1e-3);
}
