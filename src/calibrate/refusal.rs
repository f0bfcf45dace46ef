//! Why a test cannot be printed, or its result cannot be taken.

use glam::DVec2;

use super::offsets::{RUNGS, VERNIER_PAIRS};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("{tool} has no motor that feeds by length")]
    NoFeedMotor { tool: String },
    #[error("{fed_mm} mm is too far from the {asked_mm} mm that were asked for; measure again")]
    FedTooFar { fed_mm: f64, asked_mm: f64 },
    #[error("the printer reports no M{code} for this ({register}), so nothing was changed")]
    NotReported { code: u16, register: String },
    #[error(
        "the printer keeps one M92 E for all extruders, which is T{owner}'s, so nothing was changed; switch \
         `distinct_e_steps` off, and the machine is corrected instead"
    )]
    SharedSteps { owner: usize },
    #[error("{register}: the printer was sent {sent}, but holds {held}")]
    NotTaken { register: String, sent: String, held: String },
    #[error("the printer could not store its settings, so they last until a reset: {reply}")]
    NotStored { reply: String },
    #[error("{machine} has no such heater")]
    NoHeater { machine: String },
    #[error("the temperature must be from 40 to {max_c} °C for this heater")]
    TuningHeat { max_c: f64 },
    #[error("the tuning gave no result: {}", .reply.as_deref().unwrap_or("it was cut short"))]
    NotTuned { reply: Option<String> },
    #[error("{tool} has one input, and mixes nothing")]
    NoMixer { tool: String },
    #[error("the change must start and then end between 1 and {last}")]
    MixerRows { last: u32 },
    #[error("{machine} has no second tool to compare with T0")]
    OneTool { machine: String },
    #[error("T0 is what the other tools are measured from")]
    ComparesReference,
    #[error("T0 has no offset: the other tools are measured from it")]
    CorrectsReference,
    #[error("the pairs go from {} to {}", VERNIER_PAIRS.start(), VERNIER_PAIRS.end())]
    VernierPair,
    #[error("the rungs go from {} to {}", RUNGS.start(), RUNGS.end())]
    Rung,
    #[error("a vernier's step must be from 0.01 to 0.5 mm")]
    VernierStep,
    #[error("give T0's best rung too")]
    NoReferenceRung,
    #[error("give the place of T0's tip too")]
    NoReferenceTip,
    #[error("the pattern needs {:.0} × {:.0} mm, and its tools have {:.0} × {:.0} mm; take fewer tools or values",
.needed_mm.x, .needed_mm.y, .free_mm.x, .free_mm.y)]
    TooLarge { needed_mm: DVec2, free_mm: DVec2 },
    #[error("{tool} is a light, which lays nothing")]
    Light { tool: String },
    #[error("{tool} is a projector, which has patterns of its own")]
    Projector { tool: String },
    #[error("{tool} prints copies; calibrate each of its heads alone")]
    Copies { tool: String },
    #[error("`{key}` is no numeric setting; did you mean `{nearest}`?")]
    NotNumeric { key: String, nearest: &'static str },
    #[error("`{key}` takes 1 to {most} values")]
    ValueCount { key: &'static str, most: usize },
    #[error("give `{key}` as FROM:TO:COUNT or as a list of numbers, not {text:?}")]
    UnreadableValues { key: String, text: String },
    #[error("{tool} has no valve")]
    NoValve { tool: String },
    #[error("{tool} has no plunger, so it has no response time")]
    NoPlunger { tool: String },
    #[error("{tool} is not heated")]
    NotHeated { tool: String },
    #[error("`{key}` is varied twice")]
    VariedTwice { key: &'static str },
    #[error("a test varies one setting or two")]
    TooManyAxes,
    #[error("only the circles have `segments`")]
    NoSegments,
    #[error("this test has one sample, which is measured and not picked")]
    NotPicked,
    #[error("this test is judged by picking its best sample")]
    NotMeasured,
    #[error("the test has columns 1 to {columns} and rows 1 to {rows}")]
    NoSuchSample { columns: usize, rows: usize },
    #[error("give, in mm: {}", .names.join(", ").to_lowercase())]
    MeasureCount { names: &'static [&'static str] },
    #[error("{size_mm} mm is too far from the {planned_mm} mm that were planned; measure again")]
    SizeTooFar { size_mm: f64, planned_mm: f64 },
}
