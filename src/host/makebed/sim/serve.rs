//! The virtual Makebed on loopback: G-code over UDP and TCP, and the status port.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::VirtualMakebed;
use crate::host::makebed::MakebedAddress;
use crate::host::makebed::transport::SHORTEST_WAIT_S;
use crate::host::port::read_some;
use crate::host::sim::Faults;
use crate::settings::ByteOrder;

/// How often the TCP ports are looked at.
const TURN_S: f64 = 0.002;
const MOST_ASKERS: usize = 16;
const LONGEST_WORD_BYTES: usize = 64;

pub struct BoardServer {
    /// With the ports that it was given, where the request was for port 0.
    pub place: MakebedAddress,
    datagrams: UdpSocket,
    streams: TcpListener,
    status: TcpListener,
    /// With the boot during which it connected.
    sender: Option<(TcpStream, u32)>,
    /// Each with the start of its next word.
    askers: Vec<(TcpStream, Vec<u8>)>,
}

impl BoardServer {
    pub fn bind(place: &MakebedAddress) -> io::Result<Self> {
        let address = place.resolve(place.port)?;
        if !address.ip().is_loopback() {
            return Err(io::Error::other("the virtual Makebed listens only on loopback, such as 127.0.0.1"));
        }
        let (streams, status) = (TcpListener::bind(address)?, TcpListener::bind(place.resolve(place.status_port)?)?);
        streams.set_nonblocking(true)?;
        status.set_nonblocking(true)?;
        let (address, status_port) = (streams.local_addr()?, status.local_addr()?.port());
        let place = MakebedAddress { port: address.port(), status_port, ..place.clone() };
        Ok(Self { place, datagrams: UdpSocket::bind(address)?, streams, status, sender: None, askers: Vec::new() })
    }

    /// Runs until `stop` is set. Setting `button` presses the stop button.
    pub fn serve(
        mut self,
        mut rig: VirtualMakebed,
        mut log: Option<File>,
        stop: &AtomicBool,
        button: &AtomicBool,
    ) -> io::Result<()> {
        let (started, mut datagram) = (Instant::now(), vec![0; 1 << 16]);
        let now_s = || started.elapsed().as_secs_f64();
        while !stop.load(Relaxed) {
            if button.swap(false, Relaxed) {
                rig.board.reset();
            }
            for (peer, reply) in rig.advance(now_s()) {
                self.datagrams.send_to(&reply, peer).ok();
            }
            self.take_stream(&mut rig);
            if let (Some(log), false) = (&mut log, rig.board.log.is_empty()) {
                log.write_all((rig.board.log.join("\n") + "\n").as_bytes())?;
            }
            rig.board.log.clear();
            rig.board.received.clear();
            self.answer_askers(&rig);
            let wait_s = (rig.next_event_s() - now_s()).clamp(SHORTEST_WAIT_S, TURN_S);
            self.datagrams.set_read_timeout(Some(Duration::from_secs_f64(wait_s)))?;
            if let Ok((length, peer)) = self.datagrams.recv_from(&mut datagram) {
                rig.send(peer, &datagram[..length], now_s());
            }
        }
        Ok(())
    }

    fn take_stream(&mut self, rig: &mut VirtualMakebed) {
        self.sender.take_if(|(_, boot)| *boot != rig.board.boots);
        self.sender = self.sender.take().or_else(|| Some((accept(&self.streams)?, rig.board.boots)));
        let mut bytes = vec![0; if rig.board.is_hung() { 0 } else { rig.board.room() }];
        match self.sender.as_mut().filter(|_| !bytes.is_empty()).map(|(sender, _)| sender.read(&mut bytes)) {
            Some(Ok(length @ 1..)) => rig.board.receive(&bytes[..length]),
            Some(Err(cause)) if cause.kind() == ErrorKind::WouldBlock => {}
            Some(_) => self.sender = None,
            None => {}
        }
    }

    fn answer_askers(&mut self, rig: &VirtualMakebed) {
        if self.askers.len() < MOST_ASKERS {
            self.askers.extend(accept(&self.status).map(|asker| (asker, Vec::new())));
        }
        self.askers.retain_mut(|(asker, words)| {
            let is_open = read_some(asker, words).is_ok();
            let whole = memchr::memrchr(b'\n', words).map_or(0, |end| end + 1);
            let asked = String::from_utf8_lossy(words.drain(..whole).as_slice()).into_owned();
            let answers: String = asked.split_whitespace().filter_map(|word| rig.board.status(word)).collect();
            asker.write_all(answers.as_bytes()).is_ok() && is_open && words.len() < LONGEST_WORD_BYTES
        });
    }
}

fn accept(listener: &TcpListener) -> Option<TcpStream> {
    listener.accept().ok().map(|(stream, _)| stream).filter(|stream| stream.set_nonblocking(true).is_ok())
}

/// A virtual Makebed on free ports and a thread of its own, which ends with this value.
pub struct BackgroundBoard {
    pub place: MakebedAddress,
    stop: Arc<AtomicBool>,
}

impl BackgroundBoard {
    pub fn start(speed: f64) -> io::Result<Self> {
        let any = MakebedAddress { host: "127.0.0.1".into(), port: 0, status_port: 0, tcp: false, byte_order: None };
        let server = BoardServer::bind(&any)?;
        let background = Self { place: server.place.clone(), stop: Arc::default() };
        let (rig, stop) = (VirtualMakebed::new(speed, ByteOrder::Big, Faults::default()), background.stop.clone());
        let serve = move || server.serve(rig, None, &stop, &AtomicBool::default());
        std::thread::Builder::new().name("virtual makebed".into()).spawn(serve)?;
        Ok(background)
    }
}

impl Drop for BackgroundBoard {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
    }
}
