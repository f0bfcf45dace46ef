//! Running jobs on a printer. [`link`] is the line protocol, [`session`] a printer's state and jobs, and
//! [`connection`] the thread that joins them to a port. Only that last does I/O with the printer.

mod ask;
mod awake;
mod connection;
mod console;
mod describe;
mod fault;
mod history;
mod identity;
mod job;
mod journal;
mod lamp;
mod link;
pub mod makebed;
mod port;
mod projector;
mod records;
mod reply;
mod session;
pub mod sim;
mod upload;

pub use ask::Asker;
pub use connection::{Connection, Options};
pub use describe::{SETUP_QUESTIONS, describe_machine};
pub use fault::Fault;
pub use history::PastJob;
pub use identity::Identity;
pub use job::{Job, Source, Survey};
pub use journal::{Checkpoint, Interrupted, Restart};
pub use port::{Address, VIRTUAL, serial_ports};
pub use projector::Projector;
pub use reply::Sensor;
pub use session::{Command, JobStatus, Message, Order, Outcome, PausedBy, Phase, Stage, Status, Temperature, Topic};
pub use upload::{KEY_VARIABLE, Server, Upload, UploadError};

/// A length of time, as precisely as anyone waiting for it cares.
pub fn describe_time(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {:02} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {:02} min", seconds / 3600, seconds / 60 % 60),
    }
}
