//! Resin jobs through the binary: masks as files, and a print with the projector's window.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{Sandbox, box_stl, corpus};
use crate::printing::{Running, commands, sim, wait_for};

fn entry(archive: &[u8], name: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    zip::ZipArchive::new(Cursor::new(archive)).unwrap().by_name(name).unwrap().read_to_end(&mut bytes).unwrap();
    bytes
}

fn greys(png: &[u8]) -> Vec<u8> {
    let mut reader = png::Decoder::new(Cursor::new(png)).read_info().unwrap();
    assert_eq!((reader.info().size(), reader.info().color_type), ((1920, 1080), png::ColorType::Grayscale));
    let mut greys = vec![0; 1920 * 1080];
    reader.next_frame(&mut greys).unwrap();
    greys
}

/// The volume that a zip's masks light, and its centroid from the middle of the image with Y up.
fn lit(archive: &[u8]) -> (f64, [f64; 2]) {
    let manifest: Value = serde_json::from_slice(&entry(archive, "manifest.json")).unwrap();
    let mut sums = [0.0; 3];
    for layer in manifest["layers"].as_array().unwrap() {
        let greys = greys(&entry(archive, layer["file"].as_str().unwrap()));
        for (y, row) in greys.chunks(1920).enumerate().filter(|(_, row)| **row != [0; 1920]) {
            let mut x = 0;
            for run in row.chunks(32) {
                for (x, grey) in (x..).zip(if *run == [0; 32] { &[] } else { run }) {
                    let share = f64::from(*grey) / 255.0;
                    sums =
                        [sums[0] + share, sums[1] + share * (x as f64 - 959.5), sums[2] + share * (539.5 - y as f64)];
                }
                x += 32;
            }
        }
    }
    (sums[0] * 0.05_f64.powi(3), [sums[1] / sums[0] * 0.05, sums[2] / sums[0] * 0.05])
}

/// An L of two boxes, 0.2 mm thick, whose box is 20 by 10 mm.
fn with_ell() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.stl", box_stl([0.0; 3], [20.0, 2.0, 0.2]));
    sandbox.write("b.stl", box_stl([0.0; 3], [2.0, 10.0, 0.2]));
    sandbox
}

#[test]
fn masks_are_centred_upright_and_equal_in_both_formats() {
    let sandbox = with_ell();
    for name in ["job.zip", "again.zip", "job.sl1"] {
        sandbox.run(&format!("slice a.stl b.stl -o {name} --machine generic-dlp --report report.json")).succeeds();
    }
    let (zip, sl1) = (sandbox.read("job.zip"), sandbox.read("job.sl1"));
    let (volume_mm3, [x, y]) = lit(&zip);
    assert!((volume_mm3 - 11.2).abs() < 0.01 && (x + 18.0 / 7.0).abs() < 0.01 && (y + 18.0 / 7.0).abs() < 0.01);
    assert!(zip == sandbox.read("again.zip") && entry(&zip, "00004.png") == entry(&sl1, "job00003.png"));
    let report: Value = serde_json::from_slice(&sandbox.read("report.json")).unwrap();
    assert!((report["volume_mm3_by_tool"]["0"].as_f64().unwrap() - 11.2).abs() < 0.01);
}

#[test]
fn a_job_for_another_kind_of_machine_and_a_missing_display_are_named() {
    let sandbox = with_ell();
    sandbox.run("slice a.stl -o job.gcode --machine generic-dlp").fails(1, "is a resin printer");
    sandbox.run("slice a.stl -o job.zip").fails(1, "no resin printer");
    sandbox
        .run("slice a.stl -o job.zip --machine generic-dlp --set scale=5")
        .fails(1, "larger than the projected area");
    assert!(!sandbox.path("job.zip").exists() && !sandbox.path("job.gcode").exists());
    sandbox.run("slice a.stl -o job.zip --machine generic-dlp").succeeds();
    sandbox.run("slice a.stl -o job.sl1 --machine generic-dlp").succeeds();
    sandbox.write("bare.gcode", entry(&sandbox.read("job.zip"), "job.gcode"));
    sandbox.write("plastic.gcode", "G28\nG1 X5 E1\n");
    sandbox.write("cut.zip", &sandbox.read("job.zip")[..999]);
    sandbox.run("print cut.zip --port virtual").fails(1, "cut short");
    sandbox.run("calibrate resin ruler -o ruler.zip").fails(1, "no resin printer");
    sandbox.run("calibrate resin level -o level.zip --machine b9creator").succeeds();
    sandbox.run("print level.zip --port virtual").succeeds();
    sandbox.run("print job.sl1 --port virtual").fails(1, "slice to a .zip");
    sandbox.run("print bare.gcode --port virtual").fails(1, "masks");
    sandbox.run("print job.zip --port virtual --machine generic").fails(1, "is for a resin printer");
    sandbox.run("print plastic.gcode --port virtual --machine generic-dlp").fails(1, "is a resin printer");
    let mut blind = sandbox.command();
    blind
        .args(["print", "job.zip", "--port", "virtual", "--display", "99"])
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY");
    let output = blind.output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("display"));
}

#[test]
fn scripts_and_scaffolds_become_masks() {
    let sandbox = Sandbox::new();
    let volume_mm3 = |script: &str| {
        sandbox.write("part.rhai", format!("height(0.2); settings(#{{ layer_height_mm: 0.1 }}); {script}"));
        sandbox.run("slice part.rhai -o job.zip --machine generic-dlp").succeeds();
        lit(&sandbox.read("job.zip")).0
    };
    assert!((volume_mm3("lay(rectangle(20.0, 10.0 - 20.0 * z));") - 32.0).abs() < 0.05);
    let porous_mm3 = volume_mm3(r#"lay(rectangle(20.0, 10.0), #{ scaffold: "square" });"#);
    assert!((15.0..30.0).contains(&porous_mm3), "{porous_mm3} of 40");
}

#[test]
fn a_design_is_swapped_at_a_layer_and_checked_at_the_joint() {
    let sandbox = with_ell();
    sandbox.write("aside.stl", box_stl([5.0, 5.0, 0.0], [7.0, 7.0, 0.4]));
    let outcome = sandbox.run("print a.stl --machine generic-dlp --port virtual --swap 3=aside.stl").succeeds();
    assert!(outcome.stderr.contains("island of 4.00 mm² starts in layer 3"), "{}", outcome.stderr);
    sandbox.run("print a.stl --machine generic-dlp --port virtual --swap 7=aside.stl").fails(1, "ends below");
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_parts_add_up_to_their_volume() {
    for name in [
        "models/thin-walls.stl",
        "3mf/prusaslicer-keycap.3mf",
        "3mf/pyramid_vertexcolor.3mf",
        "multi/four-colour/part1.stl",
    ] {
        let (sandbox, path) = (Sandbox::new(), corpus(name));
        sandbox.run_args(["slice", path.to_str().unwrap(), "-o", "job.zip", "--machine", "generic-dlp"]).succeeds();
        let share = lit(&sandbox.read("job.zip")).0 / sandbox.info(&path)["volume_mm3"].as_f64().unwrap();
        assert!((share - 1.0).abs() < 0.005, "{name}: {share}");
    }
}

#[test]
#[ignore = "needs Debian's prusa-slicer"]
fn an_sl1_has_prusaslicers_keys_and_its_picture() {
    let sandbox = Sandbox::new();
    sandbox.write("ell.stl", box_stl([0.0; 3], [20.0, 2.0, 1.0]) + &*box_stl([0.0, 3.0, 0.0], [2.0, 10.0, 1.0]));
    sandbox.run("export ell.stl -o one.3mf").succeeds();
    sandbox.run("slice one.3mf -o ours.sl1 --machine generic-dlp --set attachment_layers=3").succeeds();
    let ours = sandbox.read("ours.sl1");
    sandbox
        .write("ours.ini", [entry(&ours, "prusaslicer.ini"), b"supports_enable = 0\npad_enable = 0\n".into()].concat());
    let mut prusa = Command::new("prusa-slicer");
    prusa.args("--load ours.ini --export-sla --center 48,27 -o job.sl1 one.3mf".split(' '));
    assert!(prusa.current_dir(sandbox.path("")).env("HOME", sandbox.path("")).output().unwrap().status.success());
    let theirs = sandbox.read("job.sl1");
    let [our_job, their_job] = [&ours, &theirs].map(|sl1| String::from_utf8(entry(sl1, "config.ini")).unwrap());
    assert_eq!(our_job.lines().count(), their_job.lines().count());
    for (our_line, their_line) in our_job.lines().zip(their_job.lines()) {
        let key = their_line.split(" = ").next().unwrap();
        let is_comparable = ["action", "exp", "jobDir", "layerHeight", "num"].iter().any(|word| key.starts_with(word));
        assert!(our_line.starts_with(key) && (our_line == their_line || !is_comparable), "{our_line} for {their_line}");
    }
    let [our_mask, their_mask] = [&ours, &theirs].map(|sl1| greys(&entry(sl1, "job00019.png")));
    assert!(our_mask.contains(&255) && our_mask.iter().zip(their_mask).all(|(ours, theirs)| ours.abs_diff(theirs) < 8));
}

#[cfg(feature = "gui")]
#[test]
#[ignore = "needs Xvfb"]
fn a_resin_job_runs_and_the_screen_is_black_whenever_the_table_moves() {
    let sandbox = with_ell();
    let times = "--set exposure_s=1 --set attachment_exposure_s=1 --set settle_s=0";
    sandbox.run(&format!("slice a.stl b.stl -o job.zip --machine generic-dlp {times}")).succeeds();
    let mut xvfb = Command::new("Xvfb");
    xvfb.args(["-displayfd", "1", "-screen", "0", "1920x1080x24", "-nocursor", "-noreset", "-fbdir"])
        .arg(sandbox.path(""));
    let mut xvfb = Running(xvfb.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
    let display = format!(":{}", BufReader::new(xvfb.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap());
    let _sim = sim(&sandbox, "--speed 8");
    let print = |more: &[&str]| {
        let mut print = sandbox.command();
        print
            .args(["print", "job.zip", "--port", "tty"])
            .args(more)
            .env("DISPLAY", &display)
            .env_remove("WAYLAND_DISPLAY");
        Running(print.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap())
    };
    let complaint = std::io::read_to_string(print(&["--display", "2"]).0.stderr.take().unwrap()).unwrap();
    assert!(complaint.contains("there is no display 2; this computer has 1"), "{complaint}");

    let mask = greys(&entry(&sandbox.read("job.zip"), "00001.png"));
    let (mut host, mut seen, mut dark_looks) = (print(&[]), std::collections::BTreeSet::new(), 0);
    let last_step = || commands(&sandbox, "log", &["G1", "M117 Light"]).into_iter().enumerate().next_back();
    wait_for("the job's end", || {
        let (before, frame, after) = (last_step(), sandbox.read("Xvfb_screen0"), last_step());
        let pixels = &frame[frame.len() - 4 * mask.len()..];
        let is_lit = pixels[4 * (1920 * 620 + 960)] > 0;
        if let Some((_, step)) = before.clone().filter(|_| before == after) {
            assert!(!is_lit || step.starts_with("M117 Light on"), "it is lit during {step}");
            dark_looks += usize::from(step.starts_with("G1"));
            if is_lit && !seen.contains(&step) && pixels.iter().step_by(4).eq(&mask) {
                seen.insert(step);
            }
        }
        host.0.try_wait().unwrap().is_some()
    });
    assert!(host.0.wait().unwrap().success() && seen.len() == 4 && dark_looks > 4, "{seen:?}");
    let log = commands(&sandbox, "log", &["G", "M400", "M117 Light"]);
    let lights = log.windows(3).filter(|steps| steps[1].starts_with("M117 Light on"));
    assert_eq!(lights.filter(|steps| steps[0] == "M400" && steps[2] == "M117 Light off").count(), 4);
}
