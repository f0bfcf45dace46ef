//! A job's lines one at a time, with the object that each belongs to.

use std::collections::BTreeMap;
use std::io::{self, BufRead};

use crate::files;
use crate::gcode::{Code, Line};

const LONGEST_LINE_BYTES: usize = 1 << 20;
const MOST_OBJECTS: usize = 1000;
/// Objects that only a comment names are numbered from here, clear of those that `M486` numbers.
const FIRST_NAMED_OBJECT: usize = 1 << 20;

pub struct JobLine<'a> {
    /// From 1.
    pub number: usize,
    pub text: &'a str,
    pub line: Line<'a>,
    pub object: Option<usize>,
}

pub struct JobReader {
    input: Box<dyn BufRead + Send>,
    bytes: Vec<u8>,
    text: String,
    ending: &'static [u8],
    pub lines_read: usize,
    object: Option<usize>,
    /// The objects met so far, with their names.
    pub objects: BTreeMap<usize, String>,
}

impl JobReader {
    pub fn new(input: Box<dyn BufRead + Send>) -> Self {
        let (bytes, text, objects) = Default::default();
        Self { input, bytes, text, ending: b"", lines_read: 0, object: None, objects }
    }

    pub fn read(&mut self) -> io::Result<Option<JobLine<'_>>> {
        if !self.fill()? {
            return Ok(None);
        }
        self.lines_read += 1;
        self.text.clear();
        self.text.push_str(&files::decode_text(&self.bytes));
        let line = Line::parse(&self.text);
        if let Some(entered) = enter(&line, &mut self.objects) {
            self.object = entered;
        }
        Ok(Some(JobLine { number: self.lines_read, text: &self.text, line, object: self.object }))
    }

    /// Appends the last line as the file has it, but without a byte-order mark and always with an ending.
    pub fn copy_line(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&self.bytes));
        out.extend_from_slice(self.ending);
    }

    /// Reads up to LF, CRLF or a lone CR.
    fn fill(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        self.ending = b"\n";
        loop {
            let chunk = self.input.fill_buf()?;
            if chunk.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            let end = memchr::memchr2(b'\n', b'\r', chunk);
            self.bytes.extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
            let (is_cr, used) = end.map_or((false, chunk.len()), |end| (chunk[end] == b'\r', end + 1));
            self.input.consume(used);
            if self.bytes.len() > LONGEST_LINE_BYTES {
                return Err(io::Error::other(format!("line {} is over 1 MiB long", self.lines_read + 1)));
            }
            if is_cr {
                self.ending = if self.input.fill_buf()?.starts_with(b"\n") { b"\r\n" } else { b"\r" };
                self.input.consume(self.ending.len() - 1);
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

/// The object, or none, that starts at this line.
fn enter(line: &Line, objects: &mut BTreeMap<usize, String>) -> Option<Option<usize>> {
    if line.code == Code::Blank && line.comment.starts_with("M486 S") {
        return enter(&Line::parse(line.comment), objects);
    }
    if line.code == Code::M(486) {
        // The letters of a name are no words.
        let number = line.argument().strip_prefix('S')?.split(' ').next()?.parse::<usize>().ok();
        let number = number.filter(|number| *number < MOST_OBJECTS);
        return Some(number.inspect(|number| _ = objects.entry(*number).or_insert(format!("Object {}", number + 1))));
    }
    let comment = line.comment.trim_ascii();
    if comment.is_empty() || objects.first_key_value().is_some_and(|(number, _)| *number < FIRST_NAMED_OBJECT) {
        return None;
    }
    if comment.starts_with("stop printing object") || comment == "MESH:NONMESH" || comment.starts_with("TIME_ELAPSED") {
        return Some(None);
    }
    let name = comment.strip_prefix("printing object ").or(comment.strip_prefix("MESH:"))?;
    let known = objects.iter().find(|(_, known)| *known == name).map(|(number, _)| *number);
    let number = known.or((objects.len() < MOST_OBJECTS).then_some(FIRST_NAMED_OBJECT + objects.len()));
    Some(number.inspect(|number| _ = objects.entry(*number).or_insert_with(|| name.to_owned())))
}
