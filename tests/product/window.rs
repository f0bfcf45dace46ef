//! The real window, on a virtual display with software OpenGL.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::common::{Sandbox, box_stl};
use crate::printing::{Running, wait_for};

/// The share of the pixels in the middle of the viewport that have T0's sky blue, in any light.
fn share_in_tool_colour(display: &str) -> f64 {
    let arguments = ["-display", display, "-window", "root", "-crop", "300x300+500+280", "-depth", "8", "rgb:-"];
    let shot = Command::new("import").args(arguments).output().expect("this test needs ImageMagick").stdout;
    let is_blue =
        |&&[red, green, blue]: &&[u8; 3]| blue > 70 && red < blue / 2 + 25 && green > blue / 2 && green < blue;
    shot.as_chunks().0.iter().filter(is_blue).count() as f64 / (300.0 * 300.0)
}

#[test]
#[ignore = "needs Xvfb and ImageMagick"]
fn the_window_draws_a_model_and_then_its_beads() {
    let server = Command::new("Xvfb")
        .args(["-displayfd", "1", "-noreset", "-screen", "0", "1360x840x24"])
        .stdout(Stdio::piped())
        .spawn();
    let mut server = Running(server.expect("this test needs Xvfb"));
    let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let (display, sandbox) = (format!(":{number}"), Sandbox::new());
    sandbox.write("cube.stl", box_stl([0.0; 3], [12.0; 3]));
    sandbox.run("slice cube.stl -o cube.gcode").succeeds();
    for file in ["cube.stl", "cube.gcode"] {
        wait_for("an empty screen", || share_in_tool_colour(&display) == 0.0);
        let mut window = Running(
            sandbox.command().arg(file).env("DISPLAY", &display).env_remove("WAYLAND_DISPLAY").spawn().unwrap(),
        );
        wait_for(file, || {
            assert_eq!(window.0.try_wait().unwrap(), None, "the window has closed");
            share_in_tool_colour(&display) > 0.5
        });
    }
}
