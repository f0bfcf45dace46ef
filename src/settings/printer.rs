//! What a machine has apart from its tools: travel, motion limits, firmware and heaters.

use glam::{DVec2, DVec3};

use super::Script;
use super::declare::{choice, declare};

choice!(Firmware {
    Marlin2 = "marlin2",
    Marlin1 = "marlin1",
    Ultimaker2 = "ultimaker2",
    Prusa = "prusa",
    Klipper = "klipper",
    RepRap = "reprapfirmware",
    Makebed = "makebed",
});

impl Firmware {
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        Self::WORDS.iter().filter_map(|word| Self::from_word(word))
    }

    pub fn from_word(word: &str) -> Option<Self> {
        serde_json::from_value(word.into()).ok()
    }
}

choice!(ByteOrder { Big = "big-endian", Little = "little-endian" });
choice!(
    /// Who applies the tools' offsets. Were it both, each would count twice.
    OffsetOwner { Firmware = "firmware", Slicer = "slicer" }
);

declare! {
    /// What a machine has apart from its tools. Presets store it under `frame`.
    PrinterSettings {
        "Build volume", Plan {
            /// The lowest X, Y and Z that the first tool reaches.
            travel_min_mm: DVec3 = DVec3::ZERO => "Travel from", range(-2000.0, 2000.0), basic();
            /// The highest X, Y and Z that the first tool reaches.
            travel_max_mm: DVec3 = DVec3::splat(300.0) => "Travel to", range(-2000.0, 2000.0), basic();
            /// Where the head waits during a pause and after the job. Automatic is the rear left corner.
            park_at_mm: Option<DVec2> = None => "Parking place";
            /// The height of the gantry above the tip. It limits objects that are printed one after another.
            gantry_height_mm: Option<f64> = None => "Gantry height", range(1.0, 2000.0), unset("none");
        }
        "Motion", Plan {
            /// No move in X and Y is faster.
            max_speed_mm_per_s: f64 = 250.0 => "Top speed", range(0.1, 2000.0), basic();
            /// No move in Z is faster.
            max_z_speed_mm_per_s: f64 = 10.0 => "Top Z speed", range(0.1, 500.0);
            /// The firmware's own acceleration, for time estimates and for roles that set none.
            default_acceleration_mm_per_s2: f64 = 1500.0 => "Acceleration", range(10.0, 100000.0), basic();
            /// The firmware's limit in Z. Sloped moves keep within it.
            z_acceleration_mm_per_s2: f64 = 200.0 => "Z acceleration", range(1.0, 100000.0);
            /// Cuts sloped moves into pieces this long, for firmware that bends long ones.
            max_sloped_move_mm: Option<f64> = None => "Longest sloped move", range(0.1, 1000.0), unset("unlimited");
            /// The change of speed that the firmware takes at once in a corner, for time estimates.
            jerk_mm_per_s: f64 = 10.0 => "Jerk", range(0.1, 100.0);
        }
        "Firmware", Plan {
            /// Decides the form of the few commands in which firmwares differ.
            firmware: Firmware = Firmware::Marlin2 => "Firmware", basic();
            /// The speed of the serial line.
            baud: u32 = 250000 => "Baud rate", range(300.0, 4000000.0), basic();
            /// Writes each feed as a distance (M83), not as a position (M82).
            relative_e: bool = true => "Relative E";
            /// Writes curves as G2 and G3. The firmware needs arc support.
            arcs: bool = false => "Arcs";
            /// Reports progress and time left with M73.
            progress_reports: bool = true => "Progress reports";
            /// Who applies the tools' offsets: the firmware (M218), or Inlay in every coordinate.
            offset_owner: OffsetOwner = OffsetOwner::Firmware => "Offsets applied by";
            /// Dwells this long before a tool change instead of M400, for firmware that runs T at once.
            drain_dwell_s: Option<f64> = None => "Dwell before a change", range(0.0, 60.0), unset("none");
            /// How far above the print the head returns after a tool change.
            change_lift_mm: f64 = 5.0 => "Lift at a change", range(0.0, 100.0);
            /// The firmware keeps steps per millimetre for each extruder, as Marlin does with DISTINCT_E_FACTORS.
            distinct_e_steps: bool = false => "Steps for each extruder";
            /// The firmware drops extrusion below this temperature.
            min_extrude_temp_c: f64 = 170.0 => "Coldest extrusion", range(0.0, 400.0);
            /// The firmware drops a move that feeds more than this.
            max_feed_length_mm: f64 = 200.0 => "Longest feed", range(1.0, 10000.0);
            /// The hottest that the bed may be set. Use 0 for a bed without a heater.
            max_bed_temp_c: f64 = 120.0 => "Hottest bed", range(0.0, 300.0), basic();
        }
        "Makebed", Plan {
            /// What a Makebed's extruder gives while its motor is on. The head's speed follows from it and each bead's size.
            motor_flow_mm3_per_s: f64 = 5.0 => "Motor's flow", range(0.01, 1000.0);
            /// The order of the bytes in the numbers of a Makebed's datagrams. The first reply tells it too.
            byte_order: Option<ByteOrder> = None => "Byte order", unset("detect");
        }
        "Scripts", Plan {
            /// Runs once the heaters are on, before Inlay waits for the nozzles. It must home the machine.
            start_script: Script = Script("G28".into()) => "Start script";
            /// Runs after the head is parked and the heaters are off.
            end_script: Script = Script("M84".into()) => "End script";
            /// The end script clears the bed, as a conveyor does, so the next job in the queue starts by itself.
            ejects_parts: bool = false => "Ejects parts";
            /// Runs at the start of every layer.
            layer_script: Script = Script::default() => "Layer script";
            /// Makes the firmware wait for the user, such as M0. Empty takes the firmware's own command; Marlin has none for certain.
            pause_script: Script = Script::default() => "Pause script";
        }
    }
}

declare! {
    /// A hot end's heater. Its place in the machine's list is its number in M104 and M109.
    Heater {
        "Heater", Plan {
            /// The hottest that it may be set. Marlin lowers a higher target to its own maximum less 15 °C, which is 260 as it comes.
            max_temp_c: f64 = 260.0 => "Hottest", range(0.0, 600.0), basic();
            /// How fast it warms, which decides how early an idle tool is preheated.
            heating_rate_c_per_s: f64 = 2.0 => "Heating rate", range(0.05, 50.0), basic();
        }
    }
}
