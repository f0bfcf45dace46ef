use crate::geometry::Rect;
use crate::job::tests::joined;
use crate::slice::tests::{assert_near, between, block, document, each_seed, islands, sliced};
use crate::slice::{Bead, Island, Role};

fn has_role(island: &Island, role: Role) -> bool {
    island.strokes().any(|stroke| stroke.role == role)
}

#[test]
fn supports_stand_under_an_overhang_from_the_bed_up_and_keep_their_gaps() {
    each_seed(4, |random| {
        let (roof_mm, reach_mm) = (0.2 * f64::from(random.u32(8..14)), between(random, 10.0, 14.0));
        let gallows = joined([block([0.0; 3], [4.0, 6.0, roof_mm]), block([0.0, 0.0, roof_mm], [reach_mm, 6.0, 0.6])]);
        let sliced =
            sliced(&document("generic", [gallows], "supports=true support_xy_gap_mm=0.8 support_z_gap_mm=0.4"));
        let supports: Vec<&Island> = islands(&sliced).filter(|island| has_role(island, Role::Support)).collect();
        assert_eq!(supports.len(), ((roof_mm - 0.4) / 0.2).round() as usize, "one in each layer");
        assert_near(supports[supports.len() - 1].z_mm, roof_mm - 0.4, 1e-6);
        assert!(has_role(supports[supports.len() - 1], Role::SupportInterface));
        for support in supports {
            let Rect { min, max } = support.outline.bounds();
            assert!(min.x > 104.0 + 0.75 && (max.x - 100.0 - reach_mm).abs() < 0.5, "{min} {max}");
        }
    });
}

#[test]
fn a_skirt_keeps_its_distance_and_a_brim_touches_the_part() {
    let gap_mm = |settings: &str, role: Role| {
        let sliced = sliced(&document("generic", [block([0.0; 3], [10.0, 10.0, 0.6])], settings));
        let points = sliced.layers[0].islands[0]
            .strokes()
            .filter(|stroke| stroke.role == role)
            .flat_map(|stroke| &stroke.points);
        points.map(|point| (point.flat() - 105.0).abs().max_element() - 5.0).fold(0.0, f64::max)
    };
    let spacing_mm = Bead::new(0.45, 0.2, None).spacing_mm;
    let common = "line_width_mm=0.45 first_layer_compensation_mm=0";
    assert_near(
        gap_mm(&format!("{common} adhesion=skirt skirt_loops=1 skirt_distance_mm=4"), Role::Skirt),
        4.0 + spacing_mm / 2.0,
        0.01,
    );
    assert_near(gap_mm(&format!("{common} adhesion=brim brim_width_mm=0.5"), Role::Brim), spacing_mm / 2.0, 0.05);
}

#[test]
fn a_raft_lifts_every_layer_of_the_part_by_the_same_height() {
    let [plain, raised] = ["", "adhesion=raft raft_layers=3 raft_gap_mm=0.1"]
        .map(|settings| sliced(&document("generic", [block([0.0; 3], [6.0, 6.0, 1.0])], settings)));
    assert_near(raised.lift_mm, 0.7, 1e-9);
    assert!(raised.layers[..3].iter().all(|layer| has_role(&layer.islands[0], Role::Raft)));
    assert_eq!(raised.layers.len(), plain.layers.len() + 3);
    for (plain, raised) in plain.layers.iter().zip(&raised.layers[3..]) {
        assert_near(raised.islands[0].z_mm, plain.z_mm + 0.7, 1e-9);
    }
}
