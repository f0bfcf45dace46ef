//! KiCad's `fp-lib-table`, which gives each footprint library a nickname and a place.

use super::tree::{Node, Quoting};
use crate::formats::{FormatError, limits};

#[derive(Clone, Debug, PartialEq)]
pub struct LibraryRow {
    pub nickname: String,
    /// With variables such as `${KIPRJMOD}`.
    pub path: String,
}

/// The libraries that are enabled, and are folders of `.kicad_mod` files.
pub fn read_library_table(text: &str) -> Result<Vec<LibraryRow>, FormatError> {
    limits::NETLIST_BYTES.check(text.len())?;
    let file = Node::from_expressions(text, Quoting::Escaped)?;
    let is_usable = |row: &&Node| row.text("type").eq_ignore_ascii_case("kicad") && row.child("disabled").is_none();
    let row = |row: &Node| {
        Ok(LibraryRow { nickname: row.required("name")?.value(0).into(), path: row.required("uri")?.value(0).into() })
    };
    file.required("fp_lib_table")?.all("lib").filter(is_usable).map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "(fp_lib_table (version 7)\n\
        (lib (name \"My parts\")(type \"KiCad\")(uri \"${KIPRJMOD}/my parts.pretty\")(options \"\")(descr \"\"))\n\
        (lib (name Off)(type KiCad)(uri /off.pretty)(disabled))\n(lib (name Old)(type Legacy)(uri old.mod)))";

    #[test]
    fn a_table_gives_its_enabled_folders_or_the_line_of_its_fault() {
        let row = LibraryRow { nickname: "My parts".into(), path: "${KIPRJMOD}/my parts.pretty".into() };
        assert_eq!(read_library_table(SAMPLE).unwrap(), [row]);
        let message = read_library_table(&SAMPLE.replace("(uri \"$", "(url \"$")).unwrap_err().to_string();
        assert_eq!(message, "line 2: `uri` is missing from `lib`");
    }

    fn table(bytes: &[u8]) -> String {
        crate::fuzz::outcome(read_library_table(&String::from_utf8_lossy(bytes)))
    }

    crate::fuzz::target!(library_tables, 400, crate::fuzz::texts(&[SAMPLE]), table);
}
