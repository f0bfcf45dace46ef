//! Circuits and patterns, from files to a verified job.

use serde_json::{Value, json};

use crate::common::{Sandbox, box_stl, corpus, fixture};

fn workshop() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("block.stl", box_stl([0.0; 3], [14.0, 12.0, 5.0]));
    sandbox.write("pair.net", std::fs::read(fixture("samples/pair.net")).unwrap());
    sandbox
}

#[test]
fn a_netlist_is_routed_sliced_and_verified_and_a_job_without_its_paste_is_not() {
    let sandbox = workshop();
    sandbox.run("route pair.net --body block.stl -o pair.inlay --machine generic-hybrid").succeeds();
    sandbox.run("slice pair.inlay -o pair.gcode --report pair.json").succeeds();
    let report: Value = serde_json::from_slice(&sandbox.read("pair.json")).unwrap();
    let pads = report["pads"].as_array().unwrap();
    let mut pins: Vec<String> =
        pads.iter().map(|pad| format!("{} {} {}", pad["component"], pad["pin"], pad["net"])).collect();
    pins.sort();
    assert_eq!(pins.join(", ").replace('"', ""), "C1 1 Entrée, C1 2 GND, R1 1 Entrée, R1 2 GND");
    for pad in pads {
        let [x, y, z] = [0, 1, 2].map(|axis| pad["at"][axis].as_f64().unwrap());
        assert!((x - 150.0).abs() < 7.0 && (y - 150.0).abs() < 6.0 && (0.0..=5.0).contains(&z), "{pad}");
        assert!((0.1..=1.2).contains(&pad["radius_mm"].as_f64().unwrap()), "{pad}");
    }
    // Some millimetres of a bead of 0.166 mm² have 3 mΩ each.
    let nets = report["nets"].as_array().unwrap();
    assert_eq!(nets.iter().map(|net| net["name"].as_str().unwrap()).collect::<Vec<_>>(), ["Entrée", "GND"]);
    assert!(nets.iter().all(|net| (0.006..0.06).contains(&net["resistance_ohm"].as_f64().unwrap())), "{nets:?}");
    sandbox.run("verify pair.inlay pair.gcode").succeeds();

    let (text, mut is_paste) = (String::from_utf8(sandbox.read("pair.gcode")).unwrap(), false);
    let dry = text.split_inclusive('\n').filter(|line| {
        is_paste = line.starts_with("T1") || is_paste && !line.starts_with("T0");
        !(is_paste && line.starts_with("G1 X") && line.contains(" E"))
    });
    sandbox.write("dry.gcode", dry.collect::<String>());
    let outcome = sandbox.run("verify pair.inlay dry.gcode");
    assert!(outcome.status == Some(1) && outcome.stdout.contains("GND"), "{}", outcome.stdout);
}

#[test]
fn a_circuit_on_a_machine_without_a_tool_for_traces_fails_its_check_and_is_not_left_out_in_silence() {
    let sandbox = workshop();
    sandbox.run("route pair.net --body block.stl -o pair.inlay --machine generic-hybrid").succeeds();
    sandbox.run("slice block.stl -o block.gcode").succeeds();
    sandbox.run("verify pair.inlay block.gcode --machine generic").fails(1, "has no tool for traces");
    sandbox.run("verify pair.inlay --machine generic").fails(1, "has no tool for traces");
    let outcome = sandbox.run("export pair.inlay -o pair.3mf --machine generic").succeeds();
    assert!(outcome.stderr.contains("the traces and pockets are left out"), "{}", outcome.stderr);
}

#[test]
fn a_malformed_netlist_and_a_small_body_are_refused_and_spoil_no_output() {
    let sandbox = workshop();
    sandbox.write("kept.inlay", "old");
    sandbox.write("cut.net", &sandbox.read("pair.net")[..100]);
    sandbox.write("crumb.stl", box_stl([0.0; 3], [3.0, 3.0, 2.0]));
    sandbox.run("route cut.net --body block.stl -o kept.inlay --machine generic-hybrid").fails(1, "cut.net: line 3");
    sandbox.run("route pair.net --body crumb.stl -o kept.inlay --machine generic-hybrid").fails(1, "too small");
    assert_eq!(sandbox.read("kept.inlay"), b"old");
}

#[test]
fn of_two_components_with_one_name_the_one_with_a_footprint_is_kept_with_a_warning() {
    let sandbox = workshop();
    let text = String::from_utf8(sandbox.read("pair.net")).unwrap();
    sandbox.write("twins.net", text.replace("(components", "(components (comp (ref C1) (value stray))"));
    assert_eq!(sandbox.info("twins.net")["components"], 3);
    let outcome = sandbox.run("route twins.net --body block.stl -o twins.inlay --machine generic-hybrid").succeeds();
    assert!(
        outcome.stderr.contains("\"stray\" is left out") && outcome.stdout.contains("2 components"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_stored_circuit_still_opens_with_its_places_and_its_traces() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.inlay", std::fs::read(fixture("circuit-1.inlay")).unwrap());
    sandbox.run("export pair.inlay -o pair.csv").succeeds();
    let list = String::from_utf8(sandbox.read("pair.csv")).unwrap();
    assert!(list.contains("\"C1\",\"10 µF\"") && list.contains("154.80,150.60,3.60"), "{list}");
    let outcome = sandbox.run("verify pair.inlay").succeeds();
    assert!(outcome.stdout.contains("place and route anew"), "{}", outcome.stdout);
}

#[test]
fn a_pattern_is_laid_on_top_and_printed_with_the_paste_or_refused_if_it_does_not_fit() {
    let sandbox = workshop();
    sandbox.run("pattern block.stl --element ring --size 5 -o ring.inlay --machine generic-hybrid").succeeds();
    assert_eq!(sandbox.info("ring.inlay")["parts"][1], json!({ "name": "Pattern", "tool": 1 }));
    sandbox.run("slice ring.inlay -o ring.gcode").succeeds();
    sandbox.run("verify ring.inlay ring.gcode").succeeds();
    // A band 0.8 mm wide within a circle of 5 mm, one layer of 0.2 to 0.3 mm thick.
    let thickness_mm =
        sandbox.info("ring.gcode")["volume_mm3_by_tool"]["1"].as_f64().unwrap() / (4.2 * 0.8 * std::f64::consts::PI);
    assert!((0.18..0.3).contains(&thickness_mm), "{thickness_mm}");
    sandbox
        .run("pattern block.stl --element ring --size 50 -o big.inlay --machine generic-hybrid")
        .fails(1, "does not fit");
    sandbox.run("pattern block.stl -o big.inlay").fails(2, "--element");
    assert!(!sandbox.path("big.inlay").exists());
}

#[test]
#[ignore = "needs ../shared/corpus"]
fn the_corpus_netlists_have_their_counts() {
    let expected: Value = serde_json::from_slice(&std::fs::read(corpus("expected.json")).unwrap()).unwrap();
    let netlists = expected["files"].as_object().unwrap().iter().filter(|(_, values)| values["nets"].is_number());
    assert!(netlists.clone().count() >= 17);
    for (name, expected) in netlists {
        let info = Sandbox::new().info(corpus(name));
        assert_eq!([&info["components"], &info["nets"]], [&expected["components"], &expected["nets"]], "{name}");
    }
}

#[test]
fn the_report_names_each_guessed_package_and_a_pin_with_no_pad_fails_the_route() {
    let sandbox = workshop();
    let netlist = |pin: u8| {
        format!(
            "(export (components (comp (ref R1) (footprint Own:Link)) (comp (ref C1) (footprint Nowhere:Odd)))\
             (nets (net (name A) (node (ref R1) (pin 1)) (node (ref C1) (pin 1)))\
             (net (name B) (node (ref R1) (pin {pin})) (node (ref C1) (pin 2)))))"
        )
    };
    std::fs::create_dir(sandbox.path("Own.pretty")).unwrap();
    let pads = "(pad 1 smd rect (at 0 0) (size 1 1)) (pad 2 smd rect (at 2 0) (size 1 1))";
    sandbox.write("Own.pretty/Link.kicad_mod", format!("(footprint Link {pads})"));
    sandbox.write("good.net", netlist(2));
    sandbox.write("bad.net", netlist(3));
    sandbox.run("route bad.net --body block.stl -o bad.inlay --machine generic-hybrid").fails(1, "pin R1.3 has no pad");
    sandbox.run("route good.net --body block.stl -o good.inlay --machine generic-hybrid").succeeds();
    sandbox.run("slice good.inlay -o good.gcode --report good.json").succeeds();
    let report: Value = serde_json::from_slice(&sandbox.read("good.json")).unwrap();
    let expected = json!([
        { "component": "R1", "footprint": "Own:Link", "guessed": false },
        { "component": "C1", "footprint": "Nowhere:Odd", "guessed": true },
    ]);
    assert_eq!(report["packages"], expected);
    assert!(report["warnings"].to_string().contains("the package of C1 is a guess"), "{report}");
}

#[test]
fn a_stored_circuit_is_laid_out_anew_with_a_rated_net_and_gives_an_assembly_sheet() {
    let sandbox = workshop();
    sandbox.write("old.inlay", std::fs::read(fixture("circuit-1.inlay")).unwrap());
    sandbox.run("route pair.net --body old.inlay -o new.inlay --rate OUT=1A").fails(2, "no net \"OUT\"");
    sandbox.run("route pair.net --body old.inlay -o new.inlay --rate GND=1V").fails(2, "with ohm");
    sandbox.run("route pair.net --body old.inlay -o new.inlay --anew --rate GND=1,5A").succeeds();
    assert!(!sandbox.run("verify new.inlay").succeeds().stdout.contains("anew"));
    sandbox.run("export new.inlay -o sheet.html").succeeds();
    let sheet = String::from_utf8(sandbox.read("sheet.html")).unwrap();
    assert!(sheet.contains("<svg") && sheet.contains("<td>C1</td><td>10 µF</td>"), "{sheet}");
}

#[test]
fn a_circuit_of_format_2_opens_with_its_places_and_its_rated_net() {
    let sandbox = workshop();
    sandbox.write("pair.inlay", std::fs::read(fixture("circuit-2.inlay")).unwrap());
    sandbox.run("export pair.inlay -o pair.csv").succeeds();
    let list = String::from_utf8(sandbox.read("pair.csv")).unwrap();
    assert!(list.contains("148.20,150.60,3.60,90") && list.contains("152.40,150.60,3.60,90"), "{list}");
    assert!(sandbox.run("verify pair.inlay").succeeds().stdout.contains("errors: 0, warnings: 0"));
    sandbox.run("slice pair.inlay -o pair.gcode --report pair.json").succeeds();
    let report: Value = serde_json::from_slice(&sandbox.read("pair.json")).unwrap();
    let ohm = |name: &str| {
        let net = report["nets"].as_array().unwrap().iter().find(|net| net["name"] == name).unwrap();
        net["resistance_ohm"].as_f64().unwrap()
    };
    // The two are about as long, and GND is widened for 1.5 A.
    assert!(ohm("GND") < 0.8 * ohm("Entrée"), "{}", report["nets"]);
}
