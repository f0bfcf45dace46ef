//! Anneals a circuit on its floor, as flat boxes that may overlap at a price. Seats cannot overlap, so large
//! components would never get past each other there.

use glam::{DVec2, DVec3};

use super::{End, Placer};
use crate::circuit::{CircuitError, Side};
use crate::geometry::{Bounds, Rect};
use crate::progress::Progress;

const ROUNDS: i32 = 80;
const MOVES_PER_COMPONENT: usize = 8000;
const MOST_MOVES: usize = 1_200_000;
/// As lengths of wire, in the first round and in the last: the heat, and a square millimetre of overlap.
const HEATS_MM: [f64; 2] = [300.0, 0.5];
const OVERLAPS_MM: [f64; 2] = [0.3, 6.0];
/// What lies outside the body costs so many times an overlap.
const OUTSIDE_WEIGHT: f64 = 3.0;
/// As lengths of wire: each millimetre between a component and the edge or face that it should be at.
const EDGE_PULL: f64 = 30.0;

/// One of an item's first four orientations, and its place.
type Spot = (usize, DVec2);

struct Sketch<'p, 'a> {
    placer: &'p Placer<'a>,
    plane: i32,
    spots: Vec<Spot>,
    /// Of the items, and then of what is fixed.
    claims: Vec<Rect>,
    lengths_mm: Vec<f64>,
    overlap_mm: f64,
}

fn flat(Bounds { min, max }: Bounds) -> Rect {
    Rect { min: min.truncate(), max: max.truncate() }
}

impl Placer<'_> {
    /// The orientation and the place that each item should have.
    pub(super) fn spread(
        &self,
        plane: i32,
        seed: u64,
        progress: &Progress,
    ) -> Result<Vec<(usize, DVec3)>, CircuitError> {
        let _span = tracing::debug_span!("spread").entered();
        let (volume, count) = (self.inside.volume, self.items.len());
        let (mut random, area) = (fastrand::Rng::with_seed(seed), flat(volume.bounds()));
        let z_mm = volume.place(glam::IVec3::Z * plane).z;
        let fixed = self.taken.iter().filter(|taken| (taken.min.z..taken.max.z).contains(&z_mm));
        let claims = vec![Rect::EMPTY; count].into_iter().chain(fixed.copied().map(flat)).collect();
        let mut sketch = Sketch {
            placer: self,
            plane,
            spots: vec![(0, area.center()); count],
            claims,
            lengths_mm: Vec::new(),
            overlap_mm: 0.0,
        };
        (0..count)
            .for_each(|item| sketch.put(item, (0, area.min + area.size() * DVec2::new(random.f64(), random.f64()))));
        sketch.lengths_mm = (0..self.nets.len()).map(|net| sketch.length_mm(net)).collect();
        for round in 0..ROUNDS {
            progress.check()?;
            let between =
                |[first, last]: [f64; 2]| first * (last / first).powf(f64::from(round) / f64::from(ROUNDS - 1));
            let heat_mm = between(HEATS_MM);
            sketch.overlap_mm = between(OVERLAPS_MM);
            for _ in 0..(MOVES_PER_COMPONENT * count).min(MOST_MOVES) / ROUNDS as usize {
                let (one, other) = (random.usize(..count), random.usize(..count));
                let ((quarter, at), theirs) = (sketch.spots[one], sketch.spots[other]);
                let reach_mm = area.size().max_element().powf(random.f64()) / 2.0;
                let moved =
                    (at + (DVec2::new(random.f64(), random.f64()) * 2.0 - 1.0) * reach_mm).clamp(area.min, area.max);
                let allowed_mm = -heat_mm * (1.0 - random.f64()).ln();
                match random.u8(..10) {
                    0..2 if one != other => {
                        sketch.try_moves(&[(one, (quarter, theirs.1)), (other, (theirs.0, at))], allowed_mm)
                    }
                    2 => sketch.try_moves(&[(one, (random.usize(..4), at))], allowed_mm),
                    3 => sketch.try_moves(&[(one, (random.usize(..4), moved))], allowed_mm),
                    _ => sketch.try_moves(&[(one, (quarter, moved))], allowed_mm),
                }
            }
        }
        Ok(sketch.spots.into_iter().map(|(quarter, at)| (quarter, at.extend(z_mm))).collect())
    }
}

impl Sketch<'_, '_> {
    fn put(&mut self, item: usize, (quarter, at): Spot) {
        let own = &self.placer.items[item].orientations[quarter];
        self.spots[item] = (quarter, at);
        self.claims[item] = flat(if own.face == Side::Top { own.claim } else { own.body }).shifted(at);
    }

    fn body(&self, end: End) -> Rect {
        match end {
            End::Fixed(body) => flat(body),
            End::Movable(item) => {
                flat(self.placer.items[item].orientations[self.spots[item].0].body).shifted(self.spots[item].1)
            }
        }
    }

    fn length_mm(&self, net: usize) -> f64 {
        let (fixed, pads) = &self.placer.nets[net];
        let add = |around: Rect, &(item, pad): &(usize, usize)| {
            let (quarter, at) = self.spots[item];
            let at = at + self.placer.items[item].orientations[quarter].pads[pad].truncate();
            Rect { min: around.min.min(at), max: around.max.max(at) }
        };
        pads.iter().fold(flat(*fixed), add).size().element_sum() * (pads.len() as f64 / 3.0).sqrt().max(1.0)
    }

    /// What an item's place costs, but for its nets.
    fn place_cost_mm(&self, item: usize) -> f64 {
        let (placer, claim) = (self.placer, self.claims[item]);
        let (volume, own, body) = (placer.inside.volume, &placer.items[item], self.body(End::Movable(item)));
        let shared_mm2 =
            |other: &Rect| (claim.max.min(other.max) - claim.min.max(other.min)).max(DVec2::ZERO).element_product();
        let overlap_mm2 = self.claims.iter().map(shared_mm2).sum::<f64>() - shared_mm2(&claim);
        let node =
            |at: DVec2| ((at - volume.bounds().min.truncate()) / volume.cell_mm).round().as_ivec2().extend(self.plane);
        let (low, high) = (node(body.min - volume.cell_mm), node(body.max + volume.cell_mm));
        let outside_mm2 =
            f64::from((high - low + 1).element_product() - placer.inside.count(low, high)) * volume.cell_mm.powi(2);
        let sides =
            own.edge.into_iter().chain([own.orientations[0].face]).map(|side| side.outward().truncate().as_dvec2());
        let inset_mm = |outward: DVec2| {
            (volume.bounds().size().truncate().dot(outward.abs()) / 2.0)
                - (body.center() - volume.bounds().center().truncate()).dot(outward)
        };
        let ties = placer.ties.iter().filter(|tie| tie.ends.contains(&End::Movable(item)));
        self.overlap_mm * (overlap_mm2 + OUTSIDE_WEIGHT * outside_mm2)
            + EDGE_PULL * sides.map(inset_mm).sum::<f64>()
            + ties.map(|tie| tie.cost_mm(self.body(tie.ends[0]).gap_mm(self.body(tie.ends[1])))).sum::<f64>()
    }

    /// Keeps the moves if they cost no more than `allowed_mm` more.
    fn try_moves(&mut self, moves: &[(usize, Spot)], allowed_mm: f64) {
        let places_mm = |sketch: &Self| moves.iter().map(|&(item, _)| sketch.place_cost_mm(item)).sum::<f64>();
        let before_mm = places_mm(self);
        let old: Vec<Spot> = moves.iter().map(|&(item, _)| self.spots[item]).collect();
        moves.iter().for_each(|&(item, spot)| self.put(item, spot));
        let mut nets: Vec<usize> = moves.iter().flat_map(|&(item, _)| &self.placer.items[item].nets).copied().collect();
        nets.sort_unstable();
        nets.dedup();
        let lengths_mm: Vec<f64> = nets.iter().map(|&net| self.length_mm(net)).collect();
        let longer_mm: f64 = nets.iter().zip(&lengths_mm).map(|(&net, mm)| mm - self.lengths_mm[net]).sum();
        if places_mm(self) - before_mm + longer_mm <= allowed_mm {
            nets.into_iter().zip(lengths_mm).for_each(|(net, mm)| self.lengths_mm[net] = mm);
        } else {
            moves.iter().zip(old).for_each(|(&(item, _), spot)| self.put(item, spot));
        }
    }
}
