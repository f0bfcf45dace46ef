//! Tells the user where the strokes are not what the parts asked for.

use super::context::Layout;
use super::error::name_layers;
use super::regions::{Sections, Slab};
use super::{Layer, Patch};
use crate::circuit;
use crate::finding::{Finding, Severity};
use crate::project::PartRole;

/// So much of a point may go missing without a word.
const TIP_MM: f64 = 0.25;

pub fn findings(layout: &Layout, sections: &Sections, laid: &[(&Slab, Vec<Patch>)]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for part in layout.with_role(PartRole::Solid) {
        findings.extend(open_mesh(layout, sections, part));
        findings.extend(unprinted(layout, sections, laid, part));
        findings.extend(changed_height(layout, part));
    }
    // The proof of a circuit is the verifier's. Here its drawing's faults are only passed on.
    let faults =
        layout.circuit.iter().flat_map(|inlaid| circuit::check(&inlaid.circuit, None, &inlaid.cuts.rules).findings);
    findings.extend(faults.map(|finding| Finding { severity: Severity::Warning, ..finding }));
    findings
}

pub fn open_mesh(layout: &Layout, sections: &Sections, part: usize) -> Option<Finding> {
    let opening = |index: usize| {
        let z_mm = layout.levels[index].cut_z(0, 1);
        Some((index, sections.at(part, z_mm).open_at?.extend(z_mm)))
    };
    let (levels, places): (Vec<usize>, Vec<_>) = (0..layout.levels.len()).filter_map(opening).unzip();
    let name = &layout.parts[part].part.name;
    let message = format!("{name:?} is open in {}; straight lines close its outline there", name_layers(&levels));
    Some(Finding::warning("open-mesh", message).at(*places.first()?))
}

fn unprinted(layout: &Layout, sections: &Sections, laid: &[(&Slab, Vec<Patch>)], part: usize) -> Option<Finding> {
    let placed = &layout.parts[part];
    let entries = layout.levels.iter().flat_map(|level| &level.entries).filter(|entry| entry.part == part);
    if entries.flat_map(|entry| &entry.drawn).any(|drawn| !drawn.paths.is_empty()) {
        return None;
    }
    let own = || laid.iter().filter(|(slab, _)| slab.parts.contains(&part));
    let mut too_thin: Vec<usize> =
        own().filter(|(_, patches)| patches.is_empty()).map(|(slab, _)| slab.level).collect();
    too_thin.sort_unstable();
    // A tilted plane enters and leaves a part at an edge.
    if let (false, Some(first), Some(last)) = (layout.starts_on_bed(), own().next(), own().next_back()) {
        too_thin.retain(|level| (first.0.level + 2..last.0.level.saturating_sub(1)).contains(level));
    }
    let spanned: Vec<usize> = (0..layout.levels.len())
        .filter(|&index| layout.levels[index].entries.iter().any(|entry| entry.part == part))
        .collect();
    let has_area = |&index: &usize| !sections.at(part, layout.levels[index].cut_z(0, 1)).region.is_empty();
    let reason = if own().next().is_some() {
        // The very tip of a cone or a roof is always too thin, and nobody misses it.
        let is_slight =
            too_thin.len() == 1 || too_thin.iter().map(|&level| layout.levels[level].height_mm).sum::<f64>() < TIP_MM;
        let laid_under = |top: &usize| {
            own().any(|(_, patches)| !patches.is_empty())
                && own().all(|(slab, patches)| patches.is_empty() || slab.level <= *top)
        };
        let is_tip = is_slight && too_thin.first().is_some_and(laid_under);
        (!too_thin.is_empty() && !is_tip).then(|| format!("is too thin to print in {}", name_layers(&too_thin)))?
    } else if spanned.iter().any(has_area) {
        format!("has nothing to print in {}: later parts cover it", name_layers(&spanned))
    } else if spanned.is_empty() || placed.bounds.size().z < layout.job.layer_height_mm {
        format!("has nothing to print: it is {:.3} mm tall and reaches the middle of no layer", placed.bounds.size().z)
    } else {
        format!("has nothing to print in {}: it encloses no area", name_layers(&spanned))
    };
    Some(Finding::warning("unprinted", format!("{:?} {reason}", placed.part.name)).at(placed.bounds.center()))
}

/// A finer part must divide the layers of the coarsest one evenly.
fn changed_height(layout: &Layout, part: usize) -> Option<Finding> {
    let inner = layout.levels.get(1..layout.levels.len().saturating_sub(1))?;
    inner.iter().filter(|level| level.entries.len() > 1).find_map(|level| {
        let entry = level.entries.iter().find(|entry| entry.part == part)?;
        let wanted_mm = layout.styles[entry.style].settings.layer_height_mm;
        let given_mm = level.height_mm / layout.divisions(level, entry.style) as f64;
        let name = &layout.parts[part].part.name;
        let message = || {
            format!(
                "{name:?} gets layers of {given_mm:.3} mm, not {wanted_mm} mm, to divide the {} mm layers beside it",
                level.height_mm
            )
        };
        (given_mm < wanted_mm - 1e-4).then(|| Finding::warning("layer-height", message()))
    })
}

/// Objects that have nothing on the bed.
pub fn floating(layout: &Layout, layers: &[Layer]) -> Vec<Finding> {
    let start = |(object, name): (usize, &String)| {
        let own = |patch: &&Patch| patch.object == Some(object);
        let (index, patch) =
            layers.iter().enumerate().find_map(|(index, layer)| Some((index, layer.patches.iter().find(own)?)))?;
        let message =
            format!("{name:?} starts in mid-air at Z = {:.2} mm; drop it on the bed or turn supports on", patch.z_mm);
        (index > 0).then(|| Finding::warning("mid-air", message).at(patch.bounds().center().extend(patch.z_mm)))
    };
    layout.objects.iter().enumerate().filter_map(start).collect()
}
