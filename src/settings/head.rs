//! One tool's hardware: its process, tip, shape and upkeep.

use glam::{DVec2, DVec3};

use super::declare::{choice, declare};
use super::{Process, Script, Stage};

choice!(FeedAxis { E = "E", I = "I", J = "J", K = "K", A = "A", B = "B", C = "C", U = "U", V = "V", W = "W" });
choice!(MixDialect { Auger = "g1-r", Marlin = "m163" });
choice!(Purging { Jumps = "jumps", Layers = "layers", Never = "never" });
choice!(Cure { Retrace = "retrace", Flood = "flood" });

declare! {
    /// A tool's hardware.
    Head {
        "Tool", Outlines {
            /// How the tool starts, stops and meters its flow.
            process: Process = Process::Filament => "Process", basic();
            /// The bore of the nozzle or needle, or the width of a light's spot.
            tip_diameter_mm: f64 = 0.4 => "Tip diameter", range(0.01, 10.0), basic();
        }
        "Feed", Plan {
            /// The filament's diameter, or the bore that one millimetre of a syringe's axis displaces.
            feed_diameter_mm: f64 = 1.75 => "Filament or bore", range(0.1, 100.0), basic();
            /// The axis that drives the feed.
            feed_axis: FeedAxis = FeedAxis::E => "Feed axis";
            /// The motor steps in one millimetre of the feed, as in M92. Doses and retractions are kept to ten steps or more.
            feed_steps_per_mm: Option<f64> = None => "Feed steps", range(1.0, 10000000.0), unset("unknown");
        }
        "Dispensing", Outlines {
            /// The narrowest and the widest bead that the tip can lay. Automatic is 0.8 to 2.5 times its bore.
            bead_widths_mm: Option<DVec2> = None => "Bead widths", range(0.005, 50.0);
            /// The least that one stroke can lay. Automatic is a drop as wide as the bore. Ten motor steps are the least in any case.
            least_dose_mm3: Option<f64> = None => "Least dose", range(0.0, 1000.0);
        }
        "Plunger", Plan {
            /// How late the flow follows the plunger: the time in which it makes 63 % of a change. The plunger runs ahead by that much.
            response_s: f64 = 0.0 => "Response time", range(0.0, 10.0);
        }
        "Mixing", Plan {
            /// How many materials the tool mixes.
            mix_inputs: u32 = 1 => "Inputs", range(1.0, 4.0), stage(Stage::Outlines);
            /// G1 R for an auger with two inputs, or M163 and M164 for Marlin's mixing hot ends.
            mix_dialect: MixDialect = MixDialect::Auger => "Mix command";
            /// What leaves the tip between a command and its effect.
            lag_volume_mm3: f64 = 0.0 => "Lag volume", range(0.0, 100000.0);
            /// The volume over which the chamber smears a change.
            blend_volume_mm3: f64 = 0.0 => "Blend volume", range(0.0, 100000.0);
            /// What is pushed out before the first part, to fill the chamber. Automatic is the lag and half the blend.
            mix_prime_mm3: Option<f64> = None => "Priming volume", range(0.0, 200000.0);
            /// A new mix is sent when it differs by this much.
            mix_tolerance_percent: f64 = 2.0 => "Mix tolerance", range(0.5, 50.0), stage(Stage::Outlines);
            /// Commands each mix one lag volume early.
            mix_look_ahead: bool = true => "Look ahead";
            /// When the chamber is purged. A whole lag volume before every layer is the method without look-ahead.
            mix_purge: Purging = Purging::Jumps => "Purge at";
            /// A change of mix from one stroke to the next that counts as a jump.
            mix_jump_percent: f64 = 30.0 => "Smallest jump", range(1.0, 100.0);
            /// The slowest and the fastest that the mixer may lay a bead.
            mix_speeds_mm_per_s: Option<DVec2> = None => "Mixer's speeds", range(0.1, 1000.0), unset("any");
            /// What the syringe of each input holds.
            input_capacity_mm3: Option<f64> = None => "Each input holds", range(1.0, 100000000.0), unset("unlimited");
        }
        "Heating", Plan {
            /// The heaters that must be hot for this tool, by number. Tools may share one.
            heaters: Vec<u32> = vec![0] => "Heaters", range(0.0, 63.0);
        }
        "Cooling", Plan {
            /// The part-cooling fans of this tool, by their numbers in M106 P. With none, the firmware picks the fan.
            fans: Vec<u32> = Vec::new() => "Fans", range(0.0, 63.0);
            /// A fan_generic of Klipper's configuration, in place of its one part fan.
            fan_name: String = String::new() => "Fan's name";
        }
        "Retraction", Plan {
            /// How far the feed is pulled back before a travel. Too much draws air into a syringe.
            retract_mm: f64 = 0.8 => "Retraction", range(0.0, 50.0), basic();
            /// The speed of pulling back.
            retract_speed_mm_per_s: f64 = 35.0 => "Retraction speed", range(0.01, 200.0);
            /// The speed of feeding again.
            restart_speed_mm_per_s: f64 = 30.0 => "Restart speed", range(0.01, 200.0);
            /// Extra feed after each retraction, for what oozed away.
            restart_extra_mm: f64 = 0.0 => "Extra restart", range(0.0, 5.0);
            /// Shorter travels are made without retracting.
            retract_min_travel_mm: f64 = 1.5 => "Shortest retracted travel", range(0.0, 100.0);
            /// How far the feed is pulled back while the tool is idle.
            change_retract_mm: f64 = 4.0 => "Retraction at a change", range(0.0, 150.0);
            /// Moves back along the stroke by this much while retracting.
            wipe_mm: f64 = 0.0 => "Wipe", range(0.0, 20.0);
            /// Spreads the restart over this much of the approach to a stroke.
            precision_start_mm: f64 = 0.0 => "Precision start", range(0.0, 20.0);
            /// Spreads the retraction over this much of a stroke's end.
            precision_end_mm: f64 = 0.0 => "Precision end", range(0.0, 20.0);
        }
        "Hop", Plan {
            /// Lifts the tip by this much on travels that leave the part.
            hop_mm: f64 = 0.0 => "Hop", range(0.0, 20.0);
            /// The speed of the lift and the descent. Automatic is the machine's top Z speed.
            hop_speed_mm_per_s: Option<f64> = None => "Hop speed", range(0.1, 500.0);
        }
        "Valve", Plan {
            /// The pressure behind the paste, as a placeholder for the scripts.
            pressure_kpa: f64 = 100.0 => "Pressure", range(0.0, 10000.0);
            /// The speed of the valve's rod, as a placeholder for the scripts.
            valve_speed_mm_per_s: f64 = 5.0 => "Valve speed", range(0.01, 1000.0);
            /// What leaves the open valve at this pressure. The head's speed follows from it and the bead's size.
            valve_flow_mm3_per_s: f64 = 0.25 => "Flow when open", range(0.0001, 1000.0);
            /// The wait between opening the valve and moving.
            open_delay_s: f64 = 0.1 => "Open delay", range(0.0, 60.0);
            /// The wait after a stroke, while the flow dies down.
            close_delay_s: f64 = 0.1 => "Close delay", range(0.0, 60.0);
            /// Closes the valve this far before a stroke's end; the pressure left finishes it.
            early_stop_mm: f64 = 0.0 => "Early stop", range(0.0, 20.0);
            /// Opens the valve.
            open_script: Script = Script::default() => "Open script";
            /// Closes the valve.
            close_script: Script = Script::default() => "Close script";
        }
        "Jet", Outlines {
            /// The distance between drops, in X and in Y.
            drop_pitch_mm: f64 = 0.5 => "Drop pitch", range(0.02, 20.0);
            /// The volume of one drop.
            drop_volume_mm3: f64 = 0.05 => "Drop volume", range(0.0000001, 100.0);
            /// Fires one drop.
            drop_script: Script = Script::default() => "Drop script";
        }
        "Light", Plan {
            /// The tools whose strokes this light cures, right after each of them in every layer.
            cures_tools: Vec<u32> = Vec::new() => "Cures tools", range(0.0, 63.0);
            /// Retrace follows each stroke. Flood shines on the middle of each region.
            cure: Cure = Cure::Retrace => "Cure by";
            /// How long a flood lasts.
            flood_s: f64 = 10.0 => "Flood time", range(0.0, 3600.0);
            /// Switches the light on.
            light_on_script: Script = Script::default() => "Light on script";
            /// Switches the light off.
            light_off_script: Script = Script::default() => "Light off script";
        }
        "Projector", Plan {
            /// The pixels across the projector's image, along X.
            image_width: u32 = 1920 => "Image width", range(16.0, 16384.0);
            /// The pixels up the projector's image, along Y.
            image_height: u32 = 1080 => "Image height", range(16.0, 16384.0);
            /// The side of one pixel on the vat's floor. The ruler pattern measures it.
            pixel_mm: f64 = 0.05 => "Pixel size", range(0.001, 1.0);
            /// Swaps left and right in every mask. Off, +X is to the right.
            mirror_x: bool = false => "Mirror X";
            /// Swaps top and bottom in every mask. Off, +Y is up.
            mirror_y: bool = false => "Mirror Y";
            /// Peels a layer off the vat, by raising the table to {z}. The speed is already set.
            lift_script: Script = Script("G1 Z{z}".into()) => "Lift script";
            /// Spreads fresh resin while the table is raised.
            recoat_script: Script = Script::default() => "Recoat script";
            /// Lowers the table to {z} for the next exposure. The speed is already set.
            lower_script: Script = Script("G1 Z{z}".into()) => "Lower script";
        }
        "Position and shape", Plan {
            /// Where this tip sits, minus where the first tool's does.
            offset_mm: DVec3 = DVec3::ZERO => "Offset", range(-1000.0, 1000.0);
            /// The lowest X, Y and Z of this tip. Automatic is the machine's travel, moved by the offset.
            reach_min_mm: Option<DVec3> = None => "Reach from";
            /// The highest X, Y and Z of this tip. Automatic is the machine's travel, moved by the offset.
            reach_max_mm: Option<DVec3> = None => "Reach to";
            /// For a head that prints parallel copies: where each further tip sits, from this one.
            copy_offsets_mm: Vec<DVec2> = Vec::new() => "Copies at", range(-1000.0, 1000.0);
            /// How far above the layer a jet or a light works.
            standoff_mm: f64 = 0.0 => "Standoff", range(0.0, 100.0);
            /// The angle between the tip's cone and its axis.
            tip_half_angle_deg: f64 = 19.0 => "Tip half-angle", range(0.0, 89.0);
            /// The length of the cone, up to the holder.
            tip_length_mm: f64 = 6.0 => "Tip length", range(0.1, 200.0);
            /// The radius of the holder or heater block above the cone.
            holder_radius_mm: f64 = 8.0 => "Holder radius", range(0.1, 200.0);
            /// How far this tip is raised while another works. Clear means that it is out of the way.
            idle_lift_mm: Option<f64> = None => "Lift when idle", range(0.0, 500.0), unset("clear");
        }
        "Upkeep", Plan {
            /// Where the tool waits for heat, and near which it primes. Without one, that is the prime tower or the parking place.
            dump_at_mm: Option<DVec2> = None => "Dump area", unset("none");
            /// A bucket at the dump area takes all that is primed. Automatic expects one under a dump height of 20 mm or more.
            bucket: Option<bool> = None => "Bucket";
            /// The height of the tip while it primes over the bucket.
            dump_height_mm: f64 = 1.0 => "Dump height", range(0.05, 500.0);
            /// What the tool pushes out at every change.
            prime_mm3: f64 = 6.0 => "Prime", range(0.0, 10000.0);
            /// More prime for each minute that the tool was idle.
            idle_prime_mm3_per_min: f64 = 1.0 => "Prime per idle minute", range(0.0, 1000.0);
            /// The most that idle time adds to a prime.
            max_idle_prime_mm3: f64 = 6.0 => "Most idle prime", range(0.0, 10000.0);
            /// The flow while priming into the bucket or onto purge lines.
            prime_flow_mm3_per_s: f64 = 5.0 => "Prime flow", range(0.001, 1000.0);
            /// Primes again after this long of dispensing, for paste that dries in the tip.
            prime_every_s: Option<f64> = None => "Prime every", range(0.5, 100000.0), unset("never");
            /// A tool that has stood idle for less than this is not primed. Automatic is the time of Prime every, or else 0.
            prime_after_idle_s: Option<f64> = None => "Prime after idling", range(0.0, 100000.0);
            /// The move in X and Y that wipes the tip after a prime into the bucket.
            dump_wipe_mm: DVec2 = DVec2::new(0.0, 5.0) => "Wipe after priming", range(-100.0, 100.0);
            /// Where the tip is scrubbed before each change.
            brush_at_mm: Option<DVec3> = None => "Brush", unset("none");
            /// The move in X and Y across the brush.
            brush_stroke_mm: DVec2 = DVec2::new(10.0, 0.0) => "Brush stroke", range(-200.0, 200.0);
            /// How often the tip crosses the brush and returns.
            brush_passes: u32 = 2 => "Brush passes", range(1.0, 50.0);
            /// What the syringe or cartridge holds.
            capacity_mm3: Option<f64> = None => "Capacity", range(1.0, 100000000.0), unset("unlimited");
            /// Runs after this tool is selected.
            select_script: Script = Script::default() => "Select script";
            /// Runs before another tool is selected.
            deselect_script: Script = Script::default() => "Deselect script";
        }
    }
}

impl FeedAxis {
    /// Whether firmware moves it as it does X, Y and Z, and not as an extruder: `G90` and `G91` set its mode, and
    /// neither the guards on extrusion nor `M221` apply. I, J and K are the extruders of the CMMB's own firmware.
    pub fn is_motion_axis(self) -> bool {
        !matches!(self, Self::E | Self::I | Self::J | Self::K)
    }
}

/// No tip primes from this high onto the bed.
const BUCKET_HEIGHT_MM: f64 = 20.0;

/// Of the tip's bore. A narrower bead of paste breaks into drops, and a wider one curls up the tip.
const BEAD_SHARES: DVec2 = DVec2::new(0.8, 2.5);

/// Beads keep this share of their width inside the range, which the rounding of a move then cannot leave.
const BEAD_MARGIN: f64 = 0.03;
/// Marlin puts a move of under 6 steps off until the next, and one step more or less must not matter much.
const LEAST_STEPS: f64 = 10.0;

impl Head {
    /// The narrowest and the widest bead of paste.
    pub fn bead_range_mm(&self) -> [f64; 2] {
        let widths_mm = self.bead_widths_mm.unwrap_or(BEAD_SHARES * self.tip_diameter_mm);
        [widths_mm.min_element(), widths_mm.max_element()]
    }

    /// The width nearest to this one that is safely within the range of beads.
    pub fn nearest_bead_mm(&self, width_mm: f64) -> f64 {
        let [narrowest_mm, widest_mm] = self.bead_range_mm();
        let middle_mm = narrowest_mm.midpoint(widest_mm);
        let low_mm = (narrowest_mm * (1.0 + BEAD_MARGIN)).min(middle_mm);
        width_mm.clamp(low_mm, (widest_mm * (1.0 - BEAD_MARGIN)).max(middle_mm))
    }

    /// The shortest feed that the drive makes well; 0 if its steps are unknown.
    pub fn least_feed_mm(&self) -> f64 {
        self.feed_steps_per_mm.filter(|_| self.process.has_feed_axis()).map_or(0.0, |per_mm| LEAST_STEPS / per_mm)
    }

    /// The least paste that one stroke can lay.
    pub fn least_stroke_mm3(&self) -> f64 {
        let drop_mm3 = std::f64::consts::FRAC_PI_6 * self.tip_diameter_mm.powi(3);
        self.least_dose_mm3.unwrap_or(drop_mm3).max(self.least_feed_mm() * self.feed_area_mm2())
    }

    /// Whether the plunger must run ahead of the flow.
    pub fn answers_late(&self) -> bool {
        self.response_s > 0.0 && self.process.lays_paste() && self.process.has_feed_axis()
    }

    /// Whether the tip must be primed after standing for so long.
    pub fn is_stale_after(&self, idle_s: f64) -> bool {
        idle_s >= self.prime_after_idle_s.or(self.prime_every_s).unwrap_or(0.0)
    }

    pub fn feeds_on_motion_axis(&self) -> bool {
        self.process.has_feed_axis() && self.feed_axis.is_motion_axis()
    }

    pub fn feeds_on_e(&self) -> bool {
        self.process.has_feed_axis() && self.feed_axis == FeedAxis::E
    }

    /// The place where what this tool pushes out is gone, if there is one.
    pub fn bucket_at(&self) -> Option<DVec2> {
        self.dump_at_mm.filter(|_| self.bucket.unwrap_or(self.dump_height_mm >= BUCKET_HEIGHT_MM))
    }

    pub fn mixes(&self) -> bool {
        self.mix_inputs > 1 && self.process.has_feed_axis()
    }

    /// The volume that one millimetre of the feed displaces.
    pub fn feed_area_mm2(&self) -> f64 {
        std::f64::consts::FRAC_PI_4 * self.feed_diameter_mm.powi(2)
    }

    /// Only filament is ever heated, whatever `heaters` holds.
    pub fn heaters_in_use(&self) -> &[u32] {
        if self.process.melts() { &self.heaters } else { &[] }
    }
}
