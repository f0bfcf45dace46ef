//! The reader and the built-in packages, held against every footprint of Debian's `kicad-footprints`.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::choose::Chooser;
use super::kicad::Places;
use super::library::Library;
use super::review::{SAME_PADS_MM, in_order};
use crate::formats::netlist::Entry;

fn installed() -> Library {
    Library::default().with_kicad(Places { shares: vec!["/usr/share/kicad".into()], ..Places::default() })
}

#[test]
#[ignore = "needs kicad-footprints"]
fn every_footprint_of_kicad_is_read_and_without_it_no_name_is_silently_wrong() {
    let library = installed();
    let files = library.list();
    assert!(files.len() > 10_000, "only {} footprints are installed", files.len());
    let judge = |file: &super::library::LibraryEntry| {
        let real = library.read(file, &mut Vec::new()).unwrap().package;
        let pins: BTreeSet<String> = real.pads.iter().flat_map(|pad| pad.pins().cloned()).collect();
        let entry = Entry { footprint: format!("{}:{}", file.nickname, file.name), ..Entry::default() };
        let hidden =
            Chooser::new(Library::default()).choose(&entry, &in_order(pins.into_iter().collect())).unwrap().package;
        let apart_mm = hidden.guess.is_none().then(|| hidden.distance_mm(&real).unwrap_or(f64::INFINITY));
        let has_leads = |package: &super::Package| package.pads.iter().any(|pad| pad.drill_mm.is_some());
        assert!(apart_mm.is_none() || has_leads(&hidden) == has_leads(&real), "{}", file.name);
        (file.name.clone(), real.pads.is_empty(), apart_mm)
    };
    let judged: Vec<(String, bool, Option<f64>)> = files.par_iter().map(judge).collect();
    let sure: Vec<(&String, f64)> = judged.iter().filter_map(|(name, _, mm)| Some((name, (*mm)?))).collect();
    println!(
        "{} read, {} of them with no numbered pad; hidden, {} are built in, at most {:.3} mm off, and {} are called guesses",
        judged.len(),
        judged.iter().filter(|(_, is_bare, _)| *is_bare).count(),
        sure.len(),
        sure.iter().map(|(_, mm)| *mm).fold(0.0, f64::max),
        judged.len() - sure.len(),
    );
    // Half, so that the distance between any two pads is right too.
    let wrong: Vec<_> = sure.iter().filter(|(_, mm)| *mm > SAME_PADS_MM / 2.0).collect();
    assert!(wrong.is_empty() && sure.len() > 900, "{wrong:?}");
}
