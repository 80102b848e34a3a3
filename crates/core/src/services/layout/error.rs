//! Why a change to the layout is refused.

use topi_mirror::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LayoutError {
    #[error("a topic's name cannot be empty or hold a control character")]
    BadName,
    #[error("there is a topic \"{0}\" already")]
    TopicExists(String),
    #[error("the topic \"{0}\" has no parent")]
    NoParent(String),
    #[error("topics nest at most {limit} deep")]
    TooDeep { limit: usize },
    #[error("\"{0}\" is the root topic, which stays where it is")]
    IsRoot(String),
    #[error("\"{0}\" cannot go under itself")]
    UnderItself(String),
    #[error("no topic above \"{0}\" can take it")]
    CannotIndent(String),
    #[error("\"{0}\" is as far out as it can be")]
    CannotUnindent(String),
    #[error("a level is a number from 1 to 9")]
    BadLevel,
    #[error("this group has no such mark")]
    UnknownMark,
    #[error("article numbers are written as \"1-5,7\"")]
    BadRanges,
    #[error("stored parameters are damaged: {0}")]
    Damaged(#[source] toml::de::Error),
}

impl From<LayoutError> for Error {
    fn from(error: LayoutError) -> Self {
        match error {
            LayoutError::Damaged(_) => Self::failed(error),
            _ => Self::usage(error),
        }
    }
}
