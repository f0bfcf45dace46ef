use glam::DVec2;

use super::fill::{self, SolidFill};
use super::{continuous, drops, infill, overhang, skin, walls};
use crate::geometry::{EdgeGrid, Rect, Region};
use crate::settings::InfillPattern;
use crate::slice::tests::{assert_near, between, blob, each_seed, region_settings, volume_mm3};
use crate::slice::{Bead, RegionSettings, Role, Run, Stroke};

const HEIGHT_MM: f64 = 0.2;

fn rectangle(size_mm: [f64; 2]) -> Region {
    Region::rectangle(Rect { min: DVec2::splat(100.0), max: DVec2::from(size_mm) + 100.0 })
}

fn places(runs: &[Run]) -> impl Iterator<Item = DVec2> {
    runs.iter().flatten().flat_map(|stroke| &stroke.points).map(|point| point.flat())
}

#[test]
fn walls_and_solid_fill_hold_the_volume_of_their_area_and_stay_inside_it() {
    each_seed(10, |random| {
        let (area, settings) = (blob(random), region_settings("generic", &format!("walls={}", random.u32(1..5))));
        let bead = settings.bead(HEIGHT_MM);
        let walls = walls::walls(&area, &settings, bead);
        let how = SolidFill {
            role: Role::Solid,
            angle_rad: between(random, 0.0, 3.0),
            monotonic: random.bool(),
            void_free: false,
            flow: 1.0,
        };
        let mut runs = [&walls.runs[..], &walls.gaps[..]].concat();
        runs.extend(walls.fill_area.islands().iter().flat_map(|inside| fill::solid(inside, bead, how)));
        assert_near(volume_mm3(&runs), area.area_mm2() * HEIGHT_MM, 0.015);
        let inner = area.offset(-0.4 * bead.spacing_mm);
        assert!(places(&runs).all(|at| inner.contains(at)));
    });
}

#[test]
fn a_strip_of_any_width_gets_its_volume_from_the_walls_alone() {
    let settings = region_settings("generic", "walls=4");
    for width_mm in (3..25).map(|tenths| f64::from(tenths) / 10.0) {
        let walls = walls::walls(&rectangle([40.0, width_mm]), &settings, settings.bead(HEIGHT_MM));
        assert_near(volume_mm3(&walls.runs) + volume_mm3(&walls.gaps), 40.0 * width_mm * HEIGHT_MM, 0.05);
    }
}

#[test]
fn walls_come_in_the_order_that_is_asked_for() {
    let roles = |order: &str| {
        let settings = region_settings("generic", &format!("walls=2 wall_order={order}"));
        let walls = walls::walls(&rectangle([10.0; 2]), &settings, settings.bead(HEIGHT_MM));
        walls.runs.iter().flatten().map(|stroke| stroke.role).collect::<Vec<_>>()
    };
    assert_eq!(roles("inside-out"), [Role::InnerWall, Role::OuterWall]);
    assert_eq!(roles("outside-in"), [Role::OuterWall, Role::InnerWall]);
}

#[test]
fn every_infill_pattern_has_its_density_stays_in_its_area_and_knows_whether_it_varies_with_height() {
    let area = rectangle([90.0, 70.0]);
    let around = area.offset(0.01);
    for name in InfillPattern::WORDS {
        let settings = region_settings("generic", &format!("infill_pattern={name} infill_percent=25"));
        let layer = |number: usize| {
            infill::sparse(&area, &settings, settings.bead(HEIGHT_MM), number, number as f64 * HEIGHT_MM)
        };
        let (low, high) = (layer(3), layer(5));
        // The links along the edge add a little.
        let density = volume_mm3(&low) / (area.area_mm2() * HEIGHT_MM);
        assert!((0.24..0.28).contains(&density), "{name}: {density}");
        assert!(places(&low).all(|at| around.contains(at)), "{name}");
        assert_eq!(low != high, infill::pattern(settings.print.infill_pattern).varies_with_height(), "{name}");
    }
}

#[test]
fn a_core_is_what_all_the_layers_around_it_share() {
    each_seed(8, |random| {
        let sides: Vec<[f64; 2]> = (0..14).map(|_| [(); 2].map(|()| between(random, 5.0, 20.0))).collect();
        let outlines: Vec<Region> = sides.iter().copied().map(rectangle).collect();
        let (below, above) = (random.usize(..4), random.usize(..4));
        let cores = skin::cores(&outlines.iter().collect::<Vec<_>>(), below, above);
        for (index, core) in cores.iter().enumerate() {
            let window = index.checked_sub(below).and_then(|first| sides.get(first..=index + above));
            let least =
                |window: &[[f64; 2]], axis: usize| window.iter().map(|side| side[axis]).fold(f64::INFINITY, f64::min);
            assert_near(core.area_mm2(), window.map_or(0.0, |window| least(window, 0) * least(window, 1)), 1e-4);
        }
    });
}

#[test]
fn only_the_stretch_of_a_wall_that_is_over_air_is_marked() {
    let bead = Bead::new(0.45, HEIGHT_MM, None);
    let wall = [vec![bead.line(Role::OuterWall, &[DVec2::new(102.0, 105.0), DVec2::new(116.0, 105.0)], 0.4)]];
    let marked = overhang::marked(&wall, &EdgeGrid::new(&rectangle([10.0; 2])));
    let beads: Vec<(f32, bool)> = marked[0][0].beads().map(|(_, to)| (to.at.x, to.overhangs)).collect();
    assert_eq!(beads, [(110.0, false), (116.0, true)]);
    assert!(overhang::marked(&wall, &EdgeGrid::new(&rectangle([20.0; 2]))).is_empty());
}

#[test]
fn loops_are_spliced_into_one_stroke_of_the_same_volume() {
    let settings = region_settings("generic", "");
    let bead = settings.bead(HEIGHT_MM);
    each_seed(6, |random| {
        let area = rectangle([(); 2].map(|()| between(random, 3.0, 9.0)));
        let loops: Vec<Stroke> = walls::peel(&area, &settings, bead, 3, true).into_strokes().collect();
        let (count, apart_mm3) = (loops.len(), volume_mm3(std::slice::from_ref(&loops)));
        let spliced = continuous::splice(loops, &area, bead);
        assert!(count >= 3 && spliced.concat().len() == 1);
        assert_near(volume_mm3(&spliced), apart_mm3, 0.01);
    });
}

#[test]
fn a_jet_puts_one_drop_in_each_cell_of_its_lattice() {
    let settings = RegionSettings { drop_pitch_mm: 0.5, ..region_settings("generic", "") };
    let runs = drops::drops(&rectangle([5.0, 3.0]), &settings, HEIGHT_MM);
    let drops: Vec<DVec2> = places(&runs).collect();
    assert_eq!(drops.len(), 10 * 6);
    assert!(drops.windows(2).all(|pair| pair[0].distance(pair[1]) == 0.5), "each row starts where the last ended");
}
