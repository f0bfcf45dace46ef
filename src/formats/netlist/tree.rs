//! One tree for S-expressions and XML, since KiCad and DipTrace each write the same records in both.

use super::fault;
use crate::formats::xml::{Element, Xml};
use crate::formats::{FormatError, limits};

/// An XML attribute is a child with one value.
#[derive(Debug, Default)]
pub struct Node {
    pub name: String,
    pub values: Vec<String>,
    pub children: Vec<Node>,
    pub line: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    /// A backslash escapes the next letter.
    Escaped,
    /// Nothing is escaped. A string ends at a quote that a separator follows.
    Raw,
}

impl Node {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(name))
    }

    pub fn required(&self, name: &str) -> Result<&Self, FormatError> {
        self.child(name).ok_or_else(|| fault(self.line, format!("`{name}` is missing from `{}`", self.name)))
    }

    /// The children of a list, such as each `pin` in `pins`.
    pub fn listed<'a>(&'a self, list: &'a str, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.all(list).flat_map(move |list| list.all(name))
    }

    pub fn value(&self, index: usize) -> &str {
        self.values.get(index).map_or("", |value| value.trim())
    }

    /// A child's first value.
    pub fn text(&self, name: &str) -> &str {
        self.child(name).map_or("", |child| child.value(0))
    }

    /// A node that holds the file's expressions.
    pub fn from_expressions(text: &str, quoting: Quoting) -> Result<Self, FormatError> {
        let mut open: Vec<Self> = Vec::new();
        let mut node = Self { name: "the file".into(), line: 1, ..Self::default() };
        let (mut rest, mut line, mut count) = (text, 1, 0);
        while let Some(first) = rest.chars().next() {
            let mut length = first.len_utf8();
            match first {
                '(' => {
                    count += 1;
                    limits::NESTING.check(open.len()).and(limits::RECORDS.check(count))?;
                    open.push(std::mem::replace(&mut node, Self { line, ..Self::default() }));
                }
                ')' => {
                    let parent = open.pop().ok_or_else(|| fault(line, "a bracket closes nothing"))?;
                    let closed = std::mem::replace(&mut node, parent);
                    node.children.push(closed);
                }
                _ if first.is_whitespace() => {}
                _ => {
                    let value;
                    (value, length) = word(rest, quoting).ok_or_else(|| fault(line, "a quote is never closed"))?;
                    if node.name.is_empty() { node.name = value } else { node.values.push(value) }
                }
            }
            line += rest[..length].bytes().filter(|&byte| byte == b'\n').count();
            rest = &rest[length..];
        }
        if open.is_empty() {
            Ok(node)
        } else {
            Err(fault(
                node.line,
                format!("`({}` is never closed: the file ends at line {line}", node.name.escape_debug()),
            ))
        }
    }

    /// The root element.
    pub fn from_xml(text: &str) -> Result<Self, FormatError> {
        let (xml, root) = Xml::open(text)?;
        let mut reader = XmlReader { xml, text, counted: (0, 1), count: 0 };
        reader.node(&root).map_err(|cause| match cause {
            FormatError::Cut(problem) => fault(text.lines().count(), problem),
            other => other,
        })
    }
}

/// The word or string at the start of `text`, and its length there.
fn word(text: &str, quoting: Quoting) -> Option<(String, usize)> {
    let is_separator = |letter: char| letter.is_whitespace() || letter == '(' || letter == ')';
    let Some(inside) = text.strip_prefix('"') else {
        let length = text.find(is_separator).unwrap_or(text.len());
        return Some((text[..length].into(), length));
    };
    let (mut value, mut letters) = (String::new(), inside.char_indices());
    let quotes_in_line = || inside.lines().next().unwrap_or_default().matches('"').count();
    while let Some((index, letter)) = letters.next() {
        match (letter, quoting) {
            ('\\', Quoting::Escaped) => value.push(letters.next()?.1),
            // An inch mark within a name leaves its line with a quote too many.
            ('"', Quoting::Raw)
                if !inside[index + 1..].starts_with(is_separator) && index + 1 < inside.len()
                    || !value.contains('"')
                        && value.ends_with(|last: char| last.is_ascii_digit())
                        && quotes_in_line() % 2 == 0 =>
            {
                value.push('"')
            }
            ('"', _) => return Some((value, index + 2)),
            _ => value.push(letter),
        }
    }
    None
}

struct XmlReader<'a> {
    xml: Xml<'a>,
    text: &'a str,
    /// An offset, and its line.
    counted: (usize, usize),
    count: usize,
}

impl<'a> XmlReader<'a> {
    fn node(&mut self, element: &Element<'a>) -> Result<Node, FormatError> {
        let (offset, line) = (self.xml.offset(), self.counted.1);
        let line = line + memchr::memchr_iter(b'\n', &self.text.as_bytes()[self.counted.0..offset]).count();
        self.counted = (offset, line);
        let leaf = |(name, value): (String, String)| Node { name, values: vec![value], children: Vec::new(), line };
        let mut node = leaf((element.name(), self.xml.text(element).into()));
        node.children.extend(element.attributes().map(leaf));
        self.count += 1 + node.children.len();
        limits::RECORDS.check(self.count)?;
        while let Some(child) = self.xml.child(element)? {
            node.children.push(self.node(&child)?);
        }
        Ok(node)
    }
}
