//! The `inlay` binary.

use std::process::ExitCode;

fn main() -> ExitCode {
    inlay::run(std::env::args_os())
}
