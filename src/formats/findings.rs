//! What reading a model or a profile can have to tell the user.

use crate::finding::{Diagnostic, Severity};
use crate::settings::SettingsError;

#[derive(Debug, thiserror::Error)]
pub(super) enum ImportFinding {
    #[error("{model}: {what}")]
    Ignored { model: String, what: Ignored },
    #[error("Repaired {part}: {repairs}")]
    Repaired { part: String, repairs: String },
    #[error("{part} has open surfaces that enclose no volume ({sheets}); they were left open")]
    OpenSheets { part: String, sheets: usize },
    /// The note may quote the file, which must not start a line of its own.
    #[error("{file}: {}", .note.to_string().replace(char::is_control, " "))]
    Profile { file: String, note: ProfileNote },
}

impl Diagnostic for ImportFinding {
    fn kind(&self) -> (Severity, &'static str) {
        let check = match self {
            Self::Ignored { .. } => "import",
            Self::Repaired { .. } | Self::OpenSheets { .. } => "repair",
            Self::Profile { .. } => "profile",
        };
        (Severity::Warning, check)
    }
}

/// What a model file holds and Inlay does not use.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(super) enum Ignored {
    #[error("ignored colours or tools that are painted on the surface; a part has one tool")]
    Painting,
    #[error("ignored a beam lattice")]
    BeamLattice,
    #[error("ignored materials that cover only a piece of a surface; a part has one tool")]
    PartialMaterials,
    #[error("ignored the header's count of {stated} triangles; the file holds {present}")]
    StatedCount { stated: u64, present: u64 },
    #[error("ignored {count} bytes after the last triangle")]
    TrailingBytes { count: usize },
}

/// Where an imported machine differs from its profile.
#[derive(Debug, thiserror::Error)]
pub(super) enum ProfileNote {
    #[error("took {} from the bundle", .presets.join(", "))]
    Chosen { presets: Vec<String> },
    #[error("it describes no bed, so the generic machine's build volume stands in; check it before printing")]
    NoBed,
    #[error("its bed is not a rectangle, so the travel is the square inside it")]
    RoundBed,
    #[error("not carried over: {}", .keys.join(", "))]
    Unused { keys: Vec<String> },
    #[error("{key} was not carried over: {cause}")]
    Refused { key: String, cause: SettingsError },
    #[error("its tools share one nozzle, and the loading and ramming that this needs are not carried over")]
    SharedNozzle,
    #[error("Inlay does not write the G-code flavour {flavour:?}; it writes Marlin's")]
    UnknownFlavour { flavour: String },
    #[error("added G28, since the start script does not home the machine")]
    AddedHoming,
    #[error("these lines of {key} became comments: {}", .lines.join(" | "))]
    Commented { key: String, lines: Vec<String> },
}
