//! The Makebed, a printer on the network. It takes G-code as plain bytes on one port, never answers a command, and
//! tells its state on another port.

mod datagrams;
mod driver;
mod feed;
mod report;
pub mod sim;
#[cfg(test)]
mod tests;
mod transport;

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

pub(super) use self::driver::Driver;
pub use self::report::{Buffers, Report, StatusPort};
use crate::settings::ByteOrder;

pub const SCHEME: &str = "makebed://";
/// What a user must be told whenever a Makebed is asked to stop.
pub const STOP_ADVICE: &str =
    "The extruder's stop is queued behind what the Makebed has buffered. Its own button is the quick way to stop it";
const GCODE_PORT: u16 = 1818;
const STATUS_PORT: u16 = 2777;

/// Where a Makebed is, and how to talk to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    host: String,
    port: u16,
    status_port: u16,
    tcp: bool,
    /// Without one, the first reply tells.
    pub byte_order: Option<ByteOrder>,
}

impl Place {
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

impl std::fmt::Display for Place {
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
