//! The changes that a user makes to a circuit by hand. Each keeps the circuit's conditions.

use glam::{DQuat, DVec3};

use super::model::SAME_POINT_MM;
use super::package::{Origin, catalog};
use super::{BodyGrid, Circuit, Component, Net, Package, Pin, Pose, Rules, Trace};
use crate::geometry::path;

fn unused(stem: &str, is_taken: impl Fn(&str) -> bool) -> String {
    (1..).map(|number: usize| format!("{stem}{number}")).find(|name| !is_taken(name)).unwrap_or_default()
}

impl Package {
    /// The catalogue's package for a footprint's name.
    pub fn named(footprint: &str) -> Option<Self> {
        catalog::find(footprint, 0)
    }

    /// The user vouches for it.
    pub fn confirm(&mut self) {
        (self.guess, self.origin) = (None, Some(Origin::Confirmed));
    }
}

impl Pose {
    /// Facing out of a surface, and sunk until the whole package has a floor with room for traces under it.
    pub fn on_surface(point: DVec3, normal: DVec3, package: &Package, volume: &BodyGrid, rules: &Rules) -> Self {
        let turn = DQuat::from_rotation_arc(DVec3::Z, normal.normalize_or(DVec3::Z));
        let sunk = |step: u32| Self { at: point - turn * DVec3::Z * f64::from(step) * rules.layer_mm, turn };
        let has_floor = |pose: &Self| {
            package.outline.iter().all(|corner| volume.depth_mm(pose.at + turn * corner.extend(0.0)) >= rules.wall_mm)
        };
        (0..100).map(sunk).find(has_floor).unwrap_or(sunk(0))
    }
}

impl Circuit {
    /// Returns its index.
    pub fn add_component(&mut self, mut package: Package, pose: Option<Pose>) -> usize {
        if package.guess.is_some() {
            package.confirm();
        }
        let stem = match package.name.split(['_', '-']).next().unwrap_or_default() {
            "R" => "R",
            "C" | "CP" => "C",
            "LED" | "SOD" => "D",
            "PinHeader" => "J",
            cell if cell.starts_with("CR") => "BT",
            _ => "U",
        };
        let reference = unused(stem, |name| self.component(name).is_some());
        let (footprint, exposed) = (package.name.clone(), catalog::faces_outside(&reference, &package.name, ""));
        self.components.push(Component {
            reference,
            value: String::new(),
            footprint,
            package,
            pose,
            exposed,
            locked: false,
            pocket_depth_mm: None,
        });
        self.components.len() - 1
    }

    /// Its pins leave their nets, and the traces that end on them go.
    pub fn remove_component(&mut self, index: usize) {
        let component = self.components.remove(index);
        self.pins_of(&component).iter().for_each(|pin| self.connect(pin, None));
        self.forget_absent();
    }

    /// Refuses a reference that is empty or taken.
    pub fn rename_component(&mut self, index: usize, reference: &str) -> bool {
        if reference.is_empty() || self.component(reference).is_some() {
            return false;
        }
        let old = std::mem::replace(&mut self.components[index].reference, reference.into());
        self.follow_rename(&old, reference);
        let ends = self.traces.iter_mut().flat_map(|trace| trace.ends.iter_mut().flatten());
        for pin in self.nets.iter_mut().flat_map(|net| &mut net.pins).chain(ends).filter(|pin| pin.component == old) {
            pin.component = reference.into();
        }
        true
    }

    /// Each once: those of its pads, and then those in nets that have none.
    pub fn pins_of(&self, component: &Component) -> Vec<Pin> {
        let mut pins: Vec<Pin> = Vec::new();
        for pin in
            component.package.pads.iter().flat_map(|pad| pad.pins()).chain(&self.wired_pins(&component.reference))
        {
            let pin = Pin { component: component.reference.clone(), pin: pin.clone() };
            pins.extend((!pins.contains(&pin)).then_some(pin));
        }
        pins
    }

    /// Traces to its pads go if those have changed. A pin that the new package lacks stays in its net, as an error.
    pub fn set_package(&mut self, index: usize, package: Package) {
        let component = &mut self.components[index];
        if component.package.pads != package.pads {
            self.traces.retain(|trace| trace.ends.iter().flatten().all(|end| end.component != component.reference));
        }
        if component.package.height_mm != package.height_mm {
            component.pocket_depth_mm = None;
        }
        component.package = package;
    }

    /// Sets a package that the user has chosen, which is then no guess unless the order of its pins is.
    pub fn choose_package(&mut self, index: usize, mut package: Package) {
        if package.guess.is_some() {
            package.confirm();
        }
        package.map_pins(&self.wired_pins(&self.components[index].reference));
        self.set_package(index, package);
    }

    /// The ends of its traces follow.
    pub fn move_component(&mut self, index: usize, pose: Pose) {
        if let Some(old) = self.components[index].pose.replace(pose) {
            let reference = self.components[index].reference.clone();
            self.move_trace_ends(&reference, pose.bed_from_package() * old.bed_from_package().inverse());
        }
    }

    pub fn add_net(&mut self) -> usize {
        self.nets.push(Net { name: unused("Net ", |name| self.net_index(name).is_some()), ..Net::default() });
        self.nets.len() - 1
    }

    pub fn remove_net(&mut self, index: usize) {
        let name = self.nets.remove(index).name;
        self.traces.retain(|trace| trace.net != name);
        self.traces.iter_mut().for_each(|trace| drop(trace.plates.take_if(|plates| plates.return_net == name)));
    }

    /// Refuses a name that is empty or taken.
    pub fn rename_net(&mut self, index: usize, name: &str) -> bool {
        if name.is_empty() || self.net_index(name).is_some() {
            return false;
        }
        let old = std::mem::replace(&mut self.nets[index].name, name.into());
        let names = self
            .traces
            .iter_mut()
            .flat_map(|trace| trace.plates.iter_mut().map(|plates| &mut plates.return_net).chain([&mut trace.net]));
        names.filter(|each| **each == old).for_each(|each| *each = name.into());
        true
    }

    /// Puts a pin in a net, or in none. The traces of its old net that end on it go.
    pub fn connect(&mut self, pin: &Pin, net: Option<usize>) {
        if self.net_of(pin) != net {
            self.nets.iter_mut().for_each(|net| net.pins.retain(|each| each != pin));
            self.traces.retain(|trace| trace.ends.iter().flatten().all(|end| end != pin));
            net.into_iter().for_each(|net| self.nets[net].pins.push(pin.clone()));
        }
    }

    /// Adds a drawn trace, and returns its index. `nets` are those of the traces that it touches. Its pins join that net,
    /// the net of one of them, or a new one. A trace that would join two nets is refused, with their names.
    pub fn draw(
        &mut self,
        points: Vec<DVec3>,
        ends: [Option<Pin>; 2],
        nets: &[usize],
        rules: &Rules,
    ) -> Result<usize, [String; 2]> {
        let nets: Vec<usize> =
            ends.iter().flatten().filter_map(|pin| self.net_of(pin)).chain(nets.iter().copied()).collect();
        if let Some(pair) = nets.windows(2).find(|pair| pair[0] != pair[1]) {
            return Err([pair[0], pair[1]].map(|net| self.nets[net].name.clone()));
        }
        let net = nets.first().copied().unwrap_or_else(|| self.add_net());
        ends.iter().flatten().for_each(|pin| self.connect(pin, Some(net)));
        // Of a pin's several pads, an end lies on the nearest.
        let neck_mm = |end: usize| {
            let (pin, at) = (ends[end].as_ref()?, if end == 0 { points.first()? } else { points.last()? });
            let component = self.component(&pin.component)?;
            let own = (0..component.package.pads.len()).filter(|&pad| component.package.pads[pad].pin == pin.pin);
            let distance = |&pad: &usize| {
                component.pose.map(|pose| component.contact_face(pose, pad, rules).distance(*at).to_bits())
            };
            Some(component.package.contact_sizes_mm(rules.tip_mm)[own.min_by_key(distance)?].min_element())
        };
        let necks_mm = [0, 1].map(neck_mm);
        self.traces.push(Trace { necks_mm, ..Trace::drawn(self.nets[net].name.clone(), points, ends) });
        Ok(self.traces.len() - 1)
    }

    /// The first two points of a trace that is drawn from a pad: in its contact, and clear of its pocket.
    pub fn lead(&self, component: usize, pad: usize, rules: &Rules) -> Option<[DVec3; 2]> {
        let component = &self.components[component];
        let (pose, depth_mm) = (component.pose?, rules.contact_depth_mm());
        let (face, facing) = (component.contact_face(pose, pad, rules), pose.turn * component.package.pads[pad].facing);
        Some(
            [depth_mm / 2.0, depth_mm + rules.clearance_mm + rules.width_mm + rules.layer_mm]
                .map(|mm| face + facing * mm),
        )
    }

    /// Moves a control point, and the branches that share it. An end on a pad stays there.
    pub fn move_point(&mut self, trace: usize, point: usize, to: DVec3) {
        let own = &self.traces[trace];
        let (net, from) = (own.net.clone(), own.points[point]);
        if !own.is_on_pad(point) {
            let points = self.traces.iter_mut().filter(|trace| trace.net == net).flat_map(|trace| &mut trace.points);
            points.filter(|point| point.distance(from) < SAME_POINT_MM).for_each(|point| *point = to);
        }
    }
}

impl Trace {
    pub fn is_on_pad(&self, point: usize) -> bool {
        point == 0 && self.ends[0].is_some() || point + 1 == self.points.len() && self.ends[1].is_some()
    }

    /// Adds a control point where the curve is nearest to a place, and returns its index.
    pub fn insert_point(&mut self, near: DVec3) -> usize {
        let nearest = |span: usize| {
            let curve = self.span(span);
            (1..curve.len()).map(move |end| (span, path::nearest_in_space(curve[end - 1], curve[end], near)))
        };
        let found = (0..self.points.len() - 1)
            .flat_map(nearest)
            .min_by(|a, b| a.1.distance(near).total_cmp(&b.1.distance(near)));
        let (span, at) = found.unwrap_or((0, near));
        self.points.insert(span + 1, at);
        span + 1
    }

    /// Refuses an end on a pad, and one of the last two points.
    pub fn remove_point(&mut self, point: usize) -> bool {
        let can = self.points.len() > 2 && !self.is_on_pad(point);
        if can {
            self.points.remove(point);
        }
        can
    }
}
