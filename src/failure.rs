//! Why a command ended early, and the exit status that says so.

use std::io;

use topi_reader::ErrorKind;

pub const FAILED: u8 = 1;
pub const BAD_USAGE: u8 = 2;
pub const PARTIAL: u8 = 3;

pub enum Failure {
    /// The reader of standard output has closed it, as `head` does.
    ClosedPipe,
    Error {
        status: u8,
        message: String,
    },
}

impl Failure {
    pub fn failed(message: impl Into<String>) -> Self {
        Self::Error { status: FAILED, message: message.into() }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::Error { status: BAD_USAGE, message: message.into() }
    }
}

impl From<topi_reader::Error> for Failure {
    fn from(error: topi_reader::Error) -> Self {
        let is_mendable = matches!(error.kind(), ErrorKind::Configuration | ErrorKind::Usage);
        Self::Error {
            status: if is_mendable { BAD_USAGE } else { FAILED },
            message: error.to_string(),
        }
    }
}

impl From<topi_core::Error> for Failure {
    fn from(error: topi_core::Error) -> Self {
        topi_reader::Error::from(error).into()
    }
}

impl From<topi_tui::Error> for Failure {
    fn from(error: topi_tui::Error) -> Self {
        match error {
            topi_tui::Error::Core(error) => error.into(),
            topi_tui::Error::NoTerminal => Self::usage(error.to_string()),
            topi_tui::Error::Terminal(_) => Self::failed(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => {
                Self::Error { status: FAILED, message: format!("cannot write the output: {error}") }
            }
        }
    }
}
