//! KiCad's netlist, versions 4 to 9, as an S-expression or as XML.

use super::tree::Node;
use super::{Builder, Entry};
use crate::formats::FormatError;

pub fn read(export: &Node, builder: &mut Builder) -> Result<(), FormatError> {
    for component in export.required("components")?.all("comp") {
        let has = |name: &str| component.all("property").any(|property| property.text("name") == name);
        let entry = Entry {
            reference: component.text("ref").into(),
            value: component.text("value").into(),
            footprint: component.text("footprint").into(),
            is_virtual: has("exclude_from_board"),
            do_not_populate: has("dnp") || is_marked(component),
            ..Entry::default()
        };
        builder.distinct_component(entry, component.line)?;
    }
    for record in export.required("nets")?.all("net") {
        let net = builder.net(record.text("name"));
        record.all("node").try_for_each(|node| builder.pin(net, node.text("ref"), node.text("pin"), node.line))?;
    }
    Ok(())
}

/// Before KiCad 7 had a property for it, designs said so in the value, or in a field of that name.
fn is_marked(component: &Node) -> bool {
    let is_mark = |text: &str| ["DNP", "DNF"].iter().any(|mark| text.eq_ignore_ascii_case(mark));
    let is_set = |field: &Node| !["", "0", "~", "no", "false"].contains(&field.value(0).to_lowercase().as_str());
    is_mark(component.text("value"))
        || component.listed("fields", "field").any(|field| is_mark(field.text("name")) && is_set(field))
}
