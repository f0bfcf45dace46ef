//! Draws the gallery's pictures from each example's beads. After adding an example, run
//! `cargo test --lib slow_draw_the_gallery -- --ignored`. It draws those that `assets/gallery.zip` lacks.

use glam::{IVec2, Mat3, Vec3, Vec4};

use super::{EXAMPLES, PICTURE, PICTURES, example};
use crate::app::theme;
use crate::formats::archive::{self, Archive};
use crate::gcode::{Delivery, Move, MoveKind};
use crate::geometry::Bounds;
use crate::job::tests::Job;
use crate::project::Document;
use crate::settings::presets;

/// Twice the size on screen, and twice that to smooth the edges.
const SIZE: IVec2 = IVec2::new(PICTURE.x as i32 * 4, PICTURE.y as i32 * 4);

#[test]
fn every_example_has_a_picture() {
    for name in EXAMPLES.iter().map(|each| each.name).chain([example::NAME]) {
        assert!(
            super::picture(name).is_some_and(|picture| picture.pixels.iter().any(|pixel| pixel.is_opaque())),
            "{name}"
        );
    }
}

#[test]
#[ignore = "rewrites assets/gallery.zip"]
fn slow_draw_the_gallery() {
    let mut old = Archive::open(PICTURES).unwrap();
    let mut entry = |name: &str, document: &dyn Fn() -> Document| {
        let name = format!("{name}.png");
        let bytes = old.read(&name).unwrap_or_else(|_| draw(&document()));
        (name, bytes)
    };
    let mut entries = vec![entry(example::NAME, &|| example::document().unwrap())];
    entries.extend(EXAMPLES.iter().map(|each| entry(each.name, &|| (each.build)(&Default::default()).unwrap())));
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/gallery.zip"), archive::pack(entries).unwrap())
        .unwrap();
}

/// A PNG whose colours are multiplied by their alpha.
fn draw(document: &Document) -> Vec<u8> {
    // A resin job has no beads.
    let is_resin = document.machine.projector().is_some();
    let machine = if is_resin { presets::find("generic", None).unwrap() } else { document.machine.clone() };
    let job = Job::of(&Document { machine, ..document.clone() }, &mut Default::default());
    let mixes = Delivery::of(&job.program, &document.machine).moves;
    let coloured = job.program.moves.iter().enumerate().map(|(index, step)| {
        let mix = mixes.get(index).and_then(|landed| landed.designed);
        let colour = mix.map_or(theme::tool_colour(step.tool.into()), theme::mix_colour);
        (step, Vec4::from(colour.to_normalized_gamma_f32()).truncate())
    });
    let beads: Vec<_> = coloured.filter(|(step, _)| step.kind == MoveKind::Bead && step.role.is_part()).collect();
    let view = Mat3::from_rotation_x(-1.0) * Mat3::from_rotation_z(-0.6);
    let bounds: Bounds = beads.iter().map(|(bead, _)| (view * bead.end).as_dvec3()).collect();
    let scale = (0.86 * SIZE.as_dvec2() / bounds.size().truncate()).min_element() as f32;
    let place = |point: Vec3| (view * point - bounds.center().as_vec3()) * scale + SIZE.as_vec2().extend(0.0) / 2.0;
    let mut pixels = shade(&splat(beads.iter().copied(), scale, place));
    if document.board.is_some() {
        let traces = shade(&splat(beads.iter().copied().filter(|(bead, _)| bead.tool != 0), scale, place));
        pixels.iter_mut().zip(traces).for_each(|(pixel, trace)| *pixel = trace + *pixel * 0.45 * (1.0 - trace.w));
    }
    let mut samples = Vec::new();
    for (x, y) in (0..SIZE.y / 2).rev().flat_map(|y| (0..SIZE.x / 2).map(move |x| (2 * x, 2 * y))) {
        let sum: Vec4 = (0..4).map(|corner| pixels[((y + corner / 2) * SIZE.x + x + corner % 2) as usize]).sum();
        samples.extend((sum / 4.0 * 255.0).to_array().map(|channel| channel as u8));
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, SIZE.x as u32 / 2, SIZE.y as u32 / 2);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header().unwrap().write_image_data(&samples).unwrap();
    bytes
}

/// For each pixel, the nearness and the colour of the front bead.
fn splat<'a>(
    beads: impl Iterator<Item = (&'a Move, Vec3)>,
    scale: f32,
    place: impl Fn(Vec3) -> Vec3,
) -> Vec<Option<(f32, Vec3)>> {
    let mut pixels: Vec<Option<(f32, Vec3)>> = vec![None; SIZE.element_product() as usize];
    for (bead, colour) in beads {
        let (start, end, radius) = (place(bead.start), place(bead.end), (bead.width_mm * scale * 0.55).max(1.0));
        let (steps, reach) = ((start.distance(end) / radius * 1.5).ceil().max(1.0) as i32, radius as i32);
        for centre in (0..=steps).map(|step| start.lerp(end, step as f32 / steps as f32)) {
            for (x, y) in (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y))) {
                let near = centre.z + (radius * radius - (x * x + y * y) as f32).sqrt();
                let pixel = pixels.get_mut(((centre.y as i32 + y) * SIZE.x + centre.x as i32 + x) as usize);
                if let Some(pixel) = pixel.filter(|pixel| near > pixel.map_or(f32::MIN, |(known, _)| known)) {
                    *pixel = Some((near, colour));
                }
            }
        }
    }
    pixels
}

/// Lights each pixel by the slope of the surface around it.
fn shade(pixels: &[Option<(f32, Vec3)>]) -> Vec<Vec4> {
    let lit = |index: usize| {
        let (near, colour) = pixels[index]?;
        let beside = |step: i32| pixels.get(index.wrapping_add_signed(step as isize)).copied().flatten();
        let slope = |step: i32| (beside(-step).map_or(near, |it| it.0) - beside(step).map_or(near, |it| it.0)) / 6.0;
        let normal = Vec3::new(slope(3), slope(3 * SIZE.x), 1.0).normalize();
        Some((colour * (0.38 + 0.66 * normal.dot(Vec3::new(-0.4, 0.62, 0.67)).max(0.0))).extend(1.0))
    };
    (0..pixels.len()).map(|index| lit(index).unwrap_or_default()).collect()
}
