//! Measures between two points that are clicked on the parts.

use egui::{Pos2, Ui};
use glam::DVec3;

use crate::app::theme::tokens;
use crate::app::viewport::Projection;
use crate::app::widgets;

/// A corner this near the pointer is taken in place of the point under it.
const SNAP_PIXELS: f32 = 12.0;

#[derive(Default)]
pub struct Ruler {
    ends: Vec<DVec3>,
}

impl Ruler {
    /// `corners` are those of the face that was hit. A third click starts anew.
    pub fn click(&mut self, lens: Projection, pointer: Pos2, hit: DVec3, corners: [DVec3; 3]) {
        let seen = corners.into_iter().filter_map(|corner| Some((lens.project(corner)?.distance(pointer), corner)));
        let nearest = seen.filter(|(pixels, _)| *pixels < SNAP_PIXELS).min_by(|a, b| a.0.total_cmp(&b.0));
        if self.ends.len() == 2 {
            self.ends.clear();
        }
        self.ends.push(nearest.map_or(hit, |(_, corner)| corner));
    }

    pub fn show(&self, ui: &Ui, lens: Projection) {
        let (painter, tokens) = (ui.painter_at(lens.rect), tokens(ui));
        let places: Vec<Pos2> = self.ends.iter().filter_map(|&end| lens.project(end)).collect();
        painter.add(egui::Shape::line(places.clone(), (2.0, tokens.text)));
        places.iter().for_each(|&place| _ = painter.circle(place, 4.0, tokens.accent, (1.5, tokens.text)));
        let words = match self.ends[..] {
            [from, to] => {
                let apart = (to - from).abs();
                format!("{:.2} mm apart · X {:.2} · Y {:.2} · Z {:.2}", apart.length(), apart.x, apart.y, apart.z)
            }
            [_] => "Click the second point".into(),
            _ => "Click two points or corners".into(),
        };
        widgets::banner(ui, lens.rect, &words);
    }
}
