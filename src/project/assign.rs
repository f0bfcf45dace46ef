//! `[PART:]KEY=VALUE`: one change to a document, written as text.

use std::str::FromStr;

use glam::{DAffine3, DVec3};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Document, HeightRange, LayerEvent, Part, PartId, Section};
use crate::settings::{Declared, Field, Kind, PrintSettings, SettingsError};

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    target: Target,
    key: String,
    value: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Target {
    Job,
    /// From 1.
    Part(usize),
    Tool(u32),
}

#[derive(Debug, thiserror::Error)]
pub enum AssignError {
    #[error("write KEY=VALUE, PART:KEY=VALUE with a part's number, or T0:KEY=VALUE for a tool")]
    Malformed,
    #[error("there is no part {number}; parts count from 1 to {count}")]
    AbsentPart { number: usize, count: usize },
    #[error("`{key}` {problem}")]
    Refused { key: String, problem: String },
    #[error(transparent)]
    Setting(#[from] SettingsError),
}

impl FromStr for Assignment {
    type Err = AssignError;

    fn from_str(text: &str) -> Result<Self, AssignError> {
        let (left, value) = text.split_once('=').ok_or(AssignError::Malformed)?;
        Self::new(left, value)
    }
}

impl Assignment {
    /// `left` is a key, with or without its part or tool.
    pub fn new(left: &str, value: &str) -> Result<Self, AssignError> {
        let (target, key) = match left.split_once(':') {
            None => (Ok(Target::Job), left),
            Some((owner, key)) => match owner.trim().strip_prefix(['T', 't']) {
                Some(tool) => (tool.parse().map(Target::Tool), key),
                None => (owner.trim().parse().map(Target::Part), key),
            },
        };
        Ok(Self { target: target.map_err(|_| AssignError::Malformed)?, key: key.trim().into(), value: value.into() })
    }

    pub fn sets_the_same(&self, other: &Self) -> bool {
        (self.target, &self.key) == (other.target, &other.key)
    }

    /// Whether it names places in the input, and so must be applied before anything moves the parts.
    pub fn has_places(&self) -> bool {
        self.key == "gradient"
    }

    /// `origin` gives the point in bed coordinates about which a part is scaled.
    pub fn apply(&self, document: &mut Document, origin: impl Fn(PartId) -> DVec3) -> Result<(), AssignError> {
        let (key, text) = (self.key.as_str(), self.value.as_str());
        match (self.target, key) {
            (Target::Tool(tool), _) => document.machine.assign(Some(tool), key, text)?,
            (_, "scale") => {
                let scale = self.scale()?;
                for part in self.parts(document)? {
                    let fixed = origin(part.id);
                    let change = DAffine3::from_translation(fixed - scale * fixed) * DAffine3::from_scale(scale);
                    part.bed_from_part = change * part.bed_from_part;
                }
            }
            (Target::Job, "role") => return Err(self.refused("belongs to one part, as in 2:role=modifier")),
            (_, "role") => self.parts(document)?[0].role = self.json()?,
            (Target::Job, "ranges") => document.ranges = self.ranges()?,
            (_, "ranges") => self.parts(document)?[0].ranges = self.ranges()?,
            (Target::Job, "events") => document.events = self.events()?,
            (Target::Job, "sections") => document.sections = self.sections()?,
            (_, "events" | "sections") => return Err(self.refused("holds for the whole job")),
            (_, "gradient") => {
                let value = local_field(key)?.parse(text)?;
                for part in self.parts(document)? {
                    let mut own = value.clone();
                    if own.is_object() && own["input_from_part"].is_null() && part.bed_from_part != DAffine3::IDENTITY {
                        own["input_from_part"] = serde_json::json!(part.bed_from_part);
                    }
                    part.settings.insert(key.into(), own);
                }
            }
            (Target::Part(_), _) | (Target::Job, "tool") => {
                let value = local_field(key).map_err(|error| self.for_a_part(error, document))?.parse(text)?;
                for part in self.parts(document)? {
                    part.settings.insert(key.into(), value.clone());
                }
            }
            (Target::Job, _) => match PrintSettings::field(key) {
                Ok(field) => drop(document.settings.insert(key.into(), field.parse(text)?)),
                Err(_) => document.machine.assign(None, key, text)?,
            },
        }
        Ok(())
    }

    fn parts<'a>(&self, document: &'a mut Document) -> Result<&'a mut [Part], AssignError> {
        let Target::Part(number) = self.target else { return Ok(&mut document.parts) };
        let count = document.parts.len();
        let part = number.checked_sub(1).and_then(|index| document.parts.get_mut(index));
        part.map(std::slice::from_mut).ok_or(AssignError::AbsentPart { number, count })
    }

    fn refused(&self, problem: impl Into<String>) -> AssignError {
        AssignError::Refused { key: self.key.clone(), problem: problem.into() }
    }

    /// A machine's key is not unknown, only out of place on a part.
    fn for_a_part(&self, error: SettingsError, document: &Document) -> AssignError {
        match (error, document.machine.clone().assign(None, &self.key, &self.value)) {
            (SettingsError::Unknown { .. }, Ok(())) => self.refused("belongs to the machine or a tool, not to a part"),
            (error, _) => error.into(),
        }
    }

    fn json<T: DeserializeOwned>(&self) -> Result<T, AssignError> {
        let value = serde_json::from_str(&self.value).unwrap_or_else(|_| Value::from(self.value.trim()));
        serde_json::from_value(value).map_err(|cause| self.refused(format!("cannot take that value: {cause}")))
    }

    /// One factor, or one for each axis.
    fn scale(&self) -> Result<DVec3, AssignError> {
        let number = PrintSettings::field("tool")?;
        let field = |kind| Field { key: "scale", kind, range: (0.0001, 10_000.0), ..number.clone() };
        let factors = field(Kind::Number).parse(&self.value).map(|factor| Value::from(vec![factor; 3]));
        let factors = factors.or_else(|error| field(Kind::Vector(3)).parse(&self.value).map_err(|_| error))?;
        serde_json::from_value(factors).map_err(|cause| self.refused(cause.to_string()))
    }

    fn ranges(&self) -> Result<Vec<HeightRange>, AssignError> {
        let mut ranges: Vec<HeightRange> = self.json()?;
        for range in &mut ranges {
            if range.from_mm >= range.to_mm {
                return Err(
                    self.refused(format!("has a range from {} to {} mm, which is empty", range.from_mm, range.to_mm))
                );
            }
            for (key, value) in &mut range.settings {
                *value = local_field(key)?.check(value)?;
            }
        }
        Ok(ranges)
    }

    fn events(&self) -> Result<Vec<LayerEvent>, AssignError> {
        let events: Vec<LayerEvent> = self.json()?;
        if events.iter().any(|event| event.layer == 0) { Err(self.refused("counts layers from 1")) } else { Ok(events) }
    }

    fn sections(&self) -> Result<Vec<Section>, AssignError> {
        let mut sections: Vec<Section> = self.json()?;
        sections.sort_by(|a, b| a.from_mm.total_cmp(&b.from_mm));
        Ok(sections)
    }
}

/// A print setting that may differ within a job.
fn local_field(key: &str) -> Result<&'static Field, SettingsError> {
    let field = PrintSettings::field(key)?;
    if field.job_only { Err(SettingsError::JobOnly { key: field.key }) } else { Ok(field) }
}
