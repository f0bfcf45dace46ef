//! Follows `M92 E` on a firmware that keeps one value for all extruders, to find a tool that feeds with another's.

use super::Line;

#[derive(Clone, Copy, Debug, Default)]
pub struct SharedSteps {
    has_selected: bool,
    last: Option<Setting>,
    has_varied: bool,
}

/// One `M92 E`.
#[derive(Clone, Copy, Debug)]
struct Setting {
    line: usize,
    steps_per_mm: Option<f64>,
    /// The tool that it was given for. One that is given before any tool is selected is for all.
    owner: Option<usize>,
    /// A tool's last script may set the steps for the next one, so the active tool owns them only once it feeds.
    is_claimed: bool,
}

/// The steps that a tool feeds with were set for another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BorrowedSteps {
    pub owner: usize,
    /// That of the `M92`.
    pub line: usize,
}

impl SharedSteps {
    pub fn select_tool(&mut self) {
        self.has_selected = true;
    }

    /// Takes an `M92` with `E`, at its line's number.
    pub fn set(&mut self, line: &Line, number: usize, active_tool: usize) {
        let (named, steps_per_mm) = (line.index(b'T'), line.get(b'E'));
        let owner = named.or(self.has_selected.then_some(active_tool));
        // The same value for one tool after another suits them both.
        self.has_varied |= self.last.is_some_and(|last| last.steps_per_mm != steps_per_mm);
        let is_common = |last: Setting| named.is_some() && last.owner != owner && !self.has_varied;
        let owner = owner.filter(|_| !self.last.is_some_and(is_common));
        self.last = Some(Setting { line: number, steps_per_mm, owner, is_claimed: named.is_some() });
    }

    /// A tool feeds on E.
    pub fn feed(&mut self, tool: usize) -> Option<BorrowedSteps> {
        let last = self.last.as_mut()?;
        let owner = last.owner?;
        if owner != tool && last.is_claimed {
            return Some(BorrowedSteps { owner, line: last.line });
        }
        (last.owner, last.is_claimed) = (Some(tool), true);
        None
    }
}
