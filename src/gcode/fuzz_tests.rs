//! Fuzz targets for reading and editing G-code.

use super::Program;
use super::edit::{self, Cuts, Source};
use crate::files::decode_text;
use crate::fuzz::{fixtures, outcome, target};
use crate::progress::Progress;
use crate::settings::presets;

fn read(bytes: &[u8]) -> String {
    outcome(Program::read(decode_text(bytes), None, &Progress::default()).inspect(|program| {
        assert!(program.time_s.is_finite() && program.moves.iter().all(|step| step.end.is_finite()));
    }))
}

fn edited(bytes: &[u8]) -> String {
    let (progress, machine) = (Progress::default(), presets::find("generic-dual", None).unwrap());
    outcome(Source::read("file", decode_text(bytes), &progress).and_then(|source| {
        let retargeted = edit::retarget(&source, &machine, &Default::default(), &progress);
        edit::splice(&[&source, &source], &Cuts::Heights(vec![0.2]), &progress).and(retargeted)
    }))
}

#[test]
fn an_absurd_feed_is_refused_before_it_is_cut_into_pieces() {
    let sample = String::from_utf8(fixtures(&["samples/square.gcode"]).remove(0)).unwrap();
    assert!(edited(sample.replace("G1 E0.8", "G1 E999999999").as_bytes()).contains("a litre in one move, at line 21"));
}

target!(gcode_files, 400, fixtures(&["samples/square.gcode"]), read);
target!(gcode_edits, 100, fixtures(&["samples/square.gcode"]), edited);
