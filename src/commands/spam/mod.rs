//! Spam and the registry.

mod filter;
mod registry;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Check articles for spam, and train the filters
    #[command(subcommand)]
    Spam(filter::Command),
    /// Look a message up by its Message-ID, and set its marks and data
    #[command(subcommand)]
    Registry(registry::Command),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Spam(command) => filter::run(command, output),
        Command::Registry(command) => registry::run(command, output),
    }
}
