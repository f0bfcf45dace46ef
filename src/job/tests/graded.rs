//! Graded parts on mixing heads, and on two plain tools.

use super::*;
use crate::gcode::{Delivery, ToolMixing};
use crate::verify::verify;

const ACROSS: &str = r#"gradient={"points":[[88,100,0],[112,100,0]],"mix":[0,1]}"#;
const SMALL_CHAMBER: &str = "lag_volume_mm3=800 blend_volume_mm3=25";

fn mixed(machine: &str, meshes: impl IntoIterator<Item = Mesh>, settings: &str) -> (Job, ToolMixing) {
    let document = document(machine, meshes, settings);
    let job = Job::of(&document, &mut Cache::default());
    assert_eq!(verify(&job.program, &document.machine, Some(&document), &Progress::default()).unwrap(), []);
    let mixed = Delivery::of(&job.program, &document.machine).tools.remove(&0).unwrap_or_default();
    (job, mixed)
}

/// The RMS error against a formula, from the commands alone.
fn true_error(job: &Job, lag_mm3: f32, wanted: impl Fn(DVec2) -> f64) -> f64 {
    let commands = (1..)
        .zip(job.program.text.lines())
        .filter_map(|(number, line)| Some((number, line.strip_prefix("G1 R")?.parse::<f64>().ok()?)));
    let before = |line: usize| {
        job.program.moves[..job.program.moves_through(line)].iter().map(|step| step.volume_mm3).sum::<f32>()
    };
    let commands: Vec<(f32, f64)> = commands.map(|(line, mix)| (before(line), mix)).collect();
    let (mut out_mm3, mut squares) = (0.0, 0.0);
    for step in &job.program.moves {
        out_mm3 += step.volume_mm3;
        if step.kind == MoveKind::Bead && step.role.is_part() {
            let sent =
                commands.iter().rfind(|(at_mm3, _)| *at_mm3 <= out_mm3 - step.volume_mm3 / 2.0 - lag_mm3).unwrap().1;
            squares += (sent - wanted(flat(step.start.midpoint(step.end)))).powi(2) * f64::from(step.volume_mm3);
        }
    }
    (squares / job.part_mm3(0)).sqrt()
}

#[test]
fn the_designed_mix_lands_with_one_chamber_of_waste_and_only_with_look_ahead() {
    let disc = || [cylinder(12.0, 4.0)];
    let (job, figures) = mixed("generic-mixer", disc(), &format!("{ACROSS} {SMALL_CHAMBER}"));
    assert!(true_error(&job, 800.0, |at| (at.x + 12.0) / 24.0) < 0.02 && figures.rms_error < 0.025, "{figures:?}");
    assert_near(figures.waste_mm3, 812.5, 0.01);
    assert_near(job.part_mm3(0), std::f64::consts::PI * 576.0, 0.02);
    assert_near(figures.volume_mm3_by_input.iter().sum(), job.program.volume_mm3_by_tool[&0], 1e-4);
    let along_y = |bead: &&Move| heading(bead).x.abs() < 0.01;
    assert!(
        job.with_role(Role::SolidInfill).filter(along_y).map(|bead| bead.volume_mm3).sum::<f32>()
            > 0.8 * job.volume_mm3(|step| step.role == Role::SolidInfill) as f32
    );

    let (_, late) = mixed("generic-mixer", disc(), &format!("{ACROSS} {SMALL_CHAMBER} mix_look_ahead=false"));
    assert!(late.rms_error > 0.15);
    let (_, purged) = mixed("generic-mixer", disc(), &format!("{ACROSS} {SMALL_CHAMBER} mix_purge=layers"));
    assert_near(purged.waste_mm3, 5.0 * 812.5, 0.01);
}

#[test]
fn strokes_follow_curved_lines_of_equal_mix_and_hold_the_volume() {
    let kinds = [
        r#""kind":"cylindrical","points":[[100,100,0],[112,100,0]]"#,
        r#""kind":"formula","formula":"hypot(x-100,y-100)/12""#,
    ];
    for kind in kinds {
        let (job, figures) = mixed(
            "generic-mixer",
            [block([-12.0, -12.0, 0.0], [24.0, 24.0, 2.4])],
            &format!(r#"gradient={{{kind},"mix":[1,0]}} {SMALL_CHAMBER}"#),
        );
        assert!(
            true_error(&job, 800.0, |at| 1.0 - (at.length() / 12.0).min(1.0)) < 0.03 && figures.rms_error < 0.04,
            "{figures:?}"
        );
        assert_near(job.part_mm3(0), 576.0 * 2.4, 0.02);
        assert!(footprint(job.in_layer(1)).area_mm2() > 0.96 * 576.0);
    }
}

#[test]
fn a_jump_is_purged_by_its_size_or_hidden_in_infill() {
    let pair = || [block([0.0; 3], [20.0, 20.0, 1.6]), block([30.0, 0.0, 0.0], [20.0, 20.0, 1.6])];
    let waste_mm3 =
        |settings: &str| mixed("generic-mixer", pair(), &format!("{SMALL_CHAMBER} {settings}")).1.waste_mm3 - 812.5;
    assert_near(waste_mm3("2:mix_percent=0"), 2.0 * 25.0 * 0.96, 0.01);
    assert_near(waste_mm3("2:mix_percent=60"), 2.0 * 25.0 * 0.9, 0.01);
    assert!(waste_mm3("2:mix_percent=90").abs() < 0.1);
    assert!(
        waste_mm3("2:mix_percent=0 infill_percent=40 top_layers=0 bottom_layers=0 purge_into_infill=true").abs() < 0.1
    );
}

#[test]
fn marlin_gets_every_input_and_a_commit_to_the_selected_tool() {
    let gradient = r#"gradient={"points":[[100,100,0],[108,100,0]],"mix":[[1,0,0],[0,1,0],[0,0,1]]} mix_inputs=3 infill_percent=100 blend_volume_mm3=1"#;
    let (job, figures) = mixed("marlin-mixing", [block([0.0; 3], [8.0, 8.0, 0.6])], gradient);
    let commands: Vec<&str> =
        job.commands().filter(|line| line.starts_with("M16")).map(|line| line.split(" P").next().unwrap()).collect();
    assert!(commands.len() > 40 && commands.chunks(4).all(|group| group == ["M163 S0", "M163 S1", "M163 S2", "M164"]));
    assert!(figures.rms_error < 0.06 && figures.volume_mm3_by_input.iter().all(|mm3| *mm3 > 5.0), "{figures:?}");
}

#[test]
fn two_plain_tools_interleave_and_a_gradient_can_set_the_infill() {
    let bar = || [block([-12.0, 0.0, 0.0], [24.0, 12.0, 1.0])];
    let share = |job: &Job, from_mm: f64, takes: &dyn Fn(&Move) -> bool| {
        let is_in = |step: &Move| {
            step.role.is_part() && (from_mm..from_mm + 8.0).contains(&flat(step.start.midpoint(step.end)).x)
        };
        job.volume_mm3(|step| is_in(step) && takes(step)) / job.volume_mm3(is_in)
    };
    let (job, _) = mixed("generic-dual", bar(), &format!("{ACROSS} infill_percent=100"));
    for (from_mm, wanted) in [(-12.0, 1.0 / 6.0), (-4.0, 0.5), (4.0, 5.0 / 6.0)] {
        assert!((share(&job, from_mm, &|step| step.tool == 0) - wanted).abs() < 0.06);
    }
    let (job, _) =
        mixed("generic", bar(), &format!("{ACROSS} gradient_infill_percent=[5,80] top_layers=0 bottom_layers=0"));
    let infill_mm3 = |side: f64| {
        job.volume_mm3(|step| step.role == Role::Infill && flat(step.start.midpoint(step.end)).x * side > 2.0)
    };
    assert!(infill_mm3(1.0) > 3.0 * infill_mm3(-1.0) && infill_mm3(-1.0) > 0.0);
}

#[test]
fn a_property_is_turned_into_a_mix_and_a_small_syringe_or_a_tight_bend_is_warned_of() {
    let gradient =
        r#"gradient={"points":[[0,0,0],[1,0,0]],"values":[3],"property":{"measured":[[0,9],[0.5,4],[1,2]]}}"#;
    let document = document("generic-mixer", [cylinder(6.0, 0.8)], &format!("{gradient} input_capacity_mm3=2000"));
    let job = Job::of(&document, &mut Cache::default());
    assert_eq!(job.commands().filter(|line| line.starts_with("G1 R")).collect::<Vec<_>>(), ["G1 R0.75"]);
    let [short] = &Delivery::of(&job.program, &document.machine).findings(&document.machine)[..] else { panic!() };
    assert!(short.message.starts_with("input 1 of tool 0"));

    let bent = |y: f64| format!(r#"gradient={{"points":[[90,{y},0],[100,104,0],[110,{y},0]],"mix":[0,1]}}"#);
    assert!(super::job("generic-mixer", [cylinder(10.0, 0.8)], &bent(88.0)).warns("bends tightly"));
    assert!(!super::job("generic-mixer", [cylinder(10.0, 0.8)], &bent(103.0)).warns("bends tightly"));
    assert_eq!(
        crate::settings::Property::rows("\u{feff}Mix\tε\r\n1\t6,5\r\n\r\n0,5; 3.9\n0,2"),
        Ok(vec![[0.0, 2.0], [0.5, 3.9], [1.0, 6.5]])
    );
}

#[test]
fn a_broken_gradient_is_refused_with_its_place() {
    let cases = [
        (r#"{"points":[[0,0,0],[1,0,0]],"mix":[0,1.5]}"#, "mix 2 is 1.5, outside 0 to 1"),
        (r#"{"points":[[0,0,0]],"mix":[0,1]}"#, "2 to 32 `points`, and has 1"),
        (r#"{"kind":"formula","formula":"x/(2","mix":[0,1]}"#, "`)` should come at character 5"),
        (r#"{"points":[[0,0,0],[1,0,0]],"mix":[0,1]"#, "column 39"),
    ];
    for (gradient, words) in cases {
        let assignment: Assignment = format!("gradient={gradient}").parse().unwrap();
        let message =
            assignment.apply(&mut document("generic-mixer", [], ""), |_| DVec3::ZERO).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let root = r#"gradient={"kind":"formula","formula":"sqrt(x-100)","mix":[0,1]}"#;
    assert!(refusal("generic-mixer", [cylinder(6.0, 0.8)], root).contains("gives no number at [9"));
    assert!(refusal("generic", [cylinder(6.0, 0.8)], ACROSS).contains("mixes 2 inputs, and there are 1"));
}
