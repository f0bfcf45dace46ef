//! `inlay info` and `inlay export`, with good files and bad ones.

use serde_json::json;

use crate::common::{Sandbox, box_stl, fixture};

fn two_boxes() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("low.stl", box_stl([0.0, 0.0, 3.0], [20.0, 10.0, 8.0]));
    sandbox.write("high.stl", box_stl([5.0, 0.0, 8.0], [15.0, 10.0, 10.0]));
    sandbox
}

#[test]
fn every_export_keeps_the_shared_frame_and_the_tools() {
    let sandbox = two_boxes();
    for output in ["pair.inlay", "pair.3mf", "pair.AMF"] {
        sandbox.run(&format!("export low.stl high.stl -o {output} --machine generic-dual --set 1:tool=1")).succeeds();
        let parts = json!([{ "name": "low", "tool": 1 }, { "name": "high", "tool": 0 }]);
        let expected = json!({ "triangles": 24, "size_mm": [20.0, 10.0, 7.0], "volume_mm3": 1200.0, "parts": parts });
        assert_eq!(sandbox.info(output), expected, "{output}");
    }
    let written = sandbox.run("export pair.inlay -o pair.stl").succeeds().stdout;
    assert_eq!(written, "pair-T0.stl\npair-T1.stl\n");
    assert_eq!(sandbox.info("pair-T1.stl")["volume_mm3"], 1000.0);
}

#[test]
fn models_are_scaled_about_their_origin_then_centred_and_projects_stay_put() {
    let sandbox = two_boxes();
    let has_corner = |arguments: &str, corner: &str| {
        sandbox.run(&format!("export {arguments} -o out.amf")).succeeds();
        assert!(String::from_utf8(sandbox.read("out.amf")).unwrap().contains(corner), "{arguments}");
    };
    has_corner("low.stl --set scale=2", "<x>130</x><y>140</y><z>0</z>");
    has_corner("low.stl --set scale=[2,1,0.5] --in-place", "<x>40</x><y>10</y><z>4</z>");
    sandbox.run("export low.stl -o placed.inlay --in-place").succeeds();
    has_corner("placed.inlay", "<x>0</x><y>0</y><z>3</z>");
}

#[test]
fn tools_that_the_machine_lacks_are_folded_with_a_warning() {
    let sandbox = two_boxes();
    sandbox.run("export low.stl high.stl -o pair.3mf --machine generic-dual --set 2:tool=1").succeeds();
    let warnings = sandbox.run("export pair.3mf -o single.inlay").succeeds().stderr;
    assert!(warnings.contains("T1 is printed with T0"), "{warnings}");
    assert_eq!(sandbox.info("single.inlay")["parts"][1]["tool"], 0);
}

#[test]
fn a_slip_in_the_arguments_is_wrong_usage_and_an_absent_tool_is_a_failure() {
    let sandbox = two_boxes();
    for (option, status, words) in [
        ("wals=3", 2, "did you mean `walls`"),
        ("infill_percent=101", 2, "from 0 to 100"),
        ("2:walls=3", 2, "no part 2"),
        ("1:adhesion=brim", 2, "whole job"),
        ("1:nozzle_temp_c=200", 2, "machine or a tool"),
        ("1:role=ghost", 2, "support-blocker"),
        ("scale=0", 2, "`scale`"),
        ("walls", 2, "KEY=VALUE"),
        (r#"ranges=[{"from_mm":1,"to_mm":2,"settings":{"walls":-1}}]"#, 2, "`walls`"),
        ("tool=1", 1, "no tool 1"),
        ("T3:nozzle_temp_c=200", 1, "no tool 3"),
    ] {
        sandbox.run(&format!("export low.stl -o out.inlay --set {option}")).fails(status, words);
    }
    sandbox.run("export low.stl -o out.step").fails(2, ".3mf");
    assert!(!sandbox.path("out.inlay").exists());
}

#[test]
fn a_bad_file_is_named_with_its_cause_and_spoils_no_output() {
    let sandbox = two_boxes();
    sandbox.run("export low.stl -o good.3mf").succeeds();
    let good = sandbox.read("good.3mf");
    sandbox.write("good.gcode", "G28");
    let boast = [&[b' '; 80][..], &4_000_000_000u32.to_le_bytes()].concat();
    let ascii = box_stl([0.0; 3], [9.0; 3]);
    for (name, content, words) in [
        ("empty.stl", Vec::new(), "empty"),
        ("page.stl", b"<!DOCTYPE html><html><body>Sign in</body></html>".to_vec(), "web page"),
        ("cut.3mf", good[..good.len() / 2].to_vec(), "cut short"),
        ("cut.stl", ascii.as_bytes()[..400].to_vec(), "cut short"),
        ("boast.stl", boast, "states 4000000000 triangles"),
        ("huge.stl", box_stl([0.0; 3], [1e8; 3]).into(), "mm across"),
        ("word.stl", ascii.replacen("vertex 9", "vertex nine", 1).into(), "line 6"),
        ("deep.amf", format!("<amf>{}", "<a>".repeat(200_000)).into(), "nesting"),
    ] {
        sandbox.write(name, content);
        sandbox.run(&format!("slice {name} -o good.gcode")).fails(1, words);
        let outcome = sandbox.run(&format!("export {name} -o good.3mf"));
        assert!(outcome.stderr.contains(name), "{}", outcome.stderr);
        outcome.fails(1, words);
    }
    sandbox.run("info absent.stl").fails(1, "absent.stl");
    assert_eq!((sandbox.read("good.3mf"), sandbox.read("good.gcode")), (good, b"G28".into()));
}

#[test]
#[cfg(unix)]
fn a_file_past_its_limit_is_refused_by_its_opening() {
    let sandbox = Sandbox::new();
    for (name, opening, words) in [
        ("dense.stl", "\0", "20000000 triangles"),
        ("long.net", "(export", "bytes in a netlist"),
        ("long.svg", "<svg>", "bytes in a drawing"),
        ("long.rhai", "let", "bytes in a script"),
    ] {
        // The rest is a hole, which takes no room on the disk.
        sandbox.write(name, opening.repeat(2000));
        std::fs::File::options().write(true).open(sandbox.path(name)).unwrap().set_len(1_050_000_084).unwrap();
        sandbox.run(&format!("info {name}")).fails(1, words);
    }
}

#[test]
fn a_project_of_format_1_still_opens() {
    let info = Sandbox::new().info(fixture("project-1.inlay"));
    assert_eq!(info["parts"], json!([{ "name": "low", "tool": 1 }, { "name": "high", "tool": 0 }]));
    assert_eq!(info["volume_mm3"], 1000.0);
}

#[test]
fn a_prusaslicer_profile_serves_as_the_machine_and_says_what_it_left_out() {
    let sandbox = two_boxes();
    let profile = "bed_shape = 0x0,100x0,100x80,0x80\nnozzle_diameter = 0.6\nlayer_height = 0.5\ntemperature = 231\n\
                   fuzzy_skin = all\nstart_gcode = G28\\nM117 [layer_height] high\n";
    sandbox.write("mine.ini", profile);
    let warnings = sandbox.run("slice low.stl -o low.gcode --machine mine.ini").succeeds().stderr;
    assert!(warnings.contains("not carried over: fuzzy_skin"), "{warnings}");
    let text = String::from_utf8(sandbox.read("low.gcode")).unwrap();
    assert!(text.contains("\nM109 S231\n") && text.contains("\nM117 0.5 high\n"));
    assert_eq!(sandbox.info("low.gcode")["layers"], 10);
    sandbox.run("slice mine.ini -o low.gcode").fails(1, "--machine");
}
