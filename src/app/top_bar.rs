//! The bar along the top: menus, workspaces, and the button that names the next step.

use egui::{Align, Layout, Margin, Panel, Rect, Ui, UiBuilder, vec2};

use super::action::Action;
use super::design::Handles;
use super::files::file_name;
use super::gcode_tools::Edit;
use super::message::Message;
use super::preferences::ThemeChoice;
use super::studio::{Studio, Workspace};
use super::theme::{self, GAP, PADDING, tokens};
use super::viewport::StandardView;
use super::widgets::{self, Icon};
use crate::project::examples::EXAMPLES;

const HEIGHT: f32 = 46.0;
const TAB_WIDTH: f32 = 92.0;
const WORKSPACES: [Workspace; 4] = [Workspace::Design, Workspace::Circuit, Workspace::Preview, Workspace::Print];

impl Studio {
    pub(super) fn show_top_bar(&mut self, ui: &mut Ui) {
        let frame = widgets::panel_frame(ui).inner_margin(Margin::symmetric(PADDING, 0));
        Panel::top("top bar").exact_size(HEIGHT).frame(frame).show(ui, |ui| {
            let bar = ui.max_rect();
            let part = |ui: &mut Ui, rect: Rect, layout| ui.new_child(UiBuilder::new().max_rect(rect).layout(layout));
            self.menus(&mut part(
                ui,
                bar.shrink2(vec2(0.0, (HEIGHT - 24.0) / 2.0)),
                Layout::left_to_right(Align::Center),
            ));

            let tabs = WORKSPACES.map(|workspace| (workspace, Action::Go(workspace).entry().label));
            let middle = Rect::from_center_size(bar.center(), vec2(TAB_WIDTH * tabs.len() as f32, HEIGHT));
            let mut middle_ui = part(ui, middle, Layout::left_to_right(Align::Center));
            if let Some(workspace) = widgets::segmented(&mut middle_ui, middle.width(), self.workspace, &tabs) {
                self.outbox.act(Action::Go(workspace));
            }
            self.next_step(&mut part(ui, bar, Layout::right_to_left(Align::Center)));
        });
    }

    fn menus(&mut self, ui: &mut Ui) {
        egui::MenuBar::new().ui(ui, |ui| {
            paint_logo(ui);
            ui.spacing_mut().button_padding.x = GAP;
            ui.spacing_mut().item_spacing.x = 0.0;
            ui.menu_button("File", |ui| self.file_menu(ui));
            ui.menu_button("Edit", |ui| self.edit_menu(ui));
            ui.menu_button("View", |ui| self.view_menu(ui));
            ui.menu_button("Tools", |ui| self.tools_menu(ui));
            ui.add_space(GAP);
            for action in [Action::Undo, Action::Redo] {
                ui.add_enabled_ui(self.can(action), |ui| action.tool_button(ui, false, &mut self.outbox));
            }
        });
    }

    /// Groups of items, each followed by a line.
    fn items(&mut self, ui: &mut Ui, groups: &[&[Action]]) {
        ui.spacing_mut().item_spacing.y = 1.0;
        for group in groups {
            group
                .iter()
                .for_each(|action| action.menu_item_as(ui, self.label(*action), self.can(*action), &mut self.outbox));
            ui.separator();
        }
    }

    fn label(&self, action: Action) -> &'static str {
        match action {
            Action::ExportGcode if self.history.document().machine.projector().is_some() => "Export masks…",
            _ => action.entry().label,
        }
    }

    fn file_menu(&mut self, ui: &mut Ui) {
        self.items(
            ui,
            &[&[
                Action::StartPage,
                Action::New,
                Action::Open,
                Action::Import,
                Action::ImportNetlist,
                Action::ImportProfile,
            ]],
        );
        let examples = ui.menu_button((widgets::glyph(Icon::Compass).weak(), " Examples"), |ui| {
            Action::OpenExample.menu_item(ui, true, &mut self.outbox);
            for group in EXAMPLES.chunk_by(|a, b| a.group == b.group) {
                widgets::hint(ui, group[0].group);
                let item = |name: &str| egui::Button::new(name).wrap_mode(egui::TextWrapMode::Extend);
                if let Some(example) = group.iter().filter(|example| ui.add(item(example.name)).clicked()).last() {
                    self.open_example(example);
                    ui.close();
                }
            }
        });
        examples.response.accessible_name("Examples");
        ui.add_enabled_ui(!self.preferences.recent_files.is_empty(), |ui| {
            let menu = ui.menu_button((widgets::glyph(Icon::Clock).weak(), " Recent files"), |ui| {
                for path in &self.preferences.recent_files {
                    let item = egui::Button::new(file_name(path)).wrap_mode(egui::TextWrapMode::Extend);
                    if ui.add(item).on_hover_text(path.display().to_string()).clicked() {
                        self.outbox.send(Message::Open(vec![path.clone()]));
                    }
                }
            });
            menu.response.accessible_name("Recent files");
        });
        ui.separator();
        self.items(
            ui,
            &[
                &[Action::Save, Action::SaveAs],
                &[Action::Slice, Action::ExportGcode, Action::ExportMeshes, Action::ExportPartsList],
            ],
        );
        Action::Quit.menu_item(ui, true, &mut self.outbox);
    }

    fn edit_menu(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.y = 1.0;
        for (action, step) in [(Action::Undo, self.history.undo_label()), (Action::Redo, self.history.redo_label())] {
            let label = format!("{} {}", action.entry().label, step.unwrap_or_default());
            action.menu_item_as(ui, label.trim_end(), step.is_some(), &mut self.outbox);
        }
        ui.separator();
        self.items(
            ui,
            &[
                &[
                    Action::SelectAll,
                    Action::SelectNone,
                    Action::Duplicate,
                    Action::Delete,
                    Action::Group,
                    Action::Ungroup,
                ],
                &[Action::Use(Handles::LayFlat), Action::DropToBed, Action::Centre, Action::Arrange],
                &[Action::Use(Handles::Tilt), Action::Use(Handles::Pattern)],
                &[Action::EditMachine],
            ],
        );
        let selected = if self.workspace == Workspace::Design { self.selection.len() } else { 0 };
        super::design::shape_menu(ui, selected, &mut self.outbox);
        self.items(ui, &[&[Action::NewScript, Action::EditScript]]);
        ui.checkbox(&mut self.preferences.slice_after_edits, "Slice after every edit")
            .on_hover_text("Keeps the preview and the problems up to date");
    }

    fn view_menu(&mut self, ui: &mut Ui) {
        use StandardView::{Back, Bottom, Front, Home, Left, Right, Top};
        let views = [Home, Top, Bottom, Front, Back, Left, Right].map(Action::Look);
        let panels = [Action::Section, Action::Measure, Action::Problems, Action::Timeline, Action::Shortcuts];
        self.items(ui, &[&[Action::Frame, Action::FrameBed], &views, &panels]);
        let themes = [(ThemeChoice::System, "System"), (ThemeChoice::Light, "Light"), (ThemeChoice::Dark, "Dark")];
        if let Some(theme) = widgets::segmented(ui, 210.0, self.preferences.theme, &themes) {
            self.preferences.theme = theme;
            ui.ctx().set_theme(theme);
        }
    }

    fn tools_menu(&mut self, ui: &mut Ui) {
        self.items(ui, &[&[Action::EditGcode(Edit::Retarget), Action::EditGcode(Edit::Splice)]]);
        self.items(ui, &[&[Action::SetUpMachine, Action::Calibrate]]);
        Action::Palette.menu_item(ui, true, &mut self.outbox);
    }

    fn next_step(&mut self, ui: &mut Ui) {
        let has_job = self.can(Action::ExportGcode);
        let step = match self.workspace {
            // The Print workspace has the button that starts the machine.
            Workspace::Print => None,
            Workspace::Preview if has_job => Some((Action::Go(Workspace::Print), "Go to Print")),
            Workspace::Circuit if let Some(action) = self.next_circuit_step() => Some((action, action.entry().label)),
            _ if self.can(Action::Slice) => Some((Action::Slice, "Slice")),
            _ => Some((Action::Import, Action::Import.entry().label)),
        };
        if let Some((action, label)) = step
            && ui.add(widgets::primary_button(ui, label)).on_hover_text(action.help()).clicked()
        {
            self.outbox.act(action);
        }
        let export = egui::Button::new(self.label(Action::ExportGcode)).min_size(vec2(0.0, theme::ROW_HEIGHT + 2.0));
        if self.workspace.shows_job()
            && ui.add_enabled(has_job, export).on_hover_text(Action::ExportGcode.help()).clicked()
        {
            self.outbox.act(Action::ExportGcode);
        }
    }
}

/// One material set into another.
fn paint_logo(ui: &mut Ui) {
    let (rect, _) = ui.allocate_exact_size(egui::Vec2::splat(20.0), egui::Sense::hover());
    ui.painter().rect_filled(rect, theme::RADIUS, tokens(ui).accent);
    let diamond =
        [vec2(0.0, -6.5), vec2(6.5, 0.0), vec2(0.0, 6.5), vec2(-6.5, 0.0)].map(|corner| rect.center() + corner);
    ui.painter().add(egui::Shape::convex_polygon(diamond.into(), theme::tool_colour(1), egui::Stroke::NONE));
}
