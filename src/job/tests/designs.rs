//! Jobs of scripts and scaffolds.

use std::f64::consts::PI;

use super::*;
use crate::finding::Finding;
use crate::shapes::StackSource;

/// A script's part around 100, 100.
pub fn scripted(machine: &str, text: &str, settings: &str) -> Document {
    let mut document = document(machine, [], settings);
    let id = document.insert_shape(0, "script", document.stack(StackSource::of_text(text)).unwrap());
    document.transform(&[id], DAffine3::from_translation(DVec3::new(100.0, 100.0, 0.0)));
    document
}

fn findings(document: &Document, job: &Job) -> Vec<Finding> {
    crate::verify::verify(&job.program, &document.machine, Some(document), &Progress::default()).unwrap()
}

/// Whether a bead of a layer passes over a place.
fn covers(job: &Job, layer: u32, at: [f64; 2]) -> Option<u8> {
    job.in_layer(layer).find(|bead| distance_mm(bead, at.into()) < 0.22 && bead.width_mm > 0.2).map(|bead| bead.tool)
}

#[test]
fn the_pyramid_and_the_vase_have_their_formulas_volume() {
    let pyramid_mm3 = 30.0 / 3.0 * (30f64.powi(2) - (30.0 - 2.6f64).powi(3) / 30.0);
    // The apothem is a + b sin(π t); the base is solid, and above it the wall takes w off the apothem.
    let apothem = |share: f64| (16.0 + 4.0 * (PI * share).sin()) * (PI / 6.0).cos();
    let area = |z: f64| {
        2.0 * 3f64.sqrt() * (apothem(z / 42.0).powi(2) - if z < 1.2 { 0.0 } else { (apothem(z / 42.0) - 1.3).powi(2) })
    };
    let vase_mm3: f64 = (0..4200).map(|step| area((f64::from(step) + 0.5) / 100.0) / 100.0).sum();
    let scripts = [
        include_str!("../../../assets/scripts/twisted-pyramid.rhai"),
        include_str!("../../../assets/scripts/twisted-vase.rhai"),
    ];
    for (text, volume_mm3) in scripts.into_iter().zip([pyramid_mm3, vase_mm3]) {
        let job = Job::of(&scripted("generic", text, ""), &mut Cache::default());
        println!("{:.1} mm³ for {volume_mm3:.1} mm³", job.part_mm3(0));
        assert_eq!(job.summary.findings, []);
        assert_near(job.part_mm3(0), volume_mm3, 0.02);
        assert!((job.program.layers[1].z_mm - 0.12).abs() < 1e-6);
    }
}

#[test]
fn pieces_and_paths_get_their_own_tools_and_the_jobs_settings_win_over_a_scripts() {
    let text = "height(0.8); settings(#{ layer_height_mm: 0.1, infill_percent: 100 }); lay(rectangle(12, 8));
        if layer > 0 { lay(circle(2), #{ tool: 1 }); }
        if layer == 3 { lay(path([[-5, 3], [5, 3]]), #{ tool: 1, speed_mm_per_s: 7 }); }";
    let document = scripted("generic-dual", text, "layer_height_mm=0.2 prime_tower=false");
    let job = Job::of(&document, &mut Cache::default());
    let line_mm3 = job.volume_mm3(|bead| bead.tool == 1 && bead.kind == MoveKind::Bead && flat(bead.end).y > 2.9);
    assert_eq!((job.program.layers.len(), job.tools_in(0)), (4, vec![0]));
    assert_near(line_mm3, 10.0 * 0.2 * 0.407, 0.01);
    assert_near(job.part_mm3(1) - line_mm3, PI * 4.0 * 0.6, 0.02);
    assert_near(job.part_mm3(0) + job.part_mm3(1), 12.0 * 8.0 * 0.8, 0.02);
    assert_eq!(findings(&document, &job), []);
}

#[test]
fn every_cell_leaves_the_porosity_and_the_pores_of_its_formula() {
    let lane_mm = 0.45 - 0.2 * (1.0 - PI / 4.0);
    for lines in 1..=3 {
        let (pore, pitch) = (2.0, 2.0 + f64::from(lines) * lane_mm);
        let voids_side = pitch.max((1.5 * pore + 2.0 * (pitch - pore)) / 2f64.sqrt());
        for (cell, share) in [
            ("square", (pore / pitch).powi(2)),
            ("hexagon", (pore / pitch).powi(2)),
            ("circle", (pore / pitch).powi(2) * PI / 12f64.sqrt()),
            // Nine whole channels are closed at one end, where the strut turns.
            ("lines", pore / pitch * (1.0 - 0.9 * (pitch - pore) / (10.0 * pitch))),
            ("voids", PI / 4.0 * 1.25 * (pore / voids_side).powi(2)),
            ("drawn drawn_cell=M0,0h9v9z", (pore / pitch).powi(2) / 2.0),
        ] {
            // A whole number of cells, where they are square.
            let side = if cell == "voids" { 8.0 * voids_side } else { 10.0 * pitch };
            let settings = format!("scaffold={cell} strut_lines={lines} scaffold_rim=false");
            let job = job("generic", [block([0.0; 3], [side, side, 0.4])], &settings);
            let (told, percent) = (&job.summary.scaffolds[0], 100.0 * (1.0 - job.part_mm3(0) / (side * side * 0.4)));
            println!("{lines} lines, {told}, formula {:.1} %, {} strokes", 100.0 * share, told.strokes_per_layer);
            assert!((percent - told.porosity_percent).abs() < 0.1, "{percent}");
            assert!((percent - told.designed_porosity_percent).abs() < 2.0);
            // The outline cuts through cells, and slivers of pores are closed.
            assert!((percent - 100.0 * share).abs() < 2.0, "{percent}");
            assert!(cell.starts_with("drawn") || (told.pore_size_mm - pore).abs() < 0.12);
            assert!(told.strokes_per_layer <= if lines == 2 || cell == "lines" { 2.0 } else { 30.0 });
        }
    }
}

#[test]
fn the_examples_scaffolds_are_as_designed() {
    let document = scripted("generic", include_str!("../../../assets/scripts/scaffold.rhai"), "");
    let job = Job::of(&document, &mut Cache::default());
    let [outer, core] = &job.summary.scaffolds[..] else { panic!("{:?}", job.summary.scaffolds) };
    let solid_mm3 =
        |told: &crate::slice::Porosity, area_mm2: f64| (1.0 - told.designed_porosity_percent / 100.0) * area_mm2 * 6.0;
    println!("{outer}\n{core}");
    assert_near(job.part_mm3(0), solid_mm3(outer, PI * 108.0) + solid_mm3(core, PI * 36.0), 0.02);
    assert!([outer, core].iter().all(|told| (told.porosity_percent - told.designed_porosity_percent).abs() < 2.0));
    assert_eq!(findings(&document, &job), []);
}

#[test]
fn neighbours_share_one_strut_in_the_chosen_ratio() {
    for (percent, lines) in [(0, [4, 0]), (25, [3, 1]), (50, [2, 2])] {
        let settings = format!(
            "scaffold=square pore_size_mm=40 strut_lines=4 prime_tower=false 2:tool=1 2:strut_share_percent={percent}"
        );
        let job = job(
            "generic-dual",
            [block([0.0; 3], [10.0, 10.0, 0.2]), block([10.0, 0.0, 0.0], [10.0, 10.0, 0.2])],
            &settings,
        );
        let crosses = |bead: &&Move| {
            (flat(bead.start).y < 5.1) != (flat(bead.end).y < 5.1) && (flat(bead.end).x - 10.0).abs() < 3.0
        };
        assert_eq!([0, 1].map(|tool| job.beads().filter(crosses).filter(|bead| bead.tool == tool).count()), lines);
    }
}

#[test]
fn layers_alternate_their_tool_angle_and_cell_by_count_or_height() {
    let plate = || [block([-5.0, -5.0, 0.0], [10.0, 10.0, 1.2])];
    for period in ["alternate_layers=2", "alternate_mm=0.4"] {
        let job = job(
            "generic-dual",
            plate(),
            &format!("scaffold=lines strut_lines=1 alternate_tools=0,1 prime_tower=false {period}"),
        );
        // A strut runs at half the pitch from the middle.
        let struts = [0, 1, 2, 3, 4, 5].map(|layer| (covers(&job, layer, [0.0, 1.2]), covers(&job, layer, [1.2, 0.0])));
        let (along_x, along_y) = ((Some(0), None), (None, Some(1)));
        assert_eq!(struts, [along_x, along_x, along_y, along_y, along_x, along_x], "{period}");
    }
    let job = job("generic", plate(), "scaffold=square alternate_cell=lines strut_lines=1");
    assert_eq!([0, 1, 2].map(|layer| covers(&job, layer, [1.2, 0.0])), [Some(0), None, Some(0)]);
}

#[test]
fn a_second_tool_fills_the_pores_and_a_modifier_makes_a_scaffold_of_its_region() {
    let document = document("generic-hybrid", [block([0.0; 3], [9.0, 9.0, 0.4])], "scaffold=hexagon pore_tool=1");
    let filled = Job::of(&document, &mut Cache::default());
    assert_near(filled.part_mm3(1), filled.summary.scaffolds[0].designed_porosity_percent / 100.0 * 81.0 * 0.4, 0.03);
    assert_eq!(findings(&document, &filled), []);
    let parts = [block([0.0; 3], [20.0, 10.0, 0.4]), block([10.0, -1.0, 0.0], [11.0, 12.0, 1.0])];
    let half = job("generic", parts, "2:role=modifier 2:scaffold=square");
    assert_near(half.part_mm3(0), (200.0 - half.summary.scaffolds[0].designed_porosity_percent) * 0.4, 0.02);
    assert!(
        refusal("generic", [block([0.0; 3], [5.0; 3])], "scaffold=drawn").contains("`drawn_cell` needs the outlines")
    );
}
