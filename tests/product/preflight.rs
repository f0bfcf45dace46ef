//! `inlay print` compares a job with the printer before its first move, and `inlay status` tells the limits.

use crate::common::{Sandbox, box_stl};
use crate::printing::{commands, motion, sim};

#[test]
fn a_mismatch_is_named_and_moves_nothing_unless_forced() {
    let sandbox = Sandbox::new();
    sandbox.write("job.gcode", "G28\nM109 S280\nG1 X10 Y10 Z1\nG1 X310 E1\n");
    let _printer = sim(&sandbox, "--machine generic --speed 1000");
    let refused = sandbox.run("print job.gcode --port tty");
    assert!(refused.stderr.contains("error: line 2: The job heats heater 0 to 280 °C"), "{}", refused.stderr);
    refused.fails(1, "X = 310.0 mm, and the printer's travel ends at 300.0 mm");
    assert_eq!(motion(&sandbox, "log"), [""; 0]);
    assert_eq!(commands(&sandbox, "log", &["M104", "M109"]).last().unwrap(), "M104 T0 S0");
    assert!(sandbox.run("print job.gcode --port tty --force").succeeds().stderr.contains("warning: The job reaches"));
    assert_eq!(motion(&sandbox, "log"), motion(&sandbox, "job.gcode"));
}

#[test]
fn a_live_job_is_compared_by_its_whole_design() {
    let sandbox = Sandbox::new();
    sandbox.write("a.stl", box_stl([0.0; 3], [4.0, 4.0, 260.0]));
    sandbox.write("b.stl", box_stl([0.0, 0.0, 260.0], [4.0, 4.0, 261.0]));
    let _printer = sim(&sandbox, "--machine ender-3 --speed 1000");
    let refused =
        sandbox.run("print a.stl b.stl --port tty --machine generic-hybrid --set 2:tool=1 --set T1:feed_axis=U");
    assert!(["selects T1", "axis U"].iter().all(|words| refused.stderr.contains(words)), "{}", refused.stderr);
    refused.fails(1, "Z = 261.0 mm");
    assert_eq!(motion(&sandbox, "log"), [""; 0]);
}

#[test]
fn a_resumed_job_is_compared_too() {
    let sandbox = Sandbox::new();
    let beads: String = (0..60).map(|n| format!("G1 X{} E{n}\n", 250 + n % 2)).collect();
    sandbox.write("job.gcode", format!("G28\nM109 S200\nG1 X250 Y10 Z1\n{beads}"));
    let first = sim(&sandbox, "--machine generic --speed 1000 --fault reset-after=45");
    sandbox.run("print job.gcode --port tty").fails(1, "reset");
    drop(first);
    std::fs::remove_file(sandbox.path("tty")).unwrap();
    let _smaller = sim(&sandbox, "--machine ender-3 --speed 1000");
    sandbox.run("print job.gcode --port tty --resume").fails(1, "X = 251.0 mm");
}

#[test]
fn the_status_has_the_limits_that_the_firmware_reports() {
    let sandbox = Sandbox::new();
    let _printer = sim(&sandbox, "--machine generic-dual");
    let table = sandbox.run("status --port tty").succeeds().stdout;
    let (names, values) = table.trim().split_once('\n').unwrap();
    let cell = |wanted| names.split('\t').zip(values.split('\t')).find(|(name, _)| *name == wanted).unwrap().1;
    assert_eq!([cell("tools"), cell("z_max_mm")], ["2", "300"]);
}
