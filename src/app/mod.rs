//! The window. Panels take the state that they need and send messages, which `studio` applies. Long work runs as a
//! `task`. No module here imports one that imports it.

mod action;
mod action_buttons;
mod calibrate;
mod circuit;
mod design;
mod dialogs;
mod example;
mod files;
mod form;
mod gcode_tools;
mod help;
mod layout;
mod machine_editor;
mod mask_view;
mod message;
mod notices;
mod open_project;
mod palette;
mod preferences;
mod preview;
mod print;
mod problems;
mod projector;
mod recovery;
mod slicing;
mod sources;
mod start;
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
        .with_icon(
            eframe::icon_data::from_png_bytes(include_bytes!("../../assets/desktop/inlay.png")).unwrap_or_default(),
        )
        .with_inner_size([1360.0, 840.0])
        .with_min_inner_size([960.0, 600.0])
        .with_drag_and_drop(true);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let config = crate::settings::presets::config_folder();
    eframe::run_native(
        "Inlay",
        options,
        Box::new(|creation| {
            let has_files = !files.is_empty();
            let mut studio = Studio::new(&creation.egui_ctx, config, files);
            studio.greet(has_files);
            Ok(Box::new(studio))
        }),
    )
}

#[cfg(test)]
mod tests;
