//! Other slicers' real G-code.

use crate::common::{Sandbox, corpus};

/// Each file's layers, and the filament in millimetres that its slicer states for T0, with the diameter.
const FILES: [(&str, u64, f64, f64); 6] = [
    ("cura", 25, 273.87, 1.75),
    ("prusaslicer-arcs", 25, 215.44, 1.75),
    ("simplify3d-4tool", 50, f64::NAN, 1.75),
    ("skeinforge-box", 37, 722.33, 1.82),
    ("slic3r-dual-absolute", 8, 44.5, 2.8),
    ("slic3r-pe-4tool", 50, 554.9, 1.75),
];

#[test]
#[ignore = "needs the corpus"]
fn every_file_opens_with_its_slicers_layers_and_volume_and_prints() {
    let sandbox = Sandbox::new();
    for (name, layers, filament_mm, diameter_mm) in FILES {
        let path = corpus(&format!("gcode/{name}.gcode"));
        let info = sandbox.info(&path);
        let read_mm =
            info["volume_mm3_by_tool"]["0"].as_f64().unwrap() / (std::f64::consts::FRAC_PI_4 * diameter_mm.powi(2));
        assert!(
            info["layers"] == layers && (filament_mm.is_nan() || (read_mm / filament_mm - 1.0).abs() < 0.01),
            "{name}: {info}"
        );
        sandbox.run_args(["print".as_ref(), path.as_os_str(), "--port=virtual".as_ref()]).succeeds();
    }
}
