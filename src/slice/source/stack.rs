//! A layer script or a stack of contours as a source.

use std::sync::Arc;

use glam::{DAffine2, DAffine3, DMat2, DVec2};

use super::{Identity, MeshSource, PartSource, PlaneCutter, Planes};
use crate::shapes::script::Fault;
use crate::shapes::{LayerShape, Layering, Stack};

/// An axis that leans by less than this, per millimetre, is upright or level.
const UPRIGHT: f64 = 1e-6;

pub struct StackLayers {
    stack: Arc<Stack>,
    frame_from_stack: DAffine3,
    /// Stands for the stack where that is not printed, as a cavity or a modifier.
    picture: MeshSource,
}

impl StackLayers {
    pub fn new(stack: &Arc<Stack>, frame_from_stack: DAffine3) -> Self {
        Self { stack: Arc::clone(stack), frame_from_stack, picture: MeshSource::new(&stack.mesh, frame_from_stack) }
    }
}

impl PartSource for StackLayers {
    fn cutter<'a>(&'a self, planes: &'a Planes) -> PlaneCutter<'a> {
        self.picture.cutter(planes)
    }

    fn identity(&self) -> Option<Identity> {
        self.picture.identity()
    }

    fn is_layered(&self) -> bool {
        true
    }

    fn layer_shapes(&self, layer: Layering, resolution_mm: f64) -> Result<Vec<LayerShape>, Fault> {
        let DAffine3 { matrix3, translation } = self.frame_from_stack;
        let stretch = matrix3.z_axis.z;
        let z_mm = (layer.z_mm - translation.z) / stretch;
        let shapes = self.stack.layer(Layering { z_mm, height_mm: layer.height_mm / stretch.abs(), ..layer })?;

        let turn = DMat2::from_cols(matrix3.x_axis.truncate(), matrix3.y_axis.truncate());
        let flat = DAffine2::from_mat2_translation(turn, translation.truncate());
        let placed_path = |path: &Vec<DVec2>| path.iter().map(|&at| flat.transform_point2(at)).collect();
        let placed = |shape: &LayerShape| LayerShape {
            region: shape.region.transformed(flat).simplified(resolution_mm / 4.0),
            paths: shape.paths.iter().map(placed_path).collect(),
            settings: shape.settings.clone(),
        };
        Ok(shapes.iter().map(placed).collect())
    }

    fn fault(&self, is_whole: bool) -> Option<Fault> {
        let axes = self.frame_from_stack.matrix3;
        let lean = axes.x_axis.z.abs().max(axes.y_axis.z.abs()).max(axes.z_axis.truncate().length());
        let tilted = || Fault::new("a stack of layers cannot be tilted; turn it about Z only");
        // The layers under a failing one can still be printed as they are made.
        let known = self.stack.fault.clone().filter(|_| is_whole);
        known.or_else(|| (lean > UPRIGHT).then(tilted))
    }
}
