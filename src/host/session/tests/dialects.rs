//! Other firmwares, as the virtual printer imitates them or with its replies reworded.

use super::bench::{Bench, imitating, strokes};
use crate::host::sim::{Faults, SimSetup};
use crate::host::{ControlCommand, Outcome, PrinterCommand, Sensor};
use crate::settings::Firmware;

fn reprap(line: &str) -> String {
    line.replace("Marlin 2.1.2 (", "RepRapFirmware for Duet (").replace("Resend: ", "rs ")
}

/// Older Prusa builds put a plain `ok` after the temperatures.
fn prusa(line: &str) -> String {
    let line = line.replace("Marlin 2.1.2 (", "Prusa-Firmware 3.13.2 based on Marlin (");
    line.strip_prefix("ok T").map_or(line.clone(), |rest| format!("T{rest}ok\n"))
}

fn creality(line: &str) -> String {
    match line.split_once("T:") {
        Some((opening @ ("ok " | " "), _)) => {
            format!("TF card ok\n{opening}TT::27.9327.93 //0.000.00 BB::30.0030.00 //0.000.00\n")
        }
        _ => line.replace("(none, default config)", "(Ender3)"),
    }
}

fn printing(dialect: fn(&str) -> String, garble: f64, text: &str) -> Bench {
    let mut bench =
        Bench::new(SimSetup { speed: 100.0, faults: Faults { garble, ..Faults::default() }, ..SimSetup::default() });
    bench.dialect = dialect;
    bench.start(text, None);
    bench
}

#[test]
fn each_dialect_prints_a_job_and_reports_its_temperatures() {
    let text = strokes(100);
    for (dialect, firmware, garble, unprotected) in [
        (reprap as fn(&str) -> String, Firmware::RepRap, 0.05, false),
        (prusa, Firmware::Prusa, 0.05, false),
        (creality, Firmware::Marlin2, 0.05, true),
    ] {
        let mut bench = printing(dialect, garble, &text);
        bench.assert_runs(&text, firmware);
        let status = bench.session.status();
        assert_eq!((status.identity.firmware, status.identity.unprotected), (firmware, unprotected));
        assert!(status.temperatures[&Sensor::Hotend(0)].actual_c > 25.0);
    }
}

#[test]
fn each_imitated_firmware_is_identified_and_takes_a_star_in_a_message() {
    for firmware in [Firmware::Marlin2, Firmware::Ultimaker2, Firmware::Prusa, Firmware::Klipper, Firmware::RepRap] {
        let mut bench = Bench::printing(imitating(firmware), &(strokes(20) + "M117 2*3 of 4\nG1 X1\n"));
        bench.assert_runs(&(strokes(20) + "M117 2x3 of 4\nG1 X1\n"), firmware);
        let status = bench.session.status();
        assert_eq!((status.identity.firmware, status.resends), (firmware, 0));
    }
}

#[test]
fn a_klipper_error_ends_the_job_and_keeps_the_connection() {
    let mut bench = Bench::printing(imitating(Firmware::Klipper), "M104 S200\nG1 X1\nG28\nG1 X2\n");
    assert!(matches!(bench.finish(), Outcome::Failed(cause) if cause.contains("Must home axis first")));
    assert!(bench.ran().contains(&"M104 T0 S0") && !bench.ran().contains(&"G28"));
    bench.command(PrinterCommand::Control(ControlCommand::NudgeZ(0.05)));
    bench.run_for(1.0);
    assert!(bench.wire.contains("SET_GCODE_OFFSET Z_ADJUST=0.050"));
}
