//! The most that a file may hold. `docs/files.md` lists the same values.

use super::FormatError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub most: u64,
    pub what: &'static str,
}

pub const FILE_BYTES: Limit = Limit { most: 1 << 30, what: "bytes in a file" };
pub const STREAM_BYTES: Limit = Limit { most: 1 << 28, what: "bytes from a pipe" };
pub const PROFILE_BYTES: Limit = Limit { most: 1 << 24, what: "bytes in a profile" };
pub const SCRIPT_BYTES: Limit = Limit { most: 1 << 20, what: "bytes in a script" };
pub const UNPACKED_BYTES: Limit = Limit { most: 1 << 30, what: "bytes unpacked" };
/// Meshes pack to about a tenth. It holds for entries over 16 MiB.
pub const PACKING_RATIO: Limit = Limit { most: 200, what: "unpacked bytes for each packed one" };
pub const TRIANGLES: Limit = Limit { most: 20_000_000, what: "triangles" };
pub const PARTS: Limit = Limit { most: 10_000, what: "parts" };
/// Counts assemblies too, so that empty ones cannot multiply without end.
pub const PLACEMENTS: Limit = Limit { most: 100_000, what: "placed objects" };
pub const NETLIST_BYTES: Limit = Limit { most: 1 << 26, what: "bytes in a netlist or a footprint" };
pub const RECORDS: Limit = Limit { most: 2_000_000, what: "records in a netlist" };
pub const COMPONENTS: Limit = Limit { most: 2_000, what: "components" };
pub const PINS: Limit = Limit { most: 10_000, what: "pins" };
pub const MODEL_CORNERS: Limit = Limit { most: 10_000_000, what: "points and corners in a component's model" };
pub const NET_CLASSES: Limit = Limit { most: 1_000, what: "net classes, or patterns for them" };
pub const OUTLINE_POINTS: Limit = Limit { most: 20_000, what: "points in a board's outline" };
pub const DRAWING_BYTES: Limit = Limit { most: 1 << 26, what: "bytes in a drawing" };
pub const DRAWING_POINTS: Limit = Limit { most: 1_000_000, what: "points or elements in a drawing" };
pub const LETTERS: Limit = Limit { most: 2_000, what: "letters" };
pub const NESTING: Limit = Limit { most: 64, what: "levels of nesting" };
pub const SIZE_MM: Limit = Limit { most: 1_000_000, what: "mm across" };

impl Limit {
    pub fn check(self, amount: impl TryInto<u64>) -> Result<(), FormatError> {
        if amount.try_into().is_ok_and(|amount| amount <= self.most) {
            Ok(())
        } else {
            Err(FormatError::OverLimit(self))
        }
    }
}
