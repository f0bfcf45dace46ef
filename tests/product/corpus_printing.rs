//! Jobs from the corpus on the virtual printer, through Inlay's host and another.

use std::process::Command;

use crate::common::{Sandbox, corpus};
use crate::printing::{motion, sim};

fn slice(folder: &str, models: &[&str], options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for model in models {
        std::fs::copy(corpus(folder).join(model), sandbox.path(model)).unwrap();
    }
    sandbox.run(&format!("slice {} -o job.gcode {options}", models.join(" "))).succeeds();
    sandbox
}

#[test]
#[ignore = "needs the corpus and Printrun's printcore"]
fn the_dual_job_runs_once_and_in_order_through_inlay_and_through_printcore() {
    let options = "--machine generic-dual --set 2:tool=1 --set infill_percent=100";
    let sandbox = slice("multi/dual", &["blue.stl", "yellow.stl"], options);
    let (mut inlay, mut printcore) = (sandbox.command(), Command::new("printcore"));
    inlay.args(["print", "job.gcode", "--port", "tty"]);
    printcore.arg(sandbox.path("tty")).arg(sandbox.path("job.gcode")).env("HOME", sandbox.path(""));
    for mut host in [inlay, printcore] {
        let _sim = sim(&sandbox, "--speed 1e6");
        assert!(host.output().unwrap().status.success());
        assert!(motion(&sandbox, "log") == motion(&sandbox, "job.gcode"), "{host:?}");
        std::fs::remove_file(sandbox.path("tty")).unwrap();
    }
}

#[test]
#[ignore = "needs the corpus"]
fn four_colours_print_on_the_cmmb_with_a_syringe_among_them() {
    let options = "--machine cmmb --set 2:tool=1 --set 3:tool=2 --set 4:tool=3";
    let sandbox = slice("multi/four-colour", &["part1.stl", "part2.stl", "part3.stl", "part4.stl"], options);
    let _sim = sim(&sandbox, "--speed 1e6 --machine cmmb");
    assert_eq!(sandbox.run("print job.gcode --port tty --machine cmmb").succeeds().stderr, "");
    let ran = motion(&sandbox, "log");
    assert!(ran == motion(&sandbox, "job.gcode"));
    assert!(ran.iter().any(|command| command.starts_with("G1 X") && command.contains(" I")), "the syringe lays beads");
    assert_eq!(sandbox.info("job.gcode")["volume_mm3_by_tool"].as_object().unwrap().len(), 4);
}
