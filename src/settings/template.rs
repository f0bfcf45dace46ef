//! Fills `{placeholders}` in scripts. Only numbers are ever filled in, so no name can become G-code.

use super::{Declared, PrinterSettings, Script, Tool};

/// What a script can know about the moment at which it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub tool: u32,
    pub previous_tool: u32,
    pub next_tool: u32,
    /// From 1; 0 before the first.
    pub layer: usize,
    pub z_mm: f64,
    pub bed_temp_c: f64,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TemplateError {
    #[error(
        "has the unknown placeholder {{{0}}}; use tool, previous_tool, next_tool, layer, z, or a numeric setting of the frame, tool or material"
    )]
    Unknown(String),
    #[error("has a {{ that is never closed")]
    Unclosed,
}

/// The script's text with its placeholders filled. Comments are left as they are.
pub fn fill(script: &Script, printer: &PrinterSettings, tool: &Tool, moment: Moment) -> Result<String, TemplateError> {
    let value = |name: &str| match name {
        "tool" => Some(moment.tool.into()),
        "previous_tool" => Some(moment.previous_tool.into()),
        "next_tool" => Some(moment.next_tool.into()),
        "layer" => Some(moment.layer as f64),
        "z" => Some(moment.z_mm),
        "bed_temp_c" => Some(moment.bed_temp_c),
        "first_layer_temp_c" => Some(tool.material.first_layer_temp()),
        "standby_temp_c" => Some(tool.material.standby_temp()),
        _ => tool.head.get(name).or_else(|| tool.material.get(name)).or_else(|| printer.get(name))?.as_f64(),
    };
    let mut text = String::new();
    for line in script.0.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (mut code, comment) = line.split_at(line.find(';').unwrap_or(line.len()));
        while let Some((before, rest)) = code.split_once('{') {
            let (name, after) = rest.split_once('}').ok_or(TemplateError::Unclosed)?;
            let number = value(name.trim()).ok_or_else(|| TemplateError::Unknown(name.into()))?;
            text += &format!("{before}{}", (number * 1e5).round() / 1e5);
            code = after;
        }
        text.extend([code, comment, "\n"]);
    }
    Ok(text)
}
