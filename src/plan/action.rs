//! What a machine is asked to do, in no dialect.

use glam::DVec3;

use super::{PlanError, PlanFinding};
use crate::slice::{Mix, Role};

/// Places are those of the active tool's tip, in bed coordinates.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// A straight move, feeding on the way. The feed may be negative.
    Move {
        to: DVec3,
        feed_mm: f64,
        speed_mm_per_s: f64,
    },
    /// Straight up or down, wherever the head is.
    MoveZ {
        z_mm: f64,
        speed_mm_per_s: f64,
    },
    /// Feeds or retracts in place.
    Feed {
        mm: f64,
        speed_mm_per_s: f64,
    },
    Dwell {
        seconds: f64,
    },
    /// Waits until the head stands still.
    Drain,
    /// Drains the planner in the way that the firmware needs, and changes tool. The position is then unknown.
    Select {
        tool: u32,
    },
    Heat {
        heater: u32,
        temp_c: f64,
        wait: bool,
    },
    HeatBed {
        temp_c: f64,
        wait: bool,
    },
    AllowColdFeed(bool),
    Fan {
        percent: f64,
    },
    Acceleration {
        for_travel: bool,
        mm_per_s2: f64,
    },
    /// Lines with their placeholders filled. With `resets`, the position and the modes are then unknown.
    Script {
        text: String,
        resets: bool,
    },
    /// What cannot be done, such as a script that cannot be filled in. A step that holds one is never written.
    Refused(Box<PlanError>),
    /// What is done in want of a better way.
    Warning(PlanFinding),
    /// Waits for the user, by the firmware's own command if it has one, and otherwise by asking the host.
    Pause,
    /// Keeps the motors on however long the machine rests, or lets it release them again.
    HoldMotors(bool),
    /// Words for whoever reads the file.
    Remark(String),
    /// The following moves belong to an object, or to none.
    Object(Option<usize>),
    Role(Role),
    BeadSize {
        width_mm: f32,
        height_mm: f32,
    },
    /// Commands a mix.
    Mix(Mix),
    /// The mix that the following beads should have as they land.
    Designed(Mix),
    /// Tells readers what a script has just done: no axis shows these.
    Flowing(bool),
    Shining(bool),
    Dropped {
        volume_mm3: f64,
    },
    /// What an open valve has let out where the head stands.
    Primed {
        volume_mm3: f64,
    },
    /// Tells readers that the next feed only raises or lowers the pressure in a syringe.
    Advance {
        mm: f64,
    },
    /// Tells readers what the dwells that follow are for.
    Drying {
        seconds: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepKind {
    Start,
    Layer { z_mm: f64, height_mm: f64 },
    End,
}

/// A stretch of a job that can be written without knowing the ones before it.
#[derive(Clone, Debug)]
pub struct Step {
    pub kind: StepKind,
    /// The tool that is active as it begins.
    pub tool: u32,
    /// Where the tip is as it begins, if that is known.
    pub at: Option<DVec3>,
    pub actions: Vec<Action>,
}
