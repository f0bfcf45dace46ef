use std::f64::consts::PI;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2, DVec3};
use proptest::prelude::*;

use super::*;
use crate::geometry::{CsgSolid, EdgeGrid, Mesh, Region, path};

#[track_caller]
fn assert_volume(recipe: &Recipe, volume_mm3: f64) {
    let mesh = recipe.mesh().unwrap();
    assert!(CsgSolid::new(&mesh).is_some(), "{} is not closed", recipe.label());
    assert!(
        (mesh.volume_mm3() / volume_mm3 - 1.0).abs() < 0.005,
        "{}: {} for {volume_mm3}",
        recipe.label(),
        mesh.volume_mm3()
    );
}

fn cube_at(x: f64) -> Operand {
    let recipe = Recipe::Box { size_mm: DVec3::splat(10.0) };
    Operand { name: "Cube".into(), recipe, pose: DAffine3::from_translation(DVec3::X * x) }
}

#[test]
fn primitives_are_closed_and_have_their_formulas_volume() {
    let text_mm2 = crate::formats::drawing::lettering("Text", 10.0).unwrap().region.area_mm2();
    let round = [2000.0, 720.0, 4000.0 / 3.0, 2000.0 / 3.0, 125.0 * PI].map(|volume| volume * PI);
    let volumes = [&[8000.0][..], &round, &[3000.0 * 3f64.sqrt(), 2.0 * text_mm2]].concat();
    Recipe::primitives(20.0).iter().zip(volumes).for_each(|(recipe, volume_mm3)| assert_volume(recipe, volume_mm3));
    let svg = r#"<svg width="50mm" viewBox="0 0 50 50"><path fill-rule="evenodd" d="M0 0h10v10h-10zM2 2h2v2h-2z"/>
        <line x1="20" x2="30"/></svg>"#;
    assert_volume(&Recipe::extruding(crate::formats::drawing::read(svg).unwrap()), 2.0 * (96.0 + 10.0 + PI / 4.0));
}

#[test]
fn operations_have_the_volume_of_their_sets() {
    for (operation, volume_mm3) in
        [(Operation::Union, 1300.0), (Operation::Difference, 300.0), (Operation::Intersection, 700.0)]
    {
        assert_volume(&Recipe::Combined { operation, operands: vec![cube_at(0.0), cube_at(3.0)] }, volume_mm3);
    }
    let of = || Box::new(cube_at(0.0));
    assert_volume(&Recipe::LinearArray { of: of(), count: 4, step_mm: DVec3::X * 5.0 }, 2500.0);
    assert_volume(&Recipe::CircularArray { of: of(), count: 5, radius_mm: 30.0, sweep_deg: 360.0 }, 5000.0);
    assert_volume(&Recipe::Cut { of: of(), normal: DVec3::NEG_Z, at_mm: -2.0 }, 200.0);
}

#[test]
fn a_shape_that_cannot_be_is_refused_with_the_cause() {
    let mut open = Mesh::cuboid(DVec3::ZERO, DVec3::ONE);
    open.triangles.pop();
    let with = |operation, other| Recipe::Combined { operation, operands: vec![cube_at(0.0), other] };
    for (recipe, cause) in [
        (Recipe::Sphere { diameter_mm: f64::NAN }, "Diameter must be from"),
        (Recipe::Prism { sides: 2, diameter_mm: 5.0, height_mm: 5.0 }, "Sides must be from 3"),
        (Recipe::Tube { diameter_mm: 4.0, wall_mm: 2.0, height_mm: 5.0 }, "thinner than its radius"),
        (with(Operation::Intersection, cube_at(20.0)), "nothing would be left"),
        (
            with(Operation::Union, Operand { recipe: Recipe::Mesh(open.into()), ..cube_at(0.0) }),
            "\"Cube\" is not closed",
        ),
    ] {
        let message = recipe.mesh().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

fn stack(text: &str) -> Result<Stack, script::Fault> {
    let peg = Template::new(Arc::new(Mesh::cylinder(3.0, 8.0)), DMat3::IDENTITY * 2.0);
    Stack::new(StackSource::of_text(text), [("peg".to_owned(), peg)].into())
}

fn shapes(body: &str) -> Arc<Vec<LayerShape>> {
    stack(&format!("height(0.2); {body}")).unwrap().layer(Layering { number: 0, z_mm: 0.1, height_mm: 0.2 }).unwrap()
}

#[test]
fn each_function_of_a_script_gives_its_area() {
    for (body, area_mm2) in [
        ("polygon(4, 10, 45)", 200.0),
        ("circle(10) - circle(5.0)", 75.0 * PI),
        ("points([[0, 0], [4, 0], [0, 3.0]]).scale(2, -1)", 12.0),
        ("union([rectangle(4, 2), rectangle(4, 2).rotate(90)])", 12.0),
        ("intersection(rectangle(4, 4), rectangle(4, 4).translate(1, 2))", 6.0),
        ("rectangle(4, 4).offset(1) & rectangle(99, 99)", 36.0),
        ("path([[0, 0], [10, 0]]).offset(1)", 20.0 + PI),
        ("section(\"peg\").scale(mesh_height(\"peg\") / 16.0)", 36.0 * PI),
        ("rectangle(lerp(2, 4, z * 5), param(\"Depth\", 2, 1, 3) + layer)", 6.0),
        ("rectangle(area(rectangle(2, 3)), 1) + empty()", 6.0),
    ] {
        let found_mm2 = shapes(body)[0].region.area_mm2();
        assert!((found_mm2 / area_mm2 - 1.0).abs() < 0.003, "{body}: {found_mm2}");
    }
    let laid =
        shapes("lay(circle(1)); lay(path([[-9, 0], [9, 0]]) - rectangle(4, 4), #{ tool: 1, speed_mm_per_s: 5 })");
    assert_eq!((laid[0].tool(), laid[1].tool()), (None, Some(1)));
    assert_eq!(laid[1].paths.iter().map(|path| path::length_mm(path).round()).collect::<Vec<_>>(), [7.0, 7.0]);
}

#[test]
fn a_faulty_or_greedy_script_is_stopped_at_its_line() {
    for (body, cause) in [
        ("let = 3;", "line 2: syntax error"),
        ("import \"other\" as m;", "line 2: `import` is not allowed"),
        ("eval(\"1\")", "line 2:"),
        ("loop {}", "operations"),
        ("fn down(n) { down(n + 1) } down(0)", "16 deep"),
        ("let s = \"x\"; loop { s += s; }", "memory limit"),
        ("let a = [1]; loop { a += a; }", "memory limit"),
        ("let a = []; let c = polygon(9000, 9); loop { a.push(c.rotate(1)); }", "memory limit"),
        ("let p = []; for i in 0..601 { p.push([9 * cos(i * 3.1), 9 * sin(i * 3.1)]); } points(p)", "crossings"),
        ("sleep(100)", "cannot wait"),
        ("circle(1.0 / 0.0)", "line 2: a number was expected"),
        ("circle(1).translate(1e9, 0)", "further than"),
        ("lay(circle(1), #{ wals: 2 })", "did you mean `walls`"),
        ("lay(circle(1), #{ start_script: \"M112\" })", "unknown setting"),
        ("section(\"leg\")", "no mesh named \"leg\", only [\"peg\"]"),
        ("empty()", "lays nothing"),
    ] {
        let message = stack(&format!("height(1);\n{body}")).unwrap_err().to_string();
        assert!(message.contains(cause), "{body}: {message}");
    }
    assert!(stack("circle(1)").unwrap_err().problem.contains("height(20)"));
    let late = stack("height(2);\nif z > 1.0 { throw \"too high\"; }\ncircle(1)").unwrap();
    assert_eq!(late.fault.unwrap().to_string(), "line 2: too high (at z = 1.100)");
}

#[test]
fn contours_come_back_as_they_were_written() {
    let laid = shapes("lay(circle(9) - circle(4), #{ tool: 0 }); lay(path([[0, 0], [1.5, -2]]), #{ tool: 1 })");
    let text = contours::write([0.2, 0.4, 0.6].map(|top_mm| (top_mm, laid.to_vec())));
    assert!(text.ends_with("path 0 0 1500 -2000\nlayer 400 same\nlayer 600 same\n"), "{text}");
    let read = stack(&text.replace('\n', "\r\n").to_uppercase())
        .unwrap()
        .layer(Layering { number: 2, z_mm: 0.5, height_mm: 0.2 })
        .unwrap();
    assert!((read[0].region.area_mm2() - laid[0].region.area_mm2()).abs() < 0.02);
    assert_eq!(read[1], laid[1]);
    for (rest, cause) in
        [("layer 5\nlayer 5", "line 3: each layer"), ("ring 0 0 1 1", "line 2: expected"), ("layer 0.2", "whole")]
    {
        assert!(stack(&format!("{}\n{rest}", contours::OPENING)).unwrap_err().to_string().contains(cause), "{rest}");
    }
}

/// What a script makes of a figure, or nothing.
fn region_of(figure: &str) -> Region {
    let laid = shapes(&format!("lay(circle(1).translate(99, 99), #{{ walls: 1 }}); lay({figure})"));
    laid.get(1).map(|shape| shape.region.clone()).unwrap_or_default()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: proptest::test_runner::RngSeed::Fixed(10), failure_persistence: None, ..ProptestConfig::default() })]

    /// Random corners make an outline that crosses itself many times, and falls into islands as it shrinks.
    #[test]
    fn an_offset_holds_just_the_points_within_its_distance(
        corners in prop::collection::vec([-20.0..20.0f64, -20.0..20.0f64], 4..14),
        by_mm in -4.0..4.0f64,
    ) {
        let figure = format!("points({corners:.3?})");
        let (whole, round) = (region_of(&figure), region_of(&format!("{figure}.offset_round({by_mm:.6})")));
        let sharp = region_of(&format!("{figure}.offset({by_mm:.6})"));
        let grid = EdgeGrid::new(&whole);
        for point in (0..900).map(|index| DVec2::new(f64::from(index % 30), f64::from(index / 30)) * 1.7 - 25.0) {
            let outside_mm = grid.nearest(point, 5.0).map_or(5.0, |(_, mm)| mm) * if whole.contains(point) { -1.0 } else { 1.0 };
            if (outside_mm - by_mm).abs() > 0.03 {
                prop_assert_eq!(round.contains(point), outside_mm < by_mm, "{} is {} mm outside", point, outside_mm);
            }
        }
        // Sharp corners only ever reach further than round ones.
        let (smaller, larger) = if by_mm > 0.0 { (&round, &sharp) } else { (&sharp, &round) };
        prop_assert!(smaller.without_grown(larger, 0.03).is_empty());
    }

    #[test]
    fn a_dumbbell_splits_once_its_neck_is_shrunk_away(neck_mm in 0.5..6.0f64, by_mm in 0.1..4.5f64, turn_deg in 0.0..180.0f64) {
        prop_assume!((by_mm - neck_mm / 2.0).abs() > 0.02);
        let dumbbell = format!("(circle(5).translate(-12, 0) + circle(5).translate(12, 0) + rectangle(24, {neck_mm:.6}))");
        let islands = region_of(&format!("{dumbbell}.rotate({turn_deg:.6}).offset(-{by_mm:.6})")).islands();
        prop_assert_eq!(islands.len(), if by_mm > neck_mm / 2.0 { 2 } else { 1 });
    }

    #[test]
    fn a_path_that_crosses_itself_grows_into_all_that_is_near_it(
        corners in prop::collection::vec([-20.0..20.0f64, -20.0..20.0f64], 2..10),
        by_mm in 0.2..4.0f64,
    ) {
        let strip = region_of(&format!("path({corners:.6?}).offset({by_mm:.6})"));
        for point in (0..900).map(|index| DVec2::new(f64::from(index % 30), f64::from(index / 30)) * 1.7 - 25.0) {
            let apart = corners.windows(2).map(|pair| path::distance_to_segment(pair[0].into(), pair[1].into(), point));
            let apart_mm = apart.fold(f64::INFINITY, f64::min);
            prop_assert!((apart_mm - by_mm).abs() < 0.03 || strip.contains(point) == (apart_mm < by_mm), "{}", point);
        }
    }
}
