//! The command palette: every action, example and recent file, found by typing.

use std::path::PathBuf;

use egui::{Button, Key, Modifiers, RichText, Ui, vec2};

use super::action::{Action, Availability, ENTRIES};
use super::message::{Message, Outbox};
use super::widgets::file_name;
use super::widgets::{self, Icon};
use crate::project::examples::{EXAMPLES, Example};

const LIST_HEIGHT: f32 = 320.0;

#[derive(Default)]
pub struct Palette {
    typed: String,
    /// A place among the matches.
    marked: usize,
}

enum Target {
    Action(Action),
    Example(&'static Example),
    File(PathBuf),
}

struct Item {
    target: Target,
    icon: Icon,
    label: String,
    /// The keys, or the kind of thing.
    aside: String,
    help: String,
}

impl Item {
    /// Lower is better. Every typed word must occur.
    fn rank(&self, typed: &str) -> Option<usize> {
        let (label, typed) = (self.label.to_lowercase(), typed.trim().to_lowercase());
        let all = format!("{label} {} {}", self.aside, self.help).to_lowercase();
        let has_words = |text: &str| typed.split_whitespace().all(|word| text.contains(word));
        let is_whole = label.trim_end_matches('…') == typed;
        [is_whole, label.starts_with(&typed), has_words(&label), has_words(&all)].iter().position(|fits| *fits)
    }
}

impl Palette {
    fn items(ctx: &egui::Context, available: Availability, recent_files: &[PathBuf]) -> Vec<Item> {
        use Action::{AddGcode, ChoosePatternDrawing, OpenPhoto, Palette, QueueGcode};
        // These mean something only within their own panel.
        let is_local = |action| matches!(action, AddGcode | ChoosePatternDrawing | OpenPhoto | Palette | QueueGcode);
        let actions = ENTRIES.iter().filter(|entry| available.allows(entry.action) && !is_local(entry.action));
        let actions = actions.map(|entry| Item {
            target: Target::Action(entry.action),
            icon: entry.icon,
            label: entry.label.into(),
            aside: entry.shortcut.map(|keys| ctx.format_shortcut(&keys)).unwrap_or_default(),
            help: entry.action.help().into(),
        });
        let examples = EXAMPLES.iter().map(|example| Item {
            target: Target::Example(example),
            icon: Icon::Compass,
            label: example.name.into(),
            aside: "Example".into(),
            help: example.group.into(),
        });
        let files = recent_files.iter().map(|path| Item {
            target: Target::File(path.clone()),
            icon: Icon::Clock,
            label: file_name(path),
            aside: "Recent file".into(),
            help: path.display().to_string(),
        });
        actions.chain(examples).chain(files).collect()
    }

    /// Returns whether it stays open.
    pub fn show(&mut self, ui: &mut Ui, available: Availability, recent_files: &[PathBuf], out: &mut Outbox) -> bool {
        let [up, down, enter] = [Key::ArrowUp, Key::ArrowDown, Key::Enter]
            .map(|key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key)));
        if ui.input(|input| input.key_pressed(Key::Escape)) {
            return false;
        }
        let field = widgets::text_field(&mut self.typed).hint_text("Type a command, an example or a recent file");
        let field = ui.add(field.desired_width(f32::INFINITY)).accessible_name("Command");
        field.request_focus();

        let mut items = Self::items(ui.ctx(), available, recent_files);
        items.retain(|item| item.rank(&self.typed).is_some());
        items.sort_by_cached_key(|item| item.rank(&self.typed));
        let marked = if field.changed() { 0 } else { self.marked + usize::from(down) };
        self.marked = marked.saturating_sub(up.into()).min(items.len().saturating_sub(1));
        let mut chosen = items.get(self.marked).filter(|_| enter);
        let list = egui::ScrollArea::vertical().max_height(LIST_HEIGHT).min_scrolled_height(LIST_HEIGHT);
        list.auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            for (place, item) in items.iter().enumerate() {
                let is_marked = place == self.marked;
                let row = Button::selectable(is_marked, (widgets::glyph(item.icon).weak(), item.label.as_str()));
                let row = row.right_text(RichText::new(&item.aside).small().weak()).gap(8.0).truncate();
                let row = ui.add(row.min_size(vec2(ui.available_width(), 26.0))).accessible_name(&item.label);
                if is_marked && (up || down || field.changed()) {
                    row.scroll_to_me(None);
                }
                chosen = chosen.or(row.on_hover_text(&item.help).clicked().then_some(item));
            }
        });
        let help = items.get(self.marked).map_or("Nothing that can be done now has these words.", |item| &item.help);
        ui.add(egui::Label::new(RichText::new(help).small().weak()).truncate());
        match chosen.map(|item| &item.target) {
            Some(Target::Action(action)) => out.act(*action),
            Some(Target::Example(example)) => out.send(Message::OpenExample(example)),
            Some(Target::File(path)) => out.send(Message::Open(vec![path.clone()])),
            None => return true,
        }
        false
    }
}
