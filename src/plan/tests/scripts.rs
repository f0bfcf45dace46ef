//! Scripts and events: each is filled in for the tool that is active, or refuses the job.

use super::{bare, drawn, layer_actions, line, plan};
use crate::geometry::Rect;
use crate::plan::error::{ScriptOwner, UnusableScript};
use crate::plan::findings::PlanFinding;
use crate::plan::{Action, MoveBuilder, Plan, PlanError};
use crate::progress::Progress;
use crate::project::{Document, LayerEvent};
use crate::settings::Script;
use crate::settings::template::{Moment, TemplateError};

/// Only tool 0 has a capacity. Layer 2 begins with tool 1 active, and layer 3 with tool 0.
fn with_event(layer: u32, gcode: &str) -> (Document, Vec<Vec<super::Lines>>) {
    let mut document = bare("generic-dual", "T0:capacity_mm3=900");
    document.events.push(LayerEvent { layer, pause: false, gcode: Script(gcode.into()) });
    (document, [1, 0, 0].map(|tool| vec![(tool, vec![line(0.0, 10.0)])]).into())
}

fn unusable(actions: &[Action]) -> Vec<&UnusableScript> {
    let refusals =
        actions.iter().filter_map(|action| if let Action::Refused(cause) = action { Some(&**cause) } else { None });
    refusals.filter_map(|cause| if let PlanError::Script(script) = cause { Some(script) } else { None }).collect()
}

#[test]
fn an_event_is_filled_in_for_the_active_tool_or_marks_its_step_as_unusable() {
    let (document, layers) = with_event(3, "M117 {capacity_mm3}");
    assert!(
        layer_actions(&plan(&document, &layers))[2]
            .contains(&Action::Script { text: "M117 900\n".into(), resets: false })
    );

    let (document, layers) = with_event(2, "M117 {capacity_mm3}");
    let expected = UnusableScript {
        owner: ScriptOwner::Event { layer: 2 },
        tool: document.machine.name_tool(1),
        cause: TemplateError::Unknown("capacity_mm3".into()),
    };
    assert_eq!(unusable(&layer_actions(&plan(&document, &layers))[1]), [&expected]);
}

#[test]
fn an_event_that_no_tool_can_fill_in_is_refused_and_one_above_the_job_is_named() {
    let (document, layers) = with_event(2, "M117 {layer");
    let refusal = Plan::new(&document, drawn(&document, &layers), &Progress::default()).err();
    assert_eq!(refusal, Some(PlanError::Event { layer: 2, cause: TemplateError::Unclosed }));

    let (document, layers) = with_event(4, "M117 late");
    assert_eq!(plan(&document, &layers).findings, [PlanFinding::EventNeverHappens { layer: 4, layers: 3 }.into()]);
}

#[test]
fn no_script_of_the_machine_is_dropped_either() {
    let machine = bare("generic", "").machine;
    let mut builder = MoveBuilder::new(&machine, Moment::default(), Rect::EMPTY, 100.0);
    builder.script(&Script("M117 {nothing}".into()));
    assert_eq!(unusable(&builder.actions)[0].owner, ScriptOwner::Machine);
}
