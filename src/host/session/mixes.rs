//! The mixes that a job has given a mixing head, as the commands that would give them again.

use std::collections::BTreeMap;

use crate::gcode::{Code, Line};

/// More inputs, or more stored mixes, than any firmware has.
const MOST: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mixes {
    /// The last `M163` for each input, which the next `M164` stores.
    weights: BTreeMap<usize, String>,
    /// By virtual tool.
    stored: BTreeMap<usize, Vec<String>>,
    /// The last command that set the active tool's mix at once, unless one has been stored since.
    direct: Option<String>,
}

impl Mixes {
    /// Whether a line does nothing but set an auger's mix.
    pub fn is_auger_command(line: &Line) -> bool {
        line.code == Code::G(1) && line.has(b'R') && !b"XYZE".iter().any(|letter| line.has(*letter))
    }

    pub fn apply(&mut self, line: &Line, tool: usize) {
        let number = || line.index(b'S').map(|number| number.min(MOST));
        match line.code {
            Code::G(1) if let Some(share) = line.get(b'R') => self.direct = Some(format!("G1 R{share}")),
            Code::M(163) => _ = self.weights.insert(number().unwrap_or(0), line.command().into()),
            Code::M(164) => {
                let target = number().unwrap_or(tool);
                let commands = self.weights.values().cloned().chain([format!("M164 S{target}")]);
                self.stored.insert(target, commands.collect());
                self.direct.take_if(|_| target == tool);
            }
            Code::M(165) => self.direct = Some(line.command().into()),
            _ => {}
        }
    }

    /// What turns `now` into these mixes, once the right tool is selected.
    pub fn commands_from(&self, now: &Self) -> Vec<String> {
        if self == now {
            return Vec::new();
        }
        let mut commands: Vec<String> = self.stored.values().flatten().cloned().collect();
        let mut replayed = now.clone();
        commands.iter().for_each(|command| replayed.apply(&Line::parse(command), 0));
        commands.extend(self.weights.values().filter(|_| replayed.weights != self.weights).cloned());
        commands.extend(self.direct.clone());
        commands
    }
}
