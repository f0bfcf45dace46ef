//! The bar along the top: menus, workspaces, and the button that names the next step.

use egui::{Align, Layout, Margin, Panel, Rect, Ui, UiBuilder, vec2};

use super::action::{Action, Availability, GcodeEdit, Handles, Workspace};
use super::message::{Message, Outbox};
use super::open_project::OpenProject;
use super::preferences::{Preferences, ThemeChoice};
use super::theme::{self, GAP, PADDING, tokens};
use super::viewport::StandardView;
use super::widgets::file_name;
use super::widgets::{self, Icon};
use crate::project::examples::EXAMPLES;

const HEIGHT: f32 = 46.0;
const TAB_WIDTH: f32 = 92.0;
const WORKSPACES: [Workspace; 4] = [Workspace::Design, Workspace::Circuit, Workspace::Preview, Workspace::Print];

/// The bar for one frame. The menus change the preferences themselves, and all else by messages.
pub struct TopBar<'a> {
    pub project: &'a OpenProject,
    pub available: Availability,
    /// What the circuit still needs before it can be sliced.
    pub next_circuit_step: Option<Action>,
    pub preferences: &'a mut Preferences,
    pub out: &'a mut Outbox,
}

impl TopBar<'_> {
    pub fn show(mut self, ui: &mut Ui) {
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
            if let Some(workspace) = widgets::segmented(&mut middle_ui, middle.width(), self.available.workspace, &tabs)
            {
                self.out.act(Action::Go(workspace));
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
                ui.add_enabled_ui(self.available.allows(action), |ui| action.tool_button(ui, false, self.out));
            }
        });
    }

    /// Groups of items, each followed by a line.
    fn items(&mut self, ui: &mut Ui, groups: &[&[Action]]) {
        ui.spacing_mut().item_spacing.y = 1.0;
        for group in groups {
            group.iter().for_each(|action| {
                action.menu_item_as(ui, self.label(*action), self.available.allows(*action), self.out)
            });
            ui.separator();
        }
    }

    fn label(&self, action: Action) -> &'static str {
        match action {
            Action::ExportGcode if self.project.document().machine.projector().is_some() => "Export masks…",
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
            Action::OpenExample.menu_item(ui, true, self.out);
            for group in EXAMPLES.chunk_by(|a, b| a.group == b.group) {
                widgets::hint(ui, group[0].group);
                let item = |name: &str| egui::Button::new(name).wrap_mode(egui::TextWrapMode::Extend);
                if let Some(example) = group.iter().filter(|example| ui.add(item(example.name)).clicked()).last() {
                    self.out.send(Message::OpenExample(example));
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
                        self.out.send(Message::Open(vec![path.clone()]));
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
                &[
                    Action::Slice,
                    Action::ExportGcode,
                    Action::ExportMeshes,
                    Action::ExportPartsList,
                    Action::ExportAssemblySheet,
                ],
            ],
        );
        Action::Quit.menu_item(ui, true, self.out);
    }

    fn edit_menu(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.y = 1.0;
        for (action, step) in
            [(Action::Undo, self.project.history.undo_label()), (Action::Redo, self.project.history.redo_label())]
        {
            let label = format!("{} {}", action.entry().label, step.unwrap_or_default());
            action.menu_item_as(ui, label.trim_end(), step.is_some(), self.out);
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
        let selected = if self.available.workspace == Workspace::Design { self.project.selection.len() } else { 0 };
        super::design::shape_menu(ui, selected, self.out);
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
        self.items(ui, &[&[Action::EditGcode(GcodeEdit::Retarget), Action::EditGcode(GcodeEdit::Splice)]]);
        self.items(ui, &[&[Action::SetUpMachine, Action::Calibrate]]);
        Action::Palette.menu_item(ui, true, self.out);
    }

    fn next_step(&mut self, ui: &mut Ui) {
        let has_job = self.available.allows(Action::ExportGcode);
        let step = match self.available.workspace {
            // The Print workspace has the button that starts the machine.
            Workspace::Print => None,
            Workspace::Preview if has_job => Some((Action::Go(Workspace::Print), "Go to Print")),
            Workspace::Circuit if let Some(action) = self.next_circuit_step => Some((action, action.entry().label)),
            _ if self.available.allows(Action::Slice) => Some((Action::Slice, "Slice")),
            _ => Some((Action::Import, Action::Import.entry().label)),
        };
        if let Some((action, label)) = step
            && ui.add(widgets::primary_button(ui, label)).on_hover_text(action.help()).clicked()
        {
            self.out.act(action);
        }
        let export = egui::Button::new(self.label(Action::ExportGcode)).min_size(vec2(0.0, theme::ROW_HEIGHT + 2.0));
        if self.available.workspace.shows_job()
            && ui.add_enabled(has_job, export).on_hover_text(Action::ExportGcode.help()).clicked()
        {
            self.out.act(Action::ExportGcode);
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
