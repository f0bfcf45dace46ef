//! A small picture of the parts, in the comment block that printers and hosts read.

use base64::Engine;
use glam::{Affine3A, Mat3, Vec2, Vec3};

use crate::formats::TOOL_COLOURS;
use crate::geometry::Bounds;
use crate::project::Document;

const WIDTH: usize = 220;
const HEIGHT: usize = 124;
const LINE_LENGTH: usize = 76;

pub fn comment(document: &Document) -> String {
    let Ok(png) = encode(&render(document)) else { return String::new() };
    let code = base64::engine::general_purpose::STANDARD.encode(png);
    let lines: String =
        code.as_bytes().chunks(LINE_LENGTH).map(|line| format!("; {}\n", String::from_utf8_lossy(line))).collect();
    format!("; thumbnail begin {WIDTH}x{HEIGHT} {}\n{lines}; thumbnail end\n", code.len())
}

/// From the front right and above, lit from the viewer's side.
fn render(document: &Document) -> Vec<[u8; 4]> {
    let view = Mat3::from_rotation_x(-1.05) * Mat3::from_rotation_z(-0.6);
    let parts = document.parts.iter().filter(|part| part.is_printed()).map(|part| {
        let transform = Affine3A::from_mat3(view) * part.bed_from_part.as_affine3a();
        (
            part,
            part.mesh()
                .vertices
                .iter()
                .map(|vertex| transform.transform_point3(vertex.as_vec3()))
                .collect::<Vec<Vec3>>(),
        )
    });
    let parts: Vec<_> = parts.collect();
    let bounds: Bounds = parts.iter().flat_map(|(_, points)| points).map(|point| point.as_dvec3()).collect();
    let size = Vec2::new(WIDTH as f32, HEIGHT as f32);
    let (scale, center) = ((0.95 * size / bounds.size().truncate().as_vec2()).min_element(), bounds.center().as_vec3());
    let mut pixels = vec![[0; 4]; WIDTH * HEIGHT];
    let mut depths = vec![f32::NEG_INFINITY; WIDTH * HEIGHT];
    for (part, points) in &parts {
        let colour = TOOL_COLOURS[document.tool_of(part) as usize % TOOL_COLOURS.len()];
        for triangle in &part.mesh().triangles {
            let [a, b, c] = triangle.map(|vertex| (points[vertex as usize] - center) * scale + size.extend(0.0) / 2.0);
            let low = (a.min(b).min(c).truncate() + 1.0).as_uvec2();
            let high = a.max(b).max(c).truncate().min(size - 1.0).as_uvec2();
            let normal = (b - a).cross(c - a);
            for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
                let pixel = Vec2::new(x as f32, y as f32);
                let weight = |from: Vec3, to: Vec3| (to - from).truncate().perp_dot(pixel - from.truncate()) / normal.z;
                let weights = Vec3::new(weight(b, c), weight(c, a), weight(a, b));
                let (index, depth) =
                    ((HEIGHT - 1 - y as usize) * WIDTH + x as usize, weights.dot(Vec3::new(a.z, b.z, c.z)));
                if weights.min_element() >= 0.0 && depth > depths[index] {
                    let light = 0.45 + 0.55 * normal.normalize().dot(Vec3::new(-0.3, 0.5, 0.81)).abs();
                    let [red, green, blue] = colour.map(|channel| (f32::from(channel) * light) as u8);
                    (depths[index], pixels[index]) = (depth, [red, green, blue, 255]);
                }
            }
        }
    }
    pixels
}

fn encode(pixels: &[[u8; 4]]) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, WIDTH as u32, HEIGHT as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header()?.write_image_data(pixels.as_flattened())?;
    Ok(bytes)
}
