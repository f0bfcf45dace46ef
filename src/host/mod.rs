//! Running jobs on a printer. [`Printer`] is what the window, the command line and the library use. Behind it, a
//! connection's thread runs the driver of one [`protocol`]: [`numbered`] lines, or the [`makebed`]'s datagrams.

mod connection;
mod console;
#[cfg(any(test, feature = "gui"))]
mod describe;
mod fault;
mod firmware_info;
mod history;
mod job;
mod journal;
mod lamp;
mod link;
mod makebed;
mod numbered;
mod port;
mod preflight;
mod printer;
mod projector;
mod protocol;
mod query;
mod records;
mod reply;
mod session;
pub mod sim;
mod sleep;
mod status;
mod upload;

#[cfg(feature = "gui")]
pub use console::ReadingHistory;
#[cfg(feature = "gui")]
pub use describe::describe_machine;
pub use fault::Fault;
pub use firmware_info::FirmwareInfo;
pub use history::PastJob;
use job::{FirstLine, HeatNeed, JobNeeds};
pub use job::{GcodeSource, JobAnalysis, PrintJob, Refusal};
pub use journal::{Checkpoint, InterruptedJob, ResumePoint, Resumption};
#[cfg(feature = "gui")]
pub use port::serial_ports;
pub use preflight::{FirmwareReport, Mismatch, SurveyResult};
pub use printer::{CheckedJob, JobEnd, Printer, PrinterError};
pub use projector::{Projector, ProjectorError};
pub use protocol::{Address, AddressError, Capabilities, Readings, ServeError, SimServer, VIRTUAL};
pub use query::FirmwareQuery;
pub use reply::Sensor;
#[cfg(any(test, feature = "gui"))]
pub use status::ControlCommand;
pub use status::{
    Buffers, ConnectionState, ConsoleLine, JobState, JobStatus, Outcome, PausedBy, PrinterCommand, PrinterStatus,
    Temperature, Topic,
};
use status::{PrintRequest, Prompt};
pub use upload::{KEY_VARIABLE, ServerKind, Upload, UploadError};

/// A length of time, as precisely as anyone waiting for it cares.
pub fn describe_time(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {:02} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {:02} min", seconds / 3600, seconds / 60 % 60),
    }
}
