//! The accuracy and time of `inlay calibrate offsets --photo`, as a whole process, on seeded synthetic photos.
//! `PHOTOS` sets their number.

#[path = "../tests/product/camera.rs"]
mod camera;

use std::fs;
use std::process::{Command, ExitCode};
use std::time::Instant;

fn main() -> ExitCode {
    let count = std::env::var("PHOTOS").map_or(100, |count| count.parse().expect("PHOTOS is a number"));
    let folder = tempfile::tempdir().unwrap();
    let calibrate = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_inlay"));
        command
            .current_dir(&folder)
            .args(["calibrate", "offsets", "--machine", "rig.json"])
            .args(arguments)
            .output()
            .unwrap()
    };
    let (mut misses_mm, mut times_s) = (Vec::new(), Vec::new());
    for seed in 0..count {
        let (mut random, tools) = (fastrand::Rng::with_seed(seed), if seed % 2 == 0 { 2 } else { 4 });
        fs::write(folder.path().join("rig.json"), camera::machine(tools, "firmware")).unwrap();
        assert!(calibrate(&["-o", "rings.gcode"]).status.success());
        let mut beads = camera::beads(&fs::read_to_string(folder.path().join("rings.gcode")).unwrap());
        let (errors, megapixels) = (camera::misalign(&mut beads, &mut random), 3.0 + 9.0 * random.f64());
        let shot = camera::Shot::random(&mut random, megapixels, camera::middle(&beads, 0));
        fs::write(folder.path().join("photo.jpg"), shot.jpeg(&beads, &mut random)).unwrap();

        let started = Instant::now();
        let output = calibrate(&["--photo", "photo.jpg", "--json"]);
        times_s.push(started.elapsed().as_secs_f64());
        if output.status.success() {
            misses_mm.push(camera::miss_mm(&output.stdout, &errors[..tools]));
        } else {
            eprintln!("seed {seed}: {}{shot:?}", String::from_utf8_lossy(&output.stderr));
        }
    }
    for (name, values) in [("error left, mm", &mut misses_mm), ("time, s", &mut times_s)] {
        values.sort_by(f64::total_cmp);
        println!(
            "{name}: median {:.4}, worst {:.4}, of {}",
            values[values.len() / 2],
            values[values.len() - 1],
            values.len()
        );
    }
    let is_met = misses_mm.len() == times_s.len() && misses_mm.iter().all(|miss_mm| *miss_mm <= 0.05);
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
