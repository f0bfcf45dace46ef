//! Each check has its fault planted in a good job.

use super::*;
use crate::finding::Severity::{self, Error, Warning};
use crate::job::tests::{Job, block, document};
use crate::slice::Cache;

struct Good {
    document: Document,
    text: String,
}

fn good(machine: &str, settings: &str) -> Good {
    let parts = [block([0.0; 3], [10.0, 8.0, 2.0]), block([2.0, 2.0, 0.8], [6.0, 3.0, 0.6])];
    let document = document(machine, parts, settings);
    let good = Good { text: Job::of(&document, &mut Cache::default()).program.text.to_string(), document };
    assert_eq!(good.findings(&good.text), [], "{machine} {settings}");
    good
}

fn hybrid() -> Good {
    good("generic-hybrid", "2:tool=1 infill_percent=100")
}

impl Good {
    fn findings(&self, text: &str) -> Vec<Finding> {
        let (machine, progress) = (&self.document.machine, Progress::default());
        verify(&Program::read(text, Some(machine), &progress).unwrap(), machine, Some(&self.document), &progress)
            .unwrap()
    }

    /// The job with lines added at the start of a layer, counted from 1.
    fn with(&self, layer: usize, lines: &str) -> String {
        let at = self.text.match_indices(";LAYER_CHANGE").nth(layer - 1).unwrap().0;
        format!("{}{}\n{}", &self.text[..at], lines.replace('|', "\n"), &self.text[at..])
    }

    /// Asserts the finding, and returns the text of its line.
    #[track_caller]
    fn catches(&self, text: &str, check: &str, severity: Severity) -> String {
        let findings = self.findings(text);
        let Some(finding) = findings.iter().find(|finding| finding.check == check) else { panic!("{findings:?}") };
        assert!(finding.severity == severity && finding.at.is_some(), "{finding:?}");
        text.lines().nth(finding.line.unwrap() - 1).unwrap().into()
    }
}

#[test]
fn good_jobs_of_every_kind_draw_no_finding() {
    good("generic", "adhesion=raft supports=true ironing=true");
    good("generic-dual", "2:tool=1 dump_at_mm=none relative_e=false arcs=true adhesion=brim");
    good("generic-dual", "2:tool=1 T1:offset_mm=[20,0,0] offset_owner=slicer idle_lift_mm=0 dump_at_mm=[250,10]");
    good("nscrypt-3dn", "2:tool=3");
    good("cmmb", "2:tool=4 T4:flow_percent=150");
    good("cmmb", "2:tool=9");
    good("ultimaker-2", "T0:material=pcl");
}

#[test]
fn a_move_or_an_arc_out_of_reach_and_an_absent_tool_are_caught() {
    let good = hybrid();
    assert_eq!(good.catches(&good.with(3, "G1 X301"), "reach", Error), "G1 X301");
    assert_eq!(good.catches(&good.with(3, "G1 X5 Y5|G2 X5 Y25 J10"), "reach", Error), "G2 X5 Y25 J10");
    assert_eq!(good.catches(&good.with(3, "T2"), "tool", Error), "T2");
}

#[test]
fn cold_extrusion_is_caught_without_heat_without_a_wait_and_without_m302() {
    let good = hybrid();
    for text in [good.with(3, "M104 T0 S0"), good.text.replace("M109", "M104"), good.text.replace("M302 P1", "")] {
        assert!(good.catches(&text, "cold-extrusion", Error).contains(" E"));
    }
}

#[test]
fn heat_for_a_syringe_and_too_much_heat_are_caught() {
    let good = hybrid();
    assert_eq!(good.catches(&good.with(3, "M104 T1 S200"), "unheated-tool", Error), "M104 T1 S200");
    assert_eq!(good.catches(&good.text.replace("\nT1\n", "\nT1\nM109 S60\n"), "unheated-tool", Error), "M109 S60");
    assert_eq!(good.catches(&good.with(3, "M104 S400"), "too-hot", Error), "M104 S400");
    assert_eq!(good.catches(&good.with(3, "M140 S200"), "too-hot", Error), "M140 S200");
}

#[test]
fn a_long_feed_too_much_flow_and_an_empty_syringe_are_caught() {
    let mut good = hybrid();
    assert_eq!(good.catches(&good.with(3, "G1 E250 F60"), "long-feed", Error), "G1 E250 F60");
    assert_eq!(good.catches(&good.with(3, "G1 X120 E9 F6000"), "flow", Warning), "G1 X120 E9 F6000");
    good.document.machine.tools[1].head.capacity_mm3 = Some(5.0);
    assert!(good.catches(&good.text, "empty", Error).contains(" E"));
}

#[test]
fn hits_by_the_tip_the_holder_an_idle_nozzle_and_the_gantry_are_caught() {
    // Nothing is primed, so that the job itself never goes back down to the bed.
    let mut good = good("generic-hybrid", "2:tool=1 infill_percent=100 prime_mm3=0 idle_prime_mm3_per_min=0");
    assert_eq!(good.catches(&good.with(10, "G1 X90 Y104|G1 Z1|G1 X120|G1 Z5"), "hit", Error), "G1 X120");
    let beside = good.with(10, "G1 X90 Y112|G1 Z0.5|G1 X120|G1 Z5");
    assert_eq!(good.findings(&beside), []);

    good.document.machine.tools[0].head.tip_length_mm = 1.0;
    assert_eq!(good.catches(&beside, "hit", Error), "G1 X120");
    good.document.machine.tools[0].head.tip_length_mm = 6.0;
    good.document.machine.printer.gantry_height_mm = Some(1.0);
    assert_eq!(good.catches(&beside, "idle-hit", Error), "G1 Z0.5");
    good.document.machine.printer.gantry_height_mm = None;
    let idle = &mut good.document.machine.tools[1].head;
    (idle.offset_mm.y, idle.idle_lift_mm) = (-8.0, Some(0.5));
    assert_eq!(good.catches(&beside, "idle-hit", Error), "G1 X120");
}

#[test]
fn a_bead_in_mid_air_is_caught_and_a_bridge_is_not() {
    let good = hybrid();
    let loose = good.with(5, "G1 X130 Y100|G1 X140 E2");
    assert_eq!(good.catches(&loose, "mid-air", Warning), "G1 X140 E2");

    let pillars = || [block([0.0; 3], [4.0, 6.0, 1.0]), block([16.0, 0.0, 0.0], [4.0, 6.0, 1.0])];
    let hangs = |span_mm: f64, settings: &str| {
        let document =
            document("generic", pillars().into_iter().chain([block([0.0, 0.0, 1.0], [span_mm, 6.0, 0.4])]), settings);
        let program = Job::of(&document, &mut Cache::default()).program;
        !footing::check(&program, &document.machine, &[], 0, &Progress::default()).unwrap().is_empty()
    };
    assert!(!hangs(20.0, "") && hangs(28.0, "") && !hangs(28.0, "supports=true"));
}

#[test]
fn missing_and_surplus_material_are_caught() {
    let good = hybrid();
    let starts: Vec<usize> = good.text.match_indices(";LAYER_CHANGE").map(|(at, _)| at).collect();
    good.catches(&[&good.text[..starts[1]], &good.text[starts[2]..]].concat(), "missing", Warning);
    let starved = good.text.replace("filament_diameter = 1.75,8.66", "filament_diameter = 1.75,6");
    good.catches(&starved, "missing", Warning);
    assert_eq!(good.catches(&good.with(2, "G1 X100 Y90|G1 X120 E2"), "surplus", Warning), "G1 X120 E2");
}

#[test]
fn a_tip_that_comes_back_down_into_its_purge_is_caught() {
    for (machine, settings) in [("generic-dual", "2:tool=1"), ("generic-hybrid", "2:tool=1 prime_mm3=3")] {
        let mut good = good(machine, &format!("{settings} bucket=true"));
        good.document.machine.tools.iter_mut().for_each(|tool| tool.head.bucket = None);
        assert!(good.catches(&good.text, "heap", Error).starts_with("G1 Z1"));
    }
}

#[test]
fn a_purge_line_is_in_the_way_like_any_bead() {
    let good = good("ender-3", "");
    let across = "G1 Z5|G1 X25 Y0|G1 Z0.05|G1 X25 Y20|G1 Z5";
    assert_eq!(good.catches(&good.with(2, across), "hit", Error), "G1 X25 Y20");
}

#[test]
fn a_plunger_that_counts_on_m83_is_caught() {
    let good = good("generic-hybrid", "2:tool=1 T1:feed_axis=U");
    let on_e = self::good("generic-hybrid", "2:tool=1").text.replace("feed_axes = E,E", "feed_axes = E,U");
    let mut tool = "T0";
    let on_u = on_e.split_inclusive('\n').map(|line| {
        tool = if line.starts_with('T') { line.trim() } else { tool };
        if tool == "T1" && line.starts_with("G1") { line.replace(" E", " U") } else { line.into() }
    });
    assert!(good.catches(&on_u.collect::<String>(), "feed-axis", Error).contains(" U"));
}

#[test]
fn steps_that_reach_another_extruder_are_caught() {
    let on_select = "2:tool=1 T1:select_script=M92~E16000";
    let restored = good("generic-hybrid", &format!("{on_select} T1:deselect_script=M92~E93"));
    assert!(restored.catches(&restored.text.replace("M92 E93", ""), "steps", Error).contains(" E"));
    let mut distinct = good("generic-hybrid", "2:tool=1 start_script=M92~T1~E16000 distinct_e_steps=true");
    distinct.document.machine.printer.distinct_e_steps = false;
    distinct.catches(&distinct.text, "steps", Error);
    good("generic-dual", "2:tool=1 start_script=M92~E415");
}

#[test]
fn a_fan_a_pause_and_a_guard_that_the_firmware_takes_otherwise_are_caught() {
    let dual = good("generic-dual", "2:tool=1");
    let for_one_fan = dual.text.replace("M106 P0 S0\n", "").replace("M106 P1", ";").replace("M106 P0", "M106");
    dual.catches(&for_one_fan, "fan", Warning);
    assert_eq!(dual.catches(&dual.with(3, "M601"), "pause", Warning), "M601");
    let duet = good("generic", "firmware=reprapfirmware end_script=M0");
    assert_eq!(duet.catches(&duet.with(3, "M0"), "pause", Warning), "M0");
    let prusa = good("prusa-mk3s", "");
    assert_eq!(prusa.catches(&prusa.with(3, "M302 P0"), "cold-guard", Warning), "M302 P0");
}
