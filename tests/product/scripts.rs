//! Layer scripts on the command line: sliced, refused, streamed and changed during a print.

use std::io::{BufRead, BufReader};

use crate::common::{Sandbox, box_stl};
use crate::printing::{commands, sim, spawn};

const POST: &str = "height(6);\nlay(polygon(4, param(\"Radius\", 4.0, 1.0, 9.0)));\n";

/// The moves of a file or of the printer's log that lay something, each with its height.
fn beads(sandbox: &Sandbox, name: &str) -> Vec<(f64, String)> {
    let (mut z_mm, mut beads) = (0.0, Vec::new());
    for command in commands(sandbox, name, &["G1"]) {
        let word = |letter: char| command.split(' ').find_map(|word| word.strip_prefix(letter));
        z_mm = word('Z').map_or(z_mm, |word| word.parse().unwrap());
        if word('E').is_some() && word('X').or(word('Y')).is_some() {
            beads.push((z_mm, format!("{:?}", ['X', 'Y', 'E'].map(word))));
        }
    }
    beads
}

#[test]
fn a_bad_script_ends_with_a_message_and_no_file() {
    let sandbox = Sandbox::new();
    for (body, words) in [
        ("loop {}", "one layer is over the limit"),
        ("import \"secrets\" as s;", "line 2: `import` is not allowed"),
        ("lay(circle(3);", "line 2: syntax error"),
        ("let a = [0]; loop { a += a; }", "memory limit"),
        ("if z > 1.0 { loop {} } circle(3)", "one layer is over the limit"),
        ("lay(circle(3), #{ tool: 4 })", "has no tool 4"),
    ] {
        sandbox.write("bad.rhai", format!("height(2);\n{body}"));
        sandbox.run("slice bad.rhai -o out.gcode").fails(1, words);
        assert!(!sandbox.path("out.gcode").exists());
    }
}

#[test]
fn a_script_takes_parameters_cuts_meshes_and_survives_as_a_project_and_as_contours() {
    let sandbox = Sandbox::new();
    sandbox.write("bar.stl", box_stl([50.0; 3], [60.0, 54.0, 52.0]));
    sandbox.write(
        "twist.rhai",
        "height(mesh_height(\"bar\")); section(\"bar\").scale(param(\"Size\", 1.0, 1.0, 3.0)).rotate(z * 5.0)",
    );
    sandbox.run("export twist.rhai bar.stl --param size=2 -o all.inlay").succeeds();
    sandbox.run("export all.inlay -o all.contours").succeeds();
    for input in ["twist.rhai bar.stl --param size=2", "all.inlay", "all.contours"] {
        sandbox.run(&format!("slice {input} -o out.gcode --set infill_percent=100 --set adhesion=none")).succeeds();
        let volume_mm3 = sandbox.info("out.gcode")["volume_mm3_by_tool"]["0"].as_f64().unwrap();
        assert!((volume_mm3 / 320.0 - 1.0).abs() < 0.02, "{input}: {volume_mm3}");
    }
    sandbox.run("slice all.inlay --param size=9 -o out.gcode").fails(2, "from 1 to 3");
    sandbox.run("slice all.inlay --param width=2 -o out.gcode").fails(2, "there are [\"Size\"]");
    sandbox.write("logo.svg", r#"<svg width="20mm" viewBox="0 0 20 20"><rect width="10" height="5"/></svg>"#);
    assert!((sandbox.info("logo.svg")["volume_mm3"].as_f64().unwrap() - 100.0).abs() < 0.01);
}

#[test]
fn a_design_swapped_on_the_virtual_printer_gives_the_old_beads_below_and_the_new_ones_above() {
    let sandbox = Sandbox::new();
    sandbox.write("old.rhai", POST);
    sandbox.write("new.rhai", "height(7); circle(2.5)");
    let _sim = sim(&sandbox, "--speed 1e6");
    let told = sandbox.run("print old.rhai --swap 11=new.rhai --port tty").succeeds().stderr;
    assert!(told.contains("From layer 11 (Z 2.00 mm): old removed; new added"), "{told}");
    let sliced = |name: &str| {
        sandbox.run(&format!("slice {name}.rhai -o {name}.gcode")).succeeds();
        beads(&sandbox, &format!("{name}.gcode")).into_iter()
    };
    let wanted: Vec<_> =
        sliced("old").filter(|bead| bead.0 < 2.1).chain(sliced("new").filter(|bead| bead.0 > 2.1)).collect();
    assert!(wanted.len() > 1000 && beads(&sandbox, "log") == wanted);
    assert!(String::from_utf8(sandbox.read("config/history.jsonl")).unwrap().contains(r#""changes":[{"layer":11,"#));
}

#[test]
fn an_error_ahead_parks_the_head_until_the_script_is_mended() {
    let sandbox = Sandbox::new();
    sandbox.write("post.rhai", format!("{POST}if z > 4.0 {{ undefined(); }}"));
    let _sim = sim(&sandbox, "--speed 1e6");
    let mut print = spawn(&sandbox, "print post.rhai --watch --port tty");
    let mut told = BufReader::new(print.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(told.any(|line| line.starts_with("Paused: \"post\", line 3: Function not found")));
    let moves = commands(&sandbox, "log", &["G1 Z", "G0 Z"]);
    assert!(beads(&sandbox, "log").last().unwrap().0 == 2.8 && moves.last().unwrap().contains("Z7.8"), "{moves:?}");
    sandbox.write("post.rhai", POST);
    assert!(told.any(|line| line.starts_with("From layer 15")) && print.0.wait().unwrap().success());
    sandbox.run("slice post.rhai -o post.gcode").succeeds();
    assert!(beads(&sandbox, "log") == beads(&sandbox, "post.gcode"));

    sandbox.write("post.rhai", format!("{POST}if z > 4.0 {{ undefined(); }}"));
    sandbox.run("print post.rhai --port virtual").fails(1, "the job was cancelled; the last layer sent is 14 of 30");
}
