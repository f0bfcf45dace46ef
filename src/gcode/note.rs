//! The comments by which slicers describe the moves that follow, and the roles that they name.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Note {
    /// A layer starts, at this height if the comment tells.
    Layer(Option<f64>),
    Z(f64),
    Height(f64),
    Width(f64),
    Role(Role),
    /// A valve opens or closes.
    Flow(bool),
    Light(bool),
    /// One drop, in cubic millimetres.
    Drop(f64),
    /// What an open valve has just let out in place, in cubic millimetres.
    Primed(f64),
    /// So much of the next feed only raises the pressure in a syringe, or lowers it.
    Advance(f64),
    /// The job waits for so many seconds, for paste to dry.
    Drying(f64),
    /// The job asks the host to pause.
    Pause,
    /// The job asks the user to do what the comment says, and the host to wait for that.
    Ask,
    /// The host shows a mask, counted from 0, for so many seconds.
    Expose(usize, f64),
    /// What follows ends a resin job, and runs after a cancel too.
    End,
}

impl Note {
    pub fn parse(comment: &str) -> Option<Self> {
        let comment = comment.trim_ascii();
        if let Some(tag) = comment.strip_prefix("(<") {
            return Self::from_skeinforge(tag);
        }
        if let Some(order) = comment.strip_prefix('@') {
            return Self::from_order(order);
        }
        let Some((key, value)) = comment.split_once(':') else { return Self::from_words(comment) };
        let value = value.trim_ascii();
        match key {
            "WIDTH" | "LINE_WIDTH" => number(value).map(Self::Width),
            "HEIGHT" | "LAYER_HEIGHT" => number(value).map(Self::Height),
            "TYPE" | "FEATURE" => Some(Self::Role(Role::named(value))),
            "Z" | "Z_HEIGHT" => number(value).map(Self::Z),
            "LAYER" => Some(Self::Layer(None)),
            "FLOW" => Some(Self::Flow(value == "ON")),
            "LIGHT" => Some(Self::Light(value == "ON")),
            "DROP" => number(value).map(Self::Drop),
            "PRIMED" => number(value).map(Self::Primed),
            "ADVANCE" => value.strip_prefix('-').map_or(number(value), |mm| Some(-number(mm)?)).map(Self::Advance),
            "DRYING" => number(value).map(Self::Drying),
            _ => None,
        }
    }

    /// What a job asks of the host.
    fn from_order(order: &str) -> Option<Self> {
        match order.split_once(' ').unwrap_or((order, "")) {
            ("pause", "") => Some(Self::Pause),
            ("end", "") => Some(Self::End),
            ("ask", _) => Some(Self::Ask),
            ("expose", values) => {
                let (mask, seconds) = values.trim_ascii().split_once(' ')?;
                Some(Self::Expose(mask.parse::<usize>().ok()?.checked_sub(1)?, number(seconds.trim_ascii())?))
            }
            _ => None,
        }
    }

    fn from_words(comment: &str) -> Option<Self> {
        match comment.strip_prefix("feature ").unwrap_or(comment) {
            "LAYER_CHANGE" | "CHANGE_LAYER" => Some(Self::Layer(None)),
            // Simplify3D's names.
            name @ ("outer perimeter" | "inner perimeter" | "solid layer" | "infill" | "gap fill" | "bridge"
            | "skirt" | "raft" | "support" | "dense support" | "prime pillar" | "ooze shield") => {
                Some(Self::Role(Role::named(name)))
            }
            other => Some(Self::Layer(number(other.strip_prefix("layer ")?.split_once(", Z = ")?.1))),
        }
    }

    fn from_skeinforge(tag: &str) -> Option<Self> {
        match tag.split_once('>')?.0 {
            "layer" => Some(Self::Layer(None)),
            "perimeter" | "edge" => Some(Self::Role(Role::ExternalPerimeter)),
            "loop" => Some(Self::Role(Role::Perimeter)),
            "infill" => Some(Self::Role(Role::Infill)),
            _ => None,
        }
    }
}

fn number(text: &str) -> Option<f64> {
    let value = text.parse::<f64>().or_else(|_| text.replace(',', ".").parse()).ok()?;
    (0.0..1e6).contains(&value).then_some(value)
}

/// What a bead is for, in any slicer's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    ExternalPerimeter,
    Perimeter,
    OverhangPerimeter,
    GapFill,
    Infill,
    SolidInfill,
    TopSolidInfill,
    Bridge,
    Ironing,
    Conformal,
    Steep,
    Trace,
    Contact,
    Drops,
    Cure,
    Skirt,
    Brim,
    Raft,
    Support,
    SupportInterface,
    Prime,
    PrimeTower,
    Custom,
    /// The file does not say, or uses a name that is not known.
    Unknown,
}

impl Role {
    /// The first entry whose word occurs in a name gives its role.
    const BY_WORD: [(&str, Self); 35] = [
        ("steep", Self::Steep),
        ("conformal", Self::Conformal),
        ("interface", Self::SupportInterface),
        ("dense support", Self::SupportInterface),
        ("support", Self::Support),
        ("tower", Self::PrimeTower),
        ("pillar", Self::PrimeTower),
        ("prime", Self::Prime),
        ("purge", Self::Prime),
        ("wipe", Self::Prime),
        ("skirt", Self::Skirt),
        ("shield", Self::Skirt),
        ("brim", Self::Brim),
        ("raft", Self::Raft),
        ("custom", Self::Custom),
        ("overhang", Self::OverhangPerimeter),
        ("external", Self::ExternalPerimeter),
        ("outer", Self::ExternalPerimeter),
        ("perimeter", Self::Perimeter),
        ("wall", Self::Perimeter),
        ("gap", Self::GapFill),
        ("bridge", Self::Bridge),
        ("iron", Self::Ironing),
        ("top", Self::TopSolidInfill),
        ("solid", Self::SolidInfill),
        ("skin", Self::SolidInfill),
        ("bottom", Self::SolidInfill),
        ("fill", Self::Infill),
        ("drop", Self::Drops),
        ("cure", Self::Cure),
        ("curing", Self::Cure),
        ("inset", Self::Perimeter),
        ("loop", Self::Perimeter),
        ("trace", Self::Trace),
        ("contact", Self::Contact),
    ];

    fn named(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        Self::BY_WORD.iter().find(|(word, _)| name.contains(word)).map_or(Self::Unknown, |(_, role)| *role)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::ExternalPerimeter => "External perimeter",
            Self::Perimeter => "Perimeter",
            Self::OverhangPerimeter => "Overhang perimeter",
            Self::GapFill => "Gap fill",
            Self::Infill => "Internal infill",
            Self::SolidInfill => "Solid infill",
            Self::TopSolidInfill => "Top solid infill",
            Self::Bridge => "Bridge infill",
            Self::Ironing => "Ironing",
            Self::Conformal => "Conformal",
            Self::Steep => "Steep conformal",
            Self::Trace => "Trace",
            Self::Contact => "Contact",
            Self::Drops => "Drops",
            Self::Cure => "Cure",
            Self::Skirt => "Skirt",
            Self::Brim => "Brim",
            Self::Raft => "Raft",
            Self::Support => "Support",
            Self::SupportInterface => "Support interface",
            Self::Prime => "Prime",
            Self::PrimeTower => "Prime tower",
            Self::Custom => "Custom",
            Self::Unknown => "Unnamed",
        }
    }

    /// Whether its material is a piece of the part, and not an aid or waste.
    pub fn is_part(self) -> bool {
        !(Self::Cure..=Self::Custom).contains(&self)
    }
}
