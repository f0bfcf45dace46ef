//! What a printer says about itself, and what follows from it.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::finding::Finding;
use crate::gcode::Dialect;
use crate::gcode::dialect::USUAL_FIRMWARE;
use crate::settings::{Firmware, Machine, OffsetOwner};

const SAME_OFFSET_MM: f64 = 0.011;
const MOST_CAPABILITIES: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct FirmwareInfo {
    /// Empty until `M115` is answered.
    pub name: String,
    pub firmware: Firmware,
    pub extruders: usize,
    /// The firmware has stated that number.
    pub counts_extruders: bool,
    /// The virtual printer without a machine, which has whatever tools and axes a job asks for.
    pub adapts_to_jobs: bool,
    /// The machine's name, if the firmware gives one.
    pub machine_type: String,
    /// As `M218` reports them.
    pub offsets_mm: BTreeMap<usize, DVec3>,
    /// The firmware says, or its build is known, to lack thermal runaway protection.
    pub unprotected: bool,
    capabilities: BTreeMap<String, bool>,
}

impl Default for FirmwareInfo {
    fn default() -> Self {
        Self {
            name: String::new(),
            firmware: USUAL_FIRMWARE,
            extruders: 1,
            counts_extruders: false,
            adapts_to_jobs: false,
            machine_type: String::new(),
            offsets_mm: BTreeMap::new(),
            unprotected: false,
            capabilities: BTreeMap::new(),
        }
    }
}

impl FirmwareInfo {
    /// What the virtual printer adds to its answer to `M115` if it adapts to jobs.
    pub(super) const ADAPTING: &str = "ADAPTS_TO_JOBS:1";

    /// Takes the answer to `M115`, from the firmware's name on.
    pub(super) fn introduce(&mut self, text: &str) {
        let name = text.split(' ').take_while(|word| !word.contains(':') && !word.starts_with('('));
        self.name = name.collect::<Vec<_>>().join(" ");
        self.firmware = Dialect::identify(&self.name);
        let count = text.split_once("EXTRUDER_COUNT:").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
        (self.extruders, self.counts_extruders) = (count.unwrap_or(1), count.is_some());
        self.adapts_to_jobs = text.contains(Self::ADAPTING);
        let kind = text.split_once("MACHINE_TYPE:").map_or("", |(_, rest)| rest).split_whitespace();
        self.machine_type = kind.take_while(|word| !word.contains(':')).take(6).collect::<Vec<_>>().join(" ");
    }

    pub(super) fn declare(&mut self, capability: &str, present: bool) {
        self.unprotected |= capability == "THERMAL_PROTECTION" && !present;
        if self.capabilities.len() < MOST_CAPABILITIES {
            self.capabilities.insert(capability.to_owned(), present);
        }
    }

    /// Looks for the banner of a build that shipped without safety features.
    pub(super) fn overhear(&mut self, remark: &str) {
        self.unprotected |= ["Author: (Ender3)", "Author: (CR-10Slanguage)"].iter().any(|build| remark.contains(build));
    }

    pub fn has(&self, capability: &str) -> bool {
        self.states(capability) == Some(true)
    }

    /// None where the firmware says nothing either way.
    pub fn states(&self, capability: &str) -> Option<bool> {
        self.capabilities.get(capability).copied()
    }

    pub fn dialect(&self) -> &'static Dialect {
        Dialect::of(self.firmware)
    }

    /// What the user should know before a job for `machine` starts on this printer.
    pub fn findings(&self, machine: Option<&Machine>) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.unprotected {
            let message = "This firmware may lack thermal runaway protection. Do not leave it unattended";
            findings.push(Finding::warning("firmware", message));
        }
        let Some(machine) = machine else { return findings };
        for (tool, held) in &self.offsets_mm {
            let Some(stated) = machine.tools.get(*tool).map(|tool| tool.head.offset_mm) else { continue };
            let (wanted, reason) = match machine.printer.offset_owner {
                OffsetOwner::Firmware => (stated, format!("the machine's preset has {stated:.2}")),
                OffsetOwner::Slicer => (DVec3::ZERO, "Inlay applies the offsets too, so it counts twice".to_owned()),
            };
            if !held.abs_diff_eq(wanted, SAME_OFFSET_MM) {
                let message = format!("The printer holds the offset {held:.2} for T{tool}, but {reason}");
                findings.push(Finding::warning("offsets", message));
            }
        }
        findings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_decides_the_dialect() {
        for (text, dialect) in [
            ("Marlin 2.1.2 (Dec 17 2022 10:00:00) SOURCE_CODE_URL:x EXTRUDER_COUNT:1", Firmware::Marlin2),
            ("Marlin V1; Sprinter/grbl mashup for gen6 FIRMWARE_URL:x", Firmware::Marlin1),
            ("Prusa-Firmware 3.13.2 based on Marlin FIRMWARE_URL:x", Firmware::Prusa),
            ("Klipper FIRMWARE_VERSION:v0.12", Firmware::Klipper),
            ("RepRapFirmware for Duet 2 FIRMWARE_VERSION: 3.4", Firmware::RepRap),
        ] {
            let mut identity = FirmwareInfo::default();
            identity.introduce(text);
            assert_eq!(identity.firmware, dialect, "{text}");
        }
    }

    #[test]
    fn an_offset_applied_twice_or_not_at_all_is_reported() {
        let mut machine = crate::settings::presets::machine("generic-dual").unwrap();
        machine.tools[1].head.offset_mm.x = 10.0;
        let mut findings = |owner, held_mm| {
            machine.printer.offset_owner = owner;
            let identity = FirmwareInfo { offsets_mm: [(1, DVec3::X * held_mm)].into(), ..FirmwareInfo::default() };
            identity.findings(Some(&machine)).len()
        };
        assert_eq!([findings(OffsetOwner::Firmware, 10.0), findings(OffsetOwner::Slicer, 0.0)], [0, 0]);
        assert_eq!([findings(OffsetOwner::Firmware, 0.0), findings(OffsetOwner::Slicer, 10.0)], [1, 1]);
    }
}
