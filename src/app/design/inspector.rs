//! The panel on the right: the settings of the job, or the place and settings of the selected parts.

use egui::Ui;

use super::modeller::ShapeBuilder;
use super::{DesignContext, ROLES, placement, ranges, scaffold, shape};
use crate::app::form::{Filter, Values};
use crate::app::message::Outbox;
use crate::app::widgets;
use crate::project::{Command, Document, Part, PartId, PartRole, Scope};
use crate::settings::key;
use crate::settings::{Declared, Overrides, PrintSettings};

#[derive(Default)]
pub struct Inspector {
    pub modeller: ShapeBuilder,
    /// The selection for which the user turned to the job's settings. A new selection shows itself.
    set_aside: Option<Vec<PartId>>,
    job_filter: Filter,
    part_filter: Filter,
    stretches_freely: bool,
}

impl Inspector {
    pub fn show(&mut self, ui: &mut Ui, context: &DesignContext, out: &mut Outbox) {
        self.set_aside.take_if(|parts| parts != context.selection);
        let shows_job = context.selection.is_empty() || self.set_aside.is_some();
        let part_tab =
            if context.selection.len() > 1 { widgets::counted(context.selection.len(), "part") } else { "Part".into() };
        let tabs = [(true, "Job"), (false, part_tab.as_str())];
        if let Some(job) = widgets::segmented(ui, ui.available_width(), shows_job, &tabs) {
            self.set_aside = job.then(|| context.selection.to_vec());
            if let Some(first) = context.document.parts.first().filter(|_| !job && context.selection.is_empty()) {
                out.send(crate::app::message::Message::Select(vec![first.id]));
            }
        }
        match context.document.parts_among(context.selection).next().filter(|_| !shows_job) {
            Some(first) => widgets::scrolled(ui, "part", |ui| {
                drop(ui.push_id(context.selection, |ui| self.show_parts(ui, first, context, out)))
            }),
            None => self.show_job(ui, context.document, out),
        }
    }

    pub fn show_job(&mut self, ui: &mut Ui, document: &Document, out: &mut Outbox) {
        let machine = &document.machine;
        let inherited = machine.job_settings(&Overrides::new()).unwrap_or_default();
        let shown = machine.job_settings(&document.settings).unwrap_or_else(|_| inherited.clone());
        ui.add_space(2.0);
        self.job_filter.show(ui);
        widgets::scrolled(ui, "job", |ui| {
            let values = Values { shown: &shown, inherited: &inherited, own: Some(&document.settings) };
            if let Some((key, value)) =
                values.show(ui, &self.job_filter, |field| !key!(tool).is(field) && machine.uses(field))
            {
                out.edit(Command::Set { scope: Scope::Job, key, value });
            }
            for (number, tool) in machine.tools.iter().enumerate().filter(|(_, tool)| !tool.print.is_empty()) {
                if document.parts.iter().any(|part| document.tool_of(part) as usize == number) {
                    let labels: Vec<_> = tool
                        .print
                        .keys()
                        .filter_map(|key| Some(PrintSettings::field(key).ok()?.label.to_lowercase()))
                        .collect();
                    widgets::hint(ui, format!("T{number} has its own {}.", labels.join(", ")));
                }
            }
            widgets::divider(ui);
            if let Some(ranges) = ranges::show(ui, &document.ranges, &shown, machine) {
                out.edit(Command::SetRanges(None, ranges));
            }
        });
    }

    /// Values are those of the `first` part. Changes go to all that are selected.
    fn show_parts(&mut self, ui: &mut Ui, first: &Part, context: &DesignContext, out: &mut Outbox) {
        let (document, parts) = (context.document, context.selection.to_vec());
        ui.add_space(2.0);
        identity(ui, first, context, out);
        widgets::divider(ui);
        shape::show(ui, first, context, &mut self.modeller, out);
        widgets::divider(ui);
        placement::show(ui, first, context, &mut self.stretches_freely, out);
        if !matches!(first.role, PartRole::Solid | PartRole::Modifier) {
            return;
        }
        if parts.len() == 1 && first.role == PartRole::Solid && document.machine.projector().is_none() {
            widgets::divider(ui);
            super::gradient::show(ui, document, first, out);
        }
        widgets::divider(ui);
        widgets::heading(ui, if first.role == PartRole::Solid { "Own settings" } else { "Settings within it" }, |_| ());
        self.part_filter.show(ui);
        let tool_only: Overrides = crate::settings::overrides! { tool: document.tool_of(first) };
        let job = document.settings_for(first);
        let inherited = document.machine.resolve(&job, &[&tool_only]).unwrap_or_default();
        let shown = document.machine.resolve(&job, &[&first.settings]).unwrap_or_else(|_| inherited.clone());
        let values = Values { shown: &shown, inherited: &inherited, own: Some(&first.settings) };
        let mut change = values.show(ui, &self.part_filter, |field| {
            !field.job_only && !key!(tool).is(field) && document.machine.uses(field) && !scaffold::has(field, &shown)
        });
        if document.machine.projector().is_none() {
            widgets::divider(ui);
            change = scaffold::show(ui, &values).or(change);
        }
        if let Some((key, value)) = change {
            out.edit(Command::Set { scope: Scope::Parts(parts.clone()), key, value });
        }
        if parts.len() == 1 && first.role == PartRole::Solid {
            widgets::divider(ui);
            if let Some(ranges) = ranges::show(ui, &first.ranges, &shown, &document.machine) {
                out.edit(Command::SetRanges(Some(first.id), ranges));
            }
        }
    }
}

/// Name, role and tool.
fn identity(ui: &mut Ui, first: &Part, context: &DesignContext, out: &mut Outbox) {
    let (document, parts) = (context.document, context.selection.to_vec());
    let selected = document.parts_among(context.selection);
    let group = document
        .groups
        .iter()
        .find(|group| parts.len() > 1 && selected.clone().all(|part| part.group == Some(group.id)));
    if let Some(name) = group.map(|group| &group.name).or((parts.len() == 1).then_some(&first.name)) {
        let typed = widgets::edit_on_leave(ui, "name", name, |ui, text| {
            ui.add(widgets::text_field(text).char_limit(200).desired_width(f32::INFINITY)).accessible_name("Name")
        });
        if let Some(name) = typed.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()) {
            out.edit(group.map_or_else(
                || Command::Rename(first.id, name.clone()),
                |group| Command::RenameGroup(group.id, name.clone()),
            ));
        }
    }
    let role = selected.clone().all(|part| part.role == first.role).then_some(first.role);
    let (label, chosen) = widgets::row(ui, "Role", |ui| {
        widgets::choose(ui, "Role", role, &ROLES.map(|(role, name, ..)| (Some(role), name)))
    });
    label.on_hover_text(ROLES[first.role as usize].3);
    if let Some(role) = chosen.flatten() {
        out.edit(Command::SetRole(parts.clone(), role));
    }
    let tool_of =
        |part: &Part| if part.role == PartRole::Solid { Some(document.tool_of(part)) } else { part.own_tool() };
    let is_mixed = selected.clone().any(|part| tool_of(part) != tool_of(first));
    let shown = match tool_of(first).map(|tool| (tool, document.machine.tool(tool))) {
        _ if is_mixed => "Several".into(),
        Some((number, tool)) => format!("T{number} · {}", tool.map_or("absent", |tool| &tool.material.name)),
        None => "Unchanged".into(),
    };
    if matches!(first.role, PartRole::Solid | PartRole::Modifier) {
        widgets::row(ui, "Tool", |ui| {
            widgets::combo(ui, "Tool", &shown, widgets::control_width(ui), |ui| {
                let is_cleared = first.role == PartRole::Modifier
                    && ui.selectable_label(first.own_tool().is_none(), "Unchanged").clicked();
                let tool = widgets::tool_items(ui, &document.machine, tool_of(first).filter(|_| !is_mixed));
                if is_cleared || tool.is_some() {
                    out.edit(Command::Set {
                        scope: Scope::Parts(parts),
                        key: key!(tool).name(),
                        value: tool.map(Into::into),
                    });
                }
            });
        });
    }
}
