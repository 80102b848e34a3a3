//! `topi series`: listing patch series, and taking one to git.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use serde_json::json;
use topi_model::text::{keep_start, width};
use topi_reader::{Scope, Series, SeriesOptions};

use super::consent::Consent;
use super::search::unguarded;
use crate::{Failure, Output};

const AUTHOR_COLUMNS: usize = 18;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the postings and their states, newest first
    List {
        /// What a patch or the cover letter must match, such as: is:unreviewed dfn:net/*
        #[arg(value_parser = unguarded)]
        query: Vec<String>,
        /// Only in this group or path; may be repeated
        #[arg(short, long = "group", value_name = "SOURCE")]
        groups: Vec<PathBuf>,
        /// Tell which patches this git repository has [default: each group's patch-directory]
        #[arg(long, visible_alias = "repo", value_name = "DIR")]
        repository: Option<PathBuf>,
        /// At most N postings
        #[arg(long, value_name = "N")]
        limit: Option<usize>,
    },
    /// Print a series for git am, with the trailers from its replies
    Mbox(Taking),
    /// Show what has changed since the version before, as a range-diff
    Diff(Named),
    /// Apply a series with git am
    Apply {
        #[command(flatten)]
        taking: Taking,
        /// Apply on a new branch that starts at the series' base-commit
        #[arg(long)]
        base: bool,
        /// The name of that branch [default: the version and the title]
        #[arg(long, value_name = "NAME", requires = "base")]
        branch: Option<String>,
        /// Apply despite a Nacked-by, without asking
        #[arg(short, long)]
        yes: bool,
    },
}

#[derive(clap::Args)]
pub struct Named {
    /// A patch, the cover letter or a reply
    #[arg(value_name = "id:MESSAGE-ID")]
    id: String,
    /// Look for it in this group or path; may be repeated
    #[arg(short, long = "group", value_name = "SOURCE")]
    groups: Vec<PathBuf>,
    /// Take the latest version of its series
    #[arg(long)]
    latest: bool,
}

#[derive(clap::Args)]
pub struct Taking {
    #[command(flatten)]
    named: Named,
    /// Only these patches, such as 1,3-5 or 2-
    #[arg(short = 'P', long, value_name = "NUMBERS")]
    patches: Option<String>,
    /// Add a Link: to each patch in its list's archive, or in the archive at URL
    #[arg(short, long, value_name = "URL", require_equals = true)]
    link: Option<Option<String>>,
    /// Add the Signed-off-by of git's committer
    #[arg(short, long, alias = "signoff")]
    sign_off: bool,
    /// The git repository [default: the one that you are in, or else the patch-directory]
    #[arg(short = 'C', long, visible_alias = "repo", value_name = "DIR")]
    repository: Option<PathBuf>,
}

fn in_groups(groups: &[PathBuf]) -> SeriesOptions {
    let scope = if groups.is_empty() { Scope::Everywhere } else { Scope::Sources(groups.into()) };
    SeriesOptions::default().scope(scope)
}

impl Named {
    fn id(&self) -> &str {
        self.id.strip_prefix("id:").unwrap_or(&self.id)
    }

    fn options(&self) -> SeriesOptions {
        if self.latest { in_groups(&self.groups).latest() } else { in_groups(&self.groups) }
    }
}

impl Taking {
    fn options(&self) -> SeriesOptions {
        let mut options = self.named.options();
        if let Some(numbers) = &self.patches {
            options = options.patches(numbers);
        }
        if let Some(archive) = &self.link {
            options = options.link(archive.clone());
        }
        if self.sign_off {
            options = options.sign_off();
        }
        let here = std::env::current_dir().unwrap_or_default();
        let around = || here.ancestors().find(|it| it.join(".git").exists()).map(PathBuf::from);
        match self.repository.clone().or_else(around) {
            Some(folder) => options.repository(folder),
            None => options,
        }
    }
}

fn line(series: &Series) -> String {
    let author = if series.from.name.is_empty() { &series.from.address } else { &series.from.name };
    let author = keep_start(author, AUTHOR_COLUMNS);
    let padding = " ".repeat(AUTHOR_COLUMNS - width(author));
    let mut states = series.states.clone();
    for state in &mut states {
        let people = match state.split(' ').next() {
            Some("reviewed") => &series.reviewers,
            Some("rejected") => &series.rejected_by,
            _ => continue,
        };
        let names =
            people.iter().map(|it| if it.name.is_empty() { &*it.address } else { &*it.name });
        *state += &format!(" by {}", Vec::from_iter(names).join(", "));
    }
    let states =
        if states.is_empty() { String::new() } else { format!("  [{}]", states.join("; ")) };
    let Series { version, patches, title, .. } = series;
    let day = series.date.split('T').next().unwrap_or_default();
    let id = series.message_id.trim_matches(['<', '>']);
    format!("{day}  v{version:<2} {patches:>3}  {author}{padding}  {title}{states}  id:{id}")
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    let reader = output.reader()?;
    match command {
        Command::List { query, groups, repository, limit } => {
            let mut options = in_groups(&groups).limit(limit.unwrap_or(usize::MAX));
            if let Some(folder) = repository {
                options = options.repository(folder);
            }
            let all = output.take(reader.series(&query.join(" "), &options)?);
            all.iter().try_for_each(|series| output.print(series, line))
        }
        Command::Mbox(taking) => {
            let made = output.take(reader.series_mbox(taking.named.id(), &taking.options())?);
            output.notices.extend(made.objection);
            if output.format == crate::Format::Text {
                return output.print_bytes(&made.mbox);
            }
            let mut value = json!(made.series);
            value["mbox"] = String::from_utf8_lossy(&made.mbox).into();
            output.print(&value, |_| String::new())
        }
        Command::Diff(named) => {
            let changes = output.take(reader.series_diff(named.id(), &named.options())?);
            changes.iter().try_for_each(|change| output.print(change, |it| it.text.clone()))
        }
        Command::Apply { taking, base, branch, yes } => {
            let options = if base { taking.options().on_base(branch) } else { taking.options() };
            let mut is_unasked = false;
            let applied = reader.apply_series(taking.named.id(), &options, |objection| {
                output.clear_progress();
                is_unasked = !yes && !io::stdin().is_terminal();
                let question = format!("topi: {objection}. Apply all the same?");
                yes || (!is_unasked && Consent::default().is_given(&question))
            });
            let advice = if is_unasked { "; --yes applies it all the same" } else { "" };
            let applied = output.take(applied.map_err(|error| match advice {
                "" => Failure::from(error),
                _ => Failure::failed(format!("{error}{advice}")),
            })?);
            output.print(&applied, |it| it.output.trim_end().into())?;
            let place = applied.repository.display();
            output
                .notices
                .extend(applied.branch.map(|it| format!("{place} is on the new branch {it}")));
            if !applied.whole {
                output.flush()?;
                return Err(Failure::failed(format!("git am has stopped in {place}")));
            }
            Ok(())
        }
    }
}
