//! How a job, a part, a height range or a modifier volume is sliced.

use glam::DVec2;

use super::declare::{choice, declare};
use super::{Gradient, Head, Stage};

choice!(Mode { Planar = "planar", OffAxis = "off-axis", Conformal = "conformal" });
choice!(WallOrder { InsideOut = "inside-out", OutsideIn = "outside-in" });
choice!(Seam { Aligned = "aligned", Nearest = "nearest", Rear = "rear", Scattered = "scattered" });
choice!(InfillPattern {
    Rectilinear = "rectilinear",
    Grid = "grid",
    Triangles = "triangles",
    Honeycomb = "honeycomb",
    Concentric = "concentric",
    Gyroid = "gyroid",
    Cubic = "cubic",
});
choice!(Cell {
    None = "none",
    Hexagon = "hexagon",
    Circle = "circle",
    Square = "square",
    Lines = "lines",
    Voids = "voids",
    Drawn = "drawn",
});
choice!(SkinPattern { Monotonic = "monotonic", Rectilinear = "rectilinear", Concentric = "concentric" });
choice!(Adhesion { None = "none", Skirt = "skirt", Brim = "brim", Raft = "raft" });
choice!(SupportPlacement { Everywhere = "everywhere", Bed = "bed" });
choice!(Order { Alternating = "alternating", Sequential = "sequential" });

declare! {
    /// The settings of one piece of a job, after every override.
    PrintSettings {
        "Layers", Outlines {
            /// The tool that prints this, counted from 0.
            tool: u32 = 0 => "Tool", range(0.0, 63.0);
            /// Off-axis tilts the layers. Conformal prints an open surface onto the part under it, or a solid's top as curved layers.
            mode: Mode = Mode::Planar => "Slicing mode";
            /// Thinner layers are smoother and slower. Where parts differ, the finer ones divide the coarsest evenly.
            layer_height_mm: f64 = 0.2 => "Layer height", range(0.01, 5.0), basic();
            /// The height of the layer on the bed. Automatic is the layer height.
            first_layer_height_mm: Option<f64> = None => "First layer height", range(0.01, 5.0), job();
            /// Makes the last layer up to half thinner or thicker, so that the job is as tall as the model.
            exact_height: bool = true => "Exact height", job();
            /// How far a path may stray from the model, so that tiny segments can be merged.
            resolution_mm: f64 = 0.0125 => "Resolution", range(0.001, 0.5), job();
            /// Grows every outline by this much; a negative value shrinks it.
            outline_compensation_mm: f64 = 0.0 => "Outline compensation", range(-2.0, 2.0);
            /// Adds this to the radius of every hole.
            hole_compensation_mm: f64 = 0.0 => "Hole compensation", range(-2.0, 2.0);
            /// Shrinks the first layer by this much, against the bulge that a hot bed causes.
            first_layer_compensation_mm: f64 = 0.0 => "First layer compensation", range(0.0, 2.0);
            /// Prints the outer wall as one rising line above the bottom layers, with no infill or top.
            spiral_vase: bool = false => "Spiral vase", job();
            /// Joins touching parts of different tools with crossed beams, for materials that do not bond.
            interlock: bool = false => "Interlocking beams", job();
            /// The width of each interlocking beam.
            interlock_width_mm: f64 = 0.9 => "Beam width", range(0.2, 10.0), job();
            /// How far the beams reach into each part.
            interlock_depth_mm: f64 = 2.0 => "Beam depth", range(0.5, 20.0), job();
            /// How many layers tall each beam is.
            interlock_layers: u32 = 2 => "Beam layers", range(1.0, 20.0), job();
        }
        "Walls", Walls {
            /// The number of loops around each outline.
            walls: u32 = 2 => "Walls", range(0.0, 1000.0), basic();
            /// The width of a bead. Automatic is one eighth more than the tip.
            line_width_mm: Option<f64> = None => "Line width", range(0.02, 10.0), basic();
            /// The distance between neighbouring solid lines. Automatic conserves volume.
            line_spacing_mm: Option<f64> = None => "Line spacing", range(0.01, 20.0);
            /// Lets walls narrow and widen where the part is thin, and prints features thinner than two lines.
            variable_width: bool = true => "Variable width";
            /// Fills gaps between walls that are too narrow for infill.
            gap_fill: bool = true => "Gap fill";
            /// Features thinner than this are left out. Automatic is a fifth of a line.
            min_feature_mm: Option<f64> = None => "Thinnest feature", range(0.01, 5.0);
            /// Inside-out is better on overhangs; outside-in holds sizes better.
            wall_order: WallOrder = WallOrder::InsideOut => "Wall order";
            /// Where each loop starts and ends.
            seam: Seam = Seam::Aligned => "Seam", stage(Stage::Plan);
            /// Lays each region as one unbroken stroke where its shape allows, for pastes that ooze at every stop.
            continuous: bool = false => "Continuous stroke";
        }
        "Top and bottom", Skins {
            /// Solid layers under every upward face.
            top_layers: u32 = 4 => "Top layers", range(0.0, 1000.0), basic();
            /// Solid layers over every downward face.
            bottom_layers: u32 = 4 => "Bottom layers", range(0.0, 1000.0), basic();
            /// Monotonic lays the lines of a visible top in one sweep, for an even sheen.
            top_pattern: SkinPattern = SkinPattern::Monotonic => "Top pattern";
            /// The direction of infill lines from the X axis. Solid layers turn a quarter each layer.
            infill_angle_deg: f64 = 45.0 => "Infill angle", range(-360.0, 360.0);
            /// Spans gaps with straight lines in the direction that is best anchored.
            bridges: bool = true => "Bridges";
            /// The flow of bridge lines.
            bridge_flow_percent: f64 = 100.0 => "Bridge flow", range(30.0, 300.0);
            /// Smooths top faces with a second, nearly dry pass.
            ironing: bool = false => "Ironing";
            /// The distance between ironing passes.
            ironing_spacing_mm: f64 = 0.1 => "Ironing spacing", range(0.02, 2.0);
            /// The material that ironing adds, as a share of one layer.
            ironing_flow_percent: f64 = 10.0 => "Ironing flow", range(1.0, 50.0);
        }
        "Infill", Infill {
            /// The share of the inside that is filled.
            infill_percent: f64 = 20.0 => "Infill", range(0.0, 100.0), basic();
            /// The pattern inside. At 100 % every pattern but concentric becomes rectilinear.
            infill_pattern: InfillPattern = InfillPattern::Rectilinear => "Infill pattern", basic();
            /// How far a loose end of infill runs along the wall to hold on to it.
            infill_anchor_mm: f64 = 1.5 => "Infill anchor", range(0.0, 50.0);
        }
        "Scaffold", Outlines {
            /// Fills the part with a unit cell in place of walls, skins and infill. Voids are circles of two sizes.
            scaffold: Cell = Cell::None => "Cell";
            /// The width of a pore: across a hexagon's flats, a circle, a square, the gap between lines, or a drawn cell.
            pore_size_mm: f64 = 2.0 => "Pore size", range(0.05, 100.0);
            /// The diameter of the voids between those of the pore size. Automatic is half of it.
            second_pore_mm: Option<f64> = None => "Second pore size", range(0.05, 100.0);
            /// The outlines of a drawn cell's pores, as SVG path data in any unit.
            drawn_cell: String = String::new() => "Drawn cell";
            /// The width of a strut where it is narrowest, in whole lines.
            strut_lines: u32 = 2 => "Lines in a strut", range(1.0, 20.0);
            /// The direction of the cells' rows from the X axis.
            scaffold_angle_deg: f64 = 0.0 => "Cell angle", range(-360.0, 360.0);
            /// Runs a strut along the part's outline. Without it, the pores there are open to the side.
            scaffold_rim: bool = true => "Rim";
            /// This region's share of the strut between it and an earlier scaffold, rounded to whole lines.
            strut_share_percent: f64 = 50.0 => "Share of a joint strut", range(0.0, 100.0);
            /// The tool that fills the pores, such as a gel's.
            pore_tool: Option<u32> = None => "Pore tool", range(0.0, 63.0), unset("none");
            /// The number of layers after which the tool, the angle and the cell change.
            alternate_layers: u32 = 1 => "Alternate after layers", range(1.0, 10000.0);
            /// The height after which they change, in place of a number of layers.
            alternate_mm: Option<f64> = None => "Alternate after height", range(0.01, 1000.0), unset("none");
            /// Tools that take turns, in this order. It holds for parts that are no scaffold too.
            alternate_tools: Vec<u32> = Vec::new() => "Tools in turn", range(0.0, 63.0);
            /// How far the cells turn at each change. Automatic is a quarter turn for lines, and none for other cells.
            alternate_angle_deg: Option<f64> = None => "Turn at each change", range(-360.0, 360.0);
            /// The cell after every other change.
            alternate_cell: Option<Cell> = None => "Other cell", unset("same");
        }
        "Supports", Infill {
            /// Builds removable supports under overhangs.
            supports: bool = false => "Supports", basic();
            /// Whether supports may stand on the part, or only on the bed.
            support_placement: SupportPlacement = SupportPlacement::Everywhere => "Support placement", job();
            /// Faces that lean further than this from upright are supported.
            support_angle_deg: f64 = 45.0 => "Overhang angle", range(0.0, 89.0);
            /// The share of the support's body that is filled.
            support_percent: f64 = 15.0 => "Support density", range(2.0, 100.0), job();
            /// Dense layers where the support meets the part.
            support_interface_layers: u32 = 2 => "Interface layers", range(0.0, 20.0), job();
            /// The air above and below supports, rounded to whole layers. Use 0 for soluble supports.
            support_z_gap_mm: f64 = 0.2 => "Vertical gap", range(0.0, 5.0), job();
            /// The air between supports and the part's sides.
            support_xy_gap_mm: f64 = 0.4 => "Side gap", range(0.0, 10.0), job();
            /// The tool for supports and rafts. Automatic is the first part's filament.
            support_tool: Option<u32> = None => "Support tool", range(0.0, 63.0), job();
        }
        "Pillars", Plan {
            /// The distance between the pillars under an overhang.
            pillar_spacing_mm: f64 = 3.0 => "Pillar spacing", range(0.5, 20.0), job();
            /// The thickness of a pillar. Tall ones grow thicker towards the base.
            pillar_diameter_mm: f64 = 0.9 => "Pillar diameter", range(0.2, 5.0), job();
            /// The thickness of a pillar where it meets the part.
            pillar_tip_mm: f64 = 0.4 => "Pillar tip", range(0.15, 3.0), job();
            /// How far pillars raise the part above the base.
            elevation_mm: f64 = 4.0 => "Elevation", range(1.0, 30.0), job();
            /// The thickness of the plate that the pillars stand on.
            base_height_mm: f64 = 1.0 => "Base height", range(0.0, 10.0), job();
            /// How far the base reaches beyond the outer pillars.
            base_margin_mm: f64 = 1.5 => "Base margin", range(0.0, 20.0), job();
        }
        "Hollowing", Plan {
            /// Leaves only a shell, which saves resin.
            hollow: bool = false => "Hollow", basic();
            /// The least thickness of the shell.
            hollow_wall_mm: f64 = 2.0 => "Shell", range(0.3, 20.0), job();
            /// The width of the two holes that let air into each cavity and resin out of it.
            drain_diameter_mm: Option<f64> = Some(2.5) => "Drain holes", range(0.5, 20.0), unset("none"), job();
        }
        "Exposure", Plan {
            /// How long each layer is lit. Where parts of one layer differ, the longest counts.
            exposure_s: f64 = 6.0 => "Exposure", range(0.05, 600.0), basic();
            /// The first layers, which are lit longer so that they hold on to the table.
            attachment_layers: u32 = 3 => "Attachment layers", range(0.0, 100.0), basic(), job();
            /// How long each attachment layer is lit.
            attachment_exposure_s: f64 = 25.0 => "Attachment exposure", range(0.05, 600.0), basic(), job();
            /// Gives each pixel on an edge the grey of the share that is covered.
            anti_aliasing: bool = true => "Anti-aliasing", job();
            /// How much the resin shrinks in X and Y. The masks are enlarged to make up for it.
            shrinkage_percent: f64 = 0.0 => "Shrinkage", range(-10.0, 10.0), job();
        }
        "Table", Plan {
            /// How far the table rises after each attachment layer.
            first_lift_mm: f64 = 5.0 => "First lift", range(0.0, 50.0), job();
            /// How far the table rises after each later layer.
            lift_mm: f64 = 3.0 => "Lift", range(0.0, 50.0), basic(), job();
            /// The speed of peeling a layer off the vat.
            lift_speed_mm_per_s: f64 = 1.0 => "Lift speed", range(0.05, 50.0), job();
            /// The speed of going back into the resin.
            lower_speed_mm_per_s: f64 = 3.0 => "Lowering speed", range(0.05, 50.0), job();
            /// Runs the projector's recoat script before each layer.
            recoat: bool = true => "Recoat", job();
            /// The wait before each exposure, while the resin comes to rest.
            settle_s: f64 = 1.0 => "Settle", range(0.0, 600.0), basic(), job();
        }
        "Adhesion", Infill {
            /// A skirt starts the flow, a brim holds corners down, and a raft lifts the part off the bed.
            adhesion: Adhesion = Adhesion::Skirt => "Adhesion", basic(), job();
            /// The number of loops in the skirt.
            skirt_loops: u32 = 1 => "Skirt loops", range(1.0, 50.0), job();
            /// The distance from the part to the skirt.
            skirt_distance_mm: f64 = 4.0 => "Skirt distance", range(0.5, 50.0), job();
            /// How far the brim reaches from the part.
            brim_width_mm: f64 = 5.0 => "Brim width", range(0.5, 50.0), job();
            /// The number of layers in the raft.
            raft_layers: u32 = 3 => "Raft layers", range(1.0, 20.0), job();
            /// How far the raft reaches beyond the part.
            raft_margin_mm: f64 = 3.0 => "Raft margin", range(0.0, 50.0), job();
            /// The air between the raft and the part.
            raft_gap_mm: f64 = 0.1 => "Raft gap", range(0.0, 2.0), job();
        }
        "Speed", Plan {
            /// The speed of inner walls, and of every role that is left on automatic.
            speed_mm_per_s: f64 = 60.0 => "Speed", range(0.1, 1000.0), basic();
            /// Automatic is 60 % of the speed.
            outer_wall_speed_mm_per_s: Option<f64> = None => "Outer wall speed", range(0.1, 1000.0);
            /// Automatic is 130 % of the speed.
            infill_speed_mm_per_s: Option<f64> = None => "Infill speed", range(0.1, 1000.0);
            /// For solid layers inside and below. Automatic is the speed.
            solid_speed_mm_per_s: Option<f64> = None => "Solid speed", range(0.1, 1000.0);
            /// Automatic is 60 % of the speed.
            top_speed_mm_per_s: Option<f64> = None => "Top speed", range(0.1, 1000.0);
            /// Automatic is 50 % of the speed.
            gap_speed_mm_per_s: Option<f64> = None => "Gap fill speed", range(0.1, 1000.0);
            /// Automatic is 40 % of the speed.
            bridge_speed_mm_per_s: Option<f64> = None => "Bridge speed", range(0.1, 1000.0);
            /// For walls that hang over by more than half their width. Automatic is 30 % of the speed.
            overhang_speed_mm_per_s: Option<f64> = None => "Overhang speed", range(0.1, 1000.0);
            /// Automatic is the speed.
            support_speed_mm_per_s: Option<f64> = None => "Support speed", range(0.1, 1000.0);
            /// Automatic is 30 % of the speed.
            ironing_speed_mm_per_s: Option<f64> = None => "Ironing speed", range(0.1, 1000.0);
            /// Nothing on the first layer is printed faster than this.
            first_layer_speed_mm_per_s: f64 = 20.0 => "First layer speed", range(0.1, 1000.0);
            /// The speed of moves that lay nothing.
            travel_speed_mm_per_s: f64 = 150.0 => "Travel speed", range(0.1, 2000.0);
        }
        "Acceleration", Plan {
            /// For inner walls, and every role that is left on automatic. Automatic is the machine's.
            acceleration_mm_per_s2: Option<f64> = None => "Acceleration", range(10.0, 100000.0);
            /// For outer walls and overhangs.
            outer_wall_acceleration_mm_per_s2: Option<f64> = None => "Outer wall acceleration", range(10.0, 100000.0);
            /// For sparse infill, inner solid layers and supports.
            infill_acceleration_mm_per_s2: Option<f64> = None => "Infill acceleration", range(10.0, 100000.0);
            /// For top faces and ironing.
            top_acceleration_mm_per_s2: Option<f64> = None => "Top acceleration", range(10.0, 100000.0);
            /// For bridges.
            bridge_acceleration_mm_per_s2: Option<f64> = None => "Bridge acceleration", range(10.0, 100000.0);
            /// For everything on the first layer.
            first_layer_acceleration_mm_per_s2: Option<f64> = None => "First layer acceleration", range(10.0, 100000.0);
            /// For moves that lay nothing. Automatic is the machine's.
            travel_acceleration_mm_per_s2: Option<f64> = None => "Travel acceleration", range(10.0, 100000.0), job();
        }
        "Order and travel", Plan {
            /// Alternating prints every part in each layer. Sequential finishes one object, then the next.
            order: Order = Order::Alternating => "Order", job();
            /// Tools in the order that every layer uses them. Empty puts plastic before paste, with the fewest changes.
            tool_priority: Vec<u32> = Vec::new() => "Tool priority", range(0.0, 63.0), job();
            /// Writes a job even if the head would hit it or a pattern cannot be reached. Each is then a warning.
            allow_unprintable: bool = false => "Allow what cannot be printed", job();
            /// Keeps travel inside the part where there is a way, so that it needs no retraction.
            travel_inside: bool = true => "Travel inside the part";
            /// Primes filament tools on a tower beside the job. Automatic uses one where there is no bucket, unless purge lines waste less.
            prime_tower: Option<bool> = None => "Prime tower", job();
            /// The centre of the prime tower. Automatic finds a free place beside the job.
            prime_tower_at_mm: Option<DVec2> = None => "Tower position", job();
        }
        "Gradient", Outlines {
            /// How the mix varies through the part, in the coordinates of its file.
            gradient: Option<Gradient> = None => "Gradient", unset("none");
            /// The first input's share on a mixing tool, where there is no gradient.
            mix_percent: f64 = 100.0 => "Mix", range(0.0, 100.0);
            /// On a tool that cannot mix, the lines of mix 0 go to this one. Automatic is the next tool of the same kind.
            gradient_tool: Option<u32> = None => "Second tool", range(0.0, 63.0);
            /// Lets the gradient set the infill, from the first share at mix 0 to the second at mix 1.
            gradient_infill_percent: Option<DVec2> = None => "Infill by gradient", range(0.0, 100.0), unset("none");
            /// Lets sparse infill take any mix, so that it does the work of a purge.
            purge_into_infill: bool = false => "Purge into infill";
        }
        "Off-axis", Outlines {
            /// The angle between the slicing direction and straight up.
            tilt_deg: f64 = 15.0 => "Tilt", range(0.0, 60.0);
            /// The side to which the slicing direction leans, anticlockwise from +X.
            tilt_azimuth_deg: f64 = 0.0 => "Tilt toward", range(-360.0, 360.0);
        }
        "Conformal", Outlines {
            /// How many layers follow the surface. Automatic is one for a pattern, and two for a solid's top.
            conformal_layers: Option<u32> = None => "Conformal layers", range(1.0, 20.0);
            /// The tip's distance from the surface, along its normal, for the first layer. Automatic is the layer height.
            conformal_offset_mm: Option<f64> = None => "Offset along the normal", range(0.0, 5.0);
            /// Raises the tip straight up by this much more.
            conformal_lift_mm: f64 = 0.0 => "Offset along Z", range(-1.0, 5.0);
            /// Steeper facets are printed with the layers of the part under them. Automatic follows from the tip's shape.
            steep_from_deg: Option<f64> = None => "Steep from", range(16.0, 89.0);
            /// How far outside the layer's edge the tip runs on a steep facet. Automatic lets two thirds of it overhang.
            steep_offset_mm: Option<f64> = None => "Steep offset", range(-2.0, 5.0);
            /// Lays each steep line there and back at half the flow, which evens its ends.
            steep_second_pass: bool = true => "Second steep pass";
            /// Automatic is 60 % of the speed for plastic, and the speed for paste.
            conformal_speed_mm_per_s: Option<f64> = None => "Conformal speed", range(0.1, 1000.0), stage(Stage::Plan);
            /// Automatic is 60 % of the speed for plastic, and the speed for paste.
            steep_speed_mm_per_s: Option<f64> = None => "Steep speed", range(0.1, 1000.0), stage(Stage::Plan);
        }
        "Circuit", Outlines {
            /// Seats the components on the body's surface, and routes over it. A trace dives only to cross another.
            circuit_on_surface: bool = false => "Route over the surface", job();
            /// The tool that prints traces. Automatic is the first whose material conducts, or else the first paste tool.
            circuit_tool: Option<u32> = None => "Trace tool", range(0.0, 63.0), job();
            /// The diameter of a trace whose net has none of its own. Automatic is twice the tip.
            trace_width_mm: Option<f64> = None => "Trace width", range(0.05, 5.0), job();
            /// The plastic between traces of different nets. Beside close pads, 0.3 mm is enough.
            trace_clearance_mm: f64 = 0.45 => "Clearance", range(0.3, 5.0), job();
            /// The air between a trace's paste and the plastic that bridges over it, for a bead that stands proud.
            trace_headroom_mm: f64 = 0.2 => "Headroom", range(0.0, 0.4), job();
            /// The most that one stroke of a ramp climbs. More saves tool changes, and leaves a wider trench for the tip.
            ramp_rise_mm: f64 = 5.0 => "Ramp per stroke", range(0.1, 20.0), job();
            /// How much a net's stated current may warm its trace. The net is widened to keep within that.
            trace_warming_c: f64 = 20.0 => "Warming by current", range(1.0, 200.0), job();
            /// The plastic between the circuit and the outside.
            circuit_wall_mm: f64 = 0.9 => "Wall to the outside", range(0.2, 10.0), job();
            /// The plastic between two pockets. Automatic is four times the tip.
            component_spacing_mm: Option<f64> = None => "Component spacing", range(0.0, 20.0), job();
            /// The air on each side of a component in its pocket.
            pocket_clearance_mm: f64 = 0.15 => "Pocket clearance", range(0.0, 2.0), job();
            /// The air on each side of a connector's or a switch's top, for a plug to enter and a lever to move.
            plug_room_mm: f64 = 0.5 => "Room for plugs", range(0.0, 10.0), job();
            /// Gives a contact to pins without a net too, so that every pin is bonded.
            bond_unwired_pins: bool = true => "Contacts on unwired pins", job();
            /// The plastic's relative permittivity, for the impedance of plate lines.
            body_permittivity: f64 = 2.8 => "Permittivity", range(1.0, 1000.0), job();
        }
        "Output", Plan {
            /// Names each object with M486, so that a host can cancel one and print the rest.
            label_objects: bool = true => "Label objects", job();
            /// Embeds a picture of the job for printers and hosts that show one.
            thumbnail: bool = true => "Thumbnail", job();
        }
    }
}

impl PrintSettings {
    /// For paste, the nearest that the tip can lay.
    pub fn line_width(&self, head: &Head) -> f64 {
        let width_mm = self.line_width_mm.unwrap_or(head.tip_diameter_mm * 1.125);
        if head.process.lays_paste() { head.nearest_bead_mm(width_mm) } else { width_mm }
    }

    pub fn trace_width(&self, head: &Head) -> f64 {
        self.trace_width_mm.unwrap_or(2.0 * head.tip_diameter_mm.max(self.layer_height_mm))
    }
}
