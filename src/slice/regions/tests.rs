use std::sync::Arc;

use glam::DVec2;

use super::{Sections, ToolLayer, tool_layers};
use crate::geometry::{Mesh, Rect, Region};
use crate::progress::Progress;
use crate::project::PartRole;
use crate::settings::Overrides;
use crate::slice::Cache;
use crate::slice::context::SliceContext;
use crate::slice::error::FlatOnly;
use crate::slice::source::{Embedded, PartSource, PlaneCutter, Planes, Section};
use crate::slice::tests::{assert_near, between, block, context, document, each_seed};

fn cut(context: &SliceContext) -> Vec<Vec<ToolLayer>> {
    tool_layers(context, &Sections::cut(context, &Cache::default(), &Progress::default()).unwrap())
}

fn areas_mm2(layer: &[ToolLayer]) -> Vec<(u32, f64)> {
    layer.iter().map(|own| (own.tool, (own.outline().area_mm2() * 100.0).round() / 100.0)).collect()
}

#[test]
fn the_later_part_wins_an_overlap_and_no_place_is_lost_or_given_twice() {
    each_seed(12, |random| {
        let [x, y, side] = [(); 3].map(|()| between(random, 2.0, 8.0));
        let parts = [block([0.0; 3], [10.0, 10.0, 1.0]), block([x, y, 0.0], [side, side, 1.0])];
        let document = document("generic-dual", parts, "2:tool=1");
        let layers = cut(&context(&document));
        let [first, second] = [0, 1].map(|tool| layers[2][tool].outline());
        assert_near(second.area_mm2(), side * side, 1e-4);
        assert_near(first.area_mm2(), 100.0 - side.min(10.0 - x) * side.min(10.0 - y), 1e-4);
        assert!(first.intersection(second).area_mm2() < 1e-3);
    });
}

#[test]
fn a_cavity_cuts_only_the_parts_before_it_and_a_modifier_divides_a_part() {
    let (plate, inner) = (|| block([0.0; 3], [10.0, 10.0, 1.0]), || block([2.0, 2.0, 0.0], [4.0, 5.0, 1.0]));
    let areas = |parts: [Mesh; 2], index: usize, role: PartRole, settings: &str| {
        let mut document = document("generic-dual", parts, settings);
        document.parts[index].role = role;
        areas_mm2(&cut(&context(&document))[2])
    };
    assert_eq!(areas([plate(), inner()], 1, PartRole::Cavity, ""), [(0, 80.0)]);
    assert_eq!(areas([inner(), plate()], 0, PartRole::Cavity, ""), [(0, 100.0)]);
    assert_eq!(areas([plate(), inner()], 1, PartRole::Modifier, "2:tool=1"), [(0, 80.0), (1, 20.0)]);
}

#[test]
fn interlocking_beams_move_area_between_tools_and_keep_the_whole() {
    let parts = || [0.0, 12.0].map(|x| block([x, 0.0, 0.0], [12.0, 12.0, 2.0]));
    let document = document("generic-dual", parts(), "2:tool=1 interlock=true");
    let layers = cut(&context(&document));
    let [left, right] = [0, 1].map(|tool| layers[4][tool].outline());
    assert!(left.bounds().max.x > 112.5 && right.bounds().min.x < 111.5);
    assert_near(left.area_mm2() + right.area_mm2(), 288.0, 0.005);
}

/// A source with no mesh: a square whose side is the plane's height, beside a square void.
struct Funnel;

impl PartSource for Funnel {
    fn cutter<'a>(&'a self, planes: &'a Planes) -> PlaneCutter<'a> {
        let square = |x: f64, side_mm: f64| Region::rectangle(Rect::around(DVec2::new(x, 105.0), side_mm / 2.0));
        Box::new(move |plane| Section {
            region: square(103.0, planes.heights_mm[plane]),
            void: square(108.0, 2.0),
            open_at: None,
        })
    }
}

#[test]
fn any_source_of_sections_can_be_a_part_or_lie_within_one() {
    let document = document("generic-dual", [block([0.0; 3], [10.0, 10.0, 4.0])], "");
    let mut as_part = context(&document);
    as_part.parts[0].source = Arc::new(Funnel);
    assert_eq!(areas_mm2(&cut(&as_part)[7]), [(0, 2.25)]);

    let mut within = context(&document);
    let embedded =
        Embedded { source: Arc::new(Funnel), host: 0, overrides: Overrides::new(), flat_only: FlatOnly::CircuitBody };
    let settings_id = within.settings.of_tool(1).unwrap();
    within.embedded.push((embedded, settings_id));
    assert_eq!(areas_mm2(&cut(&within)[7]), [(0, 100.0 - 2.25 - 4.0), (1, 2.25)]);
}
