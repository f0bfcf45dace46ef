//! Strokes that are given as plain data, and what becomes of their paste.

use glam::DVec2;

use super::*;
use crate::geometry::Region;
use crate::settings::overrides;
use crate::slice::Bead;
use crate::slice::tests::{assert_near, between, document, each_seed};

fn syringe() -> (DoseLimits, Bead) {
    let document = document("generic-hybrid", [], "");
    let print = document.machine.resolve(&document.settings, &[&overrides! { tool: 1 }]).unwrap();
    let settings = RegionSettings::new(&document.machine, print).unwrap();
    (DoseLimits::of(&document.machine, &settings).unwrap(), settings.bead(0.2))
}

/// The strokes that are left of lines along X, each given by its Y and its length.
fn fitted(lines: &[(f64, f64)]) -> (Vec<Stroke>, Balance) {
    let (limits, bead) = syringe();
    let run = |&(y_mm, length_mm): &(f64, f64)| {
        vec![bead.line(Role::Solid, &[DVec2::Y * y_mm, DVec2::new(length_mm, y_mm)], bead.spacing_mm)]
    };
    let mut island = Island::plain(0, 1, 0.2, Region::EMPTY, vec![lines.iter().map(run).collect()]);
    let balance = fit_island(&mut island, limits);
    (island.strokes().cloned().collect(), balance)
}

#[test]
fn odd_beads_come_into_the_range_and_their_neighbours_make_up_the_volume() {
    let (limits, bead) = syringe();
    each_seed(20, |random| {
        let point = |index: u32| {
            let share = if index % 9 == 4 { between(random, 0.05, 4.0) } else { 1.0 };
            bead.point(DVec2::X * 0.3 * f64::from(index), share * bead.spacing_mm)
        };
        let mut stroke = Stroke { role: Role::Solid, closed: false, points: (0..60).map(point).collect() };
        let wanted_mm3 = stroke.volume_mm3();
        assert_eq!(limits.fit_widths(&mut stroke), 0.0);
        assert!(stroke.points.iter().all(|point| (0.2..=0.625).contains(&point.width_mm)));
        assert_near(stroke.volume_mm3(), wanted_mm3, 1e-4);
    });
}

#[test]
fn a_speck_is_merged_into_a_stroke_beside_it_or_made_up_or_dropped() {
    let (limits, bead) = syringe();
    let area_mm2 = bead.strip_mm * bead.height_mm;
    let (strokes, balance) = fitted(&[(0.0, 5.0), (0.25, 0.3)]);
    assert_eq!((strokes.len(), balance.dropped.total_mm3, balance.added.total_mm3), (1, 0.0, 0.0));
    assert_near(strokes[0].volume_mm3(), 5.3 * area_mm2, 1e-4);

    for length_mm in [0.2, 0.5] {
        let (strokes, balance) = fitted(&[(0.0, 5.0), (3.0, length_mm)]);
        assert_near(strokes[1].volume_mm3(), limits.least_mm3, 1e-4);
        assert_near(balance.added.total_mm3, limits.least_mm3 - length_mm * area_mm2, 1e-3);
        assert!(strokes[1].points.iter().all(|point| point.width_mm < 0.625));
    }

    let (strokes, balance) = fitted(&[(0.0, 5.0), (3.0, 0.1)]);
    assert_eq!((strokes.len(), balance.dropped.at.y), (1, 3.0));
    assert_near(balance.dropped.total_mm3, 0.1 * area_mm2, 1e-4);
}
