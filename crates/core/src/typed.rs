//! Commands as the user types them at a prompt. Quotes work as in a shell, but none runs.

use std::process::Command;

use topi_system::paths::expand_home;

/// At least one word.
pub fn command_words(text: &str) -> Result<Vec<String>, &'static str> {
    let words = shlex::split(text).ok_or("A quote is never closed")?;
    let is_for_shell = |word| matches!(word, "|" | ">" | ">>" | "<" | "&&" | ";");
    if words.is_empty() {
        Err("Type a command")
    } else if text.split_whitespace().any(is_for_shell) && !text.contains(['\'', '"']) {
        Err("No shell reads this; for one, type sh -c '...'")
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
