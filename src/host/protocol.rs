//! The seam between a [`Printer`](super::Printer) and the ways of talking to firmware.
//!
//! A dialect names its protocol. A new protocol implements [`Protocol`] and gets a line in [`implementation`]. Other
//! code asks for [`Capabilities`], and never which protocol it has.

use std::fmt;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use glam::DVec3;

use super::connection::{DriverContext, Inbox};
use super::sim::SimSetup;
use super::{Fault, Sensor, Temperature, makebed, numbered};
use crate::gcode::Dialect;
use crate::gcode::dialect::{self, USUAL_FIRMWARE};
use crate::settings::{Firmware, Machine};

/// The name of the port with a simulated printer.
pub const VIRTUAL: &str = "virtual";

fn implementation(protocol: dialect::Protocol) -> &'static dyn Protocol {
    match protocol {
        dialect::Protocol::NumberedLines => &numbered::NumberedLines,
        dialect::Protocol::Datagrams => &makebed::Makebed,
    }
}

/// The protocol whose addresses look like this one.
fn claimant(address: &str) -> Option<&'static dyn Protocol> {
    let mut protocols = Firmware::all().map(|firmware| implementation(Dialect::of(firmware).protocol));
    protocols.find(|protocol| protocol.claims(address))
}

pub(super) trait Protocol: Sync {
    fn capabilities(&self) -> &'static Capabilities;

    /// Whether an address has this protocol's form, be the rest of it right or wrong.
    fn claims(&self, address: &str) -> bool;

    fn endpoint(&self, address: &str, machine: Option<&Machine>) -> Option<Arc<dyn Endpoint>>;

    /// A simulated printer that is built like the machine, and whose clock has this speed.
    fn virtual_endpoint(&self, machine: Option<&Machine>, speed: f64) -> Arc<dyn Endpoint>;

    /// Runs a simulated printer for other programs to reach.
    fn serve(&self, server: SimServer) -> Result<(), ServeError>;
}

/// Where one printer is. It displays as the address that a user would type.
pub(super) trait Endpoint: fmt::Debug + fmt::Display + Send + Sync {
    /// What the printer is taken for until it says otherwise.
    fn firmware(&self) -> Firmware;

    fn is_virtual(&self) -> bool;

    /// Does no I/O yet.
    fn driver(self: Arc<Self>, context: DriverContext) -> Box<dyn Driver>;

    /// Asks for readings without connecting, where the protocol has a way that leaves another sender's job alone.
    fn monitor(&self) -> Option<Monitor> {
        None
    }
}

/// Gives fresh readings at each call.
pub type Monitor = Box<dyn FnMut() -> Result<Readings, Fault>>;

/// Talks to one printer, on the connection's thread.
pub(super) trait Driver {
    /// Opens the port and carries out the inbox's messages, until the inbox closes or the printer is lost.
    fn run(&mut self, inbox: &mut Inbox) -> Fault;

    /// Ends all flow, heat and light after `run` has panicked. It relies on as little of its own state as it can.
    fn make_safe(&mut self);

    /// Fails any job, keeps its records, and publishes the last status.
    fn finish(&mut self, fault: Fault);
}

/// What a protocol lets a host do.
#[derive(Debug)]
pub struct Capabilities {
    /// The firmware answers each command, so it can be asked for its settings, and a job's confirmed line is close to
    /// where the head is.
    pub answers: bool,
    /// A job may be made while it prints.
    pub streams: bool,
    /// The printer can be brought to rest for each of a resin job's masks.
    pub exposes_masks: bool,
    /// An interrupted job can go on.
    pub resumes: bool,
    /// What a user must be told, if a stop waits behind the commands that are buffered. Otherwise it is immediate.
    pub queued_stop_advice: Option<&'static str>,
    /// Speed, flow, fan and Z can be changed during a job.
    #[cfg(feature = "gui")]
    pub adjusts_live: bool,
    /// A feed can run backwards.
    #[cfg(feature = "gui")]
    pub retracts: bool,
    /// The line has a speed, and stays open after a halt so that the board can be reset.
    #[cfg(feature = "gui")]
    pub is_serial: bool,
    /// The status tells how full the firmware's buffers are.
    #[cfg(feature = "gui")]
    pub reports_buffers: bool,
}

impl Capabilities {
    pub fn of(dialect: &Dialect) -> &'static Self {
        implementation(dialect.protocol).capabilities()
    }
}

/// What a printer reports of itself.
pub struct Readings {
    pub temperatures: Vec<(Sensor, Temperature)>,
    pub position: DVec3,
    /// The figures that only its protocol has, by name.
    pub others: Vec<(&'static str, f64)>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("`{text}` is no port; give a serial device, tcp://HOST:PORT, makebed://HOST or `virtual`")]
pub struct AddressError {
    pub text: String,
}

/// Where a printer is, in any protocol.
#[derive(Clone, Debug)]
pub struct Address(pub(super) Arc<dyn Endpoint>);

impl Address {
    /// A virtual printer is built like the machine, and its clock has this speed.
    pub fn parse(text: &str, machine: Option<&Machine>, speed: f64) -> Result<Self, AddressError> {
        if text.eq_ignore_ascii_case(VIRTUAL) {
            let dialect = machine.map_or(Dialect::of(USUAL_FIRMWARE), Dialect::of_machine);
            return Ok(Self(implementation(dialect.protocol).virtual_endpoint(machine, speed)));
        }
        let endpoint = claimant(text).and_then(|protocol| protocol.endpoint(text, machine));
        endpoint.map(Self).ok_or_else(|| AddressError { text: text.into() })
    }

    pub fn is_virtual(&self) -> bool {
        self.0.is_virtual()
    }

    /// What the printer is taken to speak until it says otherwise.
    pub fn dialect(&self) -> &'static Dialect {
        Dialect::of(self.0.firmware())
    }

    /// A way to read the printer without connecting to it, if its protocol has one.
    pub fn monitor(&self) -> Option<Monitor> {
        self.0.monitor()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, out)
    }
}

/// A simulated printer for other programs to reach.
pub struct SimServer<'a> {
    /// Where it is to be: a path for a link to a terminal, or an address on loopback.
    pub link: &'a Path,
    pub setup: SimSetup,
    pub machine: Option<&'a Machine>,
    /// Takes each command as it runs.
    pub log: Option<File>,
    /// Takes each bead, at the place where it lands.
    pub laid: Option<File>,
    /// Ends the serving.
    pub stop: &'a AtomicBool,
    /// Presses the printer's stop button, if it has one.
    pub button: &'a AtomicBool,
    /// Is told what is served and where, once a host can connect.
    pub announce: &'a dyn Fn(&str, &str),
}

impl SimServer<'_> {
    /// Returns once `stop` is set, or a fault pulls the cable.
    pub fn run(self) -> Result<(), ServeError> {
        claimant(&self.link.to_string_lossy()).unwrap_or(&numbered::NumberedLines).serve(self)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error("`{link}` is no address such as {example}")]
    Address { link: String, example: &'static str },
    #[error("cannot listen at {link}: {cause}")]
    Listen { link: String, cause: io::Error },
    #[cfg(unix)]
    #[error("cannot make the link {link}: {cause}")]
    Link { link: String, cause: io::Error },
    #[cfg(not(unix))]
    #[error("this system has no pseudo-terminals; use `inlay print --port virtual`")]
    NoTerminals,
    #[error(transparent)]
    Io(#[from] io::Error),
}
