//! The page of a process test: what is varied, and the grid on which the best sample is clicked.

use egui::{Button, Ui};

use super::{PageContext, Proposal, ProposalResult, TestPrintButton, choose_tool, failure, step};
use crate::app::widgets::{self, Icon};
use crate::calibrate::CalibrateError;
use crate::calibrate::sweep::{Axis, Cell, Sweep, Test};
use crate::settings::Field;

pub const FIELD_WIDTH: f32 = 270.0;

#[derive(Default)]
pub struct Page {
    tool: u32,
    has_tool: bool,
    /// Each varied setting with its values as typed. They are set once, so that applying a result does not move them.
    axes: Option<Vec<(&'static Field, String)>>,
    picked: Option<Cell>,
    measured_mm: Vec<f64>,
}

fn typed(axis: Axis) -> (&'static Field, String) {
    (axis.field, axis.values.iter().map(f64::to_string).collect::<Vec<_>>().join("; "))
}

impl Page {
    pub fn forget_reading(&mut self) {
        (self.picked, self.measured_mm) = Default::default();
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        test: Test,
        test_print: &mut TestPrintButton,
        context: &mut PageContext,
    ) -> ProposalResult {
        step(ui, "What to print");
        if !std::mem::replace(&mut self.has_tool, true) {
            let fits = |tool: &u32| Sweep::new(context.document, test, *tool, Vec::new()).is_ok();
            self.tool = (0..context.document.machine.tools.len() as u32).find(fits).unwrap_or(0);
        }
        if choose_tool(ui, &mut self.tool, context) {
            *self = Self { tool: self.tool, has_tool: true, ..Self::default() };
        }
        let sweep = self.sweep(ui, test, context).inspect_err(|cause| failure(ui, cause)).ok()?;
        let to_print = sweep.clone();
        test_print.show(ui, test.title(), context, move |document, progress| to_print.pattern(document, progress));

        step(ui, "What to look at");
        ui.label(test.advice());
        let learnt = if sweep.axes.is_empty() {
            self.measured_mm.resize(test.measures().len(), 0.0);
            for (name, size_mm) in test.measures().iter().zip(&mut self.measured_mm) {
                widgets::row(ui, *name, |ui| {
                    ui.add(widgets::number(size_mm, 0.0..=100.0, " mm").speed(0.01)).accessible_name(*name)
                });
            }
            sweep.measured(context.document, Some(&self.measured_mm).filter(|sizes| !sizes.contains(&0.0))?)
        } else {
            self.grid(ui, &sweep);
            sweep.picked(context.document, self.picked?)
        };
        Some(learnt.map(|(document, changes)| Proposal::Preset(Box::new(document), changes)))
    }

    fn sweep(&mut self, ui: &mut Ui, test: Test, context: &PageContext) -> Result<Sweep, CalibrateError> {
        if self.axes.is_none() {
            self.axes =
                Some(Sweep::new(context.document, test, self.tool, Vec::new())?.axes.into_iter().map(typed).collect());
        }
        let axes = self.axes.get_or_insert_default();
        let (before, count) =
            (axes.iter().map(|(field, text)| (field.key, text.clone())).collect::<Vec<_>>(), axes.len());
        let mut is_removed = false;
        for (index, (field, text)) in axes.iter_mut().enumerate() {
            let name = ["Columns", "Rows"][index];
            widgets::row(ui, name, |ui| {
                widgets::combo(ui, name, field.label, FIELD_WIDTH, |ui| *field = choose_field(ui).unwrap_or(field));
                is_removed |= index == 1 && widgets::icon_button(ui, Icon::Trash2, "Vary one setting only").clicked();
            });
            widgets::row(ui, "", |ui| {
                let values = widgets::text_field(text).suffix(egui::RichText::new(field.unit()).small().weak());
                ui.add_sized([FIELD_WIDTH, 24.0], values)
                    .accessible_name(format!("Values of the {}", name.to_lowercase()))
                    .on_hover_text("A list, or FROM:TO:COUNT");
            });
        }
        axes.truncate(count - usize::from(is_removed));
        if count == 1 {
            widgets::row(ui, "Rows", |ui| {
                widgets::combo(ui, "Rows", "Vary a second setting", FIELD_WIDTH, |ui| {
                    axes.extend(choose_field(ui).map(|field| (field, String::new())))
                });
            });
        }
        if !axes.iter().map(|(field, text)| (field.key, text.clone())).eq(before) {
            self.picked = None;
        }
        let axes = axes.iter().map(|(field, text)| Axis::parse(field.key, text)).collect::<Result<_, _>>()?;
        Sweep::new(context.document, test, self.tool, axes)
    }

    /// The samples as they lie on the bed, with its front below.
    fn grid(&mut self, ui: &mut Ui, sweep: &Sweep) {
        let [columns, rows] = sweep.counts();
        let width = ((ui.available_width() - 60.0) / columns as f32 - 4.0).min(72.0);
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing = egui::Vec2::splat(4.0);
            let label = |ui: &mut Ui, width: f32, value: Option<f64>| {
                let text = egui::RichText::new(value.map(|value| value.to_string()).unwrap_or_default()).small().weak();
                ui.add_sized([width, 20.0], egui::Label::new(text).truncate());
            };
            for row in (0..rows).rev() {
                ui.horizontal(|ui| {
                    label(ui, 52.0, sweep.axes.get(1).map(|axis| axis.values[row]));
                    for column in 0..columns {
                        let is_picked = self.picked == Some([column, row]);
                        let button = Button::new(if is_picked { widgets::glyph(Icon::Check) } else { "".into() })
                            .selected(is_picked);
                        if ui
                            .add_sized([width, 30.0], button)
                            .accessible_name(format!("Sample {},{}", column + 1, row + 1))
                            .clicked()
                        {
                            self.picked = Some([column, row]);
                        }
                    }
                });
            }
            ui.horizontal(|ui| {
                label(ui, 52.0, None);
                sweep.axes[0].values.iter().for_each(|value| label(ui, width, Some(*value)));
            });
        });
    }
}

fn choose_field(ui: &mut Ui) -> Option<&'static Field> {
    let (mut group, mut chosen) = ("", None);
    for field in Axis::fields() {
        if std::mem::replace(&mut group, field.group) != field.group {
            widgets::hint(ui, field.group);
        }
        chosen =
            chosen.or(ui.selectable_label(false, field.label).on_hover_text(&field.help).clicked().then_some(field));
    }
    chosen
}
