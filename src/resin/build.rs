//! From a document to its layers: cross-sections, hollowed, raised on supports, and checked.

use rayon::prelude::*;

use super::pillars::PillarGenerator;
use super::{Layer, Optics, ResinError, Stack, cycle, flaws, hollow};
use crate::finding::Finding;
use crate::geometry::{Bounds, Rect, Region};
use crate::plan::missed_events;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{Adhesion, Machine, Mode, PrintSettings, key, overrides};
use crate::slice::{Cache, SolidLayer, SolidLayers};

/// Parts are placed no more exactly than this.
const SLACK_MM: f64 = 0.05;

pub fn slice(document: &Document, cache: &mut Cache, progress: &Progress) -> Result<Stack, ResinError> {
    let _span = tracing::debug_span!("resin").entered();
    let mut document = document.clone();
    // Every layer is as thick as the table's step, and these would change some.
    document.settings.extend(
        overrides! { exact_height: false, first_layer_height_mm: None, adhesion: Adhesion::None, mode: Mode::Planar },
    );
    let (machine, mut job) = (&document.machine, document.machine.resolve(&document.settings, &[])?);
    let (optics, area) = optics(machine, &job)?;
    // A script's own layer height would otherwise win over the machine's.
    key!(layer_height_mm).set(&mut document.settings, job.layer_height_mm);
    check_sizes(&document, area)?;

    let SolidLayers { settings, layers, mut findings } = SolidLayers::of(&document, cache, progress)?;
    if settings.iter().any(|settings| settings.print.layer_height_mm != job.layer_height_mm) {
        return Err(ResinError::LayerHeights);
    }
    if layers.iter().all(|layer| layer.region.is_empty()) {
        return Err(ResinError::NoArea);
    }
    if !layers.iter().all(|layer| area.grown(SLACK_MM).encloses(layer.region.bounds())) {
        return Err(ResinError::OffImage);
    }
    let print = |settings_id: usize| &settings[settings_id].print;
    // The table is one, so if any part is raised then all are.
    job.supports = layers.iter().flat_map(|layer| &layer.regions).any(|zone| print(zone.settings_id).supports);
    let count = |height_mm: f64| if job.supports { (height_mm / job.layer_height_mm).round() as usize } else { 0 };
    let (base_layers, raised) = (count(job.base_height_mm), count(job.base_height_mm + job.elevation_mm));
    let height_mm = (raised + layers.len()) as f64 * job.layer_height_mm;
    if height_mm > machine.printer.travel_max_mm.z + SLACK_MM {
        return Err(ResinError::TooTall { height_mm, most_mm: machine.printer.travel_max_mm.z });
    }

    let exposure_s =
        |layer: &SolidLayer| layer.regions.iter().map(|zone| print(zone.settings_id).exposure_s).reduce(f64::max);
    let exposures_s = raise(raised, layers.iter().map(exposure_s));
    let hollow_zones = |layer: &SolidLayer| {
        Region::union_of(layer.regions.iter().filter(|zone| print(zone.settings_id).hollow).map(|zone| &zone.area))
    };
    let allowed = raise(raised, layers.iter().map(hollow_zones));
    let wanted = |layer: &SolidLayer| match job.supports {
        true => Region::rectangle(area.grown(1.0)).difference(&layer.support_blockers).union(&layer.support_enforcers),
        false => layer.support_enforcers.clone(),
    };
    let wanted = raise(raised, layers.iter().map(wanted));
    let mut parts = raise(raised, layers.into_iter().map(|layer| layer.region));
    if allowed.iter().any(|zone| !zone.is_empty()) {
        progress.begin("Hollowing", 0);
        hollow::hollow(&mut parts, &allowed, &job);
    }
    let supports = match wanted.iter().any(|zone| !zone.is_empty()) {
        true => PillarGenerator { parts: &parts, wanted: &wanted, area, job: &job, base_layers }.supports(progress)?,
        false => vec![Region::EMPTY; parts.len()],
    };

    let layer = |(index, (part, supports)): (usize, (Region, Region))| Layer {
        z_mm: cycle::height_mm(index, &job),
        exposure_s: cycle::exposure_s(index, exposures_s[index].unwrap_or(job.exposure_s), &job),
        part,
        supports,
    };
    let exposures: Vec<Layer> = parts.into_par_iter().zip(supports).enumerate().map(layer).collect();
    progress.begin("Checking the layers", 0);
    findings.extend(Finding::list(flaws::find(&exposures, job.layer_height_mm)));
    findings.extend(Finding::list(missed_events(&document.events, exposures.len())));
    progress.check()?;
    let gcode = cycle::gcode(machine, &job, &exposures, &document.events)?;
    Ok(Stack { findings, ..cycle::stack(machine, job, optics, exposures, gcode)? })
}

/// With the area that is both lit and within the machine's build volume.
pub(super) fn optics(machine: &Machine, job: &PrintSettings) -> Result<(Optics, Rect), ResinError> {
    let head = machine.projector().ok_or_else(|| ResinError::NoProjector(machine.name.clone()))?;
    machine.check_tool(0)?;
    let table = Rect::from(machine.build_volume());
    let optics = Optics::new(head, table.center(), job);
    Ok((optics, Rect { min: table.min.max(optics.area().min), max: table.max.min(optics.area().max) }))
}

fn check_sizes(document: &Document, area: Rect) -> Result<(), ResinError> {
    let parts = document.parts.iter().filter(|part| part.is_printed());
    let each = Vec::from_iter(parts.map(|part| (format!("{:?}", part.name), part.bounds())));
    let all = each.iter().fold(Bounds::EMPTY, |all, (_, bounds)| all.union(*bounds));
    for (subject, bounds) in each.into_iter().chain([("the job".into(), all)]) {
        let size_mm = bounds.size().truncate();
        if size_mm.cmpgt(area.size() + SLACK_MM).any() {
            return Err(ResinError::TooLarge { subject, size_mm, area_mm: area.size() });
        }
    }
    Ok(())
}

/// With so many empty layers below.
fn raise<T: Default>(exposures: usize, own: impl Iterator<Item = T>) -> Vec<T> {
    std::iter::repeat_with(T::default).take(exposures).chain(own).collect()
}
