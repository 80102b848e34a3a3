//! Topics and parameters.

mod parameters;
mod topics;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// List the topics with their groups, or change them
    Topics(topics::Arguments),
    /// Show or set the parameters of a group or a topic
    #[command(subcommand)]
    Parameters(parameters::Command),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Topics(arguments) => topics::run(arguments, output),
        Command::Parameters(command) => parameters::run(command, output),
    }
}
