//! Why a printer cannot be reached, or can no longer be trusted with a job.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("cannot open {port}: {cause}")]
    Unopened { port: String, cause: String },
    #[error("no printer answered; check the port, the baud rate and the power")]
    NoAnswer,
    #[error("no {firmware} answered; check its address, the network and its power")]
    Unreachable { firmware: &'static str },
    #[error("no {firmware} answers on the status port of {port}: {cause}")]
    NoStatus { firmware: &'static str, port: String, cause: String },
    #[error("the connection was lost: {0}")]
    Unplugged(String),
    #[error("Inlay closed the port during the job")]
    Closed,
    #[error("the printer was reset, and has lost its position and temperatures")]
    Reset,
    #[error("the printer halted: {0}")]
    Halted(String),
    #[error("stopped by the emergency stop; reset the printer to go on")]
    EmergencyStop,
    #[error("this firmware has no emergency stop, and its board cannot be reset ({0}); switch the printer off")]
    Unstoppable(String),
    #[error("the printer has not answered for {0:.0} s")]
    Silent(f64),
    #[error("the printer asked {tries} times to resend `{command}`; check the cable and the baud rate")]
    Resends { command: String, tries: u32 },
    #[error("the printer asks to resend line {0}, which cannot be right; it has probably been reset")]
    LostCount(u64),
    #[error("the projector's window did not go black in time; switch the projector off")]
    Projector,
    #[error("Inlay failed while driving the printer ({message}), and switched off its flow and heat")]
    Panicked { message: String },
}
