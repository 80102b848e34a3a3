//! Why a command ended early, and the exit status that says so.

use std::io;
use std::path::PathBuf;

use topi_model::GroupName;
use topi_model::text::counted;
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

/// Why a command has refused to go on, while it was working with the client.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("\"{0}\" should be SERVER:NAME")]
    NoServerInName(String),
    #[error("{group} has {}; --force puts them in the trash and deletes it", counted(*articles, "article"))]
    FolderHasMail { group: GroupName, articles: u64 },
    #[error("nothing was deleted")]
    NoConsent,
    #[error("there is no unsent message {0}")]
    NoUnsentMessage(String),
    #[error("{0} has certainly not been sent")]
    NotInDoubt(String),
    #[error("there is no file {}", .0.display())]
    NoFile(PathBuf),
    #[error("{group} was not put in {topic}")]
    NotInTopic { group: GroupName, topic: String },
}

impl From<Refusal> for topi_core::Error {
    fn from(refusal: Refusal) -> Self {
        use Refusal::*;
        match refusal {
            NoServerInName(_) | FolderHasMail { .. } | NotInDoubt(_) => Self::usage(refusal),
            NoUnsentMessage(_) | NoFile(_) | NotInTopic { .. } => Self::not_found(refusal),
            NoConsent => Self::failed(refusal),
        }
    }
}
