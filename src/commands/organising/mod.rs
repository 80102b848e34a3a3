//! Topics and parameters.

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn run(command: Command, _output: &mut Output) -> Result<(), Failure> {
    match command {}
}
