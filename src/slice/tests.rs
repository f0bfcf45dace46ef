//! What the tests of the stages share. They judge regions and strokes, and write no G-code.

use fastrand::Rng;
use glam::DVec2;

use super::context::SliceContext;
use super::{Cache, Island, LayerSpan, RegionSettings, Run, Sliced, Stroke};
use crate::geometry::{Rect, Region};
pub use crate::job::tests::{assert_near, block, document};
use crate::progress::Progress;
use crate::project::Document;

/// Runs a check on several seeds. A failing test prints the last of them.
pub fn each_seed(count: u64, mut check: impl FnMut(&mut Rng)) {
    for seed in 0..count {
        println!("seed {seed}");
        check(&mut Rng::with_seed(seed));
    }
}

pub fn between(random: &mut Rng, least: f64, most: f64) -> f64 {
    least + (most - least) * random.f64()
}

/// A star-shaped area around 100, 100, some 25 mm across, with a hole half of the time.
pub fn blob(random: &mut Rng) -> Region {
    let corners = random.u32(5..12);
    let corner = |index: u32| {
        let way = DVec2::from_angle(std::f64::consts::TAU * f64::from(index) / f64::from(corners));
        way * between(random, 10.0, 15.0) + 100.0
    };
    let outline = Region::from_rings(&[(0..corners).map(corner).collect()]);
    let hole = Region::rectangle(Rect::around(DVec2::splat(100.0), between(random, 1.0, 3.0)));
    if random.bool() { outline.difference(&hole) } else { outline }
}

/// `assignments` are as for [`document`].
pub fn region_settings(machine: &str, assignments: &str) -> RegionSettings {
    let document = document(machine, [], assignments);
    RegionSettings::new(&document.machine, document.machine.resolve(&document.settings, &[]).unwrap()).unwrap()
}

pub fn context(document: &Document) -> SliceContext<'_> {
    SliceContext::new(document, &LayerSpan::WHOLE, &Progress::default()).unwrap()
}

pub fn sliced(document: &Document) -> Sliced {
    super::slice(document, &mut Cache::default(), &Progress::default()).unwrap()
}

pub fn volume_mm3(runs: &[Run]) -> f64 {
    runs.iter().flatten().map(Stroke::volume_mm3).sum()
}

pub fn islands(sliced: &Sliced) -> impl Iterator<Item = &Island> + Clone {
    sliced.layers.iter().flat_map(|layer| &layer.islands)
}
