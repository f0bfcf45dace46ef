//! SPICE decks. Each element is a component, whose pins count from 1 in the order of its nodes, unless that
//! order is no package's.

use std::collections::HashMap;

use super::{Builder, Entry, Numbering, Polarity, fault};
use crate::formats::FormatError;

/// A statement with its continuation lines.
struct Card {
    line: usize,
    words: Vec<String>,
}

pub fn read(text: &str, builder: &mut Builder) -> Result<(), FormatError> {
    let cards = cards(text);
    let models: Vec<&String> = cards
        .iter()
        .filter(|card| card.words[0].eq_ignore_ascii_case(".model"))
        .filter_map(|card| card.words.get(1))
        .collect();
    // Nodes ignore letter case, and keep their first spelling.
    let mut spellings: HashMap<String, String> = HashMap::new();
    for Card { line, words } in elements(&cards)? {
        let name = &words[0];
        let is_plain = |word: &&String| !word.contains('=') && !word.eq_ignore_ascii_case("params:");
        let plain = words[1..].iter().take_while(is_plain).count();
        let kind = name.as_bytes()[0].to_ascii_uppercase();
        let count = match kind {
            b'R' | b'C' | b'L' | b'D' | b'V' | b'I' | b'B' | b'F' | b'H' | b'W' => 2,
            b'E' | b'G' if plain < 5 || words[3].to_ascii_lowercase().starts_with("poly") => 2,
            b'Q' if plain > 4 && models.iter().any(|model| model.eq_ignore_ascii_case(&words[5])) => 4,
            b'Q' | b'J' | b'Z' => 3,
            b'M' if plain == 4 => 3,
            b'M' | b'E' | b'G' | b'S' | b'T' | b'O' => 4,
            b'K' => 0,
            b'A'..=b'Z' => plain.saturating_sub(1).max(1),
            _ => return Err(fault(*line, format!("{name:?} starts no SPICE element"))),
        };
        if plain < count {
            return Err(fault(*line, format!("{name:?} needs {count} nodes, and has {plain}")));
        }
        if builder.components.contains_key(name) {
            return Err(fault(*line, format!("{name:?} is defined twice")));
        }
        let value = words[1 + count..].join(" ");
        let is_probe = kind == b'U' && value.to_ascii_lowercase().starts_with("plot");
        // A source stands for the connector that brings it in.
        let footprint = if matches!(kind, b'V' | b'I') { "PinHeader_1x02" } else { "" }.into();
        let polarity = (kind == b'D').then(|| Polarity::Cathode("1".into()));
        let numbering =
            if matches!(kind, b'R' | b'C' | b'L' | b'D') { Numbering::AsPads } else { Numbering::NodeOrder };
        builder.component(
            Entry {
                reference: name.clone(),
                value,
                footprint,
                is_virtual: count == 0 || is_probe,
                polarity,
                numbering,
                ..Entry::default()
            },
            *line,
        )?;
        let keys: Vec<String> =
            words[1..=count].iter().map(|node| if node == "0" { "gnd".into() } else { node.to_lowercase() }).collect();
        for (place, node) in words[1..=count].iter().enumerate() {
            let net = builder.net(spellings.entry(keys[place].clone()).or_insert_with(|| node.clone()));
            // A discrete transistor has its substrate joined inside, and no lead for it.
            if !(matches!(kind, b'M' | b'Q') && place == 3 && keys[..3].contains(&keys[3])) {
                builder.pin(net, name, &pin_name(kind, place), *line)?;
            }
        }
    }
    Ok(())
}

/// A diode's nodes are its anode and its cathode, and footprints have the cathode on pad 1. A transistor's order
/// differs from one package to the next, so its pins are named for what they are.
fn pin_name(kind: u8, place: usize) -> String {
    match kind {
        b'D' => ["2", "1"][place].into(),
        b'Q' => ["C", "B", "E", "S"][place].into(),
        b'M' | b'J' | b'Z' => ["D", "G", "S", "B"][place].into(),
        _ => (place + 1).to_string(),
    }
}

fn cards(text: &str) -> Vec<Card> {
    let mut cards: Vec<Card> = Vec::new();
    let mut is_title = true;
    for (line, text) in (1..).zip(text.lines().map(str::trim)).filter(|(_, text)| !text.is_empty()) {
        let statement = text.split([';', '\0']).next().unwrap_or_default();
        let words =
            statement.trim_start_matches('+').split_whitespace().take_while(|word| !matches!(*word, "$" | "//"));
        let words: Vec<String> = words.map(str::to_owned).collect();
        // The first line is a title, but people leave it out.
        let has_digit = |word: &String| word.contains(|letter: char| letter.is_ascii_digit());
        let is_element = words.len() >= 4 && has_digit(&words[0]) && words[3..].iter().any(has_digit);
        let is_skipped = std::mem::take(&mut is_title) && !is_element && !text.starts_with('.');
        match cards.last_mut() {
            _ if is_skipped || words.is_empty() || text.starts_with('*') => {}
            Some(card) if text.starts_with('+') => card.words.extend(words),
            _ => cards.push(Card { line, words }),
        }
    }
    cards
}

/// The elements of the circuit itself, without the bodies of subcircuits and control blocks.
fn elements(cards: &[Card]) -> Result<Vec<&Card>, FormatError> {
    let (mut elements, mut open) = (Vec::new(), Vec::new());
    for card in cards {
        match card.words[0].to_ascii_lowercase().as_str() {
            ".subckt" | ".control" => open.push(card),
            ".ends" | ".endc" => drop(open.pop()),
            ".end" if open.is_empty() => break,
            word if !word.starts_with('.') && open.is_empty() => elements.push(card),
            _ => {}
        }
    }
    open.pop().map_or(Ok(elements), |card| Err(fault(card.line, format!("{} is never ended", card.words[0]))))
}
