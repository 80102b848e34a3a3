//! What can be wrong with an Emacs regexp.

use topi_model::text::{keep_start, safe_line};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("bad regexp \"{}\": {reason}", keep_start(&safe_line(.pattern), 60))]
pub struct RegexpError {
    pub pattern: String,
    pub reason: RegexpErrorKind,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RegexpErrorKind {
    #[error("it is too large")]
    TooLarge,
    #[error("it is nested more than {limit} deep")]
    TooDeep { limit: usize },
    #[error("it has over {limit} groups")]
    TooManyGroups { limit: usize },
    #[error("matching it takes too many steps")]
    TooManySteps,
    #[error(r"a \) closes nothing")]
    UnopenedGroup,
    #[error(r"a \( is never closed")]
    UnclosedGroup,
    #[error("a [ is never closed")]
    UnclosedSet,
    #[error(r"a count must be \{{N\}} or \{{MIN,MAX\}}")]
    BadCount,
    #[error("it ends in a backslash")]
    TrailingBackslash,
    #[error(r"\_ must be followed by < or >")]
    BadSymbolEdge,
    #[error(r"\= needs an Emacs buffer")]
    NeedsBuffer,
    #[error(r"\{0} comes before the end of group {0}")]
    EarlyBackReference(usize),
    #[error(r"\(? must be followed by : or by a group's number and :")]
    BadGroupNumber,
    #[error("there is no class [:{0}:]")]
    UnknownClass(String),
    #[error(r"\s must be followed by a syntax class")]
    NoSyntaxClass,
    #[error(r"\c must be followed by the letter of a script")]
    UnknownCategory,
    /// The regexp library does not take the translated pattern, and says this.
    #[error("{0}")]
    Refused(String),
}
