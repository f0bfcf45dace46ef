//! Zip archives in memory, unpacked within the limits and packed the same way every time.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipArchive, ZipWriter};

use super::{FormatError, limits};

const RATIO_CHECKED_FROM_BYTES: u64 = 16 << 20;

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    index_by_key: BTreeMap<String, usize>,
    unpacked_bytes: u64,
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, FormatError> {
        let zip = ZipArchive::new(Cursor::new(bytes))
            .map_err(|cause| FormatError::Invalid(format!("its zip archive is cut short or damaged ({cause})")))?;
        let names = zip.file_names_raw().map(|name| key(&String::from_utf8_lossy(name)));
        Ok(Self { index_by_key: names.zip(0..).collect(), zip, unpacked_bytes: 0 })
    }

    pub fn has(&self, name: &str) -> bool {
        self.index_by_key.contains_key(&key(name))
    }

    /// In lower case.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.index_by_key.keys().map(String::as_str)
    }

    pub fn read(&mut self, name: &str) -> Result<Vec<u8>, FormatError> {
        let damaged =
            |cause: &dyn std::error::Error| FormatError::Invalid(format!("its entry {name} is damaged ({cause})"));
        let index = self.index_by_key.get(&key(name));
        let index = index.ok_or_else(|| FormatError::Invalid(format!("its entry {name} is missing")))?;
        let entry = self.zip.by_index(*index).map_err(|cause| damaged(&cause))?;
        let stated_bytes = entry.size();
        self.unpacked_bytes = self.unpacked_bytes.saturating_add(stated_bytes);
        limits::UNPACKED_BYTES.check(self.unpacked_bytes)?;
        if stated_bytes > RATIO_CHECKED_FROM_BYTES {
            limits::PACKING_RATIO.check(stated_bytes / entry.compressed_size().max(1))?;
        }
        let mut bytes = Vec::with_capacity(stated_bytes.min(2 * RATIO_CHECKED_FROM_BYTES) as usize + 1);
        entry.take(stated_bytes + 1).read_to_end(&mut bytes).map_err(|cause| damaged(&cause))?;
        if bytes.len() as u64 != stated_bytes {
            return Err(FormatError::Invalid(format!("its entry {name} is not the size that the archive states")));
        }
        Ok(bytes)
    }
}

/// Packages refer to their entries in any letter case, as URIs with a leading slash.
fn key(name: &str) -> String {
    let mut bytes = Vec::new();
    let mut pieces = name.trim_start_matches(['/', '\\']).split('%');
    bytes.extend(pieces.next().unwrap_or_default().bytes());
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).replace('\\', "/").to_lowercase()
}

pub fn pack<N: AsRef<str>>(entries: impl IntoIterator<Item = (N, Vec<u8>)>) -> io::Result<Vec<u8>> {
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .compression_level(Some(3))
        .last_modified_time(DateTime::default());
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(name.as_ref(), options)?;
        zip.write_all(&bytes)?;
    }
    Ok(zip.finish()?.into_inner())
}
