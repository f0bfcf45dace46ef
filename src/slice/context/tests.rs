use super::SliceContext;
use crate::progress::Progress;
use crate::slice::LayerSpan;
use crate::slice::tests::{between, block, context, document, each_seed};

#[test]
fn layers_stack_without_a_gap_up_to_the_top_and_any_span_has_the_same_ones() {
    each_seed(20, |random| {
        let (top_mm, height_mm) = (between(random, 2.0, 9.0), between(random, 0.08, 0.3));
        let document =
            document("generic", [block([0.0; 3], [5.0, 5.0, top_mm])], &format!("layer_height_mm={height_mm:.2}"));
        let whole = context(&document).layers;
        let mut floor_mm = 0.0;
        for layer in whole.iter() {
            assert!((layer.z_mm - layer.height_mm - floor_mm).abs() < 1e-6);
            floor_mm = layer.z_mm;
        }
        assert!((floor_mm - top_mm).abs() <= height_mm / 2.0 + 0.005, "{floor_mm} for {top_mm}");

        let first = random.usize(..whole.len() - 2);
        let span = LayerSpan { layers: first..first + 2, joint_mm: None };
        let some = SliceContext::new(&document, &span, &Progress::default()).unwrap().layers;
        assert_eq!((some.below_mm.len(), some.len()), (first, 2));
        assert_eq!([some[0].z_mm, some[1].z_mm], [whole[first].z_mm, whole[first + 1].z_mm]);
    });
}

#[test]
fn a_layer_ends_at_the_joint_with_another_job() {
    let document = document("generic", [block([0.0; 3], [5.0; 3])], "");
    let tops_mm = crate::slice::layer_tops(&document, Some(1.13)).unwrap();
    assert_eq!(tops_mm[4..7], [1.0, 1.13, 1.33]);
}

#[test]
fn parts_that_touch_are_one_object_and_equal_settings_are_resolved_once() {
    let parts = [0.0, 5.0, 30.0].map(|x| block([x, 0.0, 0.0], [5.0; 3]));
    let document = document("generic", parts, "2:walls=5");
    let context = context(&document);
    assert_eq!(context.objects, ["part 1", "part 3"]);
    assert_eq!(context.parts.iter().map(|part| part.object).collect::<Vec<_>>(), [0, 0, 1]);
    let ids: Vec<usize> = context.layers[3].parts.iter().map(|present| present.settings_id).collect();
    assert_eq!((ids, context.settings.len(), context.settings[1].print.walls), (vec![0, 1, 0], 2, 5));
}

#[test]
fn a_finer_part_divides_the_layers_of_a_coarser_one() {
    let parts = [0.0, 5.0].map(|x| block([x, 0.0, 0.0], [5.0; 3]));
    let document = document("generic", parts, "layer_height_mm=0.3 2:layer_height_mm=0.1");
    let context = context(&document);
    let layer = &context.layers[3];
    let divisions = [0, 1].map(|part| context.divisions(layer, layer.parts[part].settings_id));
    assert_eq!((layer.height_mm, divisions), (0.3, [1, 3]));
}

#[test]
fn tools_alternate_by_layer() {
    let document =
        document("generic-dual", [block([0.0; 3], [5.0, 5.0, 1.2])], "alternate_tools=[1,0] alternate_layers=2");
    let context = context(&document);
    let tools = context.layers.iter().map(|layer| context.settings[layer.parts[0].settings_id].print.tool);
    assert_eq!(tools.collect::<Vec<_>>(), [1, 1, 0, 0, 1, 1]);
}
