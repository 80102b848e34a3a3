//! What goes with the program when it is installed.

use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Arguments, Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print completions for a shell
    Completions { shell: Shell },
    /// Write the manual pages into a folder: the commands in section 1, the topics in section 7
    Man { folder: PathBuf },
}

/// zsh would take a command's name for the optional SOURCE, and then complete none of its options.
fn to_complete(shell: Shell) -> clap::Command {
    let whole = Arguments::command();
    if shell != Shell::Zsh {
        return whole;
    }
    clap::Command::new("topi")
        .version(env!("CARGO_PKG_VERSION"))
        .args(whole.get_arguments().filter(|argument| !argument.is_positional()).cloned())
        .subcommands(whole.get_subcommands().cloned())
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut to_complete(shell), "topi", &mut script);
            // For zsh, whose script knows no SOURCE.
            let script = String::from_utf8_lossy(&script)
                .replace("\":: :_topi_commands\"", "\":: :{_topi_commands; _files}\"");
            output.print_bytes(script.as_bytes())
        }
        Command::Man { folder } => std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Arguments::command(), &folder))
            .and_then(|()| super::help::write_manual_pages(&folder))
            .map_err(|error| {
                Failure::failed(format!("cannot write in {}: {error}", folder.display()))
            }),
    }
}
