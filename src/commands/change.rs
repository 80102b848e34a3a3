//! `mark`, `unmark`, `copy`, `move` and `delete`, which choose their articles in one way.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use topi_model::text::counted;
use topi_reader::{Action, Scope, SearchOptions, Targets};

use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct MarkArguments {
    /// read, unread, ticked, dormant, expirable, replied, forwarded, saved, draft, deleted, download
    /// or persistent
    pub mark: String,
    #[command(flatten)]
    pub targets: TargetArguments,
}

#[derive(clap::Args)]
pub struct TransferArguments {
    /// The group to put them in
    pub to: PathBuf,
    #[command(flatten)]
    pub targets: TargetArguments,
}

#[derive(clap::Args)]
pub struct TargetArguments {
    /// The group of the NUMBERs, or where to look for the query
    #[arg(short, long, value_name = "GROUP")]
    group: Option<PathBuf>,
    /// Article numbers, or ranges such as 3-7
    #[arg(value_name = "NUMBER", value_parser = range, requires = "group", required_unless_present = "query")]
    numbers: Vec<RangeInclusive<u32>>,
    /// Act on the hits of this search
    #[arg(long, allow_hyphen_values = true, conflicts_with = "numbers")]
    query: Option<String>,
    /// List the articles and change nothing
    #[arg(long)]
    dry_run: bool,
}

fn range(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let bounds = first.parse().ok().zip(last.parse().ok()).filter(|(first, last)| first <= last);
    bounds.map(|(first, last)| first..=last).ok_or("expected a number, or a range such as 3-7")
}

pub fn run(
    action: &Action,
    arguments: TargetArguments,
    output: &mut Output,
) -> Result<(), Failure> {
    let targets = match (arguments.query, arguments.group) {
        (Some(query), group) => Targets::Query(
            query,
            SearchOptions::default().scope(group.map(Scope::source).unwrap_or_default()),
        ),
        (None, group) => Targets::Numbers(group.unwrap_or_default(), arguments.numbers),
    };
    let reader = output.reader()?;
    let outcome = if arguments.dry_run {
        reader.dry_run(action, &targets)
    } else {
        reader.apply(action, &targets)
    };
    let articles = output.take(outcome?);
    if arguments.dry_run || output.format == Format::Json {
        return articles
            .iter()
            .try_for_each(|article| output.print(article, |article| article.line.clone()));
    }
    let verb = match action {
        Action::Copy(_) => "copied",
        Action::Move(_) => "moved",
        Action::Delete => "deleted",
        Action::Unmark(_) => "unmarked",
        _ => "marked",
    };
    output.print(&(), |()| format!("{} {verb}", counted(articles.len() as u64, "article")))
}
