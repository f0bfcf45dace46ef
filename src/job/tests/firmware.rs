//! Jobs against what their firmware does. The rules here come from each firmware's source, and use none of the reader's.

use super::*;
use crate::finding::Finding;
use crate::settings::Machine;

fn two_blocks() -> [Mesh; 2] {
    [block([0.0; 3], [6.0, 6.0, 1.0]), block([16.0, 0.0, 0.0], [6.0, 6.0, 1.0])]
}

fn word(line: &str, letter: char) -> Option<f64> {
    line.split(' ').skip(1).find_map(|word| word.strip_prefix(letter)?.parse().ok())
}

const PAUSE_AT_3: &str = r#"events=[{"layer":3,"pause":true}]"#;

/// How far Marlin moves a motion axis under `G90`. It skips the moves of a cancelled object.
fn axis_travel_mm(job: &Job, letter: char, cancelled: Option<f64>) -> f64 {
    let (mut at_mm, mut moved_mm, mut skips) = (0.0, 0.0, false);
    for line in job.commands() {
        assert_ne!(line, "G91");
        match (line.split(' ').next(), word(line, letter)) {
            (Some("M486"), _) => skips = cancelled.is_some() && word(line, 'S') == cancelled,
            (Some("G92"), Some(mm)) => at_mm = mm,
            (Some("G1"), Some(mm)) if !skips => moved_mm += mm - std::mem::replace(&mut at_mm, mm),
            _ => {}
        }
    }
    moved_mm
}

#[test]
fn a_plunger_on_a_motion_axis_moves_as_far_as_one_on_e() {
    let sliced = |axis: char, more: &str| {
        job("generic-hybrid", two_blocks(), &format!("2:tool=1 T1:feed_axis={axis} {PAUSE_AT_3} {more}"))
    };
    let on_e = sliced('E', "");
    let mut tool = "T0";
    let of_syringe = on_e.commands().filter(|line| {
        tool = if line.starts_with('T') { line } else { tool };
        tool == "T1" && line.starts_with("G1")
    });
    let planned_mm: f64 = of_syringe.filter_map(|line| word(line, 'E')).sum();
    assert!(planned_mm > 0.5);
    for axis in "ABCUVW".chars() {
        for more in ["", "relative_e=false", "firmware=reprapfirmware"] {
            let job = sliced(axis, more);
            assert_near(axis_travel_mm(&job, axis, None), planned_mm, 1e-4);
            assert_near(job.part_mm3(1), on_e.part_mm3(1), 1e-4);
        }
    }
}

#[test]
fn a_plunger_on_e_is_not_rounded_off_by_the_filament_before_it() {
    let job = job("generic-hybrid", two_blocks(), "2:tool=1");
    // As Marlin counts, in single precision.
    let (mut tool, mut at_mm, mut moved_mm, mut planned_mm) = ("T0", 4000.0_f32, 0.0, 0.0);
    for line in job.commands() {
        tool = if line.starts_with('T') { line } else { tool };
        let Some(mm) = word(line, 'E') else { continue };
        let to_mm = mm as f32 + if line.starts_with("G92") { 0.0 } else { at_mm };
        if line.starts_with("G1") && tool == "T1" {
            (moved_mm, planned_mm) = (moved_mm + f64::from(to_mm - at_mm), planned_mm + mm);
        }
        at_mm = to_mm;
    }
    assert_near(moved_mm, planned_mm, 1e-5);
}

#[test]
fn rounding_to_motor_steps_does_not_add_up_over_the_layers() {
    const STEPS_PER_MM: f64 = 93.0;
    for (letter, settings) in [('E', ""), ('E', "relative_e=false"), ('A', "T1:feed_axis=A")] {
        let job = job("generic-hybrid", two_blocks(), &format!("2:tool=1 {settings}"));
        // The firmware steps from one rounded position to the next, and G92 renames a position without a step.
        let (mut tool, mut at_mm, mut steps, mut planned_mm) = ("T0", 0.0, 0.0, 0.0);
        for line in job.commands() {
            tool = if line.starts_with('T') { line } else { tool };
            let Some(mm) = word(line, letter) else { continue };
            let to_mm: f64 = if line.starts_with("G1") && settings.is_empty() { at_mm + mm } else { mm };
            if line.starts_with("G1") && tool == "T1" {
                steps += (to_mm * STEPS_PER_MM).round() - (at_mm * STEPS_PER_MM).round();
                planned_mm += to_mm - at_mm;
            }
            at_mm = to_mm;
        }
        assert!(
            planned_mm > 0.0 && (steps - planned_mm * STEPS_PER_MM).abs() <= 0.5,
            "{settings}: {steps} {planned_mm}"
        );
    }
}

#[test]
fn a_cancelled_object_takes_its_paste_with_it() {
    let job = job("generic-hybrid", two_blocks(), "tool=1 T1:feed_axis=U T1:prime_every_s=none");
    let saved_mm = axis_travel_mm(&job, 'U', None) - axis_travel_mm(&job, 'U', Some(0.0));
    assert_near(saved_mm * 8.66 * 8.66 * std::f64::consts::FRAC_PI_4, job.part_mm3(1) / 2.0, 0.03);
}

/// The duties of Marlin's fans at each bead of a part, and at the end. It ignores a fan that it lacks.
fn fan_duties(job: &Job, fans: usize) -> (Vec<(Move, Vec<f64>)>, Vec<f64>) {
    let (mut duties, mut tool, mut at_beads) = (vec![0.0; fans], 0, Vec::new());
    let mut beads = job.beads().filter(|bead| bead.role.is_part()).peekable();
    for (number, line) in (1..).zip(job.program.text.lines()) {
        tool = line.strip_prefix('T').map_or(tool, |tool| tool.parse().unwrap());
        let fan = word(line, 'P').map_or(tool.min(fans - 1), |fan| fan as usize);
        if let Some(duty) = duties.get_mut(fan).filter(|_| line.starts_with("M106") || line.starts_with("M107")) {
            *duty = word(line, 'S').unwrap_or(0.0);
        }
        at_beads.extend(beads.next_if(|bead| bead.line == number).map(|bead| (*bead, duties.clone())));
    }
    (at_beads, duties)
}

#[test]
fn each_tool_is_cooled_by_its_own_fan_alone_and_all_end_off() {
    for (settings, fans) in [("", 2), ("fans=[]", 2), ("fans=[]", 1), ("fans=0", 1)] {
        let job = job("generic-dual", two_blocks(), &format!("2:tool=1 {settings}"));
        let (at_beads, at_end) = fan_duties(&job, fans);
        assert!(at_beads.iter().any(|(bead, _)| (bead.layer, bead.tool) == (4, 1)));
        for (bead, duties) in at_beads.iter().filter(|(bead, _)| bead.layer == 4) {
            let own = usize::from(bead.tool).min(fans - 1);
            assert_eq!(
                duties,
                &Vec::from_iter((0..fans).map(|fan| if fan == own { 255.0 } else { 0.0 })),
                "{settings}"
            );
        }
        assert_eq!(at_end, vec![0.0; fans]);
    }
}

#[test]
fn klipper_gets_its_other_fans_by_name() {
    let job = job("generic-dual", two_blocks(), "2:tool=1 firmware=klipper T1:fan_name=right");
    let fans: Vec<&str> = job.commands().filter(|line| line.starts_with("M106") || line.contains("FAN")).collect();
    assert!(fans.contains(&"M106 S255") && fans.contains(&"SET_FAN_SPEED FAN=right SPEED=1"), "{fans:?}");
    assert!(fans.iter().all(|line| word(line, 'P').is_none()));
    assert_eq!(fans.iter().rfind(|line| line.contains("FAN")), Some(&"SET_FAN_SPEED FAN=right SPEED=0"));
}

#[test]
fn a_pause_is_the_machines_own_command_or_draws_a_warning() {
    for (machine, settings, lines) in [
        ("prusa-mk3s", "", "M400\nM601\n"),
        ("ender-3", "", "M400\nM84 S0\nM0\nM84 S120\n"),
        ("generic", "firmware=prusa", "M400\nM601\n"),
        ("generic", "firmware=klipper", "M400\nSET_IDLE_TIMEOUT TIMEOUT=7200\nPAUSE\n"),
        ("generic", "firmware=reprapfirmware", "M400\nM226\n"),
        ("generic", "", "M400\n;@pause\n"),
        ("ultimaker-2", "", "M400\n;@pause\n"),
    ] {
        let job = job(machine, two_blocks(), &format!("{settings} {PAUSE_AT_3}"));
        assert!(job.program.text.replace(";TYPE:Custom\n", "").contains(lines), "{machine} {settings}");
        assert_eq!(job.summary.host_pauses, crate::gcode::HostPauses::in_text(&job.program.text));
        let warning = job.summary.host_pauses.map(Finding::from);
        assert_eq!(warning.is_some_and(|it| it.message.contains("a pause that only Inlay")), lines.contains('@'));
    }
}

/// What the makers' own firmware has, among the commands that Inlay can write. `M302 P` is listed apart from `M302 S`.
const MAKERS: [(&str, &str); 3] = [
    ("ender-3", "G1 G2 G3 G4 G28 G90 G92 M0 M82 M83 M84 M104 M106 M107 M109 M140 M190 M204 M302S M302P M400"),
    ("prusa-mk3s", "G1 G2 G3 G4 G28 G80 G90 G92 M73 M82 M83 M84 M104 M106 M107 M109 M140 M190 M204 M302S M400 M601"),
    ("ultimaker-2", "G1 G2 G3 G4 G28 G90 G92 M82 M83 M84 M104 M106 M107 M109 M140 M190 M204 M302S M400"),
];

#[test]
fn a_makers_preset_sends_only_what_its_firmware_has() {
    for (machine, known) in MAKERS {
        let settings = format!("T0:material=pcl acceleration_mm_per_s2=400 {PAUSE_AT_3}");
        let job = job(machine, two_blocks(), &settings);
        assert!(job.commands().any(|line| line.starts_with("M302")) && job.program.text.contains("M204"));
        for line in job.commands() {
            let code = if line.starts_with("M302") {
                line[..6].replace(' ', "")
            } else {
                line.split(' ').next().unwrap().into()
            };
            assert!(known.split(' ').any(|known| known == code), "{machine}: {line}");
        }
    }
}

#[test]
fn a_makers_preset_primes_its_nozzle_on_the_bed_before_the_part() {
    for (machine, _) in MAKERS {
        let job = job(machine, two_blocks(), "");
        let first = job.beads().next().unwrap().line;
        let before: Vec<&Move> = job.with_role(Role::Prime).filter(|bead| bead.line < first).collect();
        assert!(before.iter().map(|bead| bead.volume_mm3).sum::<f32>() > 29.0, "{machine}");
        assert!(before.iter().all(|bead| bead.end.z < 0.35 && bead.end.truncate().length() < 70.0), "{machine}");
    }
}

#[test]
fn no_preset_allows_more_heat_than_its_firmware_takes() {
    // The hot end's and the bed's maximum in the firmware's configuration, less what it keeps in hand.
    let stock = (260.0, 140.0);
    for (name, (hotend_c, bed_c)) in [
        ("generic", stock),
        ("generic-dual", stock),
        ("generic-hybrid", stock),
        ("marlin-mixing", stock),
        ("cmmb", stock),
        ("ender-3", (260.0, 110.0)),
        ("prusa-mk3s", (295.0, 120.0)),
        ("ultimaker-2", (260.0, 115.0)),
    ] {
        let machine: Machine = presets::find(name, None).unwrap();
        assert!(machine.heaters.iter().all(|heater| heater.max_temp_c <= hotend_c), "{name}");
        assert!(machine.printer.max_bed_temp_c <= bed_c, "{name}");
    }
    assert!(refusal("generic", two_blocks(), "nozzle_temp_c=270").contains("allows 260 °C"));
}
