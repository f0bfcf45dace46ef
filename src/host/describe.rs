//! A machine preset from what a printer says about itself.

use super::{FirmwareReport, PrinterStatus, Sensor};
use crate::gcode::MOST_TOOLS;
use crate::settings::{Declared, Machine, key};

/// `machine` with what the printer told in its place. Its `source` says what was read and what is left to check.
/// A value that is out of a setting's range is left unread.
pub fn describe_machine(mut machine: Machine, status: &PrinterStatus, report: &FirmwareReport) -> Machine {
    let (identity, motion, printer) = (&status.identity, report.motion, &mut machine.printer);
    let (mut read, mut unread) = (vec!["firmware", "tools"], Vec::new());
    machine.name = format!("My {}", if identity.machine_type.is_empty() { "printer" } else { &identity.machine_type });
    (printer.firmware, printer.arcs) = (identity.firmware, report.has_arcs == Some(true));
    printer.distinct_e_steps = report.shares_e_steps == Some(false);
    printer.set(key!(PrinterSettings::baud).name(), &status.baud.into()).ok();
    let max_bed_c = report.max_heat_c.get(&Sensor::Bed).copied();
    for (key, name, value) in [
        (key!(PrinterSettings::max_speed_mm_per_s), "top speed", motion.max_speed_mm_per_s),
        (key!(PrinterSettings::max_z_speed_mm_per_s), "top Z speed", motion.max_z_speed_mm_per_s),
        (key!(PrinterSettings::default_acceleration_mm_per_s2), "acceleration", motion.acceleration_mm_per_s2),
        (key!(PrinterSettings::z_acceleration_mm_per_s2), "Z acceleration", motion.z_acceleration_mm_per_s2),
        (key!(PrinterSettings::jerk_mm_per_s), "jerk", motion.jerk_mm_per_s),
        (key!(PrinterSettings::max_bed_temp_c), "hottest bed", max_bed_c),
    ] {
        read.extend(value.and_then(|value| printer.set(key.name(), &value.into()).ok()).map(|()| name));
    }
    match report.travel_mm {
        Some(travel) => {
            (printer.travel_min_mm, printer.travel_max_mm) = (travel.min, travel.max);
            machine.tools.iter_mut().for_each(|tool| tool.head.dump_at_mm = None);
            read.push("travel");
        }
        None => unread.push("the travel"),
    }
    unread.extend(["the tips", "the filament"]);
    add_tools(&mut machine, status, report);
    match limit_heaters(&mut machine, report) {
        Some(()) => read.push("hottest nozzles"),
        None => unread.push("the hottest temperatures"),
    }
    machine.source =
        format!("Read from the printer: {}. Check {} and the scripts.", read.join(", "), unread.join(", "));
    machine
}

fn add_tools(machine: &mut Machine, status: &PrinterStatus, report: &FirmwareReport) {
    let highest = report.tools.as_ref().and_then(|tools| tools.last());
    let count = highest.map_or(status.identity.extruders, |highest| highest + 1);
    for number in machine.tools.len()..count.min(MOST_TOOLS) {
        let mut tool = machine.tools[0].clone();
        tool.name = format!("Nozzle {}", number + 1);
        // Several feeds may share one hot end.
        if status.temperatures.contains_key(&Sensor::Hotend(number)) {
            tool.head.heaters = vec![machine.heaters.len() as u32];
            machine.heaters.push(Default::default());
        }
        if let Some(offset) = status.identity.offsets_mm.get(&number) {
            tool.head.set(key!(Head::offset_mm).name(), &offset.to_array().as_slice().into()).ok();
        }
        machine.tools.push(tool);
    }
}

/// None unless every heater's limit is known.
fn limit_heaters(machine: &mut Machine, report: &FirmwareReport) -> Option<()> {
    machine.heaters.iter_mut().enumerate().try_for_each(|(number, heater)| {
        let max_c = *report.max_heat_c.get(&Sensor::Hotend(number))?;
        heater.set(key!(Heater::max_temp_c).name(), &max_c.into()).ok()
    })
}
