//! The dialog that edits one package: its size, its pads, and which pin of the netlist each pad is.

use egui::{Ui, vec2};
use glam::DVec2;

use super::package_drawing;
use crate::app::layout::dialog_buttons;
use crate::app::theme::{GAP, ROW_HEIGHT, tokens};
use crate::app::widgets::{self, Icon};
use crate::circuit::{Package, Pad};

const TABLE_WIDTH: f32 = 500.0;
const DRAWING_WIDTH: f32 = 260.0;
const TABLE_HEIGHT: f32 = 300.0;
const CELL_WIDTH: f32 = 56.0;
const COLUMNS: [&str; 7] = ["Pad", "Pin", "X", "Y", "Width", "Length", "Drill"];
const LARGEST_MM: f64 = 500.0;
/// A new pad lies this far beside the last.
const NEW_PAD_STEP_MM: f64 = 2.54;

pub enum Edited {
    Open,
    Cancelled,
    Applied { package: Package, is_for_all: bool },
}

pub struct PackageEditor {
    package: Package,
    /// Those of the component that are in nets.
    pins: Vec<String>,
    /// The pad with the mark of polarity, which stays there whatever pin that pad is given.
    marked: Option<usize>,
    lit: Option<usize>,
    is_for_all: bool,
}

fn cell(ui: &mut Ui, name: String, mm: &mut f64, least_mm: f64) -> bool {
    let field = widgets::number(mm, least_mm..=LARGEST_MM, "").speed(0.01).max_decimals(3);
    ui.add_sized([CELL_WIDTH, ROW_HEIGHT - 4.0], field).accessible_name(name).changed()
}

impl PackageEditor {
    pub fn new(package: Package, pins: Vec<String>) -> Self {
        let marked = package.polarity.as_ref().and_then(|polarity| package.pad(polarity.pin()));
        Self { package, pins, marked, lit: None, is_for_all: false }
    }

    /// `alike` counts the components with this package.
    pub fn show(&mut self, ctx: &egui::Context, reference: &str, alike: usize) -> Edited {
        let was_typing = ctx.text_edit_focused();
        let modal =
            egui::Modal::new(egui::Id::unique("package editor")).frame(egui::Frame::window(&ctx.global_style()));
        let shown = modal.show(ctx, |ui| {
            ui.set_width(TABLE_WIDTH + DRAWING_WIDTH + 2.0 * GAP);
            widgets::heading(ui, &format!("Package of {reference}"), |_| ());
            ui.horizontal_top(|ui| {
                ui.vertical(|ui| self.body(ui));
                ui.vertical(|ui| self.table(ui));
            });
            let fault = self.fault();
            match &fault {
                Some(fault) => ui.colored_label(tokens(ui).error, fault),
                None => widgets::hint(
                    ui,
                    "In millimetres, seen from above. Pads may share a pin. A drill of 0 lies on the surface.",
                ),
            };
            if alike > 1 {
                widgets::switch_row(ui, &mut self.is_for_all, &format!("For all {alike} components that are alike"));
            }
            match dialog_buttons(ui, ["Apply", "Cancel"]) {
                Some(0) if fault.is_none() => {
                    Edited::Applied { package: self.package.clone().edited(self.marked), is_for_all: self.is_for_all }
                }
                Some(1) => Edited::Cancelled,
                _ => Edited::Open,
            }
        });
        // A stray click beside it must not throw the edits away.
        let is_escaped =
            !was_typing && ctx.input_mut(|input| input.consume_key(egui::Modifiers::NONE, egui::Key::Escape));
        if is_escaped { Edited::Cancelled } else { shown.inner }
    }

    fn fault(&self) -> Option<String> {
        let lost: Vec<&str> =
            self.pins.iter().filter(|pin| self.package.pad(pin).is_none()).map(String::as_str).collect();
        let unnamed = self.package.pads.iter().any(|pad| pad.pin.is_empty()).then(|| "Each pad needs a pin".into());
        unnamed.or((!lost.is_empty()).then(|| format!("No pad yet for pin {}", lost.join(", "))))
    }

    fn body(&mut self, ui: &mut Ui) {
        ui.set_width(DRAWING_WIDTH);
        package_drawing::draw(ui, &self.package, vec2(DRAWING_WIDTH, 220.0), self.lit);
        ui.add(widgets::text_field(&mut self.package.name).char_limit(100).desired_width(f32::INFINITY))
            .accessible_name("Package name");
        let mut size_mm = self.package.size_mm();
        for (axis, label) in ["Body width", "Body length", "Body height"].into_iter().enumerate() {
            let field = widgets::number(&mut size_mm[axis], 0.1..=LARGEST_MM, " mm").speed(0.02).max_decimals(2);
            match (widgets::number_row(ui, label, field), axis) {
                (false, _) => {}
                (true, 2) => self.package = self.package.clone().with_height(size_mm.z),
                (true, _) => self.package.resize(size_mm.truncate()),
            }
        }
    }

    fn table(&mut self, ui: &mut Ui) {
        ui.set_width(TABLE_WIDTH);
        ui.horizontal(|ui| {
            for title in COLUMNS {
                ui.add_sized(
                    [CELL_WIDTH, ROW_HEIGHT - 4.0],
                    egui::Label::new(egui::RichText::new(title).small().weak()),
                );
            }
        });
        let (count, mut removed) = (self.package.pads.len(), None);
        let area =
            egui::ScrollArea::vertical().max_height(TABLE_HEIGHT).min_scrolled_height(TABLE_HEIGHT).auto_shrink(false);
        area.show_rows(ui, ROW_HEIGHT, count, |ui, rows| {
            for index in rows {
                let row = ui.push_id(index, |ui| ui.horizontal(|ui| self.pad_row(ui, index)).inner);
                removed = removed.or(row.inner.then_some(index));
                self.lit = row.response.contains_pointer().then_some(index).or(self.lit);
            }
        });
        if let Some(index) = removed {
            self.package.pads.remove(index);
            self.marked = self.marked.filter(|&pad| pad != index).map(|pad| pad - usize::from(pad > index));
        }
        ui.horizontal(|ui| {
            if ui.button("Add a pad").clicked() {
                self.add_pad();
            }
            if ui.button("Mirror").on_hover_text("Swaps left and right, as between a header and its socket").clicked() {
                self.package.mirror();
            }
        });
    }

    /// It is like the last, and gets the first pin that has no pad.
    fn add_pad(&mut self) {
        let lost = self.pins.iter().find(|pin| self.package.pad(pin).is_none()).cloned();
        let pin = lost.unwrap_or_else(|| self.package.unused_pin());
        let pad = match self.package.pads.last() {
            Some(last) => {
                let at = last.at.truncate() + DVec2::X * NEW_PAD_STEP_MM;
                Pad { drill_mm: last.drill_mm, ..Pad::under(pin, at, last.size_mm) }
            }
            None => Pad::under(pin, DVec2::ZERO, DVec2::ONE),
        };
        self.lit = Some(self.package.pads.len());
        self.package.pads.push(pad);
    }

    /// Returns whether the pad is to go.
    fn pad_row(&mut self, ui: &mut Ui, index: usize) -> bool {
        ui.set_height(ROW_HEIGHT);
        let (place, pad) = (index + 1, &mut self.package.pads[index]);
        let name = |column: &str| format!("{column} of pad {place}");
        ui.add_sized(
            [CELL_WIDTH, ROW_HEIGHT - 4.0],
            egui::Label::new(pad.number.as_ref().unwrap_or(&pad.pin)).truncate(),
        );
        let mut pin = pad.pin.clone();
        let field = widgets::text_field(&mut pin).char_limit(20).align(egui::Align2::CENTER_CENTER);
        let is_renamed = ui.add_sized([CELL_WIDTH, ROW_HEIGHT - 4.0], field).accessible_name(name("Pin")).changed();
        cell(ui, name("X"), &mut pad.at.x, -LARGEST_MM);
        cell(ui, name("Y"), &mut pad.at.y, -LARGEST_MM);
        cell(ui, name("Width"), &mut pad.size_mm.x, 0.05);
        cell(ui, name("Length"), &mut pad.size_mm.y, 0.05);
        let mut drill_mm = pad.drill_mm.unwrap_or_default();
        if cell(ui, name("Drill"), &mut drill_mm, 0.0) {
            pad.drill_mm = Some(drill_mm).filter(|&mm| mm > 0.0);
        }
        if is_renamed {
            self.package.assign(index, pin.trim());
        }
        widgets::icon_button(ui, Icon::Trash2, &format!("Remove pad {place}")).clicked()
    }
}
