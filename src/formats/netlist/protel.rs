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
    for block in blocks.iter().filter(|block| block.is_net) {
        let mut fields = block.fields.iter().filter(|(_, field)| !field.is_empty());
        let net = builder.net(fields.next().ok_or_else(|| fault(block.line, "a net has no name"))?.1);
        for &(line, field) in fields {
            // Version 2 follows the pin with its name and kind. References and pins may hold a hyphen themselves.
            let node = field.split_whitespace().next().unwrap_or_default();
            let splits = || node.match_indices(['-', ',']).map(|(at, _)| (&node[..at], &node[at + 1..]));
            let split =
                splits().rfind(|(reference, _)| builder.components.contains_key(*reference)).or(splits().next());
            let (reference, pin) = split.ok_or_else(|| fault(line, format!("{field:?} is no pin, such as R1-2")))?;
            // The units of U1 may be written U1A and U1:B.
            let whole =
                reference.strip_suffix(|unit: char| unit.is_ascii_alphabetic()).map(|rest| rest.trim_end_matches(':'));
            let listed = [reference].into_iter().chain(whole).find(|name| builder.components.contains_key(*name));
            builder.pin(net, listed.unwrap_or(reference), pin, line)?;
        }
    }
    Ok(())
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
