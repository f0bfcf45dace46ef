//! The two ways to get bytes into a Makebed.

use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, UdpSocket};
use std::time::Duration;

use super::MakebedAddress;
use super::datagrams::Datagrams;
use super::feed::ByteFeed;
use crate::host::port::read_some;
use crate::host::{Buffers, Fault};

/// A command waits no longer than this for the thread.
const LONGEST_WAIT_S: f64 = 0.01;
/// A socket takes no timeout of zero.
pub const SHORTEST_WAIT_S: f64 = 1e-4;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const TCP_CHUNK_BYTES: usize = 1024;

pub enum Transport {
    Udp(UdpSocket, Datagrams),
    Tcp {
        stream: TcpStream,
        /// What may be written before the status port next reports. The system's own buffers would take a whole
        /// job, and a cancel would queue behind it.
        credit_bytes: usize,
        /// How often the stream was found open.
        checks: u32,
    },
}

impl Transport {
    pub fn open(place: &MakebedAddress, now_s: f64) -> io::Result<Self> {
        let address = place.resolve(place.port)?;
        if place.tcp {
            let stream = TcpStream::connect_timeout(&address, CONNECT_TIMEOUT)?;
            stream.set_nodelay(true)?;
            stream.set_nonblocking(true)?;
            return Ok(Self::Tcp { stream, credit_bytes: 0, checks: 1 });
        }
        let any = if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
        let socket = UdpSocket::bind(SocketAddr::new(any, 0))?;
        socket.connect(address)?;
        Ok(Self::Udp(socket, Datagrams::new(place.byte_order, now_s)))
    }

    /// Rises with each sign that the printer has not been reset.
    pub fn signs_of_life(&self) -> u32 {
        match self {
            Self::Udp(_, datagrams) => datagrams.answered(),
            Self::Tcp { checks, .. } => *checks,
        }
    }

    /// Takes what the status port says, or that it says nothing.
    pub fn note(&mut self, buffers: Option<Buffers>) {
        if let Self::Tcp { credit_bytes, .. } = self {
            *credit_bytes = buffers.map_or(usize::MAX, |buffers| (buffers.text_size - buffers.text_used).max(0) as _);
        }
    }

    /// Sends what is due, and waits briefly for the printer.
    pub fn exchange(&mut self, feed: &mut ByteFeed, now_s: f64) -> Result<(), Fault> {
        let lost = |cause: io::Error| Fault::Unplugged(cause.to_string());
        let taken = match self {
            Self::Udp(socket, datagrams) => {
                feed.fill(datagrams.room());
                // An error here is a lost datagram like any other, and silence has its own limit.
                datagrams.poll(&feed.pending, now_s)?.map(|datagram| socket.send(datagram));
                let wait = Duration::from_secs_f64((datagrams.due_s() - now_s).clamp(SHORTEST_WAIT_S, LONGEST_WAIT_S));
                socket.set_read_timeout(Some(wait)).map_err(lost)?;
                let mut reply = [0; 16];
                let length = socket.recv(&mut reply).unwrap_or(0);
                datagrams.hear(&reply[..length], now_s)?
            }
            Self::Tcp { stream, credit_bytes, checks } => {
                read_some(stream, &mut Vec::new()).map_err(lost)?;
                *checks = checks.wrapping_add(1);
                feed.fill(TCP_CHUNK_BYTES.min(*credit_bytes));
                let written = match stream.write(&feed.pending[..feed.pending.len().min(*credit_bytes)]) {
                    Err(cause) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => 0,
                    written => written.map_err(lost)?,
                };
                if written == 0 {
                    std::thread::sleep(Duration::from_secs_f64(LONGEST_WAIT_S / 2.0));
                }
                *credit_bytes -= written;
                written
            }
        };
        feed.advance(taken, now_s);
        Ok(())
    }
}
