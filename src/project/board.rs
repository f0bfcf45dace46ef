//! The document's circuit, and the part that holds it.

use std::sync::Arc;

use glam::DAffine3;
use serde::{Deserialize, Serialize};

use super::findings::ProjectFinding;
use super::{Document, Part, PartId, PartRole, Shape};
use crate::circuit::{BoardLayout, Body, BodyGrid, Circuit, CircuitError, Rules};
use crate::finding::Finding;
use crate::formats::drawing::Drawing;
use crate::geometry::Region;
use crate::settings::key;
use crate::shapes::{Recipe, ShapeError};

/// Of a body that is made of a board's outline: room for most components, over the levels of most circuits.
pub const BOARD_HEIGHT_MM: f64 = 20.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Board {
    /// The part that holds the circuit, with the others of its group.
    pub body: Option<PartId>,
    /// Where the body stood when the circuit was last changed. The circuit follows it from there.
    bed_from_body: DAffine3,
    circuit: Arc<Circuit>,
}

impl Board {
    pub(super) fn mark_old_routes(&mut self) {
        Arc::make_mut(&mut self.circuit).traces.iter_mut().for_each(|trace| trace.predates_channels = true);
    }

    pub(super) fn is_well_formed(&self) -> bool {
        self.bed_from_body.inverse().is_finite() && self.circuit.is_well_formed()
    }
}

impl Shape {
    pub fn of_board(board: &BoardLayout, height_mm: f64) -> Result<Self, ShapeError> {
        let mut recipe =
            Recipe::extruding(Drawing { region: Region::from_rings(&board.outline), ..Drawing::default() });
        if let Recipe::Outline { height_mm: own_mm, .. } = &mut recipe {
            *own_mm = height_mm;
        }
        Self::solid(recipe)
    }
}

impl Document {
    /// Adds a part in the middle of the bed, in which the circuit then waits to be placed.
    pub fn add_circuit_body(&mut self, shape: Shape) -> PartId {
        self.board.iter_mut().for_each(|board| board.body = None);
        self.rehouse_circuit();
        let id = self.insert_shape(self.parts.len(), "Board", shape);
        self.centre(&[id]);
        self.set_circuit(self.circuit().unwrap_or_default(), Some(id));
        id
    }

    pub fn circuit_body(&self) -> Option<&Part> {
        let id = self.board.as_ref()?.body?;
        self.parts.iter().find(|part| part.id == id)
    }

    /// In bed coordinates.
    pub fn circuit(&self) -> Option<Arc<Circuit>> {
        let board = self.board.as_ref()?;
        Some(match self.circuit_body().filter(|body| body.bed_from_part != board.bed_from_body) {
            Some(body) => Arc::new(board.circuit.carried(body.bed_from_part * board.bed_from_body.inverse())),
            None => Arc::clone(&board.circuit),
        })
    }

    /// The circuit, if it is part of the job.
    pub fn printed_circuit(&self) -> Option<Arc<Circuit>> {
        self.circuit_body().filter(|body| body.is_printed())?;
        self.circuit().filter(|circuit| circuit.placed().next().is_some() || !circuit.traces.is_empty())
    }

    /// `body` may be left out where the circuit has one, or the first printed part will do.
    pub fn set_circuit(&mut self, circuit: Arc<Circuit>, body: Option<PartId>) {
        let chosen = self.parts.iter().find(|part| Some(part.id) == body);
        let body = chosen.or(self.circuit_body()).or(self.parts.iter().find(|part| part.is_printed()));
        let bed_from_body = body.map_or(DAffine3::IDENTITY, |body| body.bed_from_part);
        self.board = Some(Board { body: body.map(|body| body.id), bed_from_body, circuit });
    }

    /// A circuit whose body is gone keeps its components and nets, and waits to be placed in the next.
    pub(super) fn rehouse_circuit(&mut self) {
        if let Some(circuit) = self.circuit().filter(|_| self.circuit_body().is_none()) {
            let mut bare = Circuit { traces: Vec::new(), keep_outs: Vec::new(), ..(*circuit).clone() };
            for component in bare.components.iter_mut() {
                (component.pose, component.locked) = (None, false);
            }
            self.set_circuit(if bare == *circuit { circuit } else { Arc::new(bare) }, None);
        }
    }

    /// Tells why `circuit_on_surface` should be set before a circuit is first placed, unless the user has decided that.
    pub fn needs_surface(&self, volume: &BodyGrid, rules: &Rules) -> Option<Finding> {
        let is_open = !rules.is_on_surface && !self.settings.contains_key(key!(circuit_on_surface).name());
        let is_new = self.circuit().is_some_and(|circuit| circuit.placed().next().is_none());
        (is_open && is_new && volume.is_shell()).then(|| ProjectFinding::Shell.into())
    }

    pub fn circuit_rules(&self) -> Result<Rules, CircuitError> {
        Rules::new(&self.machine, &self.settings)
    }

    /// The parts that the circuit may run through. Other parts of the conductor would short it, so they count as air.
    pub fn circuit_bodies(&self, rules: &Rules) -> Vec<Body> {
        let group = self.circuit_body().map(|body| self.with_its_group(body.id)).unwrap_or_default();
        let is_air = |part: &Part| part.role == PartRole::Cavity || self.tool_of(part) == rules.tool;
        let counts = |part: &&Part| {
            part.visible
                && matches!(part.role, PartRole::Solid | PartRole::Cavity)
                && (is_air(part) || group.contains(&part.id))
        };
        let body = |part: &Part| Body {
            mesh: part.mesh().clone(),
            bed_from_mesh: part.bed_from_part,
            is_cavity: is_air(part),
        };
        self.parts.iter().filter(counts).map(body).collect()
    }
}
