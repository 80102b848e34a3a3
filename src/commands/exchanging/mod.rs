//! Exports, feeds, the diary and SOUP.

mod diary;
mod export;
mod feed;
mod soup;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Write articles, read marks or feeds for other programs
    #[command(subcommand)]
    Export(export::Command),
    /// Subscribe to RSS, Atom and JSON feeds
    #[command(subcommand)]
    Feed(feed::Command),
    /// List the coming events, or add one
    Diary {
        #[command(subcommand)]
        command: Option<diary::Command>,
    },
    /// Make SOUP packets, and send the replies that come back
    #[command(subcommand)]
    Soup(soup::Command),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Export(command) => export::run(command, output),
        Command::Feed(command) => feed::run(command, output),
        Command::Diary { command } => diary::run(command, output),
        Command::Soup(command) => soup::run(command, output),
    }
}
