//! The solid pieces that move with a tool's tip.

use glam::DVec3;

use super::{Head, Machine};
use crate::geometry::Cone;

/// A tip brushes this deep through a bead's crown without harm.
pub const GRAZE_MM: f64 = 0.12;
/// What a plan adds to the tip's flat, for the width of the bead beside it.
const TIP_MARGIN_MM: f64 = 0.145;
const NARROWEST_FLAT_MM: f64 = 0.1;
const HOLDER_MARGIN_MM: f64 = 1.45;

/// How high material stands that was pushed out at one spot. It is taken for half a ball; a real coil is looser.
pub fn heap_height_mm(volume_mm3: f64) -> f64 {
    (1.5 * volume_mm3 / std::f64::consts::PI).cbrt()
}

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
    /// With the margins that a plan keeps, on a map whose points are off by up to `blur_mm`.
    pub fn padded(self, blur_mm: f64) -> Self {
        let cone = Cone {
            flat_radius_mm: self.cone.flat_radius_mm.max(NARROWEST_FLAT_MM) + TIP_MARGIN_MM + blur_mm,
            holder_radius_mm: self.cone.holder_radius_mm + HOLDER_MARGIN_MM + blur_mm,
            ..self.cone
        };
        Self { cone, ..self }
    }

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
    /// The largest tilt at which a tool can lay a layer this wide, and what sets that limit.
    pub fn largest_tilt(&self, tool: u32, width_mm: f64) -> (f64, String) {
        let mut limits: Vec<(f64, String)> = Vec::new();
        for limb in self.limbs(tool).into_iter().map(|limb| limb.padded(0.05)) {
            let (cone, name) = (limb.cone, limb.name(self, tool));
            for (rise_mm, piece) in [(0.0, "the flat end of"), (cone.length_mm, "the holder of")] {
                let reach_mm = (limb.from_tip_mm.truncate().length() + cone.radius_mm(rise_mm)).min(width_mm);
                let tilt_deg = (limb.from_tip_mm.z + rise_mm + GRAZE_MM - 0.01).atan2(reach_mm).to_degrees();
                limits.push((
                    tilt_deg.max(0.0),
                    if limb.tool.is_some() { format!("{piece} {name}") } else { name.clone() },
                ));
            }
            limits.push((90.0 - cone.spread.atan().to_degrees(), format!("the cone of {name}")));
        }
        limits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// All that can hit the job while a tool works. Its own tip comes first.
    pub fn limbs(&self, active: u32) -> Vec<Limb> {
        let head = &self.tools[active as usize].head;
        let tips = [DVec3::ZERO].into_iter().chain(head.copy_offsets_mm.iter().map(|offset| offset.extend(0.0)));
        let working = tips.map(|from_tip_mm| Limb { tool: Some(active), from_tip_mm, cone: head.cone() });
        let idle = (0..).zip(&self.tools).filter(|(tool, _)| *tool != active).filter_map(|(tool, other)| {
            let from_tip_mm = other.head.offset_mm - head.offset_mm + DVec3::Z * other.head.idle_lift_mm?;
            Some(Limb { tool: Some(tool), from_tip_mm, cone: other.head.cone() })
        });
        let gantry = self.printer.gantry_height_mm.map(|height_mm| Limb {
            tool: None,
            from_tip_mm: DVec3::Z * height_mm,
            cone: Cone { flat_radius_mm: f64::INFINITY, ..head.cone() },
        });
        working.chain(idle).chain(gantry).collect()
    }
}
