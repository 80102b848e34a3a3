//! `topi expire`: deleting or archiving old mail.

use std::path::PathBuf;

use serde::Serialize;
use topi_core::flows::scope::{Contents, Scope};
use topi_core::services::expiry::Expiring;
use topi_core::{Client, Group, Task};
use topi_model::ArticleSet;
use topi_model::text::counted;

use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<PathBuf>,
    /// List the articles and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Every expirable article, however new
    #[arg(long)]
    now: bool,
}

#[derive(Serialize)]
struct Row<'a> {
    group: String,
    number: u32,
    message_id: &'a str,
    subject: &'a str,
    /// Null if it goes to the trash.
    target: Option<String>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let articles = output.with_client(|client, task| {
        let due = client.expiry.expiring(&chosen(client, arguments, task)?, arguments.now, task)?;
        if arguments.dry_run {
            Ok(due)
        } else {
            Ok(client.expiry.expire(due, task.reach.clone(), task)?.articles)
        }
    })?;
    if arguments.dry_run || output.format == Format::Json {
        return articles.iter().try_for_each(|article| print(article, output));
    }
    let moved = articles.iter().filter(|article| article.target.is_some()).count();
    let deleted = counted((articles.len() - moved) as u64, "article");
    output.print(&(), |()| format!("{deleted} deleted, {moved} moved"))
}

fn chosen(client: &Client, arguments: &Arguments, task: &Task) -> topi_core::Result<ArticleSet> {
    if arguments.groups.is_empty() {
        return Ok(Group::articles_of(&client.mirror.refresh_all(task)?));
    }
    let mut all = ArticleSet::default();
    for source in &arguments.groups {
        let Contents { groups, articles } =
            Scope::Sources(&[source.into()]).contents(client, task)?;
        if let [group] = &groups[..]
            && !client.expiry_rules.can_expire(group)
        {
            return Err(topi_core::Error::ReadOnly(group.name.clone()));
        }
        all |= &articles;
    }
    Ok(all)
}

fn print(article: &Expiring, output: &mut Output) -> Result<(), Failure> {
    let row = Row {
        group: article.group.to_string(),
        number: article.id.number,
        message_id: article.overview.message_id(),
        subject: article.overview.subject(),
        target: article.target.as_ref().map(ToString::to_string),
    };
    output.print(&row, |row| {
        let target = row.target.as_deref().unwrap_or("delete");
        format!("{}\t{}\t{target}\t{}", row.group, row.number, row.subject)
    })
}
