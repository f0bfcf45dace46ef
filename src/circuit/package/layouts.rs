//! The ways in which packages lay out their pads. Pin 1 is at the top left, and the numbers run anticlockwise.

use glam::{DVec2, DVec3, dvec2, dvec3};

use super::{Package, Pad};

pub const INCH_PITCH_MM: f64 = 2.54;

pub fn spread(index: usize, count: usize, pitch_mm: f64) -> f64 {
    (index as f64 - (count as f64 - 1.0) / 2.0) * pitch_mm
}

/// Along X.
pub fn row(count: usize, pitch_mm: f64) -> Vec<Pad> {
    (0..count)
        .map(|index| Pad::under(index + 1, dvec2(spread(index, count, pitch_mm), 0.0), DVec2::splat(1.1)))
        .collect()
}

/// The same package, with a lead through each pad.
pub fn leaded(mut package: Package, drill_mm: f64) -> Package {
    package.pads.iter_mut().for_each(|pad| pad.drill_mm = Some(drill_mm));
    package
}

/// A pad at each end, `reach_mm` from the middle.
pub fn ends(size: DVec3, reach_mm: f64) -> Package {
    let pad_mm = dvec2((0.35 * size.x).clamp(0.5, 1.2), size.y);
    Package::boxed(
        "",
        size,
        vec![Pad::under(1, DVec2::NEG_X * reach_mm, pad_mm), Pad::under(2, DVec2::X * reach_mm, pad_mm)],
    )
}

/// With the pads under its terminals. Those of the smallest chips reach beyond their ends, to keep apart.
pub fn two_pin(size: DVec3) -> Package {
    ends(size, (0.42 * size.x).max(if size.x < 1.0 { 0.32 } else { 0.48 }))
}

pub fn dual(count: usize, pitch_mm: f64, rows_mm: f64, height_mm: f64) -> Package {
    let half = count.div_ceil(2);
    let size = dvec2((rows_mm - 0.5).min(1.2), (0.6 * pitch_mm).min(1.2));
    let pad = |index: usize| {
        let side = if index < half { -1.0 } else { 1.0 };
        Pad::under(index + 1, dvec2(rows_mm / 2.0, spread(index % half, half, pitch_mm)) * side, size)
    };
    Package::boxed("", dvec3(rows_mm, half as f64 * pitch_mm + 0.4, height_mm), (0..count).map(pad).collect())
}

pub fn quad_with(count: usize, pitch_mm: f64, rows_mm: f64, height_mm: f64) -> Package {
    let side = count.div_ceil(4);
    let pad = |index: usize| {
        let turn = [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y][index / side];
        let at = turn.rotate(-dvec2(rows_mm / 2.0, spread(index % side, side, pitch_mm)));
        Pad::under(index + 1, at, turn.rotate(dvec2(1.1, 0.6 * pitch_mm)).abs())
    };
    Package::boxed("", dvec3(rows_mm, rows_mm, height_mm), (0..count).map(pad).collect())
}

pub fn quad(count: usize, pitch_mm: f64, height_mm: f64) -> Package {
    quad_with(count, pitch_mm, count.div_ceil(4) as f64 * pitch_mm + 2.0, height_mm)
}

/// A package of six places, of which some may have no lead.
pub fn six_places(count: usize, pitch_mm: f64, rows_mm: f64, height_mm: f64) -> Package {
    let places: &[usize] = match count {
        3 => &[0, 2, 4],
        5 => &[0, 1, 2, 3, 5],
        _ => &[0, 1, 2, 3, 4, 5],
    };
    let full = dual(6, pitch_mm, rows_mm, height_mm);
    let pads = (1..).zip(places).map(|(pin, &place): (u8, _)| Pad { pin: pin.to_string(), ..full.pads[place].clone() });
    Package { pads: pads.collect(), ..full.clone() }
}

/// Rows of pins that count across. A socket is the mirror image of the header that plugs into it.
pub fn header(rows: usize, length: usize, pitch_mm: f64, is_socket: bool) -> Package {
    let side = if is_socket { -1.0 } else { 1.0 };
    let pad = |index: usize| {
        let at = dvec2(side * spread(index % rows, rows, pitch_mm), -spread(index / rows, length, pitch_mm));
        Pad::under(index + 1, at, DVec2::splat(0.45 * pitch_mm))
    };
    let size = dvec3(rows as f64 * pitch_mm, length as f64 * pitch_mm, 8.5);
    leaded(Package::boxed("", size, (0..rows * length).map(pad).collect()), 0.4 * pitch_mm)
}

/// A power package: leads down its left edge, and a tab under its body.
pub struct Tabbed {
    pub size_mm: DVec3,
    /// The middles of the leads' feet and of the tab.
    pub lead_x_mm: f64,
    pub tab_x_mm: f64,
}

impl Tabbed {
    /// `leads` has the pin of each place from the top, with 0 for a lead that is cut off.
    pub fn with(&self, leads: &[usize], pitch_mm: f64, tab_pin: usize) -> Package {
        let lead = |(place, &pin): (usize, &usize)| {
            let at = dvec2(self.lead_x_mm, -spread(place, leads.len(), pitch_mm));
            (pin > 0).then(|| Pad::under(pin, at, dvec2(1.8, (0.6 * pitch_mm).min(1.1))))
        };
        let tab = Pad::under(tab_pin, dvec2(self.tab_x_mm, 0.0), dvec2(1.1, 1.8));
        Package::boxed("", self.size_mm, leads.iter().enumerate().filter_map(lead).chain([tab]).collect())
    }
}
