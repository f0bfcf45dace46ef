//! Several tools in one job: order, changes, heat, priming and offsets.

use super::*;

/// Side by side, one block a tool, from tool 0.
fn blocks(count: usize, side_mm: f64, height_mm: f64) -> Vec<Mesh> {
    (0..count).map(|index| block([side_mm * index as f64, 0.0, 0.0], [side_mm, side_mm, height_mm])).collect()
}

fn dual(settings: &str) -> Job {
    job("generic-dual", blocks(2, 8.0, 1.0), &format!("2:tool=1 {settings}"))
}

fn line_numbers(job: &Job, start: &str) -> Vec<usize> {
    (1..).zip(job.program.text.lines()).filter(|(_, line)| line.starts_with(start)).map(|(number, _)| number).collect()
}

fn last_move(job: &Job, line: usize) -> &Move {
    &job.program.moves[job.program.moves_through(line) - 1]
}

#[test]
fn plastics_take_the_fewest_changes_unless_the_user_sets_an_order() {
    assert_eq!(line_numbers(&dual(""), "T").len(), 1 + 5);
    let ordered = dual("tool_priority=1,0");
    assert!((0..5).all(|layer| ordered.tools_in(layer) == [1, 0]));
    let sectioned = dual(r#"tool_priority=1,0 sections=[{"from_mm":0.4,"order":"alternating","tool_priority":[0,1]}]"#);
    assert_eq!([sectioned.tools_in(1), sectioned.tools_in(2), sectioned.tools_in(4)], [[1, 0], [0, 1], [0, 1]]);
    // The second layer has only tool 0, so the first must end on it.
    let stepped =
        job("generic-dual", [block([0.0; 3], [5.0, 5.0, 0.4]), block([5.0, 0.0, 0.0], [5.0, 5.0, 0.2])], "2:tool=1");
    assert_eq!(stepped.tools_in(0), [1, 0]);
}

#[test]
fn a_change_lifts_drains_waits_away_from_the_part_and_returns_from_above() {
    let job = dual("bucket=true T0:brush_at_mm=[290,100,1] T1:select_script=M117~{previous_tool}~to~{tool}");
    for line in line_numbers(&job, "T").into_iter().skip(1) {
        assert_eq!(job.program.line(line - 1), "M400");
        let top_mm = job.beads().take_while(|bead| (bead.line as usize) < line).last().unwrap().end.z;
        assert!((last_move(&job, line).end.z - top_mm - 5.0).abs() < 1e-3);
        let first = (line..).find(|&next| job.program.line(next).starts_with("G1")).unwrap();
        assert!(job.program.line(first).starts_with("G1 Z"));
        let back = job.program.moves[job.program.moves_through(line)..].iter().find(|step| step.end.x < 200.0).unwrap();
        assert!(back.start.z == back.end.z && back.end.z >= top_mm + 4.99);
    }
    assert!(line_numbers(&job, "M109").into_iter().all(|line| last_move(&job, line).end.x == 297.0));
    assert!(job.program.text.contains("T1\nM117 0 to 1\n"));
    let scrubs = job.program.moves.iter().filter(|step| step.end.to_array() == [300.0, 100.0, 1.0]).count();
    assert!(scrubs >= 4 && scrubs % 2 == 0);
}

#[test]
fn each_tools_ledger_balances_and_primes_grow_with_idle_time() {
    let bare = dual("prime_mm3=0 idle_prime_mm3_per_min=0 infill_percent=100");
    assert_eq!(bare.volume_mm3(|step| step.kind != MoveKind::Bead), 0.0);
    assert_near(bare.program.volume_mm3_by_tool[&1], 64.0, 0.01);

    let primes = |side_mm: f64| {
        let job = job("generic-dual", blocks(2, side_mm, 0.4), "2:tool=1 bucket=true");
        job.program.moves.iter().rfind(|step| step.kind == MoveKind::Prime).unwrap().volume_mm3
    };
    assert!(primes(8.0) > 6.0 && primes(30.0) > primes(8.0) + 1.0);
}

#[test]
fn idle_tools_cool_are_preheated_in_time_and_go_off_after_their_last_use() {
    let parts = [block([0.0; 3], [40.0, 40.0, 1.0]), block([40.0, 0.0, 0.0], [5.0, 5.0, 0.6])];
    let job = job("generic-dual", parts, "2:tool=1 tool_priority=0,1 first_layer_temp_c=215");
    let targets: Vec<&str> = job.commands().filter_map(|line| line.strip_prefix("M104 T1 S")).collect();
    assert_eq!(targets, ["215", "205", "165", "205", "165", "205", "0"]);
    for wait in line_numbers(&job, "M109 T1").into_iter().skip(1) {
        let preheat = line_numbers(&job, "M104 T1").into_iter().rfind(|&line| line < wait).unwrap();
        let ahead_s = last_move(&job, wait).time_s - last_move(&job, preheat).time_s;
        // The command goes out before the stroke in which it falls due, and a solid layer is one long stroke.
        assert!((20.0..75.0).contains(&ahead_s), "{ahead_s}");
    }
    assert!(last_move(&job, line_numbers(&job, "M104 T1 S0")[0]).layer == 3);
}

#[test]
fn a_shared_heater_stays_on_until_its_last_feed_ends() {
    let parts = [block([0.0; 3], [5.0, 5.0, 1.0]), block([5.0, 0.0, 0.0], [5.0, 5.0, 0.4])];
    let job = job("generic-dual", parts, "2:tool=1 T1:heaters=0");
    let [off] = line_numbers(&job, "M104 T0 S0")[..] else { panic!("the heater goes off once") };
    assert!(job.beads().all(|bead| (bead.line as usize) < off));
    assert!(line_numbers(&job, "M104 T1").is_empty() && line_numbers(&job, "M104 T0 S165").is_empty());
}

#[test]
fn offsets_have_one_owner_and_reach_is_checked_per_tool() {
    let settings = "T1:offset_mm=[2,-1,0.1] offset_owner=";
    let (firmware, slicer) = (dual(&format!("{settings}firmware")), dual(&format!("{settings}slicer")));
    let first = |job: &Job| *job.beads().find(|bead| bead.tool == 1).unwrap();
    assert!(first(&firmware).end.distance(first(&slicer).end) < 1e-3);
    let written_x = |job: &Job| {
        job.program.line(first(job).line as usize).split(['X', ' ']).nth(2).unwrap().parse::<f64>().unwrap()
    };
    assert_near(written_x(&firmware) - written_x(&slicer), 2.0, 1e-3);
    assert!(slicer.commands().any(|line| line.starts_with("G1 Z0.1 ")));
    let beyond = refusal("generic-dual", blocks(2, 8.0, 1.0), "2:tool=1 T1:reach_min_mm=[110,0,0]");
    assert!(beyond.contains("tool 1 (Right nozzle)") && beyond.contains("out of its reach"), "{beyond}");
}

#[test]
fn a_tower_stands_on_every_layer_up_to_the_last_change_with_unlike_nozzles() {
    let parts = || [block([0.0; 3], [8.0, 8.0, 2.0]), block([8.0, 0.0, 0.6], [8.0, 8.0, 0.6])];
    let settings = "2:tool=1 dump_at_mm=none T1:tip_diameter_mm=0.6 T1:feed_diameter_mm=2.85 infill_percent=100";
    let job = job("generic-dual", parts(), settings);
    assert_near(job.part_mm3(1), 38.4, 0.015);
    let mut layers: Vec<u32> = job.with_role(Role::PrimeTower).map(|bead| bead.layer).collect();
    layers.dedup();
    assert_eq!(layers, Vec::from_iter(0..=job.beads().filter(|bead| bead.tool == 1).last().unwrap().layer));
    let beads: Vec<&Move> = job.beads().collect();
    assert!(beads.windows(2).filter(|pair| pair[0].tool != pair[1].tool).all(|pair| pair[1].role == Role::PrimeTower));
    assert!(job.volume_mm3(|step| step.layer == 3 && step.tool == 1 && step.role == Role::PrimeTower) > 6.0);
    assert!(
        footprint(job.with_role(Role::PrimeTower))
            .bounds()
            .gap_mm(footprint(job.in_layer(4).filter(|bead| bead.role.is_part())).bounds())
            > 4.0
    );
    let hit = refusal("generic-dual", parts(), &format!("{settings} prime_tower_at_mm=[120,104]"));
    assert!(hit.contains("would hit the job at Z = 0.80"), "{hit}");
}

#[test]
fn an_impossible_set_up_is_refused_with_the_tool_and_the_setting() {
    let cases = [
        ("T1:dump_at_mm=[400,10]", "dump_at_mm"),
        ("T1:dump_at_mm=[112,104]", "dump_at_mm"),
        ("T1:brush_at_mm=[112,104,0.2]", "brush_at_mm"),
        ("2:layer_height_mm=0.5", "layer_height_mm"),
        ("T1:select_script=M117~{colour}", "select_script"),
        ("T1:nozzle_temp_c=400", "nozzle_temp_c"),
        ("T1:fan_name=a~b", "fan_name"),
        ("T1:heaters=5", "heaters"),
        ("T1:process=valve", "open_script"),
        ("T1:copy_offsets_mm=[[3,0]]", "copy_offsets_mm"),
    ];
    for (setting, key) in cases {
        let message = refusal("generic-dual", blocks(2, 8.0, 1.0), &format!("2:tool=1 {setting}"));
        assert!(message.starts_with(&format!("tool 1 (Right nozzle): `{key}`")), "{message}");
    }
}
