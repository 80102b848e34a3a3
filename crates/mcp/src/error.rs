//! Why a tool did nothing. Only [`ToolError::Core`] may quote mail or a server.

use topi_model::Number;

pub type Result<T> = std::result::Result<T, ToolError>;

#[derive(Debug, thiserror::Error)]
pub enum ToolError {
    #[error(transparent)]
    Core(#[from] topi_core::Error),
    #[error(transparent)]
    Query(topi_core::Error),
    #[error("bad arguments: {0}")]
    Arguments(#[from] serde_json::Error),
    #[error("name a message by its group and number, or else by its message_id")]
    NoMessageNamed,
    #[error("there is no group {0} that you may read; list_groups gives them")]
    NoGroup(String),
    #[error("{0} has no message {1}")]
    NoNumber(String, Number),
    #[error("no message that you may read has this message_id")]
    NoId,
    #[error("this message has no part {0}; read_message lists them")]
    NoPart(usize),
    #[error("topi can read no text in this part")]
    NoText,
    #[error("the offset is past the end, or inside a character; use the next_offset of a page")]
    BadOffset,
    #[error("{0} is not available here")]
    RefusedKey(&'static str),
    #[error("name from 1 to {0} messages")]
    TooMany(usize),
    #[error("mail cannot be put in Trash, Junk or Drafts from here")]
    RefusedDestination,
    #[error("mail cannot be moved to another account from here")]
    OtherAccount,
    #[error("give either a group as \"to\", or \"archive\": true")]
    NoDestination,
}
