//! The solid pieces that move with a tool's tip.

use glam::DVec3;

use super::{Head, Machine};
use crate::geometry::Cone;

/// A working tip, an idle tool, or the gantry.
#[derive(Clone, Copy, Debug)]
pub struct Limb {
    /// None for the gantry.
    pub tool: Option<u32>,
    /// Its lowest point, from the active tip.
    pub from_tip_mm: DVec3,
    pub cone: Cone,
}

impl Limb {
    pub fn name(&self, machine: &Machine, active: u32) -> String {
        match self.tool {
            Some(tool) if tool == active => machine.name_tool(tool),
            Some(tool) => format!("the idle {}", machine.name_tool(tool)),
            None => "the gantry".into(),
        }
    }
}

impl Head {
    pub fn cone(&self) -> Cone {
        Cone {
            flat_radius_mm: self.tip_diameter_mm / 4.0,
            spread: self.tip_half_angle_deg.to_radians().tan(),
            length_mm: self.tip_length_mm,
            holder_radius_mm: self.holder_radius_mm,
        }
    }
}

impl Machine {
    /// All that can hit the job while a tool works. Its own tip comes first.
    pub fn limbs(&self, active: u32) -> Vec<Limb> {
        let head = &self.tools[active as usize].head;
        let tips = [DVec3::ZERO].into_iter().chain(head.copy_offsets_mm.iter().map(|offset| offset.extend(0.0)));
        let working = tips.map(|from_tip_mm| Limb { tool: Some(active), from_tip_mm, cone: head.cone() });
        let idle = (0..).zip(&self.tools).filter(|(tool, _)| *tool != active).filter_map(|(tool, other)| {
            let from_tip_mm = other.head.offset_mm - head.offset_mm + DVec3::Z * other.head.idle_lift_mm?;
            Some(Limb { tool: Some(tool), from_tip_mm, cone: other.head.cone() })
        });
        let gantry = self.frame.gantry_height_mm.map(|height_mm| Limb {
            tool: None,
            from_tip_mm: DVec3::Z * height_mm,
            cone: Cone { flat_radius_mm: f64::INFINITY, ..head.cone() },
        });
        working.chain(idle).chain(gantry).collect()
    }
}
