//! Patch series: listing them, and one as an mbox, against its version before, or applied.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;
use topi_core::Task;
use topi_core::flows::series::{self as flow, Which};
use topi_core::services::patches::Options;
use topi_core::services::series::{self as service, Change, Meaning, Tally};
use topi_model::mail::Mailbox;
use topi_model::text::safe_text;

use crate::{Address, Error, Outcome, Reader, Result, Scope};

/// One posting of a series of patches, which may be a single patch.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Series {
    /// That of the cover letter, or else of the first patch, without its `[PATCH]`.
    pub title: String,
    /// 1 if the subjects name none.
    pub version: u32,
    /// How many patches it should have.
    pub patches: usize,
    /// That of its first article, with angle brackets.
    pub message_id: String,
    /// Who sent it.
    pub from: Address,
    /// When, in RFC 3339.
    pub date: String,
    /// Whether all of its patches are there.
    pub complete: bool,
    /// The numbers of those that are not.
    pub missing: Vec<usize>,
    /// Whether a later version has been posted.
    pub superseded: bool,
    /// How many patches have a `Reviewed-by` or an `Acked-by`.
    pub reviewed: usize,
    /// Who gave those.
    pub reviewers: Vec<Reviewer>,
    /// Who gave a `Tested-by`.
    pub testers: Vec<Reviewer>,
    /// Whether a `Nacked-by` stands against any patch.
    pub rejected: bool,
    /// Who gave that.
    pub rejected_by: Vec<Reviewer>,
    /// How many patches the repository has. `None` if none was asked.
    pub applied: Option<usize>,
    /// The states in a few words each, such as `reviewed 2/3`, for people to read.
    pub states: Vec<String>,
    /// The patches that are there, in order.
    pub members: Vec<SeriesPatch>,
}

/// A person who has given a trailer.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reviewer {
    /// As the trailer has it; it may be empty.
    pub name: String,
    /// As the trailer has it.
    pub address: String,
    /// For how many patches.
    pub patches: usize,
}

/// One patch of a [`Series`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SeriesPatch {
    /// From 1.
    pub number: usize,
    /// The subject without its `[PATCH]`.
    pub title: String,
    /// With angle brackets.
    pub message_id: String,
    /// The trailers that replies add to its commit message, a line each.
    pub trailers: Vec<String>,
    /// Whether the repository has it. `None` if none was asked.
    pub applied: Option<bool>,
}

impl Series {
    fn new(series: &service::Series) -> Self {
        let reviewer =
            |(Mailbox { name, address }, patches): Tally| Reviewer { name, address, patches };
        let people = |meaning| series.people(meaning).into_iter().map(reviewer).collect();
        let member = |patch: &service::Patch| SeriesPatch {
            number: patch.number,
            title: patch.title.clone(),
            message_id: patch.article.overview.message_id().into(),
            trailers: patch.given.iter().map(ToString::to_string).collect(),
            applied: patch.is_applied,
        };
        let overview = &series.first.overview;
        let Mailbox { name, address } = overview.author();
        Self {
            title: series.title.clone(),
            version: series.version,
            patches: series.total,
            message_id: overview.message_id().into(),
            from: Address { name, address },
            date: Timestamp::from_second(overview.date).unwrap_or_default().to_string(),
            complete: series.is_complete(),
            missing: series.missing(),
            superseded: series.is_superseded,
            reviewed: series.count(Meaning::Review),
            reviewers: people(Meaning::Review),
            testers: people(Meaning::Test),
            rejected: series.is_rejected(),
            rejected_by: people(Meaning::Rejection),
            applied: series.applied(),
            states: series.states(),
            members: series.patches.iter().map(member).collect(),
        }
    }
}

/// What [`Reader::series_mbox`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SeriesMbox {
    /// The posting that was taken.
    pub series: Series,
    /// Who has rejected which of the patches in the mbox, as a phrase.
    pub objection: Option<String>,
    /// Raw bytes for `git am`.
    pub mbox: Vec<u8>,
}

/// What [`Reader::apply_series`] did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SeriesApplied {
    /// The posting that was taken.
    pub series: Series,
    /// How many of its patches git was given.
    pub patches: usize,
    /// Where.
    pub repository: PathBuf,
    /// The branch that was made at the base commit.
    pub branch: Option<String>,
    /// False if git has stopped, and waits for `git am --continue` or `git am --abort`.
    pub whole: bool,
    /// What git wrote.
    pub output: String,
}

/// One patch in two versions of a series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PatchChange {
    /// The version that is compared with.
    pub old_version: u32,
    /// The later version.
    pub new_version: u32,
    /// The patch's number in the old version, if it is there.
    pub old: Option<usize>,
    /// Its number in the new one.
    pub new: Option<usize>,
    /// `same`, `changed`, `added` or `dropped`.
    pub change: &'static str,
    /// Its latest title.
    pub title: String,
    /// A heading and the diff of the two patches, laid out like `git range-diff`.
    pub text: String,
}

/// Which series a call concerns, and how it is made ready for git. The group's parameters
/// `patch-link` and `patch-sign-off` hold too.
#[derive(Clone, Debug, Default)]
pub struct SeriesOptions {
    scope: Scope,
    limit: Option<usize>,
    repository: Option<PathBuf>,
    which: Which,
    pick: Option<String>,
    applying: Options,
}

impl SeriesOptions {
    /// Where to look. Replies and other versions are found in all mail either way.
    pub fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// List only the newest so many postings.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// The git repository, in place of the group's `patch-directory`.
    pub fn repository(self, folder: impl Into<PathBuf>) -> Self {
        Self { repository: Some(folder.into()), ..self }
    }

    /// Take the latest version, and not the one that the Message-ID belongs to.
    pub fn latest(self) -> Self {
        Self { which: Which::Latest, ..self }
    }

    /// Take only these patches, written as `1,3-5` or `2-`.
    pub fn patches(self, numbers: impl Into<String>) -> Self {
        Self { pick: Some(numbers.into()), ..self }
    }

    /// Add a `Link:` to each patch: under this URL of an archive, or else in its list's.
    pub fn link(mut self, archive: Option<String>) -> Self {
        (self.applying.link, self.applying.archive_url) = (true, archive);
        self
    }

    /// Add the sign-off of git's committer.
    pub fn sign_off(mut self) -> Self {
        self.applying.sign_off = true;
        self
    }

    /// Apply on a new branch at the series' `base-commit`. By default it is named after the series.
    pub fn on_base(mut self, branch: Option<String>) -> Self {
        (self.applying.on_base, self.applying.branch) = (true, branch);
        self
    }
}

impl Reader {
    /// The postings in which a patch or the cover letter matches `query`, newest first. An empty
    /// query lists all.
    ///
    /// ```
    /// use topi_reader::{Reader, Scope, SeriesOptions};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let home = scratch.path();
    /// let mbox = "From ann Tue Mar  5 09:00:00 2024\n\
    ///     From: ann@example.org\nSubject: [PATCH v2] Fix it\nMessage-ID: <1@example.org>\n\n\
    ///     ---\n--- a/f\n+++ b/f\n@@ -1 +1 @@\n-old\n+new\n\n\
    ///     From bo Tue Mar  5 10:00:00 2024\n\
    ///     From: bo@example.org\nSubject: Re: [PATCH v2] Fix it\nReferences: <1@example.org>\n\n\
    ///     Acked-by: Bo <bo@example.org>\n";
    /// std::fs::write(home.join("list.mbox"), mbox)?;
    /// let reader = Reader::open_in(home)?;
    /// let options = SeriesOptions::default().scope(Scope::source(home.join("list.mbox")));
    ///
    /// let series = &reader.series("is:reviewed", &options)?.value[0];
    /// assert_eq!((series.version, &*series.reviewers[0].name), (2, "Bo"));
    /// let for_git = reader.series_mbox(&series.message_id, &options)?.value.mbox;
    /// assert!(String::from_utf8(for_git)?.contains("\nAcked-by: Bo <bo@example.org>\n---\n"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn series(&self, query: &str, options: &SeriesOptions) -> Result<Outcome<Vec<Series>>> {
        self.run(|task| {
            let (scope, repository) = (options.scope.for_flow(), options.repository.as_deref());
            let all = flow::list(&self.client, scope, query, options.limit, repository, task)?;
            Ok(all.iter().map(Series::new).collect())
        })
    }

    fn gathered_series(
        &self,
        message_id: &str,
        options: &SeriesOptions,
        task: &Task,
    ) -> Result<(service::Series, Options)> {
        let mut applying = options.applying.clone();
        if let Some(numbers) = &options.pick {
            applying.pick = numbers.parse().map_err(Error::usage)?;
        }
        let article = flow::locate(&self.client, message_id, options.scope.for_flow(), task)?;
        let series = flow::gather(&self.client, &article, options.which, task)?;
        let usual = self.client.patches.usual_options(article.id.group)?;
        applying.link |= usual.link;
        applying.sign_off |= usual.sign_off;
        let version = format!("v{}", series.version);
        if series.is_superseded || series.patches.iter().any(|patch| patch.is_renewed) {
            task.tell(&version, "a later version has been posted");
        }
        for trailer in &series.doubtful {
            task.tell(&version, format!("left out, as someone else sent it: {trailer}"));
        }
        Ok((series, applying))
    }

    /// The series that this article is part of or replies to, with the trailers from its replies,
    /// ready for `git am`. A missing patch is an error.
    pub fn series_mbox(
        &self,
        message_id: &str,
        options: &SeriesOptions,
    ) -> Result<Outcome<SeriesMbox>> {
        self.run(|task| {
            let (series, applying) = self.gathered_series(message_id, options, task)?;
            let folder = options.repository.as_deref().unwrap_or(Path::new("."));
            let mbox = self.client.patches.mbox(&series, &applying, folder, task)?;
            let objection = applying.objection(&series);
            Ok(SeriesMbox { series: Series::new(&series), objection, mbox })
        })
    }

    /// What has changed in the series of this article since its version before, patch by patch.
    pub fn series_diff(
        &self,
        message_id: &str,
        options: &SeriesOptions,
    ) -> Result<Outcome<Vec<PatchChange>>> {
        self.run(|task| {
            let client = &self.client;
            let mut article = flow::locate(client, message_id, options.scope.for_flow(), task)?;
            if options.which == Which::Latest {
                article = flow::gather(client, &article, Which::Latest, task)?.first;
            }
            let flow::Changes { old_version, new_version, pairs, .. } =
                flow::changes(client, &article, task)?;
            let mut changes = Vec::new();
            for pair in pairs {
                let text = pair.lines.iter().fold(pair.heading(), |text, it| text + "\n    " + it);
                let change = match pair.change {
                    Change::Same => "same",
                    Change::Changed => "changed",
                    Change::Added => "added",
                    Change::Dropped => "dropped",
                };
                let (old, new, title) = (pair.old, pair.new, pair.title);
                changes.push(PatchChange {
                    old_version,
                    new_version,
                    old,
                    new,
                    change,
                    title,
                    text,
                });
            }
            Ok(changes)
        })
    }

    /// Gives what [`Self::series_mbox`] would to `git am`. If a `Nacked-by` stands against a patch,
    /// `go_on` is told of it first, and unless it answers true the call fails and changes nothing.
    pub fn apply_series(
        &self,
        message_id: &str,
        options: &SeriesOptions,
        go_on: impl FnOnce(&str) -> bool,
    ) -> Result<Outcome<SeriesApplied>> {
        self.run(|task| {
            let (series, mut applying) = self.gathered_series(message_id, options, task)?;
            let usual = || self.client.postings.repository_for(&series);
            let repository = options.repository.clone().or_else(usual).ok_or_else(|| {
                Error::usage("name a repository, or set the group's parameter patch-directory")
            })?;
            applying.check(&series)?;
            applying.despite_rejection = applying.objection(&series).is_some_and(|it| go_on(&it));
            let applied = self.client.patches.apply(&series, &applying, &repository, task)?;
            Ok(SeriesApplied {
                patches: applying.counts(&series).0,
                series: Series::new(&series),
                repository,
                branch: applied.branch,
                whole: applied.is_whole,
                output: safe_text(&applied.output).into(),
            })
        })
    }
}
