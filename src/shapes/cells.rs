//! A scaffold's unit cell, and the pores that it leaves when it is tiled over an area.

use glam::{DAffine2, DMat2, DVec2};

use super::solids::{self, polygon};
use crate::formats::{FormatError, drawing};
use crate::geometry::{Rect, Region, Ring};
use crate::settings::{Cell, PrintSettings};

/// Circular pores are laid as polygons that stray this far from them.
const CHORD_MM: f64 = 0.01;

/// What is wrong with a drawn cell. Each reads on from the setting's key.
#[derive(Debug, thiserror::Error)]
pub enum CellError {
    #[error("needs the outlines of the pores, such as M0,0 L10,0 L5,8 Z")]
    NoOutline,
    #[error("cannot be read: {0}")]
    Unreadable(#[from] FormatError),
    #[error("encloses no pore")]
    NoPore,
}

#[derive(Clone, Debug)]
pub struct Lattice {
    /// Around the origin.
    pores: Vec<Ring>,
    /// Its columns are the steps to the neighbouring cells.
    steps: DMat2,
    /// Each pore is a channel along X without an end.
    pub is_open_ended: bool,
}

impl Lattice {
    /// `strut_mm` is the least material between two pores.
    pub fn new(cell: Cell, settings: &PrintSettings, strut_mm: f64) -> Result<Self, CellError> {
        let (pore_mm, pitch_mm) = (settings.pore_size_mm, settings.pore_size_mm + strut_mm);
        let square = DMat2::from_diagonal(DVec2::splat(pitch_mm));
        let staggered = DMat2::from_cols(DVec2::X, DVec2::from_angle(60f64.to_radians())) * pitch_mm;
        let disc = |diameter_mm: f64| {
            let sides = (std::f64::consts::PI / (4.0 * CHORD_MM / diameter_mm).sqrt()).ceil().clamp(12.0, 96.0);
            polygon(sides as u32, diameter_mm / 2.0)
        };
        let (pores, steps) = match cell {
            Cell::None => (Vec::new(), square),
            Cell::Square => (vec![Rect::around(DVec2::ZERO, pore_mm / 2.0).corners().into()], square),
            Cell::Lines => {
                let half = DVec2::new(pitch_mm, pore_mm) / 2.0;
                (vec![Rect { min: -half, max: half }.corners().into()], square)
            }
            Cell::Hexagon => {
                (vec![solids::polygon(6, pore_mm / 3f64.sqrt()).into_iter().map(DVec2::perp).collect()], staggered)
            }
            Cell::Circle => (vec![disc(pore_mm)], staggered),
            Cell::Voids => {
                // The second size sits between four of the first, which move apart if it needs the room.
                let second_mm = settings.second_pore_mm.unwrap_or(pore_mm / 2.0);
                let diagonal_mm = (pore_mm + second_mm + 2.0 * strut_mm) / 2f64.sqrt();
                let side_mm = pitch_mm.max(second_mm + strut_mm).max(diagonal_mm);
                let second = disc(second_mm).into_iter().map(|point| point + side_mm / 2.0).collect();
                (vec![disc(pore_mm), second], DMat2::from_diagonal(DVec2::splat(side_mm)))
            }
            Cell::Drawn => {
                let pores = drawn(&settings.drawn_cell)?.transformed(DAffine2::from_scale(DVec2::splat(pore_mm)));
                (pores.rings().into(), DMat2::from_diagonal(pores.bounds().size() + strut_mm))
            }
        };
        Ok(Self { pores, steps, is_open_ended: cell == Cell::Lines })
    }

    /// The number of corners in the pores of a square millimetre.
    pub fn corners_per_mm2(&self) -> f64 {
        self.pores.iter().map(Vec::len).sum::<usize>() as f64 / self.steps.determinant()
    }

    pub fn row_pitch_mm(&self) -> f64 {
        self.steps.y_axis.y
    }

    /// The pores of every cell that reaches into an area.
    pub fn pores(&self, area: Rect, bed_from_lattice: DAffine2) -> Region {
        let to_cell = |corner| self.steps.inverse() * bed_from_lattice.inverse().transform_point2(corner);
        let cells: Rect = area.corners().into_iter().map(to_cell).collect();
        let (low, high) = ((cells.min - 1.0).floor().as_ivec2(), (cells.max + 1.0).ceil().as_ivec2());
        let mut rings: Vec<Ring> = Vec::new();
        for row in low.y..=high.y {
            let placed = |point: DVec2, column: i32| {
                bed_from_lattice.transform_point2(point + self.steps * DVec2::new(column.into(), row.into()))
            };
            for pore in &self.pores {
                if self.is_open_ended {
                    rings.push(
                        pore.iter().map(|&point| placed(point, if point.x < 0.0 { low.x } else { high.x })).collect(),
                    );
                } else {
                    rings.extend(
                        (low.x..=high.x).map(|column| pore.iter().map(|&point| placed(point, column)).collect()),
                    );
                }
            }
        }
        rings.retain(|ring| area.meets(ring.iter().copied().collect()));
        Region::from_rings(&rings)
    }
}

/// The pores that SVG path data outlines, centred and one unit across.
pub fn drawn(path_data: &str) -> Result<Region, CellError> {
    let region = outlined(path_data)?;
    let bounds = region.bounds();
    let scale = DAffine2::from_scale(DVec2::splat(bounds.size().max_element().recip()));
    Ok(region.transformed(scale * DAffine2::from_translation(-bounds.center())))
}

/// The same in the data's own units, with Y turned up.
pub fn outlined(path_data: &str) -> Result<Region, CellError> {
    if path_data.trim().is_empty() || path_data.contains(['"', '<', '&']) {
        return Err(CellError::NoOutline);
    }
    let svg = format!(r#"<svg width="1mm" viewBox="0 0 1 1"><path fill-rule="evenodd" d="{path_data}"/></svg>"#);
    let region = drawing::read(&svg)?.region;
    if region.is_empty() { Err(CellError::NoPore) } else { Ok(region) }
}

/// One pore as [`outlined`] reads it.
#[cfg(feature = "gui")]
pub fn path_data(ring: &[DVec2]) -> String {
    let points =
        ring.iter().map(|point| (*point * 1e3).round() / 1e3).map(|at| format!("{},{}", at.x + 0.0, 0.0 - at.y));
    format!("M{}Z", points.collect::<Vec<_>>().join(" "))
}
