//! Moves seated components at random, and keeps the moves that shorten the nets, or that the falling heat allows.

use glam::IVec3;

use super::{End, Placer, SPARE_CELLS, Seat};
use crate::circuit::CircuitError;
use crate::circuit::constraint::gap_mm;
use crate::circuit::levels::{LEVEL_CELLS, MAIN_LEVEL_COUNT};
use crate::geometry::Bounds;
use crate::progress::Progress;

const MOVES_PER_COMPONENT: usize = 3000;
const MOST_MOVES: usize = 400_000;
/// As lengths of wire: a pause, the heat to begin with, and that for components that have been spread already.
const PAUSE_MM: f64 = 25.0;
const HEAT_MM: f64 = 20.0;
const SETTLING_HEAT_MM: f64 = 8.0;
const COOLING: f64 = 0.95;

impl Placer<'_> {
    /// The part of the whole cost that these items have a share in.
    fn cost_mm(&self, items: &[usize]) -> f64 {
        let length_mm = |net: &usize| {
            let (fixed, pads) = &self.nets[*net];
            let at = |&(item, pad): &(usize, usize)| {
                self.seats[item].map(|seat| {
                    self.inside.volume.place(seat.node) + self.items[item].orientations[seat.orientation].pads[pad]
                })
            };
            // The box of a net says too little about one with many pins.
            fixed.union(pads.iter().filter_map(at).collect()).size().element_sum()
                * (pads.len() as f64 / 3.0).sqrt().max(1.0)
        };
        let own_mm = |&item: &usize| {
            let Some(seat) = self.seats[item] else { return 0.0 };
            let roofs = || self.seats.iter().flatten().filter_map(|other| other.roof);
            let is_alone = |own: i32| roofs().filter(|roof| roof.abs_diff(own) <= SPARE_CELLS).count() == 1;
            let pause_mm = if !self.room.is_stacked && seat.roof.is_some_and(is_alone) { PAUSE_MM } else { 0.0 };
            seat.cost_mm + pause_mm + self.apartness_mm(item) + self.items[item].nets.iter().map(length_mm).sum::<f64>()
        };
        items.iter().map(own_mm).sum()
    }

    pub(super) fn anneal(&mut self, seed: u64, progress: &Progress) -> Result<(), CircuitError> {
        let (mut random, count) = (fastrand::Rng::with_seed(seed), self.items.len());
        let widest = f64::from(self.inside.volume.size.max_element());
        for round in 0..100 {
            progress.tick()?;
            let heat_mm = if self.is_spread() { SETTLING_HEAT_MM } else { HEAT_MM } * COOLING.powi(round);
            for _ in 0..(MOVES_PER_COMPONENT * count).min(MOST_MOVES) / 100 {
                let (one, other) = (random.usize(..count), random.usize(..count));
                let (Some(own), Some(theirs)) = (self.seats[one], self.seats[other]) else { continue };
                let reach = widest.powf(random.f64()) as i32;
                let step = IVec3::from_array([(); 3].map(|()| random.i32(-reach..=reach)));
                let quarter = random.usize(..4);
                let any_orientation = random.usize(..self.items[one].orientations.len());
                let wishes = match random.u8(..10) {
                    0..2 if one != other && self.items[one].exposed == self.items[other].exposed => {
                        vec![(one, theirs.orientation ^ (quarter & 2), theirs.node), (other, own.orientation, own.node)]
                    }
                    2 => vec![(one, own.orientation / 4 * 4 + quarter, own.node)],
                    3 => vec![(one, any_orientation, theirs.node + step)],
                    4..8 => vec![(one, own.orientation, own.node + step.with_z(0))],
                    8 if self.floor.is_some() => {
                        let plane = self.floor.unwrap_or_default() - LEVEL_CELLS * random.i32(0..MAIN_LEVEL_COUNT);
                        vec![(one, own.orientation, (own.node + step).with_z(plane))]
                    }
                    _ => vec![(one, own.orientation, own.node + step)],
                };
                self.try_moves(&wishes, -heat_mm * (1.0 - random.f64()).ln());
            }
        }
        Ok(())
    }

    /// Moves items to an orientation and a node each, if they fit there and cost no more than `allowed_mm` more.
    fn try_moves(&mut self, wishes: &[(usize, usize, IVec3)], allowed_mm: f64) {
        // One that must look out of a face has fewer orientations than another that it swaps with.
        let seat = |&(item, orientation, node): &(usize, usize, IVec3)| {
            self.seat(&self.items[item], orientation % self.items[item].orientations.len(), node)
        };
        let Some(wished) = wishes.iter().map(seat).collect::<Option<Vec<Seat>>>() else { return };
        let items: Vec<usize> = wishes.iter().map(|wish| wish.0).collect();
        let old: Vec<Option<Seat>> = items.iter().map(|&item| self.seats[item].take()).collect();
        let are_free = items.iter().zip(wished).all(|(&item, seat)| {
            self.seats[item] = self.is_free(seat.claim).then_some(seat);
            self.seats[item].is_some()
        });
        let after_mm = are_free.then(|| self.cost_mm(&items));
        let new: Vec<Option<Seat>> =
            items.iter().zip(old).map(|(&item, seat)| std::mem::replace(&mut self.seats[item], seat)).collect();
        if after_mm.is_some_and(|after_mm| after_mm <= self.cost_mm(&items) + allowed_mm) {
            items.into_iter().zip(new).for_each(|(item, seat)| self.seats[item] = seat);
        }
    }

    /// What it costs that an item lies further from others than it should.
    fn apartness_mm(&self, item: usize) -> f64 {
        let body = |end: &End| match *end {
            End::Fixed(body) => Some(body),
            End::Movable(item) => self.seats[item].map(|seat| {
                let (Bounds { min, max }, at) =
                    (self.items[item].orientations[seat.orientation].body, self.inside.volume.place(seat.node));
                Bounds { min: min + at, max: max + at }
            }),
        };
        let own = self.ties.iter().filter(|tie| tie.ends.contains(&End::Movable(item)));
        own.filter_map(|tie| Some(tie.cost_mm(gap_mm(body(&tie.ends[0])?, body(&tie.ends[1])?)))).sum()
    }
}
