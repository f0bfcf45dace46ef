//! A part that is given layer by layer, by a script or as contours. Layers are made when they are asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2, DVec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::contours::{self, ContourLayer};
use super::script::{Declarations, Fault, Inputs, Script};
use crate::geometry::{Bounds, Mesh, Region};
use crate::settings::{Overrides, key};

/// The picture of a stack has at most so many steps, and fewer where its outlines are long.
const MOST_STEPS: usize = 160;
const PICTURE_POINTS: usize = 40_000;
const PICTURE_LINE_MM: f64 = 0.45;
/// For the picture of a script that names no layer height.
const USUAL_LAYER_MM: f64 = 0.2;

/// What one layer lays with one set of settings. Where shapes overlap, the later one wins.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LayerShape {
    pub region: Region,
    /// Each is laid as one line.
    pub paths: Vec<Vec<DVec2>>,
    pub settings: Overrides,
}

impl LayerShape {
    pub fn tool(&self) -> Option<u32> {
        key!(tool).get(&self.settings)
    }

    pub fn is_empty(&self) -> bool {
        self.region.is_empty() && self.paths.is_empty()
    }
}

/// One layer of a part, in the part's own frame.
#[derive(Clone, Copy, Debug)]
pub struct Layering {
    /// From 0 on the bed.
    pub number: usize,
    /// Of its middle.
    pub z_mm: f64,
    pub height_mm: f64,
}

/// A mesh of the project as a script sees it: turned and scaled as its part is, standing around the origin.
#[derive(Clone, Debug)]
pub struct Template {
    pub mesh: Arc<Mesh>,
    pub pose: DAffine3,
    pub height_mm: f64,
}

impl Template {
    pub fn new(mesh: Arc<Mesh>, turn_and_scale: DMat3) -> Self {
        let bounds = mesh.bounds(DAffine3::from_mat3(turn_and_scale));
        let pose = DAffine3::from_mat3_translation(turn_and_scale, -bounds.center().with_z(bounds.min.z));
        Self { mesh, pose, height_mm: bounds.size().z }
    }
}

/// All that a project stores of a stack.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum StackSource {
    /// `parameters` has those that differ from the script's own values.
    Script {
        text: Arc<str>,
        parameters: BTreeMap<String, f64>,
    },
    Contours(Arc<str>),
}

impl StackSource {
    /// A script, unless the text says that it holds contours.
    pub fn of_text(text: &str) -> Self {
        match text.split_whitespace().take(2).map(str::to_ascii_lowercase).eq(contours::OPENING.split(' ').take(2)) {
            true => Self::Contours(text.into()),
            false => Self::Script {
                text: text.replace("\r\n", "\n").replace('\r', "\n").into(),
                parameters: BTreeMap::new(),
            },
        }
    }
}

#[derive(Debug)]
enum Layers {
    Script(Script, Arc<Inputs>),
    Contours(Vec<ContourLayer>),
    Broken(Fault),
}

#[derive(Debug)]
pub struct Stack {
    pub source: StackSource,
    pub declared: Declarations,
    /// The meshes that its first layer asked for.
    pub templates: BTreeMap<String, Template>,
    /// A stepped picture, from a sample of the layers. Its bounds have the stack's full height.
    pub mesh: Arc<Mesh>,
    /// The same, apart for each tool that shapes name.
    pub by_tool: Vec<(Option<u32>, Arc<Mesh>)>,
    /// The lowest layer of the sample that fails. The picture ends under it.
    pub fault: Option<Fault>,
    layers: Layers,
}

impl Stack {
    /// Fails if the first layer does. `templates` are the project's meshes, by name.
    pub fn new(source: StackSource, mut templates: BTreeMap<String, Template>) -> Result<Self, Fault> {
        let (layers, declared) = match &source {
            StackSource::Script { text, parameters } => {
                let script = Script::compile(text)?;
                let inputs = Arc::new(Inputs { parameters: parameters.clone(), templates: templates.clone() });
                // So low that it is within the part, however thin that is.
                let (_, declared) =
                    script.run(&inputs, Layering { number: 0, z_mm: 0.005, height_mm: USUAL_LAYER_MM })?;
                (Layers::Script(script, inputs), declared)
            }
            StackSource::Contours(text) => {
                let layers = contours::read(text)?;
                let height_mm = layers.last().map(|layer| layer.top_mm).ok_or(Fault::new("it has no layers"))?;
                (Layers::Contours(layers), Declarations { height_mm, ..Declarations::default() })
            }
        };
        if declared.height_mm == 0.0 {
            return Err(Fault::new("the script must say how tall the part is, as in `height(20);`"));
        }
        let mut stack = Self::bare(source, declared, layers);
        stack.draw()?;
        templates.retain(|name, _| stack.declared.meshes.contains(name));
        Ok(Self { templates, ..stack })
    }

    /// A stack that no longer runs, with the picture that it once gave. It can be edited, but not sliced.
    pub fn broken(source: StackSource, mesh: Arc<Mesh>, fault: Fault) -> Self {
        let declared = Declarations { height_mm: mesh.bounds(DAffine3::IDENTITY).max.z, ..Declarations::default() };
        let by_tool = vec![(None, Arc::clone(&mesh))];
        Self { mesh, by_tool, fault: Some(fault.clone()), ..Self::bare(source, declared, Layers::Broken(fault)) }
    }

    fn bare(source: StackSource, declared: Declarations, layers: Layers) -> Self {
        let (templates, mesh, by_tool, fault) = Default::default();
        Self { source, declared, templates, mesh, by_tool, fault, layers }
    }

    /// The shapes of one layer.
    pub fn layer(&self, layering: Layering) -> Result<Arc<Vec<LayerShape>>, Fault> {
        self.layer_and_meshes(layering).map(|(shapes, _)| shapes)
    }

    fn layer_and_meshes(&self, layering: Layering) -> Result<(Arc<Vec<LayerShape>>, Vec<String>), Fault> {
        match &self.layers {
            Layers::Broken(fault) => Err(fault.clone()),
            _ if !(0.0..=self.declared.height_mm).contains(&layering.z_mm) => Ok(Default::default()),
            Layers::Script(script, inputs) => match script.run(inputs, layering) {
                Ok((shapes, declared)) => Ok((Arc::new(shapes), declared.meshes)),
                Err(fault) => Err(Fault { z_mm: Some(layering.z_mm), ..fault }),
            },
            Layers::Contours(layers) => {
                let layer = layers.get(layers.partition_point(|layer| layer.top_mm < layering.z_mm));
                Ok((layer.map(|layer| Arc::clone(&layer.shapes)).unwrap_or_default(), Vec::new()))
            }
        }
    }

    fn draw(&mut self) -> Result<(), Fault> {
        let height_mm = self.declared.height_mm;
        let layer_mm = key!(layer_height_mm).get(&self.declared.settings).unwrap_or(USUAL_LAYER_MM);
        let count = (height_mm / layer_mm).round().max(1.0) as usize;
        let layering = |number: usize, z_mm: f64| Layering { number, z_mm, height_mm: layer_mm };
        let first = self.layer(layering(0, layer_mm.min(height_mm) / 2.0))?;
        let points: usize =
            first.iter().flat_map(|shape| shape.region.rings().iter().chain(&shape.paths)).map(Vec::len).sum();
        // An odd stride shows both kinds of layers that alternate.
        let stride = count.div_ceil((PICTURE_POINTS / points.max(1)).clamp(8, MOST_STEPS)) | 1;
        let top_of = |number: usize| height_mm * number.min(count) as f64 / count as f64;

        let mut steps: Vec<([f64; 2], Arc<Vec<LayerShape>>)> = Vec::new();
        for number in (0..count).step_by(stride) {
            let span = [top_of(number), top_of(number + stride)];
            match self.layer_and_meshes(layering((number + stride / 2).min(count - 1), span[0].midpoint(span[1]))) {
                Ok((shapes, meshes)) => {
                    meshes.into_iter().for_each(|name| self.declared.note_mesh(name));
                    match steps.last_mut().filter(|(_, below)| *below == shapes) {
                        Some((below, _)) => below[1] = span[1],
                        None => steps.push((span, shapes)),
                    }
                }
                Err(fault) => {
                    if steps.is_empty() {
                        steps.push((span, Arc::clone(&first)));
                    }
                    self.fault = Some(fault);
                    break;
                }
            }
        }
        let raise = |([from_mm, to_mm], shapes): &([f64; 2], Arc<Vec<LayerShape>>)| {
            by_tool(shapes)
                .into_iter()
                .map(|(tool, region)| (tool, region.raised(*from_mm, *to_mm)))
                .collect::<Vec<_>>()
        };
        let (mut whole, mut meshes) = (Mesh::default(), BTreeMap::<Option<u32>, Mesh>::new());
        for (tool, step) in steps.par_iter().flat_map_iter(raise).collect::<Vec<_>>() {
            whole.append(&step, DAffine3::IDENTITY);
            meshes.entry(tool).or_default().append(&step, DAffine3::IDENTITY);
        }
        if whole.triangles.is_empty() {
            return Err(self.fault.take().unwrap_or(Fault::new("it lays nothing; give a shape to `lay`")));
        }
        let middle = whole.vertices.iter().copied().collect::<Bounds>().center();
        whole.vertices.extend([0.0, height_mm].map(|z_mm| DVec3::new(middle.x, middle.y, z_mm)));
        self.mesh = Arc::new(whole);
        self.by_tool = meshes.into_iter().map(|(tool, mesh)| (tool, Arc::new(mesh))).collect();
        Ok(())
    }
}

/// The area of each tool that has some, with paths as thin strips.
fn by_tool(shapes: &[LayerShape]) -> BTreeMap<Option<u32>, Region> {
    let mut regions: BTreeMap<Option<u32>, Region> = BTreeMap::new();
    for shape in shapes {
        let own = shape.region.union(&Region::along(&shape.paths, PICTURE_LINE_MM));
        regions.entry(shape.tool()).or_default();
        for (tool, region) in &mut regions {
            *region = if *tool == shape.tool() { region.union(&own) } else { region.difference(&own) };
        }
    }
    regions.retain(|_, region| !region.is_empty());
    regions
}
