//! Writing and sending.

mod send;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Post a finished news article
    Send(send::Arguments),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Send(arguments) => send::run(&arguments, output),
    }
}
