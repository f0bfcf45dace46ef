//! Other slicers' real G-code.

use crate::common::{Sandbox, corpus};

/// Each file's layers, and the filament in millimetres that its slicer states for T0, with the diameter.
const FILES: [(&str, u64, f64, f64); 6] = [
    ("cura", 25, 273.87, 1.75),
    ("prusaslicer-arcs", 25, 215.44, 1.75),
    ("simplify3d-4tool", 50, f64::NAN, 1.75),
    ("skeinforge-box", 37, 722.33, 1.82),
    ("slic3r-dual-absolute", 8, 44.5, 2.8),
    ("slic3r-pe-4tool", 50, 554.9, 1.75),
];
/// These leave the heating to a Klipper macro or to the user, so Marlin feeds nothing of them as they are.
const UNHEATED: [&str; 2] = ["cura", "skeinforge-box"];

#[test]
#[ignore = "needs the corpus"]
fn every_file_opens_with_its_slicers_layers_and_volume_and_prints() {
    let sandbox = Sandbox::new();
    for (name, layers, filament_mm, diameter_mm) in FILES {
        let path = corpus(&format!("gcode/{name}.gcode"));
        let info = sandbox.info(&path);
        let read_mm =
            info["volume_mm3_by_tool"]["0"].as_f64().unwrap() / (std::f64::consts::FRAC_PI_4 * diameter_mm.powi(2));
        assert!(
            info["layers"] == layers && (filament_mm.is_nan() || (read_mm / filament_mm - 1.0).abs() < 0.01),
            "{name}: {info}"
        );
        let mut text = std::fs::read(path).unwrap();
        if UNHEATED.contains(&name) {
            sandbox.write("job.gcode", &text);
            sandbox.run("print job.gcode --port=virtual").fails(1, "cold extrusion");
            text.splice(..0, *b"M109 S215\n");
        }
        sandbox.write("job.gcode", text);
        sandbox.run("print job.gcode --port=virtual").succeeds();
    }
}

/// What the rest of a machine's sequence would add is switched off, so that all that is pushed out can be compared.
const NO_PRIMES: &str = "--machine cmmb --set prime_mm3=0 --set max_idle_prime_mm3=0 --set travel_max_mm=[300,300,300]";

fn volumes(sandbox: &Sandbox, name: &str) -> std::collections::BTreeMap<u8, f64> {
    serde_json::from_value(sandbox.info(name)["volume_mm3_by_tool"].clone()).unwrap()
}

#[test]
#[ignore = "needs the corpus"]
fn retargeting_keeps_each_tools_volume_and_a_splice_holds_that_of_its_pieces() {
    let sandbox = Sandbox::new();
    for (name, ..) in FILES {
        sandbox.write("in.gcode", std::fs::read(corpus(&format!("gcode/{name}.gcode"))).unwrap());
        let before = volumes(&sandbox, "in.gcode");
        for command in [
            format!("retarget in.gcode {NO_PRIMES} --set T0:dump_at_mm=none"),
            "splice in.gcode in.gcode --at 1.2".into(),
            "splice in.gcode in.gcode --region=-99,-99,400,400,-99,400".into(),
        ] {
            sandbox.run(&format!("gcode {command} -o out.gcode")).succeeds();
            let after = volumes(&sandbox, "out.gcode");
            let worst = before.iter().map(|(tool, before)| (after[tool] / before - 1.0).abs()).fold(0.0, f64::max);
            println!("{name}, {command}: {:.5} %", 100.0 * worst);
            assert!(worst < 0.001 && before.len() == after.len(), "{name}, {command}: {before:?} became {after:?}");
            if command.starts_with("retarget") {
                sandbox.run(&format!("verify out.gcode {NO_PRIMES}")).succeeds();
            }
        }
    }
}
