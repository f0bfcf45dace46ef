//! Where one design's layer meets another's, and which of the new beads have nothing under them.

use glam::DVec2;

use crate::geometry::{Edge, EdgeGrid, Region, path};
use crate::slice::{Layer, Point, Role};

const SAMPLE_MM: f64 = 0.5;
/// Within the old outline, a bead spans sparse infill as long as old beads are this near.
const SPAN_MM: f64 = 3.0;

#[derive(Clone, Debug, Default)]
pub struct Joint {
    /// The first new layer, from 1, and the height that it starts at.
    pub layer: usize,
    pub z_mm: f64,
    /// The beads of the last old layer and of the first new one, seen from above.
    pub below: Vec<[DVec2; 2]>,
    #[cfg_attr(not(any(test, feature = "gui")), expect(dead_code, reason = "only the window shows it"))]
    pub above: Vec<[DVec2; 2]>,
    /// The stretches of the new beads that lack support.
    pub unsupported: Vec<[DVec2; 2]>,
}

fn beads(layer: Option<&Layer>) -> impl Iterator<Item = (Point, Point)> {
    let strokes = layer.into_iter().flat_map(|layer| &layer.islands).flat_map(|island| island.strokes());
    strokes.filter(|stroke| stroke.role != Role::Ironing).flat_map(|stroke| stroke.beads())
}

impl Joint {
    /// `below` has the old layer's number. Without it the new layer lies on the bed; without `above` the job ends.
    pub fn between(below: Option<(usize, &Layer)>, above: Option<&Layer>) -> Self {
        let ends = |layer| beads(layer).map(|(from, to)| [from.flat(), to.flat()]).collect();
        let Some((number, layer)) = below else { return Self { layer: 1, above: ends(above), ..Self::default() } };
        let mut joint = Self {
            layer: number + 1,
            z_mm: layer.z_mm,
            below: ends(Some(layer)),
            above: ends(above),
            unsupported: Vec::new(),
        };
        let laid =
            EdgeGrid::from_edges(joint.below.iter().map(|&[from, to]| Edge { from, to, ring: 0, index: 0 }).collect());
        let outline = EdgeGrid::new(&Region::union_of(layer.islands.iter().map(|island| &*island.outline)));
        for (from, to) in beads(above) {
            let stops: Vec<DVec2> = path::subdivide(from.flat(), to.flat(), SAMPLE_MM).chain([to.flat()]).collect();
            let hangs = |pair: &&[DVec2]| {
                let at = pair[0].midpoint(pair[1]);
                laid.nearest(at, if outline.contains(at) { SPAN_MM } else { to.width_mm.into() }).is_none()
            };
            joint.unsupported.extend(stops.windows(2).filter(hangs).map(|pair| [pair[0], pair[1]]));
        }
        joint
    }

    pub fn unsupported_mm(&self) -> f64 {
        self.unsupported.iter().map(|[from, to]| from.distance(*to)).sum::<f64>() + 0.0
    }
}
