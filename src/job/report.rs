//! A job's figures, as `--report` writes them. Scripts rely on every field's name.

use std::fmt;

use serde_json::{Value, json};

use super::{JobError, Summary};
use crate::circuit::resistance::NetResistance;
use crate::circuit::sheets;
use crate::finding::Finding;
use crate::gcode::{Delivery, Program};
use crate::progress::Progress;
use crate::project::Document;
use crate::verify;

pub(super) struct Report(Value);

impl Report {
    /// The figures come from the text that will be sent. What only that text shows is added to the summary's findings.
    pub(super) fn of_gcode(
        document: &Document,
        program: &Program,
        summary: &mut Summary,
        earlier: &[Finding],
        progress: &Progress,
    ) -> Result<Self, JobError> {
        let delivery = Delivery::of(program, &document.machine);
        summary.findings.extend(delivery.findings(&document.machine));
        let mut report = json!({
            "layers": summary.layers,
            "time_s": program.time_s,
            "volume_mm3_by_tool": program.volume_mm3_by_tool,
            "strokes_by_tool": summary.strokes_by_tool,
            "warnings": messages(earlier, summary),
        });
        if !summary.scaffolds.is_empty() {
            report["scaffolds"] = json!(summary.scaffolds);
        }
        if !delivery.tools.is_empty() {
            report["mixing"] = json!(delivery.tools);
        }
        if let Some(circuit) = document.printed_circuit() {
            report["pads"] = json!(sheets::contacts(&circuit, &document.circuit_rules()?, summary.lift_mm));
            report["packages"] = json!(circuit.package_rows());
        }
        if let Some(laid) = verify::laid_nets(program, document, progress)? {
            let nets = laid.circuit.nets.iter().zip(&laid.resistances.nets).filter(|(net, _)| net.pins.len() > 1);
            report["nets"] = nets.map(|(net, found)| net_entry(&net.name, found.as_ref())).collect();
        }
        Ok(Self(report))
    }

    pub(super) fn of_masks(summary: &Summary, earlier: &[Finding]) -> Self {
        Self(json!({
            "layers": summary.layers,
            "time_s": summary.time_s,
            "volume_mm3_by_tool": { "0": summary.resin_mm3 },
            "warnings": messages(earlier, summary),
        }))
    }
}

/// An open net has null for each figure, and so has the resistance of a conductor without a resistivity.
fn net_entry(name: &str, found: Option<&NetResistance>) -> Value {
    let neck = found.and_then(|found| found.thinnest);
    json!({
        "name": name,
        "resistance_ohm": found.map(|found| found.ohm),
        "between": found.map(|found| found.between.each_ref().map(ToString::to_string)),
        "thinnest": neck.map(|neck| json!({ "at": neck.at, "section_mm2": neck.section_mm2 })),
    })
}

fn messages<'a>(earlier: &'a [Finding], summary: &'a Summary) -> Vec<&'a str> {
    earlier.iter().chain(&summary.findings).map(|finding| finding.message.as_str()).collect()
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:#}", self.0)
    }
}
