//! Lays a flat figure on a curved surface, once or in a lattice, with its sizes true along that surface.
//! The result is an open mesh, which conformal slicing prints.

mod drape;
mod element;
#[cfg(test)]
mod tests;
mod tile;

use glam::{DAffine3, DVec2, DVec3};
use rayon::prelude::*;

use drape::Walker;
pub use element::{Element, figure_of};

use crate::geometry::{Mesh, Region, Surface};
use crate::progress::{Cancelled, Progress};

const MOST_TRIANGLES: usize = 4_000_000;
pub const LARGEST_MM: f64 = 400.0;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PatternError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error("the figure has no area")]
    Empty,
    #[error("the figure is {0:.0} mm across, and the limit is {LARGEST_MM} mm")]
    TooLarge(f64),
    #[error("the pitch of {pitch_mm} mm is less than the figure's {size_mm:.2} mm, so the copies would overlap")]
    Crowded { pitch_mm: f64, size_mm: f64 },
    #[error("the figure does not fit on the surface at {0:.1}: it would reach the bed or an underside")]
    OffSurface(DVec3),
    #[error("the pattern would have over {MOST_TRIANGLES} triangles; widen its pitch")]
    TooMany,
}

/// Where a figure's origin goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// Near the surface.
    pub at: DVec3,
    /// At 0, the figure's X runs along the bed's, or level on a wall.
    pub turn_deg: f64,
    /// Repeats the figure over the surface, this far apart.
    pub pitch_mm: Option<f64>,
}

/// The pattern in the coordinates of `body`, and the number of copies in it.
pub fn lay(
    figure: &Region,
    body: &Mesh,
    placement: Placement,
    progress: &Progress,
) -> Result<(Mesh, usize), PatternError> {
    let size_mm = figure.bounds().size().max_element();
    if size_mm > LARGEST_MM {
        return Err(PatternError::TooLarge(size_mm));
    }
    let flat = drape::triangles(figure).ok_or(PatternError::Empty)?;
    let surface = Surface::new(body);
    let off_surface = PatternError::OffSurface(placement.at);
    let origin = Walker::new(&surface, placement.at).ok_or(off_surface.clone())?;
    let origin = origin.turned(DVec2::from_angle(placement.turn_deg.to_radians()));
    let origins = match placement.pitch_mm {
        None => vec![origin],
        Some(pitch_mm) if pitch_mm < size_mm => return Err(PatternError::Crowded { pitch_mm, size_mm }),
        Some(pitch_mm) => {
            tile::net(origin, pitch_mm, MOST_TRIANGLES / flat.triangles.len()).ok_or(PatternError::TooMany)?
        }
    };
    progress.begin("Laying the pattern", origins.len());
    let copy = |origin: &Walker| progress.tick().map(|()| drape::draped(&flat, *origin));
    let copies: Vec<Option<Mesh>> = origins.par_iter().map(copy).collect::<Result<_, _>>()?;
    let mut all = Mesh::default();
    copies.iter().flatten().for_each(|copy| all.append(copy, DAffine3::IDENTITY));
    if all.triangles.is_empty() { Err(off_surface) } else { Ok((all, copies.iter().flatten().count())) }
}
