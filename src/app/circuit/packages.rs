//! Packages in the inspector: where a component's came from, and what to do about a guess or a wrong one.

use std::path::{Path, PathBuf};

use egui::{RichText, Ui};
use glam::DQuat;

use super::package_browser::{Browsed, Folders, PackageBrowser};
use super::package_editor::{Edited, PackageEditor};
use super::pad_editor::PadEditor;
use super::{CircuitContext, CircuitSelection, CircuitWorkspace, package_drawing};
use crate::app::form::sentence_case;
use crate::app::message::Outbox;
use crate::app::task::Task;
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon};
use crate::circuit::{Circuit, Component, Correction, Origin, Package, Pose};

const DRAWING_HEIGHT: f32 = 110.0;
const MOST_DOUBTS_SHOWN: usize = 6;

#[derive(Default)]
pub struct Packages {
    pub(super) folders: Folders,
    /// With the reference of the component that it is for. None adds one.
    browser: Option<(Option<String>, PackageBrowser)>,
    editor: Option<(String, PackageEditor)>,
    /// Each component's reference and package, as they were last given to review.
    reviewed: Option<Vec<(String, Package)>>,
    reviewer: Option<Task<Review>>,
    review: Review,
}

#[derive(Default)]
struct Review {
    corrections: Vec<Correction>,
    /// The references of the components that are guesses or wrong.
    doubted: Vec<String>,
}

impl Packages {
    pub fn follow(&mut self, own_folder: Option<&Path>) {
        if self.folders.own.as_deref() != own_folder {
            (self.folders.own, self.reviewed) = (own_folder.map(PathBuf::from), None);
        }
    }

    /// Call every frame. The libraries are asked only when a package has changed.
    pub(super) fn review(&mut self, ctx: &egui::Context, circuit: &Circuit) {
        let now = || circuit.components.iter().map(|each| (&each.reference, &each.package));
        if self.reviewed.as_ref().is_none_or(|known| !known.iter().map(|(name, package)| (name, package)).eq(now())) {
            self.reviewed = Some(now().map(|(name, package)| (name.clone(), package.clone())).collect());
            self.review.corrections.clear();
            let (circuit, folders) = (circuit.clone(), self.folders.clone());
            self.reviewer = Some(Task::spawn(ctx, "Checking packages", move |_| {
                let corrections = circuit.corrections(&folders.library());
                let is_doubted = |(index, each): &(usize, &Component)| {
                    each.package.doubt().is_some() || corrections.iter().any(|wrong| wrong.component == *index)
                };
                let doubted = circuit.components.iter().enumerate().filter(is_doubted);
                Ok(Review { doubted: doubted.map(|(_, each)| each.reference.clone()).collect(), corrections })
            }));
        }
        if let Some(Ok(review)) = Task::finished(&mut self.reviewer) {
            self.review = review;
        }
    }

    pub(super) fn is_doubted(&self, component: &Component) -> bool {
        self.review.doubted.contains(&component.reference)
    }

    pub(super) fn browse(&mut self, ctx: &egui::Context, component: Option<&Component>) {
        let browser = PackageBrowser::new(ctx, self.folders.clone());
        self.browser = Some((component.map(|component| component.reference.clone()), browser));
    }
}

/// The components that have the same footprint and package as one, itself included. Without a footprint, the letters
/// of their references tell a resistor from a diode.
fn alike(circuit: &Circuit, index: usize) -> Vec<usize> {
    let own = &circuit.components[index];
    let letters = |each: &Component| each.reference.trim_end_matches(|letter: char| !letter.is_alphabetic()).to_owned();
    let is_alike = |other: &Component| {
        other.footprint == own.footprint
            && other.package == own.package
            && (!own.footprint.is_empty() || letters(other) == letters(own))
    };
    (0..circuit.components.len()).filter(|&other| is_alike(&circuit.components[other])).collect()
}

fn source(package: &Package) -> &'static str {
    match package.origin {
        None => "As stored",
        Some(Origin::BuiltIn) => "Built in",
        Some(Origin::Library) => "From a library",
        Some(Origin::Board) => "From the board",
        Some(Origin::Confirmed) => "Confirmed",
        Some(Origin::Edited) => "Edited",
    }
}

fn warn(ui: &mut Ui, text: String) {
    ui.label(RichText::new(sentence_case(&text)).color(tokens(ui).warning));
}

impl CircuitWorkspace {
    /// Whether a dialog is open, which then takes the keys.
    pub fn is_asking(&self) -> bool {
        self.packages.browser.is_some() || self.packages.editor.is_some()
    }

    pub(super) fn package_section(&mut self, ui: &mut Ui, index: usize, context: &CircuitContext, out: &mut Outbox) {
        let (circuit, component) = (context.circuit, &context.circuit.components[index]);
        let package = &component.package;
        widgets::heading(ui, "Package", |ui| {
            if widgets::icon_button(ui, Icon::Pencil, "Edit the package…").clicked() {
                let editor = PackageEditor::new(package.clone(), circuit.wired_pins(&component.reference));
                self.packages.editor = Some((component.reference.clone(), editor));
            }
            if widgets::icon_button(ui, Icon::Search, "Choose a package…").clicked() {
                self.packages.browse(ui.ctx(), Some(component));
            }
        });
        ui.add(egui::Label::new(&package.name).truncate());
        package_drawing::draw(ui, package, egui::vec2(ui.available_width(), DRAWING_HEIGHT), None);
        widgets::hint(ui, format!("{} · {}", source(package), package_drawing::measures(package)));
        let height = |ui: &mut Ui| widgets::settled_number(ui, "Height", package.height_mm, 0.1..=200.0, " mm");
        let (label, changed) = widgets::row(ui, "Height", height);
        label.on_hover_text("Of the body above its seat. The pocket is as deep");
        if let Some(height_mm) = changed {
            let users = alike(circuit, index);
            context.change(out, "height", |circuit| {
                users.into_iter().for_each(|user| circuit.set_package(user, package.clone().with_height(height_mm)))
            });
        }
        if package.model.is_none() && matches!(package.origin, Some(Origin::Library | Origin::Board)) {
            widgets::hint(ui, "No 3D model was found for it, so check its height.");
        }

        let correction = self.packages.review.corrections.iter().find(|each| each.component == index).cloned();
        match (&correction, component.doubt()) {
            (Some(correction), _) => warn(ui, format!("This package is wrong: {}.", correction.fault)),
            (None, Some(why)) => warn(ui, format!("A guess: {why}.")),
            (None, None) => return,
        }
        let users = alike(circuit, index);
        ui.horizontal_wrapped(|ui| {
            let mut confirmed = Vec::new();
            if ui.button(if correction.is_some() { "Keep it" } else { "Confirm" }).clicked() {
                confirmed.push(index);
            }
            if correction.is_none() && users.len() > 1 && ui.button(format!("Confirm all {}", users.len())).clicked() {
                confirmed = users;
            }
            if !confirmed.is_empty() {
                context.change(out, "confirmation", |circuit| {
                    confirmed.into_iter().for_each(|each| circuit.components[each].package.confirm())
                });
            }
            match correction {
                Some(correction) if ui.button("Replace it").clicked() => {
                    context.change(out, "package", |circuit| circuit.set_package(index, correction.package))
                }
                None if ui.button("Replace…").clicked() => self.packages.browse(ui.ctx(), Some(component)),
                _ => {}
            }
        });
    }

    /// In the overview, unless every package is sure.
    pub(super) fn doubted_packages(&mut self, ui: &mut Ui, context: &CircuitContext, out: &mut Outbox) {
        let (components, corrections) = (&context.circuit.components, &self.packages.review.corrections);
        let doubted: Vec<usize> =
            (0..components.len()).filter(|&index| self.packages.is_doubted(&components[index])).collect();
        if doubted.is_empty() {
            return;
        }
        widgets::heading(ui, "Packages", |_| ());
        if !corrections.is_empty() {
            warn(ui, format!("{} known to be wrong.", widgets::counted(corrections.len(), "package")));
            if ui.button("Replace the wrong packages").on_hover_text("Their traces must be routed again").clicked() {
                context.change(out, "packages", |circuit| {
                    corrections.iter().for_each(|each| circuit.set_package(each.component, each.package.clone()))
                });
            }
        }
        if doubted.len() > corrections.len() {
            let guesses = widgets::counted(doubted.len() - corrections.len(), "package");
            warn(ui, format!("{guesses} guessed. Confirm or replace each before you print."));
        }
        for &index in doubted.iter().take(MOST_DOUBTS_SHOWN) {
            let Component { reference, package, .. } = &components[index];
            if widgets::list_item(ui, false, &format!("{reference}: {}", package.name)) {
                self.chosen = Some(CircuitSelection::Component(index));
            }
        }
        if doubted.len() > MOST_DOUBTS_SHOWN {
            widgets::hint(
                ui,
                format!("And {} more, marked in the list of components.", doubted.len() - MOST_DOUBTS_SHOWN),
            );
        }
        widgets::divider(ui);
    }

    pub(super) fn package_dialogs(&mut self, ctx: &egui::Context, context: &CircuitContext, out: &mut Outbox) {
        let circuit = context.circuit;
        let index_of = |reference: &str| circuit.components.iter().position(|each| each.reference == reference);
        let users = |index: usize, is_for_all: bool| if is_for_all { alike(circuit, index) } else { vec![index] };
        if let Some((reference, mut browser)) = self.packages.browser.take() {
            let index = reference.as_deref().and_then(index_of);
            let count = index.map_or(0, |index| alike(circuit, index).len());
            let pins = reference.as_deref().map(|reference| circuit.wired_pins(reference)).unwrap_or_default();
            match (browser.show(ctx, &self.packages.folders, (reference.as_deref(), count), &pins, out), index) {
                (Browsed::Open, _) => self.packages.browser = Some((reference, browser)),
                (Browsed::Cancelled, _) => {}
                (Browsed::Body(entry, package), _) => {
                    self.pad_editor = PadEditor::new(&entry, package).map_err(|cause| out.refuse(cause)).ok()
                }
                (Browsed::Chosen { package, is_for_all }, Some(index)) => context.change(out, "package", |circuit| {
                    users(index, is_for_all).into_iter().for_each(|user| circuit.choose_package(user, package.clone()))
                }),
                (Browsed::Chosen { package, .. }, None) => {
                    let body = context.document.circuit_body().or(context.document.parts.first());
                    let middle = body.map(|body| Pose { at: body.bounds().center(), turn: DQuat::IDENTITY });
                    let added = context.change(out, "new component", |circuit| circuit.add_component(package, middle));
                    self.chosen = Some(CircuitSelection::Component(added));
                }
            }
        }
        if let Some((reference, mut editor)) = self.packages.editor.take()
            && let Some(index) = index_of(&reference)
        {
            match editor.show(ctx, &reference, alike(circuit, index).len()) {
                Edited::Open => self.packages.editor = Some((reference, editor)),
                Edited::Cancelled => {}
                Edited::Applied { package, is_for_all } => context.change(out, "package", |circuit| {
                    users(index, is_for_all).into_iter().for_each(|user| circuit.set_package(user, package.clone()))
                }),
            }
        }
    }
}
