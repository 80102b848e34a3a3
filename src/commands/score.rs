//! `topi score`.

use std::path::{Path, PathBuf};

use serde_json::json;
use topi_core::services::scoring::{ScoreReason, ScoreRequest, ScoreSource};
use topi_core::{Client, Error, Group, Selection, Task};
use topi_model::ArticleId;
use topi_model::text::{counted, safe_line};

use crate::failure::Refusal;
use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Mark read what scores too low, as entering the groups would
    Batch {
        /// Count the articles and change nothing
        #[arg(long)]
        dry_run: bool,
        /// Only these, and not every subscribed group
        #[arg(value_name = "GROUP")]
        groups: Vec<PathBuf>,
    },
    /// Tell why an article has its score
    Trace {
        /// A group, or the path of a mail file or folder
        source: PathBuf,
        number: u32,
        /// Score by this file, in place of the group's own
        #[arg(long, value_name = "FILE")]
        score_file: Option<PathBuf>,
    },
    /// Report the mistakes in score and kill files
    Check {
        /// Only these, and not all in the score folder
        #[arg(value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Turn kill files into score entries
    Convert {
        /// Count the entries and change nothing
        #[arg(long)]
        dry_run: bool,
        /// Only these, and not all in the score folder
        #[arg(value_name = "FILE")]
        files: Vec<PathBuf>,
    },
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Batch { dry_run, groups } => batch(&groups, dry_run, output),
        Command::Trace { source, number, score_file } => trace(&source, number, score_file, output),
        Command::Check { files } => check(files, output),
        Command::Convert { dry_run, files } => convert(files, dry_run, output),
    }
}

fn groups_named(client: &Client, names: &[PathBuf], task: &Task) -> topi_core::Result<Vec<Group>> {
    let groups: Vec<Group> = if names.is_empty() {
        client.mirror.discover(task)?;
        client.mirror.groups()?.into_iter().filter(|group| group.level.is_subscribed()).collect()
    } else {
        names.iter().map(|name| client.sources.resolve_one(name, task)).collect::<Result<_, _>>()?
    };
    client.mirror.refresh(&groups, task)
}

/// One item's failure does not keep the others from being done.
fn each<I, T>(
    items: &[I],
    task: &Task,
    work: impl Fn(&I) -> topi_core::Result<T>,
) -> topi_core::Result<Vec<T>> {
    items.iter().filter_map(|item| task.tolerate("scoring", work(item)).transpose()).collect()
}

fn batch(names: &[PathBuf], is_dry_run: bool, output: &mut Output) -> Result<(), Failure> {
    let done = output.with_client(|client, task| {
        let groups = groups_named(client, names, task)?;
        let done =
            each(&groups, task, |group| client.scoring.score_in_batch(group, is_dry_run, task))?;
        if !is_dry_run {
            client.mirror.push(task)?;
        }
        Ok(done)
    })?;
    let verb = if is_dry_run { "would be marked" } else { "marked" };
    for it in done.iter().filter(|it| it.scored > 0) {
        output.print(it, |it| {
            format!("{}: {} of {} {verb} read", it.group, it.marked_read, it.scored)
        })?;
    }
    Ok(())
}

fn trace(
    source: &Path,
    number: u32,
    file: Option<PathBuf>,
    output: &mut Output,
) -> Result<(), Failure> {
    let reasons = output.with_client(|client, task| {
        let group = groups_named(client, &[source.into()], task)?.remove(0);
        if !group.marks.present.contains(number) {
            return Err(Error::NoArticle(group.name, number));
        }
        let mut numbers = Selection::Pending.of(&group.marks) & group.window();
        numbers.insert(number);
        let request = ScoreRequest {
            files: file.map_or(ScoreSource::OfGroup, |file| ScoreSource::At(vec![file])),
            is_summary: true,
            traced: Some(ArticleId::new(group.id, number)),
            ..ScoreRequest::default()
        };
        client.scoring.trace_score(
            &client.mirror.articles(&group.select(numbers), task)?,
            &request,
            task,
        )
    })?;
    reasons.iter().try_for_each(|reason| output.print(reason, reason_line))
}

fn reason_line(reason: &ScoreReason) -> String {
    let ScoreReason { score, header, kind, sought, file, line } = reason;
    let line = line.map(|line| format!(":{line}")).unwrap_or_default();
    let place = file.as_ref().map(|file| format!("  {}{line}", file.display())).unwrap_or_default();
    safe_line(format!("{score:+7}  {header:10} {kind:2} {sought}{place}").trim_end()).into()
}

fn check(mut files: Vec<PathBuf>, output: &mut Output) -> Result<(), Failure> {
    let checked = output.with_client(|client, task| {
        if files.is_empty() {
            files.extend(
                client.score_folder.file_names().iter().map(|name| client.score_folder.path(name)),
            );
        }
        each(&files, task, |path| {
            let missing = || Refusal::NoFile(path.into());
            let file = client.score_files.read(path, task)?.ok_or_else(missing)?;
            Ok((path.display().to_string(), file.entries.len(), file.mistakes.len()))
        })
    })?;
    for (file, entries, mistakes) in &checked {
        let row = json!({ "file": file, "entries": entries, "mistakes": mistakes });
        let (rules, mistakes) =
            (counted(*entries as u64, "rule"), counted(*mistakes as u64, "mistake"));
        output.print(&row, |_| format!("{file}: {rules}, {mistakes}"))?;
    }
    Ok(())
}

fn convert(files: Vec<PathBuf>, is_dry_run: bool, output: &mut Output) -> Result<(), Failure> {
    let converted = output.with_client(|client, task| {
        let files = if files.is_empty() { client.score_folder.kill_files() } else { files };
        each(&files, task, |path| client.scoring.convert_kill_file(path, is_dry_run, task))
    })?;
    for it in &converted {
        let rules = counted(it.entries as u64, "rule");
        output.print(it, |it| format!("{}: {rules} for {}", it.from.display(), it.to.display()))?;
    }
    Ok(())
}
