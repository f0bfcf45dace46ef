//! Fuzz targets for models, drawings and profiles. Those for netlists are among their own tests.

use super::*;
use crate::fuzz::{fixtures, outcome, target};

fn model(bytes: &[u8]) -> String {
    let source = Source { path: Path::new("part.stl"), bytes: bytes.into() };
    source.content();
    outcome(source.model().inspect(|model| {
        assert!(model.bodies.iter().all(|body| body.mesh.is_well_formed() && !body.mesh.triangles.is_empty()));
    }))
}

/// Zips text in which a line `== NAME` starts each entry, so that the damage gets past the checksums.
fn zipped(bytes: &[u8]) -> Vec<u8> {
    let text = String::from_utf8_lossy(bytes);
    let entries = text.split("== ").filter_map(|entry| entry.split_once('\n'));
    let entries: std::collections::BTreeMap<_, Vec<u8>> = entries.map(|(name, text)| (name, text.into())).collect();
    archive::pack(entries).unwrap_or_default()
}

fn stl_samples() -> Vec<Vec<u8>> {
    let ascii = fixtures(&["samples/wedge.stl"]).remove(0);
    vec![stl::write(&read_model(&ascii, "").unwrap().bodies).unwrap(), ascii]
}

fn artwork(bytes: &[u8]) -> String {
    outcome(drawing::read(&decode_text(bytes)).inspect(|drawing| assert!(drawing.bounds().size().is_finite())))
}

fn profile(bytes: &[u8]) -> String {
    outcome(prusa::read(&decode_text(bytes), "mine").map(|Profile { machine, .. }| machine.check_tool(0)))
}

fn footprint(bytes: &[u8]) -> String {
    outcome(netlist::read_footprint(&decode_text(bytes)))
}

target!(stl_files, 400, stl_samples(), model);
target!(obj_files, 400, fixtures(&["samples/wedge.obj"]), model);
target!(amf_files, 400, fixtures(&["samples/wedge.amf"]), model);
target!(threemf_files, 200, fixtures(&["samples/wedge.3mf.txt"]), |bytes: &[u8]| model(&zipped(bytes)));
target!(archives, 200, vec![zipped(&fixtures(&["samples/wedge.3mf.txt"])[0])], model);
target!(svg_files, 100, fixtures(&["samples/badge.svg"]), artwork);
target!(dxf_files, 100, fixtures(&["samples/badge.dxf"]), artwork);
target!(profiles, 200, fixtures(&["samples/printer.ini"]), profile);
target!(footprints, 400, fixtures(&["samples/chip.kicad_mod"]), footprint);
