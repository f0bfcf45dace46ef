//! Sorts the parts of a job into stages, each with one slicing direction, and gives each stage its parts in a frame
//! where its layers lie flat.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec2, DVec3};

use crate::geometry::{Bounds, Mesh, Rect};
use crate::project::{Part, PartRole};
use crate::settings::{Mode, Overrides, PrintSettings};
use crate::slice::context::{HeightWindow, SliceContext, SlicePart, SlicingFrame};
use crate::slice::source::{Embedded, MeshSource};
use crate::slice::{SliceError, support};

/// Heights that differ by less are the same.
const LEVEL_MM: f64 = 0.02;
/// Room around a stage for its supports and its lines' widths.
const AROUND_MM: f64 = 10.0;

pub struct Stage<'a> {
    pub frame: SlicingFrame,
    /// Those of the other stages are cavities here, so that no place is filled twice.
    pub parts: Vec<SlicePart<'a>>,
    pub embedded: Vec<Embedded>,
    /// The stages that must be complete before it starts. They are all earlier in the list.
    pub rests_on: BTreeSet<usize>,
    /// What stands before it starts, in bed coordinates.
    pub ground: Mesh,
}

/// A part between two heights, with the same settings throughout.
struct PartBand {
    /// Among the whole job's.
    part: usize,
    heights_mm: [f64; 2],
    overrides: Overrides,
    direction: DVec3,
    /// In bed coordinates. Their hull holds the band.
    points: Vec<DVec3>,
    bounds: Bounds,
    /// How often the direction changes under it.
    tier: usize,
}

impl PartBand {
    fn is_under(&self, other: &Self) -> bool {
        self.bounds.min.z < other.bounds.min.z - LEVEL_MM
            && Rect::from(self.bounds).grown(LEVEL_MM).meets(other.bounds.into())
    }

    fn shares_stage(&self, other: &Self) -> bool {
        (self.tier, self.direction) == (other.tier, other.direction)
    }

    /// Its surface. One that ends at a height gets a level lid there, over all its footprint.
    fn outside(&self, part: &Part) -> Mesh {
        match self.heights_mm[1].is_finite() {
            true => Mesh::cuboid(self.bounds.min, self.bounds.max),
            false => part.mesh().transformed(part.bed_from_part),
        }
    }
}

/// The way in which the layers stack, on the bed.
pub fn direction(print: &PrintSettings) -> DVec3 {
    let (sine, cosine) = print.tilt_deg.to_radians().sin_cos();
    let tilted = (DVec2::from_angle(print.tilt_azimuth_deg.to_radians()) * sine).extend(cosine);
    if print.mode == Mode::OffAxis && sine > 0.0 { tilted } else { DVec3::Z }
}

/// `solids` are the parts that are printed in layers. Each of `hollows` is cut out of the part that it names.
pub fn stages<'a>(
    whole: &SliceContext<'a>,
    solids: &[usize],
    hollows: &[(usize, Arc<Mesh>)],
) -> Result<Vec<Stage<'a>>, SliceError> {
    let _span = tracing::debug_span!("stages").entered();
    let mut bands: Vec<PartBand> = Vec::new();
    for &part in solids {
        bands.extend(bands_of(whole, part)?);
    }
    // The first band of each stage stands for it.
    let mut leaders: Vec<&PartBand> = Vec::new();
    for index in assign_tiers(&mut bands) {
        if !leaders.iter().any(|leader| leader.shares_stage(&bands[index])) {
            leaders.push(&bands[index]);
        }
    }
    let members = |leader: &PartBand| bands.iter().filter(|band| band.shares_stage(leader)).collect::<Vec<_>>();

    let mut stages = Vec::new();
    for leader in &leaders {
        let own = members(leader);
        let carries = |lower: &PartBand| lower.tier < leader.tier && own.iter().any(|band| lower.is_under(band));
        let rests_on: BTreeSet<usize> =
            (0..leaders.len()).filter(|&other| members(leaders[other]).into_iter().any(carries)).collect();
        let is_ground = |band: &PartBand| rests_on.iter().any(|&other| leaders[other].shares_stage(band));

        let frame_from_bed = frame_from_bed(whole, &own);
        let in_frame: Bounds =
            own.iter().flat_map(|band| &band.points).map(|&at| frame_from_bed.transform_point3(at)).collect();
        let frame =
            SlicingFrame { bed_from_frame: frame_from_bed.inverse(), extent: Rect::from(in_frame).grown(AROUND_MM) };
        let parts = parts_in_frame(whole, frame_from_bed, &bands, leader, &is_ground, hollows);
        let embedded = embedded_in(whole, &frame, &parts)?;
        let mut ground = whole.document.existing();
        for band in bands.iter().filter(|band| is_ground(band)) {
            ground.append(&band.outside(whole.parts[band.part].part), DAffine3::IDENTITY);
        }
        stages.push(Stage { frame, parts, embedded, rests_on, ground });
    }
    Ok(stages)
}

/// Gives each band its tier. Returns their indexes by tier, and within a tier from the bed up.
fn assign_tiers(bands: &mut [PartBand]) -> Vec<usize> {
    let mut rising: Vec<usize> = (0..bands.len()).collect();
    rising.sort_by(|&a, &b| bands[a].bounds.min.z.total_cmp(&bands[b].bounds.min.z));
    for &index in &rising {
        let under = bands.iter().filter(|other| other.is_under(&bands[index]));
        let tiers = under.map(|other| other.tier + usize::from(other.direction != bands[index].direction));
        bands[index].tier = tiers.max().unwrap_or(0);
    }
    rising.sort_by_key(|&index| bands[index].tier);
    rising
}

/// A part, cut wherever one of its height ranges starts or ends.
fn bands_of(whole: &SliceContext, part: usize) -> Result<Vec<PartBand>, SliceError> {
    let (document, placed) = (whole.document, &whole.parts[part]);
    let is_inside = |mm: &f64| (placed.bounds.min.z + LEVEL_MM..placed.bounds.max.z - LEVEL_MM).contains(mm);
    let inner = placed.ranges.iter().flat_map(|range| [range.from_mm, range.to_mm]).filter(is_inside);
    let mut cuts_mm: Vec<f64> = inner.chain([f64::NEG_INFINITY, f64::INFINITY]).collect();
    cuts_mm.sort_by(f64::total_cmp);
    cuts_mm.dedup_by(|a, b| *a - *b < LEVEL_MM);

    let mesh = placed.part.mesh().transformed(placed.part.bed_from_part);
    let mut bands = Vec::new();
    for &heights_mm in cuts_mm.array_windows() {
        let points = points_between(&mesh, heights_mm);
        let bounds: Bounds = points.iter().copied().collect();
        let overrides: Overrides =
            placed.overrides_at(bounds.center().z).into_iter().flat_map(Overrides::clone).collect();
        let direction = direction(&document.machine.resolve(&document.settings, &[&overrides])?);
        if !bounds.is_empty() {
            bands.push(PartBand { part, heights_mm, overrides, direction, points, bounds, tier: 0 });
        }
    }
    Ok(bands)
}

/// The vertices between two heights, and the places where edges cross those heights.
fn points_between(mesh: &Mesh, heights_mm: [f64; 2]) -> Vec<DVec3> {
    let mut points = mesh.vertices.clone();
    points.retain(|vertex| (heights_mm[0]..=heights_mm[1]).contains(&vertex.z));
    for z_mm in heights_mm.into_iter().filter(|mm| mm.is_finite()) {
        let edges =
            mesh.triangles.iter().map(|&each| mesh.corners(each)).flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)]);
        points.extend(
            edges.filter(|(a, b)| a.z < z_mm && z_mm < b.z).map(|(a, b)| a.lerp(b, (z_mm - a.z) / (b.z - a.z))),
        );
    }
    points
}

/// Turns the direction of one stage's bands upright, and puts their lowest point on the floor of a layer.
fn frame_from_bed(whole: &SliceContext, bands: &[&PartBand]) -> DAffine3 {
    let points = || bands.iter().flat_map(|band| &band.points);
    let (direction, height_mm) = (bands[0].direction, whole.job.layer_height_mm);
    let base_mm = points().map(|point| point.dot(direction)).fold(f64::INFINITY, f64::min);
    if direction == DVec3::Z && base_mm < LEVEL_MM {
        return DAffine3::IDENTITY;
    }
    // Whole empty layers come first: one shows what the stage rests on, and supports need more to reach the bed.
    let floor_mm = points().map(|point| point.dot(direction) - point.z / direction.z).fold(base_mm, f64::min);
    let for_supports = if support::are_wanted(whole) { ((base_mm - floor_mm) / height_mm).ceil() } else { 0.0 };
    let shift = DVec3::Z * ((for_supports + 1.0) * height_mm - base_mm);
    DAffine3::from_rotation_translation(DQuat::from_rotation_arc(direction, DVec3::Z), shift)
}

/// The job's parts as the leader's stage sees them, in the same order of priority.
fn parts_in_frame<'a>(
    whole: &SliceContext<'a>,
    frame_from_bed: DAffine3,
    bands: &[PartBand],
    leader: &PartBand,
    is_ground: &dyn Fn(&PartBand) -> bool,
    hollows: &[(usize, Arc<Mesh>)],
) -> Vec<SlicePart<'a>> {
    let turned = |part: &'a Part| {
        let frame_from_part = frame_from_bed * part.bed_from_part;
        SlicePart::posed(part, frame_from_part, part.mesh().bounds(frame_from_part))
    };
    let mut parts = Vec::new();
    for (index, placed) in whole.parts.iter().enumerate() {
        if !matches!(placed.role, PartRole::Solid | PartRole::Existing) {
            parts.push(turned(placed.part));
        }
        for band in bands.iter().filter(|band| band.part == index) {
            let bounds = band.points.iter().map(|&at| frame_from_bed.transform_point3(at)).collect();
            parts.push(SlicePart {
                role: if band.shares_stage(leader) { PartRole::Solid } else { PartRole::Cavity },
                object: placed.object,
                window: Some(HeightWindow { heights_mm: band.heights_mm, is_ground: is_ground(band) }),
                overrides: Cow::Owned(band.overrides.clone()),
                ..SlicePart::posed(placed.part, frame_from_bed * placed.part.bed_from_part, bounds)
            });
        }
        for (_, hollow) in hollows.iter().filter(|(part, _)| *part == index) {
            parts.push(SlicePart {
                role: PartRole::Cavity,
                source: Arc::new(MeshSource::new(hollow, frame_from_bed)),
                ..SlicePart::posed(placed.part, frame_from_bed, hollow.bounds(frame_from_bed))
            });
        }
    }
    for existing in whole.with_role(PartRole::Existing) {
        let window = Some(HeightWindow { heights_mm: [f64::NEG_INFINITY, f64::INFINITY], is_ground: true });
        parts.push(SlicePart { role: PartRole::Cavity, window, ..turned(whole.parts[existing].part) });
    }
    parts
}

/// What is embedded in the parts that a stage prints. It lies in bed coordinates, so the stage must too.
fn embedded_in(whole: &SliceContext, frame: &SlicingFrame, parts: &[SlicePart]) -> Result<Vec<Embedded>, SliceError> {
    let mut found = Vec::new();
    for (embedded, _) in &whole.embedded {
        let host_id = whole.parts[embedded.host].part.id;
        match parts.iter().position(|placed| placed.role == PartRole::Solid && placed.part.id == host_id) {
            Some(host) if frame.is_the_beds() => found.push(Embedded { host, ..embedded.clone() }),
            Some(_) => return Err(SliceError::NotFlat(embedded.flat_only)),
            None => {}
        }
    }
    Ok(found)
}
