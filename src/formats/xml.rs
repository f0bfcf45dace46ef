//! Walks an XML document from the top down, without building a tree. Entities are never expanded.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, escape};

use super::{FormatError, limits, text};

pub struct Xml<'a> {
    text: &'a str,
    /// Where in `text` the reader's input starts.
    base: usize,
    reader: Reader<&'a [u8]>,
    depth: usize,
}

pub struct Element<'a> {
    tag: BytesStart<'a>,
    /// The depth of its content, or `None` for `<empty/>`.
    inside: Option<usize>,
}

impl Element<'_> {
    /// Prefix and letter case aside.
    pub fn is(&self, name: &str) -> bool {
        self.tag.local_name().as_ref().eq_ignore_ascii_case(name)
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.tag.attributes();
        let found = attributes
            .with_checks(false)
            .flatten()
            .find(|each| each.key.local_name().as_ref().eq_ignore_ascii_case(name))?;
        Some(unescaped(&found.value).into_owned())
    }

    pub fn name(&self) -> String {
        self.tag.local_name().as_ref().into()
    }

    pub fn attributes(&self) -> impl Iterator<Item = (String, String)> {
        let mut attributes = self.tag.attributes();
        attributes.with_checks(false);
        attributes.flatten().map(|each| (each.key.local_name().as_ref().into(), unescaped(&each.value).into_owned()))
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.attribute(name)?.trim().parse().ok()
    }
}

fn unescaped(raw: &str) -> Cow<'_, str> {
    escape::unescape(raw).unwrap_or(Cow::Borrowed(raw))
}

/// A name as the text of an element or an attribute.
pub fn escaped(name: &str) -> String {
    let allowed = |letter: &char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    escape::escape(name.chars().filter(allowed).collect::<String>()).into_owned()
}

fn reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    // The walk counts depth itself, since it may resume in the middle of a document.
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;
    reader.config_mut().allow_dangling_amp = true;
    reader
}

impl<'a> Xml<'a> {
    /// The document and its root element.
    pub fn open(text: &'a str) -> Result<(Self, Element<'a>), FormatError> {
        let mut xml = Self { text, base: 0, reader: reader(text), depth: 0 };
        let root = xml.child(&Element { tag: BytesStart::new(""), inside: Some(0) })?;
        Ok((xml, root.ok_or(FormatError::NotAModel)?))
    }

    pub fn offset(&self) -> usize {
        self.base + self.reader.buffer_position() as usize
    }

    /// A fault at the current place.
    pub fn fault(&self, problem: impl ToString) -> FormatError {
        FormatError::at(self.text, self.offset(), problem)
    }

    /// The next child of `parent`, skipping whatever is left of the last one.
    pub fn child(&mut self, parent: &Element) -> Result<Option<Element<'a>>, FormatError> {
        let Some(inside) = parent.inside else { return Ok(None) };
        while self.depth >= inside {
            match self.reader.read_event().map_err(|cause| self.fault(cause.to_string()))? {
                Event::Start(tag) => {
                    self.depth += 1;
                    limits::NESTING.check(self.depth)?;
                    if self.depth == inside + 1 {
                        return Ok(Some(Element { tag, inside: Some(self.depth) }));
                    }
                }
                Event::Empty(tag) if self.depth == inside => return Ok(Some(Element { tag, inside: None })),
                Event::End(_) => {
                    self.depth = self.depth.checked_sub(1).ok_or_else(|| self.fault("a tag closes nothing"))?
                }
                Event::Eof if self.depth == 0 => break,
                Event::Eof => return Err(FormatError::Cut("its XML ends inside an element".into())),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The text up to the next tag, in an element that was just opened.
    pub fn text(&self, element: &Element) -> Cow<'a, str> {
        let rest = element.inside.and_then(|_| self.text.get(self.offset()..)).unwrap_or_default().trim_ascii_start();
        match rest.strip_prefix("<![CDATA[") {
            Some(data) => Cow::Borrowed(data.split("]]>").next().unwrap_or_default()),
            None => unescaped(rest.split('<').next().unwrap_or_default().trim_ascii_end()),
        }
    }

    pub fn number(&self, element: &Element) -> Result<f64, FormatError> {
        let word = self.text(element);
        text::number(&word).ok_or_else(|| self.fault(text::not_a_number(&word)))
    }

    /// Takes the raw content of an element that was just opened, without its comments, for bulk parsing.
    pub fn content(&mut self, element: &Element) -> Result<Cow<'a, str>, FormatError> {
        let Some(rest) = element.inside.and_then(|_| self.text.get(self.offset()..)) else { return Ok("".into()) };
        let closing = format!("</{}", element.tag.name().as_ref());
        let length = memchr::memmem::find(rest.as_bytes(), closing.as_bytes());
        let length = length.ok_or_else(|| FormatError::Cut(format!("its XML ends before {closing}>")))?;
        self.base = self.offset() + length;
        self.reader = reader(&rest[length..]);
        let content = &rest[..length];
        if memchr::memchr(b'!', content.as_bytes()).is_none() {
            return Ok(content.into());
        }
        let mut pieces = content.split("<!--");
        let first = pieces.next();
        Ok(first.into_iter().chain(pieces.filter_map(|piece| Some(piece.split_once("-->")?.1))).collect())
    }
}
