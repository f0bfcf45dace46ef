//! The draw calls for a scene's bed, solids and beads, and their buffers on the graphics card.

use std::ops::Range;

use egui::Color32;
use glam::{DMat4, DVec3};
use three_d::{
    Blend, Context, CoreError, Cull, DepthTest, ElementBuffer, Interpolation, Program, RenderStates, Texture2D,
    VertexBuffer, Viewport, Wrapping, WriteMask,
};

use super::Camera;
use super::scene::{Bead, BeadList, Scene, Shared, Solid};
use crate::geometry::Mesh;

/// The width that `bead.vert` assumes.
const TEXTURE_WIDTH: usize = 4096;
const BEADS_PER_CALL: usize = 1 << 14;
/// A shadow draws a mesh a second time, which is not worth it for a heavy scene.
const MAX_SHADOWED_TRIANGLES: usize = 400_000;
const TRANSLUCENT_ALPHA: f32 = 0.35;
/// How much nearer each later part is drawn, as a share of its distance: just over the depth buffer's step.
const PULL_PER_PART: f32 = 2e-5;

macro_rules! program {
    ($context:expr, $name:literal) => {
        Program::from_source(
            $context,
            concat!(include_str!("shaders/common.glsl"), include_str!(concat!("shaders/", $name, ".vert"))),
            concat!(include_str!("shaders/common.glsl"), include_str!(concat!("shaders/", $name, ".frag"))),
        )
    };
}

/// One scene going into one picture.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub scene: &'a Scene,
    pub viewport: Viewport,
    pub pixels_per_point: f32,
}

struct MeshBuffers {
    source: Shared<Mesh>,
    positions: VertexBuffer<[f32; 3]>,
    triangles: ElementBuffer<u32>,
}

pub struct SceneDrawer {
    context: Context,
    bed: Program,
    solid: Program,
    bead: Program,
    copy: Program,
    quads: ElementBuffer<u32>,
    /// 0, 1, 2 and so on, for the shaders that make their vertices from a number.
    numbers: VertexBuffer<i32>,
    meshes: Vec<MeshBuffers>,
    toolpaths: Option<(Shared<Vec<BeadList>>, Vec<Texture2D>)>,
}

impl SceneDrawer {
    pub fn new(context: &Context) -> Result<Self, CoreError> {
        let quads: Vec<u32> =
            (0..BEADS_PER_CALL).flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| (4 * quad + corner) as u32)).collect();
        Ok(Self {
            context: context.clone(),
            bed: program!(context, "bed")?,
            solid: program!(context, "solid")?,
            bead: program!(context, "bead")?,
            copy: program!(context, "copy")?,
            quads: ElementBuffer::new_with_data(context, &quads),
            numbers: VertexBuffer::new_with_data(context, &Vec::from_iter(0..4 * BEADS_PER_CALL as i32)),
            meshes: Vec::new(),
            toolpaths: None,
        })
    }

    /// Uploads what is new in the scene, and frees the meshes that only this cache still holds.
    pub fn prepare(&mut self, scene: &Scene) {
        self.meshes.retain(|buffers| std::sync::Arc::strong_count(&buffers.source.0) > 1);
        for Solid { mesh, .. } in &scene.solids {
            if !self.meshes.iter().any(|buffers| buffers.source == *mesh) {
                let positions: Vec<[f32; 3]> = mesh.0.vertices.iter().map(|vertex| vertex.as_vec3().into()).collect();
                self.meshes.push(MeshBuffers {
                    source: mesh.clone(),
                    positions: VertexBuffer::new_with_data(&self.context, &positions),
                    triangles: ElementBuffer::new_with_data(&self.context, mesh.0.triangles.as_flattened()),
                });
            }
        }
        if let Some(view) = &scene.toolpaths
            && self.toolpaths.as_ref().is_none_or(|(levels, _)| *levels != view.levels)
        {
            let textures = view.levels.0.iter().map(|level| self.bead_texture(&level.beads)).collect();
            self.toolpaths = Some((view.levels.clone(), textures));
        }
    }

    fn bead_texture(&self, beads: &[Bead]) -> Texture2D {
        let rows = (2 * beads.len()).div_ceil(TEXTURE_WIDTH).max(1);
        let mut texels = vec![[0.0f32; 4]; rows * TEXTURE_WIDTH];
        // three-d turns images upside down as it uploads them.
        for (row, beads) in texels.chunks_mut(TEXTURE_WIDTH).rev().zip(beads.chunks(TEXTURE_WIDTH / 2)) {
            row.as_chunks_mut::<2>().0.iter_mut().zip(beads).for_each(|(pair, bead)| *pair = bead.0);
        }
        let (nearest, clamp) = (Interpolation::Nearest, Wrapping::ClampToEdge);
        let texture = Texture2D::new_empty::<[f32; 4]>(
            &self.context,
            TEXTURE_WIDTH as u32,
            rows as u32,
            nearest,
            nearest,
            None,
            clamp,
            clamp,
        );
        texture.fill(&texels);
        texture
    }

    /// Everything but the toolpaths.
    pub fn stage(&self, pass: Pass) {
        let scene = pass.scene;
        let (translucent, opaque): (Vec<_>, Vec<_>) =
            scene.solids.iter().enumerate().partition(|(_, solid)| solid.is_translucent);
        // The bed writes no depth, so that it never hides a part seen from below.
        let flat =
            RenderStates { write_mask: WriteMask::COLOR, depth_test: DepthTest::Always, ..RenderStates::default() };
        set_view(&self.bed, pass);
        self.bed.use_uniform("fill", rgba(scene.tokens.bed));
        self.bed.use_uniform("lineColour", rgba(scene.tokens.grid));
        self.bed.use_uniform("lineWidth", pass.pixels_per_point);
        self.bed.use_vertex_attribute("number", &self.numbers);
        self.bed.draw_arrays(flat, pass.viewport, 6);
        if opaque.iter().map(|(_, solid)| solid.mesh.0.triangles.len()).sum::<usize>() <= MAX_SHADOWED_TRIANGLES {
            opaque.iter().for_each(|(_, solid)| self.solid(pass, solid, None, flat));
        }
        self.beads(pass, &self.bead_texture(&scene.guides), 0..scene.guides.len());
        opaque.iter().for_each(|&(place, solid)| self.solid(pass, solid, Some(place), RenderStates::default()));
        let glass =
            RenderStates { write_mask: WriteMask::COLOR, blend: Blend::TRANSPARENCY, ..RenderStates::default() };
        for &(place, solid) in &translucent {
            self.solid(pass, solid, Some(place), glass);
            // A volume inside a part must still be seen.
            self.solid(
                pass,
                solid,
                Some(place),
                RenderStates { depth_test: DepthTest::Always, cull: Cull::Back, ..glass },
            );
        }
    }

    /// Draws a solid at its place in the order, or without one its shadow.
    fn solid(&self, pass: Pass, solid: &Solid, place: Option<usize>, states: RenderStates) {
        let Some(buffers) = self.meshes.iter().find(|buffers| buffers.source == solid.mesh) else { return };
        let (program, tokens) = (&self.solid, pass.scene.tokens);
        let mut colour = rgba(if place.is_some() { solid.colour } else { tokens.bed_shadow });
        colour.w = if solid.is_translucent { TRANSLUCENT_ALPHA / 2.0 } else { 1.0 };
        set_view(program, pass);
        program.use_uniform("bedFromMesh", matrix(solid.bed_from_mesh.into()));
        program.use_uniform("handedness", solid.bed_from_mesh.matrix3.determinant().signum() as f32);
        program.use_uniform("pull", PULL_PER_PART * place.unwrap_or(0).min(100) as f32);
        program.use_uniform("asShadow", f32::from(place.is_none()));
        program.use_uniform("colour", colour);
        program.use_uniform("glow", rgba(if solid.is_selected { tokens.on_accent } else { Color32::TRANSPARENT }));
        program.use_uniform("outsideColour", rgba(tokens.error));
        program
            .use_uniform("section", three_d::Vec4::from(pass.scene.section.unwrap_or_default().as_vec4().to_array()));
        program.use_vertex_attribute("position", &buffers.positions);
        program.draw_elements(states, pass.viewport, &buffers.triangles);
    }

    pub fn toolpaths(&self, pass: Pass, level: usize, span: Range<usize>) {
        if let Some((_, textures)) = &self.toolpaths {
            self.beads(pass, &textures[level], span);
        }
    }

    fn beads(&self, pass: Pass, texture: &Texture2D, span: Range<usize>) {
        let pixel_per_mm = Camera::unit_per_mm(pass.viewport.height.into()) as f32;
        set_view(&self.bead, pass);
        self.bead.use_uniform("unitPerMm", three_d::vec2(pixel_per_mm, pixel_per_mm * pass.pixels_per_point));
        // From the top down, so that the depth test spares most of the shading.
        for first in span.clone().step_by(BEADS_PER_CALL).rev() {
            self.bead.use_texture("beads", texture);
            self.bead.use_uniform("first", first as i32);
            let indexes = 6 * (span.end - first).min(BEADS_PER_CALL) as u32;
            self.bead.use_vertex_attribute("number", &self.numbers);
            self.bead.draw_subset_of_elements(RenderStates::default(), pass.viewport, &self.quads, 0, indexes);
        }
    }

    pub fn copy(&self, picture: &Texture2D, viewport: Viewport) {
        self.copy.use_texture("picture", picture);
        self.copy.use_vertex_attribute("number", &self.numbers);
        self.copy.draw_arrays(RenderStates { depth_test: DepthTest::Always, ..RenderStates::default() }, viewport, 3);
    }
}

fn set_view(program: &Program, Pass { scene, viewport, .. }: Pass) {
    let [right, up, back] = scene.camera.axes();
    program.use_uniform("clipFromBed", matrix(scene.camera.clip_from_bed(viewport.aspect().into())));
    for (name, value) in [
        ("eye", scene.camera.eye()),
        ("light", (0.55 * back + 0.65 * up - 0.5 * right + 0.2 * DVec3::Z).normalize()),
        ("volumeMin", scene.build_volume.min),
        ("volumeMax", scene.build_volume.max),
    ] {
        program.use_uniform_if_required(name, three_d::Vec3::from(value.as_vec3().to_array()));
    }
}

fn matrix(matrix: DMat4) -> three_d::Mat4 {
    matrix.as_mat4().to_cols_array_2d().into()
}

pub fn rgba(colour: Color32) -> three_d::Vec4 {
    colour.to_normalized_gamma_f32().into()
}
