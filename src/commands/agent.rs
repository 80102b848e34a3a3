//! `topi agent`: the articles that are held offline.

use std::path::PathBuf;

use serde_json::json;
use topi_core::{Client, Group, Result, Task};
use topi_model::text::counted;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Fetch what the categories want, also from servers that the agent does not cover
    Fetch {
        /// Every article, whatever the categories say
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        scope: Scope,
    },
    /// Remove the local copies of old, read articles; nothing on a server is touched
    Expire {
        /// Count them and remove nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        scope: Scope,
    },
    /// Rebuild the record of what is held from the held articles themselves
    Regenerate(Scope),
}

#[derive(clap::Args)]
pub struct Scope {
    /// Only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<PathBuf>,
}

impl Scope {
    fn resolve(
        &self,
        client: &Client,
        task: &Task,
        otherwise: impl FnOnce() -> Result<Vec<Group>>,
    ) -> Result<Vec<Group>> {
        if self.groups.is_empty() {
            otherwise()
        } else {
            self.groups.iter().map(|name| client.sources.resolve_one(name, task)).collect()
        }
    }
}

pub fn run(command: Command, output: &mut Output) -> std::result::Result<(), Failure> {
    let (count, outcome) = output.with_client(|client, task| match command {
        Command::Fetch { all, scope } => {
            let subscribed = || {
                client.mirror.discover(task).and_then(|_| {
                    Ok(client
                        .mirror
                        .groups()?
                        .into_iter()
                        .filter(|group| group.level.is_subscribed())
                        .collect())
                })
            };
            let groups = client.mirror.refresh(&scope.resolve(client, task, subscribed)?, task)?;
            let count = if all {
                client.mirror.held().hold(&Group::articles_of(&groups), task)
            } else {
                client.agent.fetch_for_offline(&groups, true, task)
            }?;
            client
                .indexer
                .prepare(&client.mirror.reload(&groups)?, task)
                .map(|_| (count, "fetched"))
        }
        Command::Expire { dry_run, scope } => {
            let expired = client
                .agent
                .expired_copies(&scope.resolve(client, task, || client.mirror.groups())?, task)?;
            if dry_run {
                Ok((expired.len(), "would expire"))
            } else {
                client
                    .mirror
                    .held()
                    .drop_copies(&expired, task)
                    .map(|()| (expired.len(), "expired"))
            }
        }
        Command::Regenerate(scope) => Ok((
            client
                .mirror
                .held()
                .regenerate(&scope.resolve(client, task, || client.mirror.groups())?, task)?,
            "held",
        )),
    })?;
    output.print(&json!({ "count": count }), |_| format!("{} {outcome}", counted(count, "article")))
}
