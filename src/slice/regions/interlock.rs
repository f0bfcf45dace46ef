//! Crossed beams where two plastics meet, which hold them together without any bond.

use glam::DVec2;
use rayon::prelude::*;

use super::{ToolLayer, weld};
use crate::geometry::{Rect, Region};
use crate::slice::context::SliceContext;

/// Outlines this near to each other touch.
const TOUCH_MM: f64 = 0.1;

pub fn add_beams(context: &SliceContext, layers: &mut [Vec<ToolLayer>]) {
    let _span = tracing::debug_span!("interlock").entered();
    let before = layers.to_vec();
    layers.par_iter_mut().for_each(|tool_layers| {
        let is_plastic = |tool_layer: &ToolLayer| context.settings[tool_layer.regions[0].settings_id].process.melts();
        let Some(layer) = tool_layers.first().map(|tool_layer| tool_layer.layer) else { return };
        let reach = 2 * context.job.interlock_layers as usize;
        let near: Vec<&ToolLayer> = before[layer.saturating_sub(reach)..before.len().min(layer + reach + 1)]
            .iter()
            .flatten()
            .filter(|tool_layer| is_plastic(tool_layer))
            .collect();
        let mut bodies: Vec<(usize, u32)> =
            near.iter().map(|tool_layer| (tool_layer.object, tool_layer.tool)).collect();
        bodies.sort_unstable();
        bodies.dedup();
        for (index, &(object, first)) in bodies.iter().enumerate() {
            for &(_, second) in bodies[index + 1..].iter().filter(|other| other.0 == object) {
                let near: Vec<&ToolLayer> =
                    near.iter().copied().filter(|tool_layer| tool_layer.object == object).collect();
                join_pair(context, tool_layers, &near, layer, [first, second]);
            }
        }
        tool_layers.retain(|tool_layer| !tool_layer.regions.is_empty());
    });
}

/// `near` holds one object's tool layers around the layer, as they were before any beam.
fn join_pair(
    context: &SliceContext,
    tool_layers: &mut Vec<ToolLayer>,
    near: &[&ToolLayer],
    layer: usize,
    tools: [u32; 2],
) {
    let job = &context.job;
    let object = near[0].object;
    let of_tool = |tool: u32| near.iter().copied().filter(move |tool_layer| tool_layer.tool == tool);
    let here = |tool_layer: &ToolLayer| tool_layer.object == object && tools.contains(&tool_layer.tool);
    let both = weld(tool_layers.iter().filter(|tool_layer| here(tool_layer)).map(ToolLayer::outline));
    let [first, second] = tools.map(|tool| Region::union_of(of_tool(tool).map(ToolLayer::outline)));
    let contact = first.within_grown(&second, TOUCH_MM);
    // One wall's depth of the surface stays as it was designed.
    let skin_mm = context.settings[near[0].regions[0].settings_id].width_mm * 2.0;
    let band = both.offset(-skin_mm).within_grown(&contact, job.interlock_depth_mm).opened(job.interlock_width_mm);
    if band.is_empty() {
        return;
    }
    let turn = (layer / job.interlock_layers as usize) % 2;
    let beams = band.intersection(&stripes(band.bounds(), job.interlock_width_mm, turn == 1));
    let gaps = band.difference(&beams);
    for (tool, gains, loses) in [(tools[0], &beams, &gaps), (tools[1], &gaps, &beams)] {
        if !tool_layers.iter().any(|tool_layer| here(tool_layer) && tool_layer.tool == tool) {
            // The other material starts above or ends below: its beams reach into this layer.
            let Some(mut tool_layer) = of_tool(tool).next().cloned() else { continue };
            (tool_layer.layer, tool_layer.z_mm, tool_layer.height_mm) =
                (layer, context.layers[layer].z_mm, context.layers[layer].height_mm);
            tool_layer.reshape(|index, _| if index == 0 { gains.clone() } else { Region::default() });
            tool_layers.push(tool_layer);
            continue;
        }
        for tool_layer in tool_layers.iter_mut().filter(|tool_layer| here(tool_layer) && tool_layer.tool == tool) {
            tool_layer.reshape(|index, region| {
                if index == 0 { weld([&region.difference(loses), gains]) } else { region.difference(&band) }
            });
        }
    }
}

/// Every other band of a diagonal pattern that is fixed to the bed.
fn stripes(over: Rect, width_mm: f64, turned: bool) -> Region {
    let along = DVec2::new(if turned { -1.0 } else { 1.0 }, 1.0).normalize();
    let frame: Rect = over.corners().into_iter().map(|corner| along.with_y(-along.y).rotate(corner)).collect();
    let rows = (frame.min.y / width_mm / 2.0).floor() as i64..=(frame.max.y / width_mm / 2.0).ceil() as i64;
    let stripe = |row: i64| {
        let y = 2.0 * width_mm * row as f64;
        Rect { min: frame.min.with_y(y), max: frame.max.with_y(y + width_mm) }
            .corners()
            .map(|corner| along.rotate(corner))
            .to_vec()
    };
    Region::from_rings(&rows.map(stripe).collect::<Vec<_>>())
}
