//! `trash` and `undelete`.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use serde_json::json;
use topi_model::text::counted;
use topi_reader::Trashed;

use super::change::{range, targets};
use super::consent::Consent;
use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Delete for good what is in every trash, or in one
    Empty {
        group: Option<PathBuf>,
        #[command(flatten)]
        consent: Consent,
    },
}

#[derive(clap::Args)]
pub struct UndeleteArguments {
    /// A trash, or the group that the articles were deleted from
    #[arg(short, long, value_name = "GROUP")]
    group: Option<PathBuf>,
    /// Their numbers in that group, or ranges such as 3-7
    #[arg(value_name = "NUMBER", value_parser = range, requires = "group")]
    numbers: Vec<RangeInclusive<u32>>,
    /// Put back the deleted mail that this search finds
    #[arg(long, allow_hyphen_values = true, conflicts_with = "numbers")]
    query: Option<String>,
    /// List the articles and change nothing
    #[arg(long)]
    dry_run: bool,
}

fn print_all(all: &[Trashed], output: &mut Output) -> Result<(), Failure> {
    let line = |it: &Trashed| match &it.origin {
        Some(origin) if *origin != it.article.group => format!("{}  ({origin})", it.article.line),
        _ => it.article.line.clone(),
    };
    all.iter().try_for_each(|trashed| output.print(trashed, line))
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let reader = output.reader()?;
    let Some(Command::Empty { group, consent }) = arguments.command else {
        return print_all(&output.take(reader.trash()?), output);
    };
    let emptied = reader.empty_trash(group.as_deref(), |question| {
        output.clear_progress();
        consent.is_given(question)
    });
    let count = output.take(emptied?);
    let text = format!("{} deleted for good", counted(count, "article"));
    output.print(&json!({ "deleted": count }), |_| text)
}

pub fn undelete(arguments: UndeleteArguments, output: &mut Output) -> Result<(), Failure> {
    let UndeleteArguments { group, numbers, query, dry_run } = arguments;
    let is_chosen = query.is_some() || !numbers.is_empty();
    if group.is_some() && !is_chosen {
        return Err(Failure::usage("give numbers or a query too; --query '*' says everything"));
    }
    let targets = is_chosen.then(|| targets(query, group, numbers));
    let reader = output.reader()?;
    if dry_run {
        return print_all(&output.take(reader.dry_undelete(targets.as_ref())?), output);
    }
    let back = output.take(reader.undelete(targets.as_ref())?);
    if output.format == Format::Json {
        return print_all(&back, output);
    }
    let groups = Vec::from_iter(BTreeSet::from_iter(back.iter().flat_map(|it| it.origin.clone())));
    let place = if back.is_empty() { String::new() } else { format!(" in {}", groups.join(", ")) };
    output.print(&(), |()| format!("{} put back{place}", counted(back.len() as u64, "article")))
}
