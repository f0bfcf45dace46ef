use glam::{DVec2, DVec3};

use super::stages::{Stage, stages};
use crate::geometry::Mesh;
use crate::project::PartRole;
use crate::slice::tests::{assert_near, between, block, context, document, each_seed, islands, sliced};
use crate::slice::{Island, IslandForm, Stroke};

#[test]
fn tilted_layers_are_planes_that_fill_the_part_and_stay_over_the_bed() {
    each_seed(4, |random| {
        let (tilt_deg, azimuth_deg) = (between(random, 10.0, 35.0).round(), between(random, 0.0, 180.0).round());
        let settings = format!("mode=off-axis tilt_deg={tilt_deg} tilt_azimuth_deg={azimuth_deg} infill_percent=100");
        let sliced = sliced(&document("generic", [block([0.0; 3], [8.0, 7.0, 4.0])], &settings));
        let normal = (DVec2::from_angle(azimuth_deg.to_radians()) * tilt_deg.to_radians().sin())
            .extend(tilt_deg.to_radians().cos());
        let mut last_mm = f64::NEG_INFINITY;
        for layer in &sliced.layers {
            let tips: Vec<DVec3> = layer.islands.iter().flat_map(Island::moves).flatten().collect();
            let along_mm = tips[0].dot(normal);
            assert!(along_mm > last_mm + 0.1, "the layers stack along the direction");
            assert!(tips.iter().all(|tip| tip.z > 0.0 && (tip.dot(normal) - along_mm).abs() < 1e-3));
            last_mm = along_mm;
        }
        assert_near(islands(&sliced).flat_map(Island::strokes).map(Stroke::volume_mm3).sum(), 8.0 * 7.0 * 4.0, 0.05);
    });
}

#[test]
fn a_stage_prints_its_own_parts_and_sees_those_under_it_as_ground() {
    let parts = [block([0.0; 3], [10.0, 10.0, 2.0]), block([2.0, 2.0, 2.0], [5.0; 3])];
    let document = document("generic", parts, "2:mode=off-axis 2:tilt_deg=20");
    let whole = context(&document);
    let [base, top] = &stages(&whole, &[0, 1], &[]).unwrap()[..] else { panic!("two directions are two stages") };
    let seen = |stage: &Stage| {
        stage.parts.iter().map(|part| (part.role, part.window.as_ref().unwrap().is_ground)).collect::<Vec<_>>()
    };
    assert_eq!(seen(base), [(PartRole::Solid, false), (PartRole::Cavity, false)]);
    assert_eq!(seen(top), [(PartRole::Cavity, true), (PartRole::Solid, false)]);
    assert!(base.frame.is_the_beds() && base.rests_on.is_empty() && top.rests_on.iter().eq(&[0]));
    assert_near(top.frame.direction().angle_between(DVec3::Z).to_degrees(), 20.0, 1e-6);
    // One empty layer shows what the stage rests on.
    assert_near(top.parts[1].bounds.min.z, 0.2, 1e-6);
    assert_near(top.ground.volume_mm3(), 200.0, 1e-6);
}

#[test]
fn a_pattern_is_laid_one_layer_over_its_surface_after_the_part_under_it() {
    let corner = |x: f64, y: f64| DVec3::new(x, y, 2.0);
    let [a, b, c, d] = [corner(102.0, 102.0), corner(108.0, 102.0), corner(108.0, 106.0), corner(102.0, 106.0)];
    let parts = [block([0.0; 3], [10.0, 10.0, 2.0]), Mesh::welded([[a, b, c], [a, c, d]])];
    let sliced = sliced(&document("generic", parts, "2:mode=conformal"));
    let (last, under) = sliced.layers.split_last().unwrap();
    assert!(under.iter().flat_map(|layer| &layer.islands).all(|island| island.form == IslandForm::Flat));
    let [pattern] = &last.islands[..] else { panic!("{:?}", last.islands.len()) };
    assert_eq!(pattern.form, IslandForm::Draped);
    assert!(pattern.moves().flatten().all(|tip| (tip.z - 2.2).abs() < 0.01));
    assert_near(pattern.strokes().map(Stroke::volume_mm3).sum(), 6.0 * 4.0 * 0.2, 0.05);
}
