//! The inspector's section for a part's gradient.

mod profile;
mod view;

use egui::{RichText, Ui};
use glam::{DAffine3, DVec3};
pub use view::GradedView;

use crate::app::form::{script_field, sentence_case};
use crate::app::message::Outbox;
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon};
use crate::project::{Command, Document, Part, Scope};
use crate::settings::key;
use crate::settings::{Gradient, GradientKind, Property, Shares};

const KINDS: [(GradientKind, &str); 6] = [
    (GradientKind::Spline, "Along a spline"),
    (GradientKind::Linear, "Linear"),
    (GradientKind::Radial, "Radial"),
    (GradientKind::Cylindrical, "Round an axis"),
    (GradientKind::Surface, "From the surface"),
    (GradientKind::Formula, "Formula"),
];

fn gradient_of(document: &Document, part: &Part) -> Option<Gradient> {
    let gradient = key!(gradient).get(&part.settings).or_else(|| key!(gradient).get(&document.settings))?;
    gradient.filter(|gradient| gradient.problem().is_none())
}

fn set(part: &Part, gradient: Option<&Gradient>) -> Command {
    Command::Set {
        scope: Scope::Parts(vec![part.id]),
        key: key!(gradient).name(),
        value: gradient.map(|gradient| key!(gradient).to_value(Some(gradient.clone()))),
    }
}

/// Across the part's longest side, from 0 to 1.
fn first_gradient(part: &Part) -> Gradient {
    let bounds = part.mesh().bounds(DAffine3::IDENTITY);
    let half = DVec3::AXES[bounds.size().max_position()] * bounds.size() / 2.0;
    let points = [-1.0, 0.0, 1.0].map(|side| (bounds.center() + half * side).map(|mm| (mm * 100.0).round() / 100.0));
    Gradient { points: points.into(), mix: vec![Shares::First(0.0), Shares::First(1.0)], ..Gradient::default() }
}

pub fn show(ui: &mut Ui, document: &Document, part: &Part, out: &mut Outbox) {
    let before = gradient_of(document, part);
    let (icon, label) =
        if before.is_some() { (Icon::Trash2, "Remove the gradient") } else { (Icon::Plus, "Add a gradient") };
    if widgets::heading(ui, "Gradient", |ui| widgets::icon_button(ui, icon, label).clicked()) {
        out.edit(set(part, before.is_none().then(|| first_gradient(part)).as_ref()));
    }
    let Some(before) = before else { return };
    let (mut gradient, id) = (before.clone(), ui.make_persistent_id("gradient problem"));
    shape(ui, &mut gradient, part);
    let head = document.machine.tool(document.tool_of(part)).map(|tool| &tool.head);
    profile::show(ui, &mut gradient, head.map_or(2, |head| head.mix_inputs.max(2) as usize));
    let typed = table(ui, &mut gradient);
    if gradient != before || typed.is_some() {
        let problem = typed.or_else(|| gradient.problem());
        if problem.is_none() {
            out.edit(set(part, Some(&gradient)));
        }
        ui.data_mut(|data| data.insert_temp(id, problem));
    }
    if let Some(problem) = ui.data(|data| data.get_temp::<Option<String>>(id)).flatten() {
        ui.label(RichText::new(format!("{}.", sentence_case(&problem))).small().color(tokens(ui).error));
    }
}

fn shape(ui: &mut Ui, gradient: &mut Gradient, part: &Part) {
    if let Some(kind) = widgets::row(ui, "Kind", |ui| widgets::choose(ui, "Kind of gradient", gradient.kind, &KINDS)).1
    {
        let (first, bounds) = (first_gradient(part), part.mesh().bounds(DAffine3::IDENTITY));
        gradient.kind = kind;
        gradient.depth_mm =
            (kind == GradientKind::Surface).then(|| (bounds.size().min_element() * 5.0).round().max(1.0) / 10.0);
        gradient.formula = match kind {
            GradientKind::Formula => format!("(z - {:.1}) / {:.1}", bounds.min.z, bounds.size().z),
            _ => String::new(),
        };
        gradient.input_from_part = None;
        gradient.points = match kind {
            GradientKind::Spline => first.points,
            GradientKind::Linear => vec![first.points[0], first.points[2]],
            GradientKind::Radial | GradientKind::Cylindrical => {
                vec![bounds.center(), bounds.center().with_x(bounds.max.x)]
            }
            GradientKind::Surface | GradientKind::Formula => Vec::new(),
        };
    }
    if let Some(depth_mm) = &mut gradient.depth_mm {
        widgets::row(ui, "Depth", |ui| ui.add(widgets::number(depth_mm, 0.1..=1000.0, " mm")).accessible_name("Depth"));
    }
    if gradient.kind == GradientKind::Formula {
        let typed = widgets::edit_on_leave(ui, "formula", &gradient.formula, |ui, text| {
            ui.add(widgets::text_field(text).code_editor().desired_width(f32::INFINITY)).accessible_name("Formula")
        });
        gradient.formula = typed.unwrap_or(std::mem::take(&mut gradient.formula));
        widgets::hint(ui, "From 0 to 1, in the x, y and z of the part's file.");
    }
    let points = &mut gradient.points;
    for (number, point) in (1..).zip(points.iter_mut()) {
        ui.horizontal(|ui| {
            ui.add_sized([16.0, 22.0], egui::Label::new(RichText::new(number.to_string()).weak()));
            let width = (ui.available_width() - 2.0 * ui.spacing().item_spacing.x) / 3.0;
            for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
                ui.add_sized([width, 22.0], widgets::number(&mut point[axis], -1e4..=1e4, ""))
                    .accessible_name(format!("Point {number} {name}"));
            }
        });
    }
    if gradient.kind == GradientKind::Spline {
        ui.horizontal(|ui| {
            let longest =
                (1..points.len()).max_by_key(|&end| (points[end].distance(points[end - 1]) * 1e3) as u64).unwrap_or(1);
            if ui.button("Add a point").on_hover_text("In the middle of the longest span").clicked() {
                points.insert(longest, points[longest].midpoint(points[longest - 1]));
            }
            if ui
                .add_enabled(points.len() > 2, egui::Button::new("Remove one"))
                .on_hover_text("The last but one")
                .clicked()
            {
                points.remove(points.len() - 2);
            }
        });
    }
}

/// Returns what is wrong with a table that has just been typed.
fn table(ui: &mut Ui, gradient: &mut Gradient) -> Option<String> {
    let mut has_property = gradient.property.is_some();
    if gradient.inputs() == 2 && widgets::switch_row(ui, &mut has_property, "Design in a measured property").changed() {
        let shares: Vec<f64> =
            (0..gradient.stop_count()).map(|stop| gradient.mix_at(gradient.position(stop)).x).collect();
        gradient.property =
            has_property.then(|| Property { name: "Property".into(), measured: vec![[0.0, 0.0], [1.0, 1.0]] });
        gradient.mix = shares.iter().filter(|_| !has_property).map(|&share| Shares::First(share)).collect();
        gradient.values = if has_property { shares } else { Vec::new() };
    }
    let property = gradient.property.as_mut()?;
    let name = widgets::edit_on_leave(ui, "property", &property.name, |ui, text| {
        ui.add(widgets::text_field(text).char_limit(60).desired_width(f32::INFINITY))
            .accessible_name("Name of the property")
    });
    property.name = name.unwrap_or(std::mem::take(&mut property.name));
    let rows: Vec<String> = property.measured.iter().map(|[mix, value]| format!("{mix}; {value}")).collect();
    let typed = widgets::edit_on_leave(ui, "measured", &rows.join("\n"), |ui, text| {
        ui.add(script_field(text).desired_width(f32::INFINITY)).accessible_name("Measured values")
    });
    widgets::hint(ui, "A mix and its measured value on each line. Paste them from a spreadsheet.");
    let ([first, last], measured) = (property.ends(), Property::rows(&typed?));
    property.measured = measured.as_ref().ok().filter(|rows| rows.len() > 1).cloned().unwrap_or_default();
    if !property.measured.is_empty() {
        // The profile keeps its shape within the new range.
        let [from, to] = property.ends();
        let rescaled =
            |value: f64| (from + (to - from) * (value - first) / (last - first)).max(from.min(to)).min(from.max(to));
        gradient.values.iter_mut().for_each(|value| *value = rescaled(*value));
    }
    measured.err()
}
