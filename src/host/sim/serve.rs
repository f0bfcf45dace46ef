//! The virtual printer on a pseudo-terminal, for any host program.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use serialport::{SerialPort, TTYPort};

use super::{SimSetup, VirtualPrinter};
use crate::host::port::read_some;

/// How soon a request to stop is noticed.
const LONGEST_WAIT_S: f64 = 0.05;

/// A pseudo-terminal with a link to it, which is removed with this value.
pub struct Terminal {
    port: TTYPort,
    /// While it stays open here too, hosts can come and go without hanging up the terminal.
    _far_end: TTYPort,
    link: PathBuf,
}

impl Terminal {
    pub fn open(link: &Path) -> io::Result<Self> {
        let (port, far_end) = TTYPort::pair()?;
        fcntl(port.as_raw_fd(), FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        // A link to a terminal is what an earlier run leaves when it is killed. Anything else is the user's.
        if fs::read_link(link).is_ok_and(|target| target.starts_with("/dev/pts") || !link.exists()) {
            fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(far_end.name().unwrap_or_default(), link)?;
        Ok(Self { port, _far_end: far_end, link: link.to_owned() })
    }

    /// Runs until `stop` is set or a fault pulls the cable.
    /// The files take the commands, and the beads that they lay.
    pub fn serve(mut self, setup: SimSetup, mut logs: [Option<File>; 2], stop: &AtomicBool) -> io::Result<()> {
        let (mut rig, started) = (VirtualPrinter::new(setup), Instant::now());
        let now_s = || started.elapsed().as_secs_f64();
        let mut bytes = Vec::new();
        while !stop.load(Relaxed) && !rig.is_unplugged() {
            rig.advance(now_s(), &mut bytes);
            for (file, lines) in logs.iter_mut().zip([&mut rig.log, &mut rig.laid]) {
                if let (Some(file), false) = (file, lines.is_empty()) {
                    file.write_all((lines.join("\n") + "\n").as_bytes())?;
                }
                lines.clear();
            }
            // A serial line does not wait for a listener: what nobody reads is lost.
            self.port.set_timeout(Duration::ZERO)?;
            self.port.write_all(&bytes).ok();
            bytes.clear();
            self.port
                .set_timeout(Duration::from_secs_f64((rig.next_event_s() - now_s()).clamp(0.0, LONGEST_WAIT_S)))?;
            read_some(&mut self.port, &mut bytes)?;
            rig.send(&bytes, now_s());
            bytes.clear();
        }
        Ok(())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        fs::remove_file(&self.link).ok();
    }
}
