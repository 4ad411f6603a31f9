//! The command line.

use std::process::ExitCode;

/// Runs the `cirtui` program with the arguments of this process.
pub fn command_line() -> ExitCode {
    ExitCode::SUCCESS
}
