//! Net classes: in the board itself up to version 5, and in the project file beside it since.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::number;
use crate::formats::netlist::tree::Node;
use crate::formats::netlist::{Netlist, fault};
use crate::formats::{FormatError, limits};

/// Its nets take the job's width.
const DEFAULT_CLASS: &str = "Default";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Project {
    net_settings: NetSettings,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct NetSettings {
    classes: Vec<Class>,
    /// From version 7.
    netclass_patterns: Option<Vec<Pattern>>,
    /// A net's class, or from version 9 a list of them.
    netclass_assignments: Option<BTreeMap<String, Value>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Class {
    name: String,
    track_width: Option<f64>,
    nets: Vec<String>,
}

#[derive(Deserialize)]
struct Pattern {
    netclass: String,
    pattern: String,
}

pub fn apply_own(board: &Node, netlist: &mut Netlist) -> Result<(), FormatError> {
    let class = |class: &Node| {
        Ok(Class {
            name: class.value(0).into(),
            track_width: class.child("trace_width").map(|width| number(width, 0)).transpose()?,
            nets: class.all("add_net").map(|net| net.value(0).into()).collect(),
        })
    };
    let classes = board.all("net_class").map(class).collect::<Result<_, FormatError>>()?;
    NetSettings { classes, ..NetSettings::default() }.apply(netlist)
}

/// `project` is the text of a `.kicad_pro` file.
pub fn apply_project_classes(project: &str, netlist: &mut Netlist) -> Result<(), FormatError> {
    limits::PROFILE_BYTES.check(project.len())?;
    let project: Project = serde_json::from_str(project).map_err(|cause| fault(cause.line(), cause))?;
    project.net_settings.apply(netlist)
}

impl NetSettings {
    /// A net of several classes takes the widest.
    fn apply(&self, netlist: &mut Netlist) -> Result<(), FormatError> {
        let patterns = self.netclass_patterns.as_deref().unwrap_or_default();
        limits::NET_CLASSES.check(self.classes.len().max(patterns.len()))?;
        for class in self.classes.iter().filter(|class| class.name != DEFAULT_CLASS) {
            let Some(width_mm) = class.track_width.filter(|&mm| mm > 0.0) else { continue };
            let own: Vec<&Pattern> = patterns.iter().filter(|pattern| pattern.netclass == class.name).collect();
            for net in &mut netlist.nets {
                let assigned = self.netclass_assignments.as_ref().and_then(|classes| classes.get(&net.name));
                let assigned =
                    assigned.map_or(&[][..], |one| one.as_array().map_or(std::slice::from_ref(one), |all| all));
                if class.nets.contains(&net.name)
                    || assigned.iter().any(|name| *name == class.name)
                    || own.iter().any(|own| matches(own.pattern.as_bytes(), net.name.as_bytes()))
                {
                    net.width_mm = Some(width_mm.max(net.width_mm.unwrap_or_default()));
                }
            }
        }
        Ok(())
    }
}

/// `*` stands for any letters, and `?` for one.
fn matches(pattern: &[u8], name: &[u8]) -> bool {
    let (mut at, mut letter, mut last_star) = (0, 0, None);
    while letter < name.len() {
        (at, letter) = match (pattern.get(at), &mut last_star) {
            (Some(b'*'), star) => *star.insert((at + 1, letter)),
            (Some(&wanted), _) if wanted == b'?' || wanted == name[letter] => (at + 1, letter + 1),
            (_, Some((after, taken))) => {
                *taken += 1;
                (*after, *taken)
            }
            (_, None) => return false,
        };
    }
    pattern[at..].iter().all(|&rest| rest == b'*')
}
