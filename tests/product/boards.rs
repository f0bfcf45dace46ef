//! Boards on the command line: their places, their outline, constraints, and the demos that come with KiCad.

use serde_json::{Value, json};

use crate::common::*;

const ROUTE: &str = "route lamp.kicad_pcb -o lamp.inlay --machine generic-hybrid";
const DEMOS: &str = "/usr/share/kicad/demos";

fn workshop() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("lamp.kicad_pcb", std::fs::read(fixture("samples/lamp.kicad_pcb")).unwrap());
    sandbox
}

/// Finds the contact of a pin in the sliced job.
fn contacts(sandbox: &Sandbox) -> impl Fn(&str, &str) -> [f64; 3] + use<> {
    sandbox.run("slice lamp.inlay -o lamp.gcode --report lamp.json").succeeds();
    let report: Value = serde_json::from_slice(&sandbox.read("lamp.json")).unwrap();
    move |component, pin| {
        let mut pads = report["pads"].as_array().unwrap().iter();
        let pad = pads.find(|pad| pad["component"] == component && pad["pin"] == pin).unwrap();
        [0, 1, 2].map(|axis| pad["at"][axis].as_f64().unwrap())
    }
}

#[test]
fn a_board_keeps_its_places_within_its_own_outline() {
    let sandbox = workshop();
    let info = sandbox.info("lamp.kicad_pcb");
    assert_eq!([&info["components"], &info["nets"], &info["size_mm"]], [&json!(3), &json!(3), &json!([24.0, 16.0])]);
    sandbox.run(&format!("{ROUTE} --height 8 --keep-placement")).succeeds();
    assert_eq!(sandbox.info("lamp.inlay")["size_mm"], json!([24.0, 16.0, 8.0]));
    let contact = contacts(&sandbox);
    // The board's middle, 112, 58 with Y down, is over the bed's.
    for (component, pin, [x, y]) in
        [("J1", "2", [142.0, 148.46]), ("R1", "2", [150.87, 153.5]), ("D1", "1", [157.0, 147.0])]
    {
        let at = contact(component, pin);
        assert!((at[0] - x).hypot(at[1] - y) < 0.02, "{component}: {at:?}");
    }
    sandbox.run("verify lamp.inlay lamp.gcode").succeeds();
}

#[test]
fn a_connector_keeps_its_place_while_the_rest_obey_their_constraints() {
    let sandbox = workshop();
    let options = "--height 8 --keep-connectors --edge D1=right --near R1=D1:4 --keep-out 8,0,0:16,5,8";
    let outcome = sandbox.run(&format!("{ROUTE} {options}")).succeeds();
    assert!(!outcome.stderr.contains("should"), "{}", outcome.stderr);
    let contact = contacts(&sandbox);
    let [header, led, resistor] =
        [("J1", "1"), ("D1", "2"), ("R1", "2")].map(|(component, pin)| contact(component, pin));
    assert!((header[0] - 142.0).hypot(header[1] - 151.0) < 0.02, "{header:?}");
    assert!(led[0] > 158.0 && resistor[0] > 151.0, "{led:?} {resistor:?}");
}

#[test]
fn options_that_cannot_hold_are_refused() {
    let sandbox = workshop();
    sandbox.write("pair.net", std::fs::read(fixture("samples/pair.net")).unwrap());
    sandbox.write("block.stl", box_stl([0.0; 3], [14.0, 12.0, 5.0]));
    sandbox.run(&format!("{ROUTE} --face D9=front")).fails(2, "no component \"D9\"");
    sandbox.run(&format!("{ROUTE} --edge D1=top")).fails(2, "left, right, front or back");
    sandbox.run(&format!("{ROUTE} --keep-out 0,0,0:1,1,0")).fails(2, "from 0.1 to 1000 mm");
    let pair = "route pair.net -o pair.inlay --machine generic-hybrid";
    sandbox.run(pair).fails(2, "give a --body");
    sandbox.run(&format!("{pair} --body block.stl --keep-placement")).fails(1, "no places to keep");
}

#[test]
fn a_failure_names_the_crowded_place_and_can_leave_a_project_to_finish() {
    let sandbox = workshop();
    let walled = format!("{ROUTE} --height 8 --keep-placement --keep-out 15.4,-1,-1:15.6,17,9");
    sandbox.run(&walled).fails(1, "try unlocking it, so that it can move, or moving the keep-outs");
    sandbox.run("info lamp.inlay").fails(1, "cannot read");
    sandbox.run(&format!("{walled} --partial")).fails(1, "1 of 3 connections are made");
    assert_eq!(sandbox.info("lamp.inlay")["parts"][0]["name"], "Board");
}

fn demo(sandbox: &Sandbox, name: &str) {
    for extension in ["kicad_pcb", "kicad_pro"] {
        sandbox.write(&format!("demo.{extension}"), std::fs::read(format!("{DEMOS}/{name}.{extension}")).unwrap());
    }
}

/// The counts are those of the `footprint` and the named `net` records in the files of KiCad 6.0.
#[test]
#[ignore = "needs kicad-demos"]
fn kicads_demos_open_with_their_counts() {
    let demos = [
        ("complex_hierarchy/complex_hierarchy", 68, 52),
        ("custom_pads_test/custom_pads_test", 5, 3),
        ("ecc83/ecc83-pp", 15, 9),
        ("ecc83/ecc83-pp_v2", 15, 13),
        ("flat_hierarchy/flat_hierarchy", 64, 111),
        ("interf_u/interf_u", 25, 173),
        ("kit-dev-coldfire-xilinx_5213/kit-dev-coldfire-xilinx_5213", 160, 278),
        ("microwave/microwave", 4, 0),
        ("pic_programmer/pic_programmer", 63, 111),
        ("sonde xilinx/sonde xilinx", 25, 42),
        ("stickhub/StickHub", 94, 47),
        ("test_pads_inside_pads/test_pads_inside_pads", 4, 2),
        ("test_xil_95108/carte_test", 42, 100),
        ("video/video", 189, 486),
    ];
    let sandbox = Sandbox::new();
    for (name, components, nets) in demos {
        demo(&sandbox, name);
        let info = sandbox.info("demo.kicad_pcb");
        assert_eq!([&info["components"], &info["nets"]], [components, nets], "{name}");
    }
}

#[test]
#[ignore = "needs kicad-demos"]
fn kicads_valve_amplifier_is_routed_as_it_was_placed_and_proved() {
    let sandbox = Sandbox::new();
    demo(&sandbox, "ecc83/ecc83-pp");
    sandbox.run("route demo.kicad_pcb -o demo.inlay --machine generic-hybrid --keep-placement").succeeds();
    sandbox.run("verify demo.inlay").succeeds();
}

#[test]
fn an_enclosure_with_thin_walls_gets_its_circuit_on_the_inside_of_its_floor() {
    let sandbox = workshop();
    let rings = [(0.0, 0.0), (0.0, 8.0), (2.0, 8.0), (2.0, 2.0)];
    let corners = rings.into_iter().flat_map(|(inset, z)| {
        let [near, right, back] = [inset, 30.0 - inset, 22.0 - inset];
        [[near, near], [right, near], [right, back], [near, back]].map(|[x, y]| format!("v {x} {y} {z}\n"))
    });
    let walls = (0..12)
        .map(|at| (at + 1, at / 4 * 4 + (at + 1) % 4 + 1))
        .map(|(a, b)| format!("f {a} {b} {} {}\n", b + 4, a + 4));
    sandbox.write("tray.obj", corners.chain(walls).collect::<String>() + "f 4 3 2 1\nf 13 14 15 16\n");
    let outcome = sandbox.run(&format!("{ROUTE} --body tray.obj")).succeeds();
    assert!(outcome.stderr.contains("too thin to bury"), "{}", outcome.stderr);
    let contact = contacts(&sandbox);
    for [x, y, z] in ["J1", "R1", "D1"].map(|component| contact(component, "1")) {
        assert!((x - 150.0).abs() < 13.0 && (y - 150.0).abs() < 9.0 && (1.0..2.0).contains(&z), "{x} {y} {z}");
    }
    sandbox.run("verify lamp.inlay lamp.gcode").succeeds();
}

#[test]
fn a_circuit_for_a_tip_finer_than_the_layers_is_sliced_as_it_was_routed() {
    let sandbox = workshop();
    sandbox.run(&format!("{ROUTE} --height 8 --keep-placement --set T1:tip_diameter_mm=0.11")).succeeds();
    let at = contacts(&sandbox)("J1", "1");
    assert!((at[0] - 142.0).hypot(at[1] - 151.0) < 0.02, "{at:?}");
}
