//! The job's nets by their resistance: the list beside the preview, and the marks on their thinnest places.

use std::collections::HashMap;

use egui::{Align2, Painter, Ui, vec2};

use super::legend_row::legend_row;
use crate::app::theme::{self, Tokens};
use crate::app::viewport::Projection;
use crate::app::widgets;
use crate::circuit::resistance::NetResistance;
use crate::job::LaidNets;

/// Stands in for the top of a scale on which every net has no resistance.
const LEAST_OHM: f64 = 1e-9;

#[derive(Default)]
pub struct Conductor {
    /// The highest resistance first.
    nets: Vec<(String, NetResistance)>,
    /// By the line that lays a bead.
    ohm_by_line: HashMap<u32, f64>,
}

impl Conductor {
    pub fn of(laid: &LaidNets, program: &crate::gcode::Program) -> Self {
        let known = |net: usize| laid.resistances.nets[net].as_ref().filter(|found| found.ohm.is_finite());
        let named = laid.circuit.nets.iter().enumerate();
        let mut nets: Vec<_> = named.filter_map(|(net, each)| Some((each.name.clone(), known(net)?.clone()))).collect();
        nets.sort_by(|a, b| b.1.ohm.total_cmp(&a.1.ohm));
        let beads = laid.moves.iter().zip(&laid.resistances.net_of_bead);
        let ohms = beads.filter_map(|(&index, &net)| Some((program.moves[index].line, known(net?)?.ohm)));
        Self { nets, ohm_by_line: ohms.collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.nets.is_empty()
    }

    fn colour(&self, ohm: f64) -> egui::Color32 {
        let most_ohm = self.nets.first().map_or(0.0, |(_, worst)| worst.ohm).max(LEAST_OHM);
        theme::scale_colour((ohm / most_ohm) as f32)
    }

    /// None for a line that lays no net.
    pub fn colour_of_line(&self, line: u32) -> Option<egui::Color32> {
        self.ohm_by_line.get(&line).map(|&ohm| self.colour(ohm))
    }

    /// A row for each net. A click chooses the one whose thinnest place is marked.
    pub fn list(&self, ui: &mut Ui, marked: &mut Option<String>) {
        for (name, NetResistance { ohm, between: [from, to], .. }) in &self.nets {
            let row = legend_row(ui, self.colour(*ohm), name, &format!("{ohm:.3} Ω"), Some(true));
            if row.on_hover_text(format!("From {from} to {to}. Click to mark its thinnest place")).clicked() {
                *marked = (marked.as_ref() != Some(name)).then(|| name.clone());
            }
        }
        ui.add_space(theme::GAP / 2.0);
        widgets::hint(ui, "The most between two pads of each net, from its beads. The ring marks the thinnest place.");
    }

    /// Rings the thinnest place of the `marked` net, or else of them all.
    pub fn mark(&self, painter: &Painter, lens: Projection, marked: Option<&str>, tokens: &Tokens) {
        let necks = self.nets.iter().filter_map(|(name, found)| Some((name, found.thinnest?)));
        let thinnest = necks.clone().min_by(|a, b| a.1.section_mm2.total_cmp(&b.1.section_mm2));
        let Some((name, neck)) = necks.clone().find(|(name, _)| Some(name.as_str()) == marked).or(thinnest) else {
            return;
        };
        let Some(at) = lens.project(neck.at) else { return };
        painter.circle_stroke(at, 10.0, (2.0, tokens.text));
        let text = format!("{name} is thinnest here: {:.3} mm²", neck.section_mm2);
        let label = painter.layout_no_wrap(text, theme::strong_font(12.0), tokens.text);
        let rect = Align2::CENTER_BOTTOM.anchor_size(at - vec2(0.0, 20.0), label.size());
        painter.rect_filled(rect.expand(5.0), theme::RADIUS, tokens.raised);
        painter.galley(rect.min, label, tokens.text);
    }
}
