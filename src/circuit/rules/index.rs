//! A circuit's pieces, indexed by place.

use crate::circuit::feature::Gap;
use crate::circuit::{Piece, Rules, Solid, Source};
use crate::geometry::{BoxIndex, Sets};

const CELL_MM: f64 = 3.0;
/// Rounding must not turn a gap that is just met into a fault.
pub const GAP_SLACK_MM: f64 = 0.005;

pub struct Space {
    pub rules: Rules,
    pub pieces: Vec<Piece>,
    is_removed: Vec<bool>,
    metal: BoxIndex,
    /// Pockets and keep-outs are few and large, so they are not indexed.
    voids: Vec<usize>,
}

impl Space {
    pub fn new(pieces: impl IntoIterator<Item = Piece>, rules: &Rules) -> Self {
        let mut space = Self {
            rules: *rules,
            pieces: Vec::new(),
            is_removed: Vec::new(),
            metal: BoxIndex::new(CELL_MM),
            voids: Vec::new(),
        };
        pieces.into_iter().for_each(|piece| space.add(piece));
        space
    }

    pub fn add(&mut self, piece: Piece) {
        match piece.solid {
            _ if piece.net.is_none() => self.voids.push(self.pieces.len()),
            Solid::Rod { ends, radius_mm } => self.metal.insert_along(self.pieces.len(), ends, radius_mm),
            block => self.metal.insert(self.pieces.len(), block.bounds()),
        }
        self.pieces.push(piece);
        self.is_removed.push(false);
    }

    pub fn remove(&mut self, source: Source) {
        self.pieces
            .iter()
            .zip(&mut self.is_removed)
            .for_each(|(piece, is_removed)| *is_removed |= piece.source == source);
    }

    /// The wanted pieces that come nearer than `within_mm` once printed, each with its gap.
    pub fn near(
        &self,
        solid: Solid,
        within_mm: f64,
        wanted: impl Fn(&Piece) -> bool,
    ) -> impl Iterator<Item = (usize, Gap)> {
        let reach_mm = within_mm + self.rules.layer_mm;
        let metal = match solid {
            Solid::Rod { ends, radius_mm } => self.metal.along(ends, radius_mm + reach_mm),
            block => self.metal.within(block.bounds().grown(reach_mm)),
        };
        let (centre, size_mm) = (solid.centre(), solid.bounds().size().length() / 2.0 + reach_mm);
        let is_near = move |&index: &usize| {
            let other = &self.pieces[index].solid;
            other.nearest(centre).distance(centre) < size_mm + other.radius_mm()
        };
        let candidates = metal.into_iter().chain(self.voids.iter().copied());
        candidates
            .filter(move |&index| !self.is_removed[index] && wanted(&self.pieces[index]))
            .filter(is_near)
            .map(move |index| (index, solid.gap(&self.pieces[index].solid, self.rules.layer_mm)))
            .filter(move |(_, gap)| gap.printed_mm < within_mm)
    }

    /// The pieces that a conductor comes too near to, but for those that it may touch.
    pub fn faults(&self, piece: &Piece, may_touch: impl Fn(&Piece) -> bool) -> impl Iterator<Item = (usize, Gap)> {
        let near =
            self.near(piece.solid, self.rules.clearance_mm, move |other| other.net != piece.net && !may_touch(other));
        near.filter(|(index, gap)| {
            gap.printed_mm < self.pieces[*index].clearance_mm(piece.is_fine, &self.rules) - GAP_SLACK_MM
        })
    }

    /// Joins the pieces of each net that overlap.
    pub fn conductors(&self) -> Sets {
        let mut sets = Sets::new(self.pieces.len());
        for (index, piece) in self.pieces.iter().enumerate().filter(|(_, piece)| piece.net.is_some()) {
            let touching = self.near(piece.solid, 0.0, |other| other.net == piece.net);
            // A graze would not survive slicing.
            touching
                .filter(|(_, gap)| gap.mm < -self.rules.tip_mm / 4.0)
                .for_each(|(other, _)| sets.join(index, other));
        }
        sets
    }
}
