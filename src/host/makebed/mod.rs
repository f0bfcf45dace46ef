//! The Makebed, a printer on the network. It takes G-code as plain bytes on one port, never answers a command, and
//! tells its state on another port.

mod datagrams;
mod driver;
mod feed;
mod report;
pub(super) mod sim;
#[cfg(test)]
mod tests;
mod transport;

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;

use self::driver::MakebedDriver;
use self::report::{StatusPort, StatusReport};
use super::connection::DriverContext;
use super::protocol::{Capabilities, Driver, Endpoint, Monitor, Protocol, ServeError, SimServer};
use super::{Fault, VIRTUAL};
use crate::settings::{ByteOrder, Firmware, Machine};

const SCHEME: &str = "makebed://";
const FIRMWARE: Firmware = Firmware::Makebed;
const FIRMWARE_NAME: &str = "Makebed";
/// What a user must be told whenever a Makebed is asked to stop.
const STOP_ADVICE: &str =
    "The extruder's stop is queued behind what the Makebed has buffered. Its own button is the quick way to stop it";
const GCODE_PORT: u16 = 1818;
const STATUS_PORT: u16 = 2777;

pub struct Makebed;

impl Protocol for Makebed {
    fn capabilities(&self) -> &'static Capabilities {
        &Capabilities {
            answers: false,
            streams: false,
            exposes_masks: false,
            resumes: false,
            queued_stop_advice: Some(STOP_ADVICE),
            #[cfg(feature = "gui")]
            adjusts_live: false,
            #[cfg(feature = "gui")]
            retracts: false,
            #[cfg(feature = "gui")]
            is_serial: false,
            #[cfg(feature = "gui")]
            reports_buffers: true,
        }
    }

    fn claims(&self, address: &str) -> bool {
        address.starts_with(SCHEME)
    }

    fn endpoint(&self, address: &str, machine: Option<&Machine>) -> Option<Arc<dyn Endpoint>> {
        let byte_order = machine.and_then(|machine| machine.printer.byte_order);
        Some(Arc::new(MakebedEndpoint::Network(MakebedAddress { byte_order, ..MakebedAddress::parse(address)? })))
    }

    fn virtual_endpoint(&self, _: Option<&Machine>, speed: f64) -> Arc<dyn Endpoint> {
        Arc::new(MakebedEndpoint::Virtual { speed })
    }

    fn serve(
        &self,
        SimServer { link, setup, machine, log, stop, button, announce, .. }: SimServer,
    ) -> Result<(), ServeError> {
        let link = link.display().to_string();
        let Some(place) = MakebedAddress::parse(&link) else {
            return Err(ServeError::Address { link, example: "makebed://127.0.0.1" });
        };
        let order = machine.and_then(|machine| machine.printer.byte_order).unwrap_or(ByteOrder::Big);
        let server = sim::BoardServer::bind(&place).map_err(|cause| ServeError::Listen { link, cause })?;
        announce(FIRMWARE_NAME, &server.place.to_string());
        Ok(server.serve(sim::VirtualMakebed::new(setup.speed, order, setup.faults), log, stop, button)?)
    }
}

#[derive(Debug)]
enum MakebedEndpoint {
    Network(MakebedAddress),
    /// With the speed of its clock.
    Virtual {
        speed: f64,
    },
}

impl Endpoint for MakebedEndpoint {
    fn firmware(&self) -> Firmware {
        FIRMWARE
    }

    fn is_virtual(&self) -> bool {
        matches!(self, Self::Virtual { .. })
    }

    fn driver(self: Arc<Self>, context: DriverContext) -> Box<dyn Driver> {
        Box::new(MakebedDriver::new(self, context))
    }

    /// The G-code port is left alone, since opening a stream would end another sender's.
    fn monitor(&self) -> Option<Monitor> {
        let Self::Network(place) = self else { return None };
        let (place, mut status_port) = (place.clone(), None);
        Some(Box::new(move || {
            let silent = |cause: io::Error| Fault::NoStatus {
                firmware: FIRMWARE_NAME,
                port: place.to_string(),
                cause: cause.to_string(),
            };
            let port = match &mut status_port {
                Some(port) => port,
                None => status_port.insert(StatusPort::of(&place).map_err(silent)?),
            };
            port.report().map(|report| report.readings()).map_err(silent)
        }))
    }
}

impl std::fmt::Display for MakebedEndpoint {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Network(place) => place.fmt(out),
            Self::Virtual { .. } => out.write_str(VIRTUAL),
        }
    }
}

/// Where a Makebed is, and how to talk to it.
#[derive(Clone, Debug, PartialEq)]
pub struct MakebedAddress {
    host: String,
    port: u16,
    status_port: u16,
    tcp: bool,
    /// Without one, the first reply tells.
    pub byte_order: Option<ByteOrder>,
}

impl MakebedAddress {
    /// Reads `makebed://HOST[:PORT][?tcp][&status=PORT]`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.strip_prefix(SCHEME)?;
        let (authority, options) = text.split_once('?').unwrap_or((text, ""));
        let authority = authority.trim_end_matches('/');
        let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok()?),
            None => (authority, GCODE_PORT),
        };
        let mut place = Self { host: host.into(), port, status_port: STATUS_PORT, tcp: false, byte_order: None };
        for option in options.split('&').filter(|option| !option.is_empty()) {
            match option {
                "tcp" => place.tcp = true,
                _ => place.status_port = option.strip_prefix("status=")?.parse().ok()?,
            }
        }
        (!host.is_empty() && !host.contains(['/', ' '])).then_some(place)
    }

    /// The board speaks IPv4, so such an address is preferred.
    fn resolve(&self, port: u16) -> io::Result<SocketAddr> {
        let addresses = (self.host.trim_matches(['[', ']']), port).to_socket_addrs()?;
        addresses.min_by_key(SocketAddr::is_ipv6).ok_or(io::Error::other("the name has no address"))
    }
}

impl std::fmt::Display for MakebedAddress {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let port = if self.port == GCODE_PORT { String::new() } else { format!(":{}", self.port) };
        let status = (self.status_port != STATUS_PORT).then(|| format!("status={}", self.status_port));
        let options = Vec::from_iter(self.tcp.then(|| "tcp".to_owned()).into_iter().chain(status));
        write!(out, "{SCHEME}{}{port}{}{}", self.host, if options.is_empty() { "" } else { "?" }, options.join("&"))
    }
}

fn encode(number: u32, order: ByteOrder) -> [u8; 4] {
    match order {
        ByteOrder::Big => number.to_be_bytes(),
        ByteOrder::Little => number.to_le_bytes(),
    }
}

fn decode(bytes: [u8; 4], order: ByteOrder) -> u32 {
    match order {
        ByteOrder::Big => u32::from_be_bytes(bytes),
        ByteOrder::Little => u32::from_le_bytes(bytes),
    }
}
