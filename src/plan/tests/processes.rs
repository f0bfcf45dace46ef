//! How each process meters a stroke.

use std::sync::Arc;

use glam::DVec4;

use super::{bare, drawn, layer_actions, line, plan};
use crate::plan::{Action, Plan};
use crate::progress::Progress;
use crate::settings::Tool;
use crate::slice::tests::{assert_near, between, each_seed};
use crate::slice::{Mix, Stroke};

const SWITCHED: &str = "T1:open_script=M42~S1 T1:close_script=M42~S0 T1:drop_script=M700";

#[test]
fn a_feed_axis_pushes_the_volume_of_the_strokes_and_undoes_every_retraction() {
    each_seed(12, |random| {
        let tool = random.u32(..2);
        let mut document = bare("generic-hybrid", "");
        let head = &mut document.machine.tools[tool as usize].head;
        for length_mm in [&mut head.wipe_mm, &mut head.precision_start_mm, &mut head.precision_end_mm] {
            *length_mm = if random.bool() { between(random, 0.5, 2.0) } else { 0.0 };
        }
        (head.restart_extra_mm, head.prime_every_s) = (0.0, None);
        let mut rows = |y_mm: f64| {
            vec![(tool, (0..4).map(|row| line(y_mm + 4.0 * f64::from(row), between(random, 5.0, 20.0))).collect())]
        };
        let layers = [rows(0.0), rows(30.0)];

        // The second layer lies far from the first, so it starts retracted, and ends so too.
        let feed_mm = |action: &Action| match *action {
            Action::Move { feed_mm: mm, .. } | Action::Feed { mm, .. } => mm,
            _ => 0.0,
        };
        let fed_mm: f64 = layer_actions(&plan(&document, &layers))[1].iter().map(feed_mm).sum();
        let wanted_mm3: f64 = drawn(&document, &layers).layers[1].islands[0].strokes().map(Stroke::volume_mm3).sum();
        let Tool { head, material, .. } = &document.machine.tools[tool as usize];
        assert_near(fed_mm * head.feed_area_mm2(), wanted_mm3 * material.flow_percent / 100.0, 1e-4);
    });
}

#[test]
fn a_valve_is_open_for_as_long_as_a_stroke_needs_and_switches_only_at_rest() {
    let document =
        bare("generic-hybrid", &format!("T1:process=valve T1:valve_flow_mm3_per_s=0.5 T1:flow_percent=100 {SWITCHED}"));
    let layers = [vec![(1, vec![line(0.0, 10.0), line(5.0, 10.0)])]];
    let actions = layer_actions(&plan(&document, &layers)).concat();
    let (mut is_open, mut open_s) = (false, 0.0);
    for pair in actions.windows(2) {
        match &pair[1] {
            Action::Script { text, .. } if text.starts_with("M42") => {
                assert_eq!(pair[0], Action::Drain);
                assert_ne!(std::mem::replace(&mut is_open, text == "M42 S1\n"), is_open);
            }
            Action::Move { speed_mm_per_s, .. } if is_open => open_s += 10.0 / speed_mm_per_s,
            _ => {}
        }
    }
    let wanted_mm3: f64 = drawn(&document, &layers).layers[0].islands[0].strokes().map(Stroke::volume_mm3).sum();
    assert_near(0.5 * open_s, wanted_mm3, 1e-6);
    assert!(!is_open);
}

#[test]
fn a_jet_fires_once_at_each_point_and_feeds_nothing() {
    let document = bare("generic-hybrid", &format!("T1:process=jet {SWITCHED}"));
    let actions = layer_actions(&plan(&document, &[vec![(1, vec![line(0.0, 1.0), line(1.0, 1.0)])]])).concat();
    assert_eq!(actions.iter().filter(|action| matches!(action, Action::Dropped { .. })).count(), 4);
    let feeds = |action: &Action| {
        matches!(action, Action::Feed { .. }) || matches!(action, Action::Move { feed_mm, .. } if *feed_mm != 0.0)
    };
    assert!(!actions.iter().any(feeds));
}

#[test]
fn a_mix_is_commanded_one_lag_volume_before_it_is_wanted() {
    let document = bare("generic-mixer", "lag_volume_mm3=5 blend_volume_mm3=0 mix_purge=never");
    let mut sliced = drawn(&document, &[vec![(0, vec![line(0.0, 100.0)])], vec![(0, vec![line(0.0, 100.0)])]]);
    for (layer, shares) in sliced.layers.iter_mut().zip([DVec4::X, DVec4::Y]) {
        let runs = Arc::make_mut(&mut layer.islands[0].phases[0][0].runs);
        runs[0][0].points.iter_mut().for_each(|point| point.mix = Mix::new(shares));
    }
    let actions = layer_actions(&Plan::new(&document, sliced, &Progress::default()).unwrap()).concat();
    let place = |wanted: Action| actions.iter().position(|action| *action == wanted).unwrap();
    let second = Mix::new(DVec4::Y);
    let feed_mm = |action: &Action| {
        if let Action::Move { feed_mm: mm, .. } | Action::Feed { mm, .. } = *action { mm } else { 0.0 }
    };
    let ahead_mm: f64 = actions[place(Action::Mix(second))..place(Action::Designed(second))].iter().map(feed_mm).sum();
    assert_near(ahead_mm * document.machine.tools[0].head.feed_area_mm2(), 5.0, 0.01);
}
