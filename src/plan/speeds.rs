//! Speeds and accelerations by role, and the slowing that lets a small layer cool.

use super::order::PlannedPath;
use super::process::{self, WantedBead};
use crate::settings::{Machine, PrintSettings, Tool};
use crate::slice::{Bead, MOST_SPEED_UP, Point, Role, SettingsId};

/// A bead whose section is within this share of the usual one keeps the usual speed.
const SAME_SECTION: f64 = 0.02;

/// The speeds of one set of settings in one layer.
#[derive(Clone, Copy)]
pub struct Speeds<'a> {
    pub machine: &'a Machine,
    pub settings: &'a PrintSettings,
    pub is_first_layer: bool,
    /// The share of its speed that plastic keeps, so that the layer can cool.
    pub cooling: f64,
}

impl<'a> Speeds<'a> {
    pub fn tool(&self) -> &'a Tool {
        &self.machine.tools[self.settings.tool as usize]
    }

    pub fn travel_mm_per_s(&self) -> f64 {
        self.settings.travel_speed_mm_per_s.min(self.machine.printer.max_speed_mm_per_s)
    }

    /// For the bead that leads to `point`.
    pub fn speed_mm_per_s(&self, role: Role, point: Point) -> f64 {
        let (head, area_mm2) = (&self.tool().head, self.area_mm2(point));
        let possible = |speed_mm_per_s: f64, area_mm2: f64| {
            let wanted = WantedBead { speed_mm_per_s, area_mm2, cooling: self.cooling };
            process::flow(head.process).speed_mm_per_s(self.tool(), wanted)
        };
        let mut wanted = self.of_role(role, self.is_first_layer || point.on_bed);
        if head.answers_late() {
            // The flow could not follow a change of section in time, so the speed does.
            let usual_mm2 = self.usual_area_mm2(role, point);
            let ratio = usual_mm2 / area_mm2;
            let speed_up = if (ratio - 1.0).abs() < SAME_SECTION { 1.0 } else { ratio.min(MOST_SPEED_UP) };
            wanted = possible(wanted, usual_mm2) * speed_up;
        }
        let speed = possible(wanted, area_mm2).min(fastest_bead_mm_per_s(self.tool(), self.settings));
        let limits = head.mix_speeds_mm_per_s.filter(|_| head.mixes());
        let speed = limits.map_or(speed, |limits| speed.clamp(limits.min_element(), limits.max_element()));
        speed.min(self.machine.printer.max_speed_mm_per_s)
    }

    /// What the tool pushes out for each millimetre of the bead that leads to `point`.
    pub fn area_mm2(&self, point: Point) -> f64 {
        point.area_mm2() * self.tool().material.flow_percent / 100.0
    }

    /// The same for the bead that a role's speed is meant for.
    fn usual_area_mm2(&self, role: Role, point: Point) -> f64 {
        let head = &self.tool().head;
        match role {
            Role::Trace | Role::Contact => {
                self.area_mm2(Point { width_mm: head.nearest_bead_mm(self.settings.trace_width(head)) as f32, ..point })
            }
            _ => line_area_mm2(self.tool(), self.settings),
        }
    }

    fn of_role(&self, role: Role, on_bed: bool) -> f64 {
        let settings = self.settings;
        let (own, share) = match role {
            Role::OuterWall | Role::Skirt | Role::Brim => (settings.outer_wall_speed_mm_per_s, 0.6),
            Role::Overhang => (settings.overhang_speed_mm_per_s, 0.3),
            Role::GapFill => (settings.gap_speed_mm_per_s, 0.5),
            Role::Infill => (settings.infill_speed_mm_per_s, 1.3),
            Role::Solid => (settings.solid_speed_mm_per_s, 1.0),
            Role::Top => (settings.top_speed_mm_per_s, 0.6),
            Role::Bridge => (settings.bridge_speed_mm_per_s, 0.4),
            Role::Ironing => (settings.ironing_speed_mm_per_s, 0.3),
            Role::Conformal => (settings.conformal_speed_mm_per_s, 0.6),
            Role::Steep => (settings.steep_speed_mm_per_s, 0.6),
            Role::Support | Role::SupportInterface | Role::Raft => (settings.support_speed_mm_per_s, 1.0),
            Role::InnerWall
            | Role::Trace
            | Role::Contact
            | Role::Drops
            | Role::Cure
            | Role::Prime
            | Role::Purge
            | Role::PrimeTower
            | Role::Custom => (None, 1.0),
        };
        // The shares suit melted plastic. A paste flows best at one steady rate.
        let share = if self.tool().head.process.melts() { share } else { 1.0 };
        let speed = own.unwrap_or(settings.speed_mm_per_s * share);
        if on_bed { speed.min(settings.first_layer_speed_mm_per_s) } else { speed }
    }

    pub fn acceleration_mm_per_s2(&self, role: Role) -> f64 {
        let settings = self.settings;
        let own = match role {
            Role::OuterWall | Role::Overhang => settings.outer_wall_acceleration_mm_per_s2,
            Role::Infill | Role::Solid | Role::Support => settings.infill_acceleration_mm_per_s2,
            Role::Top | Role::Ironing => settings.top_acceleration_mm_per_s2,
            Role::Bridge => settings.bridge_acceleration_mm_per_s2,
            _ => None,
        };
        let first_layer = settings.first_layer_acceleration_mm_per_s2.filter(|_| self.is_first_layer);
        first_layer
            .or(own)
            .or(settings.acceleration_mm_per_s2)
            .unwrap_or(self.machine.printer.default_acceleration_mm_per_s2)
    }

    pub fn fan_percent(&self, role: Role, layer: usize) -> f64 {
        let material = &self.tool().material;
        match role {
            _ if layer < material.fan_off_layers as usize => 0.0,
            Role::Overhang | Role::Bridge => material.fan_percent.max(material.overhang_fan_percent),
            _ => material.fan_percent,
        }
    }

    pub fn time_s(&self, path: &PlannedPath) -> f64 {
        let bead_s = |(from, to): (Point, Point)| {
            f64::from(from.at.distance(to.at)) / self.speed_mm_per_s(role_at(path.role, to), to)
        };
        path.stroke().beads().map(bead_s).sum::<f64>() + path.travel.length_mm / self.travel_mm_per_s()
    }
}

fn line_area_mm2(Tool { head, material, .. }: &Tool, settings: &PrintSettings) -> f64 {
    let line = Bead::new(settings.line_width(head), settings.layer_height_mm, None);
    line.strip_mm * line.height_mm * material.flow_percent / 100.0
}

/// A fixed flow would drive the head ever faster on ever thinner beads, until the paste breaks into drops.
pub fn fastest_bead_mm_per_s(tool: &Tool, settings: &PrintSettings) -> f64 {
    if tool.head.process.has_fixed_flow() {
        MOST_SPEED_UP * tool.head.valve_flow_mm3_per_s / line_area_mm2(tool, settings)
    } else {
        f64::INFINITY
    }
}

/// The role of the bead that leads to a point.
pub fn role_at(role: Role, point: Point) -> Role {
    if point.overhangs && role != Role::Cure { Role::Overhang } else { role }
}

/// Whether a job ever leaves the firmware's own acceleration.
pub fn sets_acceleration(settings: &PrintSettings) -> bool {
    let own = [
        settings.acceleration_mm_per_s2,
        settings.outer_wall_acceleration_mm_per_s2,
        settings.infill_acceleration_mm_per_s2,
        settings.top_acceleration_mm_per_s2,
        settings.bridge_acceleration_mm_per_s2,
        settings.first_layer_acceleration_mm_per_s2,
        settings.travel_acceleration_mm_per_s2,
    ];
    own.iter().any(Option::is_some)
}

/// Times a layer's paths, and returns the share of their speed at which the layer lasts long enough to cool.
pub fn time_and_cool(
    machine: &Machine,
    settings_table: &[PrintSettings],
    paths: &mut [PlannedPath],
    is_first_layer: bool,
) -> f64 {
    let speeds = |settings_id: SettingsId, cooling: f64| Speeds {
        machine,
        settings: &settings_table[settings_id],
        is_first_layer,
        cooling,
    };
    let plastics =
        paths.iter().map(|path| speeds(path.settings_id, 1.0).tool()).filter(|tool| tool.head.process.melts());
    let least_s = plastics.map(|tool| tool.material.min_layer_time_s).fold(0.0, f64::max);
    let mut time_at = |cooling: f64| {
        paths.iter_mut().for_each(|path| path.time_s = speeds(path.settings_id, cooling).time_s(path));
        paths.iter().map(|path| path.time_s).sum::<f64>()
    };
    if time_at(1.0) >= least_s {
        return 1.0;
    }
    let (mut slow, mut fast) = (0.0, 1.0);
    for _ in 0..7 {
        let middle = f64::midpoint(slow, fast);
        if time_at(middle) >= least_s {
            slow = middle;
        } else {
            fast = middle;
        }
    }
    time_at(slow);
    slow
}
