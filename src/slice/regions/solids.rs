//! The parts' cross-sections with their overlaps settled, for a process that needs areas and no strokes.

use rayon::prelude::*;

use super::{Sections, Slab, Zone};
use crate::finding::Finding;
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::{Document, PartRole};
use crate::slice::context::Layout;
use crate::slice::{Cache, SliceError, Span, Style, regions, warnings};

pub struct Solids {
    pub styles: Vec<Style>,
    /// From the bed up.
    pub levels: Vec<SolidLevel>,
    pub findings: Vec<Finding>,
}

pub struct SolidLevel {
    /// All the zones as one.
    pub region: Region,
    pub zones: Vec<Zone>,
    pub support_blockers: Region,
    pub support_enforcers: Region,
}

impl Solids {
    pub fn of(document: &Document, cache: &mut Cache, progress: &Progress) -> Result<Self, SliceError> {
        let layout = Layout::new(document, &Span::WHOLE, progress)?;
        let sections = Sections::cut(&layout, cache, progress)?;
        let level = |(slabs, level): (Vec<Slab>, _)| SolidLevel {
            region: Region::union_of(slabs.iter().map(Slab::outline)),
            zones: slabs.into_iter().flat_map(|slab| slab.zones).collect(),
            support_blockers: sections.of_role(&layout, PartRole::SupportBlocker, level),
            support_enforcers: sections.of_role(&layout, PartRole::SupportEnforcer, level),
        };
        let levels = regions::slabs(&layout, &sections).into_par_iter().zip(&layout.levels).map(level).collect();
        let findings =
            layout.with_role(PartRole::Solid).filter_map(|part| warnings::open_mesh(&layout, &sections, part));
        let findings = findings.collect();
        cache.sweep();
        Ok(Self { styles: layout.styles, levels, findings })
    }
}
