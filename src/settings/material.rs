//! What a tool is loaded with.

use super::declare::declare;

declare! {
    /// A material's temperatures, cooling and flow.
    Material {
        "Material", Plan {
            /// The name shown in lists.
            name: String = "PLA".into() => "Name", basic();
            /// Where these values come from, and how far they have been tried.
            source: String = String::new() => "Source";
            /// For the weight of a job.
            density_g_per_cm3: f64 = 1.24 => "Density", range(0.01, 25.0);
            /// For the resistance of traces, once cured. An insulator has none.
            resistivity_ohm_m: Option<f64> = None => "Resistivity", range(1e-9, 1e4), unset("none");
        }
        "Temperature", Plan {
            /// An unheated tool ignores it.
            nozzle_temp_c: f64 = 205.0 => "Nozzle", range(0.0, 600.0), basic();
            /// Automatic is the nozzle temperature.
            first_layer_temp_c: Option<f64> = None => "First layer nozzle", range(0.0, 600.0);
            /// An idle nozzle cools to this, so that it neither oozes nor cooks. Automatic is 40 °C under the nozzle temperature.
            standby_temp_c: Option<f64> = None => "Standby", range(0.0, 600.0);
            /// The bed takes the highest value among a job's materials.
            bed_temp_c: f64 = 60.0 => "Bed", range(0.0, 300.0), basic();
        }
        "Cooling", Plan {
            /// The part fan's speed.
            fan_percent: f64 = 100.0 => "Fan", range(0.0, 100.0), basic();
            /// The part fan's speed on bridges and overhangs.
            overhang_fan_percent: f64 = 100.0 => "Overhang fan", range(0.0, 100.0);
            /// The fan stays off for this many layers, so that the part sticks.
            fan_off_layers: u32 = 1 => "Layers without fan", range(0.0, 1000.0);
            /// Quicker layers are slowed, so that they can cool.
            min_layer_time_s: f64 = 5.0 => "Shortest layer", range(0.0, 600.0);
            /// Cooling slows no stroke below this.
            min_speed_mm_per_s: f64 = 10.0 => "Slowest speed", range(0.1, 200.0);
        }
        "Flow", Plan {
            /// Multiplies the feed of every stroke.
            flow_percent: f64 = 100.0 => "Flow", range(10.0, 500.0), basic();
            /// Strokes are slowed to keep under this.
            max_flow_mm3_per_s: f64 = 15.0 => "Most flow", range(0.001, 1000.0);
        }
        "Drying", Plan {
            /// How long it must lie before anything is laid over it. The job does other work meanwhile, or waits.
            drying_s: f64 = 0.0 => "Drying time", range(0.0, 86400.0);
        }
    }
}

impl Material {
    pub fn first_layer_temp(&self) -> f64 {
        self.first_layer_temp_c.unwrap_or(self.nozzle_temp_c)
    }

    pub fn standby_temp(&self) -> f64 {
        self.standby_temp_c.unwrap_or(self.nozzle_temp_c - 40.0).clamp(0.0, self.nozzle_temp_c)
    }
}
