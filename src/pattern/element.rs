//! The built-in figures, and drawings as figures. Each is centred on the origin.

use std::f64::consts::TAU;

use glam::DVec2;

use crate::formats::drawing::Drawing;
use crate::geometry::{Rect, Region, Ring};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Element {
    Cross,
    JerusalemCross,
    Ring,
    Spiral,
    Meander,
}

impl Element {
    #[cfg(any(test, feature = "gui"))]
    pub const NAMES: [(Self, &str); 5] = [
        (Self::Cross, "Cross"),
        (Self::JerusalemCross, "Jerusalem cross"),
        (Self::Ring, "Ring"),
        (Self::Spiral, "Spiral"),
        (Self::Meander, "Meander"),
    ];

    /// `size_mm` is measured over the outside, and `width_mm` is that of the trace.
    pub fn figure(self, size_mm: f64, width_mm: f64) -> Region {
        let width_mm = width_mm.min(size_mm / 3.0);
        let reach_mm = (size_mm - width_mm) / 2.0;
        let quarters = [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y];
        let arms = quarters.map(|way| [DVec2::ZERO, way * reach_mm]);
        let bars = |bars: &[[DVec2; 2]]| {
            let bar = |ends: &[DVec2; 2]| Rect::from_iter(*ends).grown(width_mm / 2.0).corners().into();
            Region::from_rings(&bars.iter().map(bar).collect::<Vec<Ring>>())
        };
        match self {
            Self::Cross => bars(&arms),
            Self::JerusalemCross => {
                let caps = quarters.map(|way| [-0.5, 0.5].map(|side| (way + way.perp() * side) * reach_mm));
                bars(&[arms, caps].concat())
            }
            Self::Ring => {
                disc(DVec2::ZERO, size_mm / 2.0, 64).difference(&disc(DVec2::ZERO, size_mm / 2.0 - width_mm, 64))
            }
            Self::Spiral => {
                let turns = (reach_mm / (2.0 * width_mm)).max(1.0);
                let count = (48.0 * turns) as u32;
                let at = |step: u32| f64::from(step) / f64::from(count);
                let line = (0..=count).map(at).map(|share| DVec2::from_angle(TAU * turns * share) * reach_mm * share);
                traced(&[line.collect()], width_mm)
            }
            Self::Meander => {
                let gaps = (reach_mm / width_mm).floor().max(1.0) as u32;
                let corner = |step: u32| {
                    let side = if step.div_ceil(2).is_multiple_of(2) { -1.0 } else { 1.0 };
                    DVec2::new(2.0 * f64::from(step / 2) / f64::from(gaps) - 1.0, side) * reach_mm
                };
                bars(&(0..=2 * gaps).map(|step| [corner(step), corner(step + 1)]).collect::<Vec<_>>())
            }
        }
    }
}

/// A drawing's areas, with its open lines as traces.
pub fn figure_of(drawing: Drawing, width_mm: f64) -> Region {
    let drawing = drawing.centred();
    drawing.region.union(&traced(&drawing.paths, width_mm))
}

fn circle(centre: DVec2, radius_mm: f64, sides: u32) -> impl Iterator<Item = DVec2> {
    (0..sides).map(move |side| centre + DVec2::from_angle(TAU * f64::from(side) / f64::from(sides)) * radius_mm)
}

fn disc(centre: DVec2, radius_mm: f64, sides: u32) -> Region {
    Region::from_rings(&[circle(centre, radius_mm, sides).collect()])
}

fn traced(lines: &[Vec<DVec2>], width_mm: f64) -> Region {
    let capsule = |pair: &[DVec2]| Region::hull_of(pair.iter().flat_map(|&end| circle(end, width_mm / 2.0, 24)));
    Region::from_rings(&lines.iter().flat_map(|line| line.windows(2)).map(capsule).collect::<Vec<_>>())
        .simplified(0.005)
}
