//! The areas that a document asks for, before any stroke: what a job is compared with.

use super::Sections;
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::overrides;
use crate::shapes::{LayerShape, contours};
use crate::slice::context::{LayerSpec, SliceContext};
use crate::slice::{Cache, LayerSpan, SliceError, regions, toolpaths};

/// Where two of a fine tool's layers meet in the middle of a layer, the upper one stands for it.
const ABOVE_MIDDLE_MM: f64 = 1e-6;

/// What one tool should lay between two heights, with one set of settings.
pub struct DesignArea {
    pub tool: u32,
    /// It shares the area's lines.
    pub second_tool: Option<u32>,
    pub z_mm: f64,
    pub height_mm: f64,
    pub region: Region,
    pub line_width_mm: f64,
    /// Beads run along the outline, where that is not shared with another area of the tool.
    pub has_walls: bool,
    pub is_solid: bool,
    /// The material's multiplier of every feed.
    pub flow: f64,
}

impl DesignArea {
    /// An area that lines lie in, and need not fill.
    fn of_lines(tool: u32, layer: &LayerSpec, region: Region) -> Self {
        Self {
            tool,
            second_tool: None,
            flow: 1.0,
            z_mm: layer.z_mm,
            height_mm: layer.height_mm,
            region,
            line_width_mm: 0.0,
            has_walls: false,
            is_solid: false,
        }
    }

    pub fn is_for(&self, tool: u32) -> bool {
        self.tool == tool || self.second_tool == Some(tool)
    }
}

/// From the bed up.
pub fn areas(document: &Document, progress: &Progress) -> Result<Vec<DesignArea>, SliceError> {
    let context = SliceContext::new(document, &LayerSpan::WHOLE, progress)?;
    let sections = Sections::cut(&context, &Cache::default(), progress)?;
    let mut areas = Vec::new();
    for tool_layer in regions::tool_layers(&context, &sections).into_iter().flatten() {
        let in_use = || tool_layer.regions.iter().map(|region| &context.settings[region.settings_id]);
        let lays_lines = in_use().all(|settings| !settings.process.lays_drops()) && !context.job.spiral_vase;
        let second_tool =
            in_use().find_map(|settings| Some(context.settings[settings.grading.as_ref()?.second?].print.tool));
        areas.push(DesignArea {
            tool: tool_layer.tool,
            second_tool,
            flow: document.machine.tools[tool_layer.tool as usize].material.flow_percent / 100.0,
            z_mm: tool_layer.z_mm,
            height_mm: tool_layer.height_mm,
            region: tool_layer.outline().clone(),
            line_width_mm: in_use().map(|settings| settings.width_mm).fold(0.0, f64::max),
            has_walls: lays_lines && in_use().all(|settings| settings.print.walls > 0),
            is_solid: lays_lines
                && in_use().all(|settings| settings.is_solid() && settings.print.line_spacing_mm.is_none()),
        });
    }
    for layer in context.layers.iter() {
        for island in toolpaths::open_paths(&context, layer) {
            areas.push(DesignArea::of_lines(island.tool, layer, Region::clone(&island.outline)));
        }
    }
    // A stroke that is laid down into its channel may be anywhere in that.
    for (index, inlay) in sections.inlays() {
        let tool = context.settings[context.embedded[index].1].print.tool;
        let hollow = context.layers.iter().zip(&inlay.voids).filter(|(_, void)| !void.is_empty());
        areas.extend(hollow.map(|(layer, void)| DesignArea::of_lines(tool, layer, void.clone())));
    }
    Ok(areas)
}

/// Each layer's outlines and open paths by tool, as the text of a stack of contours in bed coordinates.
pub fn contours(document: &Document, progress: &Progress) -> Result<String, SliceError> {
    let context = SliceContext::new(document, &LayerSpan::WHOLE, progress)?;
    let tool_layers = regions::tool_layers(&context, &Sections::cut(&context, &Cache::default(), progress)?);
    let of_tool = |tool: u32, region, paths| LayerShape { region, paths, settings: overrides! { tool: tool } };
    let mut contour_layers = Vec::new();
    for (layer, tool_layers) in context.layers.iter().zip(tool_layers) {
        let middle_mm = layer.middle_mm() + ABOVE_MIDDLE_MM;
        let at_middle = tool_layers
            .iter()
            .filter(|tool_layer| (tool_layer.z_mm - tool_layer.height_mm..tool_layer.z_mm).contains(&middle_mm));
        let mut shapes: Vec<LayerShape> =
            at_middle.map(|tool_layer| of_tool(tool_layer.tool, tool_layer.outline().clone(), Vec::new())).collect();
        for present in &layer.parts {
            if let Some(shape) = present.shape.as_ref().filter(|shape| !shape.paths.is_empty()) {
                shapes.push(of_tool(
                    context.settings[present.settings_id].print.tool,
                    Region::default(),
                    shape.paths.clone(),
                ));
            }
        }
        contour_layers.push((layer.z_mm, shapes));
    }
    Ok(contours::write(contour_layers))
}
