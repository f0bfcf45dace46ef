//! VRML 2 models, as KiCad's libraries have them: coloured faces under nested transforms. The rest is skipped.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use glam::{DAffine3, DQuat, DVec3};

use super::{FormatError, limits, text};
use crate::geometry::Mesh;

/// KiCad draws its models in tenths of an inch.
const UNIT_MM: f64 = 2.54;
/// The standard's, for a shape without a material.
const USUAL_COLOUR: [u8; 3] = [204; 3];

#[derive(Default)]
struct Node<'a> {
    kind: &'a str,
    offset: usize,
    numbers: Vec<(&'a str, Vec<f64>)>,
    nodes: Vec<(&'a str, Rc<Node<'a>>)>,
    /// Of the nodes in it, itself included. A node that is used again can nest deeper than its text does.
    depth: usize,
}

impl Node<'_> {
    fn numbers(&self, field: &str) -> &[f64] {
        self.numbers.iter().find(|(name, _)| *name == field).map_or(&[], |(_, numbers)| numbers)
    }

    fn node(&self, field: &str) -> Option<&Self> {
        self.nodes.iter().find(|(name, _)| *name == field).map(|(_, node)| &**node)
    }

    fn vector(&self, field: &str) -> Option<DVec3> {
        self.numbers(field).first_chunk().copied().map(DVec3::from_array)
    }

    fn turn(&self, field: &str) -> DQuat {
        let (axis, angle_rad) = (self.vector(field).and_then(DVec3::try_normalize), self.numbers(field).get(3));
        axis.zip(angle_rad).map_or(DQuat::IDENTITY, |(axis, &angle_rad)| DQuat::from_axis_angle(axis, angle_rad))
    }

    fn parent_from_child(&self) -> DAffine3 {
        let (centre, axes) = (self.vector("center").unwrap_or_default(), self.turn("scaleOrientation"));
        let (scale, shift) =
            (self.vector("scale").unwrap_or(DVec3::ONE), self.vector("translation").unwrap_or_default());
        DAffine3::from_scale_rotation_translation(scale, self.turn("rotation") * axes, shift + centre)
            * DAffine3::from_quat(axes.inverse())
            * DAffine3::from_translation(-centre)
    }
}

/// The faces of each colour, in millimetres. They need not close.
pub fn read(text: &str) -> Result<Vec<([u8; 3], Mesh)>, FormatError> {
    limits::NETLIST_BYTES.check(text.len())?;
    if !text.trim_start().starts_with("#VRML V2") {
        return Err(FormatError::at(text, 0, "this is not how a VRML 2 model starts"));
    }
    let root = Parser { text, offset: 0, named: HashMap::new(), count: 0 }.fields("", 0)?;
    let mut scene = Scene { text, faces: BTreeMap::new(), placed: 0, corners: 0 };
    scene.add(&root, DAffine3::from_scale(DVec3::splat(UNIT_MM)))?;
    scene.faces.retain(|_, mesh| !mesh.triangles.is_empty());
    if !scene.faces.values().all(Mesh::is_well_formed) {
        return Err(FormatError::Invalid("its points lie infinitely far away".into()));
    }
    if scene.faces.is_empty() { Err(FormatError::NoTriangles) } else { Ok(scene.faces.into_iter().collect()) }
}

struct Parser<'a> {
    text: &'a str,
    offset: usize,
    named: HashMap<&'a str, Rc<Node<'a>>>,
    count: usize,
}

impl<'a> Parser<'a> {
    fn fault(&self, problem: impl ToString) -> FormatError {
        FormatError::at(self.text, self.offset, problem)
    }

    /// A word, a string or a bracket. It is empty at the end.
    fn token(&mut self) -> &'a str {
        let is_blank = |letter: char| letter.is_whitespace() || letter == ',';
        let mut rest = self.text[self.offset..].trim_start_matches(is_blank);
        while rest.starts_with('#') {
            rest = rest[rest.find(['\n', '\r']).unwrap_or(rest.len())..].trim_start_matches(is_blank);
        }
        let length = match rest.as_bytes().first() {
            Some(b'{' | b'}' | b'[' | b']') => 1,
            Some(b'"') => {
                let mut quotes = rest.match_indices('"').skip(1).map(|(at, _)| at);
                quotes.find(|&at| !rest[..at].ends_with('\\')).map_or(rest.len(), |at| at + 1)
            }
            _ => rest.find(|letter| is_blank(letter) || "{}[]#".contains(letter)).unwrap_or(rest.len()),
        };
        self.offset = self.text.len() - rest.len() + length;
        &rest[..length]
    }

    fn next_opens(&mut self) -> bool {
        let before = self.offset;
        let opens = self.token() == "{";
        self.offset = if opens { self.offset } else { before };
        opens
    }

    /// Up to the brace that closes a node, or to the end of the file, which has no kind.
    fn fields(&mut self, kind: &'a str, nesting: usize) -> Result<Node<'a>, FormatError> {
        self.count += 1;
        limits::NESTING.check(nesting).and(limits::RECORDS.check(self.count))?;
        let mut node = Node { kind, offset: self.offset, depth: 1, ..Node::default() };
        let (mut field, mut label, mut is_new) = ("children", None, true);
        loop {
            let child = match self.token() {
                "" if kind.is_empty() => return Ok(node),
                "" => return Err(FormatError::at(self.text, node.offset, format!("{kind:?} is never closed"))),
                "}" if !kind.is_empty() => return Ok(node),
                "{" | "}" => return Err(self.fault("a brace belongs to no node")),
                "PROTO" | "EXTERNPROTO" => return Err(self.fault("prototypes are not supported")),
                "[" | "]" | "TRUE" | "NULL" => continue,
                "DEF" => {
                    label = Some(self.token());
                    continue;
                }
                "USE" => {
                    let name = self.token();
                    self.named.get(name).cloned().ok_or_else(|| self.fault(format!("{name:?} is not defined")))?
                }
                word if word == "FALSE" || word.starts_with(|first: char| "0123456789+-.".contains(first)) => {
                    let number = if word == "FALSE" { Some(0.0) } else { text::number(word) };
                    let number = number.ok_or_else(|| self.fault(text::not_a_number(word)))?;
                    match node.numbers.last_mut().filter(|_| !std::mem::take(&mut is_new)) {
                        Some((_, numbers)) => numbers.push(number),
                        None => node.numbers.push((field, vec![number])),
                    }
                    is_new = false;
                    continue;
                }
                word if self.next_opens() => Rc::new(self.fields(word, nesting + 1)?),
                word => {
                    (field, is_new) = (word, true);
                    continue;
                }
            };
            self.named.extend(label.take().map(|label| (label, child.clone())));
            node.depth = node.depth.max(child.depth + 1);
            limits::NESTING.check(node.depth)?;
            node.nodes.push((field, child));
        }
    }
}

struct Scene<'a> {
    text: &'a str,
    faces: BTreeMap<[u8; 3], Mesh>,
    placed: usize,
    corners: usize,
}

impl Scene<'_> {
    fn add(&mut self, node: &Node, model_from_parent: DAffine3) -> Result<(), FormatError> {
        self.placed += 1 + node.nodes.len() + node.numbers.len();
        limits::RECORDS.check(self.placed)?;
        if node.kind != "Shape" {
            let model_from_node = model_from_parent * node.parent_from_child();
            return node.nodes.iter().try_for_each(|(_, child)| self.add(child, model_from_node));
        }
        let Some(set) = node.node("geometry").filter(|set| set.kind == "IndexedFaceSet") else { return Ok(()) };
        let (points, indexes) =
            (set.node("coord").map_or(&[][..], |coord| coord.numbers("point")), set.numbers("coordIndex"));
        self.corners += points.len() / 3 + indexes.len();
        limits::MODEL_CORNERS.check(self.corners)?;
        let mut mesh =
            Mesh { vertices: points.as_chunks().0.iter().copied().map(DVec3::from_array).collect(), ..Mesh::default() };
        if let Some(index) = indexes.iter().find(|&&index| index >= mesh.vertices.len() as f64) {
            let problem = format!("a face uses point {index}, and there are {}", mesh.vertices.len());
            return Err(FormatError::at(self.text, set.offset, problem));
        }
        let [second, third] = if set.numbers("ccw") == [0.0] { [1, 0] } else { [0, 1] };
        for face in indexes.split(|&index| index < 0.0).filter(|face| face.len() > 2) {
            let fan = face[1..].windows(2).map(|edge| [face[0], edge[second], edge[third]].map(|index| index as u32));
            mesh.triangles.extend(fan);
        }
        let colour = node.node("appearance").and_then(|look| look.node("material")?.vector("diffuseColor"));
        let colour = colour.map_or(USUAL_COLOUR, |colour| colour.to_array().map(|share| (255.0 * share).round() as u8));
        self.faces.entry(colour).or_default().append(&mesh, model_from_parent);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzz::{fixtures, outcome, target};

    fn sample() -> String {
        String::from_utf8(fixtures(&["samples/chip.wrl"]).remove(0)).unwrap()
    }

    #[test]
    fn a_model_has_its_colours_and_its_copies_in_millimetres() {
        let [(dark, body), (bright, leads)] = &read(&sample()).unwrap()[..] else { panic!() };
        assert_eq!((*dark, *bright, body.triangles.len(), leads.triangles.len()), ([26; 3], [204, 204, 153], 12, 4));
        assert!((body.volume_mm3() - 2.54_f64.powi(3) * 0.5 * 0.5).abs() < 1e-9);
        let bounds = leads.bounds(DAffine3::IDENTITY);
        assert!(bounds.size().abs_diff_eq(DVec3::new(1.5, 0.2, 0.0) * 2.54, 1e-4), "{bounds:?}");
    }

    #[test]
    fn a_damaged_model_is_refused_with_its_line_and_one_that_multiplies_itself_at_a_limit() {
        let message = |text: &str| read(text).unwrap_err().to_string();
        assert_eq!(message(&sample().replace("USE LEAD", "USE LED")), "line 14: \"LED\" is not defined");
        assert_eq!(message(&sample().replace("4 5 6 7", "4 5 6 8")), "line 4: a face uses point 8, and there are 8");
        let doubled = |level| format!("DEF N{} Group {{ children [ USE N{level} USE N{level} ] }}\n", level + 1);
        let bomb = format!("#VRML V2.0 utf8\nDEF N0 Group {{}}\n{}", (0..50).map(doubled).collect::<String>());
        assert!(message(&bomb).contains("over the limit"));
    }

    fn model(bytes: &[u8]) -> String {
        outcome(read(&String::from_utf8_lossy(bytes)))
    }

    target!(vrml_files, 400, fixtures(&["samples/chip.wrl"]), model);
}
