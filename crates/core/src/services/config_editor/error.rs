//! Why an edit of TOML text is refused.

use std::fmt::Display;
use std::ops::Range;
use std::path::PathBuf;

use topi_mirror::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum EditError {
    #[error("{}", .0.message())]
    Syntax(#[source] toml_edit::TomlError),
    #[error("the configuration has no {section} \"{name}\"")]
    NoEntry { section: String, name: String },
    #[error("there is a {section} \"{name}\" already")]
    EntryExists { section: String, name: String },
    #[error("this must be {header} and nothing else")]
    OtherEntries { header: String },
    #[error("{} has changed meanwhile, so it was left alone", path.display())]
    ChangedMeanwhile { path: PathBuf },
}

impl From<EditError> for Error {
    fn from(error: EditError) -> Self {
        match error {
            EditError::NoEntry { .. } => Self::not_found(error),
            EditError::ChangedMeanwhile { .. } => Self::failed(error),
            EditError::Syntax(_)
            | EditError::EntryExists { .. }
            | EditError::OtherEntries { .. } => Self::usage(error),
        }
    }
}

/// A mistake in a text that the user has edited.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", place(.what, .line.as_ref()), ToString::to_string(.source).trim())]
struct TextError {
    what: String,
    line: Option<usize>,
    source: Box<dyn std::error::Error + Send + Sync>,
}

fn place(what: &str, line: Option<&usize>) -> String {
    match line {
        Some(number) => format!("{what}, line {number}"),
        None => what.into(),
    }
}

/// An error that names the line of `text` where `span` starts.
pub(crate) fn mistake_in(
    what: impl Display,
    text: &str,
    span: Option<Range<usize>>,
    source: impl std::error::Error + Send + Sync + 'static,
) -> Error {
    let line = span.map(|span| text[..text.floor_char_boundary(span.start)].split('\n').count());
    Error::usage(TextError { what: what.to_string(), line, source: Box::new(source) })
}
