//! Why an import fails, or leaves something behind.

use std::path::{Path, PathBuf};

use topi_mirror::Error;

use crate::config::ConfigError;

type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub(super) enum ImportError {
    #[error("{}: {source}", path.display())]
    InFile { path: PathBuf, source: Cause },
    #[error("this is larger than {mebibytes} MiB")]
    TooLarge { mebibytes: u64 },
    #[error(
        "there is no .newsrc.eld, .newsrc or .gnus.el here, and no init file that sets up Gnus"
    )]
    NoGnusFiles,
    #[error("line {line}: expected a group, then : or !, then numbers such as 1-5,9")]
    BadNewsrcLine { line: usize },
    #[error("its server does not have it")]
    GroupNotOnServer,
}

impl From<ImportError> for Error {
    fn from(error: ImportError) -> Self {
        match error {
            ImportError::GroupNotOnServer => Self::not_found(error),
            _ => Self::failed(error),
        }
    }
}

/// An error that names the file in which it was met.
pub(super) fn in_file(path: &Path, source: impl Into<Cause>) -> Error {
    ImportError::InFile { path: path.into(), source: source.into() }.into()
}

/// Why a server, source, parameter or setting is not carried over. The import goes on without it.
#[derive(Debug, thiserror::Error)]
pub(super) enum SkipReason {
    #[error("its settings are not among the plain data")]
    UnknownSettings,
    #[error("its directory is not among the plain data")]
    UnknownDirectory,
    #[error("its shell program needs a shell")]
    NeedsShell,
    #[error("it is reached through another host, for which topi has tunnel")]
    IndirectRoute,
    #[error("topi has no such back end")]
    UnknownBackEnd,
    #[error(transparent)]
    UnreadableFeeds(Box<Error>),
    #[error("in nnrss.el, {0}")]
    MalformedFeeds(#[source] topi_lisp::Error),
    #[error("such services are now read by IMAP")]
    Webmail,
    #[error("topi cannot take its {keyword}")]
    SourceKeyword { keyword: String },
    #[error("topi has no such parameter; `topi parameters known` lists its own")]
    UnknownParameter,
    #[error("it takes {takes} here; set it with G p")]
    ParameterValue { takes: String },
    #[error("its value is computed; set it with G p, or under [[parameters]]")]
    ComputedParameter,
    #[error("config.toml has no place for it")]
    NoPlace,
    #[error("{}", reason_of(.source, .path))]
    Refused { path: PathBuf, source: ConfigError },
}

/// Leaves out the file and the line, which are those of a file that will never be written.
fn reason_of(error: &ConfigError, path: &Path) -> String {
    let error = error.to_string();
    let first_line =
        error.lines().next().unwrap_or_default().trim_start_matches(&*path.to_string_lossy());
    first_line.split_once(": ").map_or(first_line, |(_, reason)| reason).into()
}
