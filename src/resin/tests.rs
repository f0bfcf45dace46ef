//! Resin jobs judged by their masks.

use glam::{DAffine3, DVec2, DVec3};

use super::*;
use crate::geometry::Mesh;
use crate::job::tests::{document, joined};
use crate::progress::Progress;
use crate::slice::Cache;

/// A box with its lowest corner at `min`, counted from the middle of the table.
fn block(min: [f64; 3], size: [f64; 3]) -> Mesh {
    let min = DVec3::from(min) + DVec3::new(48.0, 27.0, 0.0);
    Mesh::cuboid(min, min + DVec3::from(size))
}

fn sliced(mesh: Mesh, settings: &str) -> Result<Stack, ResinError> {
    slice(&document("generic-dlp", [mesh], settings), &mut Cache::default(), &Progress::default())
}

/// The lit area, and its centre from the middle of the image with Y up.
fn lit(stack: &Stack, layer: usize) -> (f64, DVec2) {
    let (Mask { size_px, greys }, pixel_mm) = (stack.mask(layer), stack.optics.pixel_mm);
    let (mut sum, mut moment) = (0.0, DVec2::ZERO);
    for (index, grey) in (0..).zip(greys).filter(|(_, grey)| *grey > 0) {
        sum += f64::from(grey) / 255.0;
        moment += f64::from(grey) / 255.0 * (glam::uvec2(index % size_px.x, index / size_px.x).as_dvec2() + 0.5);
    }
    (sum * pixel_mm * pixel_mm, (moment / sum - size_px.as_dvec2() / 2.0) * DVec2::new(pixel_mm, -pixel_mm))
}

fn checks(stack: &Stack) -> Vec<&str> {
    stack.findings.iter().map(|finding| finding.check).collect()
}

/// A post with a roof, from which a second post hangs.
fn gallows() -> Mesh {
    joined([
        block([0.0; 3], [2.0, 4.0, 6.0]),
        block([0.0, 0.0, 6.0], [12.0, 4.0, 1.0]),
        block([10.0, 0.0, 3.0], [2.0, 4.0, 3.5]),
    ])
}

#[test]
fn a_mask_has_its_outlines_area_and_place_at_any_angle() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..6 {
        let (at, mut mesh) = (DVec2::new(random.f64(), random.f64()) * 30.0 - 15.0, Mesh::default());
        let place = DAffine3::from_translation((at + DVec2::new(48.0, 27.0)).extend(0.0))
            * DAffine3::from_rotation_z(random.f64());
        mesh.append(&Mesh::cuboid(DVec3::new(-4.0, -0.31, 0.0), DVec3::new(4.0, 0.31, 0.1)), place);
        let (area_mm2, centre) = lit(&sliced(mesh, "").unwrap(), 0);
        assert!((area_mm2 / 4.96 - 1.0).abs() < 2e-3 && centre.distance(at) < 2e-3, "{area_mm2} at {centre} for {at}");
    }
}

#[test]
fn a_part_that_fills_the_image_lights_every_pixel() {
    let stack = sliced(block([-48.0, -27.0, 0.0], [96.0, 54.0, 0.1]), "").unwrap();
    assert!(stack.mask(1).greys.iter().all(|grey| *grey == 255));
    assert_eq!(Mask::from_png(&stack.mask(1).to_png().unwrap()).unwrap(), stack.mask(1));
}

#[test]
fn mirroring_and_compensation_are_explicit() {
    let lit = |settings| lit(&sliced(block([9.01, 4.0, 0.0], [2.0, 2.0, 0.1]), settings).unwrap(), 1);
    for (settings, area_mm2, centre) in [
        ("mirror_x=true", 4.0, [-10.01, 5.0]),
        ("mirror_y=true", 4.0, [10.01, -5.0]),
        ("anti_aliasing=false", 4.0, [10.0, 5.0]),
        ("outline_compensation_mm=-0.1", 3.24, [10.01, 5.0]),
        ("shrinkage_percent=2", 4.0 / 0.98 / 0.98, [10.01 / 0.98, 5.0 / 0.98]),
    ] {
        let found = lit(settings);
        assert!((found.0 - area_mm2).abs() < 2e-3 && found.1.distance(centre.into()) < 2e-3, "{settings}: {found:?}");
    }
}

#[test]
fn an_island_and_a_sealed_void_are_found_where_they_are() {
    let stack = sliced(gallows(), "").unwrap();
    assert_eq!(checks(&stack), ["island"]);
    assert!(stack.findings[0].at.unwrap().distance(DVec3::new(59.0, 29.0, 3.05)) < 1.0);
    let sealed = sliced(block([0.0; 3], [10.0; 3]), "layer_height_mm=0.2 hollow=true drain_diameter_mm=none").unwrap();
    assert_eq!(checks(&sealed), ["trapped-resin"]);
    assert!((sealed.volume_mm3() / (1000.0 - 216.0) - 1.0).abs() < 0.01);
}

#[test]
fn a_hollow_part_keeps_its_wall_and_drains() {
    let mut leaning = Mesh::default();
    let place = DAffine3::from_translation(DVec3::new(48.0, 27.0, 10.0))
        * DAffine3::from_rotation_x(std::f64::consts::FRAC_PI_4);
    leaning.append(&Mesh::cuboid(DVec3::splat(-7.07), DVec3::splat(7.07)), place);
    let on_a_leg = joined([block([5.0, 5.0, 0.0], [3.0, 3.0, 9.0]), block([0.0, 0.0, 8.0], [13.0; 3])]);
    for (mesh, settings) in [(block([0.0; 3], [20.0; 3]), ""), (leaning, "supports=true"), (on_a_leg, "supports=true")]
    {
        let [solid, sealed, drained] = ["", "hollow=true drain_diameter_mm=none", "hollow=true"]
            .map(|more| sliced(mesh.clone(), &format!("layer_height_mm=0.2 {settings} {more}")).unwrap());
        assert!(checks(&drained).is_empty() && checks(&sealed) == ["trapped-resin"], "{:?}", drained.findings);
        for (index, layer) in sealed.layers.iter().enumerate() {
            let cavity = solid.layers[index].part.difference(&layer.part).offset(1.95);
            let within_wall = &solid.layers[index.saturating_sub(10)..solid.layers.len().min(index + 11)];
            assert!(within_wall.iter().all(|near| cavity.difference(&near.part).area_mm2() < 1e-3), "layer {index}");
        }
    }
}

#[test]
fn pillars_reach_every_overhang_stand_on_a_base_and_keep_off_the_walls() {
    let stack = sliced(gallows(), "supports=true layer_height_mm=0.1").unwrap();
    assert!(checks(&stack).is_empty(), "{:?}", stack.findings);
    let raised = stack.layers.iter().position(|layer| !layer.part.is_empty()).unwrap();
    assert_eq!((raised, stack.layers[0].supports.islands().len()), (50, 1));
    for pair in stack.layers.windows(2) {
        let held = pair[0].part.union(&pair[0].supports).offset_round(3.0);
        assert!(pair[1].part.difference(&held).is_empty(), "at {} mm", pair[1].z_mm);
    }
    let beside_post = &stack.layers[raised + 15];
    assert!(!beside_post.supports.is_empty() && beside_post.supports.within_grown(&beside_post.part, 0.2).is_empty());
}

#[test]
fn the_cycle_lifts_recoats_lowers_settles_and_exposes() {
    let mesh = block([0.0; 3], [5.0, 5.0, 0.35]);
    let settings = r#"ranges=[{"from_mm":0.28,"to_mm":1,"settings":{"exposure_s":9}}]"#;
    let stack = slice(&document("b9creator", [mesh], settings), &mut Cache::default(), &Progress::default()).unwrap();
    assert_eq!(Vec::from_iter(stack.layers.iter().map(|layer| layer.exposure_s)), [21.4, 21.4, 6.5, 6.5, 9.0]);
    let cycle = |layer: usize| {
        let lines = stack.gcode.split(";LAYER_CHANGE").nth(layer).unwrap().lines().skip(3);
        lines.filter(|line| !line.starts_with("G1 F")).collect::<Vec<_>>().join(",")
    };
    assert_eq!(cycle(2), "G1 Z3.14,G1 X0 F1200,G1 X80,G1 Z0.14,G4 P1000,;@expose 2 21.4");
    assert!(cycle(4).starts_with("G1 Z0.78,") && stack.time_s > 64.8 + 5.0 * 9.0);
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(
        stack.write(&folder.path().join("a"), Format::Sl1, &Progress::default()),
        Err(ResinError::Exposures)
    ));
}

#[test]
fn what_cannot_be_projected_is_named() {
    let refusal = |mesh, settings| sliced(mesh, settings).unwrap_err().to_string();
    assert!(refusal(block([-50.0, 0.0, 0.0], [100.0, 5.0, 1.0]), "").contains("larger than the projected area"));
    assert!(refusal(block([40.0, 0.0, 0.0], [7.9, 5.0, 1.0]), "shrinkage_percent=3").contains("beyond the projected"));
    assert!(refusal(block([0.0; 3], [5.0, 5.0, 148.0]), "supports=true layer_height_mm=1").contains("lifts to 150"));
    assert!(refusal(gallows(), "1:layer_height_mm=0.1").contains("one layer height"));
    assert!(refusal(gallows(), "lift_script=G1~Z{height}").contains("lift_script"));
}

#[test]
fn a_changed_design_is_checked_at_its_joint() {
    let [old, moved] = [0.0, 9.0].map(|x| sliced(block([x, 0.0, 0.0], [5.0, 5.0, 1.0]), "").unwrap());
    assert_eq!((joint(&old, &old, 5).unwrap().len(), joint(&old, &moved, 5).unwrap().len()), (0, 1));
    assert!(joint(&old, &moved, 25).is_err());
    let taller = sliced(block([0.0; 3], [2.0, 2.0, 1.5]), "exposure_s=9").unwrap();
    let spliced = old.followed_by(taller, 5).unwrap();
    assert!((spliced.volume_mm3() - (25.0 * 0.25 + 4.0 * 1.25)).abs() < 1e-6);
    let cues = Vec::from_iter(spliced.gcode.lines().filter_map(|line| line.strip_prefix(";@expose ")));
    assert_eq!((&cues[4..6], cues.len()), (&["5 6", "6 9"][..], 30));
}

#[test]
fn calibration_patterns_are_sharp_asymmetric_and_graded() {
    let pattern = |pattern: Pattern| pattern.stack(&document("generic-dlp", [], "")).unwrap();
    let grid = pattern(Pattern::Focus).mask(0).greys;
    assert!(
        grid.iter().all(|grey| matches!(grey, 0 | 255))
            && grid[1920 * 5..][..42].iter().filter(|grey| **grey > 0).count() == 2
    );
    let ruler = pattern(Pattern::Ruler);
    assert!(ruler.layers[0].part.bounds().size().abs_diff_eq(DVec2::new(90.2, 50.2), 1e-3));
    assert!(lit(&ruler, 0).1.abs().min_element() > 2.0);
    let sweep = pattern(Pattern::Exposure);
    let top = sweep.layers.chunk_by(|a, b| a.z_mm == b.z_mm).next_back().unwrap();
    for (sample, factor) in [(0.0, 0.5), (2.0, 1.0), (5.0, 2.8)] {
        let at = DVec2::new(30.0 + 7.0 * sample, 32.0);
        let dose_s: f64 = top.iter().filter(|layer| layer.part.contains(at)).map(|layer| layer.exposure_s).sum();
        assert!((dose_s - factor * sweep.settings.exposure_s).abs() < 1e-9);
    }
    assert!(pattern(Pattern::Level).gcode.contains("G1 Z0\n;@ask Press the table"));
}

#[test]
fn a_zip_of_format_1_gives_its_masks() {
    let (masks, gcode) =
        Masks::open(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/resin-1.zip")).unwrap();
    let mask = Mask::from_png(&masks.png(1).unwrap()).unwrap();
    assert!(
        masks.count() == 2
            && mask.size_px == masks.size_px()
            && mask.greys.contains(&255)
            && gcode.contains(";@expose 2")
    );
}

#[test]
fn an_event_above_the_last_layer_is_named() {
    let settings = r#"events=[{"layer":21,"gcode":"M117~late"},{"layer":20,"gcode":"M117~last"}]"#;
    let document =
        document("generic-dlp", [Mesh::cuboid(DVec3::new(20.0, 20.0, 0.0), DVec3::new(25.0, 25.0, 1.0))], settings);
    let stack = slice(&document, &mut Cache::default(), &Progress::default()).unwrap();
    let messages: Vec<&str> = stack.findings.iter().map(|finding| finding.message.as_str()).collect();
    assert_eq!(messages, ["the event at layer 21 never happens: the job has layers 1 to 20"]);
    assert!(stack.gcode.contains("M117 last"));
}
