//! The ways to reach a printer that takes numbered lines: a serial device, a TCP socket, or the virtual printer.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use serialport::{ClearBuffer, SerialPort, SerialPortBuilder};

use super::VIRTUAL;
use super::sim::{SimSetup, VirtualPrinter};

/// A sleep lasts some tens of microseconds at least.
const SHORTEST_SLEEP_S: f64 = 2e-5;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

/// Where a printer that takes numbered lines is.
#[derive(Debug)]
pub enum PortAddress {
    Serial(String),
    /// `HOST:PORT`.
    Tcp(String),
    Virtual(Box<SimSetup>),
}

impl PortAddress {
    /// Reads a device's name, or `tcp://HOST:PORT`.
    pub fn parse(text: &str) -> Option<Self> {
        let Some(place) = text.strip_prefix("tcp://") else {
            return (!text.is_empty()).then(|| Self::Serial(text.into()));
        };
        let (_, port) = place.rsplit_once(':')?;
        port.parse::<u16>().is_ok().then(|| Self::Tcp(place.into()))
    }

    /// Of the printer's clock.
    pub fn speed(&self) -> f64 {
        if let Self::Virtual(setup) = self { setup.speed } else { 1.0 }
    }

    pub(super) fn open(&self, baud: u32) -> io::Result<Box<dyn Port>> {
        Ok(match self {
            Self::Serial(path) => Box::new(open_serial(path, baud)?),
            Self::Tcp(place) => Box::new(open_socket(place)?),
            Self::Virtual(setup) => {
                Box::new(VirtualPort { rig: VirtualPrinter::new((**setup).clone()), started: Instant::now() })
            }
        })
    }
}

impl std::fmt::Display for PortAddress {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Serial(path) => out.write_str(path),
            Self::Tcp(place) => write!(out, "tcp://{place}"),
            Self::Virtual(_) => out.write_str(VIRTUAL),
        }
    }
}

/// The serial devices of this computer. None is opened, since opening one can reboot a busy printer.
#[cfg(feature = "gui")]
pub fn serial_ports() -> Vec<String> {
    // The library panics where there is no sysfs, as in some containers.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut names: Vec<String> =
        serialport::available_ports().into_iter().flatten().map(|port| port.port_name).collect();
    // Built-in ports come last: a printer is rarely on one.
    names.sort_by_key(|name| (name.starts_with("/dev/ttyS"), name.clone()));
    names
}

pub(super) trait Port {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends what arrives within `timeout`, which may be nothing.
    fn receive(&mut self, bytes: &mut Vec<u8>, timeout: Duration) -> io::Result<()>;

    fn set_baud(&mut self, _baud: u32) -> io::Result<()> {
        Ok(())
    }

    /// Reboots the board.
    fn reset(&mut self) -> io::Result<()> {
        Err(io::Error::other("this kind of port has no reset line"))
    }
}

pub(super) fn read_some(input: &mut dyn Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    let mut chunk = [0; 2048];
    match input.read(&mut chunk) {
        Ok(0) => return Err(io::Error::other("the other end closed it")),
        Ok(count) => bytes.extend_from_slice(&chunk[..count]),
        Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

/// A board with native USB says nothing until DTR is high. Unix raises it on opening, and Windows only if asked.
fn serial_settings(path: &str, baud: u32) -> SerialPortBuilder {
    serialport::new(path, baud).dtr_on_open(true)
}

#[cfg(unix)]
fn open_serial(path: &str, baud: u32) -> io::Result<Box<dyn SerialPort>> {
    use std::os::fd::AsRawFd;

    use nix::fcntl::{FlockArg, flock};
    use nix::sys::termios::{ControlFlags, SetArg, tcgetattr, tcsetattr};

    let device = std::fs::canonicalize(path)?;
    let busy = || io::Error::other("another program is using it");
    // A pseudo-terminal would keep the kernel's exclusive mode after this process has gone.
    let port = serial_settings(path, baud).exclusive(!device.starts_with("/dev/pts")).open_native();
    let mut port = port.map_err(|error| match error.kind() {
        serialport::ErrorKind::NoDevice => busy(),
        _ if error.description.contains("typewriter") => io::Error::other("it is not a serial device"),
        _ => error.into(),
    })?;
    flock(port.as_raw_fd(), FlockArg::LockExclusiveNonblock).map_err(|_| busy())?;
    // Many boards reboot when DTR rises. Left high at closing, it does not rise when the port is next opened.
    let mut settings = tcgetattr(port.as_raw_fd())?;
    settings.control_flags.remove(ControlFlags::HUPCL);
    tcsetattr(port.as_raw_fd(), SetArg::TCSANOW, &settings)?;
    port.set_baud_rate(baud)?;
    port.clear(ClearBuffer::Input)?;
    Ok(Box::new(port))
}

#[cfg(not(unix))]
fn open_serial(path: &str, baud: u32) -> io::Result<Box<dyn SerialPort>> {
    let port = serial_settings(path, baud).open()?;
    port.clear(ClearBuffer::Input)?;
    Ok(port)
}

impl Port for Box<dyn SerialPort> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.set_timeout(WRITE_TIMEOUT)?;
        self.write_all(bytes)
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        self.set_timeout(timeout)?;
        read_some(self, bytes)
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        Ok(self.set_baud_rate(baud)?)
    }

    fn reset(&mut self) -> io::Result<()> {
        self.write_data_terminal_ready(false)?;
        std::thread::sleep(Duration::from_millis(100));
        Ok(self.write_data_terminal_ready(true)?)
    }
}

fn open_socket(place: &str) -> io::Result<TcpStream> {
    let mut stream = Err(io::Error::other("the name has no address"));
    for address in place.to_socket_addrs()? {
        stream = stream.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    let stream = stream?;
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
    Ok(stream)
}

impl Port for TcpStream {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        self.set_read_timeout(Some(timeout.max(Duration::from_micros(100))))?;
        read_some(self, bytes)
    }
}

struct VirtualPort {
    rig: VirtualPrinter,
    started: Instant,
}

impl Port for VirtualPort {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rig.send(bytes, self.started.elapsed().as_secs_f64());
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        if self.rig.is_unplugged() {
            return Err(io::Error::other("the cable was pulled"));
        }
        let wait_s = (self.rig.next_event_s() - self.started.elapsed().as_secs_f64()).min(timeout.as_secs_f64());
        if wait_s > SHORTEST_SLEEP_S {
            std::thread::sleep(Duration::from_secs_f64(wait_s));
        }
        self.rig.advance(self.started.elapsed().as_secs_f64(), bytes);
        self.rig.log.clear();
        Ok(())
    }

    fn reset(&mut self) -> io::Result<()> {
        self.rig.reset();
        Ok(())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::fd::AsRawFd;

    use nix::sys::termios::{ControlFlags, SetArg, tcgetattr, tcsetattr};

    use super::*;

    #[test]
    fn a_port_is_opened_with_dtr_high() {
        let settings = serial_settings("COM3", 115_200);
        assert_eq!(settings, settings.clone().dtr_on_open(true));
    }

    #[test]
    fn closing_a_port_leaves_the_reset_line_alone() {
        let (_printer, port) = serialport::TTYPort::pair().unwrap();
        let mut settings = tcgetattr(port.as_raw_fd()).unwrap();
        settings.control_flags.insert(ControlFlags::HUPCL);
        tcsetattr(port.as_raw_fd(), SetArg::TCSANOW, &settings).unwrap();
        drop(open_serial(&port.name().unwrap(), 250_000).unwrap());
        assert!(!tcgetattr(port.as_raw_fd()).unwrap().control_flags.contains(ControlFlags::HUPCL));
    }
}
