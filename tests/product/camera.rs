//! Synthetic photos of what G-code lays. It shares no code with the program that measures them.

use fastrand::Rng;
use glam::{DMat3, DVec2, DVec3, Vec3};

#[derive(Clone, Copy)]
pub struct Bead {
    pub tool: usize,
    pub ends: [DVec2; 2],
    pub width_mm: f64,
}

/// The beads of G-code with absolute places, relative E, 1.75 mm filament and layers of 0.2 mm.
pub fn beads(gcode: &str) -> Vec<Bead> {
    let (mut beads, mut tool, mut at) = (Vec::new(), 0, DVec2::ZERO);
    for line in gcode.lines() {
        let word = |letter| line.split(' ').find_map(|word| word.strip_prefix(letter)?.parse::<f64>().ok());
        if line.starts_with('T') {
            tool = word('T').unwrap() as usize;
        } else if line.starts_with("G0 ") || line.starts_with("G1 ") {
            let to = DVec2::new(word('X').unwrap_or(at.x), word('Y').unwrap_or(at.y));
            let width = |feed_mm: f64| feed_mm * 2.405 / at.distance(to) / 0.2 + 0.043;
            let laid = word('E').filter(|feed_mm| *feed_mm > 0.0 && at != to);
            beads.extend(laid.map(|feed_mm| Bead { tool, ends: [at, to], width_mm: width(feed_mm) }));
            at = to;
        }
    }
    beads
}

#[derive(Clone, Debug)]
pub struct Shot {
    pub size_px: [usize; 2],
    pub looks_at: DVec2,
    /// How much of the bed the shorter side shows.
    pub field_mm: f64,
    pub turn_rad: f64,
    /// About an axis along the bed, which is as long as the angle is large.
    pub tilt_rad: DVec2,
    pub bed: Vec3,
    pub tools: [Vec3; 4],
    /// The share of the light that is lost from the middle to one edge, and gained to the other.
    pub gradient: DVec2,
    pub blur_mm: f64,
    pub noise: f32,
    pub quality: u8,
    pub orientation: u8,
}

impl Shot {
    /// Any rotation, up to 15° of tilt, either polarity, a gradient of 30 %, blur and noise.
    pub fn random(random: &mut Rng, megapixels: f64, looks_at: DVec2) -> Self {
        let angle = |random: &mut Rng| random.f64() * std::f64::consts::TAU;
        let colour = |random: &mut Rng, is_light: bool| {
            Vec3::from_array([0; 3].map(|_| random.f32() * 70.0 + if is_light { 140.0 } else { 15.0 }))
        };
        let (is_light, is_one_colour) = (random.bool(), random.bool());
        let first = colour(random, is_light);
        let height = (megapixels * 0.75e6).sqrt() as usize;
        Self {
            size_px: [height * 4 / 3, height],
            looks_at: looks_at + DVec2::from_angle(angle(random)) * 4.0,
            field_mm: 115.0 + random.f64() * (height as f64 / 8.0 - 115.0).clamp(0.0, 130.0),
            turn_rad: angle(random),
            tilt_rad: DVec2::from_angle(angle(random)) * (15.0 * random.f64().sqrt()).to_radians(),
            bed: colour(random, !is_light),
            tools: [0; 4].map(|_| if is_one_colour { first } else { colour(random, is_light) }),
            gradient: DVec2::from_angle(angle(random)) * 0.15,
            blur_mm: 0.05 + 0.2 * random.f64(),
            noise: 2.0 + 8.0 * random.f32(),
            quality: random.u8(60..=95),
            orientation: [1, 3, 6, 8][random.usize(..4)],
        }
    }

    /// A pinhole camera, as far away as the field is wide.
    fn photo_from_bed(&self) -> DMat3 {
        let size = DVec2::from_array(self.size_px.map(|side| side as f64));
        let turn =
            glam::DQuat::from_scaled_axis(self.tilt_rad.extend(0.0)) * glam::DQuat::from_rotation_z(self.turn_rad);
        let (x, y) = (turn * DVec3::X, turn * DVec3::Y);
        let pose = DMat3::from_cols(x, y, DVec3::Z * self.field_mm - x * self.looks_at.x - y * self.looks_at.y);
        DMat3::from_cols(DVec3::X * size.min_element(), -DVec3::Y * size.min_element(), (size / 2.0).extend(1.0)) * pose
    }

    pub fn jpeg(&self, beads: &[Bead], random: &mut Rng) -> Vec<u8> {
        let ([width, height], forth) = (self.size_px, self.photo_from_bed());
        let (back, px_per_mm) = (forth.inverse(), height.min(width) as f64 / self.field_mm);
        let apply = |map: &DMat3, at: DVec2| (*map * at.extend(1.0)).truncate() / (*map * at.extend(1.0)).z;
        // How much of each pixel is covered, and by which tool, out to where the blur can carry it.
        let (mut cover, mut owner) = (vec![0.0_f32; width * height], vec![0_u8; width * height]);
        for &Bead { tool, ends: [from, to], width_mm } in beads {
            let (a, b, margin) =
                (apply(&forth, from), apply(&forth, to), (width_mm + 2.0 * self.blur_mm) * px_per_mm + 2.0);
            let (min, max) = (a.min(b) - margin, a.max(b) + margin);
            for y in min.y as usize..height.min(max.y as usize) {
                for x in min.x as usize..width.min(max.x as usize) {
                    let at = apply(&back, DVec2::new(x as f64, y as f64) + 0.5) - from;
                    let beside_mm =
                        at.distance((to - from) * (at.dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0));
                    let share = ((width_mm / 2.0 - beside_mm) * px_per_mm + 0.5).clamp(0.0, 1.0) as f32;
                    if share >= cover[y * width + x] {
                        (cover[y * width + x], owner[y * width + x]) = (share, tool as u8);
                    }
                }
            }
        }
        // Two boxes each way are near enough to a bell of this deviation.
        let reach = (self.blur_mm * px_per_mm * 1.2).round().max(1.0) as usize;
        [1, width, 1, width].into_iter().for_each(|stride| cover = boxed(&cover, stride, reach));

        // A turned phone stores its rows as the sensor has them, and says so in the EXIF data.
        let (columns, rows) = if self.orientation > 4 { (height, width) } else { (width, height) };
        let mut bytes = Vec::with_capacity(3 * width * height);
        for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))) {
            let (x, y) = match self.orientation {
                3 => (width - 1 - column, height - 1 - row),
                6 => (width - 1 - row, column),
                8 => (row, height - 1 - column),
                _ => (column, row),
            };
            let slope =
                self.gradient.x * (2 * x) as f64 / width as f64 + self.gradient.y * (2 * y) as f64 / height as f64;
            let light = (1.0 + slope - self.gradient.x - self.gradient.y) as f32;
            let grain = (random.f32() - random.f32()) * 6_f32.sqrt() * self.noise;
            let colour =
                self.bed.lerp(self.tools[usize::from(owner[y * width + x])], cover[y * width + x]) * light + grain;
            bytes.extend_from_slice(&[colour.x as u8, colour.y as u8, colour.z as u8]);
        }
        let mut jpeg = Vec::new();
        let mut encoder = jpeg_encoder::Encoder::new(&mut jpeg, self.quality);
        let exif =
            [b"Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[self.orientation][..], &[0; 6]].concat();
        encoder.add_app_segment(1, &exif).unwrap();
        encoder.encode(&bytes, columns as u16, rows as u16, jpeg_encoder::ColorType::Rgb).unwrap();
        jpeg
    }
}

fn boxed(values: &[f32], stride: usize, reach: usize) -> Vec<f32> {
    let mut blurred = vec![0.0; values.len()];
    for (index, value) in values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
        for near in (index.saturating_sub(reach * stride)..values.len().min(index + reach * stride + 1)).step_by(stride)
        {
            blurred[near] += value / (2 * reach + 1) as f32;
        }
    }
    blurred
}

/// A machine preset with some nozzles, each further along X, whose offsets belong to the firmware or the slicer.
pub fn machine(tools: usize, owner: &str) -> String {
    let tool = |tool: usize| {
        let head = serde_json::json!({ "heaters": [tool], "offset_mm": [18 * tool, 0, 0], "dump_at_mm": [280, 20 + 20 * tool] });
        serde_json::json!({ "head": head, "material": "pla" })
    };
    let (heaters, tools) = (vec![serde_json::json!({}); tools], (0..tools).map(tool).collect::<Vec<_>>());
    serde_json::json!({ "name": "rig", "frame": { "offset_owner": owner }, "heaters": heaters, "tools": tools })
        .to_string()
}

impl Bead {
    /// Rings are made of short chords. Purge lines and the lead-in are in the photo too, but are straight and long.
    pub fn is_straight_line(&self) -> bool {
        self.ends[0].distance(self.ends[1]) > 0.8
    }
}

/// The middle of a tool's rings.
pub fn middle(beads: &[Bead], tool: usize) -> DVec2 {
    let own = beads.iter().filter(|bead| bead.tool == tool && !bead.is_straight_line()).flat_map(|bead| bead.ends);
    own.clone().fold(DVec2::MAX, DVec2::min).midpoint(own.fold(DVec2::MIN, DVec2::max))
}

/// Moves each tool's beads by a random error of up to 3 mm in X and in Y, and returns the errors.
pub fn misalign(beads: &mut [Bead], random: &mut Rng) -> [DVec2; 4] {
    let mut errors = [0; 4].map(|_| DVec2::new(random.f64(), random.f64()) * 6.0 - 3.0);
    errors[0] = DVec2::ZERO;
    beads.iter_mut().for_each(|bead| bead.ends = bead.ends.map(|end| end + errors[bead.tool]));
    errors
}

/// The most by which the output of `--photo --json` is off, in X or in Y.
pub fn miss_mm(output: &[u8], errors: &[DVec2]) -> f64 {
    let found: serde_json::Value = serde_json::from_slice(output).unwrap();
    let of_tool = |tool: usize| serde_json::from_value::<DVec2>(found["error_mm"][tool.to_string()].clone()).unwrap();
    (1..errors.len()).map(|tool| (of_tool(tool) - errors[tool]).abs().max_element()).fold(0.0, f64::max)
}
