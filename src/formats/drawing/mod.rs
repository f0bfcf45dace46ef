//! Flat artwork: SVG, DXF and lettering, as an area and open paths. Lengths are millimetres, and Y points up.

mod dxf;
mod lettering;
mod svg;
#[cfg(test)]
mod tests;

use glam::{DAffine2, DVec2};
use kurbo::PathEl;

pub use self::lettering::lettering;
use super::{FormatError, limits};
use crate::geometry::{Rect, Region};

pub const EXTENSIONS: [&str; 2] = ["svg", "dxf"];
/// How far a chord may stray from its curve.
const CHORD_MM: f64 = 0.005;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Drawing {
    /// What the closed outlines enclose.
    pub region: Region,
    /// Lines that do not close. Each has at least two points.
    pub paths: Vec<Vec<DVec2>>,
    /// The kinds of thing that the file shows and that were left out, such as `text`.
    pub left_out: Vec<String>,
}

impl Drawing {
    pub fn bounds(&self) -> Rect {
        self.region.bounds().union(self.paths.iter().flatten().copied().collect())
    }

    /// With the middle of its bounds at the origin.
    pub fn centred(self) -> Self {
        let shift = -self.bounds().center();
        let paths = self.paths.iter().map(|path| path.iter().map(|&point| point + shift).collect()).collect();
        Self { region: self.region.transformed(DAffine2::from_translation(shift)), paths, left_out: self.left_out }
    }

    fn leave_out(&mut self, kind: &str) {
        if !self.left_out.iter().any(|known| known == kind) {
            self.left_out.push(kind.into());
        }
    }
}

/// Reads SVG or DXF, whichever the text is.
pub fn read(text: &str) -> Result<Drawing, FormatError> {
    limits::DRAWING_BYTES.check(text.len())?;
    let drawing = if text.trim_start().starts_with('<') { svg::read(text)? } else { dxf::read(text)? };
    if drawing.region.is_empty() && drawing.paths.is_empty() {
        let hint = match drawing.left_out.join(", ") {
            kinds if kinds.is_empty() => kinds,
            kinds => format!(", only {kinds}; convert them to paths in the program that drew them"),
        };
        return Err(FormatError::Invalid(format!("it holds no outlines or lines{hint}")));
    }
    Ok(drawing)
}

struct Polyline {
    points: Vec<DVec2>,
    closed: bool,
}

/// Counts what a file has made so far, so that references cannot multiply it without end.
#[derive(Default)]
struct Budget {
    points: usize,
    placements: usize,
}

impl Budget {
    fn place(&mut self, depth: usize) -> Result<(), FormatError> {
        self.placements += 1;
        limits::DRAWING_POINTS.check(self.placements).and(limits::NESTING.check(depth))
    }

    fn take(&mut self, points: impl IntoIterator<Item = DVec2>) -> Result<(), FormatError> {
        points.into_iter().try_for_each(|point| {
            self.points += 1;
            limits::SIZE_MM.check(if point.is_finite() { point.abs().max_element() as u64 } else { u64::MAX })?;
            limits::DRAWING_POINTS.check(self.points)
        })
    }

    /// Turns curves into chords.
    fn flatten(&mut self, curves: &[PathEl], mm_from_own: DAffine2) -> Result<Vec<Polyline>, FormatError> {
        let (mut lines, mut at) = (Vec::<Polyline>::new(), kurbo::Point::ZERO);
        let flat = |point: kurbo::Point| DVec2::new(point.x, point.y);
        for curve in curves.iter().map(|&curve| kurbo::Affine::new(mm_from_own.to_cols_array()) * curve) {
            let controls = match curve {
                PathEl::MoveTo(a) | PathEl::LineTo(a) => vec![a],
                PathEl::QuadTo(a, b) => vec![a, b],
                PathEl::CurveTo(a, b, c) => vec![a, b, c],
                PathEl::ClosePath => {
                    lines.last_mut().into_iter().for_each(|line| line.closed = true);
                    continue;
                }
            };
            // The size is checked first: it bounds the number of chords.
            self.take(controls.iter().copied().map(flat))?;
            let mut chords = Vec::new();
            kurbo::flatten([PathEl::MoveTo(at), curve], CHORD_MM, |chord| chords.extend(chord.end_point().map(flat)));
            self.take(chords.iter().skip(2).copied())?;
            match lines.last_mut().filter(|_| !matches!(curve, PathEl::MoveTo(_))) {
                Some(line) => line.points.extend(chords.iter().skip(1)),
                None => lines.push(Polyline { points: vec![flat(controls[controls.len() - 1])], closed: false }),
            }
            at = controls[controls.len() - 1];
        }
        lines.iter_mut().for_each(|line| line.points.dedup());
        lines.retain(|line| line.points.len() > 1);
        Ok(lines)
    }
}

impl Drawing {
    /// Adds bare lines. Those whose ends meet are joined, and an outline within another is a hole in it.
    fn add_lines(&mut self, mut lines: Vec<Polyline>) {
        // CAD files often hold a line twice, and the two would cancel.
        let mut seen = rustc_hash::FxHashSet::default();
        lines.retain(|line| seen.insert(Vec::from_iter(line.points.iter().map(|at| at.to_array().map(f64::to_bits)))));
        let (rings, open): (Vec<_>, Vec<_>) = lines.into_iter().partition(|line| line.closed);
        let mut rings: Vec<Vec<DVec2>> = rings.into_iter().map(|line| line.points).collect();
        for chain in chains(open.into_iter().map(|line| line.points).collect()) {
            let is_closed = chain.len() > 3 && chain[0].distance(chain[chain.len() - 1]) <= JOIN_MM;
            if is_closed { rings.push(chain) } else { self.paths.push(chain) }
        }
        self.region = self.region.union(&Region::from_rings_even_odd(&rings));
    }
}

/// Ends this near are one point.
const JOIN_MM: f64 = 0.01;

fn chains(mut pieces: Vec<Vec<DVec2>>) -> Vec<Vec<DVec2>> {
    let cell = |point: DVec2| (point / JOIN_MM).floor().as_i64vec2();
    let mut ends: rustc_hash::FxHashMap<glam::I64Vec2, Vec<usize>> = Default::default();
    for (index, piece) in pieces.iter().enumerate() {
        [piece[0], piece[piece.len() - 1]].into_iter().for_each(|end| ends.entry(cell(end)).or_default().push(index));
    }
    let mut chains = Vec::new();
    for first in 0..pieces.len() {
        let mut chain = std::mem::take(&mut pieces[first]);
        for _ in 0..2 {
            while let Some(&end) = chain.last().filter(|end| chain.len() < 4 || end.distance(chain[0]) > JOIN_MM) {
                let meets = |point: Option<&DVec2>| point.is_some_and(|point| point.distance(end) <= JOIN_MM);
                let next = (0..9).find_map(|around| {
                    let near = ends.get_mut(&(cell(end) + glam::I64Vec2::new(around % 3 - 1, around / 3 - 1)))?;
                    while near.pop_if(|index| pieces[*index].is_empty()).is_some() {}
                    near.iter()
                        .rev()
                        .copied()
                        .find(|&index| meets(pieces[index].first()) || meets(pieces[index].last()))
                });
                let Some(mut next) = next.map(|index| std::mem::take(&mut pieces[index])) else { break };
                if !meets(next.first()) {
                    next.reverse();
                }
                chain.extend(&next[1..]);
            }
            chain.reverse();
        }
        chains.extend((!chain.is_empty()).then_some(chain));
    }
    chains
}
