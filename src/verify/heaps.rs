//! Finds material that is pushed out at one spot of the bed, until the tip comes back down into it.

use glam::{DVec2, DVec3};

use super::tally::{Spot, Tallied, Tally};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, MoveKind, Program};
use crate::geometry::{Rect, path};
use crate::settings::{GRAZE_MM, Machine, heap_height_mm};

/// A tip pushes a smaller blob aside.
const HARMLESS_MM3: f64 = 5.0;
/// What lands this near to a heap joins it.
const SAME_SPOT_MM: f64 = 2.0;
/// What lands this near to a bucket's middle is in it.
const BUCKET_MM: f64 = 10.0;
/// A file with more has another trouble than heaps.
const MOST_HEAPS: usize = 256;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "{tool} drives {depth_mm:.1} mm into a heap of {volume_mm3:.0} mm³ that was pushed out at {at:.1}; prime on a tower \
     or on lines, or declare a `bucket` there"
)]
pub struct HeapHit {
    pub tool: String,
    pub at: DVec2,
    /// As the tip first meets it.
    pub volume_mm3: f64,
    pub depth_mm: f64,
}

impl Diagnostic for HeapHit {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "heap")
    }
}

struct Heap {
    at: DVec2,
    volume_mm3: f64,
    /// The tip that made it has not left it yet. It wipes itself on the way out.
    holds_tip: bool,
}

impl Heap {
    /// How far under the heap's surface a move takes the tip.
    fn depth_mm(&self, step: &Move) -> f64 {
        let centre = self.at.extend(0.0);
        let nearest = path::nearest_in_space(step.start.as_dvec3(), step.end.as_dvec3(), centre);
        heap_height_mm(self.volume_mm3) - nearest.distance(centre)
    }

    fn is_left_by(&self, step: &Move) -> bool {
        step.end.as_dvec3().distance(self.at.extend(0.0)) > heap_height_mm(self.volume_mm3)
    }
}

pub fn check(program: &Program, machine: &Machine) -> Vec<Tallied<HeapHit>> {
    let _span = tracing::debug_span!("heaps").entered();
    let bed = Rect::from(machine.build_volume());
    let buckets: Vec<DVec2> = machine.tools.iter().filter_map(|tool| tool.head.bucket_at()).collect();
    let stays = |at: DVec2| bed.contains(at) && buckets.iter().all(|bucket| bucket.distance(at) > BUCKET_MM);
    let (mut heaps, mut tally) = (Vec::<Heap>::new(), Tally::new());
    for step in &program.moves {
        for heap in heaps.iter_mut().filter(|heap| heap.volume_mm3 > HARMLESS_MM3) {
            let depth_mm = heap.depth_mm(step);
            if !heap.holds_tip && depth_mm > GRAZE_MM {
                let (tool, at, volume_mm3) = (machine.name_tool(step.tool.into()), heap.at, heap.volume_mm3);
                tally.add(
                    Spot { at: DVec3::from((at, 0.0)), ..step.into() },
                    HeapHit { tool, at, volume_mm3, depth_mm },
                );
                heap.holds_tip = true;
            }
            heap.holds_tip &= !heap.is_left_by(step);
        }
        let at = step.end.truncate().as_dvec2();
        if step.kind != MoveKind::Prime || step.role.is_part() || !stays(at) {
            continue;
        }
        match heaps.iter_mut().find(|heap| heap.at.distance(at) < SAME_SPOT_MM) {
            Some(heap) => (heap.volume_mm3, heap.holds_tip) = (heap.volume_mm3 + f64::from(step.volume_mm3), true),
            None => {
                if heaps.len() == MOST_HEAPS {
                    heaps.sort_by(|a, b| b.volume_mm3.total_cmp(&a.volume_mm3));
                    heaps.truncate(MOST_HEAPS / 2);
                }
                heaps.push(Heap { at, volume_mm3: step.volume_mm3.into(), holds_tip: true });
            }
        }
    }
    tally.into_vec()
}
