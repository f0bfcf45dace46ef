//! The panel that retargets or splices G-code files. Its result opens in the preview, where it is verified.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Rect, Sense, Ui, vec2};
use glam::DVec2;

use super::action::{Action, GcodeEdit};
use super::message::{Message, Outbox};
use super::task::{Task, TaskError};
use super::theme::{self, tokens};
use super::widgets::{self, Icon};
use super::{design, form, layout};
use crate::files::decode_text;
use crate::gcode::edit::{self, Cuts, Edited, Retarget, Source};
use crate::job::Job;
use crate::progress::Progress;
use crate::settings::Machine;
use crate::{formats, geometry};

const MAP_HEIGHT: f32 = 300.0;
const MOST_DRAWN_BEADS: usize = 4000;

/// A file, with where it takes over in a splice.
struct InputFile {
    source: Arc<Source>,
    tools: Vec<u8>,
    footprint: geometry::Rect,
    above_mm: f64,
    region: [DVec2; 2],
}

enum TaskResult {
    Read(Vec<Source>),
    Edited(Job),
}

#[derive(Default)]
pub struct GcodeTools {
    is_open: bool,
    edit: GcodeEdit,
    inputs: Vec<InputFile>,
    how: Retarget,
    by_region: bool,
    task: Option<Task<TaskResult>>,
    failure: Option<String>,
}

impl GcodeTools {
    /// A file that is on show in the preview is the first to work on.
    pub fn open(&mut self, ctx: &egui::Context, edit: GcodeEdit, shown: Option<&Job>) {
        *self = Self { is_open: true, edit, ..Self::default() };
        if let Some((name, text)) = shown.and_then(|job| Some((job.file_name.clone()?, job.program.text.clone()))) {
            let read = move |progress: &Progress| Source::read(&name, text, progress).map_err(TaskError::from);
            self.task = Some(Task::spawn(ctx, "Reading", move |progress| Ok(TaskResult::Read(vec![read(progress)?]))));
        }
    }

    pub fn add_files(&mut self, ctx: &egui::Context, paths: Vec<PathBuf>) {
        self.task = Some(Task::spawn(ctx, "Reading", move |progress| {
            let read = |path: &PathBuf| {
                let file = formats::Source::read(path)?;
                Source::read(&widgets::file_name(path), decode_text(&file.bytes), progress).map_err(TaskError::from)
            };
            paths.iter().map(read).collect::<Result<_, _>>().map(TaskResult::Read)
        }));
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn show(&mut self, ui: &mut Ui, machine: &Machine, config: Option<&Path>, out: &mut Outbox) {
        match Task::finished(&mut self.task) {
            Some(Ok(TaskResult::Read(sources))) => sources.into_iter().for_each(|source| self.add(source)),
            Some(Ok(TaskResult::Edited(job))) => out.send(Message::Show(job)),
            Some(Err(message)) => self.failure = Some(message.to_string()),
            None => {}
        }
        let title = if self.edit == GcodeEdit::Retarget { "Retarget G-code" } else { "Splice G-code" };
        if self.is_open && !widgets::tool_panel(ui, title, |ui| self.content(ui, machine, config, out)) {
            *self = Self::default();
        }
    }

    fn add(&mut self, source: Source) {
        if self.edit == GcodeEdit::Retarget {
            (self.inputs, self.how) = (Vec::new(), Retarget::default());
        }
        let (footprint, layers) = (source.footprint(), &source.program.layers);
        let below_mm = self.inputs.get(1..).and_then(<[_]>::last).map_or(0.0, |input| input.above_mm);
        let higher = &layers[layers.partition_point(|layer| f64::from(layer.z_mm) <= below_mm)..];
        let above_mm = higher.get(higher.len().saturating_sub(1) / 2).map_or(below_mm + 1.0, |layer| layer.z_mm.into());
        let region = [footprint.center().with_y(footprint.min.y).floor(), footprint.max.ceil()];
        self.inputs.push(InputFile {
            tools: source.tools().into_iter().collect(),
            source: Arc::new(source),
            footprint,
            above_mm,
            region,
        });
        self.failure = None;
    }

    fn content(&mut self, ui: &mut Ui, machine: &Machine, config: Option<&Path>, out: &mut Outbox) {
        let (verb, is_ready) = match self.edit {
            GcodeEdit::Retarget => {
                widgets::hint(ui, "Lays a file's beads with a machine's axes, scripts, retraction and tool changes.");
                design::machine_choice(ui, "Machine", machine, config, out);
                self.retargeting(ui, machine, out);
                ("Retarget", !self.inputs.is_empty())
            }
            GcodeEdit::Splice => {
                self.splicing(ui, out);
                ("Splice", self.inputs.len() > 1)
            }
        };
        if let Some(failure) = &self.failure {
            ui.colored_label(tokens(ui).error, form::sentence_case(failure));
        }
        if let Some(task) = &self.task {
            widgets::working(ui, task.status().0);
        }
        if ui.add_enabled_ui(is_ready && self.task.is_none(), |ui| layout::dialog_buttons(ui, [verb])).inner.is_some() {
            self.start(ui.ctx(), machine.clone());
        }
    }

    fn retargeting(&mut self, ui: &mut Ui, machine: &Machine, out: &mut Outbox) {
        let name = self.inputs.first().map_or("No file yet", |input| &input.source.name);
        if widgets::row(ui, widgets::strong(name), |ui| ui.button("Choose a file…")).1.clicked() {
            out.act(Action::AddGcode);
        }
        let Some(input) = self.inputs.first() else { return };
        widgets::divider(ui);
        for &of_file in &input.tools {
            let tool = self.how.tool(of_file);
            let shown = machine.tool(tool).map_or("Choose a tool".into(), |own| format!("T{tool} · {}", own.name));
            widgets::row(ui, format!("The file's T{of_file}"), |ui| {
                if let Ok(own) = machine.tool(tool) {
                    let mut percent = own.material.flow_percent;
                    let field = ui.add(widgets::number(&mut percent, 10.0..=500.0, " % flow"));
                    if field.accessible_name(format!("Flow of T{tool}")).changed() {
                        let mut machine = machine.clone();
                        machine.tools[tool as usize].material.flow_percent = percent;
                        out.edit(crate::project::Command::SetMachine(Box::new(machine)));
                    }
                }
                widgets::combo(ui, &format!("Tool for T{of_file}"), &shown, 180.0, |ui| {
                    self.how.tools.extend(widgets::tool_items(ui, machine, Some(tool)).map(|tool| (of_file, tool)));
                });
            });
        }
        let stated_mm = input.source.program.header.diameters_mm.first().copied().unwrap_or(1.75);
        let mut diameter_mm = self.how.diameter_mm.unwrap_or(stated_mm);
        let field = |ui: &mut Ui| ui.add(widgets::number(&mut diameter_mm, 0.1..=100.0, " mm").speed(0.01));
        if widgets::row(ui, "Filament that it was sliced for", field).1.accessible_name("Filament diameter").changed() {
            self.how.diameter_mm = Some(diameter_mm);
        }
        let mut shift_mm = self.how.shift_mm.unwrap_or_default();
        let (label, is_moved) = widgets::row(ui, "Move by", |ui| widgets::point(ui, "Move by", &mut shift_mm));
        label.on_hover_text("Left alone, the job is centred if it is out of reach");
        self.how.shift_mm = self.how.shift_mm.filter(|_| !is_moved).or(is_moved.then_some(shift_mm));
        widgets::switch_row(ui, &mut self.how.preset_heat, "Temperatures from the machine's materials");
    }

    fn splicing(&mut self, ui: &mut Ui, out: &mut Outbox) {
        widgets::hint(ui, "Joins files that were sliced for one machine, with one start script and one end script.");
        let ways = [(false, "By height"), (true, "By region")];
        self.by_region = widgets::segmented(ui, ui.available_width(), self.by_region, &ways).unwrap_or(self.by_region);
        let mut removed = None;
        for (index, input) in self.inputs.iter_mut().enumerate() {
            ui.push_id(index, |ui| {
                let name = egui::RichText::new(&input.source.name).color(theme::tool_colour(index as u32));
                widgets::row(ui, name, |ui| {
                    let remove = widgets::icon_button(ui, Icon::Trash2, &format!("Remove {}", input.source.name));
                    removed = removed.or(remove.clicked().then_some(index));
                    match (index, self.by_region) {
                        (0, by_region) => _ = ui.weak(if by_region { "everywhere else" } else { "from the bed" }),
                        (_, false) => {
                            ui.add(widgets::number(&mut input.above_mm, 0.0..=10_000.0, " mm"))
                                .accessible_name("Takes over above");
                            ui.weak("above");
                        }
                        (_, true) => {}
                    }
                });
                if self.by_region && index > 0 {
                    widgets::row(ui, "", |ui| {
                        widgets::point(ui, "Region to", &mut input.region[1]);
                        ui.weak("to");
                        widgets::point(ui, "Region from", &mut input.region[0]);
                        ui.weak("X, Y");
                    });
                }
            });
        }
        self.inputs.drain(removed.map_or(0..0, |index| index..index + 1));
        if ui.button("Add files…").clicked() {
            out.act(Action::AddGcode);
        }
        if self.by_region && self.inputs.len() > 1 {
            self.map(ui);
        }
    }

    /// A middle layer of each file from above, where that file would print. A drag draws the last region.
    fn map(&mut self, ui: &mut Ui) {
        let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), MAP_HEIGHT), Sense::drag());
        let all = self.inputs.iter().fold(geometry::Rect::EMPTY, |all, input| all.union(input.footprint)).grown(3.0);
        let scale = (f64::from(rect.width()) / all.size().x).min(f64::from(rect.height()) / all.size().y);
        let flip = DVec2::new(scale, -scale);
        let on_screen = |at: DVec2| rect.center() + egui::Vec2::from(((at - all.center()) * flip).as_vec2().to_array());
        let on_bed =
            |at: egui::Pos2| all.center() + glam::Vec2::from(<[f32; 2]>::from(at - rect.center())).as_dvec2() / flip;
        let ends = ui.input(|input| input.pointer.press_origin()).zip(response.interact_pointer_pos());
        if let (Some(input), Some((from, to))) = (self.inputs.last_mut(), ends.filter(|_| response.dragged())) {
            input.region = [from, to].map(|at| (on_bed(at) * 10.0).round() / 10.0);
        }
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, theme::RADIUS, tokens(ui).viewport);
        for (index, input) in self.inputs.iter().enumerate() {
            let (program, colour) = (&input.source.program, theme::tool_colour(index as u32));
            let area = if index == 0 {
                rect
            } else {
                Rect::from_two_pos(on_screen(input.region[0]), on_screen(input.region[1]))
            };
            let painter = painter.with_clip_rect(area);
            if index > 0 {
                painter.rect(area, 0, tokens(ui).viewport, (1.0, colour), egui::StrokeKind::Inside);
            }
            let layer = &program.moves[program.layers[program.layers.len() / 2].moves.clone()];
            for bead in layer.iter().filter(|step| step.width_mm > 0.0).take(MOST_DRAWN_BEADS) {
                painter
                    .line_segment([bead.start, bead.end].map(|at| on_screen(at.truncate().as_dvec2())), (1.0, colour));
            }
        }
        response.on_hover_text("Drag to draw the last file's region");
    }

    fn start(&mut self, ctx: &egui::Context, machine: Machine) {
        let sources: Vec<Arc<Source>> = self.inputs.iter().map(|input| input.source.clone()).collect();
        let (later, how, edit) = (self.inputs[1..].iter(), self.how.clone(), self.edit);
        let cuts = match self.by_region {
            true => Cuts::Regions(later.map(|input| input.region.into()).collect()),
            false => Cuts::Heights(later.map(|input| input.above_mm).collect()),
        };
        self.failure = None;
        self.task = Some(Task::spawn(ctx, "Editing", move |progress| {
            let (edited, word) = match edit {
                GcodeEdit::Retarget => (edit::retarget(&sources[0], &machine, &how, progress), "retargeted"),
                GcodeEdit::Splice => (
                    edit::splice(&sources.iter().map(|source| &**source).collect::<Vec<_>>(), &cuts, progress),
                    "spliced",
                ),
            };
            let Edited { text, findings } = edited?;
            let stem = sources[0].name.rsplit_once('.').map_or(&*sources[0].name, |(stem, _)| stem);
            Job::read(format!("{stem}-{word}.gcode"), text, findings, Some(&machine), progress)
                .map(TaskResult::Edited)
                .map_err(TaskError::from)
        }));
    }
}
