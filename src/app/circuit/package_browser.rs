//! The dialog that searches the built-in packages, the user's own and KiCad's, and shows the one under the cursor.

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Button, Key, RichText, Ui, vec2};

use super::package_drawing;
use crate::app::action::Action;
use crate::app::form::sentence_case;
use crate::app::layout::dialog_buttons;
use crate::app::message::Outbox;
use crate::app::task::{Task, TaskError};
use crate::app::theme::{GAP, ROW_HEIGHT, tokens};
use crate::app::widgets;
use crate::circuit::{Library, LibraryEntry, Package, STOCK_PACKAGES};

const LIST_WIDTH: f32 = 440.0;
const PREVIEW_WIDTH: f32 = 280.0;
const HEIGHT: f32 = 360.0;

/// Where packages are looked for, beside KiCad's own places.
#[derive(Clone, Default, PartialEq)]
pub struct Folders {
    pub own: Option<PathBuf>,
    /// That of the last netlist.
    pub design: Option<PathBuf>,
}

impl Folders {
    pub fn library(&self) -> Library {
        let library = Library::open_or_warn(self.own.as_deref());
        self.design.as_deref().map(|folder| library.beside(folder)).unwrap_or(library)
    }
}

#[derive(Clone, PartialEq)]
enum Found {
    BuiltIn(String),
    /// A place in the list of files.
    File(usize),
}

pub enum Browsed {
    Open,
    Cancelled,
    Chosen {
        package: Package,
        is_for_all: bool,
    },
    /// An STL body, whose pads are to be set.
    Body(LibraryEntry, Package),
}

pub struct PackageBrowser {
    folders: Folders,
    lister: Option<Task<(Library, Vec<LibraryEntry>)>>,
    library: Arc<Library>,
    files: Vec<LibraryEntry>,
    search: String,
    found: Vec<Found>,
    cursor: usize,
    reader: Option<Task<Package>>,
    /// That of the row under the cursor, once it is read.
    package: Option<Result<Package, TaskError>>,
    is_for_all: bool,
}

impl PackageBrowser {
    pub fn new(ctx: &egui::Context, folders: Folders) -> Self {
        let searched = folders.clone();
        let lister = Task::spawn(ctx, "Listing packages", move |_| {
            let library = searched.library();
            let files = library.list();
            Ok((library, files))
        });
        let mut browser = Self {
            folders,
            lister: Some(lister),
            library: Arc::default(),
            files: Vec::new(),
            search: String::new(),
            found: Vec::new(),
            cursor: 0,
            reader: None,
            package: None,
            is_for_all: true,
        };
        browser.filter(ctx);
        browser
    }

    /// The user's own first. A name that only the catalogue makes something of comes last.
    fn filter(&mut self, ctx: &egui::Context) {
        let words = self.search.trim();
        let has_words =
            |name: &&str| words.split_whitespace().all(|word| name.to_lowercase().contains(&word.to_lowercase()));
        // A file of the same name may have a 3D model too.
        let is_only_built_in = |name: &&str| self.files.iter().all(|file| file.name != *name);
        let stock = STOCK_PACKAGES
            .into_iter()
            .filter(has_words)
            .filter(is_only_built_in)
            .map(|name| Found::BuiltIn(name.into()));
        let mut ranked: Vec<_> =
            self.files.iter().zip(0..).filter_map(|(file, index)| Some((file.rank(words)?, index))).collect();
        ranked.sort_unstable();
        let matching = ranked.into_iter().map(|(_, index)| index);
        let (own, kicad): (Vec<usize>, Vec<usize>) = matching.partition(|&index| self.files[index].nickname.is_empty());
        let is_new = !words.contains(' ')
            && is_only_built_in(&words)
            && STOCK_PACKAGES.iter().all(|name| !name.eq_ignore_ascii_case(words));
        let typed = Package::named(words).filter(|_| is_new).map(|_| Found::BuiltIn(words.into()));
        self.found = own
            .into_iter()
            .map(Found::File)
            .chain(stock)
            .chain(kicad.into_iter().map(Found::File))
            .chain(typed)
            .collect();
        self.point_at(ctx, 0);
    }

    fn point_at(&mut self, ctx: &egui::Context, row: usize) {
        (self.cursor, self.package, self.reader) = (row, None, None);
        match self.found.get(row) {
            Some(Found::BuiltIn(name)) => self.package = Package::named(name).map(Ok),
            Some(&Found::File(index)) => {
                let (library, file) = (self.library.clone(), self.files[index].clone());
                let read = move |_: &_| Ok(library.read(&file, &mut Vec::new())?.package);
                self.reader = Some(Task::spawn(ctx, "Reading a package", read));
            }
            None => {}
        }
    }

    /// It is for the component of that reference, which has `pins` in nets and is one of so many alike.
    pub fn show(
        &mut self,
        ctx: &egui::Context,
        folders: &Folders,
        (reference, alike): (Option<&str>, usize),
        pins: &[String],
        out: &mut Outbox,
    ) -> Browsed {
        if *folders != self.folders {
            *self = Self::new(ctx, folders.clone());
        }
        if let Some(Ok((library, files))) = Task::finished(&mut self.lister) {
            (self.library, self.files) = (Arc::new(library), files);
            self.filter(ctx);
        }
        self.package = Task::finished(&mut self.reader).or(self.package.take());
        let modal =
            egui::Modal::new(egui::Id::unique("package browser")).frame(egui::Frame::window(&ctx.global_style()));
        let modal = modal.show(ctx, |ui| {
            ui.set_width(LIST_WIDTH + PREVIEW_WIDTH + 2.0 * GAP);
            widgets::heading(
                ui,
                &reference.map_or("Add a component".into(), |name| format!("Package for {name}")),
                |ui| Action::ChoosePackages.tool_button(ui, false, out),
            );
            let (is_entered, has_stepped) = self.search_field(ui);
            let side_by_side = |ui: &mut Ui| {
                let is_double_clicked = ui.vertical(|ui| self.list(ui, has_stepped)).inner;
                (is_double_clicked, ui.vertical(|ui| self.preview(ui, pins)).inner)
            };
            let (is_double_clicked, edits_pads) = ui.horizontal_top(side_by_side).inner;
            if alike > 1 {
                widgets::switch_row(ui, &mut self.is_for_all, &format!("For all {alike} components that are alike"));
            }
            match dialog_buttons(ui, ["Use this package", "Cancel"]) {
                Some(1) => Browsed::Cancelled,
                clicked if clicked.is_some() || is_entered || is_double_clicked || edits_pads => self.taken(edits_pads),
                _ => Browsed::Open,
            }
        });
        if modal.should_close() { Browsed::Cancelled } else { modal.inner }
    }

    fn body(&self) -> Option<&LibraryEntry> {
        let &Found::File(index) = self.found.get(self.cursor)? else { return None };
        Some(&self.files[index]).filter(|file| file.is_body())
    }

    fn taken(&self, edits_pads: bool) -> Browsed {
        match (self.package.clone(), self.body()) {
            (Some(Ok(package)), Some(body)) if edits_pads || package.pads.is_empty() => {
                Browsed::Body(body.clone(), package)
            }
            (Some(Ok(package)), _) => Browsed::Chosen { package, is_for_all: self.is_for_all },
            _ => Browsed::Open,
        }
    }

    /// Returns whether Enter was pressed in it, and whether an arrow key has moved the cursor.
    fn search_field(&mut self, ui: &mut Ui) -> (bool, bool) {
        let [up, down] = [Key::ArrowUp, Key::ArrowDown]
            .map(|key| ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key)));
        let field = widgets::text_field(&mut self.search).char_limit(100).desired_width(f32::INFINITY);
        let field = ui.add(field.hint_text("Search, such as: soic 8")).accessible_name("Search packages");
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if ui.memory(|memory| memory.focused().is_none()) {
            field.request_focus();
        }
        if field.changed() {
            self.filter(ui.ctx());
        } else if up || down {
            let row = (self.cursor + usize::from(down)).saturating_sub(up.into());
            self.point_at(ui.ctx(), row.min(self.found.len().saturating_sub(1)));
        }
        ui.add_space(GAP / 2.0);
        (is_entered, up || down || field.changed())
    }

    /// Returns whether a row was double-clicked.
    fn list(&mut self, ui: &mut Ui, follows_cursor: bool) -> bool {
        ui.set_width(LIST_WIDTH);
        ui.spacing_mut().item_spacing.y = 0.0;
        let mut area = egui::ScrollArea::vertical().max_height(HEIGHT).min_scrolled_height(HEIGHT).auto_shrink(false);
        if follows_cursor {
            area = area.vertical_scroll_offset((self.cursor as f32 * ROW_HEIGHT - HEIGHT / 2.0).max(0.0));
        }
        let (mut clicked, mut is_double_clicked) = (None, false);
        area.show_rows(ui, ROW_HEIGHT, self.found.len(), |ui, rows| {
            for row in rows {
                let (name, place) = match &self.found[row] {
                    Found::BuiltIn(name) => (name, "built in"),
                    &Found::File(index) if self.files[index].nickname.is_empty() => {
                        (&self.files[index].name, "your folder")
                    }
                    &Found::File(index) => (&self.files[index].name, self.files[index].nickname.as_str()),
                };
                let button =
                    Button::selectable(row == self.cursor, name).right_text(RichText::new(place).small().weak());
                let response =
                    ui.add(button.truncate().min_size(vec2(ui.available_width(), ROW_HEIGHT))).accessible_name(name);
                clicked = clicked.or(response.clicked().then_some(row));
                is_double_clicked |= response.double_clicked();
            }
        });
        clicked.filter(|&row| row != self.cursor).into_iter().for_each(|row| self.point_at(ui.ctx(), row));
        ui.add_space(GAP / 2.0);
        let count = widgets::counted(self.found.len(), "package");
        widgets::hint(
            ui,
            match &self.lister {
                Some(_) => "Listing the libraries…".into(),
                None if self.files.iter().all(|file| file.nickname.is_empty()) => {
                    format!("{count}. No library of KiCad's was found.")
                }
                None => count,
            },
        );
        is_double_clicked
    }

    /// Returns whether the user asks to set a body's pads.
    fn preview(&self, ui: &mut Ui, pins: &[String]) -> bool {
        ui.set_width(PREVIEW_WIDTH);
        let package = match &self.package {
            Some(Ok(package)) => package,
            Some(Err(cause)) => {
                ui.colored_label(tokens(ui).error, sentence_case(&cause.to_string()));
                return false;
            }
            None => return false,
        };
        package_drawing::draw(ui, package, vec2(PREVIEW_WIDTH, 220.0), None);
        ui.label(widgets::strong(&package.name));
        widgets::hint(ui, package_drawing::measures(package));
        let basis = if package.model.is_some() { "by its 3D model" } else { "as is usual for its kind" };
        widgets::hint(ui, format!("{} mm high, {basis}", widgets::trimmed(package.height_mm, 2)));
        if package.guess.is_some() {
            ui.colored_label(tokens(ui).warning, "Its pads are judged from its name. Check them first.");
        }
        let mut mapped = package.clone();
        mapped.map_pins(pins);
        let lost: Vec<&str> = pins.iter().filter(|pin| mapped.pad(pin).is_none()).map(String::as_str).collect();
        if !lost.is_empty() {
            ui.add(
                egui::Label::new(RichText::new(format!("No pad for pin {}", lost.join(", "))).color(tokens(ui).error))
                    .truncate(),
            );
        }
        self.body().is_some() && ui.button("Set its pads…").clicked()
    }
}
