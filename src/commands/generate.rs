//! What goes with the program when it is installed.

use std::path::PathBuf;

use clap::CommandFactory;

use crate::{Arguments, Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    Man { folder: PathBuf },
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "topi", &mut script);
            output.print_bytes(&script)
        }
        Command::Man { folder } => std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Arguments::command(), &folder))
            .map_err(|error| {
                Failure::failed(format!("cannot write in {}: {error}", folder.display()))
            }),
    }
}
