//! Everything that makes a job, as plain data. Meshes are shared, so a copy is cheap.

use std::sync::Arc;

use glam::DAffine3;
use serde::{Deserialize, Serialize};

use super::Board;
use crate::geometry::{Bounds, Mesh};
use crate::settings::{Machine, Order, Overrides, Script};
use crate::shapes::{Recipe, Stack};

#[derive(Clone, Debug, PartialEq)]
pub struct Document {
    pub machine: Machine,
    /// The job's print settings, where they differ from the machine's.
    pub settings: Overrides,
    /// Where parts overlap, the later one wins.
    pub parts: Vec<Part>,
    pub groups: Vec<Group>,
    /// Settings for every part between two heights.
    pub ranges: Vec<HeightRange>,
    pub events: Vec<LayerEvent>,
    /// Height bands with their own order. Below the first, the job's settings hold.
    pub sections: Vec<Section>,
    pub board: Option<Board>,
}

impl Document {
    pub fn new(machine: Machine) -> Self {
        Self {
            machine,
            settings: Overrides::new(),
            parts: Vec::new(),
            groups: Vec::new(),
            ranges: Vec::new(),
            events: Vec::new(),
            sections: Vec::new(),
            board: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PartId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct GroupId(pub u32);

/// Parts that are selected and moved as one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub id: GroupId,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub id: PartId,
    pub name: String,
    pub shape: Shape,
    /// How many of its mesh's last triangles a repair added. A conformal pattern is the open surface without them.
    pub lids: usize,
    /// May mirror.
    pub bed_from_part: DAffine3,
    pub role: PartRole,
    /// A hidden part is left out of the job.
    pub visible: bool,
    pub group: Option<GroupId>,
    /// Its own print settings, `tool` among them.
    pub settings: Overrides,
    pub ranges: Vec<HeightRange>,
}

impl Part {
    pub fn new(id: PartId, name: impl Into<String>, mesh: Arc<Mesh>) -> Self {
        Self {
            id,
            name: name.into(),
            shape: Shape::Mesh(mesh),
            lids: 0,
            bed_from_part: DAffine3::IDENTITY,
            role: PartRole::Solid,
            visible: true,
            group: None,
            settings: Overrides::new(),
            ranges: Vec::new(),
        }
    }

    /// The part's surface, in its own frame.
    pub fn mesh(&self) -> &Arc<Mesh> {
        self.shape.mesh()
    }

    /// In bed coordinates.
    pub fn bounds(&self) -> Bounds {
        self.mesh().bounds(self.bed_from_part)
    }
}

/// What gives a part its cross-sections.
#[derive(Clone, Debug)]
pub enum Shape {
    Mesh(Arc<Mesh>),
    /// An editable solid, with the mesh that it gives.
    Solid {
        recipe: Arc<Recipe>,
        mesh: Arc<Mesh>,
    },
    /// Given layer by layer. Its mesh is only a picture of it.
    Stack(Arc<Stack>),
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        let is_made_alike = match (self, other) {
            (Self::Mesh(_), Self::Mesh(_)) => true,
            (Self::Solid { recipe: ours, .. }, Self::Solid { recipe: theirs, .. }) => {
                Arc::ptr_eq(ours, theirs) || ours == theirs
            }
            (Self::Stack(ours), Self::Stack(theirs)) => {
                Arc::ptr_eq(ours, theirs) || (&ours.source, &ours.fault) == (&theirs.source, &theirs.fault)
            }
            _ => false,
        };
        is_made_alike && (Arc::ptr_eq(self.mesh(), other.mesh()) || self.mesh() == other.mesh())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PartRole {
    /// Printed.
    Solid,
    /// Gives its settings to the solid parts within it.
    Modifier,
    /// Cut out of the solid parts before it.
    Cavity,
    /// Overhangs within it get no support.
    SupportBlocker,
    /// Overhangs within it get support, even with supports off.
    SupportEnforcer,
    /// It is on the bed before the job starts. The head keeps clear of it, and can print onto it.
    Existing,
}

/// Settings for the layers whose middle lies between two heights above the bed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeightRange {
    pub from_mm: f64,
    pub to_mm: f64,
    pub settings: Overrides,
}

/// Something that happens before a layer is printed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LayerEvent {
    /// From 1, as the preview counts.
    pub layer: u32,
    /// Parks the head and waits for the user.
    #[serde(default)]
    pub pause: bool,
    #[serde(default)]
    pub gcode: Script,
}

/// A band from one height up to the next section, with its own order of printing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    pub from_mm: f64,
    pub order: Order,
    /// Empty takes the job's.
    #[serde(default)]
    pub tool_priority: Vec<u32>,
}
