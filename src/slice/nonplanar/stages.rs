//! Sorts the parts of a job into stages, each with one slicing direction, and turns each stage into a flat job.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::frame::{Frame, Window};
use crate::geometry::{Bounds, Mesh, Rect};
use crate::project::{Document, HeightRange, Part, PartId, PartRole};
use crate::settings::{Mode, Overrides, PrintSettings};
use crate::slice::context::Layout;
use crate::slice::{SliceError, support};

/// Heights that differ by less are the same.
const LEVEL_MM: f64 = 0.02;
/// Room around a stage for its supports and its lines' widths.
const AROUND_MM: f64 = 10.0;

pub struct Stage {
    pub document: Document,
    pub frame: Frame,
    /// The stages that must be complete before it starts. They are all earlier in the list.
    pub rests_on: BTreeSet<usize>,
    /// What stands before it starts, in bed coordinates.
    pub ground: Mesh,
}

/// A part between two heights, with the same settings throughout.
struct Piece {
    /// In the whole job's layout.
    part: usize,
    heights_mm: [f64; 2],
    settings: Overrides,
    direction: DVec3,
    /// In bed coordinates. Their hull holds the piece.
    points: Vec<DVec3>,
    bounds: Bounds,
    /// How often the direction changes under it.
    tier: usize,
}

impl Piece {
    fn is_under(&self, other: &Self) -> bool {
        self.bounds.min.z < other.bounds.min.z - LEVEL_MM
            && Rect::from(self.bounds).grown(LEVEL_MM).meets(other.bounds.into())
    }

    fn shares_stage(&self, other: &Self) -> bool {
        (self.tier, self.direction) == (other.tier, other.direction)
    }
}

pub fn direction(settings: &PrintSettings) -> DVec3 {
    let (sine, cosine) = settings.tilt_deg.to_radians().sin_cos();
    let tilted = (DVec2::from_angle(settings.tilt_azimuth_deg.to_radians()) * sine).extend(cosine);
    if settings.mode == Mode::OffAxis && sine > 0.0 { tilted } else { DVec3::Z }
}

/// `solids` are the parts that are printed in layers. Each of `hollows` is cut out of the part that it names.
pub fn stages(whole: &Layout, solids: &[usize], hollows: &[(usize, Arc<Mesh>)]) -> Result<Vec<Stage>, SliceError> {
    let mut pieces: Vec<Piece> = Vec::new();
    for &part in solids {
        pieces.extend(pieces_of(whole, part)?);
    }
    let mut rising: Vec<usize> = (0..pieces.len()).collect();
    rising.sort_by(|&a, &b| pieces[a].bounds.min.z.total_cmp(&pieces[b].bounds.min.z));
    for &index in &rising {
        let under = pieces.iter().filter(|other| other.is_under(&pieces[index]));
        let tiers = under.map(|other| other.tier + usize::from(other.direction != pieces[index].direction));
        pieces[index].tier = tiers.max().unwrap_or(0);
    }
    rising.sort_by_key(|&index| pieces[index].tier);
    let mut leaders: Vec<&Piece> = Vec::new();
    for piece in rising.iter().map(|&index| &pieces[index]) {
        if !leaders.iter().any(|leader| leader.shares_stage(piece)) {
            leaders.push(piece);
        }
    }
    let members = |leader: &Piece| pieces.iter().filter(|piece| piece.shares_stage(leader)).collect::<Vec<_>>();
    let mut stages = Vec::new();
    for leader in &leaders {
        let carries = |lower: &Piece| lower.tier < leader.tier && members(leader).iter().any(|own| lower.is_under(own));
        let rests_on: BTreeSet<usize> =
            (0..leaders.len()).filter(|&other| members(leaders[other]).into_iter().any(carries)).collect();
        let is_ground = |piece: &Piece| rests_on.iter().any(|&other| leaders[other].shares_stage(piece));
        let (document, frame) = flattened(whole, &pieces, leader, &is_ground, hollows)?;
        let mut ground = whole.document.existing();
        for piece in pieces.iter().filter(|piece| is_ground(piece)) {
            ground.append(&outside_of(whole.parts[piece.part].part, piece), DAffine3::IDENTITY);
        }
        stages.push(Stage { document, frame, rests_on, ground });
    }
    Ok(stages)
}

/// A piece's surface. One that ends at a height gets a level lid there, over all its footprint.
fn outside_of(part: &Part, piece: &Piece) -> Mesh {
    match piece.heights_mm[1].is_finite() {
        true => Mesh::cuboid(piece.bounds.min, piece.bounds.max),
        false => part.mesh().transformed(part.bed_from_part),
    }
}

fn pieces_of(whole: &Layout, part: usize) -> Result<Vec<Piece>, SliceError> {
    let (document, placed) = (whole.document, &whole.parts[part]);
    let ranges = || document.ranges.iter().chain(&placed.part.ranges);
    let is_inside = |mm: &f64| (placed.bounds.min.z + LEVEL_MM..placed.bounds.max.z - LEVEL_MM).contains(mm);
    let inner = ranges().flat_map(|range| [range.from_mm, range.to_mm]).filter(is_inside);
    let mut cuts_mm: Vec<f64> = inner.chain([f64::NEG_INFINITY, f64::INFINITY]).collect();
    cuts_mm.sort_by(f64::total_cmp);
    cuts_mm.dedup_by(|a, b| *a - *b < LEVEL_MM);
    let mesh = placed.part.mesh().transformed(placed.part.bed_from_part);
    let mut pieces = Vec::new();
    for pair in cuts_mm.windows(2) {
        let points = points_between(&mesh, [pair[0], pair[1]]);
        let bounds: Bounds = points.iter().copied().collect();
        let holds = |range: &&HeightRange| (range.from_mm..range.to_mm).contains(&bounds.center().z);
        let mut settings = placed.part.settings.clone();
        settings.extend(ranges().filter(holds).flat_map(|range| range.settings.clone()));
        let direction = direction(&document.machine.resolve(&document.settings, &[&settings])?);
        let piece = Piece { part, heights_mm: [pair[0], pair[1]], settings, direction, points, bounds, tier: 0 };
        pieces.extend((!bounds.is_empty()).then_some(piece));
    }
    Ok(pieces)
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

/// The leader's stage as a document. The other stages' pieces are cavities in it, so that no place is filled twice.
fn flattened(
    whole: &Layout,
    pieces: &[Piece],
    leader: &Piece,
    is_ground: &dyn Fn(&Piece) -> bool,
    hollows: &[(usize, Arc<Mesh>)],
) -> Result<(Document, Frame), SliceError> {
    let own_points = || pieces.iter().filter(|piece| piece.shares_stage(leader)).flat_map(|piece| &piece.points);
    let (direction, height_mm) = (leader.direction, whole.job.layer_height_mm);
    let base_mm = own_points().map(|point| point.dot(direction)).fold(f64::INFINITY, f64::min);
    let frame_from_bed = if direction == DVec3::Z && base_mm < LEVEL_MM {
        DAffine3::IDENTITY
    } else {
        // Whole empty layers come first: one shows what the stage rests on, and supports need more to reach the bed.
        let floor_mm = own_points().map(|point| point.dot(direction) - point.z / direction.z).fold(base_mm, f64::min);
        let empty = if support::are_wanted(whole) { ((base_mm - floor_mm) / height_mm).ceil() } else { 0.0 } + 1.0;
        let shift = DVec3::Z * (empty * height_mm - base_mm);
        DAffine3::from_rotation_translation(DQuat::from_rotation_arc(direction, DVec3::Z), shift)
    };
    let in_frame = |point: &DVec3| frame_from_bed.transform_point3(*point);

    let (mut parts, mut windows) = (Vec::new(), HashMap::new());
    let mut spare_ids = (whole.document.parts.iter().map(|part| part.id.0).max().unwrap_or(0) + 1..).map(PartId);
    let moved =
        |part: &Part| Part { bed_from_part: frame_from_bed * part.bed_from_part, ranges: Vec::new(), ..part.clone() };
    for (index, placed) in whole.parts.iter().enumerate() {
        if !matches!(placed.part.role, PartRole::Solid | PartRole::Existing) {
            parts.push(moved(placed.part));
        }
        let ids = std::iter::once(placed.part.id).chain(&mut spare_ids);
        for (piece, id) in pieces.iter().filter(|piece| piece.part == index).zip(ids) {
            let role = if piece.shares_stage(leader) { PartRole::Solid } else { PartRole::Cavity };
            parts.push(Part { id, role, settings: piece.settings.clone(), ..moved(placed.part) });
            let bounds = piece.points.iter().map(in_frame).collect();
            let (heights_mm, object) = (piece.heights_mm, placed.object);
            windows.insert(id, Window { heights_mm, bounds, object, is_ground: is_ground(piece) });
        }
        for ((_, mesh), id) in hollows.iter().filter(|(part, _)| *part == index).zip(&mut spare_ids) {
            parts.push(Part { role: PartRole::Cavity, ..moved(&Part::new(id, "", Arc::clone(mesh))) });
        }
    }
    for placed in whole.with_role(PartRole::Existing).map(|index| &whole.parts[index]) {
        let part = Part { role: PartRole::Cavity, ..moved(placed.part) };
        let heights_mm = [f64::NEG_INFINITY, f64::INFINITY];
        windows.insert(part.id, Window { heights_mm, bounds: part.bounds(), object: 0, is_ground: true });
        parts.push(part);
    }
    let extent = Rect::from(own_points().map(in_frame).collect::<Bounds>()).grown(AROUND_MM);
    let frame = Frame { bed_from_frame: frame_from_bed.inverse(), objects: whole.objects.clone(), windows, extent };
    if let Some(inlaid) = &whole.circuit {
        let mut body = pieces.iter().filter(|piece| piece.part == inlaid.part && piece.shares_stage(leader));
        if !frame.is_the_beds() && body.next().is_some() {
            return Err(SliceError::NotFlat("a circuit's body"));
        }
    }
    Ok((Document { parts, ranges: Vec::new(), ..whole.document.clone() }, frame))
}
