//! The window. Panels read the document and send messages; `perform` applies them. Long work runs as a `task`.

mod action;
mod calibrate;
mod circuit;
mod design;
mod dialogs;
mod example;
mod files;
mod form;
mod gcode_tools;
mod machine_editor;
mod mask_view;
mod message;
mod notices;
mod perform;
mod preferences;
mod preview;
mod print;
mod print_workspace;
mod projector;
mod slicing;
mod status;
mod studio;
mod task;
mod theme;
mod timeline;
mod top_bar;
mod viewport;
mod widgets;

use std::path::PathBuf;

pub use projector::run as project;
use studio::Studio;

/// Opens the window on some files, and returns when it closes.
pub fn run(files: Vec<PathBuf>) -> Result<(), eframe::Error> {
    let viewport = egui::ViewportBuilder::default()
        .with_title("Inlay")
        .with_app_id("inlay")
        .with_inner_size([1360.0, 840.0])
        .with_min_inner_size([960.0, 600.0])
        .with_drag_and_drop(true);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let config = crate::settings::presets::config_folder();
    eframe::run_native(
        "Inlay",
        options,
        Box::new(|creation| Ok(Box::new(Studio::new(&creation.egui_ctx, config, files)))),
    )
}

#[cfg(test)]
mod tests;
