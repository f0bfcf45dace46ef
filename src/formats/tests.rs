//! Small files in each format, round trips, and damaged copies.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::*;
use crate::geometry::{Bounds, Mesh};

const CORNERS: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 2.0]];
const FACES: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]];

fn read(bytes: impl AsRef<[u8]>) -> Model {
    read_model(bytes.as_ref(), "test").unwrap()
}

fn volume_mm3(model: &Model) -> f64 {
    model.bodies.iter().map(|body| body.mesh.volume_mm3() * body.file_from_mesh.matrix3.determinant().abs()).sum()
}

fn bounds(body: &Body) -> Bounds {
    body.mesh.bounds(body.file_from_mesh)
}

/// A tetrahedron of 1 mm³, spelt with the given templates.
fn spelt(vertex: &str, between: &str, face: &str, first_index: usize) -> String {
    let fill = |template: &str, [a, b, c]: [String; 3]| template.replace("$1", &a).replace("$2", &b).replace("$3", &c);
    let vertices = CORNERS.map(|corner| fill(vertex, corner.map(|value| value.to_string()))).concat();
    vertices
        + between
        + &*FACES.map(|corners| fill(face, corners.map(|index| (index + first_index).to_string()))).concat()
}

fn ascii_stl() -> String {
    let vertex = |index: usize| format!("  vertex {} {} {}\n", CORNERS[index][0], CORNERS[index][1], CORNERS[index][2]);
    let facets =
        FACES.map(|face| format!("facet normal 0 0 0\n outer loop\n{} endloop\nendfacet\n", face.map(vertex).concat()));
    format!("solid vertex test pièce\n{}endsolid\n", facets.concat())
}

fn obj(first_index: usize) -> String {
    spelt("v $1 $2 $3\n", "", "f $1/1 $2//2 $3\n", first_index)
}

fn amf(rest: &str) -> String {
    let vertex = "<vertex><coordinates><x>$1</x><y>$2</y><z>$3</z></coordinates></vertex>\n";
    let mesh = spelt(vertex, "</vertices><volume>", "<triangle><v1>$1</v1><v2>$2</v2><v3>$3</v3></triangle>\n", 0);
    format!("<amf><object id=\"1\"><mesh><vertices>{mesh}</volume></mesh></object>{rest}</amf>")
}

fn package(resources: &str, build: &str, notes: &str) -> Vec<u8> {
    let triangle = "<triangle v1='$1' v2='$2' v3='$3'></triangle>";
    let mesh = spelt("<vertex z=\"$3\" x=\"$1\" y=\"$2\"/>", "<!-- <vertex/> --></vertices><triangles>", triangle, 0);
    let object = format!("<object id=\"1\"><mesh><vertices>{mesh}</triangles></mesh></object>");
    let model =
        format!("<model unit=\"centimeter\"><resources>{object}{resources}</resources><build>{build}</build></model>");
    let notes = format!("<config>{notes}</config>");
    archive::pack([("3D/3dmodel.model", model.into_bytes()), ("Metadata/model_settings.config", notes.into_bytes())])
        .unwrap()
}

fn sample_bodies() -> Vec<Body> {
    let body = |name: &str, file_from_mesh, tool, role| Body {
        lids: 0,
        name: name.into(),
        mesh: Arc::new(Mesh::cuboid(DVec3::ZERO, DVec3::new(1.0, 2.0, 3.0))),
        file_from_mesh,
        tool,
        role,
        printable: true,
        assembly: 0,
    };
    vec![
        body("A <&> \"é\"", DAffine3::IDENTITY, Some(2), BodyRole::Solid),
        body("Mirrored", DAffine3::from_scale(DVec3::new(-2.0, 1.0, 1.0)), Some(0), BodyRole::Solid),
        body("Blocker", DAffine3::from_translation(DVec3::X * 5.0), None, BodyRole::SupportBlocker),
    ]
}

#[test]
fn text_as_people_save_it_gives_the_same_mesh() {
    for clean in [ascii_stl(), obj(1), amf("")] {
        let utf16 = |mark: &str| format!("{mark}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let variants: [Vec<u8>; 8] = [
            format!("\u{feff}{clean}").into(),
            utf16("\u{feff}"),
            utf16(""),
            clean.chars().map(|letter| letter as u8).collect(),
            clean.replace('\n', "\r\n\r\n").into(),
            clean.replace('\n', "\r").into(),
            clean.to_uppercase().into(),
            clean.replace('.', ",").into(),
        ];
        let expected = read(&clean);
        assert!((volume_mm3(&expected) - 1.0).abs() < 1e-12 && expected.findings.is_empty());
        variants.iter().for_each(|variant| assert_eq!(read(variant).bodies[0].mesh, expected.bodies[0].mesh));
    }
}

#[test]
fn a_binary_stl_is_judged_by_its_content() {
    let mut bytes = write_model(MeshFormat::Stl, &sample_bodies()[..1]).unwrap();
    bytes[..6].copy_from_slice(b"solid ");
    for wrong_count in [0u32, 5, 4000] {
        bytes[80..84].copy_from_slice(&wrong_count.to_le_bytes());
        let model = read(&bytes);
        assert_eq!((model.triangles, volume_mm3(&model)), (12, 6.0));
        assert!(model.findings[0].message.contains("ignored the header's count"));
    }
    assert!(matches!(read_model(&bytes[..84 + 50 * 7], ""), Err(FormatError::Cut(_))));
}

#[test]
fn obj_materials_become_tools_only_where_each_is_a_solid() {
    let model = read(format!("usemtl red\n{}usemtl blue\n{}", obj(1), obj(5)));
    let parts: Vec<_> = model.bodies.iter().map(|body| (body.name.as_str(), body.tool)).collect();
    assert_eq!(parts, [("red", Some(0)), ("blue", Some(1))]);
    assert_eq!(read(obj(1).replace("f 2", "usemtl paint\nf 2")).bodies.len(), 1);
}

#[test]
fn constellations_nest_and_turn_in_degrees() {
    let inner = r#"<constellation id="2"><instance objectid="1"><rz>90</rz></instance></constellation>"#;
    let outer = r#"<constellation id="3"><instance objectid="2"><deltax>10</deltax></instance></constellation>"#;
    let model = read(amf(&format!("{inner}{outer}")));
    assert_eq!(model.bodies.len(), 1);
    assert!(bounds(&model.bodies[0]).min.abs_diff_eq(DVec3::new(8.0, 0.0, 0.0), 1e-9));
}

#[test]
fn components_take_units_transforms_and_the_slicers_notes() {
    let twice = r#"<object id="2"><components><component objectid="1"/>
        <component objectid="1" transform="1 0 0 0 1 0 0 0 1 3 0 0"/></components></object>"#;
    let notes = r#"<object id="2"><metadata key="extruder" value="3"/><part id="1" subtype="normal_part"/>
        <part id="1" subtype="negative_part"><metadata key="extruder" value="2"/></part></object>"#;
    let model = read(package(twice, r#"<item objectid="2"/>"#, notes));
    let found: Vec<_> = model.bodies.iter().map(|body| (body.tool, body.role, bounds(body).max.x)).collect();
    assert_eq!(found, [(Some(2), BodyRole::Solid, 15.0), (Some(1), BodyRole::Negative, 45.0)]);
}

#[test]
fn components_that_loop_or_multiply_meet_a_limit() {
    let object = |id: u32, child: u32| {
        format!(
            "<object id='{id}'><components>{}</components></object>",
            format!("<component objectid='{child}'/>").repeat(2)
        )
    };
    for resources in [object(40, 40), (2..=40).map(|id| object(id, id - 1)).collect()] {
        let outcome = read_model(&package(&resources, "<item objectid='40'/>", ""), "");
        assert!(matches!(outcome, Err(FormatError::OverLimit(_))));
    }
}

#[test]
fn exports_keep_names_tools_roles_and_places() {
    let bodies = sample_bodies();
    for (format, count) in
        [MeshFormat::ThreeMf, MeshFormat::Amf].into_iter().flat_map(|format| [(format, 2), (format, 3)])
    {
        let model = read(write_model(format, &bodies[..count]).unwrap());
        assert_eq!((model.bodies.len(), &model.findings), (count, &vec![]));
        for (found, written) in model.bodies.iter().zip(&bodies) {
            assert_eq!((&found.name, found.role, bounds(found)), (&written.name, written.role, bounds(written)));
            assert_eq!(found.tool, written.tool, "{format:?}");
        }
    }
}
