//! How a command is declared.

use super::Mode;
use crate::app::Action;

#[derive(Clone, Copy)]
pub struct Command {
    pub name: &'static str,
    /// The usual one first.
    pub keys: &'static [&'static str],
    /// The Gnus command it stands for, or empty.
    pub gnus: &'static str,
    pub help: &'static str,
    pub run: Action,
}

/// Commands that belong together, and the views they work in.
pub struct Topic {
    pub title: &'static str,
    pub modes: &'static [Mode],
    pub commands: &'static [Command],
}

/// `name [keys] "gnus-command" "Help" => action;` for each command.
macro_rules! commands {
    ($($name:literal $keys:tt $gnus:literal $help:literal => $run:expr;)*) => {
        &[$($crate::keymap::Command { name: $name, keys: &$keys, gnus: $gnus, help: $help, run: $run }),*]
    };
}

pub(crate) use commands;
