//! The levels of the body, each ruled into tracks. Nodes lie so far apart that two nets never come too near each other
//! unless they claim the same one.

use glam::{DVec3, IVec3, UVec3};

use crate::circuit::channel::TRENCH_WALL_MM;
use crate::circuit::feature::Gap;
use crate::circuit::levels::{LEVEL_CELLS, Levels};
use crate::circuit::rules::index::GAP_SLACK_MM;
use crate::circuit::{BodyGrid, ChannelRules, Feature, Rules, Solid};
use crate::geometry::{Bounds, lattice};

pub const FREE: u32 = u32::MAX;
pub const BLOCKED: u32 = u32::MAX - 1;
/// A net up to this many times as wide as the job's traces takes one track. The tracks then lie further apart for all.
const ORDINARY_WIDTHS: f64 = 2.0;
/// The longest move, in tracks.
const LONGEST_MOVE: i32 = 2;
/// Keeps rounding from adding a track.
const COUNT_SLACK: f64 = 1e-6;

pub struct TrackGrid<'a> {
    pub volume: &'a BodyGrid,
    pub rules: &'a Rules,
    /// Between tracks in X and Y, and between levels.
    pub spacing_mm: DVec3,
    /// Of the widest trace that takes one track.
    pub width_mm: f64,
    pub size: IVec3,
    origin: DVec3,
    /// The first node of the levels over the highest feet.
    pub first_aloft: usize,
    /// The one net that may use each node, or [`FREE`] or [`BLOCKED`]. The border is blocked as far as a move reaches.
    pub owners: Vec<u32>,
    /// Whether something fixed is so near a node that a move from it must be measured.
    pub is_tight: Vec<bool>,
}

impl<'a> TrackGrid<'a> {
    /// `widths_mm` are those of the nets to route. Tracks close up to the least that the tip allows if `is_tight`.
    pub fn new(
        (volume, rules, channel): (&'a BodyGrid, &'a Rules, &ChannelRules),
        levels: &Levels,
        widths_mm: &[f64],
        is_tight: bool,
    ) -> Self {
        let ordinary = widths_mm.iter().copied().filter(|&mm| mm <= ORDINARY_WIDTHS * rules.width_mm);
        let width_mm = ordinary.reduce(f64::max).unwrap_or(rules.width_mm);
        let level_mm = f64::from(LEVEL_CELLS) * volume.cell_mm;
        // The tip comes down to a ramp's foot between the tracks of the level above.
        let past_trench_mm = channel.aside_mm(width_mm) + channel.flare_mm(level_mm) + TRENCH_WALL_MM + width_mm / 2.0;
        // A ramp over two tracks that are a level apart can be laid downhill too.
        let gentle_mm = if is_tight { 0.0 } else { level_mm };
        let pitch_mm = (width_mm + rules.clearance_mm).max(past_trench_mm).max(gentle_mm);
        let (spacing_mm, bounds) = (DVec3::new(pitch_mm, pitch_mm, level_mm), volume.bounds());
        let mut grid = Self {
            volume,
            rules,
            spacing_mm,
            width_mm,
            size: IVec3::ZERO,
            origin: DVec3::ZERO,
            first_aloft: 0,
            owners: Vec::new(),
            is_tight: Vec::new(),
        };
        let border = LONGEST_MOVE + widths_mm.iter().map(|&mm| grid.reach(mm)).max().unwrap_or_default();
        grid.size = (bounds.size() / spacing_mm).as_ivec3() + IVec3::new(2 * border + 1, 2 * border + 1, 3);
        let lowest_mm = volume.place(IVec3::Z * (levels.main_plane().rem_euclid(LEVEL_CELLS) - LEVEL_CELLS)).z;
        grid.origin = (bounds.center() - (grid.size / 2).as_dvec3() * spacing_mm).with_z(lowest_mm);
        let top_mm = volume.place(IVec3::Z * levels.top_plane()).z + volume.cell_mm / 2.0;
        grid.first_aloft = grid.stride(IVec3::Z * ((top_mm - lowest_mm) / level_mm).ceil().max(0.0) as i32) as usize;
        let depths_mm: Vec<f64> = (0..grid.len()).map(|index| volume.depth_mm(grid.place(index))).collect();
        let is_inside = |index: usize| {
            let at = grid.place(index);
            bounds.contains(at) && depths_mm[index] > 0.0 && volume.shallow([at; 2], grid.depth_mm(width_mm)).is_none()
        };
        grid.owners = (0..grid.len()).map(|index| if is_inside(index) { FREE } else { BLOCKED }).collect();
        grid.is_tight = depths_mm.iter().map(|&mm| mm < grid.depth_mm(width_mm) + pitch_mm / 2.0).collect();
        grid
    }

    /// How deep in the body the middle of a trace must lie.
    pub fn depth_mm(&self, width_mm: f64) -> f64 {
        self.rules.wall_mm + width_mm / 2.0 - self.volume.cell_mm / 8.0
    }

    /// How many tracks a trace takes on each side of its own.
    pub fn reach(&self, width_mm: f64) -> i32 {
        ((width_mm - self.width_mm) / 2.0 / self.spacing_mm.x - COUNT_SLACK).ceil().max(0.0) as i32
    }

    pub fn len(&self) -> usize {
        self.size.element_product() as usize
    }

    pub fn stride(&self, by: IVec3) -> isize {
        by.dot(IVec3::new(1, self.size.x, self.size.x * self.size.y)) as isize
    }

    pub fn node(&self, index: usize) -> IVec3 {
        let (index, UVec3 { x, y, .. }) = (index as u32, self.size.as_uvec3());
        UVec3::new(index % x, index / x % y, index / (x * y)).as_ivec3()
    }

    pub fn place(&self, index: usize) -> DVec3 {
        self.origin + self.node(index).as_dvec3() * self.spacing_mm
    }

    /// The nodes in a box.
    pub fn within(&self, Bounds { min, max }: Bounds) -> impl Iterator<Item = usize> + '_ {
        let low = ((min - self.origin) / self.spacing_mm).ceil().as_ivec3().max(IVec3::ZERO);
        let high = ((max - self.origin) / self.spacing_mm).floor().as_ivec3().min(self.size - 1);
        lattice(low, high).map(|node| self.stride(node) as usize)
    }

    pub fn is_open(&self, index: usize, net: usize) -> bool {
        self.owners[index] == FREE || self.owners[index] == net as u32
    }

    /// What an ordinary trace between two nodes leaves to a feature, less what it must leave.
    pub fn margin_mm(&self, [from, to]: [usize; 2], feature: &Feature) -> f64 {
        let (from, rules) = (self.place(from), self.rules);
        let Gap { printed_mm, .. } = match Solid::rod(from, self.place(to), self.width_mm) {
            rod @ Solid::Rod { ends, .. } if ends[0] == ends[1] => {
                rod.gap_at(from, &feature.solid, rules.layer_mm, rules.roundest_mm())
            }
            rod => rod.flat_gap(&feature.solid, rules.layer_mm, rules.roundest_mm()),
        };
        printed_mm - feature.clearance_mm(false, rules) + GAP_SLACK_MM
    }

    /// The box of the nodes that a feature may close.
    pub fn around(&self, feature: &Feature) -> Bounds {
        feature.solid.bounds().grown(self.width_mm / 2.0 + self.rules.clearance_mm + self.rules.layer_mm)
    }

    /// Keeps every other net away from a feature, for good.
    pub fn reserve(&mut self, feature: &Feature) {
        let (net, pitch_mm) = (feature.net.map_or(BLOCKED, |net| net as u32), self.spacing_mm.max_element());
        for index in self.within(self.around(feature).grown(pitch_mm)).collect::<Vec<usize>>() {
            let margin_mm = self.margin_mm([index; 2], feature);
            self.is_tight[index] |= margin_mm < pitch_mm;
            if margin_mm < 0.0 {
                self.owners[index] = if self.is_open(index, net as usize) { net } else { BLOCKED };
            }
        }
    }
}
