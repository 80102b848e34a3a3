//! `topi import`.

use std::path::PathBuf;

use topi_core::flows::import;
use topi_core::flows::import::{Item, Options};
use topi_model::text::{counted, safe_line};

use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Servers, groups, marks, topics, settings and score files from Gnus. Its files are only read
    Gnus {
        /// The home folder, with .newsrc.eld, .gnus.el or init.el
        #[arg(value_name = "DIR")]
        home: PathBuf,
        /// Tell what would be carried over, and change nothing
        #[arg(long)]
        dry_run: bool,
        /// Also the mail sources and IMAP splitting, which move mail at the next sync
        #[arg(long)]
        fetch: bool,
    },
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    let Command::Gnus { home, dry_run, fetch } = command;
    let can_bind =
        |mode: &str, key: &str, name: &str| topi_tui::check_binding(mode, key, name).is_ok();
    let options = Options { is_dry_run: dry_run, fetches: fetch, can_bind: Some(can_bind) };
    let items =
        output.with_client(|client, task| import::import_gnus(client, &home, options, task))?;
    match output.format {
        Format::Json => items.iter().try_for_each(|item| output.print(item, |_| String::new())),
        Format::Text => output.print(&(), |()| report(&items, dry_run)),
    }
}

fn report(items: &[Item], is_dry_run: bool) -> String {
    let (mut settings, mut groups, mut left) = (Vec::new(), Vec::new(), Vec::new());
    let (mut topics, mut files, mut drafts, mut registered) = (0, 0, 0, 0);
    let mut needless = Vec::new();
    for item in items {
        match item {
            Item::Setting { name, .. } => settings.push(format!("  {name}")),
            Item::Group { group, level, .. } => groups.push(format!("  {level}  {group}")),
            Item::Topic { .. } => topics += 1,
            Item::ScoreFile { .. } => files += 1,
            Item::Draft { .. } => drafts += 1,
            Item::Needless(it) => needless.push(format!("  {}: {}", it.what, it.advice)),
            Item::Registry { entries } => registered = *entries as u64,
            Item::Left(it) if it.place.is_empty() => {
                left.extend([format!("  {}", it.what), format!("      {}", it.advice)])
            }
            Item::Left(it) => left
                .extend([format!("  {} ({})", it.what, it.place), format!("      {}", it.advice)]),
        }
    }
    settings.dedup();
    let mut totals = vec![
        counted(groups.len() as u64, "group"),
        counted(topics, "topic"),
        counted(files, "score file"),
    ];
    totals.extend((drafts > 0).then(|| counted(drafts, "draft")));
    totals.extend(
        (registered > 0)
            .then(|| format!("the registry's notes on {}", counted(registered, "message"))),
    );
    let verb = if is_dry_run { "Would import" } else { "Imported" };
    let section = |title: &str, lines: Vec<String>| {
        if lines.is_empty() {
            lines
        } else {
            [vec![title.into()], lines, vec![String::new()]].concat()
        }
    };
    let ending = if left.is_empty() {
        vec!["Nothing is left behind.".into()]
    } else {
        section("Not carried over:", left)
    };
    let lines = [
        section("New in config.toml:", settings),
        section("Groups, with their levels:", groups),
        vec![format!("{verb} {}.", totals.join(", ")), String::new()],
        section("Not needed in topi:", needless),
        ending,
    ];
    Vec::from_iter(lines.iter().flatten().map(|line| safe_line(line))).join("\n").trim_end().into()
}
