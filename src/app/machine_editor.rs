//! The editor for a machine, its tools and their materials. It works on a copy, so that applying it is one undo step.

use std::path::PathBuf;

use egui::{Button, Sense, Ui, vec2};

use super::design::preset_list;
use super::form::{self, Filter, Values};
use super::layout;
use super::message::{Message, Outbox};
use super::theme::{GAP, tokens};
use super::widgets::{self, Icon};
use crate::gcode::MOST_TOOLS;
use crate::project::Command;
use crate::settings::key;
use crate::settings::presets::{self, Preset};
use crate::settings::{Machine, Material, Overrides, PrintSettings, SettingsError, Tool};

const WIDTH: f32 = 720.0;
const LIST_WIDTH: f32 = 210.0;

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
enum Page {
    Frame,
    Heaters,
    Defaults,
    Tool(usize, ToolPage),
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
enum ToolPage {
    Head,
    Material,
    Print,
}

pub struct MachineEditor {
    machine: Machine,
    /// What a field's revert goes back to.
    original: Machine,
    page: Page,
    filter: Filter,
    config: Option<PathBuf>,
    /// The outcome of the last save or load.
    report: Option<Result<String, PresetError>>,
}

impl MachineEditor {
    pub fn new(machine: Machine, tool: Option<u32>, config: Option<PathBuf>) -> Self {
        let page = tool.map_or(Page::Frame, |tool| Page::Tool(tool as usize, ToolPage::Head));
        Self { original: machine.clone(), machine, page, filter: Filter::everything(), config, report: None }
    }

    /// Returns whether the editor stays open.
    pub fn show(&mut self, ui: &mut Ui, out: &mut Outbox) -> bool {
        ui.set_width(WIDTH);
        ui.horizontal(|ui| {
            ui.add_sized([LIST_WIDTH, 24.0], widgets::text_field(&mut self.machine.name).char_limit(80))
                .accessible_name("Machine name");
            ui.add_space(GAP);
            ui.add(egui::Label::new(egui::RichText::new(&self.machine.source).small().weak()).wrap());
        });
        widgets::divider(ui);
        let height = (ui.ctx().content_rect().height() - 240.0).clamp(200.0, 600.0);
        ui.horizontal_top(|ui| {
            let column = egui::Layout::top_down(egui::Align::Min);
            ui.allocate_ui_with_layout(vec2(LIST_WIDTH, height), column, |ui| {
                widgets::scrolled(ui, "pages", |ui| self.page_list(ui))
            });
            ui.add_space(GAP);
            ui.allocate_ui_with_layout(vec2(ui.available_width(), height), column, |ui| {
                ui.push_id(self.page, |ui| self.show_page(ui))
            });
        });
        widgets::divider(ui);
        self.show_report(ui);
        match layout::dialog_buttons(ui, ["Apply", "Save as a preset", "Cancel"]) {
            Some(0) => out.edit(Command::SetMachine(Box::new(self.machine.clone()))),
            Some(1) => {
                if self.report.insert(save(&self.machine, &self.config)).is_ok() {
                    out.send(Message::Prefer(self.machine.name.clone()));
                }
                return true;
            }
            answer => return answer.is_none(),
        }
        false
    }

    fn show_report(&self, ui: &mut Ui) {
        let fault = (0..self.machine.tools.len() as u32).find_map(|tool| self.machine.check_tool(tool).err());
        let faulty = fault.map(|fault| Err(fault.into()));
        match faulty.as_ref().or(self.report.as_ref()) {
            Some(Ok(text)) => ui.colored_label(tokens(ui).success, text),
            Some(Err(cause)) => ui.colored_label(tokens(ui).error, form::sentence_case(&cause.to_string())),
            None => ui.weak("Apply changes this project. A preset can be used in others."),
        };
    }

    fn page_list(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.y = 2.0;
        for (page, label) in
            [(Page::Frame, "Frame and firmware"), (Page::Heaters, "Heaters"), (Page::Defaults, "Print defaults")]
        {
            if widgets::list_item(ui, self.page == page, label) {
                self.page = page;
            }
        }
        ui.add_space(GAP);
        let tools = &mut self.machine.tools;
        if widgets::heading(ui, "Tools", |ui| widgets::icon_button(ui, Icon::Plus, "Add a tool").clicked())
            && tools.len() < MOST_TOOLS
        {
            tools.push(Tool { name: format!("Tool {}", tools.len()), ..tools.last().cloned().unwrap_or_default() });
            self.page = Page::Tool(tools.len() - 1, ToolPage::Head);
        }
        for (number, tool) in tools.iter().enumerate() {
            let open_tab = if let Page::Tool(_, tab) = self.page { tab } else { ToolPage::Head };
            ui.horizontal(|ui| {
                widgets::tool_chip(ui, number as u32, Sense::hover());
                if widgets::list_item(ui, self.page == Page::Tool(number, open_tab), &tool.name) {
                    self.page = Page::Tool(number, open_tab);
                }
            });
        }
    }

    fn show_page(&mut self, ui: &mut Ui) {
        let Self { machine, original, filter, .. } = self;
        match self.page {
            Page::Tool(number, tab) => self.show_tool(ui, number, tab),
            Page::Heaters => widgets::scrolled(ui, "page", |ui| heaters(ui, machine, original)),
            Page::Frame => {
                filter.show(ui);
                widgets::scrolled(ui, "page", |ui| {
                    form::edit(ui, &mut machine.printer, &original.printer, filter, |_| true)
                });
            }
            Page::Defaults => {
                filter.show(ui);
                overrides(ui, &mut machine.print, PrintSettings::default(), filter, true);
            }
        }
    }

    fn show_tool(&mut self, ui: &mut Ui, number: usize, tab: ToolPage) {
        let may_remove = self.machine.tools.len() > 1;
        let inherited = self.machine.job_settings(&Overrides::new()).unwrap_or_default();
        let original = self.original.tools.get(number).cloned().unwrap_or_default();
        let tool = &mut self.machine.tools[number];
        let name =
            |ui: &mut Ui| ui.add(widgets::text_field(&mut tool.name).char_limit(80)).accessible_name("Tool name");
        let (_, remove) =
            egui::Sides::new().show(ui, name, |ui| ui.add_enabled(may_remove, Button::new("Remove the tool")));
        let tabs =
            [(ToolPage::Head, "Head"), (ToolPage::Material, "Material"), (ToolPage::Print, "Own print settings")];
        self.page = Page::Tool(number, widgets::segmented(ui, ui.available_width(), tab, &tabs).unwrap_or(tab));
        self.filter.show(ui);
        let (filter, process) = (&self.filter, tool.head.process);
        match tab {
            ToolPage::Head => widgets::scrolled(ui, "page", |ui| {
                form::edit(ui, &mut tool.head, &original.head, filter, |field| process.uses_group(field.group))
            }),
            ToolPage::Print => overrides(ui, &mut tool.print, inherited, filter, false),
            ToolPage::Material => {
                ui.horizontal(|ui| {
                    match preset_list::<Material>(
                        ui,
                        "Load a material",
                        "Load a material",
                        180.0,
                        self.config.as_deref(),
                    ) {
                        Some((_, Ok(material))) => tool.material = material,
                        Some((_, Err(cause))) => self.report = Some(Err(cause.into())),
                        None => {}
                    }
                    if ui.button("Save this material as a preset").clicked() {
                        self.report = Some(save(&tool.material, &self.config));
                    }
                });
                widgets::scrolled(ui, "page", |ui| {
                    form::edit(ui, &mut tool.material, &original.material, filter, |_| true)
                });
            }
        }
        if remove.clicked() {
            self.machine.tools.remove(number);
            self.page = Page::Tool(number.saturating_sub(1), tab);
        }
    }
}

fn overrides(ui: &mut Ui, own: &mut Overrides, inherited: PrintSettings, filter: &Filter, for_whole_job: bool) {
    use crate::settings::Declared;
    let mut shown = inherited.clone();
    shown.apply(own).ok();
    widgets::scrolled(ui, "page", |ui| {
        let values = Values { shown: &shown, inherited: &inherited, own: Some(own) };
        if let Some(change) =
            values.show(ui, filter, |field| !key!(tool).is(field) && (for_whole_job || !field.job_only))
        {
            form::apply_change(own, change);
        }
    });
}

fn heaters(ui: &mut Ui, machine: &mut Machine, original: &Machine) {
    widgets::hint(
        ui,
        "A heater's number is the one in M104 and M109. Each tool lists the heaters that it needs, and tools may share one.",
    );
    for (number, heater) in machine.heaters.iter_mut().enumerate() {
        ui.push_id(number, |ui| {
            widgets::card(ui).show(ui, |ui| {
                ui.label(widgets::strong(format!("Heater {number}")));
                form::edit(
                    ui,
                    heater,
                    &original.heaters.get(number).cloned().unwrap_or_default(),
                    &Filter::everything(),
                    |_| true,
                );
            });
        });
    }
    ui.horizontal(|ui| {
        if ui.button("Add a heater").clicked() {
            machine.heaters.push(Default::default());
        }
        if ui.add_enabled(!machine.heaters.is_empty(), Button::new("Remove the last")).clicked() {
            machine.heaters.pop();
        }
    });
}

#[derive(Debug, thiserror::Error)]
enum PresetError {
    #[error("there is no folder for presets; set INLAY_CONFIG_DIR")]
    NoFolder,
    #[error(transparent)]
    Settings(#[from] SettingsError),
}

/// Returns what was done, in words.
fn save<P: Preset>(preset: &P, config: &Option<PathBuf>) -> Result<String, PresetError> {
    let config = config.as_deref().ok_or(PresetError::NoFolder)?;
    presets::save_as_own(preset, config)?;
    Ok(format!("Saved {} in {}", preset.name(), config.display()))
}
