//! `topi feed`: subscribing to feeds.

use std::path::PathBuf;

use serde_json::json;
use topi_core::services::feeds::add_named;
use topi_model::GroupName;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Fetch a feed and make a group of it
    Add {
        url: String,
        /// For the group, in place of the feed's title
        #[arg(long)]
        name: Option<String>,
        /// The feed server to put it on, which is made if need be
        #[arg(long)]
        server: Option<String>,
    },
    /// Make a group of each feed in an OPML file; topi sync then fetches them
    Import {
        file: PathBuf,
        /// The feed server to put them on, which is made if need be
        #[arg(long)]
        server: Option<String>,
    },
    /// List the feeds with their URLs
    List,
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    let feeds = output.with_client(|client, task| match command {
        Command::Add { url, name, server } => {
            let server = client.feeds.server(server.as_deref())?;
            let feed = client.feeds.look_at(&url)?;
            let group = GroupName::new(server, name.unwrap_or_else(|| feed.title()));
            if feed.is_empty() {
                task.tell(&group, "the feed has no items yet");
            }
            client.feeds.keep_new(&group, feed)?;
            client.config_editor.edit(|file| add_named(file, &group, "feeds", &url))?;
            Ok(vec![(group, url)])
        }
        Command::Import { file, server } => {
            client.feeds.import_opml(&file, server.as_deref(), task)
        }
        Command::List => Ok(client.feeds.all()),
    })?;
    for (group, url) in &feeds {
        output.print(&json!({ "group": group.to_string(), "url": url }), |_| {
            format!("{group}  {url}")
        })?;
    }
    Ok(())
}
