//! Commands as the user types them at a prompt. Quotes work as in a shell, but none runs.

use std::process::Command;

use topi_system::paths::expand_home;

#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error("A quote is never closed")]
    UnclosedQuote,
    #[error("Type a command")]
    Empty,
    #[error("No shell reads this; for one, type sh -c '...'")]
    NeedsShell,
}

/// The program and its arguments: at least one word.
pub fn command_words(text: &str) -> Result<Vec<String>, CommandError> {
    let words = shlex::split(text).ok_or(CommandError::UnclosedQuote)?;
    let is_for_shell = |word| matches!(word, "|" | ">" | ">>" | "<" | "&&" | ";");
    if words.is_empty() {
        Err(CommandError::Empty)
    } else if text.split_whitespace().any(is_for_shell) && !text.contains(['\'', '"']) {
        Err(CommandError::NeedsShell)
    } else {
        Ok(words)
    }
}

/// Takes what [`command_words`] gave.
pub fn command_of(words: &[String]) -> Command {
    let mut command = Command::new(expand_home(words[0].as_ref()));
    command.args(&words[1..]);
    command
}
