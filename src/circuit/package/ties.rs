//! Pins that are one piece of metal, though the netlist has them in different nets.

use crate::circuit::{Circuit, Pin};

impl Circuit {
    /// The nets of these pins of a component, the one with the most pins first.
    pub(in crate::circuit) fn nets_of<'a>(
        &self,
        reference: &str,
        pins: impl Iterator<Item = &'a String>,
    ) -> Vec<usize> {
        let pins: Vec<Pin> = pins.map(|pin| Pin { component: reference.into(), pin: pin.clone() }).collect();
        let mut nets: Vec<usize> =
            (0..self.nets.len()).filter(|&net| pins.iter().any(|pin| self.nets[net].pins.contains(pin))).collect();
        nets.sort_by_key(|&net| std::cmp::Reverse(self.nets[net].pins.len()));
        nets
    }

    /// Moves the pins of the other nets into the first.
    fn merge(&mut self, nets: &[usize]) {
        let Some((&first, others)) = nets.split_first() else { return };
        for &other in others {
            let (pins, width_mm) = (std::mem::take(&mut self.nets[other].pins), self.nets[other].width_mm);
            let net = &mut self.nets[first];
            net.pins.extend(pins);
            net.width_mm = net.width_mm.into_iter().chain(width_mm).reduce(f64::max);
        }
        self.nets.retain(|net| !net.pins.is_empty());
    }

    /// A net tie is copper of the board, so here its nets become one, and a footprint that is nothing else goes.
    /// Returns the names that each group has joined, the one that stays first. The circuit has no traces yet.
    pub(in crate::circuit) fn tie(&mut self, reference: &str, groups: &[Vec<String>]) -> Vec<Vec<String>> {
        let mut joined = Vec::new();
        for group in groups {
            let nets = self.nets_of(reference, group.iter());
            joined.extend((nets.len() > 1).then(|| nets.iter().map(|&net| self.nets[net].name.clone()).collect()));
            self.merge(&nets);
        }
        let pads = self.component(reference).map_or(&[][..], |component| &component.package.pads);
        if groups.iter().any(|group| pads.iter().all(|pad| group.contains(&pad.pin))) {
            self.components.retain(|component| component.reference != reference);
            self.nets.iter_mut().for_each(|net| net.pins.retain(|pin| pin.component != reference));
            self.nets.retain(|net| !net.pins.is_empty());
        }
        joined
    }

    /// KiCad gives each unconnected pin a net of its own. One that shares its pad goes with the pad's net.
    pub(in crate::circuit) fn join_stacked_pins(&mut self) {
        for component in self.components.clone() {
            for pad in component.package.pads.iter().filter(|pad| !pad.stacked.is_empty()) {
                let nets = self.nets_of(&component.reference, pad.pins());
                let joins = |&(place, net): &(usize, usize)| place == 0 || self.nets[net].pins.len() == 1;
                self.merge(&nets.into_iter().enumerate().filter(joins).map(|(_, net)| net).collect::<Vec<_>>());
            }
        }
    }

    /// The pins in nets that their component's package has no pad for.
    pub fn padless_pins(&self) -> impl Iterator<Item = &Pin> {
        let lacks_pad =
            |pin: &&Pin| self.component(&pin.component).is_some_and(|own| own.package.pad(&pin.pin).is_none());
        self.nets.iter().flat_map(|net| &net.pins).filter(lacks_pad)
    }
}
