//! Making an mbox of a patch series, and applying it with `git am`.

mod links;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_display::patches::{self, Meaning, Pick, Text, Trailer};
use topi_mime::Message;
use topi_mirror::{Article, Error, Mirror, Result, Task};
use topi_model::GroupId;
use topi_system::program::{self, Program};

use crate::config::{ArticleConfig, ConfigFolder};
use crate::services::documents::Documents;
use crate::services::layout::LayoutStore;
use crate::services::series::{Patch, Repository, Series};

#[derive(Debug, thiserror::Error)]
pub(crate) enum PatchError {
    #[error("this is no patch, nor a reply to one")]
    NotAPatch,
    #[error("patch {number}/{total} of v{version} of \"{title}\" is missing")]
    Missing { number: usize, total: usize, version: u32, title: String },
    #[error("there is no patch {number} in a series of {total}")]
    NoSuchPatch { number: usize, total: usize },
    #[error("\"{subject}\" holds no diff")]
    NoDiff { subject: String },
    #[error("some of the series and its replies could not be read, so trailers would be lost")]
    Unread,
    #[error("no version before v{version} of \"{title}\" was found")]
    NoEarlierVersion { version: u32, title: String },
    #[error("no archive is known for this article; set the group's parameter archive-url")]
    NoArchive,
    #[error("this article has no Message-ID, so no archive has a page for it")]
    NoMessageId,
    #[error("\"{0}\" is no URL of an archive; it should start with https://")]
    NoUrl(String),
    #[error("the series names no base-commit")]
    NoBase,
    #[error("the base commit {commit} is not in {}; fetch it first", repository.display())]
    UnknownBase { commit: String, repository: PathBuf },
    #[error("{0}, so nothing was applied")]
    Rejected(String),
    #[error("you have no address to sign with; set identity.address in the configuration")]
    NoAddress,
    #[error("stopped; git am --abort takes back what was applied")]
    Stopped,
}

impl From<PatchError> for Error {
    fn from(error: PatchError) -> Self {
        use PatchError::*;
        match error {
            NotAPatch
            | NoMessageId
            | Missing { .. }
            | NoEarlierVersion { .. }
            | NoBase
            | UnknownBase { .. } => Self::not_found(error),
            NoSuchPatch { .. } | NoArchive | NoUrl(_) | NoAddress => Self::usage(error),
            NoDiff { .. } | Unread | Rejected(_) | Stopped => Self::failed(error),
        }
    }
}

/// How a series is applied.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub pick: Pick,
    /// Adds a `Link:` to each patch's place in the archive.
    pub link: bool,
    /// Takes the place of the group's `archive-url`.
    pub archive_url: Option<String>,
    /// Adds the sign-off of the repository's committer.
    pub sign_off: bool,
    /// Applies on a new branch that starts at the series' base commit.
    pub on_base: bool,
    /// The name of that branch, in place of one made from the title.
    pub branch: Option<String>,
    /// The user knows of the `Nacked-by`, and applies all the same.
    pub despite_rejection: bool,
}

impl Options {
    fn picked<'a>(&self, series: &'a Series) -> impl Iterator<Item = &'a Patch> {
        series.patches.iter().filter(|patch| self.pick.has(patch.number))
    }

    /// Fails unless all the patches that it takes are there.
    pub fn check(&self, series: &Series) -> Result<()> {
        let Series { total, version, .. } = *series;
        if self.pick.highest() > total {
            return Err(PatchError::NoSuchPatch { number: self.pick.highest(), total }.into());
        }
        if let Some(number) = series.missing().into_iter().find(|&it| self.pick.has(it)) {
            let title = series.title.clone();
            return Err(PatchError::Missing { number, total, version, title }.into());
        }
        Ok(())
    }

    /// How many patches it takes, and how many trailers those get from replies.
    pub fn counts(&self, series: &Series) -> (usize, usize) {
        (self.picked(series).count(), self.picked(series).map(|it| it.given.len()).sum())
    }

    /// Who has rejected which of the patches that it takes, as a sentence.
    pub fn objection(&self, series: &Series) -> Option<String> {
        let rejected = Vec::from_iter(self.picked(series).filter(|it| it.has(Meaning::Rejection)));
        let mut people = Vec::new();
        for trailer in rejected.iter().flat_map(|patch| patch.trailers(Meaning::Rejection)) {
            people.push(trailer.person().label().to_owned());
        }
        people.sort();
        people.dedup();
        let numbers = Vec::from_iter(rejected.iter().map(|patch| patch.number.to_string()));
        let patches = match &numbers[..] {
            [] => return None,
            [one] => format!("patch {one}/{} has", series.total),
            _ if numbers.len() == series.total => "the whole series has".into(),
            _ => format!("patches {} have", numbers.join(", ")),
        };
        Some(format!("{patches} a Nacked-by from {}", people.join(" and ")))
    }
}

pub struct Applied {
    pub is_whole: bool,
    /// The branch that was made for it.
    pub branch: Option<String>,
    /// git made fewer commits than it was given patches, since the branch had their changes.
    pub has_skipped: bool,
    /// What git wrote.
    pub output: String,
}

/// Turns a series into what git takes, and runs git on it.
pub struct PatchSets {
    pub(crate) settings: Arc<ArticleConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) documents: Arc<Documents>,
    pub(crate) layout: Arc<LayoutStore>,
}

impl PatchSets {
    /// What the group's parameters ask for.
    pub fn usual_options(&self, group: GroupId) -> Result<Options> {
        let parameters = self.layout.parameters(&self.mirror.known_group(group)?.name);
        let [link, sign_off] =
            ["patch-link", "patch-sign-off"].map(|name| parameters.flag(name) == Some(true));
        Ok(Options { link, sign_off, ..Options::default() })
    }

    pub(crate) fn read(&self, patch: &Article, task: &Task) -> Result<(Message, Text)> {
        task.control.check()?;
        let message = self.mirror.message(patch.id, task)?;
        let no_diff = || PatchError::NoDiff { subject: patch.overview.subject().into() };
        let text = Text::of(&message).ok_or_else(no_diff)?;
        Ok((message, text))
    }

    /// The series, ready for `git am`. A sign-off is that of the committer in `repository`.
    pub fn mbox(
        &self,
        series: &Series,
        options: &Options,
        repository: &Path,
        task: &Task,
    ) -> Result<Vec<u8>> {
        options.check(series)?;
        if !series.is_known {
            return Err(PatchError::Unread.into());
        }
        let mut sign_off = None;
        if options.sign_off {
            let committer = Repository(repository).git(&["var", "GIT_COMMITTER_IDENT"], task)?;
            let value = committer.split_inclusive('>').next().unwrap_or_default();
            sign_off = Some(Trailer::new("Signed-off-by", Meaning::SignOff, value));
        }
        let mut mbox = Vec::new();
        for patch in options.picked(series) {
            let (message, text) = self.read(&patch.article, task)?;
            let mut trailers = patch.given.clone();
            if options.link {
                let value = self.link(&patch.article, &message, options.archive_url.as_deref())?;
                trailers.push(Trailer::new("Link", Meaning::Reference, &value));
            }
            trailers.extend(sign_off.clone());
            mbox.extend(patches::for_git(&message, &text, &trailers));
        }
        Ok(mbox)
    }

    /// git writes it in the cover letter, or else in the first patch.
    fn base_commit(&self, series: &Series, task: &Task) -> Result<String> {
        let last = series.patches.last().map(|patch| &patch.article);
        for article in series.members().take(2).chain(last) {
            let texts = self.mirror.message(article.id, task)?.searchable_texts();
            if let Some(commit) = texts.iter().find_map(|text| patches::base_commit(text)) {
                return Ok(commit.into());
            }
        }
        Err(PatchError::NoBase.into())
    }

    /// Checks out a new branch at the base commit, and gives its name.
    fn start_branch(
        &self,
        series: &Series,
        name: Option<&str>,
        repository: &Repository,
        task: &Task,
    ) -> Result<String> {
        let commit = self.base_commit(series, task)?;
        let found = repository.commit(&commit, task)?;
        if found.is_empty() {
            return Err(PatchError::UnknownBase { commit, repository: repository.0.into() }.into());
        }
        let title = series.title.to_lowercase();
        let words = title.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let words = words.filter(|word| (1..30).contains(&word.len())).take(6);
        let usual = words.fold(format!("v{}", series.version), |name, word| name + "-" + word);
        let taken =
            repository.git(&["for-each-ref", "--format=%(refname:strip=2)", "refs/heads"], task)?;
        let (mut free, mut count) = (usual.clone(), 1);
        while taken.lines().any(|it| it == free) {
            count += 1;
            free = format!("{usual}-{count}");
        }
        let name = name.map_or(free, String::from);
        repository.git(&["switch", "--quiet", &format!("--create={name}"), &found], task)?;
        Ok(name)
    }

    /// Runs `git am`. Stopping the task leaves the repository in the middle of it, like a conflict.
    pub fn apply(
        &self,
        series: &Series,
        options: &Options,
        folder: &Path,
        task: &Task,
    ) -> Result<Applied> {
        let usual = || ["git", "am", "--3way"].map(String::from).into();
        let words = self.settings.am_command.clone().unwrap_or_else(usual);
        let (mut command, repository) = (self.config_folder.command(&words), Repository(folder));
        repository.enter(&mut command)?;
        let mbox = self.mbox(series, options, folder, task)?;
        if let Some(objection) = options.objection(series).filter(|_| !options.despite_rejection) {
            return Err(PatchError::Rejected(objection).into());
        }
        // Another command may work on something that is no git repository.
        let is_git = words.iter().take(2).eq(["git", "am"]);
        if is_git || options.on_base {
            repository.check_ready(task)?;
        }
        let mut branch = None;
        if options.on_base {
            branch =
                Some(self.start_branch(series, options.branch.as_deref(), &repository, task)?);
        }
        let start = is_git.then(|| repository.commit("HEAD", task)).transpose()?;
        let limit = topi_model::mail::MAX_MESSAGE_BYTES as usize;
        let ran =
            Program::new(&mut command).input(&[&mbox]).output_limit(limit).output(&task.control);
        if let (Err(program::Error::Start { .. }), Some(branch)) = (&ran, &branch) {
            repository.git(&["checkout", "--quiet", "-"], task)?;
            repository.git(&["branch", "--delete", "--force", "--", branch], task)?;
        }
        let ran = ran.map_err(|error| match error {
            program::Error::Cancelled(_) => Error::from(PatchError::Stopped),
            other => other.into(),
        })?;
        let output = String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).into();
        let (is_whole, mut has_skipped) = (ran.status.success(), false);
        if let Some(start) = start.filter(|start| is_whole && !start.is_empty()) {
            let commits = repository.git(&["rev-list", &format!("{start}..HEAD"), "--"], task)?;
            has_skipped = commits.lines().count() < options.picked(series).count();
        }
        Ok(Applied { is_whole, branch, has_skipped, output })
    }
}

#[cfg(test)]
mod tests {
    use topi_model::ArticleSet;

    use super::*;
    use crate::services::fixture::Fixture;
    use crate::services::series::tests::postings;

    #[test]
    fn a_series_with_a_gap_is_refused_unless_the_pick_avoids_it() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let sets = service!(PatchSets {
            settings: fixture.config.article.clone(),
            config_folder: fixture.config.folder.clone(),
            mirror: fixture.mirror.clone(),
            documents: service!(Documents { mirror: fixture.mirror.clone() }),
            layout: fixture.layout()
        });
        let message = "From: ann@example.org\nMessage-ID: <1@example.org>\n\
                       Subject: [PATCH 1/2] Add a thing\n\n---\ndiff --git a/f b/f\n";
        let (within, postings) =
            (ArticleSet::from_iter([fixture.deliver("INBOX", message)]), postings(&fixture));
        let survey = postings.survey(&within, &task).unwrap();
        let found = postings.describe(&survey, &[&survey.catalogue.postings[0]], &task).unwrap();
        let mbox = |pick| {
            sets.mbox(&found[0], &Options { pick, ..Options::default() }, Path::new("."), &task)
        };
        assert!(matches!(
            mbox(Pick::default()).unwrap_err().downcast_ref(),
            Some(PatchError::Missing { number: 2, total: 2, .. })
        ));
        assert!(mbox("1".parse().unwrap()).unwrap().ends_with(b"diff --git a/f b/f\n\n"));
    }
}
