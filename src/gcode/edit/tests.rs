//! Retargeting and splicing, judged by reading the result back.

use glam::{DVec2, Vec3};

use super::*;
use crate::finding::Severity;
use crate::gcode::{Move, Program, Role};
use crate::job::tests::{assert_near, block, document, job};
use crate::progress::Progress;
use crate::settings::Machine;

/// Another slicer's two squares, for two hot ends. With `relative` it is in the other mode of feeding.
fn foreign(relative: bool, temp_c: u32, feed_per_side: f64) -> Source {
    let mut text =
        format!("; filament_diameter = 1.75,1.75\nM190 S70\nM109 T1 S{temp_c}\nM109 T0 S{temp_c}\nG28\nG29\n");
    text += if relative { "M83\n" } else { "M82\n" };
    let (mut fed_mm, mut has_retracted) = (0.0, [false; 2]);
    let mut feed = |mm: f64| {
        fed_mm = if relative { mm } else { fed_mm + mm };
        format!("E{fed_mm:.5}")
    };
    for layer in 1..=6 {
        let z = 0.2 * f64::from(layer);
        text += &format!(";LAYER:{layer}\nM106 S{}\nM900 K{layer}\nG1 Z{z:.1} F600\n", temp_c - 100);
        for (tool, x) in [(0, 100), (1, 120)] {
            text += &format!("T{tool}\nG0 X{x} Y100 F9000\n;TYPE:WALL-OUTER\n");
            if std::mem::replace(&mut has_retracted[tool], true) {
                text += &format!("G1 {} F1500\n", feed(3.0));
            }
            text += &format!("G1 F{}\n", temp_c * 6);
            for (x, y) in [(x + 10, 100), (x + 10, 110), (x, 110), (x, 100)] {
                text += &format!("G1 X{x} Y{y} {}\n", feed(feed_per_side));
            }
            text += &format!("G1 {} F1500\n", feed(-3.0));
        }
    }
    read(&(text + "M104 T0 S0\nM104 T1 S0\nM140 S0\nG91\nG1 Z5\nM84\n"))
}

fn read(text: &str) -> Source {
    Source::read("file", text, &Progress::default()).unwrap()
}

fn own(machine: &str, settings: &str) -> Source {
    read(
        &job(machine, [block([0.0; 3], [8.0, 8.0, 1.2]), block([8.0, 0.0, 0.0], [4.0, 8.0, 1.2])], settings)
            .program
            .text,
    )
}

fn machine(name: &str, settings: &str) -> Machine {
    document(name, [], settings).machine
}

fn volume_mm3(source: &Source, takes: impl Fn(&Move) -> bool) -> f64 {
    source.laid().filter(|bead| takes(bead)).map(|bead| f64::from(bead.volume_mm3)).sum()
}

#[track_caller]
fn assert_verifies(program: &Program, machine: &Machine) {
    let findings = crate::verify::verify(program, machine, None, &Progress::default()).unwrap();
    assert!(
        findings.iter().all(|finding| finding.severity != Severity::Error && finding.check != "feed-mode"),
        "{findings:?}"
    );
}

fn moved(source: &Source, machine: &Machine, tools: &[(u8, u32)]) -> Result<(Source, Edited), EditError> {
    let how = Retarget { tools: tools.iter().copied().collect(), ..Retarget::default() };
    let edited = retarget(source, machine, &how, &Progress::default())?;
    let result = read(&edited.text);
    assert_verifies(&result.program, machine);
    Ok((result, edited))
}

#[test]
fn a_faked_hot_end_becomes_a_syringe_on_its_own_axis_with_its_flow() {
    let (source, machine) = (foreign(false, 230, 0.3), machine("cmmb", "T3:flow_percent=90"));
    let (result, edited) = moved(&source, &machine, &[(0, 1), (1, 3)]).unwrap();
    assert_near(volume_mm3(&result, |bead| bead.tool == 1), volume_mm3(&source, |bead| bead.tool == 0), 1e-4);
    assert_near(volume_mm3(&result, |bead| bead.tool == 3), 0.9 * volume_mm3(&source, |bead| bead.tool == 1), 1e-4);
    assert!(result.laid().map(|bead| (bead.start, bead.end)).eq(source.laid().map(|bead| (bead.start, bead.end))));
    assert!(result.laid().all(|bead| bead.role == Role::ExternalPerimeter && bead.speed_mm_per_s <= 10.0));
    assert!(result.laid().all(|bead| result.program.line(bead.line as usize).contains(if bead.tool == 3 {
        " I"
    } else {
        " E"
    })));
    let heats: Vec<&str> =
        edited.text.lines().filter(|line| line.starts_with("M104") || line.starts_with("M109")).collect();
    assert!(heats.contains(&"M109 T1 S230") && heats.iter().all(|line| line.contains(" T1 ")), "{heats:?}");
    let primes =
        result.program.moves.iter().filter(|step| step.tool == 3 && step.role == Role::Prime && step.volume_mm3 > 0.0);
    assert_eq!(primes.clone().map(|prime| prime.layer).collect::<std::collections::BTreeSet<_>>().len(), 6);
    assert!(primes.into_iter().all(|prime| prime.end.truncate().distance([3.0, 40.0].into()) < 60.0));
    assert!(edited.findings[0].message.ends_with("M900") && !edited.text.contains("G29"));
}

#[test]
fn a_valve_opens_once_a_stroke_and_meters_by_its_speed() {
    let (source, machine) = (foreign(true, 230, 0.2), machine("nscrypt-3dn", ""));
    let (result, edited) = moved(&source, &machine, &[(1, 3)]).unwrap();
    let dispensed =
        result.laid().filter(|bead| bead.tool == 3).map(|bead| bead.start.distance(bead.end) / bead.speed_mm_per_s);
    assert_near(f64::from(dispensed.sum::<f32>()) * 0.25, volume_mm3(&source, |bead| bead.tool == 1), 5e-3);
    // One for each square, and one for each prime.
    assert_eq!(["\nM42 P5 S255", "\nM42 P5 S0"].map(|command| edited.text.matches(command).count()), [12, 12]);
}

#[test]
fn a_job_out_of_reach_is_centred_and_the_files_changes_of_heat_are_kept() {
    let text = "M83\nM109 S220\nG1 X-5 Y-5 Z0.2\nG1 X5 E0.3\nM104 S210\nG1 Z0.4\nG1 X-5 E0.3\n";
    let (result, edited) = moved(&read(text), &machine("generic", ""), &[]).unwrap();
    assert_eq!(result.laid().next().unwrap().start, Vec3::new(145.0, 150.0, 0.2));
    assert!(edited.text.contains("M109 S220\n") && edited.text.contains("M104 S210\n"));
    assert!(edited.findings.iter().any(|finding| finding.message.contains("moved by 150, 155")));
}

#[test]
fn what_a_machine_cannot_print_is_refused_with_the_cause() {
    for (name, tools, words) in [
        ("generic", vec![], "Map T1"),
        ("cmmb", vec![(1, 9)], "lays no lines"),
        ("cmmb", vec![(4, 1)], "nothing with T4"),
    ] {
        let refusal = moved(&foreign(true, 230, 0.3), &machine(name, ""), &tools).err().unwrap().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    let refusal = moved(&foreign(true, 300, 0.3), &machine("generic-dual", ""), &[]).err().unwrap().to_string();
    assert!(refusal.contains("300 °C"), "{refusal}");
}

fn spliced(sources: [&Source; 2], cuts: Cuts, machine: &Machine) -> Source {
    let text = splice(&sources, &cuts, &Progress::default()).unwrap().text;
    assert_eq!(["\nG28", "\nM84"].map(|command| text.matches(command).count()), [1, 1]);
    let result = read(&text);
    assert_verifies(&result.program, machine);
    result
}

/// Each bead with all that the machine is set to while it is laid.
fn conditions(source: &Source, takes: impl Fn(&Move) -> bool) -> Vec<String> {
    let beads = source.entries().filter(|entry| entry.lays() && takes(&entry.moves[0]));
    let describe = |entry: source::Entry| {
        let (bead, state) = (entry.moves[0], &entry.setting.state);
        let set = (source.temp_c(state), state.fan_duty(), state.cold_extrusion_allowed);
        format!(
            "{:.3} {:.3} {:.4} {:.2} {:?}",
            bead.start,
            bead.end,
            bead.volume_mm3,
            bead.speed_mm_per_s,
            (bead.tool, bead.role, set)
        )
    };
    beads.map(describe).collect()
}

#[test]
fn a_splice_by_height_lays_each_files_beads_under_that_files_conditions() {
    for (name, low, high) in [
        ("generic-dual", foreign(false, 230, 0.3), foreign(true, 200, 0.4)),
        ("generic-dual", foreign(true, 200, 0.3), foreign(false, 240, 0.4)),
        (
            "generic-dual",
            own("generic-dual", "relative_e=false"),
            own("generic-dual", "tool=1 nozzle_temp_c=220 walls=3"),
        ),
        ("generic-hybrid", own("generic-hybrid", "2:tool=1"), own("generic-hybrid", "1:tool=1")),
        ("nscrypt-3dn", own("nscrypt-3dn", "2:tool=3"), own("nscrypt-3dn", "1:tool=3")),
    ] {
        let result = spliced([&low, &high], Cuts::Heights(vec![0.6]), &machine(name, ""));
        let wanted = [conditions(&low, |bead| bead.end.z < 0.65), conditions(&high, |bead| bead.end.z > 0.65)].concat();
        let laid = conditions(&result, |_| true);
        assert_eq!(
            (laid.iter().zip(&wanted).find(|(laid, wanted)| laid != wanted), laid.len()),
            (None, wanted.len()),
            "{name}"
        );
        assert_eq!(result.program.layers.len(), 6);
        let end = result.entries().last().unwrap().setting;
        assert!(end.state.hotends_c.values().chain([&end.state.bed_c]).all(|temp_c| *temp_c == 0.0), "{name}");
    }
}

#[test]
fn a_splice_points_out_purge_lines_that_lie_on_each_other() {
    let (low, high) = (own("generic-hybrid", "2:tool=1 prime_mm3=9"), own("generic-hybrid", "2:tool=1"));
    let is_shared = |low: &Source| {
        let findings = splice(&[low, &high], &Cuts::Heights(vec![0.6]), &Progress::default()).unwrap().findings;
        findings.iter().any(|finding| finding.message.contains("purge lines"))
    };
    assert!(is_shared(&low) && !is_shared(&high));
}

#[test]
fn a_splice_by_region_cuts_beads_at_its_edge_and_holds_both_volumes() {
    let (outside, inside) = (foreign(false, 230, 0.3), foreign(true, 200, 0.4));
    // The back halves of both squares.
    let region = vec![DVec2::new(90.0, 105.0), DVec2::new(140.0, 120.0)];
    let result = spliced([&outside, &inside], Cuts::Regions(vec![region]), &machine("generic-dual", ""));
    for (source, is_back, temp) in [(&outside, false, "230"), (&inside, true, "200")] {
        let is_there = |bead: &Move| (bead.start.y + bead.end.y > 210.0) == is_back;
        for tool in [0, 1] {
            let whole_mm3 = volume_mm3(source, |bead| bead.tool == tool);
            assert_near(volume_mm3(&result, |bead| bead.tool == tool && is_there(bead)), whole_mm3 / 2.0, 1e-5);
        }
        assert!(conditions(&result, is_there).iter().all(|bead| bead.contains(&format!("Some({temp}.0)"))));
    }
    assert_near(result.program.volume_mm3_by_tool.values().sum(), volume_mm3(&result, |_| true), 1e-5);
    assert_eq!(result.program.layers.len(), 6);
}

#[test]
fn a_splice_that_cannot_work_is_refused_and_a_rough_seam_is_pointed_out() {
    let (fine, coarse) = (own("generic", ""), own("generic", "layer_height_mm=0.3"));
    let attempt = |cuts: Cuts| splice(&[&fine, &coarse], &cuts, &Progress::default());
    assert!(attempt(Cuts::Heights(vec![0.6])).unwrap().findings.is_empty());
    assert!(attempt(Cuts::Heights(vec![0.4])).unwrap().findings[0].message.contains("squeezed"));
    for (cuts, words) in [
        (Cuts::Heights(vec![5.0]), "lays nothing"),
        (Cuts::Heights(vec![0.2, 0.4]), "one height for each"),
        (Cuts::Regions(vec![vec![DVec2::ZERO, DVec2::X]]), "no area"),
    ] {
        assert!(attempt(cuts).unwrap_err().to_string().contains(words), "{words}");
    }
}
