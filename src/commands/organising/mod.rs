//! Topics, parameters, and what is left of servers that have gone.

mod orphans;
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
    /// List what is kept of servers that are no longer configured, or adopt or forget one
    Orphans(orphans::Arguments),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Topics(arguments) => topics::run(arguments, output),
        Command::Parameters(command) => parameters::run(command, output),
        Command::Orphans(arguments) => orphans::run(arguments, output),
    }
}
