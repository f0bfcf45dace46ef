//! A resin printer's projector. It has neither strokes nor a flow: `resin` makes its masks and its moves.

use super::Flow;
use crate::plan::MoveBuilder;
use crate::plan::flow::StrokeToLay;

pub struct Projector;

impl Flow for Projector {
    fn lay(&self, _builder: &mut MoveBuilder, _laying: StrokeToLay) {}

    fn push_out(&self, _builder: &mut MoveBuilder, _volume_mm3: f64) {}
}
