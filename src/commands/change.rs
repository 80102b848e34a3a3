//! `mark`, `copy`, `move`, `delete` and triage, which choose their articles in one way.

use std::io::IsTerminal;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use topi_model::Level;
use topi_model::text::counted;
use topi_reader::{Action, Scope, SearchOptions, Targets};

use super::consent::Consent;
use super::groups::{Names, set_subscription};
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
pub struct SnoozeArguments {
    /// Such as 3h, 2d, 18:00, tomorrow, "fri 9:00" or 2030-03-10
    pub when: String,
    #[command(flatten)]
    pub targets: TargetArguments,
}

#[derive(clap::Args)]
pub struct TagArguments {
    /// The tag
    pub name: String,
    #[command(flatten)]
    pub targets: TargetArguments,
}

#[derive(clap::Args)]
pub struct UnsubscribeArguments {
    /// Groups such as news:comp.lang.c; with --group, article numbers or ranges
    #[arg(value_name = "GROUP|NUMBER", required_unless_present = "query")]
    names: Vec<PathBuf>,
    /// Leave the mailing lists of these articles of this group
    #[arg(short, long, value_name = "GROUP")]
    group: Option<PathBuf>,
    /// Leave the mailing lists of the hits of this search
    #[arg(long, allow_hyphen_values = true, conflicts_with = "names")]
    query: Option<String>,
    /// List one article of each mailing list, and send nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    consent: Consent,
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

#[derive(clap::Args)]
pub struct DeleteArguments {
    #[command(flatten)]
    targets: TargetArguments,
    /// Past the trash, so that it cannot be undeleted
    #[arg(long)]
    for_good: bool,
    #[command(flatten)]
    consent: Consent,
}

pub(super) fn targets(
    query: Option<String>,
    group: Option<PathBuf>,
    numbers: Vec<RangeInclusive<u32>>,
) -> Targets {
    match query {
        Some(query) => Targets::Query(
            query,
            SearchOptions::default().scope(group.map(Scope::source).unwrap_or_default()),
        ),
        None => Targets::Numbers(group.unwrap_or_default(), numbers),
    }
}

pub(super) fn range(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let bounds = first.parse().ok().zip(last.parse().ok()).filter(|(first, last)| first <= last);
    bounds.map(|(first, last)| first..=last).ok_or("expected a number, or a range such as 3-7")
}

pub fn delete(arguments: DeleteArguments, output: &mut Output) -> Result<(), Failure> {
    let action = if arguments.for_good { Action::DeleteForGood } else { Action::Delete };
    change(&action, arguments.targets, arguments.consent, output)
}

/// Leaves mailing lists if articles are named, and else groups.
pub fn unsubscribe(arguments: UnsubscribeArguments, output: &mut Output) -> Result<(), Failure> {
    let UnsubscribeArguments { names, group, query, dry_run, consent } = arguments;
    if group.is_none() && query.is_none() {
        if dry_run {
            return Err(Failure::usage("--dry-run needs --group or --query"));
        }
        return set_subscription(&Names { groups: names }, Level::UNSUBSCRIBED, output);
    }
    let number = |name: &PathBuf| {
        let text = name.to_string_lossy();
        range(&text).map_err(|reason| Failure::usage(format!("{text}: {reason}")))
    };
    let numbers = names.iter().map(number).collect::<Result<_, _>>()?;
    change(
        &Action::Unsubscribe,
        TargetArguments { group, numbers, query, dry_run },
        consent,
        output,
    )
}

pub fn run(
    action: &Action,
    arguments: TargetArguments,
    output: &mut Output,
) -> Result<(), Failure> {
    change(action, arguments, Consent::default(), output)
}

fn change(
    action: &Action,
    arguments: TargetArguments,
    consent: Consent,
    output: &mut Output,
) -> Result<(), Failure> {
    let targets = targets(arguments.query, arguments.group, arguments.numbers);
    let (reader, mut is_final) = (output.reader()?, false);
    let outcome = if arguments.dry_run {
        reader.dry_run(action, &targets)
    } else {
        reader.apply_if(action, &targets, |question| {
            is_final = true;
            output.clear_progress();
            consent.is_given(question)
        })
    };
    let articles = output.take(outcome?);
    if arguments.dry_run || output.format == Format::Json {
        return articles
            .iter()
            .try_for_each(|article| output.print(article, |article| article.line.clone()));
    }
    let is_watched = std::io::stderr().is_terminal();
    if matches!(action, Action::Delete) && is_watched && !is_final && !articles.is_empty() {
        output.notices.push("topi undelete takes this back".into());
    }
    let verb = match action {
        Action::Copy(_) => "copied",
        Action::Move(_) => "moved",
        Action::Delete => "deleted",
        Action::DeleteForGood => "deleted for good",
        Action::Unmark(_) => "unmarked",
        Action::Archive => "archived",
        Action::Junk => "moved to junk",
        Action::MoveToInbox => "moved to the inbox",
        Action::Snooze(_) => "snoozed",
        Action::Tag(_) => "tagged",
        Action::Untag(_) => "untagged",
        Action::Mute => "muted",
        Action::Unmute => "unmuted",
        Action::Unsubscribe => {
            let lists = counted(articles.len() as u64, "list");
            return output.print(&(), |()| format!("asked to leave {lists}"));
        }
        _ => "marked",
    };
    output.print(&(), |()| format!("{} {verb}", counted(articles.len() as u64, "article")))
}
