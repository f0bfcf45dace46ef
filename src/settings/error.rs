//! Why a setting or a preset was refused.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SettingsError {
    #[error("`{key}` cannot be used: {problem}")]
    Unusable { key: &'static str, problem: String },
    #[error("unknown setting `{key}`{}", .nearest.map(|key| format!("; did you mean `{key}`?")).unwrap_or_default())]
    Unknown { key: String, nearest: Option<&'static str> },
    #[error("`{key}` must be {expected}, not {given}")]
    Invalid { key: &'static str, expected: String, given: String },
    #[error("`{key}` holds for the whole job and cannot be set for a part or a tool")]
    JobOnly { key: &'static str },
    #[error("{machine} has no tool {tool}; its last tool is {}", .count - 1)]
    AbsentTool { tool: u32, machine: String, count: usize },
    /// Values that are each in range, but cannot work together.
    #[error("{owner}: `{key}` {problem}")]
    Impossible { owner: String, key: &'static str, problem: String },
    #[error("{0}")]
    Preset(String),
}
