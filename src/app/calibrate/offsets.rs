//! The pages that measure tool offsets.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use egui::{Align2, FontId, Sense, Ui, vec2};
use glam::{BVec3, DVec2, DVec3};

use super::photo::PhotoView;
use super::{PageContext, Proposal, ProposalResult, TestPrintButton, failure, step};
use crate::app::message::{Message, Outbox};
use crate::app::theme::{self, tokens};
use crate::app::widgets;
use crate::calibrate::CalibrateError;
use crate::calibrate::offsets::{self, Errors, L_DISTANCE_MM, Method, RUNGS, VERNIER_PAIRS, VERNIER_STEP_MM};
use crate::host::{ControlCommand, PrinterCommand};
use crate::project::Document;
use crate::settings::{Machine, OffsetOwner};

const SCALE_HEIGHT: f32 = 40.0;

#[derive(Default)]
pub struct Page {
    left_out: BTreeSet<u32>,
    vernier_step_mm: Option<f64>,
    photo: PhotoView,
    /// By tool and axis: a pair, a rung, a distance or a position.
    readings: BTreeMap<(u32, usize), f64>,
}

impl Page {
    fn tools(&self, document: &Document) -> Vec<u32> {
        offsets::markable(&document.machine).into_iter().filter(|tool| !self.left_out.contains(tool)).collect()
    }

    pub fn open_photo(&mut self, ctx: &egui::Context, path: PathBuf, document: &Document) {
        self.photo.open(ctx, path, offsets::Rings::new(document, &self.tools(document)));
    }

    pub fn forget_reading(&mut self) {
        (self.photo, self.readings) = Default::default();
    }

    /// The tools that have a reading on each of some axes, with 0 on the others.
    fn complete(&self, axes: RangeInclusive<usize>) -> BTreeMap<u32, DVec3> {
        let of_tool = |&(tool, _): &(u32, usize)| {
            let values = axes.clone().map(|axis| Some(DVec3::AXES[axis] * *self.readings.get(&(tool, axis))?));
            Some((tool, values.sum::<Option<DVec3>>()?))
        };
        self.readings.keys().filter_map(of_tool).collect()
    }

    pub fn printed(
        &mut self,
        ui: &mut Ui,
        method: Method,
        test_print: &mut TestPrintButton,
        context: &mut PageContext,
    ) -> ProposalResult {
        let markable = offsets::markable(&context.document.machine);
        if markable.is_empty() && method != Method::Ladder {
            widgets::hint(ui, "This machine has no second tool to compare with T0.");
            return None;
        }
        step(ui, "What to print");
        if markable.len() > 1 {
            ui.horizontal_wrapped(|ui| {
                for tool in markable {
                    let mut is_in = !self.left_out.contains(&tool);
                    if ui.checkbox(&mut is_in, format!("T{tool}")).changed() && !self.left_out.remove(&tool) {
                        self.left_out.insert(tool);
                    }
                }
            });
        }
        let step_mm = self.vernier_step_mm.get_or_insert(VERNIER_STEP_MM);
        if method == Method::Vernier {
            widgets::row(ui, "One pair stands for", |ui| {
                ui.add(widgets::number(step_mm, 0.01..=0.5, " mm").speed(0.005)).accessible_name("Vernier step")
            });
        }
        let (step_mm, tools) = (*step_mm, self.tools(context.document));
        let name = format!("offsets {method:?}");
        let for_pattern = tools.clone();
        test_print.show(ui, &name, context, move |document, _| method.pattern(document, &for_pattern, step_mm));

        step(ui, "What to look at");
        ui.label(method.advice());
        let errors = match method {
            Method::Rings => return propose(Ok(self.photo.show(ui, context.out)?), context.document),
            Method::Vernier => {
                for (tool, axis) in tools.into_iter().flat_map(|tool| [(tool, 0), (tool, 1)]) {
                    self.scale(ui, &format!("T{tool} in {}", ["X", "Y"][axis]), (tool, axis), VERNIER_PAIRS);
                }
                offsets::from_pairs(
                    &self.complete(0..=1).into_iter().map(|(tool, pairs)| (tool, pairs.truncate())).collect(),
                    step_mm,
                )
            }
            Method::Ls => {
                tools.into_iter().for_each(|tool| self.distances(ui, tool));
                let planned = DVec2::splat(L_DISTANCE_MM).extend(0.0);
                Ok(self.complete(0..=1).into_iter().map(|(tool, distances)| (tool, distances - planned)).collect())
            }
            Method::Ladder => {
                [0].into_iter().chain(tools).for_each(|tool| self.scale(ui, &format!("T{tool}"), (tool, 2), RUNGS));
                let best: BTreeMap<u32, f64> =
                    self.complete(2..=2).into_iter().map(|(tool, rung)| (tool, rung.z)).collect();
                best.get(&0)?;
                offsets::from_rungs(context.document, &best).map(|(errors, raised_mm)| {
                    ui.label(offsets::describe_first_layer(raised_mm));
                    errors
                })
            }
        };
        describe(ui, &errors);
        propose(errors, context.document)
    }

    /// A row of numbered places like the printed one, of which the user clicks the best.
    fn scale(&mut self, ui: &mut Ui, name: &str, key: (u32, usize), numbers: RangeInclusive<i32>) {
        widgets::hint(ui, name);
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            let size = vec2((ui.available_width() / numbers.clone().count() as f32).floor(), SCALE_HEIGHT);
            let (chosen, is_ladder) = (self.readings.get(&key).copied(), numbers == RUNGS);
            for number in numbers {
                let (rect, response) = ui.allocate_exact_size(size, Sense::click());
                let is_chosen = chosen == Some(number.into());
                widgets::paint_highlight(ui, &response, is_chosen);
                widgets::name_button(&response, &format!("{name} at {number}"), is_chosen);
                let (painter, top, colour) = (ui.painter(), rect.top() + 3.0, theme::tool_colour(key.0));
                if is_ladder {
                    painter.rect_filled(
                        egui::Rect::from_center_size(rect.center_top() + vec2(0.0, 13.0), vec2(18.0, 18.0)),
                        2,
                        colour,
                    );
                } else {
                    // As the print would look if the chosen pair lined up.
                    let shift = (chosen.unwrap_or(0.0) as f32 - number as f32) * 0.45;
                    painter.vline(rect.center().x + shift, top..=top + 10.0, (2.0, colour));
                    painter.vline(rect.center().x, top + 11.0..=top + 21.0, (2.0, theme::tool_colour(0)));
                }
                painter.text(
                    rect.center_bottom(),
                    Align2::CENTER_BOTTOM,
                    number,
                    FontId::proportional(10.5),
                    tokens(ui).weak_text,
                );
                if response.clicked() {
                    self.readings.insert(key, number.into());
                }
            }
        });
    }

    fn distances(&mut self, ui: &mut Ui, tool: u32) {
        let mut distances =
            DVec2::from_array([0, 1].map(|axis| self.readings.get(&(tool, axis)).copied().unwrap_or(L_DISTANCE_MM)));
        let name = format!("From T0 to T{tool}");
        if widgets::row(ui, format!("{name}, in X and Y"), |ui| widgets::point(ui, &name, &mut distances)).1 {
            self.readings.extend([((tool, 0), distances.x), ((tool, 1), distances.y)]);
        }
    }

    /// Each tip is brought to one mark, or down to the bed, with the controls of the Print workspace.
    pub fn jogged(&mut self, ui: &mut Ui, is_z: bool, context: &mut PageContext) -> ProposalResult {
        step(ui, "What to do");
        ui.label(match is_z {
            true => "Home the machine in Print. Then, for each tool: select it, lower it until it just holds a sheet of paper at one spot of the bed, and take the position.",
            false => "Draw a fine cross on the bed, and home the machine in Print. Then, for each tool: select it, jog its tip over the cross, and take the position.",
        });
        let (machine, axes) = (&context.document.machine, if is_z { 2..=2 } else { 0..=1 });
        let idle = context.printer.status().filter(|_| context.printer.can_start());
        let position = idle.map(|status| (status.state.tool as u32, status.state.position));
        for tool in 0..machine.tools.len() as u32 {
            widgets::row(ui, format!("T{tool}"), |ui| {
                for axis in axes.clone().rev() {
                    let mut value = self.readings.get(&(tool, axis)).copied().unwrap_or(0.0);
                    let field =
                        ui.add_sized([64.0, 24.0], widgets::number(&mut value, -10_000.0..=10_000.0, "").speed(0.01));
                    if field.accessible_name(format!("T{tool} {}", ["X", "Y", "Z"][axis])).changed() {
                        self.readings.insert((tool, axis), value);
                    }
                }
                let own = position.filter(|(active, _)| *active == tool).map(|(_, at)| at);
                let take = ui
                    .add_enabled(own.is_some(), egui::Button::new("Take"))
                    .accessible_name(format!("Take the position of T{tool}"));
                if let Some(at) = own.filter(|_| take.clicked()) {
                    self.readings.extend(axes.clone().map(|axis| ((tool, axis), at[axis])));
                }
                if ui
                    .add_enabled(position.is_some(), egui::Button::new("Select"))
                    .accessible_name(format!("Select T{tool}"))
                    .clicked()
                {
                    lift_and_select(tool, machine, context.out);
                }
            });
        }
        let places = Some(self.complete(axes)).filter(|places| places.contains_key(&0))?;
        let errors = offsets::from_tips(machine, &places, BVec3::new(!is_z, !is_z, is_z));
        describe(ui, &errors);
        propose(errors, context.document)
    }
}

/// The new tip may hang lower than the old.
fn lift_and_select(tool: u32, machine: &Machine, out: &mut Outbox) {
    let by_mm = DVec3::Z * machine.printer.change_lift_mm;
    out.send(Message::Printer(PrinterCommand::Control(ControlCommand::Jog {
        by_mm,
        speed_mm_per_s: machine.printer.max_z_speed_mm_per_s,
    })));
    out.send(Message::Printer(PrinterCommand::Send(format!("T{tool}"))));
}

fn describe(ui: &mut Ui, errors: &Result<Errors, CalibrateError>) {
    match errors {
        Ok(errors) => {
            errors.iter().for_each(|(tool, error_mm)| _ = ui.label(offsets::describe(*tool, *error_mm, None)))
        }
        Err(cause) => failure(ui, cause),
    }
}

fn propose(errors: Result<Errors, CalibrateError>, document: &Document) -> ProposalResult {
    let errors = errors.ok().filter(|errors| !errors.is_empty())?;
    Some(offsets::corrected(&document.machine, &errors).map(|(machine, changes)| match machine.printer.offset_owner {
        OffsetOwner::Firmware => Proposal::Firmware(offsets::adjustments(&errors)),
        OffsetOwner::Slicer => Proposal::Preset(Box::new(Document { machine, ..document.clone() }), changes),
    }))
}
