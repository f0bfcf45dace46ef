//! `inlay gcode retarget` and `inlay gcode splice`.

use crate::common::{Sandbox, box_stl};

#[test]
fn files_are_retargeted_and_spliced_and_a_refusal_spoils_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("box.stl", box_stl([0.0; 3], [10.0, 10.0, 2.0]));
    sandbox.run("slice box.stl -o light.gcode --set adhesion=none --set top_layers=0").succeeds();
    sandbox.run("slice box.stl -o solid.gcode --set adhesion=none --set infill_percent=100").succeeds();
    let volume = |name: &str, tool: &str| sandbox.info(name)["volume_mm3_by_tool"][tool].as_f64().unwrap();
    for cut in ["--at 1.4", "--region 150,140,160,160"] {
        sandbox.run(&format!("gcode splice light.gcode solid.gcode {cut} -o out.gcode")).succeeds();
        assert!(
            (volume("light.gcode", "0") + 5.0..volume("solid.gcode", "0") - 5.0).contains(&volume("out.gcode", "0")),
            "{cut}"
        );
    }
    let paste = "gcode retarget solid.gcode -o out.gcode --machine generic-hybrid --map 0=1";
    let told = sandbox.run(paste).succeeds().stdout;
    assert!(told.contains(&format!("T1: {:.2} mm³", volume("solid.gcode", "0"))), "{told}");
    sandbox.run("verify out.gcode --machine generic-hybrid").succeeds();

    let good = sandbox.read("out.gcode");
    sandbox.run("gcode retarget solid.gcode -o out.gcode --map 0=5").fails(1, "no tool 5");
    sandbox.run("gcode retarget box.stl -o out.gcode").fails(1, "not G-code");
    sandbox.run("gcode splice light.gcode solid.gcode --at 1,2 -o out.gcode").fails(2, "one --at");
    assert_eq!(sandbox.read("out.gcode"), good);
}
