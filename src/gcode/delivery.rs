//! What a job's mixing tools would deliver. A command takes effect one lag volume later, averaged over the blend volume.

use std::collections::BTreeMap;

use glam::DVec4;
use serde::Serialize;

use super::findings::GcodeFinding;
use super::{Code, Line, MoveKind, Program, lines};
use crate::finding::Finding;
use crate::settings::{Head, MOST_INPUTS, Machine};
use crate::slice::mix_difference;

/// A chamber that does not blend is averaged over this.
const LEAST_BLEND_MM3: f64 = 1e-3;
/// A command counts as given by a volume that rounding leaves this short of it.
const SLACK_MM3: f64 = 1e-4;
const NOTHING_MM3: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default)]
pub struct MoveMix {
    /// None where any mix will do.
    pub designed: Option<DVec4>,
    /// None while the chamber holds what was in it before the job.
    pub delivered: Option<DVec4>,
}

impl MoveMix {
    pub fn error(self) -> Option<f64> {
        self.designed.map(|designed| self.delivered.map_or(1.0, |delivered| mix_difference(designed, delivered)))
    }
}

/// One tool's figures.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ToolMixing {
    /// By volume, over all that has a designed mix.
    pub rms_error: f64,
    pub waste_mm3: f64,
    pub volume_mm3_by_input: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Delivery {
    /// One for each move. Empty if no tool mixes.
    #[cfg_attr(not(any(test, feature = "gui")), expect(dead_code, reason = "only the window shows it"))]
    pub moves: Vec<MoveMix>,
    pub tools: BTreeMap<u8, ToolMixing>,
}

/// What has gone into a chamber: each command with the volume at which it came, and each input's total by then.
#[derive(Default)]
struct Chamber {
    commands: Vec<(f64, DVec4, DVec4)>,
    volume_mm3: f64,
}

impl Chamber {
    fn mix_and_totals(&self, volume_mm3: f64) -> Option<(DVec4, DVec4)> {
        let (from_mm3, mix, totals) =
            self.commands[self.commands.partition_point(|command| command.0 <= volume_mm3).checked_sub(1)?];
        Some((mix, totals + mix * (volume_mm3 - from_mm3)))
    }

    fn delivered(&self, head: &Head, volume_mm3: f64) -> Option<DVec4> {
        let (middle_mm3, half_mm3) =
            (volume_mm3 - head.lag_volume_mm3, head.blend_volume_mm3.max(LEAST_BLEND_MM3) / 2.0);
        let [from, to] = [-half_mm3, half_mm3].map(|side| self.mix_and_totals(middle_mm3 + side + SLACK_MM3));
        Some((to?.1 - from?.1) / (2.0 * half_mm3))
    }
}

impl Delivery {
    pub fn of(program: &Program, machine: &Machine) -> Self {
        let head = |tool: u8| machine.tools.get(usize::from(tool)).map(|tool| &tool.head).filter(|head| head.mixes());
        if !program.volume_mm3_by_tool.keys().any(|&tool| head(tool).is_some()) {
            return Self::default();
        }
        let mut text = (1..).zip(lines(&program.text)).peekable();
        let (mut designed, mut weights, mut commanded) = (None, DVec4::ZERO, None);
        let (mut chambers, mut middles_mm3): (BTreeMap<u8, Chamber>, Vec<f64>) = Default::default();
        let mut moves = Vec::with_capacity(program.moves.len());
        for step in &program.moves {
            while let Some((_, (_, text))) = text.next_if(|(number, _)| *number <= step.line) {
                read(&Line::parse(text), &mut designed, &mut weights, &mut commanded);
            }
            let (chamber, volume_mm3) = (chambers.entry(step.tool).or_default(), f64::from(step.volume_mm3));
            if let Some(mix) = commanded.take_if(|_| volume_mm3 > 0.0) {
                let totals = chamber.mix_and_totals(chamber.volume_mm3).unwrap_or_default().1;
                chamber.commands.push((chamber.volume_mm3, mix, totals));
            }
            middles_mm3.push(chamber.volume_mm3 + volume_mm3 / 2.0);
            chamber.volume_mm3 += volume_mm3;
            let is_designed = step.kind == MoveKind::Bead && step.role.is_part() && head(step.tool).is_some();
            moves.push(MoveMix { designed: designed.filter(|_| is_designed), delivered: None });
        }

        let mut sums: BTreeMap<u8, [f64; 3]> = BTreeMap::new();
        for ((step, landed), middle_mm3) in program.moves.iter().zip(&mut moves).zip(middles_mm3) {
            let (Some(head), volume_mm3) = (head(step.tool), f64::from(step.volume_mm3)) else { continue };
            landed.delivered = chambers[&step.tool].delivered(head, middle_mm3);
            let [squares, designed_mm3, waste_mm3] = sums.entry(step.tool).or_default();
            if let Some(error) = landed.error() {
                (*squares, *designed_mm3) = (*squares + error * error * volume_mm3, *designed_mm3 + volume_mm3);
            }
            *waste_mm3 += if step.role.is_part() { 0.0 } else { volume_mm3 };
        }
        let figures = |(tool, [squares, designed_mm3, waste_mm3]): (u8, [f64; 3])| {
            let totals = chambers[&tool].mix_and_totals(chambers[&tool].volume_mm3).unwrap_or_default().1.to_array();
            let volume_mm3_by_input = totals[..head(tool).map_or(0, |head| head.mix_inputs as usize)].to_vec();
            (
                tool,
                ToolMixing {
                    rms_error: (squares / designed_mm3.max(NOTHING_MM3)).sqrt(),
                    waste_mm3,
                    volume_mm3_by_input,
                },
            )
        };
        Self { moves, tools: sums.into_iter().map(figures).collect() }
    }

    /// The inputs that would run out.
    pub fn findings(&self, machine: &Machine) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (&tool, mixed) in &self.tools {
            let held_mm3 = machine.tools[usize::from(tool)].head.input_capacity_mm3.unwrap_or(f64::INFINITY);
            for (input, &needed_mm3) in (1..).zip(&mixed.volume_mm3_by_input).filter(|(_, mm3)| **mm3 > held_mm3) {
                let tool = machine.name_tool(tool.into());
                findings.push(GcodeFinding::InputRunsOut { input, tool, needed_mm3, held_mm3 });
            }
        }
        Finding::list(findings)
    }
}

fn read(line: &Line, designed: &mut Option<DVec4>, weights: &mut DVec4, commanded: &mut Option<DVec4>) {
    let normal = |weights: DVec4| {
        Some(weights / weights.element_sum()).filter(|mix| mix.is_finite() && mix.min_element() >= 0.0)
    };
    match line.code {
        Code::Blank => {
            if let Some(shares) = line.comment.trim_ascii().strip_prefix("MIX:") {
                let mut shares = shares.split(',').map(|share| share.trim().parse().unwrap_or(0.0));
                *designed = normal(DVec4::from_array([(); 4].map(|()| shares.next().unwrap_or(0.0))));
            }
        }
        Code::G(0 | 1) => {
            *commanded =
                line.get(b'R').and_then(|share| normal(DVec4::new(share, 1.0 - share, 0.0, 0.0))).or(*commanded)
        }
        Code::M(163) => {
            if let Some(input) = line.get(b'S').map(|input| input as usize).filter(|input| *input < MOST_INPUTS) {
                weights[input] = line.get(b'P').unwrap_or(0.0);
            }
        }
        Code::M(164) => *commanded = normal(*weights).or(*commanded),
        _ => {}
    }
}
