//! The design rules, as the job's settings and the conductor's tool give them.

pub mod check;
pub mod index;
pub mod violation;

use std::f64::consts::FRAC_PI_4;

use super::{ChannelRules, CircuitError};
use crate::settings::{Machine, Overrides};

/// The air that beads of different nets keep between them, where a fine pitch allows no wall.
pub const LEAST_GAP_MM: f64 = 0.3;
/// The same between the shapes that are sliced. A bead's round flanks bulge beyond its shape.
pub const NECK_GAP_MM: f64 = LEAST_GAP_MM + 0.09;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rules {
    pub tool: u32,
    pub tip_mm: f64,
    pub layer_mm: f64,
    pub width_mm: f64,
    pub clearance_mm: f64,
    /// Over the surface it is negative: a trace's middle may come right up to it.
    pub wall_mm: f64,
    pub is_on_surface: bool,
    pub spacing_mm: f64,
    pub pocket_clearance_mm: f64,
    pub plug_room_mm: f64,
    pub bonds_unwired_pins: bool,
    pub resistivity_ohm_m: f64,
    /// How much a net's stated current may warm it.
    pub warming_c: f64,
    pub permittivity: f64,
    /// For a paste. Filament and drops fill a trace's sections, layer by layer.
    pub channel: Option<ChannelRules>,
}

impl Rules {
    pub fn new(machine: &Machine, settings: &Overrides) -> Result<Self, CircuitError> {
        let job = machine.job_settings(settings)?;
        let conducts = |tool: &usize| machine.tools[*tool].material.resistivity_ohm_m.is_some();
        let dispenses = |tool: &usize| machine.tools[*tool].head.process.lays_paste();
        let tools = || 0..machine.tools.len();
        let found = tools().find(conducts).or(tools().find(dispenses)).map(|tool| tool as u32);
        let tool = job.circuit_tool.or(found).ok_or_else(|| CircuitError::NoTool { machine: machine.name.clone() })?;
        let conductor = machine.tool(tool)?;
        let tip_mm = conductor.head.tip_diameter_mm;
        let width_mm = job.trace_width_mm.unwrap_or((2.0 * tip_mm).max(2.0 * job.layer_height_mm));
        Ok(Self {
            tool,
            tip_mm,
            layer_mm: job.layer_height_mm,
            width_mm,
            clearance_mm: job.trace_clearance_mm.max(NECK_GAP_MM),
            wall_mm: if job.circuit_on_surface { -width_mm / 2.0 } else { job.circuit_wall_mm },
            is_on_surface: job.circuit_on_surface,
            spacing_mm: job.component_spacing_mm.unwrap_or(4.0 * tip_mm),
            pocket_clearance_mm: job.pocket_clearance_mm,
            plug_room_mm: job.plug_room_mm,
            bonds_unwired_pins: job.bond_unwired_pins,
            resistivity_ohm_m: conductor.material.resistivity_ohm_m.unwrap_or(f64::NAN),
            warming_c: job.trace_warming_c,
            permittivity: job.body_permittivity,
            channel: conductor.head.process.lays_paste().then(|| ChannelRules::new(machine, tool, &job, width_mm)),
        })
    }

    /// The conductor in a trace of some width, which runs at a slope with this cosine.
    pub fn section_mm2(&self, width_mm: f64, cosine: f64) -> f64 {
        self.channel.map_or(FRAC_PI_4 * width_mm * width_mm, |channel| channel.section_mm2(width_mm, cosine))
    }

    /// The width of a level trace with some section.
    pub fn width_for_mm(&self, section_mm2: f64) -> f64 {
        self.channel.map_or((section_mm2 / FRAC_PI_4).sqrt(), |channel| channel.width_for_mm(section_mm2))
    }

    /// The largest radius of a trace's section. Every channel has one depth, so a wider trace of paste is flat.
    pub fn roundest_mm(&self) -> f64 {
        self.channel.map_or(f64::INFINITY, |channel| self.width_mm.max(channel.depth_mm) / 2.0)
    }

    /// A trace of paste is as thick as its channel is deep. Any other is round.
    pub fn thickest_mm(&self) -> f64 {
        self.channel.map_or(f64::INFINITY, |channel| channel.depth_mm)
    }

    /// How thick a contact is: two layers at least.
    pub fn contact_depth_mm(&self) -> f64 {
        (2.0 * self.layer_mm).max(0.4)
    }
}
