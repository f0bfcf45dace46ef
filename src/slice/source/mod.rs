//! Whatever gives cross-sections. The later stages know a part's shape only as a [`PartSource`].
//!
//! A new kind of source is a file beside this one, and a line in [`of_part`] or in [`embedded`].

mod circuit;
mod mesh;
mod stack;

use std::any::Any;
use std::sync::Arc;

use glam::{DAffine3, DVec2};

pub use self::mesh::MeshSource;
use self::stack::StackLayers;
use super::cache::Key;
use super::error::FlatOnly;
use super::{Run, SliceError};
use crate::circuit::HostLayers;
use crate::finding::Finding;
use crate::geometry::Region;
use crate::project::{Document, Part, PartId, Shape};
use crate::settings::Overrides;
use crate::shapes::script::Fault;
use crate::shapes::{LayerShape, Layering};

/// Coordinates are those of the frame in which the layers lie flat.
pub trait PartSource: Send + Sync {
    /// Prepares to cut some planes. The result takes a plane's index, and is called from many threads.
    fn cutter<'a>(&'a self, planes: &'a Planes) -> PlaneCutter<'a>;

    /// With one, the sections are kept from slice to slice.
    fn identity(&self) -> Option<Identity> {
        None
    }

    /// Whether each layer is made of shapes that have settings of their own. Where the source is printed,
    /// [`Self::layer_shapes`] then takes the place of its sections.
    fn is_layered(&self) -> bool {
        false
    }

    /// Where shapes overlap, the later one wins.
    fn layer_shapes(&self, _layer: Layering, _resolution_mm: f64) -> Result<Vec<LayerShape>, Fault> {
        Ok(Vec::new())
    }

    /// Why it cannot be printed, if that is known beforehand. `is_whole` tells that every layer will be asked for.
    fn fault(&self, _is_whole: bool) -> Option<Fault> {
        None
    }

    /// For an [`Embedded`] source that lays strokes of its own, in place of sections to be filled.
    fn inlay(&self, _host: &HostLayers) -> Option<Inlay> {
        None
    }

    /// What the user must do before the job rises over a height.
    fn pauses(&self) -> Vec<(f64, String)> {
        Vec::new()
    }

    /// What the user should know of the source itself.
    fn findings(&self) -> Vec<Finding> {
        Vec::new()
    }
}

pub type PlaneCutter<'a> = Box<dyn Fn(usize) -> Section + Sync + 'a>;

/// Level planes, from the lowest up.
pub struct Planes {
    pub heights_mm: Vec<f64>,
    /// For each plane, the thickness of the layer that it lies in.
    pub layer_heights_mm: Vec<f64>,
    /// How far an outline may stray from the true one.
    pub resolution_mm: f64,
}

/// What a source has in one plane.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub region: Region,
    /// What an [`Embedded`] source keeps empty in the parts around it.
    pub void: Region,
    /// A place where a straight line had to close the outline.
    pub open_at: Option<DVec2>,
}

/// Strokes that go down into hollows of the parts around them.
pub struct Inlay {
    /// For each layer, what the parts keep empty.
    pub voids: Vec<Region>,
    pub layers: Vec<InlayLayer>,
    pub findings: Vec<Finding>,
}

/// What is laid once a layer of the parts is done. Heights are measured from that layer's top.
pub struct InlayLayer {
    pub layer: usize,
    /// Around the strokes, from above.
    pub outline: Region,
    /// Laid in this order.
    pub phases: Vec<Vec<Run>>,
}

/// Equal keys mean equal sections in equal planes.
pub struct Identity {
    pub key: Key,
    /// Whatever the key knows by its address, which must therefore stay taken.
    pub pinned: Arc<dyn Any + Send + Sync>,
}

/// A source that lies within a part. It takes its place from every part of that object, at its exact size.
#[derive(Clone)]
pub struct Embedded {
    pub source: Arc<dyn PartSource>,
    /// The part that holds it.
    pub host: usize,
    /// Its settings, over the job's.
    pub overrides: Overrides,
    /// Names the host in the refusal to tilt it.
    pub flat_only: FlatOnly,
}

/// The source of a part's shape. Editable solids and conformal patterns are meshes by now.
pub fn of_part(part: &Part, frame_from_part: DAffine3) -> Arc<dyn PartSource> {
    match &part.shape {
        Shape::Mesh(mesh) | Shape::Solid { mesh, .. } => Arc::new(MeshSource::new(mesh, frame_from_part)),
        Shape::Stack(stack) => Arc::new(StackLayers::new(stack, frame_from_part)),
    }
}

/// All that a document embeds in its parts, in bed coordinates. `index_of` finds a part among those being sliced.
pub fn embedded(document: &Document, index_of: impl Fn(PartId) -> Option<usize>) -> Result<Vec<Embedded>, SliceError> {
    Ok(Vec::from_iter(circuit::embedded(document, index_of)?))
}
