//! Protel and Tango netlists: a component between square brackets, a net between round ones, one field a line.

use super::{Builder, Entry, Numbering, fault};
use crate::formats::FormatError;

struct Block<'a> {
    is_net: bool,
    line: usize,
    fields: Vec<(usize, &'a str)>,
}

pub fn read(text: &str, builder: &mut Builder) -> Result<(), FormatError> {
    let blocks = blocks(text)?;
    for block in blocks.iter().filter(|block| !block.is_net) {
        builder.component(entry(block), block.line)?;
    }
    // Version 2 follows each pin with its name and kind. Otherwise a line may hold several pins.
    let has_pin_names = text.trim_start().get(..6).is_some_and(|start| start.eq_ignore_ascii_case("protel"));
    for block in blocks.iter().filter(|block| block.is_net) {
        let mut fields = block.fields.iter().filter(|(_, field)| !field.is_empty());
        let &(line, first) = fields.next().ok_or_else(|| fault(block.line, "a net has no name"))?;
        let is_pin = |word: &str| {
            !has_pin_names
                && pin(word, builder).is_some_and(|(reference, _)| builder.components.contains_key(reference))
        };
        let mut name = first;
        let mut nodes = Vec::new();
        while let Some((before, word)) =
            name.rsplit_once(char::is_whitespace).filter(|(_, word)| line == block.line && is_pin(word))
        {
            nodes.push((line, word));
            name = before.trim_end();
        }
        nodes.reverse();
        for &(line, field) in fields {
            let words = field.split_whitespace().enumerate().filter(|&(place, word)| place == 0 || is_pin(word));
            nodes.extend(words.map(|(_, word)| (line, word)));
        }
        let net = builder.net(name);
        for (line, node) in nodes {
            let (reference, pin) =
                pin(node, builder).ok_or_else(|| fault(line, format!("{node:?} is no pin, such as R1-2")))?;
            builder.pin(net, reference, pin, line)?;
        }
    }
    Ok(())
}

/// The reference and the pin. Either may hold a hyphen itself, and the units of U1 may be written U1A and U1:B.
fn pin<'a>(node: &'a str, builder: &Builder) -> Option<(&'a str, &'a str)> {
    let splits = || node.match_indices(['-', ',']).map(|(at, _)| (&node[..at], &node[at + 1..]));
    let is_listed = |(reference, _): &(&str, &str)| builder.components.contains_key(*reference);
    let whole = |(unit, pin): (&'a str, &'a str)| {
        Some((unit.strip_suffix(|letter: char| letter.is_ascii_alphabetic())?.trim_end_matches(':'), pin))
    };
    splits().rfind(is_listed).or_else(|| splits().filter_map(whole).find(is_listed)).or(splits().next())
}

fn blocks(text: &str) -> Result<Vec<Block<'_>>, FormatError> {
    let (mut blocks, mut open) = (Vec::new(), None::<Block>);
    let mut is_in_options = false;
    for (line, field) in (1..).zip(text.lines().map(str::trim)) {
        match (&mut open, field) {
            (None, "{" | "}") => is_in_options = field == "{",
            (None, _) if is_in_options || field.to_ascii_lowercase().starts_with("protel netlist") => {}
            (None, "" | "\u{1a}") => {}
            (None, "[" | "(") => open = Some(Block { is_net: field == "(", line, fields: Vec::new() }),
            // Some tools write the first field on the bracket's own line.
            (None, _) if field.starts_with(['[', '(']) => {
                open = Some(Block { is_net: field.starts_with('('), line, fields: vec![(line, field[1..].trim())] })
            }
            (None, _) => {
                return Err(fault(line, format!("{field:?} stands outside the brackets of a component or a net")));
            }
            (Some(block), "]" | ")") if block.is_net == (field == ")") => blocks.extend(open.take()),
            (Some(block), "[" | "(" | "]" | ")") => return Err(fault(block.line, "this bracket is never closed")),
            (Some(block), _)
                if block.is_net && block.fields.iter().any(|(_, name)| !name.is_empty()) && field.starts_with('(') =>
            {
                return Err(fault(block.line, "this bracket is never closed"));
            }
            (Some(block), _) => block.fields.push((line, field)),
        }
        // And some close a net on the line of its last pin.
        if let Some((_, last)) = open.as_mut().filter(|block| block.is_net).and_then(|block| block.fields.last_mut())
            && last.ends_with(')')
            && last.matches(')').count() > last.matches('(').count()
        {
            *last = last[..last.len() - 1].trim_end();
            blocks.extend(open.take());
        }
    }
    open.map_or(Ok(blocks), |block| Err(fault(block.line, "this bracket is never closed")))
}

fn entry(block: &Block) -> Entry {
    let mut fields: Vec<&str> =
        block.fields.iter().map(|(_, field)| *field).skip_while(|field| field.is_empty()).collect();
    // An editor that doubles line ends leaves every second line blank.
    if fields.iter().skip(1).step_by(2).all(|field| field.is_empty())
        && block.fields[..].first().is_some_and(|(_, first)| first.is_empty())
    {
        fields = fields.into_iter().step_by(2).collect();
    }
    let field = |index: usize| fields.get(index).copied().unwrap_or_default();
    let labelled =
        |label: &str| fields.iter().position(|field| field.eq_ignore_ascii_case(label)).map_or("", |at| field(at + 1));
    let [reference, footprint, value] = match field(0).eq_ignore_ascii_case("DESIGNATOR") {
        true => ["DESIGNATOR", "FOOTPRINT", "PARTTYPE"].map(labelled),
        false => [field(0), field(1), if field(3).is_empty() { field(2) } else { field(3) }],
    };
    Entry {
        reference: reference.into(),
        value: value.into(),
        footprint: footprint.into(),
        numbering: Numbering::Foreign,
        ..Entry::default()
    }
}
