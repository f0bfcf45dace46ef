use std::f64::consts::PI;

use super::*;
use crate::geometry::path;

fn svg(body: &str) -> Result<Drawing, FormatError> {
    read(&format!(r#"<?xml version="1.0"?><svg width="10cm" height="100mm" viewBox="0 0 200 200">{body}</svg>"#))
}

/// Groups are written as words, which is all that these samples need.
fn dxf(head: &str, entities: &str) -> Result<Drawing, FormatError> {
    let words = format!("{head} 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF");
    read(&words.split_whitespace().collect::<Vec<_>>().join("\r\n"))
}

#[track_caller]
fn assert_area(drawing: Result<Drawing, FormatError>, area_mm2: f64) {
    let found_mm2 = drawing.unwrap().region.area_mm2();
    assert!((found_mm2 / area_mm2 - 1.0).abs() < 0.003, "{found_mm2} is not {area_mm2}");
}

#[test]
fn svg_shapes_have_their_areas_in_millimetres() {
    assert_area(svg(r#"<circle cx="50" cy="50" r="20"/>"#), PI * 100.0);
    assert_area(svg(r#"<ellipse rx="40" ry="20" transform="rotate(30) scale(2 1)"/>"#), PI * 400.0);
    assert_area(svg(r#"<rect width="40" height="20" rx="4"/>"#), 200.0 - (4.0 - PI) * 4.0);
    assert_area(svg(r#"<path d="M0 0a20 20 0 0 1 40 0z"/>"#), PI * 50.0);
    assert_area(svg(r#"<polygon points="0,0 20,0 0,20"/><rect width="99" height="99" style="display:none"/>"#), 50.0);
    assert_area(read(r#"<svg><rect width="96" height="1in"/></svg>"#), 25.4 * 25.4);
}

#[test]
fn svg_fill_rules_references_and_bare_lines_are_followed() {
    let nested = "M0 0h40v40h-40z M10 10h20v20h-20z";
    assert_area(svg(&format!(r#"<path d="{nested}"/>"#)), 400.0);
    assert_area(svg(&format!(r#"<g fill-rule="evenodd"><path d="{nested}"/></g>"#)), 300.0);
    let copies = r##"<defs><rect id="a" width="20" height="20"/></defs><use href="#a"/><use xlink:href="#a" x="30"/>"##;
    assert_area(svg(copies), 200.0);
    let bare = r#"<style>.cut{fill:none}</style><g class="cut"><circle r="40"/><circle r="20"/>
        <polyline points="100,0 120,0 120,20"/></g><text>Hi</text>"#;
    let drawing = svg(bare).unwrap();
    assert_eq!(drawing.left_out, ["text"]);
    assert!(drawing.paths[0][2].distance(DVec2::new(60.0, -10.0)) < 1e-9, "Y points up");
    assert_area(Ok(drawing), PI * 300.0);
}

#[test]
fn dxf_pieces_are_joined_into_outlines_with_holes() {
    let half_disc = "0 LINE 10 -10 20 0 11 0 21 0 0 ARC 10 0 20 0 40 10 50 0 51 180 0 LINE 10 10 20 0 11 0 21 0";
    assert_area(dxf("", &format!("{half_disc} 0 CIRCLE 10 0 20 5 40 2")), PI * 46.0);
    assert_area(dxf("", "0 LWPOLYLINE 70 1 10 0 20 0 10 10 20 0 42 1 10 10 20 10 10 0 20 10"), 100.0 + PI * 12.5);
    assert_area(dxf("0 SECTION 2 HEADER 9 $INSUNITS 70 1 0 ENDSEC", "0 ELLIPSE 11 1 21 0 40 0.5"), PI * 25.4 * 12.7);
    let block = "0 SECTION 2 BLOCKS 0 BLOCK 2 DOT 0 CIRCLE 40 2 0 ENDBLK 0 ENDSEC";
    assert_area(dxf(block, "0 INSERT 2 DOT 41 2 42 2 70 3 44 20"), 3.0 * PI * 16.0);
    let quarter =
        "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 10 10 20 0 41 1 10 10 20 10 41 0.70710678 10 0 20 10 41 1";
    assert!((path::length_mm(&dxf("", quarter).unwrap().paths[0]) - PI * 5.0).abs() < 0.01);
}

#[test]
fn an_outline_that_is_drawn_twice_counts_once() {
    assert_area(dxf("", "0 CIRCLE 40 9 0 CIRCLE 40 9 0 CIRCLE 40 3"), PI * 72.0);
}

#[test]
fn hundreds_of_rings_on_each_other_cancel_in_pairs() {
    let data = "M0 0h20v20z".repeat(601);
    assert_area(svg(&format!(r#"<path fill-rule="evenodd" d="{data}"/>"#)), 50.0);
}

#[test]
fn bad_drawings_are_refused_with_the_cause() {
    let cases = [
        (read("hello"), "not an SVG or DXF"),
        (read("<html></html>"), "not an SVG or DXF"),
        (read("0\nSECTION\n2\nENTITIES\n0\nLINE\n10\n1"), "cut short"),
        (svg("<text>Hi</text>"), "only text"),
        (svg(r#"<path d="M0 0 L x"/>"#), "line 1: the data of a <path>"),
        (svg(r#"<path d="M0 0a15 1e38 0 0 1 -30 0z"/>"#), "the data of a <path>"),
        (svg(r#"<path d="M1e90 0A1 1 0 0 1 0 0z"/>"#), "the data of a <path>"),
        (svg(r#"<circle r="1e30"/>"#), "mm across"),
        (svg(r##"<g id="a"><use href="#a"/></g>"##), "nesting"),
        (dxf("", "0 LINE 10 one"), "`one` is not a usable number"),
        (dxf("", "0 SPLINE 71 3 40 0 10 0 20 0"), "knots"),
        (dxf("0 SECTION 2 BLOCKS 0 BLOCK 2 A 0 INSERT 2 A 0 ENDBLK 0 ENDSEC", "0 INSERT 2 A"), "nesting"),
        (lettering(" ", 5.0), "no visible letter"),
        (lettering("\u{10ffff}", 5.0), "has no letter"),
    ];
    for (result, cause) in cases {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn letters_have_their_height_their_holes_and_their_kerning() {
    let of = |text: &str| lettering(text, 10.0).unwrap();
    assert!((of("H").bounds().size().y - 10.0).abs() < 0.01);
    assert_eq!((of("B8").region.islands().len(), of("B8").region.rings().len()), (2, 6));
    assert!(of("AV").bounds().size().x < of("A").bounds().size().x + of("V").bounds().size().x);
    assert!(of("H\nH").centred().bounds().max.y > 13.0);
}
