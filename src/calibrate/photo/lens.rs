//! How the bed appears in a photo: a perspective, and the bending of a lens about the photo's middle.

use glam::{DMat2, DVec2};

const TERMS: usize = 9;
/// Keeps the terms near 1, and so the equations well conditioned.
const UNIT_MM: f64 = 50.0;

/// How much of the mapping a fit may change. Each needs more points than the one before.
#[derive(Clone, Copy)]
pub enum Freedom {
    Affine = 6,
    Perspective = 8,
    Bent = 9,
}

#[derive(Clone, Copy, Debug)]
pub struct Lens {
    middle_px: DVec2,
    half_diagonal_px: f64,
    terms: [f64; TERMS],
}

impl Lens {
    /// The view from straight above that takes two points of the bed to two pixels.
    pub fn through([a, b]: [(DVec2, DVec2); 2], is_mirrored: bool, size_px: DVec2) -> Self {
        let (middle_px, half_diagonal_px) = (size_px / 2.0, size_px.length() / 2.0);
        let (on_bed, in_photo) = ((b.0 - a.0) / UNIT_MM, (b.1 - a.1) / half_diagonal_px);
        // A photo's rows count downwards.
        let across = if is_mirrored { in_photo.perp() } else { -in_photo.perp() };
        let turn = DMat2::from_cols(in_photo, across) * DMat2::from_cols(on_bed, on_bed.perp()).inverse();
        let shift = (a.1 - middle_px) / half_diagonal_px - turn * a.0 / UNIT_MM;
        let terms = [turn.x_axis.x, turn.y_axis.x, shift.x, turn.x_axis.y, turn.y_axis.y, shift.y, 0.0, 0.0, 0.0];
        Self { middle_px, half_diagonal_px, terms }
    }

    pub fn project(&self, at_mm: DVec2) -> DVec2 {
        let ([a, b, c, d, e, f, g, h, bend], DVec2 { x, y }) = (self.terms, at_mm / UNIT_MM);
        let flat = DVec2::new(a * x + b * y + c, d * x + e * y + f) / (1.0 + g * x + h * y);
        self.middle_px + flat * (1.0 + bend * flat.length_squared()) * self.half_diagonal_px
    }

    /// The pixels for a millimetre in X and in Y, around a place.
    pub fn stretch(&self, at_mm: DVec2) -> DMat2 {
        let along = |axis: DVec2| self.project(at_mm + axis / 2.0) - self.project(at_mm - axis / 2.0);
        DMat2::from_cols(along(DVec2::X), along(DVec2::Y))
    }

    pub fn px_per_mm(&self, at_mm: DVec2) -> f64 {
        self.stretch(at_mm).determinant().abs().sqrt()
    }

    /// The place on the bed that a pixel shows, which lies near `near_mm`.
    pub fn unproject(&self, at_px: DVec2, near_mm: DVec2) -> DVec2 {
        (0..4).fold(near_mm, |at_mm, _| at_mm + self.stretch(at_mm).inverse() * (at_px - self.project(at_mm)))
    }

    /// Least squares over pairs of a place and its pixel, starting from this lens.
    pub fn fitted(mut self, pairs: &[(DVec2, DVec2)], freedom: Freedom) -> Self {
        const NUDGE: f64 = 1e-6;
        let count = freedom as usize;
        for _ in 0..4 {
            let mut equations = vec![vec![0.0; count + 1]; count];
            for &(at_mm, seen_px) in pairs {
                let now_px = self.project(at_mm);
                let slope = |term: usize| {
                    let mut nudged = self;
                    nudged.terms[term] += NUDGE;
                    (nudged.project(at_mm) - now_px) / NUDGE
                };
                let columns: Vec<DVec2> = (0..count).map(slope).chain([seen_px - now_px]).collect();
                for (equation, own) in equations.iter_mut().zip(&columns) {
                    equation.iter_mut().zip(&columns).for_each(|(sum, other)| *sum += own.dot(*other));
                }
            }
            // A pattern that is small in the photo says next to nothing about the lens, so no bending is the default.
            equations.iter_mut().enumerate().for_each(|(term, equation)| equation[term] += 1.0);
            self.terms.iter_mut().zip(solve(equations)).for_each(|(term, change)| *term += change);
        }
        self
    }
}

/// Gauss–Jordan elimination of a positive definite system, whose last column is its right side.
fn solve(mut equations: Vec<Vec<f64>>) -> Vec<f64> {
    for pivot in 0..equations.len() {
        let own = equations[pivot].clone();
        for (_, equation) in equations.iter_mut().enumerate().filter(|(row, _)| *row != pivot) {
            let factor = equation[pivot] / own[pivot];
            equation.iter_mut().zip(&own).for_each(|(value, own)| *value -= factor * own);
        }
    }
    equations.iter().enumerate().map(|(row, equation)| equation[equation.len() - 1] / equation[row]).collect()
}
