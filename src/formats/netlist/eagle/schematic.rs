//! An Eagle schematic. Its nets join the pins of gates, and each part's device maps those to pads.

use std::collections::{HashMap, HashSet};

use super::{class_widths_mm, entry, library_of, named};
use crate::formats::FormatError;
use crate::formats::netlist::tree::Node;
use crate::formats::netlist::{Builder, Entry, fault};

/// A part that has a package.
struct Device<'a> {
    part: &'a Node,
    library: &'a Node,
    set: &'a Node,
    device: &'a Node,
}

impl Device<'_> {
    /// A pin may be connected to several.
    fn pads(&self, gate: &str, pin: &str) -> Vec<&str> {
        let mut connects = self.device.listed("connects", "connect");
        let own = connects.find(|each| each.text("gate") == gate && each.text("pin") == pin);
        own.map(|own| own.text("pad").split_whitespace().collect()).unwrap_or_default()
    }
}

pub fn read(schematic: &Node, builder: &mut Builder) -> Result<(), FormatError> {
    if let Some(module) = schematic.listed("modules", "module").next() {
        return Err(fault(module.line, "a schematic with modules is not read; open its board instead"));
    }
    let mut devices: Vec<Device> = Vec::new();
    for part in schematic.listed("parts", "part") {
        let library = library_of(schematic, part)?;
        let set = named(library, ["devicesets", "deviceset"], part.text("deviceset"), part)?;
        let device = named(set, ["devices", "device"], part.text("device"), part)?;
        // Frames and supply symbols have no package.
        if device.child("package").is_some() {
            let own = entry(part, named(library, ["packages", "package"], device.text("package"), part)?)?;
            let value =
                if own.value.is_empty() { [part.text("deviceset"), part.text("device")].concat() } else { own.value };
            builder.component(Entry { value, ..own }, part.line)?;
            devices.push(Device { part, library, set, device });
        }
    }
    let by_name: HashMap<&str, &Device> = devices.iter().map(|device| (device.part.text("name"), device)).collect();
    let (widths_mm, mut wired) = (class_widths_mm(schematic)?, HashSet::new());
    for record in schematic.listed("sheets", "sheet").flat_map(|sheet| sheet.listed("nets", "net")) {
        for end in record.listed("segment", "pinref") {
            let [part, gate, pin] = ["part", "gate", "pin"].map(|name| end.text(name));
            wired.insert([part, gate, pin]);
            for pad in by_name.get(part).map(|device| device.pads(gate, pin)).unwrap_or_default() {
                let net = builder.net(record.text("name"));
                builder.netlist.nets[net].width_mm = widths_mm.get(record.text("class")).copied();
                builder.pin(net, part, pad, end.line)?;
            }
        }
    }
    let instances = schematic.listed("sheets", "sheet").flat_map(|sheet| sheet.listed("instances", "instance"));
    let drawn: HashSet<[&str; 2]> = instances.map(|each| [each.text("part"), each.text("gate")]).collect();
    devices.iter().try_for_each(|device| hidden_supplies(device, &drawn, &wired, builder))
}

/// The power pins of a gate that is on no sheet join the nets of their names.
fn hidden_supplies(
    device: &Device,
    drawn: &HashSet<[&str; 2]>,
    wired: &HashSet<[&str; 3]>,
    builder: &mut Builder,
) -> Result<(), FormatError> {
    let part = device.part.text("name");
    for gate in device.set.listed("gates", "gate").filter(|gate| !drawn.contains(&[part, gate.text("name")])) {
        let symbol = named(device.library, ["symbols", "symbol"], gate.text("symbol"), gate)?;
        for pin in symbol.all("pin").filter(|pin| pin.text("direction") == "pwr").map(|pin| pin.text("name")) {
            for pad in device
                .pads(gate.text("name"), pin)
                .into_iter()
                .filter(|_| !wired.contains(&[part, gate.text("name"), pin]))
            {
                // Pins of one name are told apart by what follows an @.
                let net = builder.net(pin.split('@').next().unwrap_or(pin));
                builder.pin(net, part, pad, device.part.line)?;
            }
        }
    }
    Ok(())
}
