//! The mishaps that the virtual printer and its cable can be told to have.

/// Shares are of lines, from 0 to 1. Counts are of the commands that have run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults {
    pub seed: u64,
    /// One bit of a line to the printer is flipped.
    pub garble: f64,
    /// One bit of a line from the printer is flipped.
    pub garble_reply: f64,
    pub lose_line: f64,
    pub lose_ok: f64,
    pub extra_ok: f64,
    /// The share of resend requests that come without their `ok`.
    pub resend_without_ok: f64,
    /// The share of resend requests that are repeated several times.
    pub resend_storm: f64,
    /// Shares of a Makebed's datagrams, in both directions.
    pub lose_datagram: f64,
    pub double_datagram: f64,
    pub reorder_datagram: f64,
    /// A Makebed's firmware hangs, until its watchdog resets it.
    pub hang_after: Option<usize>,
    pub reset_after: Option<usize>,
    pub runaway_after: Option<usize>,
    pub unplug_after: Option<usize>,
    /// The firmware stops for an error, and still answers.
    pub stop_after: Option<usize>,
    /// The hot ends go cold.
    pub cool_after: Option<usize>,
    pub probe_fails_after: Option<usize>,
    pub homing_fails_after: Option<usize>,
}

#[derive(Debug, thiserror::Error)]
pub enum FaultOptionError {
    #[error("the fault `{name}` takes a share from 0 to 1, not `{value}`")]
    NoShare { name: String, value: String },
    #[error("the fault `{name}` takes a count of commands, not `{value}`")]
    NoCount { name: String, value: String },
    #[error("there is no fault `{name}`; there are {}", known.join(", "))]
    Unknown { name: String, known: Vec<&'static str> },
}

impl Faults {
    /// Takes one `NAME=VALUE`.
    pub fn set(&mut self, assignment: &str) -> Result<(), FaultOptionError> {
        let (name, value) = assignment.split_once('=').unwrap_or((assignment, ""));
        let shares = [
            ("garble", &mut self.garble),
            ("garble-reply", &mut self.garble_reply),
            ("lose-line", &mut self.lose_line),
            ("lose-ok", &mut self.lose_ok),
            ("extra-ok", &mut self.extra_ok),
            ("resend-without-ok", &mut self.resend_without_ok),
            ("resend-storm", &mut self.resend_storm),
            ("lose-datagram", &mut self.lose_datagram),
            ("double-datagram", &mut self.double_datagram),
            ("reorder-datagram", &mut self.reorder_datagram),
        ];
        let counts = [
            ("reset-after", &mut self.reset_after),
            ("runaway-after", &mut self.runaway_after),
            ("unplug-after", &mut self.unplug_after),
            ("stop-after", &mut self.stop_after),
            ("cool-after", &mut self.cool_after),
            ("probe-fails-after", &mut self.probe_fails_after),
            ("homing-fails-after", &mut self.homing_fails_after),
            ("hang-after", &mut self.hang_after),
        ];
        let known: Vec<&str> =
            shares.iter().map(|(name, _)| *name).chain(counts.iter().map(|(name, _)| *name)).collect();
        if let Some((_, share)) = shares.into_iter().find(|(known, _)| *known == name) {
            let valid = value.parse().ok().filter(|share| (0.0..=1.0).contains(share));
            *share = valid.ok_or(FaultOptionError::NoShare { name: name.into(), value: value.into() })?;
        } else if let Some((_, count)) = counts.into_iter().find(|(known, _)| *known == name) {
            *count =
                Some(value.parse().map_err(|_| FaultOptionError::NoCount { name: name.into(), value: value.into() })?);
        } else {
            return Err(FaultOptionError::Unknown { name: name.into(), known });
        }
        Ok(())
    }
}
