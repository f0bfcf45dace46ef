//! What slicing produces: layers of islands, whose strokes are gathered by the order in which they may be laid.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::{Porosity, RegionSettings, Run, SettingsId, Stroke};
use crate::finding::Finding;
use crate::geometry::{Rect, Region};

/// Runs that may be laid in any order.
#[derive(Clone, Debug)]
pub struct RunSet {
    /// An index into [`Sliced::settings`].
    pub settings_id: SettingsId,
    pub runs: Arc<Vec<Run>>,
}

/// How an island lies in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IslandForm {
    Flat,
    /// Flat, with its strokes in the order and direction of their mixes.
    Swept,
    /// In a plane that rises by this much with each millimetre of X and of Y.
    Tilted(DVec2),
    /// On a curved surface. Its strokes are safe only in their order and direction.
    Draped,
    /// Down in the channels that the layers so far have left open. It follows them, and its strokes keep their direction.
    Sunk,
}

/// One connected piece of a layer, for one tool.
#[derive(Clone, Debug)]
pub struct Island {
    pub tool: u32,
    /// An index into [`Sliced::objects`]; none for what all objects share.
    pub object: Option<usize>,
    /// Of its highest point.
    pub z_mm: f64,
    pub form: IslandForm,
    /// Seen from above. Travel within it leaves no strings.
    pub outline: Arc<Region>,
    /// Laid in this order, each phase in any order within itself.
    pub phases: Vec<Vec<RunSet>>,
}

impl Island {
    /// An island whose runs share the same settings, with one phase for each list of them.
    pub fn plain(settings_id: SettingsId, tool: u32, z_mm: f64, outline: Region, phases: Vec<Vec<Run>>) -> Self {
        let phases = phases.into_iter().map(|runs| vec![RunSet { settings_id, runs: Arc::new(runs) }]).collect();
        Self { tool, object: None, z_mm, form: IslandForm::Flat, outline: Arc::new(outline), phases }
    }

    pub fn strokes(&self) -> impl Iterator<Item = &Stroke> {
        self.phases.iter().flatten().flat_map(|set| set.runs.iter().flatten())
    }

    /// Each move of the tip, in bed coordinates.
    pub fn moves(&self) -> impl Iterator<Item = [DVec3; 2]> {
        self.strokes().flat_map(Stroke::beads).map(|(from, to)| [from.in_bed(self.z_mm), to.in_bed(self.z_mm)])
    }

    /// Of the tip's path.
    pub fn bounds(&self) -> Rect {
        self.strokes().flat_map(|stroke| &stroke.points).map(|point| point.flat()).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Layer {
    pub z_mm: f64,
    pub height_mm: f64,
    /// Each has at least one stroke.
    pub islands: Vec<Island>,
}

/// The user must do something before an object rises over a height.
#[derive(Clone, Debug)]
pub struct Pause {
    pub object: usize,
    pub z_mm: f64,
    pub reason: String,
}

#[derive(Clone, Debug)]
pub struct Sliced {
    pub settings: Vec<RegionSettings>,
    /// The name of each cluster of parts that stands apart from the rest.
    pub objects: Vec<String>,
    /// From the bed up, each with at least one island.
    pub layers: Vec<Layer>,
    /// How far a raft raises the parts.
    pub lift_mm: f64,
    pub pauses: Vec<Pause>,
    /// The head comes down beside what it has laid, so every move must be checked.
    pub is_nonplanar: bool,
    pub findings: Vec<Finding>,
    pub scaffolds: Vec<Porosity>,
}
