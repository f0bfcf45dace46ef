//! The check of a feed motor's steps: it feeds a known length in the air, and the user measures what it took.

use glam::DVec2;

use super::firmware::{Adjustment, Register};
use super::refusal::Refusal;
use super::{CalibrateError, Change, Pattern, sheet};
use crate::gcode::{Dialect, feed_letter, write_steps};
use crate::geometry::Rect;
use crate::plan::{Heating, MoveBuilder, Priming, Step, StepKind};
use crate::project::Document;
use crate::settings::template::Moment;
use crate::settings::{Machine, key};
use crate::slice::Role;

const FILAMENT_MM: f64 = 100.0;
const PLUNGER_MM: f64 = 5.0;
/// Room under the tip for what comes out.
const HEIGHT_MM: f64 = 40.0;
/// So slow that the drive does not slip.
const FLOW_MM3_PER_S: f64 = 3.0;
const TRAVEL_MM_PER_S: f64 = 100.0;
/// Steps that are out by a greater factor were measured wrongly.
const MOST_STEPS_ERROR: f64 = 5.0;
/// A lead screw on a filament drive's steps may be out by this much.
const MOST_GEARING: f64 = 200.0;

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

    /// Whether the firmware's steps serve an earlier tool too. They are then that tool's, and this one's result goes
    /// into the machine.
    pub fn shares_steps(&self) -> bool {
        let is_distinct =
            self.machine.printer.distinct_e_steps || Dialect::of_machine(&self.machine).has_distinct_e_steps;
        !is_distinct && self.earlier_tool_on_e().is_some()
    }

    fn earlier_tool_on_e(&self) -> Option<usize> {
        let earlier = &self.machine.tools[..self.tool as usize];
        earlier.iter().position(|tool| tool.head.feeds_on_e()).filter(|_| self.letter == b'E')
    }

    /// What the firmware's steps must become, for a tool that has its own.
    pub fn adjustment(&self, fed_mm: f64) -> Result<Adjustment, CalibrateError> {
        let register = Register::steps(self.tool, self.letter, self.earlier_tool_on_e());
        Ok(Adjustment::scale(register, 1.0 / self.ratio(fed_mm, MOST_STEPS_ERROR)?))
    }

    /// For a tool that shares its steps: the document with the diameter that one millimetre of E really displaces.
    /// `real_diameter_mm` is the bore's or the filament's, so a result that is applied twice does not count twice.
    pub fn corrected(
        &self,
        document: &Document,
        fed_mm: f64,
        real_diameter_mm: f64,
    ) -> Result<(Document, Vec<Change>), CalibrateError> {
        let diameter_mm = super::rounded(real_diameter_mm * self.ratio(fed_mm, MOST_GEARING)?.sqrt(), 4);
        let (mut learnt, key) = (document.clone(), key!(Head::feed_diameter_mm).name());
        learnt.machine.assign(Some(self.tool), key, &diameter_mm.to_string())?;
        let change = Change {
            name: format!("T{} feed diameter", self.tool),
            old: format!("{} mm", self.diameter_mm()),
            new: format!("{diameter_mm} mm"),
        };
        Ok((learnt, vec![change]))
    }

    /// As the machine has it.
    pub fn diameter_mm(&self) -> f64 {
        self.machine.tools[self.tool as usize].head.feed_diameter_mm
    }

    /// What was fed, over what was asked for.
    fn ratio(&self, fed_mm: f64, most: f64) -> Result<f64, Refusal> {
        let ratio = Some(fed_mm / self.length_mm).filter(|ratio| (1.0 / most..=most).contains(ratio));
        ratio.ok_or(Refusal::FedTooFar { fed_mm, asked_mm: self.length_mm })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibrate::firmware::revise;
    use crate::job::tests::{assert_near, document};

    #[test]
    fn a_tool_on_shared_steps_has_its_diameter_corrected_and_never_the_firmware() {
        let hybrid = document("generic-hybrid", [], "");
        let shares = |document: &Document, tool| FeedTest::new(&document.machine, tool).unwrap().shares_steps();
        assert!(shares(&hybrid, 1) && !shares(&hybrid, 0) && shares(&document("generic-dual", [], ""), 1));
        for settings in ["distinct_e_steps=true", "T1:feed_axis=A", "firmware=reprapfirmware"] {
            assert!(!shares(&document("generic-hybrid", [], settings), 1), "{settings}");
        }

        // A plunger that goes a quarter of the way displaces what a bore half as wide would.
        let test = FeedTest::new(&hybrid.machine, 1).unwrap();
        let (bore_mm, fed_mm) = (test.diameter_mm(), test.length_mm / 4.0);
        let (learnt, _) = test.corrected(&hybrid, fed_mm, bore_mm).unwrap();
        assert_near(learnt.machine.tools[1].head.feed_diameter_mm, bore_mm / 2.0, 1e-4);
        assert_eq!(learnt.machine.tools[0], hybrid.machine.tools[0]);
    }

    #[test]
    fn a_machine_that_wrongly_claims_distinct_steps_leaves_those_of_t0_alone() {
        let machine = document("generic-hybrid", [], "distinct_e_steps=true").machine;
        let test = FeedTest::new(&machine, 1).unwrap();
        let adjustment = [test.adjustment(test.length_mm / 2.0).unwrap()];
        let revised = |report: &str| revise(&adjustment, &|_| Ok(report.lines().map(str::to_owned).collect()));
        assert!(revised("echo:  M92 X80 Y80 Z400 E93").unwrap_err().to_string().contains("T0"));
        assert_eq!(revised("M92 X80 Y80 Z400\nM92 T0 E93\nM92 T1 E400").unwrap()[0].change().new, "E800");
    }
}
