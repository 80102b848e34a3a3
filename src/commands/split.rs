//! `topi split`: trying and applying the split rules.

use std::path::{Path, PathBuf};

use serde::Serialize;
use topi_core::flows::scope::{Contents, Scope};
use topi_core::services::split_history::{describe_groups, local_time};
use topi_core::services::splitting::{Proposal, Step};
use topi_core::{Client, Group, Task};
use topi_model::text::{counted, safe_line};

use crate::{Failure, Output};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("action").required(true)))]
pub struct Arguments {
    /// A group, or the path of a mail file or folder
    #[arg(required_unless_present = "history", conflicts_with = "history")]
    source: Option<PathBuf>,
    /// Print where each message would go, and change nothing
    #[arg(long, group = "action")]
    dry_run: bool,
    /// Move the messages there; those at a path, or in a read-only group, are copied
    #[arg(long, group = "action")]
    respool: bool,
    /// Print where the last N messages were put
    #[arg(long, group = "action", value_name = "N", num_args = 0..=1, default_missing_value = "50")]
    history: Option<u32>,
    /// A file with one fancy split, in place of the configured rules
    #[arg(long, value_name = "FILE", conflicts_with = "history")]
    rules: Option<PathBuf>,
    /// The server whose groups the rules name
    #[arg(long, conflicts_with = "history")]
    server: Option<String>,
    /// Also print the rules that match
    #[arg(long, conflicts_with_all = ["history", "respool"])]
    trace: bool,
}

#[derive(Serialize)]
struct Row<'a> {
    message_id: &'a str,
    groups: &'a [String],
    subject: &'a str,
    number: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<Vec<String>>,
}

#[derive(Serialize)]
struct HistoryRow<'a> {
    message_id: &'a str,
    groups: &'a [String],
    subject: &'a str,
    server: &'a str,
    origin: &'a str,
    time: String,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let Some(source) = &arguments.source else {
        return history(arguments.history.unwrap_or_default(), output);
    };
    let proposals = output.with_client(|client, task| split(client, source, arguments, task))?;
    for proposal in &proposals {
        let row = Row {
            message_id: &proposal.message_id,
            groups: &proposal.groups,
            subject: &proposal.subject,
            number: proposal.id.number,
            trace: arguments.trace.then(|| proposal.trace.iter().map(trace_line).collect()),
        };
        output.print(&row, |row| {
            let trace: String =
                row.trace.iter().flatten().flat_map(|line| ["\n    ", line]).collect();
            format!("{}\t{}\t{}{trace}", row.message_id, describe_groups(row.groups), row.subject)
        })?;
    }
    Ok(())
}

fn trace_line(Step { depth, at, text }: &Step) -> String {
    let place = if at.line == 0 { String::new() } else { format!(" (line {})", at.line) };
    format!("{}{}{place}", "  ".repeat(*depth), safe_line(text))
}

fn split(
    client: &Client,
    source: &Path,
    arguments: &Arguments,
    task: &Task,
) -> topi_core::Result<Vec<Proposal>> {
    let Contents { groups, articles } = Scope::Sources(&[source.into()]).contents(client, task)?;
    let usual = |group: &Group| client.splitting.split_server_for(group);
    let server = match &arguments.server {
        Some(named) => Ok(named.clone()),
        None => groups.first().map_or_else(|| client.splitting.split_server(), usual),
    };
    let rules = arguments.rules.as_deref();
    if arguments.dry_run {
        // Rules can be tried before there is any server.
        return Ok(client
            .splitting
            .propose_split(&articles, &server.unwrap_or_default(), rules, task)?
            .0);
    }
    let respooled =
        client.splitting.respool(&articles, &server?, rules, task.reach.clone(), task)?;
    if !respooled.trashed.is_empty() {
        let count = counted(respooled.trashed.len(), "message");
        task.tell("junk", format!("{count} put in the trash"));
    }
    if respooled.junk > 0 {
        task.tell("junk", format!("{} left in place", counted(respooled.junk, "message")));
    }
    Ok(respooled.filed)
}

fn history(count: u32, output: &mut Output) -> Result<(), Failure> {
    let placements = output.with_client(|client, _| client.split_history.latest(count))?;
    for placement in placements.iter().rev() {
        let row = HistoryRow {
            message_id: &placement.message_id,
            groups: &placement.groups,
            subject: &placement.subject,
            server: &placement.server,
            origin: &placement.origin,
            time: jiff::Timestamp::from_second(placement.time).unwrap_or_default().to_string(),
        };
        output.print(&row, |row| {
            let (time, groups) = (local_time(placement.time), describe_groups(row.groups));
            format!("{time}\t{}\t{groups}\t{}", row.origin, row.subject)
        })?;
    }
    Ok(())
}
