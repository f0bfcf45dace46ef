use std::io::ErrorKind;

use super::*;
use crate::gcode::{Move, MoveKind, Program};
use crate::job::tests::designs::scripted;
use crate::job::tests::{Job, block, cylinder, document};
use crate::slice::Cache;

const TWISTED: &str = "height(11); lay(polygon(5, if z < 5.0 { 7.0 } else { 5.0 }, z * 4.0))";

/// Reads up to the end of a layer, or until the stream ends or fails.
fn read(stream: &Stream, text: &mut String, last_layer: usize) {
    while stream.status().layer < last_layer {
        drop(
            stream
                .0
                .shared
                .wait_until(|state| !state.ready.is_empty() || state.has_ended || state.status.fault.is_some()),
        );
        match stream.take().filter(|more| !more.is_empty()) {
            Some(more) => text.push_str(&more),
            None => return,
        }
    }
}

/// All that tells one bead from another.
fn beads(text: &str) -> Vec<Move> {
    let moves = Program::read(text, None, &Progress::default()).unwrap().moves.into_iter();
    let plain =
        |bead: Move| Move { line: 0, time_s: 0.0, layer: 0, volume_mm3: (bead.volume_mm3 * 1e4).round(), ..bead };
    moves.filter(|step| step.kind == MoveKind::Bead).map(plain).collect()
}

fn whole(document: &Document) -> Vec<Move> {
    beads(&Job::of(document, &mut Cache::default()).program.text)
}

#[track_caller]
fn assert_same(ours: &[Move], theirs: &[Move]) {
    assert_eq!(ours.iter().zip(theirs).find(|(ours, theirs)| ours != theirs), None);
    assert!(ours.len() == theirs.len() && !ours.is_empty(), "{} beads for {}", ours.len(), theirs.len());
}

#[test]
fn a_streamed_job_lays_the_beads_of_the_same_job_sliced_whole() {
    let tower = || [block([0.0; 3], [6.0, 6.0, 6.0]), block([-2.0, 1.0, 4.0], [10.0, 4.0, 1.0])];
    for document in [
        scripted("generic", TWISTED, "adhesion=skirt"),
        scripted("generic", "height(5.4); circle(5)", "scaffold=lines first_layer_height_mm=0.3"),
        document(
            "generic-hybrid",
            [block([-4.0, -4.0, 0.0], [8.0, 8.0, 5.6]), cylinder(1.0, 5.6)],
            "2:tool=1 prime_tower=false",
        ),
        document("generic", tower(), "top_layers=7 seam=nearest"),
        document("generic", tower(), "supports=true adhesion=raft"),
    ] {
        let (stream, mut text) = (Stream::open(Arc::new(document.clone())).unwrap(), String::new());
        read(&stream, &mut text, usize::MAX);
        assert_eq!((stream.status().fault.is_some(), stream.status().layer), (false, stream.status().layers));
        assert_same(&beads(&text), &whole(&document));
        let program = Program::read(text, Some(&document.machine), &Progress::default()).unwrap();
        let findings = crate::verify::verify(&program, &document.machine, None, &Progress::default()).unwrap();
        assert!(findings.iter().all(|finding| finding.check == "mid-air"), "{findings:?}");
        assert_eq!(stream.status().warnings.len(), findings.len(), "{:?}", stream.status().warnings);
    }
}

#[test]
fn a_streamed_gradient_has_the_commands_of_the_whole_job_and_takes_no_change() {
    let settings =
        r#"gradient={"points":[[95.5,100,0],[104.5,100,0]],"mix":[0,1]} lag_volume_mm3=40 blend_volume_mm3=4"#;
    let document = Arc::new(document("generic-mixer", [block([0.0; 3], [9.0, 9.0, 3.0])], settings));
    let (stream, mut text) = (Stream::open(Arc::clone(&document)).unwrap(), String::new());
    read(&stream, &mut text, 1);
    assert!(stream.change(Arc::clone(&document), 0).unwrap_err().to_string().contains("a mixer"));
    read(&stream, &mut text, usize::MAX);
    let whole = Job::of(&document, &mut Cache::default()).program.text;
    let commands = |text: &str| text.lines().filter(|line| line.starts_with("G1 R")).collect::<Vec<_>>().join(" ");
    assert_eq!((commands(&text), stream.status().fault.is_some()), (commands(&whole), false));
    assert!(commands(&text).len() > 100);
    assert_same(&beads(&text), &beads(&whole));
}

#[test]
fn a_change_gives_the_old_beads_below_and_the_new_ones_above() {
    let (old, new) = (scripted("generic", TWISTED, ""), scripted("generic", "height(8); circle(4)", "walls=3"));
    for layer in [1, 7, 25, 30] {
        let (stream, mut text) = (Stream::open(Arc::new(old.clone())).unwrap(), String::new());
        read(&stream, &mut text, layer - 1);
        assert_eq!(stream.change(Arc::new(new.clone()), 0).unwrap(), layer);
        read(&stream, &mut text, usize::MAX);
        let is_old = |bead: &Move| bead.end.z < 0.2 * layer as f32 - 0.1;
        let wanted = whole(&old).into_iter().filter(is_old).chain(whole(&new).into_iter().filter(|bead| !is_old(bead)));
        // The way to the first new layer counts toward its cooling time.
        let plain = |bead: Move| Move { speed_mm_per_s: 0.0, ..bead };
        assert_same(&beads(&text).into_iter().map(plain).collect::<Vec<_>>(), &wanted.map(plain).collect::<Vec<_>>());
        let [change] = &stream.status().changes[..] else { panic!("{stream:?}") };
        assert_eq!((change.layer, change.what.join("; ")), (layer, "walls default → 3; script: script edited".into()));
    }
}

#[test]
fn other_layer_heights_start_at_the_joint_and_a_wider_design_is_warned_of() {
    let (stream, mut text) =
        (Stream::open(Arc::new(scripted("generic", "height(3); circle(3)", ""))).unwrap(), String::new());
    read(&stream, &mut text, 5);
    let wider = scripted("generic", "height(1.9); circle(6)", "layer_height_mm=0.3");
    let joint = stream.joint(&wider, &Progress::default()).unwrap();
    assert!(joint.layer == 6 && joint.unsupported_mm() > 60.0);
    assert!(joint.unsupported.iter().all(|[at, _]| at.distance(glam::DVec2::splat(100.0)) > 2.9));
    assert_eq!(stream.joint(&stream.document(), &Progress::default()).unwrap().unsupported_mm(), 0.0);
    assert!(
        stream.change(Arc::new(scripted("generic-dual", TWISTED, "")), 0).unwrap_err().to_string().contains("machine")
    );
    stream.change(Arc::new(wider), 0).unwrap();
    read(&stream, &mut text, usize::MAX);
    let layers = Program::read(text, None, &Progress::default()).unwrap().layers;
    assert_eq!(layers.iter().map(|layer| layer.z_mm).collect::<Vec<_>>(), [0.2, 0.4, 0.6, 0.8, 1.0, 1.3, 1.6, 1.9]);
    assert!(
        stream.status().changes[0].unsupported_mm > 60.0
            && stream.status().warnings[0].message.starts_with("in layer 6")
    );
}

#[test]
fn a_fault_ahead_stops_the_stream_under_it_until_the_script_is_mended() {
    let broken = format!("if z > 7.0 {{ throw \"oops\"; }}\n{TWISTED}");
    let (stream, mut text) = (Stream::open(Arc::new(scripted("generic", &broken, ""))).unwrap(), String::new());
    read(&stream, &mut text, usize::MAX);
    assert_eq!(
        (stream.status().layer, stream.status().fault.unwrap().to_string()),
        (29, "\"script\", line 1: oops (at z = 7.100)".into())
    );
    assert_eq!(stream.text().read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    let mended = scripted("generic", TWISTED, "");
    stream.change(Arc::new(mended.clone()), 0).unwrap();
    read(&stream, &mut text, usize::MAX);
    let places = |beads: Vec<Move>| beads.iter().map(|bead| (bead.start, bead.end)).collect::<Vec<_>>();
    assert!(places(beads(&text)) == places(whole(&mended)));
}

#[test]
fn a_layer_that_fails_its_verification_is_not_handed_over() {
    let hot = r#"events=[{"layer":3,"gcode":"M104~S400"}]"#;
    let rod = "height(3); lay(circle(3), #{ tool: 1, infill_percent: 100 })";
    for (document, layers, cause) in [
        (scripted("generic", TWISTED, hot), 2, "in layer 3, heater 0 is set to 400"),
        (scripted("generic-hybrid", rod, "T1:capacity_mm3=30"), 5, "would run empty"),
    ] {
        let (stream, mut text) = (Stream::open(Arc::new(document)).unwrap(), String::new());
        read(&stream, &mut text, usize::MAX);
        assert!(stream.status().fault.is_some_and(|fault| fault.to_string().contains(cause)), "{stream:?}");
        assert!(stream.status().layer <= layers && !text.contains("S400"), "{stream:?}");
    }
}

#[test]
fn an_event_above_a_streamed_job_is_named_and_one_in_a_later_batch_is_not() {
    let events = r#"events=[{"layer":28,"gcode":"M117~late"},{"layer":31,"gcode":"M117~never"}]"#;
    let stream = Stream::open(Arc::new(document("generic", [block([0.0; 3], [4.0, 4.0, 6.0])], events))).unwrap();
    let mut text = String::new();
    read(&stream, &mut text, usize::MAX);
    let messages: Vec<String> = stream.status().warnings.iter().map(|finding| finding.message.clone()).collect();
    assert_eq!(messages, ["the event at layer 31 never happens: the job has layers 1 to 30"]);
    assert!(text.contains("M117 late"));
}
