//! `journal`: the changes that wait for their stores.

use jiff::Timestamp;
use serde::Serialize;
use topi_core::journal::Change;
use topi_model::text::counted;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Give up waiting changes, and print them. The mail stays as its store has it
    Drop {
        /// SERVER:NAME, or a whole server
        #[arg(value_name = "GROUP")]
        place: String,
    },
}

#[derive(Serialize)]
struct Row {
    group: String,
    numbers: Vec<u32>,
    action: &'static str,
    argument: Option<String>,
    subject: Option<String>,
    since: String,
}

fn row(Change { group, numbers, action, argument, subject, made }: Change) -> Row {
    let since = Timestamp::from_second(made / 1_000_000).unwrap_or_default().to_string();
    let (group, numbers) = (group.to_string(), numbers.iter().collect());
    Row { group, numbers, action, argument, subject, since }
}

fn text(row: &Row) -> String {
    let articles = match (&row.numbers[..], &row.subject) {
        ([number], subject) => format!("{number} {}", subject.as_deref().unwrap_or_default()),
        (numbers, _) => counted(numbers.len() as u64, "article"),
    };
    let action = format!("{} {}", row.action, row.argument.as_deref().unwrap_or_default());
    format!("{:20} {action:24} {articles}", row.group)
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let changes = output.with_client(|client, task| match &arguments.command {
        None => client.mirror.journal().changes(),
        Some(Command::Drop { place }) => client.mirror.journal().drop_changes(place, task),
    })?;
    changes.into_iter().try_for_each(|change| output.print(&row(change), text))
}
