//! `inlay calibrate`, with synthetic photos and the virtual printer.

use fastrand::Rng;
use glam::{DVec2, Vec3};

use crate::camera::{self, Bead, Shot};
use crate::common::Sandbox;
use crate::printing::sim;

/// Small, since these run in an unoptimised build. The benchmark takes a phone's sizes.
const MEGAPIXELS: f64 = 0.7;
const OFFSETS: &str = "calibrate offsets --machine rig.json";

fn text(sandbox: &Sandbox, name: &str) -> String {
    String::from_utf8(sandbox.read(name)).unwrap()
}

/// Prints the rings on a virtual printer with hidden errors, measures, applies, and prints them again.
fn close_the_loop(owner: &str, hidden: &[DVec2]) {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(hidden.len() as u64));
    sandbox.write("rig.json", camera::machine(hidden.len(), owner));
    let faults: String =
        (1..hidden.len()).map(|tool| format!(" --misalign {tool}={},{}", hidden[tool].x, hidden[tool].y)).collect();
    let _sim = sim(&sandbox, &format!("--speed 1e6 --machine rig.json --laid laid.gcode{faults}"));
    let print = || {
        let before = sandbox.read("laid.gcode").len();
        sandbox.run(&format!("{OFFSETS} -o rings.gcode")).succeeds();
        sandbox.run("print rings.gcode --port tty").succeeds();
        let beads = camera::beads(&text(&sandbox, "laid.gcode")[before..]);
        // T0's key, one square in front of the grid, draws its middle forward by half a square.
        let first = camera::middle(&beads, 0) + DVec2::Y * 6.5;
        ((1..hidden.len()).map(|tool| camera::middle(&beads, tool) - first).collect::<Vec<_>>(), beads)
    };
    let (errors, beads) = print();
    assert!(errors.iter().zip(&hidden[1..]).all(|(error, hidden)| error.abs_diff_eq(*hidden, 0.005)), "{errors:?}");
    sandbox
        .write("photo.jpg", Shot::random(&mut random, MEGAPIXELS, camera::middle(&beads, 0)).jpeg(&beads, &mut random));
    let port = if owner == "firmware" { "--port tty --store" } else { "" };
    sandbox.run(&format!("{OFFSETS} --photo photo.jpg --save rig.json {port}")).succeeds();
    let (left, _) = print();
    println!("{owner}, {} tools: {left:.3?} is left", hidden.len());
    assert!(left.iter().all(|error| error.abs().max_element() <= 0.05), "{left:?}");
    assert_eq!(["M218 T1", "M500"].map(|command| text(&sandbox, "log").contains(command)), [owner == "firmware"; 2]);
}

#[test]
fn the_loop_closes_for_two_tools_under_either_owner() {
    ["firmware", "slicer"].into_iter().for_each(|owner| close_the_loop(owner, &[DVec2::ZERO, DVec2::new(0.37, -2.9)]));
}

#[test]
fn the_loop_closes_for_four_tools_under_either_owner() {
    let hidden = [[0.0, 0.0], [-3.0, 3.0], [0.12, 0.08], [2.4, -1.15]].map(DVec2::from_array);
    ["firmware", "slicer"].into_iter().for_each(|owner| close_the_loop(owner, &hidden));
}

fn misprinted(tools: usize, random: &mut Rng) -> (Sandbox, Vec<Bead>, [DVec2; 4]) {
    let sandbox = Sandbox::new();
    sandbox.write("rig.json", camera::machine(tools, "firmware"));
    sandbox.run(&format!("{OFFSETS} -o rings.gcode")).succeeds();
    let mut beads = camera::beads(&text(&sandbox, "rings.gcode"));
    let errors = camera::misalign(&mut beads, random);
    (sandbox, beads, errors)
}

#[test]
fn colours_of_one_brightness_and_a_mirrored_scan_are_measured() {
    let mut random = Rng::with_seed(7);
    let (sandbox, mut beads, errors) = misprinted(4, &mut random);
    beads.iter_mut().for_each(|bead| bead.ends = bead.ends.map(|end| end * DVec2::new(-1.0, 1.0)));
    let tools = [[20.0; 3], [230.0; 3], [200.0, 80.0, 110.0], [60.0, 140.0, 170.0]].map(Vec3::from_array);
    let shot = Shot {
        bed: Vec3::splat(120.0),
        tools,
        field_mm: 95.0,
        turn_rad: 3.2,
        ..Shot::random(&mut random, 2.2, camera::middle(&beads, 0))
    };
    sandbox.write("photo.jpg", shot.jpeg(&beads, &mut random));
    let found = sandbox.run(&format!("{OFFSETS} --photo photo.jpg --json")).succeeds().stdout;
    assert!(camera::miss_mm(found.as_bytes(), &errors) <= 0.05, "{found} {errors:?}");
}

#[test]
fn purge_lines_beside_the_rings_do_not_mislead() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(9));
    let mut machine: serde_json::Value = serde_json::from_str(&camera::machine(4, "firmware")).unwrap();
    for (tool, station) in [[177, 150], [165, 160], [215, 150], [177, 108]].into_iter().enumerate() {
        machine["tools"][tool]["head"]["dump_at_mm"] = serde_json::json!(station);
    }
    sandbox.write("rig.json", machine.to_string());
    sandbox.run(&format!("{OFFSETS} -o rings.gcode")).succeeds();
    let mut beads = camera::beads(&text(&sandbox, "rings.gcode"));
    let errors = camera::misalign(&mut beads, &mut random);
    let shot = Shot { field_mm: 140.0, ..Shot::random(&mut random, 1.2, camera::middle(&beads, 0)) };
    let is_in_view = |bead: &Bead| bead.ends[0].distance(shot.looks_at) < shot.field_mm / 2.0;
    assert!(beads.iter().any(|bead| bead.tool > 0 && bead.is_straight_line() && is_in_view(bead)));
    sandbox.write("photo.jpg", shot.jpeg(&beads, &mut random));
    let found = sandbox.run(&format!("{OFFSETS} --photo photo.jpg --json")).succeeds().stdout;
    assert!(camera::miss_mm(found.as_bytes(), &errors) <= 0.05, "{found} {errors:?}");
}

#[test]
fn a_photo_that_cannot_be_measured_is_refused_with_the_reason() {
    let mut random = Rng::with_seed(8);
    let (sandbox, beads, _) = misprinted(2, &mut random);
    let (first, own) = (camera::middle(&beads, 0), camera::middle(&beads, 1));
    let shot = Shot { size_px: [500, 500], field_mm: 100.0, turn_rad: 0.1, ..Shot::random(&mut random, 1.0, first) };
    let without =
        |is_gone: &dyn Fn(&Bead) -> bool| beads.iter().copied().filter(|bead| !is_gone(bead)).collect::<Vec<_>>();
    let mut slipped = beads.clone();
    slipped
        .iter_mut()
        .filter(|bead| bead.tool == 1 && bead.ends[0].x > own.x + 7.0)
        .for_each(|bead| bead.ends = bead.ends.map(|end| end + 0.5));
    for (beads, shot, words) in [
        (Vec::new(), shot.clone(), "not in the photo"),
        (beads.clone(), Shot { looks_at: first + DVec2::X * 35.0, ..shot.clone() }, "must all be in view"),
        (without(&|bead| bead.tool == 1), shot.clone(), "4 of T1's rings"),
        (without(&|bead| bead.tool == 1 && bead.ends[0].x > own.x + 14.0), shot.clone(), "1 of T1's rings"),
        (slipped, shot.clone(), "disagree"),
        (beads.clone(), Shot { field_mm: 170.0, ..shot.clone() }, "too coarse"),
        (beads.clone(), Shot { size_px: [160, 120], ..shot.clone() }, "too coarse"),
    ] {
        sandbox.write("photo.jpg", shot.jpeg(&beads, &mut random));
        let outcome = sandbox.run(&format!("{OFFSETS} --photo photo.jpg --json"));
        assert_eq!(outcome.stdout, "", "{words}");
        outcome.fails(1, words);
    }
    sandbox.run(&format!("{OFFSETS} --photo rings.gcode")).fails(1, "not a JPEG or PNG");
}

#[test]
fn a_correction_goes_to_its_one_owner() {
    let sandbox = Sandbox::new();
    let typed = "calibrate offsets --machine generic-dual --distances 1=10.25,9.9";
    assert!(sandbox.run(typed).succeeds().stdout.contains("X0 Y0 Z0 → X0.25 Y-0.1 Z0"));
    sandbox.run(&format!("{typed} --save mine.json")).fails(2, "firmware owns");
    sandbox.run(&format!("{typed} --set offset_owner=slicer --port virtual")).fails(2, "preset owns");
    assert!(!sandbox.path("mine.json").exists());
}

#[test]
fn a_pick_is_saved_and_steps_and_gains_reach_the_firmware() {
    let sandbox = Sandbox::new();
    sandbox.run("calibrate test lines --vary line_width_mm=0.4:0.6:3 --pick 2 --save mine.json").succeeds();
    assert!(text(&sandbox, "mine.json").contains(r#""line_width_mm": 0.5"#));
    sandbox.run("calibrate test lines --vary line_widht_mm=1,2 -o out.gcode").fails(2, "`line_width_mm`");
    assert!(sandbox.run("calibrate steps --fed 80 --port virtual").succeeds().stdout.contains("E500 → E625"));
    let shared = sandbox.run("calibrate steps --machine generic-dual --tool 1 --fed 81 --port virtual --save two.json");
    assert_eq!(shared.succeeds().stdout, "T1 feed diameter: 1.75 mm → 1.575 mm\n");
    assert!(text(&sandbox, "two.json").contains(r#""feed_diameter_mm": 1.575"#));
    for (heater, old) in [("0", "P22.2 I1.08 D114 → P"), ("bed", "P60 I2 D100 → P")] {
        assert!(
            sandbox
                .run(&format!("calibrate pid --heater {heater} --temp 90 --port virtual"))
                .succeeds()
                .stdout
                .contains(old)
        );
    }
    sandbox.run("calibrate pid --temp 400 --port virtual").fails(1, "40 to 260");
}
