//! `topi orphans`: what is kept of servers that are no longer configured.

use serde_json::json;
use topi_core::Client;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Give an orphan's marks, held mail and waiting changes to the server that is the same account
    Adopt { orphan: String, server: String },
    /// Drop an orphan's marks and waiting changes; its held mail goes to the server aside
    Forget { orphan: String },
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    match arguments.command {
        None => {
            for it in
                output.with_client(|client: &Client, _| client.mirror.accounts().orphans())?.iter()
            {
                output.print(it, |it| {
                    let waiting =
                        String::from_iter(it.waiting.iter().map(|it| format!("\n  {it}")));
                    format!("{}: {it}{waiting}", it.name)
                })?;
            }
            Ok(())
        }
        Some(Command::Adopt { orphan, server }) => {
            output.with_client(|client, task| {
                client.mirror.accounts().adopt(&orphan, &server, task)
            })?;
            let outcome = json!({ "name": orphan, "server": server });
            output.print(&outcome, |_| format!("{orphan} is now {server}"))
        }
        Some(Command::Forget { orphan }) => {
            let orphan = output
                .with_client(|client, task| client.mirror.accounts().forget(&orphan, task))?;
            output.print(&orphan, |it| {
                let dropped = it.waiting.iter().map(|it| format!("\n  dropped in {it}"));
                format!("{} is forgotten{}", it.name, String::from_iter(dropped))
            })
        }
    }
}
