//! `topi share`: the values that gave way to those of another machine.

use serde::Serialize;
use topi_core::services::share::Conflict;
use topi_model::text::safe_line;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Empty the list of values that were set aside
    Clear,
    /// Start afresh, as a machine that has never shared. Its own marks and settings stay
    Reset,
}

#[derive(Serialize)]
struct Row {
    what: String,
    set_aside: String,
    kept: Option<String>,
}

fn text(row: &Row) -> String {
    let kept = row.kept.as_deref().unwrap_or("nothing; it was removed");
    let [what, set_aside, kept] = [&row.what, &row.set_aside, kept].map(safe_line);
    format!("{what}\n  set aside: {set_aside}\n  kept:      {kept}")
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let conflicts = output.with_client(|client, task| match arguments.command {
        None => client.share.conflicts(),
        Some(Command::Clear) => client.share.clear_conflicts(task).map(|()| Vec::new()),
        Some(Command::Reset) => client.share.reset(task).map(|()| Vec::new()),
    })?;
    for Conflict { key, set_aside, kept } in conflicts {
        output.print(&Row { what: key.to_string(), set_aside, kept }, text)?;
    }
    Ok(())
}
