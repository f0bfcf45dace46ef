//! What adding parts or changing the machine can have to tell the user, with the evidence.

use std::collections::BTreeMap;

use crate::finding::{Diagnostic, Severity};

#[derive(Debug, thiserror::Error)]
pub(super) enum ProjectFinding {
    #[error("The bed has no room for {objects} of the objects; they were left where they were")]
    #[cfg(any(test, feature = "gui"))]
    NoRoom { objects: usize },
    #[error("The model is only {across_mm:.2} mm across; if it is in {unit}, add --set scale={scale}")]
    Units { across_mm: f64, unit: &'static str, scale: f64 },
    #[error("{drawing}: its {} is left out", .kinds.join(" and "))]
    LeftOut { drawing: String, kinds: Vec<String> },
    #[error("The body's walls are too thin to bury the circuit, so `circuit_on_surface` is now on")]
    Shell,
    #[error("{owner} uses tools that {machine} lacks: {}", describe_stand_ins(.stand_ins))]
    AbsentTools { owner: String, machine: String, stand_ins: BTreeMap<u32, u32> },
}

fn describe_stand_ins(stand_ins: &BTreeMap<u32, u32>) -> String {
    let each = stand_ins.iter().map(|(absent, present)| format!("T{absent} is printed with T{present}"));
    each.collect::<Vec<_>>().join(", ")
}

impl Diagnostic for ProjectFinding {
    fn kind(&self) -> (Severity, &'static str) {
        let check = match self {
            #[cfg(any(test, feature = "gui"))]
            Self::NoRoom { .. } => "arrange",
            Self::Units { .. } => "units",
            Self::LeftOut { .. } => "drawing",
            Self::Shell => "placement",
            Self::AbsentTools { .. } => "tools",
        };
        (Severity::Warning, check)
    }
}
