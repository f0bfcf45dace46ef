//! Writing files so that a failure leaves the old one whole, and decoding text as people save it.

use std::borrow::Cow;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::TempPath;

/// Output that takes the place of its target only on [`AtomicFile::commit`].
pub struct AtomicFile {
    writer: BufWriter<fs::File>,
    temporary: TempPath,
    target: std::path::PathBuf,
}

impl AtomicFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        // Follow a link, so that the file behind it is replaced and the link stays.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let existing = fs::metadata(&target).ok();
        if existing.as_ref().is_some_and(|found| !found.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let file = tempfile::Builder::new()
            .prefix(".inlay-")
            .make_in(folder, |path| fs::File::options().read(true).write(true).create_new(true).open(path))?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        let (file, temporary) = file.into_parts();
        Ok(Self { writer: BufWriter::new(file), temporary, target })
    }

    pub fn commit(self) -> io::Result<()> {
        self.writer.into_inner().map_err(io::IntoInnerError::into_error)?.sync_data()?;
        self.temporary.persist(&self.target).map_err(|failure| failure.error)
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl io::Seek for AtomicFile {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.writer.seek(to)
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes)?;
    file.commit()
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as Windows-1252.
/// Lines that end in a bare CR get a line feed, and DOS's end-of-file mark is dropped.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    match decode(bytes) {
        text if !text.contains('\n') && text.contains('\r') => text.trim_end_matches('\x1a').replace('\r', "\n").into(),
        text if text.ends_with('\x1a') => text.trim_end_matches('\x1a').to_owned().into(),
        text => text,
    }
}

fn decode(bytes: &[u8]) -> Cow<'_, str> {
    use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0;
    }
    let encoding = match bytes {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => return Cow::Borrowed(text),
            Err(_) => WINDOWS_1252,
        },
    };
    encoding.decode_without_bom_handling(bytes).0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_write_keeps_the_old_file_and_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("job.gcode");
        write_atomically(&path, b"old").unwrap();
        let mut file = AtomicFile::create(&path).unwrap();
        file.write_all(b"new").unwrap();
        drop(file);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let text = "solid pièce";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [b"\xff\xfe", &little[..]].concat();
        for bytes in [text.as_bytes(), b"\xef\xbb\xbfsolid pi\xc3\xa8ce", b"solid pi\xe8ce", &little, &big, &marked] {
            assert_eq!(decode_text(bytes), text);
        }
    }
}
