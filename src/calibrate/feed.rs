//! The check of a feed motor's steps: it feeds a known length in the air, and the user measures what it took.

use glam::DVec2;

use super::firmware::{Adjustment, Register};
use super::refusal::Refusal;
use super::{CalibrateError, Pattern, sheet};
use crate::gcode::{Dialect, feed_letter, write_steps};
use crate::geometry::Rect;
use crate::plan::{Heating, MoveBuilder, Priming, Step, StepKind};
use crate::settings::Machine;
use crate::settings::template::Moment;
use crate::slice::Role;

const FILAMENT_MM: f64 = 100.0;
const PLUNGER_MM: f64 = 5.0;
/// Room under the tip for what comes out.
const HEIGHT_MM: f64 = 40.0;
/// So slow that the drive does not slip.
const FLOW_MM3_PER_S: f64 = 3.0;
const TRAVEL_MM_PER_S: f64 = 100.0;

pub struct FeedTest {
    machine: Machine,
    tool: u32,
    letter: u8,
    length_mm: f64,
}

impl FeedTest {
    pub fn new(machine: &Machine, tool: u32) -> Result<Self, CalibrateError> {
        sheet::check_fit(machine, tool)?;
        machine.check_tool(tool)?;
        let mut machine = machine.clone();
        let name = machine.name_tool(tool);
        let dialect = Dialect::of_machine(&machine);
        let head = &mut machine.tools[tool as usize].head;
        let Some(letter) = feed_letter(head).filter(|_| dialect.has_feed_axis) else {
            return Err(Refusal::NoFeedMotor { tool: name }.into());
        };
        // Nothing else may move the feed between the mark and the measurement.
        (head.retract_mm, head.prime_mm3) = (0.0, 0.0);
        let bore_mm2 = std::f64::consts::FRAC_PI_4 * head.feed_diameter_mm.powi(2);
        let usual_mm = if head.process.melts() { FILAMENT_MM } else { PLUNGER_MM };
        let length_mm = usual_mm.min(head.capacity_mm3.map_or(usual_mm, |held_mm3| held_mm3 / bore_mm2 / 2.0));
        Ok(Self { machine, tool, letter, length_mm: super::rounded(length_mm, 1).max(0.1) })
    }

    /// Heats, pauses for the user to make a mark, feeds, and pauses again for the measurement.
    pub fn pattern(&self) -> Result<Pattern, CalibrateError> {
        let (machine, tool) = (&self.machine, self.tool);
        let moment = Moment { tool, previous_tool: tool, next_tool: tool, ..Moment::default() };
        let mut builder = MoveBuilder::new(machine, moment, Rect::around(DVec2::ZERO, 0.0), TRAVEL_MM_PER_S);
        let mut heating = Heating::new(machine, &[]);
        builder.top_mm = HEIGHT_MM;
        builder.begin(&mut heating);
        builder.take_up(tool, &mut heating, false, Priming::None);
        builder.pause();
        builder.park();
        builder.label(Role::Prime);
        let flow_mm3_per_s = FLOW_MM3_PER_S.min(builder.tool().material.max_flow_mm3_per_s);
        builder.feed(self.length_mm, flow_mm3_per_s * builder.feed_per_mm3());
        builder.pause();
        builder.finish(&mut heating, false);
        let step = Step { kind: StepKind::Start, tool, at: None, actions: builder.actions };
        Ok(Pattern { text: write_steps(machine, &[step])?, findings: Vec::new() })
    }

    pub fn advice(&self) -> String {
        format!(
            "At the first pause, mark the filament or the plunger well before it enters. The job then feeds {} mm. At the \
             second pause, measure how far the mark has moved.",
            self.length_mm
        )
    }

    pub fn adjustment(&self, fed_mm: f64) -> Result<Adjustment, CalibrateError> {
        let factor = self.length_mm / fed_mm;
        if !(0.2..=5.0).contains(&factor) {
            return Err(Refusal::FedTooFar { fed_mm, asked_mm: self.length_mm }.into());
        }
        Ok(Adjustment::scale(Register::steps(self.tool, self.letter), factor))
    }
}
