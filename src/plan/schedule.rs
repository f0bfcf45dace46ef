//! Decides which layers of which objects follow each other, and the order of the tools in each.

use std::collections::BTreeMap;

use super::{PlanError, clearance};
use crate::project::{Document, Section};
use crate::settings::{Machine, Order, PrintSettings};
use crate::slice::{Island, IslandForm, Layer, Sliced};

/// One layer as it is printed: of every object, or of one.
pub struct LayerPass {
    /// From the bed.
    pub layer: usize,
    pub z_mm: f64,
    pub height_mm: f64,
    /// Other objects may stand taller than this layer.
    pub is_sequential: bool,
    pub turns: Vec<ToolTurn>,
    priority: Vec<u32>,
}

/// All that one tool lays in a pass.
pub struct ToolTurn {
    pub tool: u32,
    pub islands: Vec<Island>,
}

pub fn passes(document: &Document, job: &PrintSettings, sliced: &Sliced) -> Result<Vec<LayerPass>, PlanError> {
    let _span = tracing::debug_span!("schedule").entered();
    let whole = Section { from_mm: f64::NEG_INFINITY, order: job.order, tool_priority: Vec::new() };
    let section_of = |layer: &Layer| {
        let middle_mm = layer.z_mm - layer.height_mm / 2.0 - sliced.lift_mm;
        let begun = document.sections.iter().filter(|section| section.from_mm <= middle_mm);
        begun.max_by(|a, b| a.from_mm.total_cmp(&b.from_mm)).unwrap_or(&whole)
    };
    let layers: Vec<(usize, &Layer)> = sliced.layers.iter().enumerate().collect();
    let mut passes = Vec::new();
    for band in layers.chunk_by(|a, b| section_of(a.1) == section_of(b.1)) {
        let section = section_of(band[0].1);
        let priority = if section.tool_priority.is_empty() { &job.tool_priority } else { &section.tool_priority };
        priority.iter().try_for_each(|&tool| document.machine.tool(tool).map(drop))?;
        let is_sequential = section.order == Order::Sequential && sliced.objects.len() > 1;
        let mut add = |takes: &dyn Fn(&Island) -> bool| {
            for &(index, layer) in band {
                let mut by_tool: BTreeMap<u32, Vec<Island>> = BTreeMap::new();
                for island in layer.islands.iter().filter(|island| takes(island)) {
                    by_tool.entry(island.tool).or_default().push(island.clone());
                }
                let turns: Vec<ToolTurn> =
                    by_tool.into_iter().map(|(tool, islands)| ToolTurn { tool, islands }).collect();
                let pass = LayerPass {
                    layer: index,
                    z_mm: layer.z_mm,
                    height_mm: layer.height_mm,
                    is_sequential,
                    turns,
                    priority: priority.clone(),
                };
                if !pass.turns.is_empty() {
                    passes.push(pass);
                }
            }
        };
        if is_sequential {
            add(&|island| island.object.is_none());
            for object in clearance::sequence(&document.machine, &sliced.objects, band.iter().map(|(_, layer)| *layer))?
            {
                add(&|island| island.object == Some(object));
            }
        } else {
            add(&|_| true);
        }
    }
    order_tools(&document.machine, &mut passes);
    Ok(passes)
}

/// Listed tools go first, in the list's order; then plastic; then the rest; and last what fills channels, which must
/// stand by then. Among equals, the changes are fewest.
fn order_tools(machine: &Machine, passes: &mut [LayerPass]) {
    let rank = |pass: &LayerPass, tool: u32| {
        let listed = pass.priority.iter().position(|&listed| listed == tool);
        let is_sunk =
            |turn: &ToolTurn| turn.tool == tool && turn.islands.iter().any(|island| island.form == IslandForm::Sunk);
        (
            pass.turns.iter().any(is_sunk),
            listed.unwrap_or(usize::MAX),
            !machine.tools[tool as usize].head.process.melts(),
        )
    };
    // For each pass and each tool that it may end on: the cheapest way to get there.
    let mut ways: Vec<Vec<ToolSequence>> = Vec::with_capacity(passes.len());
    for pass in passes.iter() {
        let tools = || pass.turns.iter().map(|turn| turn.tool);
        let ranks = || tools().map(|tool| rank(pass, tool));
        let cheapest_to = |last: u32| {
            let firsts = tools()
                .filter(|&first| Some(rank(pass, first)) == ranks().min() && (first != last || pass.turns.len() == 1));
            let way_from = |first: u32| {
                let before = ways.last().into_iter().flatten().enumerate();
                let (cost, after) = before
                    .map(|(index, way)| (way.cost + usize::from(way.last != first), index))
                    .min()
                    .unwrap_or_default();
                // A skirt serves best when it comes before everything else.
                let is_late = ways.is_empty()
                    && pass.turns.iter().any(|turn| turn.tool != first && turn.islands[0].object.is_none());
                ToolSequence { cost: cost + usize::from(is_late), after, first, last }
            };
            firsts.map(way_from).min_by_key(|way| way.cost)
        };
        let lasts = tools().filter(|&last| Some(rank(pass, last)) == ranks().max());
        ways.push(lasts.filter_map(cheapest_to).collect());
    }
    let mut chosen = ways.last().and_then(|ways| (0..ways.len()).min_by_key(|&index| ways[index].cost)).unwrap_or(0);
    for (pass, ways) in passes.iter_mut().zip(&ways).rev() {
        let way = &ways[chosen];
        let ranks: BTreeMap<u32, _> = pass.turns.iter().map(|turn| (turn.tool, rank(pass, turn.tool))).collect();
        pass.turns.sort_by_key(|turn| (ranks[&turn.tool], turn.tool != way.first, turn.tool == way.last));
        chosen = way.after;
    }
}

struct ToolSequence {
    /// Tool changes between passes, up to here.
    cost: usize,
    /// Which of the previous pass's ways it follows.
    after: usize,
    first: u32,
    last: u32,
}
