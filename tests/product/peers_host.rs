//! Another host against the virtual printer.

use std::process::Command;

use crate::common::Sandbox;
use crate::printing::{motion, sim, slice_two_blocks};

#[test]
#[ignore = "needs Printrun's printcore"]
fn printcore_prints_our_job_to_the_virtual_printer() {
    let sandbox = Sandbox::new();
    slice_two_blocks(&sandbox, "generic-dual", 1);
    let _sim = sim(&sandbox, "--speed 1e6");
    let mut printcore = Command::new("printcore");
    let output =
        printcore.arg(sandbox.path("tty")).arg(sandbox.path("job.gcode")).env("HOME", sandbox.path("")).output();
    assert!(output.unwrap().status.success());
    assert_eq!(motion(&sandbox, "log"), motion(&sandbox, "job.gcode"));
}
