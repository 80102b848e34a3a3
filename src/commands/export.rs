//! `topi export`: articles, marks and feeds for other programs.

use std::path::PathBuf;

use serde_json::json;
use topi_core::flows::find;
use topi_core::flows::scope::Scope;
use topi_core::services::exporter::ExportFormat;
use topi_model::text::counted;

use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write groups or the hits of a search as an mbox
    Mbox(Articles),
    /// Write groups or the hits of a search as a Maildir
    Maildir(Articles),
    /// Print a news server's groups and read articles as a .newsrc, for slrn or tin
    Newsrc {
        /// Needed if there are several news servers
        #[arg(long)]
        server: Option<String>,
    },
    /// Print the feeds as OPML
    Opml,
}

#[derive(clap::Args)]
pub struct Articles {
    /// Where to write them
    path: PathBuf,
    /// A group, a saved search or a path. It may be given several times
    #[arg(short, long, value_name = "SOURCE", required_unless_present = "query")]
    group: Vec<PathBuf>,
    /// Only the hits of this search: in those groups, or else everywhere
    #[arg(long, allow_hyphen_values = true)]
    query: Option<String>,
    /// Add to what is at the path already
    #[arg(long)]
    append: bool,
}

fn export(target: ExportFormat, arguments: Articles, output: &mut Output) -> Result<(), Failure> {
    let Articles { path, group, query, append } = arguments;
    if !append && path.symlink_metadata().is_ok() {
        return Err(Failure::usage(format!(
            "{} is there already; --append adds to it",
            path.display()
        )));
    }
    let count = output.with_client(|client, task| {
        let scope = if group.is_empty() { Scope::Everywhere } else { Scope::Sources(&group) };
        let articles = find::articles(client, scope, query.as_deref(), task)?;
        client.exporter.export(&articles, target, &path, task)
    })?;
    output.print(&json!({ "path": path.to_string_lossy(), "articles": count }), |_| {
        format!("{} exported to {}", counted(count, "article"), path.display())
    })
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Mbox(arguments) => export(ExportFormat::Mbox, arguments, output),
        Command::Maildir(arguments) => export(ExportFormat::Maildir, arguments, output),
        Command::Newsrc { server } => {
            let lines =
                output.with_client(|client, _| client.exporter.newsrc(server.as_deref()))?;
            lines
                .iter()
                .try_for_each(|line| output.print(&json!({ "line": line }), |_| line.clone()))
        }
        Command::Opml if output.format == Format::Json => {
            super::feed::run(super::feed::Command::List, output)
        }
        Command::Opml => {
            let opml = output.with_client(|client, _| Ok(client.feeds.as_opml()))?;
            output.print_bytes(opml.as_bytes())
        }
    }
}
