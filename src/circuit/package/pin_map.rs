//! Gives the netlist's pins to a package's pads, where the two name them differently.

use super::{Guess, Package};
use crate::formats::netlist::Polarity;

/// The usual order of a transistor's leads, by its package: bipolar, and field-effect. Makers differ, so it is a guess.
const LEAD_ORDERS: [(&[&str], [&str; 3], [&str; 3]); 3] = [
    (&["TO-92", "TO92"], ["E", "B", "C"], ["S", "G", "D"]),
    (&["SOT-23", "SOT23", "SOT-323", "SOT323", "SC-70"], ["B", "E", "C"], ["G", "S", "D"]),
    (&[""], ["B", "C", "E"], ["G", "D", "S"]),
];

impl Polarity {
    pub fn pin(&self) -> &str {
        let (Self::Cathode(pin) | Self::Positive(pin)) = self;
        pin
    }

    /// Whether a pin's name says that it is the marked one, or the other.
    fn marks(&self, pin: &str) -> Option<bool> {
        match (self, pin.to_uppercase().as_str()) {
            (Self::Cathode(_), "K" | "C" | "CATHODE" | "-") | (Self::Positive(_), "+" | "P" | "POS") => Some(true),
            (Self::Cathode(_), "A" | "ANODE" | "+") | (Self::Positive(_), "-" | "N" | "NEG") => Some(false),
            _ => None,
        }
    }
}

fn is_same(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || a.parse::<u32>().is_ok_and(|number| b.parse() == Ok(number))
}

impl Package {
    /// Gives one pad to a pin. The pad keeps its own name as its number.
    pub fn assign(&mut self, pad: usize, pin: &str) {
        let pad = &mut self.pads[pad];
        let old = std::mem::replace(&mut pad.pin, pin.into());
        pad.number = Some(pad.number.take().unwrap_or(old)).filter(|number| number != pin);
    }

    /// Gives each pin the pads of a name, all at once. The mark stays with its pad.
    fn assign_all(&mut self, pairs: &[(String, String)]) {
        let pin_of = |name: &str| pairs.iter().find(|(_, pad)| pad == name).map(|(pin, _)| pin);
        for pad in 0..self.pads.len() {
            pin_of(&self.pads[pad].pin).into_iter().for_each(|pin| self.assign(pad, pin));
        }
        if let Some(Polarity::Cathode(marked) | Polarity::Positive(marked)) = &mut self.polarity
            && let Some(pin) = pin_of(marked)
        {
            marked.clone_from(pin);
        }
    }

    /// The pins that have no pad, and the names of the pads that no pin has.
    fn unmatched(&self, pins: &[String]) -> (Vec<String>, Vec<String>) {
        let mut free: Vec<String> = Vec::new();
        for pad in self.pads.iter().filter(|pad| !pad.pins().any(|own| pins.contains(own))) {
            free.extend((!free.contains(&pad.pin)).then(|| pad.pin.clone()));
        }
        (pins.iter().filter(|pin| self.pad(pin).is_none()).cloned().collect(), free)
    }

    /// Finds pads for the pins, and becomes a guess if it must choose. A pin may be left without:
    /// where the names agree otherwise, a free pad is some other pin's.
    pub fn map_pins(&mut self, pins: &[String]) {
        let (lost, mut free) = self.unmatched(pins);
        let is_it = |pin: &str, pad: &str| {
            let by_mark = |polarity: &Polarity| polarity.marks(pin) == Some(polarity.pin() == pad);
            is_same(pin, pad) || self.polarity.as_ref().is_some_and(by_mark)
        };
        let take = |pin: &String| Some((pin.clone(), free.remove(free.iter().position(|pad| is_it(pin, pad))?)));
        let certain: Vec<(String, String)> = lost.iter().filter_map(take).collect();
        self.assign_all(&certain);
        // A pad that several pins share goes by one that is wired.
        for pad in self.pads.iter_mut().filter(|pad| !pins.contains(&pad.pin)) {
            pad.stacked
                .iter_mut()
                .find(|pin| pins.contains(pin))
                .into_iter()
                .for_each(|wired| std::mem::swap(wired, &mut pad.pin));
        }

        let (mut lost, free) = self.unmatched(pins);
        let is_number = |name: &String| name.parse::<u32>().is_ok();
        let is_beyond = lost.iter().any(is_number) && free.iter().all(is_number);
        let may_guess = lost.len() == pins.len() || self.guess.is_some();
        if lost.is_empty() || lost.len() > free.len() || is_beyond || !may_guess {
            return;
        }
        // A diode's cathode is pad 1.
        lost.sort_by_key(|pin| !matches!(pin.to_uppercase().as_str(), "K" | "C" | "+"));
        let guessed = self.transistor_leads(&lost, &free).unwrap_or_else(|| lost.into_iter().zip(free).collect());
        self.assign_all(&guessed);
        self.guess.get_or_insert(Guess::PinOrder);
    }

    fn transistor_leads(&self, pins: &[String], free: &[String]) -> Option<Vec<(String, String)>> {
        let name = self.name.to_uppercase();
        let (_, bipolar, field_effect) =
            LEAD_ORDERS.iter().find(|(words, ..)| words.iter().any(|word| name.contains(word)))?;
        [bipolar, field_effect].into_iter().find_map(|order| {
            let lead = |pin: &String| {
                let pad = (order.iter().position(|lead| lead.eq_ignore_ascii_case(pin))? + 1).to_string();
                free.contains(&pad).then(|| (pin.clone(), pad))
            };
            pins.iter().map(lead).collect()
        })
    }
}
