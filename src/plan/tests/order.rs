//! The order of tools and strokes, seams, and the travel between them.

use glam::DVec2;

use super::{bare, drawn, line, plan};
use crate::geometry::{EdgeGrid, Rect, path};
use crate::plan::comb::Comb;
use crate::plan::{schedule, seam};
use crate::settings::Seam;
use crate::slice::tests::{between, blob, each_seed};
use crate::slice::{Bead, Role};

#[test]
fn each_layer_starts_with_the_tool_that_the_last_ended_with_unless_a_priority_forbids() {
    let tools = |settings: &str| {
        let document = bare("generic-dual", settings);
        let sliced = drawn(&document, &vec![vec![(0, vec![line(0.0, 9.0)]), (1, vec![line(5.0, 9.0)])]; 6]);
        let job = document.machine.job_settings(&document.settings).unwrap();
        let passes = schedule::passes(&document, &job, &sliced).unwrap();
        passes.iter().flat_map(|pass| &pass.turns).map(|turn| turn.tool).collect::<Vec<u32>>()
    };
    assert_eq!(tools("").windows(2).filter(|pair| pair[0] != pair[1]).count(), 6);
    assert_eq!(tools("tool_priority=[1,0]"), [1, 0].repeat(6));
}

#[test]
fn shuffled_rows_are_each_laid_once_with_little_travel() {
    let document = bare("generic", "");
    each_seed(10, |random| {
        let mut rows: Vec<[DVec2; 2]> = (0..30).map(|row| line(f64::from(row), 20.0)).collect();
        random.shuffle(&mut rows);
        let plan = plan(&document, &[vec![(0, rows)]]);
        let paths = &plan.passes[0].paths;
        let mut laid: Vec<i32> = paths.iter().map(|path| path.end().y as i32 - 100).collect();
        laid.sort_unstable();
        assert_eq!(laid, Vec::from_iter(0..30));
        // From the middle to one side, and back across the whole.
        let travel_mm: f64 = paths.iter().map(|path| path.travel.length_mm).sum();
        assert!(travel_mm < 50.0, "{travel_mm}");
    });
}

#[test]
fn a_combed_travel_never_leaves_its_island() {
    let mut detours = 0;
    each_seed(20, |random| {
        let island = blob(random);
        let (comb, edges) = (Comb::new(&island), EdgeGrid::new(&island));
        for _ in 0..30 {
            let [from, to] = [(); 2].map(|()| DVec2::new(between(random, 88.0, 112.0), between(random, 88.0, 112.0)));
            let Some(corners) = comb.way(from, to, true) else { continue };
            let way = [&[from], &corners[..], &[to]].concat();
            assert!(way.iter().all(|&at| island.contains(at)));
            assert!(way.windows(2).all(|leg| edges.first_crossing(leg[0], leg[1]).is_none()));
            assert!(path::length_mm(&way) < 2.0 * from.distance(to) + 3.0);
            detours += usize::from(!corners.is_empty());
        }
    });
    assert!(detours > 20, "{detours}");
}

#[test]
fn a_seam_hides_in_an_inner_corner_or_lies_at_the_rear() {
    let corners = [[0.0, 0.0], [8.0, 0.0], [8.0, 4.0], [5.0, 4.0], [5.0, 8.0], [0.0, 8.0]].map(DVec2::from);
    let wall = Bead::new(0.45, 0.2, None).ring(Role::OuterWall, &corners);
    let start = |rule: Seam| seam::fixed(&wall, rule, 0).map(|seam| seam.at.to_array());
    assert_eq!([Seam::Aligned, Seam::Rear, Seam::Nearest].map(start), [Some([5.0, 4.0]), Some([4.0, 8.0]), None]);
}

#[test]
fn a_small_layer_is_slowed_until_it_lasts_long_enough_to_cool() {
    let document = bare("generic", "min_layer_time_s=4 min_speed_mm_per_s=1");
    let layers = [40.0, 40.0, 150.0]
        .map(|length_mm| vec![(0, (0..(length_mm / 20.0) as u32).map(|row| line(row.into(), length_mm)).collect())]);
    let plan = plan(&document, &layers);
    let time_s: f64 = plan.passes[1].paths.iter().map(|path| path.time_s).sum();
    assert!((4.0..4.3).contains(&time_s), "{time_s}");
    assert_eq!(plan.passes[2].cooling, 1.0);
}

#[test]
fn a_prime_tower_stands_clear_of_the_job_and_comes_first_after_each_change() {
    let document = bare("generic-dual", "prime_tower=true");
    let plan = plan(&document, &vec![vec![(0, vec![line(0.0, 20.0)]), (1, vec![line(8.0, 20.0)])]; 3]);
    let job: Rect = [line(0.0, 20.0), line(8.0, 20.0)].concat().into_iter().collect();
    assert!(plan.tower.unwrap().gap_mm(job) > 4.9);
    let paths: Vec<_> = plan.passes.iter().flat_map(|pass| &pass.paths).collect();
    let tool = |index: usize| plan.settings_table[paths[index].settings_id].tool;
    let after_changes = (1..paths.len()).filter(|&index| tool(index) != tool(index - 1)).map(|index| paths[index].role);
    assert_eq!(after_changes.collect::<Vec<_>>(), [Role::PrimeTower; 3]);
}
