//! The pattern for a photo: a chequerboard of rings. T0 prints the dark squares, which give scale and perspective,
//! and a key of two more in front, which gives the orientation. Every other tool prints four of the light squares.
//! Tools are told apart by place alone, so they may all have one colour.

use glam::{DVec2, IVec2};

use super::{check_tools, markable};
use crate::calibrate::sheet::{self, Sheet};
use crate::calibrate::{CalibrateError, Pattern};
use crate::geometry::Rect;
use crate::project::Document;

/// These hold for lines no wider than the band; wider ones scale them all. A print outlives a version of Inlay, so
/// they must not change.
const PITCH_MM: f64 = 13.0;
const RADIUS_MM: f64 = 3.0;
const BAND_MM: f64 = 1.25;
/// Between the rings of the key. It is off the grid, so no other two rings can pass for them.
const KEY_MM: f64 = 9.0;
const SEGMENTS: u32 = 48;

/// Where the rings should be, around the pattern's middle.
#[derive(Clone, Debug)]
pub struct Rings {
    /// To the middle of the band.
    pub radius_mm: f64,
    /// Each ring's tool and centre: the key, the rest of T0's by their distance from it, and then the other tools'.
    pub marks: Vec<(u32, DVec2)>,
}

impl Rings {
    /// A tool's places depend on the machine alone, so a pattern of some tools is a part of the pattern of all.
    pub fn new(document: &Document, tools: &[u32]) -> Result<Self, CalibrateError> {
        check_tools(&document.machine, tools)?;
        let all = markable(&document.machine);
        let widths = all.iter().chain(&[0]).filter_map(|&tool| Sheet::new(document).pen(tool).ok());
        let scale = widths.map(|pen| (pen.width_mm / BAND_MM).ceil()).fold(1.0, f64::max);
        // A grid that reaches `half` squares each way has this many sets of four light squares.
        let half = (2..).find(|half| half * (half + 1) / 2 >= all.len() as i32).unwrap_or(2);
        let squares = || (-half..=half).flat_map(|y| (-half..=half).map(move |x| IVec2::new(x, y)));
        let place = |square: IVec2| square.as_dvec2() * PITCH_MM * scale;

        let key = place(IVec2::new(-half, -half - 1));
        let mut dark: Vec<DVec2> = squares().filter(|square| square.element_sum() % 2 == 0).map(place).collect();
        dark.sort_by(|a, b| a.distance(key).total_cmp(&b.distance(key)));
        let mut marks: Vec<_> =
            [key, key + DVec2::X * KEY_MM * scale].into_iter().chain(dark).map(|at| (0, at)).collect();
        // Four places a quarter turn apart cancel most of what a lens bends.
        let mut light: Vec<IVec2> = squares().filter(|at| at.element_sum() % 2 != 0 && at.x > 0 && at.y >= 0).collect();
        light.sort_by_key(|square| square.length_squared());
        for (tool, square) in all.into_iter().zip(light).filter(|(tool, _)| tools.contains(tool)) {
            marks.extend([square, square.perp(), -square, -square.perp()].map(|square| (tool, place(square))));
        }
        Ok(Self { radius_mm: RADIUS_MM * scale, marks })
    }

    pub fn extent(&self) -> Rect {
        self.marks.iter().map(|(_, at)| *at).collect::<Rect>().grown(self.radius_mm * (1.0 + BAND_MM / RADIUS_MM / 2.0))
    }
}

pub fn rings(document: &Document, tools: &[u32]) -> Result<Pattern, CalibrateError> {
    let document = sheet::bare(document);
    let rings = Rings::new(&document, tools)?;
    let mut sheet = Sheet::new(&document);
    sheet.origin = sheet::centred(rings.extent(), sheet::room(&document.machine, tools.iter().copied().chain([0])))?;
    for own in rings.marks.chunk_by(|a, b| a.0 == b.0) {
        let pen = sheet.pen(own[0].0)?;
        if own[0].0 == 0 {
            let from = own[1].1 + DVec2::X * 3.0 * rings.radius_mm;
            sheet.lead_in(pen, from, -own[0].1.x - from.x);
        }
        let loops = (BAND_MM * rings.radius_mm / RADIUS_MM / pen.bead.spacing_mm).round().max(1.0);
        for &(_, centre) in own {
            let radius_mm = |each: u32| rings.radius_mm + (f64::from(each) - (loops - 1.0) / 2.0) * pen.bead.spacing_mm;
            // A jet puts a drop on every corner.
            let segments = SEGMENTS.min((std::f64::consts::TAU * rings.radius_mm / pen.width_mm).ceil() as u32).max(24);
            let circles = (0..loops as u32).map(|each| sheet::circle(centre, radius_mm(each), segments));
            sheet.draw(pen, circles);
        }
    }
    sheet.into_pattern()
}
