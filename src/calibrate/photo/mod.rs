//! Takes a photo of the ring pattern and gives each tool's error. Whatever cannot be measured is refused.

mod centre;
mod image;
mod lens;
mod spot;

use std::collections::BTreeMap;

use glam::{DVec2, Vec3};
pub use image::Photo;
use lens::Freedom;
pub use lens::Lens;
use rayon::prelude::*;
use spot::Spot;

use super::offsets::{Errors, Rings};
use crate::progress::{Cancelled, Progress};

/// Lengths on the bed are in radii of a ring, since wide lines scale the pattern. A radius is 3 mm as a rule.
const LEAST_PX_PER_RADIUS: f64 = 12.0;
/// Colour may sit half a pixel off, which then is a twentieth of a millimetre.
const LEAST_PX_PER_RADIUS_BY_COLOUR: f64 = 30.0;
/// The brightness that JPEG keeps at full resolution, and the difference in it that is enough to measure by.
const LUMA: Vec3 = Vec3::new(0.299, 0.587, 0.114);
const LEAST_LUMA_CONTRAST: f32 = 8.0;
const WORKING_PX_PER_RADIUS: f64 = 21.0;
/// How far from its place a ring is looked for. A neighbour that has moved as far cannot be taken for it.
const SEARCHED: f64 = 1.5;
/// The most that T0's rings may stray from one flat bed, and a tool's rings from each other.
const MOST_STRAY: f64 = 0.08;
/// Searching a larger level could only tell "too coarse" from "not there".
const MOST_SEARCHED_PIXELS: usize = 4_000_000;
const SMALLEST_LEVEL_PX: usize = 128;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PhotoError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error("it is not a JPEG or PNG picture")]
    NotAPicture,
    #[error("the picture is damaged: {0}")]
    Damaged(String),
    #[error("it is over the limit of {} megapixels", image::MOST_PIXELS / 1_000_000)]
    TooLarge,
    #[error("the pattern is not in the photo, or it is too small, faint or blurred to find")]
    NoPattern,
    #[error("the photo is too coarse: it has {found:.1} pixels a millimetre, and needs {needed:.0}; go nearer")]
    TooCoarse { found: f64, needed: f64 },
    #[error("part of the pattern is missing: T0's {0} rings must all be in view, with the pair in front")]
    Incomplete(usize),
    #[error(
        "part of the pattern is missing: {count} of T{tool}'s rings cannot be found whole. They may be hidden, badly \
         printed, or over 4 mm out of place"
    )]
    Missing { tool: u32, count: usize },
    #[error("T{tool}'s rings disagree by {by_mm:.2} mm. The print may have lifted or slipped, or the photo is bent")]
    Disagree { tool: u32, by_mm: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub tool: u32,
    pub planned_mm: DVec2,
    pub seen_px: DVec2,
    /// How far the picture itself may have shifted it.
    doubt_mm: f64,
}

/// The rings as they were found. The user may move them.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub marks: Vec<Mark>,
    pub radius_mm: f64,
    lens: Lens,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub errors: Errors,
    /// Two standard errors, from how well the rings agree.
    pub uncertainties_mm: BTreeMap<u32, f64>,
}

pub fn find(photo: &Photo, rings: &Rings, progress: &Progress) -> Result<Sighting, PhotoError> {
    let needed = LEAST_PX_PER_RADIUS / rings.radius_mm;
    let at_most = photo.size().min_element() / rings.extent().size().min_element();
    if at_most < needed {
        return Err(PhotoError::TooCoarse { found: at_most, needed });
    }
    let halve = |level: &Photo| (level.width.min(level.height) >= 2 * SMALLEST_LEVEL_PX).then(|| level.halved());
    let halvings: Vec<Photo> = std::iter::successors(halve(photo), halve).collect();
    let levels: Vec<&Photo> = [photo].into_iter().chain(&halvings).collect();

    progress.begin("Measuring", levels.len());
    let (mut spots, mut failure) = (Vec::new(), PhotoError::NoPattern);
    for (depth, level) in levels.iter().enumerate().rev() {
        if depth == 0 && level.pixels.len() > MOST_SEARCHED_PIXELS {
            break;
        }
        spot::add_spots(&mut spots, level, f64::from(1 << depth));
        progress.tick()?;
        match sight(&levels, rings, &spots) {
            Ok(sighting) => return Ok(sighting),
            Err(cause @ PhotoError::TooCoarse { .. }) => return Err(cause),
            Err(cause) => failure = cause,
        }
    }
    Err(failure)
}

fn sight(levels: &[&Photo], rings: &Rings, spots: &[Spot]) -> Result<Sighting, PhotoError> {
    let own: Vec<DVec2> = rings.marks.iter().filter(|(tool, _)| *tool == 0).map(|(_, at)| *at).collect();
    let (left, right) = (own[0], own[1]);
    let key_radii = left.distance(right) / rings.radius_mm;
    let is_key = |a: &Spot, b: &Spot| {
        let is_as_far = |spot: &Spot| (0.7..1.4).contains(&(a.at.distance(b.at) / spot.radius_px / key_radii));
        is_as_far(a) && is_as_far(b) && a.contrast.dot(b.contrast) > 0.0
    };
    let keys = spots
        .iter()
        .flat_map(|a| spots.iter().filter(move |b| is_key(a, b)).map(move |b| [(left, a.at), (right, b.at)]));
    let guesses =
        keys.flat_map(|key| [false, true].map(|is_mirrored| Lens::through(key, is_mirrored, levels[0].size())));
    let mut failure = if look_alikes(spots) >= 5 { PhotoError::Incomplete(own.len()) } else { PhotoError::NoPattern };
    for lens in guesses.filter_map(|lens| grown(lens, &own, rings.radius_mm, spots)) {
        match centred(levels, rings, spots, lens) {
            Ok(sighting) => return Ok(sighting),
            Err(cause) => failure = cause,
        }
    }
    Err(failure)
}

/// How many spots are much like the clearest one.
fn look_alikes(spots: &[Spot]) -> usize {
    let is_like = |best: &Spot, spot: &Spot| {
        let is_clear = spot.contrast.length() > 15.0_f32.max(best.contrast.length() / 4.0);
        is_clear && (0.7..1.4).contains(&(spot.radius_px / best.radius_px))
    };
    spots.first().map_or(0, |best| spots.iter().filter(|spot| is_like(best, spot)).count())
}

/// The clearest spot of the right size around a place.
fn spot_near<'a>(spots: &'a [Spot], lens: &Lens, at_mm: DVec2, radius_mm: f64) -> Option<&'a Spot> {
    let (at_px, radius_px) = (lens.project(at_mm), lens.px_per_mm(at_mm) * radius_mm);
    let mm_from_px = lens.stretch(at_mm).inverse();
    spots.iter().find(|spot| {
        (0.7..1.4).contains(&(spot.radius_px / radius_px))
            && (mm_from_px * (spot.at - at_px)).abs().max_element() < SEARCHED * radius_mm
    })
}

/// Works outwards from the key, fitting the lens anew with each of T0's rings. None as soon as one is not there.
fn grown(mut lens: Lens, own: &[DVec2], radius_mm: f64, spots: &[Spot]) -> Option<Lens> {
    let mut pairs = Vec::new();
    for &at_mm in own {
        pairs.push((at_mm, spot_near(spots, &lens, at_mm, radius_mm)?.at));
        if pairs.len() >= 4 {
            lens = lens.fitted(&pairs, if pairs.len() < 8 { Freedom::Affine } else { Freedom::Perspective });
        }
    }
    let fits = |&(at_mm, seen_px): &(DVec2, DVec2)| lens.unproject(seen_px, at_mm).distance(at_mm) < 0.4 * radius_mm;
    pairs.iter().all(fits).then_some(lens)
}

/// Measures every ring, once the pattern has been placed.
fn centred(levels: &[&Photo], rings: &Rings, spots: &[Spot], lens: Lens) -> Result<Sighting, PhotoError> {
    let radius_mm = rings.radius_mm;
    let found = rings.marks.iter().map(|(_, at_mm)| lens.px_per_mm(*at_mm)).fold(f64::INFINITY, f64::min);
    if found * radius_mm < LEAST_PX_PER_RADIUS {
        return Err(PhotoError::TooCoarse { found, needed: LEAST_PX_PER_RADIUS / radius_mm });
    }
    let depth = ((found * radius_mm / WORKING_PX_PER_RADIUS).log2() as usize).min(levels.len() - 1);
    let mark = |&(tool, planned_mm): &(u32, DVec2)| {
        let spot = spot_near(spots, &lens, planned_mm, radius_mm)?;
        let is_by_colour = spot.contrast.dot(LUMA).abs() < LEAST_LUMA_CONTRAST.min(spot.contrast.length() / 4.0);
        let colour = if is_by_colour { spot.contrast } else { LUMA };
        let ring = centre::Ring { level: levels[depth], scale: f64::from(1 << depth), lens, radius_mm, colour };
        let seen_px = lens.project(ring.centre_mm(lens.unproject(spot.at, planned_mm))?);
        let doubt_mm = if is_by_colour && levels[0].has_coarse_colour { 0.5 / found } else { 0.0 };
        Some(Mark { tool, planned_mm, seen_px, doubt_mm })
    };
    let marks: Vec<Option<Mark>> = rings.marks.par_iter().map(mark).collect();
    if found * radius_mm < LEAST_PX_PER_RADIUS_BY_COLOUR && marks.iter().flatten().any(|mark| mark.doubt_mm > 0.0) {
        return Err(PhotoError::TooCoarse { found, needed: LEAST_PX_PER_RADIUS_BY_COLOUR / radius_mm });
    }
    let mut lost = rings.marks.iter().zip(&marks).filter(|(_, mark)| mark.is_none()).map(|((tool, _), _)| *tool);
    match lost.next() {
        Some(tool) => Err(PhotoError::Missing { tool, count: 1 + lost.filter(|other| *other == tool).count() }),
        None => Ok(Sighting { marks: marks.into_iter().flatten().collect(), radius_mm, lens }),
    }
}

impl Sighting {
    /// The view of the bed that T0's marks give.
    pub fn lens(&self) -> Lens {
        let own = self.marks.iter().filter(|mark| mark.tool == 0).map(|mark| (mark.planned_mm, mark.seen_px));
        self.lens.fitted(&own.collect::<Vec<_>>(), Freedom::Bent)
    }

    pub fn reading(&self) -> Result<Reading, PhotoError> {
        let lens = self.lens();
        let mut reading = Reading { errors: Errors::new(), uncertainties_mm: BTreeMap::new() };
        let mut own_variance = 0.0;
        for marks in self.marks.chunk_by(|a, b| a.tool == b.tool) {
            let (tool, count) = (marks[0].tool, marks.len() as f64);
            let offs = marks.iter().map(|mark| lens.unproject(mark.seen_px, mark.planned_mm) - mark.planned_mm);
            let error_mm = offs.clone().sum::<DVec2>() / count;
            let strays_mm = offs.map(|off_mm| off_mm.distance(error_mm));
            let by_mm = strays_mm.clone().max_by(f64::total_cmp).unwrap_or_default();
            if !(..=MOST_STRAY * self.radius_mm).contains(&by_mm) || !error_mm.is_finite() {
                return Err(PhotoError::Disagree { tool, by_mm });
            }
            let fitted = if tool == 0 { Freedom::Bent as usize as f64 } else { 2.0 };
            let variance = strays_mm.map(|stray_mm| stray_mm * stray_mm).sum::<f64>() / (2.0 * count - fitted);
            if tool == 0 {
                own_variance = variance;
                continue;
            }
            // Four rings can agree by luck, and T0's many show what a ring is worth.
            let doubts_mm = self.marks.iter().filter(|mark| [0, tool].contains(&mark.tool)).map(|mark| mark.doubt_mm);
            let uncertainty_mm = 2.0 * ((variance.max(own_variance) + own_variance / 2.0) / count).sqrt()
                + doubts_mm.fold(0.0, f64::max);
            reading.errors.insert(tool, error_mm.map(|mm| super::rounded(mm, 3)).extend(0.0));
            reading.uncertainties_mm.insert(tool, (uncertainty_mm * 1e3).ceil() / 1e3);
        }
        Ok(reading)
    }
}
