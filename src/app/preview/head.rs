//! The outline of the head at its true size: the tip, its holder, and any idle tools.

use egui::Color32;
use glam::{DVec2, DVec3};

use crate::app::viewport::Bead;
use crate::settings::Machine;

/// Takes the tip's radius just under the holder, where the outline steps out.
const JUST_BELOW_MM: f64 = 1e-6;
const SIDES: u32 = 32;
/// The holder goes on upward; this much of it is drawn.
const HOLDER_MM: f64 = 5.0;

pub fn outline(machine: &Machine, tool: u32, tip: DVec3, colour: Color32) -> Vec<Bead> {
    let limbs = machine.tool(tool).map_or(Vec::new(), |_| machine.limbs(tool));
    let mut lines = Vec::new();
    for limb in limbs.iter().filter(|limb| limb.tool.is_some()) {
        let (cone, top_mm) = (limb.cone, limb.cone.length_mm);
        let profile = [0.0, top_mm - JUST_BELOW_MM, top_mm, top_mm + HOLDER_MM];
        let at = |side: u32, rise_mm: f64| {
            let way = DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(SIDES));
            (tip + limb.from_tip_mm + (way * cone.radius_mm(rise_mm)).extend(rise_mm)).as_vec3()
        };
        for side in 0..SIDES {
            lines.extend(profile.map(|rise_mm| Bead::line(at(side, rise_mm), at(side + 1, rise_mm), colour)));
            let ribs = profile.windows(2).filter(|_| side % 4 == 0);
            lines.extend(ribs.map(|pair| Bead::line(at(side, pair[0]), at(side, pair[1]), colour)));
        }
    }
    lines
}
