//! The one error type that reaches users.

use std::fmt::Display;

/// Why swoop could not do what was asked. Its `Display` text names the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    bad_input: bool,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// A file, flag or argument is wrong (exit code 2).
    pub(crate) fn input(message: impl Display) -> Self {
        Self { message: message.to_string(), bad_input: true }
    }

    /// The input was fine but the job failed (exit code 1).
    pub(crate) fn failed(message: impl Display) -> Self {
        Self { message: message.to_string(), bad_input: false }
    }

    /// Whether the input was at fault, as opposed to the job failing.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}
