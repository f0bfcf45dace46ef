//! Shares the free bed out for purge lines. Each tool fills narrow tiles with a winding line, and takes a new tile as
//! near to its dump area as there is one. No stretch of a line is given out twice.

use glam::DVec2;

use super::clearance::MARGIN_MM;
use crate::geometry::{Rect, path};
use crate::settings::{Head, Machine};

/// Narrow enough for the strip beside a part that all but fills the bed.
const TILE_MM: DVec2 = DVec2::new(50.0, 4.0);
/// Between tiles, so that a tip clears the taller line of a wider one.
const TILE_GAP_MM: f64 = 2.0;
/// The edge of a bed has clips, and holds badly.
const EDGE_MM: f64 = 1.0;
/// Around the places where tips wait for heat and ooze.
const STATION_MM: f64 = 2.0;
/// Around a bucket or a brush, whose size is not known.
const FIXTURE_MM: f64 = 15.0;
/// A shorter rest of a tile is not worth a visit.
const LEAST_LINE_MM: f64 = 0.5;

/// The cross-section of a tool's purge lines.
#[derive(Clone, Copy)]
pub struct PurgeBead {
    pub width_mm: f64,
    pub height_mm: f64,
    area_mm2: f64,
}

impl PurgeBead {
    /// Plastic is pressed wide, so that it holds to the bed. Paste would only climb up the tip.
    pub fn of(head: &Head) -> Self {
        let height_mm = (750.0 * head.tip_diameter_mm).round() / 1000.0;
        if head.process.lays_drops() {
            return Self {
                width_mm: head.drop_pitch_mm,
                height_mm,
                area_mm2: head.drop_volume_mm3 / head.drop_pitch_mm,
            };
        }
        let width_mm = head.tip_diameter_mm * if head.process.melts() { 2.0 } else { 1.25 };
        let rounded_off_mm = height_mm * (1.0 - std::f64::consts::FRAC_PI_4);
        Self { width_mm, height_mm, area_mm2: height_mm * (width_mm - rounded_off_mm) }
    }

    pub fn length_mm(self, volume_mm3: f64) -> f64 {
        volume_mm3 / self.area_mm2
    }

    pub fn volume_mm3(self, length_mm: f64) -> f64 {
        length_mm * self.area_mm2
    }
}

/// A fresh stretch of line.
pub struct PurgeLine {
    pub points: Vec<DVec2>,
    pub length_mm: f64,
    /// It has all the length that was asked for.
    pub is_whole: bool,
    /// A fresh place just beyond its end, or that end.
    pub wipe_end: DVec2,
}

/// The tile that a tool is filling.
#[derive(Clone)]
struct OpenTile {
    bounds: Rect,
    /// The corners of the line that is still fresh, the nearest last.
    rest: Vec<DVec2>,
}

#[derive(Clone, Default)]
pub struct PurgeField {
    /// Tiles with their parallel copies, and the machine's own places.
    taken: Vec<Rect>,
    open: Vec<Option<OpenTile>>,
}

impl PurgeField {
    pub fn new(machine: &Machine) -> Self {
        let mut taken = Vec::new();
        for head in machine.tools.iter().map(|tool| &tool.head) {
            let radius_mm = if head.bucket_at().is_some() { FIXTURE_MM } else { STATION_MM };
            taken.extend(head.dump_at_mm.map(|at| Rect::around(at, radius_mm)));
            let brush = head.brush_at_mm.map(|at| [at.truncate(), at.truncate() + head.brush_stroke_mm]);
            taken.extend(brush.map(|ends| Rect::from_iter(ends).grown(FIXTURE_MM)));
        }
        Self { taken, open: vec![None; machine.tools.len()] }
    }

    /// Up to `length_mm` of line, and `wipe_mm` after it. `is_clear` says whether the head can get down to an area.
    pub fn take(
        &mut self,
        machine: &Machine,
        tool: u32,
        near: DVec2,
        length_mm: f64,
        wipe_mm: f64,
        is_clear: impl Fn(Rect) -> bool,
    ) -> Option<PurgeLine> {
        let is_usable = |tile: &OpenTile| path::length_mm(&tile.rest) > LEAST_LINE_MM && is_clear(tile.bounds);
        let open = self.open[tool as usize].take().filter(is_usable);
        let mut tile = open.or_else(|| self.open_tile(machine, tool, near, is_clear))?;
        let (points, short_mm) = tile.advance(length_mm);
        let wipe_end = tile.advance(wipe_mm).0.get(1).or(points.last()).copied()?;
        self.open[tool as usize] = Some(tile);
        Some(PurgeLine { points, length_mm: length_mm - short_mm, is_whole: short_mm == 0.0, wipe_end })
    }

    fn open_tile(
        &mut self,
        machine: &Machine,
        tool: u32,
        near: DVec2,
        is_clear: impl Fn(Rect) -> bool,
    ) -> Option<OpenTile> {
        let head = &machine.tools[tool as usize].head;
        let bead = PurgeBead::of(head);
        let bed = Rect::from(machine.build_volume());
        let reach = Rect::from(machine.reach(head));
        let area = Rect { min: reach.min.max(bed.min), max: reach.max.min(bed.max) }.grown(-EDGE_MM);
        let copies = |tile: Rect| {
            std::iter::once(DVec2::ZERO).chain(head.copy_offsets_mm.iter().copied()).map(move |by| tile.shifted(by))
        };
        let gap_mm = MARGIN_MM.max(head.tip_diameter_mm);
        let is_free = |tile: &Rect| {
            let are_apart = || {
                copies(*tile)
                    .enumerate()
                    .all(|(last, copy)| copies(*tile).take(last).all(|other| other.gap_mm(copy) >= gap_mm))
            };
            let is_bare =
                |copy: Rect| bed.encloses(copy) && self.taken.iter().all(|taken| taken.gap_mm(copy) >= gap_mm);
            is_clear(*tile) && copies(*tile).all(is_bare) && are_apart()
        };
        let size = DVec2::new(TILE_MM.x.min(area.size().max_element()), TILE_MM.y.max(bead.width_mm));
        let mut tiles = tiles(area, size);
        let distance_mm = |tile: &Rect| tile.gap_mm(Rect::around(near, 0.0));
        tiles.sort_by(|a, b| distance_mm(a).total_cmp(&distance_mm(b)));
        let bounds = tiles.into_iter().find(is_free)?;
        self.taken.extend(copies(bounds));
        Some(OpenTile { bounds, rest: winding_line(bounds, bead.width_mm) })
    }
}

/// Every place for a tile: lying either way, in rows from each corner of the area.
fn tiles(area: Rect, size: DVec2) -> Vec<Rect> {
    let starts = |axis: usize, side_mm: f64| {
        let room_mm = area.size()[axis] - side_mm;
        let steps =
            (0..).map(move |step| f64::from(step) * (side_mm + TILE_GAP_MM)).take_while(move |mm| *mm <= room_mm);
        steps.flat_map(move |mm| [area.min[axis] + mm, area.min[axis] + room_mm - mm])
    };
    let mut tiles = Vec::new();
    for size in [size, DVec2::new(size.y, size.x)] {
        for x in starts(0, size.x) {
            tiles.extend(starts(1, size.y).map(|y| DVec2::new(x, y)).map(|min| Rect { min, max: min + size }));
        }
    }
    tiles
}

/// To and fro along a tile, with a little air between the beads. The start is the last point.
fn winding_line(tile: Rect, width_mm: f64) -> Vec<DVec2> {
    let (along, across) = if tile.size().x > tile.size().y { (DVec2::X, DVec2::Y) } else { (DVec2::Y, DVec2::X) };
    let (start, room) = (tile.min + width_mm / 2.0, (tile.size() - width_mm).max(DVec2::ZERO));
    let pitch_mm = 1.25 * width_mm;
    let mut points = Vec::new();
    for row in 0..=(room.dot(across) / pitch_mm) as u32 {
        let near = start + across * pitch_mm * f64::from(row);
        let far = near + along * room;
        points.extend(if row % 2 == 0 { [near, far] } else { [far, near] });
    }
    points.reverse();
    points
}

impl OpenTile {
    /// The next stretch of the line, and how much shorter it is than was asked.
    fn advance(&mut self, mut length_mm: f64) -> (Vec<DVec2>, f64) {
        let mut points = Vec::from_iter(self.rest.pop());
        while let (Some(&from), Some(&to), true) = (points.last(), self.rest.last(), length_mm > 0.0) {
            if from.distance(to) > length_mm {
                points.push(from.move_towards(to, std::mem::take(&mut length_mm)));
            } else {
                length_mm -= from.distance(to);
                points.extend(self.rest.pop());
            }
        }
        self.rest.extend(points.last());
        (points, length_mm)
    }
}
