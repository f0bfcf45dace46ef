//! How the head moves: seams, travel, retraction, speeds, dialects, labels and events.

use super::*;
use crate::geometry::Rect;

fn plate() -> [Mesh; 1] {
    [block([0.0; 3], [12.0, 12.0, 1.0])]
}

fn two_posts(apart_mm: f64, height_mm: f64) -> [Mesh; 2] {
    [block([0.0; 3], [4.0, 4.0, height_mm]), block([4.0 + apart_mm, 0.0, 0.0], [4.0, 4.0, height_mm])]
}

#[test]
fn seams_follow_their_rule_and_walls_their_order() {
    let seams = |rule: &str| -> Vec<DVec2> {
        let job = job("generic", [cylinder(6.0, 2.0)], &format!("seam={rule}"));
        job.starts().filter(|bead| bead.role == Role::ExternalPerimeter).map(|bead| flat(bead.start)).collect()
    };
    let spread = |seams: Vec<DVec2>| seams.into_iter().collect::<Rect>().size().length();
    assert!(seams("rear").iter().all(|seam| seam.y > 5.7));
    assert!(spread(seams("aligned")) < 0.1 && spread(seams("scattered")) > 10.0);
    let travel = |rule: &str| {
        job(
            "generic",
            two_posts(5.0, 2.0),
            &format!("seam={rule} walls=1 infill_percent=0 top_layers=0 bottom_layers=0"),
        )
        .program
        .time_s
    };
    assert!(travel("nearest") <= travel("scattered"));
    let first = |order: &str| job("generic", plate(), &format!("wall_order={order}")).beads().next().unwrap().role;
    assert_eq!([first("inside-out"), first("outside-in")], [Role::Perimeter, Role::ExternalPerimeter]);
}

#[test]
fn travel_stays_inside_or_else_retracts_and_hops() {
    let parts =
        [block([-10.0, -10.0, 0.0], [20.0, 20.0, 2.0]), cylinder(4.0, 3.0), block([15.0, 0.0, 0.0], [4.0, 4.0, 2.0])];
    let job = job("generic", parts, "2:role=cavity hop_mm=0.5");
    let (mut is_retracted, mut crossings, mut unretracted) = (false, 0, 0);
    for step in job.program.moves.iter().skip_while(|step| step.kind != MoveKind::Bead) {
        is_retracted = step.kind == MoveKind::Retract || (is_retracted && step.kind == MoveKind::Travel);
        let leaves = distance_mm(step, DVec2::ZERO) < 3.95 || (flat(step.start).x < 12.0) != (flat(step.end).x < 12.0);
        if step.kind == MoveKind::Travel && leaves {
            crossings += 1;
            assert!(
                is_retracted && step.end.z >= job.program.layers[step.layer as usize].z_mm + 0.29,
                "line {}",
                step.line
            );
        }
        unretracted += usize::from(step.kind == MoveKind::Travel && !is_retracted && heading(step).length() > 3.0);
    }
    assert!(crossings >= 10 && unretracted >= 10);
}

#[test]
fn wipes_and_precision_ends_retract_on_the_move_and_lose_no_material() {
    let total = |job: &Job| job.program.volume_mm3_by_tool[&0];
    let plain = job("generic", two_posts(8.0, 1.0), "");
    let in_place =
        |job: &Job, sign: &str| job.commands().filter(|line| line.starts_with(&format!("G1 E{sign}"))).count();
    assert!(in_place(&plain, "-") >= 5 && in_place(&plain, "0") >= 5);
    for (setting, sign) in [("wipe_mm=2", "-"), ("precision_end_mm=2", "-"), ("precision_start_mm=1", "0")] {
        let job = job("generic", two_posts(8.0, 1.0), setting);
        assert_eq!(in_place(&job, sign), 0, "{setting}");
        assert_near(total(&job), total(&plain), 0.01);
    }
}

#[test]
fn small_layers_are_slowed_and_flow_is_capped() {
    let cooled = job("generic", [block([0.0; 3], [8.0, 8.0, 1.0])], "min_layer_time_s=12");
    assert!(cooled.program.layers[1..4].iter().all(|layer| (12.0..14.0).contains(&layer.time_s)));
    let capped = job("generic", plate(), "max_flow_mm3_per_s=2 min_layer_time_s=0");
    let flow = |bead: &Move| f64::from(bead.volume_mm3 / heading(bead).length() * bead.speed_mm_per_s);
    assert_near(capped.beads().filter(|bead| heading(bead).length() > 1.0).map(flow).fold(0.0, f64::max), 2.0, 0.005);
}

#[test]
fn each_role_has_its_speed_and_acceleration() {
    let settings = "min_layer_time_s=0 outer_wall_speed_mm_per_s=25 outer_wall_acceleration_mm_per_s2=400 travel_acceleration_mm_per_s2=3000";
    let job = job("generic", plate(), settings);
    assert!(
        job.with_role(Role::ExternalPerimeter)
            .all(|bead| bead.speed_mm_per_s == if bead.layer == 0 { 20.0 } else { 25.0 })
    );
    let before = |role: Role| {
        let line = job.with_role(role).last().unwrap().line as usize;
        (1..line).rev().map(|line| job.program.line(line)).find(|line| line.starts_with("M204 P"))
    };
    assert_eq!([before(Role::ExternalPerimeter), before(Role::Perimeter)], [Some("M204 P400"), Some("M204 P1500")]);
    assert!(job.commands().any(|line| line == "M204 T3000"));
    assert!(super::job("ultimaker-2", plate(), settings).commands().any(|line| line == "M204 S400"));
}

#[test]
fn arcs_absolute_feed_and_thick_filament_lay_the_same_part() {
    let plain = job("generic", [cylinder(9.0, 1.0)], "");
    assert!(!plain.commands().any(|line| line.starts_with("G2 ") || line.starts_with("G3 ") || line.contains(',')));
    let curved = job("generic", [cylinder(9.0, 1.0)], "arcs=true");
    assert!(curved.commands().count() + 500 < plain.commands().count());
    assert!(curved.with_role(Role::ExternalPerimeter).all(|bead| (flat(bead.end).length() - 8.79).abs() < 0.04));
    for other in
        [curved, job("generic", [cylinder(9.0, 1.0)], "relative_e=false"), job("ultimaker-2", [cylinder(9.0, 1.0)], "")]
    {
        assert_near(other.part_mm3(0), plain.part_mm3(0), 0.001);
    }
}

#[test]
fn cancelling_an_object_leaves_the_other_whole_and_the_ledger_even() {
    let job = job("generic", two_posts(0.5, 1.0), "");
    let mut object = "";
    let kept = job.program.text.lines().filter(|line| {
        object = line.strip_prefix("M486 S").unwrap_or(object);
        object != "0" || !line.starts_with("G1")
    });
    let rest = Program::read(kept.collect::<Vec<_>>().join("\n"), None, &Progress::default()).unwrap();
    let shape = |bead: &Move| (bead.start, bead.end, (bead.volume_mm3 * 1e4).round());
    let expected = job.beads().filter(|bead| flat(bead.end).x > 4.2).map(shape);
    assert!(rest.moves.iter().filter(|step| step.volume_mm3 > 1e-4).map(shape).eq(expected));
}

#[test]
fn progress_rises_and_the_file_carries_a_picture_and_its_settings() {
    let job = job("generic", plate(), "thumbnail=true walls=3");
    let percents: Vec<u32> =
        job.commands().filter_map(|line| line.strip_prefix("M73 P")?.split(' ').next()?.parse().ok()).collect();
    assert!(percents.is_sorted() && percents.len() > 4 && (percents[0], percents[percents.len() - 1]) == (0, 100));
    assert_near(job.summary.time_s, job.program.time_s, 0.02);

    let block = job.program.text.lines().skip_while(|line| !line.contains("thumbnail begin")).skip(1);
    let code: String = block.take_while(|line| !line.contains("thumbnail end")).map(|line| &line[2..]).collect();
    let bytes = base64::Engine::decode(&base64::engine::general_purpose::STANDARD, code).unwrap();
    let mut pixels = vec![0; 220 * 124 * 4];
    png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap().next_frame(&mut pixels).unwrap();
    assert_eq!([pixels[3], pixels[(62 * 220 + 110) * 4 + 3]], [0, 255]);
    assert!(job.program.text.rsplit("\nM84\n").next().unwrap().contains("\n; walls = 3\n"));
}

#[test]
fn a_name_never_becomes_a_command() {
    let mut document = document("generic", plate(), "");
    let clean = Job::of(&document, &mut Cache::default());
    document.parts[0].name = "a\nM104 S999\rG28\u{2028}M112".into();
    document.machine.name = "b\nM112".into();
    let named = Job::of(&document, &mut Cache::default());
    assert!(named.commands().eq(clean.commands()) && !named.program.text.contains(['\r', '\u{2028}']));
}

#[test]
fn events_pause_parked_and_the_head_returns_from_above() {
    let job = job(
        "generic",
        plate(),
        r#"events=[{"layer":3,"pause":true,"gcode":"G91\nM117~at~{z}"},{"layer":9,"pause":true}]"#,
    );
    let pause = job.program.text.lines().position(|line| line == ";@pause").unwrap();
    let (before, after) = job.program.moves.split_at(job.program.moves_through(pause));
    assert_eq!(before.last().unwrap().end.to_array(), [0.0, 300.0, 5.4]);
    assert_eq!(before.iter().filter(|step| step.kind == MoveKind::Bead).map(|bead| bead.layer).max(), Some(1));
    assert!(
        after
            .iter()
            .take_while(|step| step.kind != MoveKind::Bead)
            .all(|step| heading(step) == Vec2::ZERO || step.end.z == 5.4)
    );
    assert!(job.program.text.contains("M117 at 0.6\nG90\nM83\n") && job.warns("layer 9 never happens"));
    assert!(refusal("generic", plate(), r#"events=[{"layer":1,"gcode":"{nope}"}]"#).contains("{nope}"));
}

#[test]
fn sequential_order_finishes_each_object_and_passes_over_it() {
    let job = job("generic", two_posts(10.0, 7.0), "order=sequential adhesion=skirt");
    let sides = |job: &Job| {
        let mut sides: Vec<bool> =
            job.beads().filter(|bead| bead.role.is_part()).map(|bead| flat(bead.end).x > 5.0).collect();
        sides.dedup();
        sides.len()
    };
    assert_eq!(sides(&job), 2);
    let later = job.program.moves.iter().filter(|step| step.layer > 35 && heading(step) != Vec2::ZERO);
    assert!(later.filter(|step| distance_mm(step, DVec2::splat(2.0)) < 10.0).all(|step| step.end.z > 7.5));

    let sections = r#"order=sequential sections=[{"from_mm":1,"order":"alternating"}]"#;
    assert!((4..=8).contains(&sides(&super::job("generic", two_posts(3.0, 1.6), sections))));
    assert!(refusal("generic", two_posts(5.0, 7.0), "order=sequential").contains("needs 9.0 mm"));
    assert!(
        refusal("generic", two_posts(10.0, 7.0), "order=sequential gantry_height_mm=5").contains("gantry_height_mm")
    );
}

#[test]
fn an_event_that_its_active_tool_cannot_fill_in_refuses_the_job() {
    let settings = r#"tool=1 T0:capacity_mm3=900 events=[{"layer":2,"gcode":"M117~{capacity_mm3}"}]"#;
    let message = refusal("generic-dual", [block([0.0; 3], [5.0, 5.0, 1.0])], settings);
    assert!(
        message.starts_with("the event at layer 2 runs with tool 1") && message.contains("{capacity_mm3}"),
        "{message}"
    );
}
