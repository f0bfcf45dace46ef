//! A circuit's features, indexed by place.

use crate::circuit::feature::Gap;
use crate::circuit::{Feature, FeatureOwner, Rules, Solid};
use crate::geometry::{Bounds, BoxIndex, DisjointSets};

const CELL_MM: f64 = 3.0;
/// Rounding must not turn a gap that is just met into a fault.
pub const GAP_SLACK_MM: f64 = 0.005;

pub struct FeatureIndex {
    pub rules: Rules,
    pub features: Vec<Feature>,
    is_removed: Vec<bool>,
    metal: BoxIndex,
    /// Pockets and keep-outs are few and large, so they are not indexed.
    voids: Vec<(usize, Bounds)>,
}

impl FeatureIndex {
    pub fn new(features: impl IntoIterator<Item = Feature>, rules: &Rules) -> Self {
        let mut layout = Self {
            rules: *rules,
            features: Vec::new(),
            is_removed: Vec::new(),
            metal: BoxIndex::new(CELL_MM),
            voids: Vec::new(),
        };
        features.into_iter().for_each(|feature| layout.add(feature));
        layout
    }

    pub fn add(&mut self, feature: Feature) {
        match feature.solid {
            _ if feature.net.is_none() => self.voids.push((self.features.len(), feature.solid.bounds())),
            Solid::Rod { ends, radius_mm } => self.metal.insert_along(self.features.len(), ends, radius_mm),
            block => self.metal.insert(self.features.len(), block.bounds()),
        }
        self.features.push(feature);
        self.is_removed.push(false);
    }

    pub fn remove(&mut self, source: FeatureOwner) {
        for (feature, is_removed) in self.features.iter().zip(&mut self.is_removed) {
            *is_removed |= feature.source == source;
        }
    }

    /// The wanted features that come nearer than `within_mm` once printed, each with its gap.
    pub fn near(
        &self,
        solid: Solid,
        within_mm: f64,
        wanted: impl Fn(&Feature) -> bool,
    ) -> impl Iterator<Item = (usize, Gap)> {
        let reach_mm = within_mm + self.rules.layer_mm;
        let metal = match solid {
            Solid::Rod { ends, radius_mm } => self.metal.along(ends, radius_mm + reach_mm),
            block => self.metal.within(block.bounds().grown(reach_mm)),
        };
        let bounds = solid.bounds();
        let (centre, size_mm) = (solid.centre(), bounds.size().length() / 2.0 + reach_mm);
        let is_near = move |&index: &usize| {
            let other = &self.features[index].solid;
            other.nearest(centre).distance(centre) < size_mm + other.radius_mm()
        };
        let (layer_mm, roundest_mm) = (self.rules.layer_mm, self.rules.roundest_mm());
        let voids = self.voids.iter().filter(move |(_, void)| void.overlaps(bounds.grown(reach_mm)));
        let candidates = metal.into_iter().chain(voids.map(|(index, _)| *index));
        candidates
            .filter(move |&index| !self.is_removed[index] && wanted(&self.features[index]))
            .filter(is_near)
            .map(move |index| (index, solid.flat_gap(&self.features[index].solid, layer_mm, roundest_mm)))
            .filter(move |(_, gap)| gap.printed_mm < within_mm)
    }

    /// The features that a conductor comes too near to, but for those that it may touch.
    pub fn faults(
        &self,
        feature: &Feature,
        may_touch: impl Fn(&Feature) -> bool,
    ) -> impl Iterator<Item = (usize, Gap)> {
        let near = self
            .near(feature.solid, self.rules.clearance_mm, move |other| other.net != feature.net && !may_touch(other));
        near.filter(|(index, gap)| {
            gap.printed_mm < self.features[*index].clearance_mm(feature.is_fine, &self.rules) - GAP_SLACK_MM
        })
    }

    /// Joins the features of each net that overlap.
    pub fn conductors(&self) -> DisjointSets {
        let mut sets = DisjointSets::new(self.features.len());
        for (index, feature) in self.features.iter().enumerate().filter(|(_, feature)| feature.net.is_some()) {
            let touching = self.near(feature.solid, 0.0, |other| other.net == feature.net);
            // A graze would not survive slicing.
            for (other, _) in touching.filter(|(_, gap)| gap.mm < -self.rules.tip_mm / 4.0) {
                sets.join(index, other);
            }
        }
        sets
    }
}
